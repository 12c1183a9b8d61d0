"""Other traces that might have been measured, and the sizes that they would have given."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lolpkit.errors import InputError
from lolpkit.fitting.fit import refit
from lolpkit.model.battery import Battery
from lolpkit.numeric.rough import rough_sizes
from lolpkit.traces.trace import Trace, hour_of_day, year_fraction

BLOCK_DAYS = 21


class Resampler:
    """A block bootstrap that keeps the calendar.

    Each block is replaced by one that starts at the same hour and, if the trace spans most of a
    year, within a block's length of the same date in any year.
    """

    def __init__(self, trace: Trace) -> None:
        n = trace.samples
        self.trace = trace
        self._length = max(1, min(round(BLOCK_DAYS * 24 / trace.step_hours), n // 12))
        times = trace.calendar
        hours, dates = hour_of_day(times), year_fraction(times)
        seasonal = times[-1] - times[0] > np.timedelta64(300, "D")
        daily = times[-1] - times[0] > np.timedelta64(5, "D")
        self._choices = []
        for start in range(0, n, self._length):
            alike = np.flatnonzero(hours == hours[start]) if daily else np.arange(n)
            apart = abs((dates[alike] - dates[start] + 0.5) % 1 - 0.5)
            self._choices.append(alike[apart <= BLOCK_DAYS / 365] if seasonal else alike)

    def rows(self, rng: np.random.Generator) -> NDArray[np.intp]:
        starts = np.array([rng.choice(choices) for choices in self._choices])
        n = self.trace.samples
        return (starts[:, None] + np.arange(self._length)).ravel()[:n] % n

    def draw(self, rng: np.random.Generator) -> Trace:
        trace, rows = self.trace, self.rows(rng)
        follows = trace.follows[rows]
        follows[:: self._length] = trace.follows[:: self._length]
        times = trace.times
        if times is not None:  # the date of its new place, and its own time of day
            days = times.astype("datetime64[D]")
            times = days + (times - days)[rows]
        return replace(trace, values=trace.values[rows], follows=follows, times=times, utc=None)


@dataclass(frozen=True)
class Replicate:
    """Size one resampled trace. It is a value, so that any executor can ship it."""

    resampler: Resampler
    record: dict[str, Any]
    demand: float
    battery: Battery | None
    metric: str
    log_target: float

    def __call__(self, seed: np.random.SeedSequence) -> float:
        trace = self.resampler.draw(np.random.default_rng(seed))
        try:
            model = refit(trace, self.record).model(self.demand, battery=self.battery)
        except InputError:  # it never leaves one level, and that level decides
            return 0.0 if trace.mean >= self.demand else math.inf
        # Rounded, since machines with other BLAS threads differ in the last bits.
        return float(f"{rough_sizes(model, self.metric, [self.log_target])[0]:.6g}")
