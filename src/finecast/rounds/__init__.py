"""Production rounds: many series from one specification, with frozen history and revisions."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
