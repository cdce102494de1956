"""Faults in the text that a small example shows."""

import numpy as np
from scipy.optimize import brentq

import finecast as fc
from finecast import statespace
from finecast.statespace import Arima
from finecast_replications.casals._models import CONVERSION, QUARTERS, TABLE_2, printed_model
from finecast_replications.harness import Run


def errata(run: Run) -> None:
    """Every erratum outside the tables, and a limit of Theorem 2 that is not one."""
    _complex_modes(run)
    _moving_average_roots(run)
    _feedback(run)
    _number_of_states(run)
    _lost_sign(run)


def _complex_modes(run: Run) -> None:
    lost = statespace.observability(TABLE_2[1], ratio=QUARTERS).cases[1]
    modes = TABLE_2[1].minimal().modes
    real = int(np.sum((np.abs(modes.imag) < 1e-9) & (np.abs(modes - 1) > 1e-9)))
    run.erratum(
        "Definition 1",
        f"It admits only real eigenvectors. Model 1 loses {lost} modes, of which {real} is real: "
        "the definition and Theorem 1 need the complex ones too.",
        demonstrated=real < lost,
    )


def _moving_average_roots(run: Run) -> None:
    ma = statespace.aggregate(TABLE_2[5], ratio=QUARTERS).varmax().ma.ravel()
    roots = np.sort(np.abs(np.roots(ma)))
    run.erratum(
        "Remark 3 of section 3.3",
        f"It cites model 5 for an MA root close to unity. The first coefficient is {ma[1]:.3f}, "
        f"but the inverse roots are {roots[0]:.3f} and {roots[1]:.3f}: the larger is the quarterly "
        "model's own seasonal one.",
        demonstrated=np.isclose(roots[1], -TABLE_2[5].parameters["seasonal_ma1"]),
    )


def _feedback(run: Run) -> None:
    models = TABLE_2[8], statespace.aggregate(TABLE_2[8], ratio=QUARTERS)
    responses = np.abs(np.concatenate([model.impulse_responses() for model in models])).max(axis=0)
    run.erratum(
        "Remark 5 of section 3.3",
        "It counts model 8 among those with feedback, but the causality runs one way at both "
        f"frequencies. The responses of z1 to z2's shock reach {responses[0, 1]:.2f}, and those of "
        f"z2 to z1's shock {responses[1, 0]:.2f}. This concerns the example, not the remark's "
        "conclusion.",
        demonstrated=responses[1, 0] < 1e-9 < responses[0, 1],
    )


def _number_of_states(run: Run) -> None:
    annual = statespace.aggregate(
        printed_model(run.published), ratio=QUARTERS, conversion=CONVERSION
    )
    form = annual.varmax()
    p, q = len(form.ar) - 1 + max(form.d), len(form.ma) - 1
    run.erratum(
        "Step 3.2 of section 4.2",
        "It says that a minimal model has max(p, q) states. That holds for one series; in general "
        f"the number is the sum of the Kronecker indices. Model (5.4) has p = {p}, q = {q} and "
        f"{annual.states} states. Section 5.1 counts them correctly.",
        demonstrated=annual.states != max(p, q),
    )


def _lost_sign(run: Run) -> None:
    negative = fc.aggregate_arima(ar=[1, 0.8], ratio=QUARTERS)

    def positive(theta: float, sigma2: float = 1.0) -> Arima:
        return fc.aggregate_arima(ar=[1, -0.8], ma=[1, theta], sigma2=sigma2, ratio=QUARTERS)

    theta = brentq(lambda theta: positive(theta).ma[1] - negative.ma[1], -0.99, -0.81)
    sigma2 = negative.sigma2 / positive(theta).sigma2
    twin = positive(theta, sigma2)
    run.finding(
        "Even where no mode is lost, the annual process does not fix the quarterly one.",
        "Theorem 2 stands: it goes from the quarterly model to the annual one, and Appendix C "
        "compares their matrices, not their processes. But (1 + 0.8B) z = a with "
        f"variance 1 and (1 − 0.8B) z = (1 − {-theta:.4f}B) a with variance {sigma2:.4f} both sum "
        f"to {negative.equations().splitlines()[0]} with variance {negative.sigma2:.4f}.",
        holds=np.allclose(twin.parameters, negative.parameters, atol=1e-8),
    )
