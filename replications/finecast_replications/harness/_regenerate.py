"""Rerunning a study to check its golden numbers, or to rewrite them."""

from collections.abc import Sequence
from pathlib import Path

from finecast import datasets
from finecast._internal.atomic import write_file
from finecast.errors import check_choice
from finecast.parallel import count_jobs

from . import _golden
from ._parts import run_parts
from ._run import Settings
from ._study import Study


def regenerate(
    study: Study,
    *,
    parts: Sequence[str] = (),
    data: Path | None = None,
    jobs: int = 1,
    write: bool = True,
) -> list[str]:
    """Say which golden numbers of the study, or of its `parts`, have moved, and `write` them."""
    regular = {part.name: part for part in study.parts if not part.extended}
    chosen = [regular[check_choice("part", name, regular)] for name in parts or regular]
    for name in {name for part in chosen for name in part.needs}:
        datasets.path(name, data=data)
    old = _golden.read(study)
    new = _golden.read(study) if parts else _golden.empty()
    changes = []
    for size in ("full", "quick"):
        for stand_in in (False, True):
            quick = size == "quick"
            settings = Settings(
                quick=quick, jobs=count_jobs(jobs), data=data, progress=True, stand_in=stand_in
            )
            tasks = [(study, p) for p in chosen if not stand_in or (p.needs and p.stand_in)]
            for (_, part), findings in zip(tasks, run_parts(tasks, settings), strict=True):
                name = _golden.key(findings)
                moved = _golden.drift(part, findings, _golden.lookup(old, name, quick=quick))
                new[size][name] = _golden.record(part, findings)
                if quick and new["quick"][name] == new["full"][name]:
                    del new["quick"][name]
                else:
                    changes += [f"{size}, {line}" for line in moved]
    if write:
        write_file(study.folder / "golden.json", _golden.text(new))
    return changes
