"""`td` and `ta` against R's tempdisagg."""

from collections.abc import Iterator
from functools import partial
from itertools import product
from typing import Any

from finecast_reference import Case, Group, stream
from finecast_reference._tempdisagg import DENTONS, METHODS, REGRESSIONS, is_searched
from finecast_reference.cases.tempdisagg._series import (
    CALENDARS,
    bournay_laroque,
    macrodata,
    seeded,
    swiss,
)
from finecast_reference.cases.tempdisagg._ta import ta_cases
from finecast_reference.cases.tempdisagg._td import td_case

CONVERSIONS = ("sum", "average", "first", "last")

MIRROR = (
    "With one value in an even number of periods, rho and -rho fit equally well and rounding "
    "picks R's sign. finecast takes the positive root, and is held to R's -fixed method there."
)
PLATEAU = (
    "With one value in twelve or more periods, the criterion is flat around rho = 0 and rounding "
    "steers R's search. finecast takes the best rho, and is held to R's -fixed method there."
)
ON_A_PLATEAU = (
    "chow-lin-maxlog/month-day/first",
    "chow-lin-minrss-quilis/month-day/first",
    "dynamic-maxlog/month-day/first",
)
NO_REMAINDER = (
    "The dynamic model's criterion is flat here. Rounding sends R to a small rho, or to a negative "
    "one that it truncates to 0, where the model loses a regressor and fits less well. finecast "
    "takes 0, and is held to R's -fixed method there."
)
NOISY = (
    "R's search stops up to 4e-6 from the optimum, which moves some fields by over 1e-5. At R's "
    "rho every field agrees to 1e-8, and finecast's own rho fits at least as well."
)
# The fields that have needed 1e-4 for that reason; tests demonstrate the cause. Where R stops
# depends on the processor's rounding, so no one recording needs every entry.
VARIANCES = ("rss", "s_2", "s_2_gls", "tss")
BACKCAST = ("values", "p", "coefficients", "se")
LOOSER = {
    "litterman-maxlog/year-month/sum": (*VARIANCES, "aic", "bic"),
    "litterman-maxlog/month-day/average": VARIANCES,
    "litterman-maxlog/month-day/first": VARIANCES,
    "litterman-maxlog/month-day/last": (*VARIANCES, "se"),
    "litterman-maxlog/macrodata/last/m1": ("fitted_values",),
    "dynamic-minrss/year-month/last": BACKCAST,
    "dynamic-maxlog/quarter-month/last": BACKCAST,
    "dynamic-minrss/quarter-month/sum/floor+0": BACKCAST,
}


def _settings(name: str, calendar: str, options: dict[str, Any]) -> dict[str, Any]:
    """How a case departs from the usual comparison."""
    method, ratio = options["method"], CALENDARS[calendar].ratio
    if name in LOOSER:
        return {"note": NOISY, "tolerances": dict.fromkeys(LOOSER[name], 1e-4)}
    if options["conversion"] not in ("first", "last") or not is_searched(method):
        return {}
    if method.startswith("chow-lin") and ratio in (4, 12):
        return {"deliberate": MIRROR}
    if name == "dynamic-maxlog/year-month/first":
        return {"deliberate": NO_REMAINDER}
    if name in ON_A_PLATEAU:
        return {"deliberate": PLATEAU}
    return {}


def _formula(indicators: int, intercept: bool) -> str:
    terms = [f"x{j}" for j in range(1, indicators + 1)]
    return "y ~ " + (" + ".join(terms if intercept else ["0", *terms]) or "1")


def _seeded_case(
    label: str,
    calendar: str,
    method: str,
    conversion: str = "sum",
    *,
    indicators: int | None = None,
    formula: str | None = None,
    true_rho: float | None = None,
    **options: Any,
) -> Case:
    """A case on seeded series. Its name draws what is left open: indicators, intercept, ends."""
    name = "/".join(filter(None, [method, calendar, conversion, label]))
    pair, draw = CALENDARS[calendar], stream(f"{name}/design")
    most = 1 if method in DENTONS or pair.totals < 9 else 3
    count = int(draw.randint(most + 1)) if indicators is None else indicators
    intercept = count == 0 or (method not in DENTONS and draw.uniform() < 0.7)
    before, after = (int(n) for n in draw.choice([0, 0, 1, 2, 5, 13], 2) * (count > 0))
    if pair.form == "arrays":
        before = 0  # Plain arrays start together.
    options = {"method": method, "conversion": conversion, **options}
    if count == 0 or pair.form == "arrays":
        options.setdefault("to", pair.to)
    rho = pair.rho if true_rho is None else true_rho
    data = partial(seeded, name, pair, conversion, count, before, after, rho)
    formula = formula or _formula(count, intercept)
    return td_case(name, data, formula, options, **_settings(name, calendar, options))


def _grid() -> Iterator[Case]:
    """Every method and conversion on four calendars, and every method on three more."""
    main = ("year-quarter", "year-month", "quarter-month", "month-day")
    for method, calendar, conversion in product(METHODS, main, CONVERSIONS):
        yield _seeded_case("", calendar, method, conversion)
    for method in METHODS:
        yield _seeded_case("", "plain", method)
        yield _seeded_case("", "fiscal-quarter", method, indicators=1)
    for method in ("chow-lin-maxlog", "fast", "fernandez", "denton-cholette"):
        yield _seeded_case("", "quarter-day", method)


def _denton_options() -> Iterator[Case]:
    """Both criteria at each order of differences."""
    choices = product(DENTONS[:2], ("proportional", "additive"), (0, 1, 2), CONVERSIONS)
    for method, criterion, h, conversion in choices:
        calendar = "year-quarter" if conversion in ("sum", "last") else "quarter-month"
        label = f"{criterion}-h{h}"
        yield _seeded_case(
            label, calendar, method, conversion, indicators=1, criterion=criterion, h=h
        )


def _rho_options() -> Iterator[Case]:
    """Errors with negative autocorrelation under three floors, and other fixed values of rho."""
    for method, floor in product(filter(is_searched, REGRESSIONS), (0.0, -1.0, 0.6)):
        yield _seeded_case(
            f"floor{floor:+g}", "quarter-month", method, true_rho=-0.7, truncated_rho=floor
        )
    for family, rho in product(("chow-lin", "litterman", "dynamic"), (-0.9, -0.3, 0.0, 0.9, 0.99)):
        yield _seeded_case(f"rho{rho:+g}", "year-quarter", f"{family}-fixed", fixed_rho=rho)
    for rho in (-1.0, 1.0):
        yield _seeded_case(f"rho{rho:+g}", "year-quarter", "litterman-fixed", fixed_rho=rho)


def _other_options() -> Iterator[Case]:
    """Formulas, windows, half-years and the alias `mean`."""
    formulas = {
        "log": "y ~ log(x1) + x2",
        "square": "y ~ x1 + I(x2^2)",
        "minus-one": "y ~ x2 + x1 - 1",
        "product": "y ~ x1 * x2",
        "log-base": "y ~ log(x1, 10) + x2",
        "bracketed-minus-one": "y ~ (x1 - 1) + x2",
        "bracketed-zero": "y ~ x1 + (0 + x2)",
    }
    for label, formula in formulas.items():
        yield _seeded_case(label, "year-quarter", "fernandez", indicators=2, formula=formula)
    for method, count in product(("chow-lin-maxlog", "fernandez", "denton-cholette"), (0, 1)):
        case = partial(_seeded_case, calendar="year-quarter", method=method, indicators=count)
        yield case(f"window-{count}", start=2002, end=2011)
        yield case(f"alias-{count}", conversion="mean")
    for method in ("chow-lin-fixed", "denton-cholette"):
        yield _seeded_case("half-years", "year-quarter", method, indicators=0, to=2)
    for method in DENTONS:
        yield _seeded_case("zero", "year-quarter", method, indicators=0, formula="y ~ 0")


def _real_data() -> Iterator[Case]:
    """Every method on US GDP (a sum), prices (an average) and money (a stock)."""
    designs = [
        ("realgdp", ("realcons", "realinv", "realgovt"), "sum"),
        ("cpi", ("m1",), "average"),
        ("m1", ("cpi", "realdpi"), "last"),
    ]
    for method, (target, names, conversion) in product(METHODS, designs):
        indicators = names[:1] if method in DENTONS else names
        options = {"method": method, "conversion": conversion}
        name = f"{method}/macrodata/{conversion}/{target}"
        yield td_case(
            name,
            partial(macrodata, target, indicators, conversion),
            _formula(len(indicators), method not in DENTONS),
            options,
            **_settings(name, "year-quarter", options),
        )


def _awkward() -> Iterator[Case]:
    """A few totals that give negative values, a negative rho, or wild ratios to the indicator."""
    rising = [10, 12, 11, 13, 12, 14, 13, 15, 13, 16, 14, 17, 15, 18, 16, 19]
    spike = [1, 1, 1, 17, *[10] * 4, *[15] * 4, *[20] * 4]
    Y, cholette = [100, 115, 130, 144], {"method": "denton-cholette"}
    designs: dict[str, tuple[list[int], list[int] | None, dict[str, Any]]] = {
        "no-indicator": ([100, 110, 111], None, cholette | {"conversion": "average"}),
        "dip": ([100, 1, 1, 100], None, cholette),
        "sign-change": (Y, [2 * x - 23 for x in rising], cholette),
        "third-differences": (Y, rising, cholette | {"h": 3}),
        "spike": ([10, 100, 200, 300], spike, {"method": "chow-lin-maxlog"}),
        "negative-rho": (Y, rising, {"method": "chow-lin-maxlog", "truncated_rho": -1}),
    }
    for label, (totals, x, options) in designs.items():
        data = {"y": totals} | ({"x1": x} if x else {})
        formula = _formula(len(data) - 1, not x or options["method"] not in DENTONS)
        name = f"{options['method']}/plain/{label}"
        yield td_case(name, data.copy, formula, options | {"to": 4})


def _third_party() -> Iterator[Case]:
    """tempdisagg's own example, and a series whose likelihood has two optima."""
    files = ("swisspharma/swisspharma.RData",)
    for method in METHODS:
        formula = _formula(1, False) if method in DENTONS else _formula(2, True)
        yield td_case(f"{method}/swisspharma", swiss, formula, {"method": method}, files=files)
    yield td_case(
        "chow-lin-maxlog/bournay-laroque",
        bournay_laroque,
        _formula(1, False),
        {"method": "chow-lin-maxlog", "to": 4},
        files=("examples/bournay_laroque.mat",),
    )


GROUP = Group(
    title="td and ta against R's tempdisagg",
    packages=("tempdisagg", "tsbox"),
    cases=[
        *_grid(),
        *_denton_options(),
        *_rho_options(),
        *_other_options(),
        *_real_data(),
        *_awkward(),
        *_third_party(),
        *ta_cases(),
    ],
)
