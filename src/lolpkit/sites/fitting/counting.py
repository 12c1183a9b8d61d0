"""Estimate the generator of a Markov chain by counting the transitions in a sequence of states."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lolpkit.model.generator import communicating_classes, with_diagonal
from lolpkit.model.gth import Floats
from lolpkit.support.errors import InputError


class Counted(NamedTuple):
    """An estimated generator, and which of the original states it keeps."""

    generator: Floats
    kept: NDArray[np.intp]  # the states, in the order of the generator's rows


def count_transitions(states: NDArray[np.intp], follows: NDArray[np.bool_], n: int) -> Floats:
    """Return the n-by-n matrix whose [i, j] counts how often state j directly followed state i.

    ``follows[k]`` is false if a gap comes before sample k, and that pair is not counted.
    """
    pairs = (states[:-1] * n + states[1:])[follows[1:]]
    return np.bincount(pairs, minlength=n * n).reshape(n, n).astype(float)


def estimate(counts: Floats, step: float) -> Counted:
    """Return the generator Q = (T − I)/step, where T is ``counts`` with rows scaled to sum to 1.

    Only the communicating class that holds the most transitions is kept.
    """
    labels = communicating_classes(counts > 0)
    inside = (counts * (labels[:, None] == labels)).sum(axis=1)
    if not inside.any():
        raise InputError("trace: too short or too broken to fit: it never returns to any level")
    kept = np.flatnonzero(labels == np.bincount(labels, inside).argmax())
    counts = counts[np.ix_(kept, kept)]
    return Counted(with_diagonal(counts / counts.sum(axis=1, keepdims=True) / step), kept)
