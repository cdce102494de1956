"""Gerli and Marini (2006): four regions under annual totals and a quarterly national total.

`CASES` holds the seven Monte Carlo designs. Copy one with changes, and run it:

    CASES[7].replace(years=30, estimators=["DF", "GM tied"]).run(draws=200, seed=1)

`against_paper` sets such a run beside the printed tables.
"""

from finecast_replications.gerli_marini._cases import CASES, LITERAL_CASES
from finecast_replications.gerli_marini._design import RegionalDesign
from finecast_replications.gerli_marini._estimators import ESTIMATORS, Estimator, Sample
from finecast_replications.gerli_marini._paper import against_paper
from finecast_replications.gerli_marini._study import STUDY

__all__ = [
    "CASES",
    "ESTIMATORS",
    "LITERAL_CASES",
    "STUDY",
    "Estimator",
    "RegionalDesign",
    "Sample",
    "against_paper",
]
