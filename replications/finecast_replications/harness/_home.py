"""A study's own folder: the files that make the study, and importing it from anywhere."""

import os
import re
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from importlib import invalidate_caches
from importlib.util import cache_from_source, find_spec, module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

from finecast._internal.source import contents_hash
from finecast.errors import FinecastError

#: The package that holds a study whose name another module has.
SPARE_PACKAGE = "_finecast_studies"


class Home(NamedTuple):
    """The folder that is imported as `package`, and the hash that its files had then."""

    package: str
    folder: Path
    digest: str


_IMPORTED: dict[str, Home] = {}
_IMPORTING = threading.RLock()
_CURRENT: ContextVar[Home | None] = ContextVar("home", default=None)


def study_files(folder: Path) -> list[str]:
    """What decides a study's results: its Python files, published.csv and all under data/.

    Hidden files, virtual environments and other studies, such as a report's copy, are left out.
    """
    names = []
    for parent, folders, files in os.walk(folder):
        here = Path(parent)
        folders[:] = [name for name in folders if not _is_foreign(here / name)]
        for file in files:
            name = (here / file).relative_to(folder).as_posix()
            is_input = name == "published.csv" or name.startswith("data/")
            if (is_input or name.endswith(".py")) and not file.startswith("."):
                names.append(name)
    return sorted(names)


def _is_foreign(folder: Path) -> bool:
    marked = any((folder / mark).exists() for mark in ("published.csv", "pyvenv.cfg"))
    return marked or folder.name.startswith((".", "__pycache__"))


def study_hash(folder: Path) -> str:
    """The SHA-256 of `study_files`."""
    return contents_hash((name, (folder / name).read_bytes()) for name in study_files(folder))


def module_name(folder: Path) -> str:
    """A folder's name as Python can import it."""
    return re.sub(r"\W+", "_", folder.name).strip("_") or "study"


def home_at(folder: Path) -> Home:
    """The folder as it is now, under its own name if no other module has that."""
    name = module_name(folder)
    package = name if _is_free(name, folder) else f"{SPARE_PACKAGE}.{name}"
    return Home(package, folder, study_hash(folder))


def _is_free(name: str, folder: Path) -> bool:
    if name in _IMPORTED:
        return True
    if name in sys.modules:
        file = getattr(sys.modules[name], "__file__", None)
    else:
        spec = find_spec(name)
        if spec is None or spec.origin is None:
            return True
        file = spec.origin
    return file is not None and Path(file).resolve().parent == folder


def imported_home(package: str) -> Home | None:
    """The folder that `package` was imported from, if it was imported by its path."""
    return _IMPORTED.get(package)


def import_home(home: Home) -> ModuleType:
    """The folder's package. It is imported again if its files are not those last imported."""
    with _IMPORTING:
        if _IMPORTED.get(home.package) != home or home.package not in sys.modules:
            _check_files(home)
            _forget(home)
            try:
                _execute(home)
            except BaseException:
                _forget(home)
                raise
            _drop_bytecode(home.folder)  # A package that is checked stays as it was.
            _IMPORTED[home.package] = home
        return sys.modules[home.package]


def _check_files(home: Home) -> None:
    if not home.folder.is_dir():
        raise FinecastError(
            f"A worker cannot find the study's folder {home.folder}. Put the folder at that path "
            "on every machine of the cluster."
        )
    if study_hash(home.folder) != home.digest:
        raise FinecastError(
            f"The files in {home.folder} are not those that the run began with, so its workers "
            "would give other numbers. Run it again; on a cluster, give every machine the same."
        )


def _forget(home: Home) -> None:
    _IMPORTED.pop(home.package, None)
    for name in [name for name in list(sys.modules) if f"{name}.".startswith(f"{home.package}.")]:
        del sys.modules[name]
    _drop_bytecode(home.folder)
    invalidate_caches()


def _drop_bytecode(folder: Path) -> None:
    """Python trusts its bytecode if a file has kept its size and the second of its last change."""
    for name in study_files(folder):
        bytecode = Path(cache_from_source(folder / name))
        with suppress(OSError):
            bytecode.unlink()
            bytecode.parent.rmdir()  # Only once it is empty.


def _execute(home: Home) -> None:
    if home.package.startswith(f"{SPARE_PACKAGE}."):
        sys.modules.setdefault(SPARE_PACKAGE, ModuleType(SPARE_PACKAGE)).__path__ = []
    spec = spec_from_file_location(home.package, home.folder / "__init__.py")
    assert spec and spec.loader
    sys.modules[home.package] = module = module_from_spec(spec)
    try:
        spec.loader.exec_module(module)
    except ModuleNotFoundError as error:
        name = error.name or ""
        if (home.folder / f"{name}.py").is_file() or (name and (home.folder / name).is_dir()):
            raise FinecastError(
                f"The study in {home.folder} is a package, so it imports its own files with a "
                f"dot: from . import {name}, or from .{name} import ..."
            ) from error
        raise


def current_home() -> Home | None:
    """The folder of the study whose part this thread is running, if it was imported by path."""
    return _CURRENT.get()


@contextmanager
def at_home(home: Home | None) -> Iterator[None]:
    """Make `home` the `current_home` within a block."""
    token = _CURRENT.set(home)
    try:
        yield
    finally:
        _CURRENT.reset(token)
