"""The mean time to the first outage, from slabs that carry the time that a path spends inside.

From a full battery, a path is either transmitted down through the whole slab, which is an outage,
or is reflected to the top and tries again. From any other charge it first has to leave the slab.
"""

import math
import warnings
from typing import TypeAlias

import numpy as np

from lolpkit.model.fluid import FluidModel, check_model, rounded_rates, shedding
from lolpkit.model.gth import Factors, Floats, Mask, product
from lolpkit.model.start import read_start
from lolpkit.numeric.slabs.ladder import IllConditioned, Ladder
from lolpkit.numeric.slabs.scaled import LOWEST, power_of_two
from lolpkit.numeric.slabs.slab import FAINT, HARMLESS, Side, round_trips
from lolpkit.numeric.stationary.boundary import BoundarySolver
from lolpkit.support import scalars
from lolpkit.support.errors import AccuracyError, OverflowWarning
from lolpkit.support.scalars import Number

# Where every probability of transmission downward is under 2 to this power, the mean time is
# inversely proportional to them. They are raised to it, and the factor is kept apart.
_RARE = -400

# That holds if the time is then the same from every state, to within this share.
_ALIKE = 1e-12

# This holds two columns, a and b, and an exponent e, which stand for the times a + b·2**e.
_Times: TypeAlias = tuple[Floats, int]


def time_to_outage(model: FluidModel, capacity: Number, charge: Number | None = None) -> Floats:
    """Return the mean time until load is first lost, for each starting state.

    Parameters
    ----------
    model : FluidModel
        The plant, its demand, and the battery's losses and limits.
    capacity : number or str
        The battery's nameplate energy: in the model's units of power times time, or as "2kWh".
    charge : number or str, optional
        The usable energy at the start, such as "1kWh", or a share of the usable capacity: "80%".
        By default the battery is full.

    Returns
    -------
    numpy.ndarray
        A time for each state, as accurate as `lolp`. It is 0 where load is lost at once, and
        infinite if it never is.

    Raises
    ------
    InputError
        If the capacity is negative or infinite, or the battery cannot hold the charge.
    AccuracyError
        If floats cannot give the answer and the model is too large for ball arithmetic.

    Warns
    -----
    OverflowWarning
        If a time is over 1e308. `log_time_to_outage` has no such limit.

    See Also
    --------
    log_time_to_outage : Its logarithm, for times over 1e308.
    precise.time_to_outage : The times with proven digits.
    outage_risk : The probability that the first outage comes within a horizon.

    Examples
    --------
    >>> import lolpkit as lk
    >>> lk.time_to_outage(lk.two_state(a=1, b=1, g=2, d=1), capacity=4).round(9)
    array([24., 25.])
    """
    logs = log_time_to_outage(model, capacity, charge)
    with np.errstate(over="ignore"):
        times = np.exp(logs)
    if times.max() == math.inf and logs.max() < math.inf:
        message = (
            f"time_to_outage is about {scalars.from_log(logs.max(), 3)}, too large for a float; "
            "use log_time_to_outage"
        )
        warnings.warn(message, OverflowWarning, stacklevel=2)
    return times


def log_time_to_outage(model: FluidModel, capacity: Number, charge: Number | None = None) -> Floats:
    """Return the natural logarithm of `time_to_outage`, accurate however long that is.

    Parameters
    ----------
    model : FluidModel
        The plant, its demand, and the battery's losses and limits.
    capacity : number or str
        The battery's nameplate energy: in the model's units of power times time, or as "2kWh".
    charge : number or str, optional
        The usable energy at the start, such as "1kWh", or a share of the usable capacity: "80%".
        By default the battery is full.

    Returns
    -------
    numpy.ndarray
        A logarithm for each state.

    Raises
    ------
    InputError
        If the capacity is negative or infinite, or the battery cannot hold the charge.
    AccuracyError
        If floats cannot give the answer and the model is too large for ball arithmetic.

    See Also
    --------
    time_to_outage : The times themselves.

    Examples
    --------
    >>> import lolpkit as lk
    >>> lk.log_time_to_outage(lk.two_state(a=1, b=1, g=3, d=1), capacity=1e6).round(3)
    array([500002.079, 500002.079])
    """
    check_model(model)
    height, level = read_start(model.battery, model.units, capacity, charge)
    scalars.bounded(height, "capacity")
    if not (rounded_rates(model)[1] < 0).any():
        return np.full(model.n_states, math.inf)
    try:
        with np.errstate(over="raise", invalid="raise"):
            columns, exponent = _times(model, float(level), float(height - level))
    except (IllConditioned, AccuracyError, np.linalg.LinAlgError, FloatingPointError):
        from lolpkit.numeric.slabs.ball_fallback import proven_log_times  # This loads FLINT.

        return proven_log_times(model, capacity, charge)
    with np.errstate(divide="ignore"):
        logs = np.log(columns[: model.n_states])
    return np.logaddexp(logs[:, 0], logs[:, 1] + exponent * math.log(2))


def _times(model: FluidModel, charge: float, room: float) -> _Times:
    """Return the mean times to an outage by state, as columns a, b and an exponent e: a + b·2**e.

    The battery starts with this ``charge``, and has this much ``room`` above it.
    """
    ladder, jumps, is_timed = _prepared(model)
    lower = next(ladder.rungs(charge, timed=True))
    upper = next(ladder.rungs(room, timed=True)) if room else None
    whole = lower if upper is None else ladder.stack(lower, upper)
    if isinstance(ladder, BoundarySolver):
        # This call raises an exception if a way down has underflowed.
        ladder.transmitted_flux(ladder.deficit, whole.down)
    at_full, exponent = _from_full(ladder, whole.down)

    # The first column is the time until the path reaches an end, the second what is left then.
    rising = np.column_stack([np.zeros_like(at_full), at_full])
    falling = np.column_stack([_sojourn_times(lower.down), np.zeros(len(ladder.deficit))])
    if upper is not None:
        leaving = np.column_stack(
            [_sojourn_times(upper.up), upper.up.scales * upper.up.transmission.dot(at_full)]
        )
        rising = round_trips(upper.up, lower.down).right(leaving + upper.up.reflection.dot(falling))
    falling += lower.down.reflection.dot(rising)

    columns = np.zeros((len(jumps), 2))
    columns[ladder.surplus], columns[ladder.deficit] = rising, falling
    if ladder.zero_rate.size:
        onward = jumps[ladder.zero_rate].dot(columns)
        onward[:, 0] += 1
        columns[ladder.zero_rate] = ladder.waiting.right(onward)
    is_timed[ladder.deficit] &= charge > 0
    columns[~is_timed] = 0
    if not (columns[is_timed].max(axis=1) > FAINT).all() or not np.isfinite(columns).all():
        raise IllConditioned
    if exponent and columns[is_timed, 1].min() < FAINT * at_full.max():
        raise IllConditioned  # The probability of reaching the top may have underflowed.
    return columns, exponent


def _prepared(model: FluidModel) -> tuple[Ladder, Floats, Mask]:
    """Return the ladder, its jump rates, and a mask of the states in which the clock runs.

    A path that enters a state above the discharge limit stays in it, and falls to empty in no time.
    """
    jumps, rates = rounded_rates(model)
    is_timed = ~shedding(model)
    if is_timed.all() and rates.max() > 0:
        return BoundarySolver(model), jumps, is_timed
    jumps = jumps * is_timed[:, None]
    if rates.max() <= 0:  # Slabs need a surplus state, so add one that is never entered.
        into_deficit = np.append(rates == rates.min(), 0) * (jumps.max() or 1.0)
        jumps = np.vstack([np.pad(jumps, ((0, 0), (0, 1))), into_deficit])
        rates, is_timed = np.append(rates, -rates.min()), np.append(is_timed, False)
    ladder = Ladder(jumps, rates)
    ladder.pace = ladder.pace * is_timed[ladder.nonzero_rate]
    return ladder, jumps, is_timed


def _from_full(ladder: Ladder, down: Side) -> tuple[Floats, int]:
    """Return the mean times to an outage from full, by surplus state, as values and an exponent.

    The times are values·2**exponent. ``down`` is the side by which paths enter the whole battery's
    top.
    """
    rising = len(ladder.surplus)
    to_deficit = ladder.per_level[:rising, rising:]
    resting = Factors(ladder.per_level[:rising, :rising], to_deficit.sum(axis=1))
    rest, leaving = resting.right(ladder.pace[:rising]), resting.right(to_deficit)

    exponent = max(_RARE - down.exponent, 0)
    passing = np.ldexp(down.transmission.sum(axis=1), np.maximum(down.shifts, LOWEST))
    tries = Factors(product(down.reflection, leaving), np.ldexp(passing, down.exponent + exponent))
    times = tries.right(_sojourn_times(down) + down.reflection.dot(rest))
    if not times.max() * FAINT < 1:
        raise IllConditioned
    if down.underflow_bound:  # Each try can repeat an error in the probability of transmission.
        error = down.underflow_bound * power_of_two(down.exponent + exponent)
        if not error * tries.right(np.ones(len(times))).max() < HARMLESS:
            raise IllConditioned
    if exponent and np.ptp(times) > _ALIKE * times.max():
        raise IllConditioned
    return rest + leaving.dot(times), exponent


def _sojourn_times(side: Side) -> Floats:
    """Return the mean time spent inside a timed slab, for each state that enters on this side."""
    assert side.time is not None
    return np.maximum(side.time, 0)
