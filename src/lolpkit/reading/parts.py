"""Read each file, sheet or in-memory object by itself: its values, and its clock if it has one."""

import os
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lolpkit.errors import InputError
from lolpkit.model.gth import Floats
from lolpkit.reading.clock import Clock, is_counter, read_clock, time_columns
from lolpkit.reading.columns import choose_column, unit_in
from lolpkit.reading.files import Text, texts
from lolpkit.reading.layout import NoSuchData, Table, find_table, kind_of
from lolpkit.reading.numbers import decimal_mark, is_number, read_numbers
from lolpkit.reading.options import Options
from lolpkit.scalars import brief


class Part(NamedTuple):
    label: str
    name: str
    values: Floats
    lines: NDArray[np.intp]
    clock: Clock | None
    notes: list[str]
    counted_in: str = "line"

    @property
    def unit(self) -> str | None:
        return unit_in(self.name)

    def place(self, line: int) -> str:
        return f"{self.label}, {self.counted_in} {line}"


def read_parts(source: Any, options: Options) -> list[Part]:
    if isinstance(source, str | os.PathLike):
        source = [source]
    elif hasattr(source, "read"):
        raise InputError("source: give the file's path, not an open file")
    elif not hasattr(source, "shape"):
        try:
            source = list(source)
        except TypeError:
            raise InputError(
                f"source: {brief(source)} is not a path, a table or an array"
            ) from None
    if not len(source):
        raise InputError("source: is empty")
    if isinstance(source, list) and all(isinstance(item, str | os.PathLike) for item in source):
        return [part for path in source for part in _from_file(Path(path), options)]
    return [_from_memory(source, options)]


def _from_file(path: Path, options: Options) -> list[Part]:
    parts, skipped = [], []
    for text in texts(path, options):
        try:
            parts.append(_from_text(text, options))
        except NoSuchData as error:
            skipped.append((text.label, error))
    if len(parts) > 1 and any(part.clock for part in parts):  # the others are notes and summaries
        skipped += [(part.label, NoSuchData()) for part in parts if part.clock is None]
        parts = [part for part in parts if part.clock]
    if not parts:
        telling = sorted((str(error) for _, error in skipped), key=lambda m: "--column" not in m)
        raise InputError(telling[0] if telling else f"{path}: is empty")
    parts[0].notes.extend(f"ignored {label}, which has no such series" for label, _ in skipped)
    return parts


def _from_text(text: Text, options: Options) -> Part:
    table = find_table(text)
    roles = time_columns(table)
    numeric = [
        k for k, kind in enumerate(table.kinds) if kind == "number" and k not in roles.values()
    ]
    numeric = [k for k in numeric if not is_counter(table, k)] or numeric
    column = choose_column(table.headings, numeric, options.column, text.label)
    if table.kinds[column] in ("date", "clock"):
        raise InputError(f"--column: {brief(table.names[column])} in {text.label} holds times")
    roles = {role: k for role, k in roles.items() if k != column}
    beyond = len(table.kinds)
    cells = table.cells({0, column, beyond, *roles.values()})
    place = lambda row: f"{text.label}, line {table.first_line + row}"  # noqa: E731

    clock = None
    if options.date_order != "none":
        clock = read_clock({role: cells[k] for role, k in roles.items()}, options.date_order, place)
    notes = [*text.notes, *(clock.notes if clock else ())]
    rows = _data_rows(table, cells, column, roles, clock, notes)
    if clock is not None:
        clock.readings = {order: times[rows] for order, times in clock.readings.items()}
        clock.offset = None if clock.offset is None else clock.offset[rows]
    if table.delimiter == "," and not text.from_cells:
        for row in rows[cells[beyond][rows] != ""]:
            if cells[beyond][row].strip().replace(".", "", 1).isdigit():
                raise InputError(
                    f"{place(row)}: has more numbers than the other lines; "
                    "quote any number that holds a comma"
                )

    def likely_mark() -> str | None:
        shown = decimal_mark(cell for k in numeric for cell in table.sampled(k))
        has_commas = any("," in cell for cell in table.sampled(column))
        usual = table.delimiter == "," or (table.delimiter != ";" and not has_commas)
        return shown or ("." if usual else None)

    values, remarks = read_numbers(
        cells[column][rows], options.decimal, likely_mark, options.missing, lambda k: place(rows[k])
    )
    name = table.names[column]
    return Part(text.label, name, values, rows + table.first_line, clock, notes + remarks)


def _data_rows(
    table: Table,
    cells: dict[int, NDArray[np.object_]],
    column: int,
    roles: dict[str, int],
    clock: Clock | None,
    notes: list[str],
) -> NDArray[np.intp]:
    """The rows that are samples, and not comments, repeated headers, totals or empty lines."""
    values = cells[column]
    if clock is not None:
        is_data = ~np.isnan(next(iter(clock.readings.values())))
    else:
        codes, firsts = pd.factorize(cells[0])
        worded = table.kinds[0] != "text" and column != 0
        is_remark = [c.startswith("#") or (worded and kind_of(c.strip()) == "text") for c in firsts]
        is_data = ~np.array(is_remark, dtype=bool)[codes]
        is_data[np.flatnonzero(values != "").max(initial=-1) + 1 :] = False
    rows = np.flatnonzero(is_data)
    if not rows.size:
        raise NoSuchData(f"{table.text.label}: has no rows of data")

    dropped = [row for row in np.flatnonzero(~is_data) if is_number(values[row].strip())]
    for row in dropped if clock is not None else ():
        stamp = " ".join(cells[k][row] for k in sorted(roles.values())).strip()
        if row < rows[-1] and stamp[:1].isdigit():
            raise InputError(
                f"{table.text.label}, line {table.first_line + row}: the time {brief(stamp)} "
                "cannot be read; mend it, or ignore the stamps with --date-order none and --step"
            )
    if dropped:
        notes.append(
            f"{table.text.label}: dropped {len(dropped):,} rows with a value but no time, "
            f"from line {table.first_line + dropped[0]}"
        )
    return rows


def _from_memory(source: Any, options: Options) -> Part:
    label = "the data"
    try:
        frame = pd.DataFrame(source.filled(np.nan) if np.ma.isMaskedArray(source) else source)
    except (ValueError, TypeError) as error:
        raise InputError(f"source: cannot be taken as a table: {error}") from None
    frame = frame.rename(
        columns=lambda name: "power" if frame.shape[1] == 1 and name == 0 else str(name)
    )
    if isinstance(frame.index, pd.PeriodIndex):
        frame = frame.to_timestamp()
    timed = isinstance(frame.index, pd.DatetimeIndex)
    numbered = pd.api.types.is_integer_dtype(frame.index)
    numeric = [k for k, kind in enumerate(frame.dtypes) if kind.kind in "fiu"]
    if not (timed or (numbered and numeric == [0] and frame.shape[1] == 1)):
        # The time is in the columns, or the values are text: read it as the file that it would be.
        return _from_text(
            Text(
                label,
                frame.to_csv(index=not numbered, lineterminator="\n", na_rep="NA"),
                from_cells=True,
            ),
            options,
        )

    names = list(frame.columns)
    column = choose_column([(name,) for name in names], numeric or [0], options.column, label)
    series = frame.iloc[:, column]
    notes: list[str] = []
    lines = np.arange(len(frame))
    if column in numeric:
        values = series.to_numpy(float, na_value=np.nan, copy=True)
    else:
        cells = series.fillna("").astype(str).to_numpy(object)
        values, notes = read_numbers(
            cells, options.decimal, lambda: ".", options.missing, lambda k: f"{label}, row {k}"
        )
    if np.isinf(values).any():
        raise InputError(f"{label}, row {np.isinf(values).argmax()}: is infinite")
    clock = None
    if timed and options.date_order != "none":
        if frame.index.hasnans:
            raise InputError(f"{label}, row {frame.index.isna().argmax()}: has no time")
        seconds = lambda index: ((index - pd.Timestamp(0)) / pd.Timedelta(seconds=1)).to_numpy()  # noqa: E731
        local = seconds(frame.index.tz_localize(None))
        offset = None if frame.index.tz is None else local - seconds(frame.index.tz_convert(None))
        clock = Clock({"": local}, offset)
    return Part(label, names[column], values, lines, clock, notes, counted_in="row")
