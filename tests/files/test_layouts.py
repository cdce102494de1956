"""Titles, footnotes, wide and long tables, and choosing series."""

import numpy as np
import pytest

from finecast import FinecastWarning
from finecast.files import ReadError
from support.files import figures, read

TWO = {"a": {"2020": 1, "2021": 2, "2022": 3}, "b": {"2020": 4, "2021": 5, "2022": 6}}
ROWS = "2020,1,4|2021,2,5|2022,3,6"
LONG = "a,2020,1|a,2021,2|a,2022,3|b,2020,4|b,2021,5|b,2022,6"


@pytest.mark.parametrize(
    "text",
    [
        f"year,a,b|{ROWS}",
        f"Output, 2020 to 2022|Base,2015||year,a,b|{ROWS}||Source: office|2022: provisional",
        f",Output,|year,a,b|,EUR,EUR|{ROWS}",
        "a,year,b,note|3,2022,6,new|1,2020,4,|2,2021,5,",
        "year,a,b|2020,1,4|year,a,b|2021,2,5|2022,3,6",
        "geo,2020,2021,2022|a,1,2,3|b,4,5,6",
        "Title||Name,Code,2022,2021,2020,|Aland,a,3,2,1,|Bland,b,6,5,4,||Source: office",
        f"geo,year,value|{LONG}",
        f"region,TIME_PERIOD,OBS_VALUE,DECIMALS|{LONG.replace('|', ',2|')},2",
        "region,year,value|a,2020,1|,2021,2|,2022,3|b,2020,4|,2021,5|,2022,6",
        "freq,geo\\TIME_PERIOD\t2020 \t2021 \t2022 |A,a\t1 \t2 \t3 |A,b\t4 \t5 \t6 ",
    ],
)
def test_every_layout_gives_the_same_two_series(text):
    assert figures(read(text)) == TWO


@pytest.mark.parametrize(
    "text",
    [
        "year,quarter,v|2020,3,1|2020,4,2|2021,1,3|2021,2,4",
        "Quartal;Jahr;v|Q3;2020;1|Q4;2020;2|Q1;2021;3|Q2;2021;4",
        "year,quarter,v|2020,III,1|,IV,2|2021,I,3|,II,4",
        "period,v|2020 Q3,1|Q4,2|2021 Q1,3|Q2,4",
        "year,Q1,Q2,Q3,Q4|2020,,,1,2|2021,3,4,,",
        ",2020,,2021,|,Q3,Q4,Q1,Q2|v,1,2,3,4",
    ],
)
def test_periods_in_pieces(text):
    (found,) = figures(read(text)).values()
    assert found == {"2020Q3": 1, "2020Q4": 2, "2021Q1": 3, "2021Q2": 4}


def test_year_month_and_day_columns():
    frame = read("year,month,day,v|2020,1,31,1|2020,2,1,2|2020,2,2,3")
    assert figures(frame) == {"v": {"2020-01-31": 1, "2020-02-01": 2, "2020-02-02": 3}}


@pytest.mark.parametrize(
    "text", [f"year,a,b|{ROWS}|Total,6,15", f"geo,year,value|{LONG}|Total,,21"]
)
def test_a_closing_total_is_left_out_with_a_warning(text):
    with pytest.warns(FinecastWarning, match="holds totals"):
        assert figures(read(text)) == TWO


def test_a_row_without_a_code_takes_its_name():
    with pytest.warns(FinecastWarning, match="one more series"):
        frame = read("name,code,2020,2021|Aland,a,1,2|Bland,b,3,4|Total,,4,6")
    assert list(frame) == ["a", "b", "Total"]


def test_amounts_that_look_like_years_are_not_the_periods():
    assert figures(read("v,year|2001,2020|2005,2021|1990,2022"))["v"]["2021"] == 2005
    assert read("geo,2020,2021|a,1999,2000|b,1,2")["a"].tolist() == [1999, 2000]


def test_no_column_of_numbers_is_dropped_in_silence():
    text = "year,AR,ID,area|2020,1.5,300,7|2021,2.5,410,8|2022,3.5,520,9"
    with pytest.warns(FinecastWarning, match=r"\(ID\) was left out"):
        assert list(read(text)) == ["AR", "area"]
    assert read(text, columns="ID")["ID"].tolist() == [300, 410, 520]
    with pytest.warns(FinecastWarning, match=r"line 3 \(b\) was left out"):
        read("geo,2020,2021,2022|a,1,2,3|b,one,two,3")


WIDE = "Name,Code,unit,2020,2021|Aland,ALA,EUR,1,2|Aland,ALA,PPS,3,4|Bland,BLA,EUR,5,6"


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        (f"year,a,b|{ROWS}", {"columns": ["b", "a"]}, {"b": 4, "a": 1}),
        (f"geo,year,value|{LONG}", {"columns": "b"}, {"b": 4}),
        (f"geo,year,value|{LONG}", {"where": {"geo": "b"}}, {"value": 4}),
        ("region,t,v|a,2020,1|,2021,2|b,2020,4|,2021,5", {"where": {"region": "b"}}, {"v": 4}),
        ("k,year,v|7,2020,1|7,2021,2|8,2020,4|8,2021,5", {"by": "k"}, {"7": 1, "8": 4}),
        (WIDE, {"columns": "bland"}, {"bland": 5}),
        (WIDE, {"columns": "?LA", "where": {"unit": "EUR"}}, {"ALA": 1, "BLA": 5}),
        (WIDE, {"columns": "Aland"}, {"ALA / EUR": 1, "ALA / PPS": 3}),
        ("t,v|2020,1|2021,2||t,w|2020,5|2021,6", {"lines": (5, None)}, {"w": 5}),
        ("year,a,,quarter,b|2020,1,,2020Q1,7|2021,2,,2020Q2,8", {"time": "quarter"}, {"b": 7}),
    ],
)
def test_choosing_series(text, options, expected):
    frame = read(text, **options)
    assert list(frame.iloc[0].items()) == list(expected.items())
    assert len(frame) > 1


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (WIDE, {"columns": "Alland"}, "no series 'Alland'. Did you mean 'Aland'"),
        (WIDE, {"where": {"unit": "USD"}}, "no unit 'USD'.*'EUR', 'PPS'"),
        (WIDE, {"where": {"units": "EUR"}}, "no column 'units'"),
        ("year,a,a|2020,1,2|2021,3,4", {}, "more than one series called a"),
        ("k,year,v|7,2020,1|7,2021,2|8,2020,4|8,2021,5", {}, "comes twice.*by='k'"),
        ("t,v|2020,1|2021,2||t,w|2022,5|2023,6", {}, "line 5 interrupts the table"),
        ("year,a,,quarter,b|2020,1,,2020Q1,7|2021,2,,2020Q2,8", {}, "more than one place"),
        ("year,q,v|,1,1|2020,2,2|,3,3|,4,4|,1,5|2021,2,6", {}, "do not all belong"),
        ("geo,2020,2021,2O22|a,1,2,3|b,1,2,3", {}, "column 4: '2O22' is not a period"),
        ("year,a,b|2020,1,|2021,2,", {"columns": "b"}, "no numbers for b"),
    ],
)
def test_unclear_tables_are_refused(text, options, message):
    with pytest.raises(ReadError, match=message):
        read(text, **options)


def test_skip_bad_keeps_the_other_series():
    with pytest.warns(FinecastWarning, match="b was not read.*line 3, column 3"):
        frame = read("year,a,b|2020,1,4|2021,2,5?|2022,3,6", skip_bad=True)
    assert frame["a"].tolist() == [1, 2, 3]
    assert np.isnan(frame["b"]).all()


@pytest.mark.parametrize(
    "text",
    [
        "geo,2020,2021|a,1,2|b,3,4|Total,4,6",
        "year,a,b,Total|2020,1,3,4|2021,2,4,6",
        "geo,year,value|a,2020,1|a,2021,2|b,2020,3|b,2021,4|Total,2020,4|Total,2021,6",
    ],
)
def test_a_total_among_its_parts_is_flagged_unless_it_is_chosen(text):
    with pytest.warns(FinecastWarning, match="'Total' was read as one more series"):
        assert list(read(text)) == ["a", "b", "Total"]
    assert list(read(text, columns=["a", "b", "Total"])) == ["a", "b", "Total"]


def by_year(parts, years=(2020, 2021)):
    return "year,period,v|" + "|".join(f"{y},{p},{y}.5" for y in years for p in parts.split())


@pytest.mark.parametrize(
    "text",
    [
        "year,Q3,Q4,Q1,Q2|2020,1,2,3,4|2021,5,6,7,8",
        "month,2020,2021|Oct,1,5|Nov,2,6|Dec,3,7|Jan,4,8",
        by_year("Apr May Jun Jul Aug Sep Oct Nov Dec Jan Feb Mar"),
        by_year("Q2 Q1 Q4 Q3", years=(2021, 2020)),
        "year,v|FY2020,1|FY2021,2",
    ],
)
def test_financial_years_are_not_sorted_into_calendar_years(text):
    with pytest.raises(ReadError, match="financial year"):
        read(text)


def test_parts_of_calendar_years_may_come_in_other_orders():
    alphabetical = "abril agosto diciembre enero febrero julio junio marzo mayo noviembre octubre"
    assert len(read(by_year(f"{alphabetical} septiembre"))) == 24
    assert len(read(by_year("Q4 Q3 Q2 Q1"))) == 8


def test_argentina_is_a_series_however_small_its_figures():
    assert list(read("year,AR,BR|2020,42,3|2021,48,8")) == ["AR", "BR"]


def test_a_title_names_a_series_better_than_its_release_date():
    assert list(read("Title,GDP|CDID,ABMI|Release date,12-03-2024|2019,10|2020,11")) == ["GDP"]


def test_years_beside_other_numbers_are_not_called_mere_duplicates():
    with pytest.raises(ReadError, match="2020-W05"):
        read("year,wave,v|2020,1,5|2020,2,6|2020,3,7|2020,5,9|2021,1,3")


def test_a_multiplier_may_differ_between_series_but_not_within_one():
    text = "area,TIME_PERIOD,OBS_VALUE,UNIT_MULT|a,2020,1,6|a,2021,2,{}|b,2020,4,3|b,2021,5,3"
    assert figures(read(text.format(6)))["a"] == {"2020": 1, "2021": 2}
    with pytest.raises(ReadError, match="UNIT_MULT changes within a"):
        read(text.format(9))


@pytest.mark.parametrize("header", ["unit", "SCALAR_FACTOR", "s_adj", "Currency"])
def test_a_series_is_not_spliced_from_two_measures(header):
    text = f"geo,year,{header},v|a,2020,old,1|a,2021,Old.,2|b,2020,old,3|b,2021,new,4"
    with pytest.raises(ReadError, match=f"line 5, column 3: {header} changes within b"):
        read(text)
    assert figures(read(text, columns="a")) == {"a": {"2020": 1, "2021": 2}}
    apart = figures(read(text, where={"geo": "b"}, by=header))
    assert apart == {"old": {"2020": 3}, "new": {"2021": 4}}


def test_another_label_that_changes_within_one_of_several_series_is_flagged():
    rows = [f"{g},{2020 + t},{'new' if t == 3 else 'old'},{t}" for g in "ab" for t in range(4)]
    with pytest.warns(FinecastWarning, match="'survey' .old, new. was left out, and a read as"):
        assert list(read("|".join(["geo,year,survey,v", *rows]))) == ["a", "b"]


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("year,M1,M2|2020,1,2|2021,3,4", ["M1", "M2"]),
        ("year,I,II|2020,1,2|2021,3,4", ["I", "II"]),
        ("year,money,v|2020,M1,1|2020,M2,2|2021,M1,3|2021,M2,4", ["M1", "M2"]),
        ("year,sector,v|2020,S1,1|2020,S2,2|2021,S1,3|2021,S2,4", ["S1", "S2"]),
        ("year,REF_SECTOR,v|2020,S1,1|2020,S2,2|2021,S1,3|2021,S2,4", ["S1", "S2"]),
        ("geo,year,kW|a,2020,1|b,2020,2|a,2021,3|b,2021,4", ["a", "b"]),
    ],
)
def test_names_that_look_like_parts_of_a_year(text, names):
    values = [{"2020": 1, "2021": 3}, {"2020": 2, "2021": 4}]
    assert figures(read(text)) == dict(zip(names, values, strict=True))


def test_s1_and_s2_may_be_half_years_or_sectors():
    text = "year,S1,S2|2020,1,2|2021,3,4"
    with pytest.warns(FinecastWarning, match="frequency=annual"):
        assert read(text)["value"].tolist() == [1, 2, 3, 4]
    assert list(read(text, frequency="annual")) == ["S1", "S2"]


@pytest.mark.parametrize(
    "text",
    [
        "year,week,v|2020,52,1|2020,53,2|2021,1,3|2021,2,4",
        "Jahr;KW;v|2021;KW 2;4|;KW 1;3|2020;KW 53;2|;KW 52;1",
    ],
)
def test_year_and_week_columns(text):
    with pytest.warns(FinecastWarning, match="ISO week"):
        assert read(text).equals(read("t,v|2020-W52,1|2020-W53,2|2021-W01,3|2021-W02,4"))


@pytest.mark.filterwarnings("ignore:.*ISO week")
@pytest.mark.parametrize(
    "rows",
    ["2021,52,1|2021,53,2|2022,1,3", "2020,52,1|,1,2|2021,2,3", "2024,52,1|2024,1,2|2025,2,3"],
)
def test_a_week_that_is_not_of_its_year_is_refused(rows):
    with pytest.raises(ReadError, match=r"line 3.* (is not a period|turn of the year)"):
        read(f"year,week,v|{rows}")


def test_weeks_1_to_4_are_not_quarters_and_dates_outrank_them():
    rows = [f"2020,{week},{week}" for week in range(1, 5)]
    with pytest.warns(FinecastWarning, match="ISO week"):
        assert read("|".join(["year,week,v", *rows])).index.freqstr == "W-SUN"
    dated = read("year,week,date,v|2020,1,2020-01-04,5|2020,2,2020-01-11,6")
    assert figures(dated) == {"v": {"2020-01-04": 5, "2020-01-11": 6}}


@pytest.mark.parametrize(
    "text",
    [
        "Fiscal year,Quarter,v|2020,1,1|2020,2,2",
        "FY,Q,v|2020,1,1|2020,2,2",
        "Year ending 30 June,v|2020,1|2021,2",
        "Financial year,2020,2021|v,1,2",
        "Receipts by fiscal year|name,2020,2021|v,1,2",
        "Year (April-March)|v,year|1,2020|2,2021",
        "Year beginning April,v|2020,1|2021,2",
    ],
)
def test_a_header_that_speaks_of_financial_years_is_flagged(text):
    with pytest.warns(FinecastWarning, match="line 1, column 1 says .* calendar years"):
        assert read(text)["v"].tolist() == [1, 2]


@pytest.mark.parametrize(
    "header", ["Year ending December", "Fiscal balance|year", "Year to June 2024|year"]
)
def test_other_headers_are_not_taken_for_financial_years(header):
    assert read(f"{header},v|2020,1|2021,2")["v"].tolist() == [1, 2]


def test_a_column_of_truths_is_left_out_with_a_warning():
    with pytest.warns(FinecastWarning, match="strike.*1 for TRUE"):
        assert list(read("year,v,strike|2020,1,TRUE|2021,2,|2022,3,FALSE")) == ["v"]


def test_amounts_that_look_like_years_left_of_the_years():
    assert figures(read("v,year|2001,2020|2002,2021")) == {"v": {"2020": 2001, "2021": 2002}}


def test_unknown_periods_with_spaces_do_not_make_the_space_a_separator():
    with pytest.raises(ReadError, match="line 3 starts with 'Nov-Jan 2020'"):
        read("Labour 2020|period,v|Nov-Jan 2020,1|Dec-Feb 2020,2|Feb-Apr 2020,3")


def test_a_figure_with_a_note_is_not_offered_as_a_gap():
    with pytest.raises(ReadError, match="leave notes") as caught:
        read("year,v|2020,1|2021,144(2)|2022,3")
    assert not caught.value.settings


@pytest.mark.parametrize(
    ("header", "old", "new"),
    [
        ("BASE_PER", 2010, 2015),
        ("Scale", 3, 6),
        ("Base", "2015=100", "2020=100"),
        ("UNIT_MULT", "", 3),
        ("UNIT_MULT: Unit multiplier", "3: Thousands", "6: Millions"),
    ],
)
def test_a_change_of_base_or_multiplier_is_refused(header, old, new):
    text = f"TIME_PERIOD,OBS_VALUE,{header}|2020,1,{old}|2021,2,{old}|2022,{{}},{new}"
    with pytest.raises(ReadError, match=r"line 4.*changes within"):
        read(text.format(3))
    assert figures(read(text.format("NA")))["OBS_VALUE"] == {"2020": 1, "2021": 2}


def test_a_series_may_be_called_multiplier():
    assert list(read("year,gdp,multiplier|2020,1,1.5|2021,2,0.8")) == ["gdp", "multiplier"]


def test_a_column_called_week_in_a_table_of_years_is_not_dropped_silently():
    text = "year,Week,v|2020,38,1|2021,39,2"
    with pytest.warns(FinecastWarning, match="Week.* was left out"):
        assert list(read(text)) == ["v"]
    assert read(text, columns="Week")["Week"].tolist() == [38, 39]
