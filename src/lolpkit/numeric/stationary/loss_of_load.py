"""LOLP alone, at one capacity or at many, by whichever method is the quickest."""

import math
from typing import Any, overload

from lolpkit.model.arrays import Array, Series, as_objects, shaped_like
from lolpkit.model.fluid import FluidModel, check_model, extras_of
from lolpkit.model.gth import Floats
from lolpkit.numeric.slabs.scaled import Scaled
from lolpkit.numeric.stationary.boundary import BoundarySolver, LinearFunctional
from lolpkit.numeric.stationary.curve import by_interpolation, by_steps, is_even
from lolpkit.numeric.stationary.layered.metrics import Layered, LayeredMetrics
from lolpkit.support.quantities import read_capacity
from lolpkit.support.scalars import Number

# An interpolated curve costs about as much as this many steps, or this many single solves.
_MOST_STEPS = 30
_LEAST_FOR_CURVE = 6


@overload
def lolp(model: FluidModel, capacity: Series) -> Series: ...
@overload
def lolp(model: FluidModel, capacity: Array) -> Floats: ...  # type: ignore[overload-overlap]
@overload
def lolp(model: FluidModel, capacity: Number) -> float: ...
def lolp(model: FluidModel, capacity: Number | Array | Series) -> float | Floats | Series:
    """Return the loss-of-load probability: the long-run share of time in which some load is lost.

    Parameters
    ----------
    model : FluidModel
        The plant, its demand, and the battery's losses and limits.
    capacity : number, str or array
        The battery's nameplate energy: in the model's units of power times time, or as "2kWh".
        It may be 0 or infinite. An array is much faster than a loop.

    Returns
    -------
    float, numpy.ndarray or pandas.Series
        A probability for each capacity, in the form in which they were given.

    Raises
    ------
    InputError
        If a capacity is negative or not a number.
    AccuracyError
        If floats cannot give the answer and the model is too large for ball arithmetic.

    Warns
    -----
    UnderflowWarning
        If a probability is below 1e-308. `log_lolp` has no such limit.

    See Also
    --------
    log_lolp : Its logarithm, for values below 1e-308.
    precise.lolp : LOLP with proven digits.
    solve : All the long-run metrics at one capacity.
    outage_risk : The probability of any outage within a horizon, from a known charge.

    Examples
    --------
    >>> import lolpkit as lk
    >>> lk.lolp(lk.two_state(a=1, b=1, g=2, d=1), [0, 4, 9]).round(9)
    array([0.5 , 0.1 , 0.05])
    """
    values = _lolps_at(model, capacity)
    if possible := [value for value in values if value.mantissa]:
        min(possible, key=lambda value: value.log).checked("lolp", "log_lolp")
    return shaped_like(capacity, [float(value) for value in values])


@overload
def log_lolp(model: FluidModel, capacity: Series) -> Series: ...
@overload
def log_lolp(model: FluidModel, capacity: Array) -> Floats: ...  # type: ignore[overload-overlap]
@overload
def log_lolp(model: FluidModel, capacity: Number) -> float: ...
def log_lolp(model: FluidModel, capacity: Number | Array | Series) -> float | Floats | Series:
    """Return the natural logarithm of `lolp`, accurate however small that is.

    Parameters
    ----------
    model : FluidModel
        The plant, its demand, and the battery's losses and limits.
    capacity : number, str or array
        The battery's nameplate energy: in the model's units of power times time, or as "2kWh".

    Returns
    -------
    float, numpy.ndarray or pandas.Series
        A logarithm for each capacity; minus infinity where load is never lost.

    Raises
    ------
    InputError
        If a capacity is negative or not a number.
    AccuracyError
        If floats cannot give the answer and the model is too large for ball arithmetic.

    See Also
    --------
    lolp : The probability itself.
    precise.lolp : LOLP with proven digits, however small it is.

    Examples
    --------
    >>> import lolpkit as lk
    >>> round(lk.log_lolp(lk.two_state(a=1, b=1, g=3, d=1), 1e6), 3)
    -500001.386
    """
    return shaped_like(capacity, [value.log for value in _lolps_at(model, capacity)])


def lolp_floor(model: FluidModel) -> float:
    """Return the LOLP that ever larger batteries approach.

    Parameters
    ----------
    model : FluidModel
        The plant, its demand, and the battery's losses and limits.

    Returns
    -------
    float
        It is 0 unless the drift is negative, a deficit is above the discharge limit, or the
        battery has self-discharge.

    Raises
    ------
    AccuracyError
        If floats cannot give the answer and the model is too large for ball arithmetic.

    See Also
    --------
    lolp_lower_bound : The paper's bound, which needs no solve and may lie below the floor.
    precise.lolp_floor : The floor with proven digits.

    Examples
    --------
    >>> import lolpkit as lk
    >>> round(lk.lolp_floor(lk.two_state(a=1, b=1, g=3, d=2)), 12)
    0.25
    """
    return _lolps_at(model, math.inf)[0].checked("lolp_floor", "log_lolp at infinite capacity")


def _lolps_at(model: FluidModel, capacity: Any) -> list[Scaled]:
    """Return LOLP at each of the capacities, as a flat list of numbers that cannot underflow."""
    check_model(model, takes_extras=True)
    capacities, usable = as_objects(capacity, "capacity").flat, float(model.battery.usable_fraction)
    heights = [read_capacity(each, model.units) * usable for each in capacities]
    if extras_of(model):
        layered = Layered(model)
        found = {height: LayeredMetrics(layered, height)("lolp") for height in set(heights)}
    else:
        solver = BoundarySolver(model)
        found = _route(solver, solver.functional("lolp"), set(heights))
    return [found[height].at_most_one() for height in heights]


def _route(
    solver: BoundarySolver, functional: LinearFunctional, heights: set[float]
) -> dict[float, Scaled]:
    """Return the metric by height, from equal steps, interpolation or single solves, as is best."""
    inner = sorted(heights - {0, math.inf})
    found: dict[float, Scaled] = {}
    if len(inner) > 2 and functional.weights.any() and not solver.is_static:
        if len(inner) <= _MOST_STEPS and is_even(inner):
            found = by_steps(solver, functional, inner)
        elif len(inner) >= _LEAST_FOR_CURVE:
            found = by_interpolation(solver, functional, inner)
    for height in heights - found.keys():
        found[height] = functional.of(solver.mass_at_empty(height, solver.slabs_if_needed(height)))
    return found
