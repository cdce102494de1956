"""The command `reconcile`."""

from typing import TYPE_CHECKING, Any

import click

import finecast as fc
from finecast import _options
from finecast.cli import _command, _derived, _td_options
from finecast.cli._sources import FILE, NumberOrFile
from finecast.errors import warn
from finecast.files._source import Source

if TYPE_CHECKING:
    from finecast.benchmarking import Reconciled
    from finecast.cli._job import Job

#: A workbook has standard errors unasked only up to this many series, as they take their cube.
_QUICK_SERIES = 150
_BY_SERIES = {
    "alterability": "How freely values move; 0 holds them.  [default: 1]",
    "totals_alterability": "How freely temporal totals move; 0 binds.  [default: 0]",
    "lower": "Floors for the values.",
    "upper": "Ceilings for the values.",
    "totals_tolerance": "How far temporal totals may be missed.",
}
_by_series = _command.group_of(
    *(
        click.option(
            f"--{name.replace('_', '-')}",
            type=NumberOrFile(named=True),
            multiple=True,
            metavar="[NAME=]X|FILE",
            help=help,
        )
        for name, help in _BY_SERIES.items()
    )
)


@_command.command("reconcile", "Make a table add up, across series and over time.")
@click.argument("indicators", metavar="TABLE...", type=FILE, nargs=-1, required=True)
@click.option("--totals", type=FILE, multiple=True, help="Temporal totals of some or all series.")
@click.option("--own-totals", is_flag=True, help="Keep the table's own annual totals.")
@click.option(
    "-c", "--constraint", multiple=True, metavar="TEXT", help='Such as "gdp = a + b". Repeatable.'
)
@click.option("--constraints", type=FILE, help="A text file with a constraint on each line.")
@click.option("--margins", type=FILE, help="A row per series, naming the margins that it is in.")
@click.option(
    "--margin-label",
    multiple=True,
    metavar="LABEL",
    help='With Total, the series "North / Total" is the sum of all other "North / ...".',
)
@click.option("--fixed", multiple=True, metavar="NAME", help="A series that may not move.")
@click.option("--fix-margins", is_flag=True, help="Fix those of --margins and --margin-label.")
@_command.choice("--method", _options.RECONCILE_METHODS, "At once, or in turn.", "simultaneous")
@_td_options.conversion
@_command.number("--rho", None, "How long adjustments last; 0 rakes.  [default: 0.9 a month]")
@_command.number("--power", 0.5, "0.5 shares a gap in proportion to size, and 0 evenly.")
@_by_series
@_command.number("--tolerance", 0.0, "How far each constraint may be missed.")
@_command.choice("--conflicts", _options.CONFLICTS, "If equations contradict each other.", "raise")
@_command.number("--to", None, "For files without dates, the number of values per total.", int)
@_td_options.stamp
@_derived.known
@_derived.options
@_derived.sum_of
@_command.intervals
@_command.outputs
def reconcile(
    job: "Job",
    indicators: tuple[Source, ...],
    totals: tuple[Source, ...],
    own_totals: bool,
    intervals: bool,
    level: float,
    **options: Any,
) -> None:
    """Move the series in the TABLEs as little as possible until they meet the constraints in every
    period, and their temporal totals.

    Nothing is fixed unless named. A NAME may hold the wildcards * and ?, and options that take one
    are repeatable.

    \b
      finecast reconcile quarters.csv --totals years.csv -c "gdp = farms + firms" --fixed gdp
      finecast reconcile table.xlsx --totals years.xlsx --margin-label Total --fix-margins \\
          --out result.xlsx --report result.html
    """
    from finecast.cli import _reconcile_data as data

    derived = _derived.Derived.take(options)
    if totals and own_totals:
        raise click.UsageError("Give either --totals or --own-totals.")
    table = data.joined(job.inputs, indicators)
    options |= data.constraints(job.inputs, list(table), options)
    for name in _BY_SERIES:
        if given := options.pop(name):
            options[name] = data.by_series(job.inputs, list(table), name, given)
    options["known"] = options["known"] and job.inputs.series(options["known"], margins=True)
    with job.compiling():
        coarse = data.joined(job.inputs, totals) if totals else None
        if own_totals:
            how = {"conversion": options["conversion"], "stamp": options["stamp"]}
            coarse = fc.ta(table, to=options["to"] or "annual", **how)
        fit = fc.reconcile(coarse, table, **options)
        with_errors = intervals or len(table) <= _QUICK_SERIES
        job.deliver(
            derived.table(fit, level if intervals else None, lambda: _usual(fit, intervals, level)),
            fit.summary(),
            sheet=derived.sheet,
            more_sheets=lambda: _sheets(fit, derived, level, with_errors),
            plot=fit.plot,
        )


def _usual(fit: "Reconciled", intervals: bool, level: float) -> Any:
    if not intervals:
        return fit.values
    band = fit.interval(level)
    parts = {"se": fit.values_se, "lower": band["lower"], "upper": band["upper"]}
    return _derived.side_by_side({"value": fit.values, **parts})


def _sheets(
    fit: "Reconciled", derived: _derived.Derived, level: float, with_errors: bool
) -> dict[str, Any]:
    from finecast.cli._job import statistics

    sheets = {
        "changes": fit.values - fit.preliminary,
        "moved most": fit.moves.astype({"period": str}).rename_axis("series"),
        "totals": fit.totals,
        "statistics": statistics(fit, "method", "rho", "max_gap"),
    }
    if with_errors:
        return sheets | {"standard errors": fit.values_se} | derived.more_sheets(fit, level)
    warn(f"With over {_QUICK_SERIES} series, a workbook has standard errors only with --intervals.")
    return sheets | ({} if derived.sheet == "estimate" else {"estimate": fit.values})
