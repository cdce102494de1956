"""The likelihood as a function of unit-free coordinates, and points to start a search from."""

from collections.abc import Mapping

import numpy as np

from finecast.core.arrays import Array
from finecast.errors import FinecastError, listing
from finecast.statespace._filtering import Filter, Filtered
from finecast.statespace._matrices import UNIT, Matrices, roots
from finecast.statespace._model import Model, Parameter
from finecast.statespace._observability import lost_modes
from finecast.statespace._sample import Sample

#: Minus the log-likelihood of an impossible model. Line searches handle it better than infinity.
IMPOSSIBLE = 1e30


class Likelihood:
    """Minus the log-likelihood of a model's free parameters, with the betas concentrated out.

    A point x holds the other free parameters in the units of `scale`, each series' shock size. A
    wholly free covariance matrix enters as its Cholesky factor and any other variance as its root,
    so that a maximum at zero variance is an ordinary one. A steep penalty holds the inverse MA
    roots to `root_limit`.
    """

    def __init__(self, model: Model, sample: Sample, root_limit: float = np.inf) -> None:
        self.root_limit = root_limit
        self.model, self.sample, self.blocks = model, sample, model._blocks()
        free = [p for p in model._parameters() if np.isnan(self.blocks[p.block][p.place])]
        self.betas = [p for p in free if p.kind == "beta"]
        self.searched = [p for p in free if p.kind != "beta"]
        for p in self.betas:
            self.blocks[p.block][p.place] = 0.0
        self.is_variance = np.array([_is_variance(p) for p in self.searched], dtype=bool)
        self.in_covariance = np.array([p.kind == "covariance" for p in self.searched], dtype=bool)
        m = len(sample.names)
        self.triangle = np.tril_indices(m)
        self.cholesky = m > 1 and self.in_covariance.sum() == len(self.triangle[0])
        self.rescale(self._data_scale())
        self.filter = Filter(sample, self.betas, self._hidden_unit_roots())
        # These move only the covariance of the state's noise, so the smoother gives their slopes.
        moves_noise = np.array([p.kind in ("ma", "covariance") for p in self.searched], dtype=bool)
        self.analytic = moves_noise & (not self.filter.hidden)
        self.affine = not any(
            p.block == "seasonal_ma" or (p.block == "ar" and p.place[0] == 0) for p in self.searched
        )

    def rescale(self, scale: Array) -> None:
        """Set the size of each series' shock, and with it the units of the coordinates."""
        inputs = np.sqrt(np.mean(self.sample.inputs**2, axis=0))
        divisors = {"exog": np.where(inputs > 0, inputs, 1.0), "covariance": 1 / scale}
        self.scale = scale
        self._changes: tuple[Array, Array] | None = None
        self.units = np.array(
            [scale[p.row] / divisors.get(p.kind, scale)[p.column] for p in self.searched]
        )

    def _data_scale(self) -> Array:
        scale = np.ones(len(self.sample.names))
        fixed = self.blocks.get("covariance", np.zeros((len(scale),) * 2)).diagonal()
        for i, rule in enumerate(self.sample.rules):
            column = (self.sample.totals if rule else self.sample.values)[:, i]
            column = column[~np.isnan(column)]
            guesses = (
                np.sqrt(fixed[i]),
                np.abs(np.diff(column)).sum() / len(column),
                abs(column[0]),
            )
            scale[i] = next((guess for guess in guesses if guess > 0), 1.0)
        return scale

    def _hidden_unit_roots(self) -> int:
        """Unit roots that the model has whatever its free parameters, beyond its differences."""
        generic = 0.1 + 0.1 * np.sin(np.arange(len(self.searched))) ** 2
        matrices, declared = self._fill(self.natural(generic))
        k = len(matrices.Phi) - declared
        excess = np.abs(roots(matrices.Phi[:k, :k])) - 1
        if any(p.kind == "ar" for p in self.searched):
            return int(np.sum(np.abs(excess) < UNIT))
        if excess.max(initial=0.0) > np.log(1e8) / self.sample.fine.n:
            raise FinecastError(
                "The model explodes over the sample. Check its AR polynomial, which includes the "
                "signs: [1, -0.8] means 1 - 0.8B."
            )
        return int(np.sum(excess > -UNIT))

    def natural(self, x: Array) -> Array:
        """The values of the searched parameters at x."""
        if not self.cholesky:
            return np.where(self.is_variance, x * x, x) * self.units
        values, L = x.copy(), np.zeros((len(self.scale),) * 2)
        L[self.triangle] = x[self.in_covariance]
        values[self.in_covariance] = (L @ L.T)[self.triangle]
        return values * self.units

    def coordinates(self, values: Mapping[str, float], default: Array) -> Array:
        """The point with these parameter values, and those of `default` for the others."""
        known = zip(self.searched, self.natural(default), strict=True)
        x = np.array([values.get(p.name, value) for p, value in known]) / self.units
        if not self.cholesky:
            return np.where(self.is_variance, np.sqrt(np.abs(x)), x)
        Q = 1e-10 * np.eye(len(self.scale))
        Q[self.triangle] += x[self.in_covariance]
        try:
            x[self.in_covariance] = np.linalg.cholesky(Q)[self.triangle]
        except np.linalg.LinAlgError:
            x[self.in_covariance] = default[self.in_covariance]
        return x

    def _place(self, values: Array) -> None:
        for p, value in zip(self.searched, values.tolist(), strict=True):
            self.blocks[p.block][p.place] = value
            if p.kind == "covariance":
                self.blocks[p.block][p.place[::-1]] = value

    def _fill(self, values: Array) -> tuple[Matrices, int]:
        """The filter's form of the model with these values of the searched parameters."""
        self._place(values)
        return self.model._filter_form(self.blocks)

    def _run(self, x: Array, store: bool) -> tuple[Matrices, Filtered | None]:
        with np.errstate(all="ignore"):
            matrices, declared = self._fill(self.natural(x))
            if not self.cholesky and self.in_covariance.any() and len(self.scale) > 1:
                Q = matrices.Q / np.outer(self.scale, self.scale)
                if not np.isfinite(Q).all() or np.linalg.eigvalsh(Q)[0] < 0:
                    return matrices, None
            return matrices, self.filter(matrices, declared, store)

    def filtered(self, x: Array, store: bool = False) -> Filtered | None:
        """The filter's pass at x; None where the model is impossible."""
        return self._run(x, store)[1]

    def _value(self, run: Filtered | None) -> float:
        if run is None or not run.R.diagonal()[:-1].all():
            return IMPOSSIBLE
        return min(self._penalty() - run.logl(self.filter.observations), IMPOSSIBLE)

    def _penalty(self) -> float:
        """That of the parameters which were filled in last."""
        if self.root_limit == np.inf:
            return 0.0
        excess = np.abs(self.model._ma_roots(self.blocks)) - self.root_limit
        return 1e3 * float(np.sum(np.maximum(excess, 0.0) ** 2))

    def _penalty_gradient(self, x: Array) -> Array:
        self._place(self.natural(x))
        gradient, penalty = np.zeros(len(x)), self._penalty()
        for i in np.flatnonzero(self.analytic & ~self.in_covariance):
            p = self.searched[i]
            self.blocks[p.block][p.place] = (x[i] + 1e-8) * self.units[i]
            gradient[i] = (self._penalty() - penalty) / 1e-8
            self.blocks[p.block][p.place] = x[i] * self.units[i]
        return gradient

    def __call__(self, x: Array) -> float:
        return self._value(self.filtered(x))

    def with_gradient(self, x: Array) -> tuple[float, Array]:
        """The value at x and its gradient, which is zero where the model is impossible."""
        matrices, run = self._run(x, store=bool(self.analytic.any()))
        value, gradient = self._value(run), np.zeros(len(x))
        if run is None or value >= IMPOSSIBLE:
            return value, gradient
        if self.analytic.any():
            gradient = -self._noise_gradient(x, matrices, run.score())
            if value > -run.logl(self.filter.observations):
                gradient += self._penalty_gradient(x)
        for i in np.flatnonzero(~self.analytic):
            step = 1e-6 * (np.arange(len(x)) == i)
            sides = np.array([self(x + step) - value, value - self(x - step)])
            possible = np.abs(sides) < IMPOSSIBLE / 10
            gradient[i] = sides[possible].mean() / 1e-6 if possible.any() else 0.0
        return value, gradient

    def _noise_changes(self, x: Array, base: Matrices) -> tuple[Array, Array]:
        """How the loadings S and Q move per unit of each parameter. They are linear in each."""
        if self._changes is None or not self.affine:
            values, S = self.natural(x), self.filter.loadings(base)
            Q, changes = base.Q.copy(), []
            for step in np.diag(self.units)[self.analytic]:
                moved = self._fill(values + step)[0]
                changes.append((self.filter.loadings(moved) - S, moved.Q - Q))
            self._changes = np.array([dS for dS, _ in changes]), np.array([dQ for _, dQ in changes])
        return self._changes

    def _noise_gradient(self, x: Array, matrices: Matrices, score: Array) -> Array:
        """The chain rule from the derivative by W = S Q S' to that by the coordinates."""
        S, gradient = self.filter.loadings(matrices), np.zeros(len(x))
        by_S, by_Q = 2 * score @ S @ matrices.Q, S.T @ score @ S
        dS, dQ = self._noise_changes(x, matrices)
        gradient[self.analytic] = (dS * by_S).sum(axis=(1, 2)) + (dQ * by_Q).sum(axis=(1, 2))
        if not self.cholesky:
            return np.where(self.is_variance, 2 * x, 1.0) * gradient
        L, G = np.zeros((2, len(self.scale), len(self.scale)))
        L[self.triangle], G[self.triangle] = x[self.in_covariance], gradient[self.in_covariance]
        gradient[self.in_covariance] = ((G + G.T) @ L)[self.triangle]
        return gradient

    def values(self, x: Array) -> Array:
        """The betas, then the searched parameters."""
        run = self.filtered(x)
        betas = np.full(len(self.betas), np.nan) if run is None else run.weights[run.diffuse : -1]
        return np.r_[betas, self.natural(x)]

    def model_at(self, x: Array) -> Model:
        """The model with all its parameters set."""
        names = [p.name for p in self.betas + self.searched]
        return self.model.with_parameters(dict(zip(names, self.values(x), strict=True)))

    def start(self, random: np.random.Generator | None = None) -> Array:
        """A possible point: a plain one, or with `random` a scattered one."""
        for attempt in range(200):
            x = np.array([_start(p, random) for p in self.searched])
            x[self.is_variance] *= 1 + attempt / 10  # Room for fixed covariances.
            if self.filtered(x) is not None:
                return x
            if not len(x):
                break
            random = random or np.random.default_rng(0)
        raise FinecastError(
            "The model cannot describe these data: its AR part is not stationary, or it makes an "
            "observed series an exact function of the others. Put unit roots in `d`, and give "
            "every series a shock of positive variance."
        )

    def sized(self, x: Array) -> Array:
        """x with each series' free shock sizes scaled to the errors that x leaves."""
        sizes = self._error_sizes(x)
        rows = [p.row for p in self.searched]
        resized = np.where(self.in_covariance, x * sizes[rows], x)
        return resized if self(resized) < self(x) else x

    def _error_sizes(self, x: Array) -> Array:
        run = self.filtered(x, store=True)
        assert run is not None
        series, seen = self.filter.series, ~np.isnan(self.sample.outputs)
        squares = np.bincount(series, run.squares())
        return np.sqrt(squares / np.maximum(np.bincount(series, seen.sum(axis=0)), 1))

    def prepare(self) -> None:
        """Refuse what the data cannot determine, and fit the units to the data."""
        x = self.start()
        self._check_determined(x)
        free = np.isin(
            np.arange(len(self.scale)), [p.row for p in self.searched if _is_variance(p)]
        )
        for _ in range(2 * free.any()):
            scale = self.scale * np.where(free, self._error_sizes(x), 1.0)
            if "covariance" in self.blocks or self.is_variance.sum() == len(self.blocks) - 1:
                exact = np.flatnonzero(free & (scale <= 1e-12 * self.sample.levels))
                if len(exact):
                    raise FinecastError(
                        f"{listing(self.sample.names[i] for i in exact)} follows the model without "
                        "any error (a constant or a straight line does), so no variance can be "
                        "estimated. Drop the series, or fix the variance."
                    )
            self.rescale(
                np.maximum(scale, 1e-3 * self.scale) if "covariance" not in self.blocks else scale
            )
            x = self.start()

    def _check_determined(self, x: Array) -> None:
        sample, run = self.sample, self.filtered(x)
        assert run is not None
        if (sample.ratio or 1) > 1 and run.diffuse:
            matrices = self.model._filter_form(self.blocks)[0]
            lost_modes(matrices, sample.rules, sample.ratio or 1).require_detectable()
        unknowns, observations = len(run.R) - 1 + len(self.searched), self.filter.observations
        if observations < unknowns + bool(self.searched):
            raise FinecastError(
                f"There are {observations} observations for {unknowns - run.diffuse} free "
                f"parameter(s) and {run.diffuse} starting value(s). Add data or simplify the model."
            )
        if not run.determined(run.diffuse):
            raise FinecastError(
                "The data do not determine the model's unit-root states, so some estimates would "
                "have infinite variance. A series has too few values for its differences, or a "
                "season is never observed. Add data or difference less."
            )
        for count, beta in enumerate(self.betas, run.diffuse + 1):
            if not run.determined(count) or self._vanishes(run, count - 1, beta):
                raise FinecastError(
                    f"{beta.name} cannot be estimated: its input repeats the earlier ones, or "
                    "differencing or aggregation removes it (as d=1 removes a constant). Drop it."
                )

    def _vanishes(self, run: Filtered, column: int, beta: Parameter) -> bool:
        size = np.abs(self.sample.inputs[:, beta.column]).max() / self.scale[beta.row]
        return bool(run.R[column, column] < 1e-12 * size)


def _is_variance(p: Parameter) -> bool:
    return p.kind == "covariance" and p.row == p.column


def _start(p: Parameter, random: np.random.Generator | None) -> float:
    own = p.row == p.column
    if p.kind == "covariance":
        return float(own) * (1.0 if random is None else 10 ** random.uniform(-1, 0))
    if p.kind == "exog":
        return 0.0
    lag = p.place[0]
    if random is None:  # Not all zero, where AR and MA cancel and the gradient can vanish.
        return {"ar": -0.5, "ma": -0.2}[p.kind] * (own and lag == 1)
    return random.uniform(-1, 1) * (0.95 if own else 0.3) / max(lag, 1) ** 2
