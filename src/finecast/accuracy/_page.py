"""The manual's page on accuracy. Every figure in it comes from the scores."""

from pathlib import Path

import pandas as pd
from jinja2 import Environment, StrictUndefined

from finecast._version import __version__
from finecast.accuracy._scores import BASELINE, HELD_OUT, IN_SAMPLE, Scores
from finecast.accuracy._sources import SOURCES


def page(scores: Scores, image: str) -> str:
    """Markdown, which shows the chart at the relative path `image`. It needs `auto`'s scores."""
    pages = Environment(undefined=StrictUndefined, trim_blocks=True, keep_trailing_newline=True)
    pages.filters.update(ratio=_ratio, shares=_shares, label=_label)
    template = pages.from_string(Path(__file__).with_name("page.md").read_text(encoding="utf-8"))
    table, by_source, by_case = scores.table, scores.by_source, scores.by_case
    ratios = by_case.loc["auto", "growth"] / by_case.loc[BASELINE, "growth"]
    return template.render(
        samples={name: table.loc[name] for name in (IN_SAMPLE, HELD_OUT) if name in table.index},
        auto=by_source.xs("auto", level="method"),
        default=by_source.xs(BASELINE, level="method"),
        lowest=by_source.groupby("source")[["covered", "covered_ahead"]].min(),
        ratios=ratios,
        swiss=ratios[by_case.loc["auto", "source"] == "swiss_chemicals"],
        sources=SOURCES,
        image=image,
        version=__version__,
    )


def _ratio(value: float, decimals: int = 2) -> str:
    return "over 100" if value > 100 else f"{value:.{decimals}f}"


def _shares(row: pd.Series, column: str) -> str:
    """A coverage within the totals and ahead, in percent."""
    within, ahead = row[column], row[f"{column}_ahead"]
    return "" if pd.isna(within) else f"{100 * within:.0f} / {100 * ahead:.0f}"


def _label(name: str) -> str:
    """A method's name, as code in a cell of a table."""
    return "`" + " ".join(name.replace("`", "'").replace("|", "/").split()) + "`"
