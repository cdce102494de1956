"""The commands that split regions into units: `spatial` and `spatial-growth`."""

from typing import TYPE_CHECKING, Any

import click

import finecast as fc
from finecast.cli import _command, _derived
from finecast.cli._sources import FILE, FILE_OR_COLUMN
from finecast.files._source import Source

if TYPE_CHECKING:
    import pandas as pd

    from finecast.cli._job import Job

_EPILOG = """\b
Files are CSV, TSV or Excel, with a row per region or unit. Add choices to a name after ::
  gdp.csv::2004                     a column
  jobs.csv::year==2004::code==ES*   the rows with these labels (* and ? are wildcards)
  ::population                      in an option, a column of the first UNITS file
`finecast read --help` lists them all; `finecast read --units FILE` shows how a file is read."""

_model = _command.group_of(
    click.argument("units", type=FILE, nargs=-1, required=True),
    click.option(
        "--groups",
        type=FILE_OR_COLUMN,
        help="Each unit's region.  [default: the column of UNITS that holds regions, or else the "
        "region that the unit's code starts with]",
    ),
    click.option(
        "--variance-weights",
        type=FILE_OR_COLUMN,
        help="A measure of size, to which the errors' variances are proportional.",
    ),
    click.option("--spatial-weights", type=FILE, help="The matrix W, unit by unit."),
    click.option(
        "--coordinates",
        type=FILE_OR_COLUMN,
        help="Build W from two columns, or from GeoJSON points. Weights fall with distance.",
    ),
    _command.number("--power", None, "How fast they fall.  [default: 1]"),
    _command.number("--cutoff", None, "The greatest distance of neighbours, in km on a globe."),
    _command.number("--neighbours", None, "Instead, equal weights on so many nearest units.", int),
    _command.number("--rho", None, "The spatial lag's coefficient.  [default: estimated]"),
    click.option(
        "--rho-bounds", type=float, nargs=2, default=(-1.0, 1.0), metavar="X X", help="Its range."
    ),
    _command.intercept,
    click.option(
        "--outlier",
        "outliers",
        multiple=True,
        metavar="REGION",
        help="A region that gets a dummy. Repeatable.",
    ),
)


def _read_model(
    job: "Job",
    sources: tuple[Source, ...],
    regions: "pd.Index",
    options: dict[str, Any],
    panel: bool = False,
) -> dict[str, Any]:
    """The options with their files read, and `indicators`."""
    from finecast.cli import _panels, _units

    main, inputs, options = sources[0], job.inputs, dict(options)
    groups, sizes, places = (
        (source := options.pop(name)) and source.within(main)
        for name in ("groups", "variance_weights", "coordinates")
    )
    distance = {
        k: v for k in ("power", "cutoff", "neighbours") if (v := options.pop(k)) is not None
    }
    if places and options["spatial_weights"]:
        raise click.UsageError("Give --spatial-weights or --coordinates, not both.")
    if not (places or options["spatial_weights"]):
        job.warn_of_idle("without spatial weights", "rho_bounds")
    if distance and not places:
        raise click.UsageError(f"--{next(iter(distance))} goes with --coordinates.")
    if "neighbours" in distance and len(distance) > 1:
        raise click.UsageError("--neighbours takes neither --power nor --cutoff.")

    if panel:
        options["indicators"], units = _panels.indicators(inputs, sources)
    else:
        table = _units.indicators(inputs, sources, [groups, places])
        options["indicators"], units = table if table.shape[1] else None, table.index
    options["groups"] = _units.regions_of(inputs, groups, units, regions, None if panel else main)
    if sizes and panel and _panels.is_by_period(inputs, sizes):
        options["variance_weights"] = _units.for_units(inputs.series(sizes).T, units, sizes).mean(
            axis=1
        )
        inputs.remarks.append(f"The variance weights are the means over time of {sizes.title}.")
    elif sizes:
        column = _units.one_amount(inputs, sizes, "the variance weights").to_frame()
        options["variance_weights"] = _units.for_units(column, units, sizes).iloc[:, 0]
    if places:
        points = _units.coordinates(inputs, places, units)
        if "neighbours" in distance:
            options["spatial_weights"] = fc.spatial.nearest_neighbour_weights(points, **distance)
        else:
            options["spatial_weights"] = fc.spatial.inverse_distance_weights(points, **distance)
    elif options["spatial_weights"]:
        options["spatial_weights"] = _units.amounts(inputs, options["spatial_weights"])
    return options


def _deliver(
    job: "Job",
    fit: Any,
    name: str,
    intervals: bool,
    level: float,
    derived: _derived.Derived,
    **more: Any,
) -> None:
    from finecast.cli._job import coefficients, statistics, with_intervals

    full = with_intervals(fit, level, name).rename_axis("unit")
    scalars = statistics(fit, "base", "rho_se", "sigma2", "df", "logl", "max_gap")
    for equation, rho in [("", fit.rho)] if isinstance(fit.rho, float) else fit.rho.items():
        scalars[f"rho {equation}".strip()] = rho
    job.deliver(
        derived.table(
            fit, level if intervals else None, lambda: full if intervals else full.iloc[:, :1]
        ).rename_axis("unit"),
        fit.summary(),
        sheet=derived.sheet,
        more_sheets=lambda: {
            f"{100 * level:g}% interval": full,
            "details": fit.groups.rename_axis("unit").to_frame("region").assign(**more),
            "coefficients": coefficients(fit),
            "statistics": scalars,
        },
        plot=fit.plot,
    )


@_command.command("spatial", "Split regional totals among their provinces.", _EPILOG)
@click.argument("totals", type=FILE)
@_model
@click.option("--totals-se", type=FILE, help="The standard errors of totals that are estimates.")
@click.option(
    "--panel",
    is_flag=True,
    help="Read TOTALS and UNITS as time series.  [default: if both have a row per period]",
)
@click.option(
    "--total",
    type=FILE,
    help="A national series. With it, TOTALS are first split in time, as by di-fonzo.",
)
@click.option(
    "--common-scale/--no-common-scale",
    default=None,
    help="Whether a panel's units share a factor, such as prices.  [default: by likelihood]",
)
@_derived.sums
@_derived.sum_of
@_derived.draws
@_command.intervals
@_command.outputs
def spatial(
    job: "Job",
    totals: Source,
    units: tuple[Source, ...],
    totals_se: Source | None,
    panel: bool,
    total: Source | None,
    intervals: bool,
    level: float,
    **options: Any,
) -> None:
    """Split the regions' TOTALS among their UNITS, by spatial Chow-Lin.

    The columns of numbers in UNITS are the indicators, unless some are chosen with ::. The first
    UNITS file says which units there are. In a panel, each UNITS file is one indicator, with a
    series for each unit.

    \b
      finecast spatial gdp.csv provinces.csv::jobs --variance-weights ::jobs --no-intercept
      finecast spatial gdp.csv provinces.csv::jobs --coordinates ::lon::lat --neighbours 5
      finecast spatial annual.csv jobs.csv --total national.csv --growth 4 --intervals
    """
    from finecast.cli import _panels
    from finecast.cli._units import one_amount

    derived, inputs = _derived.Derived.take(options), job.inputs
    if total and totals_se:
        raise click.UsageError("Give --total or --totals-se, not both.")
    if panel or total or all(_panels.is_by_period(inputs, s) for s in (totals, units[0])):
        table = inputs.series(totals)
        model = _read_model(job, units, table.columns, options, panel=True)
        _panels.run(job, totals, table, totals_se, total, model, derived, level, intervals)
        return
    if derived.aggregate is not None or derived.lag is not None or derived.sum_of:
        raise click.UsageError(
            "--aggregate, --growth and --sum-of need a panel: files with a row per period."
        )
    known = one_amount(inputs, totals, "the totals")
    se = totals_se and one_amount(inputs, totals_se, "the totals' standard errors")
    fit = fc.spatial_chow_lin(known, **_read_model(job, units, known.index, options), totals_se=se)
    details = {"no_gain": fit.preliminary, "gain": fit.gain}
    _deliver(job, fit, str(known.name), intervals, level, derived, **details)


@_command.command("spatial-growth", "Estimate provinces' growth from regional totals.", _EPILOG)
@click.argument("before", type=FILE)
@click.argument("after", type=FILE)
@_model
@click.option(
    "--change-indicators",
    type=FILE_OR_COLUMN,
    multiple=True,
    help="The indicators of the change. Repeatable.  [default: those of the level]",
)
@_command.choice("--covariance", ("full", "diagonal"), "Of the two equations' errors.", "full")
@_command.choice("--base", ("start", "end"), "The level that divides the change.", "start")
@click.option("--bayes", is_flag=True, help="Sample the posterior, instead of feasible GLS.")
@_command.number("--draws", None, "With --bayes, draws per chain.  [default: 2500]", int)
@_command.number("--chains", None, "With --bayes, chains.  [default: 4]", int)
@_command.number("--seed", None, "The seed of --bayes (default: 0) and of --sample.", int)
@click.option("--sample", type=int, metavar="N", help="Give N joint draws instead.")
@_command.number("--jobs", None, "With --bayes, worker processes.  [default: 1]", int)
@_command.intervals
@_command.outputs
def spatial_growth(
    job: "Job",
    before: Source,
    after: Source,
    units: tuple[Source, ...],
    change_indicators: tuple[Source, ...],
    bayes: bool,
    intervals: bool,
    level: float,
    **options: Any,
) -> None:
    """Estimate the growth of UNITS from their regions' totals BEFORE and AFTER.

    The columns of numbers in UNITS are the indicators of the level at the end. Growth rates are
    fractions: 0.05 is 5%.

    \b
      finecast spatial-growth gdp.csv::2023 gdp.csv::2024 provinces.csv::jobs \\
          --change-indicators ::new_jobs --variance-weights ::jobs --no-intercept
    """
    from finecast.cli import _units

    derived = _derived.Derived(draws=options.pop("sample"), seed=options["seed"])
    if derived.draws is not None and not bayes:
        options["seed"] = None
    sampler = ("draws", "chains", "seed", "jobs")
    sampling = {name: value for name in sampler if (value := options.pop(name)) is not None}
    if sampling and not bayes:
        raise click.UsageError(f"--{next(iter(sampling))} goes with --bayes.")
    start, end = (_units.one_amount(job.inputs, s, "the totals") for s in (before, after))
    model = _read_model(job, units, end.index, options)
    if change_indicators:
        sources = [source.within(units[0]) for source in change_indicators]
        model["change_indicators"] = _units.indicators(
            job.inputs, sources, [], model["groups"].index
        )
    if bayes:
        with job.compiling():
            fit: Any = fc.spatial.spatial_growth_bayes(start, end, **model, **sampling)
    else:
        fit = fc.spatial.spatial_growth(start, end, **model)
    details = {"region_growth": fit.baseline, "change": fit.change, "level_at_end": fit.level}
    _deliver(job, fit, "growth", intervals, level, derived, **details)
