"""The intervals cover as often as they should, and as often as the manual says."""

from pathlib import Path

import pytest

from support.coverage import coverage

PAGE = Path(__file__).parents[2] / "docs" / "methods" / "coverage.md"


def documented_rows():
    section = PAGE.read_text(encoding="utf-8").partition("## `td`")[2].partition("\n## ")[0]
    lines = [line for line in section.splitlines() if line.startswith("| `")]
    return [[cell.strip(" `") for cell in line.strip("|").split("|")] for line in lines]


@pytest.mark.parametrize(
    ("errors", "rho", "options"),
    [
        ("stationary", 0.5, {"method": "chow-lin-fixed", "ratio": 12}),
        ("stationary", 0.99, {"method": "chow-lin-fixed", "conversion": "last"}),
        ("integrated", 0.5, {"method": "litterman-fixed", "conversion": "average"}),
    ],
)
def test_intervals_are_exact_when_rho_is_known(errors, rho, options):
    # Even with eight totals. The tolerances are about three Monte Carlo errors.
    within, ahead = coverage(errors, rho, 8, fixed_rho=rho, draws=600, **options)
    assert within == pytest.approx(95, abs=1.2)
    assert ahead == pytest.approx(95, abs=2.2)


@pytest.mark.parametrize("rho", [0.5, 0.8])
def test_chow_lin_covers_92_to_97_percent_with_twenty_totals(rho):
    for share in coverage("stationary", rho, 20, draws=600):
        assert 92 <= share <= 97


def test_the_table_is_found():
    assert len(documented_rows()) >= 10


@pytest.mark.slow
@pytest.mark.parametrize("row", documented_rows(), ids=lambda row: "-".join(row[:4]))
def test_the_documented_coverage(row):
    method, errors, rho, ratio, *cells = row
    for m, cell in zip((10, 20, 40), cells, strict=True):
        found = coverage(errors, float(rho), m, ratio=int(ratio), method=method)
        assert found == pytest.approx([float(share) for share in cell.split("/")], abs=0.11)
