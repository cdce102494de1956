"""Faults that the paper's own formulas and tables show, without any data."""

import numpy as np
import pandas as pd

from finecast.regional import conditional_normal
from finecast_replications.harness import Run
from finecast_replications.longford._data import printed_errors


def check_formulas(run: Run) -> None:
    """Hold eqs. (1) and (2) against the joint normal law of section 2.1, for a random example."""
    rng, units, v = run.rng("formulas"), 6, 0.3
    sigma = np.cov(rng.normal(size=(3, 3)) @ rng.normal(size=(3, 20)))
    sigma_x, sigma_xy, variance_y = sigma[:2, :2], sigma[:2, 2], sigma[2, 2]
    w, identity = rng.dirichlet(np.ones(units)), np.eye(units)
    edge = np.kron(w, sigma_xy)[:, None]
    var_z = np.block([[np.kron(identity, sigma_x), edge], [edge.T, variance_y * w @ w + v]])
    cov_yz = np.c_[np.kron(identity, sigma_xy), variance_y * w]
    exact = variance_y * identity - cov_yz @ np.linalg.solve(var_z, cov_yz.T)

    fit = conditional_normal(
        pd.DataFrame(np.zeros((units, 2))),
        0.0,
        pd.Series(w),
        mean=np.zeros(3),
        covariance=sigma,
        total_variance=v,
    )
    beta = fit.coefficients.to_numpy()[1:]
    d = fit.totals["residual_sd"].iloc[0] ** 2 * w @ w + v
    as_printed = variance_y * (identity - variance_y / d * np.outer(w, w))
    ours, theirs = _miss(fit.covariance().to_numpy(), exact), _miss(as_printed, exact)
    run.erratum(
        "Equation (2)",
        "It has the variance of y in the four places where the residual variance belongs; "
        "equation (3) is right. In a random example the printed covariance matrix misses direct "
        f"conditioning by {theirs:.0%}, and the corrected one by {ours:.0e}.",
        demonstrated=ours < 1e-9 < 1e-3 < theirs,
    )

    spread = np.kron(w, beta)[:, None]
    corner = d * np.kron(identity, np.linalg.inv(sigma_x)) + spread @ spread.T
    inverse = np.block([[corner, -spread], [-spread.T, 1]]) / d
    miss = _miss(inverse @ var_z, np.eye(len(var_z)))
    run.erratum(
        "Equation (1)",
        "The product of four matrices in its top-left block does not conform; it should be ββ′. "
        f"So corrected, it inverts var(z) to {miss:.0e}.",
        demonstrated=miss < 1e-9,
    )


def _miss(matrix: np.ndarray, exact: np.ndarray) -> float:
    return float(np.abs(matrix - exact).max() / np.abs(exact).max())


def check_text(run: Run) -> None:
    """Hold the text against Tables 1 and 2."""
    years = printed_errors(run.published, "1").index
    stated = run.published.one(row="roll-back years")
    run.erratum(
        "The years of the back-test",
        f"Section 2.2 rolls back {stated.text} years and section 3.1 speaks of 1996-2008. Table 1 "
        f"has the {len(years)} years {years[0]}-{years[-1]}: the method needs two years "
        "before.",
        demonstrated=len(years) != stated.value,
    )
    table = printed_errors(run.published, "2")
    lost = list(table.index[table["Method 22"] > table["Method 21"]])
    run.erratum(
        "The years in which Method 22 loses",
        f"Section 3.2 names 2001 and 2002. In Table 2 it loses to Method 21 in "
        f"{', '.join(map(str, lost))}.",
        demonstrated=lost != [2001, 2002],
    )


def formulas_and_text(run: Run) -> None:
    """Every erratum that needs no data."""
    check_formulas(run)
    check_text(run)
