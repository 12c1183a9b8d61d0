"""Solve the model for a battery that is unbounded in the direction against the drift.

At positive drift the battery has a top and no bottom, which is the paper's reversed system with an
infinite buffer. At negative drift it has a bottom and no top. The *tail* is the probability that
the charge is more than B away from the one end that exists.
"""

import sympy as sp

from lolpkit.support.errors import NoClosedFormError
from lolpkit.symbolic.solving.equation import MAX_MOVING
from lolpkit.symbolic.solving.solution import Solution


def tail_weights(s: Solution, drift_sign: int) -> dict[sp.Symbol, sp.Expr]:
    """Return the weight w of each exponent z in the tail Σ w·exp(−|z|B), at a drift of sign ±1.

    Only the modes that die away from the end can take part. Their constants follow by Cramer's rule
    from the states that leave the end at once, in which the tail starts from π.
    """
    modes, ranks = s.modes, s.ranks(positive_drift=drift_sign > 0)
    leaving = s.deficit if drift_sign > 0 else s.surplus
    if len(leaving) > MAX_MOVING:
        raise NoClosedFormError("an unbounded battery has too many modes here; see lk.solve")
    dying = [j for j, z in enumerate(modes.exponents) if j and ranks[z] * drift_sign > 0]
    weights = {}
    for j in dying:
        vector = sp.Matrix(list(modes.vectors[j].values()))
        columns = [0 if k == j else k for k in dying]
        constant = modes.minor(leaving, columns) / modes.minor(leaving, dying)
        weight = constant * (sum(vector) + sum(s.pauses * vector))
        weights[modes.exponents[j]] = s.tidy(weight.xreplace({} if s.is_large else modes.entries))
    return weights
