"""The fast paths are taken, and where they are taken they are right."""

import numpy as np
import pytest
from support import METRICS, assert_log_close, each_case, ln, model_of, random_model

import lolpkit as lk
from lolpkit.numeric import projection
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
    capacities = [float(point["capacity"]) for point in case["points"]]
    found = lk.log_lolp(model_of(case), capacities + [capacity / 3 for capacity in capacities])
    for value, point in zip(found, case["points"], strict=False):
        assert_log_close(value, ln(point["lolp"]))


@pytest.mark.parametrize("lift", [0.3, -0.3])
def test_the_spectral_curve_is_taken_only_while_it_agrees(lift, monkeypatch):
    medium, heights = Medium(random_model(0, 9, lift)), np.geomspace(1e-4, 1e3, 30)
    weights = medium.gauge(METRICS[0]).weights
    assert np.isfinite(log_curve(medium, weights, heights)).all()
    eig = np.linalg.eig
    monkeypatch.setattr(np.linalg, "eig", lambda matrix: eig(matrix + 1e-6))
    assert np.isnan(log_curve(medium, weights, heights)[10:]).all()


def mixed(seed, n):
    """Dense chains: plain, with uneven speeds, split into two regimes, or stirred by a cycle."""
    rng = np.random.default_rng(seed)
    jumps, rates = rng.random((n, n)), rng.normal(rng.normal(0, 0.3), 1, n)
    if seed % 4 == 1:
        jumps *= 10 ** rng.uniform(-1, 1, (n, 1))
    if seed % 4 == 2:
        regime = np.arange(n) % 2
        jumps *= np.where(regime == regime[:, None], 1, 10 ** -rng.uniform(1, 12))
    if seed % 4 == 3:
        jumps[range(n), np.roll(range(n), -1)] += n * 10 ** rng.uniform(-3, 0)
    rates[:3] = -1, 0, 1
    return lk.FluidModel(jumps - np.diag(jumps.sum(axis=1)), rates), 10 ** rng.uniform(-1, 4) / n


def test_projection_against_enclosures():
    taken = 0
    for model, capacity in (*(mixed(seed, 24) for seed in range(60)), *map(hostile, range(60))):
        medium = Medium(model)
        found = projection.log_by_projection(medium, medium.gauge("lolp").weights, capacity)
        if not np.isnan(found):
            taken += 1
            assert_log_close(found, ln(str(lk.precise.lolp(model, capacity, 15))))
    assert 30 < taken < 120


def test_a_large_chain_is_projected(monkeypatch):
    model, _ = mixed(0, 1000)
    model = model.with_rates(model.rates + 0.2 - model.drift)
    expected = lk.solve(model, 0.05).empty[model.rates < 0].sum()
    monkeypatch.setattr(Medium, "ladder", None)
    monkeypatch.setattr(Medium, "slab", None)
    assert_log_close(lk.log_lolp(model, 0.05), np.log(expected))
    assert lk.size(model, expected) == pytest.approx(0.05, rel=1e-9)
