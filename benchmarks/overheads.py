"""Start-up, replay, simulation and reading, each beside its plain alternative.

python benchmarks/overheads.py [TRACES]
"""

from timing import best, row, span, table  # isort: skip

import bisect
import random
import subprocess
import sys
import tempfile
import tracemalloc
from functools import partial
from pathlib import Path

import pandas as pd
import processes

import lolpkit as lk


def start_up(folder):
    lk.save(lk.two_state(1, 1, 3, 1), folder / "m.json")
    program = Path(sys.executable).with_name("lolpkit")
    commands = (
        [sys.executable, "-c", "import scipy.linalg"],
        [program, "--help"],
        [program, "lolp", folder / "m.json", "--capacity", "5"],
    )
    runs = (partial(subprocess.run, line, check=True, capture_output=True) for line in commands)
    base, *times = best(*runs, budget=8)
    table("command", "time", "over `import scipy.linalg`")
    for name, time in zip(("--help", "lolp"), times, strict=True):
        row(f"`lolpkit {name}`", span(time), f"{time / base:.2f}")


def plain_walk(segments, capacity, charge):
    """The four metrics and the mean charge, as one would first write them."""
    time = outage = lost = curtailed = outages = area = 0.0
    failing = False
    for rate, stay in segments:
        after = min(max(charge + rate * stay, 0.0), capacity)
        stuck = stay - (after - charge) / rate if after in (0.0, capacity) and rate else 0.0
        if rate < 0 and stuck:
            outage, lost = outage + stuck, lost - rate * stuck
            outages += not failing
        elif stuck:
            curtailed += rate * stuck
        failing = rate < 0 and stuck > 0
        area += (stay - stuck) * (charge + after) / 2 + stuck * after
        time, charge = time + stay, after
    return charge, outage / time, lost / time, curtailed / time, outages / time, area / time


def plain_replay(trace, capacity, demand):
    lap = lambda: ((power - demand, trace.step_hours) for power in trace.values.tolist())  # noqa: E731
    return plain_walk(lap(), capacity, plain_walk(lap(), capacity, capacity)[0])


def plain_simulation(model, capacity, jumps):
    sums, rates = model.rounded.jumps.cumsum(axis=1).tolist(), model.rates.tolist()

    def segments(state=0):
        for _ in range(jumps):
            yield rates[state], random.expovariate(sums[state][-1])
            state = bisect.bisect(sums[state], random.random() * sums[state][-1])

    return plain_walk(segments(), capacity, capacity)


def loops():
    table("work", "steps", "time a step", "times faster than plain Python")
    model = lk.sample_chain().model(900)
    pace = model.stationary @ -model.generator.diagonal()
    for steps in (3 * 10**5, 3 * 10**6):
        trace = lk.read_trace(processes.wind(400, 0)[:steps], step=1)
        for name, jobs in {
            "replay": (
                partial(lk.replay, trace, 500, 20),
                partial(plain_replay, trace, 500.0, 20.0),
            ),
            "simulation": (
                partial(lk.simulate.continuous, model, 7e4, steps / pace),
                partial(plain_simulation, model, 7e4, steps),
            ),
        }.items():
            jobs[0]()  # compile
            ours, plain = best(*jobs, budget=3)
            row(name, f"{steps:,}", f"{ours / steps * 1e9:.1f} ns", f"{plain / ours:.0f}")


def reading(folder):
    table("rows", "time", "time a row", "peak memory a row")
    for rows in (3 * 10**5, 3 * 10**6):
        times = pd.date_range("2000-01-01", periods=rows, freq="5min", name="time")
        pd.Series(processes.wind(400, 0)[:rows].round(4), times).to_csv(
            folder / "t.csv", header=["P"]
        )
        [time] = best(partial(lk.read_trace, folder / "t.csv"))
        tracemalloc.start()
        lk.read_trace(folder / "t.csv")
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        row(f"{rows:,}", span(time), f"{time / rows * 1e6:.1f} µs", f"{peak / rows:.0f} B")


def reading_bpa(paths):
    def told():
        for path, titles in zip(paths, skips, strict=True):
            frame = pd.read_csv(path, skiprows=titles, usecols=[0, 2])
            pd.to_datetime(frame.iloc[:, 0], format="%m/%d/%y %H:%M")

    skips = [path.read_text().split("Date/Time")[0].count("\n") for path in paths]
    ours, theirs = best(partial(lk.read_trace, paths, "79687"), told, budget=5)
    table("work", "time", "over pandas, told the layout")
    row("the six BPA files", span(ours), f"{ours / theirs:.2f}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        start_up(Path(scratch))
        loops()
        if len(sys.argv) > 1:
            reading_bpa(sorted(Path(sys.argv[1]).glob("bpa/*.csv")))
        reading(Path(scratch))
