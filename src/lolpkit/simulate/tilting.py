"""Importance sampling by exponential tilting.

Look back from a moment in a deficit state. The battery is empty if, going backwards, the energy
drawn reaches the capacity before it turns negative. So simulate the time-reversed chain, tilted at
the decay rate so that this is likely, and weigh each path by its likelihood ratio. The ratio is
that of the chain really simulated, so the estimate is unbiased even if the solver's λ were wrong.
"""

import math

import numpy as np
from numpy.typing import NDArray

from lolpkit.model.battery import Storage, Store
from lolpkit.model.fluid import FluidModel, check_model
from lolpkit.model.gth import Floats
from lolpkit.model.metrics import metric
from lolpkit.numeric.asymptotics.decay import decay_rate
from lolpkit.numeric.asymptotics.tilted import tilt
from lolpkit.simulate.compiled import compiled
from lolpkit.simulate.estimate import Estimate, relative_margin
from lolpkit.simulate.jumps import jump_table
from lolpkit.simulate.step import Status, flows, step
from lolpkit.support.errors import AccuracyError, InputError
from lolpkit.support.quantities import read_capacity
from lolpkit.support.scalars import Number, probability, read_seed

MAX_JUMPS = 3 * 10**8
_ROUND = 2000

# Reversing time takes ratios of the states' probabilities, which must stay within floats.
_RAREST = 1e-150

# With a drift under this share of the mean flow, tilting does not help a path to cross.
_LEAST_DRIFT = 1e-9


def importance(
    model: FluidModel, capacity: Number, *, precision: Number = 0.01, seed: int = 0
) -> Estimate:
    """Estimate LOLP, however small it is, by importance sampling.

    Parameters
    ----------
    model : FluidModel
        A model whose drift is positive.
    capacity : number or str
        The battery's nameplate energy: in the model's units of power times time, or as "2kWh".
    precision : number or str, default 0.01
        Stop once the 95% interval is within this share of the estimate: 0.01 or "1%".
    seed : int, default 0
        The same seed gives the same result.

    Returns
    -------
    Estimate
        LOLP with its interval. A warning in it says if the precision was not reached.

    Raises
    ------
    InputError
        If the drift is not positive, the capacity is infinite, or there is no deficit to serve.
    AccuracyError
        If the drift is too near zero, or a state too rare, for paths to cross the battery.

    See Also
    --------
    continuous : Plain simulation, which gives every metric but must see outages.
    lolpkit.lolp : The exact value.

    Examples
    --------
    >>> import lolpkit as lk
    >>> estimate = lk.simulate.importance(lk.two_state(a=1, b=1, g=3, d=1), capacity=135)
    >>> f"{estimate.lolp:.1e}"
    '1.2e-30'
    """
    check_model(model)
    rate = decay_rate(model) / float(model.battery.usable)
    store = Storage(model.battery).store(read_capacity(capacity, model.units))
    goal, net = float(probability(precision, "precision")), model.rates.astype(float)
    jumps, parts, law, _, drift = model.rounded
    shedding, served, _ = metric("lolp", jumps, parts)
    if store.height == math.inf or not served.any():
        raise InputError("model: needs a finite capacity and a deficit that the battery can serve")
    if law.min() < _RAREST:
        raise AccuracyError("model: a state is too rare for its time reversal to be simulated")
    if drift < _LEAST_DRIFT * law.dot(abs(parts.stored)):
        raise AccuracyError("model: the drift is too near zero for importance sampling")
    backwards = jumps.T * law / law[:, None]
    tilted, h = tilt(backwards, rate * parts.stored)
    table = jump_table(tilted)
    extra_rate = table.leaving - backwards.sum(axis=1)
    starts = law * h * served

    rng, logs, budget = np.random.default_rng(read_seed(seed)), np.empty(0), MAX_JUMPS
    while budget > 0:
        firsts = rng.choice(len(law), max(_ROUND, len(logs) // 2), p=starts / starts.sum())
        found, budget = _paths(*table, net, extra_rate, h, store, firsts, budget, rng)
        logs = np.append(logs, found)
        if hits := np.count_nonzero(logs > -math.inf):
            weights = np.exp(logs - logs.max())
            margin = relative_margin(weights.mean(), weights.var(ddof=1), len(weights))
            if margin <= goal:
                break
    if not logs.size or not hits:
        raise AccuracyError(
            f"capacity: too few paths cross it in the {MAX_JUMPS:.0e} jumps allowed"
        )

    middle = logs.max() + math.log(weights.mean() * starts.sum())
    fixed = math.log(law[shedding].sum()) if shedding.any() else -math.inf
    low, mid, high = np.logaddexp(fixed, middle + np.array([-margin, 0, margin])).tolist()
    short = f"stopped at {MAX_JUMPS:.0e} jumps, short of the precision asked"
    return Estimate(mid, (low, min(high, 0.0)), int(hits), (short,) if margin > goal else ())


@compiled
def _paths(
    leaving: Floats,
    keep: Floats,
    targets: NDArray[np.uint16],
    net: Floats,
    extra_rate: Floats,
    h: Floats,
    store: Store,
    starts: NDArray[np.intp],
    budget: int,
    rng: np.random.Generator,
) -> tuple[Floats, int]:
    """Simulate a tilted path from each start. Return their log weights, and the jumps left to use.

    A path that does not end at empty has a log weight of −inf. If the ``budget`` of jumps runs out,
    no weights are returned.
    """
    logs = np.full(len(starts), -np.inf)
    for k, state in enumerate(starts):
        status, log_ratio = Status(store.height, False, False), 0.0
        while True:
            sojourn = rng.standard_exponential() / leaving[state]
            before, rate = status.charge, flows(store, net[state])[0]
            status = step(store, net[state], 0, status, sojourn).status
            # The battery is empty, or full again.
            has_ended = status.charge != before + rate * sojourn
            log_ratio += extra_rate[state] * (
                (status.charge - before) / rate if has_ended else sojourn
            )
            if has_ended:
                logs[k] = log_ratio - math.log(h[state]) if net[state] < 0 else -np.inf
                break
            draw = rng.random() * keep.shape[1]
            slot = int(draw)
            state = int(targets[state, slot, int(draw - slot >= keep[state, slot])])
            budget -= 1
            if budget <= 0:
                return logs[:0], 0
    return logs, budget
