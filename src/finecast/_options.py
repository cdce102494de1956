"""The words that options accept. This module imports nothing, so `--help` can list them."""

REGRESSION_METHODS = (
    "chow-lin-maxlog",
    "chow-lin-minrss-ecotrim",
    "chow-lin-minrss-quilis",
    "chow-lin-fixed",
    "dynamic-maxlog",
    "dynamic-minrss",
    "dynamic-fixed",
    "fernandez",
    "litterman-maxlog",
    "litterman-minrss",
    "litterman-fixed",
    "fast",
    "ols",
)
DENTON_METHODS = ("denton-cholette", "denton", "uniform")
METHODS = REGRESSION_METHODS + DENTON_METHODS
CONVERSIONS = ("sum", "average", "mean", "first", "last")
CRITERIA = ("proportional", "additive")
SEARCHES = ("brent", "global")
STAMPS = ("end", "start", "last-month")
OUTLIER_KINDS = ("pulse", "shift")
FREQUENCIES = ("annual", "semiannual", "quarterly", "monthly", "weekly", "daily")
WORKING_DAYS = "working-day"
CLOCK_FREQUENCIES = ("hourly", "minutely", "secondly")
