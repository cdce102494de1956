"""The commands for a table of series: `td-many` and `di-fonzo`."""

from typing import TYPE_CHECKING, Any

import click

import finecast as fc
from finecast._options import ERROR_MODELS
from finecast.cli import _command, _derived, _td_options
from finecast.cli._sources import FILE, HELP
from finecast.files._source import Source

if TYPE_CHECKING:
    import pandas as pd

    from finecast.cli._job import Job

SOME_FAILED = 3  # The exit status of td-many when it had to leave series out.


@_command.command(
    "td-many", "Split many series, each on its own.", f"{_td_options.METHOD_LIST}\n\n{HELP}"
)
@_td_options.files
@_td_options.method
@_td_options.model
@_command.number("--jobs", 1, "Worker processes; -1 takes every core.", int)
@click.option("--scheduler", metavar="ADDRESS", help="Run on this dask cluster.")
@_command.intervals
@_td_options.robust
@_command.outputs
def td_many(
    job: "Job",
    low: Source,
    high: tuple[Source, ...],
    intervals: bool,
    level: float,
    robust: bool,
    **options: Any,
) -> None:
    """Run td on every series in LOW.

    The columns of each HIGH pair up with those of LOW by name; a file with one series of another
    name serves them all. A series that fails is left empty, and the exit status is then 3.

    \b
      finecast td-many annual.xlsx quarterly.xlsx --method fernandez --out result.xlsx
    """
    from finecast.cli._td_data import paired

    _td_options.warn_of_idle_options(job, (options["method"],))
    totals = job.inputs.series(low, skip_bad=True)
    indicators = paired(job.inputs, totals.columns, high, skip_bad=True)
    with job.compiling():
        many = fc.td_many(totals, indicators, progress=True, **options)
        if len(many.failures) == totals.shape[1]:
            name, reason = next(iter(many.failures.items()))
            raise fc.FinecastError(f"No series could be estimated. For {name}: ", reason)
        job.deliver(
            _beside(many.values, many._interval(level, robust)) if intervals else many.values,
            many._summary("; a workbook lists them all"),
            more_sheets=lambda: {
                "series": many.table.rename_axis("series"),
                "coefficients": many.coefficients.rename_axis("series"),
            },
            plot=lambda: many.plot(level=level, robust=robust),
        )
    if many.failures:
        raise click.exceptions.Exit(SOME_FAILED)


def _with_intervals(result: Any, level: float) -> "pd.DataFrame":
    band = result.interval(level)
    return _beside(
        result.values, {"se": result.values_se, **{s: band[s] for s in ("lower", "upper")}}
    )


def _beside(values: "pd.DataFrame", band: Any) -> "pd.DataFrame":
    """The estimates, and then "north / se", "north / lower" and so on."""
    parts = {name: band[name] for name in ("se", "lower", "upper")}
    return _derived.side_by_side({"value": values, **parts})


@_command.command("di-fonzo", "Split series that must also add up to a fine total.")
@_td_options.files
@click.option("--total", type=FILE, help="The fine sum over the series.")
@_td_options.conversion
@_td_options.to
@_command.intercept
@_command.choice("--error-model", ERROR_MODELS, "The process of the errors.", "var1-diagonal")
@_command.choice("--reconcile", ("annual", "total"), "What to adjust if LOW and --total disagree.")
@_command.choice("--ma", ("tied", "free"), "The totals' moving-average term.", "tied")
@click.option("--transition", type=FILE, help="The matrix A, series by series, used as given.")
@click.option("--covariance", type=FILE, help="The covariance of the shocks, used as given.")
@_command.choice(
    "--covariance-method", ("residuals", "moments", "innovations"), "How to estimate it."
)
@_command.number("--shrinkage", None, "How far to shrink the correlations, from 0 to 1.")
@_command.choice("--first-stage", ("separate", "joint"), "The first regressions.", "separate")
@_command.choice(
    "--span", ("common", "all"), "The periods that the indicators share, or all.", "common"
)
@_derived.sums
@_derived.sum_of
@_derived.draws
@_command.intervals
@_command.outputs
def di_fonzo(
    job: "Job",
    low: Source,
    high: tuple[Source, ...],
    total: Source | None,
    intervals: bool,
    level: float,
    **options: Any,
) -> None:
    """Estimate all series in LOW at once, meeting their own totals and a total across them.

    The columns of each HIGH pair up with those of LOW by name; a file with one series of another
    name serves them all.

    \b
      finecast di-fonzo regions.csv indicators.csv --total national.csv --out result.xlsx
      finecast di-fonzo regions.csv indicators.csv --sum-of north=a+b --growth 4
    """
    from finecast.cli._job import coefficients, statistics
    from finecast.cli._td_data import paired

    derived = _derived.Derived.take(options)
    if not options["error_model"].startswith("var1"):
        job.warn_of_idle(f"on {options['error_model']} errors", "ma")
    annual = job.inputs.series(low)
    indicators = paired(job.inputs, annual.columns, high)
    across = total and job.inputs.one_series(total, "the total")
    for name in ("transition", "covariance"):
        options[name] = options[name] and job.inputs.table(options[name])
    with job.compiling():
        fit = fc.di_fonzo(annual, across, indicators, **options)
        job.deliver(
            derived.table(
                fit,
                level if intervals else None,
                lambda: _with_intervals(fit, level) if intervals else fit.values,
            ),
            fit.summary(),
            sheet=derived.sheet,
            more_sheets=lambda: {
                "standard errors": fit.values_se,
                "totals": fit.totals,
                "coefficients": coefficients(fit),
                "transition": fit.transition.rename_axis("series"),
                "covariance": fit.covariance.rename_axis("series"),
                "statistics": statistics(fit, "conversion", "logl", "shrinkage", "max_gap"),
                **derived.more_sheets(fit, level),
            },
            plot=lambda: fit.plot(level=level),
        )
