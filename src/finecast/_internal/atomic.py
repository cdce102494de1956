"""Writing files whole or not at all.

Contents are first written beside their place, under a hidden name, and then renamed. They are made
by plain `open` and `mkdir`, so they get the permissions that their folder hands down; `tempfile`
would leave them readable by their owner alone.
"""

import os
import secrets
import shutil
from collections.abc import Iterable, Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TypeAlias

from finecast.errors import FinecastError

#: Text is written as UTF-8, with its line ends as they are.
Contents: TypeAlias = bytes | str


def write_file(path: Path, contents: Contents) -> None:
    """Write one file, in place of any file of that name."""
    write_files({path: contents})


def write_files(files: Mapping[Path, Contents], *, remove: Iterable[Path] = ()) -> None:
    """Write all of `files` and delete those in `remove`, or else leave every one as it was."""
    staged: dict[Path, Path] = {}
    backups: dict[Path, Path] = {}
    stale = list(remove)
    path = None
    try:
        for path, contents in files.items():
            check_writable(path)
            target = Path(os.path.realpath(path))  # Write through a link, not over it.
            staged[target] = _hidden_beside(target)
            _write_new(staged[target], contents)
            if target.exists():
                shutil.copymode(target, staged[target])
        changed = [*staged, *stale]
        with ExitStack() as undo:  # On Ctrl-C too.
            if len(changed) > 1:  # One rename needs no way back.
                for path in filter(Path.exists, changed):
                    backups[path] = _hidden_beside(path)
                    shutil.copy2(path, backups[path])
                for path in changed:
                    undo.callback(_restore, path, backups.get(path))
            for path, temporary in staged.items():
                temporary.replace(path)
            for path in stale:
                path.unlink(missing_ok=True)
            undo.pop_all()
    except OSError as error:
        raise _unwritable(path, error) from None
    finally:
        for temporary in [*staged.values(), *backups.values()]:
            with suppress(OSError):
                temporary.unlink()


def write_folder(folder: Path, files: Mapping[str, Contents], *, replace: bool = False) -> None:
    """Make a folder appear at once, holding `files` under their relative names, such as "a/b.csv".

    A folder that holds anything is refused, unless `replace` is set: then all of it is discarded.
    """
    target = Path(os.path.realpath(folder))
    new, old = _hidden_beside(target), _hidden_beside(target)
    try:
        if target.exists() and not target.is_dir():
            raise FinecastError(f"{folder} is a file. Name a folder.")
        if target.exists() and not replace and any(target.iterdir()):
            raise FinecastError(f"{folder} is not empty. Name a new folder.")
        new.mkdir(parents=True)
        for name, contents in files.items():
            path = Path(os.path.normpath(new / name))
            if new not in path.parents:
                raise FinecastError(f"{name!r} cannot name a file inside {folder}.")
            path.parent.mkdir(parents=True, exist_ok=True)
            _write_new(path, contents)
        if target.exists():
            shutil.copymode(target, new)
            if replace:
                target.rename(old)
            else:
                target.rmdir()  # Fails if another process has filled it since.
        new.rename(target)
    except OSError as error:
        raise _unwritable(folder, error) from None
    finally:
        if old.exists() and not target.exists():
            old.rename(target)
        shutil.rmtree(new, ignore_errors=True)
        shutil.rmtree(old, ignore_errors=True)


def check_writable(path: Path) -> None:
    """Refuse a path at which no file could be put."""
    target = Path(os.path.realpath(path))
    try:
        if not target.parent.is_dir():
            raise FinecastError(f"{path} cannot be written: there is no folder {target.parent}.")
        if target.is_file():
            target.open("r+b").close()  # It may be read-only or, on Windows, open in Excel.
        elif os.path.lexists(target):
            raise FinecastError(f"{path} is a folder or a device. Name a file.")
    except OSError as error:
        raise FinecastError(
            f"{path} cannot be written: {error.strerror}. Close it if another program has it "
            "open, or choose another name."
        ) from None


def _hidden_beside(path: Path) -> Path:
    return path.parent / f".finecast-{secrets.token_hex(6)}.tmp"


def _write_new(path: Path, contents: Contents) -> None:
    with path.open("xb") as stream:
        stream.write(contents.encode("utf-8") if isinstance(contents, str) else contents)
        stream.flush()
        os.fsync(stream.fileno())


def _restore(path: Path, backup: Path | None) -> None:
    if backup is None:
        path.unlink(missing_ok=True)
    else:
        backup.replace(path)


def _unwritable(path: Path | None, error: OSError) -> FinecastError:
    return FinecastError(f"{path} cannot be written: {error.strerror or error}.")
