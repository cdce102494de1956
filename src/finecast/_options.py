"""The words that options accept. This module imports nothing, so `--help` can list them."""

CONVERSIONS = ("sum", "average", "mean", "first", "last")
CRITERIA = ("proportional", "additive")
ERROR_MODELS = ("var1-diagonal", "white-noise", "random-walk", "var1")
RECONCILE_METHODS = ("simultaneous", "two-step")
CONFLICTS = ("raise", "spread")
INITIALS = ("zero", "diffuse")
LIKELIHOODS = ("profile", "restricted")
PENALTIES = ("bic", "extended")
SEARCHES = ("brent", "global")
STAMPS = ("end", "start", "last-month")
OUTLIER_KINDS = ("pulse", "shift")
FREQUENCIES = ("annual", "semiannual", "quarterly", "monthly", "weekly", "daily")
WORKING_DAYS = "working-day"
CLOCK_FREQUENCIES = ("hourly", "minutely", "secondly")
