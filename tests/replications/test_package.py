"""The package for a journal, and the first screen of the report."""

import csv
import io
import re
import shutil
import subprocess
from dataclasses import replace

import pandas as pd
import pytest

from finecast import FinecastError
from finecast_replications import replicate
from finecast_replications.harness import Layout, Part, _agreement_plot
from finecast_replications.harness._latex import escaped
from finecast_replications.harness._recheck import recheck
from finecast_replications.harness._report import render
from finecast_replications.harness._run import Settings
from support.pages import Page
from support.toy_study import FILE

AWKWARD = '=1+1; [50%] R&D_x #$ {\\input{secret}} ~^<>|" ρ̂ Σ₀ x² ≠ é 北 -- *'


@pytest.fixture(scope="module")
def replication(toy, toy_data):
    return replicate(toy, data=toy_data, quick=True)


@pytest.fixture(scope="module")
def files(replication):
    return render(replication)


@pytest.fixture(scope="module")
def awkward(toy):
    def report(run):
        first, *rest = run.published.results()
        run.cell(first, AWKWARD, substitute=AWKWARD)
        run.not_attempted(rest, AWKWARD)
        run.claim("Pigs fly.", False, "None did.", where="p. 3", basis="theory")
        frame = pd.DataFrame({AWKWARD: [AWKWARD, -1.5]}, pd.Index(["[a]", "*"], name=AWKWARD))
        for title in (AWKWARD, AWKWARD, "../CON"):
            run.table(title, frame, note=AWKWARD)
        run.table("Empty", pd.DataFrame())

    layout = Layout("1", AWKWARD, rows=["statistic"], columns=["method"], labels={"mean": AWKWARD})
    return render(replicate(replace(toy, parts=[Part("only", report)], layouts=[layout])))


def test_each_table_and_figure_has_its_files(replication, files):
    table = pd.read_csv(io.StringIO(files["tables/toy-study/table-1-two-estimators.csv"]))
    cells = replication.cells.loc[table["id"]]
    assert len(table) == 10
    assert table["ours"].tolist() == pytest.approx(cells["ours"].tolist())
    assert table["verdict"].tolist() == cells["verdict"].tolist()
    assert "0.226" in files["tables/toy-study/table-1-two-estimators.tex"]
    figures = {name: content[:5] for name, content in files.items() if name.startswith("figures")}
    assert figures == {
        "figures/toy-study/ours-against-printed.pdf": b"%PDF-",
        "figures/toy-study/figure-1-growth.pdf": b"%PDF-",
    }


def test_the_readme_has_what_a_data_editor_asks_for(replication, files):
    text, facts = files["README.md"], replication.provenance
    for wanted in (facts["source"], facts["data"][FILE], facts["versions"]["numpy"], "--seed 1"):
        assert wanted in text
    assert "| toy-study | Case 2 | Case 2 | 40 | 0 |" in text
    assert re.search(
        r"\| Growth \|.*growth\.tex` \| application \| `__init__.py: application`", text
    )
    assert all(f"`{name}`" in text for name in files if name.startswith(("tables/", "figures/")))


def test_users_text_stays_text_in_spreadsheets_and_latex(awkward):
    names = [name for name in awkward if name.startswith("tables/")]
    assert all(re.fullmatch(r"tables/toy-study/[a-z0-9-]+\.(csv|tex)", name) for name in names)
    assert len(names) == 2 * 7
    rows = list(csv.reader(io.StringIO(awkward["tables/toy-study/con-1.csv"])))
    assert rows == [[f"'{AWKWARD}"] * 2, ["[a]", f"'{AWKWARD}"], ["*", "-1.5"]]
    assert all(awkward[name].isascii() for name in names if name.endswith(".tex"))
    assert escaped(r"5% \x_é ρ²") == r"5\% \textbackslash{}x\_\'{e} $\rho$\textsuperscript{2}"


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="It needs pdflatex.")
def test_the_latex_compiles_alone_and_inside_a_paper(files, awkward, tmp_path):
    texts = [text for name, text in [*files.items(), *awkward.items()] if name.endswith(".tex")]
    for number, text in enumerate(texts):
        (tmp_path / f"t{number}.tex").write_text(text)
    inputs = "".join(f"\\input{{t{number}}}" for number in range(len(texts)))
    (tmp_path / "paper.tex").write_text(
        f"\\documentclass{{article}}\\usepackage{{booktabs,longtable}}\\begin{{document}}{inputs}"
        "\\typeout{Reached the end}\\end{document}"
    )
    for name in ("t0", "paper"):
        words = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", name]
        done = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout[-800:]
    assert "Reached the end" in done.stdout


def test_a_users_file_among_the_tables_is_neither_replaced_nor_removed(replication, tmp_path):
    mine = tmp_path / "tables" / "toy-study" / "growth.csv"
    mine.parent.mkdir(parents=True)
    mine.write_text("Mine")
    with pytest.raises(FinecastError, match=r"growth\.csv, which finecast did not write"):
        replication.write(tmp_path)
    mine = mine.rename(mine.with_name("mine.csv"))
    replication.write(tmp_path)
    record = tmp_path / "results.json"
    outside = '"files": ["tables/x/../toy-study/mine.csv",'
    record.write_text(record.read_text().replace('"files": [', outside))
    (tmp_path / "tables" / "x").mkdir()
    replication.write(tmp_path)
    assert mine.read_text() == "Mine"


def test_a_check_has_the_data_that_the_report_had(
    toy, toy_data, replication, tmp_path, monkeypatch
):
    monkeypatch.setattr("finecast_replications.harness._recheck._study", lambda *_: toy)
    replication.write(tmp_path / "with")
    replicate(toy, quick=True).write(tmp_path / "without")
    for name in ("with", "without"):
        assert recheck(tmp_path / name, Settings(data=toy_data)).changes == []
    with pytest.raises(FinecastError, match=r"cannot be checked\. Add --download"):
        recheck(tmp_path / "with", Settings())


def test_the_pages_open_with_the_headline_and_the_failing_claims(awkward):
    for name, later in (("index.html", "The counts"), ("toy-study.html", "Printed tables")):
        text = Page(awkward[name]).text
        marks = ["No printed result could be tested", "Fails: Pigs fly. (p. 3; on theory)", later]
        assert sorted(marks, key=text.index) == marks


def test_the_filter_counts_the_cells_that_do_not_reproduce(replication, files):
    count = (~replication.cells["verdict"].isin(["exact", "consistent"])).sum()
    assert f"or could not be compared ({count})" in Page(files["toy-study.html"]).text


def test_a_point_lies_in_the_band_if_and_only_if_it_reproduces(replication, monkeypatch):
    monkeypatch.setattr(_agreement_plot, "picture_of", lambda title, note, figure: figure)
    diagonal, _, band = _agreement_plot.agreement_picture(replication["toy-study"].cells).axes
    for line in band.lines:
        agrees = line.get_label().startswith(("exact", "consistent"))
        assert ((abs(line.get_xdata()) <= 1) == agrees).all()
    assert sum(len(line.get_xdata()) for line in band.lines) == 8
    misprint = replication.cells.loc["toy-study/1/2/mean/rmse"]
    (line,) = (line for line in diagonal.lines if line.get_label() == "explained")
    assert line.get_xydata().tolist() == [[misprint["published"], misprint["ours"]]]
