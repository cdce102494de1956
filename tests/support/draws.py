"""Tasks and Monte Carlo designs that worker processes can import."""

import os
from dataclasses import dataclass
from pathlib import Path

import scipy.linalg  # noqa: F401 (its BLAS must be loaded before threads are counted)
from threadpoolctl import threadpool_info, threadpool_limits

from finecast.errors import FinecastError, warn
from finecast_replications.harness import Design


def blas_threads(_):
    return {pool["num_threads"] for pool in threadpool_info()}


def start_with_two_threads():
    """As if the process had started so: the limit stays, and no thread claims control of it."""
    with threadpool_limits(2) as limit:
        limit.restore_original_limits = lambda: None


def refuse_three(number):
    if number == 3:
        raise FinecastError("Not three.")
    return number


@dataclass(frozen=True)
class Unlucky(Design):
    """A normal draw that fails below -1 and warns above 1."""

    scale: float = 1.0
    levels = ("power", "name")

    def draw(self, rng):
        x = rng.normal()
        if x < -1:
            raise FinecastError(f"Too low: {x:.3f}.")
        if x > 1:
            warn(f"High: {x:.3f}.")
        return {(1, "x"): self.scale * x, (2, "x"): (self.scale * x) ** 2}


@dataclass(frozen=True)
class Fatal(Unlucky):
    """The same, but the first worker to reach draw 100 ends its own process, and leaves `mark`."""

    mark: str = ""

    def draw(self, rng):
        if rng.bit_generator.seed_seq.spawn_key == (100,) and not Path(self.mark).exists():
            Path(self.mark).touch()
            os._exit(1)
        return super().draw(rng)
