"""Resample intervals of constant power onto a regular step, conserving their energy.

Time is counted in integer *ticks*, so that intervals meet exactly. A tick is a millisecond for data
with timestamps, and otherwise one row. A *slot* is one step of the regular grid.
"""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from lolpkit.model.gth import Floats
from lolpkit.support.errors import InputError

Ticks: TypeAlias = NDArray[np.int64]

HOUR = 3_600_000  # in milliseconds
DAY = 24 * HOUR

MAX_SAMPLES = 50_000_000


class Intervals(NamedTuple):
    """Intervals of time in ticks, each with a constant power, as three parallel arrays."""

    start: Ticks
    end: Ticks
    power: Floats


class Slots(NamedTuple):
    """The steps of a regular grid that some interval overlaps, in order, as parallel arrays."""

    number: Ticks  # the index of the step in the grid
    power: Floats  # the mean over the covered part, so that power times cover is the energy
    cover: Floats  # how many ticks of the step the intervals cover

    def where(self, keep: NDArray[np.bool_]) -> "Slots":
        """Return the slots for which the mask is true."""
        return Slots(self.number[keep], self.power[keep], self.cover[keep])


def resample(intervals: Intervals, origin: int, step: int) -> Slots:
    """Return the mean power in each slot, where slot k starts at origin + k·step.

    Each interval's energy is shared among the slots in proportion to their overlap with it.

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
    """Return (k, value) arrays for the ranges from first[k] of length counts[k], end to end.

    >>> expand(np.array([5, 0]), np.array([2, 1]))
    (array([0, 0, 1]), array([5, 6, 0]))
    """
    run = np.repeat(np.arange(len(counts)), counts)
    return run, np.arange(len(run)) + (first - (counts.cumsum() - counts))[run]


def check_samples(samples: int) -> None:
    """Refuse a trace that would have more than `MAX_SAMPLES` samples."""
    if samples > MAX_SAMPLES:
        raise InputError(
            f"--step: the trace would have {samples:,} samples, and the limit is {MAX_SAMPLES:,}; "
            "look for a stray date, or give a longer step"
        )


def distinct(ticks: Ticks) -> Ticks:
    """Return the distinct values, sorted.

    Newer releases of `numpy.unique` use hashing, which is ten times slower on sorted times.
    """
    ordered = np.sort(ticks, kind="stable")
    return ordered[np.diff(ordered, prepend=ordered[:1] - 1) != 0]
