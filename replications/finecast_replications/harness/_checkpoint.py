"""Finished blocks of draws on disk, so that an interrupted simulation can resume."""

import hashlib
import io
import json
import os
import shutil
import time
from collections.abc import Hashable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from finecast import datasets
from finecast._internal.atomic import write_file
from finecast.errors import FinecastError, warn

from ._fingerprint import NoSource, fingerprint
from ._home import current_home

FORMAT = 3
DIGEST_BYTES = 32
DAYS_KEPT = 30


class Block(NamedTuple):
    """The draws in `span`: the `numbers` of those that succeeded, each with a row of `values`.

    `dropouts` has the draw, the estimator and the message for each failure of one estimator.
    """

    span: range
    keys: list[Hashable]
    numbers: np.ndarray
    values: np.ndarray
    failures: list[str]
    warnings: list[str]
    estimators: list[str]
    dropouts: list[tuple[int, str, str]]


class Checkpoint:
    """The saved blocks of one design, seed and version of the code. Without a folder, none.

    A block is an .npz file of plain arrays and JSON, so reading one never runs code. The file ends
    with the SHA-256 of the rest, so damage is found before anything is parsed.
    """

    def __init__(
        self, folder: str | os.PathLike[str] | None, design: object, seed: int, stream: str
    ) -> None:
        self.identity = ""
        self.folder: Path | None = None
        if folder is None:
            return
        home = current_home()
        try:
            self.identity = fingerprint(FORMAT, design, seed, stream, home and home.digest)
        except NoSource as error:
            warn(
                f"No checkpoint is kept: {error} has no source file or notebook cell, so a change "
                "in it would go unnoticed. Put it in a file."
            )
        else:
            self.folder = Path(folder).expanduser() / self.identity[:24]

    def _file(self, span: range) -> Path:
        return (self.folder or Path()) / f"{span.start}-{span.stop}.npz"

    def _stamp(self, span: range) -> list[object]:
        return [FORMAT, self.identity, span.start, span.stop]

    def has(self, span: range) -> bool:
        """Whether there is a file for these draws."""
        return self.folder is not None and self._file(span).is_file()

    def load(self, span: range) -> Block | None:
        """The saved block, or None if the file is damaged or belongs to another run."""
        try:
            stored = self._file(span).read_bytes()
        except OSError:
            return None
        content, digest = stored[:-DIGEST_BYTES], stored[-DIGEST_BYTES:]
        if hashlib.sha256(content).digest() != digest:
            return None
        with np.load(io.BytesIO(content), allow_pickle=False) as arrays:
            header = json.loads(arrays["header"].tobytes())
            numbers, values = arrays["numbers"], arrays["values"]
        if header["stamp"] != self._stamp(span):
            return None
        keys = [tuple(key) if isinstance(key, list) else key for key in header["keys"]]
        dropouts = [tuple(dropout) for dropout in header["dropouts"]]
        texts = header["failures"], header["warnings"], header["estimators"]
        return Block(span, keys, numbers, values, *texts, dropouts)

    def save(self, block: Block) -> Block:
        """Write the block whole or not at all, and hand it back."""
        if self.folder is None:
            return block
        header: dict[str, object] = {"stamp": self._stamp(block.span), "keys": block.keys}
        header |= {"failures": block.failures, "warnings": block.warnings}
        header |= {"estimators": block.estimators, "dropouts": block.dropouts}
        text = np.frombuffer(json.dumps(header, default=_key_part).encode(), dtype=np.uint8)
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise FinecastError(
                f"Cannot save the checkpoint in {self.folder.parent}: {error.strerror}. "
                "Choose another folder."
            ) from error
        archive = io.BytesIO()
        np.savez(archive, header=text, numbers=block.numbers, values=block.values)
        content = archive.getvalue()
        write_file(self._file(block.span), content + hashlib.sha256(content).digest())
        return block


def _key_part(value: object) -> object:
    if isinstance(value, np.integer | np.floating | np.bool_):
        return value.item()
    raise FinecastError(
        f"To be checkpointed, a draw's keys must be text or numbers; got {value!r}."
    )


@contextmanager
def until_finished(*command: object) -> Iterator[Path | None]:
    """A checkpoint folder in the user's cache for this `command`, removed once it succeeds.

    Gives None where the cache cannot be written: the run then goes on without checkpoints.
    """
    root = datasets.cache_folder() / "unfinished-runs"
    folder = root / hashlib.sha256(repr(command).encode()).hexdigest()[:16]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        os.utime(folder)
        for other in root.iterdir():
            if time.time() - other.stat().st_mtime > DAYS_KEPT * 86400:
                shutil.rmtree(other, ignore_errors=True)
    except OSError:
        pass
    try:
        yield folder if os.access(folder, os.W_OK) else None
    except BaseException:
        with suppress(OSError):
            folder.rmdir()  # Only if it holds nothing to resume.
        raise
    shutil.rmtree(folder, ignore_errors=True)
