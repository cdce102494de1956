"""The statements of the paper's sections 4 and 6, tested on our draws.

Each is a set of margins that must be positive. A margin is kept as a value per draw, so that
figures of one case are compared with their paired Monte Carlo error.
"""

from collections.abc import Iterable, Mapping
from itertools import pairwise

import numpy as np

from finecast_replications._margins import all_positive, excess
from finecast_replications.gerli_marini._cases import CASES, REGIONS
from finecast_replications.gerli_marini._estimators import CONSISTENT, KNOWN, Array
from finecast_replications.gerli_marini._statistics import Case, absolute, rms, sd
from finecast_replications.harness import Estimate, Run

Margin = Array | Estimate

_DIAGONAL = (1, 2, 3, 4)
_METHODS = ("DF", "GM")
_GAIN = "The gain is DF's mean RMSE less GM's, in percent of the sd, averaged over the regions."
_BY_REGION = "In case 1, as a falls from 0.9 to 0.6,"


def report_claims(run: Run, cases: Mapping[int, Case]) -> None:
    """Test each statement."""
    _gains(run, cases)
    _accuracy(run, cases)
    _persistence(run, cases[1])
    _beta(run, cases)
    _autoregression(run, cases)


def _claim(
    run: Run, claim: str, margins: Iterable[Margin], evidence: str, where: str = "section 6"
) -> None:
    holds = all_positive(m if isinstance(m, Estimate) else Estimate.of(m) for m in margins)
    cause = "draws" if holds is None else "paper"
    run.claim(claim, holds, evidence, where=where, basis="simulation", cause=cause)


def _above(larger: Array, smaller: Array) -> Estimate:
    """The margin between figures of two cases, whose draws are independent."""
    return excess(Estimate.of(larger), Estimate.of(smaller))


def _ends_above_middle(figures: list[Array]) -> list[Array]:
    first, *middle, last = figures
    return [end - inner for end in (first, last) for inner in middle]


def _means(figures: Iterable[Array], digits: int = 1) -> str:
    return ", ".join(f"{np.mean(draws):.{digits}f}" for draws in figures)


def _gains(run: Run, cases: Mapping[int, Case]) -> None:
    gain = {number: case.gain("total") for number, case in cases.items()}
    _claim(
        run,
        "The GM estimator fits the quarterly series better than the DF estimator.",
        gain.values(),
        f"{_GAIN} In cases 1-7 it is {_means(gain.values())}.",
        where="sections 6 and 8",
    )
    # The paper gives whole percents, so each range is widened by half a point.
    for component, words, low, high in (
        ("total", "the average improvement is between 2 and more than 7", 1.5, 8.0),
        ("index", "the improvement in the index is between 1 and 3", 0.5, 3.5),
        ("error", "the improvement in the error component is between 6 and 11", 5.5, 11.5),
    ):
        gains = [cases[number].gain(component) for number in _DIAGONAL]
        _claim(
            run,
            f"In cases 1-4 {words} percent of the standard deviation.",
            [margin for draws in gains for margin in (draws - low, high - draws)],
            f"It is {_means(gains)}, judged against {low} to {high}.",
        )
    equal, unequal = ([cases[n].gain("error") for n in pair] for pair in ((1, 2), (3, 4)))
    _claim(
        run,
        "Where the regions' variances differ, GM's gain on the error component increases.",
        map(_above, unequal, equal),
        f"It is {_means(unequal)} in cases 3 and 4, and {_means(equal)} in cases 1 and 2.",
    )
    _claim(
        run,
        "When A is not diagonal, GM's average gain decreases.",
        [_above(gain[1], gain[number]) for number in (5, 6)],
        f"It is {_means([gain[5], gain[6]])} in cases 5 and 6, and {gain[1].mean():.1f} in case 1.",
    )
    _claim(
        run,
        "GM's average gain increases with the number of observations.",
        [_above(gain[1], gain[7])],
        f"It is {gain[7].mean():.1f} with 20 years and {gain[1].mean():.1f} with 100; the paper "
        "says about 2 and 4.",
    )


def _accuracy(run: Run, cases: Mapping[int, Case]) -> None:
    def average(number: int, method: str, component: str = "total") -> Array:
        return cases[number].relative_rmse(method, component).mean(axis=0)

    pairs = [(average(n, method), average(n + 1, method)) for n in (1, 3) for method in _METHODS]
    ratio = max(strong.mean() / weak.mean() for weak, strong in pairs)
    _claim(
        run,
        "Both estimators perform better in cases 2 and 4 than in cases 1 and 3.",
        [_above(weak, strong) for weak, strong in pairs],
        f"RMSE over sd is at most {ratio:.2f} times that of cases 1 and 3.",
    )
    shares = [cases[n].relative_rmse(method, "error") for n in _DIAGONAL for method in _METHODS]
    averages, regions = [s.mean(axis=0) for s in shares], np.array([s.mean(axis=1) for s in shares])
    _claim(
        run,
        "The RMSE of the error component is about 30-40% of its standard deviation.",
        [margin for draws in averages for margin in (draws - 25, 45 - draws)],
        f"The regional averages of DF and GM in cases 1-4 are {_means(averages, 0)}, judged "
        f"against 25 to 45. Single regions run from {regions.min():.0f} to {regions.max():.0f}.",
    )
    df, gm = ([average(n, method) for n in (1, 5, 6)] for method in _METHODS)
    printed = [_printed_average(run, number) for number in (1, 5, 6)]
    _claim(
        run,
        "The GM and DF estimators both perform better when A is not diagonal.",
        [_above(diagonal, full) for diagonal, *others in (df, gm) for full in others],
        f"The mean RMSE in cases 1, 5 and 6, in percent of the sd, is {_means(df)} for DF and "
        f"{_means(gm)} for GM. GM is worse in case 6 in the printed Table 3 too: "
        f"{_means(printed)}.",
    )


def _printed_average(run: Run, case: int) -> Array:
    rows = run.published.select(table="3", case=case, method="GM", statistic="mean_rmse_over_sd")
    return np.array([row.value for row in rows], dtype=float)


def _persistence(run: Run, case: Case) -> None:
    df, gm, known = (
        [case.draws(method, "total_rmse", region) for region in REGIONS]
        for method in (*_METHODS, KNOWN)
    )
    first, second = (
        run.published.one(table="3", case=1, method="DF", statistic="mean_rmse", series=region).text
        for region in (1, 2)
    )
    _claim(
        run,
        "For both estimators, accuracy is an increasing function of the error's persistence.",
        [later - earlier for errors in (df, gm) for earlier, later in pairwise(errors)],
        f"{_BY_REGION} the mean RMSE is {_means(df, 3)} for DF and {_means(gm, 3)} for GM. DF is "
        f"worse at 0.9 than at 0.8 in the printed Table 3 too: {first} against {second}.",
    )
    gain, ideal = ([a - b for a, b in zip(df, rival, strict=True)] for rival in (gm, known))
    _claim(
        run,
        "The closer the autoregressive coefficient is to either bound, the greater is GM's "
        "improvement.",
        _ends_above_middle(gain),
        f"{_BY_REGION} DF's mean RMSE less GM's is {_means(gain, 3)}.",
    )
    run.finding(
        "The gain is largest at the extreme coefficients with the true A and Σ too, so the bounds "
        "on the estimates, which the paper credits, are not needed for it.",
        f"{_BY_REGION} DF's mean RMSE less that with the true process is {_means(ideal, 3)}.",
        holds=all_positive(map(Estimate.of, _ends_above_middle(ideal))),
    )


def _beta(run: Run, cases: Mapping[int, Case]) -> None:
    def errors(number: int, method: str) -> list[Array]:
        return [rms(cases[number].draws(method, "beta", region) - 1) for region in REGIONS]

    gains = [
        df - gm for n in CASES for df, gm in zip(errors(n, "DF"), errors(n, "GM"), strict=True)
    ]
    _claim(
        run,
        "GM outperforms DF in estimating β.",
        gains,
        f"Its RMSE is lower in {sum(gain.mean() > 0 for gain in gains)} of the {len(gains)} pairs "
        "of case and region.",
    )
    short, long = errors(7, "GM"), errors(1, "GM")
    _claim(
        run,
        "Comparing 20 years with 100 shows the consistency of GM's β.",
        map(_above, short, long),
        f"Its RMSE by region falls from {_means(short, 3)} to {_means(long, 3)}.",
    )

    def distance(case: Case) -> Array:
        """The mean absolute gap of β to the GLS estimate, over that estimate's to the truth."""
        estimated, gls = (
            np.array([case.draws(method, "beta", region) for region in REGIONS])
            for method in (CONSISTENT, KNOWN)
        )
        return np.asarray(np.abs(estimated - gls).mean(axis=0) / np.abs(gls - 1).mean())

    few, many = distance(cases[7]), distance(cases[1])
    _claim(
        run,
        "With the estimated covariance, β is asymptotically equivalent to the GLS estimate.",
        [_above(few, many)],
        f"With eq. (5.9) as printed, the distance between the two is {few.mean():.2f} of GLS's own "
        f"error with 20 years and {many.mean():.2f} with 100.",
        where="section 4",
    )


def _autoregression(run: Run, cases: Mapping[int, Case]) -> None:
    short, long = (
        [cases[n].draws("GM", "a", j) - a for j, a in enumerate(np.array(CASES[n].transition), 1)]
        for n in (7, 1)
    )
    _claim(
        run,
        "Comparing 20 years with 100 shows the consistency of the autoregressive coefficients.",
        [_above(rms(few), rms(many)) for few, many in zip(short, long, strict=True)],
        f"Their RMSE by region falls from {_means(map(rms, short), 3)} to "
        f"{_means(map(rms, long), 3)}.",
    )
    _claim(
        run,
        "Their bias decreases when they are closer to either bound.",
        _ends_above_middle([-absolute(errors) for errors in long]),
        f"{_BY_REGION} it is {_means(long, 3)}.",
    )
    spread = [sd(errors) for errors in long]
    _claim(
        run,
        "Their RMSE varies inversely with their true value.",
        [later - earlier for earlier, later in pairwise(spread)],
        f"{_BY_REGION} the standard deviation, which Table 8 prints as the RMSE, is "
        f"{_means(spread, 3)}.",
    )
