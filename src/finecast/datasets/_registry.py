"""Third-party files: where each comes from, where it is on this machine, and how to fetch it."""

import csv
import hashlib
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from types import MappingProxyType
from typing import Any
from urllib.parse import quote

from finecast._internal.atomic import write_file
from finecast.errors import FinecastError, check_choice

Folder = str | os.PathLike[str] | None

HOST = "https://raw.githubusercontent.com"


class MissingData(FinecastError):
    """A third-party file is not on this machine, or could not be downloaded."""


class NoConnection(MissingData):
    """The host of the files cannot be reached, so no other file would download either."""


@dataclass(frozen=True)
class DataFile:
    """A file pinned to one commit of a public repository.

    Attributes:
        name: Its path inside a data folder, such as `spain/ipi.txt`.
        repository: The GitHub repository that hosts it.
        commit: The pinned commit.
        source: Its path in that repository.
        sha256: The hash that every copy must have.
        size: Its size in bytes.
        publisher: Who made the data.
        licence: What the hosting repository states, which is not the publisher's word.
        content: What it holds.
    """

    name: str
    repository: str
    commit: str
    source: str
    sha256: str
    size: int
    publisher: str
    licence: str
    content: str

    @property
    def url(self) -> str:
        """The address that `fetch` downloads."""
        return f"{HOST}/{self.repository}/{self.commit}/{quote(self.source)}"


def _read_registry() -> dict[str, DataFile]:
    with Path(__file__).with_name("files.csv").open(encoding="utf-8", newline="") as file:
        rows: list[dict[str, Any]] = list(csv.DictReader(file))
    return {row["name"]: DataFile(size=int(row.pop("size")), **row) for row in rows}


#: Every pinned file, by name.
FILES: Mapping[str, DataFile] = MappingProxyType(_read_registry())


def cache_folder() -> Path:
    """The folder that downloads go to: `FINECAST_CACHE`, or the user's cache.

    Examples:
        >>> import finecast as fc
        >>> downloads = sorted(fc.datasets.cache_folder().glob("*/*"))  # Empty before the first.
    """
    if chosen := os.environ.get("FINECAST_CACHE"):
        return Path(chosen).expanduser()
    from platformdirs import user_cache_path

    return user_cache_path("finecast")


def path(name: str, *, data: Folder = None, download: bool = False) -> Path:
    """The local path of a pinned file, after checking its hash.

    Args:
        name: A key of `FILES`.
        data: The folder to look in first; by default `FINECAST_DATA`. The cache comes next.
        download: Download the file to the cache if neither has it.

    Raises:
        MissingData: If the file is absent and cannot or may not be downloaded.
        FinecastError: If the data folder does not exist, or holds another version of the file.

    Examples:
        >>> import finecast as fc
        >>> try:
        ...     file = fc.datasets.path("spain/ipi.txt")  # Add download=True to fetch it.
        ... except fc.datasets.MissingData:
        ...     file = None
    """
    if found := _find(name, data):
        return found
    if download:
        return _download(FILES[name])
    raise MissingData(
        f"The file {name} is not on this machine. Download it with --download or "
        f"finecast.datasets.fetch({name!r}), or name its data folder with --data or FINECAST_DATA."
    )


def missing(names: str | Iterable[str] | None = None, *, data: Folder = None) -> list[str]:
    """Those of `names` (by default, of all files) that are in neither `data` nor the cache.

    Examples:
        >>> import finecast as fc
        >>> absent = fc.datasets.missing()
        >>> bytes_to_download = sum(fc.datasets.FILES[name].size for name in absent)
    """
    return [name for name in _names(names) if _find(name, data) is None]


def fetch(names: str | Iterable[str] | None = None, *, data: Folder = None) -> dict[str, Path]:
    """Download those of `names` (by default, of all files) that are missing; give every path.

    Raises:
        MissingData: If any download fails. The other files are downloaded first.

    Examples:
        >>> import finecast as fc
        >>> at_hand = set(fc.datasets.FILES) - set(fc.datasets.missing())
        >>> set(fc.datasets.fetch(at_hand)) == at_hand  # Files at hand need no network.
        True
    """
    paths, failures = {}, []
    for name in _names(names):
        try:
            paths[name] = path(name, data=data, download=True)
        except NoConnection:
            raise
        except MissingData as error:
            failures.append(str(error))
    if failures:
        raise MissingData("\n".join(failures))
    return paths


def _names(names: str | Iterable[str] | None) -> list[str]:
    if names is None:
        return list(FILES)
    return [names] if isinstance(names, str) else list(names)


def _data_folder(data: Folder) -> Path | None:
    chosen = data if data is not None else os.environ.get("FINECAST_DATA") or None
    if chosen is None:
        return None
    folder = Path(chosen).expanduser()
    if not folder.is_dir():
        origin = " (from FINECAST_DATA)" if data is None else ""
        raise FinecastError(f"The data folder {folder}{origin} does not exist. Check the path.")
    return folder


def _find(name: str, data: Folder) -> Path | None:
    file = FILES[check_choice("data file", name, FILES)]
    folder = _data_folder(data)
    if folder is not None and (own := folder / name).is_file():
        if (digest := _sha256(own)) != file.sha256:
            raise FinecastError(
                f"{own} is not the pinned version of {name}: its SHA-256 begins {digest[:12]}, not "
                f"{file.sha256[:12]}. Replace it with {file.url}, or move it away and download."
            )
        return own
    # A damaged copy in the cache is ours, so it counts as absent and a download replaces it.
    cached = cache_folder() / name
    return cached if cached.is_file() and _sha256(cached) == file.sha256 else None


def _sha256(file: Path) -> str:
    try:
        with file.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError as error:
        raise FinecastError(f"Cannot read {file}: {error.strerror}.") from error


def _download(file: DataFile) -> Path:
    from finecast.datasets._download import Failure, download

    target = cache_folder() / file.name
    try:
        content = download(file.url, file.sha256, file.size)
    except Failure as failure:
        raise (NoConnection if failure.general else MissingData)(
            f"Could not download {file.name} from {file.url} ({failure}). Try again, or put the "
            "file in a data folder yourself."
        ) from failure
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        write_file(target, content)
    except (OSError, FinecastError) as error:
        raise MissingData(
            f"Could not save {file.name} ({error}). Name another cache in FINECAST_CACHE."
        ) from error
    return target
