"""Recognise a weather file's format, which gives its place, time zone and timing convention.

docs/reference/weather-files.md gives the source of each convention.
"""

import copy
import re
from typing import NamedTuple

import pandas as pd

from lolpkit.sites.reading.refusals import AmbiguousInput, where_flag
from lolpkit.sites.reading.rows.clock import time_columns
from lolpkit.sites.reading.rows.readings import Readings
from lolpkit.sites.reading.tables.frames import as_text
from lolpkit.sites.reading.tables.table import Table
from lolpkit.sites.reading.tables.titles import cells_of, stated_number, statements
from lolpkit.support.scalars import some

# Where the middle of a row's interval lies after its timestamp, in steps.
START, CENTRE, END = 0.5, 0.0, -0.5

_TMY3 = {"date (mm/dd/yyyy)", "time (hh:mm)", "ghi (w/m^2)"}
_OF_THE_PLACE = r"location_id|lat(itude)?|lon(g|gitude)?|utc_offset_seconds"
_DOUBTFUL = re.compile(
    r"[A-Z]\w+/[A-Z]|\) ?[A-Z]|[A-Z]{1,2}[ES]T\b|\d{4}|(?i:local|offset|standard|summer|daylight)"
)
_TYPICAL = re.compile(r"(?<![a-z])t[mgd]y|typical (\w+ )?year", re.I)

_NUMBER = r"\d+(?:[.,]\d+)?"
_ANGLE = (  # as in 33.9, 33.9 South or 33°52'10"S
    rf"([-+]?{_NUMBER}) ?"
    rf"(?:(?:°|º|deg\w*) ?(?:({_NUMBER})['\u2032] ?(?:({_NUMBER})['\"\u2033]*)?)?)?"
    r" ?(?:((?-i:[NSEW])|north|south|east|west)\b)?"
)
_PAIR = re.compile(
    rf"lat\w*\W+lon\w*(?: ?\([^)]*\))?[\s:=(]+(?P<north>{_ANGLE})[\s,;:/]+(?P<east>{_ANGLE})", re.I
)


class Format(NamedTuple):
    """What a weather file's format and titles say about it. None means that they do not say."""

    name: str = ""
    location: tuple[float, float] | None = None  # degrees north and east
    zone: float | None = None  # hours ahead of UTC, all year round
    middle: float | None = None  # as in `START`, if the format fixes it
    plane: tuple[float, float] | None = None  # the tilt and azimuth of any tilted irradiance
    is_typical: bool = False
    mast: float | None = None  # the height of a wind speed that states none
    is_wind_instant: bool = False  # Wind is that of the timestamp's moment, whatever `middle` is.
    is_zone_doubtful: bool = False  # It may be a place's standard time, or that of the download.


def recognise(readings: Readings) -> Format:
    """Return the `Format` of these rows, whose name is "" if their publisher is not known."""
    table = _of_one_place(readings)
    titles = "\n".join(statements(table))
    readers = _epw, _tmy3, _pvgis, _nasa_power, _open_meteo, _nsrdb, _era5
    known = (reader(table, titles) for reader in readers)
    found = next(filter(None, known), None) or _other(titles)
    is_typical = found.is_typical or (found.name != "EPW" and bool(_TYPICAL.search(titles)))
    zone = found.zone if abs(found.zone or 0) <= 14 else None
    location = found.location or _location(table)
    return found._replace(location=location, zone=zone, is_typical=is_typical)


def _of_one_place(readings: Readings) -> Table:
    """Return a copy of the table whose titles give the place and the zone of the chosen rows.

    Those may stand in columns, or in Open-Meteo's list of locations above the table.
    """
    table, facts = copy.copy(readings.table), {}
    for k in table.of_kind("number"):
        if re.fullmatch(_OF_THE_PLACE, name := table.names[k].casefold().replace(" ", "_")):
            facts[name] = [cell for cell in pd.unique(as_text(readings.cells(k))) if cell]
    places, titles = facts.get("location_id", []), table.titles.casefold().replace(" ", "_")
    is_open_meteo = "utc_offset_seconds" in facts or "utc_offset_seconds" in titles
    if len(places) > 1 and is_open_meteo and not readings.options.duplicates:
        raise AmbiguousInput(
            f"{table.label}: holds the locations {some(places)}; pick one, as with "
            f"{where_flag('location_id', places[0])}",
            where=(*readings.options.where, ("location_id", (places[0],))),
        )
    if places and "location_id" in titles:
        lines = (cells_of(line[:5000], table.delimiter) for line in titles.split("\n"))
        rows = [[cell.strip("_") for cell in row] for row in lines]
        keys = next((row for row in rows if "location_id" in row), [])
        listed = (dict(zip(keys, row, strict=False)) for row in rows)
        ours = [entry for entry in listed if entry.get("location_id") in places]
        facts |= {key: list({entry.get(key, "") for entry in ours}) for key in keys}
        table.titles = ""
    stated = (f'"{name}: {cells[0]}"' for name, cells in facts.items() if len(cells) == 1)
    table.titles = "\n".join([table.titles, *stated])
    return table


def solar_zone(longitude: float) -> float:
    """Return the whole hours by which solar time at a longitude is ahead of UTC."""
    return float(round(longitude / 15))


def _names(table: Table) -> set[str]:
    """Return the table's column names in lower case."""
    return {name.casefold() for name in table.names}


def _location(table: Table) -> tuple[float, float] | None:
    """Return degrees (north, east) from the titles, or None."""
    keys = "lat(?:itude)?", "lon(?:g|gitude)?"
    titles = _PAIR.sub(r"lat: \g<north>\nlon: \g<east>", "\n".join(statements(table)))
    north, east = (_degrees(titles, key) for key in keys)
    if point := re.search(r"geometry coordinates: (\S+) (\S+)", table.titles):  # GeoJSON
        north, east = float(point[2]), float(point[1])
    if north is None or east is None or abs(north) > 90 or abs(east) > 360:
        return None
    return north, (east + 180) % 360 - 180


def _degrees(titles: str, key: str) -> float | None:
    """Return the degrees north or east that the titles give after the pattern ``key``, or None.

    The hemisphere may follow the angle, or stand in its key, as in "Long (deg W)".
    """
    entry = rf"(?<![a-z/])(?:{key})( ?[(\[][^)\]]*[)\]])?[ \t:=]+{_ANGLE}"
    if not (match := re.search(entry, titles, re.I)):
        return None
    unit, *parts, side = match.groups("")
    angle = sum(abs(float(x.replace(",", ".") or 0)) / 60**k for k, x in enumerate(parts))
    if side.upper().startswith(("S", "W")):
        return -angle
    is_reversed = re.fullmatch(r"\W+(deg\w*\W*)?(s|w|south|west)\W+", unit, re.I) is not None
    return -angle if parts[0].startswith("-") != is_reversed else angle


def _epw(table: Table, titles: str) -> Format | None:
    """Return the `Format` if the table came from an EPW file, or else None."""
    if not titles.startswith("EPW\n"):
        return None
    is_typical = not re.search(r"(?<![A-Z])AMY|(?i:actual|NASA.POWER)", f"{titles} {table.label}")
    lag = stated_number(table, "irradiance time offset")
    if lag is not None or "ECMWF/ERA," in titles:  # PVGIS writes UTC, whatever zone it names
        return Format(
            "EPW from PVGIS", zone=0, middle=None if lag is None else 1 + lag, is_typical=True
        )
    return Format("EPW", zone=stated_number(table, "TZ"), middle=START, is_typical=is_typical)


def _tmy3(table: Table, titles: str) -> Format | None:
    """Return the `Format` if the table is TMY3 or SolarAnywhere's like it, or else None.

    The first line has a station's number, name and state, then its zone, latitude and longitude.
    """
    if not ("observationtime(lst)" in _names(table) or _TMY3.issubset(_names(table))):
        return None
    for line in table.titles.split("\n"):
        try:
            cells = cells_of(line, table.delimiter)[3:6]
            zone, north, east = (float(cell.replace(",", ".")) for cell in cells)
        except ValueError:
            continue
        if abs(zone) <= 14 and abs(north) <= 90 and abs(east) <= 180:
            name = "TMY2" if line.startswith("TMY2,") else "TMY3"
            return Format(
                name, (north, east), zone, END, is_typical="Timeseries" not in line, mast=10
            )
    return Format("TMY3", middle=END, mast=10)


def _pvgis(table: Table, titles: str) -> Format | None:
    """Return the `Format` if the table is from PVGIS, or else None."""
    if not {"g(h)", "g(i)", "gb(i)"} & _names(table):
        return None
    slope, bearing = (stated_number(table, f"{key}(?: value)?") for key in ("slope", "azimuth"))
    plane = None if slope is None or bearing is None else (slope, (bearing + 180) % 360)
    if "g(h)" not in _names(table):  # An hourly series gives the moment of each satellite image.
        return Format("PVGIS", zone=0, middle=CENTRE, plane=plane)
    lag = stated_number(table, "irradiance.time.offset")
    return Format("PVGIS", zone=0, middle=lag, is_typical="time(utc)" in _names(table))


def _nasa_power(table: Table, titles: str) -> Format | None:
    """Return the `Format` if the table is from NASA POWER, or else None."""
    if "NASA/POWER" not in titles:
        return None
    location = _location(table)
    if re.search(r"\bUTC\b", titles) or re.search(r"_UTC\.\w+$", table.label):
        return Format("NASA POWER", zone=0, middle=START)
    return Format("NASA POWER", zone=solar_zone(location[1]) if location else None, middle=START)


def _open_meteo(table: Table, titles: str) -> Format | None:
    """Return the `Format` if the table is from Open-Meteo, or else None."""
    seconds = stated_number(table, "utc_offset_seconds")
    names = r"(shortwave|direct|diffuse)_radiation|global_tilted_irradiance"
    light = [name for name in _names(table) if re.match(names, name)]
    if seconds is None and not any(name.startswith("shortwave") for name in light):
        return None
    middle = END if any("_instant" not in name for name in light) else CENTRE
    zone = None if seconds is None or seconds % 900 else seconds / 3600
    return Format("Open-Meteo", zone=zone, middle=middle, is_wind_instant=True)


def _era5(table: Table, titles: str) -> Format | None:
    """Return the `Format` if the table has the headings of ERA5, or else None."""
    names = {name.split()[0] for name in _names(table)}
    if "valid_time" not in names or not names & {"ssrd", "u10", "u100"}:
        return None
    return Format("ERA5", zone=0, middle=END, is_wind_instant=True)


def _nsrdb(table: Table, titles: str) -> Format | None:
    """Return the `Format` if the table has the layout of NSRDB, WIND Toolkit and SAM, or None."""
    zone = stated_number(table, "(?<!local )(?<!site )time ?zone|tz")
    roles = time_columns(table).keys()
    if zone is None or abs(zone) > 14 or not {"month", "day", "hour"} <= roles:
        return None
    name, mast = ("NSRDB", 2) if "NSRDB" in titles else ("SAM", None)
    middle = CENTRE if "minute" in roles else START
    return Format(name, zone=zone, middle=middle, mast=mast)


def _other(titles: str) -> Format:
    """Return the `Format` of an unknown publisher, with any offset from UTC in the titles."""
    zone = re.search(r"(?:time|hour\b).*\b(?:UTC|GMT|UT\b) ?([-+]\d\d?)?(?::(\d\d))?", titles, re.I)
    if zone is None or re.search(r"local|\d:\d\d.*(UTC|GMT)", zone[0], re.I):
        return Format()
    hours, minutes = zone[1] or "0", int(zone[2] or 0) / 60
    ahead = int(hours) + (-minutes if hours[0] == "-" else minutes)
    line = next(line for line in titles.split("\n") if zone[0] in line)
    return Format(zone=ahead, is_zone_doubtful=_DOUBTFUL.search(line) is not None)
