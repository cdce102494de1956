"""What `td` and `benchmark` say alike when newer data or known values do not fit in."""

import numpy as np

from finecast.core.arrays import Array
from finecast.errors import Message, Option

REBASED = 0.05  # Data that move by more than this share are likely in another unit or base.
REVISED = 1e-9  # And by more than this, they have been revised.


def moved(own: Array, new: Array) -> float:
    """The absolute change from a fit's `own` data to `new` ones, as a share of the larger."""
    size = np.nansum(np.maximum(np.abs(own), np.abs(new)))
    return float(np.nansum(np.abs(new - own)) / size) if size else 0.0


def rebased_note(what: str) -> str:
    """For data that have `moved` by more than `REBASED`. `what` is plural."""
    return (
        f"The new {what} differ from the fit's own by over {REBASED:.0%}. A fit does not carry "
        "over to another unit or base: if that is the cause, fit again."
    )


def partly_revised_note(start: str) -> str:
    """For indicators that are `REVISED`, and begin only at `start`."""
    return (
        f"The new indicators revise the fit's own, but start only at {start}; earlier periods "
        "keep the old values. Pass the indicators in full to avoid a break."
    )


def contradiction(period: str, total: float, given: float, others: str) -> Message:
    """For known values that make up `given` where the `total` for `period` is another figure."""
    return Message(
        f"The known values contradict the total for {period}: they give {given:.12g}, and it is "
        f"{total:.12g}.",
        f" The totals for {others} are missed too." if others else "",
        " Correct the total, or leave one of its periods out of ",
        Option("known"),
        " to take up the difference.",
    )
