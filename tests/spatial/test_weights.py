"""Spatial weights from matrices, coordinates and libpysal."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.sparse import csr_array

import finecast as fc
from finecast.spatial import (
    inverse_distance_weights,
    nearest_neighbour_weights,
    rho_range,
    weights_from,
)
from support.spatial import country

LAND = country()
LINE = pd.DataFrame({"x": [0.0, 1, 3, 7], "y": 0.0}, list("abcd"))
RING = np.roll(np.eye(5), 1, axis=1) + np.roll(np.eye(5), -1, axis=1)


def test_rows_are_normalised_and_columns_matched_by_label():
    scaled = LAND.weights.mul(LAND.sizes, axis=0).iloc[:, ::-1]
    pd.testing.assert_frame_equal(weights_from(scaled), LAND.weights)


@pytest.mark.parametrize("kind", [np.array, csr_array, np.ndarray.tolist])
def test_a_matrix_takes_its_labels_from_units(kind):
    ours = weights_from(kind(LAND.W), units=LAND.weights.index)
    pd.testing.assert_frame_equal(ours, LAND.weights, check_names=False)


def test_inverse_distances_in_the_plane():
    assert_allclose(inverse_distance_weights(LINE).loc["b"], np.array([6, 0, 3, 1]) / 10)
    assert_allclose(inverse_distance_weights(LINE, power=2).loc["b"], np.array([36, 0, 9, 1]) / 46)
    assert_allclose(inverse_distance_weights(LINE, cutoff=4).loc["b"], [2 / 3, 0, 1 / 3, 0])


def test_degrees_are_measured_along_the_globe():
    # From a: 20° across the date line, 90° to the pole, and 60° due south.
    points = pd.DataFrame({"lat": [0, 0, 90, -60], "Lon": [170, -170, 0, 170]}, list("abcd"))
    inverse = np.array([0, 1 / 20, 1 / 90, 1 / 60])
    assert_allclose(inverse_distance_weights(points).loc["a"], inverse / inverse.sum())
    unnamed = points.iloc[:, ::-1].set_axis(["u", "v"], axis=1)
    assert inverse_distance_weights(unnamed, geographic=True).equals(
        inverse_distance_weights(points)
    )
    with pytest.raises(fc.FinecastError, match=r"islands.*: c\. Raise it above 10007\.5"):
        inverse_distance_weights(points, cutoff=9000)


def test_nearest_neighbours_and_their_ties():
    assert_allclose(nearest_neighbour_weights(LINE, neighbours=2).loc["d"], [0, 0.5, 0.5, 0])
    even = LINE.assign(x=[0.1, 0.2, 0.3, 0.4])
    assert_allclose(nearest_neighbour_weights(even, neighbours=1).loc["b"], [0.5, 0, 0.5, 0])


@pytest.mark.slow  # libpysal takes seconds to import.
def test_libpysal_weights_are_read_by_their_labels():
    libpysal = pytest.importorskip("libpysal")
    points = LAND.points.sample(frac=1, random_state=0)
    theirs = libpysal.weights.KNN.from_array(points.to_numpy(), k=4, ids=list(points.index))
    ours = nearest_neighbour_weights(LAND.points, neighbours=4)

    class Own(libpysal.weights.W):
        pass

    own = Own(theirs.neighbors, id_order=theirs.id_order, silence_warnings=True)
    for source in (theirs, own, libpysal.graph.Graph.from_W(theirs)):
        assert_allclose(weights_from(source).loc[ours.index, ours.index], ours)
        fits = [
            fc.spatial_chow_lin(LAND.after, LAND.indicators, LAND.groups, spatial_weights=W)
            for W in (source, ours)
        ]
        assert_allclose(fits[0].values, fits[1].values, rtol=1e-10)


def test_the_admissible_range_ends_at_the_first_singular_matrix():
    assert_allclose(rho_range(weights_from(RING, units="abcde")), [1 / np.cos(0.8 * np.pi), 1])
    lowest, _ = rho_range(LAND.weights)
    identity = np.eye(len(LAND.W))
    assert np.linalg.svd(identity - lowest * LAND.W)[1][-1] < 1e-12
    assert all(np.linalg.det(identity - rho * LAND.W) > 0 for rho in np.linspace(lowest, 1)[1:-1])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: weights_from(RING), r"weights_from\(array, units=...\)"),
        (lambda: weights_from(RING, units="abc"), "3 labels, but the weights have 5 rows"),
        (lambda: weights_from(RING, units="aabcd"), "more than once: a"),
        (lambda: weights_from(RING[:3], units="abc"), "square"),
        (lambda: weights_from([["x"]], units="a"), "matrix of numbers"),
        (lambda: weights_from(-RING, units="abcde"), "cannot be negative"),
        (lambda: weights_from(RING + np.eye(5), units="abcde"), "its own neighbour"),
        (lambda: weights_from(RING * np.c_[[1, 1, 0, 1, 1]], units="abcde"), "islands.*: c"),
        (lambda: weights_from(np.where(RING, 1, np.nan), units="abcde"), "no value"),
        (lambda: weights_from(LAND.weights.iloc[:, 1:]), "lacks 'u00'"),
        (lambda: inverse_distance_weights(LINE.assign(x=[0, 0, 1, 2])), "share a point.*a, b"),
        (lambda: inverse_distance_weights(LINE, power=0), "`power` must be a positive"),
        (lambda: inverse_distance_weights(LINE, cutoff=-1), "`cutoff` must be a positive"),
        (lambda: inverse_distance_weights(LINE.assign(z=1)), "just two columns"),
        (lambda: inverse_distance_weights(LINE.iloc[:1]), "at least two units"),
        (lambda: inverse_distance_weights(LINE * 1e3, geographic=True), "geographic=False"),
        (lambda: nearest_neighbour_weights(LINE, neighbours=4), "at most 3"),
    ],
)
def test_bad_weights_are_named(call, message):
    with pytest.raises(fc.FinecastError, match=message):
        call()


@pytest.mark.parametrize(("step", "origin"), [(1, 0), (0.1, 0), (0.3, 1000), (1e-7, 0)])
def test_units_at_exactly_the_cutoff_are_neighbours_in_any_unit(step, origin):
    grid = pd.DataFrame(origin + step * np.array(list(np.ndindex(6, 8))))
    assert np.count_nonzero(inverse_distance_weights(grid, cutoff=step)) == 2 * (5 * 8 + 6 * 7)


def test_jobs_that_would_run_out_of_memory_are_refused_with_the_limit():
    points = pd.DataFrame(np.random.default_rng(0).random((30_000, 2)))
    with pytest.raises(fc.FinecastError, match="limit is 10,000"):
        nearest_neighbour_weights(points)
    with pytest.raises(fc.FinecastError, match="limit is 10,000"):
        weights_from(csr_array((30_000, 30_000)), units=points.index)
    totals, groups = pd.Series(np.ones(3000)), pd.Series(points.index // 10)
    with pytest.raises(fc.FinecastError, match="limit is 60,000,000"):
        fc.spatial.spatial_growth(totals, 2 * totals, None, groups)
    assert np.allclose(fc.spatial_chow_lin(totals, None, groups).values, 0.1)  # Levels have none.
    y = LAND.indicators.iloc[:, 0]
    for options in ({"draws": 10**10}, {"burn_in": 10**10}, {"grid": 10**10}):
        with pytest.raises(fc.FinecastError, match="the limit is"):
            fc.spatial.sar_bayes(y, None, spatial_weights=LAND.weights, **options)
