import mpmath
import numpy as np
import pytest

from lolpkit.model.gth import Factors


@pytest.mark.parametrize("leak", [1, 1e-8, 1e-40])
def test_every_entry_is_accurate_however_near_singular(leak):
    rng = np.random.default_rng(0)
    jumps = 10 ** rng.uniform(-12, 0, (9, 9))
    slack, vector = leak * rng.random(9), rng.random(9)
    with mpmath.workdps(100):
        off = mpmath.matrix(jumps)
        matrix = mpmath.diag(off * mpmath.ones(9, 1) + mpmath.matrix(slack)) - off
        right, left = (list(map(float, mpmath.lu_solve(m, vector))) for m in (matrix, matrix.T))
    factors = Factors(jumps, slack)
    np.testing.assert_allclose(factors.right(vector), right, rtol=1e-13)
    np.testing.assert_allclose(factors.left(vector), left, rtol=1e-13)
