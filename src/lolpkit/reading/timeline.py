"""Put rows from any number of files on one regular time line."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lolpkit.errors import InputError
from lolpkit.model.gth import Floats
from lolpkit.reading.options import Options
from lolpkit.traces.trace import duration

_ROUND_STEPS = np.array([1, 2, 3, 4, 5, 6, 10, 12, 15, 20, 30]) * np.array([[1], [60], [3600]])


class Rows(NamedTuple):
    values: Floats  # NaN where missing
    clock: Floats  # seconds from 1970 on the source's clock
    offset: Floats | None  # of that clock from UTC
    source: NDArray[np.intp]  # which file
    where: Callable[[int], str]


class Timeline(NamedTuple):
    values: Floats
    step_seconds: float
    slots: NDArray[np.int64]  # each sample's place on the line, in steps
    origin: NDArray[np.intp]  # the row that it came from
    clock: Floats | None
    utc: Floats | None
    notes: list[str]


def arrange(rows: Rows, options: Options, summed: bool) -> Timeline:
    """``summed`` marks the values as energies, to be added if a coarser step is asked for."""
    notes = []
    time = rows.clock if rows.offset is None else rows.clock - rows.offset
    order = _oldest_first(time, rows.source)
    if (np.diff(order) < 0).any():
        notes.append("rows were put in order, oldest first")
    present = ~np.isnan(rows.values)
    step = _step(time, present, options, rows.where)
    phase = _phase(time[present], step)
    slots = np.floor((time - phase) / step + 0.5).astype(np.int64)
    if (jitter := abs(time - phase - slots * step)[present]).max() > 1e-3 * step:
        notes.append(
            f"stamps were moved by up to {duration(jitter.max() / 3600)} onto a regular step"
        )
    grid = phase + slots * step
    if rows.offset is None and step <= 3600 and 3600 % step == 0:
        slots = _without_daylight_saving(slots, grid, order, rows, round(3600 / step), notes)

    order = order[present[order]]
    order = order[np.argsort(slots[order], kind="stable")]
    values, origin = _one_value_a_slot(rows, slots, order, options, notes)
    line = Timeline(
        values,
        step,
        slots[origin],
        origin,
        (grid if rows.offset is None else grid + rows.offset)[origin],
        None if rows.offset is None else grid[origin],
        notes,
    )
    if options.step_seconds is None or np.isclose(options.step_seconds, step):
        return line
    return _coarser(line, options.step_seconds, summed)


def _oldest_first(time: Floats, source: NDArray[np.intp]) -> NDArray[np.intp]:
    files = np.split(np.arange(len(time)), np.flatnonzero(np.diff(source)) + 1)
    return np.concatenate([f[::-1] if np.sign(np.diff(time[f])).sum() < 0 else f for f in files])


def _step(
    time: Floats, present: NDArray[np.bool_], options: Options, where: Callable[[int], str]
) -> float:
    times = np.unique(time[present])
    gaps = np.diff(times if len(times) > 1 else np.unique(time)).round(3)
    if not gaps.size:
        if options.step_seconds is None:
            raise InputError(f"{where(0)}: one time stamp is too few to tell the step; give --step")
        return options.step_seconds
    lengths, counts = np.unique(gaps, return_counts=True)
    step = float(lengths[counts.argmax()])
    if counts.max() < 0.9 * len(gaps):  # jitter: a round step near the median is meant
        middle = np.median(gaps)
        nearest = float(_ROUND_STEPS.flat[abs(_ROUND_STEPS - middle).argmin()])
        step = nearest if abs(nearest / middle - 1) < 0.05 else step

    if step > 27 * 86400:
        raise InputError(f"{where(0)}: samples {duration(step / 3600)} apart are too coarse to use")

    # A long even run at another step is a change of resolution, not a string of gaps.
    multiples = np.round(gaps / step, 1)
    starts = np.flatnonzero(np.diff(multiples, prepend=-1))
    runs = starts[(np.diff(starts, append=len(gaps)) >= 12) & (multiples[starts] != 1)]
    uneven = np.flatnonzero(abs(multiples - np.maximum(multiples.round(), 1)) > 0.45)
    if options.step_seconds is not None:
        if len(uneven) > len(gaps) / 10 and not runs.size:
            return options.step_seconds
        return min(step, float(gaps[runs].min(initial=step)))
    if runs.size or len(uneven) > len(gaps) / 10:
        at = (runs if runs.size else uneven)[0]
        other = duration(gaps[at] / 3600)
        raise InputError(
            f"{where(int(np.argmax(time == times[at + 1])))}: the step here is {other}, but "
            f"{duration(step / 3600)} elsewhere; give --step to average onto one step"
        )
    return step


def _phase(time: Floats, step: float) -> float:
    """Where in a step the stamps typically fall. Stamps that jitter near a round time mean it."""
    remainders = time % step
    if (remainders == remainders[0]).mean() > 0.9:
        return float(remainders[0])
    turn = np.angle(np.exp(2j * np.pi * remainders / step).mean()) / (2 * np.pi)
    return 0.0 if abs(turn) < 0.2 else float(np.round(turn * step))


def _without_daylight_saving(
    slots: NDArray[np.int64],
    grid: Floats,
    order: NDArray[np.intp],
    rows: Rows,
    hour: int,
    notes: list[str],
) -> NDArray[np.int64]:
    """Renumber so that an hour the clock skips or repeats is neither a gap nor a duplicate."""

    def weekday_if_plausible(row: int) -> int | None:
        moment = pd.Timestamp(grid[row] + 3600, unit="s")  # changes happen from 23:00 to 04:00
        plausible = (
            moment.month in (2, 3, 4, 9, 10, 11)
            and moment.hour < 5
            and moment.minute < 60 / hour + 1
        )
        return moment.weekday() if plausible else None

    # Within a stretch that never goes back by more than an hour, a slot's second use is the repeat.
    steps = np.diff(slots[order])
    stretch = np.append(0, ((steps < -hour) | (np.diff(rows.source[order]) != 0)).cumsum())
    again = np.empty(len(slots), dtype=bool)
    again[order] = pd.Series(stretch * (np.ptp(slots) + 1) + slots[order]).duplicated()
    repeated = np.unique(slots[again])
    shift = np.zeros(len(slots), dtype=np.int64)
    repeats = skips = 0
    for run in np.split(repeated, np.flatnonzero(np.diff(repeated) > 1) + 1):
        if len(run) == hour:
            inside = (slots >= run[0]) & (slots <= run[-1])
            weekday = weekday_if_plausible(int(np.argmax(slots == run[0])))
            distinct = pd.Series(rows.values[inside]).groupby(slots[inside]).nunique().max()
            if weekday == 6 or (weekday in (3, 4, 5) and distinct == 2):
                shift += hour * ((slots > run[-1]) | (inside & again))
                repeats += 1
    used, first_row = np.unique(slots, return_index=True)
    for k in np.flatnonzero(np.diff(used) == hour + 1):
        if weekday_if_plausible(first_row[k + 1]) == 6:
            shift -= hour * (slots > used[k])
            skips += 1
    if repeats or skips:
        notes.append(
            f"daylight saving: {repeats} repeated hours kept, {skips} skipped hours bridged"
        )
    return slots + shift


def _one_value_a_slot(
    rows: Rows,
    slots: NDArray[np.int64],
    order: NDArray[np.intp],
    options: Options,
    notes: list[str],
) -> tuple[Floats, NDArray[np.intp]]:
    values = rows.values[order]
    is_new = np.append(True, np.diff(slots[order]) != 0)
    starts = np.flatnonzero(is_new)
    clashes = np.flatnonzero(~is_new[1:] & (values[1:] != values[:-1]))
    if clashes.size and options.duplicates is None:
        first, second = order[clashes[0] : clashes[0] + 2]
        raise InputError(
            f"{rows.where(second)}: gives {rows.values[second]:g} for the time at which "
            f"{rows.where(first)} gives {rows.values[first]:g}; if these are one series, "
            "give --duplicates first, last or mean"
        )
    if repeats := len(order) - len(starts):
        treatment = f", keeping the {options.duplicates} where they differ" * bool(clashes.size)
        notes.append(f"dropped {repeats:,} rows that repeat a time{treatment}")
    sizes = np.diff(starts, append=len(order))
    if options.duplicates == "mean":
        return np.add.reduceat(values, starts) / sizes, order[starts]
    kept = starts + sizes - 1 if options.duplicates == "last" else starts
    return values[kept], order[kept]


def _coarser(line: Timeline, step: float, summed: bool) -> Timeline:
    ratio = step / line.step_seconds
    if ratio < 1 or not np.isclose(ratio, round(ratio)) or line.clock is None:
        raise InputError(
            f"--step: must be a multiple of the stamps' {duration(line.step_seconds / 3600)}"
        )
    lead = int(line.clock[0] % step // line.step_seconds)
    groups = (line.slots - line.slots[0] + lead) // round(ratio)
    starts = np.flatnonzero(np.diff(groups, prepend=-1))
    totals, sizes = np.add.reduceat(line.values, starts), np.diff(starts, append=len(groups))
    # A lone energy is for the whole coarse interval; several are scaled up for any missing.
    values = totals / sizes * (np.where(sizes > 1, ratio, 1) if summed else 1)
    note = f"averaged from {duration(line.step_seconds / 3600)} onto {duration(step / 3600)}"
    utc = None if line.utc is None else line.utc[starts]
    return Timeline(
        values,
        step,
        groups[starts],
        line.origin[starts],
        line.clock[starts],
        utc,
        [*line.notes, note],
    )
