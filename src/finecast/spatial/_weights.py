"""Spatial weights W: from a matrix, from coordinates or from libpysal. Rows always sum to one."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from finecast.core.arrays import Array
from finecast.errors import Advice, FinecastError, Option, check_size, listing
from finecast.series.checks import check_count, check_flag, is_number
from finecast.series.containers import as_pandas
from finecast.series.labels import check_labels, match, numbers

EARTH_RADIUS_KM = 6371.0
LONGITUDE = ("longitude", "long", "lon", "lng")
LATITUDE = ("latitude", "lat")
MOST_UNITS = 10_000  # A dense W then takes 800 MB, and a fit holds several.
#: Distances that differ by less than this share are equal, but for rounding.
TIE = 1e-9


def weights_from(source: Any, *, units: Iterable[Hashable] | None = None) -> pd.DataFrame:
    """Check a matrix of spatial weights, and divide each row by its sum.

    Args:
        source: A DataFrame, unit by unit (columns in any order); a libpysal `W` or `Graph`; or an
            n × n array or scipy sparse matrix. Entry (i, j) is how much unit j bears on unit i.
        units: The labels of the rows, in order. An array needs them; for the other sources they
            replace the labels that are there.

    Returns:
        W (n × n), with the same labels on rows and columns.

    Examples:
        >>> import finecast as fc
        >>> borders = [[0, 1, 0], [1, 0, 1], [0, 1, 0]]
        >>> fc.spatial.weights_from(borders, units=["a", "b", "c"]).loc["b"].tolist()
        [0.5, 0.0, 0.5]
    """
    frame = _as_frame(source, labelled=units is None)
    check_labels(frame.index, "spatial_weights", "row")
    check_labels(frame.columns, "spatial_weights", "column")
    frame = match(frame, frame.index, "spatial_weights.columns", "spatial_weights.index", axis=1)
    labels = frame.index if units is None else pd.Index(list(units))
    if len(labels) != len(frame):
        raise FinecastError(
            Option("units"),
            f" has {len(labels)} labels, but the weights have {len(frame)} rows. Give one label "
            "for each row.",
        )
    check_labels(labels, "units", "unit")
    return _normalised(numbers(frame, "spatial_weights"), labels)


def _as_frame(source: Any, labelled: bool) -> pd.DataFrame:
    source = as_pandas(source)
    if getattr(source, "shape", None):
        _check_units(source.shape[0])
    if isinstance(source, pd.DataFrame):
        return source
    if hasattr(source, "sparse") and _is_from_libpysal(source):
        _check_units(source.sparse.shape[0])
        ids = list(source.unique_ids if hasattr(source, "unique_ids") else source.id_order)
        return pd.DataFrame(source.sparse.toarray(), index=ids, columns=ids)
    if labelled:
        raise FinecastError(
            "Spatial weights are matched to the units by label, so they must be a DataFrame (unit "
            f"by unit) or libpysal weights; got {type(source).__name__}. To label an array, use "
            "finecast.spatial.weights_from(array, units=...)."
        )
    try:
        matrix = np.asarray(source.toarray() if hasattr(source, "toarray") else source, dtype=float)
    except (TypeError, ValueError) as error:
        raise FinecastError(f"Spatial weights must be a matrix of numbers: {error}.") from None
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise FinecastError(f"Spatial weights must be a square matrix; got shape {matrix.shape}.")
    return pd.DataFrame(matrix)


def _is_from_libpysal(source: object) -> bool:
    return any(kind.__module__.startswith("libpysal") for kind in type(source).__mro__)


def _check_units(count: int) -> None:
    remedy = "Split the country into parts, or do without spatial weights."
    check_size("The number of units with spatial weights", count, MOST_UNITS, remedy)


def _normalised(W: Array, units: pd.Index) -> pd.DataFrame:
    if (negative := (W < 0).any(axis=1)).any():
        raise FinecastError(
            f"Spatial weights cannot be negative, as they are for {listing(units[negative])}. "
            "Give 0 to a unit that is no neighbour."
        )
    if (own := np.diag(W) != 0).any():
        raise FinecastError(
            f"A unit cannot be its own neighbour, as are {listing(units[own])}. "
            "Set the diagonal of the spatial weights to 0."
        )
    sums = W.sum(axis=1)
    if (sums == 0).any():
        raise FinecastError(
            f"These units are islands, with no neighbour: {listing(units[sums == 0])}. Link each "
            "to its nearest unit, or build the weights from coordinates with ",
            Advice("nearest_neighbour_weights or inverse_distance_weights", "--coordinates"),
            ".",
        )
    return pd.DataFrame(W / sums[:, None], index=units, columns=units)


def inverse_distance_weights(
    coordinates: pd.DataFrame,
    *,
    power: float = 1.0,
    cutoff: float | None = None,
    geographic: bool | None = None,
) -> pd.DataFrame:
    """Weights that fall with distance d as 1 / d^power.

    Args:
        coordinates: A row per unit and two columns: longitude and latitude in degrees, or x and y.
        power: How fast the weights fall.
        cutoff: Units further apart are no neighbours. In kilometres for geographic coordinates.
        geographic: Whether to measure along the Earth's surface. By default, true if the columns
            are named `longitude` and `latitude` (or `lon`, `long`, `lng` and `lat`), in either
            order. If it is true and they have other names, longitude comes first.

    Returns:
        W (n × n), each row summing to one.

    Examples:
        >>> import pandas as pd
        >>> import finecast as fc
        >>> points = pd.DataFrame({"x": [0, 1, 3], "y": [0, 0, 0]}, ["a", "b", "c"])
        >>> fc.spatial.inverse_distance_weights(points).loc["a"].round(2).tolist()
        [0.0, 0.75, 0.25]
    """
    if not is_number(power) or power <= 0:
        raise FinecastError(
            Option("power"), f" must be a positive number, such as 1 or 2; got {power!r}."
        )
    if cutoff is not None and (not is_number(cutoff) or cutoff <= 0):
        raise FinecastError(
            Option("cutoff"),
            " must be a positive distance",
            Advice(" or None"),
            f"; got {cutoff!r}.",
        )
    coordinates = as_pandas(coordinates)
    distance = _distances(coordinates, geographic)
    nearest = distance.min(axis=1)
    if (nearest == 0).any():
        raise FinecastError(
            f"These units share a point with another: {listing(coordinates.index[nearest == 0])}. "
            "Correct their coordinates, or use ",
            Advice("nearest_neighbour_weights", "--neighbours"),
            ".",
        )
    reach = np.inf if cutoff is None else cutoff * (1 + TIE)
    if reach < nearest.max():
        raise FinecastError(
            f"A cutoff of {cutoff:g} leaves islands, with no neighbour: "
            f"{listing(coordinates.index[nearest > reach])}. Raise it above {nearest.max():.6g}."
        )
    W = (nearest[:, None] / distance) ** power
    return _normalised(W * (distance <= reach), coordinates.index)


def nearest_neighbour_weights(
    coordinates: pd.DataFrame, *, neighbours: int = 5, geographic: bool | None = None
) -> pd.DataFrame:
    """Equal weights on each unit's nearest neighbours.

    Units that tie for the last place all count, so the order of the rows does not matter.

    Args:
        coordinates: A row per unit and two columns: longitude and latitude in degrees, or x and y.
        neighbours: How many neighbours each unit gets.
        geographic: As in `inverse_distance_weights`.

    Returns:
        W (n × n), each row summing to one.

    Examples:
        >>> import pandas as pd
        >>> import finecast as fc
        >>> points = pd.DataFrame({"x": [0, 1, 3], "y": [0, 0, 0]}, ["a", "b", "c"])
        >>> fc.spatial.nearest_neighbour_weights(points, neighbours=1).loc["c"].tolist()
        [0.0, 1.0, 0.0]
    """
    neighbours = check_count("neighbours", neighbours)
    coordinates = as_pandas(coordinates)
    distance = _distances(coordinates, geographic)
    if neighbours >= len(distance):
        raise FinecastError(
            f"With {len(distance)} units, ",
            Option("neighbours"),
            f" can be at most {len(distance) - 1}; got {neighbours}.",
        )
    reach = np.partition(distance, neighbours - 1, axis=1)[:, [neighbours - 1]]
    return _normalised((distance <= reach * (1 + TIE)).astype(float), coordinates.index)


def read_points(coordinates: object, geographic: bool | None = None) -> tuple[Array, bool]:
    """The points (n × 2, east then north), and whether they are degrees on the globe."""
    if not isinstance(coordinates, pd.DataFrame) or coordinates.shape[1] != 2:
        raise FinecastError(
            Option("coordinates"),
            " must be a DataFrame with a row per unit and just two columns: longitude and "
            "latitude, or x and y.",
        )
    check_labels(coordinates.index, "coordinates", "unit")
    points = numbers(coordinates, "coordinates")
    first, second = (str(column).strip().lower() for column in coordinates.columns)
    if first in LATITUDE and second in LONGITUDE:
        points, first, second = points[:, ::-1], second, first
    if geographic is None:
        geographic = first in LONGITUDE and second in LATITUDE
    off_globe = (np.abs(points) > (360, 90)).any(axis=1)
    if check_flag("geographic", geographic) and off_globe.any():
        raise FinecastError(
            f"The coordinates of {listing(coordinates.index[off_globe])} are not a longitude and a "
            "latitude in degrees. For projected coordinates pass geographic=False."
        )
    return points, geographic


def _distances(coordinates: pd.DataFrame, geographic: bool | None) -> Array:
    """Distances between all units, with infinity on the diagonal."""
    from scipy.spatial.distance import cdist

    points, geographic = read_points(coordinates, geographic)
    if len(points) < 2:
        raise FinecastError(
            "Spatial weights need at least two units; ", Option("coordinates"), " has one."
        )
    _check_units(len(points))
    if geographic:
        lon, lat = np.radians(points).T
        points = np.column_stack(
            [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
        )
    distance = cdist(points, points)
    if geographic:
        distance = 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(distance / 2, 1))
    np.fill_diagonal(distance, np.inf)
    return distance


def rho_range(spatial_weights: Any) -> tuple[float, float]:
    """The open interval around 0 in which I − ρW can be inverted: (1 / λ_min, 1).

    λ_min is the lowest real eigenvalue of W. The interval always contains (−1, 1). The paper's
    test (23), a positive determinant, also passes some values of ρ above 1.

    Examples:
        >>> import numpy as np
        >>> import finecast as fc
        >>> triangle = fc.spatial.weights_from(1 - np.eye(3), units=["a", "b", "c"])
        >>> np.round(fc.spatial.rho_range(triangle), 6).tolist()
        [-2.0, 1.0]

    References:
        Polasek (2013), eqs. (22)-(23).
    """
    return lowest_rho(weights_from(spatial_weights).to_numpy()), 1.0


def lowest_rho(W: Array) -> float:
    """1 / λ_min, or minus infinity if W has no negative real eigenvalue."""
    roots = np.linalg.eigvals(W)
    # A repeated real eigenvalue comes out with a spurious imaginary part near √eps.
    lowest = roots.real[np.abs(roots.imag) < 1e-6].min()
    return min(-1.0, float(1 / lowest)) if lowest < -1e-6 else -np.inf
