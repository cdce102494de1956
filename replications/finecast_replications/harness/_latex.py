"""Tables as LaTeX that pdflatex compiles alone, and that a paper can \\input as they are."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

#: Text in a column wraps once it is longer than this.
SHORT_TEXT = 34
#: A line of an A4 page in landscape holds about this many characters of the table's type.
PAGE_CHARACTERS = 150

_TEXT = {
    **{sign: f"\\{sign}" for sign in "#$%&_{}"},
    **{sign: f"{{{sign}}}" for sign in "[]*"},  # They would be read as options of \\.
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "-": "-{}",
    **{"–": "--{}", "—": "---{}", "‘": "`{}", "’": "'{}", "“": "``{}", "”": "''{}"},
    **{"ß": r"\ss{}", "ø": r"\o{}", "Ø": r"\O{}", "æ": r"\ae{}", "Æ": r"\AE{}"},
    **{"ł": r"\l{}", "Ł": r"\L{}", "ı": r"\i{}", "œ": r"\oe{}", "€": "EUR", "£": r"\pounds{}"},
}
_MATHEMATICS = {
    **{"−": "-", "×": r"\times", "±": r"\pm", "≈": r"\approx", "≤": r"\le", "≥": r"\ge"},
    **{"≠": r"\ne", "√": r"\surd", "∞": r"\infty", "·": r"\cdot", "→": r"\to", "′": "'"},
    **{"†": r"\dagger", "◇": r"\diamond", "∅": r"\emptyset", "§": r"\mathsection", "°": r"^\circ"},
    **{"∇": r"\nabla", "⊗": r"\otimes", "∑": r"\sum", "⁄": "/", "λ": r"\lambda", "Λ": r"\Lambda"},
    **{
        letter: "\\" + unicodedata.name(letter).split()[-1].lower()
        for letter in "αβγδεζηθικμνξπρστυφχψω"
    },
    **{letter: "\\" + unicodedata.name(letter).split()[-1].title() for letter in "ΓΔΘΞΠΣΥΦΨΩ"},
}
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)

# \@nodocument is \relax once a document has begun. Alone, the file makes its own.
_OPENING = r"""% Compile this file alone, or \input it after \usepackage{booktabs,longtable}.
\expandafter\ifx\csname @nodocument\endcsname\relax
\def\finecastend{}
\else
\documentclass{article}
\usepackage[paperwidth=WIDTHmm,paperheight=210mm,margin=15mm]{geometry}
\usepackage{booktabs,longtable}
\def\finecastend{\end{document}}
\begin{document}
\fi
\begingroup\footnotesize\setlength{\tabcolsep}{4pt}\setlength{\LTcapwidth}{\linewidth}
"""
_CLOSING = "\\endgroup\n\\finecastend\n"


def escaped(text: str) -> str:
    """Text as LaTeX that prints it. A character that LaTeX's own fonts lack shows as its code."""
    pieces: list[str] = []
    for character in re.sub(r"\s+", " ", _decomposed(text)):
        if character in _ACCENTS and pieces:
            pieces[-1] = f"\\{_ACCENTS[character]}{{{pieces[-1]}}}"
        else:
            pieces.append(_character(character))
    return "".join(pieces)


def _decomposed(text: str) -> str:
    """Text with its accents after their letters. A sign such as ≠ stays whole."""
    return "".join(c if c in _MATHEMATICS else unicodedata.normalize("NFD", c) for c in text)


def _character(character: str) -> str:
    if character in _TEXT:
        return _TEXT[character]
    if character in _MATHEMATICS:
        return f"${_MATHEMATICS[character]}$"
    if character.isascii() and character.isprintable():
        return character
    plain = unicodedata.normalize("NFKC", character)
    if plain == character:
        return f"{{[U+{ord(character):04X}]}}"
    kind = unicodedata.decomposition(character).split()[0]
    command = {"<super>": r"\textsuperscript", "<sub>": r"\textsubscript"}.get(kind, "")
    return f"{command}{{{escaped(plain)}}}"


@dataclass(frozen=True)
class Panel:
    """One grid of plain text, whose first `side` columns are labels.

    `header` has a row for each level of the headings, of pairs of a text and the columns it spans.
    """

    caption: str
    header: Sequence[Sequence[tuple[str, int]]]
    rows: Sequence[Sequence[str]]
    side: int

    @property
    def longest(self) -> list[str]:
        """The longest text of each column."""
        headings = [text for text, _ in self.header[-1]]
        return [max(column, key=len) for column in zip(headings, *self.rows, strict=True)]

    @property
    def width(self) -> int:
        """About how many characters a row takes."""
        return sum(min(len(text), SHORT_TEXT) + 2 for text in self.longest)


def latex_file(title: str, panels: Sequence[Panel], notes: Sequence[str]) -> str:
    """The text of a .tex file with a long table for each panel, and the notes below them."""
    widest = max((panel.width for panel in panels), default=0)
    millimetres = min(round(297 * max(1, widest / PAGE_CHARACTERS)), 5000)
    tables = [_long_table(title, panel) for panel in panels]
    paragraphs = [f"\\noindent {escaped(note)}\\par\n" for note in notes if note]
    return "".join([_OPENING.replace("WIDTH", str(millimetres)), *tables, *paragraphs, _CLOSING])


def _long_table(title: str, panel: Panel) -> str:
    columns = "".join(
        "p{14em}" if len(text) > SHORT_TEXT else "l" if i < panel.side else "r"
        for i, text in enumerate(panel.longest)
    )
    caption = escaped(". ".join(filter(None, [title, panel.caption])))
    # An unprinted row sets the widths, so that the headings fit their columns on the first run.
    widths = " & ".join(map(escaped, panel.longest)) + " \\kill"
    lines = [f"\\begin{{longtable}}{{{columns}}}", widths]
    lines += [f"\\caption*{{{caption}}}\\\\", "\\toprule"]
    lines += [_line([_spanning(*heading) for heading in level]) for level in panel.header]
    lines += ["\\midrule", "\\endhead", "\\bottomrule", "\\endfoot"]
    lines += [_line([escaped(text) for text in row]) for row in panel.rows]
    return "\n".join([*lines, "\\end{longtable}\n"])


def _spanning(text: str, span: int) -> str:
    return f"\\multicolumn{{{span}}}{{c}}{{{escaped(text)}}}" if span > 1 else escaped(text)


def _line(entries: Sequence[str]) -> str:
    return " & ".join(entries) + r" \\"
