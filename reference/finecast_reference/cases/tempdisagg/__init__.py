"""`td` and `ta` against R's tempdisagg."""

from collections.abc import Iterator
from functools import partial
from itertools import product
from typing import Any

from finecast_reference import Case, Group, stream
from finecast_reference.cases.tempdisagg._series import CALENDARS, macrodata, seeded
from finecast_reference.cases.tempdisagg._ta import ta_cases
from finecast_reference.cases.tempdisagg._td import is_searched, td_case

REGRESSIONS = (
    "chow-lin-maxlog",
    "chow-lin-minrss-ecotrim",
    "chow-lin-minrss-quilis",
    "chow-lin-fixed",
    "fast",
    "ols",
    "fernandez",
    "litterman-maxlog",
    "litterman-minrss",
    "litterman-fixed",
    "dynamic-maxlog",
    "dynamic-minrss",
    "dynamic-fixed",
)
DENTONS = ("denton", "denton-cholette", "uniform")
METHODS = (*REGRESSIONS, *DENTONS)
CONVERSIONS = ("sum", "average", "first", "last")

MIRROR = (
    "With one value in an even number of periods, rho and -rho fit equally well and rounding "
    "picks R's sign. finecast takes the positive root, and is held to R's -fixed method there."
)


def _settings(calendar: str, options: dict[str, Any]) -> dict[str, Any]:
    """How a case departs from the usual comparison."""
    method, ratio = options["method"], CALENDARS[calendar].ratio
    one_value = options.get("conversion") in ("first", "last")
    if one_value and method.startswith("chow-lin") and is_searched(method) and ratio in (4, 12):
        return {"deliberate": MIRROR}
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
    return td_case(name, data, formula, options, **_settings(calendar, options))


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


def _other_options() -> Iterator[Case]:
    """Formulas, windows, half-years and the alias `mean`."""
    formulas = {
        "log": "y ~ log(x1) + x2",
        "square": "y ~ x1 + I(x2^2)",
        "minus-one": "y ~ x2 + x1 - 1",
        "product": "y ~ x1 * x2",
    }
    for label, formula in formulas.items():
        yield _seeded_case(label, "year-quarter", "fernandez", indicators=2, formula=formula)
    for method, count in product(("chow-lin-maxlog", "fernandez", "denton-cholette"), (0, 1)):
        case = partial(_seeded_case, calendar="year-quarter", method=method, indicators=count)
        yield case(f"window-{count}", start=2002, end=2011)
        yield case(f"alias-{count}", conversion="mean")
    for method in ("chow-lin-fixed", "denton-cholette"):
        yield _seeded_case("half-years", "year-quarter", method, indicators=0, to=2)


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
        yield td_case(
            f"{method}/macrodata/{conversion}/{target}",
            partial(macrodata, target, indicators, conversion),
            _formula(len(indicators), method not in DENTONS),
            options,
            **_settings("year-quarter", options),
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
        *ta_cases(),
    ],
)
