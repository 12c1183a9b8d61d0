"""The fast paths are taken, and where they are taken they are right."""

import numpy as np
import pytest
from support import METRICS, assert_log_close, each_case, ln, model_of, random_model

import lolpkit as lk
from lolpkit.numeric.curve import log_curve
from lolpkit.numeric.medium import Medium


def hostile(seed):
    """Sparse or dense jumps over a fast one-way cycle, whose modes are the least damped."""
    rng = np.random.default_rng(seed)
    n, spread = rng.integers(3, 25), rng.choice([0, 1, 3])
    jumps = 10 ** rng.uniform(-spread, 0, (n, n)) * (rng.random((n, n)) < rng.choice([0, 0.1, 1]))
    jumps[range(n), np.roll(range(n), -1)] += 10.0 ** rng.integers(-2, 3)
    signs = np.where(np.arange(n) < rng.integers(1, n), 1, -1)
    model = lk.FluidModel(
        jumps - np.diag(jumps.sum(axis=1)), signs * 10 ** rng.uniform(-spread, 0, n)
    )
    return model, Medium(model).thin_height * 2 ** rng.uniform(6, 14)


def test_quick_slabs_against_enclosures():
    taken = 0
    for model, capacity in map(hostile, range(150)):
        taken += Medium(model)._shortcut(capacity) is not None
        state = lk.solve(model, capacity)
        for name, enclosure in lk.precise.solve(model, capacity, 15).items():
            assert_log_close(getattr(state, f"log_{name}"), ln(str(enclosure)))
    assert 30 < taken < 150


@each_case
def test_reference_cases_as_a_curve(case):
    found = lk.log_lolp(model_of(case), [point["capacity"] for point in case["points"]] * 2)
    for value, point in zip(found, case["points"] * 2, strict=True):
        assert_log_close(value, ln(point["lolp"]))


@pytest.mark.parametrize("lift", [0.3, -0.3])
def test_the_spectral_curve_is_taken_only_while_it_agrees(lift, monkeypatch):
    medium, heights = Medium(random_model(0, 9, lift)), np.geomspace(1e-4, 1e3, 30)
    weights = medium.gauge(METRICS[0]).weights
    assert np.isfinite(log_curve(medium, weights, heights)).all()
    eig = np.linalg.eig
    monkeypatch.setattr(np.linalg, "eig", lambda matrix: eig(matrix + 1e-6))
    assert np.isnan(log_curve(medium, weights, heights)[10:]).all()
