"""Parameters that come as pandas objects, put in the order of a model's names."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from finecast.series.containers import as_pandas
from finecast.series.labels import check_labels, is_labelled, match
from finecast.statespace._checks import several

#: What each axis of a parameter runs over: "names", "input_names", "states" or "shocks".
Axes = tuple[str, ...]
_WHAT = {"names": "name", "input_names": "input", "states": "state", "shocks": "shock"}


def in_order(model: object, axes: Mapping[str, Axes]) -> dict[str, Any]:
    """The fields of `model` that change once its labelled parameters share one order.

    A model without names takes them from the first labels, so that data are matched by them too.
    """
    known: dict[str, tuple[pd.Index, str]] = {}
    changes: dict[str, Any] = {}

    def names_of(kind: str) -> list[Any]:
        return several(getattr(model, kind)) if kind.endswith("names") else []

    def order(kind: str, own: pd.Index, name: str) -> tuple[pd.Index, str]:
        if kind not in known:
            given = names_of(kind)
            known[kind] = (pd.Index(given), kind) if given else (own, name)
            if kind.endswith("names"):
                changes[kind] = list(known[kind][0])
        return known[kind]

    def ordered(name: str, value: Any) -> Any:
        if isinstance(value, list | tuple):  # A matrix for each lag.
            return [ordered(name, item) for item in value]
        if not isinstance(value, pd.Series | pd.DataFrame):
            return value
        if value.ndim == 1 and len(set(axes[name])) < len(axes[name]):
            return value.to_numpy()  # The lags of one series' polynomial.
        kinds = axes[name][-value.ndim :]
        marked = [is_labelled(own, names_of(k)) for own, k in zip(value.axes, kinds, strict=True)]
        if len(set(kinds)) == 1 and len(set(value.shape)) == 1 and any(marked) and not all(marked):
            own = value.axes[marked.index(True)]  # A square matrix with one set of labels.
            value, marked = pd.DataFrame(value.to_numpy(), own, own), [True, True]
        for axis, kind in enumerate(kinds):
            own = value.axes[axis]
            if marked[axis]:
                check_labels(own, name, _WHAT[kind])
                labels, source = order(kind, own, name)
                value = match(value, labels, name, source, what=_WHAT[kind], axis=axis)
        return value.to_numpy()

    for name in axes:
        value = getattr(model, name)
        value = [*map(as_pandas, value)] if isinstance(value, list | tuple) else as_pandas(value)
        items = value if isinstance(value, list) else [value]
        if any(isinstance(item, pd.Series | pd.DataFrame) for item in items):
            changes[name] = ordered(name, value)
    return changes
