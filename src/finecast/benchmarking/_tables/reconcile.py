"""`reconcile`: move several series until they meet their totals and constraints across them."""

from collections.abc import Hashable, Iterable, Mapping
from copy import deepcopy
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from finecast._options import CONFLICTS, CONVERSIONS, RECONCILE_METHODS, STAMPS
from finecast.benchmarking._model import MONTHLY_RHO, periods_a_year
from finecast.benchmarking._tables.doubts import doubts
from finecast.benchmarking._tables.inputs import read_table
from finecast.benchmarking._tables.result import Reconciled
from finecast.benchmarking._tables.solve import simultaneous, two_step
from finecast.benchmarking._tables.table import Table
from finecast.errors import FinecastError, Option, check_choice, collected_warnings, warn
from finecast.series.checks import check_number
from finecast.series.table import SeriesLike

BySeries: TypeAlias = float | Mapping[Any, Any] | pd.DataFrame


def reconcile(
    totals: SeriesLike | Mapping[Any, SeriesLike] | None,
    indicators: SeriesLike | Mapping[Any, SeriesLike],
    *,
    constraints: Mapping[Any, Any] | Iterable[str],
    fixed: Iterable[Hashable] = (),
    method: str = "simultaneous",
    conversion: str = "sum",
    rho: float | None = None,
    power: float = 0.5,
    alterability: BySeries = 1.0,
    totals_alterability: BySeries = 0.0,
    lower: BySeries | None = None,
    upper: BySeries | None = None,
    tolerance: float = 0.0,
    totals_tolerance: BySeries = 0.0,
    conflicts: str = "raise",
    known: pd.DataFrame | Mapping[Any, Any] | None = None,
    to: str | int | None = None,
    stamp: str = "end",
) -> Reconciled:
    """Move several series as little as possible until they add up, across series and over time.

    Each series is y = p + √c |p|^λ e, and the sum over them of e₁² + Σ (eₜ - ρ eₜ₋₁)² / (1 - ρ²) is
    minimised: the multivariate form of the model in Dagum and Cholette (2006), *Benchmarking,
    Temporal Distribution, and Reconciliation Methods for Time Series*. `rho=0` is raking.

    The alterabilities, the bounds and `totals_tolerance` take a number, a mapping by series, or a
    DataFrame by period and series. What is left out or NaN takes the default.

    Args:
        totals: Temporal totals for some or all of the series, or None. To keep a table's own
            annual totals, pass `finecast.ta(table)`.
        indicators: The series to move: a column for each, margins included.
        constraints: A mapping from each margin to its parts, or a list such as
            `["total = a + 0.9*b", "a - b <= 5"]`. They hold in every period, and may repeat one
            another. A name that holds a sign goes between backticks.
        fixed: The series that may not move. Nothing is fixed unless named, margins included.
        method: `"simultaneous"`, or `"two-step"`, which benchmarks each series in proportion with
            `rho`, and then rakes the results with `power`.
        conversion: How values make a total: `"sum"`, `"average"`, `"first"` or `"last"`.
        rho: ρ, from 0 to 1: how much of an adjustment lasts into the next period. None is 0.9 a
            month, so 0.729 a quarter.
        power: λ. With 0.5 a gap is shared in proportion to the series' sizes, with 0 evenly, and
            with 1 in proportion to their squares.
        alterability: c: how freely a value may move; 0 holds it.
        totals_alterability: Likewise for the temporal totals, where 0 binds.
        lower: Floors for the values.
        upper: Ceilings.
        tolerance: How far each constraint may be missed.
        totals_tolerance: How far each binding total may be missed.
        conflicts: If equations contradict one another, `"raise"` names them, and `"spread"` misses
            each as little as possible, in least squares.
        known: Values that must come out as given, by period and series, such as published history.
        to: For series without dates, the number of periods in a total.
        stamp: Whether a weekly date is the week's `"end"` or its `"start"`.

    Raises:
        FinecastError: If the input cannot be used, or the constraints conflict.

    Examples:
        >>> import pandas as pd
        >>> import finecast as fc
        >>> quarters = pd.period_range("2024Q1", periods=2, freq="Q")
        >>> table = pd.DataFrame({"a": [10, 12], "b": [30, 28], "total": [44, 42]}, quarters)
        >>> fit = fc.reconcile(None, table, constraints=["total = a + b"], fixed=["total"], rho=0)
        >>> fit.values["a"].round(2).tolist()
        [11.0, 12.6]

    References:
        Dagum and Cholette (2006), for the criterion above.
    """
    options = dict(locals())
    del options["totals"], options["indicators"]
    for name in ("constraints", "fixed"):  # They may be iterators or views, and are kept.
        if not isinstance(options[name], str | tuple | Mapping) and np.iterable(options[name]):
            options[name] = list(options[name])
    choices = {"method": RECONCILE_METHODS, "conversion": CONVERSIONS, "conflicts": CONFLICTS}
    for name, allowed in (choices | {"stamp": STAMPS}).items():
        check_choice(name, options[name], allowed)
    power = check_number("power", power)
    with collected_warnings() as earlier:
        table = read_table(totals, indicators, options)
    rho = _rho(rho, table)
    solver = two_step if method == "two-step" else simultaneous
    solution = solver(table, rho, power, conflicts == "spread")
    notes = (*earlier, *solution.notes, *doubts(table, solution, rho))
    for note in notes:
        warn(note)
    columns = (
        indicators.columns.copy() if isinstance(indicators, pd.DataFrame) else pd.Index(table.names)
    )
    return Reconciled(table, solution, columns, _copied(options), rho, notes)


def _rho(given: float | None, table: Table) -> float:
    if given is not None:
        return check_number("rho", given, minimum=0, maximum=1)
    f = periods_a_year(table.fine, table.totals.alignment)
    if f is None and table.fine.n > 1:
        raise FinecastError(
            "Without dates or totals there is no default for ",
            Option("rho"),
            ". Give one: ",
            Option("rho", 0),
            " treats each row by itself.",
        )
    return 0.0 if f is None else MONTHLY_RHO ** (12 / f)


def _copied(options: dict[str, Any]) -> dict[str, Any]:
    def plain(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {key: plain(item) for key, item in value.items()}
        if isinstance(value, str | tuple) or hasattr(value, "shape") or not np.iterable(value):
            return deepcopy(value)
        return [plain(item) for item in value]

    return plain(options)
