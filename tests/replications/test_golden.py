"""Every study against its golden numbers, with a cell for each printed result and a sound page."""

from dataclasses import replace

import pytest

from finecast_reference import group_names
from finecast_replications.harness import Replication, _golden
from finecast_replications.harness._parts import run_parts
from finecast_replications.harness._replicate import assemble, provenance
from finecast_replications.harness._report import render
from finecast_replications.harness._run import Settings
from finecast_replications.harness._study import load_study, study_names
from support.pages import Page, check_links, strict_json

SIZES = ["quick", pytest.param("full", marks=pytest.mark.slow)]
REMEDY = "If this is meant: python -m finecast_replications golden {} --data DIR"

_data_free = {}  # The findings of parts that read no file, which serve with and without data.


def findings_of(study, settings):
    parts = [part for part in study.parts if not part.extended]
    known = _data_free.setdefault((study.name, settings.quick), {})
    tasks = [(study, part) for part in parts if part.name not in known]
    found = known | {findings.part: findings for findings in run_parts(tasks, settings)}
    known.update({part.name: found[part.name] for part in parts if not part.needs})
    return [(part, found[part.name]) for part in parts]


@pytest.mark.parametrize("inputs", ["stand-in", "real data"])
@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize("name", study_names())
def test_a_study_keeps_its_golden_numbers_and_reports_every_result(
    name, size, inputs, request, tmp_path
):
    study, quick = load_study(name), size == "quick"
    # The command always saves checkpoints, so each design must allow them.
    settings = Settings(quick=quick, jobs=1 if quick else 2, checkpoint=tmp_path, stand_in=True)
    if inputs == "real data":
        settings = replace(settings, stand_in=False, data=request.getfixturevalue("data_dir"))
    done = findings_of(study, settings)

    golden, moved = _golden.read(study), []
    for part, findings in done:
        record = _golden.lookup(golden, _golden.key(findings), quick=quick)
        moved += _golden.drift(part, findings, record)
    assert not moved, "\n".join([f"{len(moved)} moved.", *moved[:20], REMEDY.format(name)])

    result = assemble(study, done, settings)
    assert quick or not result.provisional
    assert result.missing == (study.needs if inputs == "stand-in" else [])
    files = render(Replication((result,), provenance([result], settings, 0.0)))
    cells = strict_json(files["results.json"])["cells"]
    assert [cell["id"] for cell in cells] == [row.id for row in study.published.results()]
    shown = sorted((cell["id"].replace(" ", "_"), cell["verdict"]) for cell in cells)
    assert sorted(Page(files[f"{name}.html"]).cells) == shown
    check_links(files)


@pytest.mark.parametrize("name", study_names())
def test_readers_without_the_files_get_every_figure_recorded_from_them(name):
    study = load_study(name)
    golden = _golden.read(study)
    for part in (part for part in study.parts if part.needs and not part.extended):
        record = golden["full"][part.name]
        assert sorted(record["inputs"]) == sorted(part.needs)
        covered = {row.id for row in study.published if part.covers(row)}
        assert set(record.get("cells", ())) <= covered
    assert set(study.reference) <= set(group_names())
