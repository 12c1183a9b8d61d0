"""Found by fuzzing: two weather regimes that rarely change, each with almost no drift."""

import mpmath
import numpy as np
import pytest
from support import assert_log_close, ln

import lolpkit as lk
from lolpkit.balls import ladder as balls
from lolpkit.numeric.slabs import ball_fallback


@pytest.mark.parametrize("coupling", [1e-10, 1e-18])
def test_nearly_closed_classes_of_nearly_zero_drift(coupling):
    jumps = np.kron(np.diag([0.3, 0.7]), [[0, 1], [1, 0]]) + coupling
    model = lk.FluidModel(jumps - np.diag(jumps.sum(axis=1)), [0.9 + 3e-9, -0.9, 0.2, -0.2 - 1e-9])
    for capacity in (1e7, 1e12):
        expected = ln(str(lk.precise.lolp(model, capacity, 20)))
        assert_log_close(lk.log_lolp(model, capacity), expected)
    rate = pytest.approx(float(lk.precise.decay_rate(model)), rel=1e-10, abs=0)
    assert lk.decay_rate(model) == rate and lk.decay_rate(model, "cgf") == rate
    assert lk.prefactor(model) == pytest.approx(
        float(lk.precise.prefactor(model)), rel=1e-10, abs=0
    )


def test_a_slab_is_computed_again_until_it_has_a_floats_digits(monkeypatch):
    monkeypatch.setattr(ball_fallback, "_GUARD", 1)
    slab = ball_fallback.ProvenSlabs(lk.two_state(1, 1, 4, 1)).stack(2.0**20, 2.0**20)
    # A path passes down with probability (2/3)·exp(-2B/3), for so large a capacity B.
    with mpmath.workdps(40):
        truth = mpmath.ldexp(2 * mpmath.exp(-mpmath.mpf(2**22) / 3) / 3, -slab.down[1])
    assert slab.down[0][0, 0] == pytest.approx(float(truth), rel=3e-16, abs=0)


def test_outage_frequency_when_a_discharge_limit_makes_it_cancel():
    # Outages end only on the way to the rare surplus state, or after it has charged the battery.
    jumps = np.array([[0, 1, 0], [1, 0, 1e-20], [0, 1, 0]])
    battery = lk.Battery(discharge_limit=2)
    model = lk.FluidModel(jumps - np.diag(jumps.sum(axis=1)), [-3, -1, 1], battery=battery)
    assert 0.5e-20 < lk.solve(model, 1).outage_frequency < 2e-20


def test_a_long_ladder_of_rescued_slabs_reuses_its_rungs(monkeypatch):
    """Found by the sizing theorem: at zero drift every rung needs rescue."""
    jumps = np.kron(np.eye(2), [[0, 1], [1, 0]]) + 2.0**-40
    model = lk.FluidModel(jumps - np.diag(jumps.sum(axis=1)), [1, -1, 2, -2])
    expected, stacked = float(lk.precise.size(model, 1e-60, 15)), []
    stack = balls.stack
    monkeypatch.setattr(balls, "stack", lambda *slabs: stacked.append(1) or stack(*slabs))
    assert lk.size(model, 1e-60) == pytest.approx(expected, rel=1e-9)
    assert 200 < len(stacked) < 2000


def test_mean_charge_of_nearly_closed_classes():
    e = 1e-30
    generator = [[-3, 3, e, 0], [7, -7, 0, 0], [0, 0, -1.1, 1.1], [2 * e, 0, 1.3, -1.3]]
    model = lk.FluidModel(generator, [-3, 7, -1.1, 1.3000000000000003])
    # The integral of the distribution, which comes from slabs that carry no times.
    nodes, weights = np.polynomial.legendre.leggauss(12)
    state = lk.solve(model, 1e15)
    integral = 1e15 * (1 - weights @ state.cdf(5e14 * (1 + nodes)).sum(axis=1) / 2)
    assert state.mean_charge == pytest.approx(5.056e14, rel=1e-4)
    assert state.mean_charge == pytest.approx(integral, rel=1e-9)
