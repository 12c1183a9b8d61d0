import math

import mpmath
import numpy as np
import pytest
from support import assert_log_close, each_case, model_of

import lolpkit as lk


@each_case
def test_reference_asymptotics(case):
    model = model_of(case)
    close = lambda key: pytest.approx(float(case.get(key, 0)), rel=1e-9, abs=0)  # noqa: E731
    assert lk.lolp_floor(model) == close("lolp_floor")
    if "decay_rate" in case:
        assert lk.decay_rate(model) == close("decay_rate")
        assert lk.decay_rate(model, method="cgf") == close("decay_rate")
        assert lk.prefactor(model) == close("prefactor")
    else:
        with pytest.raises(lk.InputError, match="positive drift"):
            lk.decay_rate(model)


def test_the_papers_bound_and_estimates():
    assert lk.lolp_lower_bound(lk.two_state(1, 1, 3, 2)) == 0.25
    model = lk.two_state(1, 1, 3, 1)
    assert lk.lolp_lower_bound(model) == 0
    assert lk.estimate_size(model, 1e-3) == pytest.approx(2 * math.log(1000))
    extra = lk.estimate_extra_size(model, 0.1)
    assert lk.lolp(model, 60 + extra) / lk.lolp(model, 60) == pytest.approx(0.1)


def test_cgf_route_when_cancellation_hides_in_the_elimination():
    """Found by the property tests: the drift is 1e-8 of the flux, and the likeliest rate is 0."""
    generator = [[-1024, 1024, 0, 0], [1, -2, 1, 0], [0, 1, -2, 1], [0, 0, "1/10", "-1/10"]]
    model = lk.FluidModel(generator, ["-2047.99997", 1, 1, 0])
    expected = float(lk.precise.decay_rate(model, 15))
    assert lk.decay_rate(model, "cgf") == pytest.approx(expected, rel=1e-12, abs=0)


def published_rate(n, a, b, d):
    """Anick, Mitra and Sondhi (1982)."""
    return float(a) * n / d - float(b) / (1 - d / n)


@pytest.mark.parametrize("method", ["eigenvalue", "cgf"])
@pytest.mark.parametrize(
    ("n", "a", "b", "d"),
    [(200, "0.049", "0.001", 185.5), (300, 9, 1, 256.75), (500, "0.049", "0.001", 440.5)],
)
def test_large_fleets(n, a, b, d, method):
    found = lk.decay_rate(lk.on_off_sources(n, a, b, 1, d), method)
    assert found == pytest.approx(published_rate(n, a, b, d), rel=1e-9)


def test_a_fleet_with_more_states_than_can_be_proven():
    model = lk.on_off_sources(1000, 1, 1, 1, 450.25)
    assert lk.decay_rate(model) == pytest.approx(published_rate(1000, 1, 1, 450.25), rel=1e-9)


def test_a_fleet_too_wide_for_slabs_still_has_a_decay_rate():
    model = lk.on_off_sources(400, 999, 1, 1, 200.5)
    assert lk.decay_rate(model) == pytest.approx(published_rate(400, 999, 1, 200.5), rel=1e-9)
    with pytest.raises(lk.AccuracyError, match="too many states for proven digits"):
        lk.prefactor(model)


@pytest.mark.parametrize(
    ("a", "b", "d", "proven"),  # by lk.precise.prefactor, which takes minutes
    [(9, 1, 256.75, 9.3386813375439e-5), ("0.049", "0.001", 278.25, 1.3301176890924e-19)],
)
def test_prefactor_and_far_tail_of_a_fleet(a, b, d, proven):
    model = lk.on_off_sources(300, a, b, 1, d)
    assert lk.prefactor(model) == pytest.approx(proven, rel=1e-9, abs=0)
    expected = math.log(proven) - 1e6 * published_rate(300, a, b, d)
    assert_log_close(lk.log_lolp(model, 1e6), expected)


def cycle(half, seed):
    """Down for ``half`` stays and up at twice the speed for as many, in shuffled numbering."""
    generator = 100 * (np.roll(np.eye(2 * half), 1, axis=1) - np.eye(2 * half))
    order = np.random.default_rng(seed).permutation(2 * half) if seed else np.arange(2 * half)
    return lk.FluidModel(generator[np.ix_(order, order)], np.repeat([-1, 2], half)[order])


@pytest.mark.parametrize(("half", "seed"), [(100, 0), (100, 1), (30, 2)])
def test_one_way_cycles(half, seed):
    """A lap has the transform ((1 − θ/100)(1 + 2θ/100))^−half, whatever its length."""
    model = cycle(half, seed)
    for method in ("eigenvalue", "cgf"):
        assert lk.decay_rate(model, method) == pytest.approx(50, rel=1e-9)
    for theta in (10, 50, 90, -30):
        # With q = 200, e^Λ solves (x·(200 − θ) − 100)(x·(200 + 2θ) − 100) = 100².
        expected = math.log(100 * (400 + theta) / ((200 - theta) * (200 + 2 * theta)))
        assert lk.cgf(model, theta, 200) == pytest.approx(expected, abs=1e-11)


def test_a_cycle_whose_elimination_overflows():
    assert lk.decay_rate(cycle(1100, 0), "cgf") == pytest.approx(50, rel=1e-9)


@pytest.mark.parametrize(("night", "day", "surplus"), [(3, 9, 40), (4, 6, 1e8), (2, 2, 1e6)])
def test_a_clock_whose_decay_rates_are_nearly_equal(night, day, surplus):
    n = night + day
    model = lk.FluidModel(np.roll(np.eye(n), 1, 1) - np.eye(n), [-1] * night + [surplus] * day)
    assert lk.decay_rate(model) == pytest.approx(float(lk.precise.decay_rate(model)), rel=1e-12)
    proven = float(mpmath.log(lk.precise.lolp(model, 1e8, 15).value))
    assert lk.log_lolp(model, 1e8) == pytest.approx(proven, rel=1e-12)
