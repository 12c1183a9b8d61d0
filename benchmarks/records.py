"""Sizes against replay, and the coverage of every interval, on many kinds of site.

python benchmarks/records.py TRACES [extras]

The truth is a replay of the whole series. With "extras", only the coverage with a generator or
self-discharge is measured.
"""

from timing import row, table  # isort: skip

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd
from sites import family, windows

import lolpkit as lk

EVERYDAY, ANY = (3e-2, 1e-2, 3e-3), (1e-2, 1e-3, 3e-3, 3e-4)
PRICES = {"pv": 30, "wind": 40, "battery": 1}  # of a mean power of 1, and of an hour of it
REPLICATES = 19


def errors(site):
    """Sizes from the whole record, and from three windows of two years."""
    whole, ask = site.trace(), {"battery": site.battery, "replicates": 0}
    truths = {t: lk.replay_size(whole, 0, t, battery=site.battery) for t in EVERYDAY}
    asked = [("whole", whole, EVERYDAY[-1])]
    asked += [("two", site.trace(w), t) for w in windows(site, 2, 3) for t in EVERYDAY]
    rows = []
    for length, trace, target in asked:
        if truth := truths[target]:
            found = lk.assess(trace, 0, target, **ask)
            sizes = found.capacity / truth, found.replay_capacity / truth
            rows.append((site.name, site.kind, length, *sizes))
    return rows


def coverage(numbered):
    """Each question from one year and from three, at a target that turns with the site."""
    k, site = numbered
    whole, ask = site.trace(), {"battery": site.battery, "replicates": REPLICATES, "seed": k}
    rows = []
    for length in (1, 3):
        years, target = windows(site, length, 5)[(k + length) % 5], ANY[(k + length // 3) % 4]
        trace, size = site.trace(years), lk.replay_size(whole, 0, target, battery=site.battery)

        def note(question, truth, answer, interval, length=length):
            rows.append((site.name, site.kind, length, question, truth, answer, *interval))

        with suppress(lk.UnreachableTargetError):
            found = lk.assess(trace, 0, target, **ask)
            note("size", size, found.capacity, found.interval)
        found = lk.assess(trace, capacity=size, **ask)
        note("LOLP", target, found.metrics.lolp, found.interval)

        # The battery that truly holds a further demand of 0.3 should be found to do so.
        with suppress(lk.UnreachableTargetError):
            larger = lk.replay_size(whole, 0.3, target, battery=site.battery)
            found = lk.firm(trace, larger, target, **ask)
            note("firm demand", 0.3, found.demand, found.interval)
        horizon = (24, 72, 168)[k % 3]
        small = lk.replay_size(whole, 0, 10 * target, battery=site.battery) or size / 4
        if truth := true_risk(whole, site.battery, small, horizon):
            found = lk.risk(trace, small, horizon, **ask)
            note("risk", truth, found.risk, found.interval)
        if len(site.sources) > 1:
            sources = {name: x.select(years=years) for name, (x, _) in site.sources.items()}
            found = lk.plan(sources, site.load, max(target, 3e-3), prices=PRICES, **ask)
            scales = [max(scale, 1e-9) for scale in found.scales.values()]
            planned = lk.net([x for x, _ in site.sources.values()], site.load, scale=scales)
            truth = lk.replay_size(planned, 0, max(target, 3e-3), battery=site.battery)
            note("plan", truth, found.capacity, found.interval)
    return rows


def extra_coverage(numbered):
    """Return a size and a LOLP from one year, with a generator or a leak, by turns."""
    k, site = numbered
    kind, battery, backup = [
        ("generator without levels", site.battery, lk.Backup(0.4)),
        ("generator with levels", site.battery, lk.Backup(0.4, 0.2, 0.8)),
        ("self-discharge", replace(site.battery, self_discharge=0.05 / 730), None),
    ][(k + k // 6) % 3]
    whole, trace = site.trace(), site.trace(windows(site, 1, 5)[k % 5])
    storage, target = {"battery": battery, "backup": backup}, EVERYDAY[k // 2 % 2]
    ask, rows = storage | {"replicates": REPLICATES, "seed": k}, []
    with suppress(lk.UnreachableTargetError):
        size = lk.replay_size(whole, 0, target, **storage)
        low, high = lk.assess(trace, capacity=size, **ask).interval
        rows.append((kind, "LOLP", low <= lk.replay(whole, size, **storage).lolp <= high))
        low, high = lk.assess(trace, 0, target, **ask).interval
        rows.append((kind, "size", low <= size <= high))
    return rows


def true_risk(trace, battery, capacity, hours):
    """The share of midnights from which a full battery fails in time."""
    flows = battery.flows(trace.values)
    starts = np.arange(0, trace.samples - hours, 24)
    charge, failed = np.full(len(starts), capacity), np.zeros(len(starts), bool)
    for k in range(hours):
        charge = np.minimum(charge + flows.stored[starts + k], capacity)
        failed |= (charge < 0) | (flows.shed[starts + k] > 0)
    return failed.mean()


def factor(ratios):
    return np.exp(abs(np.log(np.clip(ratios, 0.1, 10))).mean())


def show_errors(rows):
    frame = pd.DataFrame(rows, columns=["plant", "load", "length", "size", "replay"])
    whole, two = frame[frame.length == "whole"], frame[frame.length == "two"]
    print(
        f"From the whole record, sizes are at most {abs(whole['size'] - 1).max():.2%} off replay."
    )
    table("from two years", "replay", "lolpkit", "ratio")
    for name, part in [*two.groupby("load"), *two.groupby("plant")]:
        ours, theirs = factor(part["size"]), factor(part.replay)
        row(name, f"{theirs:.2f}", f"{ours:.2f}", f"{ours / theirs:.2f}")
    pairs = two.groupby(["plant", "load"])[["size", "replay"]].agg(factor)
    print(f"\nThe worst single site has a ratio of {(pairs['size'] / pairs.replay).max():.2f}.")


def show_coverage(rows, held_out):
    names = "plant", "load", "length", "question", "truth", "answer", "low", "high"
    frame = pd.DataFrame(rows, columns=names)
    frame["is_inside"] = (frame.low <= frame.truth) & (frame.truth <= frame.high)
    table("question", "covered, where constants were chosen", "covered, on the other sites")
    for question, part in frame.groupby("question"):
        groups = (part.is_inside[part.plant.isin(held_out) == x] for x in (False, True))
        row(question, *(f"{x.mean():.0%} of {len(x)}" for x in groups))


def show_extra_coverage(rows):
    """Print how often the intervals of `extra_coverage` held the truth."""
    frame = pd.DataFrame(rows, columns=["kind", "question", "is_inside"])
    table("with", "LOLP covered", "size covered")
    for kind, part in frame.groupby("kind"):
        row(kind, *(f"{x.mean():.0%} of {len(x)}" for _, x in part.groupby("question").is_inside))


if __name__ == "__main__":
    warnings.simplefilter("ignore", lk.TraceWarning)
    tuned, others = family(sys.argv[1])
    numbered = list(enumerate(tuned + others))
    with ProcessPoolExecutor() as pool:
        if sys.argv[2:] != ["extras"]:
            show_errors([x for rows in pool.map(errors, tuned + others) for x in rows])
            found = [x for rows in pool.map(coverage, numbered) for x in rows]
            show_coverage(found, {site.name for site in others})
        show_extra_coverage([x for rows in pool.map(extra_coverage, numbered) for x in rows])
