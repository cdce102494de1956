"""The paper's models, and the names that published.csv gives to their figures."""

import re
from typing import Any

import numpy as np

from finecast.statespace import FREE, Arima, Model, Structural, Varmax
from finecast_replications.harness import Printed, Published

VAI, IND = NAMES = ("vai", "ind")
#: Value added is summed over the year, and the indicator is averaged.
CONVERSION = ("sum", "average")
QUARTERS = 4
RESTORATION = "our copy of the paper is damaged here, and we restored the figure by recomputing it."

_I = np.eye(2)
_PAIR: dict[str, Any] = {"covariance": [[1, 0.5], [0.5, 1]]}
_FEEDBACK = [_I, [[0, -0.8], [1.2, 0]]]
_ECHELON = [[1, 0], [-0.5, 1]]

#: The high-frequency models of Tables 2.a and 2.b. All their series are flows.
TABLE_2: dict[int, Model] = {
    1: Arima(seasonal_d=1, period=4),
    2: Arima(ar=np.convolve([1, -0.8], [1, 0.8])),
    3: Arima(seasonal_ma=[1, -0.6], period=4),
    4: Arima(d=1, seasonal_d=1, period=4),
    5: Arima(d=1, seasonal_d=1, period=4, ma=[1, -0.8], seasonal_ma=[1, -0.6]),
    6: Arima(ar=[1, -0.8], beta=[0.5], names=["z1"], input_names=["z2"]),
    7: Structural(level=0.01, seasonal=0.01, irregular=1, period=4),
    8: Varmax(ar=[_I, [[-0.7, -0.8], [0, 0]]], seasonal_d=1, period=4, **_PAIR),
    9: Varmax(ma=_FEEDBACK, seasonal_d=1, period=4, **_PAIR),
    10: Varmax(ma=_FEEDBACK, seasonal_d=1, period=12, **_PAIR),
    11: Varmax(ar=[_ECHELON, [[-1, 0], [0, 0]]], ma=[_ECHELON, [[-0.4, 0.8], [0, 0]]], **_PAIR),
}
RATIOS = dict.fromkeys(TABLE_2, QUARTERS) | {10: 3}  # Model 10 goes from months to quarters.


def _doubly_integrated(*ma: Any) -> Varmax:
    return Varmax(d=2, ma=[_I, *ma], covariance=FREE, names=NAMES)


_FULL = np.full((2, 2), FREE)

#: Eq. (5.1).
ANNUAL_FORM = _doubly_integrated([[FREE, FREE], [FREE, 0]])
#: The errors of eq. (5.2).
INDICATOR_FORM = Arima(d=1, seasonal_d=1, period=QUARTERS, seasonal_ma=[1, FREE], sigma2=FREE)
#: The VMA(4) that section 5.3 starts from.
UNPRUNED_FORM = _doubly_integrated(*[_FULL] * 4)
#: Eqs. (5.3) and (5.5).
QUARTERLY_FORM = _doubly_integrated(_FULL, [[FREE, 0], [0, 0]])

#: A lag polynomial or the covariance matrix, its lag, and for two series the row and column.
ITEM = re.compile(r"(?P<block>ar|ma|sigma)(?P<lag>\d?)(?:_(?P<row>\d)(?P<column>\d))?")


def coefficient(model: Varmax, item: str) -> float:
    """The figure of a model that published.csv calls `ar1`, `ma2_12`, `sigma2` or `sigma_21`."""
    found = ITEM.fullmatch(item)
    assert found, item
    place = int(found["row"] or 1) - 1, int(found["column"] or 1) - 1
    if found["block"] == "sigma":
        return float(model.covariance[place])
    polynomial, lag = getattr(model, found["block"]), int(found["lag"])
    return float(polynomial[lag][place]) if lag < len(polynomial) else 0.0


def parameter(item: str) -> str:
    """finecast's name for such an item of a model of value added and the indicator."""
    stem, place = item.replace("sigma", "cov").split("_")
    return f"{stem}[{','.join(NAMES[int(digit) - 1] for digit in place)}]"


def printed_parameters(published: Published, equation: str) -> list[Printed]:
    """The coefficients and covariances of a printed equation."""
    rows = published.select(table="eq", model=equation)
    return [row for row in rows if ITEM.fullmatch(row["item"])]


def printed_model(published: Published, equation: str = "5.3") -> Varmax:
    """Eq. (5.3) or (5.5) as printed."""
    rows = printed_parameters(published, equation)
    return QUARTERLY_FORM.with_parameters({parameter(r["item"]): float(r.value) for r in rows})
