"""The time that no row covers."""

import numpy as np

from lolpkit.sites.traces.intervals import DAY, HOUR, Intervals, Slots, Ticks, check_samples

# An hour of the day is dark if it has less than this share of the energy of the best hour.
_DARK = 0.02


def with_zeros(intervals: Intervals, first: int, last: int) -> Intervals:
    """Add an interval of no power wherever there is none between two times."""
    start, end = np.append(first, intervals.end), np.append(intervals.start, last)
    zeros = Intervals(start[end > start], end[end > start], np.zeros(np.count_nonzero(end > start)))
    return Intervals._make(map(np.concatenate, zip(intervals, zeros, strict=True)))


def interpolated(slots: Slots) -> Slots:
    check_samples(int(np.ptp(slots.number)))
    every = np.arange(slots.number[0], slots.number[-1] + 1)
    return Slots(every, np.interp(every, slots.number, slots.power), np.zeros(len(every)))


def are_nights(clock: Ticks, power: np.ndarray, step: int) -> bool:
    """Whether samples are missing above all in the hours of the day that have next to no energy."""
    if step > 3 * HOUR or np.ptp(clock) < 1.4 * DAY:
        return False
    width = max(step, HOUR)
    hours, bins = clock % DAY // width, -(-DAY // width)
    counts, energy = (np.bincount(hours, weights, bins) for weights in (None, abs(power)))
    dark = energy <= _DARK * energy.max()
    if dark.all() or dark.sum() * width < 4 * HOUR:
        return False
    return bool(counts[dark].mean() < 0.8 * np.median(counts[~dark]))


def is_mostly_empty(numbers: Ticks, allowed: int) -> bool:
    """Whether most of the period has no samples, apart from so many of its longest holes."""
    holes = np.sort(np.diff(numbers) - 1)[::-1]
    return bool(holes[allowed:].sum() > len(numbers))
