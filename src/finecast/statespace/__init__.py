"""State-space models of series observed at different frequencies (Casals, Jerez and Sotoca, 2009).

Write a model (`Arima`, `Varmax`, `Structural`, `StateSpace`), then `aggregate` it, `fit` it to
mixed data, or let `specify` build one in the paper's six steps.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
