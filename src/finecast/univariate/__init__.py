"""One series from its totals: the methods of R's tempdisagg, and tools to choose among them."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
