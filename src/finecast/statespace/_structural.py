"""Structural models: a trend, a seasonal pattern and noise."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from finecast.errors import FinecastError
from finecast.series.checks import check_count
from finecast.statespace import _checks, _equations
from finecast.statespace._labelled import in_order
from finecast.statespace._matrices import Matrices
from finecast.statespace._model import Blocks, Model, Parameter

COMPONENTS = ("level", "slope", "seasonal", "irregular")


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Structural(Model):
    """z = level + seasonal + beta′u + irregular (Harvey, 1989).

    Each component is given by the variance of its shock: a number, `FREE`, or None to leave the
    component out. A variance of zero makes it fixed but unknown.

    Attributes:
        level: The level is a random walk, plus the slope.
        slope: The slope is a random walk.
        seasonal: The seasonal effects of any `period` consecutive periods sum to a shock.
        irregular: White noise.
        period: The length of the season.
        beta: One regression coefficient per input.
        names: The name of the series.
        input_names: Of the inputs. A fit matches data to them by name, else by position.
    """

    level: float | None = None
    slope: float | None = None
    seasonal: float | None = None
    irregular: float | None = None
    period: int | None = None
    beta: Any = ()
    names: Any = None
    input_names: Any = None

    def __post_init__(self) -> None:
        self._set(**in_order(self, {"beta": ("input_names",)}))
        for name in self._present():
            variance = _checks.numbers(name, getattr(self, name))
            if variance.ndim or variance < 0:
                raise FinecastError(f"`{name}` must be one variance, 0 or more; got {variance}.")
            self._set(**{name: float(variance)})
        if not any(getattr(self, name) for name in COMPONENTS):
            raise FinecastError(
                f"Give a positive or FREE variance to one of: {', '.join(COMPONENTS)}."
            )
        if self.slope is not None and self.level is None:
            raise FinecastError("A slope needs a level. For a smooth trend, pass level=0.")
        if self.seasonal is not None:
            self._set(period=check_count("period", self.period, minimum=2))
        self._set(beta=_checks.numbers("beta", self.beta).ravel())
        self._set_names()

    def _present(self) -> list[str]:
        return [name for name in COMPONENTS if getattr(self, name) is not None]

    def _size(self) -> tuple[int, int]:
        return 1, len(self.beta)

    def _blocks(self) -> Blocks:
        variances = {name: np.array([[getattr(self, name)]]) for name in self._present()}
        return {"beta": self.beta[None].copy(), **variances}

    def _rebuilt(self, blocks: Blocks) -> Self:
        variances: dict[str, Any] = {name: blocks[name].item() for name in self._present()}
        return replace(self, beta=blocks["beta"], **variances)

    def _parameters(self) -> list[Parameter]:
        inputs = enumerate(self._inputs())
        return [Parameter(f"beta[{name}]", "beta", "beta", (0, j), 0, j) for j, name in inputs] + [
            Parameter(name, "covariance", name, (0, 0)) for name in self._present()
        ]

    def _matrices(self, blocks: Blocks) -> Matrices:
        present = [name for name in COMPONENTS if name in blocks]
        trend = ("level" in blocks) + ("slope" in blocks)
        seasons = (self.period or 1) - 1 if "seasonal" in blocks else 0
        rotation = np.eye(seasons, k=-1)
        rotation[:1] = -1.0
        Phi = np.zeros((trend + seasons, trend + seasons))
        Phi[:trend, :trend], Phi[trend:, trend:] = np.triu(np.ones((trend, trend))), rotation
        # The shocks of level, slope and season drive the first states, in that order.
        E = np.eye(len(Phi), len(present)) * [name != "irregular" for name in present]
        H = np.isin(np.arange(len(Phi)), (0, trend))[None].astype(float)
        C = np.array([[float(name == "irregular") for name in present]])
        Q, D = np.diag([blocks[name].item() for name in present]), blocks["beta"]
        return Matrices(Phi, np.zeros((len(Phi), D.size)), E, H, D, C, Q)

    def _filter_form(self, blocks: Blocks) -> tuple[Matrices, int]:
        matrices = self._matrices(blocks)
        return matrices, len(matrices.Phi)

    def equations(self, *, digits: int = 4) -> str:
        """The model as equations, with `digits` significant digits; `?` marks a free parameter."""
        digits, present = check_count("digits", digits), self._present()
        terms = [name for name in present if name != "slope"]
        terms.append(_equations.row(self.beta[None], self._inputs(), digits))
        laws = {
            "level": "(1 - B) level = " + ("B slope + " if "slope" in present else ""),
            "slope": "(1 - B) slope = ",
            "seasonal": f"{_equations.factor(np.ones(self.period or 1), digits)} seasonal = ",
            "irregular": "irregular = ",
        }
        lines = [
            f"{laws[name]}noise of variance {_equations.number(getattr(self, name), digits)}"
            for name in present
        ]
        return "\n".join([f"{self._series()[0]} = {_equations.signed_sum(terms)}", *lines])
