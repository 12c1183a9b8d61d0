"""Classify the cases of a run, so that its report can say which kinds of model were tried.

Each case falls into one class of each *aspect*: its number of states, its drift, the structure of
its chain and the size of its LOLP. It may also be one or more corner cases.
"""

import math
from bisect import bisect_left
from collections import Counter
from fractions import Fraction
from typing import TypeAlias

import numpy as np

from lolpkit.model.fluid import FluidModel
from lolpkit.model.generator import communicating_classes
from lolpkit.numeric.stationary.loss_of_load import log_lolp
from lolpkit.support.errors import LolpkitError

Counts: TypeAlias = Counter[tuple[str, str]]  # The keys are an aspect and a class.

_STATES = {2: "1-2", 6: "3-6", 15: "7-15", 29: "16-29", math.inf: "30 or more"}
_DECADES = {
    1: "above 1e-1",
    3: "1e-1 to 1e-3",
    10: "1e-3 to 1e-10",
    20: "1e-10 to 1e-20",
    100: "1e-20 to 1e-100",
    200: "1e-100 to 1e-200",
    250: "1e-200 to 1e-250",
    math.inf: "below 1e-250",
}
CLASSES = {
    "states": tuple(_STATES.values()),
    "drift": ("positive", "negative", "nearly zero", "zero"),
    "structure": ("birth-death", "fleet", "one-way", "sparse", "dense", "nearly-reducible"),
    "lolp": tuple(_DECADES.values()),
    "corner": ("no battery", "one sign", "equal rates", "several zero rates"),
}

# A report prints each aspect's counts under this label, and describes a class by this template.
_WORDING = {
    "states": ("Cases by size", "{} states"),
    "drift": ("Cases by mean net power", "{} drift"),
    "structure": ("Cases by kind of chain", "{} chains"),
    "lolp": ("Cases by LOLP", "LOLP {}"),
    "corner": ("Special cases", "{}"),
}
_PLAIN_NAMES = {
    "fleet": "fleets of identical on-off units",
    "one-way": "one-way cycles",
    "nearly-reducible": "chains of weakly linked groups",
    "one sign": "only surplus or only deficit",
    "equal rates": "states with equal net power",
    "several zero rates": "several states with zero net power",
}

_NEARLY_ZERO = 1e-6  # This is a share of the mean absolute net rate.
_WEAK = 1e-3  # This is a share of the rate of leaving a state.


def classes(model: FluidModel, capacity: Fraction) -> list[tuple[str, str]]:
    """Return the (aspect, class) pairs of a case, judged from the model itself."""
    _, flows, law, _, drift = model.rounded
    rates, direction = flows.stored, "positive" if drift > 0 else "negative"
    if abs(drift) <= _NEARLY_ZERO * law.dot(abs(rates)):
        direction = "nearly zero" if drift else "zero"
    found = [("states", _class(_STATES, len(rates))), ("drift", direction)]
    found += [("structure", _structure(model)), ("exact size", str(len(rates)))]
    try:
        if (decades := -log_lolp(model, capacity) / math.log(10)) < math.inf:
            found.append(("lolp", _class(_DECADES, decades)))
    except LolpkitError:
        pass  # A conjecture may be about a model that has no LOLP in floats.
    moving = rates[rates != 0]
    corners = {
        "no battery": capacity == 0,
        "one sign": rates.min() >= 0 or rates.max() <= 0,
        "equal rates": len(set(moving)) < len(moving),
        "several zero rates": len(rates) - len(moving) > 1,
    }
    return found + [("corner", name) for name, is_met in corners.items() if is_met]


def _class(tops: dict[float, str], value: float) -> str:
    """Return the name of the first class whose upper limit is at least the value."""
    return list(tops.values())[bisect_left(list(tops), value)]


def _structure(model: FluidModel) -> str:
    """Return the name of the chain's structure, such as "birth-death" or "dense"."""
    jumps, n = model.rounded.jumps, model.n_states
    links = np.count_nonzero(jumps)
    if n > 2 and links == n:
        return "one-way"
    if links == np.count_nonzero(jumps.diagonal(1)) + np.count_nonzero(jumps.diagonal(-1)):
        each = jumps.diagonal(-1) / np.arange(1, n)
        return "fleet" if n > 2 and np.allclose(each, each[0]) else "birth-death"
    strong = jumps > _WEAK * jumps.sum(axis=1)[:, None]
    labels = communicating_classes(strong)
    left = {labels[i] for i, j in np.argwhere(strong) if labels[i] != labels[j]}
    if len(set(labels) - left) > 1:  # The chain seldom leaves two of its classes.
        return "nearly-reducible"
    return "dense" if 2 * links > n * n else "sparse"


def tabulated(counts: Counts) -> dict[str, dict[str, int]]:
    """Return the counts as a dict by aspect and then by class, with 0 for a class not reached."""
    return {aspect: {x: counts[aspect, x] for x in names} for aspect, names in CLASSES.items()}


def in_words(aspect: str, name: str) -> str:
    """Return a class as a phrase that stands alone, such as "3-6 states" or "one-way cycles"."""
    return _PLAIN_NAMES.get(name) or _WORDING[aspect][1].format(name)


def counts_line(aspect: str, row: dict[str, int]) -> tuple[str, str]:
    """Return a label and text for an aspect's counts, such as "zero drift (8)"."""
    counted = (f"{in_words(aspect, name)} ({n:,})" for name, n in row.items() if n)
    return _WORDING[aspect][0], ", ".join(counted)
