"""Generate the sample house that lolpkit ships. No measured data goes into it.

python examples/make_house.py house.csv.gz
"""

import sys

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.special import expit

rng = np.random.default_rng(7)
times = pd.date_range("2021-01-01", "2022-12-31 23:00", freq="h", name="time")
hour = times.hour.to_numpy() + 0.5
winter = np.cos(2 * np.pi * (times.dayofyear.to_numpy() + 10) / 365)


def weather(hours):
    """A standard normal series that forgets its past in about so many hours."""
    kept = np.exp(-1 / hours)
    return lfilter([np.sqrt(1 - kept**2)], [1, -kept], rng.standard_normal(len(times)))


latitude, declination = np.radians(42), np.radians(-23.4) * winter
height = np.sin(latitude) * np.sin(declination)
height -= np.cos(latitude) * np.cos(declination) * np.cos(2 * np.pi * hour / 24)
clouds, storms = weather(40), weather(20)
pv = 0.95 * np.maximum(height, 0) ** 0.9 * (0.12 + 0.88 * expit(0.7 - 1.6 * clouds))

speed = np.exp(1.65 + 0.15 * winter + 0.42 * storms + 0.15 * clouds)  # m/s
wind = np.clip((speed**3 - 3**3) / (11**3 - 3**3), 0, 1)

peaks = 0.35 * np.exp(-((hour - 7.5) ** 2) / 3) + 0.8 * np.exp(-((hour - 19.5) ** 2) / 6)
load = (0.27 + peaks) * (1 + 0.2 * winter) * np.exp(0.2 * weather(3))

house = pd.DataFrame({"pv [kW]": pv, "wind [kW]": wind, "load [kW]": load}, times).round(2)
print(house.mean())
if len(sys.argv) > 1:
    house.to_csv(sys.argv[1], mode="x", compression={"method": "gzip", "mtime": 0})
