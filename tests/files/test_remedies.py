"""Every remedy that a message offers is applied, in Python and as the shell spells it."""

import re
import shlex
from pathlib import Path

import pytest

from finecast.errors import FileSetting, FinecastError, collected_warnings, parts_of
from finecast.files import ReadError, read_series, read_table
from finecast.files._inputs import Inputs
from finecast.files._source import parse, spelled
from support.files import figures, stream, workbook, zipped
from support.shell import run

ROWS = [["year", "v"], [2020, 1], [2021, 2]]
SDMX = "REF_AREA,TIME_PERIOD,OBS_VALUE,REPYEARSTART"
REFUSED = {
    "decimal": "year;v|2020;1,234|2021;2,345",
    "date order": "t,v|01/02/2020,1|03/04/2020,2",
    "months or quarters": "t,v|2020-1,1|2020-2,2",
    "mixed frequencies": "t,v|2020,10|2021,11|2020Q1,1|2020Q2,2",
    "months off the quarters": "t,v|Feb 2020,1|May 2020,2|Aug 2020,3",
    "financial years": "t,v|2019/20,1|2020/21,2",
    "clocks go back": "t,v|2020-10-25T02:00+02:00,1|2020-10-25T02:00+01:00,2",
    "dash": "year,v|2020,1|2021,-|2022,3",
    "sign for a gap": "year,v|2020,1|2021,k. A.|2022,3",
    "split numbers": "2020,101,5|2021,102,5",
    "no dates": "a,b|1.5,2.5|3.5,4.5",
    "tables above each other": "year,v|2020,1|2021,2|year,w|2022,5|2023,6",
    "tables across": "geo,2020,2021|a,1.5,2.5||geo,2010,2011|b,3.5,4.5",
    "tables side by side": "year,v,,year,w|2020,1,,2010,5|2021,2,,2011,6",
    "periods again": "year,v|2020,1|2021,2|2022,3|2020,4|2021,5|2022,6",
    "figures above": "year,v|base 2015,100|2020,1|2021,2|2022,3",
    "figures below": "year,v|2020,1|2021,2|2022,3|2020-22,6",
    "numbered series": "year,k,v|2020,1,1.5|2020,2,2.5|2021,1,3.5|2021,2,4.5",
    "changing unit": "year,unit,v|2020,EUR,1|2021,EUR,2|2022,USD,3",
    "periods both ways": "x,2020,2021|2010,1.5,2.5|2011,3.5,4.5",
    "reporting years": f"{SDMX}|A,2020,1.5,--07-01|A,2021,2.5,--07-01|B,2020,3.5,--04-01",
    "sheets": workbook(**{"first one": ROWS, "2": ROWS}),
    "archive": zipped({"a b.csv": "year,v\n2020,1\n", "c.csv": "year,v\n2020,2\n"}),
    "units twice": "region,year,v|a,2020,1|b,2020,2|a,2021,3|b,2021,4",
}
DOUBTED = {
    "gap code": "year,v|2020,1|2021,-999|2022,3",
    "last dash": "year,v|2020,1|2021,2|2022,-",
    "short years": "t,v|Q1 20,1|Q2 20,2",
    "sectors": "year,S1,S2|2020,1,2|2021,3,4",
    "quartiles": "year,Q1,Q3|2020,1,2|2021,3,4",
    "changing label": "year,kind of,v|2020,a,1|2021,a,2|2022,b,3|2023,b,4",
    "encoding": "year,Выпуск\n2020,1\n2021,2\n".encode("cp1251"),
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def in_python(reader, content, name, value):
    with collected_warnings() as warnings:
        return reader(stream(content), **{name: value}), warnings


def as_typed(method, name, value):
    """The same, with the remedy as it arrives from a shell and from a specification."""
    text = "in.csv" + spelled(name, value)
    with collected_warnings():
        return [getattr(Inputs(), method)(parse(typed)) for typed in (*shlex.split(text), text)]


@pytest.mark.parametrize("case", REFUSED)
def test_each_remedy_of_a_refusal_works(case):
    reader, method = (read_table, "table") if case == "units twice" else (read_series, "series")
    content = REFUSED[case]
    Path("in.csv").write_bytes(stream(content).read())
    with pytest.raises(ReadError) as refusal:
        reader(stream(content))
    assert refusal.value.settings
    for setting in refusal.value.settings:
        frame, _ = in_python(reader, content, *setting)
        assert [figures(typed) for typed in as_typed(method, *setting)] == [figures(frame)] * 2


@pytest.mark.parametrize("case", DOUBTED)
def test_the_remedy_of_a_warning_ends_it(case):
    content = DOUBTED[case]
    Path("in.csv").write_bytes(stream(content).read())
    doubted, (warning,) = in_python(read_series, content, "sheet", None)
    (setting,) = [part for part in parts_of(warning) if isinstance(part, FileSetting)]
    frame, warnings = in_python(read_series, content, setting.name, setting.value)
    assert not warnings
    assert figures(frame) != figures(doubted)
    for typed in as_typed("series", setting.name, setting.value):
        assert figures(typed) == figures(frame)


def test_one_of_the_encodings_that_are_offered_works():
    content = "Год,v\n2020,1\n2021,2\n".encode("utf-16-le")
    with pytest.raises(ReadError, match="encoding='utf-16-le'"):
        read_series(stream(content))
    assert read_series(stream(content), encoding="utf-16-le")["v"].tolist() == [1, 2]


def test_a_total_is_left_out_as_advised():
    Path("in.csv").write_text("year,a,b,Total\n2020,1,2,3\n2021,2,3,5\n")
    with collected_warnings() as warnings:
        Inputs().series(parse("in.csv"))
    assert list(Inputs().series(parse("in.csv" + re.search("::[^ ]+", warnings[0])[0]))) == [
        "a",
        "b",
    ]


def test_an_estimates_errors_and_bounds_are_not_summed():
    rows = "".join(f"2020Q{q},{q},0.1,{q - 0.5},{q + 0.5}\n" for q in range(1, 5))
    outcome = run("ta - --to annual", stdin=f"time,sales,se,lower,upper\n{rows}")
    assert outcome.table.to_dict() == {"sales": {"2020": 10}}
    assert "se, lower, upper describe the uncertainty" in outcome.stderr


def test_a_years_row_serves_as_totals_by_region():
    regions = "abcdef"
    Path("gdp.csv").write_text("year,a,b,c,d,e,f\n2021,1,2,3,4,5,6\n2022,31,44,48,63,69,85\n")
    rows = (f"{r}{k},{10 + 5 * i + 3 * k},{i},{k}\n" for i, r in enumerate(regions) for k in (1, 2))
    Path("jobs.csv").write_text("code,jobs,lon,lat\n" + "".join(rows))
    remedy = re.search(r"add (::\S+)", run("spatial gdp.csv jobs.csv", status=1).stderr)[1]
    values = run(f"spatial gdp.csv{remedy} jobs.csv").table.iloc[:, 0]
    assert values[["a1", "a2"]].sum() == pytest.approx(31)


def test_a_nowcast_names_the_frequency_of_a_quarterly_file():
    years = "".join(f"{2010 + t},{10 + t + t % 3},{20 + t},{30 + t % 2}\n" for t in range(8))
    Path("regions.csv").write_text(f"year,a,b,c\n{years}")
    Path("nation.csv").write_text("t,v\n" + "".join(f"2018Q{q},19\n" for q in range(1, 5)))
    assert "is quarterly" in run("nowcast regions.csv nation.csv", status=1).stderr


def test_a_remedy_replaces_the_setting_that_failed():
    Path("in.csv").write_text("t,v\n2020,10\n2021,11\n2020Q1,1\n2020Q2,2\n")
    with pytest.raises(FinecastError, match="in place of its ::frequency"):
        Inputs().series(parse("in.csv::frequency=monthly"))
