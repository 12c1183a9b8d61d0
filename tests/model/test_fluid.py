import pickle
from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse
import scipy.stats
import sympy
from support import each_case, model_of

import lolpkit as lk

Q = [[-1, 1], [2, -2]]


@pytest.mark.parametrize(
    "generator",
    [Q, np.array(Q), scipy.sparse.csr_array(Q), sympy.Matrix(Q), [["-1", "1.0"], ["4/2", -2]]],
)
def test_exact_input_stays_exact(generator):
    model = lk.FluidModel(generator, ["-0.1", Fraction(1, 3)])
    assert model.exact
    assert list(model.stationary) == [Fraction(2, 3), Fraction(1, 3)]
    assert model.drift == Fraction(2, 45)


def test_one_float_makes_a_float_model():
    model = lk.FluidModel(Q, [-0.5, "1/3"])
    assert not model.exact
    assert model.drift == pytest.approx(-2 / 9, rel=1e-15)


@each_case
def test_drift_is_accurate_even_near_zero(case):
    model = model_of(case)
    expected = float(Fraction(case["drift"]))
    assert model.rounded.drift == pytest.approx(expected, rel=1e-11, abs=0)
    np.testing.assert_allclose(model.rounded.stationary, model.stationary.astype(float), rtol=1e-12)


def test_stationary_law_beyond_the_range_of_floats():
    mantissas, exponents = lk.on_off_sources(300, 1.0, 99.0, 1.0, 1.0).rounded.stationary_parts
    expected = scipy.stats.binom.logpmf(np.arange(301), 300, 0.01)
    np.testing.assert_allclose(np.log(mantissas) + exponents * np.log(2), expected, rtol=1e-12)


@pytest.mark.parametrize("kind", [int, float])
def test_reversibility(kind):
    cycle = np.array([[-3, 2, 1], [1, -3, 2], [2, 1, -3]], dtype=kind)
    assert not lk.FluidModel(cycle, [-1, 1, 1]).is_reversible
    assert lk.FluidModel(cycle + cycle.T, [-1, 1, 1]).is_reversible
    assert lk.on_off_sources(4, kind(1), 2, 1, 1).is_reversible


def test_models_are_immutable_values():
    generator = np.array(Q, dtype=float)
    model = lk.FluidModel(generator, [-1.0, 3.0])
    generator[0, 1] = 7
    assert model == lk.FluidModel(Q, [-1, 3]) == pickle.loads(pickle.dumps(model))
    assert len({model, model.with_rates([-1, 3]), model.with_rates([-1, 4])}) == 2
    with pytest.raises(AttributeError):
        model.rates = [0, 0]
    with pytest.raises(ValueError, match="read-only"):
        model.rates[0] = 5


@pytest.mark.parametrize(
    ("generator", "rates", "message"),
    [
        ([[-1, 2], [1, -1]], [-1, 1], "row 0 sums to 1, not 0"),
        ([["-1", "1.00000000000000000001"], [1, -1]], [-1, 1], "sums to 1e-20"),
        ([[0.9, 0.1], [0.5, 0.5]], [-1, 1], "transition matrix"),
        ([[-1, 2], [1, -2]], [-1, 1], "transposed"),
        ([[1, -1], [1, -1]], [-1, 1], r"generator\[0, 1\].*negative"),
        (np.array([[np.nan, 1], [1, -1]]), [-1, 1], r"generator\[0, 0\].*NaN"),
        (Q, [-1, float("inf")], r"rates\[1\].*finite"),
        (Q, [-1, 1j], "not a real number"),
        (Q, [-1, True], "not a number"),
        (Q, [-1, sympy.Symbol("g")], "symbols"),
        (Q, [-1, "1e999999999"], "exponent"),
        (Q, [-1, "1/0"], "zero"),
        (Q, [-1, 1, 2], "3 given for a chain of 2"),
        ([[-1, 1], [1]], [-1, 1], "differ in length"),
        ([[-1, 1, 0], [1, -1, 0]], [-1, 1], "square"),
        ([], [], "empty"),
        (None, [1], "square"),
        ([[-1, 1, 0], [1, -1, 0], [0, 1, -1]], [-1, 1, 1], r"reducible.*\{0, 1\}, \{2\}"),
        (scipy.sparse.eye_array(10**6), [1], "limit of 5,000"),
    ],
)
def test_bad_models_are_refused_by_name(generator, rates, message):
    with pytest.raises(lk.InputError, match=message):
        lk.FluidModel(generator, rates)
