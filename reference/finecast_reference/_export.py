"""The cases and R's answers as plain JSON, for implementers in any language."""

import json
from collections.abc import Mapping, Sequence
from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd

import finecast as fc
from finecast_reference import _fixtures
from finecast_reference._case import Case
from finecast_reference._groups import load_group

FORMAT = 1
HEADING = "# Test cases with R's answers"  # The first line of the README.


def export_files(groups: Sequence[str]) -> dict[str, str]:
    """The contents of an export by file name: a file a group, and a README on their format."""
    readme = files("finecast_reference").joinpath("export.md").read_text(encoding="utf-8")
    return {"README.md": readme} | {f"{name}.json": _group_text(name) for name in groups}


def _group_text(name: str) -> str:
    group, fixture = load_group(name), _fixtures.read(name)
    head = {
        "format": FORMAT,
        "group": name,
        "title": group.title,
        "versions": {"finecast": fc.__version__, **fixture["versions"]},
        "installed": fixture.get("installed", ""),
        "left_out": [case.id for case in group.cases if case.files],  # Not ours to hand on.
    }
    cases = [_case(case, fixture["cases"].get(case.id)) for case in group.cases if not case.files]
    lines = ",\n".join(json.dumps(case, allow_nan=False) for case in cases)
    return f'{json.dumps(head).removesuffix("}")}, "cases": [\n{lines}\n]}}\n'


def _case(case: Case, answer: Any) -> dict[str, Any]:
    inputs = _fixtures.checked_inputs(case, answer, None)
    fields = answer["fields"]
    return {
        "id": case.id,
        "method": case.method,
        "inputs": _plain(inputs),
        "expected": fields,
        "tolerances": {field: case._limit(field) for field in fields},
        "scales": {field: scale for field, scale in case.scales.items() if field in fields},
        "note": case.note,
        "deliberate": case.deliberate,
    }


def _plain(value: Any) -> Any:
    """A value in JSON's own types, with every digit."""
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, pd.Series):
        return _index(value.index) | {"values": _plain(value.to_numpy())}
    if isinstance(value, pd.DataFrame):
        columns = {name: column.to_numpy() for name, column in value.items()}
        return _index(value.index) | {"columns": _plain(columns)}
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, list | tuple | range | pd.Index):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return value if np.isfinite(value) else None
    return value if value is None or isinstance(value, int | str) else str(value)


def _index(index: pd.Index) -> dict[str, Any]:
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if isinstance(index, pd.DatetimeIndex):
        return {"time": list(index.astype(str))}
    return {"labels": _plain(index)}
