import dataclasses
import pickle
import tracemalloc

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

from finecast import FinecastError, FinecastWarning
from finecast_replications.harness import Estimate, simulate
from support.cluster import local_cluster
from support.draws import Fatal, Unlucky


def normal(rng):
    return {"x": rng.normal()}


def unlucky(design=None, **options):
    with pytest.warns(FinecastWarning, match="of 300 draws failed"):
        return (design or Unlucky()).run(draws=300, seed=5, **options)


def assert_same(one, other):
    assert_frame_equal(one.table, other.table, check_exact=True)
    assert (one.failures, one.warnings) == (other.failures, other.warnings)


def test_each_draw_has_a_seed_spawned_from_the_studys():
    expected = [np.random.default_rng(s).normal() for s in np.random.SeedSequence(7).spawn(50)]
    assert simulate(normal, draws=50, seed=7).column("x").tolist() == expected
    assert simulate(normal, draws=9, seed=7).column("x").tolist() == expected[:9]


def test_streams_are_shared_by_name():
    a, again, b = (simulate(normal, draws=20, stream=name).column("x") for name in "aab")
    assert (a == again).all()
    assert not set(a) & set(b)


def test_failed_draws_are_counted_and_left_out():
    x = np.array([np.random.default_rng(s).normal() for s in np.random.SeedSequence(5).spawn(300)])
    simulation = unlucky()
    assert simulation.failures == {f"Too low: {x[x < -1][0]:.3f}.": (x < -1).sum()}
    assert simulation.warnings == {f"High: {x[x > 1][0]:.3f}.": (x > 1).sum()}
    assert simulation.table.index.tolist() == np.flatnonzero(x >= -1).tolist()
    assert simulation.table.columns.names == ["power", "name"]
    assert simulation.estimate((1, "x")) == Estimate.of(x[x >= -1])
    assert f"Failed in {simulation.failed}: Too low" in repr(simulation)


def test_local_workers_give_the_serial_result():
    assert_same(unlucky(jobs=2), unlucky())


def test_the_threads_of_a_dask_worker_give_the_serial_result():
    with local_cluster(1, processes=False, threads_per_worker=3) as cluster:
        assert_same(unlucky(scheduler=cluster.scheduler_address), unlucky())


@pytest.mark.slow
def test_a_cluster_gives_the_serial_result_though_a_worker_dies_in_mid_run(tmp_path):
    design = Fatal(mark=str(tmp_path / "died"))
    with local_cluster(2) as cluster:
        simulation = unlucky(design, scheduler=cluster.scheduler_address)
    assert (tmp_path / "died").exists()
    assert_same(simulation, unlucky())


@pytest.mark.parametrize("statistic", ["mean", "sd", "rms"])
def test_monte_carlo_errors_match_the_spread_over_repeated_runs(statistic):
    # Skewed draws: normal theory would understate the error of the sd by a half.
    runs = [
        Estimate.of(x, statistic) for x in np.random.default_rng(0).exponential(size=(800, 2000))
    ]
    values, errors, _ = np.transpose(runs)
    assert values.mean() == pytest.approx({"mean": 1, "sd": 1, "rms": 2**0.5}[statistic], abs=0.005)
    assert errors.mean() == pytest.approx(values.std(), rel=0.08)  # 800 runs leave 2.5% of noise.


def test_statistics_skip_what_a_draw_could_not_give():
    def sometimes(rng):
        x = rng.normal()
        return {"x": x, "positive": x if x > 0 else np.nan, "never": np.nan}

    simulation = simulate(sometimes, draws=100)
    statistics, table = simulation.statistics(), simulation.table
    assert statistics["draws"].tolist() == table.count().tolist()
    np.testing.assert_allclose(statistics["mean"], table.mean())
    np.testing.assert_allclose(statistics["sd"], table.std())
    np.testing.assert_allclose(statistics["mean_se"], table.sem())


def test_memory_is_little_more_than_the_table():
    names = [f"x{i}" for i in range(100)]
    simulate(normal, draws=1)  # Imports happen outside the measurement.
    tracemalloc.start()
    simulate(lambda rng: dict.fromkeys(names, rng.normal()), draws=5000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.5 * 5000 * 100 * 8


def test_designs_and_simulations_are_immutable_and_can_be_copied():
    design = Unlucky()
    assert (design.replace(scale=2.0).scale, design.scale) == (2.0, 1.0)
    with pytest.raises(dataclasses.FrozenInstanceError):
        design.scale = 3
    with pytest.raises(FinecastError, match="Did you mean 'scale'"):
        design.replace(scales=2.0)
    simulation = unlucky()
    simulation.column((1, "x"))[:] = 0
    assert_same(pickle.loads(pickle.dumps(simulation)), unlucky())


def test_a_bug_in_a_draw_stops_the_run():
    with pytest.raises(KeyError):
        simulate(lambda rng: {}["typo"], draws=3)


@pytest.mark.parametrize(
    ("draw", "options", "message"),
    [
        (normal, {"draws": 0}, "draws must be a whole number"),
        (normal, {"draws": 2.5}, "draws must be a whole number"),
        (normal, {"seed": -1}, "seed must be a whole number"),
        (Unlucky, {}, "Give a Design or a function"),
        (lambda rng: 1.0, {}, "a dict of numbers"),
        (lambda rng: {"x": [1, 2]}, {}, "one number for each of x"),
        (lambda rng: {rng.integers(1000): 1.0}, {}, "one number for each"),
        (lambda rng: {"x": 1 / 0}, {}, "All 5 draws failed.*division by zero"),
    ],
)
def test_bad_input_is_named(draw, options, message):
    with pytest.raises(FinecastError, match=message):
        simulate(draw, **{"draws": 5} | options)


def test_an_unknown_quantity_is_named():
    with pytest.raises(FinecastError, match=r"'y' is not one quantity.*x"):
        simulate(normal, draws=2).estimate("y")
