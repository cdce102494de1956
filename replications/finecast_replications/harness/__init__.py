"""What every study shares: printed figures, the verdict rule, Monte Carlo runs and the report."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
