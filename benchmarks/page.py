"""The tables and the plot of the speed page. The terminal also shows each figure's target."""

import re
import textwrap
from collections.abc import Callable, Iterable
from itertools import pairwise
from pathlib import Path
from typing import Any

from benchmarks.sections import CHOW_LIN, Row

RATIOS_TO_R = {144: 10, 1200: 500}
RATIOS_TO_JAVA = {144: 2, 1200: 10, 36_000: 12}
COMMANDS = {
    "help": ("`finecast --help`", 0.3),
    "td": ("`finecast td` from 36 years to days, which loads numba", 2),
    "first": ("The same on first use, compilation included", 10),
    "quick": ("`finecast replicate --quick`", 30),
    "replicate": ("`finecast replicate`", 180),
}


def _table(header: list[str], rows: Iterable[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows])


def _time(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 0.9995 else f"{seconds * 1e3:.3g} ms"


def _times(ratio: float) -> str:
    return f"{ratio:.1f}×" if ratio < 20 else f"{float(f'{ratio:.3g}'):,.0f}×"


def _megabytes(timed: Row) -> str:
    return "not measured" if timed["process_mb"] is None else f"{timed['process_mb']:,.0f} MB"


def _verdict(target: str, met: bool) -> str:
    return f"{target}: {'met' if met else '**missed**'}"


def _ratio(row: Row, peer: str) -> float | None:
    timed = row[peer] and row[peer].get("seconds")
    return timed / row["finecast"]["seconds"] if timed else None


def _peer(row: Row, peer: str) -> list[str]:
    """Its time, its ratio to ours and its gap to our values."""
    if row[peer] is None:
        return ["absent", "", ""]
    ratio, gap = _ratio(row, peer), f"{row[peer]['gap']:.0e}"
    return [_time(row[peer]["seconds"]), _times(ratio), gap] if ratio else ["disagrees", "", gap]


def peers(rows: list[Row]) -> str:
    lines = []
    for row in rows:
        ours, target = row["finecast"], RATIOS_TO_R[row["n"]]
        lines.append([f"{row['n']:,}", "finecast", _time(ours["seconds"]), "", ""])
        lines[-1] += [_megabytes(ours), ""]
        for peer in ("tempdisagg", "tsdisagg"):
            ratio = _ratio(row, peer)
            judged = ratio and peer == "tempdisagg" and _verdict(f"{target:,}×", ratio >= target)
            memory = _megabytes(row[peer]) if ratio else ""
            lines.append(["", peer, *_peer(row, peer), memory, judged or ""])
    return _table(["n", "Tool", "Time", "Over ours", "Gap", "Peak memory", "Target"], lines)


def methods(rows: list[Row]) -> str:
    unit = next(row["finecast"]["seconds"] for row in rows if row["method"] == CHOW_LIN)
    lines = []
    for row in rows:
        seconds = row["finecast"]["seconds"]
        against = _verdict(_times(seconds / unit), seconds <= 2 * unit)
        lines.append([f"`{row['method']}`", _time(seconds), against, *_peer(row, "tempdisagg")])
    header = ["Method", "finecast", "Over Chow-Lin (target 2×)", "R", "R over ours", "Gap"]
    return _table(header, lines)


def scaling(rows: list[Row]) -> str:
    lines = []
    for row in rows:
        largest = row["sizes"][-1]
        lines.append([row["family"], _time(largest["seconds"])])
        for key in ("seconds", "working_mb"):
            step = max(more[key] / fewer[key] for fewer, more in pairwise(row["sizes"]))
            lines[-1].append(_verdict(_times(step), step <= 15))
        peak, text = largest["process_mb"], _megabytes(largest)
        lines[-1].append(text if peak is None else _verdict(text, peak < 500))
    steps = ["Time: worst step (target 15×)", "Memory: worst step (target 15×)"]
    return _table(["Work", "Time at 1,000,000", *steps, "Peak (target 500 MB)"], lines)


def many(rows: list[Row]) -> str:
    (row,) = rows
    each, single = row["many"]["seconds"] / row["series"], row["single"]["seconds"]
    line = [f"{row['series']:,}", _time(each), _time(single), _megabytes(row["many"])]
    line.append(_verdict("a fifth of one fit", each <= single / 5))
    return _table(["Series", "Time a series", "One `td`", "Peak memory", "Target"], [line])


def systems(rows: list[Row]) -> str:
    lines = []
    for row in rows:
        verdict = _verdict(_time(row["target"]), row["seconds"] <= row["target"])
        lines.append([str(row["series"]), str(row["n"]), _time(row["seconds"]), verdict])
    return _table(["Series", "Quarters", "Time", "Target"], lines)


def many_series(rows: list[Row]) -> str:
    lines = []
    for row in rows:
        (few, first), (most, last) = row["times"][0], row["times"][-1]
        growth = f"{last / first:.1f}× for {most // few}× the series"
        lines.append([row["errors"], *(_time(seconds) for _, seconds in row["times"]), growth])
    return _table(
        ["Errors", *(f"{count} series" for count, _ in rows[0]["times"]), "Growth"], lines
    )


def _against(row: Row) -> list[str]:
    """Our time, the peer's, their ratio and gap, and the verdict."""
    ratio, target = _ratio(row, "peer"), row["target"]
    verdict = _verdict(f"{target}×", ratio >= target) if ratio else ""
    return [_time(row["finecast"]["seconds"]), *_peer(row, "peer"), verdict]


_AGAINST = ["finecast", "R", "R over ours", "Gap", "Target"]


def benchmarking(rows: list[Row]) -> str:
    lines = ([f"`{row['name']}`", f"{row['n']:,}", *_against(row)] for row in rows)
    return _table(["Peer", "n", *_AGAINST], lines)


def reconciling(rows: list[Row]) -> str:
    lines = []
    for row in rows:
        memory = row["finecast"]["working_mb"]
        lines.append(
            [f"`{row['name']}`", *_against(row), _verdict(f"{memory:.0f} MB", memory < 100)]
        )
    return _table(["Peer", *_AGAINST, "Our added memory (target 100 MB)"], lines)


def spatial(rows: list[Row]) -> str:
    lines = ([row["work"], _time(row["seconds"]), f"{row['working_mb']:.0f} MB"] for row in rows)
    return _table(["Work", "Time", "Added memory"], lines)


def small_job(rows: list[Row]) -> str:
    (row,) = rows
    ratio, (seconds, _, gap) = _ratio(row, "peer"), _peer(row, "peer")
    line = [_time(row["finecast"]["seconds"]), seconds, _times(1 / ratio) if ratio else "", gap]
    line.append(_verdict("3×", 1 / ratio <= 3) if ratio else "")
    return _table(["`finecast td`", "Rscript", "Ours over R", "Gap", "Target"], [line])


def jdemetra(rows: list[Row]) -> str:
    lines = (
        [f"{row['n']:,}", *_against(row | {"target": RATIOS_TO_JAVA[row["n"]]})] for row in rows
    )
    return _table(["n", "finecast", "JDemetra+", "JDemetra+ over ours", "Gap", "Target"], lines)


def bounds(rows: list[Row]) -> str:
    (row,) = rows
    free, bounded = row["free"]["seconds"], row["bounded"]["seconds"]
    line = [_time(free), _time(bounded), _verdict(_times(bounded / free), bounded <= 25 * free)]
    return _table(["Free", "`lower=0`", "Over the free fit (target 25×)"], [line])


def rounds(rows: list[Row]) -> str:
    lines = []
    for row in rows:
        verdict = _verdict("30 s", max(row["seconds"]) <= 30) if row["series"] == 1000 else ""
        lines.append([f"{row['series']:,}", *[*map(_time, row["seconds"]), "not run"][:2], verdict])
    return _table(["Series", "First round", "Next round", "Target"], lines)


def headline(results: Row) -> str:
    """The README's figures."""

    def ratios(section: str, peer: str) -> str:
        return ", ".join(
            f"{_times(ratio) if (ratio := _ratio(row, peer)) else 'not measured'} at {row['n']:,}"
            for row in results[section]
        )

    job = results["small_job"][0]
    to_rscript = _ratio(job, "peer")
    slower = f", {_times(1 / to_rscript)} as long as Rscript with tempdisagg" if to_rscript else ""
    longest = results["scaling"][0]["sizes"][-1]
    text = (
        f"Chow-Lin's [speed](docs/speed.md) over tempdisagg's is {ratios('peers', 'tempdisagg')} "
        "quarters. Over the fastest peer, JDemetra+'s warm Java core, with standard errors, it is "
        f"{ratios('jdemetra', 'peer')} (under 1×, finecast is the slower). "
        f"{longest['n']:,} periods take {_time(longest['seconds'])}. "
        f"A small job from the shell takes {_time(job['finecast']['seconds'])}{slower}."
    )
    return textwrap.fill(text, 110, break_on_hyphens=False)


def commands(rows: list[Row]) -> str:
    seconds = {row["work"]: row["seconds"] for row in rows}
    lines = (
        [label, _time(seconds[work]), _verdict(f"{target} s", seconds[work] <= target)]
        for work, (label, target) in COMMANDS.items()
    )
    return _table(["Work", "Time", "Target"], lines)


def machine(facts: Row) -> str:
    return _table(["Measured on", ""], ([name, str(fact)] for name, fact in facts.items()))


TABLES: dict[str, Callable[[Any], str]] = {
    table.__name__: table
    for table in (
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
        machine,
    )
}


def without_targets(table: str) -> str:
    """A table for the manual: targets guard against slowing down, and tell a user nothing."""
    table = re.sub(r" \(target [^)]*\)|: met|: \*\*missed\*\*", "", table)
    rows = [[cell.strip() for cell in line.split("|")[1:-1]] for line in table.splitlines()]
    kept = [[c for c, head in zip(row, rows[0], strict=True) if head != "Target"] for row in rows]
    return _table(kept[0], kept[2:])


def fill(page: str, results: Row) -> str:
    """Put each section's table into the page."""
    for name, rows in results.items():
        page = between_markers(page, name, without_targets(TABLES[name](rows)))
    return page


def between_markers(page: str, name: str, table: str) -> str:
    """Put `table` between `<!-- NAME -->` and `<!-- /NAME -->`."""
    start, end = f"<!-- {name} -->", f"<!-- /{name} -->"
    before, _, rest = page.partition(start)
    _, found, after = rest.partition(end)
    if not found:
        raise SystemExit(f"The page has no {start} followed by {end}.")
    return f"{before}{start}\n\n{table}\n\n{end}{after}"


def plot(results: Row, path: Path) -> None:
    """Time against size: beside the peers, and for each family."""
    from finecast.plots import new_figure

    figure, (left, right) = new_figure(1, 2, size=(11, 4.8))
    for tool in ("finecast", "tempdisagg", "tsdisagg"):
        rows = [row for row in results["peers"] if row[tool] and "seconds" in row[tool]]
        if rows:
            seconds = [row[tool]["seconds"] for row in rows]
            left.loglog([row["n"] for row in rows], seconds, "o-", label=tool)
    if rows := [row for row in results["jdemetra"] if _ratio(row, "peer")]:
        for tool, label in (("finecast", "finecast"), ("peer", "JDemetra+")):
            n, seconds = [row["n"] for row in rows], [row[tool]["seconds"] for row in rows]
            left.loglog(n, seconds, "o--", label=f"{label}, with standard errors")
    for number, row in enumerate(results["scaling"]):
        n, seconds = ([size[key] for size in row["sizes"]] for key in ("n", "seconds"))
        right.loglog(
            n, seconds, ".-" if number < 8 else ".--", label=row["family"].replace("`", "")
        )
    left.set(title="Chow-Lin by maximum likelihood", xlabel="Periods", ylabel="Seconds")
    right.set(title="finecast's families", xlabel="Periods")
    left.set_xticks(list(RATIOS_TO_JAVA), [f"{n:,}" for n in RATIOS_TO_JAVA])
    left.set_xticks([], minor=True)
    figure.legend(
        *left.get_legend_handles_labels(), loc="outside lower left", ncols=3, frameon=False
    )
    figure.legend(*right.get_legend_handles_labels(), loc="outside right center", frameon=False)
    figure.savefig(path, dpi=110)
