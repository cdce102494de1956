"""How often the 95% intervals of systems, models, nowcasts and provinces hold the truth."""

import argparse
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import finecast as fc
from benchmarks.page import between_markers
from benchmarks.spatial_coverage import (
    real_cross_sections,
    real_provinces,
    simulated_provinces,
    two_steps,
)
from finecast import statespace as ss
from finecast.accuracy._sources import SOURCES
from finecast_replications.longford import _data as italy

PAGE = Path(__file__).resolve().parent.parent / "docs" / "methods" / "coverage.md"
Z = 1.959964
SYSTEM_DRAWS, MODEL_DRAWS = 300, 60
EVERY = 8  # Of the real cases with one indicator, the state-space models take every eighth.

#: Casals, Jerez and Sotoca's model (5.3) of Spanish value added and its indicator.
SPAIN = ss.Varmax(
    ma=[np.eye(2), [[-1.48, 0.044], [-0.84, -0.78]], [[0.36, 0], [0, 0]]],
    d=2,
    covariance=[[0.06, 0.4], [0.4, 3.64]],
    names=["y", "x"],
)

Rows = Iterator[Sequence[object]]


def _inside(table: pd.DataFrame, truth: Any) -> np.ndarray:
    return np.abs(table["value"].to_numpy() - np.asarray(truth)) <= Z * table["se"].to_numpy()


def _system_shares(truth: pd.DataFrame, x: Any, with_total: bool, **options: Any) -> np.ndarray:
    """Coverage of values within the totals, of those a year after, of growth, and of that year."""
    years = fc.ta(truth)
    total = truth.sum(axis=1) if with_total else None
    fit = fc.di_fonzo(years[:-1], total, x, **options)
    values, growth = _inside(fit.aggregate(None), truth), _inside(fit.growth(), truth.pct_change())
    ahead = len(truth) // len(years)
    parts = values[:-ahead], values[-ahead:], growth[1:], _inside(fit.aggregate(), years)[-1]
    return np.array([part.mean() for part in parts])


def _simulated_system(rng: np.random.Generator, rho: Any, totals: int) -> tuple[pd.DataFrame, ...]:
    """Four series on random-walk indicators. Their shocks have sd 1 to 2, and correlate at 0.3."""
    n, burn = 4 * totals + 4, 200
    shocks = 0.7**0.5 * rng.normal(size=(n + burn, 4)) + 0.3**0.5 * rng.normal(size=(n + burn, 1))
    pairs = zip(np.broadcast_to(rho, 4), shocks.T * np.linspace(1, 2, 4)[:, None], strict=True)
    u = np.column_stack([lfilter([1], [1, -a], e) for a, e in pairs])[burn:]
    quarters = pd.period_range("1990Q1", periods=n, freq="Q")
    x = pd.DataFrame(100 + rng.normal(0.3, 1, (n, 4)).cumsum(axis=0), quarters, list("abcd"))
    return 50 + 2 * x + u, x


def simulated_systems() -> Rows:
    yield (
        "ρ",
        "Totals",
        "With `total`: values",
        "Next quarters",
        "Growth",
        "Next year",
        ("Without: values"),
        "Next quarters",
    )
    for rho in (0.1, 0.5, 0.8, 0.95, (0.1, 0.5, 0.8, 0.95)):
        for totals in (10, 20, 25) if rho == 0.95 else (10, 25):
            rng = np.random.default_rng(totals)
            systems = [_simulated_system(rng, rho, totals) for _ in range(SYSTEM_DRAWS)]
            under, free = (
                np.mean([_system_shares(y, x, known) for y, x in systems], axis=0)
                for known in (True, False)
            )
            yield "One of each" if np.ndim(rho) else str(rho), str(totals), *under, *free[:2]


def _source(name: str) -> pd.DataFrame:
    return SOURCES[name].read(*map(fc.datasets.path, SOURCES[name].files))


def _real_systems() -> Iterator[tuple[str, pd.DataFrame, Any]]:
    us = _source("macrodata")
    parts = us[["realcons", "realinv", "realgovt"]]
    yield "US spending, three parts, on disposable income", parts, us["realdpi"]
    jobs = fc.ta(_source("fred_md"), to="quarterly", conversion="average")
    sectors = jobs[["MANEMP", "USCONS", "USTPU", "USFIRE", "USGOVT"]]
    yield "US jobs, five sectors, on industrial production", sectors, jobs["INDPRO"]
    trade = fc.ta(_source("belgian_trade"), to="quarterly")
    exports = trade.filter(like="exp_").drop(columns="exp_all")
    exports = exports[exports.sum().nlargest(6).index]
    imports = trade[exports.columns.str.replace("exp_", "imp_")].set_axis(exports.columns, axis=1)
    yield "Belgian exports to six countries, unadjusted, on imports", exports, imports
    retail = fc.ta(_source("abs_retail"), to="quarterly").dropna(axis=1)
    groups = retail[["g41", "g42", "g43", "g09", "g45", "g46"]]  # They add up to all retail.
    yield "Australian retail, six groups, unadjusted, on their sum", groups, groups.sum(axis=1)


def real_systems() -> Rows:
    yield "System", "`error_model`", "Values", "Next quarters", "Growth", "Worst window's values"
    for title, table, x in _real_systems():
        years = fc.ta(table.dropna()).dropna().index.year
        windows = [slice(str(first), str(first + 15)) for first in years[:-15:2]]
        for model in ("var1-diagonal", "random-walk"):
            shares = np.array(
                [_system_shares(table.loc[w], x.loc[w], True, error_model=model) for w in windows]
            )
            yield f"{title} ({len(windows)})", model, *shares.mean(axis=0)[:3], shares[:, 0].min()


def _model_shares(fit: Any, truth: pd.Series) -> list[float]:
    """Coverage of the unknown values, by plain and by robust intervals, and of growth."""
    name, shares = fit.values.columns[0], []
    hidden = fit.values_se[name].to_numpy() > 0
    for robust in (False, True):
        band = fit.interval(robust=robust)
        shares.append(truth.between(band["lower"][name], band["upper"][name])[hidden].mean())
    growth = fit.growth().xs(name, axis=1, level=1)
    return [*shares, _inside(growth, truth.pct_change())[1:].mean()]


def _model_row(title: str, shares: list[list[float]]) -> Sequence[object]:
    return f"{title} ({len(shares)})", *np.mean(shares, axis=0), *np.min(shares, axis=0)[:2]


def state_space() -> Rows:
    yield "Data and model", "Values", "`robust=True`", "Growth", "Worst case", "Worst, robust"
    form = SPAIN.with_parameters(dict.fromkeys(SPAIN.parameters[lambda p: p != 0].index, ss.FREE))
    quarters = pd.period_range("1980Q1", periods=88, freq="Q")
    paths = [1e4 + SPAIN.simulate(88, seed=seed).set_axis(quarters) for seed in range(MODEL_DRAWS)]
    known = [_model_shares(ss.smooth(SPAIN, fc.ta(p["y"]), p["x"]), p["y"]) for p in paths]
    yield _model_row("22 years from Casals' model (5.3), true parameters", known)
    fits = [_model_shares(ss.fit(form, fc.ta(p["y"]), p["x"], starts=1), p["y"]) for p in paths]
    yield _model_row("The same, estimated", fits)

    joint = ss.Varmax.of_order(["y", "x"], order=(0, 1, 1), diagonal=True)
    by_source: dict[str, list[list[float]]] = {}
    for case in [case for case in fc.accuracy.cases() if case.indicators.shape[1] == 1][::EVERY]:
        data = case.totals.rename("y"), case.indicators.set_axis(["x"], axis=1)
        fit = ss.fit(joint, *data, conversion=case.conversion, starts=1)
        by_source.setdefault(case.source, []).append(_model_shares(fit, case.truth))
    for source, shares in by_source.items():
        yield _model_row(SOURCES[source].title, shares)


def nowcasts() -> Rows:
    yield "Units", "Years ahead", "`lags`", "Values", "`robust=True`", "Worst year", "Worst, robust"
    files = map(fc.datasets.path, (italy.POPULATION, italy.GDP_PER_HEAD, italy.VALUE_ADDED))
    regions, provinces = sorted(italy.read_accounts(*files), key=lambda own: own.values.shape[1])
    nationally = provinces.values, provinces.national, provinces.shares
    within = provinces.values, provinces.by_region().values, provinces.local_shares
    for title, data, horizon, groups in (
        ("20 regions", (regions.values, regions.national, regions.shares), 1, None),
        ("107 provinces", nationally, 2, None),
        ("107 provinces, within regions", within, 2, provinces.groups),
    ):
        for lags in (1, 2):
            options: dict[str, Any] = {"horizon": horizon, "lags": lags, "groups": groups}
            years = fc.regional.regional_backtest(*data, **options).rmse_by_year.index
            tests = [fc.regional.regional_backtest(*data, **options, targets=[y]) for y in years]
            shares = [[t.coverage(robust=way).item() for way in (False, True)] for t in tests]
            yield title, str(horizon), str(lags), *np.mean(shares, axis=0), *np.min(shares, axis=0)


SECTIONS: dict[str, Callable[[], Rows]] = {
    section.__name__: section
    for section in (
        simulated_systems,
        real_systems,
        state_space,
        nowcasts,
        simulated_provinces,
        two_steps,
        real_provinces,
        real_cross_sections,
    )
}


def markdown(rows: Rows) -> str:
    """A table whose first row is its header, with numbers as percentages."""
    header, *body = ([c if isinstance(c, str) else f"{c:.0%}" for c in row] for row in rows)
    lines = [f"| {' | '.join(row)} |" for row in (header, *body)]
    return "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]])


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.coverage", description=__doc__)
    parser.add_argument("section", nargs="*", help=f"{', '.join(SECTIONS)}; default: all")
    parser.add_argument("--docs", action="store_true", help="rewrite the tables of the manual")
    options = parser.parse_args()
    if unknown := set(options.section) - set(SECTIONS):
        parser.error(f"no section {', '.join(unknown)}: choose from {', '.join(SECTIONS)}")
    warnings.simplefilter("ignore", fc.FinecastWarning)  # Fits that warn are counted too.
    for name in options.section or SECTIONS:
        try:
            table = markdown(SECTIONS[name]())
        except fc.datasets.MissingData as error:
            print(f"Skipped {name}: {error}", file=sys.stderr)
            continue
        print(table, end="\n\n", flush=True)
        if options.docs:
            page = between_markers(PAGE.read_text("utf-8"), name, table)
            PAGE.write_text(page, "utf-8", newline="\n")


if __name__ == "__main__":
    main()
