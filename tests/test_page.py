"""The page, the number formats and the quoting that the three packages share."""

import numpy as np
import pandas as pd
import pytest

from finecast._internal import page
from finecast._internal.command import command_line
from finecast._internal.numbers import number
from finecast.plots import new_figure
from support.pages import Page, check_links

TEXT = """<script>alert("x")</script> & <b id='y'>{{ 7 * 7 }}{0}"""


def test_text_stays_text_in_every_block_and_the_page_loads_nothing():
    frame = pd.DataFrame({TEXT: [TEXT]}, pd.Index([TEXT], name=TEXT))
    simple = (page.heading, page.paragraph, page.notice, page.preformatted)
    text = page.page(
        TEXT,
        TEXT,
        *(block(TEXT) for block in simple),
        page.bullets([TEXT]),
        page.facts({TEXT: TEXT}),
        page.details(TEXT, TEXT, page.table(frame)),
        page.picture(new_figure()[0], TEXT),
        subtitle=TEXT,
    )
    check_links({"page.html": text})
    assert Page(text).text.count(TEXT) == 17
    assert Page(text).values("alt") == [TEXT]


@pytest.mark.parametrize(
    ("value", "shown"),
    [
        (1992, "1992"),
        (np.int64(-12345), "−12,345"),
        (12345.678, "12,346"),
        (-0.0123456, "−0.01235"),
        (2e-9, "2.0e-09"),
        (np.True_, "yes"),
        (-np.inf, "−inf"),
        (pd.Timestamp("2020-01-31"), "2020-01-31"),
        *((missing, "") for missing in (None, np.nan, pd.NA, pd.NaT)),
    ],
)
def test_a_number_is_shown_with_the_digits_that_matter(value, shown):
    assert number(value) == shown


@pytest.mark.parametrize(("platform", "line"), [("linux", "td 'a b'"), ("win32", 'td "a b"')])
def test_a_command_is_quoted_for_the_platform(platform, line, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("sys.platform", platform)
        quoted = command_line(["td", "a b"])
    assert quoted == line
