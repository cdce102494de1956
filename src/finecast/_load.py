"""`load`: a fit that `save` stored."""

import os
from collections.abc import Callable, Mapping
from typing import Any

from finecast._storage import damaged, read_fit
from finecast.errors import FinecastError, message_of


def load(path: str | os.PathLike[str]) -> Any:
    """Read a stored fit. It has the values of the original, and applies exactly as that does.

    The file is plain JSON: nothing in it is run. It holds the fit's totals and indicators too.

    Args:
        path: A file that a fit's `save` wrote, in this release or an earlier one.

    Returns:
        A result of the same kind as the one that was saved.

    Raises:
        FinecastError: If the file is damaged or edited, or comes from a later format.

    Examples:
        >>> import tempfile
        >>> import finecast as fc
        >>> fit = fc.td([10, 14], [2, 3, 3, 4], to=2, method="denton-cholette")
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     fit.save(f"{folder}/fit.json")
        ...     later = fc.load(f"{folder}/fit.json").apply([2, 3, 3, 4, 5])
        >>> later.values.round(6).tolist()
        [4.0, 6.0, 6.0, 8.0, 10.0]
    """
    kind, state = read_fit(path)
    try:
        return restore(kind, state)
    except FinecastError as error:
        raise FinecastError(
            f"{path} cannot be loaded. If a later finecast saved it, upgrade. ", message_of(error)
        ) from None
    except (LookupError, TypeError, ValueError) as error:
        raise damaged(path, f"it does not describe a fit ({error!r})") from None


def restore(kind: str, state: Mapping[str, Any]) -> Any:
    """The result whose `_stored` gave these."""
    return _KINDS[kind](state)


def _td(state: Mapping[str, Any]) -> Any:
    from finecast.univariate._result import Disaggregation
    from finecast.univariate._stored import restored

    return Disaggregation(restored(state), state["applied"])


def _benchmark(state: Mapping[str, Any]) -> Any:
    from finecast.benchmarking._series.result import Benchmarked
    from finecast.benchmarking._series.stored import restored

    return Benchmarked(restored(state))


_KINDS: dict[str, Callable[[Mapping[str, Any]], Any]] = {"td": _td, "benchmark": _benchmark}
