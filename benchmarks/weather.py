"""Answers from one and three years of weather, against a replay of decades.

python benchmarks/weather.py TRACES
"""

from timing import row, table  # isort: skip

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import processes

import lolpkit as lk
from lolpkit.planning.interval import spread_sizes

SHARES, TARGETS, WINDOWS = (0.3, 0.5, 0.7), (1e-2, 1e-3, 1e-4), 5
EFFICIENCY = {"charge_efficiency": 0.95, "discharge_efficiency": 0.95}


def windows(trace, length):
    years, hours = np.unique(trace.times.astype("datetime64[Y]").astype(int), return_counts=True)
    years = years[hours > 8000] + 1970
    firsts = years[np.linspace(0, len(years) - length, WINDOWS).round().astype(int)]
    return [trace.select(years=range(first, first + length)) for first in firsts]


def generated(process):
    values = process(200, seed=0)
    times = np.datetime64("2000-01-01", "s") + 3600 * np.arange(len(values))
    return lk.read_trace(pd.Series(values, times))


def cases(name, kind, trace):
    """Every window at every demand and target. LOLP is asked about for a quarter of them."""
    truths = {(s, t): lk.replay_size(trace, s * trace.mean, t) for s in SHARES for t in TARGETS}
    for length in (1, 3):
        for k, window in enumerate(windows(trace, length)):
            chain = lk.fit(window) if kind == "wind" else None
            for j, (share, target) in enumerate(truths):
                ask = {"demand": share * trace.mean, "chain": chain, "seed": k}
                found, truth = lk.assess(window, lolp=target, **ask), truths[share, target]
                by_years = found.capacity
                if chain:
                    by_years = lk.replay_size(lk.weather_years(window), ask["demand"], target)
                lolp_covered = np.nan
                if (j + k) % 4 == 0:
                    low, high = lk.assess(window, capacity=truth, **ask).interval
                    lolp_covered = low <= target <= high
                yield {
                    **{"name": name, "kind": kind, "length": length, "truth": truth},
                    **{"size": found.capacity, "replay": found.replay_capacity},
                    **dict(zip(("low", "high"), found.interval, strict=True)),
                    **{"centre": (found.capacity * by_years) ** 0.5, "by_years": by_years},
                    **{"replicates": np.array(found.replicates), "lolp": lolp_covered},
                }


def all_cases(series):
    return pd.DataFrame(cases(*series))


def factor(ratios):
    return f"{np.exp(abs(np.log(np.asarray(ratios, dtype=float))).mean()):.2f}"


def covered(frame, unseen):
    ends = (spread_sizes(c.centre, c.replicates, c.length, unseen) for c in frame.itertuples())
    return np.array([low <= x <= high for (low, high), x in zip(ends, frame.truth, strict=True)])


def sizes(frame):
    table(
        *("series", "years", "replay", "weather years", "default", "size covered", "truth above"),
        *("top over bottom", "LOLP covered"),
    )
    real = frame[~frame.name.str.startswith("generated")]
    groups = [
        *real.groupby(["kind", "length"]),
        *real.assign(a="all real").groupby(["a", "length"]),
    ]
    for (name, length), part in [*groups, *frame.drop(real.index).groupby(["name", "length"])]:
        row(
            *(
                name,
                length,
                *(factor(part[x] / part.truth) for x in ("replay", "by_years", "size")),
            ),
            f"{((part.low <= part.truth) & (part.truth <= part.high)).mean():.0%}",
            f"{(part.truth > part.high).mean():.0%}",
            f"{(part.high / part.low).median():.2f}",
            f"{part.lolp.astype(float).mean():.0%}",
        )

    table("site left out", "least extra spread that covers 90% of the others", "then covers")
    spreads, sites = np.arange(0, 0.5, 0.02), real.name.str.split().str[0]
    hits = np.array([covered(real, unseen) for unseen in spreads])
    for site in sites.unique():
        best = np.argmax(hits[:, sites != site].mean(axis=1) >= 0.9)
        row(site, f"{spreads[best]:.2f}", f"{hits[best, sites == site].mean():.0%}")


def house(pv, load):
    """The metrics over replay's on the years fitted, wherever replay has 50 outages."""
    table("panels, kW", "points", "mean factor", "worst factor")
    limits = ({}, {"discharge_limit": 1.5}, {"discharge_limit": 2.5}, {"charge_limit": 1.5})
    for scale in (7, 8, 10, 14):
        ratios = []
        for window in windows(lk.net(pv, load, scale=scale), 3):
            years = lk.weather_years(window, 300)
            for capacity, limit in product((5, 7.5, 10, 15, 30, 60), limits):
                battery = lk.Battery(**EFFICIENCY, **limit)
                if (seen := lk.replay(window, capacity, battery=battery)).outages >= 50:
                    found = lk.replay(years, capacity, battery=battery)
                    names = ("lolp", "lost_load_rate", "outage_frequency")
                    ratios.append([getattr(found, x) / getattr(seen, x) for x in names])
        row(scale, len(ratios), factor(ratios), f"{np.exp(abs(np.log(ratios)).max()):.2f}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", lk.TraceWarning)
    folder = Path(sys.argv[1]) / "long"
    pv, wind, load = (lk.read_trace(folder / "france.csv.gz", c) for c in ("pv", "wind", "load"))
    house(pv, load)
    series = [
        *((p.name[5:-7], "wind", lk.read_trace(p)) for p in sorted(folder.glob("wind_*"))),
        ("france wind", "wind", wind),
        ("france solar", "solar", pv),
        ("generated wind", "wind", generated(processes.wind)),
        ("generated solar", "solar", generated(processes.solar)),
        ("generated sullen solar", "solar", generated(processes.sullen_solar)),
    ]
    with ProcessPoolExecutor() as pool:
        sizes(pd.concat(pool.map(all_cases, series), ignore_index=True))
