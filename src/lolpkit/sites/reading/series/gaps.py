"""Fill the gaps, which are the times that no row covers, and recognise suspicious ones."""

import numpy as np

from lolpkit.sites.traces.intervals import DAY, HOUR, Intervals, Slots, Ticks, check_samples

# An hour of the day is dark if it has less than this share of the energy of the best hour.
_DARK = 0.02


def with_zeros(intervals: Intervals, first: int, last: int) -> Intervals:
    """Return the intervals, followed by ones of zero power for each gap from first to last."""
    start, end = np.append(first, intervals.end), np.append(intervals.start, last)
    zeros = Intervals(start[end > start], end[end > start], np.zeros(np.count_nonzero(end > start)))
    return Intervals._make(map(np.concatenate, zip(intervals, zeros, strict=True)))


def interpolated(slots: Slots) -> Slots:
    """Return the slots with every missing one filled by linear interpolation."""
    check_samples(int(np.ptp(slots.number)))
    every = np.arange(slots.number[0], slots.number[-1] + 1)
    return Slots(every, np.interp(every, slots.number, slots.power), np.zeros(len(every)))


def are_nights(clock: Ticks, power: np.ndarray, step: int) -> bool:
    """Return whether samples are missing mainly in hours of the day that have almost no energy."""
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
    """Return whether most slots lack a sample, not counting the ``allowed`` longest gaps."""
    holes = np.sort(np.diff(numbers) - 1)[::-1]
    return bool(holes[allowed:].sum() > len(numbers))
