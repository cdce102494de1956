"""Polasek (2013): the growth of Spain's 52 provinces from that of its 18 regions.

`CASES` holds our Monte Carlo designs. Copy one with changes, and run it:

    CASES["Strong lags"].replace(neighbours=2, methods=["Classical, spatial"]).run(draws=200)
"""

from finecast_replications.polasek._design import CASES, ProvinceDesign
from finecast_replications.polasek._study import STUDY

__all__ = ["CASES", "STUDY", "ProvinceDesign"]
