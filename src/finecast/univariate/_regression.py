"""The regression methods: Chow-Lin, Fernández, Litterman and the dynamic model."""

import math
from dataclasses import dataclass

import numpy as np

from finecast.core.aggregation import Aggregation
from finecast.core.arrays import Array
from finecast.core.gls import ErrorModel, Regression, dynamic_design
from finecast.core.search import LIMIT, Criterion, Optimum, choose_rho
from finecast.errors import FinecastError, Message, Option, listing
from finecast.univariate._design import REMAINDER
from finecast.univariate._settings import MODELS, Model, Settings

COLLINEAR = 1e-20  # The share of a column's sum of squares below which it adds nothing.
PERFECT = 1e-27  # The share of the totals' sum of squares that rounding alone leaves unexplained.


@dataclass(frozen=True, eq=False)
class Estimate:
    """The parameters of a regression method, and the statistics of their fit to m totals."""

    model: Model
    optimum: Optimum
    names: tuple[str, ...]
    regression: Regression
    errors: ErrorModel
    target: Array

    @property
    def rho(self) -> float:
        return self.optimum.rho

    @property
    def m(self) -> int:
        return len(self.target)

    @property
    def df(self) -> int:
        return self.m - len(self.names)

    @property
    def log_variance(self) -> float:
        """ln(rss / m)."""
        rss = self.regression.rss
        return math.log(rss) - math.log(self.m) if rss > 0 else -math.inf

    @property
    def logl(self) -> float:
        return -(self.m * (1 + math.log(2 * math.pi) + self.log_variance) + self.errors.log_det) / 2

    def penalised(self, penalty: float) -> float:
        """An information criterion, with `penalty` for each coefficient."""
        return self.log_variance + penalty * len(self.names) / self.m

    @property
    def tss(self) -> float:
        table = np.ones((self.m, 2))
        table[:, 1] = self.target
        return float(self.errors.factorise(table)[1, 1])

    @property
    def r_squared(self) -> float:
        """NaN only if the totals are constant and the model still misses them."""
        rss, tss = self.regression.rss, self.tss
        if tss > 0 and self.target.min() < self.target.max():
            return 1 - rss / tss
        return 1.0 if rss <= 1e-20 * float(self.target @ self.target) else math.nan

    @property
    def adj_r_squared(self) -> float:
        return 1 - (1 - self.r_squared) * (self.m - 1) / self.df

    def regressors(self, columns: Array, origin: int) -> Array:
        """[X, offset] as the model uses them.

        Before its origin, a dynamic model follows its own path from its steady state.
        """
        if REMAINDER not in self.names:
            return columns
        later = dynamic_design(self.rho, columns[origin:])
        if not origin:
            return later
        earlier = columns[:origin].copy()
        earlier[0] /= 1 - self.rho
        earlier = dynamic_design(self.rho, earlier)
        earlier[:, -2] = 0
        return np.vstack([earlier, later])


def _table(C: Aggregation, Y: Array, columns: Array) -> Array:
    """[CX, Y - C offset]."""
    table = C(columns)
    table[:, -1] = Y - table[:, -1]
    return table


def estimate(
    C: Aggregation, Y: Array, columns: Array, names: tuple[str, ...], settings: Settings
) -> Estimate:
    """Estimate rho and beta, from `columns` = [X, offset]."""
    model = MODELS[settings.method]
    optimum = Optimum(float(settings.fixed_rho) if model.rho is None else model.rho)
    searched = model.criterion is not None
    _check_count(len(Y), names + (REMAINDER,) * (model.dynamic and (searched or optimum.rho != 0)))
    table = _table(C, Y, columns)
    factor = ErrorModel(C, False, 0.0).factorise(table).tolist()
    _check_rank(factor, columns, names)

    if model.criterion is not None:
        floor, k = float(settings.truncated_rho), len(names)
        explained = sum(factor[i][i] * factor[i][k] * factor[i][k] for i in range(k))
        if factor[k][k] <= PERFECT * explained:  # Nothing is left to tell one rho from another.
            optimum = Optimum(max(floor, 0.0), floor > 0)
        else:
            fine = columns if model.dynamic else None
            criterion = Criterion(C, model.integrated, model.criterion, table, Y, fine)
            optimum = choose_rho(criterion, floor, settings.search == "global")

    errors = ErrorModel(C, model.integrated, optimum.rho)
    if model.dynamic and optimum.rho != 0:
        names, table = (*names, REMAINDER), _table(C, Y, dynamic_design(optimum.rho, columns))
    regression = errors.regress(table)
    if REMAINDER in names:
        _check_remainder(regression.factor, optimum.rho)
    return Estimate(model, optimum, names, regression, errors, table[:, -1])


def search_notes(estimate: Estimate) -> list[str]:
    """What the user must know about the search for rho."""
    rho, _, better = estimate.optimum
    if better is None:
        return []
    edge = " (the edge of the search)" if abs(better) > LIMIT - 1e-6 else ""
    return [
        Message(
            f"The criterion for rho has more than one optimum. The search gave {rho:.4f}, as R's "
            f"does, but rho = {better:.4f}{edge} is better. Pass ",
            Option("search", "global"),
            " to use it.",
        )
    ]


def _check_count(m: int, names: tuple[str, ...]) -> None:
    if m <= len(names):
        raise FinecastError(
            f"Too few totals: {m} can be used, but the {len(names)} coefficients "
            f"({listing(names)}) need at least {len(names) + 1}. Add totals, drop indicators, or "
            "use Denton-Cholette (",
            Option("method", "denton-cholette"),
            "), which estimates none.",
        )


def _check_remainder(factor: Array, rho: float) -> None:
    explained = np.diag(factor)[:-2] @ factor[:-2, -2] ** 2
    if not factor[-2, -2] > max(COLLINEAR * explained, 1e-290):
        raise FinecastError(
            f"With rho = {rho:.3g}, the totals do not reveal the dynamic model's starting value. "
            "Start the indicators with the totals and drop any dummy for their first period, or "
            "use 'chow-lin-maxlog'."
        )


def _check_rank(factor: list[list[float]], columns: Array, names: tuple[str, ...]) -> None:
    squares = np.einsum("ij,ij->j", columns, columns).tolist()
    if not math.isfinite(sum(squares) + factor[-1][-1]):
        raise FinecastError("The values are too large to square (over 1e150). Rescale them.")
    for j, name in enumerate(names):
        if factor[j][j] > COLLINEAR * squares[j]:
            continue
        U = np.triu(np.array(factor)[:j, :j], 1) + np.eye(j)
        shares = np.linalg.solve(U, np.array(factor)[:j, j]) ** 2 * squares[:j]
        twins = [repr(names[i]) for i in np.flatnonzero(shares > 1e-14 * squares[j])]
        if not twins:
            raise FinecastError(
                f"The regressor {name!r} is zero in every total that is used, so its coefficient "
                "cannot be estimated. Drop it, or fix it with ",
                Option("fixed_coefficients"),
                ".",
            )
        raise FinecastError(
            f"The regressors {listing(twins)} and {name!r} are collinear once aggregated, so "
            "their coefficients cannot be told apart. A constant indicator does this, and so do "
            "seasonal dummies. Drop one of them."
        )
