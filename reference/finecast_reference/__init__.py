"""Checks of finecast against R."""
