"""Section 7: industrial value added of Italy's four areas, Figures 4-7 and Table 9."""

from collections.abc import Mapping

import pandas as pd

import finecast as fc
from finecast.diagnostics import TurningPoints, bry_boschan
from finecast.multivariate import DiFonzoResult
from finecast.plots import COLORS, new_figure, time_axis
from finecast_replications.gerli_marini import _italy_data
from finecast_replications.gerli_marini._italy_data import AREAS, Inputs
from finecast_replications.harness import Printed, Run

_MODELS = {"DF": "white-noise", "GM": "var1-diagonal"}
_REACH = 12  # Quarters within which a turn can stand for a national one. Table 9's longest is 11.
_SUBSTITUTE = (
    "Computed on ARDECO's regional value added, national surveys and benchmarked industrial "
    "production, not on the authors' data."
)

Dated = Mapping[tuple[str, str], TurningPoints]  # By method and series; the total has no method.


def needs_data(printed: Printed) -> bool:
    """Whether a printed result comes from the Italian data."""
    return printed.table in ("9", "sec7") and printed["panel"] != "design"


def application(run: Run) -> None:
    """Disaggregate by DF and GM, and date the cycles of both."""
    if run.stand_in:
        data = _italy_data.stand_in()
    else:
        data = _italy_data.italy(*map(run.path, _italy_data.FILES))
    indicators = dict.fromkeys(data.annual.columns, data.indicators)
    fits = {
        method: fc.di_fonzo(data.annual, data.total, indicators, error_model=model, quiet=True)
        for method, model in _MODELS.items()
    }
    dated = {("", str(data.total.name)): bry_boschan(data.total)}
    for area in data.annual.columns:
        dated |= {(method, area): bry_boschan(fit.values[area]) for method, fit in fits.items()}

    _report_fits(run, fits)
    _report_turns(run, dated)
    _figures(run, data, dated)
    if not run.stand_in:
        _cells(run, fits["GM"], dated)


def printed_dates(run: Run) -> None:
    """What section 7 says that its own figures can decide."""
    published = run.published
    national = {p["statistic"]: p.text for p in published.select(table="9", series="Italy")}
    matches = {
        method: [
            p.text == national[p["statistic"]] for p in published.select(table="9", method=method)
        ]
        for method in _MODELS
    }
    run.finding(
        "In the printed Table 9, GM's turning points are the national ones more often than DF's.",
        f"GM has {sum(matches['GM'])} of the {len(matches['GM'])} national dates and DF "
        f"{sum(matches['DF'])}. This counts the paper's own dates.",
        holds=sum(matches["GM"]) > sum(matches["DF"]),
    )
    last = {
        m: published.one(table="9", method=m, series="South", statistic="peak_3") for m in _MODELS
    }
    lags = {m: _quarters(pd.Period(p.text), pd.Period(national["peak_3"])) for m, p in last.items()}
    run.claim(
        "The South's last peak lags Italy's by eleven quarters under DF, and by six under GM.",
        all(lags[m] == published.number(method=m, statistic="lag_last_peak") for m in _MODELS),
        f"The dates of Table 9 give {lags['DF']} quarters for DF and {lags['GM']} for GM.",
        where="section 7",
        basis="printed",
    )
    printed, years = published.one(statistic="annual_observations"), len(range(1986, 2005))
    miscount = run.erratum(
        "Section 7, the sample",
        f"1986 to 2004 is {years} years, not {printed.text}.",
        demonstrated=years != printed.value,
    )
    run.cell(printed, years, discrete=True, explained=miscount)


def _quarters(later: pd.Period, earlier: pd.Period) -> int:
    return int(later.ordinal - earlier.ordinal)


def _report_fits(run: Run, fits: Mapping[str, DiFonzoResult]) -> None:
    table = {}
    for method, fit in fits.items():
        own = fit.coefficients.unstack(sort=False)
        se = fit.se.unstack(sort=False)
        growth = 100 * fit.values.diff() / fit.values.shift().abs()
        table[method] = pd.DataFrame(
            {
                "a": fit.rho,
                "β, trend": own["trend"],
                "se, trend": se["trend"],
                "β, cycle": own["cycle"],
                "se, cycle": se["cycle"],
                "Sd of growth, %": growth.std(),
            }
        )
        run.golden({f"{method}, log-likelihood": fit.logl})
    gap = max(fit.max_gap for fit in fits.values())
    run.table(
        "The two fits",
        pd.concat(table, names=["Method", "Series"]),
        golden=True,
        note=" ".join(
            [
                "Each regression has a constant, and GM ties the moving average by eq. (3.17). "
                f"Both meet every total to within {max(gap, 1e-9):.0e}.",
                *fits["GM"].warnings,
            ]
        ),
    )


def _report_turns(run: Run, dated: Dated) -> None:
    national, *_ = dated.values()

    def shared(turns: TurningPoints) -> int:
        return int(
            turns.peaks.isin(national.peaks).sum() + turns.troughs.isin(national.troughs).sum()
        )

    rows = {
        f"{series} {method}".strip(): {
            "Turns": len(turns.table),
            "On a turn of the total": shared(turns),
            "Peaks": " ".join(map(str, turns.peaks)),
            "Troughs": " ".join(map(str, turns.troughs)),
        }
        for (method, series), turns in dated.items()
    }
    run.table(
        "Every turning point",
        pd.DataFrame.from_dict(rows, orient="index").rename_axis("Series"),
        golden=True,
        note="Bry-Boschan on levels: extremes within two quarters on either side, phases of at "
        "least two quarters and cycles of at least five.",
    )
    found = {m: [turns for (method, _), turns in dated.items() if method == m] for m in _MODELS}
    hits = {method: sum(map(shared, turns)) for method, turns in found.items()}
    counts = {method: sum(len(t.table) for t in turns) for method, turns in found.items()}
    run.claim(
        "GM's series follow the known cycles of the Italian regions more closely than DF's.",
        None,
        "The paper judges this by expert knowledge and on regional surveys, and we have neither. "
        f"Of the total's {len(national.table)} turns in each of {len(found['GM'])} series, GM has "
        f"{hits['GM']} and DF {hits['DF']}. They have {counts['GM'] - hits['GM']} and "
        f"{counts['DF'] - hits['DF']} other turns.",
        where="sections 7 and 8",
        basis="substitute",
        cause="data",
    )


def _figures(run: Run, data: Inputs, dated: Dated) -> None:
    for number, area in enumerate(data.annual.columns, 4):
        figure, (ax,) = new_figure(size=(8, 3.2))
        for method, color in (("DF", COLORS[1]), ("GM", COLORS[0])):
            turns = dated[method, area]
            series = turns.series
            ax.plot(time_axis(series.index), series, color=color, linewidth=1.2, label=method)
            for dates, marker in ((turns.peaks, "^"), (turns.troughs, "v")):
                ax.plot(time_axis(dates), series[dates], marker, color=color, markersize=5)
        ax.set_ylabel(data.unit)
        ax.legend(frameon=False, ncols=2)
        run.figure(f"Figure {number}. {area}", figure, note="Triangles mark peaks and troughs.")


def _counterpart(
    turns: TurningPoints, name: str, national: Mapping[str, pd.Period]
) -> pd.Period | None:
    """Of the turns that are nearest to the national turn `name`, the nearest; None if far off."""
    kind = name.partition("_")[0]
    rivals = [date for other, date in national.items() if other.startswith(kind)]

    def distance(date: pd.Period, anchor: pd.Period = national[name]) -> int:
        return abs(_quarters(date, anchor))

    candidates = [
        date
        for date in (turns.peaks if kind == "peak" else turns.troughs)
        if distance(date) <= min(_REACH, *(distance(date, rival) for rival in rivals))
    ]
    return min(candidates, key=distance, default=None)


def _cells(run: Run, gm: DiFonzoResult, dated: Dated) -> None:
    published = run.published
    national = {
        p["statistic"]: pd.Period(p.text) for p in published.select(table="9", series="Italy")
    }
    for printed in published.results(table="9"):
        ours = _counterpart(
            dated[printed["method"], printed["series"]], printed["statistic"], national
        )
        note = "" if ours else "We find no such turn near the national one."
        run.cell(printed, ours, substitute=_SUBSTITUTE, note=note)
    for area in AREAS:
        run.cell(
            published.one(statistic="a_quarterly", series=area),
            gm.rho[area],
            substitute=_SUBSTITUTE,
        )
    italy = _counterpart(dated["", "Italy"], "peak_3", national)
    for printed in published.results(statistic="lag_last_peak"):
        south = _counterpart(dated[printed["method"], "South"], "peak_3", national)
        run.cell(
            printed, _quarters(south, italy) if south and italy else None, substitute=_SUBSTITUTE
        )
