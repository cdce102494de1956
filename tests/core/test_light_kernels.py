"""A short job runs the light kernels from their source, and gets the compiled ones' bits."""

import numpy as np
import pandas as pd
import pytest

import finecast as fc
from finecast._methods import TD_METHODS
from finecast.core import compiled
from finecast.core.aggregation import Aggregation
from finecast.core.gls import ErrorModel
from finecast.core.noisy_walk import NoisyWalk
from finecast.errors import collected_warnings

PLENTY = 10**9


def both_ways(work, monkeypatch):
    """What `work` gives from the source alone, and then compiled."""
    job = compiled._Job(PLENTY)
    with monkeypatch.context() as patch:
        patch.setattr(compiled, "_job", job)
        from_source = work()
    assert 0 < job.allowance < PLENTY  # Kernels ran, and none of them was compiled.
    return from_source, work()


@pytest.mark.parametrize("conversion", ["sum", "last"])
@pytest.mark.parametrize("method", [name for name, row in TD_METHODS.items() if row.in_tempdisagg])
def test_each_of_tempdisaggs_methods_gives_the_same_bits(method, conversion, monkeypatch):
    rng = np.random.default_rng(len(method))
    x = pd.Series(
        50 + rng.normal(size=46).cumsum(), pd.period_range("2000Q3", periods=46, freq="Q")
    )
    y = fc.ta(2 * x + rng.normal(size=46).cumsum(), conversion=conversion).dropna()[:-1]

    def work():
        with collected_warnings():
            fit = fc.td(y, x, method=method, conversion=conversion)
        return np.r_[fit.values, () if fit.values_se is None else fit.values_se]

    np.testing.assert_array_equal(*both_ways(work, monkeypatch))


@pytest.mark.parametrize("model", [lambda C: NoisyWalk(C, 0.7), lambda C: ErrorModel(C, True, 0.6)])
def test_weeks_that_straddle_totals_give_the_same_bits(model, monkeypatch):
    starts = np.arange(40, dtype=np.int64) * 30

    def work():
        errors = model(Aggregation.between(starts, starts + 30, 7, 180, "average"))
        return np.r_[errors.log_det, errors.distribute(np.sin(starts)), errors.variance()]

    np.testing.assert_array_equal(*both_ways(work, monkeypatch))


@pytest.mark.parametrize(("allowance", "divisor", "expected"), [(PLENTY, 0.0, np.inf), (3, 2.0, 2)])
def test_a_failure_or_a_large_array_goes_to_numba(allowance, divisor, expected, monkeypatch):
    share = compiled.light_kernel(eval("lambda x, divisor: len(x) / divisor"))
    monkeypatch.setattr(compiled, "_job", compiled._Job(allowance))
    assert share(np.ones(4), divisor) == expected
    assert share.compiled.signatures
