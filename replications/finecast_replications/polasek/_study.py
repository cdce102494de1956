"""The parts of the study, the layout of the printed table, the errata and our choices."""

from finecast_replications.harness import Layout, Part, Printed, Study, StudyResult
from finecast_replications.polasek._data import FILES
from finecast_replications.polasek._errata import check_formulas
from finecast_replications.polasek._montecarlo import monte_carlo
from finecast_replications.polasek._printed import check_table
from finecast_replications.polasek._spain import rerun

#: The chains forget rounding errors, but the mean of ratios magnifies those of a level near zero.
SAMPLER_TOLERANCE = 1e-4


def _in_table_1(printed: Printed) -> bool:
    return printed.table == "1"


def _headline(result: StudyResult) -> str:
    ours, baseline = (result.numbers[f"{name} RMSE"] for name in ("Bayesian spatial", "baseline"))
    return (
        "The paper prints no data, so no figure can be recomputed, and its one table is impossible "
        "as labelled. With corrected formulas, later data and our own weights, its Bayesian "
        f"spatial method (RMSE {ours:.4f}) only matches giving each province its region's growth "
        f"({baseline:.4f})."
    )


STUDY = Study(
    "finecast_replications.polasek",
    authors="Polasek (2013)",
    title="Spatial Chow-Lin models for completing growth rates in cross-sections",
    citation="Polasek, W. (2013). Spatial Chow-Lin models for completing growth rates in "
    "cross-sections. Economics Series 295, Institute for Advanced Studies, Vienna.",
    summary="The paper estimates the GDP growth of Spain's 52 provinces from that of its 18 "
    "regions, by splitting changes and levels in a system with spatial lags. Its data, weights "
    "and priors are not printed; it offers the data on request, and we do not have them. Many of "
    "its formulas are misprinted. Its one table is rerun with corrected formulas on a later "
    "release, beside a baseline that it lacks, and a Monte Carlo study of ours tests its claims "
    "where the truth is known.",
    headline=_headline,
    parts=[
        Part("table-1", check_table),
        Part(
            "spain",
            rerun,
            needs=FILES,
            covers=_in_table_1,
            stand_in="52 simulated provinces in 18 regions, with invented GDP, jobs and places",
            rtol=SAMPLER_TOLERANCE,
        ),
        Part("formulas", check_formulas, rtol=SAMPLER_TOLERANCE),
        Part("monte-carlo", monte_carlo, spreads=True, rtol=SAMPLER_TOLERANCE),
    ],
    layouts=[
        Layout(
            "1",
            "Table 1. Accuracy of the provinces' growth rates",
            rows=["group", "row"],
            columns=["column"],
            note="The table is impossible as labelled, and we infer that it scores one year's "
            "growth with the headings MAE and MAPE exchanged. So ours is for 2003-04, with our "
            "MAPE under “MAE” and our MAE under “MAPE”. The literal figure is for 2000-04, under "
            "the printed heading. The baseline is in our own table below.",
        )
    ],
    errata={
        "Sections 1 and 2.1": "Variables that add up are called intensive. They are extensive.",
        "Section 2.3": "The right inverse of C is Q, not G.",
        "Equations (8), (12)-(13), (15), (18) and (25)": "The regressors are block diagonal, not "
        "stacked. One equation's totals have the covariance D alone. The provinces' errors have "
        "Σ ⊗ I, and their sums Σ ⊗ D.",
        "After equations (22) and (28)": "Ω is not a Kronecker product of the two equations' "
        "terms, and its diagonal blocks are multiplied by the variances, not divided.",
        "Equations (27), (36) and (43)": "The regressors and errors are multiplied by R⁻¹. The "
        "print has R, or nothing.",
        "Equations (30) and (32)": "GLS needs CR⁻¹X and CΩC′, not CX and Ω.",
        "Equations (37) and (52)": "The matrix ΩC′ is not symmetric, so its lower left block "
        "cannot be left out.",
        "Procedure 1": "Step 1 fits a SAR model to provinces that are not observed; ρ must come "
        "from the likelihood of the totals. Step 4 needs the spatial forecast (35), not (19).",
        "Equations (39) and (41)": "The likelihood is that of the totals, with covariance CΩC′. "
        "The precision of β has a stray factor, and its data term twice.",
        "Equations (44)-(45)": "They use the provinces' unobserved values, or N residuals with n "
        "degrees of freedom. Σ is inverse Wishart only given a draw of all provinces, so that "
        "draw must be a step of the sampler.",
        "Equation (50)": "A ratio of normal variables has no mean, so the average of the draws "
        "does not settle. The median does.",
        "Section 4.2": "The second step must condition on the totals. On the plain forecasts, the "
        "gain vanishes.",
        "Section 5": "“Figures 5 a) and b)” means Figure 1.",
        "Proof 2, equation (59) and after (63)": "The mean of β has H, not its inverse; the "
        "variance divides once, not twice; and the covariance is that of R⁻¹ε.",
        "Theorem 3": "The square of both ρ contains singular models, such as ρ₁ + ρ₂ = 1.",
    },
    choices={
        "Areas": "The islands are summed to the paper's three provinces, and Melilla joins Ceuta. "
        "That gives its 52 provinces, 18 regions and 7 lone provinces. Totals are our own sums.",
        "Growth": "The change over the level at the start, in current euros. The paper's ratio "
        "does not say which year's level it means.",
        "Period": "2003-04, chosen by looking at the printed MAE and MAPE, which are therefore "
        "marked as calibrated; and 2000-04, which the abstract names.",
        "Indicators": "Employment in 2004, the one indicator that the paper names. The change has "
        "new jobs as well. Both equations have an intercept.",
        "Spatial weights": "Inverse great-circle distances between the provinces' points. Joined "
        "islands lie at their mean point, weighted by employment.",
        "Sampler": "finecast's defaults: vague priors scaled to the data, 100 values of each ρ as "
        "in the paper's appendix, and four chains of 2,500 draws.",
        "Bayesian estimates": "The posterior median. “No gain” is the ratio of the posterior means "
        "of the plain forecasts.",
        "Our experiment": "A method beats another if its RMSE is lower beyond Monte Carlo error, "
        "and fails to if any gain is clearly below 1%. Its Bayesian forecasts are medians.",
        "Figures": "Drawn from the paper's captions.",
    },
    reference=["polasek"],
)
