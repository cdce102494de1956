"""Drop and add coefficients by likelihood-ratio tests."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy.special import chdtri

from finecast.errors import FinecastError
from finecast.statespace._fit_result import StateSpaceFit
from finecast.statespace._fitting import estimate
from finecast.statespace._model import FREE, Model, Parameter
from finecast.statespace._sample import Sample

#: The zeros of a far from invertible MA say nothing about the innovations, yet they can fit well.
#: The limit is above 1 because the estimates of overdifferenced series scatter around 1.
ROOT_LIMIT = 1.1


@dataclass
class Search:
    """A model's form and fit as they change. `level` is the confidence level of each test."""

    form: Model
    fit: StateSpaceFit
    sample: Sample
    level: float
    steps: list[tuple[str, str, float, float, float]] = field(default_factory=list)

    def _critical(self, count: int) -> float:
        return float(chdtri(count, 1 - self.level))

    def _lagged(self) -> list[Parameter]:
        free = self.form.free
        return [p for p in self.form._parameters() if p.kind in ("ar", "ma") and p.name in free]

    def _refit(self, changes: dict[str, float]) -> tuple[Model, StateSpaceFit]:
        """Fit the changed form, starting from the present estimates and from two other points."""
        form = self.form.with_parameters(changes)
        try:
            return form, estimate(form, self.sample, self.fit.model, 3, root_limit=ROOT_LIMIT)
        except FinecastError:  # Without those coefficients the estimates are not stationary.
            return form, estimate(form, self.sample, (), 3, root_limit=ROOT_LIMIT)

    def _drop(self, label: str, names: list[str], t: float = np.nan) -> bool:
        """Set these coefficients to zero if a test allows it."""
        form, fit = self._refit(dict.fromkeys(names, 0.0))
        ratio = 2 * (self.fit.logl - fit.logl)
        dropped = ratio < self._critical(len(names))
        if dropped:
            self.form, self.fit = form, fit
        self.steps.append((label, "dropped" if dropped else "kept", t, ratio, self.fit.logl))
        return dropped

    def shorten(self) -> None:
        """Drop the last MA matrix, and the next, while it is insignificant as a whole."""
        for lag in sorted({p.place[0] for p in self._lagged() if p.kind == "ma"}, reverse=True):
            names = [p.name for p in self._lagged() if p.kind == "ma" and p.place[0] == lag]
            if len(names) == 1 or not self._drop(f"ma{lag}", names):
                return

    def prune(self) -> None:
        """Test the weak coefficients in turn: the longest lag first, and there the weakest.

        The t ratio only sets the order: near the invertibility boundary it is unreliable.
        """
        tested: set[str] = set()
        while True:
            t = self.fit.coefficients / self.fit.se
            squares = (t**2).fillna(0.0)
            weak = [p for p in self._lagged() if squares[p.name] < self._critical(1)]
            weak = [p for p in weak if p.name not in tested]
            if not weak:
                return
            name = min(weak, key=lambda p: (-p.place[0], squares[p.name])).name
            tested.add(name)
            self._drop(name, [name], t[name])

    def overfit(self, candidates: list[str]) -> None:
        """Add the candidate that raises the likelihood most, while that is significant."""
        while True:
            trials = {name: self._refit({name: FREE}) for name in candidates}
            gains = {name: 2 * (fit.logl - self.fit.logl) for name, (_, fit) in trials.items()}
            if max(gains.values(), default=0.0) < self._critical(1):
                return
            name = max(gains, key=gains.__getitem__)
            self.form, self.fit = trials[name]
            t = self.fit.coefficients[name] / self.fit.se[name]
            self.steps.append((name, "added", t, gains[name], self.fit.logl))
            candidates = [other for other in candidates if other != name]

    def table(self) -> pd.DataFrame:
        """A row per decision."""
        return pd.DataFrame(
            self.steps, columns=["parameter", "action", "t", "likelihood_ratio", "logl"]
        )
