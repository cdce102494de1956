"""Every result can be printed, plotted and pickled, and is cut off from its inputs."""

import copy
import io
import pickle

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import finecast as fc
from finecast.spatial import sar_bayes, spatial_growth, spatial_growth_bayes
from support.spatial import country, system

LAND = country()
ESTIMATORS = {
    "levels": lambda land: fc.spatial_chow_lin(
        land.after, land.indicators, land.groups, spatial_weights=land.weights
    ),
    "growth": lambda land: spatial_growth(**system(land)),
    "bayes": lambda land: spatial_growth_bayes(**system(land, rho=(0.3, None)), draws=1000),
    "sar": lambda land: sar_bayes(
        land.level, land.indicators, spatial_weights=land.weights, draws=200, burn_in=20
    ),
}


@pytest.fixture(scope="module")
def fits():
    return {name: estimate(LAND) for name, estimate in ESTIMATORS.items()}


@pytest.mark.parametrize("name", ESTIMATORS)
def test_a_result_survives_pickling_and_cannot_be_changed(fits, name):
    fit = fits[name]
    text = repr(fit)
    assert "jobs" in text
    assert repr(pickle.loads(pickle.dumps(fit))) == text
    coefficients = fit.coefficients
    coefficients.iloc[0] = 1e9
    assert fit.coefficients.iloc[0] != 1e9
    with pytest.raises(AttributeError):
        fit.rho = 0


def test_draws_are_read_only(fits):
    with pytest.raises(ValueError, match="read-only"):
        fits["bayes"].posterior["growth"][0] = 0


@pytest.mark.parametrize("name", ["levels", "growth"])
def test_inputs_are_neither_changed_nor_kept(name):
    land = copy.deepcopy(LAND)
    fit = ESTIMATORS[name](land)
    twin = copy.deepcopy(fit)
    for key, table in vars(land).items():
        if isinstance(table, pd.Series | pd.DataFrame):
            assert table.equals(vars(LAND)[key])
            table.iloc[0] = table.iloc[1]
    for key, table in vars(twin).items():
        if isinstance(table, pd.Series | pd.DataFrame):
            assert getattr(fit, key).equals(table), key


@pytest.mark.parametrize("name", ["levels", "growth", "bayes"])
def test_the_plots_show_the_estimates(fits, name):
    fit = fits[name]
    (ax,) = fit.plot().axes
    shown = fit.values[[label.get_text() for label in ax.get_xticklabels()]]
    assert_allclose(ax.lines[-1].get_ydata(), shown)
    dots = fit.plot_map(LAND.points.iloc[::-1]).axes[0].collections[0]
    assert_allclose(dots.get_offsets(), LAND.points)
    assert_allclose(dots.get_array(), fit.values)


def test_chains_are_plotted_by_name(fits):
    assert len(fits["sar"].plot().axes) == 3 * 4
    assert len(fits["bayes"].plot_chains("rho: level").axes) == 3
    with pytest.raises(fc.FinecastError, match="Did you mean 'rho: level'"):
        fits["bayes"].plot_chains(["rho level"])


def test_names_are_never_read_as_mathematics():
    odd = {"u00": r"$\nonsense$"}
    fit = fc.spatial_chow_lin(
        LAND.after.rename("US$ or $^"), LAND.indicators.rename(odd), LAND.groups.rename(odd), rho=0
    )
    picture = io.StringIO()
    fit.plot().savefig(picture, format="svg")
    assert "nonsense" in picture.getvalue()
