"""Putting a report into a folder that may hold an earlier report, and the user's own files."""

import json
import os
import shutil
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path

from finecast.errors import FinecastError, listing

#: Every page carries this in its head, which tells our pages from the user's.
MARK = '<meta name="generator" content="finecast replicate">'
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

    The files are written in full beside the old ones and then renamed into place. Pages of the old
    report that the new one lacks are removed. Nothing else in the folder is touched.
    """
    check(folder, [Path(name).stem for name in files if name not in SHARED])
    folder.mkdir(parents=True, exist_ok=True)
    pages = [f"{study}.html" for study in _reported_studies(folder / "results.json") or ()]
    stale = [name for name in pages if name not in files and _is_ours(folder / name)]
    with tempfile.TemporaryDirectory(prefix=".finecast-", dir=folder) as staging:
        new, old = Path(staging, "new"), Path(staging, "old")
        new.mkdir()
        old.mkdir()
        for name, text in files.items():
            (new / name).write_text(text, encoding="utf-8", newline="\n")
        for name in [*files, *stale]:
            if (folder / name).exists():
                shutil.copy2(folder / name, old / name)
        try:
            for name in files:
                (new / name).replace(folder / name)
            for name in stale:
                (folder / name).unlink()
        except BaseException:  # Ctrl-C too.
            _restore(folder, old, [name for name in [*files, *stale] if not (new / name).exists()])
            raise


def _restore(folder: Path, old: Path, names: list[str]) -> None:
    for name in names:
        if (old / name).exists():
            (old / name).replace(folder / name)
        else:
            (folder / name).unlink(missing_ok=True)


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
