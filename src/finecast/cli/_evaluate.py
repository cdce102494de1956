"""The commands that judge a method: `compare` and `revisions`."""

from typing import TYPE_CHECKING, Any

import click

import finecast as fc
from finecast._methods import TD_METHODS
from finecast._options import ERROR_MODELS, RECONCILE_METHODS
from finecast.cli import _command, _td_options
from finecast.cli._sources import FILE, HELP
from finecast.files._source import Source

if TYPE_CHECKING:
    from finecast.cli._job import Job

_FOR_SYSTEMS = (*ERROR_MODELS, *RECONCILE_METHODS)
_EPILOG = (
    f"{_td_options.METHOD_LIST}\n\n\b\nWith --total, also:\n  {', '.join(_FOR_SYSTEMS)}\n\n{HELP}"
)
_system = _command.group_of(
    click.option(
        "--total",
        type=FILE,
        help="The fine sum over several series in LOW, which are then estimated together. HIGH "
        "pairs up as for di-fonzo.",
    ),
    _command.choice(
        "--reconcile", ("annual", "total"), "What to adjust if LOW and --total disagree."
    ),
)


def _system_arguments(
    job: "Job", low: Source, high: tuple[Source, ...], total: Source, options: dict[str, Any]
) -> dict[str, Any]:
    """The data of several series, and those of the `options` that were typed."""
    from finecast.cli._td_data import paired

    if job.given("formula"):
        raise click.UsageError("--formula is for one series, so it does not go with --total.")
    totals = job.inputs.series(low)
    return {
        "y": totals,
        "indicators": paired(job.inputs, totals.columns, high),
        "total": job.inputs.one_series(total, "the total"),
        **{name: value for name, value in options.items() if job.given(name)},
    }


def _check_one_series(options: dict[str, Any], methods: tuple[str, ...]) -> None:
    """Refuse what only several series take, and remove it from the `options`."""
    if options.pop("reconcile"):
        raise click.UsageError("--reconcile goes with --total.")
    if joint := [name for name in methods if name not in TD_METHODS]:
        raise click.UsageError(f"--method {joint[0]} is for several series. Give their --total.")


@_command.command("compare", "Rank methods and indicators on your data.", _EPILOG)
@_td_options.files
@_td_options.method_option(
    *_FOR_SYSTEMS,
    multiple=True,
    help="A method to try. Repeatable.  [default: chow-lin-maxlog, fernandez, litterman-maxlog "
    "and denton-cholette]",
)
@click.option("-f", "--formula", multiple=True, metavar="TEXT", help="A model to try. Repeatable.")
@click.option("--truth", type=FILE, help="Score against these true fine values instead.")
@_td_options.holdout
@_command.number("--horizon", 1, "How many totals ahead to forecast.", int)
@_system
@_td_options.model
@_command.outputs
def compare(
    job: "Job",
    low: Source,
    high: tuple[Source, ...],
    method: tuple[str, ...],
    formula: tuple[str, ...],
    truth: Source | None,
    total: Source | None,
    **options: Any,
) -> None:
    """Rank methods and indicators by how well they forecast the latest totals in LOW.

    Each indicator in HIGH is tried alone, and then all together, beside a baseline that uses none.

    \b
      finecast compare sales.csv exports.csv imports.csv --plot ranking.png
      finecast compare sales.csv exports.csv -m fernandez -m ols --truth quarters.csv
      finecast compare regions.csv indicators.csv --total national.csv
    """
    from finecast.cli._td_data import Data

    if total:
        arguments = _system_arguments(job, low, high, total, options)
        _compare_system(
            job, truth=truth and job.inputs.series(truth), methods=method or None, **arguments
        )
        return
    _check_one_series(options, method)
    data = Data.of(job.inputs, low, high)
    known = truth and job.inputs.one_series(truth, "the truth")
    with job.compiling():
        result = fc.compare(
            **data.arguments(list(formula)), methods=method or None, truth=known, **options
        )
        tried = method or tuple(result.candidates["method"].unique())
        _td_options.warn_of_idle_options(job, tried)
        advice = _how_to_fit(result, formula)
    job.deliver(
        result.table,
        f"{result.summary()}\n\n{advice}",
        sheet="ranking",
        more_sheets=lambda: {"estimates": result.actual.to_frame().join(result.estimates)},
        plot=result.plot,
    )


def _compare_system(job: "Job", **arguments: Any) -> None:
    with job.compiling():
        result: Any = fc.compare(**arguments)
    job.deliver(
        result.table,
        result.summary(),
        sheet="ranking",
        more_sheets=lambda: {
            "rmse by series": result.rmse_by_series,
            "estimates": result.actual.to_frame().join(result.estimates),
        },
        plot=result.plot,
    )


def _how_to_fit(result: Any, formulas: tuple[str, ...]) -> str:
    """The options of `td` that give the winner."""
    method, indicators = result.candidates.loc[result.best]
    if not indicators:
        return (
            "The best uses no indicator. To fit it, give `finecast td` LOW alone, the same "
            f"options, --to with the frequency, and\n  --method {method}"
        )
    side = result.best.partition(": ")[2]
    left = formulas[0].partition("~")[0].strip() if formulas else _term(result.fit().name)
    side = side if formulas else " + ".join(map(_term, indicators))
    if TD_METHODS[method].one_indicator:
        side = f"0 + {side}"
    formula = f"{left} ~ {side}"
    quoted = f"'{formula}'" if "`" in formula or "$" in formula else f'"{formula}"'
    flags = f"--method {method} --formula {quoted}"
    return f"To fit the best, give `finecast td` the same files and options, and\n  {flags}"


def _term(name: str) -> str:
    return name if name.replace(".", "_").isidentifier() else f"`{name}`"


@_command.command("revisions", "Show how estimates move as each total arrives.", _EPILOG)
@_td_options.files
@_td_options.method_option(
    *_FOR_SYSTEMS,
    default="chow-lin-maxlog",
    help="See the list below.  [default: chow-lin-maxlog; with --total, var1-diagonal]",
)
@_td_options.formula
@_td_options.holdout
@_system
@_td_options.model
@_command.outputs
def revisions(
    job: "Job",
    low: Source,
    high: tuple[Source, ...],
    formula: str | None,
    total: Source | None,
    **options: Any,
) -> None:
    """Replay the arrival of the latest totals in LOW, and show how each moves the estimates.

    The result has a column of estimates for each vintage, named by its latest total.

    \b
      finecast revisions sales.csv exports.csv --holdout 5 --plot revisions.png
    """
    from finecast.cli._td_data import Data

    if total:
        arguments = _system_arguments(job, low, high, total, options)
    else:
        _check_one_series(options, (options["method"],))
        _td_options.warn_of_idle_options(job, (options["method"],))
        arguments = Data.of(job.inputs, low, high).arguments(formula) | options
    with job.compiling():
        result: Any = fc.revisions(**arguments)
    vintages = result.vintages
    if total:
        vintages.columns = [f"{name} / {vintage}" for name, vintage in vintages]
    job.deliver(
        vintages,
        result.summary(),
        sheet="vintages",
        more_sheets=lambda: {
            "by total": result.table,
            "by age": result.by_age,
            "coefficients": None if total else result.coefficients,
        },
        plot=result.plot,
    )
