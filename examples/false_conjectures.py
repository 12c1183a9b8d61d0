"""A gallery of plausible conjectures that are false.

Each function returns two sides, and claims that the first is at most the second. Its docstring
states the claim, and then says why intuition fails. `GALLERY` has the smallest counterexample that
the verifier found. The sides are enclosures, so each comparison at the end is a proof.
"""

import inspect
from fractions import Fraction

import lolpkit as lk
from lolpkit import FluidModel
from lolpkit.precise import Enclosure, lolp

Sides = tuple[Enclosure, Enclosure]


def convex(model: FluidModel, capacity: Fraction) -> Sides:
    """Each further unit of storage lowers LOLP by less than the last did.

    That is true of lost energy, but LOLP counts time. Here the shallow deficit lies behind a deep
    one, which empties a small battery. Only a larger battery has charge left for the shallow
    deficit, where each unit lasts five times as long.
    """
    return 2 * lolp(model, 2 * capacity), lolp(model, capacity) + lolp(model, 3 * capacity)


def exponential_bound(model: FluidModel, capacity: Fraction) -> Sides:
    """LOLP is at most its value with no battery, times exp(-λB).

    That is true of two states. Here most outages fall in a long, shallow deficit, and the brief,
    deep one on the way to it drains a small battery. LOLP falls more slowly at first than later.
    """
    decay = (-capacity * lk.precise.decay_rate(model)).exp()
    return lolp(model, capacity), lolp(model, 0) * decay


def outages_lengthen(model: FluidModel, capacity: Fraction) -> Sides:
    """A larger battery leaves only the longer outages.

    A battery removes the deficits of least energy, and those need not be the shortest. Here it
    covers the long, shallow deficits first, and leaves the brief, deep ones.
    """
    small, large = (
        lolp(model, b) / lk.precise.outage_frequency(model, b) for b in (capacity, 2 * capacity)
    )
    return small, large


def a_limit_never_helps(model: FluidModel, capacity: Fraction) -> Sides:
    """A limit on the battery's power never lowers LOLP.

    The limited battery fails throughout the deep deficit, but that is brief. It saves its charge
    for the long, shallow deficits, which it can meet.
    """
    limited = model.with_battery(lk.Battery(discharge_limit=-min(model.rates) / 2))
    return lolp(model, capacity), lolp(limited, capacity)


def pooling_never_hurts(model: FluidModel, capacity: Fraction) -> Sides:
    """Two like sites that pool their power and their batteries have no greater LOLP.

    They lose less energy. But one site's deficit outweighs the other's surplus here, so with an
    empty battery the pair is short whenever either site is.
    """
    pair = lk.combine(model, lk.reversed_system(model))
    return lolp(pair, 2 * capacity), lolp(model, capacity)


GALLERY = [
    (convex, [[-1, 1, 0], [1, -2, 1], [0, 1, -1]], [3, -5, -1], "1/8"),
    (exponential_bound, [[-1, 1, 0], [1, -11, 10], [0, 1, -1]], [-1, -10, 5], "1"),
    (outages_lengthen, [[-10, 10, 0], [1, -2, 1], [0, 2, -2]], [-10, 2, -1], "1"),
    (
        a_limit_never_helps,
        [[-3, 1, 1, 1], [10, -30, 10, 10], [1, 1, -3, 1], [1, 1, 1, -3]],
        [3, -5, -1, -1],
        "1",
    ),
    (pooling_never_hurts, [[-1, 1], [1, -1]], [-2, 1], "1"),
]

for claim, generator, rates, capacity in GALLERY:
    model = FluidModel(generator, rates)
    low, high = claim(model, Fraction(capacity))
    print(inspect.getdoc(claim).splitlines()[0])
    print(f"  {low <= high}: {low:.6g} > {high:.6g} for {model!r} at capacity {capacity}")
