"""Files and folders appear whole or not at all."""

import os
from pathlib import Path

import pytest

from finecast import FinecastError
from finecast._internal.atomic import write_files, write_folder


def tree(folder):
    return {
        path.relative_to(folder).as_posix(): path.is_file() and path.read_text(encoding="utf-8")
        for path in folder.rglob("*")
    }


def interrupt(monkeypatch, owner, step, call):
    real, calls = getattr(owner, step), []

    def fail_once(*arguments):
        calls.append(arguments)
        if len(calls) == call:
            raise KeyboardInterrupt
        return real(*arguments)

    monkeypatch.setattr(owner, step, fail_once)


@pytest.mark.parametrize(("owner", "step"), [(os, "fsync"), (Path, "replace")])
@pytest.mark.parametrize("call", [1, 2, 3])
def test_interrupted_files_are_all_as_they_were(tmp_path, monkeypatch, owner, step, call):
    write_files({tmp_path / "a": "old", tmp_path / "stale": "old"})
    interrupt(monkeypatch, owner, step, call)
    new = {tmp_path / name: "é" for name in "abc"}
    with pytest.raises(KeyboardInterrupt):
        write_files(new, remove=[tmp_path / "stale"])
    assert tree(tmp_path) == {"a": "old", "stale": "old"}
    write_files(new, remove=[tmp_path / "stale"])
    assert tree(tmp_path) == dict.fromkeys("abc", "é")


@pytest.mark.parametrize(("owner", "step"), [(os, "fsync"), (Path, "rename")])
@pytest.mark.parametrize("call", [1, 2])
def test_an_interrupted_folder_is_as_it_was(tmp_path, monkeypatch, owner, step, call):
    write_folder(tmp_path / "out", {"old": "1"})
    interrupt(monkeypatch, owner, step, call)
    new = {"a": "2", "sub/b": b"3"}
    with pytest.raises(KeyboardInterrupt):
        write_folder(tmp_path / "out", new, replace=True)
    assert tree(tmp_path) == {"out": False, "out/old": "1"}
    write_folder(tmp_path / "out", new, replace=True)
    assert tree(tmp_path) == {"out": False, "out/a": "2", "out/sub": False, "out/sub/b": "3"}


def test_a_folder_has_the_permissions_of_any_other_in_its_parent(tmp_path):
    (tmp_path / "plain").mkdir()
    (tmp_path / "plain/a").touch()
    write_folder(tmp_path / "ours", {"a": ""})
    for name in ("", "a"):
        ours, plain = tmp_path / "ours" / name, tmp_path / "plain" / name
        assert ours.stat().st_mode == plain.stat().st_mode


def test_a_folder_in_use_and_a_name_outside_it_are_refused(tmp_path):
    write_folder(tmp_path / "out", {"a": "1"})
    with pytest.raises(FinecastError, match="is not empty"):
        write_folder(tmp_path / "out", {"a": "2"})
    with pytest.raises(FinecastError, match="cannot name a file inside"):
        write_folder(tmp_path / "other", {"../a": "2"})
    assert tree(tmp_path) == {"out": False, "out/a": "1"}
