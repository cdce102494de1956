"""The benchmarks. Each section gives rows of plain numbers, in which None is an absent peer."""

import os
import statistics
import subprocess
import sys
from collections.abc import Callable, Iterator
from dataclasses import asdict
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from benchmarks.measure import AbsentError, answer, in_fresh_process, measure, seconds_of
from finecast._methods import TD_METHODS

Row = dict[str, Any]

CHOW_LIN = "chow-lin-maxlog"
PEER_SIZES = (144, 1200, 3600)
METHOD_SIZE = 1200
SIZES = (1_000, 10_000, 100_000, 1_000_000)
MANY_SERIES = 10_000
SYSTEMS = ((4, 400, 1e-3), (20, 160, 1.0))  # Series, quarters, and the target in seconds.
SYSTEM_WIDTHS = (50, 100, 200)
#: Whether the errors are independent, and whether the total across the series is known.
SYSTEM_ERRORS = {
    "Independent": (True, False),
    "Independent, under a total": (True, True),
    "Correlated, under a total": (False, True),
}
AGREEMENT = (
    1e-5  # Relative to the largest value: the limit of `finecast verify` for a searched rho.
)

#: For each family, its workload and the arguments after the size.
FAMILIES: dict[str, tuple[Any, ...]] = {
    "Chow-Lin": ("finecast", CHOW_LIN),
    "Chow-Lin, with standard errors": ("with_errors",),
    "Litterman": ("finecast", "litterman-maxlog"),
    "Dynamic": ("finecast", "dynamic-maxlog"),
    "`auto`": ("finecast", "auto"),
    "Denton-Cholette": ("finecast", "denton-cholette"),
    "Months to days, Chow-Lin": ("daily", CHOW_LIN, False),
    "Months to days, Chow-Lin, `lower=0`": ("daily", CHOW_LIN, True),
    "`di_fonzo`, four series": ("di_fonzo", 4),
    "`benchmark`, with standard errors": ("benchmark", "cholette-dagum"),
    "`benchmark`, growth rates": ("benchmark", "grp-forward"),
    "`reconcile`, eight series": ("reconcile",),
    "State-space smoother": ("state_space",),
    "`regional_nowcast`, n units": ("regional",),
}

SEVEN_CASES = """
from finecast_replications.gerli_marini import CASES
for case in CASES.values():
    case.run(draws=1000, seed=1, jobs=2)
"""


def _timed(workload: str, *arguments: Any, traced: bool = False) -> Row:
    return asdict(in_fresh_process(measure, workload, arguments, traced))


def _beside(peers: tuple[str, ...], n: int, method: str) -> Row:
    """finecast and its peers on one problem. A peer is timed only if its answer agrees."""
    ours = in_fresh_process(answer, "finecast", n, method)
    row: Row = {"n": n, "method": method, "finecast": _timed("finecast", n, method)}
    for peer in peers:
        try:
            theirs = in_fresh_process(answer, peer, n, method)
        except AbsentError as error:
            print(f"{peer} is absent: {error}", file=sys.stderr)
            row[peer] = None
            continue
        gap = largest_gap(ours, theirs)
        row[peer] = {"gap": gap, **(_timed(peer, n, method) if gap <= AGREEMENT else {})}
    return row


def largest_gap(ours: list[float], theirs: list[float]) -> float:
    """Relative to our largest value; 1 if the lengths differ or a value is missing."""
    if len(ours) != len(theirs) or any(value != value for value in ours + theirs):
        return 1.0
    return max(abs(a - b) for a, b in zip(ours, theirs, strict=True)) / max(map(abs, ours))


def peers() -> Iterator[Row]:
    for n in PEER_SIZES:
        yield _beside(("tempdisagg", "tsdisagg"), n, CHOW_LIN)


def methods() -> Iterator[Row]:
    for method in (row.name for row in TD_METHODS.values() if row.in_tempdisagg):
        yield _beside(("tempdisagg",), METHOD_SIZE, method)


def scaling() -> Iterator[Row]:
    for family, (workload, *arguments) in FAMILIES.items():
        sizes = [{"n": n, **_timed(workload, n, *arguments, traced=True)} for n in SIZES]
        yield {"family": family, "sizes": sizes}


def many() -> Iterator[Row]:
    single = _timed("finecast", PEER_SIZES[0], CHOW_LIN)
    yield {"series": MANY_SERIES, "single": single, "many": _timed("td_many", MANY_SERIES)}


def systems() -> Iterator[Row]:
    for series, n, target in SYSTEMS:
        timed = _timed("di_fonzo", series * n, series)
        yield {"series": series, "n": n, "target": target, **timed}


def many_series() -> Iterator[Row]:
    for label, case in SYSTEM_ERRORS.items():
        times = [(m, _timed("wide_system", m, *case)["seconds"]) for m in SYSTEM_WIDTHS]
        yield {"errors": label, "times": times}


def _beside_r(peer: str, n: int, target: float) -> Row:
    ours, theirs = "benchmarking_workloads.ours", "benchmarking_workloads.theirs"
    row: Row = {"name": peer, "n": n, "target": target, "peer": None}
    row["finecast"] = _timed(ours, peer, n, traced=True)
    try:
        gap = largest_gap(*(in_fresh_process(answer, side, peer, n) for side in (ours, theirs)))
    except AbsentError as error:
        print(f"{peer} is absent: {error}", file=sys.stderr)
        return row
    return row | {"peer": {"gap": gap, **(_timed(theirs, peer, n) if gap <= AGREEMENT else {})}}


def benchmarking() -> Iterator[Row]:
    for peer in ("benchmarking", "denton", "grp"):
        yield _beside_r(peer, 1200, 100)
    for peer in ("cholette", "cubicspline", "denton_modelbased", "calendarization"):
        for n in (120, 1200, 12_000):
            yield _beside_r(peer, n, 1)
    yield _beside_r("stock_benchmarking", 1200, 1)


def reconciling() -> Iterator[Row]:
    for peer in ("tsraking_driver", "tsbalancing", "multivariatecholette"):
        yield _beside_r(peer, 120, 50)


def spatial() -> Iterator[Row]:
    for work, workload, *arguments in (
        ("No weights, 2,000 units", "cross_section", 2_000, 0),
        ("No weights, 20,000 units", "cross_section", 20_000, 0),
        ("Five neighbours, 5,000 units, ρ estimated", "cross_section", 5_000, 5),
        ("`di_fonzo`, panel and growth: 100 units, 120 quarters (target 5 s)", "panel", 100, 120),
    ):
        yield {"work": work, **_timed(f"spatial_workloads.{workload}", *arguments, traced=True)}


def commands() -> Iterator[Row]:
    """Whole processes, from start to exit. The first run of each fills the caches."""
    with TemporaryDirectory() as folder:
        quarters = [f"{2000 + i // 4}Q{i % 4 + 1},{10 + i + i % 3}" for i in range(80)]
        years = [f"{2000 + i},{95 + 33 * i + i % 5}" for i in range(20)]
        for name, lines in (("low.csv", years), ("high.csv", quarters)):
            Path(folder, name).write_text("\n".join([f"time,{name[:-4]}", *lines]), "utf-8")

        def run(*arguments: str, **environment: str) -> float:
            command, env = [sys.executable, *arguments], os.environ | environment
            return seconds_of(
                lambda: subprocess.run(
                    command, cwd=folder, env=env, check=True, capture_output=True
                )
            )

        def warm(repeats: int, *arguments: str) -> float:
            return statistics.median([run(*arguments) for _ in range(repeats + 1)][1:])

        td, replicate = (
            ("-m", "finecast", "td", "low.csv", "high.csv"),
            ("-m", "finecast", "replicate"),
        )
        yield {"work": "help", "seconds": warm(9, "-m", "finecast", "--help")}
        yield {"work": "first", "seconds": run(*td, NUMBA_CACHE_DIR=str(Path(folder, "empty")))}
        yield {"work": "td", "seconds": warm(9, *td)}
        yield {"work": "quick", "seconds": warm(1, *replicate, "--quick")}
        yield {"work": "replicate", "seconds": run(*replicate)}
        yield {"work": "seven cases", "seconds": warm(3, "-c", SEVEN_CASES)}


SECTIONS: dict[str, Callable[[], Iterator[Row]]] = {
    section.__name__: section
    for section in (
        peers,
        methods,
        scaling,
        many,
        systems,
        many_series,
        benchmarking,
        reconciling,
        spatial,
        commands,
    )
}
