"""What all models share: named parameters, conversions between forms, and printing."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Self

import numpy as np
import pandas as pd

from finecast._results import Result, Summary
from finecast.core.arrays import Array
from finecast.errors import FinecastError, check_choice, listing
from finecast.series.checks import check_count, check_seed
from finecast.series.containers import as_pandas
from finecast.series.labels import is_labelled, match
from finecast.statespace import _checks
from finecast.statespace._matrices import Matrices, square_root
from finecast.statespace._reduction import TOLERANCE, innovations, minimal

if TYPE_CHECKING:
    from finecast.statespace._state_space import StateSpace
    from finecast.statespace._varmax import Varmax

#: Put this in place of a number to have it estimated. It is NaN, like `NA` in R's `arima`.
FREE = float("nan")

Blocks = dict[str, Array]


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

    def _invertible_twin(self) -> Self:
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
        from finecast.statespace._state_space import StateSpace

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
        from finecast.statespace._varmax import echelon_form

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
