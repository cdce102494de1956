"""The reader of time series."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from finecast.errors import FinecastError, listing, warn
from finecast.files import _sdmx as sdmx
from finecast.files import _words as words
from finecast.files._arrange import (
    Selection,
    check_unique,
    filled_down,
    filtered,
    find_groups,
    select,
)
from finecast.files._axis import Axis, find_axis, has_periods, undated_axis
from finecast.files._body import Body, check_other_rows, check_widths, find_body
from finecast.files._calendars import in_calendar
from finecast.files._columns import Column, unknown_name
from finecast.files._comparable import check_calendar, check_one_measure
from finecast.files._labels import Label, parse_label
from finecast.files._load import Source, open_sheet
from finecast.files._numbers import NumberReader, is_number
from finecast.files._periods import FINANCIAL_YEAR, PeriodReader, to_index
from finecast.files._settings import Names, Settings, filters, names
from finecast.files._sheet import ReadError, Sheet, as_text, check_cells, check_periods, quoted
from finecast.files._unfold import unfolded_years

ONE_MORE_SERIES = "was read as one more series"
_ROWS_OF_NAMES = 4


def read_series(
    file: Source,
    *,
    columns: Names | None = None,
    where: Mapping[str, Names] | None = None,
    sheet: str | int | None = None,
    lines: tuple[int, int | None] | None = None,
    time: Names | None = None,
    by: Names | None = None,
    layout: str | None = None,
    start: str | int | None = None,
    frequency: str | None = None,
    timezone: str | None = None,
    date_order: str | None = None,
    century: int | None = None,
    decimal: str | None = None,
    dash: str | None = None,
    missing: Names | None = None,
    separator: str | None = None,
    encoding: str | None = None,
    skip_bad: bool = False,
) -> pd.DataFrame:
    r"""Read time series from text, a workbook, or a file of R, Stata or Parquet, in any layout.

    The options choose among the series, or settle what the file leaves open. Where one is needed,
    the error names it.

    Args:
        file: A path, or a file opened in binary mode. It may be compressed, or a ZIP archive.
        columns: The series to read, by any of their headers or labels. `*` and `?` are wildcards.
        where: Labels that the rows must have, such as `{"geo": ["CH", "AT"], "unit": "EUR"}`.
        sheet: A sheet, an object of an .RData file or a file of an archive; by name, or by number
            from 1.
        lines: The first and last line or row to read, from 1. The last may be None.
        time: The column of periods, or those of year, quarter or month, and day; by header or
            by number from 1.
        by: The columns that name the series of a long table.
        layout: Whether periods run "down" or "across".
        start: The first period of a file without dates, such as "1980Q1".
        frequency: "annual", "semiannual", "quarterly", "monthly", "weekly" or "daily". It picks
            those rows of a table that mixes frequencies, or says what the dates stand for.
            "Y-JUN" gives years that end in June, "Q-MAR" the quarters of years that end in
            March, and "10Y" decades.
        timezone: The zone of times of day, such as "Europe/Zurich", where clocks change.
        date_order: "dmy", "mdy" or "ymd", for dates such as 01/02/2020.
        century: The century of the first of two-digit years, such as 1900.
        decimal: "point" or "comma".
        dash: Whether a lone dash is "zero" or "missing".
        missing: Further signs for a missing value, such as "-999".
        separator: One character, or "comma", "semicolon", "tab", "bar" or "space".
        encoding: That of a text file which is not UTF-8, UTF-16 or Western European.
        skip_bad: Give a series whose numbers cannot be read as all missing, with a warning.

    Returns:
        A column of floats per series, oldest first. Years, quarters, months and ISO weeks come
        on a PeriodIndex, dates and half-years on a DatetimeIndex. A lone column of numbers
        without `start` comes on a RangeIndex.

    Raises:
        ReadError: If the file cannot be read, or can be read in more than one way.

    Examples:
        >>> import io
        >>> import finecast as fc
        >>> file = io.BytesIO(b"Quarter;Sales\n2024Q1;1.234,5\n2024Q2;1.300,0\n")
        >>> fc.files.read_series(file)["Sales"].to_dict()
        {Period('2024Q1', 'Q-DEC'): 1234.5, Period('2024Q2', 'Q-DEC'): 1300.0}
    """
    settings = Settings(
        sheet=sheet, lines=lines, separator=separator, encoding=encoding, decimal=decimal,
        dash=dash, date_order=date_order, century=century, frequency=frequency, layout=layout,
        missing=names(missing), time=names(time), timezone=timezone,
    )  # fmt: skip
    conditions = filters(where)
    with open_sheet(file, settings, lambda s: has_periods(s, settings)) as cells:
        axis = _axis(sdmx.with_plain_periods(cells), settings, start)
        whole = find_body(axis)
        axis, body = filtered(axis, whole, conditions)
        body, periods = _periods(axis, body, settings, start)
        numeric, texts, keys = _classify(axis, body, names(by), list(conditions), names(columns))
        _check_split_numbers(axis, body, numeric, settings)
        _check_layout(axis, whole, [column.position for column in numeric if not column.is_empty])
        codes, index = periods.factorize(sort=True)
        check_periods(cells.source, len(index))
        groups = find_groups(cells.source, codes, texts, keys)
        selection = select(axis, body, numeric, groups, names(columns))
        for group in selection.groups:
            check_unique(axis, body.rows, periods, group, numeric, texts)
        check_one_measure(axis, body.rows, selection, numeric, texts)
        check_calendar(axis, body.rows, selection.groups)
        if not columns:
            _report_texts(axis, texts if len(groups) == 1 else [])
        positions = [column.position for column in numeric]
        reader = NumberReader(axis.sheet, body.rows, positions, settings, whole.rows)
        frame = _frame(reader, selection, numeric, codes, index.rename("time"), skip_bad)
        read_rows = (body.rows[i] for group in selection.groups for i in group.members)
        frame.index = sdmx.dated(axis, body, read_rows, frame.index)
        frame = frame if skip_bad else _without_empty(cells.source, frame, names(columns))
        if not columns:
            warn_of_totals(cells.source, frame.columns, "choose the others with `columns`")
        return frame


def warn_of_totals(source: str, titles: pd.Index, remedy: str) -> None:
    """A total among its parts would be counted twice. `remedy` may hold {}, for its name."""
    totals = [title for title in titles if words.is_total(title)]
    if totals and len(titles) - len(totals) > 1:
        warn(
            f"{source}: {listing(map(repr, totals))} {ONE_MORE_SERIES}. If it sums up the others "
            f"and is not wanted, {remedy.format(totals[0])}."
        )


def _axis(sheet: Sheet, settings: Settings, start: str | int | None) -> Axis:
    axis = find_axis(sheet, settings)
    if axis and start is not None:
        raise ReadError(f"{axis.at(axis.first)} is a period, so the file needs no start.")
    filled = sum(any(cell != "" for cell in cells) for cells in sheet.columns)
    if axis is None and (start is not None or filled == 1):
        axis = undated_axis(sheet)
    if axis is None:
        row = next((r for r in range(sheet.height) if any(map(is_number, sheet.row(r)))), None)
        if row is None:
            raise ReadError(f"{sheet.source} holds no rows of numbers.")
        if re.match(r"fy ?\d", words.fold(sheet.row(row)[0])):
            raise ReadError(f"{sheet.place(row, 0)}: {quoted(sheet.row(row)[0])} {FINANCIAL_YEAR}")
        raise ReadError(
            f"{sheet.source} has no periods such as 2020, 2020Q1, Jan 2020 or 2020-01-31, down a "
            f"column or across a row; {sheet.position(row)} starts with "
            f"{quoted(sheet.row(row)[0])}. Add them; or, if the rows run oldest first and skip "
            "none, give the first period.",
            [("start", "2020Q1")],
        )
    return _with_row_names(axis)


def _with_row_names(axis: Axis) -> Axis:
    """R's write.table gives the column of row names no header, so the others stand one too left."""
    sheet = axis.sheet
    if sheet.separator not in (" ", "\t") or sheet.across or axis.columns != [0] or axis.first != 1:
        return axis
    if set(sheet.widths[1:]) != {sheet.widths[0] + 1} or words.fold(axis.text(0)) in words.TIME:
        return axis
    header = ["", *sheet.row(0)]
    columns = [(name, *cells[1:]) for name, cells in zip(header, sheet.columns, strict=False)]
    widths = [sheet.widths[1], *sheet.widths[1:]]
    return replace(axis, sheet=replace(sheet, columns=columns, widths=widths))


def _periods(
    axis: Axis, body: Body, settings: Settings, start: str | int | None
) -> tuple[Body, pd.Index]:
    """The rows at the frequency to be read, and their periods."""
    if not axis.columns:
        return body, _counted_from(start, len(body.rows), settings.calendar)
    reader = PeriodReader(settings, lambda i: axis.at(body.rows[i]))
    kept, periods = reader.read([label for row in body.rows if (label := axis.labels[row])])
    return replace(body, rows=[body.rows[i] for i in kept]), periods


def _counted_from(start: str | int | None, count: int, calendar: str | None) -> pd.Index:
    if start is None:
        return pd.RangeIndex(count)
    label = parse_label(str(start))
    if label and label.kind == "numbered" and len(label.part) == 2 and int(label.part) <= 12:
        label = Label("month", label.year, int(label.part))
    if label is None or label.year < 100 or label.kind not in ("year", "quarter", "month"):
        raise FinecastError(f"The start must be like 1980, 1980Q1 or 1980M01; got {start!r}.")
    first = in_calendar([label], calendar, f"The start {start}") if calendar else to_index([label])
    return pd.period_range(first[0], periods=count)


def _classify(
    axis: Axis, body: Body, by: list[str], conditions: list[str], wanted: list[str]
) -> tuple[list[Column], list[Column], list[Column]]:
    """The columns of amounts, those of text, and those that the caller named as keys."""
    sheet = axis.sheet
    columns = [Column.of(sheet, position, body.headers, body.rows) for position in axis.data]
    is_long = len({axis.labels[row] for row in body.rows}) < len(body.rows)
    if sheet.across:  # Every row is a series, down to the last with numbers: then come footnotes.
        last = next((c.position for c in reversed(columns) if any(map(is_number, c.cells))), -1)
        rows = [c for c in columns if c.position <= last and (any(c.headers) or not c.is_empty)]
        figures = {
            c.position for c in rows if (c.has_numbers or c.is_empty) and not _gives_units(c)
        }
        numeric = [column for column in rows if column.position in figures]
        texts = [column for column in rows if column.position not in figures]
        if is_long:  # A row above the periods may name each run of them.
            above = range(min(axis.columns))[-_ROWS_OF_NAMES:]
            texts += [filled_down(Column.of(sheet, c, body.headers, body.rows)) for c in above]
        return numeric, texts, []
    keys = []
    for name in dict.fromkeys(by):
        keys += [column for column in columns if column.is_called(name)][:1]
        if not keys or not keys[-1].is_called(name):
            raise unknown_name(sheet.source, "column", name, [c.name for c in columns])
    numeric, texts, folded = [], [], set(map(words.fold, wanted))
    for column in columns:
        if column.spellings & folded and column.has_numbers:
            numeric.append(column)
            continue
        counts_rows = column.position == 0 and len(columns) > 1 and column.is_counter
        if counts_rows or column.repeats_periods:
            if not (counts_rows or wanted) and _divides_years(axis, body, column):
                warn(
                    f"{sheet.place(column=column.position)} ({column.name}) was left out, as a "
                    "part of the dates. If it is a series, choose it by name."
                )
            continue
        is_label = any(map(column.is_called, [*by, *conditions]))
        is_label |= is_long and column.has_numbered_labels
        unfilled = column.is_empty and column.name and not words.is_remark(column.name)
        if not is_label and (column.has_amounts or unfilled):
            numeric.append(column)
        elif not column.is_empty:
            texts.append(column)
    if not numeric:  # A lone column of numbers holds the figures, whatever it is called.
        numeric = [column for column in texts if column.has_numbers][-1:]
        texts = [column for column in texts if column not in numeric]
    if not numeric:
        raise ReadError(f"{sheet.source} has no column of numbers, other than periods.")
    return numeric, texts, keys


def _gives_units(row: Column) -> bool:
    """Whether a row below the periods says how the figures are measured, as 2015=100 does."""
    unnamed = not any(row.headers) or words.role(row.name) in words.MEASURE
    return unnamed and not row.is_empty and not any(map(is_number, row.cells))


def _divides_years(axis: Axis, body: Body, column: Column) -> bool:
    """Whether a column is headed like months, weeks or days, in a table of whole years."""
    label = axis.labels[body.rows[0]]
    finer = words.fold(column.name) in words.MONTH | words.WEEK | words.DAY
    return finer and bool(label and label.kind == "year") and len(set(column.cells)) > 1


def _check_split_numbers(axis: Axis, body: Body, numeric: list[Column], settings: Settings) -> None:
    """Without a header, 101,5 and 1 234 may each be one number or two."""
    sheet = axis.sheet
    ending = {",": r"\d+", " ": r"\d{3}([.,]\d+)?"}.get(sheet.separator or "")
    if not ending or settings.separator or body.headers or sheet.across or len(numeric) != 2:
        return
    left, right = (map(as_text, column.cells) for column in numeric)
    if all(
        re.fullmatch(r"-?\d+", a) and re.fullmatch(ending, b)
        for a, b in zip(left, right, strict=True)
    ):
        whole = str(sheet.separator).join(as_text(column.cells[0]) for column in numeric)
        raise ReadError(
            f"{sheet.place(body.rows[0])}: {whole} can be one number or two, and no header shows "
            "which. Put single numbers in quotation marks, or confirm that there are two.",
            [("separator", "comma" if sheet.separator == "," else "space")],
        )


def _check_layout(axis: Axis, body: Body, numeric: list[int]) -> None:
    if axis.sheet.across:
        fullest = next(c for c in axis.columns if axis.sheet.columns[c][body.rows[-1]] != "")
        check_widths(axis.sheet.transposed(), numeric, fullest, body.rows)
    else:
        last = max((c for c in [*numeric, *axis.columns]), default=0)
        header = max(body.headers, key=axis.sheet.widths.__getitem__, default=None)
        if header is not None and axis.sheet.columns[last][body.headers[0]] != "":
            header = body.headers[0]
        check_widths(axis.sheet, body.rows, header, numeric)
    check_other_rows(axis, body, numeric)


def _report_texts(axis: Axis, texts: list[Column]) -> None:
    """Warn of columns that were left out although they may hold figures."""
    for column in texts:
        distinct = set(column.cells)
        left_out = f"{axis.sheet.place(column=column.position)} ({column.name}) was left out"
        if len(distinct) > len(column.cells) / 2 and any(map(is_number, distinct)):
            warn(f"{left_out}, since it seems to hold text or codes.")
        elif column.is_truth and not words.is_remark(column.name):
            warn(f"{left_out}. If it is a dummy, write 1 for TRUE and 0 for FALSE.")


def _frame(
    reader: NumberReader,
    selection: Selection,
    numeric: list[Column],
    codes: np.ndarray,
    index: pd.Index,
    skip_bad: bool,
) -> pd.DataFrame:
    source, groups, columns = reader.sheet.source, selection.groups, selection.columns
    check_cells(source, len(index) * len(groups) * len(columns))
    values = np.full((len(index), len(groups), len(columns)), np.nan)
    for g, group in enumerate(groups):
        members = np.asarray(group.members)
        members = members[np.argsort(codes[members])]
        rows = [reader.rows[i] for i in members.tolist()]
        for k, (name, column) in enumerate(columns):
            try:
                values[codes[members], g, k] = reader.read(column.position, rows)
            except ReadError as error:
                if not skip_bad or any(option == "decimal" for option, _ in error.settings):
                    raise
                warn(f"{selection.name(group, name)} was not read. {error.problem}")
    reader.report()
    unfolded = None
    if reader.settings.frequency != "annual":
        unfolded = unfolded_years(source, selection, [c.name for c in numeric], index, values)
    if unfolded:
        selection, index, values = unfolded
    titles = [selection.name(g, name) for g in selection.groups for name, _ in selection.columns]
    if repeated := [title for title, count in Counter(titles).items() if count > 1]:
        raise ReadError(
            f"{source} has more than one series called {listing(repeated)}. Rename one."
        )
    frame = pd.DataFrame(values.reshape(len(index), -1), index=index, columns=titles)
    if unfolded:  # The last year's row has cells for periods that are still to come.
        return frame.loc[frame.first_valid_index() : frame.last_valid_index()]
    return frame.iloc[np.unique(np.concatenate([codes[group.members] for group in groups]))]


def _without_empty(source: str, frame: pd.DataFrame, wanted: list[str]) -> pd.DataFrame:
    empty = frame.columns[np.isnan(frame.to_numpy()).all(axis=0)]
    if len(empty) == len(frame.columns) or not set(wanted).isdisjoint(empty):
        raise ReadError(f"{source} has no numbers for {listing(empty)}.")
    if len(empty):
        warn(f"{source} has no numbers for {listing(empty)}, left out for that reason.")
    return frame.drop(columns=empty)
