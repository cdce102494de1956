"""The figures of one draw, where an estimator may fail and leave its rivals standing."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

#: What estimators raise on an unlucky sample; `FinecastError` and `LinAlgError` are among them.
ESTIMATOR_ERRORS = (ValueError, ArithmeticError, RuntimeError)


class Measures(dict[Any, float]):
    """What a draw returns when it compares estimators. A key is an estimator's name, or starts so.

    Attributes:
        estimators: Those that were tried, in order.
        failures: Why each estimator that failed on this draw did so.

    Examples:
        >>> from finecast_replications.harness import Measures
        >>> measures = Measures()
        >>> for name, divisor in {"sound": 2, "unlucky": 0}.items():
        ...     with measures.of(name):
        ...         measures[name, "error"] = 1 / divisor
        >>> measures, measures.failures
        ({('sound', 'error'): 0.5}, {'unlucky': 'division by zero'})
    """

    def __init__(self) -> None:
        super().__init__()
        self.estimators: list[str] = []
        self.failures: dict[str, str] = {}

    @contextmanager
    def of(self, estimator: str) -> Iterator[None]:
        """A block that runs one estimator and stores its figures.

        The estimator has failed if the block raises a `ValueError`, an `ArithmeticError` or a
        `RuntimeError`, or stores only NaN and infinity. Its figures are then dropped, and the draw
        goes on. Any other error is a bug, and stops the run.
        """
        self.estimators.append(estimator)
        before = len(self)
        try:
            yield
        except ESTIMATOR_ERRORS as error:
            self.failures[estimator] = str(error) or type(error).__name__
        else:
            stored = list(self.values())[before:]
            if not stored or any(map(math.isfinite, stored)):
                return
            self.failures[estimator] = "It gave no finite figure."
        for key in list(self)[before:]:
            del self[key]
