"""Read a table's *titles*, the text above and below it, as statements of the form "key: value"."""

import csv
import functools
import re
from itertools import pairwise

from lolpkit.sites.reading.tables.table import Table, kind_of

# Some publishers explain their headings only in their manuals. Each entry has a pattern for the
# headings that give such a file away, and then the meaning and the unit of each heading.
_GLOSSARIES = {
    r"\bssrd\b|\bu(10|100)\b.*\bv\1\b": {  # ERA5
        "ssrd": ("global irradiance", "J/m2"),
        "fdir": ("direct horizontal irradiance", "J/m2"),
        "[uv]100?": ("wind component", "m/s"),
    },
    r"^(?=.*\b(hour|hr)\b).*\b(beam|dn|gh|diffuse|df)(,|$)": {  # SAM
        "gh|global( horizontal)?": ("global irradiance", "W/m2"),
        "dn|beam|direct normal": ("direct normal irradiance", "W/m2"),
        "df|diffuse( horizontal)?": ("diffuse irradiance", "W/m2"),
    },
}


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
    return " ".join([*said, *(f"[{unit}]" for unit in units)]) or _by_convention(table, column)


def _by_convention(table: Table, column: int) -> str:
    """Return what a bare heading means in its publisher's files, with its unit, or ""."""
    firsts = ",".join(heading[0] for heading in table.headings if heading)
    name, *below = table.headings[column] or ("",)
    for sign, glossary in _GLOSSARIES.items():
        for pattern, (meaning, unit) in glossary.items():
            if re.fullmatch(pattern, name, re.I) and re.search(sign, firsts, re.I):
                return meaning if below else f"{meaning} [{unit}]"
    return ""


def stated_number(table: Table, key: str) -> float | None:
    """Return the number that the titles give after the first match of the pattern, or None."""
    number = r"([-+]?\d+(?:[.,]\d+)?)"
    entry = re.compile(rf"(?<![a-z/])(?:{key})(?: ?[(\[][^)\]]*[)\]])?[\s:=]+{number}", re.I)
    for match in filter(None, map(entry.search, statements(table))):
        return float(match[1].replace(",", "."))
    return None
