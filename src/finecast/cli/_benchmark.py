"""The command `benchmark`."""

from typing import TYPE_CHECKING, Any

import click

import finecast as fc
from finecast._methods import BENCHMARK_METHODS
from finecast.cli import _command, _derived, _td_options
from finecast.cli._sources import FILE, HELP, NumberOrFile
from finecast.errors import collected_warnings
from finecast.files._source import Source

if TYPE_CHECKING:
    import pandas as pd

    from finecast.benchmarking import Benchmarked
    from finecast.cli._job import Job

_METHODS = "\b\nMethods:\n" + "\n".join(
    f"  {method.name:<16} {method.about}" for method in BENCHMARK_METHODS.values()
)
_STATISTICS = ("name", "method", "conversion", "rho", "bias", "df", "max_gap")


def _bias(ctx: object, param: object, text: str | None) -> float | str | None:
    try:
        return text if text in (None, "estimate") else float(str(text))
    except ValueError:
        raise click.BadParameter(f"Give estimate or a number; got {text}.") from None


def _by_date(ctx: object, param: object, texts: tuple[str, ...]) -> dict[Any, float] | None:
    numbers = _td_options.named_numbers(texts, "date", "2020Q2=100")
    return {_td_options.whole_or_text(ctx, param, d): x for d, x in numbers.items()} or None


def _dated(flag: str, name: str, help: str) -> Any:
    return click.option(flag, name, multiple=True, metavar="DATE=X", callback=_by_date, help=help)


def _alterability(flag: str, default: float, help: str) -> Any:
    return click.option(
        flag, type=NumberOrFile(), metavar="X|FILE", default=default, show_default=True, help=help
    )


@_command.command("benchmark", "Move one series to its totals.", f"{_METHODS}\n\n{HELP}")
@click.argument("low", type=FILE)
@click.argument("high", type=FILE, required=False)
@click.option(
    "-m",
    "--method",
    type=click.Choice(list(BENCHMARK_METHODS), case_sensitive=False),
    metavar="NAME",
    default="cholette-dagum",
    show_default=True,
    help="See the list below.",
)
@_td_options.conversion
@_td_options.to
@_command.number("--rho", None, "How long adjustments last, 0 to 1.  [default: 0.9 a month]")
@_command.number("--power", 1.0, "1 moves values in proportion, and 0 alike.")
@click.option("--bias", metavar="estimate|X", callback=_bias, help="Correct the indicator's level.")
@_alterability("--alterability", 1.0, "How freely values move; 0 holds them.")
@_alterability("--totals-alterability", 0.0, "How freely totals move; 0 binds.")
@_command.number("--shift", 0.0, "Added first and taken off last, so that zeros can move.")
@_command.number("--h", 1, "For Denton, the order of the differences.", int)
@_dated(
    "--break", "breaks", "For Denton, let the ratio jump, with X times the variance. Repeatable."
)
@_dated("--ratio-forecast", "ratio_forecast", "For Denton, a later year's ratio. Repeatable.")
@click.option(
    "--end-knot",
    "end_knots",
    type=int,
    multiple=True,
    metavar="N",
    callback=lambda ctx, param, knots: knots or None,
    help="For stock-spline, a knot N periods beyond the totals. Repeatable.",
)
@_td_options.stamp
@_derived.known
@_derived.options
@_command.intervals
@_command.save
@_command.outputs
def benchmark(
    job: "Job", low: Source, high: Source | None, intervals: bool, level: float, **options: Any
) -> None:
    """Move the series in HIGH as little as possible until it meets the totals in LOW.

    LOW holds a series, or spans under the headers start and end, both included: bills, fiscal
    years, or any other periods. Without HIGH the series is a constant.

    \b
      finecast benchmark annual.csv survey.csv --bias estimate --out result.xlsx
      finecast benchmark annual.csv survey.csv --method denton-cholette --break 2020Q2=100
      finecast benchmark bills.csv --to daily --method denton-cholette --aggregate monthly
    """
    derived = _derived.Derived.take(options)
    totals = job.inputs.totals(low)
    indicator = high and job.inputs.one_series(high, "the indicator")
    for name in ("alterability", "totals_alterability", "known"):
        if isinstance(options[name], Source):
            options[name] = job.inputs.one_series(options[name], f"--{name.replace('_', '-')}")
    with job.compiling():
        deliver(job, fc.benchmark(totals, indicator, **options), derived, intervals, level)


def deliver(
    job: "Job", fit: "Benchmarked", derived: _derived.Derived, intervals: bool, level: float
) -> None:
    """Write the outputs of a benchmarked series."""
    from finecast.cli._job import with_intervals

    def usual() -> Any:
        return with_intervals(fit, level, fit.name) if intervals else fit.values

    table = derived.table(fit, level if intervals else None, usual)
    job.deliver(
        table,
        fit.summary(),
        sheet=derived.sheet,
        more_sheets=lambda: _sheets(fit, derived, level),
        plot=lambda: fit.plot(level=level),
        stored=fit._json,
    )


def _sheets(fit: "Benchmarked", derived: _derived.Derived, level: float) -> dict[str, Any]:
    import pandas as pd

    from finecast.cli._job import statistics, with_intervals

    with collected_warnings():  # They are of parts of years, which the sheet leaves out.
        totals, more = fit.totals, derived.more_sheets(fit, level)
    if "annual" in more:  # A part of a year would pass for a whole one.
        more["annual"] = more["annual"].loc[fit._complete("annual")]
    band = None if fit.values_se is None else with_intervals(fit, level, fit.name)
    steps = {"indicator": fit.inputs.indicator, "preliminary": fit.preliminary, "ratio": fit.ratios}
    return {
        f"{100 * level:g}% interval": band,
        "adjustment": None if steps["indicator"] is None else pd.DataFrame(steps),
        "totals": totals if totals.ndim == 1 else _as_text(totals),
        "statistics": statistics(fit, *_STATISTICS),
        **more,
    }


def _as_text(spans: "pd.DataFrame") -> "pd.DataFrame":
    return spans.astype({"start": str, "end": str}).set_index("start")
