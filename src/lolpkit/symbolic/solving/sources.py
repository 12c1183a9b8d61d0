"""Derive the decay rate of n identical on/off sources, with n as a symbol."""

import sympy as sp

from lolpkit.symbolic.algebra.tidy import tidy
from lolpkit.symbolic.solving.derivation import Derivation, checked_step


def on_off_decay_rate() -> Derivation:
    """Derive the decay rate of `lolpkit.on_off_sources`, for any number n of sources.

    Returns
    -------
    Derivation
        Its ``result`` is λ, in the symbols a, b, g, d and n.

    Examples
    --------
    >>> import lolpkit as lk
    >>> lk.symbolic.on_off_decay_rate().result
    a*n/d - b*n/(-d + g*n)
    """
    a, b, g, d, n, k, w, theta = sp.symbols("a b g d n k w theta", positive=True)
    h = sp.Lambda(k, w**k)
    row = (n - k) * a * (h(k + 1) - h(k)) + k * b * (h(k - 1) - h(k)) - theta * (k * g - d) * h(k)
    per_h = sp.expand(row / h(k))
    [root] = [s for s in sp.solve(sp.Poly(per_h, k).coeffs(), [w, theta], dict=True) if s[w] != 1]
    ratio = tidy(root[w], {g: 2, d: 1, n: 1})
    rate = sp.Add(*(tidy(root[theta].diff(p) * p, {g: 2, d: 1, n: 1}) for p in (a, b)))
    steps = (
        checked_step(
            "Eigenvalue equation",
            (sp.collect(per_h, k), sp.S.Zero),
            "The decay rate is the θ > 0 for which (Q − θR)h = 0 has a positive solution. With k "
            "sources on, try h = w^k, and divide row k by it.",
            "multiplied back, it is row k of (Q − θR)h",
            [sp.expand(per_h * h(k) - row)],
        ),
        checked_step(
            "Eigenvector",
            (w, ratio),
            "The equation is linear in k and must hold for every k, which makes two equations. "
            "One solution is w = 1 with θ = 0. The other has w > 0 whenever ng > d.",
            "it is 1 exactly where the drift is 0",
            [ratio.subs(d, n * g * a / (a + b)) - 1],
        ),
        checked_step(
            "Decay rate",
            (sp.Symbol("lambda"), rate),
            "This is the rate of one source that serves d/n. It is positive when the drift is.",
            "with this w, every row vanishes",
            [per_h.subs({w: ratio, theta: rate})],
        ),
    )
    return Derivation("n identical on/off sources serving a total demand d", steps)
