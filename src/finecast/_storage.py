"""The file of a stored fit: plain JSON with a format number and a checksum.

    {"format": 1, "kind": "td", "finecast": VERSION, "sha256": CHECKSUM, "fit": {...}}

A family decides what `fit` holds, and writes its values and calendars with the functions here.
"""

import datetime as dt
import hashlib
import json
import math
import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from finecast._internal.atomic import write_file
from finecast._version import __version__
from finecast.core.arrays import Array
from finecast.errors import FinecastError
from finecast.series.alignment import Alignment
from finecast.series.calendar import Timeline
from finecast.series.frequency import Frequency
from finecast.series.working_days import WorkingDays

FORMAT = 1
MOST_BYTES = 2**30  # A million periods with ten indicators take a quarter of this.
_TAG = "$"  # The key under which an object names the type that it stands for.


class Storable:
    """A result that can be stored. `finecast._load` has the way back for each kind."""

    def save(self, path: str | os.PathLike[str]) -> None:
        """Store this fit, with its data, as plain JSON that `finecast.load` reads."""
        write_file(Path(path), self._json())

    def _json(self) -> str:
        kind, fit = self._stored()
        head = {"format": FORMAT, "kind": kind, "finecast": __version__}
        content = head | {"sha256": _checksum(kind, fit), "fit": fit}
        return json.dumps(content, indent=1, allow_nan=False) + "\n"

    def _stored(self) -> tuple[str, dict[str, Any]]:
        """Its kind, and its contents in JSON's types."""
        raise NotImplementedError


def read_fit(path: str | os.PathLike[str]) -> tuple[str, dict[str, Any]]:
    """The kind and the contents of a file that `save` wrote."""
    try:
        if Path(path).stat().st_size > MOST_BYTES:
            raise FinecastError(f"{path} is over 1 GB, the limit for a stored fit. Check the name.")
        content = json.loads(Path(path).read_bytes())
    except OSError as error:
        raise FinecastError(f"{path} cannot be read: {error.strerror}. Check the name.") from None
    except FinecastError:
        raise
    except (ValueError, RecursionError):
        raise damaged(path, "it is not complete JSON") from None
    version = content.get("format") if isinstance(content, dict) else None
    if type(version) is int and version > FORMAT:
        raise FinecastError(
            f"{path} is in format {version}, and this finecast ({__version__}) reads fits up to "
            f"format {FORMAT}. Upgrade finecast."
        )
    if version != FORMAT or not {"kind", "sha256", "fit"} <= content.keys():
        raise damaged(path, "it lacks the keys that `save` writes")
    if content["sha256"] != _checksum(content["kind"], content["fit"]):
        raise damaged(path, "its contents have changed since it was saved")
    return content["kind"], content["fit"]


def damaged(path: str | os.PathLike[str], cause: str) -> FinecastError:
    """The refusal of a file."""
    return FinecastError(
        f"{path} is damaged, or is no stored fit: {cause}. Restore it from a copy, or fit again."
    )


def _checksum(kind: object, fit: object) -> str:
    """Of the contents, not the bytes, so that new line ends or indents do no harm."""
    return hashlib.sha256(json.dumps([kind, fit], sort_keys=True).encode()).hexdigest()


def encoded(value: Any) -> Any:
    """An option or a parameter in JSON's types. What JSON lacks becomes a tagged object."""
    match value:
        case pd.Period():
            start = value.asfreq("s", "start")  # On pandas 2, `start_time` fails before 1677.
            return {_TAG: "period", "start": str(start), "freq": value.freqstr}
        case dt.datetime():
            return {_TAG: "time", "value": value.isoformat()}
        case dt.date():
            return {_TAG: "date", "value": value.isoformat()}
        case np.datetime64():
            return {_TAG: "datetime64", "value": str(value)}
        case np.generic() | np.ndarray():
            return encoded(value.tolist())
        case float() if not math.isfinite(value):
            return {_TAG: "float", "value": str(value)}
        case None | bool() | int() | float() | str():
            return value
        case list():
            return [encoded(item) for item in value]
        case tuple():
            return {_TAG: "tuple", "value": encoded(list(value))}
        case Mapping() if all(isinstance(key, str) and key != _TAG for key in value):
            return {key: encoded(item) for key, item in value.items()}
        case Mapping():
            return {_TAG: "mapping", "value": [encoded(list(pair)) for pair in value.items()]}
    raise FinecastError(f"{value!r} cannot be stored. Give it as a plain number, text or date.")


def decoded(value: Any) -> Any:
    """The reverse of `encoded`."""
    if isinstance(value, list):
        return [decoded(item) for item in value]
    if not isinstance(value, dict):
        return value
    if _TAG not in value:
        return {key: decoded(item) for key, item in value.items()}
    if value[_TAG] == "period":
        return pd.Period(value["start"], value["freq"])
    readers: dict[str, Any] = {
        "time": pd.Timestamp,
        "date": dt.date.fromisoformat,
        "datetime64": np.datetime64,
        "float": float,
        "tuple": tuple,
        "mapping": dict,
    }
    return readers[value[_TAG]](decoded(value["value"]))


def listed(values: Array) -> list[Any]:
    """An array as lists, with null where a value is missing."""
    return np.where(np.isnan(values), None, values).tolist()  # type: ignore[call-overload]


def as_array(values: list[Any]) -> Array:
    """The reverse of `listed`."""
    return np.array(values, dtype=float)


def stored_timeline(line: Timeline) -> dict[str, Any]:
    """A calendar. Its `span` is for the reader; `dates` are the user's, if they are unusual."""
    index, usual = line.index, replace(line, labels=None).index
    unusual = isinstance(index, pd.DatetimeIndex) and not index.equals(usual)
    return {
        "span": line.span,
        "unit": line.frequency.unit,
        "step": int(line.frequency.step),
        "first": int(line.first),
        "n": int(line.n),
        "style": line.style,
        "freq": line.freq,
        "zone": _zone_name(line.tz),
        "resolution": line.resolution,
        "workdays": line.workdays and [line.workdays.week, list(line.workdays.holidays)],
        "numbered": line.numbered,
        "name": encoded(index.name),
        "dates": np.datetime_as_string(index.values).tolist() if unusual else None,
    }


def restored_timeline(state: Mapping[str, Any]) -> Timeline:
    """The reverse of `stored_timeline`."""
    zone = state["zone"] and pd.DatetimeTZDtype(tz=state["zone"]).tz
    workdays = state["workdays"] and WorkingDays(state["workdays"][0], tuple(state["workdays"][1]))
    line = Timeline(
        Frequency(state["unit"], state["step"]),
        state["first"],
        state["n"],
        state["style"],
        freq=state["freq"],
        tz=zone,
        resolution=state["resolution"],
        workdays=workdays,
        numbered=state["numbered"],
    )
    index = line.index
    if state["dates"]:
        index = pd.DatetimeIndex(np.array(state["dates"], f"datetime64[{line.resolution}]"))
        index = index.tz_localize("UTC").tz_convert(zone) if zone else index
    return replace(line, labels=index.rename(decoded(state["name"])))


def _zone_name(zone: Any) -> str | None:
    if zone is None:
        return None
    try:
        pd.DatetimeTZDtype(tz=str(zone))
    except (LookupError, ValueError):
        raise FinecastError(
            f"The time zone {zone} has no name under which to store it. Convert the series to a "
            "named zone, as in .tz_convert('Europe/Zurich'), and fit again."
        ) from None
    return str(zone)


def stored_alignment(alignment: Alignment) -> dict[str, Any]:
    """Both calendars, and which fine periods make up each total."""
    return {
        "coarse": stored_timeline(alignment.coarse),
        "fine": stored_timeline(alignment.fine),
        "edges": alignment.edges.tolist(),
        "step": int(alignment.step),
    }


def restored_alignment(state: Mapping[str, Any]) -> Alignment:
    """The reverse of `stored_alignment`."""
    coarse, fine = restored_timeline(state["coarse"]), restored_timeline(state["fine"])
    return Alignment(coarse, fine, np.array(state["edges"], np.int64), state["step"])
