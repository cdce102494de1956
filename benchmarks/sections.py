"""The benchmarks. Each section gives rows of plain numbers, in which None is an absent peer."""

import sys
from collections.abc import Callable, Iterator
from dataclasses import asdict, replace
from functools import partial
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from benchmarks import processes
from benchmarks.measure import AbsentError, Measurement, in_fresh_process, measure, seconds_of
from finecast._methods import TD_METHODS

Row = dict[str, Any]

CHOW_LIN = "chow-lin-maxlog"
PEER_SIZES = (144, 1200)
JAVA_SIZES = (144, 1200, 36_000)
METHOD_SIZE = 400
TABLE_QUARTERS = 120
ROUND_SIZES = {1_000: 2, 10_000: 1}  # Series and rounds. The second of 10,000 takes minutes.
SIZES = (10_000, 100_000, 1_000_000)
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


def _figures(measured: Measurement) -> Row:
    return asdict(replace(measured, values=None))


def _timed(workload: str, *arguments: Any, **options: bool) -> Row:
    return _figures(measure(workload, *arguments, **options))


def _answering(workload: str, *arguments: Any, **options: bool) -> Callable[[], Measurement]:
    return partial(measure, workload, *arguments, answers=True, **options)


def _beside(ours: Callable[[], Measurement], **peers: Callable[[], Measurement]) -> Row:
    """finecast and its peers on one problem. A peer's time counts only if its answer agrees."""
    own = ours()
    row: Row = {"finecast": _figures(own)}
    for name, peer in peers.items():
        try:
            theirs = peer()
        except AbsentError as error:
            print(f"{name} is absent: {error}", file=sys.stderr)
            row[name] = None
            continue
        gap = largest_gap(own.values or [], theirs.values or [])
        row[name] = {"gap": gap, **(_figures(theirs) if gap <= AGREEMENT else {})}
    return row


def largest_gap(ours: list[float], theirs: list[float]) -> float:
    """Relative to our largest value; 1 if the lengths differ or a value is missing."""
    if len(ours) != len(theirs) or any(value != value for value in ours + theirs):
        return 1.0
    return max(abs(a - b) for a, b in zip(ours, theirs, strict=True)) / max(map(abs, ours))


def small_job() -> Iterator[Row]:
    with TemporaryDirectory() as folder:
        shell = processes.Shell(folder)
        td = partial(shell.finecast, "td", "low.csv", "high.csv")
        yield _beside(
            partial(processes.repeated, td), peer=partial(processes.repeated, shell.rscript)
        )


def jdemetra() -> Iterator[Row]:
    for n in JAVA_SIZES:
        yield {"n": n, **_beside(_answering("with_errors", n), peer=partial(processes.jdemetra, n))}


def peers() -> Iterator[Row]:
    for n in PEER_SIZES:
        ours, in_r, in_python = (
            partial(in_fresh_process, _answering(tool, n, CHOW_LIN))
            for tool in ("finecast", "tempdisagg", "tsdisagg")
        )
        yield {"n": n, **_beside(ours, tempdisagg=in_r, tsdisagg=in_python)}


def methods() -> Iterator[Row]:
    for method in (row.name for row in TD_METHODS.values() if row.in_tempdisagg):
        ours, in_r = (_answering(tool, METHOD_SIZE, method) for tool in ("finecast", "tempdisagg"))
        yield {"method": method, **_beside(ours, tempdisagg=in_r)}


def _at_each_size(sizes: tuple[int, ...], workload: str, *arguments: Any) -> list[Row]:
    return [
        {"n": n, **_timed(workload, n, *arguments, traced=True, warm=n > sizes[0])} for n in sizes
    ]


def scaling() -> Iterator[Row]:
    for family, case in FAMILIES.items():
        yield {"family": family, "sizes": in_fresh_process(_at_each_size, SIZES, *case)}


def bounds() -> Iterator[Row]:
    yield {"free": _timed("rain", False), "bounded": _timed("rain", True)}


def many() -> Iterator[Row]:
    single = _timed("finecast", PEER_SIZES[0], CHOW_LIN)
    yield {"series": MANY_SERIES, "single": single, "many": _timed("td_many", MANY_SERIES)}


def rounds() -> Iterator[Row]:
    from joblib.externals.loky import get_reusable_executor

    from benchmarks.round_workload import SERIES_IN_A_TABLE, seconds_of_rounds

    list(seconds_of_rounds(SERIES_IN_A_TABLE))  # It compiles the kernels.
    for count, how_many in ROUND_SIZES.items():
        yield {"series": count, "seconds": list(islice(seconds_of_rounds(count), how_many))}
    get_reusable_executor(reuse=True).shutdown()  # Idle workers would delay the exit by minutes.


def systems() -> Iterator[Row]:
    for series, n, target in SYSTEMS:
        timed = _timed("di_fonzo", series * n, series)
        yield {"series": series, "n": n, "target": target, **timed}


def many_series() -> Iterator[Row]:
    for label, case in SYSTEM_ERRORS.items():
        times = [
            (m, _timed("wide_system", m, *case, warm=m > SYSTEM_WIDTHS[0])["seconds"])
            for m in SYSTEM_WIDTHS
        ]
        yield {"errors": label, "times": times}


def _beside_r(peer: str, n: int, target: float) -> Row:
    ours = _answering("benchmarking_workloads.ours", peer, n, traced=True)
    theirs = _answering("benchmarking_workloads.theirs", peer, n)
    return {"name": peer, "n": n, "target": target, **_beside(ours, peer=theirs)}


def benchmarking() -> Iterator[Row]:
    for peer in ("benchmarking", "denton", "grp"):
        yield _beside_r(peer, 1200, 100)
    for peer in ("cholette", "cubicspline", "denton_modelbased", "calendarization"):
        for n in (120, 12_000):
            yield _beside_r(peer, n, 1)
    yield _beside_r("stock_benchmarking", 1200, 1)


def reconciling() -> Iterator[Row]:
    for peer in ("tsraking_driver", "tsbalancing", "multivariatecholette"):
        yield _beside_r(peer, TABLE_QUARTERS, 50)


def spatial() -> Iterator[Row]:
    for work, workload, *arguments in (
        ("No weights, 2,000 units", "cross_section", 2_000, 0),
        ("No weights, 20,000 units", "cross_section", 20_000, 0),
        ("Five neighbours, 5,000 units, ρ estimated", "cross_section", 5_000, 5),
        ("`di_fonzo`, panel and growth: 100 units, 120 quarters (target 5 s)", "panel", 100, 120),
    ):
        yield {"work": work, **_timed(f"spatial_workloads.{workload}", *arguments, traced=True)}


def commands() -> Iterator[Row]:
    """Whole processes, from start to exit."""
    with TemporaryDirectory() as folder:
        shell = processes.Shell(folder)
        daily = partial(shell.finecast, "td", "low.csv", "--to", "daily")
        shell.finecast("--help")
        daily()  # Both leave their bytecode.
        for work, command in {
            "help": partial(shell.finecast, "--help"),
            "first": partial(daily, NUMBA_CACHE_DIR=str(Path(folder, "empty"))),
            "td": daily,
            "quick": partial(shell.finecast, "replicate", "--quick"),
            "replicate": partial(shell.finecast, "replicate"),
        }.items():
            yield {"work": work, "seconds": seconds_of(command)}


def rows_of(section: str) -> list[Row]:
    return list(SECTIONS[section]())


SECTIONS: dict[str, Callable[[], Iterator[Row]]] = {
    section.__name__: section
    for section in (
        small_job,
        jdemetra,
        peers,
        methods,
        scaling,
        bounds,
        many,
        rounds,
        systems,
        many_series,
        benchmarking,
        reconciling,
        spatial,
        commands,
    )
}
