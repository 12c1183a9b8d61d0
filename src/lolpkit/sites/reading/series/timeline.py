"""Join the rows of all the tables, and give each a time on a steady clock.

A *steady* clock has no daylight saving. It is UTC where the offset is known. A *typical year* is
made of months that were picked from different years.
"""

import datetime
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from lolpkit.model.gth import Floats
from lolpkit.sites.reading.options import Options
from lolpkit.sites.reading.refusals import AmbiguousInput
from lolpkit.sites.reading.rows import zones
from lolpkit.sites.reading.rows.clock import LEAP_STAND_IN, STAND_IN, Clock, settle_order
from lolpkit.sites.reading.tables.stamps import civil_seconds
from lolpkit.sites.traces.intervals import DAY, Ticks, distinct
from lolpkit.support.errors import InputError

_YEARS = 10_000 * 365 * 86400.0  # No time may lie further from 1970, in seconds.


@dataclass(frozen=True)
class Rows:
    """Samples as parallel arrays of values and times. Indexing selects or reorders them."""

    values: Floats  # NaN where missing
    clock: Ticks  # milliseconds from 1970 on the source's clock
    offset: Ticks  # how far that is ahead of UTC or, if `is_utc` is false, of a steady clock
    elapsed: Floats  # as in `Clock`, or NaN
    origin: NDArray[np.intp]  # each row's index in the order of the files, which `locate` takes
    locate: Callable[[int], str]
    is_utc: bool = False
    yearless: bool = False

    @property
    def time(self) -> Ticks:
        """The time of each row on the steady clock, in milliseconds from 1970."""
        return self.clock - self.offset

    def place(self, row: int) -> str:
        """Return the file and line of a row, for a message."""
        return self.locate(int(self.origin[row]))

    def __getitem__(self, rows: NDArray[np.intp] | NDArray[np.bool_]) -> "Rows":
        arrays = ("values", "clock", "offset", "elapsed", "origin")
        return replace(self, **{name: getattr(self, name)[rows] for name in arrays})


def stamped_rows(
    values: Floats, clocks: list[Clock], locate: Callable[[int], str], notes: list[str]
) -> Rows:
    """Return the `Rows` for the files' values and clocks, in the order of the files.

    A typical year is moved into one placeholder year.
    """
    readings = settle_order(clocks)
    seconds = np.concatenate(readings)
    if (absurd := ~(abs(seconds) < _YEARS)).any():
        raise InputError(f"{locate(int(absurd.argmax()))}: this time is beyond any calendar")

    def joined(name: str) -> Floats:
        arrays = (getattr(clock, name) for clock in clocks)
        pairs = zip(arrays, readings, strict=True)
        return np.concatenate([np.full(len(r), np.nan) if x is None else x for x, r in pairs])

    offset = joined("offset")
    unstated = np.isnan(offset)
    if unstated.any() and not unstated.all():
        place = locate(int(unstated.argmax()))
        raise InputError(f"{place}: this timestamp has no offset from UTC, but others have")
    clock, offset_ticks = (
        (1000 * np.nan_to_num(x)).round().astype(np.int64) for x in (seconds, offset)
    )
    rows = Rows(values, clock, offset_ticks, joined("elapsed"), np.arange(len(values)), locate)
    rows = replace(rows, is_utc=not unstated.any(), yearless=all(c.yearless for c in clocks))
    if rows.yearless:
        notes.append(f"the timestamps give no year, so {_year_of(rows.clock.min())} stands in")
    elif (typical := as_one_year(clock)) is not None:
        rows = replace(rows, clock=typical, yearless=True)
        notes.append(
            "the months come from different years, and were read as one typical year in calendar "
            f"order, for which {_year_of(typical.min())} stands in"
        )
    return rows


def _year_of(time: int) -> str:
    """Return the year, as text, of a time in milliseconds from 1970."""
    return str(np.datetime64(int(time), "ms").astype("datetime64[Y]"))


def as_one_year(clock: Ticks) -> Ticks | None:
    """Return the times moved into one placeholder year if they are a typical year, or None."""
    days, index = np.unique(clock // DAY, return_inverse=True)
    breaks = np.count_nonzero(np.diff(days) > 27)
    changes = np.diff(clock)
    goes_back = 0 < np.count_nonzero(changes < -300 * DAY) < np.count_nonzero(changes > 0)
    if not (56 <= len(days) <= 366 + 12 and (breaks >= 2 or (breaks and goes_back))):
        return None
    months = days.astype("datetime64[D]").astype("datetime64[M]")
    month = (months.astype(np.int32) % 12 + 1).astype(np.int32)
    day = days - months.astype("datetime64[D]").astype(np.int64)
    counts = np.bincount(index)
    is_leap = counts[(month == 2) & (day == 28)].sum() > np.median(counts) / 2
    year = np.full_like(month, LEAP_STAND_IN if is_leap else STAND_IN)
    moved = (civil_seconds(year, month, np.ones_like(month)) // 86400).astype(np.int64) + day
    typical = moved[index] * DAY + clock % DAY
    fits = np.diff(np.unique(moved)).max() <= 2
    return typical if fits and len(distinct(typical)) > 0.99 * len(distinct(clock)) else None


def oldest_first(rows: Rows, file_starts: NDArray[np.intp]) -> Rows:
    """Return the rows with each file that runs backwards reversed.

    They are not sorted, since that would mix the two occurrences of a repeated hour.
    """
    files = np.split(np.arange(len(rows.values)), np.searchsorted(rows.origin, file_starts[1:]))
    time = rows.time
    turned = [file[::-1] if np.sign(np.diff(time[file])).sum() < 0 else file for file in files]
    return rows[np.concatenate(turned)]


def share_out_of_order(rows: Rows) -> float:
    """Return the share of rows that are not next in time to the row before them."""
    ranks = np.unique(rows.time, return_inverse=True)[1]
    return float(np.mean(abs(np.diff(ranks)) > 1)) if len(ranks) > 10 else 0.0


def on_steady_clock(rows: Rows, options: Options, notes: list[str]) -> Rows:
    """Return the rows with offsets, so that no hour is skipped or comes twice.

    Offsets that the file does not state come from --timezone, or else are guessed.
    """
    if rows.is_utc:
        return rows
    if options.timezone is not None:
        notes.append(f"the timestamps were taken to keep the time of {options.timezone}")
        return _in_zone(rows, options.timezone, options.accept, notes)
    offset, repeats, skips = zones.guessed_offsets(rows.clock, rows.values)
    if repeats or skips:
        notes.append(
            f"daylight saving: {repeats} repeated hours kept, {skips} skipped hours bridged"
        )
    return replace(rows, offset=offset)


def _in_zone(rows: Rows, zone: datetime.tzinfo, accept: bool, notes: list[str]) -> Rows:
    """Return the rows with the zone's offsets from UTC.

    Values at times that the zone skips are refused, or dropped if ``accept`` is true.
    """
    standard = zones.standard_offset(zone, int(rows.clock.min()))
    if rows.yearless:
        notes.append("a year without a number was taken to keep standard time throughout")
        return replace(rows, offset=np.full_like(rows.offset, standard), is_utc=True)

    counted = ~np.isnan(rows.elapsed)
    shown = np.where(counted, rows.clock // DAY * DAY, rows.clock)
    offset, exists = zones.zone_offsets(shown, zone)
    utc = shown - offset + (1000 * np.nan_to_num(rows.elapsed)).astype(np.int64)
    impossible = ~exists & ~np.isnan(rows.values)
    if impossible.any() and not accept:
        fixed = datetime.timezone(datetime.timedelta(milliseconds=standard))
        raise AmbiguousInput(
            f"{rows.place(int(impossible.argmax()))}: clocks in {zone} skip this time; if the "
            f"timestamps ignore daylight saving give --timezone {fixed}, or --accept to drop "
            "such rows",
            timezone=fixed,
        )
    if impossible.any():
        notes.append(f"dropped {impossible.sum():,} rows at times that the clock skips")
    return replace(rows, offset=rows.clock - utc, is_utc=True)[exists]
