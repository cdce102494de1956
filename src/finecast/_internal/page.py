"""The one HTML page: it stands alone, loads nothing and runs no script.

Build a page from blocks, which escape all the text that they are given:

    page("Audit", notice("One gap."), heading("Gaps"), table(frame), picture(figure, "The gaps"))

A block is `Markup`; wherever one may stand, plain text becomes a paragraph. For a richer page,
write a template that extends "page.html", and render it in `environment`.
"""

import base64
import io
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from finecast._internal.numbers import number

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

LARGEST_SVG = 400_000
#: Text in a table wraps once it is longer than this.
SHORT_TEXT = 24


def environment(*packages: str) -> Environment:
    """Jinja, with escaping on, for page.html and the `templates` folder of each package."""
    pages = Environment(
        loader=ChoiceLoader([PackageLoader(name) for name in (*packages, "finecast._internal")]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    pages.filters["number"] = number
    pages.filters["count"] = "{:,}".format
    return pages


def page(title: str, *blocks: str, subtitle: str = "", generator: str = "finecast") -> str:
    """The text of a page. `generator` goes into its head, by which a writer can know its own."""
    template = environment().get_template("page.html")
    text = template.render(title=title, subtitle=subtitle, body=_joined(blocks), maker=generator)
    return text.encode("utf-8", errors="replace").decode()  # File names can hold lone surrogates.


def _joined(blocks: Iterable[str]) -> Markup:
    shown = (block if isinstance(block, Markup) else paragraph(block) for block in blocks if block)
    return Markup("\n").join(shown)


def heading(text: str, level: int = 2) -> Markup:
    """The heading of a section (2) or of a part of one (3)."""
    return Markup("<h{0}>{1}</h{0}>").format(level, text)


def paragraph(text: str, kind: str = "") -> Markup:
    """A paragraph, whose `kind` may be "note", "good" or "bad"."""
    return Markup('<p class="{}">{}</p>').format(kind, text)


def notice(text: str) -> Markup:
    """A warning that the reader must not miss."""
    return paragraph(text, "notice")


def bullets(items: Iterable[str]) -> Markup:
    """A list."""
    return Markup("<ul>{}</ul>").format(_each("<li>{}</li>", items))


def facts(items: Mapping[str, Any] | Iterable[tuple[str, Any]]) -> Markup:
    """Names, each with its value."""
    pairs = items.items() if isinstance(items, Mapping) else items
    rows = (Markup("<dt>{}</dt><dd>{}</dd>").format(name, number(value)) for name, value in pairs)
    return Markup('<dl class="legend">{}</dl>').format(Markup("\n").join(rows))


def preformatted(text: str, *, wrap: bool = False) -> Markup:
    """Text that keeps its layout, such as a summary; with `wrap`, a command."""
    return Markup('<pre class="{}" tabindex="0">{}</pre>').format("wrap" if wrap else "", text)


def details(summary: str, *blocks: str) -> Markup:
    """Blocks that are folded away under a line of text."""
    return Markup("<details><summary>{}</summary>\n{}</details>").format(summary, _joined(blocks))


def table(frame: "pd.DataFrame", *, digits: int | None = None, significant: int = 4) -> Markup:
    """A table with its index down the side. The formats are those of `number`."""
    names = ["" if name is None else name for name in frame.index.names]
    columns = [" / ".join(map(str, _levels(column))) for column in frame.columns]
    rows = [[*map(str, _levels(label)), *row] for label, *row in frame.itertuples(name=None)]
    return grid([*names, *columns], rows, side=len(names), digits=digits, significant=significant)


def _levels(label: Any) -> tuple[Any, ...]:
    return label if isinstance(label, tuple) else (label,)


def grid(
    header: Sequence[Any],
    rows: Iterable[Sequence[Any]],
    *,
    side: int = 1,
    digits: int | None = None,
    significant: int = 4,
) -> Markup:
    """A table from plain rows, of which the first `side` entries are labels."""

    def entry(value: Any) -> Markup:
        text = number(value, digits, significant=significant)
        kind = Markup(' class="text"') if len(text) > SHORT_TEXT else ""
        return Markup("<td{}>{}</td>").format(kind, text)

    head = _each('<th class="side">{}</th>', header[:side])
    head += _each('<th scope="col">{}</th>', header[side:])
    body = (
        _each('<th scope="row" class="side">{}</th>', row[:side])
        + Markup().join(map(entry, row[side:]))
        for row in rows
    )
    return Markup(
        '<div class="scroll" tabindex="0"><table class="plain">\n'
        '<thead><tr class="rule">{}</tr></thead>\n<tbody>\n{}</tbody></table></div>'
    ).format(head, _each("<tr>{}</tr>\n", body))


def _each(pattern: str, items: Iterable[Any]) -> Markup:
    return Markup().join(Markup(pattern).format(item) for item in items)


def picture(figure: "Figure", description: str) -> Markup:
    """A figure, held in the page itself."""
    return Markup('<div class="scroll"><img src="{}" alt="{}"></div>').format(
        image_address(figure), description
    )


def image_address(figure: "Figure", **options: Any) -> str:
    """A figure as a data address: vectors, unless it has so many points that pixels are less."""
    buffer, kind = io.BytesIO(), "svg+xml"
    figure.savefig(buffer, format="svg", metadata={"Date": None}, **options)
    if buffer.tell() > LARGEST_SVG:
        buffer, kind = io.BytesIO(), "png"
        figure.savefig(buffer, format="png", dpi=150, **options)
    return f"data:image/{kind};base64,{base64.b64encode(buffer.getvalue()).decode()}"
