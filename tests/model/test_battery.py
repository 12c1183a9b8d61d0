"""One battery, with the same meaning in the solver, the proven path, simulation and replay."""

import math

import numpy as np
import pytest
from support import METRICS, hourly

import lolpkit as lk

BATTERY = lk.Battery("0.9", "0.8", charge_limit=4, discharge_limit=2, usable_fraction="0.5")
GENERATOR = [[-9, 3, 2, 4], [1, -4, 1, 2], [1, 1, -5, 3], [1, 1, 1, -3]]
MODEL = lk.FluidModel(GENERATOR, [-3, -1, 0, 5], battery=BATTERY, units=lk.Units("kW", "min"))


def gain(mean_net, surplus, result):
    """Mean rate at which the battery gains energy, from what was and was not served."""
    taken = surplus - result.curtailment_rate
    delivered = surplus - mean_net - result.lost_load_rate
    return 0.9 * taken - delivered / 0.8


@pytest.mark.parametrize("capacity", [0, 1, 40, math.inf])
def test_the_solvers_agree_and_conserve_energy(capacity):
    state, proven = lk.solve(MODEL, capacity), lk.precise.solve(MODEL, capacity, 20)
    for name in METRICS:
        assert getattr(state, name) == pytest.approx(float(proven[name]), rel=1e-12)
    law = MODEL.rounded.stationary
    assert gain(law @ [-3, -1, 0, 5], 5 * law[3], state) == pytest.approx(0, abs=1e-13)


def test_the_solver_against_simulation():
    state, found = lk.solve(MODEL, 1), lk.simulate.continuous(MODEL, 1)
    for name in (*METRICS, "mean_charge"):
        assert getattr(found, name) == pytest.approx(getattr(state, name), rel=0.01)
    assert lk.simulate.importance(MODEL, 1).lolp == pytest.approx(state.lolp, rel=0.01)
    law = MODEL.rounded.stationary
    assert gain(law @ [-3, -1, 0, 5], 5 * law[3], found) == pytest.approx(0, abs=5e-3)


def test_load_above_the_discharge_limit_sets_the_floor():
    shedding = MODEL.rounded.stationary[0]
    assert lk.lolp_floor(MODEL) == pytest.approx(shedding)
    tail = lk.prefactor(MODEL) * math.exp(-20 * lk.decay_rate(MODEL))
    assert lk.lolp(MODEL, 20) - shedding == pytest.approx(tail, rel=1e-4)
    for size in (lk.size, lk.precise.size):
        assert lk.lolp(MODEL, float(size(MODEL, 0.11))) == pytest.approx(0.11)
        with pytest.raises(lk.UnreachableTargetError, match="discharge limit"):
            size(MODEL, 0.05)


def test_replay_by_hand_from_empty():
    # Half-hour steps. 4 of the 6 are taken, storing 1.8, of which the battery holds 1.5. Then 2 of
    # the 3 are served, draining 1.25. The last 0.25 serves the deficit of 1 for 0.2 h.
    result = lk.replay(hourly([6, -3, -1], step=0.5), 3, battery=BATTERY, start="empty")
    assert result.lolp * 1.5 == pytest.approx(0.5 + 0.3)
    assert result.lost_load_rate * 1.5 == pytest.approx(0.5 + 0.3)
    assert result.curtailment_rate * 1.5 == pytest.approx(3 - 1.5 / 0.9)
    assert (result.outages, result.lolf) == (2, pytest.approx(2 * 8760 / 1.5))


@pytest.mark.parametrize("start", ["cyclic", "empty", "full"])
@pytest.mark.parametrize("capacity", [0, 7, 1e6])  # the last covers the whole trace
@pytest.mark.parametrize("mean", [-1, 2])
def test_replay_conserves_energy(start, capacity, mean):
    net = np.random.default_rng(0).normal(mean, 3, 500)
    result = lk.replay(hourly(net, step=0.25), capacity, battery=BATTERY, start=start)
    stored = (result.final_charge - result.initial_charge) / result.hours
    assert gain(net.mean(), net.clip(0).mean(), result) == pytest.approx(stored, abs=1e-10)
    assert start != "cyclic" or stored == pytest.approx(0, abs=1e-10)


def test_planners_names():
    state = lk.solve(MODEL, 1)
    yearly = state.lolp * 8760, state.lost_load_rate * 525600, state.outage_frequency * 525600
    assert (state.lole, state.eue, state.lolf) == pytest.approx(yearly)
    with pytest.raises(lk.InputError, match="unit"):
        _ = lk.solve(lk.two_state(1, 1, 3, 1), 1).lole


@pytest.mark.parametrize(
    "bad", [{"charge_efficiency": 90}, {"usable_fraction": 0}, {"charge_limit": -1}]
)
def test_bad_batteries(bad):
    with pytest.raises(lk.InputError, match=next(iter(bad))):
        lk.Battery(**bad)
