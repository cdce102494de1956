"""Regional nowcasts whose moments come from the units' own history."""

from collections.abc import Iterable
from typing import Literal

import numpy as np
import pandas as pd

from finecast.core.arrays import Array
from finecast.errors import (
    Advice,
    FinecastError,
    Function,
    Message,
    Option,
    check_choice,
    listing,
    warn,
)
from finecast.regional import _formulas as formulas
from finecast.regional._inputs import Panel, check_against_total, read_panel, rows_of
from finecast.regional._result import RegionalNowcast, shared_fields
from finecast.series.checks import check_count, check_number

METHODS = ("conditional", "proportional")


def regional_nowcast(
    history: pd.DataFrame,
    national: pd.Series | pd.DataFrame,
    weights: pd.Series | pd.DataFrame,
    *,
    target: int | str | pd.Period | pd.Timestamp | None = None,
    lags: int = 1,
    total_variance: float = 0.0,
    method: Literal["conditional", "proportional"] = "conditional",
    groups: pd.Series | None = None,
) -> RegionalNowcast:
    """Estimate each unit's figure for a year in which only the national figure is known.

    This is the method of Longford, Pittau and Zelli (2010). With target T and horizon h, it reads
    `lags` years of the history up to T - h, and the same years moved back by h. Other years may
    have gaps. Time and memory are linear in the number of units.

    Args:
        history: A row per year and a column per unit. Its last year sets the horizon.
        national: The weighted sum of the units by year, at least for the last year of `history`
            and the target. With `groups`, a DataFrame with a column per region.
        weights: By unit, or a DataFrame by year too: population shares for a figure per head, 1
            for an amount. With `groups`, shares of the unit's own region. They are never
            normalised: a warning follows if they miss the last known total by 1%, and an error
            at 5%.
        target: The year to estimate; by default the last one in `national`. A financial year
            has the number that its date or period in `history` would show.
        lags: The number of latest years that serve as auxiliaries.
        total_variance: The variance of the error in the total, in its unit squared. At 0 the
            estimates meet the total exactly.
        method: `"conditional"`, or the benchmark `"proportional"`, under which every unit grows
            as its total does. The benchmark has no standard errors, and is not adjusted to the
            total when the weights move.
        groups: Each unit's region, to run the method within regions. A lone unit takes its
            region's figure. Units too few (`lags` + 1 at most) or too alike to correlate grow in
            proportion, and are then adjusted to the total.

    Examples:
        >>> import pandas as pd
        >>> import finecast as fc
        >>> history = pd.DataFrame(
        ...     [[30, 20, 10], [31, 22, 10], [32, 22, 12]], [2021, 2022, 2023], ["a", "b", "c"]
        ... )
        >>> national = pd.Series({2023: 66, 2024: 72})
        >>> weights = pd.Series(1.0, history.columns)  # Amounts, which add up to the nation.
        >>> fc.regional_nowcast(history, national, weights).values.round(1).to_dict()
        {'a': 34.9, 'b': 24.0, 'c': 13.1}

    References:
        Longford, Pittau and Zelli (2010): the estimator in eq. (2), and its moments in section 2.2.
    """
    panel = read_panel(history, national, weights, groups)
    return nowcast(
        panel,
        _default_target(panel) if target is None else panel.years.read("target", target),
        check_count("lags", lags),
        check_number("total_variance", total_variance, minimum=0),
        check_choice("method", method, METHODS),
    )


def nowcast(
    panel: Panel, target: int, lags: int, total_variance: float, method: str
) -> RegionalNowcast:
    """`regional_nowcast` on checked inputs."""
    units, last = panel.history.columns, int(panel.history.index[-1])
    benchmark = method == "proportional"
    lags = 1 if benchmark else lags
    recent, earlier = _auxiliary_years(panel.history, target, lags, benchmark)
    known, totals = panel.totals_in([last, target])
    growth = _growth(panel, known, totals, target)
    check_against_total(panel, recent[:, 0], known, target, total_variance)

    rules, priors = [], []
    for members, factor in zip(panel.members, growth, strict=True):
        if earlier is None:
            rule, prior = method, formulas.proportional_prior(recent[members], factor, np.nan)
        else:
            rule, prior = _choose_prior(
                recent[members], earlier[members], factor, panel.groups is None
            )
        rules.append(rule)
        priors.append(prior)

    if earlier is not None:
        _warn_of_copied_years(panel, recent, earlier, target - last)

    regions = panel.totals.columns
    weights, totals_by_region = panel.weights_in(target), pd.Series(totals, index=regions)
    fields = shared_fields(units, weights, panel.members, totals_by_region, priors, total_variance)
    fields["totals"] = fields["totals"].assign(growth=growth, rule=rules)
    names = ["intercept", *(str(last - lag) for lag in range(lags))]
    coefficients = pd.DataFrame([p.coefficients for p in priors], index=regions, columns=names)
    if panel.groups is None:
        coefficients = coefficients.iloc[0].rename("coefficient")
        if rules[0] == "proportional" and not benchmark:
            warn(
                f"The {len(units)} units are too few or too alike for ",
                Option("lags", lags),
                f": that takes {lags + 2} units whose figures differ. They grow in proportion "
                "instead.",
            )
    _warn_if_negative(fields["values"], recent)
    first = max(last - (target - last) - lags - formulas.PAST_STEPS + 2, panel.history.index[0])
    return RegionalNowcast(
        **fields,
        coefficients=coefficients,
        groups=None if panel.groups is None else panel.groups.copy(),
        latest=pd.Series(recent[:, 0], index=units, name=last),
        target=target,
        horizon=target - last,
        lags=lags,
        method=method,
        _past=_numbers_in(panel.history, range(first, last + 1)),
    )


def _default_target(panel: Panel) -> int:
    years = panel.totals.dropna(how="all").index
    if years.empty or years[-1] <= panel.history.index[-1]:
        raise FinecastError(
            Option("national"),
            f" has no figure after {panel.history.index[-1]}, the last year of ",
            Option("history"),
            ", so there is nothing to estimate. Add the national figure of a later year, or drop "
            "the rows of ",
            Option("history"),
            " that are not yet known.",
        )
    return int(years[-1])


def _auxiliary_years(
    history: pd.DataFrame, target: int, lags: int, benchmark: bool
) -> tuple[Array, Array | None]:
    """The latest years, and the same years moved back by the horizon: (units, lags) each."""
    first, last = int(history.index[0]), int(history.index[-1])
    horizon = target - last
    if horizon < 1:
        raise FinecastError(
            f"The target {target} is not after {last}, the last year of ",
            Option("history"),
            ". Cut the history to the years that are known, or use ",
            Function("regional_backtest"),
            " for past years.",
        )
    if history.iloc[-1].isna().all():
        raise FinecastError(
            Option("history"),
            f" is empty in {last}, and its last year sets the horizon. Drop the years that are "
            "not yet known",
            Advice(": `history.dropna(how='all')`", ", as in FILE::until=2020"),
            ".",
        )
    if benchmark:
        return rows_of(history, [last], "history").T, None
    start = last - horizon - lags + 1
    if start < first:
        raise FinecastError(
            Option("history"),
            f" is too short: estimating {target} from {last} with ",
            Option("lags", lags),
            f" needs the years back to {start}, but it starts in {first}. Add earlier years, ",
            Message("lower ", Option("lags"), ", ") if lags > 1 else "",
            "or use ",
            Option("method", "proportional"),
            ".",
        )
    years = [last - shift - lag for shift in (0, horizon) for lag in range(lags)]
    needed = sorted(set(years))
    values = rows_of(history, needed, "history")[np.searchsorted(needed, years)].T
    return values[:, :lags], values[:, lags:]


def _growth(panel: Panel, known: Array, totals: Array, target: int) -> Array:
    """The growth factor of each total: eq. (5)."""
    undefined = np.sign(known) * np.sign(totals) <= 0
    if undefined.any():
        i = int(undefined.argmax())
        raise FinecastError(
            Option("national"),
            f"{panel.where(i)} goes from {known[i]:g} in {panel.history.index[-1]} to "
            f"{totals[i]:g} in {target}. The method scales the units by that growth, so both must "
            "be non-zero and of one sign. For a balance, estimate its two sides apart.",
        )
    return totals / known


def _choose_prior(
    recent: Array, earlier: Array, growth: float, national: bool
) -> tuple[str, formulas.Prior]:
    """The richest rule that the units under one total can support, and its prior."""
    if len(recent) == 1:
        return "lone unit", formulas.proportional_prior(recent, growth, np.inf)
    if formulas.supports_regression(recent, earlier):
        # Among many small regions some line up by chance, so there the paper's rule stands.
        left_out = formulas.repeated_lags(recent, earlier) if national else []
        return "conditional", formulas.prior_from_history(recent, earlier, growth, left_out)
    # Two units always correlate at ±1: -1 would swap them, and either would claim no error.
    variance = formulas.proportional_variance(recent[:, 0], earlier[:, 0], growth)
    return "proportional", formulas.proportional_prior(recent, growth, variance)


def _numbers_in(history: pd.DataFrame, years: Iterable[int]) -> Array:
    """(years, R) Figures that the estimates do not need, so NaN stands for any that is unusable."""
    cells = history.reindex(list(years)).to_numpy()
    return np.array(pd.to_numeric(cells.ravel(), errors="coerce"), float).reshape(cells.shape)


def _warn_of_copied_years(panel: Panel, recent: Array, earlier: Array, horizon: int) -> None:
    """Name the years that follow from the one before, as if they were themselves extrapolated."""
    last = int(panel.history.index[-1])
    step = np.column_stack([recent[:, 0], earlier[:, 0]])
    step_before = _numbers_in(panel.history, [last - horizon, last - 2 * horizon]).T
    for region, members in enumerate(panel.members):
        if not formulas.supports_regression(recent[members], earlier[members]):
            continue
        for lag in formulas.repeated_lags(recent[members], earlier[members]):
            year = last - horizon - lag
            warn(
                f"The figures of {year + 1}{panel.where(region)} all but follow from those of "
                f"{year}, so a regression cannot tell the two apart. ",
                f"The lag of {last - lag} was left out."
                if panel.groups is None
                else Message("The estimates there may be far off. Use ", Option("lags", lag), "."),
            )
        comparable = formulas.supports_regression(step_before[members], step[members])
        if comparable and formulas.repeated_lags(step_before[members], step[members]):
            warn(
                f"The figures of {last}{panel.where(region)} all but follow from those of "
                f"{last - horizon}, so the standard errors are far too small. If {last} was itself "
                "extrapolated, leave it out of the history."
            )


def _warn_if_negative(values: pd.Series, recent: Array) -> None:
    if (recent >= 0).all() and (values < 0).any():
        warn(
            f"The estimate is negative for {listing(values.index[values < 0])}, though the "
            "history is not. The method gives small and large units errors of the same size: work "
            "with figures per head, or use ",
            Option("method", "proportional"),
            ".",
        )
