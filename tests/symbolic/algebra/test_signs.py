"""A set of possible signs holds every sign that is found in numbers."""

import contextlib
import random

import mpmath
import pytest
import sympy as sp

import lolpkit as lk
from lolpkit.symbolic.algebra.domain import Domain
from lolpkit.symbolic.algebra.ratios import time_limit
from lolpkit.symbolic.algebra.signs import possible_signs

s, t = sp.symbols("s t", positive=True)
PLAIN = (1, 2, s, t, s + t, s * t, s / (1 + s), s**2 + 1, s - t, s / 2)
SHAPES = (
    lambda x, y: x,
    lambda x, y: sp.exp(x) * y,
    lambda x, y: sp.log(1 + x**2) * y,
    lambda x, y: sp.log(s + x**2),
    lambda x, y: sp.sqrt(x**2 + y**2),
    lambda x, y: y * sp.sqrt(s + x**2),
    lambda x, y: sp.E * x,
)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.sampled
def test_random_differences(seed):
    rng, proved = random.Random(seed), 0
    for _ in range(25):
        first, second = (rng.choice(SHAPES)(*map(sp.S, rng.choices(PLAIN, k=2))) for _ in "ab")
        signs = {-1, 0, 1}
        with contextlib.suppress(lk.NoClosedFormError), time_limit(1):
            signs = possible_signs(first - second, Domain())
        proved += len(signs) == 1
        value = sp.lambdify((s, t), first - second, "mpmath")
        with mpmath.workdps(60):
            found = (
                value(*(mpmath.mpf(10 ** rng.uniform(-3, 2)) for _ in "st")) for _ in range(40)
            )
            assert {int(mpmath.sign(x)) for x in found if abs(x) > 1e-40} <= signs, first - second
    assert proved > 0
