from ._cases import Case as Case
from ._cases import cases as cases
from ._measure import measure as measure
from ._scores import Scores as Scores
