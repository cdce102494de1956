"""Examples whose answers others have published. Each is held to the digits that were printed.

"The manual" is E. M. Quilis, Temporal Disaggregation of Time Series: a MATLAB Library (2018).
"""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.io import loadmat

import finecast as fc

FOUR_DECIMALS = {"rtol": 0, "atol": 5.01e-5}


@pytest.fixture(scope="module")
def swiss(data_dir):
    def read(name, freq):
        file = data_dir / "swisspharma" / f"{name}.csv"
        table = pd.read_csv(file, dtype={"time": str})
        return pd.Series(table["value"].to_numpy(), pd.PeriodIndex(table["time"], freq=freq))

    return {
        "sales": read("sales_annual", "Y"),
        "sales_q": read("sales_quarterly", "Q"),
        "exports": read("exports_quarterly", "Q"),
        "exports_m": read("exports_monthly", "M"),
        "imports": read("imports_quarterly", "Q"),
    }


def matlab(data_dir, name):
    content = loadmat(data_dir / "examples" / f"{name}.mat")
    return content["Y"].astype(float).ravel(), content["x"].astype(float).ravel()


def with_answers(data_dir, name):
    table = pd.read_csv(data_dir / "examples" / f"{name}.csv")
    totals = table["annual_total"].iloc[::4].dropna()
    return totals.to_numpy(), table["indicator"].to_numpy(), table["published_estimate"].to_numpy()


def test_swiss_sales_on_exports_as_tempdisagg_prints_it(swiss):
    fit = fc.td("sales ~ exports", data=swiss)
    assert_allclose(fit.coefficients, [12.40887614, 0.01339184], rtol=0, atol=5.01e-9)
    assert (fit.rho, fit.truncated) == (0, True)
    assert round(fit.adj_r_squared, 4) == 0.9946
    assert (len(fit.values), len(fit.actual)) == (158, 36)


def test_swiss_backcasts_of_1972_equal_tempdisaggs_own_test_values(swiss):
    formula = "sales ~ exports + imports"
    values = fc.td(formula, data=swiss, method="fernandez").values
    assert str(values.index[0]) == "1972Q1"
    assert_allclose(values.iloc[:3], [30.6645443975, 30.8809117534, 29.9338961272], rtol=1e-10)
    with pytest.warns(fc.FinecastWarning, match=r"gave -0\.3179.*-0\.9833 is better"):
        values = fc.td(formula, data=swiss, truncated_rho=-1).values
    # Here rho comes from a search, which stops at about this precision.
    assert_allclose(values.iloc[:3], [30.8957937267, 31.2145424609, 29.7518464152], rtol=1e-6)


@pytest.mark.parametrize(
    ("fine", "to", "coarse"),
    [("sales_q", "annual", "sales"), ("exports_m", "quarterly", "exports")],
)
def test_swiss_series_add_up_to_the_published_totals(swiss, fine, to, coarse):
    totals = fc.ta(swiss[fine], to=to)
    assert totals.index.equals(swiss[coarse].index)
    assert_allclose(totals, swiss[coarse], rtol=1e-9)


def test_spanish_exports_at_the_published_rho(data_dir):
    Y, x, published = with_answers(data_dir, "spain_exports_chow_lin")
    fit = fc.td(Y, x, to=4, method="chow-lin-fixed", fixed_rho=0.76)
    assert_allclose(fit.coefficients, [215.4518, 0.9828], **FOUR_DECIMALS)
    assert_allclose(fit.se, [111.7079, 0.0069], **FOUR_DECIMALS)
    assert_allclose(fit.values, published, **FOUR_DECIMALS)


def test_spanish_exports_search_finds_the_published_rho(data_dir):
    Y, x, _ = with_answers(data_dir, "spain_exports_chow_lin")
    assert round(fc.td(Y, x, to=4).rho, 2) == 0.76


def test_bournay_laroque_at_the_manuals_grid_point(data_dir):
    Y, x = matlab(data_dir, "bournay_laroque")
    fit = fc.td(Y, x, to=4, intercept=False, method="chow-lin-fixed", fixed_rho=0.9984985)
    assert_allclose([*fit.coefficients, *fit.se], [38.3774, 6.3041], **FOUR_DECIMALS)  # Box 3.6


def test_bournay_laroque_has_two_optima_and_the_manuals_is_the_global_one(data_dir):
    Y, x = matlab(data_dir, "bournay_laroque")
    with pytest.warns(fc.FinecastWarning, match=r"0\.9987"):
        local = fc.td(Y, x, to=4, intercept=False)
    best = fc.td(Y, x, to=4, intercept=False, search="global")
    assert (round(local.rho, 4), round(local.logl, 2)) == (0.9308, -89.64)  # Where R stops.
    assert best.rho == pytest.approx(0.9985, abs=5e-4)  # The manual searches a grid.
    assert round(best.logl, 2) == -88.74


def test_santos_silva_cardoso_at_the_manuals_grid_point(data_dir):
    Y, x = matlab(data_dir, "ssc")
    grid = np.linspace(-0.99, 0.99, 500)
    phi = grid[np.abs(grid - 0.9225).argmin()]
    fit = fc.td(Y, x, to=4, method="dynamic-fixed", fixed_rho=phi)
    # Box 3.11. Its truncation remainder, 117.2090, is not the coefficient that R and we report.
    assert_allclose(fit.coefficients.iloc[:2], [0.6275, 0.0766], **FOUR_DECIMALS)
    assert_allclose(fit.se.iloc[:2], [2.1575, 0.0028], **FOUR_DECIMALS)


def test_santos_silva_cardoso_search_lands_within_a_grid_step(data_dir):
    Y, x = matlab(data_dir, "ssc")
    assert fc.td(Y, x, to=4, method="dynamic-minrss").rho == pytest.approx(0.9225, abs=1.98 / 499)


def test_dentons_artificial_series_as_stata_gives_it(data_dir):
    Y, x = matlab(data_dir, "denton")
    values = np.asarray(fc.td(Y, x, to=4, method="denton-cholette").values)
    # Stata keeps the result in single precision.
    assert_allclose(values[:4], [64.334796, 127.80616, 187.82379, 120.03526], rtol=1e-7)


def test_imf_proportional_denton_with_an_extrapolated_year(data_dir):
    Y, x, published = with_answers(data_dir, "imf_denton")
    values = fc.td(Y, x, to=4, method="denton-cholette").values
    # One decimal is printed, rounded so that the quarters still add up to the year.
    assert_allclose(values, published, rtol=0, atol=0.06)
