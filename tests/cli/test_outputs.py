"""Outputs are whole, never land on an input, and keep users' text as text."""

import hashlib
import os
from pathlib import Path

import openpyxl
import pytest
from numpy.testing import assert_allclose

import finecast as fc
from finecast.files import read_series, read_table
from support.shell import run

TD = "td low.csv high.csv"


def test_the_workbook_the_chart_and_the_report(sales, trade):
    name = "=<b>1+1</b>$x_$"
    sales.rename(name).to_csv("low.csv")
    trade = trade.add_prefix("@<i>")
    trade.to_csv("high.csv")
    outcome = run(f"{TD} --start 2017 --h 2 -o a.xlsx --plot a.SVG --report a.html")
    assert outcome.stdout == ""
    fit = fc.td(sales, trade, start=2017)
    assert read_series("a.xlsx")[name].tolist() == fit.values.tolist()
    assert_allclose(read_series("a.xlsx", sheet="95% interval")["se"], fit.values_se)
    assert_allclose(read_table("a.xlsx", sheet="coefficients")["estimate"], fit.coefficients)

    book, page = openpyxl.load_workbook("a.xlsx"), Path("a.html").read_text("utf-8")
    assert "f" not in {cell.data_type for sheet in book for row in sheet for cell in row}
    record = [value for _, value in book["record"].values]
    digest = hashlib.sha256(Path("high.csv").read_bytes()).hexdigest()
    idle = "--h has no effect on chow-lin-maxlog. It is read by denton-cholette, denton."
    for text in (digest, idle):
        assert text in record
        assert text in page
    assert f"finecast {TD} --start 2017" in page
    assert "=&lt;b&gt;1+1&lt;/b&gt;" in page
    assert "<i>" not in page
    assert "http" not in page.replace(page.partition("base64,")[2].partition('"')[0], "")
    assert b"<svg" in Path("a.SVG").read_bytes()


@pytest.mark.parametrize("link", [None, os.symlink, os.link])
@pytest.mark.parametrize(
    "name", ["high.csv", "sub/../high.csv", "absent/../high.csv", "{}/high.csv"]
)
def test_no_output_lands_on_an_input(trade, folder, snapshot, name, link):
    Path("sub").mkdir()
    name = name.format(folder)
    if link:
        name = name.replace("high", "other")
        try:
            link("high.csv", "other.csv")
        except OSError:
            pytest.skip("links are not allowed here")
    before = snapshot()
    for inputs in (["high.csv::exports"], ["--apply", "high.csv"]):
        stderr = run(["td", "low.csv", *inputs, "--out", name], 1).stderr
        assert "would overwrite the input high.csv" in stderr
    assert snapshot() == before


def test_two_outputs_cannot_be_one_file(trade):
    try:
        Path("a.png").symlink_to("a.csv")
    except OSError:
        pytest.skip("links are not allowed here")
    assert "would overwrite --out a.csv" in run(f"{TD} -o a.csv --plot a.png", 1).stderr


@pytest.mark.parametrize(
    ("flags", "status", "message"),
    [
        ("--plot absent/a.png", 1, "no folder"),
        ("--plot a.jpg", 2, ".png, .svg, .pdf"),
        ("--report a.pdf", 2, ".html"),
        ("--plot a.png --intervals -m uniform", 1, "uniform"),
    ],
)
def test_one_bad_output_stops_them_all(trade, snapshot, flags, status, message):
    Path("a.csv").write_text("old")
    before = snapshot()
    assert message in run(f"td low.csv -o a.csv {flags}", status).stderr
    assert snapshot() == before


@pytest.mark.parametrize(
    ("error", "status"), [(OSError(28, "Disk full"), 1), (KeyboardInterrupt, 130)]
)
def test_a_failure_at_the_last_file_leaves_all_as_they_were(
    trade, snapshot, monkeypatch, error, status
):
    def second_fails(descriptor, calls=[]):  # noqa: B006
        calls.append(descriptor)
        if len(calls) == 2:
            raise error

    Path("a.png").write_text("old")
    before = snapshot()
    monkeypatch.setattr(os, "fsync", second_fails)
    monkeypatch.setattr("finecast.cli._job.figure_bytes", lambda *_: b"new")
    run(f"{TD} -o a.csv --plot a.png", status)
    assert snapshot() == before


def test_a_file_and_standard_output_get_the_same_csv(trade):
    Path("a.csv").write_text("old")
    run(f"{TD} -o a.csv")
    assert Path("a.csv").read_text() == run(f"{TD} -o -").stdout
