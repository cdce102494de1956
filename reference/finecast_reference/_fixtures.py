"""R's recorded answers: one JSON file a group, one line a case."""

import hashlib
import json
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from finecast import datasets
from finecast._internal.atomic import write_file
from finecast.errors import FinecastError, listing
from finecast_reference._bridge import R
from finecast_reference._case import Case, Inputs
from finecast_reference._groups import load_group

FOLDER = Path(__file__).parent / "fixtures"
DIGITS = 13  # Five more than the tightest tolerance of the tempdisagg cases needs.
FEW = 12  # The most numbers that a field may hold when the input is not ours to ship.


def record(group: str, *, data: str | Path | None = None) -> Path:
    """Ask R for its answer to each case of a group, and write the group's fixture file.

    Nothing is written unless every case ran.

    Args:
        group: The group's name.
        data: The folder of third-party data; by default `FINECAST_DATA`.
    """
    definition = load_group(group)
    needed = {name for case in definition.cases for name in case.files}
    if missing := sorted(name for name in needed if not locate(name, data)):
        raise FinecastError(f"Recording {group} needs {listing(missing)}. Pass --data DIR.")
    r = R(definition.packages)
    answers = {case.id: ask_r(r, case, build_inputs(case, data)) for case in definition.cases}
    lines = [f"{_dump(name)}:{_dump(answer)}" for name, answer in answers.items()]
    text = f'{{"versions":{_dump(r.versions())},"cases":{{\n' + ",\n".join(lines) + "\n}}\n"
    path = FOLDER / f"{group}.json"
    write_file(path, text)
    return path


def read(group: str) -> dict[str, Any]:
    """A group's fixture: `versions`, and `cases` by id. Empty if it was never recorded."""
    path = FOLDER / f"{group}.json"
    if not path.is_file():
        return {"versions": {}, "cases": {}}
    return json.loads(path.read_text(encoding="utf-8"))


def ask_r(r: R, case: Case, inputs: Inputs) -> dict[str, Any]:
    """R's answer to a case as a fixture holds it, with the hash of the inputs."""
    try:
        fields = {name: _storable(value) for name, value in case.r(r, inputs).items()}
    except FinecastError as error:
        raise FinecastError(f"Case {case.id}: {error}") from error
    if case.files and (long := [name for name, value in fields.items() if np.size(value) > FEW]):
        raise FinecastError(
            f"Case {case.id} uses third-party data, so a field may hold at most {FEW} numbers. "
            f"Shorten {listing(long)}."
        )
    return {"inputs": fingerprint(inputs), "fields": fields}


def locate(name: str, data: str | Path | None) -> Path | None:
    """Where a third-party file is, if it is here. Only pinned files can be in the cache."""
    if name in datasets.FILES:
        return None if datasets.missing(name, data=data) else datasets.path(name, data=data)
    folder = data or os.environ.get("FINECAST_DATA")
    return Path(folder, name) if folder and Path(folder, name).is_file() else None


def build_inputs(case: Case, data: str | Path | None) -> Inputs:
    """The inputs of a case whose files are all here."""
    return case.inputs(*(locate(name, data) for name in case.files))


def fingerprint(inputs: Inputs) -> str:
    """A SHA-256 hash of the inputs, cut to 16 digits."""
    digest = hashlib.sha256()
    _feed(digest.update, inputs)
    return digest.hexdigest()[:16]


def _feed(update: Callable[[bytes], None], value: Any) -> None:
    if isinstance(value, pd.DataFrame):
        value = {str(name): column for name, column in value.items()}
    if isinstance(value, Mapping):
        for name in sorted(value):
            update(str(name).encode())
            _feed(update, value[name])
        return
    if isinstance(value, pd.Series):
        _feed(update, value.index.astype(str))
    array = np.asarray(value)
    if array.dtype.kind in "biuf":
        # Single precision, because the last bits of a computed input depend on the platform.
        single = np.nan_to_num(array.astype("<f4"), nan=-1.25e30) + np.float32(0)
        update(repr(array.shape).encode() + single.tobytes())
    else:
        update("\0".join(map(str, array.ravel().tolist())).encode())


def _storable(value: Any) -> Any:
    array = np.asarray(value)
    if array.ndim:
        return [_storable(item) for item in array]
    item = array.item()
    if isinstance(item, float):
        return float(f"{item:.{DIGITS}g}") if np.isfinite(item) else None
    return item


def _dump(value: Any) -> str:
    return json.dumps(value, separators=(",", ":"), allow_nan=False)
