"""Drop and add coefficients one at a time, by likelihood-ratio tests."""

from dataclasses import dataclass, field

import pandas as pd

from finecast.errors import FinecastError
from finecast.statespace._fit_result import StateSpaceFit
from finecast.statespace._fitting import estimate
from finecast.statespace._model import FREE, Model
from finecast.statespace._sample import Sample


@dataclass
class Search:
    """A model's form and fit as they change. `critical` is the threshold for a t ratio."""

    form: Model
    fit: StateSpaceFit
    sample: Sample
    critical: float
    steps: list[tuple[str, str, float, float, float]] = field(default_factory=list)

    def refit(self, changes: dict[str, float]) -> tuple[Model, StateSpaceFit]:
        """Fit the changed form, starting from the present estimates and from a plain point."""
        form = self.form.with_parameters(changes)
        try:
            return form, estimate(form, self.sample, self.fit.model, starts=2)
        except FinecastError:  # Without that coefficient the estimates are not stationary.
            return form, estimate(form, self.sample, starts=2)

    def prune(self) -> None:
        """Test the weak coefficients in turn: the longest lag first, and there the weakest.

        The t ratio only sets the order: near the invertibility boundary it is unreliable.
        """
        lags = {p.name: p.index[0] for p in self.form._parameters() if p.kind in ("ar", "ma")}
        while True:
            t = self.fit.coefficients / self.fit.se
            sizes = t.abs().fillna(0.0).to_dict()
            weak = [name for name in lags if sizes.get(name, self.critical) < self.critical]
            if not weak:
                return
            name = min(weak, key=lambda name: (-lags[name], sizes[name]))
            del lags[name]
            form, fit = self.refit({name: 0.0})
            ratio = 2 * (self.fit.logl - fit.logl)
            action = "dropped" if ratio < self.critical**2 else "kept"
            if action == "dropped":
                self.form, self.fit = form, fit
            self.steps.append((name, action, t[name], ratio, self.fit.logl))

    def overfit(self, candidates: list[str]) -> None:
        """Add the candidate that raises the likelihood most, while that is significant."""
        while candidates:
            trials = {name: self.refit({name: FREE}) for name in candidates}
            name = max(trials, key=lambda n: trials[n][1].logl)
            form, fit = trials[name]
            ratio = 2 * (fit.logl - self.fit.logl)
            if ratio < self.critical**2:
                return
            self.steps.append(
                (name, "added", fit.coefficients[name] / fit.se[name], ratio, fit.logl)
            )
            self.form, self.fit, candidates = form, fit, [n for n in candidates if n != name]

    def table(self) -> pd.DataFrame:
        """A row per decision."""
        return pd.DataFrame(
            self.steps, columns=["parameter", "action", "t", "likelihood_ratio", "logl"]
        )
