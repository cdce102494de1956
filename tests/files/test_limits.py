"""Oversized and damaged files are refused before they are parsed, and threads share no state."""

import csv
import io
import warnings
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd
import pytest

from finecast.files import ReadError, read_series
from support.files import figures, read, workbook, zipped

HERE = Path(__file__).parent
BOOK = workbook(s=[["year", "v"], [2020, 1], [2021, 2]])
SHEET = "xl/worksheets/sheet1.xml"


def swollen(part, end, filler):
    with zipfile.ZipFile(io.BytesIO(BOOK)) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    assert end in parts[part]
    return zipped(parts | {part: parts[part].replace(end, filler + end)})


@pytest.mark.parametrize(
    ("part", "end", "tag"),
    [
        (SHEET, b"</row></sheetData>", b"<c/>"),
        (SHEET, b"</sheetData>", b"<row/>"),
        ("xl/styles.xml", b"</cellXfs>", b"<xf/>"),
    ],
)
def test_a_swollen_workbook_is_not_parsed(monkeypatch, part, end, tag):
    monkeypatch.delattr("openpyxl.load_workbook")
    with pytest.raises(ReadError, match=f"swollen past the limit .* in {part}"):
        read(swollen(part, end, tag * 600_000))


def test_an_archive_is_measured_before_it_is_unpacked(monkeypatch):
    monkeypatch.setattr("finecast.files._sheet.MAX_UNPACKED_BYTES", 999)
    with pytest.raises(ReadError, match="unpacks to over"):
        read(zipped({"a.csv": "0" * 1000}))
    monkeypatch.setattr("finecast.files._load.MAX_MEMBERS", 2)
    with pytest.raises(ReadError, match="over 2 files"):
        read(zipped(dict.fromkeys("abc", "")))


def test_parquet_is_measured_by_its_footer(monkeypatch):
    data = pd.DataFrame({"year": [2020, 2021], "v": [1, 2]}).to_parquet()
    monkeypatch.setattr("finecast.files._sheet.MAX_CELLS", 3)
    monkeypatch.delattr("pandas.read_parquet")
    with pytest.raises(ReadError, match="over 3 cells"):
        read(data)


def test_rs_sequences_and_texts_are_counted_first(monkeypatch):
    with pytest.raises(ReadError, match="over 10,000,000 cells"):
        read_series(HERE / "r/sequence.rds")  # Two billion numbers in a hundred bytes.
    monkeypatch.setattr("finecast.files._r.MAX_ITEMS", 20)
    with pytest.raises(ReadError, match="over 20 texts"):
        read_series(HERE / "r/objects.RData")


def test_long_cells_and_lines():
    """Patterns that took quadratic time on these would hold the test up for minutes."""
    spaces = " " * 100_000
    with pytest.raises(ReadError, match="'1 2' is not a number"):
        read(f"year,v|2020,1{spaces}2|2021,2")
    assert read(f"a{spaces}b|{'-' * 100_000}x|year,v|2020,1|2021,2").shape == (2, 1)
    with pytest.raises(ReadError, match="line 3 has over 100,000 fields"):
        read("year,v|2020,1|2021,2" + "," * 100_000)


@pytest.mark.parametrize("text", [b"2020,1\n2021,14\0\0\0", b"2020,1\n2021,1\0\0\0\x0022,5\n"])
def test_nul_bytes_are_damage(text):
    with pytest.raises(ReadError, match="line 3: the file is damaged"):
        read(b"year,v\n" + text)


def test_an_old_workbook_whose_formulas_have_no_results():
    """xlwt wrote the file, with =B2+1 between two numbers."""
    with pytest.raises(ReadError, match="cell B3: the formula was saved without its result"):
        read_series(HERE / "uncalculated.xls.gz")


def test_threads_leave_the_process_as_it_was():
    before = list(warnings.filters), warnings.showwarning, csv.field_size_limit()
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(read, [BOOK, "year,v|2020,1|2021,2"] * 8))
    assert (warnings.filters, warnings.showwarning, csv.field_size_limit()) == before
    assert all(figures(frame) == {"v": {"2020": 1, "2021": 2}} for frame in found)
