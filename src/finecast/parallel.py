"""Spread blocks of work over local workers or a dask cluster, with the same results on each."""

from finecast.core.progress import progress_bar
from finecast.core.workers import count_jobs, ordered_map

__all__ = ["count_jobs", "ordered_map", "progress_bar"]
