"""Settle where a table of weather is from, and when each of its rows happened."""

import math

import numpy as np

from lolpkit.model.gth import Floats
from lolpkit.sites.reading.options import Options
from lolpkit.sites.reading.rows.readings import Readings
from lolpkit.sites.reading.tables.table import Table
from lolpkit.sites.reading.weather.daylight import Daylight
from lolpkit.sites.reading.weather.formats import CENTRE, recognise
from lolpkit.sites.reading.weather.sensors import Sensor, Sensors, measured
from lolpkit.sites.reading.weather.timing import Interpretation, Timing
from lolpkit.sites.traces.trace import duration
from lolpkit.support.errors import InputError

# Over longer rows the sun moves too far, and a mean speed hides the gusts and the calms.
_LONGEST_HOURS = {"pv": 1, "wind": 3}
_LEVEL = {"poa": "ghi", "poa_beam": "bhi", "poa_sky": "dhi"}
_FAR = 1  # Locations more than this many degrees apart are not one site.


class Site:
    """The rows of a table of weather, with their location and timing, for making one plant.

    What is assumed is added to the notes and warnings of its ``readings``.
    """

    def __init__(self, plant: str, table: Table, sensors: Sensors, options: Options) -> None:
        if options.cumulative or options.unit not in (None, "kW"):
            flag = "--cumulative" if options.cumulative else "--unit"
            raise InputError(f"{flag}: does not apply, since {plant} is made from weather, in kW")
        self.sensors, self.options, self.label = sensors, options, table.label
        first = next(iter(sensors.light.values())) if plant == "pv" else sensors.winds[0]
        self.readings = readings = Readings(table, first.column, options, one_header=True)
        self.format = recognise(readings)
        self._is_instant = plant == "wind" and self.format.is_wind_instant
        self.notes, self.warnings = readings.notes, readings.warnings
        self.timing = Timing(readings, readings.clock, self.format) if readings.clock else None
        self.hours = self._row_hours(plant)
        self.location = self._place()
        if self.timing and self.timing.is_typical:
            self.warnings.append(
                f"{self.label}: is taken for a typical year, which is built to have no bad years; "
                "it undersizes a battery for rare targets, so use many real years for those"
            )

    def _row_hours(self, plant: str) -> float:
        """Return the length of a row in hours, and refuse one that is too long for this plant."""
        seconds = self.timing.step if self.timing else self.options.step or 3600
        if (hours := seconds / 3600) > 1.01 * _LONGEST_HOURS[plant]:
            raise InputError(
                f"{self.label}: its rows are {duration(hours)} apart, and {plant} needs weather "
                f"at least every {_LONGEST_HOURS[plant]} h; download hourly values"
            )
        return hours

    def _place(self) -> tuple[float, float] | None:
        """Return the user's location, or the file's, or None. Warn if the two are far apart."""
        given, stated = self.options.location, self.format.location
        if given and stated and math.dist(given, stated) > _FAR:
            self.warnings.append(
                f"{self.label}: is weather for {degrees(stated)}, but --location says "
                f"{degrees(given)}"
            )
        return given or stated

    def read(self, sensor: Sensor) -> Floats:
        """Return a sensor's value in each row, in W/m², m/s or °C, with NaN where it is missing."""
        return measured(self.readings, sensor, self.hours)

    def light_sensors(self) -> dict[str, Sensor]:
        """Return the irradiance sensors to use, by part: horizontal if enough, or else tilted."""
        sensors = self.sensors.light
        level = {part: s for part, s in sensors.items() if not part.startswith("poa")}
        if self.format.plane and self.format.plane[0] == 0:
            level |= {_LEVEL[part]: s for part, s in sensors.items() if part in _LEVEL}
        if "pv" in Sensors(level, [], None).offers:
            return level
        if "poa" in sensors:
            return {"poa": sensors["poa"]}
        return {part: s for part, s in sensors.items() if part not in level}

    def light(self) -> dict[str, Floats]:
        """Return each part of the irradiance in W/m², by name, with negative values set to 0."""
        return {part: np.maximum(self.read(s), 0) for part, s in self.light_sensors().items()}

    def settle_clock(self, light: dict[str, Floats], is_needed: bool) -> Floats | None:
        """Return the middle of each row in seconds from 1970 in UTC, or None without timestamps.

        It also moves the times of ``readings`` to the starts of the rows. Times that disagree with
        the sun get a warning, or are refused if they are impossible and ``is_needed``.
        """
        if self.timing is None:
            return None
        daylight = None
        if light and self.location:
            total = light.get("ghi", np.sum(list(light.values()), axis=0))
            is_level = "ghi" in light or light.keys() == {"bhi", "dhi"}
            daylight = Daylight(total, is_level, self.location, self.timing.step)
        reading = self.timing.settle(self.location[1] if self.location else 0, daylight)
        if daylight and not reading.verdict.fits:
            message = self._clock_message(reading, self.timing.fitting_zone(reading, daylight))
            if reading.verdict.is_impossible and is_needed and not self.options.accept:
                raise InputError(message)
            self.warnings.append(message)
        if self._is_instant:
            reading = reading._replace(middle=CENTRE)
        source = f"{self.format.name}: " if self.format.name else ""
        self.notes.append(source + self.timing.describe(reading, daylight is not None))
        self.readings.clock = self.timing.clock(reading)
        return self.timing.middles(reading.zone, reading.middle)

    def _clock_message(self, reading: Interpretation, fitting: str | None) -> str:
        """Return the message for times that disagree with the sun, advising any fitting zone."""
        assert self.location is not None
        fault = f"the sun is about {duration(abs(reading.verdict.error) / 3600, 2)} off its course"
        if reading.verdict.is_impossible:
            fault = "the sun shines at night, or brighter than it can"
        advice = "no fixed --timezone mends that, so check --location and the unit of irradiance"
        if fitting:
            advice = (
                f"if that is the place (south and west are negative), give --timezone {fitting}, "
                "which fits the sun, or Area/City if the timestamps keep daylight saving"
            )
        return (
            f"{self.label}: at {degrees(self.location)}, with timestamps that keep "
            f"{reading.zone.words}, {fault}; {advice}"
        )


def degrees(location: tuple[float, float]) -> str:
    """Return a location as text, such as "52.5°N 13.4°E"."""
    north, east = location
    return f"{abs(north):g}°{'NS'[north < 0]} {abs(east):g}°{'EW'[east < 0]}"
