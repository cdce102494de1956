"""`reconcile` against dense algebra and a general optimiser."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.optimize import LinearConstraint, minimize

import finecast as fc
from support.cholette import dense, root_precision, two_way


def rows_of(totals, table, margins):
    """B and b, for the cells taken series by series."""
    n, names = len(table), list(table)
    G = [
        [(name == margin) - (name in parts) for name in names] for margin, parts in margins.items()
    ]
    C = (table.index.year.to_numpy() == totals.index.year.to_numpy()[:, None]).astype(float)
    chosen = np.eye(len(names))[[names.index(name) for name in totals]]
    B, b = np.vstack([np.kron(G, np.eye(n)), np.kron(chosen, C)]), flat(totals)
    b = np.r_[np.zeros(len(G) * n), b]
    return B[~np.isnan(b)], b[~np.isnan(b)]


def flat(table):
    return table.to_numpy().T.ravel()


def model(table, fixed, rho, power):
    """p, w and D."""
    free = ~table.columns.isin(list(fixed))
    D = np.kron(np.eye(len(free)), root_precision(len(table), rho))
    D = np.vstack(
        [D[np.repeat(free, len(D) // len(free))], np.eye(table.size)[np.repeat(~free, len(table))]]
    )
    return flat(table), flat(table.abs() ** power * free), D


@pytest.mark.parametrize("fix", [True, False])
@pytest.mark.parametrize(("rho", "power"), [(0, 0.5), (0.729, 0.5), (0.9, 0), (1, 1)])
def test_the_simultaneous_method_is_the_dense_estimate(rho, power, fix):
    totals, table, margins = two_way(1)
    totals.iloc[1, 2] = np.nan
    fixed = list(margins) if fix else ["r0"]
    values, covariance, df = dense(
        *model(table, fixed, rho, power), *rows_of(totals, table, margins)
    )
    fit = fc.reconcile(totals, table, constraints=margins, fixed=fixed, rho=rho, power=power)
    assert_allclose(flat(fit.values), values, rtol=1e-9)
    assert fit.max_gap < 1e-9
    assert_allclose(flat(fit.values_se) ** 2, np.diag(covariance), rtol=1e-6, atol=1e-9)
    assert fit.df == df
    pd.testing.assert_frame_equal(fit.totals, totals)
    pd.testing.assert_frame_equal(fit.values[fixed], table[fixed], check_exact=True)


def test_alterabilities_and_totals_that_do_not_bind():
    totals, table, margins = two_way(2)
    table.iloc[3, 0], table.iloc[5, 1] = 0, -4
    c = pd.DataFrame(1.0, table.index, table.columns).assign(r0c2=3.0)
    c.iloc[2, 4] = 0
    p, w, D = model(table, [], 0.729, 0.5)
    B, b = rows_of(totals, table, margins)
    r = np.zeros(len(b))
    r[-3:] = 0.2 * b[-3:]
    options = {"alterability": c.mask(c == 1), "totals_alterability": {"r1c2": 0.2}}
    fit = fc.reconcile(totals, table, constraints=margins, **options)
    values, covariance, _ = dense(p, w * np.sqrt(flat(c)), D, B, b, r)
    assert_allclose(flat(fit.values), values, rtol=1e-9)
    assert_allclose(flat(fit.values_se) ** 2, np.diag(covariance), rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize("power", [0.5, 1])
def test_two_steps_benchmark_and_then_rake(power):
    totals, table, margins = two_way(3)
    first = table.assign(
        **{name: fc.benchmark(totals[name], table[name]).values for name in totals}
    )
    expected = dense(*model(first, margins, 0, power), *rows_of(totals, table, margins))[0]
    options = {"constraints": margins, "fixed": margins, "power": power}
    fit = fc.reconcile(totals, table, method="two-step", **options)
    assert_allclose(flat(fit.values), expected, rtol=1e-9)
    assert fit.values_se is None


@pytest.mark.parametrize("method", ["simultaneous", "two-step"])
def test_frozen_history_comes_out_as_published(method):
    totals, table, margins = two_way(4)
    options = {"constraints": margins, "fixed": margins, "method": method}
    published = fc.reconcile(totals, table, **options).values[:"2021Q2"]
    table[totals.columns] *= np.random.default_rng(0).normal(1, 0.01, (len(table), 6))
    fit = fc.reconcile(totals, table, known=published, **options)
    pd.testing.assert_frame_equal(fit.values[:"2021Q2"], published, check_exact=True)
    assert fit.max_gap < 1e-9
    if method == "simultaneous":
        B, b = rows_of(totals, table, margins)
        cells = np.eye(table.size)[np.tile(table.index <= "2021Q2", table.shape[1])]
        rows = np.vstack([B, cells]), np.r_[b, flat(published)]
        values, covariance, _ = dense(*model(table, margins, 0.729, 0.5), *rows)
        assert_allclose(flat(fit.values), values, rtol=1e-9)
        variance, shape = flat(fit.values_se) ** 2, np.diag(covariance)
        assert_allclose(variance / variance.max(), shape / shape.max(), atol=1e-9)


@pytest.mark.parametrize("rho", [0, 0.729])
def test_inequalities_bounds_and_tolerances_give_a_general_optimisers_answer(rho):
    quarters = pd.period_range("2020Q1", periods=5, freq="Q")
    columns = {"a": [20, 9, 2, 14, 11], "b": [10, 12, 13, 6, 10], "total": [36, 19, 11, 24, 18]}
    table = pd.DataFrame(columns, quarters, dtype=float)
    fit = fc.reconcile(
        pd.DataFrame({"a": [46.0]}, [2020]),
        table,
        constraints=["total = a + 0.9*b", "a - b <= 8"],
        fixed="total",
        rho=rho,
        lower={"a": 2.5},
        tolerance=0.1,
        totals_tolerance=0.25,
    )
    p, w, D = model(table[["a", "b"]], [], rho, 0.5)
    rows = [
        LinearConstraint(np.kron([1, 0.9], np.eye(5)), table["total"] - 0.1, table["total"] + 0.1),
        LinearConstraint(np.kron([1, -1], np.eye(5)), ub=8.1),
        LinearConstraint(np.r_[np.ones(4), np.zeros(6)], 45.75, 46.25),
        LinearConstraint(np.eye(10)[:5], lb=2.5),
    ]
    best = minimize(lambda y: np.sum((D @ ((y - p) / w)) ** 2), p, constraints=rows, tol=1e-13)
    assert_allclose(flat(fit.values[["a", "b"]]), best.x, rtol=1e-5)  # The optimiser's precision.
    assert fit.values["a"].min() == 2.5
    assert fit.values_se is None
    assert fit.max_gap < 1e-9


def test_spread_conflicts_are_those_of_least_squares():
    totals, table, margins = two_way(5)
    totals, table = totals.round(1), table.round(1)
    options = {"constraints": margins, "fixed": margins}
    with pytest.raises(fc.FinecastError, match="conflicts='spread'"):
        fc.reconcile(totals, table, **options)
    p, w, D = model(table, margins, 0.729, 0.5)
    B, b = rows_of(totals, table, margins)
    movable = B[:, w > 0]
    b_attainable = B @ p + movable @ np.linalg.lstsq(movable, b - B @ p, rcond=None)[0]
    fit = fc.reconcile(totals, table, conflicts="spread", **options)
    assert_allclose(flat(fit.values), dense(p, w, D, B, b_attainable)[0], rtol=1e-9)
    assert fit.max_gap == pytest.approx(np.abs(b - b_attainable).max())


@pytest.mark.parametrize("unit", [1e-9, 1e12])
@pytest.mark.parametrize("bounded", [False, True])
def test_the_unit_does_not_matter(unit, bounded):
    totals, table, margins = two_way(6)
    floor = table["r0c0"].quantile(0.15)

    def values(unit):
        lower = {"r0c0": floor * unit} if bounded else None
        options = {"constraints": margins, "fixed": margins, "lower": lower}
        return fc.reconcile(totals * unit, table * unit, **options).values / unit

    assert_allclose(values(unit), values(1), rtol=1e-9)


def test_sums_and_draws_follow_the_dense_covariance():
    totals, table, margins = two_way(7)
    B, b = rows_of(totals, table, margins)
    _, covariance, _ = dense(*model(table, margins, 0.729, 0.5), B, b)
    fit = fc.reconcile(totals, table, constraints=margins, fixed=margins)
    G = np.kron(table.columns.isin(["r0c0", "r1c1"]), np.eye(len(table)))
    summed = fit.aggregate(None, sum_of=["r0c0", "r1c1"])
    assert_allclose(summed["se"] ** 2, np.diag(G @ covariance @ G.T))
    assert_allclose(fit.growth()["value"], fit.values.pct_change())
    draws = pickle.loads(pickle.dumps(fit)).sample(draws=4000, seed=1).to_numpy()
    assert_allclose(draws @ B.T, np.tile(b, (4000, 1)), atol=1e-8)
    assert_allclose(draws.std(axis=0), flat(fit.values_se), rtol=0.05, atol=1e-9)


@pytest.mark.slow
def test_intervals_cover_the_truth_of_the_model():
    totals, table, margins = two_way(8)
    p, rng, hits = table[totals.columns], np.random.default_rng(0), []
    for _ in range(100):
        e = np.linalg.solve(root_precision(len(p), 0.729), rng.normal(0, 0.2, p.shape))
        truth = p + np.sqrt(p) * e
        table = p.assign(**{name: truth[parts].sum(axis=1) for name, parts in margins.items()})
        bounds = fc.reconcile(fc.ta(truth), table, constraints=margins, fixed=margins).interval(0.9)
        inside = (bounds["lower"][p.columns] <= truth) & (truth <= bounds["upper"][p.columns])
        hits.append(inside.to_numpy().mean())
    assert abs(np.mean(hits) - 0.9) < 3 * stats.sem(hits)


def test_series_may_be_named_by_pairs():
    totals, table, margins = two_way(9)
    pairs = {name: (name[:2], name[2:] or "all") for name in table}
    named = [
        frame.set_axis(pd.MultiIndex.from_tuples(map(pairs.get, frame)), axis=1)
        for frame in (totals, table)
    ]
    constraints = {
        pairs[margin]: [pairs[part] for part in parts] for margin, parts in margins.items()
    }
    fit = fc.reconcile(*named, constraints=constraints, fixed=constraints.keys())
    assert fit.values.columns.equals(named[1].columns)
    expected = fc.reconcile(totals, table, constraints=margins, fixed=margins)
    assert_allclose(fit.values, expected.values)
    assert_allclose(fc.reconcile(fit.totals, fit.preliminary, **fit.options).values, fit.values)


def test_the_summary_and_the_plots_show_what_moved_most():
    totals, table, margins = two_way(10)
    table["r1c1"] *= 1.2
    fit = fc.reconcile(totals, table, constraints=margins, fixed=margins)
    assert fit.moves.index[0] == "r1c1"
    assert "Moved most:\n\n" in fit.summary()
    assert fit.plot().axes[0].get_yticklabels()[0].get_text() == "r1c1"
    assert fit.plot("r0c1").axes[0].lines[0].get_ydata().tolist() == fit.values["r0c1"].tolist()
