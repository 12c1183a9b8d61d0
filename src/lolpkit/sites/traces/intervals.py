"""Intervals of time with an energy each, and the one resampler that puts them on a regular step."""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from lolpkit.model.gth import Floats
from lolpkit.support.errors import InputError

Ticks: TypeAlias = NDArray[np.int64]  # whole numbers, so that intervals meet exactly

HOUR = 3_600_000  # in milliseconds, the ticks of anything with time stamps
DAY = 24 * HOUR

MAX_SAMPLES = 50_000_000


class Intervals(NamedTuple):
    """The energy of each is its power times its length."""

    start: Ticks
    end: Ticks
    power: Floats


class Slots(NamedTuple):
    """The steps of a regular grid that some interval reaches into, in order."""

    number: Ticks
    power: Floats  # the mean over the covered part, so that power times cover is the energy
    cover: Floats  # in ticks

    def where(self, keep: NDArray[np.bool_]) -> "Slots":
        return Slots(self.number[keep], self.power[keep], self.cover[keep])


def resample(intervals: Intervals, origin: int, step: int) -> Slots:
    """Share out each interval's energy by overlap. Slot k starts at origin + k·step.

    >>> resample(Intervals(np.array([0, 3]), np.array([3, 4]), np.array([1.0, 5.0])), 0, 2).power
    array([1., 3.])
    """
    start, end = intervals.start - origin, intervals.end - origin
    first = start // step
    counts = np.where(end > start, (end - 1) // step - first + 1, 0)
    check_samples(int(counts.sum()) - len(counts))

    # Cut the intervals at the edges of the slots.
    source, slot = expand(first, counts)
    overlap = np.minimum(end[source], (slot + 1) * step) - np.maximum(start[source], slot * step)
    numbers, index = np.unique(slot, return_inverse=True)
    cover = np.bincount(index, overlap).astype(float)
    power = np.bincount(index, intervals.power[source] * (overlap / cover[index])).astype(float)
    return Slots(numbers, power, cover)


def expand(first: Ticks, counts: Ticks) -> tuple[NDArray[np.intp], Ticks]:
    """Runs of whole numbers, end to end, and for each number the run that it belongs to."""
    run = np.repeat(np.arange(len(counts)), counts)
    return run, np.arange(len(run)) + (first - (counts.cumsum() - counts))[run]


def check_samples(samples: int) -> None:
    if samples > MAX_SAMPLES:
        raise InputError(
            f"--step: the trace would have {samples:,} samples, and the limit is {MAX_SAMPLES:,}; "
            "look for a stray date, or give a longer step"
        )


def distinct(ticks: Ticks) -> Ticks:
    """Like `numpy.unique`, whose newer releases hash, which is ten times slower on sorted times."""
    ordered = np.sort(ticks, kind="stable")
    return ordered[np.diff(ordered, prepend=ordered[:1] - 1) != 0]
