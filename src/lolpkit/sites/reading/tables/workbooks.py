"""Turn each sheet of a workbook into CSV text, after checking that it will fit in memory."""

import csv
import datetime
import io
import re
import struct
import zipfile
from collections.abc import Iterator
from typing import Any

from lolpkit.sites.reading.tables.table import Text
from lolpkit.support.errors import InputError
from lolpkit.support.scalars import brief

# A sheet is loaded as a full rectangle, so one stray cell far away can exhaust memory. Beyond the
# smaller limit, a sheet must have a byte of its own for every cell that it spans.
MAX_CELLS = 50_000_000
MAX_SPARSE_CELLS = 5_000_000

_ODS_TAG = re.compile(
    rb"<(?:\w+:)?(table|table-row|table-cell|covered-table-cell|s)((?:\s[^>]*)?)>"
)
_ODS_COUNT = re.compile(rb"""(?:-repeated|:c)\s*=\s*["'](\d{1,30})""")
_XLSX_ROW = re.compile(rb"""\sr\s*=\s*["'][A-Za-z]*(\d{1,30})""")
_XLSX_COLUMN = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]{1,9})""")
_XLS_SHEET, _XLS_RUN = 0x809, 0xBD
_XLS_VALUES = {0x06, 0xD6, 0xFD, 0x203, 0x204, 0x205, 0x27E, _XLS_RUN}
_LAST_SECOND = datetime.datetime.max.replace(microsecond=0)


def check_extent(workbook: zipfile.ZipFile, label: str) -> None:
    """Refuse a zipped workbook (xlsx, xlsb or ods) with a sheet that spans too many cells."""
    for name in workbook.namelist():
        content = workbook.read(name)
        if name == "content.xml":
            cells = _ods_cells(content)
        elif re.search(r"sheets/[^/]+\.bin$", name):
            cells = _xlsb_cells(content)
        else:
            cells = _xlsx_cells(content) if b"sheetData" in content else 0
        _check_cells(cells, len(content), label)


def check_xls_extent(data: bytes, label: str) -> None:
    """Refuse an xls workbook whose sheets, which are loaded together, span too many cells."""
    import olefile

    try:
        with olefile.OleFileIO(io.BytesIO(data)) as container:
            names = filter(container.exists, ("Workbook", "Book"))
            streams = [container.openstream(name).read() for name in names]
    except (OSError, ValueError, IndexError, OverflowError, struct.error) as error:
        raise InputError(f"{label}: cannot be read as a workbook: {error}") from None
    _check_cells(sum(map(_xls_cells, streams)), len(data), label)


def _check_cells(cells: int, size: int, label: str) -> None:
    """Refuse a span of cells that is too large outright, or for its ``size`` in bytes."""
    if cells > min(MAX_CELLS, max(MAX_SPARSE_CELLS, size)):
        raise InputError(
            f"{label}: a sheet spans {cells:,} cells, and the limit is {MAX_CELLS:,}, or "
            f"{MAX_SPARSE_CELLS:,} if most are empty; delete any stray cell, or save it as CSV"
        )


def _xls_cells(data: bytes) -> int:
    """Return the total number of cells that the sheets of an xls stream span.

    A record begins with a type and a length, of two bytes each. A cell's then has its row and
    column.
    """
    at = total = height = width = 0
    while at + 8 <= len(data):
        kind, length, row, column = struct.unpack_from("<4H", data, at)
        if kind == _XLS_SHEET:
            total, height, width = total + height * width, 0, 0
        elif kind in _XLS_VALUES:
            run = (length - 6) // 6 if kind == _XLS_RUN else 1
            height, width = max(height, row + 1), max(width, column + run)
        at += 4 + length
    return total + height * width


def _xlsx_cells(xml: bytes) -> int:
    """Return the number of cells that an xlsx sheet spans: its last row times its last column."""
    rows = max(map(int, set(_XLSX_ROW.findall(xml))), default=0)
    names = {b"A", *map(bytes.upper, set(_XLSX_COLUMN.findall(xml)))}
    return rows * max(sum((c - 64) * 26**k for k, c in enumerate(reversed(x))) for x in names)


def _ods_cells(xml: bytes) -> int:
    """Return the number of cells that an ods document spans, with its repeats expanded.

    Empty rows and cells after the last value cost nothing, and do not count.
    """
    total = row = column = height = width = 0
    for tag, attributes in (match.groups() for match in _ODS_TAG.finditer(xml)):
        repeats = int(found[1]) if (found := _ODS_COUNT.search(attributes)) else 1
        if tag == b"table":
            total, row, height, width = total + height * width, 0, 0, 0
        elif tag == b"table-row":
            row, column = row + repeats, 0
        elif tag == b"s":  # a run of spaces
            total += repeats
        else:
            column += repeats
            if b"value" in attributes or b"formula" in attributes:
                height, width = row, max(width, column)
    return total + height * width


def _xlsb_cells(data: bytes) -> int:
    """Return the number of cells that an xlsb sheet spans.

    A record is a type and a length, in bytes of seven bits, and then its content.
    """
    at = height = width = 0

    def number() -> int:
        nonlocal at
        value = 0
        for shift in (0, 7, 14, 21):
            byte = int.from_bytes(data[at : at + 1])
            at, value = at + 1, value | (byte & 127) << shift
            if byte < 128:
                break
        return value

    while at < len(data):
        kind, length = number(), number()
        index = int.from_bytes(data[at : at + 4], "little") + 1
        if kind == 0:  # a row
            height = max(height, index)
        elif 2 <= kind <= 11:  # a cell with a value
            width = max(width, index)
        at += length
    return height * width


def sheets(data: bytes, label: str, only: str | None) -> Iterator[Text]:
    """Yield each sheet of the workbook as CSV text, or just the one that ``only`` names."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = workbook.sheet_names
        if only is not None and only not in names:
            raise InputError(f"--sheet: {label} has only {', '.join(map(brief, names))}")
        for name in names if only is None else [only]:
            text = io.StringIO()
            rows = workbook.get_sheet_by_name(name).to_python(skip_empty_area=False)
            lines = (map(_cell, row) if row.count("") < len(row) else () for row in rows)
            csv.writer(text, lineterminator="\n").writerows(lines)
            yield Text(f"{label}, sheet {brief(name)}", text.getvalue(), from_cells=True)
    except CalamineError as error:
        raise InputError(f"{label}: cannot be read as a workbook: {error}") from None


def _cell(value: Any) -> str:
    """Return a cell's value as text, with times rounded to the second."""
    if isinstance(value, datetime.datetime):  # It is stored as a float, so it may be slightly off.
        rounded = min(value, _LAST_SECOND) + datetime.timedelta(seconds=0.5)
        return str(rounded.replace(microsecond=0))
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02d}:{minutes % 60:02d}:{seconds:02d}"
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return " ".join(str(value).split())
