"""The risk: the probability of an outage within a horizon, by inverting its Laplace transform.

Everything that makes the risk jump is taken out before the inversion, and added back exactly: load
that is *shed* above the discharge limit, the time before the battery could be empty, and paths that
drain it at one steady rate. docs/methods/outages.md explains the method.
"""

import math
from fractions import Fraction

import numpy as np

from lolpkit.model.arrays import Rationals
from lolpkit.model.fluid import FluidModel, check_model, rounded_rates, shedding, sparse_exact
from lolpkit.model.gth import Floats, Mask
from lolpkit.model.start import read_start
from lolpkit.numeric.slabs.scaled import LARGEST
from lolpkit.numeric.stationary.sojourns import SojournTime
from lolpkit.numeric.transient.inversion import Problem, invert
from lolpkit.numeric.transient.transform import Batch, KilledChain
from lolpkit.support import scalars
from lolpkit.support.errors import AccuracyError
from lolpkit.support.scalars import Number
from lolpkit.support.units import read_span

TOLERANCE = 1e-5

# The transform is found for so many matrix entries at a time, which bounds the memory.
_BATCH = 200_000

# A series may have as many terms as this over the states squared, within these limits.
_EFFORT, _FEWEST_TERMS, _MOST_TERMS = 3e7, 200, 200_000


def outage_risk(
    model: FluidModel, capacity: Number, horizon: Number, charge: Number | None = None
) -> Floats:
    """Return the probability that load is lost within a horizon, for each starting state.

    Parameters
    ----------
    model : FluidModel
        The plant, its demand, and the battery's losses and limits.
    capacity : number or str
        The battery's nameplate energy: in the model's units of power times time, or as "2kWh".
    horizon : number or str
        A length of time in the model's unit or, if the model has units, text such as "7d".
        An outage that begins exactly at the horizon counts.
    charge : number or str, optional
        The usable energy at the start, such as "1kWh", or a share of the usable capacity: "80%".
        By default the battery is full.

    Returns
    -------
    numpy.ndarray
        A chance for each state, right to 1e-5 relatively. It is exactly 0 if the battery cannot
        be empty so soon.

    Raises
    ------
    InputError
        If the capacity or the horizon is negative or infinite, or the charge does not fit.
    AccuracyError
        If that accuracy is not reached, or a chance is below 1e-308.

    See Also
    --------
    risk : The same question for measured data or a model, as one number with an explanation.
    size_for_risk : The capacity that limits this probability.
    time_to_outage : The mean time to the first outage.
    lolp : The long-run share of time in outage.

    Examples
    --------
    >>> import lolpkit as lk
    >>> plant = lk.two_state(a=1, b=1, g=3, d=1)
    >>> lk.outage_risk(plant, capacity=10, horizon=100, charge="80%").round(4)
    array([0.0799, 0.0736])
    """
    check_model(model)
    height, level = read_start(model.battery, model.units, capacity, charge)
    span = read_span(horizon, model.units, "horizon")
    return risks(model, height, level, span, np.eye(model.n_states))


def risks(
    model: FluidModel,
    height: Fraction,
    charge: Fraction,
    horizon: Fraction,
    starts: Floats,
    tolerance: float = TOLERANCE,
) -> Floats:
    """Return the risk of an outage for each row of ``starts``, a distribution of the first state.

    ``height`` is the usable capacity, and ``tolerance`` is the relative error allowed.
    """
    scalars.bounded(height, "capacity")
    jumps, rates = rounded_rates(model)
    kept = ~shedding(model)
    shed = np.where(kept, 0.0, 1.0)
    if shed.any():
        _, shed[kept] = SojournTime(jumps, kept).chances(float(horizon))
    known = starts.dot(shed)

    exact = sparse_exact(model)[1].stored[kept]
    fastest = -min(exact, default=0)
    if fastest <= 0 or horizon < charge / fastest:
        return np.minimum(known, 1)

    # From here on, time counts from the first moment at which the battery could be empty. A
    # path's clock then runs at 1 + rate/fastest, since it has to fall by the charge in all.
    chain = KilledChain(
        jumps[np.ix_(kept, kept)],
        rates[kept],
        lost=jumps[kept].dot(~kept),
        clock=(1 + exact / fastest).astype(float),
    )
    starts, left = starts[:, kept], horizon - charge / fastest
    atoms, delays = _steady_drains(jumps, kept, exact, charge)
    if left == 0:
        return np.minimum(known + starts.dot(atoms * (delays == 0)), 1)

    # The top is out of reach if it is further than the greatest surplus can charge in the time.
    top = float(min(height, charge + max(*exact, 0) * horizon))
    unit, level, steps = float(left), float(charge), (delays / left)
    steps = np.minimum(steps, 1e200).astype(float)

    def batches(s: Batch) -> list[Batch]:
        parts = np.array_split(s / unit, math.ceil(len(s) * len(rates) ** 2 / _BATCH))
        return [part[:, None, None] for part in parts if part.size]

    def log_bound(s: Floats) -> Floats:
        found = (chain.reaching_empty(part, top, level, np.ones((1, 1))) for part in batches(s))
        return np.vstack([np.log(abs(x.values[..., 0] @ starts.T)) + x.log[..., 0] for x in found])

    def log_transform(s: Batch) -> Batch:
        rows = []
        for part in batches(s):
            # After the battery is empty, a path counts here for as long as it sheds no load.
            payoff = np.ones((1, 1))
            if chain.lost.any():
                payoff = part * chain.inverse(part, np.ones(len(exact), bool)).sum(2, keepdims=True)
            values, log = chain.reaching_empty(part, top, level, payoff)
            point, log = part[..., 0] * unit, log[..., 0]
            smooth = values[..., 0] - np.exp(np.log(atoms) - point * steps - log)
            rows.append(np.log(smooth @ starts.T / point) + log)
        return np.vstack(rows)

    most = int(np.clip(_EFFORT / len(rates) ** 2, _FEWEST_TERMS, _MOST_TERMS))
    known += starts.dot(atoms * (delays <= left))
    try:
        with np.errstate(divide="ignore", over="raise", invalid="raise"):
            return np.minimum(invert(Problem(known, log_bound, log_transform, most), tolerance), 1)
    except (FloatingPointError, OverflowError, ZeroDivisionError, np.linalg.LinAlgError):
        raise AccuracyError("the horizon and the model's rates span too wide a range") from None


def _steady_drains(
    jumps: Floats, kept: Mask, rates: Rationals, charge: Fraction
) -> tuple[Floats, Rationals]:
    """Return two arrays over the ``kept`` states, for paths that drain the battery at one rate.

    The first is the probability that the state's deficit stays the same until the battery is empty.
    The second is how much later it is then empty than under the greatest deficit.
    """
    chances, delays = np.zeros(len(rates)), np.full(len(rates), Fraction(0))
    for rate in set(rates[rates < 0]):
        inside = kept.copy()
        inside[kept] = alike = rates == rate
        chances[alike], _ = SojournTime(jumps, inside).chances(float(min(charge / -rate, LARGEST)))
        delays[alike] = charge / -rate + charge / min(rates)
    return chances, delays
