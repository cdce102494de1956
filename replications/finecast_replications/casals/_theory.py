"""The propositions of sections 2 and 3, tested on examples."""

import numpy as np
import pandas as pd

import finecast as fc
from finecast import statespace
from finecast.statespace import Arima, Model, StateSpace, Varmax
from finecast_replications.casals._autocovariances import autocovariance_gap
from finecast_replications.casals._models import (
    CONVERSION,
    IND,
    QUARTERS,
    RATIOS,
    TABLE_2,
    VAI,
    printed_model,
)
from finecast_replications.harness import Run

RULES = ("sum", "average", "first", "last")
ROUNDING = 1e-8


def theory(run: Run) -> None:
    """Every claim that needs no data."""
    _check_stacking(run)
    _check_autocovariances(run)
    _check_roots(run)
    _check_forecast_variances(run)
    _check_detectability(run)
    _check_chow_lin(run)


def claim_in_theory(
    run: Run, claim: str, holds: bool | np.bool_, evidence: str, where: str
) -> None:
    """Report a general statement. Examples can refute it, and cannot prove it."""
    run.claim(claim, holds, evidence, where=where, basis="theory", cause="paper")


def _random_varma(rng: np.random.Generator, d: int) -> Varmax:
    ar, ma, root = rng.normal(size=(3, 2, 2))
    ar *= rng.uniform(0.6, 0.8) / np.abs(np.linalg.eigvals(ar)).max()
    covariance = root @ root.T + np.eye(2)
    return Varmax(ar=[np.eye(2), ar], ma=[np.eye(2), ma / 2], d=d, covariance=covariance)


def _gap(one: Model, other: Model) -> float:
    """The relative distance of two processes, by their impulse responses and covariances."""
    pairs = (
        (one.impulse_responses(), other.impulse_responses()),
        (one.innovations().Q, other.innovations().Q),
    )
    return max(float(np.abs(a - b).max() / np.abs(a).max()) for a, b in pairs)


def _path(model: StateSpace, shocks: np.ndarray) -> np.ndarray:
    """Eqs. (2.1)-(2.2) from a state of ones, with a row of shocks for each step."""
    state, path = np.ones(model.states), []
    for shock in shocks:
        path.append(model.H @ state + model.C @ shock)
        state = model.Phi @ state + model.E @ shock
    return np.ravel(path)


def _check_stacking(run: Run) -> None:
    model, years = printed_model(run.published), 10
    shocks = run.rng("stacking").normal(size=(years * QUARTERS, 2))
    path = _path(model.state_space(), shocks)
    stacked = _path(statespace.stack(model, ratio=QUARTERS), shocks.reshape(years, -1))
    paths = np.abs(stacked - path).max() / np.abs(path).max()

    # J* of eq. (2.13) keeps the annual sum and adds up the four quarters of the other series.
    finish = np.array([[1, 0, 0, 0, 0], [0, 1, 1, 1, 1]])
    partial = statespace.aggregate(model, ratio=QUARTERS, conversion=["sum", None])
    finished = StateSpace(Phi=partial.Phi, E=partial.E, Q=partial.Q, H=finish @ partial.H, C=finish)
    models = _gap(statespace.aggregate(model, ratio=QUARTERS), finished)
    claim_in_theory(
        run,
        "The stacked model is the quarterly one (Proposition 1), and partly aggregated data "
        "aggregate further to the annual model (Proposition 2).",
        max(paths, models) < ROUNDING,
        f"For model (5.3), {years} years from the same shocks agree to {paths:.0e}. The annual "
        f"models reached by the two routes agree to {models:.0e}.",
        "sections 2.1 and 2.3",
    )


def _check_autocovariances(run: Run) -> None:
    rng, moments, steps = run.rng("autocovariances"), [], []
    for d in (0, 1, 2):
        for rule in RULES:
            fine = _random_varma(rng, d)
            coarse = statespace.aggregate(fine, ratio=QUARTERS, conversion=rule)
            moments.append(autocovariance_gap(fine, coarse, QUARTERS, [rule] * 2, differences=d))
            quarterly = statespace.aggregate(fine, ratio=3, conversion=rule)
            twice = statespace.aggregate(quarterly, ratio=QUARTERS, conversion=rule)
            steps.append(_gap(statespace.aggregate(fine, ratio=12, conversion=rule), twice))
    claim_in_theory(
        run,
        "The algorithm gives the model of the aggregated process, for any conversion and ratio.",
        max(*moments, *steps) < 1e-6,
        f"In {len(moments)} random VARIMA(1, d, 1) models, with d up to 2 and each of sum, "
        f"average, first and last, the autocovariances agree to {max(moments):.0e}. Aggregating by "
        f"3 and then by 4 agrees with aggregating by 12 to {max(steps):.0e}.",
        "section 3.3",
    )


def _roots_at_one(modes: np.ndarray) -> int:
    return int((np.abs(modes - 1) < 1e-4).sum())  # A repeated root is found to a few digits only.


def _check_roots(run: Run) -> None:
    strays, fine_roots, coarse_roots = [], [], []
    for number, model in TABLE_2.items():
        fine, coarse = (
            model.minimal().modes,
            statespace.aggregate(model, ratio=RATIOS[number]).modes,
        )
        strays.append(np.abs(coarse[:, None] - fine ** RATIOS[number]).min(axis=1).max())
        fine_roots.append(_roots_at_one(fine))
        coarse_roots.append(_roots_at_one(coarse))
    responses = statespace.aggregate(TABLE_2[11], ratio=QUARTERS).impulse_responses()
    memory = np.abs(np.array([-0.5, 1]) @ responses[1:]).max()
    claim_in_theory(
        run,
        "Annual roots are powers of the quarterly ones, and flows keep their unit roots and their "
        "cointegration.",
        max(strays) < 1e-4 and fine_roots == coarse_roots and memory < ROUNDING,
        f"In all eleven models every low-frequency root is within {max(strays):.0e} of such a "
        f"power. They have {', '.join(map(str, fine_roots))} roots at one before aggregation and "
        f"{', '.join(map(str, coarse_roots))} after. In model 11, annual z2 − 0.5 z1 is white "
        f"noise to {memory:.0e}.",
        "sections 3.1 and 3.3",
    )


def _check_forecast_variances(run: Run) -> None:
    spain = printed_model(run.published)
    tables = {
        "(5.3)": statespace.forecast_variances(
            spain, ratio=QUARTERS, conversion=CONVERSION, indicators=IND, horizon=3
        ),
        **{
            str(n): statespace.forecast_variances(
                TABLE_2[n], ratio=QUARTERS, indicators="z2" if n > 7 else (), horizon=3
            )
            for n in (1, 3, 8, 9)
        },
    }
    first = pd.DataFrame({name: table.loc[1].iloc[:, 0] for name, table in tables.items()}).T
    first = first[["fine", "partial", "coarse"]]
    ordered = all(
        (table.groupby("horizon").diff().dropna() > -ROUNDING).all(axis=None)
        for table in tables.values()
    )
    loss = first["coarse"] / first["fine"] - 1
    claim_in_theory(
        run,
        "Quarterly data forecast the annual figures at least as well as annual data do "
        "(Proposition 3), and a purely seasonal process loses nothing.",
        ordered and loss[["1", "3"]].abs().max() < ROUNDING,
        "The error variances of every series are ordered so, one to three years ahead, in five "
        f"models. With annual data alone, that of value added under (5.3) is {loss['(5.3)']:.0%} "
        f"higher. Models 1 and 3 lose {abs(loss['1']):.0%} and {abs(loss['3']):.0%}."
        if ordered
        else "Some error variance falls when information is taken away.",
        "section 2.4",
    )
    run.table(
        "Proposition 3: error variance of the first series' total, one year ahead",
        first.set_axis(
            ["All quarterly", "Second series quarterly", "All annual"], axis=1
        ).rename_axis("Model"),
        digits=3,
        golden=True,
    )
    within = statespace.nowcast_variances(
        spain, ratio=QUARTERS, indicators=IND, conversion=CONVERSION
    )[VAI]
    run.golden(within.add_prefix("variance after quarter "))
    run.finding(
        "The variance of the annual forecast falls with each new quarter of the indicator.",
        "Under the printed (5.3), the error variance of annual value added is "
        f"{', '.join(f'{v:.3f}' for v in within)} after 0 to 4 quarters.",
        holds=(np.diff(within) < 0).all(),
    )


def _largest_error(model: Model) -> float:
    """The largest standard error of a quarter given 22 totals; infinite if smoothing is refused."""
    totals = pd.Series(np.sin(np.arange(22)), pd.period_range("1980", periods=22, freq="Y"))
    try:
        return float(statespace.smooth(model, totals, to="quarterly").values_se.to_numpy().max())
    except fc.FinecastError as error:
        if "not detectable" not in str(error):
            raise
        return np.inf


def _check_detectability(run: Run) -> None:
    roots = (0.9, 0.99, 0.999, 0.9999)
    nearing = [_largest_error(Arima(seasonal_ar=[1, -root], period=QUARTERS)) for root in roots]
    seasonal, hidden = _largest_error(TABLE_2[1]), _largest_error(TABLE_2[2])
    claim_in_theory(
        run,
        "Smoothed quarters have finite variances only if the model is detectable (Proposition 4).",
        np.isinf(seasonal) and np.isfinite(hidden) and (np.diff(np.log(nearing)) > 1).all(),
        f"Model 2 hides a stationary mode, and its standard errors are at most {hidden:.2f}. For "
        f"(1 − φB⁴) z = a with φ = {', '.join(map(str, roots))} they reach "
        f"{', '.join(f'{se:.1f}' for se in nearing)}. At φ = 1, which is model 1, smoothing is "
        f"{'refused' if np.isinf(seasonal) else 'not refused'}.",
        "section 3.2",
    )


def _check_chow_lin(run: Run) -> None:
    summed, averaged = (
        statespace.aggregate(TABLE_2[6], ratio=QUARTERS, input_conversion=rule).varmax()
        for rule in ("sum", "average")
    )
    orders = len(summed.ar) - 1, len(summed.ma) - 1
    claim_in_theory(
        run,
        "Chow-Lin with AR(1) errors implies a static annual regression with ARMA(1,1) errors.",
        orders == (1, 1)
        and np.allclose(summed.exog, 0)
        and np.allclose(averaged.beta, QUARTERS * summed.beta),
        f"Model 6 sums to {summed.equations().splitlines()[0]}. With the indicator averaged, the "
        f"slope is {averaged.beta.item():.3f}.",
        "section 3.3",
    )
