"""Writing models, converting them between forms, and printing them."""

import pickle
from dataclasses import FrozenInstanceError

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import finecast as fc
from finecast import statespace as ss
from finecast.statespace import FREE
from statespace import dense
from statespace.dense import SPAIN

LEAD = [[1, 0], [-0.5, 1]]
ECHELON = ss.Varmax(ar=[LEAD, [[-1, 0], [0, 0]]], ma=[LEAD, [[-0.4, 0.8], [0, 0]]])


@pytest.mark.parametrize(
    ("model", "lines"),
    [
        (
            ss.Arima(ar=[1, -0.5], seasonal_ma=[1, FREE], d=1, seasonal_d=1, period=4, beta=[2]),
            ["(1 - 0.5B)(1 - B)(1 - B^4) (z - 2 u) = (1 + ?B^4) a", "var(a) = 1"],
        ),
        (
            SPAIN,
            [
                "(1 - B)^2 vai = (1 - 1.48B + 0.36B^2) a[vai] + 0.044B a[ind]",
                "(1 - B)^2 ind = -0.84B a[vai] + (1 - 0.78B) a[ind]",
                "cov(a) = [0.06, 0.4; 0.4, 3.64]",
            ],
        ),
        (
            ss.Varmax(ar=[1, -0.5], exog=[0, 2], names="y", input_names="x"),
            ["(1 - 0.5B) y = 2B x + a", "var(a) = 1"],
        ),
        (
            ss.Structural(level=0.1, irregular=FREE),
            [
                "z = level + irregular",
                "(1 - B) level = noise of variance 0.1",
                "irregular = noise of variance ?",
            ],
        ),
        (ss.StateSpace(Phi=0.5, E=0.8, H=1, Q=2), ["(1 - 0.5B) z = (1 + 0.3B) a", "var(a) = 2"]),
    ],
)
def test_equations(model, lines):
    assert model.equations().splitlines() == lines
    assert lines[0] in repr(model)
    assert pickle.loads(pickle.dumps(model)).equations() == model.equations()


def test_a_local_level_is_an_ima():
    q = 0.3
    theta = (np.sqrt(q**2 + 4 * q) - 2 - q) / 2
    found = ss.Structural(level=q, irregular=1).varmax()
    assert found.d == (1,)
    assert_allclose(found.ma.ravel(), [1, theta])
    assert found.covariance.item() == pytest.approx(-1 / theta)


def test_an_echelon_model_comes_back_as_written():
    assert ECHELON.minimal().states == 1
    back = ECHELON.varmax()
    assert_allclose(back.ar, ECHELON.ar, atol=1e-12)
    assert_allclose(back.ma, ECHELON.ma, atol=1e-12)
    assert_allclose(ECHELON.impulse_responses(), dense.psi_weights(ECHELON.ar, ECHELON.ma, 13))


@pytest.mark.parametrize("seed", range(6))
def test_the_echelon_form_of_random_matrices_has_their_responses(seed):
    rng = np.random.default_rng(seed)
    n, m = 3 + seed % 3, 2 + seed % 2
    Phi, H = rng.normal(0, 0.25, (n, n)), rng.normal(size=(m, n))
    E, Gamma, D = rng.normal(0, 0.05, (n, m)), rng.normal(size=(n, 2)), rng.normal(size=(m, 2))
    found = ss.StateSpace(Phi=Phi, E=E, H=H, Gamma=Gamma, D=D).varmax()
    powers = [H @ np.linalg.matrix_power(Phi, k) for k in range(7)]
    assert_allclose(dense.psi_weights(found.ar, found.ma, 8)[1:], powers @ E, atol=1e-8)
    assert_allclose(dense.psi_weights(found.ar, found.exog, 8), [D, *powers @ Gamma], atol=1e-8)
    again = found.state_space()
    assert_allclose(again.D, D)
    assert_allclose(again.H @ again.Phi @ again.Gamma, powers[1] @ Gamma, atol=1e-8)


def test_seasonal_factors_multiply_on_the_right():
    rng = np.random.default_rng(1)
    A, S, M, N = rng.normal(0, 0.2, (4, 2, 2))
    one, zero = np.eye(2), np.zeros((2, 2))
    model = ss.Varmax(
        ar=[one, A], seasonal_ar=[one, S], ma=[one, M], seasonal_ma=[one, N], period=3
    )
    ar, ma = np.array([one, A, zero, S, A @ S]), np.array([one, M, zero, N, M @ N])
    assert_allclose(model.impulse_responses(), dense.psi_weights(ar, ma, 13), atol=1e-10)


def test_simulated_differences_have_the_models_autocovariances():
    w = np.diff(SPAIN.simulate(20_000, seed=0).to_numpy(), 2, axis=0)
    expected = dense.autocovariances(SPAIN.ma, SPAIN.covariance, 2)
    assert_allclose([w.T @ w / len(w), w[1:].T @ w[:-1] / len(w)], expected, rtol=0.05, atol=0.02)


def test_parameters_are_set_by_name_on_a_copy():
    form = ss.Varmax.of_order(["y", "x"], order=(0, [2, 1], 1), diagonal=True)
    assert form.free == ["ma1[y,y]", "ma1[x,x]", "cov[y,y]", "cov[x,y]", "cov[x,x]"]
    changed = form.with_parameters({"ma1[y,x]": 0.3, "cov[x,y]": 0})
    assert changed.ma[1, 0, 1] == 0.3
    assert changed.covariance[0, 1] == changed.covariance[1, 0] == 0
    assert form.ma[1, 0, 1] == 0
    with pytest.raises(FrozenInstanceError):
        form.d = 0
    with pytest.raises(ValueError, match="read-only"):
        form.ma[1] = 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ss.Arima(seasonal_d=1), "needs `period`"),
        (lambda: ss.Arima(d=-1), "whole number"),
        (lambda: ss.Arima(ar=[[1, 0], [0, 1]]), "use Varmax"),
        (lambda: ss.Varmax(ma=[[0.5, 0], [0, 0.5]]), "each lag from 0"),
        (lambda: ss.Varmax(covariance=[[1, 2], [2, 1]]), "not a covariance matrix"),
        (lambda: ss.Varmax(covariance=[[1, 0], [0.5, 1]]), "symmetric"),
        (lambda: ss.Varmax(ar=[LEAD], ma=[np.eye(2)]), "same matrix at lag 0"),
        (lambda: ss.Varmax(covariance=np.eye(2), names=["a", "a"]), "2 different names"),
        (lambda: ss.Varmax(covariance=np.eye(2), d=[1, 1, 1]), "each of the 2 series"),
        (lambda: ss.Structural(), "positive or FREE"),
        (lambda: ss.Structural(slope=1), "needs a level"),
        (lambda: ss.StateSpace(Phi=np.eye(2), E=[1, 1, 1], H=[1, 0]), "`E` must have shape"),
        (lambda: ss.Arima(ma=[1, FREE]).varmax(), "without a value.*ma1"),
        (lambda: SPAIN.with_parameters({"ma1[vai]": 0}), "Unknown parameter"),
        (lambda: ss.Arima(beta=[1]).simulate(5), "a column per input"),
        (lambda: ss.aggregate([1, -0.8], ratio=4), "must be a model"),
        (lambda: ss.aggregate(SPAIN, ratio=4, conversion=["sum"]), "each of vai, ind"),
    ],
)
def test_mistakes_are_named(call, message):
    with pytest.raises(fc.FinecastError, match=message):
        call()


def labelled(rows, index="ab", columns="ab"):
    """A frame, with its rows and columns in reverse order."""
    return pd.DataFrame(rows, list(index), list(columns)).iloc[::-1, ::-1]


def test_labelled_parameters_are_matched_to_the_names():
    A, Q, beta = [[-0.5, 0.1], [0.2, -0.3]], [[4.0, 1], [1, 2]], [[1.0, 2], [3, 4]]
    names = {"names": ["a", "b"], "input_names": ["u", "v"]}
    plain = ss.Varmax(ar=[np.eye(2), A], covariance=Q, beta=beta, d=[1, 0], **names)
    model = ss.Varmax(
        ar=[np.eye(2), labelled(A)],
        covariance=labelled(Q),
        beta=labelled(beta, columns="uv"),
        d=pd.Series({"b": 0, "a": 1}),
        **names,
    )
    assert model.parameters.equals(plain.parameters)
    assert model.d == (1, 0)
    for make, options in ((ss.Arima, {}), (ss.Structural, {"level": 1})):
        model = make(beta=pd.Series({"v": 2.0, "u": 1.0}), input_names=["u", "v"], **options)
        assert model.beta.tolist() == [1, 2]
    Phi = pd.DataFrame(A, ["s", "t"], ["s", "t"])
    E, H = labelled(beta, index="st"), labelled(beta, columns="st")
    model = ss.StateSpace(Phi=Phi, E=E, H=H, Q=labelled(Q), names=["a", "b"])
    assert [m.tolist() for m in (model.Phi, model.E, model.H, model.Q)] == [A, beta, beta, Q]


def test_labels_name_a_model_that_has_no_names_and_must_fit_one_that_has():
    Q = labelled([[4.0, 1], [1, 2]])
    assert ss.Varmax(covariance=Q).names == ("b", "a")
    assert ss.Varmax(covariance=pd.DataFrame(Q.to_numpy())).names is None
    with pytest.raises(fc.FinecastError, match="`covariance` lacks 'c'"):
        ss.Varmax(covariance=Q, names=["a", "c"])


def test_numbers_are_labels_too_and_one_set_of_labels_serves_a_square_matrix():
    codes = pd.RangeIndex(1, 3)
    model = ss.Varmax(covariance=pd.DataFrame(np.diag([1.0, 300]), codes, codes), names=[2, 1])
    assert model.covariance.diagonal().tolist() == [300, 1]
    headed = pd.DataFrame(np.diag([-0.5, -0.2]), columns=["b", "a"])
    model = ss.Varmax(ar=[np.eye(2), headed], names=["a", "b"])
    assert model.ar[1].tolist() == [[-0.2, 0], [0, -0.5]]


def test_simulated_inputs_are_matched_by_name():
    model = ss.Arima(beta=[1, 100], input_names=["u", "v"], sigma2=1e-20)
    path = model.simulate(2, inputs=pd.DataFrame({"v": [1, 0], "u": [0, 1]}), seed=1)
    assert_allclose(path.iloc[:, 0], [100, 1])


def test_a_covariance_is_named_in_either_order():
    model = ss.Varmax(covariance=np.eye(2), names=["a", "b"])
    for name in ("cov[a,b]", "cov[b,a]"):
        assert model.with_parameters({name: 0.5}).covariance.tolist() == [[1, 0.5], [0.5, 1]]
    z, form = model.simulate(60, seed=1), ss.Varmax.of_order(2, order=(0, 0, 0))
    first = ss.fit(form, z, starts=1)
    second = ss.fit(form, z[["b", "a"]], initial=first.model, starts=1)
    assert second.logl == pytest.approx(first.logl)
