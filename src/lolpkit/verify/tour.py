"""The planned cases of a run: corner cases first, and then an even spread of models.

A case's capacity is chosen by the number of *decades*, or powers of ten, by which LOLP is to fall.
"""

import random
from collections.abc import Iterator
from fractions import Fraction
from itertools import count, cycle
from typing import Any, TypeAlias

import numpy as np

from lolpkit.model.fluid import FluidModel
from lolpkit.verify.recipes import Recipe, build
from lolpkit.verify.strategies import DEEPEST, aimed, sojourn_energy

Case: TypeAlias = tuple[FluidModel, Fraction]

_PAIR, _CYCLE = [[-1, 1], [2, -2]], [[-1, 1, 0], [0, -2, 2], [3, 0, -3]]

# Most theorems, and every conjecture, assume a battery, a surplus state and a deficit state.
_EDGES: list[Case] = [
    (FluidModel(generator, rates), Fraction(capacity))
    for generator, rates, capacity in (
        (_CYCLE, [-1, 0, 4], 0),
        (_PAIR, [-1, -2], 1),
        (_PAIR, [1, 2], 1),
        (_CYCLE, [-1, 0, -2], 1),
        (_CYCLE, [-1, 0, -2], 0),
        (_CYCLE, [0, 0, 1], 1),
        (_PAIR, [-1, -1], 2),
        (_PAIR, [0, 0], 1),
        (_PAIR, [-2, 1], 0),
        ([[0]], [-1], 1),
    )
]


def _rescaled(rates: list[float], speeds: Any, energy: float = 1) -> Case:
    """Return a three-state cycle and a capacity, rescaled in time and energy.

    Time runs faster by ``speeds`` in each state, and the capacity is ``energy``. The charge moves
    from level to level as before, so no number here is too small to matter.
    """
    generator = np.reshape(speeds, (-1, 1)) * _CYCLE
    return FluidModel(generator, np.multiply(rates, speeds) * energy), Fraction(str(energy))


_TINY = 2.0**-50  # One plus this is still a float.

# A solver that takes a small number for zero, or caps a large one, gets one of these wrong.
_EXTREMES: list[Case] = [
    *(_rescaled([-1, -2, surplus], unit, unit) for unit in (1e-30, 1e30) for surplus in (9, 3)),
    _rescaled([-1, -2, 9], [1e-18, 1, 1]),
    _rescaled([-1, -2, 9], [1, 1, 1e-18]),
    (FluidModel(_CYCLE, [-1e-18, -2, 9]), Fraction(1)),
    (FluidModel([[-1, 1, 0], [_TINY, -1 - _TINY, 1], [0, 1, -1]], [-1, 1, 2]), Fraction(1)),
    (FluidModel([[-1, 1], [1, -1]], [-1, 1 + _TINY]), Fraction(1 / _TINY)),
]

_CLOCK = {"structure": "one-way", "regular": True, "zero_rates": False}
_SUNNY = {"drift": "positive", "surplus": 64, "deficit_states": 2}

# Each corner has the features of a model, and the decades by which LOLP is to fall. A negative
# number means a tiny battery.
_CORNERS: list[tuple[dict[str, Any], float]] = [
    ({"most": 2, "drift": "positive"}, -9),
    ({"most": 4, "drift": "zero"}, 1),
    ({"most": 4, "drift": "positive", "balance": 9}, 1),
    ({"most": 4, "drift": "negative", "balance": 9}, 100),
    ({"most": 6, "zero_rates": True, "fewest_zeros": 2}, 2),
    ({"least": 4, "most": 6, "structure": "dense", "regular": True}, 3),
    ({"most": 3, "drift": "positive"}, DEEPEST),
    ({"most": 6, "drift": "zero", "zero_rates": True, "fewest_zeros": 3}, 200),
    ({"least": 4, "most": 6, "drift": "positive", "balance": 13}, 0.5),
    ({"most": 4, "drift": "negative", "deficit_states": 3, "taper": 8}, 4),
    ({"most": 3, "drift": "zero", "deficit_states": 2, "taper": 30}, 0.1),
    ({"most": 5, "structure": "fleet", "drift": "zero"}, 0.1),
    ({**_CLOCK, "least": 8, "most": 8, "drift": "negative"}, 1),
    ({**_CLOCK, "least": 12, "most": 12, "drift": "positive"}, 30),
    ({**_CLOCK, **_SUNNY, "least": 4, "most": 4}, 5),
    ({**_CLOCK, **_SUNNY, "least": 10, "most": 10, "deficit_states": 5}, 1),
    ({**_CLOCK, **_SUNNY, "most": 3, "taper": 8, "surplus": 512}, 0.1),
]
_DECADES = (0.3, 5, 290, 1, 40, 2, 150, 12, -4, 240, 0.6, 20, 90)


def tour(recipe: Recipe, rng: random.Random, has_edges: bool) -> Iterator[Case]:
    """Yield endless cases for a recipe: the corners, then varied sizes, structures and LOLPs.

    ``has_edges`` adds cases with no battery, with rates of one sign, and with extreme scales.
    """
    if has_edges:
        yield from _EDGES
    for features, decades in _CORNERS:
        if corner := _narrowed(recipe, {"stiff": recipe.stiff or False, **features}):
            yield _case(build(corner, rng.randint), decades)
    if has_edges:
        yield from _EXTREMES
    least = max(recipe.least, recipe.needed)
    large = range(min(max(least, 7), recipe.most), recipe.most + 1)
    sizes = cycle([recipe.most, *rng.sample(large, len(large))])
    structures = cycle(rng.sample(recipe.structures, len(recipe.structures)))
    drifts = cycle(("positive", "negative", "positive", "zero", "positive"))
    for k, decades in zip(count(), cycle(_DECADES)):
        n = next(sizes) if k % 3 == 2 else rng.randint(least, large.start)
        features = {"structure": next(structures), "drift": recipe.drift or next(drifts)}
        model = build(recipe._replace(least=n, most=n, **features), rng.randint)
        yield _case(model, min(decades * rng.uniform(0.7, 1.3), DEEPEST))


def tour_of(model: FluidModel, rng: random.Random) -> Iterator[Case]:
    """Yield cases of one model without end, at capacities that give LOLPs of many magnitudes."""
    for decades in cycle(_DECADES):
        yield _case(model, min(decades * rng.uniform(0.7, 1.3), DEEPEST))


def _case(model: FluidModel, decades: float) -> Case:
    """Return the model with a capacity for LOLP near 10**-decades, or tiny if decades < 0."""
    return model, aimed(model, decades) if decades > 0 else sojourn_energy(model, round(decades))


def _narrowed(recipe: Recipe, features: dict[str, Any]) -> Recipe | None:
    """Return the recipe with these features added, or None if it rules one of them out."""
    least = max(recipe.least, features.pop("least", 2))
    most = features.pop("most")
    for name in features.keys() - {"fewest_zeros", "taper"}:
        if getattr(recipe, name) not in (None, features[name]):
            return None
    if recipe.stiff is False and features.get("balance"):
        return None
    corner = recipe._replace(**features)
    least = max(least, corner.needed)
    corner = corner._replace(least=least, most=min(max(least, most), recipe.most))
    return corner if corner.structures and least <= corner.most else None
