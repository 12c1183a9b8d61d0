"""Work out offsets from UTC, so that daylight saving neither skips nor repeats an hour.

Times and offsets are in milliseconds. An argument ``clock`` has local times, counted from 1970.
"""

import datetime
import re
import zoneinfo
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lolpkit.sites.traces.intervals import DAY, HOUR, Ticks, distinct
from lolpkit.support.errors import InputError
from lolpkit.support.scalars import brief

_SUNDAY = 6


def read_zone(zone: str | datetime.tzinfo) -> datetime.tzinfo:
    """Return the time zone for a name such as "Europe/Berlin" or an offset such as "UTC+01:00"."""
    if isinstance(zone, datetime.tzinfo):
        return zone
    if fixed := re.fullmatch(r"(?:UTC|GMT)?([-+])([01]?\d)(?::?([0-5]\d))?", str(zone), re.I):
        offset = datetime.timedelta(hours=int(fixed[2]), minutes=int(fixed[3] or 0))
        return datetime.timezone(offset if fixed[1] == "+" else -offset)
    names = {name.lower(): name for name in zoneinfo.available_timezones()}
    if (name := names.get(str(zone).lower().replace(" ", "_"))) is None:
        raise InputError(
            f"--timezone: {brief(zone)} is not a name like Europe/Berlin, or UTC+01:00"
        )
    return zoneinfo.ZoneInfo(name)


def offsets_at(utc: Ticks, zone: datetime.tzinfo) -> Ticks:
    """Return how far the zone's clock is ahead of UTC at each moment."""
    local = pd.DatetimeIndex(utc.astype("datetime64[ms]"), tz="UTC").tz_convert(zone)
    return local.tz_localize(None).to_numpy().astype("datetime64[ms]").astype(np.int64) - utc


def standard_offset(zone: datetime.tzinfo, moment: int) -> int:
    """Return the zone's offset without daylight saving, in the year that follows the moment."""
    return int(offsets_at(moment + np.array([0, 91, 182, 273]) * DAY, zone).min())


def zone_offsets(clock: Ticks, zone: datetime.tzinfo) -> tuple[Ticks, NDArray[np.bool_]]:
    """Return the offset of each local time, and a mask of the times that exist in the zone.

    The times must be oldest first, since their order shows which of a repeated hour each is in.
    """
    before, after = (offsets_at(clock + shift, zone) for shift in (-DAY, DAY))
    fits_before, fits_after = (offsets_at(clock - x, zone) == x for x in (before, after))
    twice = fits_before & fits_after & (before != after)
    second = np.zeros(len(clock), dtype=bool)
    for rows in _runs(np.flatnonzero(twice), 1):
        second[rows] = _second_pass(clock[rows])
    return np.where(fits_before & ~second, before, after), fits_before | fits_after


def _second_pass(clock: Ticks) -> NDArray[np.bool_]:
    """Return a mask of the rows in a repeated hour that belong to its second occurrence.

    They are those after the time goes back, or else the second of each pair of equal times.
    """
    change = np.diff(clock, prepend=clock[0] - 1)
    return np.logical_or.accumulate(change < 0) if (change < 0).any() else change == 0


def may_change_clocks(seconds: Any, *weekdays: int) -> Any:
    """Return whether each time, in seconds, is in spring or autumn on one of these weekdays.

    Monday is 0.
    """
    days = np.asarray(seconds // 86400).astype(np.int64)
    months = days.astype("datetime64[D]").astype("datetime64[M]").astype(int) % 12 + 1
    return np.isin(months, (2, 3, 4, 9, 10, 11)) & np.isin((days + 3) % 7, weekdays)


def guessed_offsets(clock: Ticks, values: NDArray[np.float64]) -> tuple[Ticks, int, int]:
    """Return (offsets, hours repeated, hours skipped), guessing daylight saving from the times.

    The times are oldest first, in an unknown zone. The offsets are relative to that of the first.
    """
    offsets = np.zeros(len(clock), dtype=np.int64)
    times = distinct(clock)
    gaps = np.diff(times)

    def step_near(time: int) -> float:
        at = int(np.searchsorted(times, time))
        return float(np.median(gaps[max(at - 6, 0) : at + 6])) if gaps.size else np.inf

    def is_plausible(time: int, *weekdays: int) -> bool:
        """Return whether clocks could change then: on the hour, from about 23:00 to 04:00."""
        night, step = time + HOUR + 60_000, step_near(time)
        on_the_hour = step <= 1.1 * HOUR and night % HOUR <= step + 120_000
        return on_the_hour and night % DAY < 5 * HOUR and may_change_clocks(night / 1000, *weekdays)

    # Within a stretch that never goes back by more than an hour, find the times passed twice.
    stretch = np.append(0, (np.diff(clock) < -HOUR).cumsum())
    running = stretch * (np.ptp(clock) + 1) + clock
    again = np.append(False, running[1:] <= np.maximum.accumulate(running)[:-1])
    repeats = skips = 0
    for run in _runs(distinct(clock[again]), HOUR):
        first, last = int(run[0]), int(run[-1])
        if not (last - first < HOUR and is_plausible(first, 3, 4, 5, _SUNDAY)):
            continue
        inside = np.flatnonzero((clock >= first) & (clock <= last))
        differ = pd.Series(values[inside]).groupby(clock[inside]).nunique().max() == 2
        is_whole = last - first + 1.5 * step_near(first) >= HOUR or last - first > 0.8 * HOUR
        if is_whole and (differ or is_plausible(first, _SUNDAY)):
            offsets[clock > last] -= HOUR
            offsets[inside[again[inside]]] -= HOUR
            repeats += 1

    valid = distinct(clock[~np.isnan(values)])
    jumps = np.diff(valid)
    for k in np.flatnonzero((jumps > HOUR) & (jumps <= 2.1 * HOUR) & (valid[1:] % DAY < 5 * HOUR)):
        after = int(valid[k + 1])
        if not may_change_clocks(after / 1000, _SUNDAY):
            continue
        step = step_near(after)
        # Among uneven rows, a gap of an hour says nothing unless they are very close.
        is_even = np.mean(abs(jumps[max(k - 6, 0) : k + 7] / step - 1) < 0.1) > 0.6
        excess = abs(jumps[k] - HOUR - step)
        fits = excess < step / 2 if is_even else excess < 3 * step < HOUR / 10
        if fits and is_plausible(after, _SUNDAY):
            offsets[clock >= after] += HOUR
            skips += 1
    return offsets, repeats, skips


def _runs(rising: Ticks, most_apart: int) -> list[Ticks]:
    """Return the sorted values split wherever neighbours differ by more than ``most_apart``."""
    return np.split(rising, np.flatnonzero(np.diff(rising) > most_apart) + 1) if rising.size else []
