"""Models written with lag polynomials: VARMAX, and ARIMA as its case of one series."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from finecast.core.arrays import Array
from finecast.errors import FinecastError, warn
from finecast.series.checks import check_count
from finecast.statespace import _checks, _equations
from finecast.statespace._labelled import in_order
from finecast.statespace._matrices import Matrices, roots
from finecast.statespace._model import FREE, Blocks, Model, Parameter
from finecast.statespace._polynomials import (
    Polynomials,
    companion,
    diagonal,
    difference,
    difference_lags,
    echelon,
    integrator,
    multiply,
    split_differences,
)
from finecast.statespace._reduction import riccati, standardised

FACTORS = ("ar", "ma", "seasonal_ar", "seasonal_ma")
_AXES = {
    **dict.fromkeys((*FACTORS, "covariance"), ("names", "names")),
    **dict.fromkeys(("d", "seasonal_d"), ("names",)),
    **dict.fromkeys(("exog", "beta"), ("names", "input_names")),
}
MOVING = ("seasonal_ma", "ma")
#: An MA root nearer to 1 than this cancels a double unit root to within rounding.
NEAR_ONE = 1e-6


def _polynomial(name: str, value: object, m: int) -> Array:
    """Shape (lags, m, m), with a unit lower triangular first matrix."""
    array = np.eye(m)[None] if value is None else _checks.numbers(name, value)
    if m == 1 and array.ndim <= 1:
        array = array.reshape(-1, 1, 1)
    if array.ndim != 3 or array.shape[1:] != (m, m) or not len(array):
        raise FinecastError(
            f"`{name}` must list one {m} × {m} coefficient for each lag from 0; got shape "
            f"{array.shape}. For one series, [1, -0.8] means 1 - 0.8B."
        )
    lead = array[0] if name.startswith("seasonal") else np.triu(array[0])
    if not np.array_equal(lead, np.eye(m)):
        one = "1" if m == 1 else "the identity"
        raise FinecastError(
            f"`{name}` must be a whole lag polynomial, starting with {one} "
            f"at lag 0; got {np.squeeze(array[0]).tolist()}. Signs are included: [1, -0.8] means "
            "1 - 0.8B."
        )
    return array


def _orders(name: str, value: Any, m: int) -> tuple[int, ...]:
    orders = list(value) if np.ndim(value) else [value] * m
    if len(orders) != m:
        raise FinecastError(f"`{name}` must be one order, or one for each of the {m} series.")
    return tuple(check_count(name, order, minimum=0) for order in orders)


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Varmax(Model):
    """ar(B) sar(Bˢ) Δ(B) (z - beta u) = exog(B) u + ma(B) sma(Bˢ) a, for M series and r inputs.

    Δ(B) applies (1 - B)^d (1 - Bˢ)^seasonal_d to each series. Polynomials are whole and signed:
    `ar=[I, A]` means I + A B. Any coefficient may be `FREE`; the others stay fixed in a fit.

    Attributes:
        ar: Shape (lags, M, M). Lag 0 is the identity, or unit lower triangular in echelon form.
        ma: Shape (lags, M, M). Lag 0 equals that of `ar`.
        covariance: Of the shocks a, (M, M). One number stands for that variance times the
            identity, and `FREE` for a wholly free matrix.
        d: The order of differencing, for all series or for each.
        seasonal_ar: A polynomial in Bˢ, shape (lags, M, M).
        seasonal_ma: A polynomial in Bˢ, shape (lags, M, M).
        seasonal_d: The order of seasonal differencing, for all series or for each.
        period: The length s of the season.
        exog: The inputs' polynomial, shape (lags, M, r).
        beta: The coefficients of a static regression on the inputs, (M, r).
        names: Of the series. A fit matches data to a named model by name, else by position.
        input_names: Of the inputs, likewise.
    """

    ar: Any = None
    ma: Any = None
    covariance: Any = 1.0
    d: Any = 0
    seasonal_ar: Any = None
    seasonal_ma: Any = None
    seasonal_d: Any = 0
    period: int | None = None
    exog: Any = None
    beta: Any = None
    names: Any = None
    input_names: Any = None

    def __post_init__(self) -> None:
        self._set(**in_order(self, _AXES))
        m = self._count_series()
        parts = {name: _polynomial(name, getattr(self, name), m) for name in FACTORS}
        for name, other in (("ar", "ma"), ("ma", "ar")):
            if getattr(self, name) is None:
                parts[name][0] = parts[other][0]
        if not np.array_equal(parts["ar"][0], parts["ma"][0], equal_nan=True):
            raise FinecastError("`ar` and `ma` must have the same matrix at lag 0. Repeat it.")
        seasonal_d = _orders("seasonal_d", self.seasonal_d, m)
        is_seasonal = any(seasonal_d) or len(parts["seasonal_ar"]) + len(parts["seasonal_ma"]) > 2
        if self.period is not None:
            self._set(period=check_count("period", self.period, minimum=2))
        elif is_seasonal:
            raise FinecastError("A seasonal model needs `period`: 4 for quarters, 12 for months.")
        self._set(**parts, d=_orders("d", self.d, m), seasonal_d=seasonal_d)
        self._set(covariance=_checks.covariance("covariance", self.covariance, m))
        self._set_inputs(m)
        self._set_names()

    def _count_series(self) -> int:
        for name in (*FACTORS, "covariance"):
            value = getattr(self, name)
            if value is not None and (array := _checks.numbers(name, value)).ndim > 1:
                return array.shape[-1]
        lists = (v for v in (self.names, self.d, self.seasonal_d) if np.ndim(v))
        return len(next(lists, [0]))

    def _set_inputs(self, m: int) -> None:
        beta = None if self.beta is None else np.atleast_2d(_checks.numbers("beta", self.beta))
        exog = None if self.exog is None else _checks.numbers("exog", self.exog)
        # A model without inputs holds empty arrays, which `dataclasses.replace` passes back in.
        beta, exog = (part if part is not None and part.size else None for part in (beta, exog))
        if exog is not None and m == 1 and exog.ndim < 3:
            exog = np.atleast_1d(exog)
            exog = exog.reshape(len(exog), 1, -1)
        r = next((part.shape[-1] for part in (beta, exog) if part is not None and part.ndim), 0)
        beta = np.zeros((m, r)) if beta is None else beta
        exog = np.zeros((1, m, r)) if exog is None else exog
        lags = max(len(np.atleast_1d(exog)), 1)
        self._set(
            beta=_checks.shaped("beta", beta, (m, r), "series by inputs"),
            exog=_checks.shaped("exog", exog, (lags, m, r), "lags by series by inputs"),
        )

    @classmethod
    def of_order(
        cls,
        series: int | Sequence[Hashable],
        *,
        order: tuple[int, Any, int],
        diagonal: bool = False,
    ) -> Self:
        """A VARIMA(p, d, q) with every coefficient and the whole covariance matrix free.

        Args:
            series: The number of series, or their names.
            order: (p, d, q); d may list an order for each series.
            diagonal: Whether the MA matrices are zero off their diagonals.
        """
        names = None if np.isscalar(series) else series
        m = check_count("series", series if names is None else len(names))  # type: ignore[arg-type]
        if not isinstance(order, tuple | list) or len(order) != 3:
            raise FinecastError(f"`order` must be (p, d, q), such as (0, 2, 1); got {order!r}.")
        full = np.full((m, m), FREE)
        ar = [np.eye(m)] + [full] * check_count("p", order[0], minimum=0)
        ma = [np.eye(m)] + [np.diag(full[0]) if diagonal else full] * check_count(
            "q", order[2], minimum=0
        )
        return cls(ar=ar, ma=ma, d=order[1], covariance=FREE, names=names)

    def _size(self) -> tuple[int, int]:
        return self.beta.shape

    def _blocks(self) -> Blocks:
        return {
            name: getattr(self, name).copy() for name in (*FACTORS, "exog", "beta", "covariance")
        }

    def _rebuilt(self, blocks: Blocks) -> Self:
        blocks["ma"][0] = blocks["ar"][0]
        return super()._rebuilt(blocks)

    def _parameters(self) -> list[Parameter]:
        series, inputs = self._series(), self._inputs()
        alone, found = len(series) == 1, []
        for block, array in self._blocks().items():
            kind = block.removeprefix("seasonal_")
            for index in np.ndindex(array.shape):
                *lag, i, j = index
                if kind == "covariance":
                    if j > i:
                        continue
                    name = "sigma2" if alone else f"cov[{series[i]},{series[j]}]"
                elif kind in ("beta", "exog"):
                    pair = inputs[j] if alone else f"{series[i]},{inputs[j]}"
                    name = f"{kind}{lag[0] if lag else ''}[{pair}]"
                elif lag[0] or (block == "ar" and j < i):
                    name = f"{block}{lag[0]}" + ("" if alone else f"[{series[i]},{series[j]}]")
                else:
                    continue
                found.append(Parameter(name, kind, block, index, i, j))  # type: ignore[arg-type]
        return found

    @cached_property
    def _factored(self) -> tuple[Array | None, tuple[Array, Array, Array]]:
        """The AR polynomial less any differences multiplied into it, and the integrator of all."""
        ar, rest = self._undifferenced(self._blocks()).ar, None
        lags = [
            difference_lags(*pair, self.period)
            for pair in zip(self.d, self.seasonal_d, strict=True)
        ]
        if not np.isnan(ar).any():
            rest, d, seasonal_d, period = split_differences(ar)
            found = [difference_lags(*pair, period) for pair in zip(d, seasonal_d, strict=True)]
            lags = [own + more for own, more in zip(lags, found, strict=True)]
        return rest, integrator(lags)

    def _undifferenced(self, blocks: Blocks) -> Polynomials:
        """The polynomials with the seasonal factors multiplied in, and the differences left out."""
        ar, ma = blocks["ar"], blocks["ma"]
        ma[0] = ar[0]
        if len(blocks["seasonal_ar"]) > 1:
            ar = multiply(ar, blocks["seasonal_ar"], self.period or 1)
        if len(blocks["seasonal_ma"]) > 1:
            ma = multiply(ma, blocks["seasonal_ma"], self.period or 1)
        return Polynomials(ar, ma, blocks["exog"], blocks["beta"], blocks["covariance"])

    def _expanded(self, blocks: Blocks) -> Polynomials:
        parts = self._undifferenced(blocks)
        orders = zip(self.d, self.seasonal_d, strict=True)
        differences = diagonal([difference(*pair, self.period) for pair in orders])
        return parts._replace(ar=multiply(parts.ar, differences))

    def _matrices(self, blocks: Blocks) -> Matrices:
        return companion(self._expanded(blocks))

    def _filter_form(self, blocks: Blocks) -> tuple[Matrices, int]:
        # The diffuse states are the values before the sample, so the likelihood is exactly that
        # of the differenced data and no eigenvalue has to be compared with 1.
        parts, (rest, (A, G, L)) = self._undifferenced(blocks), self._factored
        w = companion(parts if rest is None else parts._replace(ar=rest))
        k, n = len(w.Phi), len(w.Phi) + len(A)
        Phi = np.zeros((n, n))
        Phi[:k, :k], Phi[k:, :k], Phi[k:, k:] = w.Phi, G @ w.H, A
        Gamma = np.concatenate([w.Gamma, G @ (w.D - blocks["beta"])])
        E, H = np.concatenate([w.E, G]), np.concatenate([w.H, L], axis=1)
        return Matrices(Phi, Gamma, E, H, w.D, w.C, w.Q), len(A)

    def _moving_average(self, blocks: Blocks, name: str) -> Matrices:
        ma, none = blocks[name], np.zeros((1, len(blocks["beta"]), 0))
        return companion(Polynomials(ma[:1], ma, none, none[0], blocks["covariance"]))

    def _ma_roots(self, blocks: Blocks) -> np.ndarray:
        factors = [self._moving_average(blocks, name) for name in MOVING if len(blocks[name]) > 1]
        return np.concatenate([[], *(np.linalg.eigvals(w.Phi - w.E @ w.H) for w in factors)])

    def _uncancelled(self) -> Matrices:
        self._require_values()
        blocks = self._blocks()
        for name in MOVING if any(self.d + self.seasonal_d) else ():
            w = self._moving_average(blocks, name)
            if np.abs(roots(w.Phi - w.E @ w.H) - 1).min(initial=1.0) < NEAR_ONE:
                blocks[name] *= (1 - 2 * NEAR_ONE) ** np.arange(len(blocks[name]))[:, None, None]
        return self._filter_form(blocks)[0]

    def _invertible_twin(self) -> Self:
        blocks = self._blocks()
        for name in MOVING:
            if len(blocks[name]) > 1:
                K, blocks["covariance"] = riccati(self._moving_average(blocks, name))
                blocks[name][1:] = K.reshape(blocks[name][1:].shape)
        return self._rebuilt(blocks)

    def equations(self, *, digits: int = 4) -> str:
        """The model as equations, with `digits` significant digits; `?` marks a free parameter."""
        digits, blocks = check_count("digits", digits), self._blocks()
        series, inputs, step = self._series(), self._inputs(), self.period or 1
        shocks = ["a"] if len(series) == 1 else [f"a[{name}]" for name in series]
        net = []
        for name, beta in zip(series, blocks["beta"], strict=True):
            text = _equations.signed_sum([str(name), _equations.row(-beta[None], inputs, digits)])
            net.append(f"({text})" if beta.any() else text)
        orders = zip(self.d, self.seasonal_d, strict=True)
        differences = [_equations.differences(*pair, self.period) for pair in orders]

        def terms(kind: str, i: int, variables: list[str], extra: list[list[str]]) -> list[str]:
            regular, seasonal = blocks[kind], blocks[f"seasonal_{kind}"]
            if (seasonal * (1 - np.eye(len(series))) != 0).any() and len(series) > 1:
                regular, seasonal = multiply(regular, seasonal, step), seasonal[:1]
            return [
                _equations.product(
                    [
                        _equations.factor(regular[:, i, j], digits),
                        _equations.factor(seasonal[:, j, j], digits, step),
                        *extra[j],
                    ],
                    variable,
                )
                for j, variable in enumerate(variables)
            ]

        lines = []
        for i in range(len(series)):
            left = terms("ar", i, net, differences)
            right = terms("ma", i, shocks, [[]] * len(series))
            driven = _equations.row(blocks["exog"][:, i], inputs, digits)
            lines.append(
                f"{_equations.signed_sum(left)} = {_equations.signed_sum([driven, *right])}"
            )
        return "\n".join([*lines, _equations.covariance(blocks["covariance"], digits)])


def echelon_form(form: Matrices, tolerance: float, names: Any, input_names: Any) -> Varmax:
    """The Varmax of a minimal model in innovations form, checked by its impulse responses.

    Rows that are all but dependent give vast coefficients that cancel. Taking those rows for
    dependent then describes the process better.
    """
    lags, series = 2 * len(form.Phi) + 2, standardised(form)[1]
    units, wanted = np.outer(series, 1 / series), form.responses(form.E, form.C, lags)
    size = np.maximum.accumulate(np.abs(wanted / units).max(axis=(1, 2)))[:, None, None]
    trials = []
    for wider in (tolerance, *(t for t in (1e-8, 1e-7, 1e-6, 1e-5, 1e-4) if t > tolerance)):
        model = _echelon_at(form, wider, names, input_names)
        with np.errstate(all="ignore"):
            back = model._known()
            miss = np.abs((back.responses(back.E, back.C, lags) - wanted) / units / size).max()
        if miss < max(tolerance, 1e-7):
            return model
        trials.append((np.nan_to_num(miss, nan=np.inf), model))
    miss, model = min(trials, key=lambda trial: trial[0])
    if miss > max(tolerance, 1e-5):
        warn(
            f"The VARMAX form is ill-conditioned: its impulse responses are off by {miss:.0e} of "
            "their size. Compute with the state-space form, which is not affected."
        )
    return model


def _echelon_at(form: Matrices, tolerance: float, names: Any, input_names: Any) -> Varmax:
    ar, ma, exog, beta, Q = echelon(form, tolerance)
    series = standardised(form)[1]
    ar, d, seasonal_d, period = split_differences(ar, np.outer(series, 1 / series))
    ar[0] = ma[0]
    return Varmax(
        ar=ar,
        ma=ma,
        covariance=Q,
        d=d,
        seasonal_d=seasonal_d,
        period=period,
        exog=exog,
        beta=beta,
        names=names,
        input_names=input_names,
    )
