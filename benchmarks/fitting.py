"""How near a fitted chain comes to replay on real traces.

python benchmarks/fitting.py TRACES
"""

from timing import row, table  # isort: skip

import sys
import warnings
from itertools import product
from pathlib import Path

import numpy as np

import lolpkit as lk

POINTS = list(product((0.3, 0.5, 0.7), (0.1, 0.03, 0.01)))  # demand over mean, and LOLP
REAL = {
    "BPA wind": ("bpa/*.csv", "79687"),
    "SMARD onshore wind": ("*/smard_germany.csv", "Wind Onshore"),
    "SMARD solar": ("*/smard_germany.csv", "Photovoltaik"),
    "SMARD offshore wind": ("*/smard_germany.csv", "Wind Offshore"),
    "EirGrid wind": ("*/eirgrid_wind.csv", None),
    "RTS-GMLC wind": ("*/rts_gmlc_wind.csv", "309_WIND_1"),
    "PVWatts solar": ("*/pvwatts.csv", "AC System Output"),
}


def error(sizes, truth) -> str:
    """The geometric mean of the factor between the two."""
    with np.errstate(divide="ignore"):
        return f"{np.exp(abs(np.log(np.divide(sizes, truth))).mean()):.2f}"


def by_model(trace, mean, method=None):
    chain = lk.fit(trace, method)
    return [lk.sweep(chain, [share * mean], lolp)[0] for share, lolp in POINTS]


def by_replay(trace, mean):
    return [lk.replay_size(trace, share * mean, lolp) for share, lolp in POINTS]


def real(folder: Path) -> None:
    table("trace", "default fit", "paper's fit")
    traces = {name: lk.read_trace(folder.glob(files), col) for name, (files, col) in REAL.items()}
    for name, trace in traces.items():
        needed = by_replay(trace, trace.mean)
        row(name, *(error(by_model(trace, trace.mean, m), needed) for m in ("memory", "paper")))

    table("BPA year left out", "default fit", "paper's fit", "replay of the other years")
    bpa, years = traces["BPA wind"], {2012, 2013, 2014}
    for year in sorted(years):
        known, unseen = bpa.select(years=years - {year}), bpa.select(years=[year])
        guesses = [by_model(known, bpa.mean, method) for method in ("memory", "paper")]
        needed = by_replay(unseen, bpa.mean)
        row(year, *(error(guess, needed) for guess in [*guesses, by_replay(known, bpa.mean)]))


warnings.simplefilter("ignore", lk.TraceWarning)
real(Path(sys.argv[1]))
