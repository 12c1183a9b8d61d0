"""How good a plan from three years is, and how long the commands keep a user waiting.

python benchmarks/planning.py TRACES
"""

from timing import best, row, span, table  # isort: skip

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from scipy.optimize import minimize

import lolpkit as lk

PRICES = {"pv": 1000, "wind": 1800, "battery": 400}
BATTERY = lk.Battery(charge_efficiency=0.95, discharge_efficiency=0.95)


def true_cost(sources, load, scales):
    """With the battery that a replay of the whole series needs."""
    scales = [max(scale, 1e-9) for scale in scales]
    try:
        size = lk.replay_size(
            lk.net([*sources.values()], load, scale=scales), 0, 1e-3, battery=BATTERY
        )
    except lk.UnreachableTargetError:
        return 1e9
    return PRICES["battery"] * size + sum(
        PRICES[n] * s for n, s in zip(sources, scales, strict=True)
    )


def plans(path):
    table("sources", "least cost over 18 years", "extra true cost of each three-year plan")
    load = lk.read_trace(path, "load")
    for names in (["pv"], ["pv", "wind"]):
        sources = {name: lk.read_trace(path, name) for name in names}
        cost = partial(true_cost, sources, load)
        mixes = []
        for first in range(2000, 2016, 3):
            window = {
                n: trace.select(years=range(first, first + 3)) for n, trace in sources.items()
            }
            prices = {name: PRICES[name] for name in (*names, "battery")}
            found = lk.plan(window, load, 1e-3, prices=prices, battery=BATTERY, replicates=0)
            mixes.append([*found.scales.values()])
        options = {"xatol": 0.02, "fatol": 2}
        least = minimize(cost, min(mixes, key=cost), method="Nelder-Mead", options=options).fun
        extra = ", ".join(f"{cost(mix) / least - 1:.1%}" for mix in mixes)
        row(" and ".join(names), f"{least:,.0f}", extra)


def waiting(files, folder):
    question = "--column 79687 --demand 900MW --lolp 1e-2"
    prices = "--price 79687=2e6 --price 79682=9e6 --price battery=200"
    commands = {
        "inspect": "--column 79687",
        "size": question,
        "report": f"{question} --force -o report.html",
        "plan": f"{question} --column 79682 {prices}",
    }
    program = Path(sys.executable).with_name("lolpkit")
    lines = ([program, name, *files, *words.split()] for name, words in commands.items())
    run = partial(subprocess.run, check=True, capture_output=True, cwd=folder)
    times = best(*(partial(run, line) for line in lines), budget=45)
    table("command, on the six BPA files", "time", "over `inspect`")
    for name, time in zip(commands, times, strict=True):
        row(f"`{name}`", span(time), f"{time / times[0]:.1f}")


if __name__ == "__main__":
    traces = Path(sys.argv[1]).resolve()
    with tempfile.TemporaryDirectory() as scratch:
        waiting(sorted(traces.glob("bpa/*.csv")), scratch)
    plans(traces / "long" / "france.csv.gz")
