"""Find the column that the user names, and the rows that --where selects."""

import re
import unicodedata

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lolpkit.sites.reading.refusals import AmbiguousInput, NoSuchData
from lolpkit.sites.reading.tables.frames import as_text
from lolpkit.sites.reading.tables.table import Cells, Table
from lolpkit.sites.reading.tables.unit_names import unit_in
from lolpkit.support.errors import InputError
from lolpkit.support.scalars import brief, some


def choose_column(table: Table, likely: list[int], wanted: str | int | None, flag: str) -> int:
    """Return the index of the ``wanted`` column, or of the only likely one if that is None.

    ``likely`` lists the columns of the right kind, and ``flag`` is the option to name in errors.
    """
    if wanted is None:
        if not likely:
            raise NoSuchData(f"{table.label}: has no column of numbers")
        if len(likely) == 1:
            return likely[0]
        guess = next((k for k in likely if unit_in(table.names[k])), likely[0])
        raise AmbiguousInput(
            f"{table.label}: has several columns of numbers; give {flag}: {listed(table, likely)}",
            column=guess + 1,
        )
    matches = matching_columns(table, likely, wanted)
    if not matches:
        others = listed(table, likely or list(range(len(table.kinds))))
        raise NoSuchData(f"{flag}: {table.label} has no column {brief(wanted)}; it has {others}")
    if len(matches) > 1:
        message = (
            f"{flag}: {brief(wanted)} matches {listed(table, matches)} in the header of "
            f"{table.label}; give more of the name, or a position such as '#{matches[0] + 1}'"
        )
        raise (
            AmbiguousInput(message, column=matches[0] + 1)
            if flag == "--column"
            else InputError(message)
        )
    return matches[0]


def matching_columns(table: Table, likely: list[int], wanted: str | int) -> list[int]:
    """Return the columns that match by whole name, else by position from 1, else by part of a name.

    Letter case is ignored unless a name matches exactly.
    """
    names = [" ".join(parts) for parts in table.headings]
    text, every = _folded(str(wanted)), range(len(names))
    digits = re.fullmatch(r"#?([0-9]{1,5})", text)
    position = [int(digits[1]) - 1] if digits and 1 <= int(digits[1]) <= len(names) else []
    exactly = [k for k in every if str(wanted) == names[k]]
    if not isinstance(wanted, str):
        return position or exactly
    partly = [k for k in every if text in _folded(names[k])]
    partly = [k for k in partly if k in likely] or partly
    by_name = (
        exactly
        or [k for k in every if text in map(_folded, (names[k], *table.headings[k][:1]))]
        or [k for k in every if text == _folded(_without_unit(names[k]))]
    )
    if by_name:
        return by_name
    if position and text.startswith("#"):
        return position
    if len(partly) == 1:  # A number that is both a position and part of a name is ambiguous.
        return sorted({*position, *partly})
    return position or partly


def _without_unit(name: str) -> str:
    """Return a name without its final brackets, so that "Wind (MW)" gives "Wind"."""
    return re.sub(r"\s*[(\[][^(\[]*[)\]]$", "", name)


def rows_with(table: Table, name: str, cells: Cells, wanted: tuple[str, ...]) -> NDArray[np.bool_]:
    """Return a mask of the cells that equal any wanted value, or refuse if none does."""
    codes, distinct = pd.factorize(as_text(cells))
    keys = [_folded(word) for word in distinct]
    if not set(keys) & set(map(_folded, wanted)):
        raise NoSuchData(
            f"--where: {table.label} has no row with {brief(wanted[0])} in the column "
            f"{brief(name)}; it has {some(brief(word) for word in distinct if word)}"
        )
    return np.isin(keys, list(map(_folded, wanted)))[codes]


def listed(table: Table, columns: list[int]) -> str:
    """Return the columns as text for a message, such as "#2 'wind', #3 'pv'"."""
    names = (brief(table.names[k]) if table.headings[k] else "" for k in columns)
    return some(f"#{k + 1} {name}".strip() for k, name in zip(columns, names, strict=True))


def _folded(name: str) -> str:
    """Return a name with its case, spacing and Unicode form normalised for comparison."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())
