"""The ways to write a period."""

import pandas as pd
import pytest

from finecast import FinecastWarning
from finecast.files import ReadError
from support.files import read

QUARTERS = pd.period_range("2019Q3", periods=7, freq="Q")
MONTHS = pd.period_range("2019-08", periods=14, freq="M")


def index_of(labels, **options):
    """The periods read, after checking that each kept its own figure."""
    rows = [f"{label};{i}.5" for i, label in enumerate(labels)]
    frame = read("|".join(["when;v", *rows]), **options)
    assert frame["v"].tolist() == [i + 0.5 for i in range(len(labels))]
    assert read("|".join(["when;v", *reversed(rows)]), **options).equals(frame)
    return frame.index


@pytest.mark.parametrize("form", ["{}", "{}.0", "{}*", "{} (p)", "{0} [YR{0}]", "Y{}"])
def test_years(form):
    labels = [form.format(year) for year in range(2018, 2022)]
    assert index_of(labels).equals(pd.period_range("2018", "2021", freq="Y"))


@pytest.mark.parametrize(
    "form",
    [
        *("{y}Q{q}", "{y}-Q{q}", "{y} q{q}", "Q{q} {y}", "Q{q}/{y}", "{q}Q{y}", "{y}T{q}"),
        *("{q}. Quartal {y}", "{y} {roman}", "{y}:{q}", "{y}-{q}", "{y}.{q}", "{y}{q}"),
        *("{fraction}", "{last} {y}", "{first}-{last} {y}"),
    ],
)
def test_quarters(form):
    labels = [
        form.format(
            y=p.year,
            q=p.quarter,
            roman=("I", "II", "III", "IV")[p.quarter - 1],
            fraction=p.year + (p.quarter - 1) / 4,
            first=p.start_time.month_name()[:3],
            last=p.end_time.month_name()[:3],
        )
        for p in QUARTERS
    ]
    assert index_of(labels).equals(QUARTERS)


@pytest.mark.parametrize(
    "form", ["%Y-%m", "%YM%m", "%Y M%m", "%b %Y", "%B %Y", "%Y-%b", "%m/%Y", "%m.%Y", "%Y%m"]
)
def test_months(form):
    assert index_of(MONTHS.strftime(form)).equals(MONTHS)


@pytest.mark.parametrize("names", ["Jän Feb Mär", "janv. févr. mars", "ene feb mar", "gen feb mar"])
def test_months_in_other_languages(names):
    labels = [f"{name} 2020" for name in names.split()]
    assert index_of(labels).equals(pd.period_range("2020-01", "2020-03", freq="M"))


@pytest.mark.parametrize("form", ["{}.{:02}", "{}.{}"])
def test_october_that_lost_its_zero_is_not_january(form):
    labels = [form.format(p.year, p.month).replace(".10", ".1") for p in MONTHS]
    assert index_of(labels).equals(MONTHS)


@pytest.mark.parametrize("freq", ["D", "W-FRI", "MS", "QE"])
@pytest.mark.parametrize(
    "form",
    [
        *("%Y-%m-%d", "%Y/%m/%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%Y%m%d", "%d %b %Y"),
        *("%B %d, %Y", "%Y-%m-%dT00:00:00+01:00", "%d/%m/%Y 00:00"),
    ],
)
def test_dates(form, freq):
    dates = pd.date_range("2020-01-01", periods=14, freq=freq)
    assert list(index_of(dates.strftime(form))) == list(dates)


def test_weeks_and_half_years():
    weeks = pd.period_range("2020-12-21", periods=3, freq="W")
    assert index_of(["2020-W52", "2020-W53", "2021-W01"]).equals(weeks)
    halves = pd.date_range("2020-07-01", periods=3, freq="6MS")
    assert list(index_of(["2020-S2", "2021H1", "H2 2021"])) == list(halves)


@pytest.mark.parametrize(
    ("labels", "first", "warning"),
    [
        (["43831", "43862", "43891"], "2020-01-01", "spreadsheet's date"),
        (["Nov-99", "Dec-99", "Jan-00"], "1999-11", "1999 to 2000"),
        (["2019-12-31T23:00Z", "2020-01-31T23:00Z"], "2019-12-31", "one too early"),
        (["2019-12-31T18:30Z", "2020-01-31T18:30Z"], "2019-12-31", "one too early"),
        (["2020-04-01 03:59:59", "2020-07-01 03:59:59"], "2020-04-01", "one too late"),
        (["2020-03-01T00:00Z", "2020-03-31T23:00Z"], "2020-03-01", "T23:00Z.*one too early"),
    ],
)
def test_guesses_come_with_a_warning(labels, first, warning):
    with pytest.warns(FinecastWarning, match=warning):
        assert str(index_of(labels)[0]).startswith(first)


def test_the_century_can_be_given():
    assert str(index_of(["Nov-20", "Dec-20", "Jan-21"], century=1900)[0]) == "1920-11"


@pytest.mark.parametrize(
    ("labels", "settled"),
    [
        (
            ["01/01/2020", "01/02/2020", "01/03/2020"],
            {("date_order", "dmy"): "2020-03-01", ("date_order", "mdy"): "2020-01-03"},
        ),
        (
            ["2020-1", "2020-2", "2020-3"],
            {("frequency", "monthly"): "2020-03", ("frequency", "quarterly"): "2020Q3"},
        ),
    ],
)
def test_ambiguous_periods_are_refused_and_each_remedy_works(labels, settled):
    with pytest.raises(ReadError, match=r"in.csv, line \d") as caught:
        index_of(labels)
    assert caught.value.settings == list(settled)
    for (option, value), last in settled.items():
        assert str(index_of(labels, **{option: value})[-1]).startswith(last)


def test_dates_can_stand_for_quarters():
    labels = QUARTERS.strftime("%Y-%m-15")
    assert index_of(labels, frequency="quarterly").equals(QUARTERS)


def test_one_frequency_of_a_mixed_table():
    text = "t,v|2020,10|2020Q1,1|2020Q2,2|2021,11"
    with pytest.raises(ReadError, match="mixes annual and quarterly"):
        read(text)
    assert read(text, frequency="annual")["v"].tolist() == [10, 11]
    assert read(text, frequency="quarterly")["v"].tolist() == [1, 2]


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        (["2O20", "2021", "2022"], "line 2.*'2O20' is not a period"),
        (["2020Q4", "2020Q5", "2021Q2"], "line 3.*'2020Q5' is not a period"),
        (["2020", "2021", "202"], "line 4.*'202' is not a period"),
        (["2020", "2021", ""], "line 4 has figures but no period"),
        (["2020-02-28", "2020-02-30", "2020-03-01"], "line 3.*not a period"),
        (["2021Q2", "2021Q3", "2021Q3"], "line 4: 2021Q3 comes twice, here and in line 3"),
        (["2009/10", "2010/11", "2011/12"], "financial year"),
        (["Jun 2019", "Jun 2020", "Jun 2021"], "neither start nor end calendar periods"),
        (["13/01/2020", "01/14/2020", "15/01/2020"], "line 3.*not a date in the order dmy"),
    ],
)
def test_a_faulty_period_never_loses_its_row(labels, message):
    with pytest.raises(ReadError, match=message):
        index_of(labels)


@pytest.mark.parametrize(
    "text",
    ["5.5|NA|7.5", "x|5.5|NA|7.5", "# Output|5,5|NA|7,5|", '"","x"|"1",5.5|"2",NA|"3",7.5'],
)
def test_figures_without_dates_count_from_the_start(text):
    column = read(text, start="1980Q4", separator=";" * ("#" in text) or None).iloc[:, 0]
    assert column.dropna().to_dict() == {pd.Period("1980Q4"): 5.5, pd.Period("1981Q2"): 7.5}


def test_a_lone_column_without_a_start_is_numbered():
    assert read("1|2|4")["value"].to_dict() == {0: 1, 1: 2, 2: 4}
    with pytest.raises(ReadError, match="line 4 follows an empty line"):
        read("1|2||4")
    with pytest.raises(ReadError, match="needs no start"):
        read("2020,1|2021,2", start=1990)
