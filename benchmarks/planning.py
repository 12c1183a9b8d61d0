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


def timed(lines, folder):
    program = Path(sys.executable).with_name("lolpkit")
    run = partial(subprocess.run, check=True, capture_output=True, cwd=folder)
    return best(*(partial(run, [program, *line]) for line in lines), budget=45)


def waiting(files, folder):
    question = "--column 79687 --demand 900MW --lolp 1e-2"
    prices = "--price 79687=2e6 --price 79682=9e6 --price battery=200"
    commands = {
        "inspect": "--column 79687",
        "size": question,
        "report": f"{question} --force -o report.html",
        "plan": f"{question} --column 79682 {prices}",
    }
    times = timed(([name, *files, *words.split()] for name, words in commands.items()), folder)
    table("command, on the six BPA files", "time", "over `inspect`")
    for name, time in zip(commands, times, strict=True):
        row(f"`{name}`", span(time), f"{time / times[0]:.1f}")


def with_a_generator(folder):
    question = "house --column pv --demand-column load --lolp 1%"
    backup = "--backup 1kW --backup-start 20% --backup-stop 80%"
    commands = {
        "size": ("--scale 6", ""),
        "report": ("--scale 6 --force -o report.html", ""),
        "plan": ("--price pv=1000 --price battery=400", "--price fuel=0.5 --years 10"),
    }
    table("command, on `house`", "without a generator", "with one", "ratio")
    for name, (words, fuel) in commands.items():
        line = f"{name} {question} {words}"
        plain, backed = timed([line.split(), f"{line} {backup} {fuel}".split()], folder)
        row(f"`{name}`", span(plain), span(backed), f"{backed / plain:.1f}")


if __name__ == "__main__":
    traces = Path(sys.argv[1]).resolve()
    with tempfile.TemporaryDirectory() as scratch:
        waiting(sorted(traces.glob("bpa/*.csv")), scratch)
        with_a_generator(scratch)
    plans(traces / "long" / "france.csv.gz")
