"""The library's remedies reach the shell as things that can be typed there."""

import pickle
from pathlib import Path

import pytest

import finecast as fc
from support.shell import run

FILES = {
    "zero.csv": "t,x|2016Q1,0|2016Q2,0|2016Q3,0|2016Q4,0",
    "ab.csv": "year,a,b|2016,1,2|2017,3,4",
    "regions.csv": "region,v|A,10|B,20|C,35|D,41",
    "units.csv": "code,jobs,lon,lat|A1,1,0,40|B1,2,1,41|C1,3,2,43|D1,5,4,42",
    "history.csv": "year,a,b,c|2016,1,2,3|2017,2,3,5|2018,2,4,6",
    "national.csv": "year,v|2016,6|2017,10|2018,12|2019,13",
}
SPATIAL = "spatial regions.csv units.csv::jobs --coordinates"


@pytest.mark.parametrize(
    ("command", "remedy"),
    [
        ("td low.csv::until=2016 zero.csv -m denton", "use --criterion additive."),
        ("td low.csv high.csv --start 2030", "within --start 2030: they"),
        ("td-many ab.csv high.csv", "or give a file with one series"),
        ("di-fonzo ab.csv high.csv", "alike to pair them up."),
        (f"{SPATIAL} ::lon::lat --rho 2", "or leave it out to estimate it."),
        (f"{SPATIAL} ::lon::lat --cutoff -1", "a positive distance; got"),
        ("nowcast history.csv national.csv --target 2018", "`finecast nowcast-backtest`"),
    ],
)
def test_remedies(sales, trade, command, remedy):
    for name, text in FILES.items():
        Path(name).write_text(text.replace("|", "\n"))
    assert remedy in run(command, 1).stderr


def test_the_advice_for_a_winner_without_indicator_keeps_the_options(sales):
    assert "the same options" in run("compare low.csv --conversion average").stderr


def test_a_name_that_looks_like_an_option_stays_as_the_user_wrote_it(sales):
    Path("zero.csv").write_text(
        FILES["zero.csv"].replace("|", "\n").replace("t,x", "t,a lower=0 b")
    )
    assert "'a lower=0 b' is zero" in run("td low.csv::until=2016 zero.csv -m denton", 1).stderr


def test_a_remedy_is_data_that_works_and_survives_a_worker():
    arguments = [4.0, 6.0], [1.0, -1.0, 2.0, -2.0]
    with pytest.raises(fc.FinecastError) as raised:
        fc.td(*arguments, to=2, method="denton-cholette")
    remedy = dict(pickle.loads(pickle.dumps(raised.value)).options)
    assert remedy == {"criterion": "additive"}
    assert fc.td(*arguments, to=2, method="denton-cholette", **remedy).max_gap < 1e-12
