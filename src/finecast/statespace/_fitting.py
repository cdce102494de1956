"""Maximum likelihood and smoothing on mixed-frequency data."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from finecast.core.arrays import Array
from finecast.errors import FinecastError, listing, warn
from finecast.series.checks import check_count
from finecast.statespace import _checks
from finecast.statespace._aggregation import Conversion
from finecast.statespace._estimation import Maximum, maximise
from finecast.statespace._fit_result import StateSpaceFit
from finecast.statespace._likelihood import Likelihood
from finecast.statespace._model import Model, check_model
from finecast.statespace._sample import Data, Sample, read_sample

Initial: TypeAlias = Model | Mapping[str, float] | pd.Series


def _gaps(sample: Sample, values: Array) -> Array:
    """How far each series' smoothed fine values are from its data, by plain addition."""
    gaps = np.nan_to_num(np.abs(values - sample.values)).max(axis=0)
    for i in sample.aggregated:
        rows, _, counts = sample.place(i)
        sums = np.add.reduceat(values[: sample.edges[-1], i], sample.edges[:-1]) / counts
        found = sums if i in sample.summed else values[rows, i]
        gaps[i] = np.nan_to_num(np.abs(found - sample.totals[:, i])).max()
    return gaps


def _result(likelihood: Likelihood, found: Maximum) -> StateSpaceFit:
    sample, run = likelihood.sample, likelihood.filtered(found.x, store=True)
    assert run is not None
    m, (mean, variance, blurred), errors = len(sample.names), run.smoothed(), run.residuals()
    gaps = _gaps(sample, mean[:, :m])
    gap = float(gaps.max())
    if not (np.isfinite(mean).all() and (gaps <= 1e-6 * sample.levels).all()):
        raise FinecastError(
            f"The smoothed values miss the data by {gap:.3g}: the model is all but singular. "
            "Drop a series that repeats the others, or give each a shock of its own."
        )
    np.copyto(mean, sample.outputs, where=~np.isnan(sample.outputs))
    se = np.sqrt(variance, out=variance)
    totals, totals_se = {}, {}
    for i in sample.aggregated:
        rows, output, counts = sample.place(i)
        known, name = sample.totals[:, i], sample.names[i]
        totals[name] = np.where(np.isnan(known), mean[rows, output] / counts, known)
        totals_se[name], errors[:, i] = se[rows, output] / counts, errors[:, output]

    def fine(array: Array) -> pd.DataFrame:
        return pd.DataFrame(array[:, :m], sample.fine.index, list(sample.names))

    model = likelihood.model_at(found.x)
    free = [p.name for p in likelihood.betas + likelihood.searched]
    return StateSpaceFit(
        model=model,
        values=fine(mean),
        values_se=fine(se),
        totals=pd.DataFrame(totals, sample.coarse.index),
        totals_se=pd.DataFrame(totals_se, sample.coarse.index),
        max_gap=gap,
        coefficients=model.parameters[free].rename("estimate"),
        vcov=pd.DataFrame(found.covariance, free, free),
        logl=run.logl(likelihood.filter.observations),
        nobs=likelihood.filter.observations - run.diffuse,
        converged=found.converged,
        starts=found.starts,
        ma_root=float(model._ma_root()),
        residuals=fine(errors),
        _sample=sample,
        _likelihood=likelihood,
        _maximum=found,
        _blurred=np.flatnonzero(blurred[:, :m].any(axis=1)),
    )


def named(model: Model, sample: Sample) -> Model:
    """The model under the names of the data, which must be in its order."""
    return replace(model, names=sample.names, input_names=sample.input_names)  # type: ignore[type-var]


def _starting_values(initial: Any, given: Model, model: Model) -> list[dict[str, float]]:
    """Each set of values under the names that the data give to the parameters."""
    renamed = dict(zip(given.parameters.index, model.parameters.index, strict=True))
    known, found = {name: p.name for name, p in model._by_name().items()}, []
    for values in initial if isinstance(initial, list | tuple) else [initial]:
        if isinstance(values, Model):
            if values.names is None and values._size() == model._size():
                values = replace(values, names=model.names, input_names=model.input_names)  # type: ignore[type-var]
            # In another order of the series, other zeros make up the triangle at lag 0.
            values = values.parameters.dropna()
            idle = values.index.str.startswith("ar0[") & (values == 0) & ~values.index.isin(known)
            values = values[~idle]
        if not isinstance(values, Mapping | pd.Series):
            raise FinecastError("`initial` must be a model, {parameter: value}, or a list of them.")
        start = {str(known.get(n, renamed.get(n, n))): v for n, v in values.items()}
        if unknown := [name for name in start if name not in known]:
            raise FinecastError(
                f"`initial` sets {listing(unknown)}, which the model lacks. "
                f"Its free parameters are: {listing(model.free, 30)}."
            )
        found.append({n: _checks.number(n, v, free=False) for n, v in start.items()})
    return found


def estimate(
    model: Model,
    sample: Sample,
    initial: Any = (),
    starts: int = 1,
    seed: int = 0,
    iterations: int = 500,
    root_limit: float = np.inf,
) -> StateSpaceFit:
    """Fit a model to an aligned sample, without warnings."""
    sample = sample.matching(model)
    likelihood = Likelihood(named(model, sample), sample, root_limit)
    points = _starting_values(initial, model, likelihood.model)
    return _result(likelihood, maximise(likelihood, points, starts, seed, iterations))


def warn_of_trouble(result: StateSpaceFit, what: str = "The fit") -> None:
    """Report imprecision, non-convergence, and parameters that the data do not determine."""
    if len(result._blurred):
        warn(
            f"The standard errors near {result._sample.fine.name(int(result._blurred[-1]))} are "
            "spoilt by rounding: a very long stretch without data precedes it. Shorten that "
            "stretch, or difference less."
        )
    if not result.converged:
        warn(
            f"{what} did not converge: the search ended at a point that is not a maximum, so the "
            "estimates and standard errors are unreliable. Raise `starts` or `max_iterations`, or "
            "fix some parameters."
        )
    elif loose := result._maximum.flat:
        warn(
            f"{what} cannot determine {listing(loose)}: the likelihood is flat there, and other "
            "values fit as well but give other fine values. Fix one of them."
        )


def fit(
    model: Model,
    y: Data,
    indicators: Data | None = None,
    *,
    inputs: Data | None = None,
    conversion: Conversion = "sum",
    to: str | int | None = None,
    horizon: int = 0,
    backcast: int = 0,
    starts: int = 4,
    initial: Initial | Sequence[Initial] | None = None,
    seed: int = 0,
    max_iterations: int = 500,
) -> StateSpaceFit:
    """Estimate a fine model's free parameters by exact maximum likelihood, then smooth.

    Several series come as a DataFrame or a dict. They may start and end at different dates, and NaN
    marks a missing value. The estimates cover whole coarse periods, from the first row to the last.

    Args:
        model: The model of the fine series: those of `y`, then the indicators, unless it names
            them. Parameters set to `FREE` are estimated and the others stay fixed.
        y: The coarse series, one or several. With nothing finer in `indicators`, `inputs` or
            `to`, the model is one of `y` at its own frequency.
        indicators: Fine series that the model explains together with `y`.
        inputs: Fine regressors, known in every period.
        conversion: "sum", "average", "first" or "last"; or a list or dict for the series of `y`.
        to: The fine frequency if no fine series gives it; for plain arrays, the ratio.
        horizon: Coarse periods to forecast beyond the last that the data touch.
        backcast: Coarse periods to estimate before the first.
        starts: The number of starting points: `initial`, a plain one, then random ones.
        initial: Starting values, as a model or by name; or a list of such.
        seed: Seeds the random starting points.
        max_iterations: The limit of each search.

    Raises:
        FinecastError: If the model is not detectable from such data (Proposition 4).

    Examples:
        >>> import finecast as fc
        >>> from finecast import statespace as ss
        >>> gdp, consumption = fc.datasets.example()
        >>> form = ss.Varmax.of_order(["gdp", "consumption"], order=(0, 1, 0))
        >>> fit = ss.fit(form, gdp["1989":], consumption["1989":], starts=1)
        >>> fit.values.loc["2008", "gdp"].round(-1).tolist()
        [3340.0, 3350.0, 3320.0, 3300.0]

    References:
        Casals, Jerez and Sotoca (2009): the model in eqs. (2.4) and (2.15), estimated as in step 4
        of section 4.2.
    """
    check_model(model)
    sample = read_sample(y, indicators, inputs, conversion, to, backcast, horizon)
    starts, seed = check_count("starts", starts), check_count("seed", seed, minimum=0)
    iterations = check_count("max_iterations", max_iterations)
    result = estimate(model, sample, () if initial is None else initial, starts, seed, iterations)
    warn_of_trouble(result)
    return result


def smooth(
    model: Model,
    y: Data,
    indicators: Data | None = None,
    *,
    inputs: Data | None = None,
    conversion: Conversion = "sum",
    to: str | int | None = None,
    horizon: int = 0,
    backcast: int = 0,
) -> StateSpaceFit:
    """Interpolate, backcast and forecast with a model whose parameters are all known.

    The arguments are those of `fit`. Use it to update a fitted model's estimates as data arrive.

    Examples:
        >>> from finecast import statespace as ss
        >>> walk = ss.smooth(ss.Arima(d=1), [10, 30], conversion="last", to=2)
        >>> walk.values.round(6).squeeze().tolist()
        [10.0, 10.0, 20.0, 30.0]

    References:
        Casals, Jerez and Sotoca (2009), section 3.2: the fixed-interval smoother on eqs. (2.4) and
        (2.15).
    """
    check_model(model)._require_values()
    result = estimate(model, read_sample(y, indicators, inputs, conversion, to, backcast, horizon))
    warn_of_trouble(result)
    return result
