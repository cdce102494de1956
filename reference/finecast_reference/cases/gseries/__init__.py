"""`benchmark` and `reconcile` against Statistics Canada's gseries.

Where a fault of gseries is listed, the R code stops unless it shows, so recording proves it.
"""

from finecast_reference import Group
from finecast_reference.cases.gseries import _series, _tables

GROUP = Group(
    title="Benchmarking, raking and balancing against R's gseries",
    packages=("gseries",),
    cases=[*_series.cases(), *_series.differences(), *_tables.cases(), *_tables.differences()],
    installed="From its source repository, StatCan/gensol-gseries, without xmpdf, which only "
    "its PDF charts need.",
)
