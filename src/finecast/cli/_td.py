"""The commands for one series: `td`, `apply` and `ta`."""

from typing import TYPE_CHECKING, Any

import click

import finecast as fc
from finecast.cli import _benchmark, _command, _derived, _td_options
from finecast.cli._sources import FILE, HELP
from finecast.files._source import Source

if TYPE_CHECKING:
    import pandas as pd

    from finecast.cli._job import Job
    from finecast.univariate import Disaggregation

_STATISTICS = (
    *("name", "method", "conversion", "criterion", "h", "rho", "truncated", "logl", "rss"),
    *("r_squared", "adj_r_squared", "aic", "bic", "df", "max_gap"),
)


@_command.command(
    "td", "Split totals into quarters, months or days.", f"{_td_options.METHOD_LIST}\n\n{HELP}"
)
@_td_options.files
@_td_options.method
@_td_options.formula
@_td_options.model
@click.option(
    "--apply",
    type=FILE,
    multiple=True,
    help="Keep the fit, and use it on these newer indicators. Once for each HIGH.",
)
@click.option("--apply-totals", type=FILE, help="With --apply, newer totals to meet.")
@_derived.known
@_derived.options
@_command.intervals
@_td_options.robust
@_command.save
@_command.outputs
def td(
    job: "Job",
    low: Source,
    high: tuple[Source, ...],
    formula: str | None,
    apply: tuple[Source, ...],
    apply_totals: Source | None,
    known: Source | None,
    intervals: bool,
    level: float,
    robust: bool,
    **options: Any,
) -> None:
    """Estimate a fine series that meets the totals in LOW and follows the indicators in HIGH.

    Every series in HIGH is an indicator, unless some are chosen with :: or by --formula. The
    estimate goes to standard output, and the summary and warnings to standard error.

    \b
      finecast td sales.csv exports.csv --plot chart.png --out result.xlsx
      finecast td sales.csv trade.xlsx --formula "sales ~ exports + log(imports)"
      finecast td sales.csv --to monthly --method denton-cholette --lower 0
      finecast td sales.csv exports.csv --known published.csv --growth 4 --intervals
    """
    from finecast.cli._td_data import Data

    derived = _derived.Derived.take(options)
    if apply_totals and not apply:
        raise click.UsageError("--apply-totals goes with --apply.")
    _td_options.warn_of_idle_options(job, (options["method"],))
    data = Data.of(job.inputs, low, high)
    newer = data.newer([job.inputs.series(source) for source in apply], apply)
    totals = apply_totals and job.inputs.one_series(apply_totals, "the totals")
    held = known and job.inputs.one_series(known, "the known values")
    with job.compiling():
        with job.step("In the fit on LOW and HIGH, before --apply: " if apply else ""):
            fit = fc.td(**data.arguments(formula), known=None if apply else held, **options)
        if apply:
            if totals is not None and fit.name not in data.named[0]:
                raise click.UsageError(
                    f"The fit explains {fit.name}, so --apply-totals cannot take plain totals. "
                    "Transform them in their files instead."
                )
            fit = fit.apply(newer, y=totals, known=held)
        _deliver(job, fit, data.heading(fit.name), derived, intervals, level, robust)


@_command.command("apply", "Use a stored fit on newer data.")
@click.argument("fit", type=FILE)
@click.argument("high", type=FILE, nargs=-1)
@click.option("--totals", "y", type=FILE, help="Newer totals to meet.")
@_derived.known
@_derived.options
@_command.intervals
@_td_options.robust
@_command.save
@_command.outputs
def apply(
    job: "Job",
    fit: Source,
    high: tuple[Source, ...],
    y: Source | None,
    known: Source | None,
    intervals: bool,
    level: float,
    robust: bool,
    **options: Any,
) -> None:
    """Use the fit that --save stored in FIT on the indicators in HIGH. Nothing is estimated again.

    Indicators are found by the names that they had in the fit; a lone one may have any name.

    \b
      finecast td sales.csv exports.csv --save fit.json
      finecast apply fit.json newer_exports.csv --totals newer_sales.csv
    """
    from finecast.files._inputs import distinct_names

    derived = _derived.Derived.take(options)
    frames = distinct_names([job.inputs.series(source) for source in high], high)
    indicators = {name: frame[name] for frame in frames for name in frame.columns}
    totals = y and job.inputs.totals(y)
    held = known and job.inputs.one_series(known, "the known values")
    with job.compiling():
        applied = fc.load(fit.path).apply(indicators or None, y=totals, known=held)
        job.inputs.record(fit, "a stored fit")
        if isinstance(applied, fc.univariate.Disaggregation):
            _deliver(job, applied, applied.name, derived, intervals, level, robust)
        else:
            job.warn_of_idle("on a fit of benchmark", "robust")
            _benchmark.deliver(job, applied, derived, intervals, level)


def _deliver(
    job: "Job",
    fit: "Disaggregation",
    heading: str,
    derived: _derived.Derived,
    intervals: bool,
    level: float,
    robust: bool,
) -> None:
    if robust and derived.sheet != "estimate":
        raise click.UsageError("--robust is for the values, not --aggregate, --growth or --sample.")

    def usual() -> Any:
        return _band(fit, level, robust, heading) if intervals else fit.values

    table = derived.table(fit, level if intervals else None, usual)
    job.deliver(
        table.rename(heading) if table.ndim == 1 else table,
        fit.summary(),
        sheet=derived.sheet,
        more_sheets=lambda: _sheets(fit, level, robust, heading) | derived.more_sheets(fit, level),
        plot=lambda: fit.plot(level=level, robust=robust),
        stored=fit._json,
    )


def _band(fit: "Disaggregation", level: float, robust: bool, heading: str) -> "pd.DataFrame":
    band = fit._interval(level, robust)
    band.insert(0, heading, fit.values, allow_duplicates=True)
    return band


def _sheets(fit: "Disaggregation", level: float, robust: bool, heading: str) -> dict[str, Any]:
    import pandas as pd

    from finecast.cli._job import coefficients, statistics

    totals = {"total": fit.actual, "fitted": fit.fitted_values, "residual": fit.residuals}
    title = f"{100 * level:g}% {'robust ' * robust}interval"
    modelled = robust or fit.values_se is not None
    return {
        title: _band(fit, level, robust, heading) if modelled else None,
        "totals": pd.DataFrame(totals),
        "coefficients": coefficients(fit),
        "statistics": statistics(fit, *_STATISTICS),
    }


@_command.command("ta", "Aggregate series to a lower frequency.")
@click.argument("file", type=FILE)
@click.option(
    "--to",
    default="annual",
    show_default=True,
    metavar="FREQUENCY",
    callback=_td_options.whole_or_text,
    help="annual, semiannual, quarterly, monthly, weekly, or a financial year such as Y-MAR. For "
    "a file without dates, the number of values in each result.",
)
@_td_options.conversion_or_position
@_td_options.stamp
@_command.table_outputs
def ta(job: "Job", file: Source, **options: Any) -> None:
    """Aggregate every series in FILE. Sums and averages are given for complete periods only.

    \b
      finecast ta monthly.xlsx --to quarterly --conversion average --out quarterly.csv
    """
    from finecast.files._inputs import span

    fine = job.inputs.series(file)
    with job.compiling():
        coarse = fc.ta(fine, **options)
    how = f"{coarse.shape[1]} series aggregated ({options['conversion']})"
    job.deliver(coarse, f"{how}: {span(coarse)}, from {span(fine)}.", sheet="aggregates")
