"""Regional figures from a national one, by Longford, Pittau and Zelli (2010)."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
