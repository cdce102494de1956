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
from finecast._internal.atomic import check_writable, write_file
from finecast.errors import FinecastError, listing
from finecast_reference._bridge import R
from finecast_reference._case import Case, Group, Inputs
from finecast_reference._groups import resolve

FOLDER = Path(__file__).parent / "fixtures"
FORMAT = 1
DIGITS = 13  # Five more than the tightest tolerance of the tempdisagg cases needs.
FEW = 12  # The most numbers that a field may hold when the input is not ours to ship.


def record(
    group: str | Group, *, data: str | Path | None = None, fixture: str | Path | None = None
) -> Path:
    """Ask R for its answer to each case of a group, and write the group's fixture file.

    Nothing is written unless every case ran.

    Args:
        group: The group's name, or a `Group` of your own.
        data: The folder of third-party data; by default `FINECAST_DATA`.
        fixture: The file to write. A group of your own needs one.

    Examples:
        >>> import finecast_reference as reference
        >>> case = reference.Case(
        ...     id="mean",
        ...     method="mean",
        ...     inputs=lambda: {"x": [1.0, 2.0, 6.0]},
        ...     r=lambda r, given: r.run("list(mean = mean(x))", **given),
        ...     ours=lambda given: {"mean": sum(given["x"]) / 3},
        ...     tolerance=1e-12,
        ... )
        >>> group = reference.Group(title="Means", packages=("stats",), cases=[case])
        >>> _ = reference.record(group, fixture="means.json")  # doctest: +SKIP
        >>> reference.cross_check(group, fixture="means.json").passed  # doctest: +SKIP
        True
    """
    name, definition = resolve(group)
    if fixture is None and isinstance(group, Group):
        raise FinecastError("Name the file for your group's answers: fixture='answers.json'.")
    path = FOLDER / f"{name}.json" if fixture is None else Path(fixture)
    check_writable(path)
    needed = {file for case in definition.cases for file in case.files}
    if missing := sorted(file for file in needed if not locate(file, data)):
        raise FinecastError(f"Recording {name} needs {listing(missing)}. Pass --data DIR.")
    r = R(definition.packages)
    answers = {case.id: ask_r(r, case, build_inputs(case, data)) for case in definition.cases}
    lines = ",\n".join(f"{_dump(case)}:{_dump(answer)}" for case, answer in answers.items())
    head = f'"format":{FORMAT},"versions":{_dump(r.versions())}'
    if definition.installed:
        head += f',"installed":{_dump(definition.installed)}'
    write_file(path, f'{{{head},"cases":{{\n{lines}\n}}}}\n')
    return path


def read(group: str) -> dict[str, Any]:
    """A group's fixture: `versions`, and `cases` by id. Empty if it was never recorded."""
    path = FOLDER / f"{group}.json"
    return read_file(path) if path.is_file() else {"versions": {}, "cases": {}}


def read_file(path: Path) -> dict[str, Any]:
    """The fixture in a file. One without a `format` has format 1."""
    try:
        fixture = json.loads(path.read_bytes())
    except OSError as error:
        raise FinecastError(f"{path} cannot be read: {error.strerror}. Record it first.") from None
    except (ValueError, RecursionError):
        fixture = None
    if isinstance(fixture, dict) and fixture.get("format", FORMAT) != FORMAT:
        raise FinecastError(f"{path} has format {fixture['format']!r}. Upgrade finecast.")
    match fixture:
        case {"versions": dict(), "cases": dict()}:
            return dict(fixture)
    raise FinecastError(f"{path} is damaged, or is no fixture. Record it again.")


def checked_inputs(case: Case, answer: Any, data: str | Path | None) -> Inputs:
    """The inputs of a case, if they are those to which R gave the recorded `answer`."""
    inputs = build_inputs(case, data)
    if answer is None or answer["inputs"] != fingerprint(inputs):
        raise FinecastError(f"R's answer to {case.id} is not for these inputs. Check the data.")
    return inputs


def ask_r(r: R, case: Case, inputs: Inputs) -> dict[str, Any]:
    """R's answer to a case as a fixture holds it, with the hash of the inputs."""
    try:
        fields = {name: storable(value) for name, value in case.r(r, inputs).items()}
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


def storable(value: Any) -> Any:
    array = np.asarray(value)
    if array.ndim:
        return [storable(item) for item in array]
    item = array.item()
    if isinstance(item, float):
        return float(f"{item:.{DIGITS}g}") if np.isfinite(item) else None
    return item


def _dump(value: Any) -> str:
    return json.dumps(value, separators=(",", ":"), allow_nan=False)
