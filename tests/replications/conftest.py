"""The toy study, with an invented data file and golden numbers of its own."""

import dataclasses
import hashlib
import shutil

import pytest

from finecast import datasets
from finecast.datasets import _registry
from finecast_replications.harness import Study
from finecast_replications.harness._regenerate import regenerate
from support import toy_study


@pytest.fixture(autouse=True)
def empty_cache(tmp_path, monkeypatch):
    """No test finds the user's downloads, or leaves anything among them."""
    monkeypatch.setenv("FINECAST_CACHE", str(tmp_path / "cache"))


@pytest.fixture(scope="session")
def toy_data(tmp_path_factory):
    """A data folder that holds the toy's file."""
    folder = tmp_path_factory.mktemp("toy-data")
    (folder / toy_study.FILE).parent.mkdir()
    (folder / toy_study.FILE).write_bytes(toy_study.CONTENT)
    return folder


@pytest.fixture(scope="module")
def toy(tmp_path_factory, toy_data):
    """The toy study, whose golden.json is freshly written in a temporary folder."""
    place = tmp_path_factory.mktemp("toy")
    shutil.copy(toy_study.STUDY.folder / "published.csv", place)

    class Moved(Study):
        folder = place

    fields = dataclasses.fields(Study)
    study = Moved(**{field.name: getattr(toy_study.STUDY, field.name) for field in fields})
    digest = hashlib.sha256(toy_study.CONTENT).hexdigest()
    pinned = dataclasses.replace(datasets.FILES[toy_study.FILE], sha256=digest)
    files = {**datasets.FILES, pinned.name: pinned}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(datasets, "FILES", files)
        patch.setattr(_registry, "FILES", files)
        regenerate(study, data=toy_data)
        yield study
