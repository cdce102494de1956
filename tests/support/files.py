"""Reading text and workbooks that a test writes."""

import io
import zipfile

import openpyxl

from finecast.files import read_series


def stream(content, name="in.csv"):
    """A named file in memory. In text, | ends a line."""
    data = content if isinstance(content, bytes) else content.replace("|", "\n").encode()
    file = io.BytesIO(data)
    file.name = name
    return file


def read(content, **options):
    return read_series(stream(content), **options)


def figures(frame):
    """{column: {label: value}} without the gaps."""
    return {
        name: {str(label).removesuffix(" 00:00:00"): v for label, v in column.dropna().items()}
        for name, column in frame.items()
    }


def workbook(**sheets):
    """The bytes of an .xlsx file with these rows on each sheet."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def zipped(members, compression=zipfile.ZIP_DEFLATED):
    """The bytes of a ZIP archive of these names and contents."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", compression) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()
