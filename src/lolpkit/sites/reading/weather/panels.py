"""Compute the output of 1 kW of solar panels at a site, and note every assumption.

An argument ``light`` maps parts of the irradiance, such as "ghi", to each row's value in W/m².
"""

import re

import numpy as np
import pandas as pd

from lolpkit.model.gth import Floats
from lolpkit.sites.reading.weather import pvwatts
from lolpkit.sites.reading.weather.daylight import SOLAR_CONSTANT
from lolpkit.sites.reading.weather.sensors import MAST_HEIGHT, Sensor
from lolpkit.sites.reading.weather.site import Site, degrees
from lolpkit.support.errors import InputError
from lolpkit.support.scalars import brief, some

_DIMMEST_PEAK = 30  # W/m²; a day of the darkest overcast has more
# This is a share of the light above the atmosphere. Even two weeks of a dull winter exceed it.
_DIMMEST_SHARE, _DULLEST_DAYS = 0.25, 14


def pv_output(site: Site) -> Floats:
    """Return the output in kW of 1 kW of panels for each row, with NaN where light is missing."""
    light = site.light()
    _describe_light(site, light)
    is_tilted = any(part.startswith("poa") for part in light)
    on_panels = _on_own_plane(site, light) if is_tilted else _on_chosen_plane(site, light)
    losses = pvwatts.LOSSES if site.options.losses is None else site.options.losses
    site.notes.append(
        f"PVWatts: {100 * losses:g}% system losses, a {pvwatts.INVERTER:.0%} inverter of 1 kW, "
        f"an open rack, and {-100 * pvwatts.PER_DEGREE:g}% less output for each °C; "
        "no snow or shade"
    )
    breeze = next(iter(site.sensors.winds_near(MAST_HEIGHT)), None)
    air = _cooling(site, site.sensors.air, "air temperature", pvwatts.AIR, "°C")
    wind = _cooling(site, breeze, "wind", pvwatts.BREEZE, "m/s")
    return pvwatts.output(on_panels, air, wind, losses)


def _describe_light(site: Site, light: dict[str, Floats]) -> None:
    """Note which columns give the light, warn if that is uncertain, and refuse values too dim."""
    named = ", ".join(
        f"{brief(s.name)} as {part.upper().replace('_', ' ')} in {s.measure.unit or 'W/m²'}"
        for part, s in site.light_sensors().items()
    )
    site.notes.append(f"pv is the output of 1 kW of panels, from {named}")
    if site.sensors.rivals and "ghi" in light:
        site.warnings.append(
            f"{site.label}: {brief(site.sensors.light['ghi'].name)} was taken for the global "
            f"irradiance, and not {some(brief(s.name) for s in site.sensors.rivals)}; call the "
            "right one GHI in the header"
        )
    beam = site.light_sensors().get("dni")
    if beam and "ghi" not in light and not re.search(r"normal|[db]ni|\(n\)", beam.words):
        site.warnings.append(
            f"{site.label}: {brief(beam.name)} was taken to be measured facing the sun; if it is "
            "on level ground, call it BHI in the header"
        )
    peak = max(np.nanmax(values, initial=0) for values in light.values())
    if 0 < peak < _DIMMEST_PEAK and len(site.readings.rows) * site.hours >= 24:
        raise InputError(
            f"{site.label}: with {named}, irradiance never passes {peak:.3g} W/m²; "
            "put its true unit in its heading, as (kW/m2) or (MJ/m2)"
        )


def _on_chosen_plane(site: Site, light: dict[str, Floats]) -> pvwatts.Light:
    """Return the light on panels at the user's or the default angles, from horizontal data."""
    if site.location is None:
        raise InputError(
            f"{site.label}: does not say where it is; give --location LAT,LON in degrees, "
            "with south and west negative"
        )
    if (middles := site.settle_clock(light, is_needed=True)) is None:
        raise InputError(f"{site.label}: has no dates and times, which the sun's course needs")
    tilt, azimuth = pvwatts.default_plane(site.location[0])
    tilt = tilt if site.options.tilt is None else site.options.tilt
    azimuth = azimuth if site.options.azimuth is None else site.options.azimuth
    _check_facing(site, tilt, azimuth)
    sun = pvwatts.sun_at(middles, site.location)
    parts, how = pvwatts.components(light, sun)
    _check_brightness(site, parts["ghi"], sun)
    site.notes += [how] * bool(how)
    site.notes.append(
        f"panels at {degrees(site.location)}, {_plane(tilt, azimuth)}; Perez's sky, and an "
        f"albedo of {pvwatts.ALBEDO:g}"
    )
    return pvwatts.on_plane(parts, sun, tilt, azimuth)


def _check_facing(site: Site, tilt: float, azimuth: float) -> None:
    """Warn if panels well away from the equator lean towards the pole."""
    north = site.location[0] if site.location else 0
    if abs(north) > 15 and tilt > 5 and np.sign(north) * np.cos(np.radians(azimuth)) > 0.5:
        site.warnings.append(
            f"{site.label}: panels {_plane(tilt, azimuth)} face the pole, and get little winter "
            f"sun; an azimuth of {180 * (north > 0)}° faces the equator there"
        )


def _check_brightness(site: Site, ghi: Floats, sun: pd.DataFrame) -> None:
    """Warn if two weeks or more of irradiance never come near what the sun sends."""
    known = ~np.isnan(ghi)
    if known.sum() * site.hours < 24 * _DULLEST_DAYS:
        return
    peak = ghi[known].max()
    above = SOLAR_CONSTANT * np.cos(np.radians(sun["zenith"].to_numpy()[known].min()))
    if peak < _DIMMEST_SHARE * above:
        site.warnings.append(
            f"{site.label}: irradiance never passes {peak:.0f} W/m², though the sun sends up to "
            f"{above:.0f}; check that it is sunlight, and put its true unit in its heading, as "
            "(Wh/m2) for the energy of each row"
        )


def _on_own_plane(site: Site, light: dict[str, Floats]) -> pvwatts.Light:
    """Return the light on panels in the file's own tilted plane. Other angles are refused."""
    stated = site.format.plane
    plane = _plane(*stated) if stated else "whose angles it does not fix"
    for k, name in enumerate(("tilt", "azimuth")):
        if getattr(site.options, name) not in (None, stated and stated[k]):
            raise InputError(
                f"--{name}: {site.label} has irradiance only on a plane {plane}; "
                f"drop --{name}, or download horizontal irradiance"
            )
    if stated:
        _check_facing(site, *stated)
    site.settle_clock(light, is_needed=True)
    site.notes.append(
        f"panels in the file's own plane, {plane}; their glass reflects {pvwatts.REFLECTED:.0%}"
    )
    return pvwatts.as_given(np.sum(list(light.values()), axis=0))


def _cooling(site: Site, sensor: Sensor | None, what: str, default: float, unit: str) -> Floats:
    """Return the air temperature or the wind at the panels for each row, and note its source.

    Gaps are interpolated, so that no row of sun is lost. With no values, ``default`` is used.
    """
    values = site.read(sensor) if sensor else np.full(len(site.readings.rows), np.nan)
    known = np.flatnonzero(~np.isnan(values))
    if sensor is None or not known.size:
        site.notes.append(f"the {what} at the panels was taken to be {default:g} {unit}")
        return np.full(len(values), default)
    holes = f", interpolated in {len(values) - len(known):,} rows" * (len(known) < len(values))
    stated = f", in {sensor.measure.unit}" if sensor.measure.unit else ""
    site.notes.append(f"the {what} at the panels is {brief(sensor.name)}{stated}{holes}")
    return np.interp(np.arange(len(values)), known, values[known])


def _plane(tilt: float, azimuth: float) -> str:
    """Return words such as "tilted 30° and facing 180° (south)"."""
    points = (
        "north",
        "north-east",
        "east",
        "south-east",
        "south",
        "south-west",
        "west",
        "north-west",
    )
    return f"tilted {tilt:g}° and facing {azimuth:g}° ({points[round(azimuth / 45) % 8]})"
