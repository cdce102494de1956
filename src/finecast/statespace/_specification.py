"""The six steps that lead from coarse data to a fine model: section 4.2 of Casals et al. (2009)."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from finecast._results import Result, Summary, critical_value
from finecast.core.aggregation import Aggregation
from finecast.core.arrays import Array
from finecast.diagnostics import Backtest, rolling_origin
from finecast.errors import FinecastError, listing, warn
from finecast.series.checks import check_count
from finecast.statespace._adjustment import Adjustment, adjust_indicator
from finecast.statespace._aggregation import Conversion, aggregate, conversions
from finecast.statespace._fit_result import StateSpaceFit
from finecast.statespace._fitting import estimate, named, warn_of_trouble
from finecast.statespace._model import Model, Varmax
from finecast.statespace._pruning import ROOT_LIMIT, Search
from finecast.statespace._sample import Data, Sample, read_sample

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False)
class Specification(Result):
    """The outcome of each of the six steps.

    Attributes:
        coarse_fit: Step 1, the model of `y` and the aggregated indicators.
        adjustments: Step 2, by indicator.
        candidate: Step 3, the fine model before pruning.
        candidate_fit: Its fit.
        pruning: Step 4, a row per test: of a whole MA matrix (`ma4`), then of single coefficients.
        form: The pruned model with its parameters free, ready for `fit` on later data.
        fit: Its fit, with the fine values.
        implied: Step 5, the coarse model that `fit` implies.
        comparison: Step 5.1, both coarse models' innovation covariances and impulse responses.
        implied_fit: Step 5.2, the coarse data filtered by `implied`; see its `residual_tests()`.
        backtest: Step 6, forecasts of the last totals by both models; None if `holdout` is 0.
    """

    coarse_fit: StateSpaceFit
    adjustments: dict[Hashable, Adjustment]
    candidate: Varmax
    candidate_fit: StateSpaceFit
    pruning: pd.DataFrame
    form: Varmax
    fit: StateSpaceFit
    implied: Varmax
    comparison: pd.DataFrame
    implied_fit: StateSpaceFit
    backtest: Backtest | None

    @property
    def values(self) -> pd.DataFrame:
        """The fine values of the final fit."""
        return self.fit.values

    @property
    def values_se(self) -> pd.DataFrame:
        """Their standard errors."""
        return self.fit.values_se

    @property
    def max_gap(self) -> float:
        """The largest absolute gap between the fine values and the data."""
        return self.fit.max_gap

    def interval(self, level: float = 0.95) -> pd.DataFrame:
        """Normal intervals for the fine values."""
        return self.fit.interval(level)

    def summary(self) -> Summary:
        """The six steps in order."""
        adjusted = [a.fit.model.equations() for a in self.adjustments.values()]
        actions = self.pruning["action"].value_counts()
        changes = ", ".join(f"{count} {action}" for action, count in actions.items()) or "no change"
        return Summary.of(
            "Specification of a fine model",
            f"1. Coarse model\n{self.coarse_fit.model.equations()}",
            "2. Adjustment\n" + ("\n".join(adjusted) or "None: the indicators are used as given."),
            f"3. Candidate\n{self.candidate.equations()}",
            f"4. Estimate ({changes}{'' if self.fit.converged else '; NOT CONVERGED'})\n"
            f"{self.fit.model.equations()}",
            f"5. The implied coarse model, and its residuals\n{self.implied.equations()}",
            self.implied_fit.residual_tests(),
            "6. Forecasts of the last totals" if self.backtest else None,
            self.backtest.table[["n", "bias", "rmse", "relative_rmse"]] if self.backtest else None,
        )

    def plot(self) -> "Figure":
        """The plot of the final fit."""
        return self.fit.plot()


def _coarse(sample: Sample, rules: list[str | None]) -> Sample:
    """All series as totals, at the coarse frequency."""
    totals, starts, stops = sample.totals.copy(), sample.edges[:-1], sample.edges[1:]
    for i, rule in enumerate(rules):
        if not sample.rules[i]:
            C = Aggregation.between(starts, stops, 1, sample.fine.n, str(rule))
            totals[:, i] = C(sample.values[:, i])
            if np.isnan(totals[:, i]).all():
                raise FinecastError(
                    f"{sample.names[i]!r} covers no coarse period in full. Extend it."
                )
    nothing, edges = np.full(totals.shape, np.nan), np.arange(len(totals) + 1)
    return replace(
        sample,
        rules=tuple(rules),
        values=nothing,
        totals=totals,
        inputs=nothing[:, :0].copy(),
        fine=sample.coarse,
        edges=edges,
    )


def _adjusted(sample: Sample, adjust: Any) -> tuple[Sample, dict[Hashable, Adjustment]]:
    indicators = [name for name, rule in zip(sample.names, sample.rules, strict=True) if not rule]
    if np.isscalar(adjust) and adjust in (0, 1):
        adjust = {name: {} for name in indicators if adjust}
    if not isinstance(adjust, Mapping) or not all(
        name in indicators and isinstance(options, Mapping) for name, options in adjust.items()
    ):
        raise FinecastError(
            "`adjust` must be True, False, or {indicator: options of adjust_indicator}, with "
            f"indicators among: {listing(indicators)}."
        )
    values, adjustments = sample.values.copy(), {}
    for name, options in adjust.items():
        i = sample.names.index(name)
        known = np.flatnonzero(~np.isnan(values[:, i]))
        span = slice(known[0], known[-1] + 1)
        series = pd.Series(values[span, i], sample.fine.index[span], name=name)
        try:
            adjustments[name] = adjust_indicator(series, **options)
        except TypeError as error:
            raise FinecastError(f"Check the options in `adjust` for {name!r}: {error}.") from None
        values[span, i] = adjustments[name].values.to_numpy()
    return replace(sample, values=values), adjustments


def _looks_seasonal(values: Array, ratio: int) -> bool:
    """Whether the mean change differs by season, by an F test at 0.01%."""
    changes = pd.Series(np.diff(values)).dropna()
    seasons = changes.groupby(changes.index % ratio)
    means, df = seasons.transform("mean"), (seasons.ngroups - 1, len(changes) - seasons.ngroups)
    between, within = ((means - changes.mean()) ** 2).sum(), ((changes - means) ** 2).sum()
    return bool(min(df) > 0 and within > 0 and fdtrc(*df, between * df[1] / within / df[0]) < 1e-4)


def _comparison(fitted: Model, implied: Model, names: tuple[Hashable, ...]) -> pd.DataFrame:
    def figures(model: Model) -> np.ndarray:
        return np.r_[model.innovations().Q.ravel(), model.impulse_responses(lags=2)[1:].ravel()]

    levels = [["covariance", "response at lag 1", "response at lag 2"], names, names]
    index = pd.MultiIndex.from_product(levels, names=["quantity", "series", "shock"])  # type: ignore[arg-type]
    return pd.DataFrame({"coarse model": figures(fitted), "implied": figures(implied)}, index)


def _until(sample: Sample, totals: int, fine: int) -> Sample:
    """Blank the totals from coarse period `totals` on, and the fine values from `fine` on."""
    low, high = sample.totals.copy(), sample.values.copy()
    low[totals:], high[sample.edges[fine] :] = np.nan, np.nan
    return replace(sample, totals=low, values=high)


def _backtest(
    search: Search, coarse: Sample, form: Model, fit: StateSpaceFit, holdout: int
) -> Backtest:
    """Refit both models at each origin, starting from their full-sample estimates."""
    sample, index = search.sample, search.sample.coarse.index
    targets = [sample.names[i] for i in sample.aggregated]
    history = pd.DataFrame(sample.totals[:, sample.aggregated], index, targets)
    known = history.dropna().index
    refitted: dict[int, StateSpaceFit] = {}

    def pick(result: StateSpaceFit, row: int) -> Any:
        forecast = result.totals.iloc[row][targets]
        return forecast if len(targets) > 1 else forecast.iloc[0]

    def coarse_model(past: Any, target: Any) -> Any:
        row = len(past)
        return pick(estimate(form, _until(coarse, row, row), fit.model, root_limit=ROOT_LIMIT), row)

    def fine_model(past: Any, target: Any) -> Any:
        row = len(past)
        if row not in refitted:
            data, start = _until(sample, row, row), search.fit.model
            refitted[row] = estimate(search.form, data, start, root_limit=ROOT_LIMIT)
        return pick(refitted[row], row)

    def with_indicators(past: Any, target: Any) -> Any:
        fine_model(past, target)
        row = len(past)
        return pick(estimate(refitted[row].model, _until(sample, row, row + 1)), row)

    methods = {"coarse model": coarse_model, "fine model": fine_model}
    if len(targets) < len(sample.names):
        methods["fine model, given the period's indicators"] = with_indicators
    actual = history if len(targets) > 1 else history.iloc[:, 0]
    return rolling_origin(actual, methods, targets=known[-holdout:], baseline="coarse model")


def _coarse_step(
    coarse: Sample, model: Varmax | None, order: Any, level: float, starts: int, seed: int
) -> Search:
    if model is not None and not (isinstance(model, Varmax) and model.period is None):
        raise FinecastError("`coarse_model` must be a Varmax without seasonal terms.")
    form = model or Varmax.of_order(coarse.names, order=order)
    if coarse.matching(form).names != coarse.names:
        raise FinecastError(f"Order the series of `coarse_model` as: {listing(coarse.names)}.")
    form = named(form, coarse)  # type: ignore[assignment]
    fit = estimate(form, coarse, (), starts, seed, root_limit=ROOT_LIMIT)
    search = Search(form, fit, coarse, level)
    if model is None:
        search.prune()
    warn_of_trouble(search.fit, "The coarse model of step 1")
    return search


def specify(
    y: Data,
    indicators: Data | None = None,
    *,
    conversion: Conversion = "sum",
    indicator_conversion: Conversion = "average",
    to: str | int | None = None,
    order: tuple[int, Any, int] = (0, 2, 1),
    coarse_model: Varmax | None = None,
    adjust: bool | Mapping[Hashable, Mapping[str, Any]] = False,
    ma_order: int | None = None,
    diagonal: bool = False,
    level: float = 0.95,
    holdout: int = 3,
    horizon: int = 0,
    starts: int = 4,
    seed: int = 0,
) -> Specification:
    """Build a fine VARMA model that is consistent with a model of the coarse data.

    The steps: (1) model the coarse data; (2) adjust the indicators; (3) give the fine model the
    coarse AR order and differences, and an MA part; (4) estimate and prune; (5) aggregate the
    result and check it against step 1; (6) compare forecasts. Inspect each, then adapt and rerun.

    Args:
        y: The coarse series, one or several.
        indicators: The fine series.
        conversion: How the fine values of `y` make its totals.
        indicator_conversion: How the indicators are aggregated for steps 1 and 5.
        to: The fine frequency, if there are no indicators; for plain arrays, the ratio.
        order: The (p, d, q) of the coarse model, which is then pruned. If in doubt about d,
            difference more. There is no constant, so trending series need d = 2.
        coarse_model: A model for step 1 instead, fitted as it stands.
        adjust: Whether to pass the indicators through `adjust_indicator`, or its options by
            indicator. Seasonal indicators need it.
        ma_order: The MA order of step 3; by default that of the coarse model, and at least 1. The
            paper allows up to the coarse model's number of states, but totals seldom determine
            so many terms: the search is then slow, and the fine values are often worse.
        diagonal: Start from diagonal MA matrices and add the significant other terms (section 4.3).
        level: The confidence level of the tests that drop and add coefficients.
        holdout: The number of last totals to forecast in step 6.
        horizon: Coarse periods to forecast beyond the data.
        starts: The number of starting points of the first fit of each model.
        seed: Seeds the random starting points.

    Examples:
        >>> import numpy as np
        >>> import finecast as fc
        >>> from finecast import statespace as ss
        >>> gdp, consumption = fc.datasets.example()
        >>> spec = ss.specify(gdp["1989":], consumption["1989":], holdout=1, starts=1)
        >>> np.allclose(fc.ta(spec.values["gdp"])[:"2008"], gdp["1989":])
        True

    References:
        Casals, Jerez and Sotoca (2009), the six steps of section 4.2.
    """
    sample = read_sample(y, indicators, None, conversion, to, 0, horizon)
    critical_value(level)  # It checks the level.
    starts, seed = check_count("starts", starts), check_count("seed", seed, minimum=0)
    holdout = check_count("holdout", holdout, minimum=0)
    names, k = sample.names, len(sample.aggregated)
    ma_order = None if ma_order is None else check_count("ma_order", ma_order, minimum=0)
    if (sample.ratio or 1) < 2:
        raise FinecastError(
            "Each coarse period must hold the same number of fine ones, two or more. Pass finer "
            "`indicators` or `to`; for uneven calendars, write the model yourself and use `fit`."
        )
    rules = [*sample.rules[:k], *conversions(indicator_conversion, names[k:])]
    if not all(rules):
        raise FinecastError("Each indicator needs a conversion: sum, average, first or last.")

    known = int((~np.isnan(sample.totals[:, :k])).all(axis=1).sum())
    if holdout > known // 2:
        raise FinecastError(f"`holdout` may be at most half of the {known} totals. Lower it.")

    raw = _coarse(sample, rules)
    sample, adjustments = _adjusted(sample, adjust)
    for name, column in zip(names[k:], sample.values.T[k:], strict=True):
        if name not in adjustments and _looks_seasonal(column, sample.ratio or 1):
            warn(
                f"The indicator {name!r} looks seasonal, which the fine model cannot describe. "
                "Pass adjust=True, or use an adjusted series."
            )
    first = _coarse_step(raw, coarse_model, order, level, starts, seed)
    low = first.fit.model
    p, q = (int(np.flatnonzero(part.any(axis=(1, 2))).max()) for part in (low.ar, low.ma))
    q = max(q, 1) if ma_order is None else ma_order
    candidate = Varmax.of_order(names, order=(p, low.d, q), diagonal=diagonal)
    candidate_fit = estimate(candidate, sample, (), starts, seed, root_limit=ROOT_LIMIT)
    search = Search(candidate, candidate_fit, sample, level)
    search.shorten()
    search.prune()
    if diagonal:
        moving = [c for c in candidate._parameters() if c.kind == "ma"]
        last = max((c.place[0] for c in moving if c.name in search.form.free), default=1)
        search.overfit([c.name for c in moving if c.row != c.column and c.place[0] <= last])
        search.prune()
    warn_of_trouble(search.fit, "The fine model of step 4")
    if search.fit.ma_root > ROOT_LIMIT:
        warn(
            "The fine model of step 4 presses far beyond the invertibility boundary. It probably "
            "has more MA terms than the totals determine, and then its fine values are worse than "
            "their standard errors say. Lower `ma_order`."
        )
    implied = aggregate(search.fit.model, ratio=sample.ratio or 1, conversion=rules).varmax()
    return Specification(
        coarse_fit=first.fit,
        adjustments=adjustments,
        candidate=candidate,
        candidate_fit=candidate_fit,
        pruning=search.table(),
        form=search.form,  # type: ignore[arg-type]
        fit=search.fit,
        implied=implied,
        comparison=_comparison(low, implied, names),
        implied_fit=estimate(implied, _coarse(sample, rules)),
        backtest=_backtest(search, raw, first.form, first.fit, holdout) if holdout else None,
    )
