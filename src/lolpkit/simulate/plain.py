"""Plain simulation: run the chain and the battery forward in time.

A *sojourn* is the time that the chain spends in a state between two jumps. Confidence intervals
come from the method of batch means.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from lolpkit.model.battery import Storage, Store
from lolpkit.model.fluid import FluidModel, check_model
from lolpkit.model.gth import Floats
from lolpkit.model.metrics import BACKUP_NAMES
from lolpkit.simulate.compiled import compiled
from lolpkit.simulate.estimate import Estimate, relative_margin
from lolpkit.simulate.jumps import jump_table
from lolpkit.simulate.step import Status
from lolpkit.simulate.walk import Tally, phases, single_steps, walk
from lolpkit.support.errors import InputError
from lolpkit.support.quantities import read_capacity
from lolpkit.support.scalars import Number, read_seed
from lolpkit.support.units import Units, read_duration

if TYPE_CHECKING:
    import pandas as pd

BATCHES = 32
MAX_JUMPS = 1e10
MAX_PATH_JUMPS = 1e7
_CHUNK = 1 << 14

# Batches whose mean charges have a greater autocorrelation are not independent.
_CORRELATED = 0.5


@dataclass(frozen=True, eq=False)
class Path:
    """A sample path of the charge, as `path` returns it.

    Attributes
    ----------
    times : numpy.ndarray
        The moments of jumps, and of reaching an end, a band or a level of the backup.
    charge : numpy.ndarray
        The usable energy at each of those. Without self-discharge it is linear between them.
    states : numpy.ndarray
        The state from each moment to the next.
    outage : numpy.ndarray
        Whether load is lost from each moment to the next.
    capacity : float
        The battery's nameplate energy.
    units : Units
        The model's units.
    backup : numpy.ndarray or None
        If there is a backup, whether it runs from each moment to the next.

    Examples
    --------
    >>> import lolpkit as lk
    >>> path = lk.simulate.path(lk.two_state(a=1, b=1, g=3, d=1), capacity=2)
    >>> float(path.charge.max()), len(path.times) - len(path.states)
    (2.0, 1)
    """

    times: Floats
    charge: Floats
    states: NDArray[np.intp]
    outage: NDArray[np.bool_]
    capacity: float
    units: Units
    backup: NDArray[np.bool_] | None = None

    def to_frame(self) -> "pd.DataFrame":
        """Return the path as a table.

        Returns
        -------
        pandas.DataFrame
            A row for each segment: its ``start`` and ``end`` in time, the ``state``, the
            ``start_charge`` and ``end_charge``, whether it is an ``outage``, and whether any
            ``backup`` runs.

        Examples
        --------
        >>> import lolpkit as lk
        >>> table = lk.simulate.path(lk.two_state(a=1, b=1, g=3, d=1), capacity=2).to_frame()
        >>> float(table[table.outage].end_charge.max())
        0.0
        """
        import pandas as pd

        return pd.DataFrame(
            {
                "start": self.times[:-1],
                "end": self.times[1:],
                "state": self.states,
                "start_charge": self.charge[:-1],
                "end_charge": self.charge[1:],
                "outage": self.outage,
            }
            | ({} if self.backup is None else {"backup": self.backup})
        )

    def __repr__(self) -> str:
        return f"<Path of {len(self.states):,} segments up to time {self.times[-1]:g}>"


def continuous(
    model: FluidModel, capacity: Number, duration: Number | None = None, *, seed: int = 0
) -> Estimate:
    """Estimate LOLP by simulating the chain in continuous time.

    Parameters
    ----------
    model : FluidModel
        The plant, its demand, and the battery's losses and limits.
    capacity : number or str
        The battery's nameplate energy: in the model's units of power times time, or as "2kWh".
    duration : number or str, optional
        How long to simulate, in the model's unit of time or as text such as "10y". By default,
        about five million jumps.
    seed : int, default 0
        The same seed gives the same result.

    Returns
    -------
    Estimate
        LOLP with a 95% interval, and the other long-run metrics.

    Raises
    ------
    InputError
        If the capacity is infinite, or the duration would take over 1e10 jumps.

    See Also
    --------
    discrete : The same for a chain that moves once in each step of time.
    importance : An estimate of a LOLP that is too rare to be seen in a plain run.
    path : One path of the charge, to plot or to export.

    Examples
    --------
    >>> import lolpkit as lk
    >>> plant = lk.two_state(a=1, b=1, g=3, d=1)
    >>> low, high = lk.simulate.continuous(plant, capacity=2, duration=1e5, seed=1).interval
    >>> low < lk.lolp(plant, 2) < high
    True
    """
    return _estimate(_Run(model, capacity, None, seed), duration)


def discrete(
    model: FluidModel,
    capacity: Number,
    step: Number,
    duration: Number | None = None,
    *,
    seed: int = 0,
) -> Estimate:
    """Estimate LOLP by simulating the chain that moves once a step, by T = I + step·Q.

    Parameters
    ----------
    model : FluidModel
        The plant, its demand, and the battery's losses and limits.
    capacity : number or str
        The battery's nameplate energy: in the model's units of power times time, or as "2kWh".
    step : number or str
        The length of a step, in the model's unit of time or as text such as "5min". It is at most
        the shortest mean sojourn time.
    duration : number or str, optional
        How long to simulate, in the model's unit of time or as text such as "10y". By default,
        about five million jumps.
    seed : int, default 0
        The same seed gives the same result.

    Returns
    -------
    Estimate
        LOLP with a 95% interval. It tends to the model's own as the step shrinks.

    Raises
    ------
    InputError
        If the step is too long, the capacity is infinite, or the duration is too long.

    See Also
    --------
    continuous : The same in continuous time, which is the model that the solvers solve.

    Examples
    --------
    >>> import lolpkit as lk
    >>> plant = lk.two_state(a=1, b=1, g=3, d=1)
    >>> round(lk.simulate.discrete(plant, capacity=2, step=0.01, duration=1e5).lolp, 1)
    0.1
    """
    return _estimate(_Run(model, capacity, step, seed), duration)


def path(
    model: FluidModel,
    capacity: Number,
    duration: Number | None = None,
    *,
    step: Number | None = None,
    seed: int = 0,
) -> Path:
    """Simulate one path of the charge, to plot or to export.

    Parameters
    ----------
    model : FluidModel
        The plant, its demand, and the battery's losses and limits.
    capacity : number or str
        The battery's nameplate energy: in the model's units of power times time, or as "2kWh".
    duration : number or str, optional
        How long to simulate, in the model's unit of time or as text such as "7d". By default,
        about 200 jumps.
    step : number or str, optional
        If given, the chain moves once in each step of this length, as in `discrete`.
    seed : int, default 0
        The same seed gives the same result.

    Returns
    -------
    Path
        It starts full if the drift is positive, and otherwise empty.

    Raises
    ------
    InputError
        If the capacity is infinite, or the duration would take over 1e7 jumps.

    See Also
    --------
    continuous : Long-run estimates from a much longer run.

    Examples
    --------
    >>> import lolpkit as lk
    >>> path = lk.simulate.path(lk.two_state(a=1, b=1, g=3, d=1), capacity=2, duration=50)
    >>> round(float(path.times[-1]), 9)
    50.0
    """
    run = _Run(model, capacity, step, seed)
    chunks = run.segments(run.duration(duration, 200, MAX_PATH_JUMPS))
    states, sojourns = map(np.concatenate, zip(*chunks, strict=True))
    return follow(run.store, run.net, states, sojourns, run.start, run.capacity, model.units)


def follow(
    store: Store,
    net: Floats,
    states: NDArray[np.intp],
    sojourns: Floats,
    start: Status,
    capacity: float,
    units: Units,
) -> Path:
    """Return the `Path` of the battery through a given sequence of states and their sojourn times.

    ``net`` holds the net power in each state.
    """
    rows = phases(store, store.extras or Storage().extras(), net, states, sojourns, start)
    sojourn, time, charge, outage, running = rows[rows[:, 1] > 0].T
    times, charges = np.append(0.0, time.cumsum()), np.append(start.charge, charge)
    backup = running > 0 if store.extras and store.extras.backup else None
    return Path(times, charges, states[sojourn.astype(int)], outage > 0, capacity, units, backup)


class _Run:
    """One simulation in progress: the battery, the random generator and the chain's state."""

    def __init__(self, model: FluidModel, capacity: Number, step: Number | None, seed: int) -> None:
        check_model(model, takes_extras=True)
        jumps, _, law, _, drift = model.rounded
        self.capacity, self.net = read_capacity(capacity, model.units), model.rates.astype(float)
        if self.capacity == math.inf:
            raise InputError("capacity: must be finite for a simulation")
        self.store = Storage(model.battery, None, model.backup).store(self.capacity, model.bands)
        self.units, self.start = model.units, Status(self.store.height if drift > 0 else 0.0)
        self.rng, self.table = np.random.default_rng(read_seed(seed)), jump_table(jumps)
        self.state = int(self.rng.choice(len(law), p=law))
        self.jump_rate = float(law.dot(self.table.leaving))
        self.step = read_duration(step, self.units, "step") or 0.0
        chance = self.table.leaving * self.step
        if chance.max() > 1 + 1e-9:
            raise InputError(
                f"step: must be at most {1 / self.table.leaving.max():.6g}, "
                "the shortest mean sojourn time"
            )
        # A geometric number of steps is an exponential time with this mean, rounded up.
        with np.errstate(divide="ignore"):
            geometric = -1 / np.log1p(-np.minimum(chance, 1))
            self.mean_sojourn = geometric if self.step else 1 / self.table.leaving

    def duration(self, given: Number | None, default_jumps: float, most_jumps: float) -> float:
        """Return the time to simulate: the one given, or else that of ``default_jumps``."""
        if (duration := read_duration(given, self.units)) is None:
            return default_jumps / self.jump_rate if self.jump_rate else 1.0
        if duration * self.jump_rate > most_jumps:
            raise InputError(f"duration: would take more than the limit of {most_jumps:.0e} jumps")
        return duration

    def segments(self, duration: float) -> Iterator[tuple[NDArray[np.intp], Floats]]:
        """Yield arrays of states and of their sojourn times, in chunks that add up to the duration.

        The last sojourn is cut short. The chain has no memory, so the next call can resume from
        there.
        """
        left = float(max(round(duration / self.step), 1)) if self.step else duration
        while left > 0:
            size = int(min(_CHUNK, 1.1 * duration * self.jump_rate + 16))
            sojourns, states = self.rng.standard_exponential(size), np.empty(size, dtype=np.intp)
            used, self.state, left = _advance(
                self.table.keep,
                self.table.targets,
                self.mean_sojourn,
                self.step > 0,
                self.rng.random(size),
                self.state,
                left,
                states,
                sojourns,
            )
            yield states[:used], sojourns[:used] * self.step if self.step else sojourns[:used]


@compiled
def _advance(
    keep: Floats,
    targets: NDArray[np.uint16],
    mean_sojourn: Floats,
    whole_steps: bool,
    uniforms: Floats,
    state: int,
    left: float,
    states: NDArray[np.intp],
    sojourns: Floats,
) -> tuple[int, int, float]:
    """Run the chain until the time ``left`` or the random numbers are used up.

    ``sojourns`` holds standard exponential numbers, and is overwritten with the sojourn times, as
    ``states`` is with the states. Return how many were filled, the next state, and the time left.
    """
    for k in range(len(sojourns)):
        sojourn = sojourns[k] * mean_sojourn[state]
        if whole_steps:
            sojourn = np.floor(sojourn) + 1
        states[k], sojourns[k] = state, min(sojourn, left)
        if sojourn > left:
            return k + 1, state, 0.0
        left -= sojourn
        draw = uniforms[k] * keep.shape[1]
        slot = int(draw)
        state = int(targets[state, slot, int(draw - slot >= keep[state, slot])])
    return len(sojourns), state, left


def _estimate(run: _Run, duration: Number | None) -> Estimate:
    """Return the `Estimate` from a run, with an interval by the method of batch means.

    Batches that are far longer than the system's memory are nearly independent.
    """
    batch = run.duration(duration, 5e6, MAX_JUMPS) / BATCHES
    totals = np.zeros((BATCHES + 1, len(Tally._fields) - 1))
    status = run.start
    for row in totals:
        for states, sojourns in run.segments(batch):
            route = single_steps(run.net, states, sojourns)
            *sums, status = walk(run.store, route, status)
            row += sums
    # The first batch only warms up.
    times, outage_times, lost, curtailed, outages, _, charge_times, _, *backup = totals[1:].T
    time, shares = float(times.sum()), outage_times / times
    estimate = Estimate(
        log_lolp=None,
        log_interval=None,
        outages=0,
        warnings=("no outage was seen; simulate for longer, or use importance sampling",),
        duration=time,
        lost_load_rate=float(lost.sum()) / time,
        curtailment_rate=float(curtailed.sum()) / time,
        outage_frequency=float(outages.sum()) / time,
        mean_charge=float(charge_times.sum()) / time,
        **{name: float(x.sum()) / time for name, x in zip(BACKUP_NAMES, backup, strict=True)},
    )
    if not shares.any():
        return estimate

    warnings = []
    if np.count_nonzero(shares) < BATCHES / 2:
        warnings.append("outages fell in few batches, so the interval may be too narrow")
    mean_charges = charge_times / times
    centred = mean_charges - mean_charges.mean()
    if centred[1:].dot(centred[:-1]) > _CORRELATED * centred.dot(centred) > 0:
        warnings.append(
            "the charge is correlated between batches, so the interval may be too narrow"
        )
    lolp = float(shares.mean())
    middle, margin = math.log(lolp), relative_margin(lolp, shares.var(ddof=1), BATCHES)
    return replace(
        estimate,
        log_lolp=middle,
        log_interval=(middle - margin, min(middle + margin, 0.0)),
        outages=int(outages.sum()),
        warnings=tuple(warnings),
    )
