"""The methods that finecast shares with R's tempdisagg, and what the others need."""

from finecast._methods import TD_METHODS

METHODS = tuple(name for name, row in TD_METHODS.items() if row.in_tempdisagg)
DENTON_METHODS = tuple(name for name in METHODS if TD_METHODS[name].one_indicator)
REGRESSION_METHODS = tuple(name for name in METHODS if name not in DENTON_METHODS)


def needs(method):
    """The options without which a method does not run."""
    model = {"ar": [1, -0.5], "d": 1, "ma": [1, 0.4]}
    return {"arima": model} if "arima" in TD_METHODS[method].reads else {}
