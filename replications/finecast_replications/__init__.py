"""The five papers, rerun through the public functions of finecast.

`replicate` runs studies and gives their cells, claims and report. Each study is a subpackage, and
`harness` holds what they share. The names are listed in ``__init__.pyi``; each loads on first use.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
