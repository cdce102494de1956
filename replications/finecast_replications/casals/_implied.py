"""Eq. (5.4): the annual model that the printed eq. (5.3) implies."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.optimize import approx_fprime, lsq_linear

from finecast import statespace
from finecast.statespace import Varmax
from finecast_replications.casals._models import (
    CONVERSION,
    QUARTERLY_FORM,
    QUARTERS,
    RESTORATION,
    coefficient,
    parameter,
    printed_parameters,
)
from finecast_replications.harness import Run

Array = NDArray[np.float64]


def annual_model(quarterly: Varmax) -> Varmax:
    """The model of annual value added and the indicator's annual mean."""
    return statespace.aggregate(quarterly, ratio=QUARTERS, conversion=CONVERSION).varmax()


def implied(run: Run) -> None:
    """Judge eq. (5.4) within what the rounding of eq. (5.3) allows."""
    inputs, outputs = (printed_parameters(run.published, name) for name in ("5.3", "5.4"))
    names = [parameter(row["item"]) for row in inputs]
    centre, rounding = np.array([(row.value, row.rounding) for row in inputs]).T
    printed, precision = np.array([(row.value, row.rounding) for row in outputs]).T

    def quarterly(shift: Array) -> Varmax:
        """Eq. (5.3), with each figure moved by `shift` times its rounding."""
        return QUARTERLY_FORM.with_parameters(pd.Series(centre + shift * rounding, names))

    def figures(shift: Array) -> Array:
        model = annual_model(quarterly(shift))
        return np.array([coefficient(model, row["item"]) for row in outputs])

    def slopes(shift: Array) -> Array:
        return np.asarray(approx_fprime(shift, figures, 1e-3))

    shift = np.zeros(len(inputs))
    ours, signs = figures(shift), np.sign(slopes(shift))
    for i, row in enumerate(outputs):
        # The corner of the rounding box that moves this figure towards the printed one.
        corner = signs[i] * np.sign(printed[i] - ours[i])
        restored = row["item"] == "ma1_22" and RESTORATION
        run.cell(row, ours[i], tolerance=abs(figures(corner)[i] - ours[i]), calibrated=restored)

    # Each cell may use another corner, so ask also for one set of inputs that gives them all.
    gaps = printed - ours
    for _ in range(20):  # Gauss-Newton steps within the box.
        if (np.abs(gaps) < precision).all():
            break
        jacobian = slopes(shift)
        shift = lsq_linear(jacobian, gaps + jacobian @ shift, bounds=(-1, 1), method="bvls").x
        gaps = printed - figures(shift)
    found = quarterly(shift).equations(digits=5).replace("\n", "; ")
    run.claim(
        "Model (5.4) is the annual representation of model (5.3).",
        (np.abs(gaps) < precision).all(),
        f"The printed (5.3) gives the {len(outputs)} figures of (5.4) to within "
        f"{np.abs(ours - printed).max():.3f}. One model that rounds to (5.3), found by "
        f"search, gives them all to within {np.abs(gaps).max():.4f}: {found}.",
        where="section 5.4",
        basis="printed",
        cause="paper",
    )
