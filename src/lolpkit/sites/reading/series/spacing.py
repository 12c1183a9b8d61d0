"""Find how rows are spaced in time, and so the interval that each one covers.

Times are in milliseconds. Here a *gap* is the time from one row to the next, and *jitter* is a
small error in timestamps that are meant to be regular.
"""

from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from lolpkit.sites.reading.options import Options
from lolpkit.sites.reading.refusals import AmbiguousInput
from lolpkit.sites.reading.series.timeline import Rows
from lolpkit.sites.traces.intervals import DAY, HOUR, Intervals, Ticks
from lolpkit.sites.traces.trace import duration
from lolpkit.support.errors import InputError

_ROUND_STEPS = np.outer([1000, 60_000, HOUR], [1, 2, 3, 4, 5, 6, 10, 12, 15, 20, 30]).ravel()

_RUN = 12  # This many equal gaps in a row are a step of their own, and not missing rows.
_HOLE = 1.75  # A gap of this many steps has a row missing. A shorter one only has a late row.
_CATCHING_UP = 4  # Late rows must be back on time within this many rows.
_LEAST_ADVISED = 5 * 60_000  # the shortest step to advise for uneven rows

# A log written on change holds each value until the next, but a logger that has stopped does not.
# Only a zero is held for longer than both of these.
_MOST_STEPS_HELD, _LONGEST_HELD = 50, 6 * HOUR


class Spacing(NamedTuple):
    """How rows are spaced: at one step, at several in turn, or whenever the value changes."""

    kind: Literal["regular", "mixed", "on change"]
    step: int  # the usual gap between rows, in milliseconds
    phase: int = 0  # where in a step the timestamps of regular rows fall


def without_lone_rows(rows: Rows, options: Options, warnings: list[str]) -> Rows:
    """Return the rows less any long run that has one row a day, among others with many.

    One reading says nothing of the rest of its day, so those days are a gap.
    """
    if options.cumulative or 1000 * (options.step or 0) >= DAY:
        return rows
    present = np.flatnonzero(~np.isnan(rows.values))
    gaps = np.diff(rows.time[present])
    is_daily = abs(gaps - DAY) <= HOUR
    run = np.cumsum(~is_daily)
    is_lone = is_daily & (np.bincount(run, is_daily)[run] >= _RUN)
    if not is_lone.any() or np.count_nonzero(gaps < _LONGEST_HELD) < _RUN:
        return rows
    lone = present[np.append(is_lone, is_lone[-1])]
    warnings.append(
        f"{rows.place(int(lone[0]))}: from here, {len(lone):,} days have only one row each; "
        "those rows were dropped, and the days are a gap"
    )
    return rows[np.setdiff1d(np.arange(len(rows.values)), lone)]


def find_spacing(rows: Rows, options: Options) -> Spacing:
    """Return the spacing of sorted rows with distinct times. Uneven rows need --step."""
    present = np.flatnonzero(~np.isnan(rows.values))
    time = rows.time[present]
    gaps = np.diff(time if len(time) > 1 else rows.time)
    if not gaps.size:
        if options.step is None:
            raise InputError(
                f"{rows.place(0)}: one timestamp is too few to tell the step; give --step"
            )
        step = max(round(1000 * options.step), 1)
        return Spacing("regular", step, int(time[0] % step))
    step = _usual(gaps)
    if step > 27 * DAY:
        raise InputError(f"{rows.place(0)}: samples {_named(step)} apart are too coarse to use")

    multiples = np.round(gaps / step, 1)
    starts = np.flatnonzero(np.diff(multiples, prepend=-1))
    is_run = (np.diff(starts, append=len(gaps)) >= _RUN) & (abs(multiples[starts] - 1) > 0.15)
    if _is_on_change(rows, gaps, step, options):
        if options.step is None:
            coarse = np.quantile(_local_steps(gaps), 0.9)
            typed, seconds = _typed(max(_next_round(coarse), _LEAST_ADVISED))
            raise AmbiguousInput(
                f"{rows.place(int(present[np.argmax(multiples != 1)]))}: the rows come at uneven "
                f"times, as in a log written on change; give --step {typed} to average "
                "onto one step",
                step=seconds,
            )
        return Spacing("on change", int(np.median(gaps)))
    if is_run.any():
        at = starts[is_run][0]
        if options.step is None:
            typed, seconds = _typed(max(step, _next_round(0.95 * gaps[starts[is_run]].max())))
            raise AmbiguousInput(
                f"{rows.place(int(present[at + 1]))}: the step here is {_named(gaps[at])}, but "
                f"{_named(step)} elsewhere; give --step {typed} to average onto one step",
                step=seconds,
            )
        return Spacing("mixed", step)
    return Spacing("regular", step, _phase(time, step))


def _usual(gaps: Ticks) -> int:
    """Return the usual gap: the commonest, or with jitter a round step near the median."""
    lengths, counts = np.unique(gaps, return_counts=True)
    if counts.max() < 0.9 * len(gaps):
        middle = np.quantile(gaps, 0.5, method="lower")
        nearest = int(_ROUND_STEPS[abs(_ROUND_STEPS - middle).argmin()])
        commonest = lengths[counts.argmax()]
        has_shorter_beat = counts.max() >= 0.3 * len(gaps) and commonest <= 0.7 * middle
        if abs(nearest / middle - 1) < 0.05 and not has_shorter_beat:
            return nearest
    return int(lengths[counts.argmax()])


def _is_on_change(rows: Rows, gaps: Ticks, step: int, options: Options) -> bool:
    """Return whether the rows look like a log that is written whenever the value changes.

    In such a log many gaps are unlike their neighbours, and not because rows are missing.
    """
    if len(gaps) < _RUN or np.mean(abs(gaps / step - 1) < 0.45) > 0.9:
        return False
    every = np.diff(rows.time)  # Rows without a value show the step too.
    on_beat = np.mean(abs(every / _local_steps(every) - 1) < 0.25)
    multiples = gaps / np.minimum(step, _local_steps(gaps))
    off_grid = np.mean(abs(multiples - np.maximum(multiples.round(), 1)) > 0.25)
    if on_beat < 0.3 or (on_beat < 0.85 and off_grid > 0.1):
        return True
    never_repeats = np.mean(np.diff(rows.values) == 0) < 0.01
    return bool(on_beat < 0.7 and never_repeats and options.gaps is None)


def _local_steps(gaps: Ticks) -> Ticks:
    """Return, for each gap, the longer of the median gap just before it and that just after."""
    before, after = (_trailing_median(x) for x in (gaps, gaps[::-1]))
    return np.maximum(before, after[::-1])


def _trailing_median(gaps: Ticks) -> Ticks:
    """Return, for each gap, the median of the last few gaps up to it."""
    medians = pd.Series(gaps).rolling(min(_RUN - 1, len(gaps))).median().bfill()
    return medians.to_numpy().astype(np.int64)


def _phase(time: Ticks, step: int) -> int:
    """Return where within a step the times usually fall. Jitter around a round time gives 0."""
    remainders = time % step
    distinct, counts = np.unique(remainders, return_counts=True)
    if counts.max() > 0.4 * len(time):
        return int(distinct[counts.argmax()])
    turn = np.angle(np.exp(2j * np.pi * remainders / step).mean()) / (2 * np.pi)
    return 0 if abs(turn) < 0.2 else round(turn * step / 1000) * 1000


def without_jitter(rows: Rows, spacing: Spacing, notes: list[str]) -> Rows:
    """Return the rows with each time moved to its nearest step, unless two would share one."""
    if spacing.kind != "regular":
        return rows
    step, present = spacing.step, ~np.isnan(rows.values)
    late = (rows.time - spacing.phase + step // 2) % step - step // 2
    if not late[present].any() or np.mean(abs(late[present]) < 0.3 * step) < 0.8:
        return rows
    shared = np.diff((rows.time - late)[present]) == 0
    contested = np.zeros(len(late), dtype=bool)
    contested[present] = np.append(shared, False) | np.append(False, shared)
    late[contested] = 0
    if (most := abs(late[present]).max()) > 1e-3 * step:
        notes.append(f"timestamps were moved by up to {_named(most)} onto a regular step")
    return replace(rows, clock=rows.clock - late)


def row_intervals(rows: Rows, spacing: Spacing) -> Intervals:
    """Return an interval for each value: until the next row, or one step if rows are missing."""
    present = ~np.isnan(rows.values)
    start, values = rows.time[present], rows.values[present]
    if spacing.kind == "on change":
        gaps = np.diff(rows.time)
        steps = _local_steps(gaps)
        stopped = gaps > np.maximum(_MOST_STEPS_HELD * steps, _LONGEST_HELD)
        lengths = np.where(stopped & (rows.values[:-1] != 0), steps, gaps)
        return Intervals(start, start + np.append(lengths, spacing.step)[present], values)
    gaps = np.diff(start)
    usual = longest = np.full(len(gaps), spacing.step)
    if spacing.kind == "mixed":
        usual, longest = _trailing_median(gaps), _local_steps(gaps)
    is_hole = gaps > _HOLE * longest
    if spacing.kind == "regular":  # If the next rows catch up, they were only late.
        for k in range(1, min(_CATCHING_UP, len(gaps))):
            is_hole[:-k] &= start[k + 1 :] - start[: -k - 1] > (_HOLE + k) * spacing.step
    lengths = np.where(is_hole, usual, gaps)
    return Intervals(
        start, start + np.append(lengths, usual[-1] if gaps.size else spacing.step), values
    )


def _named(ticks: float) -> str:
    """Return a number of milliseconds as text, such as "5 min"."""
    return duration(ticks / HOUR)


def _next_round(ticks: float) -> int:
    """Return the shortest round step that divides a day and is at least this long, or a day."""
    enough = (step for step in _ROUND_STEPS if ticks <= step and DAY % step == 0)
    return int(min(enough, default=DAY))


def _typed(ticks: int) -> tuple[str, float]:
    """Return a step as it is typed after --step, such as "5min", and in seconds."""
    return _named(ticks).replace(" ", ""), ticks / 1000
