"""Faults of the paper's formulas, and its general claims, shown on simulated provinces."""

from typing import Any

import numpy as np
import pandas as pd

import finecast as fc
from finecast.errors import collected_warnings
from finecast.spatial import Prior, rho_range, sar_bayes
from finecast_replications.harness import Run
from finecast_replications.polasek._data import SPANISH_REGIONS
from finecast_replications.polasek._design import ProvinceDesign
from finecast_replications.polasek._methods import Model, Sample

DESIGN = ProvinceDesign()
_IN_THEORY = {"where": "section 2.3", "basis": "theory", "cause": "paper"}


def check_formulas(run: Run) -> None:
    """Every erratum and claim that needs no data."""
    sample = DESIGN.sample(run.rng("formulas"))
    _residual_covariance(run)
    _positive_determinant(run, sample)
    _covariance_blocks(run, sample)
    _harmonic_mean(run, sample)
    _missing_determinant(run)
    _properties(run)


def _residual_covariance(run: Run) -> None:
    design = DESIGN.replace(regions=SPANISH_REGIONS * 20, rho=(0, 0))
    fit: Any = design.sample(run.rng("large country")).fit(Model())
    truth = design.covariance.diagonal()
    theirs, ours = (np.mean(np.diag(S) / truth) for S in (fit.residuals.cov(), fit.covariance))
    run.erratum(
        "Equation (11)",
        "It takes the covariance of the regions' residuals for that of the provinces' errors, but "
        f"a region sums {np.mean(SPANISH_REGIONS):.1f} errors on average. With "
        f"{len(fit.residuals)} simulated regions its variances are {theirs:.2f} times the true "
        f"ones; weighted by the regions' sizes, {ours:.2f} times.",
        demonstrated=abs(ours - 1) < 0.3 and theirs > 2,
    )


def _positive_determinant(run: Run, sample: Sample) -> None:
    W, beyond = sample.spatial_weights.to_numpy(), np.linspace(1.01, 2, 100)
    passed = [rho for rho in beyond if np.linalg.det(np.eye(len(W)) - rho * W) > 0]
    lowest, highest = rho_range(sample.spatial_weights)
    run.erratum(
        "Condition (23)",
        "A positive determinant does not make ρ admissible. For one simulated map the range is "
        f"{lowest:.2f} to {highest:.0f}, yet {len(passed)} of 100 values between 1 and 2 pass. "
        "The paper's eigenvalue bounds, given just before, are right.",
        demonstrated=len(passed) > 0,
    )


def _covariance_blocks(run: Run, sample: Sample) -> None:
    W, Sigma, count = sample.spatial_weights.to_numpy(), DESIGN.covariance, 20_000
    R = [np.eye(len(W)) - rho * W for rho in DESIGN.rho]
    errors = run.rng("errors").standard_normal((len(W), count, 2)) @ np.linalg.cholesky(Sigma).T
    simulated = np.cov(np.vstack([np.linalg.solve(R[i], errors[..., i]) for i in range(2)]))

    def miss(scale: np.ndarray, transposed: bool) -> float:
        blocks = [
            [
                scale[i, k] * np.linalg.inv(R[k].T @ R[i] if transposed else R[i].T @ R[k])
                for k in (0, 1)
            ]
            for i in (0, 1)
        ]
        return float(np.linalg.norm(np.block(blocks) - simulated) / np.linalg.norm(simulated))

    theirs, halfway, ours = miss(np.linalg.inv(Sigma), False), miss(Sigma, False), miss(Sigma, True)
    run.erratum(
        "Equations (29), (49) and (52)",
        "The blocks of Ω take their factors from Σ, not from its inverse, and are (Rₖ′Rᵢ)⁻¹, not "
        f"(Rᵢ′Rₖ)⁻¹. The printed matrix misses the covariance of {count:,} simulated countries by "
        f"{theirs:.0%}. With the right factors it misses by {halfway:.1%}, and with the right "
        f"order too by {ours:.1%}, which is sampling error.",
        demonstrated=ours < min(halfway, 0.1) and theirs > 0.5,
    )


def _harmonic_mean(run: Run, sample: Sample) -> None:
    table = {}
    for sd in (1e3, 1e5):
        fit = sar_bayes(
            sample.after,
            sample.indicators,
            spatial_weights=sample.spatial_weights,
            prior=Prior(sd=sd),
            draws=run.size(2500, quick=250, what="posterior draws a chain"),
            burn_in=50,
            seed=run.seed,
            progress=False,
        )
        table[sd] = marginal_likelihoods(fit)
    narrow, wide = (pd.Series(row) for row in table.values())
    drop, expected = narrow - wide, 2 * np.log(100)
    run.erratum(
        "Equation (55)",
        "The likelihood is the product of its terms, not their sum, and the harmonic mean fails "
        "even so. Making two flat priors 100 times as wide must lower the log marginal likelihood "
        f"by {expected:.2f}. Chib's estimate falls by {drop['Chib']:.2f}, the harmonic mean by "
        f"{drop['Harmonic']:.2f} and the trimmed one by {drop['Trimmed']:.2f}.",
        demonstrated=abs(drop["Chib"] - expected) < 0.1 and drop.drop("Chib").max() < expected / 2,
    )


def marginal_likelihoods(fit: Any) -> dict[str, float]:
    """A sampler's log marginal likelihood by each method."""
    methods = {"Chib": "chib", "Harmonic": "harmonic", "Trimmed": "trimmed-harmonic"}
    with collected_warnings():  # Of the harmonic mean, whose faults are what we are showing.
        return {name: fit.log_marginal_likelihood(method=key) for name, key in methods.items()}


def _lag_draw(rng: np.random.Generator) -> dict[str, float]:
    """The posterior mean of ρ with and without the determinant, for an observed level."""
    sample = DESIGN.replace(regions=SPANISH_REGIONS * 4, size_spread=0.01).sample(rng)
    y, W = sample.after, sample.spatial_weights
    schedule = {"draws": 400, "chains": 1, "burn_in": 20, "seed": int(rng.integers(2**32))}
    options: dict[str, Any] = {"spatial_weights": W, "progress": False, **schedule}
    # Under flat priors, the normal conditional (59) centres ρ on its least-squares estimate.
    regressors = np.column_stack([W @ y, np.ones(len(y)), sample.indicators])
    return {
        "printed": np.linalg.lstsq(regressors, y, rcond=None)[0][0],
        "corrected": sar_bayes(y, sample.indicators, **options).rho[1],
    }


def _missing_determinant(run: Run) -> None:
    draws = run.size(30, quick=5, what="samples for the determinant")
    simulation = run.simulate(_lag_draw, draws, name="The determinant")
    theirs, ours = simulation.estimate("printed"), simulation.estimate("corrected")
    gap = simulation.column("printed") - simulation.column("corrected")
    run.erratum(
        "Equations (46)-(47), (59) and (67)-(69)",
        "They leave out the determinant of I − ρW, so the conditional of ρ is not normal and the "
        f"chain has another posterior. In {draws} samples of {4 * sum(SPANISH_REGIONS)} "
        f"provinces with ρ = {DESIGN.rho[1]}, the posterior mean averages {theirs.value:.2f} as "
        f"printed and {ours.value:.2f} with the determinant.",
        demonstrated=gap.mean() > 4 * gap.std() / np.sqrt(len(gap)),
    )
    run.golden({"rho without the determinant": theirs.value, "rho with it": ours.value})


def _property_draw(rng: np.random.Generator) -> dict[str, float]:
    """The plain forecasts beside those with the gain, at the true ρ of the level."""
    sample = DESIGN.sample(rng)
    totals = sample.totals[1]
    fit = fc.spatial_chow_lin(
        totals,
        sample.indicators,
        sample.groups,
        spatial_weights=sample.spatial_weights,
        rho=DESIGN.rho[1],
    )
    plain = totals - fit.residuals
    return {"mean gain": fit.gain.mean(), "larger": float(totals @ totals > plain @ plain)}


def _properties(run: Run) -> None:
    draws = run.size(100, quick=20, what="samples")
    simulation = run.simulate(_property_draw, draws, name="Properties of the forecasts")
    gap, larger = simulation.estimate("mean gain", "rms").value, simulation.column("larger")
    run.claim(
        "On average, the Chow-Lin forecasts and the plain forecasts are equal.",
        gap < 1e-8,
        "It is true in expectation, but the paper averages over the regions of one sample. Then it "
        "needs residuals that sum to zero, as with an intercept, no lag and equal "
        f"variances. At ρ = {DESIGN.rho[1]} the means differ by {gap:.3f} (root mean square over "
        f"{draws} samples, for errors with a standard deviation of {DESIGN.sd[1]:g}).",
        **_IN_THEORY,
    )
    run.claim(
        "The aggregated Chow-Lin forecasts have a larger variance than the plain ones.",
        larger.all(),
        f"Their sum of squares, which the paper means, is larger in {larger.sum():.0f} of {draws} "
        "samples. The claim is true in the norm of the inverse covariance of the totals, which is "
        "not the one printed.",
        **_IN_THEORY,
    )
