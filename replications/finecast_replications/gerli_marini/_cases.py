"""The paper's seven cases: Table 2 and footnote 12."""

from collections.abc import Mapping
from types import MappingProxyType

from finecast_replications.gerli_marini._design import RegionalDesign

PAPER_DRAWS = 1000
REGIONS = (1, 2, 3, 4)
SIMULATED_TABLES = ("3", "4", "5", "6", "7", "8")

_A_5 = ((0.5, 0.2, 0.1, 0.1), (0.2, 0.5, 0.1, 0.1), (0.2, 0.2, 0.5, 0), (0.2, 0.2, 0, 0.5))
_A_6 = ((0.7, 0.1, 0.05, 0.05), (0.1, 0.6, 0.05, 0.05), (0.05, 0.05, 0.6, 0), (0.1, 0.1, 0, 0.5))

#: The reconstructed designs, by number. The standard deviations are those of Tables 4 and 5.
CASES: Mapping[int, RegionalDesign] = MappingProxyType(
    {
        1: RegionalDesign(),
        2: RegionalDesign(index_sd=1.5, error_sd=0.5),
        3: RegionalDesign(index_sd=(4, 3, 1.5, 0.5), error_sd=(4, 3, 1.5, 0.5)),
        4: RegionalDesign(index_sd=(6, 4.5, 2.25, 0.75), error_sd=(2, 1.5, 0.75, 0.25)),
        5: RegionalDesign(transition=_A_5),
        6: RegionalDesign(transition=_A_6),
        7: RegionalDesign(years=20),
    }
)

#: The literal reading: the same, but with uncorrelated innovations.
LITERAL_CASES: Mapping[int, RegionalDesign] = MappingProxyType(
    {case: design.replace(correlations=0.0) for case, design in CASES.items()}
)
