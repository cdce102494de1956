"""From a fine model to the model of its aggregates: section 3.3 of Casals et al. (2009)."""

from collections.abc import Hashable, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import block_diag

from finecast.core.arrays import Array
from finecast.errors import FinecastError, check_choice, listing
from finecast.series.checks import check_ratio
from finecast.statespace import _checks
from finecast.statespace._arima import Arima
from finecast.statespace._conditioning import well_conditioned
from finecast.statespace._matrices import Matrices, roots, square_root
from finecast.statespace._model import Model, StateSpace, check_model
from finecast.statespace._reduction import TOLERANCE, innovations, standardised

CONVERSIONS = ("sum", "average", "mean", "first", "last")

#: One rule for all series, or one for each by position or name. None leaves a series as it is.
Conversion = str | Sequence[str | None] | Mapping[Hashable, str | None] | None


def conversions(conversion: Conversion, names: Sequence[Hashable]) -> list[str | None]:
    """The rule of each series."""
    if isinstance(conversion, Mapping):
        if set(conversion) != set(names):
            raise FinecastError(
                f"Give a conversion for each of {listing(names)}, not for {listing(conversion)}."
            )
        rules = [conversion[name] for name in names]
    elif isinstance(conversion, str) or not isinstance(conversion, Sequence):
        rules = [conversion] * len(names)
    else:
        rules = list(conversion)
    if len(rules) != len(names):
        raise FinecastError(
            f"Give one conversion, or one for each of {listing(names)}; got {len(rules)}."
        )
    checked = [r if r is None else check_choice("conversion", r, CONVERSIONS) for r in rules]
    return ["average" if rule == "mean" else rule for rule in checked]


def observation(
    rules: Sequence[str | None], names: Sequence[Hashable], ratio: int
) -> tuple[Array, list[Hashable]]:
    """J of eqs. (2.8)-(2.11), of shape (rows, ratio, series), and the names of its rows."""
    places = [(i, None) for i, rule in enumerate(rules) if rule] + [
        (i, s) for s in range(ratio) for i, rule in enumerate(rules) if not rule
    ]
    J = np.zeros((len(places), ratio, len(rules)))
    for row, (i, s) in enumerate(places):
        periods = {"first": 0, "last": -1, None: s}.get(rules[i], slice(None))
        J[row, periods, i] = 1 / ratio if rules[i] == "average" else 1.0
    return J, [names[i] if s is None else f"{names[i]}[{s + 1}]" for i, s in places]


def _stacked(model: Matrices, J: Array) -> Matrices:
    """Propositions 1 and 2 in one backward pass. Q remains that of one fine period."""
    Phi, Gamma, E, H, D, C, Q = model
    n, (rows, ratio, _) = len(Phi), J.shape
    if np.abs(roots(Phi)).max(initial=0.0) > 1e5 ** (1 / ratio):
        raise FinecastError(
            f"The model explodes over {ratio} period(s). Check its AR polynomial, which includes "
            "the signs: [1, -0.8] means 1 - 0.8B."
        )
    effect = np.eye(n + rows, n)  # Of the state in period s + 1 on next year's state and on J Z.
    shocks, inputs = [], []
    for s in reversed(range(ratio)):
        seen = np.vstack([np.zeros((n, len(H))), J[:, s]])
        shocks.append(effect @ E + seen @ C)
        inputs.append(effect @ Gamma + seen @ D)
        effect = effect @ Phi + seen @ H
    EC, GD = np.hstack(shocks[::-1]), np.hstack(inputs[::-1])
    return Matrices(effect[:n], GD[:n], EC[:n], effect[n:], GD[n:], EC[n:], Q)


def observed(model: Matrices, J: Array) -> Matrices:
    """The model of J Z, with as few orthonormal shocks as will do, whatever the ratio."""
    model = well_conditioned(model)
    root = square_root(model.Q)
    stacked = _stacked(model._replace(E=model.E @ root, C=model.C @ root), J)
    noise = np.asarray(np.linalg.qr(np.vstack([stacked.E, stacked.C]).T, mode="r")).T
    n = len(model.Phi)
    return stacked._replace(E=noise[:n], C=noise[n:], Q=np.eye(noise.shape[1]))


def aggregation_matrix(conversion: Sequence[str | None], *, ratio: int) -> Array:
    """The matrix J that turns one coarse period's stacked fine values into the data, eq. (2.11).

    Args:
        conversion: For each series "sum", "average", "first", "last", or None to keep it fine.
        ratio: Fine periods per coarse period.

    Returns:
        A row per aggregated series, then the fine series period by period; a column per fine
        period and series, earliest period first.

    Examples:
        >>> from finecast import statespace as ss
        >>> ss.aggregation_matrix(["sum", None], ratio=2).astype(int).tolist()
        [[1, 0, 1, 0], [0, 1, 0, 0], [0, 0, 0, 1]]

    References:
        Casals, Jerez and Sotoca (2009), eqs. (2.8)-(2.11).
    """
    names = range(len(conversion) if isinstance(conversion, list | tuple) else 1)
    J, _ = observation(conversions(conversion, names), names, check_ratio("ratio", ratio))
    return J.reshape(len(J), -1)


def _stacked_names(names: Sequence[Hashable], ratio: int) -> list[str]:
    return [f"{name}[{s + 1}]" for s in range(ratio) for name in names]


def stack(model: Model, *, ratio: int) -> StateSpace:
    """The same model with `ratio` periods to a step: Proposition 1, eqs. (2.4)-(2.7).

    Series, inputs and shocks are stacked period by period, and named `z[1]`, `z[2]`, ...

    Examples:
        >>> from finecast import statespace as ss
        >>> list(ss.stack(ss.Arima(ar=[1, -0.5]), ratio=2).names)
        ['z[1]', 'z[2]']

    References:
        Casals, Jerez and Sotoca (2009), Proposition 1, eqs. (2.4)-(2.7).
    """
    fine = check_model(model).state_space()._known()
    ratio = check_ratio("ratio", ratio)
    J, names = observation([None] * len(fine.H), model._series(), ratio)
    stacked = _stacked(fine, J)._replace(Q=block_diag(*[fine.Q] * ratio))
    inputs = _stacked_names(model._inputs(), ratio)
    return StateSpace(**stacked._asdict(), names=names, input_names=inputs)


def _with_coarse_inputs(model: Matrices, J: Array, tolerance: float) -> Matrices:
    """Rewrite the effect of the stacked inputs as one of their aggregates, if it is one."""
    J = J.reshape(len(J), -1)
    inverse = np.linalg.pinv(J)
    coarse = model._replace(Gamma=model.Gamma @ inverse, D=model.D @ inverse)
    steps, units = len(model.Phi) + 1, standardised(model)[1][:, None]
    effects = model.responses(model.Gamma, model.D, steps) / units
    size = (np.abs(effects).reshape(-1, J.shape[1]).max(axis=0) @ np.abs(inverse)) @ np.abs(J)
    if (np.abs(effects @ inverse @ J - effects) > tolerance * size).any():
        raise FinecastError(
            "The aggregated series depend on when the inputs move within the coarse period, not "
            "only on their aggregates. Leave out `input_conversion` to keep the inputs fine."
        )
    return coarse


def aggregate(
    model: Model,
    *,
    ratio: int,
    conversion: Conversion = "sum",
    input_conversion: Conversion = None,
    tolerance: float = TOLERANCE,
) -> StateSpace:
    """The model that the aggregated series follow, minimal and in innovations form.

    It stacks `ratio` periods, aggregates them, drops the states that no longer show, and solves
    the Riccati equation. Call `.varmax()` on the result for lag polynomials.

    Args:
        model: The model of the fine series, with no free parameter.
        ratio: Fine periods per coarse period.
        conversion: "sum", "average", "first" or "last"; or a list or dict with a rule for each
            series, where None keeps a series fine. Such a series becomes `ratio` series named
            `z[1]`, `z[2]`, ..., which follow the aggregated ones.
        input_conversion: The same for the inputs. By default they stay fine; aggregating them is
            possible only in special cases, such as a static regression.
        tolerance: Directions weaker than this, with all series scaled alike, count as absent.

    Examples:
        >>> from finecast import statespace as ss
        >>> walk = ss.Arima(d=1)
        >>> print(ss.aggregate(walk, ratio=4, conversion="last").varmax().equations())
        (1 - B) z = a
        var(a) = 4

    References:
        Casals, Jerez and Sotoca (2009): Proposition 2, eqs. (2.14)-(2.17), and the algorithm of
        section 3.3.
    """
    fine, ratio = check_model(model)._uncancelled(), check_ratio("ratio", ratio)
    series, inputs, tolerance = model._series(), model._inputs(), _checks.tolerance(tolerance)
    rules, input_rules = conversions(conversion, series), conversions(input_conversion, inputs)
    J, names = observation(rules, series, ratio)
    coarse, input_names = observed(fine, J), list[Hashable](_stacked_names(inputs, ratio))
    if any(input_rules):
        J_inputs, input_names = observation(input_rules, inputs, ratio)
        coarse = _with_coarse_inputs(coarse, J_inputs, tolerance)
    return StateSpace(
        **innovations(coarse, tolerance)._asdict(),
        names=model.names if all(rules) else names,
        input_names=model.input_names if all(input_rules) else input_names,
    )


def aggregate_arima(
    ar: ArrayLike = (1.0,),
    ma: ArrayLike = (1.0,),
    sigma2: float = 1.0,
    *,
    ratio: int,
    conversion: str = "sum",
    tolerance: float = TOLERANCE,
) -> Arima:
    """The ARIMA model that the aggregates of an ARIMA process follow.

    Args:
        ar: The whole AR polynomial, with its leading 1 and any unit roots multiplied in:
            `[1, -0.8]` means 1 - 0.8B.
        ma: The whole MA polynomial.
        sigma2: The variance of the shock.
        ratio: Fine periods per coarse period.
        conversion: "sum", "average", "first" or "last".
        tolerance: Dynamics weaker than this count as absent.

    Returns:
        A model whose `ar`, `ma` and `sigma2` are written in the same way, in coarse lags. It has no
        common factor, and no MA root inside the unit circle.

    Examples:
        >>> import numpy as np
        >>> import finecast as fc
        >>> annual = fc.aggregate_arima(ar=[1, -0.8], ratio=4)
        >>> np.round(annual.ar, 4).tolist(), np.round(annual.ma, 4).tolist()  # 0.8⁴ is 0.4096.
        ([1.0, -0.4096], [1.0, 0.2283])

    References:
        Casals, Jerez and Sotoca (2009), the algorithm of section 3.3.
    """
    for name, value in (("ar", ar), ("ma", ma), ("sigma2", sigma2)):
        _checks.numbers(name, value, free=False)
    check_choice("conversion", conversion, CONVERSIONS)
    fine = Arima(ar=ar, ma=ma, sigma2=sigma2)
    coarse = aggregate(fine, ratio=ratio, conversion=conversion, tolerance=tolerance)
    general = coarse.varmax(tolerance=tolerance)
    low = general._expanded(general._blocks())
    return Arima(ar=low.ar.ravel(), ma=low.ma.ravel(), sigma2=low.Q.item())
