"""Compute the output of 1 kW of wind turbine, from the wind at its hub and its power curve.

The wind is carried to the hub's height by the power law, whose exponent is called the *shear*.
"""

import numpy as np

from lolpkit.model.gth import Floats
from lolpkit.sites.reading.options import PowerCurve
from lolpkit.sites.reading.weather.sensors import MAST_HEIGHT
from lolpkit.sites.reading.weather.site import Site
from lolpkit.support.errors import InputError
from lolpkit.support.scalars import brief

_HUB_HEIGHT = 100.0  # metres
_SHEAR = 1 / 7  # the exponent of the power law over open, level land
_MOST_SHEAR = 0.6
_FAR_ABOVE = 2  # the ratio of heights beyond which an assumed shear decides the answer
_STORMIEST_MEAN, _STORMIEST_DAYS = 17, 14  # Even at sea, two weeks seldom average this many m/s.

_CUT_IN, _RATED, _CUT_OUT = 3, 11, 25  # m/s
_RISE = np.linspace(_CUT_IN, _RATED, 161)
_GENERIC = PowerCurve(
    f"a generic power curve, cubic from {_CUT_IN} to {_RATED} m/s and flat to {_CUT_OUT}",
    (*_RISE.tolist(), _CUT_OUT),
    (*((_RISE**3 - _CUT_IN**3) / (_RATED**3 - _CUT_IN**3)).tolist(), 1),
)


def wind_output(site: Site) -> Floats:
    """Return the output in kW of 1 kW of turbine for each row, with NaN where wind is missing."""
    can_check_clock = site.location and "pv" in site.sensors.offers
    site.settle_clock(site.light() if can_check_clock else {}, is_needed=False)
    curve = site.options.power_curve or _GENERIC
    speed = _at_hub(site, site.options.hub_height or _HUB_HEIGHT)
    site.notes.append(
        f"{curve.name}, scaled to a peak of 1 kW; no losses, wakes or change in air density"
    )
    beyond = np.mean(speed > curve.speeds[-1])
    if curve.shares[-1] and curve.speeds[-1] < 20 and beyond > 0.001:
        site.warnings.append(
            f"{curve.name} ends at {curve.speeds[-1]:g} m/s, so the turbine was stopped in "
            f"the {beyond:.1%} of rows with more wind; continue it up to the cut-out speed"
        )
    return np.interp(speed, curve.speeds, curve.shares, left=0, right=0)


def _at_hub(site: Site, hub: float) -> Floats:
    """Return each row's wind speed in m/s at ``hub`` metres, from the nearest measured height."""
    if not (sensors := site.sensors.winds_near(hub)[:2]):
        raise InputError(
            f"{site.label}: the wind speed {brief(site.sensors.winds[0].name)} states no "
            "unit; give --unit m/s, km/h, mph or knots"
        )
    speeds = {
        sensor.height or site.format.mast or MAST_HEIGHT: site.read(sensor) for sensor in sensors
    }
    (height, speed), *_ = speeds.items()
    found, name = _shear(speeds), brief(sensors[0].name)
    known = speed[~np.isnan(speed)]
    if len(known) * site.hours >= 24 * _STORMIEST_DAYS and known.mean() > _STORMIEST_MEAN:
        site.warnings.append(
            f"{site.label}: {name} averages {known.mean():.1f} m/s, which is more than almost any "
            f"site has; check that it is in {sensors[0].measure.unit}"
        )
    exponent = _SHEAR if found is None else found
    basis = "as over open land" if found is None else "as between the file's nearest heights"
    law = f", by a power law of exponent {exponent:.3f}, {basis}" * (height != hub)
    site.notes.append(
        f"wind is the output of 1 kW of turbine with its hub at {hub:g} m, from {name} in "
        f"{sensors[0].measure.unit} at {height:g} m{law}"
    )
    if not (sensors[0].height or site.format.mast or height == hub):
        site.warnings.append(
            f"{site.label}: {name} states no height, and was taken to be at {height:g} m; if "
            f"it is the wind at the hub, give --hub-height {height:g} to use it as it stands"
        )
    elif found is None and max(hub / height, height / hub) > _FAR_ABOVE:
        site.warnings.append(
            f"{site.label}: the wind was carried from {height:g} m to {hub:g} m by a rule of "
            "thumb, which nothing in the file checks; the turbine's output is only rough"
        )
    return speed * (hub / height) ** exponent


def _shear(speeds: dict[float, Floats]) -> float | None:
    """Return the power law's exponent from the mean speeds at two heights, keyed by height.

    It is None if there is only one height, or if the exponent is implausible.
    """
    if len(speeds) < 2:
        return None
    (height, speed), (other_height, other) = speeds.items()
    both = ~np.isnan(speed + other)
    if not (speed[both].any() and other[both].any()):
        return None
    exponent = np.log(speed[both].mean() / other[both].mean()) / np.log(height / other_height)
    return float(exponent) if 0 <= exponent <= _MOST_SHEAR else None
