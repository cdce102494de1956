from ._series.benchmark import benchmark as benchmark
from ._series.result import Benchmarked as Benchmarked
from ._tables.reconcile import reconcile as reconcile
from ._tables.result import Reconciled as Reconciled
