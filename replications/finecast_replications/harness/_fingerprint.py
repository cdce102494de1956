"""A hash of a design and of the code behind it. Equal hashes must mean equal draws."""

import hashlib
import pickle
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from functools import cache, partial
from importlib.metadata import version
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from finecast.errors import FinecastError

OURS = ("finecast", "finecast_replications")
LIBRARIES = ("numpy", "scipy", "pandas", "numba", "statsmodels")


def fingerprint(*things: object) -> str:
    """The SHA-256 of `things`, of our source and of the versions of the numerical libraries.

    A user's functions and classes enter with their code, their closures and the globals that they
    read, so editing a design in a script or a notebook changes the hash.
    """
    digest = hashlib.sha256(_our_code())
    for piece in _pieces(things, {}):
        digest.update(b"%d:" % len(piece) + piece)
    return digest.hexdigest()


@cache
def _our_code() -> bytes:
    versions = [sys.version, *(version(name) for name in LIBRARIES)]
    return repr(versions).encode() + b"".join(_source(sys.modules[name]) for name in OURS)


def _source(module: ModuleType) -> bytes:
    """The hash of a module's file, or of all the code and tables in a package."""
    files = [Path(module.__file__ or "")]
    for folder in getattr(module, "__path__", ()):
        files += sorted(file for file in Path(folder).rglob("*") if file.suffix in (".py", ".csv"))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files if file.is_file())).digest()


def _release(module_name: str | None) -> str | None:
    """The version of the installed library that a module is part of; None for a user's own code."""
    top = (module_name or "__main__").partition(".")[0]
    if top in OURS or top in sys.stdlib_module_names:
        return top
    module = sys.modules.get(top)
    file = Path(getattr(module, "__file__", None) or "")
    installed = any(file.is_relative_to(sysconfig.get_path(key)) for key in ("purelib", "platlib"))
    release = getattr(module, "__version__", None)
    return f"{top} {release}" if top in LIBRARIES or (installed and release) else None


def _pieces(thing: Any, seen: dict[int, tuple[int, object]]) -> Iterator[bytes]:
    yield type(thing).__qualname__.encode()
    if thing is None or isinstance(thing, int | float | complex | str | bytes | range | np.generic):
        yield repr(thing).encode()
    elif isinstance(thing, np.ndarray) and thing.dtype != object:
        yield repr((thing.dtype, thing.shape)).encode() + thing.tobytes()
    elif isinstance(thing, set | frozenset):
        yield from sorted(b"".join(_pieces(item, dict(seen))) for item in thing)
    elif id(thing) in seen:
        yield b"again %d" % seen[id(thing)][0]
    else:
        if not isinstance(thing, tuple):  # Whether equal tuples are one object varies by process.
            seen[id(thing)] = len(seen), thing  # Held, so that its id is not reused.
        parts = _parts(thing)
        yield b"%d parts" % len(parts)
        for part in parts:
            yield from _pieces(part, seen)


def _parts(thing: Any) -> list[Any]:
    """What determines the behaviour of an object that is not a plain value."""
    if type(thing) in (tuple, list):
        return list(thing)
    if isinstance(thing, Mapping):
        return list(thing.items())
    if isinstance(thing, partial):
        return [thing.func, thing.args, thing.keywords]
    if isinstance(thing, MethodType):
        return [thing.__func__, thing.__self__]
    if isinstance(thing, CodeType):
        return [thing.co_code, thing.co_consts, thing.co_names, thing.co_varnames]
    if isinstance(thing, ModuleType):
        release = _release(thing.__name__)
        return [thing.__name__, release] if release else [_source(thing), _members(thing)]
    if isinstance(thing, type):
        release = _release(thing.__module__)
        return [thing.__qualname__, release or (thing.__bases__, _members(thing))]
    if isinstance(thing, FunctionType):
        return _function_parts(thing)
    for wrapped in ("py_func", "__wrapped__", "fget", "func"):  # numba, caches and properties.
        if isinstance(inner := getattr(thing, wrapped, None), FunctionType):
            return [inner, *([] if _release(type(thing).__module__) else [vars(thing)])]
    try:
        recipe = thing.__reduce_ex__(4)
    except (TypeError, ValueError, AttributeError, pickle.PicklingError):
        try:
            return [pickle.dumps(thing)]  # numpy's ufuncs are known to pickle by name.
        except (TypeError, ValueError, AttributeError, pickle.PicklingError) as error:
            raise FinecastError(
                f"The design cannot be checkpointed: it uses a {type(thing).__name__}, and a "
                "change in that could go unnoticed. Keep to numbers, arrays, tables and functions."
            ) from error
    if isinstance(recipe, str):
        return [recipe]
    return [type(thing), *(list(item) if isinstance(item, Iterator) else item for item in recipe)]


def _members(owner: type | ModuleType) -> dict[str, object]:
    """The methods and constants of a user's class or module, without Python's book-keeping."""
    return {
        name: member
        for name, member in vars(owner).items()
        if name in ("__call__", "__init__", "__post_init__")
        or not (name.startswith(("__", "_abc_")) or type(member).__name__.endswith("_descriptor"))
    }


def _function_parts(function: FunctionType) -> list[Any]:
    closure = [cell.cell_contents for cell in function.__closure__ or ()]
    parts = [function.__code__, closure, function.__defaults__, function.__kwdefaults__]
    if release := _release(function.__module__):
        name = f"{release} {function.__module__}.{function.__qualname__}"
        return [name, *parts] if "<" in name else [name]  # A local function carries its settings.
    names = sorted(_global_names(function.__code__) & function.__globals__.keys())
    return [*parts, {name: function.__globals__[name] for name in names}]


def _global_names(code: CodeType) -> set[str]:
    inner = (_global_names(const) for const in code.co_consts if isinstance(const, CodeType))
    return set(code.co_names).union(*inner)
