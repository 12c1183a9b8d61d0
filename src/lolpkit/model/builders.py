"""Build models from parts: on/off sources, or separate chains for generation and demand.

The arithmetic is exact, so a proof about the model is a proof about the arguments as given.
"""

from fractions import Fraction

import numpy as np

from lolpkit.model.arrays import MAX_STATES, Numbers, are_exact, check_states, computed
from lolpkit.model.fluid import FluidModel, check_model
from lolpkit.support.errors import InputError
from lolpkit.support.irrational import TrueValue, true_value
from lolpkit.support.scalars import Number, count, positive
from lolpkit.support.units import Units


def two_state(a: Number, b: Number, g: Number, d: Number) -> FluidModel:
    """Return the model of one source that is either on or off, and serves a constant demand.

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

    See Also
    --------
    on_off_sources : Several such sources.
    lolpkit.symbolic.two_state : The same model in symbols, with its closed forms.

    Examples
    --------
    >>> import lolpkit as lk
    >>> lk.two_state(a=1, b=2, g=3, d=1)
    FluidModel([[-1, 1], [2, -2]], [-1, 2])
    """
    return on_off_sources(1, a, b, g, d)


def on_off_sources(n: int, a: Number, b: Number, g: Number, d: Number) -> FluidModel:
    """Return the model of independent, identical on/off sources that serve one constant demand.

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

    See Also
    --------
    lolpkit.symbolic.on_off_sources : The same model in symbols, with its closed forms.

    Examples
    --------
    >>> import lolpkit as lk
    >>> lk.on_off_sources(2, a=1, b=1, g=3, d=2)
    FluidModel([[-2, 2, 0], [1, -2, 1], [0, 2, -2]], [-2, 1, 4])
    """
    n = count(n, "n", 1, MAX_STATES - 1)
    named = zip((a, b, g, d), "abgd", strict=True)
    on, off, power, demand = (true_value(x, positive(x, name)) for x, name in named)
    jumps = {(k, k + 1): (n - k) * on for k in range(n)}
    jumps |= {(k + 1, k): (k + 1) * off for k in range(n)}
    rates = {(k,): k * power - demand for k in range(n + 1)}
    return FluidModel(
        computed(jumps, (n + 1, n + 1), "generator", (a, b, g, d)),
        computed(rates, (n + 1,), "rates", (a, b, g, d)),
    )


def combine(generation: FluidModel, demand: FluidModel) -> FluidModel:
    """Return one model made from independent chains for generation and for demand.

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

    See Also
    --------
    net : The same for measured series.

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
    first, second = generation._jumps, demand._jumps
    jumps = np.zeros((n, m, n, m))
    unrounded: dict[tuple[int, ...], Fraction] = {}
    irrational: list[tuple[tuple[int, ...], TrueValue]] = []
    for j in range(m):
        irrational += (((u * m + j, v * m + j), x) for (u, v), x in first.irrational)
        jumps[:, j, :, j] += first.floats
        unrounded |= {(u * m + j, v * m + j): x for (u, v), x in first.unrounded.items()}
    for i in range(n):
        irrational += (((i * m + u, i * m + v), x) for (u, v), x in second.irrational)
        jumps[i, :, i, :] += second.floats
        unrounded |= {(i * m + u, i * m + v): x for (u, v), x in second.unrounded.items()}
    inputs = first, second, generation._rates, demand._rates
    net = np.subtract.outer(generation._rates.true_values(), demand._rates.true_values())
    names = None
    if generation.names and demand.names:
        names = [f"{made}, {wanted}" for made in generation.names for wanted in demand.names]
    return FluidModel(
        Numbers(jumps.reshape(n * m, n * m), unrounded, are_exact(inputs), (), tuple(irrational)),
        computed(dict(np.ndenumerate(net.ravel())), (n * m,), "rates", inputs),
        names=names,
        units=demand.units if generation.units == Units() else generation.units,
        battery=generation.battery,
        backup=generation.backup,
    )


def reversed_system(model: FluidModel) -> FluidModel:
    """Return the same chain with every net rate negated.

    Its battery is full when the given model's is empty. This is not the time reversal of the chain.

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
    negated = {at: -rate for at, rate in model._rates.true_entries().items()}
    return model.with_rates(computed(negated, (model.n_states,), "rates", [model._rates]))
