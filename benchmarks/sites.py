"""A family of sites, made from long series of real weather and from generated loads."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import lolpkit as lk

LOSSY = {"charge_efficiency": 0.95, "discharge_efficiency": 0.95}


class Site(NamedTuple):
    name: str
    kind: str  # of its load
    sources: dict  # traces of mean 1, each with its scale
    load: lk.Trace
    battery: lk.Battery

    def trace(self, years=None):
        parts = [*(trace for trace, _ in self.sources.values()), self.load]
        *sources, load = (part.select(years=years) if years else part for part in parts)
        return lk.net(sources, load, scale=[scale for _, scale in self.sources.values()])


def loads(times, household):
    """Each has a mean of 1."""
    index = pd.DatetimeIndex(times)
    hour, is_weekday = index.hour.to_numpy(), index.dayofweek.to_numpy() < 5
    is_holiday = (index.month == 12) & (index.day >= 18) | (index.month == 8) & (index.day <= 14)
    house = np.resize(household, len(times))
    shapes = {
        "constant": np.ones(len(times)),
        "household": house,
        "office": np.where(is_weekday & (hour >= 8) & (hour < 18), 1, 0.15),
        "weekend": np.where(is_weekday, 0.02, house),
        "night shift": np.where(is_weekday & ((hour >= 22) | (hour < 6)), 1, 0.1),
        "holiday": np.where(is_holiday, house, 0.02),
    }
    return {name: _trace(shape / shape.mean(), times) for name, shape in shapes.items()}


def _trace(values, times):
    return lk.read_trace(pd.Series(values, times), unit="kW", accept=True)


def family(folder):
    """The sites on which constants were chosen, and those that took no part in that."""
    folder = Path(folder) / "long"
    house = lk.read_trace(folder / "france.csv.gz", "load").values

    def unit(name, column=None):
        trace = lk.read_trace(folder / f"{name}.csv.gz", column)
        return _trace(trace.values / trace.mean, trace.times)

    sun, wind = unit("france", "pv"), unit("france", "wind")
    texas, york, rev = (unit(f"wind_{name}") for name in ("texas", "newyork", "hornsrev"))
    plants = {
        "sun": {"pv": (sun, 3.5)},
        "much sun": {"pv": (sun, 8)},
        "sun and wind": {"pv": (sun, 1), "wind": (wind, 2)},
        "Texas wind": {"wind": (texas, 1.6)},
        "much Texas wind": {"wind": (texas, 6)},
    }
    others = {
        "French wind": {"wind": (wind, 3)},
        "New York wind": {"wind": (york, 2)},
        "much Horns Rev wind": {"wind": (rev, 5)},
        "sun and Horns Rev wind": {"pv": (sun, 2), "wind": (rev, 0.8)},
    }
    return list(_sites(plants, house)), list(_sites(others, house))


def _sites(plants, house):
    for k, (name, sources) in enumerate(plants.items()):
        times = next(iter(sources.values()))[0].times
        for j, (kind, load) in enumerate(loads(times, house).items()):
            peak = load.values.max()
            limits = (
                {"charge_limit": 0.6 * peak + 1, "discharge_limit": peak} if (j + k) % 2 else {}
            )
            more = 3 if kind == "holiday" else 1  # or its battery would have to hold a season
            scaled = {key: (trace, more * scale) for key, (trace, scale) in sources.items()}
            yield Site(name, kind, scaled, load, lk.Battery(**LOSSY, **limits))


def windows(site, length, number):
    """Evenly spread runs of whole years."""
    years, hours = np.unique(site.trace().times.astype("datetime64[Y]"), return_counts=True)
    years = years[hours > 8000].astype(int) + 1970
    firsts = years[np.linspace(0, len(years) - length, number).round().astype(int)]
    return [range(first, first + length) for first in firsts]
