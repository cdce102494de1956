"""The conclusions of the paper's sections 4 and 6, tested on our draws."""

from collections.abc import Iterable, Mapping

import numpy as np

from finecast_replications.gerli_marini._cases import CASES, REGIONS
from finecast_replications.gerli_marini._estimators import KNOWN
from finecast_replications.gerli_marini._statistics import Case
from finecast_replications.harness import Run

_DIAGONAL = (1, 2, 3, 4)
_GAIN = "The gain is DF's mean RMSE less GM's, in percent of the sd, averaged over the regions."


def report_claims(run: Run, cases: Mapping[int, Case]) -> None:
    """Test each conclusion."""
    _gains(run, cases)
    _accuracy(run, cases)
    _persistence(run, cases[1])
    _beta(run, cases)
    _autoregression(run, cases)


def _list(values: Iterable[float], digits: int = 1) -> str:
    return ", ".join(f"{value:.{digits}f}" for value in values)


def _peaks_at_ends(values: np.ndarray) -> bool:
    return bool(values[[0, -1]].min() > values[1:-1].max())


def _gains(run: Run, cases: Mapping[int, Case]) -> None:
    gain = {number: case.gains("total").mean() for number, case in cases.items()}
    run.claim(
        "On the regional average, GM beats DF in every case",
        min(gain.values()) > 0,
        f"{_GAIN} In cases 1-7 it is {_list(gain.values())}.",
    )
    # The paper gives whole percents, so each range is widened by half a point.
    for component, words, low, high in (
        ("total", "the series is between 2 and just over 7 percent", 2, 7.5),
        ("index", "the index is between 1 and 3 percent", 1, 3),
        ("error", "the error is between 6 and 11 percent", 6, 11),
    ):
        gains = [cases[number].gains(component).mean() for number in _DIAGONAL]
        run.claim(
            f"In cases 1-4, GM's gain on {words}",
            low - 0.5 <= min(gains) and max(gains) <= high + 0.5,
            f"It is {_list(gains)}, judged against {low - 0.5} to {high + 0.5}.",
        )
    equal, unequal = ([cases[n].gains("error").mean() for n in pair] for pair in ((1, 2), (3, 4)))
    run.claim(
        "GM's gain on the error is larger when the regions' variances differ",
        min(unequal) > max(equal),
        f"It is {_list(unequal)} in cases 3 and 4, and {_list(equal)} in cases 1 and 2.",
    )
    run.claim(
        "GM's gain shrinks when A is not diagonal",
        max(gain[5], gain[6]) < gain[1],
        f"It is {gain[5]:.1f} and {gain[6]:.1f} in cases 5 and 6, and {gain[1]:.1f} in case 1.",
    )
    run.claim(
        "GM's gain grows with the sample",
        gain[1] > gain[7],
        f"It is {gain[7]:.1f} with 20 years and {gain[1]:.1f} with 100.",
    )


def _accuracy(run: Run, cases: Mapping[int, Case]) -> None:
    def relative(number: int, method: str, component: str = "total") -> np.ndarray:
        case = cases[number]
        return 100 * case.means(method, f"{component}_rmse") / case.sd(component)

    methods = ("DF", "GM")
    ratios = [relative(a + 1, m).mean() / relative(a, m).mean() for a in (1, 3) for m in methods]
    gains = [cases[number].gains("total").mean() for number in _DIAGONAL]
    run.claim(
        "Both estimators do better when the index outweighs the error (cases 2 and 4)",
        max(ratios) < 1,
        f"RMSE over sd is at most {max(ratios):.2f} times that of cases 1 and 3. "
        f"But GM's gain falls there, from {_list(gains[::2])} to {_list(gains[1::2])}.",
    )
    shares = np.array([relative(n, method, "error") for n in _DIAGONAL for method in methods])
    run.claim(
        "In cases 1-4, the RMSE of the error is about 30-40% of its standard deviation",
        shares.min() >= 25 and shares.max() <= 45,
        f"Only loosely: it averages {shares.mean():.0f}%, but runs from {shares.min():.0f}% to "
        f"{shares.max():.0f}% by region, judged against 25% to 45%.",
    )
    df, gm = ([cases[n].means(m, "total_rmse").mean() for n in (1, 5, 6)] for m in methods)
    run.claim(
        "Both estimators do better when A is not diagonal",
        max(df[1:]) < df[0] and max(gm[1:]) < gm[0],
        f"The mean RMSE in cases 1, 5 and 6 is {_list(df, 3)} for DF and {_list(gm, 3)} for GM.",
    )


def _persistence(run: Run, case: Case) -> None:
    df, gm = (case.means(method, "total_rmse") for method in ("DF", "GM"))
    run.claim(
        "Both estimators are more accurate the more persistent the error",
        (np.diff(df) > 0).all() and (np.diff(gm) > 0).all(),
        f"In case 1, as a falls from 0.9 to 0.6, the mean RMSE is {_list(df, 3)} for DF and "
        f"{_list(gm, 3)} for GM.",
    )
    gain, known = df - gm, df - case.means(KNOWN, "total_rmse")
    run.claim(
        "GM's gain is largest at the highest and the lowest autoregressive coefficient",
        _peaks_at_ends(gain),
        f"In case 1, DF's mean RMSE less GM's is {_list(gain, 3)}.",
    )
    run.claim(
        "That shape comes from the bounds on the estimated coefficient",
        _peaks_at_ends(gain) and not _peaks_at_ends(known),
        f"With the true A and Σ, where no bound plays a part, it is {_list(known, 3)}.",
    )


def _beta(run: Run, cases: Mapping[int, Case]) -> None:
    df, gm = (np.array([cases[n].beta_rmse(method) for n in CASES]) for method in ("DF", "GM"))
    run.claim(
        "GM estimates β with a lower RMSE than DF",
        (gm < df).all(),
        f"It does in {(gm < df).sum()} of the {gm.size} pairs of case and region.",
    )
    run.claim(
        "GM's estimate of β improves with the sample",
        (gm[0] < gm[6]).all(),
        f"Its worst RMSE is {gm[6].max():.3f} with 20 years and {gm[0].max():.3f} with 100.",
    )

    def distance(case: Case) -> float:
        """The RMS of GM's β less the true process's, over the RMSE of the latter."""
        gaps = [case.draws("GM", "beta", j) - case.draws(KNOWN, "beta", j) for j in REGIONS]
        return float(np.sqrt(np.mean(np.square(gaps)) / np.mean(case.beta_rmse(KNOWN) ** 2)))

    run.claim(
        "GM's β approaches the GLS estimate faster than that approaches the truth (section 4)",
        distance(cases[1]) < distance(cases[7]),
        f"The distance between the two is {distance(cases[7]):.2f} of GLS's RMSE with 20 years and "
        f"{distance(cases[1]):.2f} with 100. It cannot reach zero, since the correlations in the "
        "repaired Σ are not consistent.",
    )


def _autoregression(run: Run, cases: Mapping[int, Case]) -> None:
    short, long = (cases[n].means("GM", "a") - np.array(CASES[n].transition) for n in (7, 1))
    run.claim(
        "The bias of the most persistent autoregressive coefficient shrinks with the sample",
        abs(long[0]) < abs(short[0]),
        f"It is {short[0]:.3f} with 20 years and {long[0]:.3f} with 100. For the other regions it "
        f"goes from {_list(short[1:], 3)} to {_list(long[1:], 3)}.",
    )
    run.claim(
        "That bias is smallest for the highest and the lowest autoregressive coefficient",
        _peaks_at_ends(-np.abs(long)),
        f"In case 1, as a falls from 0.9 to 0.6, it is {_list(long, 3)}.",
    )
    spread = np.array([cases[1].draws("GM", "a", j).std() for j in REGIONS])
    run.claim(
        "The higher an autoregressive coefficient, the more precise its estimate",
        (np.diff(spread) > 0).all(),
        f"In case 1, as a falls from 0.9 to 0.6, its standard deviation is {_list(spread, 3)}.",
    )
