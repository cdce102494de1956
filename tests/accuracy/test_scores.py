"""`finecast.accuracy`: its measures on cases worked out by hand, its command, and its page."""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import finecast as fc
from support.shell import run

CASES = fc.accuracy.cases("macrodata")[:2]
TRUTH = {len(case.truth): case.truth for case in CASES}
PAGE = Path(__file__).parents[2] / "docs" / "accuracy.md"


def zigzag(totals, indicators, conversion):
    """Off by ±1% within the totals and by 3% after them, with intervals of ±2%."""
    truth = TRUTH[len(indicators)]
    errors = np.r_[0.01 * (-1) ** np.arange(len(truth) - 4), [0.03] * 4]
    value = truth * (1 + errors)
    return pd.DataFrame({"value": value, "lower": 0.98 * value, "upper": 1.02 * value})


def test_a_case_withholds_its_last_year():
    case = CASES[0]
    assert case.totals.index[-1].year + 1 == case.truth.index[-1].year
    np.testing.assert_allclose(case.totals, case.truth[:-4].to_numpy().reshape(-1, 4).sum(axis=1))


def test_the_measures_and_their_ratios():
    with pytest.warns(fc.FinecastWarning, match="'zigzag' misses its totals in 2 cases"):
        scores = fc.accuracy.measure(zigzag, methods=[], cases=CASES)
    own = scores.by_case.loc["zigzag", ["growth", "level", "ahead", "covered", "covered_ahead"]]
    np.testing.assert_allclose(own, [[0.02, 0.01, 0.03, 1, 0]] * 2)
    ratios = []
    for case in CASES:
        e = (fc.td(case.totals, case.indicators).values / case.truth - 1)[:-4]
        ratios.append(0.02 / np.sqrt(np.mean(np.diff(e) ** 2)))
    row = scores.table.loc["in sample", "zigzag"]
    assert row["growth"] == pytest.approx(np.sqrt(np.prod(ratios)))
    assert row["worst"] == pytest.approx(max(ratios))


def test_a_period_that_a_total_reveals_does_not_count_as_covered():
    truth = CASES[0].truth
    case = replace(CASES[0], conversion="last", totals=fc.ta(truth[:-4], conversion="last"))

    def certain(totals, indicators, conversion):
        value = truth.where(truth.index.quarter == 4, 0.0)
        return pd.DataFrame({"value": value, "lower": value, "upper": value})

    scores = fc.accuracy.measure(certain, methods=[], cases=[case])
    assert scores.by_case.loc["certain", "covered"].tolist() == [0]


def test_a_case_that_is_passed_by_is_not_counted():
    def choosy(totals, indicators, conversion):
        if len(totals) == len(CASES[0].totals):
            raise NotImplementedError
        return fc.td(totals, indicators, conversion=conversion)

    row = fc.accuracy.measure(choosy, methods=[], cases=CASES).table.loc["in sample", "choosy"]
    assert row[["cases", "growth", "won"]].tolist() == [1, 1, 0]


@pytest.mark.parametrize(
    ("own", "message"),
    [
        (lambda totals, *_, **__: totals, "a value for each of the"),
        (lambda _, x, **__: x.iloc[:, 0].shift(1, "Q"), "a value for each of the"),
        ({"auto": zigzag}, "another name"),
        ("fernandez", "must be a function"),
    ],
)
def test_a_method_that_cannot_be_scored_is_refused(own, message):
    with pytest.raises(fc.FinecastError, match=message):
        fc.accuracy.measure(own, methods=[], cases=CASES)


def test_the_command_scores_a_users_file_and_writes_the_page(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.path", [*sys.path])
    Path("mine.py").write_text(
        "import finecast as fc\n"
        "def walk(*data, **options):\n"
        "    return fc.td(*data, method='fernandez', **options).values\n"
    )
    run("accuracy --own mine.py:walk -m fernandez --source macrodata --page page.md -o scores.csv")
    table = pd.read_csv("scores.csv", index_col="method")
    assert table.loc["walk", "growth"] == table.loc["fernandez", "growth"] != 1
    assert f"| `walk` | 18 | {table.loc['walk', 'growth']:.2f} |" in Path("page.md").read_text(
        "utf-8"
    )
    assert Path("page.png").read_bytes().startswith(b"\x89PNG")
    assert "defines no function" in run("accuracy --own mine.py:run", status=2).stderr


def test_missing_data_are_not_downloaded_unasked(tmp_path, monkeypatch):
    monkeypatch.setenv("FINECAST_CACHE", str(tmp_path))
    assert "--download" in run("accuracy --source abs_retail", status=1).stderr


@pytest.mark.slow
def test_the_page_has_autos_present_scores(data_dir):
    from finecast.accuracy._page import page

    scores = fc.accuracy.measure(methods=["auto"], cases=fc.accuracy.cases(data=data_dir))
    text = page(scores, "").partition("## Where intervals fail")[0]  # That needs every method.
    rows = [line for line in text.splitlines() if line.startswith("| `")]
    assert len(rows) > 10
    assert set(rows) <= set(PAGE.read_text(encoding="utf-8").splitlines())
    auto = scores.table.loc["in sample", "auto"]
    assert auto["growth"] <= 0.90
    assert auto["ahead"] <= 0.78
    assert min(auto["covered"], auto["covered_ahead"]) >= 0.93
