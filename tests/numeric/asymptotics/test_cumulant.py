import math

import numpy as np
import pytest
from support import random_model

import lolpkit as lk


@pytest.mark.parametrize("lift", [0.3, -0.3])
def test_cgf_is_the_log_spectral_radius(lift):
    model, q = random_model(2, 5, lift), 50
    generator, rates = model.generator.astype(float), model.rates.astype(float)
    for theta in np.linspace(-q / rates.max(), -q / rates.min(), 12)[1:-1]:
        matrix = (q * np.eye(5) + generator) / (q + theta * rates)[:, None]
        expected = math.log(abs(np.linalg.eigvals(matrix)).max())
        assert lk.cgf(model, theta, q) == pytest.approx(expected, abs=1e-13)
    assert lk.cgf(model, 1e-20, q) == pytest.approx(-1e-20 * lift / q, rel=1e-9, abs=0)
    assert lk.cgf(model, [-1e3, 0, 1e3], q).tolist() == [math.inf, 0, math.inf]


def test_uniformization_rate_must_be_large_enough():
    with pytest.raises(lk.InputError, match="uniformization_rate"):
        lk.cgf(lk.two_state(1, 2, 3, 1), 0.1, uniformization_rate=2)
