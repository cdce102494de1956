"""`compare` and `revisions` for one series or for a system. They stand above the families."""

from finecast._choosing.entry import compare, revisions

__all__ = ["compare", "revisions"]
