"""Every mistake is named by its key, and all come together."""

import pytest

import finecast as fc
from support.rounds import HEAD, SERIES

MISTAKES = """
formt = 1
[defaults]
convertion = "sum"
fixed_rho = 7
[series.a]
totals = "anual.csv::a"
indicator = "quarterly.csv::xa"
method = "chow-lin-fixed"
[series.b]
totals = "annual.csv::b::shet=1"
method = "denton-cholete"
[series."c d"]
totals = 5
method = "fernandez"
rho = 0.5
h = 2
[series.e]
values = "quarterly.csv::gdp"
lower = 0
[series.f]
conversion = "average"
lower = 2
upper = 1
[reconcile]
constraints = ["e = a + bb", "e = a + f", "e = a *"]
fixed = ["ee"]
rho = 2
metod = "two-step"
"""


def test_all_mistakes_come_together(office):
    with pytest.raises(fc.FinecastError) as caught:
        office.run("out", MISTAKES)
    lines = str(caught.value).splitlines()[1:]
    expected = [
        ("formt", "Did you mean 'format'"),
        ("format", "format = 1"),
        ("defaults.convertion", "Did you mean 'conversion'"),
        ("defaults.fixed_rho", "between -1 and 1"),
        ("series.a.indicator", "Did you mean 'indicators'"),
        ("series.a.totals", "Did you mean 'annual.csv'"),
        ("series.b.method", "Did you mean 'denton-cholette'"),
        ("series.b.totals", "Did you mean sheet"),
        ('series."c d".totals', "Name a file"),
        ('series."c d".rho', "an option of benchmark"),
        ('series."c d".h', "no effect on fernandez"),
        ("series.e.lower", "is given"),
        ("series.f", "Give it `totals`"),
        ("series.f", "must be below"),
        ("reconcile.constraints", "no series 'bb'. Did you mean 'b'"),
        ("reconcile.constraints", "missing at the end"),
        ("reconcile.fixed", "Did you mean 'e'"),
        ("reconcile.rho", "from 0 to 1"),
        ("reconcile.metod", "Did you mean 'method'"),
        ("reconcile.conversion", "'sum' in a and 'average' in f"),
    ]
    for key, text in expected:
        assert any(line.startswith(f"  {key}: ") and text in line for line in lines), (key, lines)
    assert len(lines) == len(expected)
    assert not (office.folder / "out").exists()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("format = 2", "format 2.*Upgrade"),
        (HEAD, "1 to 16,000 series"),
        (HEAD + '[series.a]\ntotals = "C:\\data\\a.csv"', "not valid TOML.*line 3"),
        (HEAD + '[[series]]\nname = "a"', "series: This must be a table"),
        (HEAD + '[series.time]\nvalues = "annual.csv::a"', "column of periods"),
        (HEAD + '[series.a]\ntotals = "none.csv"', "Every series failed.*\n  a: none.csv cannot"),
    ],
)
def test_refusals(office, text, message):
    with pytest.raises(fc.FinecastError, match=message):
        office.run(text=text)


def test_a_file_from_notepad_reads(office):
    expected, path = office.run().values, office.folder / "round.toml"
    path.write_bytes((HEAD + SERIES).replace("\n", "\r\n").encode("utf-8-sig"))
    assert fc.run(path).values.equals(expected)


def test_remedies_are_spelled_as_toml(office):
    office.quarterly.loc["2015Q1", "xb"] *= -1
    assert 'criterion = "additive"' in " ".join(office.run().findings["text"])
