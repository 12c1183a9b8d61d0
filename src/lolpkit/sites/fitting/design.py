"""Build a Markov chain from a trace, for one choice of what its states remember.

That choice is a `Design`. Its *features* are the level of power, its trend, its moving averages,
the time of day and the season. The trace is first averaged over *blocks* of about an hour.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from lolpkit.model.generator import with_diagonal
from lolpkit.model.gth import Floats
from lolpkit.simulate.compiled import compiled
from lolpkit.sites.fitting.counting import count_transitions
from lolpkit.sites.traces.trace import Trace, duration, hour_of_day, year_fraction


@dataclass(frozen=True)
class Design:
    """The number of bins for each feature. A state of the chain is one bin of every feature.

    The bins of power and of its averages are quantiles, so they hold equal numbers of samples.
    """

    levels: int = 1
    trend: bool = False
    averages: tuple[tuple[float, int], ...] = ()  # each one's half-life in hours, and its bins
    times_of_day: int = 1
    seasons: int = 1
    block_hours: float = 1.0

    @property
    def most_states(self) -> int:
        """The number of states if every combination of bins occurs."""
        bins = [self.levels, self.times_of_day, self.seasons, *(n for _, n in self.averages)]
        return math.prod(bins) * (2 if self.trend else 1)

    def __str__(self) -> str:
        features = []
        if self.levels > 1:
            features.append(f"{self.levels} levels")
        if self.trend:
            features.append("rising or falling")
        for half_life, bins in self.averages:
            features.append(f"{bins} levels of an average over {duration(half_life)}")
        if self.times_of_day > 1:
            features.append(f"{self.times_of_day} times of day")
        if self.seasons > 1:
            features.append(f"{self.seasons} times of year")
        return " × ".join(features)


def blocks(trace: Trace, hours: float) -> tuple[Trace, Floats]:
    """Return the trace averaged over blocks of about ``hours``, and each block's length in hours.

    A short trace gets shorter blocks.
    """
    size = max(1, min(round(hours / trace.step_hours), trace.samples // 500))
    starts = np.arange(0, trace.samples, size)
    counts = np.diff(starts, append=trace.samples)
    coarse = replace(
        trace,
        values=np.add.reduceat(trace.values, starts) / counts,
        terms=(),
        step_hours=size * trace.step_hours,
        follows=starts > 0,
        times=trace.calendar[starts],
        utc=None,
    )
    return coarse, counts * trace.step_hours


def build(trace: Trace, design: Design) -> tuple[Floats, Floats, float]:
    """Return the chain's generator, the power of each state, and the length of a block in hours.

    The trace is closed into a loop, over any gaps and from its end to its start. Every state is
    then entered as often as it is left, so the stationary law is the trace's share of time in each
    state. A state's power is the mean of its samples, so the chain's mean is the trace's.
    """
    coarse, hours = blocks(trace, design.block_hours)
    states = _states(coarse, design)
    n, looped = states.max() + 1, np.append(states, states[0])
    counts = count_transitions(looped, np.ones(len(looped), dtype=bool), n)
    time = np.bincount(states, hours)
    powers = np.bincount(states, hours * coarse.values) / time
    return with_diagonal(counts / time[:, None]), powers, coarse.step_hours


def _states(trace: Trace, design: Design) -> NDArray[np.intp]:
    """Return the state of each sample, numbered from 0 among the states that occur."""
    power = trace.values
    everywhere = np.zeros(len(power), dtype=np.intp)
    cell = (year_fraction(trace.calendar) * design.seasons).astype(np.intp)
    for half_life, bins in design.averages:
        average = _moving_average(power, 1 - 0.5 ** (trace.step_hours / half_life))
        cell = cell * bins + _quantile_bins(average, cell, bins)
    phase = hour_of_day(trace.calendar) * design.times_of_day / 24
    cell = cell * design.times_of_day + phase.astype(np.intp)
    # Where the time of day matters, "high" means high for that time.
    peers = cell if design.times_of_day > 1 else everywhere
    cell = cell * design.levels + _quantile_bins(power, peers, design.levels)
    if design.trend:
        cell = 2 * cell + (power > np.roll(_moving_average(power, 0.5), 1))
    return np.unique(cell, return_inverse=True)[1]


def _quantile_bins(values: Floats, groups: NDArray[np.intp], bins: int) -> NDArray[np.intp]:
    """Return each value's quantile bin, from 0, within its group. Equal values share a bin."""
    if bins == 1:
        return np.zeros_like(groups)
    keys = groups * len(values) + np.unique(values, return_inverse=True)[1]
    ordered = np.sort(keys)
    middle = (np.searchsorted(ordered, keys) + np.searchsorted(ordered, keys, side="right")) / 2
    sizes = np.bincount(groups)
    return ((middle - (sizes.cumsum() - sizes)[groups]) * bins / sizes[groups]).astype(np.intp)


@compiled
def _moving_average(values: Floats, weight: float) -> Floats:
    """Return the exponentially weighted moving average, in which the newest value has ``weight``.

    The values are treated as a loop: a first pass over them gives the starting average.
    """
    average, averages = values.mean(), np.empty(len(values))
    for _ in range(2):
        for k in range(len(values)):
            average += weight * (values[k] - average)
            averages[k] = average
    return averages
