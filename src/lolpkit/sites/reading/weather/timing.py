"""Work out when each row of weather happened.

That needs the time zone of the timestamps, and their *mark*: whether each is the start, the centre
or the end of its row's interval.
"""

import datetime
import math
import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lolpkit.model.gth import Floats
from lolpkit.sites.reading.rows import zones
from lolpkit.sites.reading.rows.clock import Clock, settle_order, time_columns
from lolpkit.sites.reading.rows.readings import Readings
from lolpkit.sites.reading.series.timeline import as_one_year
from lolpkit.sites.reading.weather.daylight import Daylight, Verdict
from lolpkit.sites.reading.weather.formats import CENTRE, END, START, Format, recognise, solar_zone
from lolpkit.sites.traces.intervals import Ticks

_MARKS = {
    START: "starts its interval",
    CENTRE: "is the moment of its values",
    END: "ends its interval",
}
_CLEARLY_BETTER = 0.002  # Another mark must lower the misfit by this much to be preferred.


class Zone(NamedTuple):
    """A candidate time zone, with words for it in notes, and whether the file states it."""

    offset: Floats  # seconds ahead of UTC, for each row
    words: str
    is_stated: bool = False


class Interpretation(NamedTuple):
    """One way to read the timestamps, as a zone and a mark, and how well it fits the sun."""

    zone: Zone
    middle: float  # as in `START`
    verdict: Verdict


def on_stated_clock(readings: Readings) -> Clock | None:
    """Return the rows' `Clock` under what the file states of it, for a column of its own power.

    No sun checks such a column, so a zone that may hold for only part of the year is not used.
    """
    clock = readings.clock
    if clock is None or clock.offset is not None or (layout := recognise(readings)).zone is None:
        return clock
    ticks = (1000 * next(iter(clock.readings.values()))).round().astype(np.int64)
    if layout.is_zone_doubtful or _daylight_saving(ticks).any():
        return clock
    if not layout.name:
        name = datetime.timezone(datetime.timedelta(hours=layout.zone))
        readings.notes.append(f"the timestamps keep {name}, as a title says")
        return replace(clock, offset=np.full(len(ticks), 3600.0 * layout.zone))
    timing = Timing(readings, clock, layout)
    reading = timing.settle(0, None)
    readings.notes.append(f"{layout.name}: {timing.describe(reading, True)}")
    return timing.clock(reading)


def _daylight_saving(ticks: Ticks) -> Ticks:
    """Return how many milliseconds each time seems to be ahead of standard time."""
    saving = zones.guessed_offsets(ticks, np.arange(len(ticks), dtype=float))[0]
    return saving - saving.min()


class Timing:
    """A weather table's timestamps, and the ways to interpret them. `step` is in seconds."""

    def __init__(self, readings: Readings, clock: Clock, layout: Format) -> None:
        self._readings, self._clock, self._format = readings, clock, layout
        [self._stamps] = settle_order([clock])
        if layout.name == "Open-Meteo" and layout.zone:
            # In a zone such as UTC+05:30 it shows whole hours, by cutting the zone's minutes off.
            to_local = 0 if clock.offset is None else 3600 * layout.zone - clock.offset[0]
            if (self._stamps[0] + to_local) % 3600 == 0:
                self._stamps = self._stamps + round(3600 * math.fmod(layout.zone, 1))
        self._ticks = (1000 * self._stamps).round().astype(np.int64)
        gaps = np.diff(np.unique(self._stamps))
        self.step = float(np.median(gaps)) if gaps.size else readings.options.step or 3600.0
        phases, counts = np.unique(self._stamps % self.step, return_counts=True)
        self._phase = float(phases[counts.argmax()]) if counts.max() > len(gaps) / 2 else 0.0
        self._is_mixed = as_one_year(self._ticks) is not None
        days = len(np.unique(self._stamps // 86400))
        is_one_year = (layout.is_typical or (clock.yearless and days >= 365)) and days <= 367
        self.is_typical = self._is_mixed or is_one_year

    def settle(self, longitude: float, daylight: Daylight | None) -> Interpretation:
        """Return the first interpretation that fits the sun, or else the first possible one.

        If none is possible, it is the last that was tried.
        """
        tried = []
        for zone in self._zones(longitude):
            tried.append(self._as_written(self._best(zone, daylight)))
            if tried[-1].verdict.fits:
                return tried[-1]
        return next((r for r in tried if not r.verdict.is_impossible), tried[-1])

    def middles(self, zone: Zone, middle: float) -> Floats:
        """Return the middle of each row, in seconds from 1970 in UTC, for this zone and mark."""
        return self._stamps - zone.offset + middle * self.step

    def fitting_zone(self, reading: Interpretation, daylight: Daylight) -> str | None:
        """Return a fixed zone that fits the sun, as text for --timezone, or None if none does."""
        hours = (float(np.median(reading.zone.offset)) - reading.verdict.error) / 3600
        hours += (self._marks()[0] - reading.middle) * self.step / 3600
        for guess in (math.floor(hours + 0.25), round(hours), round(2 * hours) / 2):
            zone = self._fixed((guess + 11) % 24 - 11, "{}")
            if self._best(zone, daylight).verdict.fits:
                return zone.words
        return None

    def describe(self, reading: Interpretation, is_zone_used: bool) -> str:
        """Return a note on what each timestamp marks, and on its zone if that is used or stated."""
        minutes = 60 * reading.middle * self.step / 3600
        is_moved = self._clock.is_moved or self._format.name.startswith("EPW")
        mark = _MARKS[END] if is_moved else _MARKS.get(reading.middle, _MARKS[START])
        if reading.middle not in ((START,) if is_moved else _MARKS):
            mark += f", whose sun is that of minute {minutes:.0f}"
        verb = "" if self._format.middle is not None else "it was taken that "
        zone = f", and keeps {reading.zone.words}" * (is_zone_used or reading.zone.is_stated)
        return f"{verb}each timestamp {mark}{zone}"

    def clock(self, reading: Interpretation) -> Clock:
        """Return the `Clock` with each row timed by the start of its interval, as power is."""
        phase = self._phase
        if self._format.name == "Open-Meteo":  # Its rows begin at round times of UTC.
            phase = (phase - reading.zone.offset[0]) % self.step
        shift = {START: 0.0, END: -self.step}.get(reading.middle, -phase)
        return replace(
            self._clock,
            readings={"": self._stamps + shift},
            offset=reading.zone.offset if reading.zone.is_stated else None,
            yearless=self._clock.yearless or (self.is_typical and not self._is_mixed),
        )

    def _zones(self, longitude: float) -> list[Zone]:
        """Return the zones to try: the file's and then the user's, or else the longitude's.

        The file's own comes first, since --timezone may be meant for a demand's file.
        """
        found, given = [], self._readings.options.timezone
        if self._clock.offset is not None:
            found.append(Zone(self._clock.offset, "its own offset from UTC", True))
        elif self._format.zone is not None:
            found.append(self._fixed(self._format.zone, "{}")._replace(is_stated=True))
        if given is not None:
            offset = zones.zone_offsets(self._ticks, given)[0]
            if self._clock.yearless or self.is_typical:
                offset[:] = zones.standard_offset(given, int(self._ticks.min()))
            words = f"{given}, since the sun contradicts the file's own clock" if found else given
            found.append(Zone(offset / 1000, str(words)))
        if not found:
            zone = self._fixed(solar_zone(longitude), "{}, the zone of the longitude")
            found.append(zone._replace(offset=zone.offset + _daylight_saving(self._ticks) / 1000))
        return found

    def _as_written(self, reading: Interpretation) -> Interpretation:
        """Return the interpretation with an unusual mark traded for an equal shift of the zone.

        The sun cannot tell timestamps that end the hour from a clock that is an hour ahead. So
        unless a zone was stated or given, the usual mark is kept.
        """
        usual, is_told = self._marks()[0], reading.zone.is_stated or self._readings.options.timezone
        if is_told or reading.middle == usual or not reading.verdict.fits:
            return reading
        offset = reading.zone.offset + (usual - reading.middle) * self.step
        zone = self._fixed(offset.min() / 3600, "{}, which fits the sun")._replace(offset=offset)
        return Interpretation(zone, usual, reading.verdict)

    def _fixed(self, hours: float, words: str) -> Zone:
        """Return the zone this many hours ahead of UTC. Its name replaces "{}" in ``words``."""
        name = datetime.timezone(datetime.timedelta(hours=hours))
        return Zone(np.full(len(self._stamps), 3600.0 * hours), words.format(name))

    def _marks(self) -> list[float]:
        """Return the possible marks, such as `START`, with the likeliest first."""
        if self._clock.is_moved:
            return [START]
        if self._format.middle is not None:
            return [self._format.middle]
        table = self._readings.table
        names = " ".join(table.names[k] for k in time_columns(table).values())
        if re.search(r"(?<![a-z])end|End", names) and "date" in time_columns(table):
            return [END, CENTRE, START]
        return [CENTRE, START, END] if self._phase else [START, CENTRE, END]

    def _best(self, zone: Zone, daylight: Daylight | None) -> Interpretation:
        """Return this zone's interpretation with the likeliest mark, or a clearly better one."""
        if daylight is None:
            return Interpretation(zone, self._marks()[0], Verdict(0, 0, 0))
        first, *others = (
            Interpretation(zone, middle, daylight.judge(self.middles(zone, middle), zone.is_stated))
            for middle in self._marks()
        )
        best = min([first, *others], key=lambda reading: reading.verdict.misfit)
        return best if best.verdict.misfit < first.verdict.misfit - _CLEARLY_BETTER else first
