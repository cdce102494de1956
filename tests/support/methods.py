"""The methods that finecast shares with R's tempdisagg."""

from finecast._methods import TD_METHODS

METHODS = tuple(name for name, row in TD_METHODS.items() if row.in_tempdisagg)
DENTON_METHODS = tuple(name for name in METHODS if TD_METHODS[name].one_indicator)
REGRESSION_METHODS = tuple(name for name in METHODS if name not in DENTON_METHODS)
