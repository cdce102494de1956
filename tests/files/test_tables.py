"""Tables with a row per unit."""

import numpy as np
import pytest

from finecast import FinecastWarning
from finecast.files import ReadError, read_table
from support.files import stream, workbook


def table(content, **options):
    return read_table(stream(content), **options)


@pytest.mark.parametrize(
    "content",
    [
        "code,region,jobs|01,10,1.5|NA,10,2000|03,20,3",
        "Jobs, 2020||jobs;region;code|1,5;10;01|2.000;10;NA|3;20;03||Source: office",
        ",code,region,jobs|3,01,10,1.5|5,NA,10,2000|8,03,20,3|Source,Eurostat",
        workbook(s=[["code", "region", "jobs"], ["01", 10, 1.5], ["NA", 10, 2e3], ["03", 20, 3]]),
    ],
    ids=range(4),
)
def test_labels_stay_text_and_amounts_become_numbers(content):
    assert table(content).to_dict() == {
        "region": {"01": "10", "NA": "10", "03": "20"},
        "jobs": {"01": 1.5, "NA": 2000, "03": 3},
    }


@pytest.mark.parametrize("corner", ["", "unit"])
def test_a_square_table_with_numbered_units(corner):
    weights = table(f"{corner},1,2,3|1,0,1,2|2,3,0,4|3,5,6,0")
    assert list(weights) == list(weights.index) == ["1", "2", "3"]
    assert weights.loc["2", "3"] == 4


def test_choosing_rows_columns_and_the_key():
    text = "geo,name,year,zone,v|a,Aland,2020,7,1|a,Aland,2021,7,2|b,Bland,2021,8,3"
    chosen = table(text, where={"year": 2021}, key="name", columns=["v", "zone"], text="zone")
    assert chosen.to_dict("index") == {
        "Aland": {"v": 2, "zone": "7"},
        "Bland": {"v": 3, "zone": "8"},
    }
    with pytest.raises(ReadError, match="line 3, column 1: 'a' comes twice"):
        table(text)


@pytest.mark.parametrize("last", ["c,", "|c,", "c"])
def test_a_last_unit_without_figures_is_not_taken_for_a_footnote(last):
    assert np.isnan(table(f"unit,v|a,1|b,2|{last}").loc["c", "v"])


def test_a_row_of_totals_is_left_out_with_a_warning():
    with pytest.warns(FinecastWarning, match="'Total' is not a unit"):
        assert list(table("unit,v|a,1|b,2|Total,3").index) == ["a", "b"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("unit,v|a,1|,2|c,3", "line 3, column 1 is empty"),
        ("unit,v|a,1|b,two|c,3", "line 3, column 2: 'two' is not a number"),
        ("unit,v|a,1,5|b,2,5", "line 2 has more fields"),
        ("unit,v,v|a,1,2|b,3,4", "more than one column called v"),
        ("unit|a|b", "one column"),
        ("unit,v", "no rows"),
    ],
)
def test_faults_are_named(text, message):
    with pytest.raises(ReadError, match=message):
        table(text)
