"""numba's cache on disk, made to heal: what is damaged is compiled again, and never run.

numba itself stops at an unreadable index, and runs damaged machine code. It has no public hook for
this, so these classes extend its own.
"""

import hashlib
import pickle
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
from numba.core import event
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.serialize import dumps


def cached_compiler(function: Callable[..., Any], on_compile: Callable[[], None]) -> Any:
    """numba's version of `function`, which calls `on_compile` before it compiles anything."""
    compiled: Any = numba.njit(nogil=True, error_model="numpy")(function)
    with suppress(RuntimeError):  # Neither the install folder nor the user's cache can be written.
        compiled._cache = HealingCache(function)  # Where `cache=True` would put numba's own.
    event.register("numba:compile", _Announcer(compiled, on_compile))
    return compiled


class _Announcer(event.Listener):
    def __init__(self, compiled: Any, on_compile: Callable[[], None]) -> None:
        self._compiled, self._on_compile = compiled, on_compile

    def on_start(self, event: Any) -> None:
        if event.data["dispatcher"] is self._compiled:
            self._on_compile()

    def on_end(self, event: Any) -> None:
        pass


class HealingCache(FunctionCache):
    """The cache of one kernel. If it cannot be saved, the kernel runs without it."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._cache_file = _CheckedFiles(
            self.cache_path,
            f"{self._impl.filename_base}.checked",
            self._impl.locator.get_source_stamp(),
        )

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):
            super().save_overload(sig, data)


class _CheckedFiles(IndexDataCacheFile):
    """Each entry is stored with a hash of itself, its signature and its source."""

    def save(self, key: Any, data: Any) -> None:
        content = dumps(data)
        super().save(key, (self._digest(key, content), content))

    def load(self, key: Any) -> Any:
        with suppress(Exception):  # A damaged pickle can raise anything.
            digest, content = super().load(key)
            if digest == self._digest(key, content):
                return pickle.loads(content)
        return None

    def _load_index(self) -> Any:
        with suppress(Exception):
            return super()._load_index()
        return {}

    def _digest(self, key: Any, content: bytes) -> bytes:
        return hashlib.sha256(repr((key, self._source_stamp)).encode() + content).digest()
