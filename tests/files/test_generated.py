"""Seeded random files and texts. FINECAST_FUZZ=100 runs a hundred times as many."""

import os
import random
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

from finecast import FinecastError
from finecast.benchmarking._tables.constraints import Columns, read_constraints
from finecast.errors import collected_warnings
from finecast.files import ReadError, read_series, read_table
from finecast.files._inputs import Inputs
from finecast.files._source import SETTINGS, parse
from finecast.rounds._specification import read_specification
from finecast.series.formula import parse_formula
from support.files import figures, stream
from support.generated import mutated, random_case

TIMES = int(os.environ.get("FINECAST_FUZZ", "1"))
PIECES = [
    *"0123456789,;\t\n\"'.-/: *()%=|eQTWMH²٣①−–\u00a0",
    *("00", "13", "53", "0000", "0001", "9999", "1e999", "1" * 30, "Feb", "Total", "year", "NA"),
    *("29", "31", "T24:00", " 23:00", "+01:00", "Z", "month", "week", "day", "\n\n", "value"),
]
TEXTS = [
    "year,a,b\n2020,1.5,(2)\n2021,1e3,5%\n2022,-,..\n",
    "t;v\n01.02.20;1.234,5\n01.03.20;2,5 p\n01.04.20;3,-\n",
    "t,v\n2020-01-31T00:00:00,1\n2020-02-29T00:00:00,2\n2020-03-31T00:00:00,3\n",
    "t,v\n2020-W52,1\n2020-W53,2\n2021-W01,3\n",
    "t,v\n2020-12-28/2021-01-03,1\n2021-01-04/2021-01-10,2\n",
    "t,v\n29 Feb 20,1\n01 Mar 20,2\nMar 2 2020,3\n",
    "t,v\n2020.25,1\n2020.5,2\n2020.75,3\n",
    "t v\n43831 1\n43862 2\n43891 3\n",
    "t,v\n2020-3,1\n2020-4,2\n2021-1,3\n",
    "t,v\n2020H1,1\n2020H2,2\n2021H1,3\n",
    "year,month,day,v\n2020,1,31,1\n2020,2,29,2\n2020,3,31,3\n",
    "year,week,v\n2020,52,1\n,53,2\n2021,1,3\n",
    "year,Q1,Q2,Q3,Q4\n2020,1,2,3,4\n2021,5,6,,\n",
    "Title\n\n,2020,,2021\n,Q3,Q4,Q1\na,1,2,3\nb,4,5,6\n\nSource: x\n",
    "geo,unit,year,value\na,EUR,2020,1\na,EUR,2021,2\nb,EUR,2020,3\nb,EUR,2021,4\n",
    "TIME_PERIOD,OBS_VALUE,REPYEAREND\n2020-T1,1,30-6\n2020-T2,2,30-6\n",
    "freq,geo\\TIME_PERIOD\t2020 \t2021 \nA,a\t1 e\t: \n",
    "x\n1\n2\n3\n",
    "t,v\n2020-10-25T02:00+02:00,1\n2020-10-25T02:00+01:00,2\n2020-10-25T03:00+01:00,3\n",
    "t,v\n" + "".join(f"29/03/2020 {hour}:30,1\n" for hour in range(24)),
    "t,v\n2019/20,1\n2020/21,2\n",
    "geo,N,,S,\nx,2020.03,2020.06,2020.03,2020.06\na,1,2,3,4\n",
]
VALUES = ["a", "v", "year", "geo", "1", "2", "2020", "2020Q1", "2020-02", "2-3", "3-", "*", ""]
VALUES += ["annual", "monthly", "weekly", "daily", "10Y", "Q-NOV", "across", "dmy", "1900", "tab"]
VALUES += ["utf-16", "idna", "hex", "comma", "zero", "Europe/Zurich", "Y-JUN", '"', "\n"]
FORMULAS = [
    "y ~ 0 + a * log(b, base = 2) - 1",
    "log(y) ~ (a + `c d`)^2 + offset(I(-b / 2))",
    "y ~ .",
]
CONSTRAINTS = ["y = a + 2.5 * (b - `c d`) / 4", "0 <= a - 1e3 <= 'c d'", "y ≥ −a × 2 = c d"]
SIGNS = [
    *"yab0129+-*/:^~()=<>,.`'\"_ \n\0²٣é",
    "**",
    "1e999",
    "9" * 400,
    "(" * 300,
    "log(",
    "I(",
    "v0",
]
SPECIFICATION = {
    "": {"format": "1"},
    "[defaults]": {"method": '"denton-cholette"', "conversion": '"sum"'},
    "[series.a]": {"totals": '"y.csv::a"', "indicators": '["x.csv"]', "lower": "0", "h": "1"},
    "[series.b]": {"totals": '"y.csv"', "formula": '"b ~ x"', "to": '"quarterly"', "log": "false"},
    "[series.c]": {"values": '"c.csv"'},
    "[reconcile]": {"constraints": '["c = a + b"]', "fixed": '["c"]', "method": '"proportional"'},
}
TOML = ["[]", "{}", "[[1]]", "[{}]", "{a = []}", "nan", "-inf", "true", '""', '"a"', '"::"', "-1"]
TOML += ["2020-01-01", "07:00:00", "9" * 400, '"\\u0000"', '"-"', "1.5", '["a", 1]', "{a = 1}"]


def seeds(count):
    return (random.Random(seed) for seed in range(count * TIMES))


def answered(case):
    """The case's series, with the true answer to each question; None if it is refused."""
    options = {}
    while True:
        try:
            return read_series(stream(case.data), **options)
        except ReadError as error:
            true = {k: v for k, v in error.settings if case.answers.get(k) == v}
            if true.keys() <= options.keys():
                return None
            options |= true


def test_a_known_table_comes_back_or_is_refused():
    wrong, refused = [], 0
    for seed, rng in enumerate(seeds(150)):
        case = random_case(rng)
        with collected_warnings():
            frame = answered(case)
        if frame is None:
            refused += 1
            continue
        if frame.shape[1] == case.table.shape[1] == 1:  # A lone series may be called "value".
            frame.columns = case.table.columns
        if figures(frame) != figures(case.table):
            wrong.append(seed)
    assert not wrong
    assert refused < 0.03 * 150 * TIMES


@pytest.mark.parametrize("reader", [read_series, read_table])
def test_damaged_periods_and_numbers_raise_only_our_errors(reader):
    for rng in seeds(300):
        text = mutated(rng, rng.choice(TEXTS), PIECES)
        with suppress(FinecastError), collected_warnings():
            assert len(reader(stream(text.encode())).index), text


@pytest.mark.filterwarnings("ignore::UnicodeWarning", "ignore:Tag not implemented")
def test_damaged_binary_files_raise_only_our_errors():
    plain = (Path(__file__).parent / "r/version2.rds").read_bytes()
    for rng in seeds(40):
        data = mutated(rng, rng.choice([plain, random_case(rng).data]), [b"\0", b"\1", b"\xff"])
        with suppress(FinecastError), collected_warnings():
            read_series(stream(data))


@pytest.mark.filterwarnings("ignore:Support for non-ascii encoding names")  # Such are drawn.
def test_any_choices_after_a_name_raise_only_our_errors(tmp_path):
    for k, text in enumerate(TEXTS):
        (tmp_path / str(k)).write_text(text)
    for rng in seeds(300):
        typed = str(rng.randrange(len(TEXTS)))
        for _ in range(rng.randint(1, 2)):
            name = rng.choice([f"{rng.choice(SETTINGS)}="] * 4 + ["", "geo==", "year=="])
            value = rng.choice(VALUES)
            typed += f"::{name}{mutated(rng, value, PIECES) if rng.random() < 0.3 else value}"
        with suppress(FinecastError), collected_warnings():
            rng.choice([Inputs.series, Inputs.series, Inputs.table])(Inputs(tmp_path), parse(typed))


@pytest.mark.filterwarnings("error")
def test_damaged_formulas_raise_only_our_errors():
    for rng in seeds(1000):
        text = mutated(rng, rng.choice(FORMULAS), SIGNS)
        with suppress(FinecastError):
            formula = parse_formula(text, ("y", "a", "b", "c d"))
            for term in formula.terms:
                assert term.evaluate(np.ones((2, len(formula.variables)))).shape == (2,), text


@pytest.mark.filterwarnings("error")
def test_damaged_constraints_raise_only_our_errors():
    columns = Columns(["y", "a", "b", "c d"])
    for rng in seeds(1000):
        text = mutated(rng, rng.choice(CONSTRAINTS), SIGNS)
        with suppress(FinecastError):
            assert np.isfinite(read_constraints(text, columns).G.data).all(), text


def test_damaged_specifications_raise_only_our_errors(tmp_path):
    keys = sorted({key for entries in SPECIFICATION.values() for key in entries})
    for rng in seeds(80):
        sections = {heading: dict(entries) for heading, entries in SPECIFICATION.items()}
        rng.choice(list(sections.values()))[rng.choice(keys)] = rng.choice(TOML)
        text = "".join(
            f"{heading}\n" + "".join(f"{key} = {value}\n" for key, value in entries.items())
            for heading, entries in sections.items()
        )
        text = mutated(rng, text, [*"[].\n", "series"]) if rng.random() < 0.3 else text
        (tmp_path / "round.toml").write_text(text)
        with suppress(FinecastError), collected_warnings():
            assert read_specification(tmp_path / "round.toml").series, text


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("Region;Jan 1990;Feb 1990;Mar 1990|a;1987;1983;1984|b;20;1955;7", {}, [1987, 1983, 1984]),
        ("year,a|2020,1|2021,k.\u00a0A.|2022,3", {"missing": "k.\u00a0A."}, [1, 3]),
    ],
)
def test_what_long_runs_found(text, options, expected):
    assert read_series(stream(text), **options)["a"].dropna().tolist() == expected


def test_a_number_too_large_for_a_formula():
    with pytest.raises(FinecastError, match="not understood"):
        parse_formula(f"y ~ I({'9' * 400} * a)", ("y", "a"))


def test_a_list_for_a_specifications_conversion(tmp_path):
    (tmp_path / "round.toml").write_text(
        'format = 1\n[series.a]\ntotals = "y.csv"\nconversion = []\n'
        '[reconcile]\nconstraints = ["a >= 0"]\n'
    )
    with pytest.raises(FinecastError, match="conversion"):
        read_specification(tmp_path / "round.toml")
