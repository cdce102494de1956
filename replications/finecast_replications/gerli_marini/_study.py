"""The study: its parts, the layout of the paper's tables, and what the paper leaves open."""

from collections import Counter

from finecast_replications.gerli_marini._cases import SIMULATED_TABLES
from finecast_replications.gerli_marini._italy import application, needs_data, printed_dates
from finecast_replications.gerli_marini._italy_data import FILES, SUBSTITUTES
from finecast_replications.gerli_marini._montecarlo import general_estimator, monte_carlo
from finecast_replications.gerli_marini._rank import rank_experiment
from finecast_replications.harness import Layout, Part, Study, StudyResult

_LABELS = {
    "case": "Case {}",
    "series": "Region {}",
    "sd": "StD",
    "mean_rmse": "M(RMSE)",
    "sd_rmse": "StD (RMSE)",
    "mean_mae": "M(MAE)",
    "sd_mae": "StD (MAE)",
    "mean_rmse_over_sd": "M(RMSE)/StD, %",
    "mean_mae_over_sd": "M(MAE)/StD, %",
    "bias": "BIAS",
    "rmse": "RMSE",
}
_TURNS = {
    f"{kind}_{i}": f"{kind.capitalize()} {i}" for kind in ("peak", "trough") for i in (1, 2, 3)
}


def _simulated(table: str, title: str, note: str = "") -> Layout:
    return Layout(
        table,
        f"Table {table}. {title}",
        rows=["case", "statistic"],
        columns=["method", "series"],  # The differences come last, as in print.
        where={"method": ("DF", "GM", "DF-GM")},
        labels=_LABELS,
        note=note,
    )


def _headline(result: StudyResult) -> str:
    simulated = [cell for cell in result.cells if cell.printed.table in SIMULATED_TABLES]
    counts = Counter(cell.verdict for cell in simulated)
    off = counts["close"] + counts["differs"]
    return (
        f"Of {len(simulated):,} simulated figures {counts['exact'] + counts['consistent']:,} "
        "agree, but only after we fit unstated correlations, reread mislabelled rows and drop a "
        f"factor from the paper's consistent covariance. Another {counts['explained']} conflict "
        f"with its other figures, and {off} are off for no known cause. The Italian application "
        "needs the authors' data."
    )


STUDY = Study(
    "finecast_replications.gerli_marini",
    authors="Gerli and Marini (2006)",
    title="Spatial and temporal time series conversion",
    citation="Gerli, M. and G. Marini (2006). Spatial and Temporal Time Series Conversion: A "
    "Consistent Estimator of the Error Variance-Covariance Matrix. Journal of Business Cycle "
    "Measurement and Analysis, 2005/3, 373-405.",
    summary="Quarterly regional series must add up to their years and to the national quarters. "
    "The paper infers the covariance of the quarterly errors from the annual residuals (GM), and "
    "compares that with independent errors (DF). We rerun its seven Monte Carlo cases under a "
    "reconstructed design, its rank experiment, and its Italian application on substitute data.",
    headline=_headline,
    parts=[
        # The ARMA search moves in steps, so another CPU can end one draw a step away.
        Part("monte-carlo", monte_carlo, spreads=True, rtol=1e-4, atol=1e-5),
        Part("rank", rank_experiment),
        Part("printed-dates", printed_dates),
        Part(
            "italy",
            application,
            needs=FILES,
            covers=needs_data,
            stand_in="US real GDP in four parts, 1973-1991, from statsmodels",
            rtol=1e-4,
        ),
        Part("general", general_estimator, spreads=True, extended=True),
    ],
    layouts=[
        _simulated(
            "3",
            "Errors of the quarterly series",
            "M is the mean over the draws, and StD their standard deviation. In the StD rows, "
            "DF-GM is a margin in percent; see the errata.",
        ),
        _simulated("4", "Errors of the index component"),
        _simulated(
            "5",
            "Errors of the error component",
            "We infer from their fit that the printed MAE rows are mislabelled. Ours follow that "
            "reading, and both are shown below.",
        ),
        _simulated("6", "The estimates of β", "The DF-GM of a bias is |DF| − |GM|."),
        _simulated(
            "7",
            "The estimated variance of β",
            "Ours follow what the rows seem to hold, not their labels; both are shown below.",
        ),
        _simulated(
            "8",
            "GM's autoregressive coefficients",
            "RMSE is a standard deviation. In cases 5 and 6 the bias is against the diagonal of A, "
            "which is not what a fit to one series estimates.",
        ),
        Layout(
            "9",
            "Table 9. Turning points",
            rows=["series", "method"],
            columns=["statistic"],
            labels=_TURNS,
            note=f"{SUBSTITUTES} Ours is the turn of the same kind that lies nearest to the "
            "printed date for Italy. The routine finds more turns; all are listed below.",
        ),
        Layout(
            "sec7",
            "Section 7. Figures in the text",
            rows=["statistic", "series", "method"],
            labels={
                "a_quarterly": "Quarterly autoregressive coefficient",
                "lag_last_peak": "Lag of the last peak, in quarters",
                "annual_observations": "Years in the sample",
            },
        ),
        Layout(
            "H3",
            "Section 3. Random A that give full rank, percent",
            rows=["panel"],
            where={"statistic": "share_full_rank"},
            labels={"rank_C": "C", "rank_D": "D"},
        ),
    ],
    errata={
        "Equation 2.2": "H stacks the N rows of the total over the annual rows of each series. Its "
        "rank is N + (M − 1)n, not N + M(n − 1).",
        "Equations 3.11-3.13": "u₀ is the annual sum of each series, not the sum over the regions, "
        "and the covariance is that of ξ, not of ε.",
        "Equations 4.5 and 4.6": "In 4.5 the second factor is the error within the sample. In 4.6 "
        "the vector subtracted is the true β.",
        "Equations 5.2 and 5.3": "In 5.2 the moving-average term is lagged. 5.3 is the diagonal "
        "element of BΣ.",
        "Section 6": "The derivative shown is that of the fourth root, not of the fourth power.",
        "Footnote 14": "It lists neither Abruzzo nor Molise. We count both in the South.",
        "Table 9": "It lists DF's North-East phase of 1992-93, which the text says the routine "
        "misses, so it seems to mix automatic dates with visual ones.",
    },
    choices={
        "Correlations": "The paper prints none for the innovations. Ours (r12, r13, r14, r23, r24, "
        "r34 = 0.7, 0.4, 0.7, 0.6, 0.4, 0.6) are calibrated on the DF rows of cases 1-4. The "
        "literal reading sets them to zero, takes eq. (5.9) as printed and each row as labelled, "
        "and keeps every other choice.",
        "Data": "All regions share the four components of the index. β is 1 and no intercept is "
        "fitted. Series are scaled by their stationary standard deviations. The DF rows of cases "
        "1-4 decided these.",
        "Start": "The simulated processes start from zero, with no burn-in. This shows only in "
        "case 7, on which it was chosen: with a stationary start, DF's mean errors for region 1 "
        "are 5% above print.",
        "ARMA fit": "The annual least-squares residuals are centred. The exact likelihood, with a "
        "free moving average, is searched locally from (0.5, 0), with the annual coefficient "
        "between 0.05 and 0.99. Chosen on GM's cases 1 and 7 of Tables 3, 6 and 8.",
        "Σ": "Eq. (5.9) without its factor I − A⁴ ⊗ A⁴. It was chosen among about twenty variants "
        "by comparison with GM's cells, so all of them count as calibrated. In the few draws where "
        "it is indefinite, it takes the correlations of the annual residuals.",
        "Cases 5 and 6": "A few margins of case 5, and GM's precision on β in case 6, remain off. "
        "Seventeen more variants did not mend them, and none was adopted: A transposed; two other "
        "scales of the shocks; those scales, or the correlations, refitted; five other formulas "
        "for Σ; and seven other rules for draws whose Σ is indefinite or nearly so.",
        "Turning points": "The paper gives no settings. We use the usual quarterly rules.",
    },
    reference=["gerli-marini"],
)
