"""Answers from one and three years of weather, against a replay of decades.

python benchmarks/weather.py TRACES
"""

from timing import row, table  # isort: skip

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import processes

import lolpkit as lk

SHARES, TARGETS, WINDOWS = (0.3, 0.5, 0.7), (1e-2, 1e-3, 1e-4), 5


def windows(trace, length):
    years, hours = np.unique(trace.times.astype("datetime64[Y]").astype(int), return_counts=True)
    years = years[hours > 8000] + 1970
    firsts = years[np.linspace(0, len(years) - length, WINDOWS).round().astype(int)]
    return [trace.select(years=range(first, first + length)) for first in firsts]


def generated(process):
    values = process(200, seed=0)
    times = np.datetime64("2000-01-01", "s") + 3600 * np.arange(len(values))
    return lk.read_trace(pd.Series(values, times))


def cases(series):
    """Every window at every demand and target."""
    name, kind, trace = series
    truths = {(s, t): lk.replay_size(trace, s * trace.mean, t) for s in SHARES for t in TARGETS}
    rows = []
    for length in (1, 3):
        for k, window in enumerate(windows(trace, length)):
            for (share, target), truth in truths.items():
                found = lk.assess(window, share * trace.mean, target, seed=k)
                figures = found.capacity, found.replay_capacity, *found.interval, found.replicates
                rows.append((name, kind, length, truth, *figures))
    names = "name", "kind", "length", "truth", "size", "replay", "low", "high", "replicates"
    return pd.DataFrame(rows, columns=names)


def factor(ratios):
    return f"{np.exp(abs(np.log(np.asarray(ratios, dtype=float))).mean()):.2f}"


def sizes(frame):
    table("series", "years", "replay", "lolpkit", "covered", "truth above", "top over bottom")
    real = frame[~frame.name.str.startswith("generated")]
    groups = [
        *real.groupby(["kind", "length"]),
        *real.assign(a="solar and wind").groupby(["a", "length"]),
    ]
    for (name, length), part in [*groups, *frame.drop(real.index).groupby(["name", "length"])]:
        row(
            *(name, length, *(factor(part[x] / part.truth) for x in ("replay", "size"))),
            f"{((part.low <= part.truth) & (part.truth <= part.high)).mean():.0%}",
            f"{(part.truth > part.high).mean():.0%}",
            f"{(part.high / part.low).median():.2f}",
        )


def series(folder):
    folder = Path(folder) / "long"
    pv, wind = (lk.read_trace(folder / "france.csv.gz", c) for c in ("pv", "wind"))
    yield from ((p.name[5:-7], "wind", lk.read_trace(p)) for p in sorted(folder.glob("wind_*")))
    yield from (("france wind", "wind", wind), ("france solar", "solar", pv))
    yield "generated wind", "wind", generated(processes.wind)
    yield "generated solar", "solar", generated(processes.solar)
    yield "generated sullen solar", "solar", generated(processes.sullen_solar)


if __name__ == "__main__":
    warnings.simplefilter("ignore", lk.TraceWarning)
    with ProcessPoolExecutor() as pool:
        sizes(pd.concat(pool.map(cases, series(sys.argv[1])), ignore_index=True))
