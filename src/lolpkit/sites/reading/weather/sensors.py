"""Find the columns that hold irradiance, wind speed and air temperature, and read their values."""

import math
import re
from typing import NamedTuple

import numpy as np

from lolpkit.model.gth import Floats
from lolpkit.sites.reading.options import Options
from lolpkit.sites.reading.rows.readings import Readings
from lolpkit.sites.reading.tables.measures import (
    IRRADIANCE,
    SPEED,
    TEMPERATURE,
    Measure,
    measure_of,
    unit_measure,
)
from lolpkit.sites.reading.tables.table import Table
from lolpkit.sites.reading.tables.titles import legend
from lolpkit.support.errors import InputError
from lolpkit.support.scalars import brief

MAST_HEIGHT = 10.0  # metres, at which a weather station measures the wind

# Patterns are for a column's name and legend, in lower case, with spaces between words.
_STATISTIC = r"\b(max\w*|(?<!\d[ -])min|minimum|std\w*|sd|dev|uncert\w*|flag|source|qc|accum\w*)\b"
_NOT_WANTED = {
    IRRADIANCE: r"clear|clrsky|\b(cs|etrn?|toa|ir|lw\w?|uv\w*|ghuv|par|net|up\w*)\b|terrestrial"
    r"|top of|infrared|long ?wave|thermal|photosynth|\bout(going)?\b|rear|back|^reflect|density"
    r"|\bheat\b|latent|sensible",
    SPEED: r"gust|\b(u\d*|v\d+)m?\b|ward|component|vertical|direction|rotor",
    TEMPERATURE: r"dew|wet|soil|skin|cell|module|panel|apparent|feel|sea|water|ground|chill",
}
_PLANE = r"\b(poa|gti|gii)\b|plane of|in plane|tilt|inclin"

# The parts of sunlight, by pvlib's names where it has them. The first pattern that fits decides.
_LIGHT = {
    "poa_beam": rf"^gb\(i\)|(?=.*({_PLANE})).*(direct|beam)",
    "poa_sky": rf"^gd\(i\)|(?=.*({_PLANE})).*(diffuse|sky)(?<!ground diffuse)",
    "poa_ground": rf"^gr\(i\)|(?=.*({_PLANE})).*(ground|reflect)",
    "poa": rf"^g\(i\)|{_PLANE}",
    "dhi": r"^gd\(h\)|\b(dhi|diff?)\b|diffus",
    "bhi": r"^gb\(h\)|\b(bhi|ebh|dirh)\b|^direct radiation|(direct|beam).* horizontal",
    "dni": r"^gb\(n\)|\b(dni|bni|dir)\b|direct|beam|normal",
    "ghi": r"^g\(h\)|\bghi\b|global|short ?wave|sfc sw dwn",
}

# In W/m², m/s and °C. A pyranometer reads a little below zero at night.
_POSSIBLE = {IRRADIANCE: (-50, 2000), SPEED: (0, 75), TEMPERATURE: (-90, 65)}
_PLAIN = {IRRADIANCE: "W/m2", SPEED: "m/s", TEMPERATURE: "°C"}
_MOST_CODES, _MOST_SPIKES = 3, 0.01


class Sensor(NamedTuple):
    """One column of weather, and what it measures."""

    column: int
    name: str
    measure: Measure
    words: str  # its name and legend, for the patterns
    northward: int | None = None  # the other component, if this is the wind towards the east

    @property
    def height(self) -> float | None:
        """The height in metres that a name such as "WS10M" or "Wind 80 (m/s)" states, or None."""
        if match := re.search(r"(\d+(?:\.\d+)?) ?(m\b(?!/)|met(?:er|re)|ft|feet)", self.words):
            return float(match[1]) * (0.3048 if match[2][0] == "f" else 1) or None
        match = re.search(r"(?:speed|spd|ws|wind|^u) ?([1-9]\d\d?)\b", self.words)
        return float(match[1]) if match else None


class Sensors(NamedTuple):
    """The usable columns of weather in a table."""

    light: dict[str, Sensor]  # by the keys of `_LIGHT`
    winds: list[Sensor]
    air: Sensor | None
    rivals: tuple[Sensor, ...] = ()  # others that could be the global irradiance

    @property
    def offers(self) -> list[str]:
        """The plants, of "pv" and "wind", whose output can be computed from these columns."""
        wholes = ({"ghi"}, {"dni", "dhi"}, {"bhi", "dhi"}, {"poa"}, {"poa_beam", "poa_sky"})
        has_sun = any(parts <= self.light.keys() for parts in wholes)
        return ["pv"] * has_sun + ["wind"] * bool(self.winds)

    def winds_near(self, height: float) -> list[Sensor]:
        """Return the wind sensors with a unit, one for each stated height, the nearest first.

        If none states a height, the list has only the first.
        """
        winds = [sensor for sensor in self.winds if sensor.measure.unit]
        stated = {sensor.height: sensor for sensor in reversed(winds) if sensor.height}
        ranked = sorted(stated, key=lambda own: abs(np.log(own / height)))
        return [stated[own] for own in ranked] or winds[:1]


def find_sensors(table: Table, columns: list[int], options: Options) -> Sensors:
    """Return the `Sensors` among these columns, without gusts, clear-sky values and the like."""
    found: dict[str, list[Sensor]] = {quantity: [] for quantity in _NOT_WANTED}
    components = []
    for k in columns:
        name, measure = table.names[k], measure_of(table, k)
        if _is_speed_without_unit(name, measure) and (unit := _speed_unit(table, options)):
            measure = unit_measure(unit)
        spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|_", " ", f"{name} {legend(table, k)}").lower()
        if measure and measure.quantity in found:
            words = re.sub(r"\bm s\b|\bm/s", "", spaced)
            if not re.search(f"{_NOT_WANTED[measure.quantity]}|{_STATISTIC}", words):
                found[measure.quantity].append(Sensor(k, name, measure, words))
            elif measure.quantity == SPEED and (other := _northward(table, name)) is not None:
                components.append(
                    Sensor(k, f"{name} and {table.names[other]}", measure, words, other)
                )
    for quantity, sensors in found.items():
        found[quantity] = [s for s in sensors if not _is_empty(table, s.column)] or sensors

    light: dict[str, Sensor] = {}
    unnamed = []
    for sensor in sorted(found[IRRADIANCE], key=lambda sensor: "instant" in sensor.words):
        if part := next((k for k, words in _LIGHT.items() if re.search(words, sensor.words)), None):
            light.setdefault(part, sensor)
        else:
            unnamed.append(sensor)
    rivals = () if "ghi" in light else tuple(unnamed[1:])
    if unnamed:
        light.setdefault("ghi", unnamed[0])
    airs = (s for s in found[TEMPERATURE] if re.search(r"temp|t2m|dry|air|amb|^t\b", s.words))
    return Sensors(light, found[SPEED] or components, next(airs, None), rivals)


def _northward(table: Table, name: str) -> int | None:
    """Return the column that is to this name as "v100" is to "u100", or None."""
    other = re.sub(r"(?<![a-z])u(?=\d|.component)", "v", name.lower())
    names = [each.lower() for each in table.names]
    return names.index(other) if other != name.lower() and other in names else None


def _is_empty(table: Table, column: int) -> bool:
    """Return whether a column seems to hold only a code for missing values, such as -9900."""
    return all(re.fullmatch(r"-99+0*(\.\d+)?", cell) for cell in table.sampled(column))


def _is_speed_without_unit(name: str, measure: Measure | None) -> bool:
    """Return whether a column states no unit, and is a wind speed or is named just "wind"."""
    return measure == Measure(SPEED) or (measure is None and name.casefold() == "wind")


def _speed_unit(table: Table, options: Options) -> str | None:
    """Return the unit for a wind speed that states none, or None if that is unknown.

    It is the user's, or else m/s if the columns are those of NSRDB, SAM or pvlib.
    """
    names = {name.casefold() for name in table.names}
    conventions: tuple[set[str], ...] = (
        {"wind speed", "ghi", "minute"},
        {"wspd", "tdry"},
        {"wind_speed", "temp_air"},
    )
    conventions += ({"wind speed", "beam", "diffuse"}, {"wspd", "beam", "diffuse"})
    return options.speed_unit or ("m/s" if any(known <= names for known in conventions) else None)


def measured(readings: Readings, sensor: Sensor, hours: float) -> Floats:
    """Return a sensor's values in W/m², m/s or °C, with NaN for missing or impossible ones.

    ``hours`` is the length of a row. Many impossible values are refused, as a sign of a wrong unit.
    """
    given, measure = readings.numbers(sensor.column), sensor.measure
    if math.isnan(measure.factor):
        raise InputError(
            f"{readings.table.label}: the unit of {brief(sensor.name)} is not understood; convert "
            f"the column to {_PLAIN[measure.quantity]}, and put that unit in its heading"
        )
    codes = [float(code) for code in readings.options.missing if re.fullmatch(r"-?\d+\.?\d*", code)]
    given[np.isin(given, codes)] = np.nan
    if sensor.northward is not None:
        given = np.hypot(given, readings.numbers(sensor.northward))
    if measure == Measure(TEMPERATURE) and np.mean((given > 180) & (given < 340)) > 0.5:
        readings.notes.append(f"{brief(sensor.name)} was taken to be in kelvin")
        measure = measure._replace(unit="K", zero=273.15)
    values = (given - measure.zero) * measure.factor / (hours if measure.is_sum else 1)
    least, most = _POSSIBLE[measure.quantity]
    if (wrong := (values < least) | (values > most)).any():
        first = int(wrong.argmax())
        if len(np.unique(given[wrong])) > _MOST_CODES and wrong.mean() > _MOST_SPIKES:
            raise InputError(
                f"{readings.place(first)}: {given[first]:g} in {brief(sensor.name)} is impossible "
                f"for {measure}, like {wrong.mean():.0%} of the column; put its true unit in its "
                "heading"
            )
        readings.notes.append(
            f"{wrong.sum():,} impossible values in {brief(sensor.name)}, such as "
            f"{given[first]:g}, were read as missing"
        )
    return np.where(wrong, np.nan, values)
