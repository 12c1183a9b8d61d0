"""Models from their parts. Exact arguments give an exact model."""

from fractions import Fraction
from typing import Any

import numpy as np

from lolpkit.errors import InputError
from lolpkit.model.arrays import MAX_STATES, Matrix, Vector, check_states, read_array
from lolpkit.model.fluid import FluidModel, check_model
from lolpkit.model.generator import ROW_TOLERANCE, with_diagonal
from lolpkit.scalars import Number, bounded, count, is_exact, positive
from lolpkit.units import Units


def two_state(a: Number, b: Number, g: Number, d: Number) -> FluidModel:
    """One source that is either on or off, serving a constant demand.

    Parameters
    ----------
    a : number
        The rate at which the source turns on, per unit of time.
    b : number
        The rate at which it turns off, per unit of time.
    g : number
        The power that it makes while on.
    d : number
        The demand, in the same unit of power.

    Returns
    -------
    FluidModel
        State 0 is off and state 1 is on.

    Raises
    ------
    InputError
        If an argument is not positive.

    Examples
    --------
    >>> import lolpkit as lk
    >>> lk.two_state(a=1, b=2, g=3, d=1)
    FluidModel([[-1, 1], [2, -2]], [-1, 2])
    """
    return on_off_sources(1, a, b, g, d)


def on_off_sources(n: int, a: Number, b: Number, g: Number, d: Number) -> FluidModel:
    """Independent, identical on/off sources that serve one constant demand.

    Parameters
    ----------
    n : int
        How many sources there are.
    a : number
        The rate at which each turns on, per unit of time.
    b : number
        The rate at which each turns off, per unit of time.
    g : number
        The power that each makes while on.
    d : number
        The total demand, in the same unit of power.

    Returns
    -------
    FluidModel
        State k has k sources on.

    Raises
    ------
    InputError
        If an argument is not positive, or there would be over 5,000 states.

    Examples
    --------
    >>> import lolpkit as lk
    >>> lk.on_off_sources(2, a=1, b=1, g=3, d=2)
    FluidModel([[-2, 2, 0], [1, -2, 1], [0, 2, -2]], [-2, 1, 4])
    """
    n = count(n, "n", 1, MAX_STATES - 1)
    values = [positive(value, name) for value, name in zip((a, b, g, d), "abgd", strict=True)]
    number: Any = Fraction if all(map(is_exact, (a, b, g, d))) else float
    on, off, power, demand = values
    jumps = np.zeros((n + 1, n + 1), dtype=object if number is Fraction else float)
    for k in range(n):
        jumps[k, k + 1], jumps[k + 1, k] = (n - k) * on, (k + 1) * off
    return FluidModel(with_diagonal(jumps), [number(k * power - demand) for k in range(n + 1)])


def from_transition_matrix(transitions: Matrix, step: Number, rates: Vector) -> FluidModel:
    """A model from a chain that moves once in each step of time.

    Parameters
    ----------
    transitions : square matrix
        T, whose entry (i, j) is the probability of a move from state i to state j.
    step : number
        The length of a step, which sets the model's unit of time.
    rates : list or array
        Generation less demand in each state, in any one unit of power.

    Returns
    -------
    FluidModel
        Its generator is (T − I)/step.

    Raises
    ------
    InputError
        If a probability is negative, a row does not sum to 1, or some state cannot be reached.

    Examples
    --------
    >>> import lolpkit as lk
    >>> lk.from_transition_matrix([["0.9", "0.1"], ["0.2", "0.8"]], step="0.1", rates=[-1, 2])
    FluidModel([[-1, 1], [2, -2]], [-1, 2])
    """
    given = read_array(transitions, "transitions", ndim=2)
    tau = positive(step, "step")
    if given.floats.min() < 0:
        raise InputError("transitions: a probability cannot be negative")
    sums = given.floats.sum(axis=1)
    if (wrong := abs(sums - 1) > ROW_TOLERANCE).any():
        row = int(wrong.argmax())
        transposed = np.allclose(given.floats.sum(axis=0), 1)
        hint = "; its columns sum to 1, so it looks transposed" if transposed else ""
        raise InputError(f"transitions: row {row} sums to {sums[row]:.10g}, not 1{hint}")
    exact = given.exact and is_exact(step)
    jumps = given.rationals() / tau if exact else given.floats / float(tau)
    return FluidModel(with_diagonal(jumps), rates)


def combine(generation: FluidModel, demand: FluidModel) -> FluidModel:
    """One model from independent chains for generation and for demand.

    Parameters
    ----------
    generation : FluidModel
        Its rates are the power made in each state. Its battery and its backup are kept.
    demand : FluidModel
        Its rates are the power wanted in each state, in the same units.

    Returns
    -------
    FluidModel
        Generation state i with demand state j becomes state i·(demand states) + j.

    Raises
    ------
    InputError
        If the units differ, or there would be over 5,000 states.

    Examples
    --------
    >>> import lolpkit as lk
    >>> wind = lk.FluidModel([[-1, 1], [1, -1]], [0, 9])
    >>> town = lk.FluidModel([[-2, 2], [2, -2]], [1, 3])
    >>> lk.combine(wind, town).rates.astype(int)
    array([-1, -3,  8,  6])
    """
    check_model(generation, takes_extras=not getattr(generation, "bands", ()))
    check_model(demand)
    n, m = generation.n_states, demand.n_states
    check_states(n * m, "generation and demand combined")
    if len({generation.units, demand.units} - {Units()}) > 1:
        raise InputError(f"demand: its {demand.units} differ from generation's {generation.units}")
    jumps = np.zeros((n, m, n, m), dtype=object if generation.exact and demand.exact else float)
    for j in range(m):
        jumps[:, j, :, j] = generation.generator
    for i in range(n):
        jumps[i, :, i, :] = demand.generator
    made, wanted = (
        [bounded(rate, "rates") for rate in part.rates] for part in (generation, demand)
    )
    names = None
    if generation.names and demand.names:
        names = [f"{first}, {second}" for first in generation.names for second in demand.names]
    return FluidModel(
        with_diagonal(jumps.reshape(n * m, n * m)),
        np.array([power - load for power in made for load in wanted], dtype=jumps.dtype),
        names=names,
        units=demand.units if generation.units == Units() else generation.units,
        battery=generation.battery,
        backup=generation.backup,
    )


def reversed_system(model: FluidModel) -> FluidModel:
    """The same chain with every rate negated. Its battery is full when the model's is empty.

    Parameters
    ----------
    model : FluidModel
        A model with an ideal battery.

    Returns
    -------
    FluidModel
        The paper's reversed system.

    Raises
    ------
    InputError
        If the battery has losses or limits.

    Examples
    --------
    >>> import lolpkit as lk
    >>> lk.reversed_system(lk.two_state(a=1, b=2, g=3, d=1))
    FluidModel([[-1, 1], [2, -2]], [1, -2])
    """
    check_model(model)
    if model.battery.settings():
        raise InputError("model: the reversed system is defined for an ideal battery only")
    return model.with_rates(-model.given_rates())
