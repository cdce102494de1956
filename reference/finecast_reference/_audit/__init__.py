"""A user's own fit, run again in R: the question, the script, the verdict and the page."""
