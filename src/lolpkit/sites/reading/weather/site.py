"""A table of weather, with its place and its clock settled."""

import math

import numpy as np

from lolpkit.model.gth import Floats
from lolpkit.sites.reading.options import Options
from lolpkit.sites.reading.rows.readings import Readings
from lolpkit.sites.reading.tables.table import Table
from lolpkit.sites.reading.weather.daylight import Daylight
from lolpkit.sites.reading.weather.formats import recognise
from lolpkit.sites.reading.weather.sensors import Sensor, Sensors, measured
from lolpkit.sites.reading.weather.timing import Reading, Timing
from lolpkit.sites.traces.trace import duration
from lolpkit.support.errors import InputError

# Over longer rows the sun moves too far, and a mean speed hides the gusts and the calms.
_LONGEST_HOURS = {"pv": 1, "wind": 3}
_LEVEL = {"poa": "ghi", "poa_beam": "bhi", "poa_sky": "dhi"}
_FAR = 1  # degrees between two locations that are not one site


class Site:
    """The rows of a table of weather. What is assumed goes to the notes of its `readings`."""

    def __init__(self, plant: str, table: Table, sensors: Sensors, options: Options) -> None:
        if options.cumulative or options.unit not in (None, "kW"):
            flag = "--cumulative" if options.cumulative else "--unit"
            raise InputError(f"{flag}: does not apply, since {plant} is made from weather, in kW")
        self.sensors, self.options, self.label = sensors, options, table.label
        self.format = recognise(table)
        first = next(iter(sensors.light.values())) if plant == "pv" else sensors.winds[0]
        self.readings = readings = Readings(table, first.column, options, one_header=True)
        self.notes, self.doubts = readings.notes, readings.doubts
        self.timing = Timing(readings, readings.clock, self.format) if readings.clock else None
        self.hours = self._row_hours(plant)
        self.location = self._place()
        if self.timing and self.timing.is_typical:
            self.doubts.append(
                f"{self.label}: is taken for a typical year, which is built to have no bad years; "
                "it undersizes a battery for rare targets, so use many real years for those"
            )

    def _row_hours(self, plant: str) -> float:
        seconds = self.timing.step if self.timing else self.options.step or 3600
        if (hours := seconds / 3600) > 1.01 * _LONGEST_HOURS[plant]:
            raise InputError(
                f"{self.label}: its rows are {duration(hours)} apart, and {plant} needs weather "
                f"at least every {_LONGEST_HOURS[plant]} h; download hourly values"
            )
        return hours

    def _place(self) -> tuple[float, float] | None:
        given, stated = self.options.location, self.format.location
        if given and stated and math.dist(given, stated) > _FAR:
            self.doubts.append(
                f"{self.label}: is weather for {degrees(stated)}, but --location says "
                f"{degrees(given)}"
            )
        return given or stated

    def read(self, sensor: Sensor) -> Floats:
        return measured(self.readings, sensor, self.hours)

    def light_sensors(self) -> dict[str, Sensor]:
        """On level ground if the file has enough of those, and otherwise on its plane."""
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
        return {part: np.maximum(self.read(s), 0) for part, s in self.light_sensors().items()}

    def settle_clock(self, light: dict[str, Floats], is_needed: bool) -> Floats | None:
        """The middle of each row in UTC. The rows are stamped afresh, with their starts."""
        if self.timing is None:
            return None
        daylight = None
        if light and self.location:
            total = light.get("ghi", np.sum(list(light.values()), axis=0))
            is_level = "ghi" in light or light.keys() == {"bhi", "dhi"}
            daylight = Daylight(total, is_level, self.location, self.timing.step)
        reading = self.timing.settle(self.location[1] if self.location else 0, daylight)
        if daylight and not reading.verdict.fits:
            doubt = self._clock_doubt(reading, self.timing.fitting_zone(reading, daylight))
            if reading.verdict.is_impossible and is_needed and not self.options.accept:
                raise InputError(doubt)
            self.doubts.append(doubt)
        source = f"{self.format.name}: " if self.format.name else ""
        self.notes.append(source + self.timing.describe(reading, daylight is not None))
        self.readings.clock = self.timing.clock(reading)
        return self.timing.middles(reading.zone, reading.middle)

    def _clock_doubt(self, reading: Reading, fitting: str | None) -> str:
        assert self.location is not None
        fault = f"the sun is about {duration(abs(reading.verdict.error) / 3600, 2)} off its course"
        if reading.verdict.is_impossible:
            fault = "the sun shines at night, or brighter than it can"
        advice = "no fixed --timezone mends that, so check --location and the unit of irradiance"
        if fitting:
            advice = (
                f"if that is the place (south and west are negative), give --timezone {fitting}, "
                "which fits the sun, or Area/City if the stamps keep daylight saving"
            )
        return (
            f"{self.label}: at {degrees(self.location)}, with stamps that keep "
            f"{reading.zone.words}, {fault}; {advice}"
        )


def degrees(location: tuple[float, float]) -> str:
    north, east = location
    return f"{abs(north):g}°{'NS'[north < 0]} {abs(east):g}°{'EW'[east < 0]}"
