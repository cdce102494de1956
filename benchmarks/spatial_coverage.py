"""The spatial rows of `benchmarks.coverage`. Units that are a whole region do not count."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import t as student

import finecast as fc
from finecast_replications.longford import _data as italy
from finecast_replications.polasek import _data as spain

DRAWS, QUARTERS = 40, 24
SIZES = (4, 1, 3, 6, 2, 5, 3)
HEADER = ("Each period alone: levels", "Panel: levels", "Growth")

Rows = Iterator[Sequence[object]]


def _scores(truth: pd.DataFrame, x: pd.DataFrame, groups: pd.Series, **model: Any) -> list[float]:
    """The coverages of `HEADER`; the panel's squared error, and that of a fit for each period."""
    totals, shared = truth.T.groupby(groups).sum().T, groups.duplicated(keep=False).to_numpy()
    panel = fc.spatial_chow_lin(totals, x, groups, **model)
    alone = [fc.spatial_chow_lin(totals.loc[t], x.loc[t], groups, **model) for t in truth.index]
    values, se = (np.array([getattr(f, name) for f in alone]) for name in ("values", "values_se"))
    y, growth = truth.to_numpy(), panel.growth()[1:]

    def held(error: Any, se: Any, df: float) -> float:
        return float(np.mean((np.abs(error) <= student.ppf(0.975, df) * np.array(se))[:, shared]))

    errors = panel.values.to_numpy() - y, values - y
    return [
        held(errors[1], se, alone[0].df),
        held(errors[0], panel.values_se, panel.df),
        held(growth["value"].to_numpy() - (y[1:] / y[:-1] - 1), growth["se"], panel.df),
        *(float(np.mean(error**2)) for error in errors),
    ]


def _row(scores: Any) -> list[object]:
    *shares, pooled, alone = scores
    return [*shares, f"{np.sqrt(pooled / alone):.2f}"]


def simulated_provinces() -> Rows:
    yield "Permanent share κ", "Autocorrelation φ", *HEADER, "Panel's RMSE over the other's"
    groups = pd.Series(np.repeat(np.arange(len(SIZES)), SIZES)).add_prefix("u")
    index = pd.period_range("2000Q1", periods=QUARTERS, freq="Q")
    lags = np.abs(np.subtract.outer(np.arange(QUARTERS), np.arange(QUARTERS)))
    for kappa, phi in ((0, 0), (0, 0.9), (0.5, 0.5), (0.95, 0.5)):
        rng, scores = np.random.default_rng(1), []
        root = np.linalg.cholesky(kappa + (1 - kappa) * phi**lags)
        for _ in range(DRAWS):
            walks = rng.normal(0, 2, (QUARTERS, len(groups))).cumsum(axis=0)
            x = pd.DataFrame(rng.uniform(100, 300, len(groups)) + walks, index, groups.index)
            scores.append(_scores(20 + 2 * x + root @ rng.normal(0, 10, x.shape), x, groups))
        yield str(kappa), str(phi), *_row(np.mean(scores, axis=0))


def _countries() -> Iterator[tuple[str, pd.DataFrame, pd.DataFrame, pd.Series]]:
    es = spain.read_accounts(*map(fc.datasets.path, spain.FILES))
    yield "Spain, 2000-04, on jobs", es.gdp.T, es.employment.T, es.groups
    files = map(fc.datasets.path, (italy.POPULATION, italy.GDP_PER_HEAD, italy.VALUE_ADDED))
    it = italy.read_accounts(*files)[1]
    yield "Italy, 1995-2009, on population", it.values * it.population, it.population, it.groups


def real_provinces() -> Rows:
    yield "Provinces' GDP", "Variance weights", *HEADER, "Panel's RMSE over the other's"
    for title, truth, x, groups in _countries():
        for name, power in (("None", 0), ("Size", 1), ("Size squared", 2)):
            model = {"variance_weights": x.mean() ** power, "intercept": False} if power else {}
            yield title, name, *_row(_scores(truth, x, groups, **model))


def _held(fit: Any, truth: pd.Series) -> float:
    band = fit.interval()
    return float(truth.between(band["lower"], band["upper"])[fit.values_se > 0].mean())


def real_cross_sections() -> Rows:
    yield "Spain's provinces", "Levels", "`spatial_growth`", "Worst year", "Bayesian", "Worst year"
    es = spain.read_accounts(*map(fc.datasets.path, spain.FILES))
    distances = fc.spatial.inverse_distance_weights(es.points)
    for title, lagged, power in (
        ("No weights", False, 0),
        ("Inverse distances", True, 0),
        ("Variance weights: size", False, 1),
        ("Variance weights: size squared", False, 2),
    ):
        shares = []
        for year in spain.YEARS[1:]:
            jobs, start, end = es.employment[year], es.gdp[year - 1], es.gdp[year]
            data = start.groupby(es.groups).sum(), end.groupby(es.groups).sum(), jobs, es.groups
            model: dict[str, Any] = {
                "spatial_weights": distances if lagged else None,
                "variance_weights": jobs**power,
                "intercept": not power,
            }
            levels = fc.spatial_chow_lin(*data[1:], **model)
            model["change_indicators"] = es.sample(year - 1, year).change_indicators
            rates = (
                fc.spatial.spatial_growth(*data, **model),
                fc.spatial.spatial_growth_bayes(*data, **model, grid=30, draws=500, progress=False),
            )
            shares.append([_held(levels, end), *(_held(fit, end / start - 1) for fit in rates)])
        mean, worst = np.mean(shares, axis=0), np.min(shares, axis=0)
        yield title, mean[0], mean[1], worst[1], mean[2], worst[2]


def two_steps() -> Rows:
    yield "`totals_se`", "Levels", "Quarterly growth", "Lone province: levels", "Its growth"
    groups = pd.Series(np.repeat(np.arange(len(SIZES)), SIZES)).add_prefix("u")
    index, alone = pd.period_range("2000Q1", periods=60, freq="Q"), ~groups.duplicated(keep=False)
    root = np.linalg.cholesky(0.5 + 0.5 * 0.5 ** np.abs(np.subtract.outer(*[np.arange(60)] * 2)))
    rng, shares = np.random.default_rng(1), []
    for _ in range(DRAWS):
        walks = rng.normal(0, 2, (len(index), len(groups))).cumsum(axis=0)
        x = pd.DataFrame(rng.uniform(100, 300, len(groups)) + walks, index, groups.index)
        y = 20 + 2 * x + root @ rng.normal(0, 10, x.shape)
        annual, by_region = fc.ta(y.T.groupby(groups).sum().T), x.T.groupby(groups).sum().T
        regions = fc.di_fonzo(annual, y.sum(axis=1), by_region)
        for errors in (None, regions.values_se, regions):
            fit = fc.spatial_chow_lin(regions.values, x, groups, totals_se=errors)
            pairs = (fit.aggregate(None), y), (fit.growth()[1:], y.pct_change()[1:])
            half = student.ppf(0.975, fit.df)
            held = [((f["value"] - true).abs() <= half * f["se"]).mean() for f, true in pairs]
            shares.append([own[units].mean() for units in (~alone, alone) for own in held])
    means = np.reshape(shares, (DRAWS, 3, 4)).mean(axis=0)
    for title, row in zip(("None", "The table `values_se`", "The fit"), means, strict=True):
        yield title, *row
