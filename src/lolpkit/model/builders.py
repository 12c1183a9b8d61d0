"""Models from their parts. Exact arguments give an exact model."""

from fractions import Fraction
from typing import Any

import numpy as np

from lolpkit.errors import InputError
from lolpkit.model.arrays import MAX_STATES, check_states, read_array
from lolpkit.model.fluid import FluidModel, check_model
from lolpkit.model.generator import ROW_TOLERANCE, with_diagonal
from lolpkit.scalars import Number, bounded, count, is_exact, positive
from lolpkit.units import Units


def two_state(a: Number, b: Number, g: Number, d: Number) -> FluidModel:
    """A source that turns on at rate a and off at rate b, makes g while on, and serves demand d.

    >>> two_state(a=1, b=2, g=3, d=1)
    FluidModel([[-1, 1], [2, -2]], [-1, 2])
    """
    return on_off_sources(1, a, b, g, d)


def on_off_sources(n: int, a: Number, b: Number, g: Number, d: Number) -> FluidModel:
    """n independent copies of the `two_state` source serving one total demand d.

    State k has k sources on.
    """
    n = count(n, "n", 1, MAX_STATES - 1)
    values = [positive(value, name) for value, name in zip((a, b, g, d), "abgd", strict=True)]
    number: Any = Fraction if all(map(is_exact, (a, b, g, d))) else float
    on, off, power, demand = values
    jumps = np.zeros((n + 1, n + 1), dtype=object if number is Fraction else float)
    for k in range(n):
        jumps[k, k + 1], jumps[k + 1, k] = (n - k) * on, (k + 1) * off
    return FluidModel(with_diagonal(jumps), [number(k * power - demand) for k in range(n + 1)])


def from_transition_matrix(transitions: Any, step: Number, rates: Any) -> FluidModel:
    """The model with Q = (T − I)/step, for a chain that moves by T once a step."""
    given = read_array(transitions, "transitions", ndim=2)
    tau = positive(step, "step")
    if given.floats.min() < 0:
        raise InputError("transitions: a probability cannot be negative")
    sums = given.floats.sum(axis=1)
    if (wrong := abs(sums - 1) > ROW_TOLERANCE).any():
        row = int(wrong.argmax())
        transposed = np.allclose(given.floats.sum(axis=0), 1)
        hint = "; its columns sum to 1, so it looks transposed" * transposed
        raise InputError(f"transitions: row {row} sums to {sums[row]:.10g}, not 1{hint}")
    exact = given.exact and is_exact(step)
    jumps = given.rationals() / tau if exact else given.floats / float(tau)
    return FluidModel(with_diagonal(jumps), rates)


def combine(generation: FluidModel, demand: FluidModel) -> FluidModel:
    """Independent chains, whose rates are the power made and the power wanted, as one model.

    Generation state i with demand state j becomes state i·(demand states) + j.
    """
    check_model(generation)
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
    )


def reversed_system(model: FluidModel) -> FluidModel:
    """The same chain with every rate negated, whose battery is full when the model's is empty."""
    check_model(model)
    if model.battery.settings():
        raise InputError("model: the reversed system is defined for an ideal battery only")
    return model.with_rates(-model.given_rates())
