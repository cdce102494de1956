"""An audit as text and as a page. Both take the fields of an `Audit` by name."""

import base64
import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd
from markupsafe import Markup

from finecast._internal import page as html
from finecast.plots import COLORS, new_figure, time_axis
from finecast_reference._check import list_versions

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Fields = Mapping[str, Any]

VERDICTS = {
    "agrees": "Passed: R gives the same result.",
    "deliberate": "Passed, with a known difference: R gives finecast's result only as the notes "
    "describe.",
    "missed": "FAILED: R gives another result, and no known difference accounts for it.",
    "unsupported": "NOT CONFIRMED: R cannot compute this fit.",
}
FIRST, SECOND = "Against R's fit", "The second comparison"
GAPS = (
    "A row shows its field's worst gap, and both figures there. A gap is a difference divided by "
    "the largest of R's values (values); by R's coefficient or its standard error, whichever is "
    "larger (coefficients); by R's standard error (se); or by R's figure, but at least 1 (rho, "
    "and the log-likelihood, logl). R has no standard errors for the values, so those "
    "are not checked."
)


def text(audit: Fields) -> str:
    """The verdict, the gaps and the notes."""
    parts = [textwrap.fill(f"{_title(audit)}. {VERDICTS[audit['status']]}", 98)]
    if len(audit["table"]):
        parts.append(f"{FIRST}\n{_shown(audit['table']).to_string(index_names=False)}")
    parts += [textwrap.fill(note, 98) for note in audit["notes"]]
    if audit["confirmation"] is not None:
        parts.append(f"{SECOND}\n{_shown(audit['confirmation']).to_string(index_names=False)}")
    return "\n\n".join([*parts, f"{list_versions(audit['versions'])}."])


def page(audit: Fields, command: str = "", files: Sequence[tuple[str, str]] = ()) -> str:
    """The whole audit. From the shell, it also has the `command` and what its `files` held."""
    passed = audit["status"] in ("agrees", "deliberate")
    blocks = [html.paragraph(VERDICTS[audit["status"]], "good" if passed else "bad")]
    blocks += [html.notice(f"The fit warned: {warning}") for warning in audit["warnings"]]
    if len(audit["table"]):
        blocks += [html.heading(FIRST), html.table(_shown(audit["table"]))]
        blocks.append(html.paragraph(GAPS, "note"))
    if audit["values"]["R"].notna().any():
        figure = _figure(audit["values"])
        blocks.append(html.picture(figure, "The values of finecast and R, and their difference"))
    if audit["notes"]:
        blocks += [html.heading("Notes"), html.bullets(audit["notes"])]
    if audit["confirmation"] is not None:
        blocks += [html.heading(SECOND), html.table(_shown(audit["confirmation"]))]
    blocks += _record(audit, command, files)
    if audit["script"]:
        blocks += _script(audit["script"])
    subtitle = f"{list_versions(audit['versions'])}; {audit['created']}"
    return html.page(_title(audit), *blocks, subtitle=subtitle)


def _title(audit: Fields) -> str:
    return f"Audit of {audit['name']} against R's tempdisagg"


def _shown(table: pd.DataFrame) -> pd.DataFrame:
    styles = {"gap": ".1e", "tolerance": ".0e", "finecast": ".12g", "R": ".12g"}
    return table.assign(
        **{
            name: ["-" if math.isnan(x) else format(x, style) for x in table[name]]
            for name, style in styles.items()
        }
    )


def _record(audit: Fields, command: str, files: Sequence[tuple[str, str]]) -> list[Markup]:
    options = ", ".join(f"{name}={value!r}" for name, value in audit["options"].items())
    facts = {"Model": audit["model"], "Options": options}
    if audit["unsupported"]:
        facts["R lacks"] = ", ".join(audit["unsupported"])
    series = [
        (name, f"{role}, {periods} periods, {span}. SHA-256 {digest}")
        for name, role, periods, span, digest in audit["inputs"].itertuples(name=None)
    ]
    blocks = [html.heading("What was compared"), html.facts(facts)]
    if command:
        blocks += [html.heading("Command and files", 3), html.preformatted(command, wrap=True)]
        blocks.append(html.facts(files))
    hashed = "Each hash is of the series' values, as little-endian doubles."
    return [*blocks, html.heading("Series", 3), html.facts(series), html.paragraph(hashed, "note")]


def _script(script: str) -> list[Markup]:
    link = Markup(
        '<p><a download="audit.R" href="data:text/plain;base64,{}">Save audit.R</a> and run '
        "<code>Rscript audit.R</code>. It holds the data, and needs no Python.</p>"
    ).format(base64.b64encode(script.encode()).decode())
    folded = html.details("The script", html.preformatted(script))
    return [html.heading("Repeat R's side"), link, folded]


def _figure(values: pd.DataFrame) -> "Figure":
    figure, (top, bottom) = new_figure(2, size=(9.0, 4.6), sharex=True, height_ratios=[2, 1])
    time = time_axis(values.index)
    top.plot(time, values["finecast"], color=COLORS[0], linewidth=2.2, label="finecast")
    top.plot(time, values["R"], color=COLORS[4], linewidth=1.1, linestyle="--", label="R")
    top.legend(frameon=False)
    bottom.plot(time, values["finecast"] - values["R"], color=COLORS[6], linewidth=1.1)
    bottom.set_ylabel("finecast less R")
    return figure
