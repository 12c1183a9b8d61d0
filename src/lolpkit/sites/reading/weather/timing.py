"""When each row of weather happened: the zone of its clock, and what its stamp marks."""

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
from lolpkit.sites.reading.weather.formats import CENTRE, END, START, Format, solar_zone

_MARKS = {
    START: "starts its interval",
    CENTRE: "is the moment of its values",
    END: "ends its interval",
}
_CLEARLY_BETTER = 0.002  # by so much in its misfit must another reading of the stamps win


class Zone(NamedTuple):
    offset: Floats  # seconds ahead of UTC, for each row
    words: str
    is_stated: bool = False


class Reading(NamedTuple):
    zone: Zone
    middle: float  # as in `START`
    verdict: Verdict


class Timing:
    def __init__(self, readings: Readings, clock: Clock, layout: Format) -> None:
        self._readings, self._clock, self._format = readings, clock, layout
        [self._stamps] = settle_order([clock])
        self._ticks = (1000 * self._stamps).round().astype(np.int64)
        gaps = np.diff(np.unique(self._stamps))
        self.step = float(np.median(gaps)) if gaps.size else readings.options.step or 3600.0
        phases, counts = np.unique(self._stamps % self.step, return_counts=True)
        self._phase = float(phases[counts.argmax()]) if counts.max() > len(gaps) / 2 else 0.0
        self._is_mixed = as_one_year(self._ticks) is not None
        days = len(np.unique(self._stamps // 86400))
        is_one_year = (layout.is_typical or (clock.yearless and days >= 365)) and days <= 367
        self.is_typical = self._is_mixed or is_one_year

    def settle(self, longitude: float, daylight: Daylight | None) -> Reading:
        """The first reading that the sun bears out; else the one that was to be expected."""
        tried = []
        for zone in self._zones(longitude):
            tried.append(self._as_written(self._best(zone, daylight)))
            if tried[-1].verdict.fits:
                return tried[-1]
        return next((r for r in tried if not r.verdict.is_impossible), tried[-1])

    def middles(self, zone: Zone, middle: float) -> Floats:
        """Seconds from 1970, in UTC."""
        return self._stamps - zone.offset + middle * self.step

    def fitting_zone(self, reading: Reading, daylight: Daylight) -> str | None:
        """As --timezone takes it, if the sun bears any out."""
        hours = (float(np.median(reading.zone.offset)) - reading.verdict.error) / 3600
        hours += (self._marks()[0] - reading.middle) * self.step / 3600
        for guess in (math.floor(hours + 0.25), round(hours), round(2 * hours) / 2):
            zone = self._fixed((guess + 11) % 24 - 11, "{}")
            if self._best(zone, daylight).verdict.fits:
                return zone.words
        return None

    def describe(self, reading: Reading, is_zone_used: bool) -> str:
        minutes = 60 * reading.middle * self.step / 3600
        is_moved = self._clock.is_moved or self._format.name.startswith("EPW")
        mark = _MARKS[END] if is_moved else _MARKS.get(reading.middle, _MARKS[START])
        if reading.middle not in ((START,) if is_moved else _MARKS):
            mark += f", whose sun is that of minute {minutes:.0f}"
        verb = "" if self._format.middle is not None else "it was taken that "
        zone = f", and keeps {reading.zone.words}" * (is_zone_used or reading.zone.is_stated)
        return f"{verb}each stamp {mark}{zone}"

    def clock(self, reading: Reading) -> Clock:
        """With each row stamped at the start of its interval, as the rows of power are."""
        shift = {START: 0.0, END: -self.step}.get(reading.middle, -self._phase)
        return replace(
            self._clock,
            readings={"": self._stamps + shift},
            offset=reading.zone.offset if reading.zone.is_stated else None,
            yearless=self._clock.yearless or (self.is_typical and not self._is_mixed),
        )

    def _zones(self, longitude: float) -> list[Zone]:
        """The file's own comes first, since --timezone may be meant for a demand's file."""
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
            saving = zones.guessed_offsets(self._ticks, np.arange(len(self._ticks), dtype=float))[0]
            found.append(zone._replace(offset=zone.offset + (saving - saving.min()) / 1000))
        return found

    def _as_written(self, reading: Reading) -> Reading:
        """Stamps that end the hour, or a clock an hour ahead? Unless told, leave the stamps be."""
        usual, is_told = self._marks()[0], reading.zone.is_stated or self._readings.options.timezone
        if is_told or reading.middle == usual or not reading.verdict.fits:
            return reading
        offset = reading.zone.offset + (usual - reading.middle) * self.step
        zone = self._fixed(offset.min() / 3600, "{}, which fits the sun")._replace(offset=offset)
        return Reading(zone, usual, reading.verdict)

    def _fixed(self, hours: float, words: str) -> Zone:
        name = datetime.timezone(datetime.timedelta(hours=hours))
        return Zone(np.full(len(self._stamps), 3600.0 * hours), words.format(name))

    def _marks(self) -> list[float]:
        """What a stamp may mark, the likeliest first."""
        if self._clock.is_moved:
            return [START]
        if self._format.middle is not None:
            return [self._format.middle]
        table = self._readings.table
        names = " ".join(table.names[k] for k in time_columns(table).values())
        if re.search(r"(?<![a-z])end|End", names) and "date" in time_columns(table):
            return [END, CENTRE, START]
        return [CENTRE, START, END] if self._phase else [START, CENTRE, END]

    def _best(self, zone: Zone, daylight: Daylight | None) -> Reading:
        if daylight is None:
            return Reading(zone, self._marks()[0], Verdict(0, 0, 0))
        first, *others = (
            Reading(zone, middle, daylight.judge(self.middles(zone, middle), zone.is_stated))
            for middle in self._marks()
        )
        best = min([first, *others], key=lambda reading: reading.verdict.misfit)
        return best if best.verdict.misfit < first.verdict.misfit - _CLEARLY_BETTER else first
