"""The cases of `ta`: every conversion, on series that start and end inside a period."""

from collections.abc import Iterator, Mapping
from functools import partial
from itertools import product
from typing import Any

import pandas as pd

import finecast as fc
from finecast_reference import Case, R, stream
from finecast_reference.cases.tempdisagg._td import first_day

PAIRS = [("Q", "annual"), ("M", "annual"), ("M", "quarterly")]
SPANS = {
    "whole": ("2000-01", "2005-12"),
    "ragged": ("2000-05", "2005-08"),
    "late": ("2000-12", "2005-01"),
}


def ta_cases() -> Iterator[Case]:
    """Each pair of frequencies, span and conversion."""
    for (high, to), span, conversion in product(PAIRS, SPANS, ("sum", "average", "first", "last")):
        name = f"ta/{high}-{to}/{conversion}/{span}"
        yield Case(
            id=name,
            method="ta",
            inputs=partial(_inputs, name, high, span, to, conversion),
            r=_r_ta,
            ours=lambda i: _fields(fc.ta(i["x"], conversion=i["conversion"], to=i["to"])),
            tolerance=1e-12,
        )


def _inputs(name: str, high: str, span: str, to: str, conversion: str) -> dict[str, Any]:
    index = pd.period_range(*SPANS[span], freq=high)
    x = pd.Series(stream(name).normal(100, 10, len(index)).round(2), index)
    return {"x": x, "to": to, "conversion": conversion}


def _r_ta(r: R, inputs: Mapping[str, Any]) -> dict[str, Any]:
    return _fields(r.run("ta(x, conversion = conversion, to = to)", **inputs))


def _fields(low: pd.Series) -> dict[str, Any]:
    return {"values": low, "values_start": first_day(low)}
