"""Options that put other figures in place of an estimate: sums, growth, draws, rounded values.

They serve any result that has the methods `aggregate`, `growth`, `sample` or `rounded`.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, Self

import click

from finecast.cli._command import group_of, number
from finecast.cli._sources import FILE
from finecast.cli._td_options import whole_or_text
from finecast.errors import FinecastError

if TYPE_CHECKING:
    import pandas as pd

known = click.option("--known", type=FILE, help="Fine values that must come out as given.")
rounding = click.option(
    "--round",
    "decimals",
    type=int,
    metavar="DECIMALS",
    help="Round the values so that they still add up.",
)
draws = group_of(
    click.option("--sample", "draws", type=int, metavar="N", help="Give N joint draws instead."),
    number("--seed", None, "The seed of --sample.", int),
)
sums = group_of(
    click.option(
        "--aggregate",
        metavar="FREQUENCY",
        callback=whole_or_text,
        help="Give the figures of longer periods instead, such as annual, with their se.",
    ),
    click.option(
        "--growth",
        "lag",
        type=int,
        metavar="LAG",
        help="Give growth over LAG periods instead (0.02 is 2%), with its se. Goes with "
        "--aggregate too.",
    ),
)
options = group_of(sums, draws, rounding)


def _named_sums(ctx: object, param: object, texts: tuple[str, ...]) -> dict[str, list[str]] | None:
    named = {}
    for text in texts:
        label, _, parts = (part.strip() for part in text.rpartition("="))
        if (label or parts) in named:
            raise click.BadParameter(f"Give each sum once, as in north=a+b; got {text}.")
        named[label or parts] = [part.strip() for part in parts.split("+")]
    return named or None


sum_of = click.option(
    "--sum-of",
    multiple=True,
    metavar="NAME=A+B",
    callback=_named_sums,
    help="Give this sum of series instead, with its se. Repeatable. Goes with --aggregate and "
    "--growth too.",
)


@dataclass(frozen=True)
class Derived:
    """What the user asked for in place of the estimate."""

    aggregate: str | int | None = None
    lag: int | None = None
    draws: int | None = None
    seed: int | None = None
    decimals: int | None = None
    sum_of: dict[str, list[str]] | None = None

    @classmethod
    def take(cls, options: dict[str, Any]) -> Self:
        """Remove these options from a command's `options`."""
        asked = cls(**{field.name: options.pop(field.name, None) for field in fields(cls)})
        has_sums = asked.aggregate is not None or asked.lag is not None or bool(asked.sum_of)
        if has_sums + (asked.draws is not None) + (asked.decimals is not None) > 1:
            raise click.UsageError(
                "Give only one of --sample, --round, and --aggregate or --growth."
                + " --sum-of counts with the last." * bool(asked.sum_of)
            )
        if asked.seed is not None and asked.draws is None:
            raise click.UsageError("--seed goes with --sample.")
        return asked

    def table(self, result: Any, level: float | None, usual: Callable[[], Any]) -> Any:
        """The figures asked for, or else the `usual` ones. A `level` adds their intervals."""
        summed = {"sum_of": self.sum_of} if self.sum_of else {}
        if self.lag is not None:
            return _with_band(result.growth(self.lag, to=self.aggregate, **summed), result, level)
        if self.aggregate is not None or summed:
            return _with_band(result.aggregate(self.aggregate, **summed), result, level)
        if self.draws is None and self.decimals is None:
            return usual()
        if level is not None:
            raise click.UsageError("--intervals goes with neither --sample nor --round.")
        if self.draws is not None:
            return result.sample(draws=self.draws, seed=self.seed).T.add_prefix("draw ")
        return result.rounded(self.decimals)

    @property
    def sheet(self) -> str:
        """The name of that table in a workbook."""
        names = {
            "growth": self.lag,
            "aggregates": self.aggregate,
            "draws": self.draws,
            "sums": self.sum_of,
        }
        return next((name for name, asked in names.items() if asked is not None), "estimate")

    def more_sheets(self, result: Any, level: float) -> dict[str, Any]:
        """The estimate, the annual figures and the growth, unless one of them is the main table."""
        sheets = {"estimate": result.values}
        with suppress(FinecastError):  # Not every series has dates, or completes a year.
            sheets["growth"] = _with_band(result.growth(), result, level, if_any=True)
            sheets["annual"] = _with_band(result.aggregate("annual"), result, level, if_any=True)
        sheets.pop(self.sheet, None)
        return sheets


def _with_band(
    figures: "pd.DataFrame", result: Any, level: float | None, *, if_any: bool = False
) -> "pd.DataFrame":
    """Add `lower` and `upper` to `value` and `se`. Without any `se`, leave that out too."""
    from finecast._results import interval_frame

    if getattr(result, "values_se", None) is None:
        if level is not None and not if_any:
            result.interval(level)  # It says why there are none.
        return side_by_side({"value": figures["value"]})
    parts = {"value": figures["value"], "se": figures["se"]}
    if level is not None:
        band = interval_frame(figures["value"], figures["se"], level, getattr(result, "df", None))
        parts |= {"lower": band["lower"], "upper": band["upper"]}
    return side_by_side(parts)


def side_by_side(parts: "dict[str, Any]") -> "pd.DataFrame":
    """A column for each part; or for several series, "north", then "north / se" and so on."""
    import pandas as pd

    if parts["value"].ndim == 1:
        return pd.concat(parts, axis=1)
    named = [frame.add_suffix(f" / {name}") for name, frame in parts.items() if name != "value"]
    return pd.concat([parts["value"], *named], axis=1)
