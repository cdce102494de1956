"""Several series at once, under their own totals and a total across them (Di Fonzo, 1990)."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
