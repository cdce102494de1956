"""The habits of statistical offices, in small, and their files as they serve them."""

import io
import zipfile
from datetime import datetime

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from finecast import FinecastWarning
from finecast.errors import collected_warnings
from finecast.files import ReadError, read_series, read_table
from support.files import figures, read, stream, workbook

MONTHS = "Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec"
SDMX = "DATAFLOW,TIME_PERIOD,OBS_VALUE"


def by_year(header):
    """Two years under these headers, in which each figure is the number of its column."""
    cells = ",".join(str(k + 1) for k in range(header.count(",") + 1))
    return f"Year,{header}|2021,{cells}|2022,{cells}"


@pytest.mark.parametrize("others", ["HALF1,HALF2", "Annual", "Q1,Q2,Q3,Q4,Total"])
def test_months_beside_their_sums_are_one_series(others):
    with pytest.warns(FinecastWarning, match=f"{others.replace(',', ', ')} .* left out"):
        series = read(by_year(f"{MONTHS},{others}"))["value"]
    assert series.index.equals(pd.period_range("2021-01", "2022-12", freq="M"))
    assert series.tolist() == [*range(1, 13)] * 2


@pytest.mark.parametrize("header", ["Q1,Q2,Q3,Q4,Q5", "Q1 (poorest),Q2,Q3,Q4,Q5 (richest)"])
def test_quintiles_are_no_quarters(header):
    assert figures(read(by_year(header)))["Q3"] == {"2021": 3, "2022": 3}


def test_quartiles_are_no_quarters():
    assert list(read("year,quartile,v|2020,Q1,1|2020,Q2,2|2021,Q1,3|2021,Q2,4")) == ["Q1", "Q2"]


def test_numbered_columns_may_be_months():
    with pytest.warns(FinecastWarning, match="If they are months"):
        assert read(by_year("1,2,3,4,5,6,7,8,9,10,11,12")).shape == (2, 12)


@pytest.mark.parametrize(
    ("column", "day", "periods", "starts", "warns"),
    [
        ("REPORTING_YEAR_START_DAY", "--07-01", "2020-A1 2021-A1", "2020-07-01 2021-07-01", False),
        ("REPYEARSTART", "--04-01", "2020 2021", "2020-04-01 2021-04-01", False),
        ("REPYEAREND", "30-6: 30 June", "2020 2021", "2019-07-01 2020-07-01", True),
        ("REPYEAREND", "31-12", "2020 2021", "2020 2021", False),
        ("REPYEARSTART", "--07-01", "2020-Q2 2020-Q3", "2020Q4 2021Q1", True),
        ("REPYEARSTART", "--07-01", "2020-02 2020-05", "2020-02 2020-05", False),
        ("FREQ", "T", "2020-T2 2020-T3", "2020-05-01 2020-09-01", False),
        ("FREQ", "Q", "2020-T3 2020-T4", "2020Q3 2020Q4", False),
    ],
)
def test_sdmx_counts_periods_its_own_way(column, day, periods, starts, warns):
    rows = "|".join(f"A,{period},1.5,{day}" for period in periods.split())
    with collected_warnings() as warnings:
        assert list(figures(read(f"{SDMX},{column}|{rows}"))["OBS_VALUE"]) == starts.split()
    assert bool(warnings) == warns


def test_weeks_of_a_reporting_year_are_refused():
    with pytest.raises(ReadError, match="year that starts on 01 July"):
        read(f"{SDMX},REPYEARSTART|A,2020-W01,1,--07-01|A,2020-W02,2,--07-01")


def test_elsewhere_t_is_a_quarter():
    assert list(figures(read("t,v|2020-T1,1|2020-T2,2"))["v"]) == ["2020Q1", "2020Q2"]


def test_sdmx_with_codes_and_labels():
    rows = "|".join(f"XA: North,2020-Q{q}: 2020-Q{q},{q}.5,6: Millions" for q in (1, 2))
    text = f"REF_AREA: Area,TIME_PERIOD: Time,OBS_VALUE: Value,UNIT_MULT: Multiplier|{rows}"
    for options in ({}, {"where": {"REF_AREA": "XA"}}):
        assert list(figures(read(text, **options)).values()) == [{"2020Q1": 1.5, "2020Q2": 2.5}]


@pytest.mark.parametrize("odd", ["NORTH EAST", "North-East", "North East*", "North East."])
def test_spellings_of_a_label_are_one_series(odd):
    text = f"region,year,v|{odd},2020,1|North East,2021,2|North East,2022,3|South,2020,4"
    with pytest.warns(FinecastWarning, match="were read as one series"):
        assert read(text)["North East"].tolist() == [1, 2, 3]


def test_labels_that_share_a_period_stay_apart():
    assert list(read("unit,year,v|mW,2020,1|mW,2021,2|MW,2020,3|MW,2021,4")) == ["mW", "MW"]


@pytest.mark.parametrize("years", [[2021], [2021, 2022]])
def test_labels_may_start_with_numbers(years):
    rows = "|".join(f"{b};{y};{b[1]},5" for b in ("01 Pesca", "02 Minas") for y in years)
    assert read(f"Rama;Año;Total|{rows}").iloc[-1].to_dict() == {"01 Pesca": 1.5, "02 Minas": 2.5}


def test_a_row_of_units_below_the_periods():
    assert list(read("Item,2020,2021|,2015=100,|Bread,1,2|Milk,3,4")) == ["Bread", "Milk"]
    with pytest.raises(ReadError, match="the base changes"):
        read("Item,2020,2021|,2010=100,2015=100|Bread,1,2|Milk,3,4")


def test_a_row_above_the_periods_names_their_runs():
    text = "Title|Geography,North,,South,|Item,2020,2021,2020,2021|a,1,2,3,4|b,5,6,7,8"
    assert read(text).loc["2021"].to_dict() == {
        "North / a": 2, "North / b": 6, "South / a": 4, "South / b": 8,
    }  # fmt: skip
    assert list(read(text, columns="South")) == ["a", "b"]


@pytest.mark.parametrize("header", ["geo,2010,2011", "Other table|,2010,2011", "|land,2010,2011"])
def test_a_second_table_is_not_read_under_the_firsts_years(header):
    with pytest.raises(ReadError, match="periods in more than one place"):
        read(f"geo,2020,2021|a,1.5,2.5|{header}|b,3.5,4.5")


def test_a_code_for_each_quarter_is_no_change_of_label():
    rows = "|".join(f"{y};QUART{q};{q}. Quartal;{q}" for y in (2020, 2021) for q in range(1, 5))
    assert read(f"Zeit;Code_2;Label_2;value|{rows}").shape == (8, 1)


@pytest.mark.parametrize(
    ("labels", "first"),
    [
        ("2020MM01,2020MM02", "2020-01"),
        ("2020.06,2020.09,2020.12,2021.03", "2020Q2"),
        ("enero de 2020,febrero de 2020", "2020-01"),
        ("Jan to Mar 2020,Apr to Jun 2020", "2020Q1"),
        ("1. Vierteljahr 2020,2. Vierteljahr 2020", "2020Q1"),
        ("X2020,X2021", "2020"),
    ],
)
def test_more_spellings_of_periods(labels, first):
    rows = "|".join(f"{label};1" for label in labels.split(","))
    assert str(read(f"t;v|{rows}").index[0]) == first


def test_wildcards_match_any_header_or_label():
    text = "name,code,2022,2023|North,N1,410,432|South,X1,220,229|West,S2,1,2"
    assert figures(read(text, columns="Sou*")) == {"X1": {"2022": 220, "2023": 229}}
    with pytest.warns(FinecastWarning, match="also fits other labels of X1"):
        assert list(read(text, columns="S*")) == ["S2"]
    assert list(read_table(stream(text), columns="202?")) == ["2022", "2023"]


def test_choices_that_overlap_are_told_to_use_the_whole_name():
    text = "year,geo,kind,value|2020,A,SA,1|2020,A,NSA,2|2020,B,SA,3|2021,A,SA,4|2021,B,SA,5"
    with pytest.raises(ReadError, match="whole name alone, as in 'A / SA'"):
        read(text, columns=["A", "SA"])
    assert figures(read(text, columns="A / SA")) == {"A / SA": {"2020": 1, "2021": 4}}


def test_dates_in_the_header_are_details_of_the_series():
    march, june, september = (datetime(2021, month, 1) for month in (3, 6, 9))
    head = [[None, "Output ; North", "Output ; South"], ["Series Start", march, june]]
    rows = [["Series ID", "K1", "K2"], [march, 1], [june, 2, 5], [september, 3, 6]]
    found = read(workbook(s=head + rows), columns="*South*")
    assert figures(found) == {"K2": {"2021-06-01": 5, "2021-09-01": 6}}


def test_rows_that_are_left_out_still_show_the_decimal_mark():
    text = "Clase;t;Total|Nivel;2021;101,250|Nivel;2022;102,375|Tasa;2021;0,4|Tasa;2022;1,1"
    assert read(text, where={"Clase": "Nivel"}).iloc[:, 0].tolist() == [101.25, 102.375]


def lines(path, **options):
    return pd.read_csv(path, encoding="utf-8-sig", encoding_errors="replace", **options)


def abs_column(path):
    return pd.read_excel(path, "Data1", skiprows=9).iloc[:, 1]


def ine(path):
    table = lines(path, sep=";", decimal=",", thousands=".")
    first = (table.iloc[:, :2] == table.iloc[0, :2]).all(axis=1)
    return table[first].sort_values(table.columns[2])["Total"]


def statcan_archive(path):
    table = lines(io.BytesIO(zipfile.ZipFile(path).read("18100204.csv")))
    return table["VALUE"][table["VECTOR"] == table["VECTOR"][0]]


def oecd(path):
    table = lines(path)
    return table.query("LOCATION == 'AUS' and SUBJECT == 'NOMINAL'")["Value"]


#: The remedy if one is needed, the first period, the shape, and the first series as pandas has it.
DOWNLOADS = {
    "abs_3101059_annual.xlsx": (("sheet", "Data1"), "1971-06-01", None, abs_column),
    "abs_5206001.xlsx": (None, "1959-09-01", (259, 108), abs_column),
    "abs_640101.xls": (None, "1948-09-01", (284, 27), abs_column),
    "bls_SeriesReport.xlsx": (
        None, "2000-01", (297, 1),
        lambda p: pd.read_excel(p, header=None).iloc[:, 1:13].to_numpy().ravel(),
    ),
    "destatis_61111-0002.csv": (
        ("dash", "zero"), "1991-01", (372, 3),
        lambda p: lines(p, sep=";", skiprows=7, header=None)[2],
    ),
    "ecb_portal.csv": (None, "1970-01-31", (646, 6), lambda p: lines(p).iloc[:, 2]),
    "estat_nama_10_gdp.xlsx": (
        ("lines", (9, 70)), "2015", None,
        lambda p: pd.read_excel(p, "Data", skiprows=8).iloc[1, 1:],
    ),
    "fred_VIXCLS.csv": (None, "2010-01-04", (4020, 1), lambda p: lines(p)["VIXCLS"]),
    "imf_WEO_Data.xls": (None, "1980", (45, 2), lambda p: lines(p, sep="\t").iloc[0, 5:50]),
    "ine_50902.csv": (None, "2002-01", (288, 52), ine),
    "ine_72956.csv": (None, "2016", (7, 320), ine),
    "insee_q_wide.csv": (None, "1982Q1", (167, 111), lambda p: lines(p, sep=";").iloc[0, 4:]),
    "oecd_DP_LIVE.csv": (None, "2021Q2", (8, 94), oecd),
    "ons_cpi_index.csv": (
        ("frequency", "quarterly"), "1988Q1", None,
        lambda p: lines(p, index_col=0).filter(regex=r"\d Q\d", axis=0).iloc[:, 0],
    ),
    "stata_lutkepohl2.dta": (None, "1960Q1", (92, 9), lambda p: pd.read_stata(p)["inv"]),
    "statcan_1810000401_b.csv": (
        None, "2013-01", (132, 15), lambda p: lines(p, skiprows=9, nrows=3).iloc[1, 1:],
    ),
    "statcan_18100204-eng.zip": (None, "1981-01", (454, 26), statcan_archive),
    "wb_WDI_GDP.xls": (None, "1960", (61, 261), lambda p: pd.read_excel(p, skiprows=3).iloc[0, 4:]),
}  # fmt: skip


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Workbook contains no default style")
@pytest.mark.filterwarnings("ignore:The xlrd engine is deprecated")  # Of pandas, as the check.
@pytest.mark.parametrize("name", DOWNLOADS)
def test_a_download_reads_at_once_or_with_one_remedy(data_dir, name):
    path, (remedy, first, shape, by_pandas) = data_dir / "downloads" / name, DOWNLOADS[name]
    with collected_warnings():
        if remedy:
            with pytest.raises(ReadError) as refusal:
                read_series(path)
            assert remedy in refusal.value.settings
        frame = read_series(path, **dict([remedy] if remedy else []))
    assert first is None or str(frame.index[0]).startswith(first)
    assert shape in (None, frame.shape)
    expected = pd.to_numeric(pd.Series(by_pandas(path)), errors="coerce").dropna()
    assert len(expected) > 2
    assert_allclose(frame.iloc[:, 0].dropna(), expected, rtol=1e-14)
