"""R-hat and effective sample sizes, on chains whose behaviour is known."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from finecast.spatial._convergence import convergence_table


def chains(phi=0.0):
    return lfilter([1], [1, -phi], np.random.default_rng(0).normal(size=(4, 10_000)))


def diagnose(draws):
    return convergence_table({"x": draws}).loc["x"]


@pytest.mark.parametrize("phi", [-0.3, 0.0, 0.5, 0.9])
def test_the_effective_size_of_an_autoregression(phi):
    row = diagnose(chains(phi))
    assert_allclose(row["ess_bulk"], 40_000 * (1 - phi) / (1 + phi), rtol=0.1)
    assert row["rhat"] < 1.01


@pytest.mark.parametrize(
    "spoil",
    [
        lambda x: x + np.array([[1], [0], [0], [0]]),
        lambda x: x * [[4], [1], [1], [1]],
        lambda x: x + np.linspace(0, 2, x.shape[1]),
        lambda x: 0 * x + np.arange(4)[:, None],
    ],
    ids=["shifted", "wider", "drifting", "stuck"],
)
def test_rhat_notices_chains_that_disagree(spoil):
    assert diagnose(spoil(chains()))["rhat"] > 1.05


def test_heavy_tails_do_not_matter():
    draws = chains(0.5)
    sizes = ["ess_bulk", "ess_tail"]
    assert_allclose(diagnose(np.sinh(5 * draws))[sizes], diagnose(draws)[sizes])
