"""Spatial Chow-Lin (Polasek 2013): levels and growth rates of small units from regional totals."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
