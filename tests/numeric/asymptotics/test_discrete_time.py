import numpy as np
import pytest
import scipy.optimize

import lolpkit as lk


def lolp_of_steps(transitions, capacity):
    """The LOLP of a chain that moves once a step with rates -1 and 1, from its (charge, state)."""
    size = 2 * (capacity + 1)
    moves = np.zeros((size, size))
    for charge in range(capacity + 1):
        for state, rate in enumerate((-1, 1)):
            after = min(max(charge + rate, 0), capacity)
            moves[2 * charge + state, 2 * after : 2 * after + 2] = transitions[state]
    balance = np.vstack([(moves - np.eye(size)).T[1:], np.ones(size)])
    return np.linalg.solve(balance, np.eye(size)[-1])[0]


def test_the_generator_is_the_change_in_a_step():
    model = lk.from_transition_matrix([["0.99", "0.01"], ["0.05", "0.95"]], "1/100", [-1, 2])
    assert model == lk.FluidModel([[-1, 1], [5, -5]], [-1, 2])
    with pytest.raises(lk.InputError, match=r"row 0 sums to 1\.4.*transposed"):
        lk.from_transition_matrix([[0.9, 0.5], [0.1, 0.5]], 1, [-1, 2])


def test_short_lived_states_earn_a_warning():
    transitions = [[0.5, 0.5], [0.3, 0.7]]
    with pytest.warns(lk.TraceWarning, match="overstates its LOLP"):
        model = lk.from_transition_matrix(transitions, 1, [-1, 1])
    assert lk.lolp(model, 20) == pytest.approx(2.78e-3, rel=5e-3)
    assert lolp_of_steps(transitions, 20) == pytest.approx(1.79e-4, rel=5e-3)


def test_long_lived_states_earn_none():
    transitions = [[0.99, 0.01], [0.006, 0.994]]
    model = lk.from_transition_matrix(transitions, 1, [-1, 1])
    assert lk.lolp(model, 500) == pytest.approx(lolp_of_steps(transitions, 500), rel=0.03)


def test_a_rare_short_deficit_that_sets_the_decay_rate_earns_a_warning():
    transitions = np.array([[0.5, 0, 0.5], [0, 0.99, 0.01], [1e-6, 0.01, 0.99 - 1e-6]])
    rates = np.array([-10, 1, 9])
    with pytest.warns(lk.TraceWarning):
        model = lk.from_transition_matrix(transitions, 1, rates)
    growth = lambda x: max(abs(np.linalg.eigvals(transitions * np.exp(-x * rates)))) - 1  # noqa: E731
    assert scipy.optimize.brentq(growth, 1e-3, 1) > 1.3 * lk.decay_rate(model)
