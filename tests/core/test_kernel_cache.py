"""A damaged cache of kernels heals, and one that cannot be written is done without."""

import os
import runpy

import numba
import numpy as np
import pytest

from finecast.core.compiled import kernel


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """Runs a kernel as a new process would, and says whether it came from the cache."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    file = tmp_path / "code.py"
    file.write_text("def twice(x):\n    return 2 * x\n")

    def run(expected=6.0):
        twice = kernel(runpy.run_path(str(file), run_name="__main__")["twice"])
        assert twice(3.0) == expected
        return bool(twice.compiled.stats.cache_hits)

    return run


def zeroed(content):
    start = content.index(b"ELF") if b"ELF" in content else len(content) // 4
    return content[:start] + bytes(500) + content[start + 500 :]


@pytest.mark.parametrize(
    ("suffix", "damage"),
    [("nbi", lambda content: b""), ("nbc", lambda content: content[:100]), ("nbc", zeroed)],
)
def test_a_damaged_file_is_compiled_again_once(fresh, tmp_path, suffix, damage):
    assert [fresh(), fresh()] == [False, True]
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(damage(file.read_bytes()))
    assert [fresh(), fresh()] == [False, True]


def test_a_save_that_fails_halfway_leaves_no_old_code_in_use(fresh, tmp_path, monkeypatch):
    replace = os.replace

    def full_disk(source, target):
        if str(target).endswith(".nbc"):
            raise OSError(28, "No space left on device")
        replace(source, target)

    fresh()
    (tmp_path / "code.py").write_text("def twice(x):\n    return 20 * x\n")
    monkeypatch.setattr(os, "replace", full_disk)
    assert [fresh(60.0), fresh(60.0)] == [False, False]


def test_a_kernel_with_no_place_for_a_cache_runs():
    assert kernel(eval("lambda x: 1 / x"))(0.0) == np.inf
