"""Hypothesis strategies for models. They build what is asked for, and never filter."""

from fractions import Fraction
from typing import Any, Literal, TypeVar

import numpy as np
from hypothesis import strategies as st

from lolpkit.errors import InputError
from lolpkit.model.fluid import FluidModel
from lolpkit.model.generator import with_diagonal
from lolpkit.scalars import brief, count

T = TypeVar("T")

DRIFTS = ("positive", "negative", "zero")
STRUCTURES = ("birth-death", "cyclic", "dense")


def models(
    states: int | tuple[int, int] | None = None,
    *,
    drift: Literal["positive", "negative", "zero"] | None = None,
    reversible: bool | None = None,
    structure: Literal["birth-death", "cyclic", "dense"] | None = None,
    stiff: bool | None = None,
    zero_rates: bool | None = None,
    exact: bool | None = None,
    deficit_states: int | None = None,
) -> st.SearchStrategy[FluidModel]:
    """Models with a surplus state and a deficit state. An option left as None varies.

    ``states`` is a number or a range, by default 2 to 6. In a ``stiff`` model the jump rates span
    a factor of at least 1,000 and up to 1e14, the net rates up to 1e7, and the drift may be 1e-12
    of the flux. Failing examples shrink towards few states and small whole numbers.
    """
    for name, value, known in (("drift", drift, DRIFTS), ("structure", structure, STRUCTURES)):
        if value is not None and value not in known:
            raise InputError(f"{name}: must be one of {', '.join(known)}, not {brief(value)}")
    if reversible is False and structure == "birth-death":
        raise InputError("reversible: a birth-death chain is always reversible")
    deficits = 1 if deficit_states is None else count(deficit_states, "deficit_states", 1, 100)
    needed = max(deficits + 1 + bool(zero_rates), 3 if reversible is False else 2)
    bounds = (2, max(6, needed)) if states is None else np.broadcast_to(states, 2).tolist()
    most = count(bounds[1], "states", needed, 200)
    least = max(count(bounds[0], "states", 1, most), needed)

    @st.composite
    def build(draw: st.DrawFn) -> FluidModel:
        def choose(value: T | None, options: tuple[T, ...]) -> T:
            return draw(st.sampled_from(options)) if value is None else value

        n = draw(st.integers(least, most))
        shape: str = choose(structure, STRUCTURES[reversible is False :])
        one_way = shape != "birth-death" and n > 2 and not choose(reversible, (True, False))
        sign = {"positive": 1, "negative": -1, "zero": 0}[choose(drift, DRIFTS)]
        is_exact, is_stiff = choose(exact, (True, False)), choose(stiff, (False, True))
        # Floats can have a drift of exactly zero if every scale is a power of two.
        numbers = _Numbers(draw, is_stiff, binary=not is_exact and sign == 0)

        spare = n - deficits - 1
        zeros = draw(st.integers(1, spare)) if spare and choose(zero_rates, (False, True)) else 0
        negatives = deficit_states or draw(st.integers(1, n - zeros - 1))
        signs = draw(
            st.permutations([-1] * negatives + [0] * zeros + [1] * (n - zeros - negatives))
        )

        # Any generator is a balanced flow between states, times a speed for each; π ∝ 1/speed.
        flow = _balanced_flow(numbers, n, shape, one_way)
        speeds = np.array([numbers.speed() for _ in range(n)])
        jumps = flow * speeds[:, None]
        if is_stiff and jumps.max() < 1000 * jumps[jumps > 0].min():
            fastest = jumps.max(axis=1).argmax()
            jumps[fastest] *= 1024
            speeds[fastest] *= 1024
        rates = np.array([side * numbers.size() for side in signs])
        _set_drift(numbers, rates, speeds, sign)
        kind = object if is_exact else float
        return FluidModel(with_diagonal(jumps.astype(kind)), rates.astype(kind))

    return build()


def capacities(model: FluidModel) -> st.SearchStrategy[Fraction]:
    """Capacities from far below to far above the energy of one stay in a state."""
    jumps, flows, law, *_ = model.rounded
    typical = law.dot(abs(flows.stored)) / law.dot(jumps.sum(axis=1)) if jumps.any() else 0
    decade = round(np.log10(typical or 1))
    return st.builds(
        lambda digit, shift: digit * Fraction(10) ** (decade + shift),
        st.integers(1, 9),
        st.sampled_from((0, 1, -1, 2, -2, 3, -3, 5, 8, 13)),
    )


class _Numbers:
    def __init__(self, draw: st.DrawFn, stiff: bool, binary: bool) -> None:
        self.draw, self.stiff, self.binary = draw, stiff, binary

    def _scale(self, decades: int) -> Fraction:
        power = self.draw(st.integers(-decades, decades)) if self.stiff else 0
        return Fraction(8 if self.binary else 10) ** power

    def size(self, least: int = 1) -> Fraction:
        return self.draw(st.integers(least, 9)) * self._scale(3)

    def speed(self) -> Fraction:
        return self.draw(st.sampled_from((1, 2, 4) if self.binary else (1, 2, 3, 7))) * self._scale(
            3
        )


def _balanced_flow(numbers: _Numbers, n: int, shape: str, one_way: bool) -> Any:
    """Symmetric flows, which keep a chain reversible, and flow round a cycle, which does not."""
    flow = np.full((n, n), Fraction(0))
    for i in range(n):
        for j in range(i):
            if shape == "dense" or i == j + 1 or (shape == "cyclic" and i - j == n - 1):
                flow[i, j] = flow[j, i] = numbers.size(0 if one_way and shape == "cyclic" else 1)
    if one_way:
        flow[range(n), np.roll(range(n), -1)] += flow.max() + numbers.size()
    return flow


def _set_drift(numbers: _Numbers, rates: Any, speeds: Any, sign: int) -> None:
    """Give the drift its sign by making one rate larger in size."""
    drift = sum(rates / speeds)
    nearly_zero = numbers.stiff and sign != 0 and numbers.draw(st.booleans())
    if drift * sign > 0 and not nearly_zero:
        return
    wanted = Fraction(sign)
    if nearly_zero:
        wanted *= sum(abs(rates) / speeds) / 10 ** numbers.draw(st.integers(1, 12))
    state = next(i for i, rate in enumerate(rates) if rate * (wanted - drift) >= 0 and rate)
    rates[state] += (wanted - drift) * speeds[state]
