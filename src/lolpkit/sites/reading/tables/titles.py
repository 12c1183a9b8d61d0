"""Read a table's *titles*, the text above and below it, as statements of the form "key: value"."""

import csv
import functools
import re
from itertools import pairwise

from lolpkit.sites.reading.tables.table import Table, kind_of


def statements(table: Table) -> tuple[str, ...]:
    """Return the statements in a table's titles.

    Each line makes one, but a row of keys over a row of values makes one for each key.
    """
    return _statements(table.titles, table.delimiter)


@functools.lru_cache(maxsize=8)
def _statements(titles: str, delimiter: str) -> tuple[str, ...]:
    """Return the statements in this text of titles. The result is cached."""
    lines = [line.lstrip("# ")[:5000] for line in titles.split("\n")]
    rows = [[line] if delimiter == " " else cells_of(line, delimiter) for line in lines]
    found = [": ".join(filter(None, row)) for row in rows]
    for k, (keys, values) in enumerate(pairwise(rows)):
        are_keys = len(keys) >= 3 and all(kind_of(key) == "text" for key in keys)
        has_number = any(kind_of(value) in ("number", "date") for value in values)
        if are_keys and has_number and len(keys) <= 2 * len(values) <= 2 * len(keys):
            found[k : k + 2] = "", "\n".join(map(": ".join, zip(keys, values, strict=False)))
    return tuple(filter(None, "\n".join(found).split("\n")))


def cells_of(line: str, delimiter: str) -> list[str]:
    """Return the cells of a line, without the empty ones with which a spreadsheet pads it."""
    row = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    cells = [cell.strip() for cell in row]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def legend(table: Table, column: int) -> str:
    """Return what the titles say of a column, with a unit in brackets, or "" if nothing.

    They may say it as "WS - Speed [m/s]", "GHI Units: w/m2" or ", P in kW".
    """
    name = re.escape(table.names[column])
    entry = re.compile(rf"(?:\d+\. )?{name}(?: (units?))?(?: ?[:=]| -|\.(?= )|\s\s)\s*(.+)", re.I)
    matches = filter(None, map(entry.fullmatch, statements(table)))
    said = [f"[{m[2]}]" if m[1] or " " not in m[2] else m[2] for m in matches]
    units = re.findall(rf"[:,] {name} in ([^\s,:]+)", "\n".join(statements(table)))
    return " ".join([*said, *(f"[{unit}]" for unit in units)])


def stated_number(table: Table, key: str) -> float | None:
    """Return the number that the titles give after the first match of the pattern, or None."""
    number = r"([-+]?\d+(?:[.,]\d+)?)"
    entry = re.compile(rf"(?<![a-z/])(?:{key})(?: ?[(\[][^)\]]*[)\]])?[\s:=]+{number}", re.I)
    for match in filter(None, map(entry.search, statements(table))):
        return float(match[1].replace(",", "."))
    return None
