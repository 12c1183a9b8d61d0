"""Select the rows of one table that are samples, and read their values, times and unit."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lolpkit.model.gth import Floats
from lolpkit.sites.reading.options import Options
from lolpkit.sites.reading.refusals import AmbiguousInput, NoSuchData, where_flag
from lolpkit.sites.reading.rows.blocks import BLOCK, Blocks, find_blocks
from lolpkit.sites.reading.rows.clock import Clock, is_counter, read_clock, time_columns
from lolpkit.sites.reading.rows.columns import choose_column, rows_with
from lolpkit.sites.reading.rows.profiles import profile_clock
from lolpkit.sites.reading.tables import unit_names
from lolpkit.sites.reading.tables.frames import as_text
from lolpkit.sites.reading.tables.measures import Measure, measure_in, measure_of, unit_measure
from lolpkit.sites.reading.tables.numbers import decimal_mark, is_number, read_numbers, split_unit
from lolpkit.sites.reading.tables.table import Cells, Table
from lolpkit.sites.reading.tables.titles import statements
from lolpkit.support.errors import InputError
from lolpkit.support.scalars import brief, some

# A column of numbers may tell series apart if no more than these differ in its sample.
_MOST_NUMBERED_SERIES = 60

_WHAT_IS_MEASURED = re.compile(r"(?:parameter|variable|quantity|measurement)\W*: (.+)", re.I)


class Part(NamedTuple):
    """One table's share of a trace: the value and time of each of its samples, in file order."""

    label: str  # the file, and the member or sheet in it
    name: str
    unit: str | None
    values: Floats
    clock: Clock | None
    notes: list[str]
    warnings: list[str]
    place: Callable[[int], str]  # from a sample's index to its file and line
    labels: Callable[[], dict[str, Cells]]  # the other columns that might name a series
    is_from_weather: bool = False


def value_columns(table: Table, options: Options) -> list[int]:
    """Return the numeric columns that are not times, row numbers, ratings or used by --where."""
    taken = {*time_columns(table).values(), *_filters(table, options)}
    numeric = [k for k in table.of_kind("number") if k not in taken]
    ratings = [k for k in numeric if len(set(table.sampled(k))) == 1 and _has_units(table, k)]
    return [k for k in numeric if not is_counter(table, k) and k not in ratings] or numeric


def _has_units(table: Table, column: int) -> bool:
    """Return whether a column's cells carry their own unit, as "12.3 kWh" does."""
    return any(split_unit(cell)[1] for cell in table.sampled(column))


def _filters(table: Table, options: Options) -> dict[int | None, tuple[str, ...]]:
    """Return the values that --where keeps, keyed by column. The key None stands for the block."""

    def column(name: str) -> int | None:
        if name.casefold() == BLOCK and BLOCK not in map(str.casefold, table.names):
            return None
        return choose_column(table, table.of_kind("text"), name, "--where")

    return {column(name): values for name, values in options.where}


class Readings:
    """The rows in which ``column`` has its samples, and which meet every --where.

    With ``one_header``, any blocks under another header than the first are left out.
    """

    def __init__(
        self, table: Table, column: int, options: Options, one_header: bool = False
    ) -> None:
        self.table, self.column, self.options = table, column, options
        self.notes, self.warnings = list(table.notes), list(table.warnings)
        self._numeric, self._filters = value_columns(table, options), _filters(table, options)
        self._roles = {role: k for role, k in time_columns(table).items() if k != column}
        filtered = {k for k in self._filters if k is not None}
        cells = table.cells({column, *self._roles.values(), *filtered})
        self.rows, self.clock = _timed_rows(table, cells, column, self._roles, options, self.notes)
        table.check_width(self.rows)
        time = next(iter(self.clock.readings.values())) if self.clock else self.rows.astype(float)
        self._blocks = find_blocks(self.rows, time, cells[column], table.headings[column])
        if one_header and any(self._blocks.names):
            self._keep(np.flatnonzero(np.array(self._blocks.names)[self._blocks.number] == ""))
            self.notes.append("left out the blocks of rows that stand under another header")
        if self._filters:
            self._keep_wanted(cells)
        self._block_name = self._only_heading()
        self.name = self._block_name or table.names[column]

    def _keep_wanted(self, cells: dict[int, Cells]) -> None:
        """Drop the samples that fail any --where condition, and refuse if none is left."""
        table, wanted = self.table, []
        for k, values in self._filters.items():
            found = self._blocks.number + 1 if k is None else cells[k][self.rows]
            wanted.append(rows_with(table, BLOCK if k is None else table.names[k], found, values))
        if not (kept := np.flatnonzero(np.all(wanted, axis=0))).size:
            raise NoSuchData(f"--where: no row of {table.label} meets every condition")
        self._keep(kept)
        self.notes += (f"kept the rows with {k} = {' or '.join(v)}" for k, v in self.options.where)

    def _keep(self, kept: NDArray[np.intp]) -> None:
        """Keep only the samples at these indices."""
        self.rows, self.clock = self.rows[kept], self.clock and self.clock.rows(kept)
        self._blocks = Blocks(self._blocks.number[kept], self._blocks.names)

    def _only_heading(self) -> str:
        """Return the remaining blocks' heading, or "" for the table's own. Refuse several."""
        names = {k + 1: self._blocks.names[k] for k in np.unique(self._blocks.number).tolist()}
        first = min(names)
        if len(set(names.values())) > 1:
            own = self.table.names[self.column]
            listed = some(f"{k} {brief(name or own)}" for k, name in names.items())
            raise AmbiguousInput(
                f"{self.table.label}: holds blocks under different headings ({listed}); "
                f"pick one, as with {where_flag(BLOCK, str(first))}",
                where=(*self.options.where, (BLOCK, (str(first),))),
            )
        return names[first]

    def place(self, index: int) -> str:
        """Return the file and line of the sample at this index, for a message."""
        return self.table.place(int(self.rows[index]))

    def cells(self, column: int) -> Cells:
        """Return a column's cell for each sample."""
        return self.table.cells({column})[column][self.rows]

    def numbers(self, column: int, cells: Cells = None) -> Floats:
        """Return a column's value for each sample, or those of ``cells``, with NaN if missing."""
        table, options = self.table, self.options

        def likely_mark() -> str | None:
            shown = decimal_mark(cell for k in self._numeric for cell in table.sampled(k))
            has_commas = any("," in cell for cell in table.sampled(column))
            usual = table.delimiter == "," or (table.delimiter != ";" and not has_commas)
            return shown or ("." if usual else None)

        values, remarks = read_numbers(
            self.cells(column) if cells is None else cells,
            options.decimal,
            likely_mark,
            options.missing,
            self.place,
        )
        self.notes += remarks
        return values

    def _with_own_units(self) -> tuple[Floats, str | None]:
        """Return the values of cells such as "12.3 kWh", all in one unit, and that unit."""
        cells, units = np.array(list(map(split_unit, self.cells(self.column))), dtype=object).T
        values, name = self.numbers(self.column, cells), self.table.unique_name(self.column)
        if (bare := (units == "") & (np.nan_to_num(values) != 0)).any():
            raise InputError(f"{self.place(int(bare.argmax()))}: has no unit, unlike other rows")
        if unknown := [word for word in set(units) if word and not unit_names.unit_alone(word)]:
            raise InputError(f"{self.table.label}: the unit {brief(unknown[0])} is not understood")
        unit, factors = unit_names.in_one_unit(name, units, self.table.label, self.options)
        return values * factors, unit

    def labels(self) -> dict[str, Cells]:
        """Return, by name, each sample's cell in the other columns that might identify a series."""
        table = self.table
        few = (k for k in self._numeric if len(set(table.sampled(k))) <= _MOST_NUMBERED_SERIES)
        others = [k for k in (*table.of_kind("text"), *few) if k != self.column]
        table.cells(set(others))  # This parses and caches them all in one pass.
        named = {table.unique_name(k): as_text(self.cells(k)) for k in others}
        if BLOCK not in map(str.casefold, table.names):
            named[BLOCK] = as_text(self._blocks.number + 1)
        return named

    def part(self, name: str, unit: str | None, values: Floats) -> Part:
        """Return a `Part` with these values, and the times, notes and warnings of the samples."""
        found = self.clock, self.notes, self.warnings, self.place, self.labels
        return Part(self.table.label, name, unit, values, *found)

    def as_stated(self) -> Part:
        """Return the column as a `Part`, with the unit that the file states for it anywhere."""
        table, column, options = self.table, self.column, self.options
        has_units = _has_units(table, column)
        values, unit = self._with_own_units() if has_units else (self.numbers(column), None)
        unit = unit or unit_names.unit_in(self._block_name) or unit_names.unit_of(table, column)
        if unit and not options.unit and (minutes := unit_names.minutes_in(self.name)):
            self.notes.append(f"{unit} in {minutes} min was turned into mean power")
            values, unit = values * 60 / minutes, unit.removesuffix("h")
        chosen = [k for k in self._filters if k is not None]
        units = None if unit or options.unit else unit_names.unit_column(table, column, chosen)
        if units is not None:
            cells = np.where(np.isnan(values), "", self.cells(units))
            name = table.unique_name(units)
            unit, factors = unit_names.in_one_unit(name, cells, table.label, options)
            values *= factors
        if unit is None and not any(unit_names.unit_of(table, k) for k in self._numeric):
            unit = unit_names.unit_in_titles(table)
            if unit and not options.unit:
                self.notes.append(f"the unit {unit} was taken from a title")
        if self.clock is None and options.is_load and options.date_order != "none":
            timing = {role: self.cells(k) for role, k in self._roles.items()}
            self.clock = profile_clock(table, timing, len(self.rows))
        return self.part(self.name, unit, values)

    def measure(self) -> Measure | None:
        """Return what the file says that the column measures, or None if it may be power."""
        table = self.table
        if self._block_name:
            return measure_in((self._block_name,))
        if (own := measure_of(table, self.column)) or unit_names.unit_of(table, self.column):
            return own
        said = [measure_in((word,)) for words in self._filters.values() for word in words]
        for k in table.of_kind("text"):
            is_ours = k == self.column + 1 or len(self._numeric) == 1
            is_ours = is_ours or k in self._filters
            if is_ours and re.search(r"unit|uom|einheit|eenheid", table.names[k], re.I):
                words = pd.unique(self.cells(k))[:20]
                if any(map(unit_names.unit_alone, words)):
                    return None
                said = [*map(unit_measure, words), *said]
            elif is_ours and re.search(r"entity|sensor|parameter|variable", table.names[k], re.I):
                words = pd.unique(self.cells(k))
                said.append(measure_in((words[0],)) if len(words) == 1 else None)
        if len(self._numeric) == 1 and not unit_names.unit_in_titles(table):
            said += map(unit_measure, unit_names.title_units(table))
            named = map(_WHAT_IS_MEASURED.match, statements(table))
            said += (measure_in((match[1],)) for match in named if match)
        return next(filter(None, said), None)


def _timed_rows(
    table: Table,
    cells: dict[int, Cells],
    column: int,
    roles: dict[str, int],
    options: Options,
    notes: list[str],
) -> tuple[NDArray[np.intp], Clock | None]:
    """Return the indices of the rows that are samples, and their `Clock` if they have dates.

    Comments, repeated headers, totals and empty lines are not samples.
    """
    values, clock = cells[column], None
    if options.date_order != "none":
        timing = {role: cells[k] for role, k in roles.items()}
        clock = read_clock(table, roles, timing, options.date_order, table.place)
    if clock is None:
        is_data = table.undated_rows(column, values)
    else:
        is_data = ~np.isnan(next(iter(clock.readings.values())))
    rows = np.flatnonzero(is_data)
    if not rows.size:
        raise NoSuchData(f"{table.label}: has no rows of data")

    others = np.flatnonzero(~is_data)
    dropped = others[[is_number(split_unit(cell)[0].strip()) for cell in as_text(values[others])]]
    among_dated = dropped[dropped < rows[-1]] if clock is not None else ()
    for row in among_dated:
        stamp = " ".join(str(cells[k][row]) for k in sorted(roles.values())).strip()
        if stamp[:1].isdigit():
            raise InputError(
                f"{table.place(row)}: the time {brief(stamp)} "
                "cannot be read; mend it, or ignore the timestamps with --date-order none "
                "and --step"
            )
    if dropped.size:
        notes.append(
            f"{table.place(dropped[0])}: from here, dropped {len(dropped):,} rows "
            "with a value but no time"
        )
    return rows, clock and clock.rows(rows)
