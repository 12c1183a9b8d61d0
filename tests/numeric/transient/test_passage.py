"""The time to an outage, its risk and its length."""

import json
import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.linalg import expm
from support import DATA, assert_log_close, ln, model_of

import lolpkit as lk
from lolpkit.verify import capacities, models

PASSAGE = json.loads((DATA / "passage.json").read_text())
PAIR = lk.two_state(a=1, b=1, g=3, d=1)
CHAIN = [[-2, 1, 0, 1], [1, -3, 1, 1], [0, 2, -3, 1], [1, 0, 1, -2]]
AWKWARD = {
    "a zero rate": ([-3, 0, -1, 2], None),
    "equal deficits": ([-2, -2, 1, 3], None),
    "a discharge limit": ([-3, -1, 0, 2], 2),
    "a limit that a deficit meets": ([-3, -2, -1, 2], 2),
    "every deficit is shed": ([-3, -2, 0, 2], 1),
    "no surplus": ([-3, 0, -1, -2], None),
    "no surplus, and a limit": ([-3, -1, -2, -3], 2),
}
each_awkward = pytest.mark.parametrize("name", AWKWARD)


def awkward(name):
    rates, limit = AWKWARD[name]
    return lk.FluidModel(CHAIN, rates, battery=lk.Battery(discharge_limit=limit))


@pytest.mark.parametrize("case", PASSAGE, ids=lambda case: case["name"])
def test_reference_values(case):
    model = model_of(case)
    for point in case["points"]:
        capacity, charge = point["capacity"], point["charge"]
        logs = lk.log_time_to_outage(model, capacity, charge=charge)
        proven = lk.precise.time_to_outage(model, capacity, 35, charge=charge)
        for log, ball, text in zip(logs, proven, point["time_to_outage"], strict=True):
            assert_log_close(log, ln(text))
            with mpmath.workdps(40):
                assert abs(ball.value / mpmath.mpf(text) - 1) < 1e-28
        survival = lk.solve(model, capacity).outage_survival(point["length"])
        assert survival == pytest.approx(float(point["outage_survival"]), rel=1e-9, abs=0)
        if "horizon" in point:
            risk = lk.outage_risk(model, capacity, point["horizon"], charge=charge)
            np.testing.assert_allclose(risk, np.array(point["outage_risk"], float), rtol=1e-5)


def on_a_lattice(model, capacity, charge, horizon, steps):
    """The risk if jumps come only between ``steps`` moves a unit of time. Rates are whole."""
    flows = model.rounded.flows
    shed = flows.shed > 0
    half = expm(model.generator.astype(float) * ~shed[:, None] / steps / 2)
    moved = np.arange(capacity * steps + 1) + flows.stored.astype(int)[:, None]
    risk = np.outer(shed, np.ones(moved.shape[1]))
    for _ in range(round(horizon * steps)):
        after = np.take_along_axis(half @ risk, moved.clip(0, capacity * steps), axis=1)
        risk = half @ np.where(moved < 0, 1, after)
    return risk[:, charge * steps]


@each_awkward
@pytest.mark.parametrize(("charge", "horizon"), [(0, 0.25), (1, 0.75), (2, 1.25), (1, 2.25)])
@pytest.mark.sampled
def test_risk_against_the_backward_equation_in_time(name, charge, horizon):
    model = awkward(name)
    coarse, middle, fine = (on_a_lattice(model, 2, charge, horizon, n) for n in (240, 480, 960))
    expected = (8 * fine - 6 * middle + coarse) / 3
    np.testing.assert_allclose(lk.outage_risk(model, 2, horizon, charge), expected, rtol=1e-5)


@each_awkward
@pytest.mark.parametrize("charge", [0, 0.75, 2])
def test_mean_time_against_shooting(name, charge):
    """R·m′ + Q·m = −1, with m = 0 at empty in a deficit and m′ = 0 at full in a surplus."""
    model = awkward(name)
    kept = model.rounded.flows.shed == 0
    rates = model.rounded.flows.stored[kept]
    rows = np.column_stack([model.generator[np.ix_(kept, kept)].astype(float), np.ones(len(rates))])
    moving, still = np.append(rates != 0, True), np.flatnonzero(rates == 0)
    every = np.eye(len(moving))[:, moving]  # all the times, from those of the moving states
    every[still] = -np.linalg.solve(rows[np.ix_(still, still)], rows[still][:, moving])
    speeds = rates[rates != 0]
    slope = np.vstack([-(rows @ every)[rates != 0] / speeds[:, None], np.zeros(len(speeds) + 1)])
    unit = np.eye(len(slope))
    conditions = np.where(np.append(speeds > 0, False)[:, None], slope @ expm(2 * slope), unit)
    expected = np.zeros(4)
    expected[kept] = (every @ expm(charge * slope) @ np.linalg.solve(conditions, unit[-1]))[:-1]

    np.testing.assert_allclose(lk.time_to_outage(model, 2, charge), expected, 1e-10, 1e-13)
    proven = [float(time) for time in lk.precise.time_to_outage(model, 2, 15, charge=charge)]
    np.testing.assert_allclose(proven, expected, 1e-10, 1e-13)


@given(st.data())
def test_mean_time_is_within_the_tolerance_of_its_enclosure(data):
    model = data.draw(models((2, 8)))
    capacity = data.draw(capacities(model))
    charge = capacity * data.draw(st.sampled_from([1, Fraction(1, 3), Fraction(1, 10**9)]))
    limit = data.draw(st.sampled_from([None, None, -min(model.rates) * Fraction(9, 10)]))
    model = model.with_battery(lk.Battery(discharge_limit=limit))
    proven = lk.precise.time_to_outage(model, capacity, 15, charge=charge)
    for log, ball in zip(lk.log_time_to_outage(model, capacity, charge), proven, strict=True):
        if ball.value:
            assert_log_close(log, float(mpmath.log(ball.value)))
        else:
            assert log == -math.inf


def test_a_time_too_long_for_a_float_warns_and_has_a_logarithm():
    with pytest.warns(lk.OverflowWarning, match="use log_time_to_outage"):
        assert lk.time_to_outage(PAIR, 1e4).tolist() == [math.inf] * 2
    assert_log_close(lk.log_time_to_outage(PAIR, 1e4)[0], 5000 + math.log(8))


def test_the_risk_leaves_zero_when_the_battery_could_first_be_empty():
    assert lk.outage_risk(PAIR, 4, math.nextafter(2, 0), charge=2).tolist() == [0, 0]
    assert lk.outage_risk(PAIR, 4, 2, charge=2).tolist() == [pytest.approx(math.exp(-2)), 0]
    for late in (2.0**-50, 1e-9):
        # From the surplus state: a jump within late/3, since it charges twice as fast as it drains.
        expected = math.exp(-2) * np.array([1, late / 3])
        np.testing.assert_allclose(lk.outage_risk(PAIR, 4, 2 + late, 2), expected, rtol=1e-5)


def test_a_horizon_on_a_kink():
    """A cycle of two deficits and a long surplus, so that only the first two stays matter."""
    model = lk.FluidModel([[-1, 1, 0], [0, -1, 1], ["1e-12", 0, "-1e-12"]], [-2, -1, 1])
    for horizon in (1.5, 1.999, 2):
        expected = math.exp(-1) + quad(lambda u: math.exp(u - 2), 2 - horizon, 1)[0]
        assert lk.risk(model, 2, horizon, state=0).risk == pytest.approx(expected, rel=1e-5)
    with pytest.raises(lk.AccuracyError, match="lost in rounding"):
        lk.outage_risk(model, 2, 1.999)  # from state 1 it is 1e-13, and then jumps to exp(−2)


@pytest.mark.parametrize(("capacity", "horizon"), [(100, 1e15), (100, 1e23), (1000, 1e200)])
def test_a_rare_outage_comes_after_an_exponential_time(capacity, horizon):
    expected = -math.expm1(-horizon / (8 * math.exp(capacity / 2)))
    np.testing.assert_allclose(lk.outage_risk(PAIR, capacity, horizon), expected, rtol=1e-5)


def test_risks_that_differ_by_sixty_decades():
    """With no battery, a fleet fails when the binomial count of units first falls to 8."""
    fleet = lk.on_off_sources(30, 1, 1, 1, 8.5)
    with mpmath.workdps(120):
        stopped = mpmath.matrix((fleet.generator * (fleet.rates > 0)[:, None]).astype(int).tolist())
        expected = mpmath.expm(stopped / 1024) * mpmath.matrix((fleet.rates < 0).astype(int))
    expected = np.array(expected.tolist(), float).ravel()
    assert expected.min() < 1e-59
    np.testing.assert_allclose(lk.outage_risk(fleet, 0, 1 / 1024), expected, rtol=1e-5)


def test_at_zero_drift_a_large_battery_fails_as_reflected_brownian_motion_does():
    model = lk.FluidModel([[-3, 1, 2], [1, -2, 1], ["1/3", 5, "-16/3"]], [-1, "3/7", 2])
    model = model.with_rates(model.rates - model.drift)
    odd = np.arange(1, 9, 2)
    survival = 4 / math.pi * (np.sin(odd * math.pi / 2) / odd) @ np.exp(-(odd**2) * math.pi**2 / 8)
    risk = lk.outage_risk(model, 1e6, lk.time_to_outage(model, 1e6)[0])
    np.testing.assert_allclose(risk, 1 - survival, rtol=1e-5)
    with pytest.raises(lk.AccuracyError, match="drift is too near zero"):
        lk.outage_risk(model, 1e14, 1e28)  # rounding would make this 1% too large


def test_a_risk_below_a_float_is_refused():
    with pytest.raises(lk.AccuracyError, match="below 1e-308"):
        lk.outage_risk(PAIR, 3000, 1e4)


def test_with_no_deficit_nothing_is_ever_lost():
    model = PAIR.with_rates([0, 1])
    assert lk.time_to_outage(model, 1, 0).tolist() == [math.inf] * 2
    assert lk.outage_risk(model, 1, 9, 0).tolist() == [0, 0]
    assert lk.solve(model, 1).outage_survival(0) == lk.solve(model, 1).outage_quantile(0.5) == 0
    assert math.inf in lk.precise.time_to_outage(model, 1)[0]


def test_losses_and_the_usable_share():
    real = PAIR.with_battery(lk.Battery("0.9", "0.8", charge_limit=1, usable_fraction="1/2"))
    ideal = PAIR.with_rates(["-5/4", "0.9"])
    np.testing.assert_allclose(lk.time_to_outage(real, 8, "75%"), lk.time_to_outage(ideal, 4, 3))
    np.testing.assert_allclose(lk.outage_risk(real, 8, 9), lk.outage_risk(ideal, 4, 9))
    with pytest.raises(lk.InputError, match="between 0 and the usable capacity, 4, but is 8"):
        lk.time_to_outage(real, 8, charge=8)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((math.inf, 1), "capacity: must be finite"),
        ((-1, 1), "capacity: cannot be negative"),
        ((1, -1), "horizon: cannot be negative"),
        ((1, math.nan), "horizon: must be finite"),
        ((1, 1, "120%"), "charge: must lie between"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(lk.InputError, match=message):
        lk.outage_risk(PAIR, *arguments)


@pytest.mark.parametrize("name", [name for name in AWKWARD if name != "no surplus, and a limit"])
@pytest.mark.parametrize("capacity", [0, 1.5, math.inf])
@pytest.mark.sampled
def test_survival_integrates_to_the_mean_duration(name, capacity):
    state = lk.solve(awkward(name), capacity)
    nodes, weights = np.polynomial.legendre.leggauss(12)
    edges = np.array([0, 0.75, 1.5, 3, 6, 12, 24, 48, 96])  # kinks lie where the battery drains
    widths = np.diff(edges)[:, None] / 2
    area = (state.outage_survival(edges[:-1, None] + widths * (1 + nodes)) * widths * weights).sum()
    assert area == pytest.approx(state.mean_outage_duration, rel=1e-9)
    assert state.outage_survival(state.outage_quantile(0.9)) == pytest.approx(0.1, rel=1e-9)


def test_survival_with_a_limit_against_simulation():
    model = awkward("a limit that a deficit meets")
    path = lk.simulate.path(model, 1.5, 1e5, seed=1)
    spells = np.cumsum(np.diff(path.outage.astype(int), prepend=0) > 0)
    lengths = np.bincount(spells, np.diff(path.times) * path.outage)[1:]
    times = np.array([0.2, 0.75, 2])
    seen = (lengths > times[:, None]).mean(axis=1)
    np.testing.assert_allclose(lk.solve(model, 1.5).outage_survival(times), seen, atol=0.01)


def test_survival_of_a_stiff_chain_far_into_its_tail():
    model = lk.FluidModel([[-1e9, 1e9, 0], [1e9, -1e9 - 2, 2], [1, 0, -1]], [-1, -2, 3])
    with mpmath.workdps(50):
        expected = float(sum(mpmath.expm(mpmath.matrix(model.generator[:2, :2]) * 500)[0, :]))
    assert lk.solve(model, 0).outage_survival(500) == pytest.approx(expected, rel=1e-9, abs=0)
    with pytest.warns(lk.UnderflowWarning):
        assert lk.solve(model, 0).outage_survival(1e3) == 0
