"""A production round at size: the files of two successive rounds, and the second of them."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

import finecast as fc
from benchmarks.measure import seconds_of
from finecast.errors import collected_warnings
from finecast.files import write_table

QUARTERS = 120
METHODS = ("chow-lin-maxlog", "denton-cholette", "fernandez", "cholette-dagum")
SERIES_IN_A_TABLE = 20


def write_inputs(folder: Path, count: int, quarters: int) -> Path:
    """`count` series by four methods. Each twenty add up to a given one, which is fixed."""
    rng, names = np.random.default_rng(1), [f"s{i}" for i in range(count)]
    periods = pd.period_range("1995Q1", periods=QUARTERS, freq="Q")
    growth = rng.normal(0.005, 0.01, (QUARTERS, count))
    truth = pd.DataFrame(100 * np.exp(growth.cumsum(axis=0)), periods, names)
    indicators = truth * np.exp(rng.normal(0, 0.004, truth.shape).cumsum(axis=0))
    groups = [names[i : i + SERIES_IN_A_TABLE] for i in range(0, count, SERIES_IN_A_TABLE)]
    sums = pd.DataFrame({f"sum{i}": truth[group].sum(axis=1) for i, group in enumerate(groups)})
    write_table(fc.ta(truth[:quarters]), folder / "annual.csv")
    write_table(indicators.join(sums)[:quarters], folder / "quarterly.csv")

    lines = ["format = 1"]
    for i, name in enumerate(names):
        lines += [f"[series.{name}]", f'totals = "annual.csv::{name}"']
        lines += [f'indicators = ["quarterly.csv::{name}"]', f'method = "{METHODS[i % 4]}"']
    for name in sums:
        lines += [f"[series.{name}]", f'values = "quarterly.csv::{name}"']
    lines += ["[reconcile]", f"fixed = {list(sums)}", "[reconcile.constraints]"]
    lines += [f"{name} = {group}" for name, group in zip(sums, groups, strict=True)]
    (folder / "round.toml").write_text("\n".join(lines), encoding="utf-8")
    return folder / "round.toml"


def seconds_of_rounds(count: int) -> Iterator[float]:
    """A first round; and the next, with a new year's total, a freeze and its revisions."""
    with TemporaryDirectory() as name, collected_warnings():
        folder = Path(name)
        spec = write_inputs(folder, count, QUARTERS - 1)
        yield seconds_of(lambda: fc.run(spec, folder / "1", jobs=2))
        write_inputs(folder, count, QUARTERS)
        options = {"previous": folder / "1", "freeze": 2021, "jobs": 2}
        yield seconds_of(lambda: fc.run(spec, folder / "2", **options))  # type: ignore[arg-type]
