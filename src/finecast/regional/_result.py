"""The results of the regional estimators."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from finecast._results import Result, Summary, critical_value
from finecast.core.arrays import Array, IntArray
from finecast.errors import FinecastError, Function, Option
from finecast.plots._style import COLORS, new_figure, plain
from finecast.regional._formulas import Prior, condition, gain, usual_over_latest
from finecast.series.checks import check_count, check_flag, check_seed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: A plot names the units up to this number.
NAMED_UNITS = 60


def shared_fields(
    units: pd.Index,
    weights: Array,
    members: list[IntArray],
    totals: pd.Series,
    priors: list[Prior],
    total_variance: float,
) -> dict[str, Any]:
    """Condition each region's prior on its total. A prior without a variance is left as it is."""
    preliminary, values, se = np.full((3, len(units)), np.nan)
    widening, rows = np.ones(len(units)), []
    for positions, total, prior in zip(members, totals, priors, strict=True):
        w, widening[positions] = weights[positions], prior.widening
        preliminary[positions] = values[positions] = prior.mean
        if not np.isnan(prior.variance):
            values[positions], se[positions] = condition(prior, w, total, total_variance)
        modelled = np.isfinite(prior.variance)
        sd, df = (np.sqrt(prior.variance), prior.df) if modelled else (np.nan, np.nan)
        rows.append((len(w), total, total - w @ values[positions], sd, df))
    columns = ["units", "total", "gap", "residual_sd", "df"]
    return {
        "values": pd.Series(values, index=units, name="estimate"),
        "values_se": pd.Series(se, index=units, name="se"),
        "preliminary": pd.Series(preliminary, index=units, name="preliminary"),
        "weights": pd.Series(weights, index=units, name="weight"),
        "totals": pd.DataFrame(rows, index=totals.index, columns=columns),
        "total_variance": total_variance,
        "_members": members,
        "_widening": widening,
    }


@dataclass(frozen=True, repr=False, eq=False)
class RegionalEstimate(Result):
    """Estimates for units, given their weighted total.

    Attributes:
        values: The estimates, by unit.
        values_se: Their standard errors, which take the moments as known.
        preliminary: The regression's prediction, before it is adjusted to the total.
        coefficients: That regression, intercept first; with `groups`, a row per region.
        weights: The weights used.
        totals: A row per total: the number of `units`, the `total`, the `gap` that the estimates
            leave to it, and the regression's `residual_sd` with its degrees of freedom `df`.
        total_variance: The variance of the error in each total.
        groups: Each unit's region, or None under one total.
    """

    values: pd.Series
    values_se: pd.Series
    preliminary: pd.Series
    coefficients: pd.Series | pd.DataFrame
    weights: pd.Series
    totals: pd.DataFrame
    total_variance: float
    groups: pd.Series | None
    _members: list[IntArray]
    _widening: Array

    @property
    def max_gap(self) -> float:
        """The largest absolute gap between a total and the weighted sum of its estimates."""
        return float(self.totals["gap"].abs().max())

    def interval(self, level: float = 0.95, *, robust: bool = False) -> pd.DataFrame:
        """Columns `lower` and `upper` by unit; Student's t where the variance is estimated.

        With `robust`, they also count the error of a regression that was fitted to the history,
        and are no narrower than its last ten steps suggest.
        """
        values, half = self.values, self._standard_errors().copy()
        if check_flag("robust", robust):
            half *= np.sqrt(self._robust_widening())
        for members, df in zip(self._members, self.totals["df"], strict=True):
            half[members] *= critical_value(level, df if np.isfinite(df) else None)
        return pd.DataFrame({"lower": values - half, "upper": values + half})

    def covariance(self) -> pd.DataFrame:
        """The covariance matrix of the errors, eq. (2). Its size is the square of the units'."""
        matrix = np.diag(self._standard_errors() ** 2)
        for members, w, variance, factor in self._blocks():
            if len(members) > 1:
                block = np.eye(len(w)) - factor * np.outer(w, w)
                matrix[np.ix_(members, members)] = variance * block
        return pd.DataFrame(matrix, index=self.values.index, columns=self.values.index)

    def sample(self, *, draws: int = 1000, seed: int | None = None) -> pd.DataFrame:
        """Plausible sets of figures, a row per draw. Each meets an exact total."""
        se = self._standard_errors()
        draws = check_count("draws", draws)
        seed = check_seed(seed)
        rng = np.random.default_rng(seed)
        errors = rng.standard_normal((draws, len(se)))
        for members, w, variance, factor in self._blocks():
            if len(members) == 1:
                errors[:, members] *= se[members]
                continue
            # Draw the units and the total's error freely, then take out what the total reveals.
            free = np.sqrt(variance) * errors[:, members]
            surprise = free @ w + rng.normal(0, np.sqrt(self.total_variance), draws)
            errors[:, members] = free - factor * np.outer(surprise, w)
        values = self.values
        return pd.DataFrame(values.to_numpy() + errors, columns=values.index).rename_axis("draw")

    def _robust_widening(self) -> Array:
        return self._widening

    def _blocks(self) -> list[tuple[IntArray, Array, float, float]]:
        weights, variances = self.weights.to_numpy(), self.totals["residual_sd"] ** 2
        return [
            (m, weights[m], variance, gain(variance, weights[m], self.total_variance))
            for m, variance in zip(self._members, variances, strict=True)
        ]

    def _standard_errors(self) -> Array:
        se = self.values_se.to_numpy()
        if np.isnan(se).any():
            raise FinecastError(
                "The proportional benchmark has no model of its errors. Use ",
                Option("method", "conditional"),
                ", or measure them with ",
                Function("regional_backtest"),
                ".",
            )
        return se

    def _title(self) -> str:
        return "Conditional-normal estimates"

    def _table(self) -> pd.DataFrame:
        return pd.concat([self.weights, self.values, self.values_se], axis=1)

    def _reference(self) -> tuple[pd.Series, str]:
        return self.preliminary, "the regression alone"

    def summary(self) -> Summary:
        """The totals, the regression, and each unit's estimate."""
        totals, table = self.totals, self._table().dropna(axis=1, how="all")
        facts: dict[str, object] = {"Units": len(table)}
        if self.groups is None:
            row = totals.iloc[0]
            facts["Total"] = row["total"]
            if "growth" in row:
                facts["Growth of the total"] = f"{row['growth'] - 1:+.2%}"
            if np.isfinite(row["residual_sd"]):
                facts["Residual sd"] = row["residual_sd"]
        facts |= {"Variance of the total": self.total_variance, "Largest gap": self.max_gap}
        detail = self.coefficients.to_frame() if self.groups is None else totals
        return Summary.of(self._title(), facts, detail, table)

    def plot(self) -> "Figure":
        """The estimates in order of size, and how far each is from the simpler rule."""
        order = np.argsort(self.values.to_numpy(), kind="stable")
        values, rank = self.values.iloc[order], np.arange(len(order))
        reference, name = self._reference()
        base = reference.to_numpy()[order]
        named = len(order) <= NAMED_UNITS
        height = max(3.2, 1.5 + 0.2 * len(order)) if named else 6.0
        figure, (left, right) = new_figure(1, 2, size=(9.2, height), sharey=True)
        size = 5 if named else 2
        if "latest" in (table := self._table()):
            latest = table["latest"].iloc[order]
            left.plot(latest, rank, "o", color="#999999", mfc="none", ms=size, label="Last known")
        left.plot(values, rank, "o", color=COLORS[0], ms=size, label="Estimate")
        left.set_xlabel("Value")
        for ax in (left, right):
            ax.locator_params(axis="x", nbins=5)
        if self.values_se.notna().all():
            lower, upper = self.interval().to_numpy()[order].T - base
            right.hlines(rank, lower, upper, color=COLORS[5], label="95% interval")
        right.plot(values.to_numpy() - base, rank, "o", color=COLORS[0], ms=size)
        right.axvline(0, color="black", linewidth=0.6)
        right.set_xlabel(f"Difference from {name}")
        if named:
            left.set_yticks(rank, [plain(unit) for unit in values.index], fontsize=9)
        else:
            left.set_ylabel("Units, smallest first")
        figure.suptitle(self._title())
        figure.legend(loc="outside lower center", ncols=3, frameon=False)
        return figure


@dataclass(frozen=True, repr=False, eq=False)
class RegionalNowcast(RegionalEstimate):
    """A `RegionalEstimate` for a year after the history.

    Its `totals` also hold each total's `growth` factor, and the `rule` that its units follow:
    "conditional", "proportional" or "lone unit".

    Attributes:
        latest: The figures of the last known year.
        target: The year estimated.
        horizon: The years from the last known one to the target.
        lags: The number of years that served as auxiliaries.
        method: "conditional" or "proportional".
    """

    latest: pd.Series
    target: int
    horizon: int
    lags: int
    method: str
    _past: Array

    def _robust_widening(self) -> Array:
        widening = self._widening.copy()
        for members, rule in zip(self._members, self.totals["rule"], strict=True):
            if rule == "conditional":
                widening[members] *= usual_over_latest(
                    self._past[:, members], self.horizon, self.lags
                )
        return widening

    def _title(self) -> str:
        how = f"conditional, lags={self.lags}" if self.method == "conditional" else self.method
        within = "" if self.groups is None else ", within regions"
        return f"Nowcast of {self.target} from {self.target - self.horizon} ({how}{within})"

    def _table(self) -> pd.DataFrame:
        table = super()._table()
        table.insert(1, "latest", self.latest)
        if self.groups is not None:
            table.insert(0, "region", self.groups)
        return table

    def _reference(self) -> tuple[pd.Series, str]:
        growth = np.empty(len(self.latest))
        for members, factor in zip(self._members, self.totals["growth"], strict=True):
            growth[members] = factor
        return self.latest * growth, "proportional growth"
