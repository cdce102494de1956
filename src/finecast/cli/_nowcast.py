"""The commands that estimate regions from a national figure: `nowcast` and `nowcast-backtest`."""

from typing import TYPE_CHECKING, Any

import click

import finecast as fc
from finecast.cli import _command
from finecast.cli._sources import FILE
from finecast.errors import FinecastError
from finecast.files._source import Source

if TYPE_CHECKING:
    import pandas as pd

    from finecast.cli._job import Job

_data = _command.group_of(
    click.argument("history", type=FILE),
    click.argument("national", type=FILE),
    click.option(
        "--population",
        type=FILE,
        help="For figures per head: the units' populations, by unit or by year too. Their shares "
        "are the weights.",
    ),
    click.option(
        "--weights",
        type=FILE,
        help="The weights themselves, used as given.  [default: 1, for amounts that add up]",
    ),
    click.option(
        "--groups",
        type=FILE,
        help="Each unit's region, where NATIONAL has a series per region.  [default: the region "
        "that the unit's code starts with]",
    ),
    _command.number("--total-variance", 0.0, "The variance of the error in the national figure."),
)


def _read(job: "Job", options: dict[str, Any]) -> dict[str, Any]:
    """The options with their files read."""
    import pandas as pd

    from finecast.cli._units import regions_of

    options = dict(options)
    population, weights, groups = (options.pop(n) for n in ("population", "weights", "groups"))
    if population and weights:
        raise click.UsageError("Give --population or --weights, not both.")
    history = job.inputs.series(options["history"])
    history = history.loc[: history.last_valid_index()]
    national, units = job.inputs.series(options["national"]), history.columns
    _check_years(history, options["history"])
    _check_years(national, options["national"])
    if groups or national.shape[1] > 1:
        options["groups"] = regions_of(job.inputs, groups, units, national.columns, None)
        national = national.loc[:, national.columns.isin(options["groups"])]
    shares = _by_unit(job, population or weights, units) if population or weights else None
    if shares is None:
        _check_amounts(history, national)
        shares = pd.DataFrame(1.0, units, ["weight"])
    elif population:  # A gap must not shrink the sum, and so swell the other shares.
        totals = options.get("groups", pd.Series("", units))
        shares /= shares.groupby(totals).transform(lambda part: part.sum(skipna=False))
    return options | {
        "history": history,
        "national": national if "groups" in options else national.iloc[:, 0],
        "weights": shares.T if shares.shape[1] > 1 else shares.iloc[:, 0],
    }


def _check_years(frame: "pd.DataFrame", source: Source) -> None:
    """A part of a year is smaller than the year, which `_check_amounts` would put down to units."""
    code = getattr(frame.index, "freqstr", None) or "Y"
    frequency = {"Q": "quarterly", "M": "monthly", "W": "weekly"}.get(code[0])
    if frequency:
        raise click.ClickException(
            f"{source.title} is {frequency}, and a nowcast needs years. Aggregate it first: "
            f"finecast ta {source.path} --to annual --out FILE."
        )


def _check_amounts(history: "pd.DataFrame", national: "pd.DataFrame") -> None:
    """Without weights, figures per head would be taken for amounts that add up."""
    latest = history.iloc[-1]
    if latest.min() > 0 and latest.sum() > 1.5 * national.abs().sum(axis=1).max():
        raise click.ClickException(
            f"The units add up to {latest.sum():.6g} in {latest.name}, far more than NATIONAL "
            "ever is. For figures per head, give --population; else check for rows of totals."
        )


def _by_unit(job: "Job", source: Source, units: "pd.Index") -> "pd.DataFrame":
    """A row per unit, with a column per year if the file has periods, and else just one."""
    from finecast.cli._units import for_units, one_amount

    try:
        table = job.inputs.series(source).T
    except FinecastError as as_series:
        try:
            table = one_amount(job.inputs, source, "the weights").to_frame()
        except (FinecastError, click.ClickException) as as_table:
            raise click.ClickException(
                f"The weights can be read neither by year nor by unit.\nBy year: "
                f"{as_series}\nBy unit: {as_table}"
            ) from None
    return for_units(table, units, source)


@_command.command("nowcast", "Estimate regions for a year known only nationally.")
@_data
@_command.number("--target", None, "The year to estimate.  [default: the last in NATIONAL]", int)
@_command.number("--lags", 1, "How many of the latest years serve as auxiliaries.", int)
@_command.choice("--method", ("conditional", "proportional"), "The rule.", "conditional")
@click.option("--robust", is_flag=True, help="Intervals that count the regression's own error.")
@_command.intervals
@_command.outputs
def nowcast(job: "Job", intervals: bool, level: float, robust: bool, **options: Any) -> None:
    """Estimate each unit in HISTORY for a later year, from the NATIONAL figure of that year.

    HISTORY has a series of years for each unit, and its last year sets the horizon.

    \b
      finecast nowcast regions.csv national.csv --population people.csv --plot regions.png
    """
    from finecast.cli._job import with_intervals

    if not intervals:
        job.warn_of_idle("without --intervals", "robust")
    if options["method"] == "proportional":
        job.warn_of_idle("on the proportional method", "lags", "total_variance")
    fit = fc.regional_nowcast(**_read(job, options))
    name = str(fit.target)
    table = (
        with_intervals(fit, level, name, robust=robust) if intervals else fit.values.to_frame(name)
    )

    def sheets() -> dict[str, Any]:
        details = fit.values.to_frame().assign(se=fit.values_se, latest=fit.latest)
        return {
            "details": details.assign(weight=fit.weights).rename_axis("unit"),
            "totals": fit.totals.rename_axis("region"),
            "coefficients": fit.coefficients,
        }

    job.deliver(table.rename_axis("unit"), fit.summary(), more_sheets=sheets, plot=fit.plot)


@_command.command("nowcast-backtest", "Replay the nowcast on years that are known by now.")
@_data
@_command.number("--horizon", 1, "The years by which the units lag behind the total.", int)
@click.option(
    "--lags",
    type=int,
    multiple=True,
    default=[1],
    metavar="N",
    help="A number of auxiliary years to try. Repeatable.  [default: 1]",
)
@click.option(
    "--target",
    "targets",
    type=int,
    multiple=True,
    metavar="YEAR",
    help="A year to estimate. Repeatable.  [default: all within reach]",
)
@_command.outputs
def nowcast_backtest(job: "Job", targets: tuple[int, ...], **options: Any) -> None:
    """Nowcast the past years of HISTORY, and rank the methods beside proportional growth.

    \b
      finecast nowcast-backtest regions.csv national.csv --lags 1 --lags 2 --plot errors.png
    """
    test = fc.regional.regional_backtest(targets=targets or None, **_read(job, options))
    job.deliver(
        test.table,
        test.summary(),
        sheet="ranking",
        more_sheets=lambda: {
            "rmse by year": test.rmse_by_year,
            "estimates": test.actual.to_frame().join(test.estimates),
        },
        plot=test.plot,
    )
