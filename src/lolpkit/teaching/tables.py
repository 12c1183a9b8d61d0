"""Read a table of text from CSV or a spreadsheet, and find the students' ids in it.

Unlike the tables of measured data, these keep each cell exactly as it was typed, line breaks too.
"""

import codecs
import csv
import datetime
import io
import os
import re
import zipfile
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import NamedTuple

from lolpkit.support.errors import InputError
from lolpkit.support.output import read_limited
from lolpkit.support.scalars import brief, some

_MAX_BYTES = 200 * 2**20
_HEADER_ROWS = 20  # The header must be among this many first rows.
_ID_HEADING = re.compile(
    r"(?:what is |enter )?(?:your )?(?:(?:student|user|candidate)(?: ?(?:id|number|no|name))?"
    r"|id(?: ?number)?|login|e ?mail(?: address)?)"
)
UNCALCULATED = "#UNCALCULATED "  # This stands before a formula that was saved without its value.
_BARE_FORMULA = re.compile(
    rb'<c (r="\w+")(?![^>]*t="str")[^>]*><f(?: [^>]*)?(?:/>|>([^<]*)</f>)(?:<v ?/>|<v></v>)?</c>'
)
Students = str | os.PathLike[str] | Iterable[str]


class Row(NamedTuple):
    """The cells of one row, and where it stands in its file, such as "row 3"."""

    place: str
    cells: list[str]


def read_bytes(path: Path) -> bytes:
    """Return the content of a file, or raise `InputError` if it cannot be read."""
    try:
        with path.open("rb") as file:
            return read_limited(file, _MAX_BYTES)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def decoded(data: bytes) -> str | None:
    """Return the text of a file in UTF-8, UTF-16 or Windows-1252, or None if it is not text."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", "replace")
    if data.startswith((b"%PDF", b"PK\3\4", b"\xd0\xcf", b"\x89PNG", b"\xff\xd8", b"{\\rtf")):
        return None
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        text = data.decode("utf-8-sig", "replace")
        # One bad byte among Greek letters is damage, and no sign of an older encoding.
        return text if re.search(r"[^\0-\x7f\ufffd]", text) else data.decode("cp1252", "replace")


def read_rows(path: Path) -> list[Row]:
    """Return the rows of a CSV file or a spreadsheet that are not empty."""
    data = read_bytes(path)
    if data.startswith((b"PK\3\4", b"\xd0\xcf")):
        table = _spreadsheet(data, str(path))
    elif (text := decoded(data)) is not None:
        table = _csv(text, str(path))
    else:
        raise InputError(f"{path}: is neither CSV nor a spreadsheet")
    rows = [Row(f"row {k}", cells) for k, cells in enumerate(table, 1) if "".join(cells).strip()]
    if not rows:
        raise InputError(f"{path}: is empty")
    return rows


def _csv(text: str, label: str) -> list[list[str]]:
    """Return the cells of CSV text, whose separator is the one that best splits its header."""
    text = re.sub(r"\Asep=.\r?\n", "\n", text)

    def width(separator: str) -> tuple[bool, int]:
        lines = (line[:10_000] for line in text.splitlines()[:_HEADER_ROWS])
        rows = [next(csv.reader([line], delimiter=separator), []) for line in lines]
        header = next((row for row in rows if any(map(_is_id_heading, row))), None)
        return header is not None, len(header or next(filter(None, rows), []))

    reader = csv.reader(
        io.StringIO(text, newline=""), delimiter=max(",;\t|", key=width), strict=True
    )
    limit = csv.field_size_limit(_MAX_BYTES)  # One long answer must not stop the rest.
    try:
        return list(reader)
    except csv.Error as error:
        raise InputError(f"{label}: line {reader.line_num}: is not valid CSV: {error}") from None
    finally:
        csv.field_size_limit(limit)


def _spreadsheet(data: bytes, label: str) -> list[list[str]]:
    """Return the cells of a workbook's first sheet that has a column of ids, or else its first."""
    from python_calamine import CalamineError, CalamineWorkbook

    from lolpkit.sites.reading.tables.workbooks import check_extent, check_xls_extent

    try:
        if data.startswith(b"PK"):
            check_extent(archive := zipfile.ZipFile(io.BytesIO(data)), label)
            data = _with_formulas_as_text(archive)
        else:
            check_xls_extent(data, label)
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
        tables = [
            [list(map(_text, row)) for row in sheet.to_python(skip_empty_area=False)]
            for sheet in map(workbook.get_sheet_by_name, workbook.sheet_names)
        ]
    except (CalamineError, zipfile.BadZipFile, OSError) as error:
        raise InputError(f"{label}: cannot be read as a spreadsheet: {error}") from None
    with_ids = (
        t for t in tables if any(_is_id_heading(x) for row in t[:_HEADER_ROWS] for x in row)
    )
    return next(with_ids, tables[0])


def _with_formulas_as_text(workbook: zipfile.ZipFile) -> bytes:
    """Return a zipped workbook with text for each formula that has no value, and so seems blank."""
    text = rb'<c \1 t="inlineStr"><is><t>' + UNCALCULATED.encode() + rb"=\2</t></is></c>"
    with zipfile.ZipFile(copy := io.BytesIO(), "w") as archive:
        for name in dict.fromkeys(workbook.namelist()):
            archive.writestr(name, _BARE_FORMULA.sub(text, workbook.read(name)))
    return copy.getvalue()


def _text(value: object) -> str:
    """Return a spreadsheet's cell as text. A date begins with its year, as in 2026-01-03."""
    if isinstance(value, datetime.date):
        return value.isoformat()
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


def words_of(heading: str) -> str:
    """Return a heading in lower case, with single spaces in place of its punctuation."""
    return " ".join(re.findall(r"[^\W_]+", heading.casefold()))


def _is_id_heading(heading: str) -> bool:
    """Return whether a column with this heading may hold the students' ids."""
    return bool(_ID_HEADING.fullmatch(words_of(heading[:100])))


def split_header(
    rows: list[Row], name: str | None, known: Collection[str], label: str
) -> tuple[list[str], int, list[Row]]:
    """Return a table's header, the position of its column of ids, and the rows below the header.

    That column is the one called ``name``, or the one with the most ``known`` ids (in lower case),
    or else the only one whose heading suggests ids. A guess could give students the wrong variants.
    """
    fits = _is_id_heading if name is None else lambda x: words_of(x) == words_of(name)
    at = next((k for k, row in enumerate(rows[:_HEADER_ROWS]) if any(map(fits, row.cells))), 0)
    header, body = rows[at].cells, rows[at + 1 :]
    columns = [[cell(row, k).casefold() for row in body] for k in range(len(header))]
    found = [
        k for k, heading in enumerate(header) if fits(heading) and (any(columns[k]) or not body)
    ]
    matches = [len(set(column).intersection(known)) for column in columns]
    if not any(matches):  # An email address may begin with an id.
        matches = [len({x.split("@")[0] for x in column} & {*known}) for column in columns]
    if name is None and any(matches):
        found = [matches.index(max(matches))]
    if len(found) != 1:
        listed = some(brief(header[k]) for k in found or range(len(header)))
        problem = "several columns may hold" if found else "no column is known to hold"
        problem = f"no column {brief(name)} holds" if name and not found else problem
        raise InputError(
            f"{label}: {problem} the students' ids; name one of {listed} with --id-column"
        )
    return header, found[0], body


def cell(row: Row, column: int) -> str:
    """Return the row's text in this column without surrounding space, or "" if the row is short."""
    return "".join(row.cells[column : column + 1]).strip()


def read_students(students: Students, id_column: str | None) -> list[str]:
    """Return the class's ids, from a list, a file with one id a line, or a table with a header."""
    label = "students"
    if isinstance(students, str | os.PathLike):
        label, rows = str(students), read_rows(Path(students))
        if any("".join(row.cells[1:]).strip() for row in rows):
            _, column, rows = split_header(rows, id_column, (), label)
        else:
            column, first = 0, cell(rows[0], 0)
            rows = rows[1:] if _is_id_heading(first) or first == id_column else rows
        if blank := [row.place for row in rows if not cell(row, column)]:
            raise InputError(f"{label}: {blank[0]} has no id")
        students = [cell(row, column) for row in rows]
    ids = [str(student).strip() for student in students]
    if not ids or not all(ids):
        raise InputError(f"{label}: {'has an empty id' if ids else 'has no students'}")
    seen: set[str] = set()
    for student in ids:
        if student.casefold() in seen:
            raise InputError(f"{label}: {brief(student)} is listed twice; letter case is ignored")
        seen.add(student.casefold())
    return ids
