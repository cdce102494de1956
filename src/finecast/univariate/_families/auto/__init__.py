"""`auto`: an average of 32 regressions, each weighted by how well it explains the totals.

Nothing is searched. `_members` has the regressions, `_weigh` their priors and weights, `_average`
the estimate and its variance, and `_errors` its joint errors. The constants were chosen on the
cases of `finecast.accuracy` that are in sample: judge a change to one on those that are held out.
"""

from typing import Any, TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from finecast._uncertainty import JointErrors
from finecast.core.arrays import Array
from finecast.core.gls import ErrorModel
from finecast.errors import FinecastError, Message, Option, listing
from finecast.series.frequency import DAILY, WORKDAILY
from finecast.univariate import _gls
from finecast.univariate._design import INTERCEPT
from finecast.univariate._families.auto import _members
from finecast.univariate._families.auto._average import average
from finecast.univariate._families.auto._errors import MixedErrors
from finecast.univariate._families.auto._members import Calendar, Data, Members, Scaling
from finecast.univariate._families.auto._weigh import Posterior, weigh
from finecast.univariate._family import Distribution, Parameters
from finecast.univariate._problem import Problem

_DAYS_A_WEEK = {DAILY: 7, WORKDAILY: 5}

#: `estimate` leaves its members here for `distribute`: building them is a quarter of the work.
_JUST_BUILT = WeakKeyDictionary[Problem, Members]()

Record = TypeVar("Record", Scaling, Posterior)


def estimate(problem: Problem) -> Parameters:
    """Split the indicators, fit every member, and weigh them."""
    data, (indicators, dummies) = _data(problem), _names(problem)
    m = len(data.Y)
    _gls.check_count(m, (INTERCEPT, "drift", *indicators, *dummies))
    scaling = Scaling.learn(data, _calendar(problem))
    if dummies or not scaling.positive:
        _check_rank(problem, data, scaling.positive)
    _JUST_BUILT[problem] = members = Members(data, scaling)
    posterior = weigh(members)
    slopes, root = _slopes(scaling, posterior)
    return Parameters(
        coefficients=dict(zip((*indicators, *dummies), slopes.tolist(), strict=True)),
        root_covariance=root.tolist(),
        statistics={"df": m - len(slopes) - 1},
        own={"scaling": _stored(scaling), "posterior": _stored(posterior)},
        anchored=True,
        notes=_intercept_notes(problem),
    )


def distribute(problem: Problem, parameters: Parameters) -> Distribution:
    """The weighted mean of the members' series. Any offset is added as it is."""
    preliminary, values = average(*_fitted(problem, parameters))
    offset = problem.columns[:, -1]
    return Distribution(values + offset, preliminary + offset)


def errors(problem: Problem, parameters: Parameters, distribution: Distribution) -> JointErrors:
    """The errors of the members, and the differences between them."""
    values = distribution.values - problem.columns[:, -1]
    return MixedErrors(*_fitted(problem, parameters), values, problem.pinned)


def describe(problem: Problem, parameters: Parameters) -> dict[str, object]:
    """What the average leans on."""
    scaling = _restored(Scaling, parameters.own["scaling"])
    posterior = _restored(Posterior, parameters.own["posterior"])
    indicators, dummies = _names(problem)
    lines: dict[str, object] = {}
    for axis, (title, choices) in enumerate(_members.CHOICES.items()):
        shares = np.moveaxis(posterior.weights, axis, 0).sum(axis=(1, 2, 3))
        if len(shares) > 1:
            shown = [i for i in np.argsort(-shares, kind="stable") if shares[i] >= 0.005]
            lines[title] = ", ".join(f"{choices[i]} {shares[i]:.0%}" for i in shown)
    if not scaling.positive:
        return {"Scale": "levels only, as the data are not all positive", **lines}
    drift, *elasticities = posterior.mean[1 + len(dummies) :]
    if indicators:
        lines["Elasticity"] = ", ".join(
            f"{name} {value:.2f}" for name, value in zip(indicators, elasticities, strict=True)
        )
    per = "a year" if problem.alignment.fine.dated else "a total"
    return lines | {"Drift": f"{drift:.2%} {per}"}


def _names(problem: Problem) -> tuple[list[str], list[str]]:
    """The indicators and the outliers' dummies whose coefficients are estimated."""
    terms, free = {term.name for term in problem.design.terms}, problem.design.free
    dummies = [name for name in free if name not in terms and name != INTERCEPT]
    return [name for name in free if name in terms], dummies


def _data(problem: Problem) -> Data:
    columns, first = problem.columns, int(INTERCEPT in problem.design.free)
    split = first + len(_names(problem)[0])
    Y = problem.Y - problem.C(columns[:, -1])
    return Data(problem.C, Y, columns[:, first:split], columns[:, split:-1], problem.origin)


def _calendar(problem: Problem) -> Calendar:
    """Undated totals count as years. Days are seasonal over a week, and hours over a day."""
    alignment = problem.alignment
    per_total = float(np.diff(alignment.edges).mean() / alignment.step)
    if not (alignment.fine.dated and alignment.coarse.dated):
        return Calendar(per_total, per_total, round(per_total))
    fine = alignment.fine.frequency
    per_year = per_total * 365.25 / alignment.coarse.frequency.days
    cycle = 1 / fine.days if fine.unit == "second" else _DAYS_A_WEEK.get(fine, per_year)
    return Calendar(per_total, per_year, round(cycle))


def _fitted(problem: Problem, parameters: Parameters) -> tuple[Members, Posterior]:
    posterior = _restored(Posterior, parameters.own["posterior"])
    if members := _JUST_BUILT.pop(problem, None):
        return members, posterior
    data, scaling = _data(problem), _restored(Scaling, parameters.own["scaling"])
    if scaling.positive:
        _check_positive(problem, data)
    return Members(data, scaling), posterior


def _slopes(scaling: Scaling, posterior: Posterior) -> tuple[Array, Array]:
    """The mean effect of a unit of each indicator and dummy, at the data's typical sizes, and the
    root of its covariance within and between the members."""
    j, k = len(scaling.sizes), posterior.beta.shape[-1]
    places = [*range(k - j, k), *range(1, k - j - 1)]
    units = scaling.unit / np.concatenate([scaling.sizes, np.ones(k - j - 2)])
    mean = posterior.mean
    loadings = np.concatenate([posterior.roots, (posterior.beta - mean)[..., None]], axis=-1)
    loadings *= np.sqrt(posterior.weights)[..., None, None]
    stacked = loadings.swapaxes(-1, -2).reshape(-1, k)[:, places]
    root = np.asarray(np.linalg.qr(stacked, mode="r")).T if places else np.empty((0, 0))
    return units * mean[places], units[:, None] * root


def _stored(record: Scaling | Posterior) -> dict[str, Any]:
    return {name: np.asarray(value).tolist() for name, value in vars(record).items()}


def _restored(kind: type[Record], stored: dict[str, Any]) -> Record:
    fields: dict[str, Any] = {
        name: np.array(value, float) if isinstance(value, list) else value
        for name, value in stored.items()
    }
    return kind(**fields)


def _check_rank(problem: Problem, data: Data, positive: bool) -> None:
    """The totals alone must tell apart the columns that have no informative prior."""
    indicators, dummies = _names(problem)
    free = [data.dummies] if positive else [data.indicators, data.dummies]
    names = (INTERCEPT, *([] if positive else indicators), *dummies)
    columns = np.column_stack([np.ones(problem.n), *free, np.zeros(problem.n)])
    factor = ErrorModel(data.C, False, 0.0).factorise(_gls.totals_table(data.C, data.Y, columns))
    _gls.check_rank(factor.tolist(), columns, names)


def _check_positive(problem: Problem, data: Data) -> None:
    """Newer data must have logarithms, if the fit's own had."""
    if data.Y.min() <= 0:
        where = problem.alignment.coarse.names(problem.layout.rows[data.Y <= 0])
        less = ", less its fixed part," if problem.columns[:, -1].any() else ""
        what = f"the total for {where}{less}"
    elif (wrong := data.indicators <= 0).any():
        names = [repr(_names(problem)[0][i]) for i in np.flatnonzero(wrong.any(axis=0))]
        where = problem.alignment.fine.names(np.flatnonzero(wrong.any(axis=1)))
        what = f"{listing(names)} at {where}"
    else:
        return
    raise FinecastError(
        f"This fit takes logarithms of its data, but {what} is not positive. Correct that, or fit "
        "again on the new data."
    )


def _intercept_notes(problem: Problem) -> tuple[str, ...]:
    if INTERCEPT in problem.design.free:
        return ()
    note = Message(
        Option("method", "auto"),
        " always estimates an intercept, so leaving it out or fixing it does not hold the level.",
    )
    return (note,)
