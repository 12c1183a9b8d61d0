"""The density and the moments of the charge, against matrix exponentials at high precision."""

import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from support import assert_log_close, random_model, shoot

import lolpkit as lk

STIFF = lk.FluidModel([[-300, 300, 0], [0, "-1e-4", "1e-4"], [5, 1, -6]], [-2, "1e-3", 3])
LEAKY = lk.Battery(self_discharge=0.5)
CASES = [
    *((random_model(2, 3, lift), 9) for lift in (0.5, 0, -0.5)),
    (random_model(3, 4), Fraction(1, 2**20)),
    (lk.two_state(1, 1, 3, 1), 1000),
    (lk.two_state(1, 1, 3, 2), 1000),
    (STIFF, 2),
]


def slope_of(model):
    rows = (model.generator / model.rates).T
    return mpmath.matrix([[mpmath.mpf(x.numerator) / x.denominator for x in row] for row in rows])


@pytest.mark.parametrize(("model", "capacity"), CASES)
def test_density_and_moments_match_shooting(model, capacity):
    state, n, top = lk.solve(model, capacity), model.n_states, float(capacity)
    with mpmath.workdps(400):
        cdf, slope = shoot(model, capacity), slope_of(model)
        for x in (0, top / 3, top):
            for actual, expected in zip(state.pdf(x), slope * cdf(x), strict=True):
                if expected < 1e-300:  # No jump leads into this state from that end.
                    assert actual == 0
                else:
                    assert_log_close(math.log(actual), float(mpmath.log(expected)))

        # Further unknowns integrate the total of F again and again.
        larger = mpmath.zeros(n + 4)
        larger[:n, :n], larger[n, :n] = slope, mpmath.ones(1, n)
        for k in range(n, n + 3):
            larger[k + 1, k] = 1
        integrals = (mpmath.expm(larger * top)[:, :n] * cdf(0))[n:, 0]
        for k in (1, 2, 4):
            parts = (
                (-1) ** j * math.perm(k, j) * mpmath.mpf(top) ** (k - j) for j in range(1, k + 1)
            )
            expected = mpmath.mpf(top) ** k + mpmath.fdot(zip(parts, integrals, strict=False))
            assert_log_close(math.log(state.moment(k)), float(mpmath.log(expected)))


@pytest.mark.parametrize("capacity", [1e5, 1e200, math.inf])
def test_a_battery_that_never_fills_has_an_exponential_tail(capacity):
    state = lk.solve(lk.two_state(1, 1, 3, 2), capacity)  # P(charge > x) = 0.75·exp(−x/2).
    assert state.pdf([0, 900]).sum(axis=1) == pytest.approx(0.375 * np.exp([0, -450]), 1e-10, 0)
    for k in (1, 3, 20):
        assert state.moment(k) == pytest.approx(0.75 * math.factorial(k) * 2**k, 1e-11)


def test_states_of_zero_rate_and_losses():
    battery = lk.Battery(charge_efficiency="0.8", usable_fraction="0.5")
    model = random_model(4, 4).with_rates([2, 0, -1, 0]).with_battery(battery)
    state, (points, weights) = lk.solve(model, 4), np.polynomial.legendre.leggauss(60)
    density = state.pdf(points + 1)
    assert weights.dot(density) + state.empty + state.full == pytest.approx(
        model.stationary.astype(float), 1e-11
    )
    cubes = (weights * (points + 1) ** 3).dot(density).sum() + 8 * state.full.sum()
    assert state.moment(3) == pytest.approx(cubes, 1e-11)
    assert state.moment(1) == pytest.approx(float(lk.precise.mean_charge(model, 4)), 1e-11)


@pytest.mark.parametrize(
    ("rates", "capacity", "square"),
    [([-1, 2], 0, 0), ([-1, -2], 3, 0), ([0, 2], 3, 9), ([-1, 2], math.inf, math.inf)],
)
def test_a_charge_that_rests_at_one_end(rates, capacity, square):
    state = lk.solve(lk.FluidModel([[-1, 1], [1, -1]], rates), capacity)
    assert not state.pdf([-1, 0, 1, math.inf]).any()
    assert (state.moment(0), state.moment(2)) == pytest.approx((1, square))


BASE = random_model(5, 4).with_rates([2, 0, -1, -2])


@pytest.mark.parametrize(
    "model",
    [
        BASE.with_backup(lk.Backup(1)),
        BASE.with_backup(lk.Backup("1.5", "25%", "75%")),
        BASE.with_backup(lk.Backup(3, "25%", "75%")),
        BASE.with_bands([("25%", [1, -1, -1, -2]), ("75%", [0, -1, -1, -3])]),
    ],
)
def test_layers_agree_with_their_distribution(model):
    state, (points, weights) = lk.solve(model, 4), np.polynomial.legendre.leggauss(24)
    levels = np.arange(4)[:, None] + (points + 1) / 2
    tail = state.sf(levels).sum(axis=-1)
    for low in range(4):
        gained = state.cdf(low + 0.5) - state.cdf(low)
        inside = weights.dot(state.pdf(low + (points + 1) / 4)) / 4
        assert inside == pytest.approx(gained, 1e-9, 1e-15)
    for k in (1, 3):
        expected = (k * levels ** (k - 1) * tail).dot(weights).sum() / 2
        assert state.moment(k) == pytest.approx(expected, 1e-9)


@pytest.mark.parametrize("capacity", [4, math.inf])
def test_self_discharge_gives_a_beta_distribution(capacity):
    # The charge is 4 times a beta variable, whose parameters are the jump rates over the leak.
    state = lk.solve(lk.FluidModel([[-1, 1], [2, -2]], [0, 2], battery=LEAKY), capacity)
    for k in (1, 2, 7, 20):
        expected = 4**k * math.prod((2 + j) / (6 + j) for j in range(k))
        assert state.moment(k) == pytest.approx(expected, 1e-6)


def test_refusals_name_the_cause():
    plant = lk.two_state(1, 1, 3, 1)
    for ask, cause in [
        (lambda: lk.solve(plant, 1).pdf(math.nan), "x"),
        (lambda: lk.solve(plant, 1).moment(1.5), "order"),
        (lambda: lk.solve(plant.with_backup(lk.Backup(1)), math.inf).moment(2), "finite"),
        (lambda: lk.solve(plant.with_bands([("50%", [-1, 1])]), math.inf).pdf(0.1), "finite"),
        (lambda: lk.solve(plant.with_battery(LEAKY), 1).pdf(0.1), "self_discharge"),
        (lambda: lk.solve(plant, 1e200).moment(2), "too large"),
    ]:
        with pytest.raises(lk.LolpkitError, match=cause):
            ask()
