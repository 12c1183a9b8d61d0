"""Define `Table`, the interface that the reader needs of a table from any source.

The *kind* of a cell or column is "number", "date", "clock" (a time of day), "text" or "blank".
"""

import functools
import re
from abc import ABC, abstractmethod
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from lolpkit.sites.reading.tables.numbers import MARKERS, is_number, split_unit
from lolpkit.sites.reading.tables.stamps import match_stamp

Kind: TypeAlias = Literal["number", "date", "clock", "text", "blank"]
Cells: TypeAlias = Any  # an array of strings or of floats, or a DatetimeIndex

TIME_WORDS = re.compile(r"time|date|datum|zeit|epoch|unix|stamp|fecha|utc|^ts?$", re.I)

_DIGITS_AS_ONE = str.maketrans("023456789", "1" * 9)


class Text(NamedTuple):
    """The decoded text of a file, an archive member or a sheet."""

    label: str  # the file, and the member or sheet in it
    content: str  # with "\n" between lines
    notes: tuple[str, ...] = ()
    from_cells: bool = False  # It was written from a sheet's cells, so "." is the decimal mark.


class Table(ABC):
    """Columns of cells, each with a heading and a kind. Not every row need be a sample."""

    label: str
    headings: list[tuple[str, ...]]  # for each column, its cells in the header rows
    kinds: list[Kind]
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    titles: str = ""  # the text above the header and below the rows
    delimiter: str = ","
    periods_a_day: int | None = None  # where the layout says how many

    @property
    def names(self) -> list[str]:
        """The name of each column: its heading as one string, or else one such as "column 3"."""
        return [" ".join(parts) or f"column {k}" for k, parts in enumerate(self.headings, 1)]

    def unique_name(self, column: int) -> str:
        """Return what an option must call the column: its name if unique, or one such as "#3"."""
        names = [name.casefold() for name in self.names]
        is_unique = self.headings[column] and names.count(names[column]) == 1
        return self.names[column] if is_unique and "=" not in names[column] else f"#{column + 1}"

    def of_kind(self, kind: Kind) -> list[int]:
        """Return the indices of the columns of this kind."""
        return [k for k, found in enumerate(self.kinds) if found == kind]

    @abstractmethod
    def sampled(self, column: int) -> list[str]:
        """Return some non-empty cells as text: the first ones, then a spread of the rest."""

    @abstractmethod
    def cells(self, columns: set[int]) -> dict[int, Cells]:
        """Return all the cells of these columns, keyed by column."""

    @abstractmethod
    def place(self, row: int) -> str:
        """Return where a row is, such as its file and line, for a message."""

    def undated_rows(self, column: int, values: Cells) -> NDArray[np.bool_]:
        """Return a mask of the rows that are samples, for a table without timestamps."""
        return np.ones(len(values), dtype=bool)

    def check_width(self, rows: NDArray[np.intp]) -> None:  # noqa: B027
        """Refuse any of these rows whose cells may have slipped into the wrong columns."""


def kind_of(cell: str) -> Kind:
    """Return the kind of a cell. A marker of a missing value, such as "n/a", is "blank"."""
    return _shape_kind(cell[:80].translate(_DIGITS_AS_ONE).replace("\u00a0", " "))


@functools.lru_cache(maxsize=4096)
def _shape_kind(shape: str) -> Kind:
    """Return the kind of a cell whose digits have all been changed to 1, so that it caches well."""
    if MARKERS.fullmatch(shape):
        return "blank"
    if is_number(split_unit(shape)[0]):
        return "number"
    stamp = match_stamp(shape)
    if stamp is None:
        return "text"
    return "clock" if stamp[0] == "clock" else "date"


def kind_of_column(kinds: list[Kind]) -> Kind:
    """Return the commonest of the cells' kinds, or "blank" only if they all are.

    Text counts for less, because a word may only mark a missing value.
    """
    votes: dict[Kind, float] = {kind: kinds.count(kind) for kind in kinds if kind != "blank"}
    if "text" in votes:
        votes["text"] /= 4.5
    return max(votes, key=votes.__getitem__) if votes else "blank"
