"""The stationary distribution of a Markov chain, in exact rational arithmetic."""

from fractions import Fraction

import numpy as np
from flint import fmpq, fmpq_mat

from lolpkit.model.arrays import Rationals


def exact_stationary_law(jumps: dict[tuple[int, ...], Fraction], n: int) -> Rationals:
    """Return the π with πQ = 0 that sums to 1, as an array of n Fractions.

    ``jumps`` holds the non-zero off-diagonal entries of Q, keyed by (i, j).
    """
    outgoing: dict[int, dict[int, fmpq]] = {i: {} for i in range(n)}
    incoming: dict[int, dict[int, fmpq]] = {i: {} for i in range(n)}
    for (i, j), rate in jumps.items():
        outgoing[i][j] = incoming[j][i] = fmpq(rate.numerator, rate.denominator)

    # First eliminate the states that have few neighbours, which keeps the chain sparse. This is the
    # state reduction of Grassmann, Taksar and Heyman.
    censored = []
    for k in range(1, n):
        if len(incoming[k]) * len(outgoing[k]) > 16:
            continue
        sources, targets = incoming.pop(k), outgoing.pop(k)
        leaving = sum(targets.values(), fmpq(0))
        censored.append((k, {i: inward / leaving for i, inward in sources.items()}))
        for j in targets:
            del incoming[j][k]
        for i, share in censored[-1][1].items():
            del outgoing[i][k]
            for j in targets.keys() - {i}:
                outgoing[i][j] = incoming[j][i] = outgoing[i].get(j, 0) + share * targets[j]

    # Balance the rest at once, giving state 0 the weight 1 in place of its own equation.
    place = {state: index for index, state in enumerate(outgoing)}
    balance, unit = fmpq_mat(len(place), len(place)), fmpq_mat(len(place), 1)
    balance[0, 0] = unit[0, 0] = 1
    for j in place.keys() - {0}:
        balance[place[j], place[j]] = -sum(outgoing[j].values(), fmpq(0))
        for i, inward in incoming[j].items():
            balance[place[j], place[i]] = inward
    weights = dict(zip(place, balance.solve(unit).entries(), strict=True))

    for k, shares in reversed(censored):
        weights[k] = sum((weights[i] * share for i, share in shares.items()), fmpq(0))
    total = sum(weights.values(), fmpq(0))
    law = (weights[i] / total for i in range(n))
    return np.array([Fraction(int(p.p), int(p.q)) for p in law], dtype=object)
