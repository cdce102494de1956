"""The options of `td`, which `td-many`, `compare` and `revisions` take too."""

import ast
import textwrap
from typing import TYPE_CHECKING, Any

import click

from finecast import _options
from finecast._methods import TD_METHODS, by_family, no_effect, unread
from finecast.cli._command import choice, group_of, intercept, number
from finecast.cli._sources import FILE
from finecast.errors import warn

if TYPE_CHECKING:
    from finecast.cli._job import Job


def whole_or_text(ctx: object, param: object, value: str | None) -> int | str | None:
    """Digits are a year, a ratio or a position; anything else is a name or a date."""
    return int(value) if value and value.isdecimal() and len(value) < 19 else value


def named_numbers(texts: tuple[str, ...], what: str, example: str) -> dict[str, float]:
    """The values of a repeatable option that takes NAME=X."""
    named = {}
    for text in texts:
        name, _, value = text.rpartition("=")
        try:
            number = float(value)
        except ValueError:
            name = ""
        if not name or name in named:
            raise click.BadParameter(f"Give each {what} once, as in {example}; got {text}.")
        named[name] = number
    return named


def _coefficients(ctx: object, param: object, texts: tuple[str, ...]) -> dict[str, float] | None:
    return named_numbers(texts, "coefficient", "exports=0.5") or None


def _outliers(ctx: object, param: object, texts: tuple[str, ...]) -> dict[Any, list[str]] | None:
    kinds: dict[Any, list[str]] = {}
    for date, _, kind in (text.partition(":") for text in texts):
        kinds.setdefault(whole_or_text(ctx, param, date), []).append(kind or "pulse")
    return kinds or None


def _conversion(ctx: click.Context, param: click.Parameter, text: str) -> int | str:
    if isinstance(position := whole_or_text(ctx, param, text), int):
        return position
    return str(click.Choice(_options.CONVERSIONS, case_sensitive=False).convert(text, param, ctx))


def _window(ctx: object, param: object, dates: tuple[str, str] | None) -> tuple[Any, ...] | None:
    return dates and tuple(whole_or_text(ctx, param, date) for date in dates)


def _arima(ctx: object, param: object, text: str | None) -> Any:
    try:
        return text and ast.literal_eval(text)
    except (ValueError, TypeError, SyntaxError, RecursionError, MemoryError):
        raise click.BadParameter(f"Write it in quotes, as in {_ARIMA}; got {text}.") from None


class _MethodChoice(click.Choice):
    """The methods that the table holds when a command runs."""

    def __init__(self, others: tuple[str, ...]) -> None:
        self.case_sensitive, self.others = False, others

    @property
    def choices(self) -> tuple[str, ...]:  # type: ignore[override]
        return tuple(dict.fromkeys([*TD_METHODS, *self.others]))


def method_option(*others: str, **settings: Any) -> Any:
    """The choice of methods. Their names are too many for the column of options."""
    return click.option("-m", "--method", type=_MethodChoice(others), metavar="NAME", **settings)


METHOD_LIST = "\b\nMethods:\n" + "\n".join(
    textwrap.fill(
        ", ".join(names), 88, initial_indent="  ", subsequent_indent="  ", break_on_hyphens=False
    )
    for names in by_family(TD_METHODS)
)

files = group_of(click.argument("low", type=FILE), click.argument("high", type=FILE, nargs=-1))
method = method_option(default="chow-lin-maxlog", show_default=True, help="See the list below.")
formula = click.option(
    "-f", "--formula", metavar="TEXT", help='The model, such as "sales ~ 0 + log(exports)".'
)
conversion = choice("--conversion", _options.CONVERSIONS, "How fine values make a total.", "sum")
conversion_or_position = click.option(
    "--conversion",
    default="sum",
    show_default=True,
    metavar="HOW",
    callback=_conversion,
    help="How fine values make a total: sum, average (or mean), first, last, or a position such "
    "as 2.",
)
_ARIMA = "\"{'ar': [1, -0.5], 'd': 1, 'ma': [1, 0.4]}\""
_STAMP = "A weekly date is its week's end or start; or 2020-06-01 is a period's last month."
stamp = choice("--stamp", _options.STAMPS, _STAMP, "end")
to = click.option(
    "--to",
    metavar="FREQUENCY",
    callback=whole_or_text,
    help="The fine frequency, if there is no HIGH: annual, semiannual, quarterly, monthly, "
    "weekly, daily, working-day or hourly. That of LOW fills its gaps. For files without "
    "dates, the number of values per total.",
)
robust = click.option(
    "--robust", is_flag=True, help="Intervals that do not trust the method's model; for any method."
)
holdout = number("--holdout", None, "How many of the latest totals.  [default: half]", int)
model = group_of(
    conversion_or_position,
    to,
    click.option("--start", metavar="DATE", callback=whole_or_text, help="The first total to use."),
    click.option("--end", metavar="DATE", callback=whole_or_text, help="The last total to use."),
    intercept,
    click.option("--log", is_flag=True, help="Regress the logarithm; the totals hold in levels."),
    click.option("--trend", is_flag=True, help="Add the period's number as a regressor."),
    number("--truncated-rho", 0.0, "The lowest rho allowed; -1 allows any."),
    number("--fixed-rho", 0.5, "The rho of the -fixed methods."),
    choice("--search", _options.SEARCHES, "Find rho as R does, or the best overall.", "brent"),
    choice("--initial", _options.INITIALS, "How the errors start.  [default: the method's own]"),
    choice("--likelihood", _options.LIKELIHOODS, "The one that rho maximises.", "profile"),
    number("--lags", 1, "For adl methods, the lags of each indicator.", int),
    click.option("--differences", is_flag=True, help="For two-step methods, regress changes."),
    click.option(
        "--coefficient-window",
        nargs=2,
        metavar="FIRST LAST",
        callback=_window,
        help="For two-step methods and ratio, the totals from which to estimate.",
    ),
    number("--drift", None, "For ratio, its change per total.  [default: the mean]"),
    choice("--penalty", _options.PENALTIES, "For sparse methods; extended selects fewer.", "bic"),
    click.option(
        "--arima",
        metavar="MODEL",
        callback=_arima,
        help=f"For arima and guerrero, the errors' polynomials in the lag: {_ARIMA}.",
    ),
    choice("--criterion", _options.CRITERIA, "For Denton methods.", "proportional"),
    number("--h", 1, "For Denton methods, the order of the differences.", int),
    stamp,
    number("--lower", None, "A floor for every value. The totals still hold."),
    number("--upper", None, "A ceiling for every value."),
    click.option(
        "--fix",
        "fixed_coefficients",
        multiple=True,
        metavar="NAME=X",
        callback=_coefficients,
        help="Impose a coefficient. Repeatable.",
    ),
    click.option(
        "--outlier",
        "outliers",
        multiple=True,
        metavar="DATE[:shift]",
        callback=_outliers,
        help="A dummy for a period, or with :shift for all from it on. Repeatable.",
    ),
)


def warn_of_idle_options(job: "Job", methods: tuple[str, ...]) -> None:
    """Say so if an option was typed that none of the methods reads, even at its default."""
    for option in unread(TD_METHODS, methods, job.typed):
        warn(no_effect(TD_METHODS, methods, option))
