"""A case is one computation done twice, by R and by finecast. A group is one module of cases."""

import zlib
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from finecast.errors import listing
from finecast_reference._bridge import R

Inputs = Mapping[str, Any]
Answer = Mapping[str, Any]


@dataclass(frozen=True, kw_only=True)
class Case:
    """One computation, as R does it and as finecast does it.

    Both return fields by name: numbers, arrays, pandas objects, text or flags. Every field of R's
    is compared. Its gap is the largest difference over the largest of R's absolute values.

    Attributes:
        id: A name that is unique in the group.
        method: The row of `finecast verify` in which the case counts.
        inputs: Builds the inputs by name. It is given the path of each of `files`. The fixture
            holds their hash, not the inputs, so random numbers must come from `stream`.
        r: R's answer, from the bridge and the inputs.
        ours: finecast's answer, from the inputs.
        tolerance: The largest gap allowed.
        tolerances: Other limits for some fields.
        scales: For fields that may be near zero, the least number to divide a difference by.
        files: Third-party files, named as in the data folder. Without them the case is not run.
            R's answer to such a case may hold only a few numbers in each field.
        note: Why a tolerance is looser than usual.
        deliberate: Why finecast departs from R's default here. Such cases are counted apart.
    """

    id: str
    method: str
    inputs: Callable[..., Inputs]
    r: Callable[[R, Inputs], Answer]
    ours: Callable[[Inputs], Answer]
    tolerance: float = 1e-8
    tolerances: Mapping[str, float] = field(default_factory=dict)
    scales: Mapping[str, float] = field(default_factory=dict)
    files: tuple[str, ...] = ()
    note: str = ""
    deliberate: str = ""

    def _limit(self, field: str) -> float:
        """The largest gap allowed in a field."""
        return self.tolerances.get(field, self.tolerance)


@dataclass(frozen=True, kw_only=True)
class Group:
    """The cases that share one fixture file.

    Attributes:
        title: What is compared with what, in one line.
        packages: The R packages that the cases need.
        cases: The cases. Making them should compute nothing.
        installed: How the packages were installed, if not from CRAN. The fixture keeps it.
    """

    title: str
    packages: tuple[str, ...]
    cases: Sequence[Case]
    installed: str = ""

    def __post_init__(self) -> None:
        counts = Counter(case.id for case in self.cases)
        if repeated := [name for name, count in counts.items() if count > 1]:
            raise ValueError(f"Case ids must be unique; repeated: {listing(repeated)}.")


def stream(name: str) -> np.random.RandomState:
    """Random numbers seeded by a name. numpy promises never to change this generator's output.

    Examples:
        >>> import finecast_reference as reference
        >>> reference.stream("my case").normal() == reference.stream("my case").normal()
        True
    """
    return np.random.RandomState(zlib.crc32(name.encode("utf-8")))
