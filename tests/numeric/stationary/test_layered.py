"""A backup, bands and a leak: against shooting, closed forms, proofs and simulation."""

import json
import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import DATA

import lolpkit as lk
from lolpkit.model.files import read_document
from lolpkit.numeric.stationary.steady import log_metric
from lolpkit.verify.theorem import log_of

CASES = json.loads((DATA / "stores.json").read_text())
PLANT = lk.two_state(a=1, b=1, g=3, d=1)
THREE = lk.FluidModel([[-3, 1, 2], [1, -2, 1], [2, 1, -3]], [-3, 0, 4])


def build(case):
    battery = lk.Battery(self_discharge=case.get("self_discharge", 0))
    backup = lk.Backup(**case["backup"]) if "backup" in case else None
    model = lk.FluidModel(case["generator"], case["rates"], battery=battery, backup=backup)
    return model.with_bands(case.get("bands"))


def leaking(model, k):
    return model.with_battery(lk.Battery(self_discharge=k))


def near(log, tolerance):
    return pytest.approx(log, rel=tolerance, abs=tolerance)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_reference_values(case):
    model, is_leaking = build(case), "self_discharge" in case
    for point in case["points"]:
        values = dict(point)
        state = lk.solve(model, capacity := values.pop("capacity"))
        proven = {} if is_leaking else lk.precise.solve(model, capacity, 28)
        for name, value in values.items():
            with mpmath.workdps(40):
                assert log_metric(state, name) == near(
                    float(mpmath.log(value)), 1e-6 if is_leaking else 1e-12
                )
                assert is_leaking or abs(proven[name].value / mpmath.mpf(value) - 1) < 1e-27


@st.composite
def stores(draw):
    """Small whole numbers, so that rates vanish, layers run one way and drifts are zero."""
    n = draw(st.integers(1, 4))
    jumps = np.array([[draw(st.sampled_from([0, 1, 3])) for _ in range(n)] for _ in range(n)])
    jumps = (jumps + np.roll(np.eye(n, dtype=int), 1, 1)) * (1 - np.eye(n, dtype=int))
    rates = np.array([draw(st.integers(-3, 4)) for _ in range(n)])
    limits, shares = st.sampled_from([None, 1, 2]), st.sampled_from([1, "0.9"])
    battery = draw(st.builds(lk.Battery, shares, shares, limits, limits, shares))
    levels = draw(st.sampled_from([(), (0, 1), (0, "1/2"), ("1/5", "4/5"), ("1/2", 1)]))
    backup = draw(st.none() | st.builds(lk.Backup, st.integers(1, 4), *map(st.just, levels)))
    model = lk.FluidModel(jumps - np.diag(jumps.sum(1)), rates, battery=battery, backup=backup)
    bands = []
    for share in sorted(draw(st.sets(st.integers(1, 9), min_size=backup is None, max_size=2))):
        rates = rates - [draw(st.integers(0, 2)) for _ in range(n)]
        bands.append((Fraction(share, 10), rates))
    return model.with_bands(bands)


@given(stores(), st.sampled_from(["1e-9", 1, 30, 10**7]))
def test_floats_agree_with_proofs(model, capacity):
    state = lk.solve(model, capacity)
    for name, proven in lk.precise.solve(model, capacity, 15).items():
        assert log_metric(state, name) == near(log_of(proven), 1e-11), name


@pytest.mark.parametrize("leak", [0, 0.4])
@pytest.mark.parametrize("levels", [(), ("20%", "80%"), (0, 1)])
@pytest.mark.sampled
def test_every_figure_agrees_with_simulation(levels, leak):
    battery = lk.Battery(0.9, 0.95, 3, 2, 0.8, self_discharge=leak)
    model = THREE.with_battery(battery).with_backup(lk.Backup(1.5, *levels))
    model = model.with_bands(
        [(0.5, [-4, -1, 2]), (0.9, [-4, -1, -0.5])] if leak else [(0.6, [-4, -1, 3])]
    )
    state, run = lk.solve(model, 5), lk.simulate.continuous(model, 5, 4e5)
    for name in (*lk.precise.solve(THREE.with_backup(model.backup), 1, 1), "mean_charge"):
        assert getattr(run, name) == pytest.approx(getattr(state, name), rel=0.02), name

    path = lk.simulate.path(model, 5, 2e4)
    times, ends = np.diff(path.times), np.array([path.charge[:-1], path.charge[1:]])
    for level, shares in ((0, state.empty), (3, state.cdf(3))):
        below = np.clip((level - ends.min(0)) / np.maximum(np.ptp(ends, axis=0), 1e-99), 0, 1)
        seen = np.bincount(path.states, times * np.maximum(below, ends.max(0) <= level))
        assert seen / times.sum() == pytest.approx(shares, abs=0.01)
    assert times[path.backup].sum() / times.sum() == pytest.approx(state.backup_share, abs=0.02)


def test_equal_bands_give_the_plain_distribution():
    plain, banded = (lk.solve(x, 7) for x in (THREE, THREE.with_bands([(0.3, THREE.rates)])))
    levels = [-1, 0, 1, 2.1, 6.5, 7, 9]
    for read in (
        *(lambda x: x.cdf(levels), lambda x: x.sf(levels), lambda x: x.empty, lambda x: x.full),
        *(lambda x: x.mean_charge, lambda x: x.full_cycles, lambda x: x.mean_outage_duration),
    ):
        assert read(banded) == pytest.approx(read(plain), rel=1e-10, abs=0)


def two_state_leak(a, b, d, u, k, capacity):
    """ln LOLP from the integral of the flux."""
    top = min(capacity, mpmath.mpf(u) / k)

    def flux(x):
        return max(1 - k * x / u, 0) ** (b / k) * (1 + k * x / d) ** (a / k)

    # By parts, the singular term of the density becomes a regular one.
    inside = mpmath.quad(lambda x: flux(x) / (d + k * x), mpmath.linspace(0, top, 40))
    return float(-mpmath.log((a + b) / b * (1 + a * inside)))


@pytest.mark.parametrize(
    ("k", "capacity"), [(1e-12, 50), (1e-3, 400), (2e-3, math.inf), (0.3, 6.6), (5, 0.39), (40, 9)]
)
@pytest.mark.sampled
def test_a_leak_from_a_trickle_to_a_flywheel(k, capacity):
    expected = two_state_leak(1, 1, 1, 2, k, capacity) if k > 1e-9 else lk.log_lolp(PLANT, capacity)
    assert lk.log_lolp(leaking(PLANT, k), capacity) == near(expected, 1e-6)


def test_a_leak_that_never_empties_the_battery():
    """The charge then follows the mean of the rates, and stays below the top."""
    state = lk.solve(leaking(lk.FluidModel([[-1, 1], [3, -3]], [0, 2]), 0.04), 100)
    assert (state.lolp, state.curtailment_rate) == (0, 0)
    assert state.mean_charge == pytest.approx(0.5 / 0.04, rel=1e-6)


def test_a_slow_leak_at_zero_drift_has_a_floor():
    model = leaking(lk.two_state(a=1, b=1, g=2, d=1), 1e-5)
    assert lk.lolp_floor(model) == pytest.approx(1 / (2 + math.sqrt(math.pi / 1e-5)), rel=0.002)


def test_a_generator_that_never_reaches_its_stop():
    model = leaking(lk.two_state(a=1, b=1, g=2, d=1), 0.5).with_bands([(0.3, [-1, -1])])
    state = lk.solve(model.with_backup(lk.Backup(2, 0.25, 0.75)), 4)
    assert (state.lolp, state.backup_share, state.mean_charge) == pytest.approx((0, 1, 2))


def test_a_leak_sets_a_floor_and_is_named_for_it():
    model = leaking(PLANT, 0.05)
    floor = math.exp(two_state_leak(1, 1, 1, 2, 0.05, math.inf))
    assert lk.lolp_floor(model) == pytest.approx(floor, rel=1e-5)
    with pytest.raises(lk.UnreachableTargetError, match="because of the self-discharge") as caught:
        lk.size(model, floor * 0.99)
    assert caught.value.floor == pytest.approx(floor, rel=1e-5)
    capacity = lk.size(model, floor * 1.01)
    assert two_state_leak(1, 1, 1, 2, 0.05, capacity) == near(math.log(floor * 1.01), 1e-6)


def test_what_cannot_be_worked_out_with_a_leak_is_refused():
    with pytest.raises(lk.AccuracyError, match="self_discharge"):
        lk.lolp_floor(leaking(lk.on_off_sources(200, 1, 1, 1, 50), 1e-9))


@pytest.mark.parametrize("target", ["0.01", "1e-400"])
@pytest.mark.parametrize("levels", [(), ("1/5", "4/5")])
def test_a_size_is_the_proven_one(levels, target):
    model = THREE.with_backup(lk.Backup(1, *levels)).with_bands([("9/10", [-3, 0, 3])])
    assert lk.size(model, target) == pytest.approx(
        float(lk.precise.size(model, target, 14)), rel=1e-11
    )


def test_a_size_for_the_backups_hours():
    """With no levels it runs just when load would be lost."""
    model = PLANT.with_backup(lk.Backup(5))
    assert lk.size(model, backup_hours=87.6) == pytest.approx(lk.size(PLANT, 0.01), rel=1e-10)
    assert lk.size(model, 1e-9) == 0
    with pytest.raises(lk.InputError, match="there is none"):
        lk.size(PLANT, backup_hours=9)


def test_a_backup_that_just_covers_a_deficit_leaves_no_rounding_lost():
    model = PLANT.with_rates(["-0.3", 2]).with_battery(lk.Battery(discharge_limit="0.1"))
    assert lk.lolp(model.with_backup(lk.Backup("0.3")), 1) == 0


def test_a_size_does_not_count_on_lolp_falling():
    """While the generator is off, the discharge limit loses load. A large battery keeps it off."""
    model = lk.FluidModel([[-2, 1, 1], [1, -2, 1], [1, 1, -2]], [-3, "-1.9", 5])
    model = model.with_battery(lk.Battery(discharge_limit=2)).with_backup(lk.Backup(1, "1/2", 1))
    small, middle, large = lk.lolp(model, [0, 10, math.inf])
    assert middle < 0.25 < min(small, large)
    assert lk.lolp(model, capacity := lk.size(model, 0.25)) == pytest.approx(0.25) and capacity < 10


def test_the_limits_of_no_battery_and_of_an_endless_one():
    short = lk.two_state(a=1, b=1, g=3, d=2).with_backup(lk.Backup(4, 0.2, 0.8))
    none, endless = lk.solve(short, 0), lk.solve(short, math.inf)
    assert (none.lolp, none.backup_starts, endless.backup_starts) == (0, math.inf, 0)
    assert none.backup_rate == pytest.approx(1, rel=1e-12)  # the whole deficit
    assert endless.backup_rate == pytest.approx(0.5, rel=1e-12)  # the drift
    assert lk.lolp_floor(short.with_backup(lk.Backup(0.25, 0.2, 0.8))) == pytest.approx(1 / 7)


def test_states_too_rare_for_floats_go_to_balls():
    rare = lk.FluidModel([["-1", "1"], ["1e-200", "-1e-200"]], [-1, 2])
    banded = rare.with_bands([("1/2", [-1, 2])])
    assert lk.log_lolp(banded, 3) == near(lk.log_lolp(rare, 3), 1e-12)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: PLANT.with_bands([(0.5, [-1, 3])]), "state 1 goes from 2 to 3"),
        (lambda: PLANT.with_bands([(0.5, [-1, 1])]).with_rates([-2, 2]), "may not rise"),
        (lambda: PLANT.with_bands([(0.5, [-1, 1]), (0.5, [-1, 1])]), "shares must rise"),
        (lambda: PLANT.with_bands([(50, [-1, 1])]), "write 50%"),
        (lambda: PLANT.with_bands([(0.5, [-1])]), "1 rates for 2 states"),
        (lambda: PLANT.with_bands((0.5, [-1, 1])), "list of pairs"),
        (lambda: PLANT.with_backup(5), "must be a Backup"),
        (lambda: lk.Backup(1, 0.2), "both a start and a stop"),
        (lambda: lk.Backup(1, 0.8, 0.2), "must start below"),
        (lambda: lk.Backup("5kW"), "bare number"),
        (lambda: lk.Backup(0), "positive"),
        (lambda: lk.Battery(self_discharge=-0.1), "positive"),
        (lambda: lk.Battery(self_discharge="3%/month"), "time is in hours"),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(lk.InputError, match=message):
        make()


@pytest.mark.parametrize("suffix", ["json", "toml"])
@pytest.mark.parametrize("number", [Fraction, float])
def test_files_hold_all_three(tmp_path, suffix, number):
    third = number(Fraction(1, 3))
    model = leaking(PLANT, third).with_backup(lk.Backup(third, 0, third))
    for each, version in ((PLANT, 1), (model.with_bands([(third, [-1, third])]), 2)):
        lk.save(each, path := tmp_path / f"{version}.{suffix}")
        assert lk.load(path) == each and lk.load(path) != model
        assert read_document(path)["format_version"] == version


def test_a_file_of_version_2_opens():
    battery, backup = lk.Battery("0.9", self_discharge="1/100"), lk.Backup("1/2", "1/5", "4/5")
    expected = PLANT.with_battery(battery).with_backup(backup).with_bands([("9/10", [-1, 1])])
    assert lk.load(DATA / "format_2.json") == expected
