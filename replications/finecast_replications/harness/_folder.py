"""Putting a report into a folder that may hold an earlier report, and the user's own files."""

import json
import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import Any

from finecast._internal.atomic import Contents, write_files
from finecast.errors import FinecastError, listing

#: Every page carries this in its head, which tells our pages from the user's.
GENERATOR = "finecast replicate"
MARK = f'<meta name="generator" content="{GENERATOR}">'
README_MARK = f"<!-- Written by {GENERATOR}. Delete this line to keep your edits. -->"
#: The README takes the second name where the user has one of their own.
READMES = ("README.md", "README.finecast.md")
#: Each of these holds a folder for each study.
SUBFOLDERS = ("tables", "figures", "code")


def readme_name(folder: Path) -> str:
    """The name that the README gets in `folder`."""
    usual = folder / READMES[0]
    return READMES[1] if usual.exists() and not _has_mark(usual, README_MARK) else READMES[0]


def check(folder: Path, studies: Sequence[str]) -> None:
    """Raise unless a report on `studies` can go into `folder` without harm."""
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not existing.is_dir():
        raise FinecastError(f"{existing} is a file, so the report cannot go there. Name a folder.")
    if not os.access(existing, os.W_OK | os.X_OK):
        raise FinecastError(f"Cannot write in {existing}. Choose another folder for the report.")
    names = ["index.html", "results.json", readme_name(folder), *(f"{s}.html" for s in studies)]
    names += [name for name in SUBFOLDERS if (folder / name).is_file()]
    _refuse_foreign(folder, names, _our_files(folder, studies))


def _refuse_foreign(folder: Path, names: Iterable[str], ours: set[str]) -> None:
    if foreign := [name for name in names if name not in ours and (folder / name).exists()]:
        raise FinecastError(
            f"{folder} holds {listing(foreign)}, which finecast did not write and will not "
            "replace. Choose another folder for the report, or move that away."
        )


def publish(folder: Path, studies: Sequence[str], files: Mapping[str, Contents]) -> None:
    """Replace the report in `folder` by `files`, or else leave it as it was.

    Files of the old report that the new one lacks are removed. Nothing else is touched.
    """
    check(folder, studies)
    ours = _our_files(folder, studies)
    _refuse_foreign(folder, files, ours)
    stale = [name for name in ours if name not in files]
    inner = {parent for name in [*files, *stale] for parent in PurePosixPath(name).parents[:-1]}
    try:
        for name in files:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
        write_files(
            {folder / name: contents for name, contents in files.items()},
            remove=[folder / name for name in stale],
        )
    finally:
        for parent in sorted(inner, reverse=True):
            with suppress(OSError):
                (folder / parent).rmdir()  # Only if it is empty.


def _our_files(folder: Path, studies: Sequence[str]) -> set[str]:
    """The files in `folder` that an earlier report wrote."""
    record = read_record(folder)
    pages = ["index.html", *(f"{study}.html" for study in studies)]
    ours = set()
    if record is not None:
        pages += [f"{Path(study['study']).name}.html" for study in record["studies"]]
        ours = {"results.json", *filter(_is_inner, record.get("files", ()))}
    ours |= {name for name in pages if _has_mark(folder / name, MARK)}
    return ours | {name for name in READMES if _has_mark(folder / name, README_MARK)}


def _is_inner(name: str) -> bool:
    """Whether a recorded name lies within one of a report's subfolders, on any platform."""
    parts = PureWindowsPath(name).parts
    return len(parts) > 2 and parts[0] in SUBFOLDERS and ".." not in parts


def _has_mark(file: Path, mark: str) -> bool:
    try:
        with file.open("rb") as stream:
            return mark.encode() in stream.read(1000)
    except OSError:
        return False


def read_record(folder: Path) -> dict[str, Any] | None:
    """The results.json in a folder, if it is one of ours."""
    try:
        record: dict[str, Any] = json.loads((folder / "results.json").read_text("utf-8-sig"))
        is_ours = "finecast" in record["provenance"]["versions"]
        return record if is_ours and all(study["study"] for study in record["studies"]) else None
    except (OSError, ValueError, KeyError, TypeError):
        return None
