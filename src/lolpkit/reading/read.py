"""Read a trace."""

import datetime
import warnings
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lolpkit.errors import InputError, TraceWarning
from lolpkit.model.gth import Floats
from lolpkit.reading import suspicion
from lolpkit.reading.clock import settle_order
from lolpkit.reading.options import Options
from lolpkit.reading.parts import Part, read_parts
from lolpkit.reading.timeline import Rows, Timeline, arrange
from lolpkit.scalars import brief, positive
from lolpkit.traces.trace import Trace
from lolpkit.units import JOULES, WATTS, Units, spelled


def read_trace(
    source: Any,
    column: str | int | None = None,
    *,
    step: str | float | datetime.timedelta | None = None,
    unit: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    missing: str | float | Iterable[str | float] = (),
    duplicates: str | None = None,
    cumulative: bool = False,
    accept: bool = False,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Trace:
    """Read power from a path, several paths, a pandas Series or DataFrame, or an array.

    ``column`` is a name, a unique part of one, or a position from 1. ``step`` is in hours, or text
    such as "5min"; it is needed without time stamps, and averages onto a coarser step with them.
    The other arguments settle doubts, and an error names the one it needs, as its CLI flag.
    `Trace.notes` lists what was assumed, dropped and repaired.

    >>> read_trace([3, 0, 1, 2, 4, None] * 50, step="15min", unit="kWh")
    <Trace 'power': 250 samples 15 min apart, mean 8 kW>
    """
    for name, value, known in (
        ("date_order", date_order, ("dmy", "mdy", "ymd", "none")),
        ("decimal", decimal, (".", ",")),
        ("duplicates", duplicates, ("first", "last", "mean")),
    ):
        if value not in (None, *known):
            raise InputError(f"{name}: must be one of {' '.join(known)}, not {brief(value)}")
    markers = [missing] if isinstance(missing, str | int | float) else missing
    options = Options(
        column=column,
        step_seconds=_seconds(step),
        unit=unit and spelled(unit, WATTS | JOULES, "unit"),
        date_order=date_order,
        decimal=decimal,
        missing=tuple(map(str, markers)),
        duplicates=duplicates,
        cumulative=cumulative,
        accept=accept,
        sheet=sheet,
        encoding=encoding,
    )
    trace = _assemble(read_parts(source, options), options)
    for doubt in trace.warnings:
        warnings.warn(doubt, TraceWarning, stacklevel=2)
    return trace


def _seconds(step: Any) -> float | None:
    if step is None:
        return None
    if isinstance(step, datetime.timedelta | np.timedelta64):
        step = pd.Timedelta(step) / pd.Timedelta(hours=1)
    hours = Units(time="h").read_time(step, "step") if isinstance(step, str) else step
    return float(f"{float(3600 * positive(hours, 'step')):.12g}")


def _assemble(parts: list[Part], options: Options) -> Trace:
    unit = options.unit or parts[0].unit
    values = np.concatenate([_in_unit(part, unit, options) for part in parts])
    source = np.repeat(np.arange(len(parts)), [len(part.values) for part in parts])
    lines = np.concatenate([part.lines for part in parts])

    def where(row: int) -> str:
        return parts[source[row]].place(int(lines[row]))

    notes = list(dict.fromkeys(note for part in parts for note in part.notes))

    codes = pd.to_numeric(pd.Series(options.missing, dtype=object), errors="coerce")
    values[np.isin(values, codes.to_numpy(float))] = np.nan
    if np.isnan(values).all():
        raise InputError(f"{parts[0].label}: the column {brief(parts[0].name)} holds no numbers")
    if not options.accept:
        suspicion.check_sentinels(values, where)
    if blanks := np.isnan(values).sum():
        notes.append(f"skipped {blanks:,} rows without a value")

    is_energy = unit in JOULES
    line = _timeline(parts, values, source, where, options, is_energy and not options.cumulative)
    notes += line.notes
    if not (options.accept or options.cumulative):
        suspicion.check_not_cumulative(line.values, lambda sample: where(line.origin[sample]))
    if options.cumulative:
        line = _differences(line, unit, notes)
    power, hours = line.values, line.step_seconds / 3600
    if is_energy or options.cumulative:
        energy, unit = unit, unit and f"{unit.removesuffix('Wh').removesuffix('J')}W"
        power = power / (line.step_seconds if str(energy).endswith("J") else hours)
        notes.append(f"{energy or 'energy'} per interval was turned into mean power")
    if negative := np.count_nonzero(power < 0):
        notes.append(f"kept {negative:,} negative readings, down to {power.min():g}")

    follows = np.append(False, np.diff(line.slots) == 1)
    clock, utc = (
        None if t is None else (t * 1000).round().astype("datetime64[ms]")
        for t in (line.clock, line.utc)
    )
    doubts = tuple(suspicion.doubts(power, int(np.ptp(line.slots)) + 1))
    return Trace(power, hours, follows, clock, unit, parts[0].name, tuple(notes), doubts, utc=utc)


def _in_unit(part: Part, unit: str | None, options: Options) -> Floats:
    if options.unit or part.unit == unit:
        return part.values
    for table in (WATTS, JOULES):
        if unit in table and part.unit in table:
            return part.values * (table[str(part.unit)] / table[str(unit)])
    raise InputError(
        f"{part.label}: its column is in {part.unit or 'no stated unit'}, but the first "
        f"file's is in {unit or 'none'}; give --unit if they are the same"
    )


def _timeline(
    parts: list[Part],
    values: Floats,
    source: NDArray[np.intp],
    where: Callable[[int], str],
    options: Options,
    summed: bool,
) -> Timeline:
    clocks = [part.clock for part in parts if part.clock is not None]
    if len(clocks) == len(parts):
        offset = np.concatenate(
            [
                np.full(len(part.values), np.nan) if clock.offset is None else clock.offset
                for part, clock in zip(parts, clocks, strict=True)
            ]
        )
        unstated = np.isnan(offset)
        if unstated.any() and not unstated.all():
            place = where(int(unstated.argmax()))
            raise InputError(f"{place}: this stamp has no offset from UTC, but others have")
        rows = Rows(
            values,
            np.concatenate(settle_order(clocks)),
            None if unstated.all() else offset,
            source,
            where,
        )
        return arrange(rows, options, summed)
    if options.step_seconds is None or clocks:
        label = next(part.label for part in parts if part.clock is None)
        remedy = ", unlike the other files" if clocks else "; give --step, such as --step 5min"
        raise InputError(f"{label}: has no time stamps{remedy}")
    present = np.flatnonzero(~np.isnan(values))
    notes = ["without time stamps, the files were joined in the order given"] * (len(parts) > 1)
    return Timeline(values[present], options.step_seconds, present, present, None, None, notes)


def _differences(line: Timeline, unit: str | None, notes: list[str]) -> Timeline:
    if unit in WATTS:
        raise InputError(f"--cumulative: needs a unit of energy, not {unit}; give --unit")
    gained = np.diff(line.values)
    kept = np.flatnonzero((np.diff(line.slots) == 1) & (gained >= 0))
    if not kept.size:
        raise InputError("--cumulative: no two successive readings give a difference")
    notes.append(f"took differences of the meter, skipping {np.count_nonzero(gained < 0):,} resets")
    clock, utc = (None if times is None else times[kept] for times in (line.clock, line.utc))
    return line._replace(values=gained[kept], slots=line.slots[kept], clock=clock, utc=utc)
