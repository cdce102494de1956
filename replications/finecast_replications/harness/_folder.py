"""Putting a report into a folder that may hold an earlier report, and the user's own files."""

import json
import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from finecast._internal.atomic import write_files
from finecast.errors import FinecastError, listing

#: Every page carries this in its head, which tells our pages from the user's.
GENERATOR = "finecast replicate"
MARK = f'<meta name="generator" content="{GENERATOR}">'
SHARED = ("index.html", "results.json")


def check(folder: Path, studies: Iterable[str]) -> None:
    """Raise unless a report on `studies` can go into `folder` without harm."""
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not existing.is_dir():
        raise FinecastError(f"{existing} is a file, so the report cannot go there. Name a folder.")
    if not os.access(existing, os.W_OK | os.X_OK):
        raise FinecastError(f"Cannot write in {existing}. Choose another folder for the report.")
    names = [*SHARED, *(f"{study}.html" for study in studies)]
    if foreign := [n for n in names if (folder / n).exists() and not _is_ours(folder / n)]:
        raise FinecastError(
            f"{folder} holds {listing(foreign)}, which finecast did not write and will not "
            "replace. Choose another folder for the report, or move that away."
        )


def publish(folder: Path, files: Mapping[str, str]) -> None:
    """Replace the report in `folder` by `files`, or else leave it as it was.

    Pages of the old report that the new one lacks are removed. Nothing else is touched.
    """
    check(folder, [Path(name).stem for name in files if name not in SHARED])
    folder.mkdir(parents=True, exist_ok=True)
    pages = [f"{study}.html" for study in _reported_studies(folder / "results.json") or ()]
    stale = [name for name in pages if name not in files and _is_ours(folder / name)]
    write_files(
        {folder / name: text for name, text in files.items()},
        remove=[folder / name for name in stale],
    )


def _is_ours(file: Path) -> bool:
    if file.name == "results.json":
        return _reported_studies(file) is not None
    try:
        with file.open("rb") as stream:
            return MARK.encode() in stream.read(1000)
    except OSError:
        return False


def _reported_studies(file: Path) -> list[str] | None:
    """The studies in a results.json of ours; None for any other file."""
    try:
        results = json.loads(file.read_text(encoding="utf-8"))
        if "finecast" in results["provenance"]["versions"]:
            return [Path(study["study"]).name for study in results["studies"]]
    except (OSError, ValueError, KeyError, TypeError):
        pass
    return None
