"""Longford, Pittau and Zelli (2010): GDP per head of Italy's regions and provinces."""

from finecast_replications.longford._study import STUDY

__all__ = ["STUDY"]
