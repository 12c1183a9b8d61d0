"""Read a cumulative meter, taking each interval's energy as the difference of two readings."""

import numpy as np
from numpy.typing import NDArray

from lolpkit.model.gth import Floats
from lolpkit.sites.reading.series.timeline import Rows
from lolpkit.sites.traces.intervals import Intervals
from lolpkit.support.errors import InputError

# These are multiples of the meter's large rises (the 95th percentile). A change above the first is
# not real energy. One above the second, allowing for any gap, means that the meter was replaced.
_IMPLAUSIBLE = 3
_REPLACED = 100

# A reading within this share of the last is noise or a correction, and not a new start.
_SMALL_FALL = 0.1


def meter_intervals(rows: Rows, warnings: list[str]) -> Intervals:
    """Return the intervals between readings, whose ``power`` field holds each one's energy.

    Glitches are dropped and resets bridged, with a warning for each kind.
    """
    rows = rows[~np.isnan(rows.values)]
    rises = np.diff(rows.values)
    if not (rises >= 0).any():
        raise InputError("--cumulative: no two successive readings give a difference")
    large = float(np.quantile(rises[rises > 0], 0.95, method="lower")) if rises.max() > 0 else 0.0

    glitches = _glitches(rows.values, large)
    if glitches.any():
        warnings.append(
            f"{rows.place(int(glitches.argmax()))}: the meter dips or jumps and then comes back; "
            f"left out {glitches.sum():,} such readings"
        )
        rows = rows[~glitches]

    readings, time = rows.values, rows.time
    energy, lengths = np.diff(readings), np.diff(time)
    leaps = energy > _REPLACED * large * np.maximum(lengths / np.median(lengths), 1)
    resets = (energy < 0) | (leaps & (np.count_nonzero(energy > 0) > 20))
    # A meter that restarts from zero shows what came since. If that is nothing, the interval's
    # energy is unknown, unless the meter was standing still anyway.
    was_still = np.append(False, energy[:-1] == 0)
    restarted = (readings[1:] <= _IMPLAUSIBLE * large) & ((readings[1:] > 0) | was_still)
    if resets.any():
        unknown = np.count_nonzero(resets & ~restarted)
        warnings.append(
            f"{rows.place(int(resets.argmax()) + 1)}: the meter is reset, {resets.sum():,} times "
            f"in all; {unknown:,} of those leave a gap, and the others were counted from zero"
        )
    known = ~resets | restarted
    return Intervals(
        time[:-1][known], time[1:][known], np.where(resets, readings[1:], energy)[known]
    )


def _glitches(readings: Floats, large: float) -> NDArray[np.bool_]:
    """Return a mask of the readings that briefly dip or spike before the meter resumes its course.

    ``large`` is the size of a large normal rise.
    """
    wrong = np.zeros(len(readings), dtype=bool)
    for k in np.flatnonzero(np.diff(readings) < 0).tolist():
        level, low = readings[k : k + 2]
        if wrong[k + 1]:
            continue
        is_spike = k and readings[k - 1] <= low and level - readings[k - 1] > _IMPLAUSIBLE * large
        if is_spike and low > 0 and not wrong[k - 1]:
            wrong[k] = True
        elif (back := _first_at_least(readings, k + 1, level)) is not None:
            jump = readings[back] - readings[back - 1]
            is_abrupt = jump > max(_IMPLAUSIBLE * large, (level - low) / 2)
            is_small = level - low <= min(_SMALL_FALL * abs(level), _IMPLAUSIBLE * large)
            wrong[k + 1 : back] = is_abrupt or is_small
    return wrong


def _first_at_least(readings: Floats, start: int, level: float) -> int | None:
    """Return the first index from ``start`` whose reading is at least ``level``, or None.

    It searches in growing windows, so that a near answer is cheap.
    """
    length = 16
    while start < len(readings):
        if (reached := readings[start : start + length] >= level).any():
            return start + int(reached.argmax())
        start, length = start + length, 4 * length
    return None
