from pathlib import Path

import pandas as pd
import pytest


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def sales():
    """low.csv holds these totals."""
    series = pd.Series([100.0, 115, 130, 144, 139, 161, 170, 188], name="sales")
    series.index = pd.period_range("2016", periods=8, freq="Y", name="year")
    series.to_csv("low.csv")
    return series


@pytest.fixture
def trade(sales):
    """high.csv holds these indicators, which run two quarters past the totals."""
    index = pd.period_range("2016Q1", periods=34, freq="Q", name="quarter")
    frame = pd.DataFrame(
        {
            "exports": [10.0 + t / 3 + (7 * t) % 5 for t in range(34)],
            "imports": [8.0 + t / 5 + (t * t) % 7 for t in range(34)],
        },
        index,
    )
    frame.to_csv("high.csv")
    return frame


@pytest.fixture
def snapshot(folder):
    """A function that gives every file in the folder with its contents."""
    return lambda: {p: p.read_bytes() for p in Path(folder).rglob("*") if p.is_file()}
