"""Casals, Jerez and Sotoca (2009): models of series that are sampled at different frequencies."""

from finecast_replications.casals._study import STUDY

__all__ = ["STUDY"]
