"""Hourly wind and solar from processes that no fitted chain can match, so the truth is known."""

import numpy as np
from scipy.signal import lfilter
from scipy.special import expit, log_ndtr

HOURS_A_YEAR = 8766  # with leap days, so that the seasons keep to the calendar


def _weather(rng: np.random.Generator, n: int, hours: float) -> np.ndarray:
    """A standard normal series with the given correlation time."""
    keep = np.exp(-1 / hours)
    shocks = rng.standard_normal(n) * np.sqrt(1 - keep**2)
    return lfilter([1], [1, -keep], shocks, zi=[keep * rng.standard_normal()])[0]


def wind(years: int, seed: int) -> np.ndarray:
    """Weibull speeds with fronts, spells and a windy winter, through a turbine's power curve."""
    rng, n = np.random.default_rng(seed), years * HOURS_A_YEAR
    normal = np.sqrt(0.85) * _weather(rng, n, 20) + np.sqrt(0.15) * _weather(rng, n, 200)
    scale = 8 * (1 + 0.12 * np.cos(2 * np.pi * np.arange(n) / HOURS_A_YEAR))
    speed = scale * np.sqrt(-log_ndtr(-normal))
    return 100 * np.clip((speed**3 - 3**3) / (12**3 - 3**3), 0, 1) * (speed < 25)


def solar(years: int, seed: int) -> np.ndarray:
    """The sun at 45° north, behind clouds that last hours and spells that last days."""
    rng, n = np.random.default_rng(seed), years * HOURS_A_YEAR
    hour = np.arange(n) + 0.5
    tilt = -0.409 * np.cos(2 * np.pi * (hour + 240) / HOURS_A_YEAR)
    height = np.sqrt(0.5) * (np.sin(tilt) - np.cos(tilt) * np.cos(2 * np.pi * hour / 24))
    clear = expit(0.5 + _weather(rng, n, 6) + 1.2 * _weather(rng, n, 70))
    return 100 * height.clip(0) * (0.15 + 0.85 * clear)


def sullen_solar(years: int, seed: int) -> np.ndarray:
    """Clouds that hold all day and persist for weeks, so that one year says very little."""
    days = years * HOURS_A_YEAR // 24
    normal = _weather(np.random.default_rng(seed), days, 4.5)
    season = 1 - 0.4 * np.cos(2 * np.pi * np.arange(days) / 365.25)
    day = np.maximum(-np.cos(2 * np.pi * (np.arange(24) + 0.5) / 24), 0)
    return 100 * np.outer(season * expit(1 + normal), day).ravel()
