"""A model given by its matrices."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from finecast._results import Summary
from finecast.errors import FinecastError
from finecast.statespace import _checks
from finecast.statespace._labelled import in_order
from finecast.statespace._matrices import Matrices, roots
from finecast.statespace._model import Blocks, Model
from finecast.statespace._reduction import TOLERANCE, innovations
from finecast.statespace._varmax import echelon_form


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class StateSpace(Model):
    """x[t+1] = Phi x[t] + Gamma u[t] + E a[t] and z[t] = H x[t] + D u[t] + C a[t].

    With C the identity this is the innovations form, eqs. (2.1)-(2.2) of Casals, Jerez and Sotoca
    (2009). It has no free parameters.

    Attributes:
        Phi: (states, states).
        E: (states, shocks).
        H: (series, states).
        Q: The covariance of the shocks a, (shocks, shocks).
        C: (series, shocks); by default the identity.
        Gamma: (states, inputs); by default zero.
        D: (series, inputs); by default zero.
        names: Of the series. A fit matches data to a named model by name, else by position.
        input_names: Of the inputs, likewise.
    """

    Phi: Any
    E: Any
    H: Any
    Q: Any = 1.0
    C: Any = None
    Gamma: Any = None
    D: Any = None
    names: Any = None
    input_names: Any = None

    def __post_init__(self) -> None:
        shocks = "names" if self.C is None else "shocks"
        axes = {
            "Phi": ("states", "states"),
            "H": ("names", "states"),
            "C": ("names", shocks),
            "E": ("states", shocks),
            "Q": (shocks, shocks),
            "D": ("names", "input_names"),
            "Gamma": ("states", "input_names"),
        }
        self._set(**in_order(self, axes))
        given = {
            name: _checks.numbers(name, value, free=False)
            for name in Matrices._fields
            if (value := getattr(self, name)) is not None or name in ("Phi", "E", "H")
        }
        n, m = len(np.atleast_2d(given["Phi"])), len(np.atleast_2d(given["H"]))
        k = np.atleast_2d(given["C"]).shape[1] if "C" in given else m
        r = np.atleast_2d(given["D"]).shape[1] if "D" in given else 0
        if "D" not in given and "Gamma" in given:
            r = given["Gamma"].size // max(n, 1)
        given = {"C": np.eye(m), "Gamma": np.zeros((n, r)), "D": np.zeros((m, r)), **given}
        for name, shape, meaning in (
            ("Phi", (n, n), "states by states"),
            ("H", (m, n), "series by states"),
            ("C", (m, k), "series by shocks"),
            ("E", (n, k), "states by shocks (the columns of C)"),
            ("D", (m, r), "series by inputs"),
            ("Gamma", (n, r), "states by inputs"),
        ):
            self._set(**{name: _checks.shaped(name, given[name], shape, meaning)})
        self._set(Q=_checks.covariance("Q", self.Q, k, free=False))
        self._set_names()

    @property
    def states(self) -> int:
        """The number of states."""
        return len(self.Phi)

    @property
    def modes(self) -> np.ndarray:
        """The eigenvalues of Phi, largest modulus first."""
        found = roots(self.Phi)
        return found[np.argsort(-np.abs(found), kind="stable")]

    def _size(self) -> tuple[int, int]:
        return self.D.shape

    def _matrices(self, blocks: Blocks) -> Matrices:
        return Matrices(*(getattr(self, name) for name in Matrices._fields))

    def equations(self, *, digits: int = 4) -> str:
        """The equations of the model's echelon VARMAX form, with `digits` significant digits."""
        form = innovations(self._known(), quiet=True)
        return echelon_form(form, TOLERANCE, self.names, self.input_names).equations(digits=digits)

    def summary(self) -> Summary:
        """The model's size, and its equations in VARMAX form."""
        try:
            text = self.equations()
        except FinecastError as error:
            text = str(error)
        return Summary.of(f"State-space model with {self.states} state(s)", text)
