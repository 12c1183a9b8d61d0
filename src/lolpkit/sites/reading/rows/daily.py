"""Unroll a table with one row a day and a column for each time of day to one row a sample."""

import re

import numpy as np

from lolpkit.sites.reading.options import Options
from lolpkit.sites.reading.rows.clock import time_columns
from lolpkit.sites.reading.rows.columns import matching_columns
from lolpkit.sites.reading.rows.profiles import ROWS_A_DAY
from lolpkit.sites.reading.tables.frames import as_text
from lolpkit.sites.reading.tables.table import Cells, Kind, Table
from lolpkit.sites.reading.tables.unit_names import unit_in
from lolpkit.support.errors import InputError
from lolpkit.support.scalars import brief

_TIME_OF_DAY = re.compile(r"(?<![\d:])(\d\d?)[:h.](\d\d)(?!\d)(?::00)? ?([ap]m)?", re.I)
_NUMBERED = re.compile(
    r"(?:h|he|hr|hh|hour(?: ending)?|hora|ora|heure|stunde|p|sp|period|interval|int|qh?|v|value|"
    r"[km]wh?)?[ _#]?(\d{1,4})(?: ?(?:h|[ap]m|[ab*]|dst)| ?[-–] ?\d{1,2})?(?: ?[(\[].*)?",
    re.I,
)


def unrolled(table: Table, options: Options) -> Table:
    """Return the table with one row a sample, if it has one row a day, or else unchanged.

    It is also unchanged if the user asked for one of its time-of-day columns.
    """
    slots = _time_of_day_columns(table)
    periods = next((n for n in ROWS_A_DAY if 0 <= len(slots) - n <= n // 24), None)
    if periods is None:
        return table
    roles = time_columns(table)
    roles = {role: k for role, k in roles.items() if k not in slots}
    dates = table.sampled(roles["date"]) if "date" in roles else []
    if len({m[0] for date in dates if (m := re.search(r"\d:\d\d", date))}) > 1:
        return table
    if {"clock", "hour", "period"} & roles.keys() or not {"date", "day", "serial"} & roles.keys():
        return table
    if options.column is not None and matching_columns(table, slots, options.column):
        return table
    return _Unrolled(table, slots, periods, roles, options)


def _time_of_day_columns(table: Table) -> list[int]:
    """Return the columns that may be times of day, as those headed "00:30" or "H12" are."""
    columns = sorted(table.of_kind("number") + table.of_kind("blank"))
    if not any(table.headings):
        return [k for k in columns if k <= max(table.of_kind("number"), default=0)]
    clocks = [k for k in columns if _TIME_OF_DAY.search(table.names[k])]
    return clocks or [k for k in columns if _NUMBERED.fullmatch(table.names[k])]


class _Unrolled(Table):
    """A table of one row a day, seen as one row a sample.

    Its columns are the original's other columns, then the period's number, and then its value.
    """

    def __init__(
        self, table: Table, slots: list[int], periods: int, roles: dict[str, int], options: Options
    ) -> None:
        self._table, self._slots = table, slots
        self._kept = [k for k in range(len(table.kinds)) if k not in slots]
        self.label, self.titles, self.delimiter = table.label, table.titles, table.delimiter
        self.notes = (*table.notes, f"each row was read as one day of {periods} values")
        self.warnings = table.warnings
        self._check_start(periods)

        # A day's total or an account's number is no series, but may tell series apart.
        kinds: list[Kind] = [
            "text" if table.kinds[k] == "number" and k not in roles.values() else table.kinds[k]
            for k in self._kept
        ]
        name = str(options.column or "value")
        unit = unit_in(table.names[slots[0]])
        self.kinds = [*kinds, "number", "number"]
        self.headings = [table.headings[k] for k in self._kept]
        self.headings += [("period",), (name, f"[{unit}]") if unit else (name,)]

        cells = table.cells(set(range(len(table.kinds))))
        values = np.column_stack([as_text(cells[k]) for k in slots])
        # The day on which clocks go back fills columns that are otherwise empty, and the day on
        # which they go forward may stop early.
        filled = values != ""
        spare = np.argsort(filled.sum(axis=0), kind="stable")[: len(slots) - periods]
        keep = np.logical_or.accumulate(filled[:, ::-1], axis=1)[:, ::-1]
        keep[:, spare] = filled[:, spare]
        self._rows = keep.nonzero()[0]
        self._columns = [cells[k][self._rows] for k in self._kept]
        self._columns += [keep.cumsum(axis=1)[keep].astype(float), values[keep]]
        self.periods_a_day = periods

    def _check_start(self, periods: int) -> None:
        """Refuse a table whose days do not start at midnight."""
        name = self._table.names[self._slots[0]]
        if first := _TIME_OF_DAY.search(name):
            hour = int(first[1]) % 12 if first[3] and first[3].lower() == "am" else int(first[1])
            if 60 * hour + int(first[2]) > 1440 / periods:
                raise InputError(
                    f"{self.label}: has one row a day, but its days start at {brief(name)}; "
                    "only days from midnight are read"
                )

    def sampled(self, column: int) -> list[str]:
        """Return some of the column's non-empty cells, as text."""
        if column < len(self._kept):
            return self._table.sampled(self._kept[column])
        if column == len(self._kept):
            return list(as_text(self._columns[column][:100]))
        return [cell for k in self._slots for cell in self._table.sampled(k)]

    def cells(self, columns: set[int]) -> dict[int, Cells]:
        """Return the unrolled cells of these columns, keyed by column."""
        return {column: self._columns[column] for column in columns}

    def place(self, row: int) -> str:
        """Return the place of the original row from which this sample came, for a message."""
        return self._table.place(int(self._rows[row]))
