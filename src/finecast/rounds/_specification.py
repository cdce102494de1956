"""Reading a round's specification."""

import hashlib
import tomllib
from dataclasses import fields
from pathlib import Path
from typing import Any

from finecast.errors import FinecastError
from finecast.files._load import read_bytes
from finecast.files._source import Source
from finecast.rounds._mistakes import Mistakes, nearest
from finecast.rounds._plan_series import OPTIONS, plan_series
from finecast.rounds._plan_tables import plan_tables
from finecast.rounds._plans import SeriesPlan, Specification, Thresholds
from finecast.series.checks import check_number

FORMAT = 1
MOST_SERIES = 16_000  # A sheet has 16,384 columns.
_SECTIONS = ("format", "defaults", "series", "reconcile", "report")


def read_specification(path: Path) -> Specification:
    """Read and check the file. An error lists all its mistakes."""
    content = read_bytes(path, str(path))
    text, document = _parsed(path, content)
    mistakes = Mistakes()
    document = mistakes.table((), document, _SECTIONS)
    _check_format(path, document.get("format"), mistakes)
    defaults = mistakes.table(("defaults",), document.get("defaults", {}), OPTIONS)
    entries = mistakes.table(("series",), document.get("series", {}), None)
    if not 0 < len(entries) <= MOST_SERIES:
        mistakes.add(
            ("series",),
            f"A round has 1 to {MOST_SERIES:,} series, each under a heading such as [series.gdp]; "
            f"this has {len(entries):,}.",
        )
        mistakes.refuse(path)
    series = {name: plan_series(name, entry, defaults, mistakes) for name, entry in entries.items()}
    tables = plan_tables(document["reconcile"], series, mistakes) if "reconcile" in document else []
    thresholds = _thresholds(document.get("report", {}), mistakes)
    if mistakes:  # By itself, a file that has not come fails only the series that need it.
        for plan in series.values():
            _check_files(path.parent, plan, mistakes)
    mistakes.refuse(path)
    digest = hashlib.sha256(content).hexdigest()
    return Specification(path, text, digest, series, tables, thresholds)


def _parsed(path: Path, content: bytes) -> tuple[str, dict[str, Any]]:
    try:
        text = content.decode("utf-8-sig")
        return text, tomllib.loads(text)
    except UnicodeDecodeError:
        raise FinecastError(f"{path} is not UTF-8, which TOML must be. Save it as UTF-8.") from None
    except (ValueError, RecursionError) as error:
        raise FinecastError(
            f"{path} is not valid TOML: {error}. Text goes between straight quotation marks, a "
            "path takes / between its folders, and each key and heading stands once."
        ) from None


def _check_format(path: Path, version: Any, mistakes: Mistakes) -> None:
    if type(version) is int and version > FORMAT:
        raise FinecastError(
            f"{path} is in format {version}, and this finecast reads up to format {FORMAT}. "
            "Upgrade finecast."
        )
    if type(version) is not int or version != FORMAT:
        mistakes.add(("format",), f"Start the file with the line format = {FORMAT}.")


def _thresholds(section: Any, mistakes: Mistakes) -> Thresholds:
    shares = {}
    for name, value in mistakes.table(("report",), section, _names(Thresholds)).items():
        with mistakes.at("report", name):
            shares[name] = check_number(name, value, minimum=0)
    return Thresholds(**shares)


def _names(kind: type) -> list[str]:
    return [field.name for field in fields(kind)]


def _check_files(folder: Path, plan: SeriesPlan, mistakes: Mistakes) -> None:
    named: list[tuple[str, Source]] = [*plan.files.items()]
    for key, source in named + [("indicators", source) for source in plan.indicators]:
        file = folder / source.path
        if not file.exists():
            others = sorted(path.name for path in file.parent.glob("*"))
            hint = nearest(file.name, others) if others else "Paths start from this file's folder."
            mistakes.add(("series", plan.name, key), f"There is no file {source.path}. {hint}")
