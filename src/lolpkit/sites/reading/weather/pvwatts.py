"""Model fixed solar panels, by pvlib's implementation of PVWatts and the models that feed it.

References
----------
Dobos (2014), "PVWatts Version 5 Manual".

Erbs, Klein and Duffie (1982), "Estimation of the diffuse radiation fraction for hourly, daily and
monthly-average global radiation".

Perez, Ineichen, Seals, Michalsky and Stewart (1990), "Modeling daylight availability and irradiance
components from direct and global irradiance".

King, Boyson and Kratochvil (2004), "Photovoltaic Array Performance Model".
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from lolpkit.model.gth import Floats

LOSSES = 0.14
INVERTER = 0.96
PER_DEGREE = -0.0037  # the relative change in output for each °C of the cells above 25
ALBEDO = 0.2
REFLECTED = 0.02  # the share of light that the glass reflects, about a year's mean
AIR, BREEZE = 20.0, 1.0  # °C and m/s, where the file has none

_LEAST_TILT, _MOST_TILT = 10, 45  # Rain must run off, and steeper panels gain little.
_LOWEST_SUN = 87  # Beyond this many degrees from the zenith, DNI cannot be inferred from BHI.
_CLOSURE = 0.15  # Beam and diffuse light may miss their stated sum by this share.


class Light(NamedTuple):
    """The irradiance on the panels in each row, before and after reflection by the glass."""

    incident: Floats  # W/m² on the panels, which warms them
    absorbed: Floats  # less what the glass reflects


def default_plane(latitude: float) -> tuple[float, float]:
    """Return (tilt, azimuth) in degrees: the latitude within 10 to 45, and facing the equator."""
    return min(max(round(abs(latitude)), _LEAST_TILT), _MOST_TILT), 180 if latitude >= 0 else 0


def sun_at(seconds: Floats, location: tuple[float, float]) -> pd.DataFrame:
    """Return pvlib's table of the sun's position at these times, in seconds from 1970 in UTC."""
    from pvlib.solarposition import spa_python

    return spa_python(pd.DatetimeIndex(seconds.astype("datetime64[s]"), tz="UTC"), *location)


def components(light: dict[str, Floats], sun: pd.DataFrame) -> tuple[dict[str, Floats], str]:
    """Return a dict of "ghi", "dni" and "dhi", derived from whichever parts were measured.

    A note comes second. It is "" unless the Erbs model had to split the global irradiance.
    """
    from pvlib.irradiance import erbs

    zenith, days = sun["zenith"].to_numpy(), sun.index.day_of_year.to_numpy()
    height = np.maximum(np.cos(np.radians(zenith)), 0)
    absent = np.full(len(zenith), np.nan)
    ghi, dni, dhi, bhi = (light.get(part, absent) for part in ("ghi", "dni", "dhi", "bhi"))
    bhi = _either(dni * height, bhi, np.maximum(ghi - dhi, 0))
    dhi = _either(dhi, np.maximum(ghi - bhi, 0))
    ghi = _either(ghi, bhi + dhi)
    from_beam = np.where(zenith < _LOWEST_SUN, bhi / np.maximum(height, 1e-3), 0 * bhi)
    dni = _either(dni, from_beam)

    known, how = ~np.isnan(ghi + dni + dhi), ""
    if abs(ghi - bhi - dhi)[known].sum() > _CLOSURE * ghi[known].sum():
        known[:], how = False, ", since the beam and the diffuse light do not add up to it"
    split = erbs(ghi, zenith, days)
    dni, dhi = np.where(known, dni, split["dni"]), np.where(known, dhi, split["dhi"])
    if rows := np.count_nonzero(~known & ~np.isnan(ghi)):
        where = f" in {rows:,} rows" if known.any() else ""
        how = f"global irradiance was split into beam and diffuse by the Erbs model{where}{how}"
    return {"ghi": ghi, "dni": dni, "dhi": dhi}, how


def _either(*choices: Floats) -> Floats:
    """Return, for each row, the value from the first array that is not NaN there."""
    return np.select([~np.isnan(values) for values in choices], list(choices), np.nan)


def on_plane(light: dict[str, Floats], sun: pd.DataFrame, tilt: float, azimuth: float) -> Light:
    """Return the light on panels at these angles, from GHI, DNI and DHI, by Perez's sky model."""
    from pvlib import iam, irradiance

    angles = tilt, azimuth, sun["apparent_zenith"].to_numpy(), sun["azimuth"].to_numpy()
    extra = irradiance.get_extra_radiation(sun.index.day_of_year.to_numpy())
    with np.errstate(invalid="ignore", divide="ignore"):  # Perez's model divides by DHI.
        parts = irradiance.get_total_irradiance(
            *angles, **light, dni_extra=extra, albedo=ALBEDO, model="perez"
        )
    beam = parts["poa_direct"]
    diffuse = np.nan_to_num(parts["poa_sky_diffuse"]) + parts["poa_ground_diffuse"]
    return Light(beam + diffuse, beam * iam.physical(irradiance.aoi(*angles)) + diffuse)


def as_given(incident: Floats) -> Light:
    """Return the `Light` for irradiance measured in the panels' plane, with a fixed reflection."""
    return Light(incident, (1 - REFLECTED) * incident)


def output(light: Light, air: Floats, wind: Floats, losses: float) -> Floats:
    """Return the AC power in kW of 1 kW of panels on an open rack, with a 1 kW inverter.

    ``air`` is in °C and ``wind`` in m/s. The cells' temperature is from King's (Sandia) model.
    """
    from pvlib import inverter, pvsystem, temperature

    rack = temperature.TEMPERATURE_MODEL_PARAMETERS["sapm"]["open_rack_glass_polymer"]
    cells = temperature.sapm_cell(light.incident, air, wind, **rack)
    direct = pvsystem.pvwatts_dc(light.absorbed, cells, 1.0, PER_DEGREE) * (1 - losses)
    alternating = inverter.pvwatts(np.nan_to_num(direct), 1 / INVERTER, INVERTER)
    return np.where(np.isnan(direct), np.nan, alternating)
