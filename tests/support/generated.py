"""Known tables written in random layouts, spellings and formats, and random damage to texts."""

import csv
import gzip
import io
from dataclasses import dataclass

import numpy as np
import pandas as pd

from support.files import workbook, zipped

NAMES = ["Output", "Zürich", "North East", "a,b", "Île-de-France", "ES11", "jobs (men)", "01 Fish"]
GERMAN = "Januar Februar März April Mai Juni Juli August September Oktober November Dezember"
#: For each frequency, the ways to write a period in one cell.
SPELLINGS = {
    "Y": [str, lambda p: p.year, lambda p: f"{p} [YR{p}]", lambda p: f"{p}*"],
    "Q": [
        str,
        *(
            lambda p, form=form: form.format(y=p.year, q=p.quarter)
            for form in ("{y}-Q{q}", "Q{q} {y}", "{q}Q{y}", "{y}T{q}", "{y}:{q}", "{y}.{q}")
        ),
        lambda p: f"{p.year} {['I', 'II', 'III', 'IV'][p.quarter - 1]}",
        lambda p: p.year + (p.quarter - 1) / 4,
    ],
    "M": [
        *(
            lambda p, form=form: p.strftime(form)
            for form in ("%Y-%m", "%YM%m", "%Y%m", "%m/%Y", "%b %Y", "%Y %B", "%m.%Y")
        ),
        lambda p: f"{GERMAN.split()[p.month - 1]} {p.year}",
    ],
    "D": [
        *(
            lambda p, form=form: p.strftime(form)
            for form in ("%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%Y%m%d", "%d %b %Y")
        ),
    ],
}
#: The decimal mark and the thousands mark.
MARKS = [(".", ""), (".", ""), (",", ""), (".", ","), (",", "."), (".", "'"), (",", "\u00a0")]
TITLES = [[], [["Table 3: Output"], []], [["Prices, 2015=100"], ["Updated 2024-03-01"], []]]
NOTES = [[], [[], ["Source: office"]], [["* provisional"]]]


@dataclass
class Case:
    """A table, a file that holds it, and the true answers to what the reader may ask."""

    table: pd.DataFrame
    data: bytes
    answers: dict


def known_table(rng):
    code = rng.choice(list(SPELLINGS))
    start = pd.Period(f"{rng.randint(1950, 2020)}-{rng.randint(1, 12)}-{rng.randint(1, 28)}", code)
    index = pd.period_range(start, periods=rng.choice([3, 5, 8, 14]))
    columns = {}
    for name in rng.sample(NAMES, rng.randint(1, 3)):
        size, digits = rng.choice([5, 120, 2000, 45_000, 3e6]), rng.choice([0, 1, 2, 3])
        low = rng.choice([-1, 0.3, 0.98])
        columns[name] = [round(size * rng.uniform(low, 1), digits) + 0.0 for _ in index]
        if rng.random() < 0.3:
            columns[name][rng.randrange(1, len(index) - 1)] = np.nan
    return pd.DataFrame(columns, index)


def laid_out(rng, table, layout, label):
    """The rows of the table, with figures as floats and periods as `label` writes them."""
    periods = list(table.index)[:: rng.choice([1, 1, -1])]
    if layout == "across":
        header = [rng.choice(["", "Region"]), *map(label, periods)]
        return [header, *([name, *table.loc[periods, name]] for name in table)]
    if layout == "long":
        rows = [[name, label(p), table.loc[p, name]] for name in table for p in periods]
        return [["region", "time", "value"], *rng.sample(rows, len(rows))]
    if layout == "pieces" and table.index.freqstr[0] in "QM":
        part = "quarter" if table.index.freqstr[0] == "Q" else "month"
        rows = ([p.year, getattr(p, part), *table.loc[p]] for p in periods)
        return [["year", part, *table], *rows]
    rows = ([label(p), *table.loc[p]] for p in periods)
    return [[rng.choice(["time", "Datum", "", "when"]), *table], *rows]


def as_text(rng, rows, answers):
    decimal, thousands = rng.choice(MARKS)
    answers["decimal"] = "point" if decimal == "." else "comma"
    gap, marks = (
        rng.choice(["", "NA", "..", ":", "-"]),
        str.maketrans({".": decimal, ",": thousands}),
    )

    def written(cell):
        if not isinstance(cell, float):
            return cell
        return gap if np.isnan(cell) else f"{cell:,}".removesuffix(".0").translate(marks)

    text = io.StringIO()
    csv.writer(
        text,
        # Between commas, 1.234 is taken for a decimal: that is a stated rule, not a question.
        delimiter=rng.choice(";\t|" if thousands == "." else ",;\t|"),
        lineterminator=rng.choice(["\n", "\r\n"]),
        quoting=rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    ).writerows([map(written, row) for row in rows])
    data = text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "cp1252", "utf-16"]))
    return rng.choice([bytes, bytes, gzip.compress, lambda d: zipped({"t.csv": d})])(data)


def random_case(rng):
    table = known_table(rng)
    code = table.index.freqstr[0]
    spell = rng.choice(SPELLINGS[code])
    kind = rng.choice(["text"] * 7 + ["xlsx", "parquet", "stata"])
    answers = {
        "dash": "missing",
        "frequency": {"Y": "annual", "Q": "quarterly", "M": "monthly", "D": "daily"}[code],
        "date_order": "mdy" if str(spell(pd.Period("2000-12-31", code)))[:3] == "12/" else "dmy",
    }
    layout = rng.choice(["down", "long", "pieces"] + ["across"] * (kind in ("text", "xlsx")))
    answers["layout"] = "across" if layout == "across" else "down"
    if kind == "stata":  # Its columns have plain names.
        table.columns = [f"v{k}" for k in range(table.shape[1])]
    rows = laid_out(rng, table, layout, spell if kind != "text" else lambda p: str(spell(p)))
    if kind in ("parquet", "stata"):
        frame, buffer = pd.DataFrame(rows[1:], columns=[n or "t" for n in rows[0]]), io.BytesIO()
        frame.to_parquet(buffer) if kind == "parquet" else frame.to_stata(buffer, version=118)
        return Case(table, buffer.getvalue(), answers)
    rows = [*rng.choice(TITLES), *rows, *rng.choice(NOTES)]
    if kind == "text":
        return Case(table, as_text(rng, rows, answers), answers)
    margin = [None] * rng.randint(0, 2)
    cells = [margin + [None if pd.isna(cell) else cell for cell in row] for row in rows]
    return Case(table, workbook(data=cells), answers)


def mutated(rng, text, pieces):
    """The text with a few stretches dropped, repeated, or replaced by one of the pieces."""
    for _ in range(rng.randint(1, 3)):
        start = rng.randint(0, len(text))
        stop = min(start + rng.choice([0, 0, 1, 1, 2, 6]), len(text))
        middle = rng.choice([text[:0], text[start:stop] * 2, *rng.choices(pieces, k=3)])
        text = text[:start] + middle + text[stop:]
    return text
