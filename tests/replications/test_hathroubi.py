"""The paper's two forms, its test settings and its data. test_golden.py runs the study itself."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import finecast as fc
from finecast_replications.harness._parts import run_part
from finecast_replications.harness._published import Printed, Published
from finecast_replications.harness._run import Settings
from finecast_replications.hathroubi import STUDY, Pretests, _data, least_loss

PARTS = {part.name: part for part in STUDY.parts}


def example(years, constant):
    rng = np.random.default_rng(years)
    index = pd.period_range("1970Q1", periods=4 * years, freq="Q")
    Z = pd.DataFrame(rng.normal(0.5, 1, (len(index), 2)).cumsum(axis=0), index, ["a", "b"])
    totals = fc.ta(Z @ [2.0, -0.5] + 30 + rng.normal(size=len(index)).cumsum())
    return totals, Z.assign(constant=1.0) if constant else Z


@pytest.mark.parametrize("constant", [True, False])
def test_both_forms_solve_the_papers_program_and_equal_its_equation_4(constant):
    totals, Z = example(44, constant)
    (n, k), Y = Z.shape, totals.to_numpy()
    S, D = np.kron(np.eye(44), np.ones((4, 1))), np.eye(n) - np.eye(n, k=-1)
    A, B = np.hstack([D, -D @ Z.to_numpy()]), np.hstack([S.T, np.zeros((44, k))])
    lagrange = np.block([[A.T @ A, B.T], [B, np.zeros((44, 44))]])
    program = np.linalg.solve(lagrange, np.r_[np.zeros(n + k), Y])[: n + k]

    V, Z_a = np.linalg.inv(D.T @ D), S.T @ Z.to_numpy()
    weight = np.linalg.inv(S.T @ V @ S)
    beta = np.linalg.solve(Z_a.T @ weight @ Z_a, Z_a.T @ weight @ Y)
    equation_4 = np.r_[Z @ beta + V @ S @ weight @ (Y - Z_a @ beta), beta]

    coefficients, quarters = least_loss(totals, Z)
    fit = fc.td(totals, Z, method="fernandez", intercept=False)
    for ours in (np.r_[quarters, coefficients], np.r_[fit.values, fit.coefficients]):
        assert_allclose(ours, program, rtol=1e-8)  # Direct solves, the dense ones less exact.
        assert_allclose(ours, equation_4, rtol=1e-8)


def test_the_pretests_find_the_order_and_the_rank_of_known_series():
    rng, index = np.random.default_rng(0), pd.period_range("1900", periods=300, freq="Y")
    noise, other, walk = rng.normal(size=(3, 300))
    walk = (walk + 0.5).cumsum()
    named = {"noise": noise, "walk": walk, "twice": walk.cumsum(), "tied": walk + other}
    series = {name: pd.Series(values, index, name=name) for name, values in named.items()}
    tests = Pretests(logs=False, adf_terms="constant")
    orders = tests.unit_roots(series[name] for name in ("noise", "walk", "twice"))["Order"]
    assert orders.tolist() == ["I(0)", "I(1)", "I(2) possible"]
    assert tests.cointegration([[series["walk"], series["tied"]]])["Rank"].tolist() == [1]
    in_logs = Pretests(adf_terms="constant").unit_roots([np.exp(series["walk"] / 100)])
    assert_allclose(in_logs["Level"], tests.unit_roots([series["walk"]])["Level"])


def errata(changes):
    """Which errata of Table 3 are demonstrated, once some of its figures are changed."""
    rows = [
        Printed.from_row(
            STUDY.name, {**row.row, "value": changes.get((row["row"], row["column"]), row.text)}
        )
        for row in STUDY.published
    ]

    class Corrected:
        published = Published(rows)

    findings = run_part(Corrected, PARTS["printed tables"], Settings())
    return [erratum.demonstrated for erratum in findings.errata]


def test_the_errata_of_table_3_go_once_the_table_is_corrected():
    assert errata({}) == [True] * 3
    corrected = {
        ("GDP, IPI", "maxeig_r0"): "20.00",
        ("GDP, IPI", "maxeig_r1"): "12.65",
        ("I, CE, ICE", "maxeig_r0"): "30.22",
        ("Critical Value 5%", "trace_r0"): "15.49",
        ("Critical Value 5%", "trace_r1"): "3.84",
    }
    assert errata(corrected) == [False] * 3


def test_the_tunisian_mape_equals_that_of_the_dense_formula(data_dir):
    def column(name, sheet):
        return pd.read_excel(data_dir / name, sheet, index_col=0)["Tunisia"]

    truth = column(_data.QUARTERLY_GDP, "quarterly")["2000Q1":"2013Q4"].to_numpy()
    months = column(_data.PRODUCTION, "monthly")["2000M01":"2013M12"].to_numpy()
    Z = np.c_[np.ones(56), months.reshape(56, 3).sum(axis=1) / 1e9]
    C, V = np.kron(np.eye(14), np.ones(4)), np.minimum.outer(*[np.arange(1.0, 57)] * 2)
    weight, Y = np.linalg.inv(C @ V @ C.T), C @ truth
    beta = np.linalg.solve(Z.T @ C.T @ weight @ C @ Z, Z.T @ C.T @ weight @ Y)
    quarters = Z @ beta + V @ C.T @ weight @ (Y - C @ Z @ beta)

    (cell,) = run_part(STUDY, PARTS["gdp"], Settings(data=data_dir)).cells
    assert cell.ours == pytest.approx(100 * np.abs(quarters / truth - 1)[4:].mean(), rel=1e-8)


def test_on_the_papers_span_the_trace_statistic_of_gdp_is_near_the_printed_one(data_dir):
    from statsmodels.tsa.vector_ar.vecm import coint_johansen

    series = [_data._read_wdi(data_dir / name) for name in (_data.ANNUAL_GDP, _data.INDUSTRY)]
    logs = np.log(pd.concat(series, axis=1).to_numpy())
    trace = Pretests().cointegration([[x.rename(i) for i, x in enumerate(series)]])["Trace, r = 0"]
    assert len(logs) == 43
    assert trace.item() == pytest.approx(coint_johansen(logs, 0, 1).lr1[0], rel=1e-6)
    assert trace.item() == pytest.approx(32.65, rel=0.05)
