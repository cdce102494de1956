"""Move a series to its totals, and make tables add up: the methods of gseries and rjd3bench."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
