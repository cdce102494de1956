"""`against_r` on answers recorded from R, and live where tempdisagg is installed.

An answer is filed under the hash of the code that R ran. If that code changes, record again:
`python tests/reference/test_audit.py`.
"""

import hashlib
import json
import re
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import finecast as fc
import finecast_reference as reference
from finecast.univariate import Disaggregation
from finecast_reference import _bridge, _fixtures, cli
from finecast_reference._audit import audit, verdict
from finecast_reference._audit.question import read_question
from finecast_reference._audit.script import Script

pytestmark = pytest.mark.filterwarnings("ignore::finecast.FinecastWarning")

ANSWERS = Path(__file__).with_name("audit_answers.json")
ODD_NAME = '<b>"x"</b>\n# \\ é`'


def series(first, periods, freq, level=100):
    walk = level + reference.stream(f"{first}{freq}").normal(0.3, 1, periods).cumsum()
    return pd.Series(walk.round(2), pd.period_range(first, periods=periods, freq=freq))


X = series("1999Q3", 52, "Q").rename("exports")
Y = (fc.ta(X) + series("2000", 12, "Y", 50)).round(2).rename("sales")
MONTHS = series("2020-01", 8, "M", 400)


def two_optima(**options):
    draw = np.random.RandomState(44)
    x = (100 + draw.normal(0.5, 2, 48).cumsum()).round(2)
    y = (x + draw.normal(0, 1, 48).cumsum() + 30).reshape(12, 4).sum(axis=1).round(2)
    return fc.td(y, x, to=4, intercept=False, **options)


def hours():
    days, times = (
        pd.date_range("2020-03-27", periods=n, freq=freq, tz="Europe/Zurich")
        for n, freq in [(4, "D"), (95, "h")]
    )
    indicator = series("2020", 95, "D").set_axis(times)
    return fc.td(pd.Series([2400, 2900, 2800, 3100], days), indicator, method="fernandez")


#: A fit, its status, and some words of its notes.
FITS = {
    "plain": (lambda: fc.td(Y, X), "agrees", ""),
    "denton": (lambda: fc.td(Y, X, method="denton-cholette"), "agrees", ""),
    "days": (lambda: fc.td(MONTHS[:3], to="daily", method="fast"), "agrees", ""),
    "outlier": (lambda: fc.td(Y, X, outliers=["2004Q2"]), "agrees", "R lacks the option outliers"),
    "idle floor": (lambda: fc.td(Y, X, lower=0), "agrees", "R lacks lower=0"),
    "floor": (lambda: fc.td(Y, X, lower=114), "unsupported", "R lacks lower=114.*is confirmed"),
    "offset": (
        lambda: fc.td("y ~ offset(x)", data={"y": Y, "x": X}),
        "unsupported",
        r"R lacks offset\(\)",
    ),
    "local": (
        two_optima,
        "agrees",
        "Both searches stop at a local optimum.*likelihood.*likelihood",
    ),
    "global": (
        lambda: two_optima(search="global"),
        "deliberate",
        "R's search stops at a local optimum.*likelihood.*likelihood",
    ),
    "weeks": (lambda: fc.td(MONTHS, series("2020-01-01", 36, "W")), "deliberate", "straddle"),
    "gap": (lambda: fc.td(Y.mask(Y.index == "2004"), X), "deliberate", "no gap among the totals"),
    "clock change": (hours, "deliberate", "time zones"),
    "rounding": (
        lambda: fc.td(series("1960", 50, "Y", 400), series("1960", 200, "Q"), method="denton", h=3),
        "deliberate",
        "lose digits",
    ),
}


def key(code):
    """Without the last digits of finecast's rho, which depend on the platform."""
    steady = re.sub(r"(fixed\.rho = -?\d\.\d{3})\d+", r"\1", code)
    return hashlib.sha256(steady.encode()).hexdigest()[:16]


class Replay:
    def __init__(self, packages):
        self.recorded = json.loads(ANSWERS.read_bytes())

    def run(self, code):
        return self.recorded["answers"][key(code)]

    def versions(self):
        return self.recorded["versions"]


@pytest.fixture
def recorded(monkeypatch):
    monkeypatch.setattr(audit, "R", Replay)


@pytest.fixture
def tempdisagg():
    try:
        return reference.R(["tempdisagg", "tsbox"])
    except reference.RUnavailableError as error:
        pytest.skip(str(error).splitlines()[0])


def assert_verdict(name):
    make, status, words = FITS[name]
    check = reference.against_r(make())
    assert (check.status, check.passed) == (status, status != "unsupported"), check
    assert re.search(words, " ".join(check.notes))
    assert bool(words) == bool(check.notes)


@pytest.mark.parametrize("name", FITS)
def test_the_verdict_on_recorded_answers(recorded, monkeypatch, name):
    if name in ("global", "floor", "offset"):  # R answered at the recording platform's rho.
        monkeypatch.setattr(verdict, "GIVEN", 1e-5)
    assert_verdict(name)


@pytest.mark.live_r
@pytest.mark.parametrize("name", FITS)
def test_the_verdict_live(tempdisagg, name):
    assert_verdict(name)


def spoil(monkeypatch, field):
    true = getattr(Disaggregation, field)
    wrong = property(lambda fit: true.__get__(fit, Disaggregation) * 1.0003)
    monkeypatch.setattr(Disaggregation, field, wrong)


@pytest.mark.parametrize(
    ("name", "field"),
    [
        *(("plain", field) for field in ("values", "coefficients", "se")),
        *((name, "values") for name in ("denton", "global", "gap", "rounding", "idle floor")),
    ],
)
def test_no_known_difference_excuses_a_wrong_number(recorded, monkeypatch, name, field):
    spoil(monkeypatch, field)
    check = reference.against_r(FITS[name][0]())
    assert (check.status, check.passed) == ("missed", False)
    assert check.table.loc[field, "status"] == "missed"


def test_a_method_that_r_lacks_is_named_without_starting_r(monkeypatch, tmp_path):
    monkeypatch.setattr(audit, "R", None)
    check = reference.against_r(fc.td(Y, X, method="auto"))
    assert (check.passed, check.unsupported) == (False, ("method='auto'",))
    assert "NOT CONFIRMED" in check.write(tmp_path / "a.html").read_text(encoding="utf-8")


def test_an_option_that_td_gains_is_named(recorded, monkeypatch):
    fit = fc.td(Y, X)
    options = fit.options | {"novel": "yes", "unset": None}
    monkeypatch.setattr(Disaggregation, "options", options)
    assert reference.against_r(fit).unsupported == ("novel='yes'",)


def test_other_results_are_refused():
    with pytest.raises(fc.FinecastError, match=r"takes the result of finecast\.td; got a Series"):
        reference.against_r(Y)


def test_names_stay_text_in_the_page(tmp_path):
    check = reference.against_r(fc.td(Y.rename(ODD_NAME), X.rename(f"{ODD_NAME}2"), method="auto"))
    page = check.write(tmp_path / "a.html").read_text(encoding="utf-8")
    assert "<b>" not in page
    assert "&lt;b&gt;" in page


@pytest.mark.live_r
def test_the_script_gives_base_r_the_names_the_values_and_the_dates(r):
    fit = fc.td(Y.rename(ODD_NAME), X / 3)
    code = Script(read_question(fit)).data()
    found = r.run(code + "list(names = enc2utf8(series_names), y = y, x = x1)")
    assert list(found["names"]) == [ODD_NAME, "exports"]
    pd.testing.assert_series_equal(found["y"], Y, check_names=False)
    pd.testing.assert_series_equal(found["x"], X / 3, check_names=False, rtol=1e-15)


@pytest.mark.live_r
@pytest.mark.parametrize("name", ["weeks", "gap", "clock change"])
def test_the_scripts_weights_in_base_r_turn_the_values_into_the_totals(r, name):
    fit = FITS[name][0]()
    code = Script(read_question(fit))._weights().partition("# tempdisagg's own")[0]
    np.testing.assert_allclose(r.run(code + "weights") @ fit.values, fit.totals, rtol=1e-10)


@pytest.mark.live_r
@pytest.mark.parametrize("name", ["plain", "weeks"])
def test_the_script_runs_on_its_own(tempdisagg, tmp_path, name):
    script = tmp_path / "audit.R"
    script.write_text(reference.against_r(FITS[name][0]()).script, encoding="ascii")
    output = subprocess.run(["Rscript", script], capture_output=True, text=True, check=True).stdout
    assert float(re.findall(r"Gap to finecast's values: (\S+)", output)[-1]) < 1e-5


@pytest.fixture
def shell(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Y.to_csv("sales.csv", index_label="time")
    X.to_csv("exports.csv", index_label="time")
    return lambda *words: CliRunner().invoke(cli.against_r, ["sales.csv", "exports.csv", *words])


def test_the_command_writes_the_page_and_the_script(recorded, shell):
    result = shell("--out", "audit.html", "--script", "audit.R")
    assert result.exit_code == 0, result.output
    page = Path("audit.html").read_text(encoding="utf-8")
    assert hashlib.sha256(Path("sales.csv").read_bytes()).hexdigest() in page
    assert hashlib.sha256(X.to_numpy("<f8").tobytes()).hexdigest() in page
    assert "tempdisagg 1.2.0" in page
    assert "td(y ~ x1, " in Path("audit.R").read_text(encoding="ascii")


def test_the_command_fails_unless_r_confirms(recorded, shell, monkeypatch):
    assert shell("--lower", "114").exit_code == 1
    spoil(monkeypatch, "values")
    result = shell("--out", "audit.html")
    assert result.exit_code == 1
    assert "FAILED" in result.output
    assert "FAILED" in Path("audit.html").read_text(encoding="utf-8")


def test_the_command_checks_its_outputs_first_and_says_how_to_get_r(shell, monkeypatch):
    monkeypatch.setitem(sys.modules, "rpy2", None)
    monkeypatch.setitem(sys.modules, "rpy2.rinterface", None)
    monkeypatch.setattr(_bridge, "_start", _bridge._start.__wrapped__)
    assert (
        "--out sales.csv: the name must end in one of .html" in shell("--out", "sales.csv").output
    )
    result = shell("--out", "audit.html")
    assert result.exit_code == 1
    assert "install.packages(c('tempdisagg')" in result.output
    assert not Path("audit.html").exists()


if __name__ == "__main__":
    answers = {}

    class Recorder(reference.R):
        def run(self, code, /, **variables):
            answer = super().run(code, **variables)
            if isinstance(answer, dict):
                answers[key(code)] = {name: _fixtures.storable(x) for name, x in answer.items()}
            return answer

    warnings.simplefilter("ignore", fc.FinecastWarning)
    audit.R = Recorder
    for name in FITS:
        assert_verdict(name)
    with pytest.MonkeyPatch.context() as patch:  # A miss leads to further questions.
        spoil(patch, "values")
        for make, *_ in FITS.values():
            reference.against_r(make())
    versions = reference.R(["tempdisagg", "tsbox"]).versions()
    text = json.dumps({"versions": versions, "answers": answers}, separators=(",", ":"))
    ANSWERS.write_text(text.replace("},", "},\n") + "\n", encoding="utf-8")
