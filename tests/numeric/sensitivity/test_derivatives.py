"""Sensitivities against the closed form's derivatives, and against differences of proven values."""

from fractions import Fraction

import mpmath
import numpy as np
import pytest
from support import METRICS, random_model

import lolpkit as lk
from lolpkit.numeric.sensitivity import in_balls, in_floats

STEP = Fraction(1, 10**120)
LIMITED = lk.Battery("0.9", "0.8", "1.55", "1.45", "0.7")


def generator_of(jumps):
    return jumps - np.diag(jumps.sum(axis=1))


def one_way_chain(seed, n=4, decades=0, drift=None, still=0):
    """A ring with some other jumps, whose rates span so many powers of ten either way."""
    rng = np.random.default_rng(seed)
    is_jump = (rng.random((n, n)) < 0.4) | np.roll(np.eye(n, dtype=bool), 1, axis=1)
    scales = 10 ** rng.integers(0, 2 * decades + 1, (n, n)) * Fraction(1, 10**decades)
    generator = generator_of(is_jump * rng.integers(1, 9, (n, n)) * scales)
    rates = np.array([Fraction(int(x), 4) for x in rng.integers(1, 12, n) * (-1) ** np.arange(n)])
    rates[n - still :] = 0
    model = lk.FluidModel(generator, rates)
    if drift is not None:
        rates[0] += (Fraction(drift) - model.drift) / model.stationary[0]
    return model.with_rates(rates)


def assert_matches_differences(model, capacity, metric="lolp", states=None):
    def log(generator=model.generator, rates=model.rates, capacity=capacity):
        other = lk.FluidModel(generator, rates, battery=model.battery)
        return mpmath.log(lk.precise.solve(other, capacity, digits=170)[metric].value)

    def check(derivative, **change):
        assert derivative == pytest.approx(float((log(**change) - base) * 10**120), 1e-8, 1e-30)

    found, unit = lk.sensitivity(model, capacity, metric), np.eye(model.n_states, dtype=int)
    with mpmath.workdps(180):
        base = log()
        check(found.capacity, capacity=capacity + STEP)
        for i in states or range(model.n_states):
            if model.rates[i]:
                check(found.rates[i], rates=model.rates + STEP * unit[i])
            for j in states or range(model.n_states):
                change = STEP * np.outer(unit[i], unit[j] - unit[i])
                check(found.jumps[i][j], generator=model.generator + change)


@pytest.mark.parametrize("capacity", [1e-6, 4, 4605, 1e12])
@pytest.mark.parametrize("g", ["3", "2.000000000001", "2", "1.999999", "1.5"])
def test_two_states_match_the_closed_form(g, capacity):
    def log_lolp(a, b, deficit, surplus, capacity):
        rate = -a / deficit - b / surplus
        reach = mpmath.expm1(rate * capacity) / rate if rate else capacity
        return mpmath.log(b / (a + b) / (1 - a / deficit * reach))

    found = lk.sensitivity(lk.two_state(1, 1, g, 1), capacity)
    with mpmath.workdps(120):
        point = [mpmath.mpf(x) for x in (1, 1, -1, mpmath.mpf(g) - 1, capacity)]
        expected = [
            float(mpmath.diff(log_lolp, point, order)) for order in np.eye(5, dtype=int).tolist()
        ]
    actual = [found.jumps[0][1], found.jumps[1][0], *found.rates, found.capacity]
    assert actual == pytest.approx(expected, rel=1e-8, abs=1e-30)


@pytest.mark.parametrize("drift", ["1/3", "1e-11", "0", "-1e-5", "-1/3"])
@pytest.mark.parametrize(("decades", "still", "capacity"), [(0, 0, 3), (0, 1, 4000), (5, 1, 50)])
@pytest.mark.sampled
def test_random_chains_match_differences(drift, decades, still, capacity):
    seed = len(drift) + decades + still
    assert_matches_differences(one_way_chain(seed, 4, decades, drift, still), capacity)


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("capacity", [0, 3])
@pytest.mark.parametrize("is_in_balls", [False, True])
@pytest.mark.sampled
def test_every_metric_with_losses_and_limits(metric, capacity, is_in_balls, monkeypatch):
    if is_in_balls:
        monkeypatch.setattr(in_floats, "_ROUNDING", 1.0)
    model = one_way_chain(1, 5).with_rates([2, -2, 1, -1, 0]).with_battery(LIMITED)
    assert_matches_differences(model, capacity, metric)


@pytest.mark.parametrize(
    ("metric", "rates"),
    [("lolp", [-1, -2, 0]), ("outage_frequency", [-1, -2, 0]), ("curtailment_rate", [1, 2, 0])],
)
def test_a_charge_that_never_moves(metric, rates):
    assert_matches_differences(one_way_chain(2, 3).with_rates(rates), 2, metric)


def test_a_jump_between_twin_states_changes_nothing():
    twins = lk.FluidModel([[-2, 1, 1], [1, -2, 1], [1, 1, -2]], [-1, 1, 1])
    assert lk.sensitivity(twins, 5).jumps[1][2] == 0


def test_states_too_rare_for_floats():
    assert_matches_differences(lk.on_off_sources(3, 1, "1e-90", 1, "1.5"), 2, states=[2, 3])


@pytest.mark.parametrize("capacity", [3, 7000])
def test_a_hundred_states_need_only_floats_and_obey_both_scalings(capacity, monkeypatch):
    monkeypatch.delattr(in_balls, "derivatives")
    fleet = lk.on_off_sources(99, 1.0, 1.0, 1.0, 45.5)
    found = lk.sensitivity(fleet, capacity)
    assert (fleet.generator * found.jumps).sum() == pytest.approx(capacity * found.capacity, 1e-9)
    assert fleet.rates.dot(found.rates) == pytest.approx(-capacity * found.capacity, 1e-9)
    more, less = (lk.on_off_sources(99, 1 + x, 1.0, 1.0, 45.5) for x in (1e-5, -1e-5))
    slope = (lk.log_lolp(more, capacity) - lk.log_lolp(less, capacity)) / 2e-5
    assert np.diag(fleet.generator * found.jumps, 1).sum() == pytest.approx(slope, 1e-7)


@pytest.mark.parametrize("drift", [0, -0.25])
def test_a_huge_battery_that_is_often_empty_needs_only_floats(drift, monkeypatch):
    monkeypatch.delattr(in_balls, "derivatives")
    assert_matches_differences(random_model(1, 3, drift), 10**9)


def test_floats_that_break_the_scaling_identity_are_not_believed(monkeypatch):
    model, honest = random_model(1, 3), in_floats.derivatives

    def spoilt(*arguments):
        values, errors = honest(*arguments)
        values[0] *= 1 + 1e-6
        return values, errors

    expected = lk.sensitivity(model, 2).capacity
    monkeypatch.setattr(in_floats, "derivatives", spoilt)
    assert lk.sensitivity(model, 2).capacity == pytest.approx(expected, 1e-12)


def test_what_neither_floats_nor_balls_can_give_is_refused():
    with pytest.raises(lk.AccuracyError, match="300 states"):
        lk.sensitivity(lk.on_off_sources(301, 1.0, 0.01, 1.0, 290.5), 1)


def test_derivatives_that_do_not_exist_are_named_and_ranked_last():
    generator = one_way_chain(3, 5).generator
    model = lk.FluidModel(generator, [0, "1.55", "-1.45", 1, -1], names=[*"abcde"], battery=LIMITED)
    found = lk.sensitivity(model, 2)
    assert np.isnan(found.rates).tolist() == [True, True, True, False, False]
    places = "a, which is exactly zero", "at the charge limit", "at the discharge limit"
    assert all(place in line for place, line in zip(places, found.warnings, strict=True))
    assert_matches_differences(model, 2, states=[3, 4])
    frame = found.to_frame()
    assert list(frame.index[-3:]) == ["rate a", "rate b", "rate c"]
    assert frame.elasticity[:-3].abs().is_monotonic_decreasing
    assert frame.elasticity["jump a → b"] == float(generator[0, 1]) * found.jumps[0][1]


PLANT = lk.two_state(1, 1, 3, 1)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((PLANT.with_backup(lk.Backup(1)), 1), "backup"),
        ((PLANT.with_bands([("50%", [-1, 1])]), 1), "bands"),
        ((PLANT.with_battery(lk.Battery(self_discharge=0.1)), 1), "self_discharge"),
        ((PLANT, np.inf), "finite"),
        ((PLANT, 1, "lole"), "metric: must be one of"),
        ((PLANT.with_rates([0, 1]), 1), "no logarithm"),
        ((PLANT.with_rates([-1, -2]), 1, "outage_frequency"), "no logarithm"),
    ],
)
def test_refusals_name_the_cause(arguments, cause):
    with pytest.raises(lk.InputError, match=cause):
        lk.sensitivity(*arguments)


def test_the_plot_has_a_bar_for_each_elasticity_that_exists():
    found = lk.sensitivity(one_way_chain(1, 3, still=1), 2)
    bars = lk.report.plot_sensitivity(found).patches
    assert [bar.get_width() for bar in bars] == found.to_frame().elasticity.dropna().tolist()


def test_the_command_gives_what_the_library_does(cli, tmp_path):
    model = one_way_chain(1, 3, still=1)
    lk.save(model, tmp_path / "m.json")
    found, line = lk.sensitivity(model, 2), "lolp m.json --capacity 2 --sensitivity"
    data = cli(f"{line} --json").data
    rates = [*found.rates[:2], None]
    expected = {"capacity": found.capacity, "rates": rates, "jumps": found.jumps.tolist()}
    assert data["sensitivity"] == expected and found.warnings[0] in data["warnings"]
    assert f"{2 * found.capacity:+.3g} for capacity" in cli(line).out
    for option in ("--backup 1", "--self-discharge 0.1", "--duration 4"):
        refused = cli(f"{line} {option}")
        assert refused.code == 2 and option.split()[0] in refused.err
