"""A hash of a design and its source, which decides whether saved draws are still its own.

It sees the design's settings, the files or notebook cells that define its code, the variables that
this code names, finecast's own source and the numerical libraries' versions. It does not see a file
that a draw reads, the environment, or an upgrade of any other library. (For a study loaded from
its folder, `Checkpoint` adds the hash of that folder's files, data/ included.)
"""

import hashlib
import inspect
import io
import linecache
import pickle
import platform
import sys
import sysconfig
from collections.abc import Mapping
from functools import cache, cached_property
from importlib.metadata import version
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import finecast
from finecast._internal.source import package_hash
from finecast.errors import FinecastError

OURS = ("finecast", "finecast_replications")
LIBRARIES = ("numpy", "scipy", "pandas", "numba", "statsmodels")


class NoSource(Exception):
    """Code was typed at a prompt or built from a string, so a change in it would go unseen."""


def fingerprint(*things: object) -> str:
    """The SHA-256 of `things` as pickled, with their code standing as its source."""
    stream = io.BytesIO()
    try:
        _SourcePickler(stream).dump(things)
    except (TypeError, ValueError, AttributeError, pickle.PicklingError) as error:
        raise FinecastError(
            f"The design cannot be checkpointed ({error}), since a change in it could go "
            "unnoticed. Keep to numbers, arrays, tables and functions."
        ) from error
    return hashlib.sha256(_our_code() + stream.getvalue()).hexdigest()


def our_source() -> str:
    """The SHA-256 of the methods, the studies and their printed numbers."""
    return hashlib.sha256("".join(map(package_hash, OURS)).encode()).hexdigest()


@cache
def versions() -> Mapping[str, str]:
    """The versions of finecast, Python and the numerical libraries."""
    ours = {"finecast": finecast.__version__, "python": platform.python_version()}
    return ours | {name: version(name) for name in LIBRARIES}


def _our_code() -> bytes:
    return repr([our_source(), versions()]).encode()


class _SourcePickler(pickle.Pickler):
    """Pickle names a function or a class; this puts its source there. Nothing is ever loaded."""

    def persistent_id(self, thing: Any) -> Any:
        # The order of a set changes from one process to the next.
        return sorted(map(fingerprint, thing)) if isinstance(thing, set | frozenset) else None

    def reducer_override(self, thing: Any) -> Any:
        if isinstance(thing, ModuleType):
            file = "" if _is_library(thing.__name__) else getattr(thing, "__file__", None) or ""
            return str, (thing.__name__,), _text(file)
        if not callable(thing):
            return NotImplemented
        name = getattr(thing, "__qualname__", "")
        if not name or (_is_library(getattr(thing, "__module__", None)) and "<" not in name):
            return NotImplemented
        if isinstance(thing, type):
            return str, (name,), (thing.__bases__, _members(thing))
        if isinstance(thing, FunctionType):
            return str, (name,), _function(thing)
        if "__wrapped__" in getattr(thing, "__dict__", ()):  # A cached or compiled function.
            return str, (name,), thing.__wrapped__
        return NotImplemented


def _is_library(module: str | None) -> bool:
    """Whether a module is installed or ours, rather than the user's own."""
    top = (module or "builtins").partition(".")[0]
    if top == "__main__":  # Its file may be that of an installed tool that runs the user's script.
        return False
    file = Path(getattr(sys.modules.get(top), "__file__", None) or "")
    installed = any(file.is_relative_to(sysconfig.get_path(key)) for key in ("purelib", "platlib"))
    return installed or top in OURS or top in sys.stdlib_module_names


def _members(owner: type) -> dict[str, object]:
    """A class's methods, properties and constants, without those that Python makes for it."""
    members: dict[str, object] = {}
    for name, member in vars(owner).items():
        is_written = not name.startswith(("__", "_abc_")) or name in ("__call__", "__post_init__")
        if isinstance(member, property | cached_property):
            members[name] = member.fget if isinstance(member, property) else member.func
        elif is_written and not inspect.isdatadescriptor(member):
            members[name] = getattr(member, "__func__", member)
    return members


def _function(function: FunctionType) -> tuple[object, ...]:
    """The text around a function, and the values that it can read."""
    code = function.__code__
    text = _text(code.co_filename)
    if not text:
        raise NoSource(function.__qualname__)
    read = _names(code) & function.__globals__.keys()
    variables = {name: function.__globals__[name] for name in sorted(read)}
    closure = [cell.cell_contents for cell in function.__closure__ or ()]
    defaults = function.__defaults__, function.__kwdefaults__
    return text, list(code.co_positions()), closure, defaults, variables


def _names(code: CodeType) -> set[str]:
    """The names that a function mentions, in its inner functions too."""
    inner = (_names(constant) for constant in code.co_consts if isinstance(constant, CodeType))
    return set(code.co_names).union(*inner)


def _text(file: str) -> str:
    """The text of a source file, or of a notebook's cell."""
    linecache.checkcache(file)
    return "".join(linecache.getlines(file))
