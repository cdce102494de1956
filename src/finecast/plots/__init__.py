"""The look that every finecast plot shares."""

from finecast.plots._style import COLORS, new_figure, time_axis

__all__ = ["COLORS", "new_figure", "time_axis"]
