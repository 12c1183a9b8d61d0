"""Check the times of irradiance data against the position of the sun.

With the right place and times, no more light is measured than the sun can send. The sun's position
uses Spencer (1971), "Fourier series representation of the position of the sun", through pvlib.
"""

from typing import NamedTuple

import numpy as np

from lolpkit.model.gth import Floats

SOLAR_CONSTANT = 1361.0  # W/m²
_TWILIGHT = 15.0  # W/m² that refraction, the sky and a sensor's offset may add
_CLEAR = 0.75  # the share that a clear sky lets through
_MOST_ROWS = 3000
_SHIFTS = np.arange(-12 * 3600, 12 * 3600, 600)

# These limit `Verdict.at_night` and the excess of `Verdict.misfit`. On real files the first is
# below 0.0003 with the right clock, and 0.002 to 0.03 with one that is an hour wrong. That hour
# adds 0.016 to 0.09 to the second.
_IMPOSSIBLE, _WORSE = 0.01, 0.004
# These are the least errors to report, in seconds. An unstated zone may be off by half an hour.
_LEAST_ERROR, _LEAST_IF_UNSTATED = 2400, 1200


class Verdict(NamedTuple):
    """How well the measured light agrees with the sun, for one choice of the rows' times."""

    at_night: float  # the share of the light that the sun could not have sent
    misfit: float  # the share beyond a clear sky's
    error: float  # seconds to add to the times for the best fit; 0 if they fit well enough

    @property
    def is_impossible(self) -> bool:
        """Whether over 1% of the light is more than the sun could have sent."""
        return self.at_night > _IMPOSSIBLE

    @property
    def fits(self) -> bool:
        """Whether the light is possible, and no shift of the times would fit clearly better."""
        return not (self.is_impossible or self.error)


class Daylight:
    """A sample of a site's measured irradiance, against which to test times.

    ``light`` is in W/m², on level ground or else on an unknown plane. ``step`` is in seconds.
    """

    def __init__(
        self, light: Floats, is_level: bool, location: tuple[float, float], step: float
    ) -> None:
        lit = np.flatnonzero(light > _TWILIGHT)
        self._rows = np.random.default_rng(0).permutation(lit)[:_MOST_ROWS]
        self._light, self._is_level = light[self._rows], is_level
        self._location, self._step = location, step

    def judge(self, middles: Floats, is_stated: bool) -> Verdict:
        """Return the `Verdict` on these mid-row times, which are in seconds from 1970 in UTC.

        ``is_stated`` says that the file states its zone, so that a small error is not reported.
        """
        if not self._rows.size:
            return Verdict(0, 0, 0)
        heights = self._heights(middles[self._rows])
        is_up = heights > 0
        ceiling = SOLAR_CONSTANT * (heights if self._is_level else is_up)
        at_night = self._beyond(ceiling + _TWILIGHT * is_up)
        misfit = self._beyond(_CLEAR * ceiling)
        # Under cloud many shifts fit, and then the one that centres the light on noon is best.
        best = np.argmin(misfit - 1e-3 * heights @ self._light / self._light.sum())
        now, error = int(np.argmin(abs(_SHIFTS))), float(_SHIFTS[best])
        least = _LEAST_ERROR if is_stated else _LEAST_IF_UNSTATED
        is_wrong = abs(error) >= least and misfit[now] - misfit[best] > _WORSE
        is_wrong = is_wrong or at_night[now] > _IMPOSSIBLE
        return Verdict(float(at_night[now]), float(misfit[now]), error if is_wrong else 0)

    def _beyond(self, ceiling: Floats) -> Floats:
        """Return, for each shift, the share of the light above a (shifts, rows) ceiling."""
        return np.maximum(self._light - ceiling, 0).sum(axis=1) / self._light.sum()

    def _heights(self, seconds: Floats) -> Floats:
        """Return the mean sine of the sun's elevation, or 0 at night, by shift and by row."""
        from pvlib import solarposition

        latitude, longitude = np.radians(self._location)
        day = seconds / 86400 % 365.2425 + 1
        declination = solarposition.declination_spencer71(day)
        solar = seconds + 60 * solarposition.equation_of_time_spencer71(day) + _SHIFTS[:, None]
        total = np.zeros_like(solar)
        for part in (-0.4, 0, 0.4):
            angle = 2 * np.pi * (solar + part * self._step) / 86400 - np.pi + longitude
            zenith = solarposition.solar_zenith_analytical(latitude, angle, declination)
            total += np.maximum(np.cos(zenith), 0)
        return total / 3
