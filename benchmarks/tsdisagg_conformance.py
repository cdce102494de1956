"""Score tsdisagg on R's recorded answers: `python benchmarks/tsdisagg_conformance.py`.

The adapter declines what tsdisagg does not offer, so that only its own methods are judged.
"""

from typing import Any

import pandas as pd
from tsdisagg import disaggregate_series

import finecast_reference as reference

METHODS = {
    "denton": "denton",
    "denton-cholette": "denton-cholette",
    "chow-lin-maxlog": "chow-lin",
    "litterman-maxlog": "litterman",
}
FREQUENCIES = {"quarterly": "QS", "monthly": "MS"}


def tsdisagg(y: Any, indicators: Any, *, method: str, **options: Any) -> Any:
    """tsdisagg, called as `finecast.td` is."""
    to, intercept = options.pop("to", None), options.pop("intercept", True)
    conversion = options.pop("conversion", "sum").replace("average", "mean")
    if method not in METHODS or options.keys() - {"criterion", "h"}:
        raise NotImplementedError("a method or an option")
    if not isinstance(getattr(y, "index", None), pd.PeriodIndex) or to not in (None, *FREQUENCIES):
        raise NotImplementedError("a calendar")
    if indicators is None:
        periods = y.resample(FREQUENCIES[to][0]).asfreq().index
        indicators = pd.DataFrame({"intercept": 1.0}, periods)
    elif intercept and not method.startswith("denton"):
        indicators = indicators.assign(intercept=1.0)
    return disaggregate_series(
        y.to_frame("y").to_timestamp(),
        indicators.to_timestamp(),
        method=METHODS[method],
        agg_func=conversion,
        verbose=False,
        **options,
    )


if __name__ == "__main__":
    for tolerance in (None, 1e-3):
        score = reference.conformance(tsdisagg, "tempdisagg", tolerance=tolerance)
        print(f"Tolerance: {tolerance or 'as for finecast'}\n{score}\n")
