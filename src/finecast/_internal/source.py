"""Hashes of source code, which tell apart two copies of one version."""

import hashlib
import os
from collections.abc import Iterable
from functools import cache
from importlib import import_module
from pathlib import Path


def contents_hash(files: Iterable[tuple[str, bytes]]) -> str:
    """The SHA-256 of names and their contents, whatever line ends the platform gave them."""
    digest = hashlib.sha256()
    for name, content in sorted(files):
        entry = os.fsencode(name) + b"\0" + content.replace(b"\r\n", b"\n")
        digest.update(hashlib.sha256(entry).digest())
    return digest.hexdigest()


@cache
def package_hash(package: str) -> str:
    """The SHA-256 of an installed package's Python and CSV files."""
    folder = Path(import_module(package).__path__[0])
    files = [*folder.rglob("*.py"), *folder.rglob("*.csv")]
    return contents_hash((file.relative_to(folder).as_posix(), file.read_bytes()) for file in files)
