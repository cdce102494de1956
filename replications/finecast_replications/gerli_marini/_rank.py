"""Section 3: the rank of C and D for random A, which supports hypothesis H3."""

import numpy as np
import pandas as pd

from finecast.multivariate import moment_maps
from finecast_replications.harness import Run

DIMENSIONS = (2, 3, 4, 5, 6)
_BATCH = 500


def rank_experiment(run: Run) -> None:
    """Draw each element of A from U(−1, 1), and count the maps of full numerical rank."""
    full = int(run.published.number(table="H3", panel="rank_C", statistic="draws_per_dimension"))
    draws = run.size(full, quick=100, what="matrices per dimension")
    rows = {}
    for M in DIMENSIONS:
        A = run.rng(f"H3, dimension {M}").uniform(-1, 1, (draws, M, M))
        batches = np.array_split(A, -(-draws // _BATCH))
        # The smallest singular value over the largest: (2, draws), for C and D.
        ratios = np.hstack([1 / np.linalg.cond(np.array(moment_maps(batch))) for batch in batches])
        full_rank = ratios > M * M * np.finfo(float).eps  # The rule of numpy's matrix_rank.
        rows[M] = [*(100 * full_rank.mean(axis=1)), *ratios.min(axis=1)]
    columns = pd.MultiIndex.from_product(
        [["Full rank, percent", "Least σ_min / σ_max"], ["C", "D"]]
    )
    table = pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("Series")
    run.table(
        "The rank of C and D",
        table,
        note=f"{draws:,} matrices for each number of series; the paper does not say which it "
        "tried. Under H1 full rank is certain: the eigenvalues of C and D are polynomials with "
        "positive coefficients in the eigenvalues of A.",
    )
    shares = table["Full rank, percent"].mean()
    for name in ("C", "D"):
        printed = run.published.one(panel=f"rank_{name}", statistic="share_full_rank")
        run.cell(printed, shares[name], discrete=True)
    run.claim(
        "For random A, the matrices C and D have full rank, as hypothesis H3 assumes.",
        (shares == 100).all(),
        f"C has in {shares['C']:g}% and D in {shares['D']:g}% of {draws * len(rows):,} random A.",
        where="section 3",
        basis="simulation",
    )
