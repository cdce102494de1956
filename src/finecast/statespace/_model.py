"""A model, and the two general forms that every model converts to: matrices and lag polynomials.

The three classes share a file because each is defined by the others: both forms are models.
"""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple, Self

import numpy as np
import pandas as pd

from finecast._results import Result, Summary
from finecast.core.arrays import Array
from finecast.errors import FinecastError, check_choice, listing, warn
from finecast.series.checks import check_count, check_seed
from finecast.series.containers import as_pandas
from finecast.series.labels import is_labelled, match
from finecast.statespace import _checks, _equations
from finecast.statespace._labelled import in_order
from finecast.statespace._matrices import Matrices, roots, square_root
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
from finecast.statespace._reduction import TOLERANCE, innovations, minimal, riccati, standardised

#: Put this in place of a number to have it estimated. It is NaN, like `NA` in R's `arima`.
FREE = float("nan")

Blocks = dict[str, Array]

FACTORS = ("ar", "ma", "seasonal_ar", "seasonal_ma")
_AXES = {
    **dict.fromkeys((*FACTORS, "covariance"), ("names", "names")),
    **dict.fromkeys(("d", "seasonal_d"), ("names",)),
    **dict.fromkeys(("exog", "beta"), ("names", "input_names")),
}
MOVING = ("seasonal_ma", "ma")
#: An MA root nearer to 1 than this cancels a double unit root to within rounding.
NEAR_ONE = 1e-6


class Parameter(NamedTuple):
    """One number of a model: its place, and the series (or input) of its row and column."""

    name: str
    kind: Literal["ar", "ma", "exog", "beta", "covariance"]
    block: str
    place: tuple[int, ...]
    row: int = 0
    column: int = 0


class Model(Result):
    """Base of `Arima`, `Varmax`, `Structural` and `StateSpace`. Models are immutable."""

    names: Any
    input_names: Any

    def _blocks(self) -> Blocks:
        """Copies of the arrays that hold the parameters."""
        return {}

    def _parameters(self) -> list[Parameter]:
        return []

    def _by_name(self) -> dict[str, Parameter]:
        """The parameters, with cov[a,b] under cov[b,a] too."""
        places, series = {p.name: p for p in self._parameters()}, self._series()
        covariances = [p for p in places.values() if p.kind == "covariance" and p.row != p.column]
        return places | {f"cov[{series[p.column]},{series[p.row]}]": p for p in covariances}

    def _rebuilt(self, blocks: Blocks) -> Self:
        return replace(self, **blocks)  # type: ignore[type-var]

    def _matrices(self, blocks: Blocks) -> Matrices:
        raise NotImplementedError

    def _filter_form(self, blocks: Blocks) -> tuple[Matrices, int]:
        """Matrices for the Kalman filter, and how many of the last states are known unit roots."""
        return self._matrices(blocks), 0

    def _made_invertible(self) -> Self:
        """A model with the same autocovariances and no MA root inside the unit circle."""
        return self

    def _ma_roots(self, blocks: Blocks) -> np.ndarray:
        """The inverse roots of the MA polynomials."""
        return np.zeros(0)

    def _ma_root(self) -> float:
        return float(np.abs(self._ma_roots(self._blocks())).max(initial=0.0))

    def _size(self) -> tuple[int, int]:
        """The numbers of series and of inputs."""
        raise NotImplementedError

    def _set(self, **fields: object) -> None:
        for name, value in fields.items():
            object.__setattr__(self, name, value)

    def _set_names(self) -> None:
        m, r = self._size()
        self._set(
            names=_checks.labels("names", self.names, m),
            input_names=_checks.labels("input_names", self.input_names, r) or None,
        )

    def _series(self) -> tuple[Hashable, ...]:
        return self.names or _numbered("z", self._size()[0])

    def _inputs(self) -> tuple[Hashable, ...]:
        return self.input_names or _numbered("u", self._size()[1])

    def _known(self) -> Matrices:
        """The best-conditioned matrices of a model with no free parameter."""
        self._require_values()
        return self._filter_form(self._blocks())[0]

    def _uncancelled(self) -> Matrices:
        """`_known`, with an MA root at 1 moved just inside, to cancel no declared difference.

        Estimates often land on 1, and a reduction would then drop the fixed trend that is left.
        """
        return self._known()

    def _require_values(self) -> None:
        if self.free:
            raise FinecastError(
                f"The model has parameters without a value (NaN): {listing(self.free)}. Give them "
                "values, or estimate them with `statespace.fit` and use the fit's `model`."
            )

    def _like(self, matrices: Matrices) -> "StateSpace":
        return StateSpace(**matrices._asdict(), names=self.names, input_names=self.input_names)

    @property
    def parameters(self) -> pd.Series:
        """Every parameter by name; NaN where it is free."""
        blocks = self._blocks()
        return pd.Series(
            {p.name: blocks[p.block][p.place] for p in self._parameters()}, dtype=float
        )

    @property
    def free(self) -> list[str]:
        """The names of the parameters that `fit` will estimate."""
        blocks = self._blocks()
        return [p.name for p in self._parameters() if np.isnan(blocks[p.block][p.place])]

    def with_parameters(self, values: Mapping[str, float] | pd.Series) -> Self:
        """A copy with these parameters set: to a number to fix one, or to `FREE` to estimate it."""
        if not isinstance(values, Mapping | pd.Series):
            raise FinecastError(f"Give the parameters as {{name: value}}; got {values!r:.80}.")
        blocks, places = self._blocks(), self._by_name()
        for name, value in values.items():
            p = places[check_choice("parameter", name, places)]
            blocks[p.block][p.place] = _checks.number(p.name, value)
            if p.kind == "covariance":
                blocks[p.block][p.place[::-1]] = blocks[p.block][p.place]
        return self._rebuilt(blocks)

    def state_space(self) -> "StateSpace":
        """The model in state-space form, as written: it may have more states than it needs."""
        self._require_values()
        return self._like(self._matrices(self._blocks()))

    def minimal(self, *, tolerance: float = TOLERANCE) -> "StateSpace":
        """The model with the fewest states, by Rosenbrock's staircase.

        Args:
            tolerance: Directions weaker than this, with all series scaled alike, count as absent.
        """
        return self._like(minimal(self._known(), _checks.tolerance(tolerance)))

    def innovations(self, *, tolerance: float = TOLERANCE) -> "StateSpace":
        """The minimal model whose shocks are its one-step forecast errors, eqs. (2.1)-(2.2)."""
        return self._like(innovations(self._uncancelled(), _checks.tolerance(tolerance)))

    def varmax(self, *, tolerance: float = TOLERANCE) -> "Varmax":
        """The invertible echelon VARMAX form, with each series' differences factored out."""
        form = innovations(self._uncancelled(), _checks.tolerance(tolerance))
        return echelon_form(form, tolerance, self.names, self.input_names)

    def impulse_responses(self, *, lags: int = 12) -> Array:
        """The weights Psi_0 = I, Psi_1, ... of the innovations: shape (lags + 1, series, series).

        Two models describe the same process if these and their innovation covariances agree.
        """
        form = innovations(self._known(), quiet=True)
        return form.responses(form.E, form.C, check_count("lags", lags, minimum=0) + 1)

    def simulate(
        self, periods: int, *, inputs: Any = None, seed: int | None = None
    ) -> pd.DataFrame:
        """A Gaussian path from a zero state, a column per series.

        Args:
            periods: The length of the path.
            inputs: The inputs, of shape (periods, inputs), if the model has any. The columns of a
                DataFrame are matched to `input_names`.
            seed: Seeds the shocks.
        """
        Phi, Gamma, E, H, D, C, Q = self._known()
        n, r = check_count("periods", periods), D.shape[1]
        names, inputs = self.input_names, as_pandas(inputs)
        if names and isinstance(inputs, pd.DataFrame) and is_labelled(inputs.columns, names):
            own = pd.Index(names)
            inputs = match(inputs, own, "inputs", "input_names", what="input", axis=1)
        u = _checks.numbers("inputs", np.zeros((n, 0)) if inputs is None else inputs, free=False)
        u = _checks.shaped("inputs", u, (n, r), "a row per period and a column per input")
        random = np.random.default_rng(check_seed(seed))
        shocks = random.standard_normal((n, len(Q))) @ _lower_root(Q).T
        states, pushes = np.zeros((n + 1, len(Phi))), u @ Gamma.T + shocks @ E.T
        for t in range(n):
            states[t + 1] = Phi @ states[t] + pushes[t]
        return pd.DataFrame(
            states[:-1] @ H.T + u @ D.T + shocks @ C.T, columns=list(self._series())
        )

    def equations(self, *, digits: int = 4) -> str:
        """The model as equations, with `digits` significant digits; `?` marks a free parameter."""
        raise NotImplementedError

    def summary(self) -> Summary:
        """The model's equations."""
        return Summary.of(f"{type(self).__name__} model", self.equations())


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class StateSpace(Model):
    """x[t+1] = Phi x[t] + Gamma u[t] + E a[t] and z[t] = H x[t] + D u[t] + C a[t].

    With C the identity this is the innovations form, eqs. (2.1)-(2.2) of Casals, Jerez and Sotoca
    (2009). It has no free parameters.

    Attributes:
        Phi: (states, states).
        E: (states, shocks).
        H: (series, states).
        Q: The covariance of the shocks a, (shocks, shocks).
        C: (series, shocks); by default the identity.
        Gamma: (states, inputs); by default zero.
        D: (series, inputs); by default zero.
        names: Of the series. A fit matches data to a named model by name, else by position.
        input_names: Of the inputs, likewise.
    """

    Phi: Any
    E: Any
    H: Any
    Q: Any = 1.0
    C: Any = None
    Gamma: Any = None
    D: Any = None
    names: Any = None
    input_names: Any = None

    def __post_init__(self) -> None:
        shocks = "names" if self.C is None else "shocks"
        axes = {
            "Phi": ("states", "states"),
            "H": ("names", "states"),
            "C": ("names", shocks),
            "E": ("states", shocks),
            "Q": (shocks, shocks),
            "D": ("names", "input_names"),
            "Gamma": ("states", "input_names"),
        }
        self._set(**in_order(self, axes))
        given = {
            name: _checks.numbers(name, value, free=False)
            for name in Matrices._fields
            if (value := getattr(self, name)) is not None or name in ("Phi", "E", "H")
        }
        n, m = len(np.atleast_2d(given["Phi"])), len(np.atleast_2d(given["H"]))
        k = np.atleast_2d(given["C"]).shape[1] if "C" in given else m
        r = np.atleast_2d(given["D"]).shape[1] if "D" in given else 0
        if "D" not in given and "Gamma" in given:
            r = given["Gamma"].size // max(n, 1)
        given = {"C": np.eye(m), "Gamma": np.zeros((n, r)), "D": np.zeros((m, r)), **given}
        for name, shape, meaning in (
            ("Phi", (n, n), "states by states"),
            ("H", (m, n), "series by states"),
            ("C", (m, k), "series by shocks"),
            ("E", (n, k), "states by shocks (the columns of C)"),
            ("D", (m, r), "series by inputs"),
            ("Gamma", (n, r), "states by inputs"),
        ):
            self._set(**{name: _checks.shaped(name, given[name], shape, meaning)})
        self._set(Q=_checks.covariance("Q", self.Q, k, free=False))
        self._set_names()

    @property
    def states(self) -> int:
        """The number of states."""
        return len(self.Phi)

    @property
    def modes(self) -> np.ndarray:
        """The eigenvalues of Phi, largest modulus first."""
        found = roots(self.Phi)
        return found[np.argsort(-np.abs(found), kind="stable")]

    def _size(self) -> tuple[int, int]:
        return self.D.shape

    def _matrices(self, blocks: Blocks) -> Matrices:
        return Matrices(*(getattr(self, name) for name in Matrices._fields))

    def equations(self, *, digits: int = 4) -> str:
        """The equations of the model's echelon VARMAX form, with `digits` significant digits."""
        form = innovations(self._known(), quiet=True)
        return echelon_form(form, TOLERANCE, self.names, self.input_names).equations(digits=digits)

    def summary(self) -> Summary:
        """The model's size, and its equations in VARMAX form."""
        try:
            text = self.equations()
        except FinecastError as error:
            text = str(error)
        return Summary.of(f"State-space model with {self.states} state(s)", text)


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
        parts = {name: _checks.polynomial(name, getattr(self, name), m) for name in FACTORS}
        for name, other in (("ar", "ma"), ("ma", "ar")):
            if getattr(self, name) is None:
                parts[name][0] = parts[other][0]
        if not np.array_equal(parts["ar"][0], parts["ma"][0], equal_nan=True):
            raise FinecastError("`ar` and `ma` must have the same matrix at lag 0. Repeat it.")
        seasonal_d = _checks.orders("seasonal_d", self.seasonal_d, m)
        is_seasonal = any(seasonal_d) or len(parts["seasonal_ar"]) + len(parts["seasonal_ma"]) > 2
        if self.period is not None:
            self._set(period=check_count("period", self.period, minimum=2))
        elif is_seasonal:
            raise FinecastError("A seasonal model needs `period`: 4 for quarters, 12 for months.")
        self._set(**parts, d=_checks.orders("d", self.d, m), seasonal_d=seasonal_d)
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

    def _made_invertible(self) -> Self:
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


def _lower_root(Q: Array) -> Array:
    """Cholesky's factor where there is one: unlike eigenvectors, it is the same on any machine."""
    try:
        return np.asarray(np.linalg.cholesky(Q), dtype=float)
    except np.linalg.LinAlgError:
        return square_root(Q)


def _numbered(stem: str, count: int) -> tuple[str, ...]:
    return (stem,) if count == 1 else tuple(f"{stem}{i + 1}" for i in range(count))


def check_model(model: object) -> Model:
    """`model`, if it is one."""
    if not isinstance(model, Model):
        raise FinecastError(
            "The first argument must be a model (Arima, Varmax, Structural or StateSpace); got "
            f"{type(model).__name__}. The model of a fit is `fit.model`."
        )
    return model
