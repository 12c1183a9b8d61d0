"""The distribution of the charge, and its upper tail."""

import math

import mpmath as mp
import numpy as np
import pytest
from support import random_model

import lolpkit as lk


def stable_roots(n, on, drain):
    """Of Anick, Mitra and Sondhi (1982), for sources that turn off at rate 1 and send at rate 1."""
    roots, half = [(1 + on - n * on / drain) / (drain / n - 1)], mp.mpf(n) / 2
    for k in range(1, (n + 1) // 2):
        a = (half - k) ** 2 - (half - drain) ** 2
        b = 2 * (1 - on) * (half - k) ** 2 - n * (1 + on) * (half - drain)
        c = -((1 + on) ** 2) * (half**2 - (half - k) ** 2)
        roots += [(-b + sign * mp.sqrt(b * b - 4 * a * c)) / (2 * a) for sign in (1, -1)]
    if n % 2 == 0:
        roots.append(-(1 + on) * half / (half - drain))
    return [z for z in roots if z < 0]


@pytest.mark.parametrize(("n", "on", "drain"), [(3, 0.5, 1.5), (10, 0.4, 6.25), (41, 0.25, 12.5)])
def test_the_tail_against_the_closed_form(n, on, drain):
    state = lk.solve(lk.on_off_sources(n, on, 1, 1, drain), math.inf)
    with mp.workdps(80):
        on, drain = mp.mpf(on), mp.mpf(drain)
        roots = stable_roots(n, on, drain)
        assert len(roots) == n - int(drain)
        weights = [mp.fprod(y / (y - z) for y in roots if y != z) for z in roots]
        levels = [0, 1e-9, 0.01, 1, 7.3, float(-500 / roots[0])]
        all_on = [
            (on / (1 + on)) ** n * mp.fdot(weights, [mp.exp(z * x) for z in roots]) for x in levels
        ]
        load = n * on / (drain * (1 + on))
        far = load**n * weights[0] * mp.exp(roots[0] * levels[-1])
    tails = state.sf(levels)
    np.testing.assert_allclose(tails[:, -1], np.array(all_on, float), rtol=1e-10)
    np.testing.assert_allclose(tails[-1].sum(), float(far), rtol=1e-10)


# Shooting can lose as many digits as its modes grow apart, which is 623, 502 and 1064 here.
@pytest.mark.parametrize(("lift", "digits"), [(0.5, 750), (0, 650), (-0.5, 1200)])
@pytest.mark.sampled
def test_both_sides_against_shooting(lift, digits):
    model, capacity = random_model(3, 5, lift), 40
    levels = [0, 1e-12, 0.3, 20, 31.7, capacity * (1 - 1e-13)]
    state, falling = lk.solve(model, capacity), np.flatnonzero(model.rates < 0).tolist()
    with mp.workdps(digits):
        exact = model.rational
        law = [mp.mpmathify(x) for x in exact.stationary]
        slope = mp.matrix((exact.generator / exact.flows.stored).T.tolist())
        across = mp.expm(slope * capacity)
        start = mp.lu_solve(
            [[across[i, j] for j in falling] for i in falling], np.take(law, falling)
        )
        empty = mp.matrix([start[falling.index(i)] if i in falling else 0 for i in range(5)])
        below = np.array([list(mp.expm(slope * x) * empty) for x in levels])
        above = law - below
    np.testing.assert_allclose(state.cdf(levels), below.astype(float), rtol=1e-10)
    np.testing.assert_allclose(state.sf(levels), above.astype(float), rtol=1e-10)


@pytest.mark.parametrize("rates", [[-1, 0, 4], [-9, 0, 1], [1, 0, 2], [-1, 0, -2], [0, 0, 0]])
@pytest.mark.parametrize("capacity", [0, 2, math.inf])
def test_the_two_sides_make_up_the_stationary_law(rates, capacity):
    model = lk.FluidModel([[-1.0, 1, 0], [0, -2, 2], [3, 0, -3]], rates)
    state, levels = lk.solve(model, capacity), [[-1, 0, 1], [2, 3, math.inf]]
    np.testing.assert_allclose(
        state.cdf(levels) + state.sf(levels) - model.stationary, 0, atol=1e-14
    )
    np.testing.assert_allclose(state.cdf(0), state.empty, rtol=1e-13)
    assert not state.sf(capacity).any()
