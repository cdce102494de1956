"""`finecast spatial` on files of time series: a series for each region, and one for each unit."""

from collections.abc import Sequence
from typing import Any

import click
import pandas as pd

import finecast as fc
from finecast.cli._derived import Derived, side_by_side
from finecast.cli._job import Job, coefficients, statistics
from finecast.cli._units import for_units, has_periods
from finecast.errors import FinecastError
from finecast.files._inputs import Inputs
from finecast.files._source import Source

_STATISTICS = ("rho", "rho_se", "sigma2", "permanent_share", "autocorrelation", "df", "logl")


def is_by_period(inputs: Inputs, source: Source) -> bool:
    """Whether a file has a row for each of several periods, none of which was chosen."""
    try:
        table = inputs.all_columns(source)
    except FinecastError:  # Reading it in earnest will say why.
        return False
    return len(table) > 1 and has_periods(table) and "key" not in source.settings


def indicators(inputs: Inputs, sources: Sequence[Source]) -> tuple[dict[str, Any], pd.Index]:
    """A table of periods by units from each file, under its name, and the units of the first."""
    tables = {source.stem: inputs.series(source) for source in sources}
    if len(tables) < len(sources):
        raise click.ClickException("Each indicator is called after its file. Name them apart.")
    units = tables[sources[0].stem].columns
    return {s.stem: for_units(tables[s.stem].T, units, s).T for s in sources}, units


def run(
    job: Job,
    source: Source,
    totals: pd.DataFrame,
    totals_se: Source | None,
    total: Source | None,
    model: dict[str, Any],
    derived: Derived,
    level: float,
    intervals: bool,
) -> None:
    """Fit the panel, and deliver what was asked for."""
    inputs = job.inputs
    with job.compiling():
        if total:
            national, groups = inputs.one_series(total, "the total"), model["groups"]
            summed = {
                name: table.dropna().T.groupby(groups).sum().T
                for name, table in model["indicators"].items()
            }
            by_region = {
                region: pd.DataFrame({name: table[region] for name, table in summed.items()})
                for region in groups.unique()
            }
            with job.step("Splitting the regions in time: "):
                regions = fc.di_fonzo(totals, national, by_region)
            inputs.remarks.append("The regions were first split in time, as by di-fonzo.")
            totals, errors = regions.values, regions
        else:
            errors = _standard_errors(inputs, source, totals.columns, totals_se)
        fit = fc.spatial_chow_lin(totals, **model, totals_se=errors)
        band = fit.interval(level)
        full = side_by_side(
            {"value": fit.values, "se": fit.values_se, **{s: band[s] for s in ("lower", "upper")}}
        )
        job.deliver(
            derived.table(
                fit, level if intervals else None, lambda: full if intervals else fit.values
            ),
            fit.summary(),
            sheet=derived.sheet,
            more_sheets=lambda: {
                f"{100 * level:g}% interval": full,
                **derived.more_sheets(fit, level),
                "regions": fit.totals,
                "coefficients": coefficients(fit),
                "statistics": statistics(fit, *_STATISTICS, "max_gap"),
            },
            plot=lambda: fit.plot(level=level),
        )


def _standard_errors(
    inputs: Inputs, totals: Source, regions: pd.Index, given: Source | None
) -> Any:
    """Those of the file `given`, or else the columns "north / se" that the totals came with."""
    if given:
        return inputs.series(given)
    names = [f"{region} / se" for region in regions]
    table = inputs.series(totals, intervals=True)
    if not set(names) <= set(table.columns):
        return None
    inputs.remarks.append(f"The totals' standard errors are those in {totals.title}.")
    return table[names].set_axis(regions, axis=1)
