"""Search small, lopsided chains with small batteries, where false conjectures tend to fail.

A *sketch* is a chain of a few states in whole numbers, such as 1, 5 and 50. Each number is a
*gene*: an index into a short list of values. Half of the search draws sketches at random. The other
half changes a gene or two in a case that came close to failing. To stay varied, it keeps the
closest case of each kind, as the MAP-Elites method does (Mouret and Clune, 2015, "Illuminating
search spaces by mapping elites").
"""

import math
import random
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from itertools import combinations
from typing import NamedTuple, TypeAlias

import numpy as np

from lolpkit.model.fluid import FluidModel
from lolpkit.verify.recipes import SIGNS, Recipe, equipped

_JUMPS = (1, 2, 3, 5, 10, 20, 50, 100)
_POWERS = (1, 2, 3, 5, 10, 20, 50)
_CAPACITIES = tuple(Fraction(2) ** k for k in range(-7, 6))
_MOST_STATES = 8
# Chains of each size and shape are drawn with these weights.
_SIZES = {2: 1, 3: 12, 4: 8, 5: 5}
_SHAPES = {"birth-death": 10, "sparse": 2, "cyclic": 2, "dense": 2, "one-way": 2}
_ATTEMPTS = 200  # So many sketches are drawn in search of one that has the recipe's features.
_MOST_SHRINKS = 400
_FEWER_STATES = 400  # After a failure, so many cases look for one with fewer states.

# A smaller margin is no guide. It mostly means that both sides tend to one limit, as for a huge
# battery, and not that they are about to cross.
_FLAT = 1e-5


class Sketch(NamedTuple):
    """A small chain, as its shape and its genes."""

    links: tuple[tuple[int, int], ...]  # These are the jumps that are possible.
    # If true, each link goes both ways at its gene times a speed of the state that it leaves. The
    # chain is then reversible.
    is_balanced: bool
    signs: tuple[int, ...]
    jumps: tuple[int, ...]  # There is a gene for each link, and then for any speeds.
    powers: tuple[int, ...]
    equipment: int  # This is the seed of its battery and its backup.


class Case(NamedTuple):
    """A sketch for each model of a conjecture, a gene for the capacity, and a seed for the rest."""

    sketches: tuple[Sketch, ...]
    capacity: int
    seed: int

    @property
    def states(self) -> int:
        """The number of states in all its chains."""
        return sum(len(sketch.signs) for sketch in self.sketches)


# This takes the models, the capacity and the seed. It returns the margin by which the case held,
# which is -inf for a failure and NaN if it is unknown.
Judge: TypeAlias = Callable[[Sequence[FluidModel], Fraction, int], float]


def can_sketch(recipe: Recipe) -> bool:
    """Return whether small chains in whole numbers can have the recipe's features."""
    is_plain = not recipe.stiff and recipe.structure in (None, *_SHAPES)
    return is_plain and max(recipe.least, recipe.needed) <= _MOST_STATES


def _drawn(recipe: Recipe, rng: random.Random) -> Sketch:
    """Return a random sketch, which has the recipe's shape but perhaps not its other features."""
    [n] = rng.choices(list(_SIZES), list(_SIZES.values()))
    n = min(max(n, recipe.least, recipe.needed), recipe.most)
    shapes = [name for name in _SHAPES if name in recipe.structures]
    [shape] = rng.choices(shapes, [_SHAPES[name] for name in shapes])
    pairs = {
        "sparse": [(rng.randrange(j), j) for j in range(1, n)],
        "dense": list(combinations(range(n), 2)),
    }.get(shape, [(j - 1, j) for j in range(1, n)])
    pairs += [(n - 1, 0)] if shape == "one-way" or (shape == "cyclic" and n > 2) else []
    is_balanced = len(pairs) >= n > 2 and shape != "one-way"
    is_balanced &= rng.random() < 0.3 if recipe.reversible is None else recipe.reversible
    if shape == "sparse" and recipe.reversible is False:
        pairs.append((0, n - 1) if (0, n - 1) not in pairs else (1, n - 1))
    links = pairs if is_balanced or shape == "one-way" else pairs + [(j, i) for i, j in pairs]
    zeros = n > 2 and (rng.random() < 0.08 if recipe.zero_rates is None else recipe.zero_rates)
    deficits = recipe.deficit_states or rng.randint(1, n - 1 - zeros)
    signs = [-1] * deficits + [0] * zeros + [1] * (n - deficits - zeros)
    return Sketch(
        tuple(dict.fromkeys(links)),
        is_balanced,
        tuple(rng.sample(signs, len(signs))),
        tuple(
            rng.randrange(5 if is_balanced else 7) for _ in range(len(set(links)) + n * is_balanced)
        ),
        tuple(rng.randrange(6) for _ in signs),
        rng.getrandbits(32),
    )


def _model(sketch: Sketch, recipe: Recipe) -> FluidModel | None:
    """Return the sketch's model, or None if it lacks one of the recipe's features."""
    n, genes = len(sketch.signs), [_JUMPS[k] for k in sketch.jumps]
    jumps = np.zeros((n, n), dtype=int)
    jumps[tuple(zip(*sketch.links, strict=True))] = genes[: len(sketch.links)]
    if sketch.is_balanced:
        jumps = (jumps + jumps.T) * np.array(genes[-n:])[:, None]
    rates = np.array(sketch.signs) * [_POWERS[k] for k in sketch.powers]
    if recipe.stiff is False and jumps.max() >= 1000 * jumps[jumps > 0].min():
        return None
    kind = float if recipe.exact is False else int
    model = FluidModel((jumps - np.diag(jumps.sum(axis=1))).astype(kind), rates.astype(kind))
    if recipe.drift == "zero":  # Scale the surpluses and the deficits so that they balance.
        up, down = (model.rational.stationary.dot(np.maximum(x, 0)) for x in (rates, -rates))
        rates = rates * np.where(rates > 0, *(down / up).as_integer_ratio())
        model = model.with_rates((rates // math.gcd(*rates)).astype(kind))
    elif recipe.drift and np.sign(model.rounded.drift) != SIGNS[recipe.drift]:
        return None
    if recipe.reversible is False and model.is_reversible:
        return None
    return (
        equipped(model, recipe, random.Random(sketch.equipment).randint) if recipe.extras else model
    )


def small_model(recipe: Recipe, rng: random.Random) -> tuple[Sketch, FluidModel] | None:
    """Return a random sketch with the recipe's features and its model, or None if none is found."""
    for _ in range(_ATTEMPTS):
        if (model := _model(sketch := _drawn(recipe, rng), recipe)) is not None:
            return sketch, model
    return None


def _moved(genes: tuple[int, ...], place: int, gene: int, count: int) -> tuple[int, ...]:
    """Return the genes with one replaced, by the nearest that is an index of ``count`` values."""
    return (*genes[:place], min(max(gene, 0), count - 1), *genes[place + 1 :])


def _mutated(case: Case, rng: random.Random) -> Case:
    """Return the case with one gene, or one seed, changed at random."""
    sketch, step = (
        case.sketches[k := rng.randrange(len(case.sketches))],
        rng.choice((-3, -2, -1, -1, 1, 1, 2, 3)),
    )
    place = rng.randrange(len(sketch.jumps) + len(sketch.powers) + 3)
    if place < len(sketch.jumps):
        sketch = sketch._replace(
            jumps=_moved(sketch.jumps, place, sketch.jumps[place] + step, len(_JUMPS))
        )
    elif (place := place - len(sketch.jumps)) < len(sketch.powers):
        sketch = sketch._replace(
            powers=_moved(sketch.powers, place, sketch.powers[place] + step, len(_POWERS))
        )
    else:
        [capacity] = _moved((0,), 0, case.capacity + step, len(_CAPACITIES))
        case = case._replace(capacity=capacity)
        if place == len(sketch.powers):
            case, sketch = (
                case._replace(seed=rng.getrandbits(32)),
                sketch._replace(equipment=rng.getrandbits(32)),
            )
    return case._replace(sketches=(*case.sketches[:k], sketch, *case.sketches[k + 1 :]))


def _simpler(case: Case) -> Iterator[Case]:
    """Yield the cases in which one number is smaller, or the capacity is nearer to 1."""
    for k, sketch in enumerate(case.sketches):
        for name in ("jumps", "powers"):
            genes = getattr(sketch, name)
            lower = [tuple(max(gene - 1, 0) for gene in genes)] if any(genes) else []
            lower += [
                _moved(genes, i, x, gene) for i, gene in enumerate(genes) for x in range(gene)
            ]
            for x in lower:
                smaller = sketch._replace(jumps=x) if name == "jumps" else sketch._replace(powers=x)
                yield case._replace(sketches=(*case.sketches[:k], smaller, *case.sketches[k + 1 :]))
    unit = _CAPACITIES.index(1)
    for capacity in range(unit, case.capacity, 1 if unit < case.capacity else -1):
        yield case._replace(capacity=capacity)


class SmallSearch:
    """One search for a failure among sketches, with one sketch in a case for each recipe."""

    def __init__(self, recipes: Sequence[Recipe], rng: random.Random, judge: Judge) -> None:
        self.recipes, self.rng, self.judge = list(recipes), rng, judge

    def run(self, cases: int, may_shrink: bool) -> None:
        """Judge so many cases, or stop at a failure. Then judge ever simpler ones, if asked to."""
        failure = self._first_failure(cases)
        while failure and may_shrink:
            failure = self._shrunk(failure)
            sizes = [len(sketch.signs) for sketch in failure.sketches]
            k = sizes.index(max(sizes))
            sizes[k] -= 1
            self.recipes = [x._replace(most=n) for x, n in zip(self.recipes, sizes, strict=True)]
            if sizes[k] < max(self.recipes[k].least, self.recipes[k].needed):
                return
            failure = self._first_failure(_FEWER_STATES)

    def _margin(self, case: Case) -> float | None:
        """Return the judge's margin for a case, or None if a sketch lacks a feature."""
        models = [_model(*pair) for pair in zip(case.sketches, self.recipes, strict=True)]
        if any(model is None for model in models):
            return None
        return self.judge(list(filter(None, models)), _CAPACITIES[case.capacity], case.seed)

    def _first_failure(self, cases: int) -> Case | None:
        """Return the first of so many cases that fails, or None if none does."""
        rng, closest = self.rng, dict[tuple[object, ...], tuple[float, Case]]()
        for k in range(cases):
            margin = None
            if closest and k > cases // 10 and k % 2:
                # Of three kinds, take the one that came closest.
                _, parent = min(rng.choices(list(closest.values()), k=3))
                for _ in range(_ATTEMPTS):
                    case = _mutated(parent, rng)
                    while rng.random() < 0.5:
                        case = _mutated(case, rng)
                    if case != parent and (margin := self._margin(case)) is not None:
                        break
            if margin is None:
                found = [x for recipe in self.recipes if (x := small_model(recipe, rng))]
                if len(found) < len(self.recipes):
                    return None
                sketches, models = zip(*found, strict=True)
                case = Case(sketches, rng.randint(1, len(_CAPACITIES) - 3), rng.getrandbits(32))
                margin = self.judge(models, _CAPACITIES[case.capacity], case.seed)
            if margin == -math.inf:
                return case
            kind = (*(tuple(sorted(x.signs)) for x in case.sketches), case.capacity // 3)
            # Rounding the margin makes the search take the same path on every machine.
            rough = float(f"{margin:.3g}")
            if _FLAT < rough < math.inf and rough <= closest.get(kind, (math.inf,))[0]:
                closest[kind] = rough, case
        return None

    def _shrunk(self, failure: Case) -> Case:
        """Return a failing case in which no one number can be made smaller, within a budget."""
        tried: set[Case] = set()
        while len(tried) < _MOST_SHRINKS:
            for case in (x for x in _simpler(failure) if x not in tried):
                tried.add(case)
                if self._margin(case) == -math.inf:
                    failure = case
                    break
            else:
                break
        return failure
