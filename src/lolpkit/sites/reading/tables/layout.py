"""Find the table in a text: its delimiter, its header, and where its rows begin.

The *body* is everything below the header. The *probe* is a sample of lines from all over the text,
from which the layout is judged.
"""

import csv
import io
import re
from collections import Counter
from dataclasses import dataclass, field
from itertools import pairwise, takewhile
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lolpkit.sites.reading.refusals import NoSuchData
from lolpkit.sites.reading.tables.short_header import aligned
from lolpkit.sites.reading.tables.table import Cells, Kind, Table, Text, kind_of, kind_of_column
from lolpkit.support.errors import InputError

Row: TypeAlias = list[str]

MAX_LINE = 200_000
_HEAD_LINES = 1000  # The table must begin within this many lines.
_UNIT = re.compile(
    r"[(\[].{0,20}[)\]]|[kmgt]?(wh?|va|var|v|a|j)|.{1,4}/.{1,4}|%|°.?|deg.?|hz", re.I
)


@dataclass
class TextTable(Table):
    """A `Table` over delimited text, with one row for each line of the body, whatever it holds."""

    text: Text
    headings: list[tuple[str, ...]]
    kinds: list[Kind]
    sample: list[Row]  # rows from all over the body
    first_line: int  # of the body, counting from 1
    start: int  # of the body, in characters
    delimiter: str
    titles: str
    warnings: tuple[str, ...]
    _read: dict[int, Cells] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.label, self.notes = self.text.label, self.text.notes

    def sampled(self, column: int) -> list[str]:
        """Return some non-empty cells: the first ones, then some from all over the column."""
        return [row[column] for row in self.sample if column < len(row) and row[column]]

    def place(self, row: int) -> str:
        """Return the file and line of a row, for a message."""
        return f"{self.label}, line {self.first_line + row}"

    def cells(self, columns: set[int]) -> dict[int, Cells]:
        """Return the cells of these columns, keyed by column. Each is parsed only once."""
        if columns - self._read.keys():
            # The checks below look at the first column, and at what lies beyond the last.
            self._read |= self._parse(sorted({0, len(self.kinds), *columns} - self._read.keys()))
        return {column: self._read[column] for column in columns}

    def _parse(self, columns: list[int]) -> dict[int, Cells]:
        """Split the body with pandas, and return these columns as arrays of strings."""
        full_width = self.delimiter.join(["x"] * (len(self.kinds) + 1))
        body = f"{full_width}\n{self.text.content[self.start :]}"
        try:
            frame = pd.read_csv(
                io.BytesIO(body.encode(errors="replace")),
                sep=r"\s+" if self.delimiter == " " else self.delimiter,
                header=None,
                usecols=columns,
                dtype=object,
                na_filter=False,
                skip_blank_lines=False,
                skipinitialspace=True,
                low_memory=False,  # in chunks, pandas before 3.1 forgets the width of the table
            )
        except pd.errors.ParserError as error:
            if row := re.search(r"EOF inside string starting at row (\d+)", str(error)):
                raise InputError(
                    f"{self.place(int(row[1]) - 1)}: a quote is never closed"
                ) from None
            raise InputError(f"{self.label}: pandas cannot split it: {error}") from None
        return {column: frame[column].to_numpy()[1:] for column in columns}

    def undated_rows(self, column: int, values: Cells) -> NDArray[np.bool_]:
        """Return a mask of the rows that are not comments, remarks or after the last value."""
        codes, firsts = pd.factorize(self.cells({0})[0])
        worded = self.kinds[0] != "text" and column != 0
        is_remark = [c.startswith("#") or (worded and kind_of(c.strip()) == "text") for c in firsts]
        is_data = ~np.array(is_remark, dtype=bool)[codes]
        is_data[np.flatnonzero(values != "").max(initial=-1) + 1 :] = False
        return is_data

    def check_width(self, rows: NDArray[np.intp]) -> None:
        """Refuse a row with a number beyond the last column, as an unquoted comma causes."""
        if self.delimiter != "," or self.text.from_cells:
            return
        [beyond] = self.cells({len(self.kinds)}).values()
        for row in rows[beyond[rows] != ""]:
            if beyond[row].strip().replace(".", "", 1).isdigit():
                raise InputError(
                    f"{self.place(row)}: has more numbers than the other lines; "
                    "quote any number that holds a comma"
                )


def find_table(text: Text) -> Table:
    """Return the table in delimited text, or raise `NoSuchData` if it has none."""
    text = text._replace(content=text.content.rstrip("\0\x1a").replace("\0", "\ufffd"))
    content = text.content
    if content.count("\ufffd", 0, 2000) > 0.15 * min(len(content), 2000):
        raise NoSuchData(f"{text.label}: is not a text file, an archive or a workbook")
    ends = [-1]
    while len(ends) <= _HEAD_LINES and ends[-1] < len(content):
        end = content.find("\n", ends[-1] + 1)
        ends.append(len(content) if end < 0 else end)
    lines = content[: ends[-1]].split("\n")
    if max(map(len, lines)) > MAX_LINE:
        raise NoSuchData(f"{text.label}: has a line of more than {MAX_LINE:,} characters")
    spread = range(ends[-1], len(content), max((len(content) - ends[-1]) // 100, 200))
    later = [content[at : at + 100_000].split("\n", 2)[1:-1] for at in spread if at < len(content)]
    probe = [*lines[:: 1 + len(lines) // 100], *(line for found in later for line in found)]

    no_table = f"{text.label}: has no table of numbers in its first {_HEAD_LINES:,} lines"
    delimiter = "," if text.from_cells else _delimiter(probe, lines)
    kinds = _kinds([_split(line, delimiter) for line in probe])
    if not {"number", "date"} & set(kinds):
        raise NoSuchData(no_table)

    rows: list[tuple[int, int, Row]] = []  # first line, last line, cells
    run = 0
    reader = csv.reader(_tidied(lines, delimiter), delimiter=delimiter, skipinitialspace=True)
    try:
        previous = 0
        for cells in reader:
            if any(row := [cell.strip() for cell in cells]):
                rows.append((previous, reader.line_num, row))
                run = run + 1 if _is_data(row, kinds) else 0
            previous = reader.line_num
            if run == 3:
                break
    except csv.Error as error:
        raise NoSuchData(f"{text.label}, line {reader.line_num}: {error}") from None
    data = [k for k, (*_, row) in enumerate(rows) if _is_data(row, kinds)]
    if not data:
        raise NoSuchData(no_table)
    anchor = len(rows) - 3 if run == 3 else data[-1]
    header = _header([row for *_, row in rows[:anchor]], kinds)
    first = rows[header.stop - 1][1] if header else rows[data[0]][0]
    headings = _headings([rows[k][2] for k in header], len(kinds))
    kinds += ["blank"] * (len(headings) - len(kinds))
    sample = [_split(line, delimiter) for line in (*lines[first : first + 60], *probe[1:])]
    sample = [row for row in sample if _is_data(row, kinds)]
    line = lines[rows[anchor][0]].strip()
    is_quoted = line.startswith('"') and not line.endswith('"')
    headings, message = aligned(headings, kinds, [row[0] for row in sample[:3]], is_quoted)
    above = lines[: rows[header.start][0] if header else first]
    titles = "\n".join([*above, *_footer(content[ends[first] :], delimiter, kinds)])
    warnings = (f"{text.label}: {message}",) if message else ()
    return TextTable(
        text, headings, kinds, sample, first + 1, ends[first] + 1, delimiter, titles, warnings
    )


def _footer(body: str, delimiter: str, kinds: list[Kind]) -> list[str]:
    """Return the lines that follow the last row of data."""
    last = reversed(body[-10_000:].split("\n")[1:])
    return [*takewhile(lambda line: not _is_data(_split(line, delimiter), kinds), last)][::-1]


def _tidied(lines: list[str], delimiter: str) -> list[str]:
    """Return the lines ready for `csv.reader`, without any stray quote that would swallow rows.

    Quotes that pair up within a few lines are kept, because a header may span lines.
    """
    if delimiter == " ":
        lines = [" ".join(line.lstrip("#").split()) for line in lines]
    odd = [k for k, line in enumerate(lines) if line.count('"') % 2]
    paired = {k for i, j in pairwise(odd) if j - i < 4 for k in (i, j)}
    stray = set(odd) - paired
    return [(line.replace('"', "") if k in stray else line) + "\n" for k, line in enumerate(lines)]


def _split(line: str, delimiter: str) -> Row:
    """Return the stripped cells of one line, or [] if it cannot be split."""
    if delimiter == " ":
        line = " ".join(line.split())
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []
    return [cell.strip() for cell in cells]


def _delimiter(probe: list[str], lines: list[str]) -> str:
    """Return the delimiter with which the most characters become numbers and timestamps.

    For a file of one column it is a character that does not occur.
    """

    def score(delimiter: str) -> int:
        rows = (_split(line, delimiter) for line in probe if delimiter in line)
        return sum(
            len(c) + 1 for row in rows for c in row[:50] if kind_of(c) not in ("text", "blank")
        )

    alone = "\x1f"  # This occurs in no file, so each line is one cell.
    bare = (line.strip().strip('"') for line in probe)
    numbers = [line for line in bare if kind_of(line) == "number"]
    if len(numbers) > len([line for line in probe if line.strip()]) / 2:
        title = next(line for line in lines if line.strip())
        if not all("," in line for line in numbers) or "," not in title:
            return alone
    scores = {delimiter: score(delimiter) for delimiter in "\t;,|"}
    best = max(scores, key=scores.__getitem__)
    spaced = score(" ")
    if scores[best] > spaced / 2 or best in probe[len(probe) // 2]:
        return best
    return " " if spaced else alone


def _kinds(rows: list[Row]) -> list[Kind]:
    """Return the kind of each column, judged from the rows of the width that has the most data."""
    weights: Counter[int] = Counter()
    typed = [[kind_of(cell) for cell in row] for row in rows]
    typed = [row for row in typed if {"number", "date"} & set(row)]
    for row in typed:
        weights[len(row)] += sum(kind not in ("text", "blank") for kind in row)
    width = max(weights, key=weights.__getitem__, default=0)
    columns = zip(*(row for row in typed if len(row) >= width), strict=False)
    return [kind_of_column(list(column)) for column in columns]


def _is_data(row: Row, kinds: list[Kind]) -> bool:
    """Return whether a row has a date, or for undated data a number, where ``kinds`` expects it."""
    pairs = [(wanted, kind_of(cell)) for wanted, cell in zip(kinds, row, strict=False)]
    if "date" in kinds:
        return ("date", "date") in pairs
    return ("number", "number") in pairs and ("number", "text") not in pairs[:3]


def _header(rows: list[Row], kinds: list[Kind]) -> range:
    """Return the indices of the header among the rows above the data. The range may be empty.

    It is the last row that could name the columns, and up to two above it if that has only units or
    repeated names.
    """
    numeric = [k for k, kind in enumerate(kinds) if kind == "number"] or [len(kinds) - 1]

    def over_numbers(row: Row) -> list[str]:
        return [row[k] for k in numeric if k < len(row) and kind_of(row[k]) != "blank"]

    def could_name(row: Row) -> bool:
        cells = over_numbers(row)
        worded = any(kind_of(cell) == "text" for cell in cells)
        is_measured = len(cells) < 20 and any(re.search(r"\d[.,]\d", cell) for cell in cells)
        return (
            2 * len(cells) >= len(numeric)
            and not _is_data(row, kinds)
            and (worded or not (any(map(str.isdigit, row[0])) or is_measured))
        )

    def is_incomplete(row: Row) -> bool:
        cells = over_numbers(row)
        units = [cell for cell in cells if _UNIT.fullmatch(cell)]
        return len(set(cells)) < len(cells) or 2 * len(units) >= len(cells)

    last = next((k for k in reversed(range(len(rows))) if could_name(rows[k])), None)
    if last is None:
        return range(0)
    first = last
    while first > max(0, last - 2) and is_incomplete(rows[first]) and could_name(rows[first - 1]):
        first -= 1
    return range(first, last + 1)


def _headings(header: list[Row], width: int) -> list[tuple[str, ...]]:
    """Return, for each of at least ``width`` columns, its non-empty cells in the header rows."""
    width = max([width, *(k + 1 for row in header for k, cell in enumerate(row) if cell)])
    headings = []
    for k in range(width):
        names = (" ".join(row[k].lstrip("#\ufeff").split()) for row in header if k < len(row))
        headings.append(tuple(name for name in names if name))
    return headings
