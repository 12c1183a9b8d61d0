"""Hypothesis strategies that draw random models, and capacities that suit them."""

import functools
import math
import random
import weakref
from contextlib import suppress
from fractions import Fraction
from typing import Literal

import numpy as np
from hypothesis import strategies as st

from lolpkit.model.fluid import FluidModel, extras_of
from lolpkit.numeric.asymptotics.decay import Asymptote, find_asymptote
from lolpkit.support.errors import InputError, LolpkitError
from lolpkit.support.scalars import brief, count
from lolpkit.verify.recipes import MOST_STATES, SIGNS, STRUCTURES, Recipe, build
from lolpkit.verify.small import can_sketch, small_model

# A float solver is asked for no LOLP below 10**-DEEPEST.
DEEPEST = 295

# This holds the recipe behind each of our strategies, so that a run can plan cases for it.
RECIPES: weakref.WeakKeyDictionary[st.SearchStrategy, Recipe] = weakref.WeakKeyDictionary()


def models(
    states: int | tuple[int, int] | None = None,
    *,
    drift: Literal["positive", "negative", "zero"] | None = None,
    reversible: bool | None = None,
    structure: str | None = None,
    stiff: bool | None = None,
    zero_rates: bool | None = None,
    exact: bool | None = None,
    deficit_states: int | None = None,
    losses: bool | None = False,
    power_limits: bool | None = False,
    self_discharge: bool | None = False,
    backup: bool | None = False,
) -> st.SearchStrategy[FluidModel]:
    """Return a Hypothesis strategy for models that have a surplus state and a deficit state.

    An option left as None varies. About half the models are small chains in whole numbers of very
    different sizes. Failing examples shrink towards few states and small numbers.

    Parameters
    ----------
    states : int or (int, int), optional
        The number of states, or its range. By default 2 to 32, and mostly at most 6.
    drift : {"positive", "negative", "zero"}, optional
        The sign of the mean net rate.
    reversible : bool, optional
        Whether detailed balance holds.
    structure : str, optional
        "birth-death", "cyclic", "dense", "one-way" (a cycle with no step back), "fleet"
        (identical on/off sources), "sparse" or "nearly-reducible".
    stiff : bool, optional
        Whether the jump rates span a factor of 1,000 or more. The net rates may then span 1e7, and
        the drift may be 1e-12 of the mean absolute net rate.
    zero_rates : bool, optional
        Whether some state has a net rate of zero.
    exact : bool, optional
        Whether the entries are Fractions, and not floats.
    deficit_states : int, optional
        How many states have a negative rate.
    losses, power_limits, self_discharge, backup : bool or None, default False
        Whether the battery has each of these. The drift is the one after losses and limits.

    Returns
    -------
    hypothesis.strategies.SearchStrategy
        Of `FluidModel` values.

    Raises
    ------
    InputError
        If no model has all that is asked.

    Examples
    --------
    >>> import lolpkit as lk
    >>> from hypothesis import find
    >>> find(lk.verify.models(drift="negative"), lambda model: True)
    FluidModel([[-1, 1], [1, -1]], [-2, 1])
    """
    for name, value, known in (("drift", drift, SIGNS), ("structure", structure, STRUCTURES)):
        if value is not None and value not in known:
            raise InputError(f"{name}: must be one of {', '.join(known)}, not {brief(value)}")
    if deficit_states is not None:
        count(deficit_states, "deficit_states", 1, 100)
    chain = drift, reversible, structure, stiff, zero_rates, exact, deficit_states
    recipe = Recipe(2, 2, *chain, losses, power_limits, self_discharge, backup)
    if not recipe.structures:
        raise InputError(f"reversible: cannot be {reversible} for a {structure} chain")
    if states is None:
        states = 2, max(MOST_STATES, recipe.needed)
    least, most = np.broadcast_to(states, 2).tolist()
    most = count(most, "states", recipe.needed, 200)
    return of_recipe(recipe._replace(least=count(least, "states", 1, most), most=most))


def of_recipe(recipe: Recipe) -> st.SearchStrategy[FluidModel]:
    """Return a Hypothesis strategy for the models that have the recipe's features."""

    @st.composite
    def drawn(draw: st.DrawFn) -> FluidModel:
        choices: list[int] = []

        def integers(low: int, high: int) -> int:
            choices.append(draw(st.integers(low, high)))
            return choices[-1]

        is_small = can_sketch(recipe) and integers(0, 1)
        small = small_model(recipe, random.Random(integers(0, 2**32))) if is_small else None
        model = small[1] if small else build(recipe, integers)
        # Hypothesis takes the case of fewest choices for the simplest. Let that be the smallest.
        while len(choices) < 12 * min(model.n_states + 1, 8):
            integers(0, 0)
        return model

    RECIPES[strategy := drawn()] = recipe
    return strategy


def capacities(model: FluidModel) -> st.SearchStrategy[Fraction]:
    """Return a Hypothesis strategy for positive capacities that suit a model.

    They run from far below to far above the energy that flows during one sojourn in a state. At
    positive drift, half are aimed at values of LOLP down to 1e-295.

    Parameters
    ----------
    model : FluidModel
        The model whose scales they follow.

    Returns
    -------
    hypothesis.strategies.SearchStrategy
        Of Fractions, in the model's unit of energy.

    Examples
    --------
    >>> import lolpkit as lk
    >>> from hypothesis import find
    >>> find(lk.verify.capacities(lk.two_state(a=1, b=1, g=3, d=1)), lambda capacity: True)
    Fraction(1, 1)
    """
    shifts = st.sampled_from((0, 1, -1, 2, -2, 3, -3, 5, 8, 13)[: 5 if extras_of(model) else None])
    plain = st.builds(lambda k, shift: k * sojourn_energy(model, shift), st.integers(1, 9), shifts)
    if model.rounded.drift <= 0:
        return plain
    deep = st.integers(0, DEEPEST).map(lambda decades: aimed(model, decades))
    return st.tuples(st.booleans(), plain, deep).map(lambda x: x[2] if x[0] else x[1])


def sojourn_energy(model: FluidModel, shift: int = 0) -> Fraction:
    """Return the typical energy of a sojourn, rounded to a power of ten, times 10**shift."""
    jumps, flows, law, *_ = model.rounded
    typical = law.dot(abs(flows.stored)) / law.dot(jumps.sum(axis=1)) if jumps.any() else 0
    return Fraction(10) ** (round(np.log10(typical or 1)) + shift)


def aimed(model: FluidModel, decades: float) -> Fraction:
    """Return a capacity of three digits at which LOLP is about 10**-decades, if it falls that far.

    Without positive drift, the capacity grows with ``decades`` up to the energy of 1e13 sojourns.
    """
    capacity = float(sojourn_energy(model)) * 10 ** (0.76 * math.sqrt(decades))
    flows = model.rounded.flows
    is_served = (flows.discharge > 0) & (flows.shed == 0)
    if extras_of(model):  # Its solver is slow, or refuses, for a huge battery.
        capacity = float(sojourn_energy(model)) * (1 + decades)
    elif model.rounded.drift > 0 and is_served.any():
        with suppress(LolpkitError):
            capacity = _aimed_by_decay(model, decades)
    return Fraction(f"{capacity:.3g}")


def _aimed_by_decay(model: FluidModel, decades: float) -> float:
    """Return the capacity at which the asymptote c·exp(−λB) is a little above 10**-decades."""
    rate, log_prefactor = asymptote(model)
    fall = decades * math.log(10)
    return max(0.995 * (fall + log_prefactor), 0.1 * fall, 0.1) / rate


@functools.lru_cache(maxsize=8)
def asymptote(model: FluidModel) -> Asymptote:
    """Return the model's decay rate and log prefactor. The result is cached for recent models."""
    return find_asymptote(model)
