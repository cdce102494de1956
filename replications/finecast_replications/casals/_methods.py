"""The eleven methods of Table 4, under the names that published.csv gives them."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

import finecast as fc
from finecast.errors import collected_warnings
from finecast.univariate import Disaggregation
from finecast_replications.casals._models import QUARTERS

#: (annual totals, quarterly indicator) -> a fit that reaches as far as the indicator.
Method = Callable[[pd.Series, pd.Series], Disaggregation]

VARMA = "varma"
_REGRESSIONS: dict[str, tuple[str, Callable[..., Disaggregation]]] = {
    "litterman": ("Litterman", partial(fc.td, method="litterman-maxlog", search="global")),
    "fernandez": ("Fernández", partial(fc.td, method="fernandez")),
    "chow_lin_ar1": ("Chow-Lin AR(1)", partial(fc.td, method="chow-lin-maxlog", search="global")),
    "adl10": ("ADL(1,0)", partial(fc.adl, search="global")),
}
LABELS = {
    VARMA: "VARMA (5.3)",
    **{f"{key}_constant": f"{name}, constant" for key, (name, _) in _REGRESSIONS.items()},
    **{f"{key}_no_constant": f"{name}, no constant" for key, (name, _) in _REGRESSIONS.items()},
    "boot_feibes_lisman": "Boot-Feibes-Lisman",
    "denton": "Denton",
}


def _without_indicator(totals: pd.Series, indicator: pd.Series) -> Disaggregation:
    return fc.boot_feibes_lisman(
        totals, to="quarterly", ahead=len(indicator) - QUARTERS * len(totals)
    )


def _denton(totals: pd.Series, indicator: pd.Series) -> Disaggregation:
    with collected_warnings():  # Table 1 sets the coefficient to 1, though the scales differ.
        return fc.td(totals, indicator, method="denton-cholette", criterion="additive")


def _with_trend(method: Method, totals: pd.Series, indicator: pd.Series) -> Disaggregation:
    return method(totals, indicator.to_frame().assign(trend=np.arange(len(indicator))))  # type: ignore[arg-type]


def classical(*, drift: bool = False) -> dict[str, Method]:
    """The ten rivals of the VARMA. With `drift`, a constant comes with a linear trend."""
    methods: dict[str, Method] = {}
    for key, (_, method) in _REGRESSIONS.items():
        methods[f"{key}_constant"] = partial(_with_trend, method) if drift else method
        methods[f"{key}_no_constant"] = partial(method, intercept=False)
    return methods | {"boot_feibes_lisman": _without_indicator, "denton": _denton}
