"""A saved block is taken up by the same simulation, and by no other."""

import os
import subprocess
import sys
import threading
from functools import partial

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from finecast import FinecastError, FinecastWarning
from finecast_replications.harness import _fingerprint, _montecarlo, simulate
from finecast_replications.harness._checkpoint import Checkpoint, until_finished
from finecast_replications.harness._fingerprint import fingerprint
from support.draws import Unlucky

pytestmark = pytest.mark.filterwarnings("ignore:.*draws failed:finecast.FinecastWarning")


@pytest.fixture
def computed(monkeypatch):
    """The first draw of each block that is computed. The blocks in `computed.stop` interrupt."""

    class Log(list):
        stop = ()

    log, run_block = Log(), _montecarlo.run_block

    def logged(*arguments):
        if arguments[-1].start in log.stop:
            raise KeyboardInterrupt
        log.append(arguments[-1].start)
        return run_block(*arguments)

    monkeypatch.setattr(_montecarlo, "run_block", logged)
    return log


def test_an_interrupted_run_resumes_with_the_same_result(tmp_path, computed):
    computed.stop = [120]
    with pytest.raises(KeyboardInterrupt):
        Unlucky().run(draws=200, checkpoint=tmp_path)
    computed.stop = []
    resumed = Unlucky().run(draws=200, checkpoint=tmp_path)
    assert computed == list(range(0, 200, 10))  # Each block once, over the two runs.
    whole = Unlucky().run(draws=200)
    assert_frame_equal(resumed.table, whole.table, check_exact=True)
    assert (resumed.failures, resumed.warnings) == (whole.failures, whole.warnings)


@pytest.mark.parametrize("change", ["design", "seed", "stream", "code"])
def test_no_other_run_takes_up_the_blocks(tmp_path, computed, monkeypatch, change):
    Unlucky().run(draws=20, checkpoint=tmp_path)
    if change == "code":
        monkeypatch.setattr(_fingerprint, "_our_code", lambda: b"the next release")
    options = {"seed": {"seed": 2}, "stream": {"stream": "other"}}.get(change, {})
    Unlucky(2.0 if change == "design" else 1.0).run(draws=20, checkpoint=tmp_path, **options)
    assert len(computed) == 40


@pytest.mark.parametrize("damage", ["empty", "cut", "changed", "another block", "objects"])
def test_a_damaged_block_is_computed_again(tmp_path, computed, damage):
    first = Unlucky().run(draws=200, checkpoint=tmp_path)
    (file,) = tmp_path.glob("*/10-20.npz")
    good, number = file.read_bytes(), first.table.loc[10:].iloc[0, 0].tobytes()
    if damage == "objects":
        np.savez(file, header=np.array([{}], dtype=object))
    else:
        other = file.with_name("0-10.npz").read_bytes()
        contents = {"cut": good[:300], "changed": good.replace(number, bytes(8))}
        file.write_bytes((contents | {"empty": b"", "another block": other})[damage])
    computed.clear()
    assert_frame_equal(Unlucky().run(draws=200, checkpoint=tmp_path).table, first.table)
    assert computed == [10]


SCRIPT = """
from dataclasses import dataclass
from functools import cache
import numpy as np
import pandas as pd
from scipy import stats
from finecast_replications.harness import Design

SHIFT = 1.0
TABLE = pd.DataFrame({"a": [1.5]}, pd.period_range("2000", periods=1, freq="Y"))

@cache
def helper(x):
    return np.exp(x) + SHIFT

@dataclass(frozen=True)
class Mine(Design):
    size: int = 3
    names: frozenset = frozenset({"x", "y", "z"})

    def draw(self, rng):
        return {"x": sum(helper(x) * 2 for x in rng.normal(size=self.size)) + self.extra}

    @property
    def extra(self):
        return TABLE.iloc[0, 0] + stats.norm.cdf(0.25)

design = Mine()
"""


def fingerprint_of(script, file):
    file.write_text(script)
    namespace = {"__name__": "__main__"}
    exec(compile(script, file, "exec"), namespace)
    return fingerprint(namespace["design"])


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("SHIFT = 1.0", "SHIFT = 1.1"),
        ("np.exp", "np.sin"),
        ("* 2", "* 3"),
        ("[1.5]", "[1.6]"),
        ("0.25", "0.75"),
        ("Mine()", "Mine(4)"),
    ],
)
def test_editing_a_design_changes_its_fingerprint(old, new, tmp_path):
    first = fingerprint_of(SCRIPT, tmp_path / "a.py")
    assert first == fingerprint_of(SCRIPT, tmp_path / "b.py")
    assert first != fingerprint_of(SCRIPT.replace(old, new), tmp_path / "c.py")


def test_a_variable_set_in_another_cell_changes_the_fingerprint(tmp_path):
    (tmp_path / "cell.py").write_text(SCRIPT)
    namespace = {"__name__": "__main__"}
    exec(compile(SCRIPT, tmp_path / "cell.py", "exec"), namespace)
    before = fingerprint(namespace["design"])
    namespace["SHIFT"] = 2.0
    assert fingerprint(namespace["design"]) != before


def test_code_without_a_source_runs_without_a_checkpoint(tmp_path):
    with pytest.warns(FinecastWarning, match="No checkpoint is kept"):
        simulate(eval("lambda rng: {'x': rng.normal()}"), draws=2, checkpoint=tmp_path)
    assert not list(tmp_path.iterdir())


def test_no_flipped_bit_goes_unnoticed(tmp_path):
    Unlucky().run(draws=200, checkpoint=tmp_path)
    (file,) = tmp_path.glob("*/10-20.npz")
    store, good = Checkpoint(tmp_path, Unlucky(), 1, ""), file.read_bytes()
    assert store.load(range(10, 20))
    for position in range(len(good)):
        damaged = bytearray(good)
        damaged[position] ^= 1 << position % 8
        file.write_bytes(damaged)
        assert store.load(range(10, 20)) is None


def test_fingerprints_see_what_printing_hides():
    def closure(value):
        return lambda rng: value

    long = np.zeros(5000)
    changed = long.copy()
    changed[2500] = 1e-30
    for wrap in (closure, pd.Series, lambda value: partial(np.add, value)):
        assert fingerprint(wrap(long)) == fingerprint(wrap(long.copy()))
        assert fingerprint(wrap(long)) != fingerprint(wrap(changed))


@pytest.mark.slow
def test_a_new_process_has_the_same_fingerprint(tmp_path):
    script = (
        f"{SCRIPT}\nfrom {_fingerprint.__name__} import fingerprint\nprint(fingerprint(design))"
    )
    (tmp_path / "script.py").write_text(script)
    one, two = (
        subprocess.check_output(
            [sys.executable, tmp_path / "script.py"], env=os.environ | {"PYTHONHASHSEED": n}
        )
        for n in "12"
    )
    assert one == two


def test_a_design_that_cannot_be_fingerprinted_is_refused(tmp_path):
    lock = threading.Lock()
    with pytest.raises(FinecastError, match="cannot be checkpointed"):
        simulate(lambda rng: {"x": lock.locked()}, draws=2, checkpoint=tmp_path)


def test_a_checkpoint_that_cannot_be_written_is_named(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(FinecastError, match="Cannot save the checkpoint"):
        Unlucky().run(draws=5, checkpoint=tmp_path / "file")


def test_the_commands_own_checkpoint_lasts_until_it_succeeds(tmp_path, monkeypatch):
    monkeypatch.setenv("FINECAST_CACHE", str(tmp_path))
    with pytest.raises(KeyboardInterrupt), until_finished("long") as folder:
        (folder / "block").touch()
        raise KeyboardInterrupt
    with until_finished("another command"):
        pass
    with until_finished("long") as again:
        assert (again / "block").exists()
    assert not folder.exists()


def test_the_command_runs_without_a_cache(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("FINECAST_CACHE", str(tmp_path / "file"))
    with until_finished("long") as folder:
        assert folder is None
