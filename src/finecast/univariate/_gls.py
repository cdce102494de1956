"""What the families that regress have in common: checks, statistics, and the errors of the values.

The model is y = Xβ + u with Var u = σ²Q, seen through the totals Y = Cy, whose errors have the
covariance σ²V, where V = CQC' (Chow and Lin 1971).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from finecast.core.aggregation import Aggregation
from finecast.core.arrays import Array, BoolArray
from finecast.core.gls import ErrorModel, Regression
from finecast.core.search import LIMIT, Optimum
from finecast.errors import FinecastError, Message, Option, listing
from finecast.univariate._family import Parameters
from finecast.univariate._settings import Settings

if TYPE_CHECKING:
    from scipy import sparse

    from finecast.core.banded import Adjustment

COLLINEAR = 1e-20  # The share of a column's sum of squares below which it adds nothing.
PERFECT = 1e-27  # The share of the totals' sum of squares that rounding alone leaves unexplained.


def totals_table(C: Aggregation, Y: Array, columns: Array) -> Array:
    """[CX, Y - C offset], from `columns` = [X, offset]."""
    table = C(columns)
    table[:, -1] = Y - table[:, -1]
    return table


def parameters(
    errors: ErrorModel,
    table: Array,
    regression: Regression,
    names: tuple[str, ...],
    optimum: Optimum,
    anchored: bool = False,
) -> Parameters:
    """What the `regression` of `table` = [CX, Y - C offset] found, at the chosen rho."""
    target = table[:, -1]
    tss = total_sum_of_squares(errors, target)
    found = statistics(target, len(names), regression.rss, tss, errors.log_det)
    return Parameters(
        coefficients=dict(zip(names, regression.beta.tolist(), strict=True)),
        root_covariance=root_covariance(regression, len(target)),
        statistics={"rho": optimum.rho, "truncated": optimum.truncated, **found},
        anchored=anchored,
        notes=search_notes(optimum),
    )


def deviance(errors: ErrorModel, table: Array, d: int) -> float:
    """-2/m times the log-likelihood, but for a constant, with d coefficients integrated out.

    They are those of the first d columns A of `table`. The form is Harville's (1974), which does
    not depend on the scale of A, and so holds where A depends on rho:

        (m - d) ln rss + ln det V + ln det A'V⁻¹A - ln det A'A.
    """
    m, squares = len(table), np.diag(errors.factorise(table)) + 1e-300
    value = (m - d) * math.log(squares[-1]) + errors.log_det
    if d:
        plain = np.diag(np.linalg.qr(table[:, :d], mode="r")) ** 2 + 1e-300
        value += float(np.log(squares[:d] / plain).sum())
    return value / m


def is_perfect(factor: list[list[float]]) -> bool:
    """Whether the regressors explain the totals to within rounding."""
    k = len(factor) - 1
    explained = sum(factor[i][i] * factor[i][k] * factor[i][k] for i in range(k))
    return factor[k][k] <= PERFECT * explained


def describe_rho(settings: Settings, statistics: dict[str, Any]) -> str:
    """rho, and how it was found."""
    how = "" if "truncated_rho" in settings.row.reads else " (fixed)"
    how = " (truncated)" if statistics["truncated"] else how
    likelihood = ", by restricted likelihood" if settings.likelihood == "restricted" else ""
    return f"{statistics['rho']:.6g}{how}{likelihood}"


def describe(settings: Settings, statistics: dict[str, Any]) -> dict[str, object]:
    """A summary's lines on rho, and on how well the model fits."""
    return {
        "rho": describe_rho(settings, statistics),
        "Adjusted R²": statistics["adj_r_squared"],
        "Log-likelihood": statistics["logl"],
    }


def total_sum_of_squares(errors: ErrorModel, target: Array) -> float:
    """The generalised sum of squares of `target` (m,) about its mean."""
    table = np.ones((len(target), 2))
    table[:, 1] = target
    return float(errors.factorise(table)[1, 1])


def statistics(target: Array, k: int, rss: float, tss: float, log_det: float) -> dict[str, Any]:
    """The statistics of a fit of k coefficients to `target` (m,), where `log_det` is ln det V."""
    m = len(target)
    log_variance = math.log(rss) - math.log(m) if rss > 0 else -math.inf
    if tss > 0 and (target != target[0]).any():
        r_squared = 1 - rss / tss
    else:  # The totals are constant: the model meets them, or has no R².
        r_squared = 1.0 if rss <= 1e-20 * float(target @ target) else math.nan
    return {
        "rss": rss,
        "tss": tss,
        "s_2": rss / m,
        "s_2_gls": rss / (m - k),
        "logl": -(m * (1 + math.log(2 * math.pi) + log_variance) + log_det) / 2,
        "r_squared": r_squared,
        "adj_r_squared": 1 - (1 - r_squared) * (m - 1) / (m - k),
        "aic": log_variance + 2 * k / m,
        "bic": log_variance + math.log(m) * k / m,
        "rank": k,
        "df": m - k,
    }


def root_covariance(regression: Regression, m: int) -> list[list[float]]:
    """G with GG' = s² (X'C'V⁻¹CX)⁻¹, where s² = rss / (m - k)."""
    s = math.sqrt(regression.rss / (m - len(regression.beta)))
    return (regression.root_covariance() * s).tolist()


def search_notes(optimum: Optimum) -> tuple[str, ...]:
    """What the user must know about the search for rho."""
    if optimum.better is None:
        return ()
    edge = " (the edge of the search)" if abs(optimum.better) > LIMIT - 1e-6 else ""
    note = Message(
        f"The criterion for rho has more than one optimum. The search gave {optimum.rho:.4f}, as "
        f"R's does, but rho = {optimum.better:.4f}{edge} is better. Pass ",
        Option("search", "global"),
        " to use it.",
    )
    return (note,)


@dataclass(frozen=True, eq=False)
class RegressionErrors:
    """The errors of values that come from a GLS fit, with rho taken as known.

    With L = QC'V⁻¹, their covariance is s²(Q - LCQ) + FF', where F = (I - LC) X G. The first part
    is the errors' own, and the second comes from β. A pinned period is one more row of C.

    Attributes:
        innovations: Gives D, with D'D = Q⁻¹. Few callers need it.
        loadings: XG (n, k), where GG' is the covariance of β.
        s_2: The estimate of σ².
        pinned: The periods whose value is known, if any.
        filtered: The same Q and C in the two-state filter, which is faster where it serves.
    """

    C: Aggregation
    innovations: "Callable[[], sparse.csr_array]"
    loadings: Array
    s_2: float
    pinned: BoolArray | None = None
    filtered: ErrorModel | None = None

    def variance(self, weights: "sparse.csr_array | None" = None) -> Array:
        """The variance of each value, or of each row of `weights` times the values."""
        if weights is not None:
            own, F = self._adjustment.variance(weights), weights @ self._F
        elif self.filtered is not None and self.pinned is None:
            own, F = self.filtered.variance(), self._F
        else:
            own, F = self._adjustment.variance(), self._F
        variance = self.s_2 * np.maximum(own, 0) + np.einsum("ij,ij->i", F, F)
        if weights is None:
            variance[self.C.observed()] = 0
        return variance

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """(n, count) Joint draws of the errors. Each adds up to zero in every total."""
        own = math.sqrt(self.s_2) * self._adjustment.draw(count, rng)
        return own + self._F @ rng.standard_normal((self._F.shape[1], count))

    @cached_property
    def _adjustment(self) -> "Adjustment":
        from finecast.core.banded import Adjustment  # scipy.sparse is slow to load.
        from finecast.core.spans import Spans

        adjustment = Adjustment(self.innovations(), Spans.of(self.C))
        adjustment.factorise(self._pins)
        return adjustment

    @property
    def _pins(self) -> BoolArray:
        return np.zeros(len(self.loadings), bool) if self.pinned is None else self.pinned

    @cached_property
    def _F(self) -> Array:
        F = np.array(self.loadings, order="F")
        for column in F.T:
            if self.filtered is not None and self.pinned is None:
                column -= self.filtered.distribute(self.C(column))
                continue
            pins = np.where(self._pins, column, np.nan)
            solved = self._adjustment.solve(self.C(column), pinned=pins)
            if solved is None:
                raise FinecastError(
                    "Rounding keeps the standard errors from being computed with this many "
                    "periods in a total. Use a method with AR(1) errors, such as 'chow-lin-maxlog'."
                )
            column -= solved[0]
        return F


def check_count(m: int, names: tuple[str, ...]) -> None:
    """Refuse m totals if they are too few for the coefficients `names`."""
    if m <= len(names):
        raise FinecastError(
            f"Too few totals: {m} can be used, but the {len(names)} coefficients "
            f"({listing(names)}) need at least {len(names) + 1}. Add totals, drop indicators, or "
            "use Denton-Cholette (",
            Option("method", "denton-cholette"),
            "), which estimates none.",
        )


def check_finite(sum_of_squares: float) -> None:
    """Refuse values whose squares overflow."""
    if not math.isfinite(sum_of_squares):
        raise FinecastError("The values are too large to square (over 1e150). Rescale them.")


def check_rank(factor: list[list[float]], columns: Array, names: tuple[str, ...]) -> None:
    """Refuse regressors that the totals cannot tell apart. `factor` is that of the OLS fit."""
    squares = np.einsum("ij,ij->j", columns, columns).tolist()
    check_finite(sum(squares) + factor[-1][-1])
    for j, name in enumerate(names):
        if factor[j][j] > COLLINEAR * squares[j]:
            continue
        U = np.triu(np.array(factor)[:j, :j], 1) + np.eye(j)
        shares = np.linalg.solve(U, np.array(factor)[:j, j]) ** 2 * squares[:j]
        collinear = [repr(names[i]) for i in np.flatnonzero(shares > 1e-14 * squares[j])]
        if not collinear:
            raise FinecastError(
                f"The regressor {name!r} is zero in every total that is used, so its coefficient "
                "cannot be estimated. Drop it, or fix it with ",
                Option("fixed_coefficients"),
                ".",
            )
        raise FinecastError(
            f"The regressors {listing(collinear)} and {name!r} are collinear once aggregated, so "
            "their coefficients cannot be told apart. A constant indicator does this, and so do "
            "seasonal dummies. Drop one of them."
        )
