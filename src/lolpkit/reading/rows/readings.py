"""Read each file, sheet or in-memory object by itself: its values, and its clock if it has one."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lolpkit.errors import InputError
from lolpkit.model.gth import Floats
from lolpkit.reading.options import Options
from lolpkit.reading.refusals import NoSuchData
from lolpkit.reading.rows.clock import Clock, is_counter, read_clock, time_columns
from lolpkit.reading.rows.columns import choose_column, rows_with
from lolpkit.reading.rows.daily import unrolled
from lolpkit.reading.rows.profiles import profile_clock
from lolpkit.reading.tables.files import members, table_in
from lolpkit.reading.tables.frames import FrameTable, as_text, to_frame
from lolpkit.reading.tables.numbers import decimal_mark, is_number, read_numbers
from lolpkit.reading.tables.table import Cells, Table
from lolpkit.reading.tables.unit_names import in_one_unit, unit_column, unit_in, unit_in_titles
from lolpkit.scalars import brief

# A column of numbers may tell series apart if no more than these differ in its sample.
_MOST_NUMBERED_SERIES = 60


class Part(NamedTuple):
    label: str
    name: str
    unit: str | None
    values: Floats
    clock: Clock | None
    notes: list[str]
    place: Callable[[int], str]
    labels: Callable[[], dict[str, Cells]]  # the other columns that might name a series


def as_source(source: Any) -> list[Path] | Table:
    """Paths to read, or a table that is in memory."""
    if isinstance(source, str | os.PathLike):
        return [Path(source)]
    if hasattr(source, "read"):
        raise InputError("source: give the file's path, not an open file")
    is_table = any(hasattr(type(source), name) for name in ("shape", "schema"))
    if not (is_table or isinstance(source, Mapping)):
        try:
            source = list(source)
        except TypeError:
            raise InputError(
                f"source: {brief(source)} is not a path, a table or an array"
            ) from None
        if source and all(isinstance(item, str | os.PathLike) for item in source):
            return list(map(Path, source))
    frame = to_frame(source)
    if frame.empty:
        raise InputError("source: is empty")
    return FrameTable(frame, "the data")


def read_parts(source: list[Path] | Table, options: Options) -> list[Part]:
    if isinstance(source, Table):
        return [_from_table(unrolled(source, options), options)]
    return [part for path in source for part in _from_file(path, options)]


def _from_file(path: Path, options: Options) -> list[Part]:
    parts, skipped = [], []
    for member in members(path, options):
        try:
            parts.append(_from_table(unrolled(table_in(member), options), options))
        except NoSuchData as error:
            skipped.append((member.label, error))
    if len(parts) > 1 and any(part.clock for part in parts):  # the others are notes and summaries
        skipped += [(part.label, NoSuchData()) for part in parts if part.clock is None]
        parts = [part for part in parts if part.clock]
    if not parts:
        telling = sorted((str(error) for _, error in skipped), key=lambda m: not m.startswith("--"))
        raise InputError(telling[0] if telling else f"{path}: is empty")
    parts[0].notes.extend(f"ignored {label}, which has no such series" for label, _ in skipped)
    return parts


def _from_table(table: Table, options: Options) -> Part:
    roles = time_columns(table)
    filters = {
        choose_column(table, table.of_kind("text"), name, "--where"): values
        for name, values in options.where
    }
    numeric = [k for k in table.of_kind("number") if k not in {*roles.values(), *filters}]
    numeric = [k for k in numeric if not is_counter(table, k)] or numeric
    column = choose_column(table, numeric, options.column, "--column")
    name = table.names[column]
    if table.kinds[column] in ("date", "clock"):
        raise InputError(f"--column: {brief(name)} in {table.label} holds times")
    roles = {role: k for role, k in roles.items() if k != column}
    unit = unit_in(name)
    units = None if unit or options.unit else unit_column(table, column)
    cells = table.cells({column, *roles.values(), *filters, *([] if units is None else [units])})

    notes = list(table.notes)
    rows, clock = _timed_rows(table, cells, column, roles, options, notes)
    table.check_width(rows)
    if filters:
        wanted = [rows_with(table, k, cells[k][rows], values) for k, values in filters.items()]
        if not (kept := np.flatnonzero(np.all(wanted, axis=0))).size:
            raise NoSuchData(f"--where: no row of {table.label} meets every condition")
        rows, clock = rows[kept], clock and clock.rows(kept)
        notes += (f"kept the rows with {k} = {' or '.join(v)}" for k, v in options.where)

    def place(index: int) -> str:
        return table.place(int(rows[index]))

    def likely_mark() -> str | None:
        shown = decimal_mark(cell for k in numeric for cell in table.sampled(k))
        has_commas = any("," in cell for cell in table.sampled(column))
        usual = table.delimiter == "," or (table.delimiter != ";" and not has_commas)
        return shown or ("." if usual else None)

    def labels() -> dict[str, Cells]:
        few = (k for k in numeric if len(set(table.sampled(k))) <= _MOST_NUMBERED_SERIES)
        others = [k for k in (*table.of_kind("text"), *few) if k != column]
        found = table.cells(set(others))
        return {_unique_name(table, k): as_text(found[k][rows]) for k in others}

    values, remarks = read_numbers(
        cells[column][rows], options.decimal, likely_mark, options.missing, place
    )
    if units is not None:
        unit, factors = in_one_unit(table.names[units], cells[units][rows], table.label, options)
        values *= factors
    elif unit is None and len(numeric) == 1:
        unit = unit_in_titles(table)
    if clock is None and options.is_load and options.date_order != "none":
        clock = profile_clock(table, {role: cells[k][rows] for role, k in roles.items()}, len(rows))
    return Part(table.label, name, unit, values, clock, notes + remarks, place, labels)


def _unique_name(table: Table, column: int) -> str:
    name = table.names[column]
    return name if table.headings[column] and table.names.count(name) == 1 else f"#{column + 1}"


def _timed_rows(
    table: Table,
    cells: dict[int, Cells],
    column: int,
    roles: dict[str, int],
    options: Options,
    notes: list[str],
) -> tuple[NDArray[np.intp], Clock | None]:
    """The rows that are samples, and not comments, repeated headers, totals or empty lines."""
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
    dropped = others[[is_number(cell.strip()) for cell in as_text(values[others])]]
    among_dated = dropped[dropped < rows[-1]] if clock is not None else ()
    for row in among_dated:
        stamp = " ".join(str(cells[k][row]) for k in sorted(roles.values())).strip()
        if stamp[:1].isdigit():
            raise InputError(
                f"{table.place(row)}: the time {brief(stamp)} "
                "cannot be read; mend it, or ignore the stamps with --date-order none and --step"
            )
    if dropped.size:
        notes.append(
            f"{table.place(dropped[0])}: from here, dropped {len(dropped):,} rows "
            "with a value but no time"
        )
    return rows, clock and clock.rows(rows)
