"""Seeded inputs for the cases of gseries and rjd3bench, and finecast's side of them.

The inputs are the arguments of `benchmark` or of `reconcile`, by name.
"""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import finecast as fc
from finecast_reference import Case, R, stream

Inputs = Mapping[str, Any]

RJD3BENCH_INSTALLED = (
    "From the sources of rjd3bench 3.1.2, rjd3toolkit 3.7.1 and rjd3jars 0.0.3, without "
    "RProtoBuf, which these functions do not use."
)
DIFFER = """
differ <- function(a, b) !isTRUE(all.equal(as.numeric(a), as.numeric(b), tolerance = 1e-4))
"""
#: `run` calls the function `peer` with the case's `arguments`, and any changes to them.
RUN = (
    DIFFER
    + """
pick <- identity
run <- function(...) {
  changed <- list(...)
  arguments[names(changed)] <- changed
  pick(suppressWarnings(do.call(peer, arguments)))
}
"""
)


def series(
    name: str, *, freq: str = "Q", years: int = 5, before: int = 2, after: int = 3, **options: Any
) -> dict[str, Any]:
    """Annual totals from 2015, and an indicator that reaches some periods beyond them."""
    draw, first = stream(name), pd.Period("2015-01", freq)
    n = before + years * {"Q": 4, "M": 12}[freq] + after
    levels = 100 * np.exp(draw.normal(0.003, 0.02, n).cumsum()) * draw.uniform(0.9, 1.1, n)
    x = pd.Series(levels, pd.period_range(first - before, periods=n, freq=freq)).round(4)
    own = fc.ta(x.iloc[before : n - after], conversion=options.get("conversion", "sum"))
    return {"totals": (own * draw.normal(1.05, 0.03, years)).round(4), "indicator": x, **options}


def table(
    name: str, *, rows: int = 2, columns: int = 3, years: int = 2, after: int = 1, **options: Any
) -> dict[str, Any]:
    """A quarterly two-way table whose fixed margins agree with the annual totals of its cells."""
    draw, n = stream(name), 4 * years + after
    cells = [f"r{i}c{j}" for i in range(rows) for j in range(columns)]
    growth = np.exp(draw.normal(0, 0.03, (n, len(cells))).cumsum(axis=0))
    quarters = pd.period_range("2015Q1", periods=n, freq="Q")
    truth = pd.DataFrame(draw.uniform(50, 500, len(cells)) * growth, quarters, cells).round()
    margins = {f"r{i}": cells[i * columns : (i + 1) * columns] for i in range(rows)}
    margins |= {f"c{j}": cells[j::columns] for j in range(columns) if rows > 1}
    sums = pd.DataFrame({margin: truth[parts].sum(axis=1) for margin, parts in margins.items()})
    indicators = pd.concat([(truth * draw.normal(1, 0.04, truth.shape)).round(2), sums], axis=1)
    given = {"totals": fc.ta(truth), "indicators": indicators, "constraints": margins}
    return given | {"fixed": list(margins), **options}


def spans(given: Inputs, ends: list[tuple[int, int]]) -> pd.DataFrame:
    """Totals from the first to the last of each pair of positions in the indicator."""
    x = given["indicator"]
    truth = x * np.linspace(1.1, 0.95, len(x)).round(2)
    rows = [(str(x.index[a]), str(x.index[b]), truth.iloc[a : b + 1].sum()) for a, b in ends]
    return pd.DataFrame(rows, columns=["start", "end", "value"]).round(6)


def setting(*positions: int, to: float) -> Callable[[Inputs], Inputs]:
    """An edit that sets some values of the indicator."""

    def edit(given: Inputs) -> Inputs:
        x = given["indicator"]
        return {"indicator": x.mask(np.isin(np.arange(len(x)), positions), to)}

    return edit


def benchmarked(given: Inputs) -> dict[str, Any]:
    return {"values": fc.benchmark(**given).values.to_numpy()}


def reconciled(given: Inputs) -> dict[str, Any]:
    return dict(fc.reconcile(**given).values.reset_index(drop=True).items())


def case(
    method: str,
    name: str,
    r: Callable[[R, Inputs], Any],
    draw: Callable[..., dict[str, Any]],
    options: Mapping[str, Any],
    edit: Callable[[dict[str, Any]], Mapping[str, Any]] | None = None,
    **details: Any,
) -> Case:
    """A case on `draw(id, **options)`. `edit` gives the inputs to add to those, or to replace."""
    settings = ",".join(f"{key}={value}" for key, value in options.items() if key != "method")
    label = f"{method}/{name or settings}"

    def inputs() -> Inputs:
        given = draw(label, **options)
        return given | dict(edit(given)) if edit else given

    details.setdefault("ours", reconciled if draw is table else benchmarked)
    return Case(id=label, method=method, inputs=inputs, r=r, **details)


def in_r(code: str) -> Callable[[R, Inputs], Any]:
    """R's side of a case whose `code` reads the inputs by name."""
    return partial(_run, code)


def _run(code: str, r: R, given: Inputs) -> Any:
    return r.run(code, **given)
