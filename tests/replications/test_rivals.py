"""An estimator that fails leaves its rivals alone, and a run says what it was."""

import pickle
from dataclasses import dataclass, replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from finecast import FinecastError, FinecastWarning
from finecast_replications import gerli_marini, polasek, replicate
from finecast_replications.gerli_marini import CASES, Estimator, against_paper
from finecast_replications.harness import Design, Measures, Part, simulate


def picky(sample):
    if sample[0] > 0.5:
        raise RuntimeError(f"No convergence from {sample[0]:.2f}.")
    return np.median(sample)


ESTIMATORS = {
    "picky": picky,
    "mean": np.mean,
    "median": np.median,
    "vague": lambda sample: np.nan if sample[1] > 1 else sample[1],
    "broken": lambda sample: 1 / 0,
}


@dataclass(frozen=True)
class Location(Design):
    names: tuple[str, ...] = ("picky", "mean", "vague")

    def draw(self, rng):
        sample, errors = rng.normal(size=9), Measures()
        for name in self.names:
            with errors.of(name):
                errors[name] = ESTIMATORS[name](sample)
        return errors


SAMPLES = np.array(
    [np.random.default_rng(seed).normal(size=9) for seed in np.random.SeedSequence(1).spawn(200)]
)
PICKY_FAILS, VAGUE_FAILS = SAMPLES[:, 0] > 0.5, SAMPLES[:, 1] > 1


def failing(design, draws=200, **options):
    with pytest.warns(FinecastWarning, match=r"failed in \d+ of \d+ draws"):
        return design.run(draws=draws, **options)


def test_failures_are_counted_by_estimator_and_leave_the_rivals_alone():
    run = failing(Location())
    assert_allclose(run.column("mean"), SAMPLES.mean(axis=1))
    counts = {"picky": PICKY_FAILS.sum(), "mean": 0, "vague": VAGUE_FAILS.sum()}
    assert (run.failed, run.failed_by_estimator.to_dict()) == (0, counts)
    assert run.statistics()["draws"].to_dict() == {name: 200 - n for name, n in counts.items()}
    assert f"picky failed in {counts['picky']}: No convergence" in repr(run)
    assert run.common().table.index.tolist() == np.flatnonzero(~PICKY_FAILS & ~VAGUE_FAILS).tolist()
    assert len(run.common("mean", "vague").table) == 200 - counts["vague"]


def test_blocks_of_any_size_and_a_checkpoint_give_the_same_draws(tmp_path):
    whole = failing(Location(), checkpoint=tmp_path)
    resumed, short = failing(Location(), checkpoint=tmp_path), failing(Location(), draws=12)
    assert_frame_equal(resumed.common().table, whole.common().table)
    assert resumed.estimator_failures == whole.estimator_failures
    assert_frame_equal(short.table, whole.table.iloc[:12])  # A block of one draw lacks keys.


def test_an_estimator_that_always_fails_is_counted_and_has_no_common_draws():
    run = failing(Location(("mean", "broken")), draws=5)
    assert run.failed_by_estimator.to_dict() == {"mean": 0, "broken": 5}
    with pytest.raises(FinecastError, match="no draw in which all"):
        run.common()
    with pytest.raises(FinecastError, match=r"All 5 draws failed.*division by zero"):
        Location(("broken",)).run(draws=5)
    with pytest.raises(KeyError):  # A bug is no unlucky draw.
        Location(("mean", "typo")).run(draws=5)


def test_a_difference_is_paired_on_the_draws_that_both_have():
    row = failing(Location()).differences("mean").loc["picky"]
    kept = SAMPLES[~PICKY_FAILS]
    gaps = np.median(kept, axis=1) - kept.mean(axis=1)
    expected = [kept.mean(), gaps.mean(), gaps.std(ddof=1) / len(gaps) ** 0.5, len(kept)]
    assert_allclose(row[["against", "difference", "se", "draws"]], expected)


@pytest.mark.parametrize("statistic", ["sd", "rms"])
def test_the_error_of_a_difference_matches_its_jackknife(statistic):
    run = Location(("mean", "median")).run(draws=200)
    of = {"sd": lambda x: x.std(axis=0, ddof=1), "rms": lambda x: np.sqrt((x**2).mean(axis=0))}
    values = run.table.to_numpy()
    left_out = np.array([np.diff(of[statistic](np.delete(values, i, 0))) for i in range(200)])
    row = run.differences("mean", statistic).loc["median"]
    assert row["difference"] == pytest.approx(np.diff(of[statistic](values)).item())
    assert row["se"] == pytest.approx(left_out.std() * 199**0.5, rel=0.02)


def test_the_record_is_enough_to_run_it_again():
    design = CASES[7].replace(years=8, estimators=["DF", Estimator.di_fonzo("c", intercept=True)])
    run = design.run(draws=2, seed=3, stream="Case 7")
    record = run.record
    rebuilt = eval(record["design"], vars(gerli_marini).copy())
    again = rebuilt.run(**{name: record[name] for name in ("draws", "seed", "stream")})
    assert_frame_equal(again.table, run.table)
    assert "'Case 7'" in repr(run) and "intercept=True" in repr(run)
    assert pickle.loads(pickle.dumps(run)).design == design


def test_a_run_of_a_lambda_can_still_be_pickled():
    run = simulate(lambda rng: {"x": rng.normal()}, draws=2)
    copy = pickle.loads(pickle.dumps(run))
    assert (copy.design, copy.record) == (None, run.record)


def test_the_report_names_an_estimator_that_failed(toy):
    def part(run):
        run.not_attempted(run.published.results(), "Not here.")
        run.simulate(Location(("picky", "mean")), 200, name="Rivals", stream="")

    replication = replicate(replace(toy, parts=[Part("only", part)]))
    (entry,) = replication.to_dict()["studies"][0]["simulations"]
    assert entry["failed_by_estimator"] == {"picky": PICKY_FAILS.sum()}
    assert f"picky failed in {PICKY_FAILS.sum()} draws" in repr(replication)


def flat(sample):
    if sample.annual[0, 0] > 0:
        raise np.linalg.LinAlgError("Singular matrix")
    return np.repeat(sample.annual / 4, 4, axis=0)


@pytest.fixture(scope="module")
def case_7():
    return failing(CASES[7].replace(estimators=["DF", "GM", Estimator("flat", flat)]), draws=8)


def test_my_estimator_in_case_7_changes_nothing_for_the_papers(case_7):
    plain = CASES[7].run(draws=8)
    assert 0 < case_7.failed_by_estimator["flat"] < 8
    assert_frame_equal(case_7.table[plain.table.columns], plain.table)
    assert_frame_equal(against_paper(case_7, case=7), against_paper(plain, case=7))


def test_a_changed_design_gives_the_papers_tables_and_figures(case_7):
    tables, draws = case_7.tables(), case_7.table
    assert list(tables) == [f"Table {number}" for number in range(3, 9)]
    for table, row, expected in [
        (3, ("M(RMSE)", "flat"), draws["flat", "total_rmse"].mean()),
        (3, ("M(MAE)/StD, %", "DF"), 100 * draws["DF", "total_mae"].mean() / 2**0.5),
        (5, ("StD(MAE)", "GM"), draws["GM", "error_mae"].std()),
        (6, ("RMSE", "GM"), ((draws["GM", "beta"] - 1) ** 2).mean() ** 0.5),
        (7, ("BIAS", "DF"), draws["DF", "beta_variance"].mean() - draws["DF", "beta"].var()),
        (
            7,
            ("RMSE", "DF"),
            ((draws["DF", "beta_variance"] - draws["DF", "beta"].var()) ** 2).mean() ** 0.5,
        ),
        (8, ("BIAS", "GM"), draws["GM", "a"].mean() - [0.9, 0.8, 0.7, 0.6]),
    ]:
        assert_allclose(tables[f"Table {table}"].loc[row, "value"], expected)
    assert tables["Table 8"].index.unique("estimator").tolist() == ["GM"]
    assert [len(figure.axes) for figure in case_7.figures().values()] == [4, 4]


def test_a_changed_design_of_provinces_gives_table_1():
    run = polasek.ProvinceDesign(methods=["Region's rate"]).run(draws=2)
    table = run.tables()["Table 1"]
    assert table.loc["Region's rate", ("value", "MAE")] == run.table["Region's rate", "MAE"].mean()
