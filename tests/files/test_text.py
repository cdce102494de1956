"""Separators, encodings and the ways to write a number."""

import gzip

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from finecast import FinecastError, FinecastWarning
from finecast.files import ReadError, read_series
from support.files import figures, read, stream

CLEAN = "année,Zürich\n2020,1234.5\n2021,-20.25\n2022,3000000\n"
EXPECTED = {"Zürich": {"2020": 1234.5, "2021": -20.25, "2022": 3e6}}
# The bytes are part of a test's name, which must not depend on when a worker collects it.
PACKED = gzip.compress(CLEAN.encode(), mtime=0)


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.replace(",", mark).encode() for mark in (",", ";", "\t", "|", " ", ", ")),
        *(CLEAN.replace("\n", end).encode() for end in ("\r\n", "\r", ",\n", "\n\n", "\n,\n")),
        *(CLEAN.encode(name) for name in ("utf-8-sig", "cp1252", "utf-16", "utf-16-be", "utf-32")),
        PACKED,
        "sep=;|année;Zürich|2020;1234,5|2021;-20,25|2022;3000000",
        "année;Zürich|2020;1.234,5|2021;-20,25|2022;3.000.000",
        "année;Zürich|2020;1'234.5|2021;−20.25|2022;3’000’000",
        "année;Zürich|2020;1\u00a0234,5|2021;20,25-|2022;3 000 000",
        'année,Zürich|2020,"1,234.5"|2021,(20.25)|2022,"30,00,000"',
        '"année","Zürich"|"2020","1234,5"|"2021","-20,25"|"2022","3E+06"',
        "année,Zürich|2020,$1234.5|2021,-$20.25|2022,$3e6",
        ",année,Zürich|0,2020,1234.5|4,2021,-20.25|9,2022,3000000",
        "Zürich|2020 1234.5|2021 -20.25|2022 3000000",
    ],
)
def test_every_spelling_gives_the_clean_files_figures(content):
    assert figures(read(content)) == EXPECTED


def test_every_digit_is_kept():
    values = np.random.default_rng(0).lognormal(0, 20, 50)
    text = "|".join(f"{1950 + i},{value!r}" for i, value in enumerate(values.tolist()))
    assert_array_equal(read(text)["value"], values)


@pytest.mark.parametrize("gap", ["", "NA", "..", ":", ": c", "n/a", "#N/A", "NaN", ".", "…"])
def test_signs_for_a_gap(gap):
    assert_array_equal(read(f"year,v|2020,1|2021,{gap}|2022,3")["v"], [1, np.nan, 3])


def test_a_declared_sign_for_a_gap():
    text = "year,v|2020,1|2021,-999.0|2022,secret"
    assert_array_equal(read(text, missing=["-999", "secret"])["v"], [1, np.nan, np.nan])


@pytest.mark.parametrize(
    ("column", "values", "warning"),
    [
        (("5 p", "6.5 be", "7*"), [5, 6.5, 7], "flags.*line 2"),
        (("5%", "6.5%", "7%"), [0.05, 0.065, 0.07], "percentages"),
        (("5", "-999", "7"), [5, -999, 7], "missing=-999"),
        (("5", "6", "-"), [5, 6, np.nan], "dash=zero"),
    ],
)
def test_readings_that_come_with_a_warning(column, values, warning):
    with pytest.warns(FinecastWarning, match=warning):
        frame = read("year,v|2020,{}|2021,{}|2022,{}".format(*column))
    assert_array_equal(frame["v"], values)


@pytest.mark.parametrize(
    ("text", "place", "settled"),
    [
        (
            "year;v|2020;1.234|2021;987",
            "line 2",
            {("decimal", "point"): [1.234, 987], ("decimal", "comma"): [1234, 987]},
        ),
        (
            'year,v|2020,"1,234"|2021,"2,345"',
            "line 2",
            {("decimal", "point"): [1234, 2345], ("decimal", "comma"): [1.234, 2.345]},
        ),
        (
            "year,v|2020,1|2021,-|2022,3",
            "line 3",
            {("dash", "zero"): [1, 0, 3], ("dash", "missing"): [1, np.nan, 3]},
        ),
        ("2020,101,5|2021,102,7", "line 1", {("separator", "comma"): [101, 102]}),
        ("2020 1 234|2021 2 987", "line 1", {("separator", "space"): [1, 2]}),
    ],
)
def test_an_ambiguous_file_is_refused_and_each_remedy_works(text, place, settled):
    with pytest.raises(ReadError, match=f"in.csv, {place}") as caught:
        read(text)
    assert caught.value.settings == list(settled)
    for (option, value), expected in settled.items():
        assert_array_equal(read(text, **{option: value}).iloc[:, 0], expected)


@pytest.mark.parametrize("mark", ".,")
def test_another_columns_mark_does_not_turn_thousands_into_decimals(mark):
    text = "year;a;b|2020;{};1.5|2021;1.045;1.6".replace(".", mark)
    assert read(text.format(2))["a"].tolist() == [2, 1.045]
    with pytest.raises(ReadError, match="line 3, column 2"):
        read(text.format(987))


def test_another_column_settles_the_decimal_mark():
    assert read("year;a;b|2020;1.234;0,5|2021;2.000;1")["a"].tolist() == [1234, 2000]
    assert read("year;a;b|2020;1.234;0.5|2021;2.000;1")["a"].tolist() == [1.234, 2]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("year,v|2020,1|2021,12 kg|2022,3", "line 3, column 2: '12 kg' is not a number"),
        ("year,v|2020,1|2021,3 bn|2022,3", "line 3, column 2: '3 bn' is not a number"),
        ("year,v|2020,1|2021,#DIV/0!|2022,3", "line 3.*not a number"),
        ("year,v|2020,1|2021,inf|2022,3", "line 3.*not a number"),
        ("year,v|2020,1e400|2021,2", "line 2.*too large"),
        ("year;v|2020;1,5|2021;2.5", "line 3.*another decimal mark"),
        ("year,v|2020,5%|2021,0.06", "line 3.*same unit"),
        ("year,v|2020,101,5|2021,102", "line 2 has more fields.*comma inside a number"),
        ("year,a,b|2020,1|2021,2,3", "line 2 has 2 fields"),
        ('year,v|2020,"1|2021,2|2022,3|2023,4', "line 2.*quotation mark"),
        ("", "is empty"),
        ("year,v", "no rows of numbers"),
        ("year|2020|2021", "no column of numbers"),
        ("<html><body>Sign in</body></html>", "HTML"),
        (bytes(range(256)), "neither text nor an Excel workbook"),
        (PACKED[:-9], "damaged.*compressed file"),
    ],
)
def test_faults_are_named_with_their_place(content, message):
    with pytest.raises(ReadError, match=f"^in.csv.*{message}"):
        read(content)


def test_another_encoding_is_suspected_and_can_be_named():
    data = "year,Выпуск\n2020,1\n2021,2\n".encode("cp1251")
    with pytest.warns(FinecastWarning, match="encoding=cp1251"):
        read(data)
    assert list(read(data, encoding="cp1251")) == ["Выпуск"]


def test_a_missing_file_or_a_folder(tmp_path):
    for path in (tmp_path / "absent.csv", tmp_path):
        with pytest.raises(ReadError, match="cannot be opened"):
            read_series(path)


@pytest.mark.parametrize(
    "options",
    [{"decimal": "dot"}, {"lines": (4, 2)}, {"encoding": "klingon"}, {"century": 19}, {"where": 1}],
)
def test_bad_options(options):
    with pytest.raises(FinecastError, match=next(iter(options))):
        read(CLEAN, **options)


@pytest.mark.parametrize(
    ("limit", "value", "content", "message"),
    [
        ("_load.MAX_BYTES", 30, CLEAN, "MB, the limit"),
        ("_load.MAX_BYTES", 900, gzip.compress(b"2020,1\n" * 999), "MB, the limit"),
        ("_sheet.MAX_CELLS", 7, CLEAN, "over 7 cells"),
        ("_sheet.MAX_PERIODS", 2, CLEAN, "periods, the limit"),
    ],
    ids=["bytes", "unpacked", "cells", "periods"],
)
def test_limits(monkeypatch, limit, value, content, message):
    monkeypatch.setattr(f"finecast.files.{limit}", value)
    with pytest.raises(ReadError, match=message):
        read_series(stream(content))


@pytest.mark.parametrize(
    ("text", "expected"),
    [("1'345.–", 1345), ("12.--", 12), ("1.345,- €", 1345), ("-12,-", -12), ("12,5-", -12.5)],
)
def test_a_dash_in_place_of_cents_is_no_minus_sign(text, expected):
    assert read(f"year;v|2020;{text}|2021;{text}")["v"].tolist() == [expected] * 2
