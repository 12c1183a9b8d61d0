"""Run the chain and the battery forward in time."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from lolpkit.errors import InputError
from lolpkit.model.battery import Flows
from lolpkit.model.fluid import FluidModel, check_model
from lolpkit.model.gth import Floats
from lolpkit.numeric.steady import read_capacity
from lolpkit.scalars import Number, positive
from lolpkit.simulate.compiled import compiled
from lolpkit.simulate.estimate import Estimate, random_source, relative_margin
from lolpkit.simulate.jumps import jump_table
from lolpkit.simulate.walk import Tally, levels, walk
from lolpkit.units import Units

BATCHES = 32
MAX_JUMPS = 1e10
MAX_PATH_JUMPS = 1e7
_CHUNK = 1 << 14


@dataclass(frozen=True, eq=False)
class Path:
    """A sample path. The charge is linear between times, which include those of hitting an end."""

    times: Floats
    charge: Floats
    states: NDArray[np.intp]  # from each time to the next
    outage: NDArray[np.bool_]  # likewise
    capacity: float
    units: Units

    def __repr__(self) -> str:
        return f"<Path of {len(self.states):,} segments up to time {self.times[-1]:g}>"


def continuous(
    model: FluidModel, capacity: Number, duration: Number | None = None, *, seed: int = 0
) -> Estimate:
    """Simulate the continuous-time chain, by default for five million jumps."""
    return _estimate(_Run(model, capacity, None, seed), duration)


def discrete(
    model: FluidModel,
    capacity: Number,
    step: Number,
    duration: Number | None = None,
    *,
    seed: int = 0,
) -> Estimate:
    """Simulate the chain that moves once a step by T = I + step·Q, as a fitted trace does."""
    return _estimate(_Run(model, capacity, step, seed), duration)


def path(
    model: FluidModel,
    capacity: Number,
    duration: Number | None = None,
    *,
    step: Number | None = None,
    seed: int = 0,
) -> Path:
    """One sample path, by default of 200 jumps. With a ``step`` the chain is that of `discrete`."""
    run = _Run(model, capacity, step, seed)
    chunks = run.segments(run.duration(duration, 200, MAX_PATH_JUMPS))
    states, stays = map(np.concatenate, zip(*chunks, strict=True))
    return follow(run.flows, states, stays, (run.height, run.start), run.capacity, model.units)


def follow(
    flows: Flows,
    states: NDArray[np.intp],
    stays: Floats,
    start: tuple[float, float],
    capacity: float,
    units: Units,
) -> Path:
    """The path through given stays. ``start`` is the usable capacity and the first charge."""
    rates = flows.stored[states]
    charge = levels(rates * stays, *start)
    stuck = charge[1:] != charge[:-1] + rates * stays
    moving = stays.copy()
    moving[stuck] = np.minimum(np.diff(charge)[stuck] / rates[stuck], stays[stuck])

    # Each stay is a moving part and then a stuck part. Either may be empty.
    parts = np.column_stack([moving, stays - moving]).ravel()
    real = parts > 0
    shedding = flows.shed[states] > 0
    outage = np.column_stack([shedding, shedding | (rates < 0)]).ravel()
    return Path(
        np.append(0.0, parts[real].cumsum()),
        np.append(charge[0], charge[1:].repeat(2)[real]),
        states.repeat(2)[real],
        outage[real],
        capacity,
        units,
    )


class _Run:
    def __init__(self, model: FluidModel, capacity: Number, step: Number | None, seed: int) -> None:
        check_model(model)
        jumps, self.flows, law, _, drift = model.rounded
        self.capacity = read_capacity(capacity)
        if self.capacity == math.inf:
            raise InputError("capacity: must be finite for a simulation")
        self.height = self.capacity * float(model.battery.usable)
        self.start = self.height if drift > 0 else 0.0
        self.rng, self.table = random_source(seed), jump_table(jumps)
        self.state = int(self.rng.choice(len(law), p=law))
        self.jump_rate = float(law.dot(self.table.leaving))
        self.step = 0.0 if step is None else float(positive(step, "step"))
        chance = self.table.leaving * self.step
        if chance.max() > 1 + 1e-9:
            raise InputError(f"step: must be at most {1 / self.table.leaving.max():.6g}, or T < 0")
        # A geometric number of steps is an exponential time with this mean, rounded up.
        with np.errstate(divide="ignore"):
            geometric = -1 / np.log1p(-np.minimum(chance, 1))
            self.mean_stay = geometric if self.step else 1 / self.table.leaving

    def duration(self, given: Number | None, default_jumps: float, most_jumps: float) -> float:
        if given is None:
            return default_jumps / self.jump_rate if self.jump_rate else 1.0
        duration = float(positive(given, "duration"))
        if duration * self.jump_rate > most_jumps:
            raise InputError(f"duration: would take more than the limit of {most_jumps:.0e} jumps")
        return duration

    def segments(self, duration: float) -> Iterator[tuple[NDArray[np.intp], Floats]]:
        """States and their stays, in chunks. The last stay is cut; having no memory, it resumes."""
        left = float(max(round(duration / self.step), 1)) if self.step else duration
        while left > 0:
            size = int(min(_CHUNK, 1.1 * duration * self.jump_rate + 16))
            stays, states = self.rng.standard_exponential(size), np.empty(size, dtype=np.intp)
            used, self.state, left = _advance(
                *(*self.table[1:], self.mean_stay, self.step > 0, self.rng.random(size)),
                *(self.state, left, states, stays),
            )
            yield states[:used], stays[:used] * self.step if self.step else stays[:used]


@compiled
def _advance(
    keep: Floats,
    targets: NDArray[np.uint16],
    mean_stay: Floats,
    whole_steps: bool,
    uniforms: Floats,
    state: int,
    left: float,
    states: NDArray[np.intp],
    stays: Floats,
) -> tuple[int, int, float]:
    for k in range(len(stays)):
        stay = stays[k] * mean_stay[state]
        if whole_steps:
            stay = np.floor(stay) + 1
        states[k], stays[k] = state, min(stay, left)
        if stay > left:
            return k + 1, state, 0.0
        left -= stay
        place = uniforms[k] * keep.shape[1]
        slot = int(place)
        state = int(targets[state, slot, int(place - slot >= keep[state, slot])])
    return len(stays), state, left


def _estimate(run: _Run, duration: Number | None) -> Estimate:
    """Batch means: batches far longer than the system's memory are nearly independent."""
    batch = run.duration(duration, 5e6, MAX_JUMPS) / BATCHES
    totals = np.zeros((BATCHES + 1, 6))
    last = Tally(0, 0, 0, 0, 0, 0, run.start, False)
    for row in totals:
        for states, stays in run.segments(batch):
            last = walk(run.flows, states, stays, run.height, last.charge, last.in_outage)
            row += last[:6]
    times, outage_times, *others = totals[1:].T  # the first batch only warms up
    lost, curtailed, outages, area = (float(total.sum()) for total in others)
    time, shares = float(times.sum()), outage_times / times
    rest = (time, lost / time, curtailed / time, outages / time, area / time)
    if not shares.any():
        advice = "no outage was seen; simulate for longer, or use importance sampling"
        return Estimate(None, None, 0, (advice,), *rest)

    warnings = []
    if np.count_nonzero(shares) < BATCHES / 2:
        warnings.append("outages fell in few batches, so the interval may be too narrow")
    centred = (mean_charges := others[3] / times) - mean_charges.mean()
    if centred[1:].dot(centred[:-1]) > 0.5 * centred.dot(centred) > 0:
        warnings.append("the charge outlasts a batch, so the interval may be too narrow")
    lolp = float(shares.mean())
    middle, margin = math.log(lolp), relative_margin(lolp, shares.var(ddof=1), BATCHES)
    interval = (middle - margin, min(middle + margin, 0.0))
    return Estimate(middle, interval, int(outages), tuple(warnings), *rest)
