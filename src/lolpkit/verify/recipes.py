"""Build a random model that has the features asked for.

A `Recipe` lists the features. `build` takes its random choices from any source of integers, so that
Hypothesis and the planned cases can share it. Every choice gives a valid model, and so nothing has
to be filtered out.
"""

import math
import random
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np

from lolpkit.model.backup import Backup
from lolpkit.model.battery import Battery
from lolpkit.model.fluid import FluidModel
from lolpkit.model.generator import with_diagonal

T = TypeVar("T")

# This gives a whole number from the first bound to the second. One nearer zero makes a simpler
# model.
Integers: TypeAlias = Callable[[int, int], int]

SIGNS = {"positive": 1, "negative": -1, "zero": 0}
STRUCTURES = ("birth-death", "cyclic", "dense", "one-way", "fleet", "sparse", "nearly-reducible")
MOST_STATES = 32

# Past this size the entries come from one seed, since Hypothesis limits the choices in a case.
_MOST_DRAWN = 6


class Recipe(NamedTuple):
    """The features wanted of a random model. A feature that is None is chosen at random.

    The first two fields bound the number of states, and the next eleven are options of `models`.
    """

    least: int = 2
    most: int = MOST_STATES
    drift: str | None = None
    reversible: bool | None = None
    structure: str | None = None
    stiff: bool | None = None
    zero_rates: bool | None = None
    exact: bool | None = None
    deficit_states: int | None = None
    losses: bool | None = False
    power_limits: bool | None = False
    self_discharge: bool | None = False
    backup: bool | None = False
    # The jump rates are equal, and runs of states have equal net rates.
    regular: bool | None = None
    # The drift is 10**-balance of the mean absolute net rate, and 0 leaves it free.
    balance: int | None = None
    fewest_zeros: int = 1
    surplus: int | None = None  # This factor on the positive rates gives a strong drift.
    taper: int = 1  # Each deficit is made this many times deeper than the next.

    @property
    def needed(self) -> int:
        """The least number of states that a model with these features can have."""
        zeros = self.fewest_zeros if self.zero_rates else 0
        return max((self.deficit_states or 1) + 1 + zeros, 3 if self.reversible is False else 2)

    @property
    def extras(self) -> bool:
        """Whether a model may have a battery that is not ideal, or a backup."""
        return {self.losses, self.power_limits, self.self_discharge, self.backup} != {False}

    @property
    def structures(self) -> list[str]:
        """The names of the chain structures that are compatible with the other features."""
        barred = {True: ("one-way",), False: ("birth-death", "fleet"), None: ()}[self.reversible]
        if self.structure:
            return [] if self.structure in barred else [self.structure]
        extreme = ("nearly-reducible",) if self.stiff is False else ()
        return [name for name in STRUCTURES if name not in (*barred, *extreme)]


def build(recipe: Recipe, integers: Integers) -> FluidModel:
    """Return a model with the recipe's features, taking every random choice from ``integers``."""

    def choose(value: T | None, options: Sequence[T]) -> T:
        return options[integers(0, len(options) - 1)] if value is None else value

    least = max(recipe.least, recipe.needed)
    usual = max(least, min(recipe.most, _MOST_DRAWN))
    n = integers(least, choose(None, (usual, usual, usual, recipe.most)))
    shape = choose(None, recipe.structures)
    may_circulate = shape not in ("birth-death", "fleet") and n > 2
    circulates = may_circulate and not choose(recipe.reversible, (True, False))
    sign = SIGNS[choose(recipe.drift, tuple(SIGNS))]
    is_exact = choose(recipe.exact, (True, False))
    is_stiff = choose(recipe.stiff, (False, False, True))
    is_regular = choose(recipe.regular, (False, False, is_stiff is False))
    balance = choose(recipe.balance, (0, integers(1, 12))) if is_stiff or recipe.balance else 0
    spare = n - (recipe.deficit_states or 1) - 1
    has_zeros = spare > 0 and choose(recipe.zero_rates, (False, False, True))
    zeros = integers(recipe.fewest_zeros, spare) if has_zeros else 0
    surplus = choose(recipe.surplus, (1, 1, 16)) if sign > 0 else 1
    if n > _MOST_DRAWN:
        integers = random.Random(integers(0, 2**32)).randint

    # Floats can have a drift of exactly zero if every scale is a power of two.
    numbers = _Numbers(integers, is_stiff, is_regular, binary=not is_exact and sign == 0)
    # Any generator is a balanced flow between states, times a speed for each; π ∝ 1/speed.
    if shape == "fleet":
        flow, speeds, rates = _fleet(numbers, n, recipe.deficit_states, zeros)
    else:
        flow = _balanced_flow(numbers, n, shape, circulates)
        speeds = np.array([numbers.speed() for _ in range(n)])
        rates = _rates(numbers, n, recipe.deficit_states, zeros)
    jumps = flow * speeds[:, None]
    if is_stiff and jumps.max() < 1000 * jumps[jumps > 0].min():
        fastest = jumps.max(axis=1).argmax()
        jumps[fastest] *= 1024
        speeds[fastest] *= 1024
    rates[rates > 0] *= surplus
    rates[rates < 0] /= [recipe.taper**k for k in range(sum(rates < 0))]
    _set_drift(rates, speeds, sign, balance)
    if numbers.binary:
        denominator = math.lcm(*(rate.denominator for rate in rates))
        rates *= denominator // (denominator & -denominator)  # This is the denominator's odd part.
    kind = object if is_exact else float
    model = FluidModel(with_diagonal(jumps.astype(kind)), rates.astype(kind))
    return equipped(model, recipe, integers) if recipe.extras else model


def equipped(model: FluidModel, recipe: Recipe, integers: Integers) -> FluidModel:
    """Return the model with the random battery and backup that the recipe asks for.

    The net rates are changed so that the battery fills and drains as fast as the ideal one did. The
    drift is thus kept.
    """

    def choose(options: Sequence[T]) -> T:
        return options[integers(0, len(options) - 1)]

    def has(feature: bool | None) -> bool:
        return choose((False, True)) if feature is None else feature

    rates, settings = model.rational.flows.stored.copy(), dict[str, Any]()
    if has(recipe.losses):
        # Floats keep the drift exactly only if the efficiencies are powers of two.
        shares = [Fraction(1, 2), Fraction(4, 5) if model.exact else Fraction(1, 4)]
        one = Fraction(1)
        into, out = choose([(x, y) for y in (one, *shares) for x in (*shares, one) if x * y != 1])
        rates = np.where(rates > 0, rates / into, rates * out)
        settings |= {"charge_efficiency": into, "discharge_efficiency": out}
    if has(recipe.power_limits):
        limits = {"charge_limit": max(rates), "discharge_limit": min(rates)}
        for name in choose((["discharge_limit"], ["charge_limit"], list(limits))):
            settings[name] = abs(limits[name])
            rates[rates == limits[name]] *= choose((2, 4, 16))
    if has(recipe.self_discharge):
        slowest = min(-model.rational.generator.diagonal())
        settings["self_discharge"] = slowest / choose((1, 10, 100))
    backup = None
    if has(recipe.backup):
        levels = choose(((), (0, 1), (0, "1/2"), ("1/5", "4/5"), ("1/2", 1)))
        backup = Backup(-min(rates) * Fraction(choose((2, 1, 3, 6)), 4), *levels)
    model = model.with_rates(rates if model.exact else rates.astype(float))
    return model.with_battery(Battery(**settings)).with_backup(backup)


class _Numbers(NamedTuple):
    """A source of the random Fractions from which one model is built."""

    integers: Integers
    stiff: bool
    regular: bool
    binary: bool

    def power(self, exponent: int) -> Fraction:
        """Return 10**exponent, or 8**exponent if the numbers must be exact as floats."""
        return Fraction(8 if self.binary else 10) ** exponent

    def scale(self) -> Fraction:
        """Return a random order of magnitude for a stiff model, and 1 for any other."""
        return self.power(self.integers(-3, 3) if self.stiff else 0)

    def digit(self, least: int = 1) -> Fraction:
        """Return a random digit from ``least`` to 9, times a random scale."""
        return self.integers(least, 9) * self.scale()

    def flow(self, least: int = 1) -> Fraction:
        """Return a random probability flow between two states, or 1 for a regular model."""
        return Fraction(1) if self.regular else self.digit(least)

    def speed(self) -> Fraction:
        """Return a random factor on the jump rates out of one state, or 1 for a regular model."""
        if self.regular:
            return Fraction(1)
        return (1, 2, 4, 3, 7)[self.integers(0, 2 if self.binary else 4)] * self.scale()


def _rates(numbers: _Numbers, n: int, deficits: int | None, zeros: int) -> Any:
    """Return n random net rates, of which ``deficits`` are negative and ``zeros`` are 0."""
    deficits = deficits or numbers.integers(1, n - zeros - 1)
    signs = [-1] * deficits + [0] * zeros + [1] * (n - zeros - deficits)
    if numbers.regular:
        sizes = {-1: numbers.digit(), 0: Fraction(0), 1: numbers.digit()}
        return np.array([side * sizes[side] for side in signs])
    shuffled = (signs.pop(numbers.integers(0, left)) for left in reversed(range(n)))
    return np.array([side * numbers.digit() for side in shuffled])


def _balanced_flow(numbers: _Numbers, n: int, shape: str, circulates: bool) -> Any:
    """Return an (n, n) array of flows of this shape, with as much into each state as out.

    Symmetric flows give a reversible chain. ``circulates`` adds flow round a cycle, which does not.
    """
    flow, cycle = np.full((n, n), Fraction(0)), (range(n), np.roll(range(n), -1))
    if shape == "one-way":
        flow[cycle] = numbers.flow()
        return flow
    weak = numbers.power(-numbers.integers(4, 10)) if shape == "nearly-reducible" else 1
    for i in range(1, n):
        if shape == "sparse":
            linked = [numbers.integers(0, i - 1)]
        elif shape in ("dense", "nearly-reducible"):
            linked = list(range(i))
        else:
            linked = [i - 1, 0] if shape == "cyclic" and i == n - 1 else [i - 1]
        for j in linked:
            size = numbers.flow(0 if circulates and shape == "cyclic" else 1)
            flow[i, j] = flow[j, i] = size * (weak if j < n // 2 <= i else 1)
    if circulates:
        flow[cycle] += (flow.max() + numbers.flow()) * weak
    return flow


def _fleet(numbers: _Numbers, n: int, deficits: int | None, zeros: int) -> tuple[Any, Any, Any]:
    """Return the flows, the speeds and the net rates of n − 1 identical on/off sources."""
    on = 1 if numbers.binary else numbers.integers(1, 9)
    weights = [Fraction(math.comb(n - 1, k) * on**k) for k in range(n)]
    flow = np.full((n, n), Fraction(0))
    for k in range(1, n):
        flow[k, k - 1] = flow[k - 1, k] = k * weights[k]
    typical = round((n - 1) * on / (on + 1)) + numbers.integers(-2, 2)
    deficits = deficits or min(max(typical, 1), n - zeros - 1)
    rates = [*range(1 - 2 * deficits, 0, 2), *[0] * zeros, *range(1, 2 * n, 2)][:n]
    return flow, 1 / np.array(weights), np.array(list(map(Fraction, rates)))


def _set_drift(rates: Any, speeds: Any, sign: int, balance: int) -> None:
    """Enlarge one likely state's rate, in place, to give the drift this sign and balance."""
    drift, flux = sum(rates / speeds), sum(abs(rates) / speeds)
    if drift * sign > 0 and not balance:
        return
    wanted = sign * flux / 10**balance if balance else sign / min(speeds)
    movable = [i for i, rate in enumerate(rates) if rate and rate * (wanted - drift) >= 0]
    state = min(movable, key=speeds.__getitem__)
    rates[state] += (wanted - drift) * speeds[state]
