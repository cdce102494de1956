"""ARIMA models, seasonal or not, and regressions with such errors."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from finecast.errors import FinecastError
from finecast.series.checks import check_count
from finecast.statespace import _checks
from finecast.statespace._labelled import in_order
from finecast.statespace._matrices import Matrices
from finecast.statespace._model import FACTORS, Blocks, Model, Parameter, Varmax


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Arima(Model):
    """ar(B) sar(Bˢ) (1 - B)^d (1 - Bˢ)^seasonal_d (z - beta′u) = ma(B) sma(Bˢ) a.

    Polynomials are whole and signed: `ar=[1, -0.8]` means 1 - 0.8B. Any coefficient may be `FREE`;
    the others stay fixed in a fit.

    Attributes:
        ar: The autoregressive polynomial. It may include unit roots.
        ma: The moving-average polynomial.
        sigma2: The variance of the shock a.
        d: The order of differencing.
        seasonal_ar: A polynomial in Bˢ.
        seasonal_ma: A polynomial in Bˢ.
        seasonal_d: The order of seasonal differencing.
        period: The length s of the season.
        beta: One regression coefficient per input. For a mean, pass a column of ones as an input.
        names: The name of the series.
        input_names: Of the inputs. A fit matches data to them by name, else by position.
    """

    ar: Any = (1.0,)
    ma: Any = (1.0,)
    sigma2: float = 1.0
    d: int = 0
    seasonal_ar: Any = (1.0,)
    seasonal_ma: Any = (1.0,)
    seasonal_d: int = 0
    period: int | None = None
    beta: Any = ()
    names: Any = None
    input_names: Any = None
    _general: Varmax = field(init=False)

    def __post_init__(self) -> None:
        self._set(**in_order(self, {"beta": ("input_names",)}))
        lists: dict[str, Any] = {}
        for name in (*FACTORS, "beta"):
            value = getattr(self, name)
            absent = () if name == "beta" else 1.0
            lists[name] = np.atleast_1d(_checks.numbers(name, absent if value is None else value))
            if lists[name].ndim > 1:
                raise FinecastError(f"`{name}` must be a flat list. For several series use Varmax.")
        self._set(
            **lists,
            sigma2=float(_checks.covariance("sigma2", self.sigma2, 1)[0, 0]),
            d=check_count("d", self.d, minimum=0),
            seasonal_d=check_count("seasonal_d", self.seasonal_d, minimum=0),
        )
        shared = {
            name: getattr(self, name) for name in ("d", "seasonal_d", "period", "input_names")
        }
        names = _checks.labels("names", self.names, 1)
        general = Varmax(**lists, **shared, covariance=self.sigma2, names=names)
        self._set(_general=general, period=general.period)
        self._set_names()

    def _size(self) -> tuple[int, int]:
        return self._general._size()

    def _blocks(self) -> Blocks:
        return self._general._blocks()

    def _parameters(self) -> list[Parameter]:
        return [p for p in self._general._parameters() if p.kind != "exog"]

    def _rebuilt(self, blocks: Blocks) -> Self:
        lists: dict[str, Any] = {name: blocks[name].ravel() for name in (*FACTORS, "beta")}
        return replace(self, **lists, sigma2=blocks["covariance"].item())

    def _matrices(self, blocks: Blocks) -> Matrices:
        return self._general._matrices(blocks)

    def _filter_form(self, blocks: Blocks) -> tuple[Matrices, int]:
        return self._general._filter_form(blocks)

    def _ma_roots(self, blocks: Blocks) -> np.ndarray:
        return self._general._ma_roots(blocks)

    def _uncancelled(self) -> Matrices:
        return self._general._uncancelled()

    def _made_invertible(self) -> Self:
        return self._rebuilt(self._general._made_invertible()._blocks())

    def equations(self, *, digits: int = 4) -> str:
        """The equation, with `digits` significant digits; `?` marks a free parameter."""
        return self._general.equations(digits=digits)
