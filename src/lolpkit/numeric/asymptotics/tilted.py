"""The tilted chain, which the weather follows on the way to a rare outage.

Let λ be the decay rate, and h the positive vector with Qh = λRh. Then h(state)·exp(−λ·charge) is a
martingale, and weighing paths by it gives the chain with the jump rates Q_ij·h_j/h_i. That is
*exponential tilting*. Importance sampling applies it to the chain reversed in time.
"""

import math
from dataclasses import dataclass

import numpy as np

from lolpkit.model.fluid import FluidModel, check_model
from lolpkit.model.gth import Factors, Floats
from lolpkit.numeric.asymptotics.decay import decay_rate
from lolpkit.numeric.slabs.scaled import LARGEST
from lolpkit.support.errors import AccuracyError, InputError
from lolpkit.support.quantities import read_capacity
from lolpkit.support.scalars import Number

# Inverse iteration shifts the singular matrix by this share, and so gains about 7 digits in a step.
# The steps allowed are enough for entries that span the whole range of floats.
_SHIFT, _MOST_STEPS, _SETTLED = 1e-7, 64, 1e-14

# The tilted chain's drift is a difference, which must be at least this share of its terms.
_LEAST_DRIFT = 1e-7

# Each row of Qh = λRh must hold to this share of its terms.
_RESIDUAL = 1e-11


@dataclass(frozen=True, eq=False)
class LikeliestOutage:
    """The likeliest way in which a large battery goes from full to empty.

    Attributes
    ----------
    model : FluidModel
        The tilted chain, forward in time, with the plant's own net rates and battery. Its drift is
        negative.
    shares : numpy.ndarray
        The share of the way's time that is spent in each state.
    duration : float
        The usable capacity over the size of that drift, in the model's unit of time. The true mean
        differs from it by a time that stays bounded as the capacity grows.

    Examples
    --------
    >>> import lolpkit as lk
    >>> lk.likeliest_outage(lk.two_state(a=1, b=1, g=3, d=1), 40).model.generator.round(9)
    array([[-0.5,  0.5],
           [ 2. , -2. ]])
    """

    model: FluidModel
    shares: Floats
    duration: float


def likeliest_outage(model: FluidModel, capacity: Number) -> LikeliestOutage:
    """Return how a rare outage comes about: the chain's behaviour between full and empty.

    This is the limit for large batteries, so it is a good description if LOLP is small. Outages
    that a discharge limit causes at any charge are not described.

    Parameters
    ----------
    model : FluidModel
        A model whose drift is positive.
    capacity : number or str
        The battery's nameplate energy: in the model's units of power times time, or as "2kWh".

    Returns
    -------
    LikeliestOutage
        The tilted chain, its share of time in each state, and how long the way takes.

    Raises
    ------
    InputError
        If the drift is not positive, no state has a deficit, or there is a backup, bands or
        self-discharge.
    AccuracyError
        If the drift is too near zero, or the tilt too steep, for floats.

    See Also
    --------
    sensitivity : Which parameters LOLP depends on most.
    simulate.importance : Estimates LOLP by simulating such paths.

    Examples
    --------
    >>> import lolpkit as lk
    >>> way = lk.likeliest_outage(lk.two_state(a=1, b=1, g=3, d=1), capacity=40)
    >>> way.shares.round(9), round(way.duration, 9)
    (array([0.8, 0.2]), 100.0)
    """
    check_model(model)
    usable = float(model.battery.usable)
    height, rate = read_capacity(capacity, model.units) * usable, decay_rate(model) / usable
    if rate == math.inf:
        raise InputError("model: has no deficit state, so the battery never empties")
    jumps, stored = model.rounded.jumps, model.rounded.flows.stored
    tilted, _ = tilt(jumps, rate * stored)
    leaving, before = tilted.sum(axis=1), jumps.sum(axis=1)
    if (abs(leaving - before - rate * stored) > _RESIDUAL * (leaving + before)).any():
        raise AccuracyError("model: is too ill-conditioned for its tilted chain")
    chain = FluidModel(
        tilted - np.diag(leaving),
        model.given_rates(),
        names=model.names,
        units=model.units,
        battery=model.battery,
    )
    shares, drift = chain.rounded.stationary, chain.rounded.drift
    if not -drift > _LEAST_DRIFT * shares.dot(abs(stored)):
        raise AccuracyError("model: the drift is too near zero for its tilted chain")
    return LikeliestOutage(chain, shares, height / -drift)


def tilt(jumps: Floats, slack: Floats) -> tuple[Floats, Floats]:
    """Return the tilted jump rates and the vector h, by inverse iteration. ``slack`` holds λr."""
    try:
        factors = Factors(jumps, slack + _SHIFT * abs(slack))
    except np.linalg.LinAlgError:
        raise AccuracyError("model: is too ill-conditioned for its tilted chain") from None
    h = np.ones(len(slack))
    for _ in range(_MOST_STEPS):
        previous, h = h, factors.right(abs(slack) * h)
        h /= h.max()
        if (abs(h - previous) <= _SETTLED * h).all():
            break
    if not h.min() > 1 / LARGEST:
        raise AccuracyError("model: its tilted chain spans too wide a range for floats")
    return jumps * h / h[:, None], h
