from ._series.benchmark import benchmark as benchmark
from ._series.result import Benchmarked as Benchmarked
