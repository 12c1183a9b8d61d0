"""A pickled `SteadyState` holds the solver's private classes, some of which have been renamed."""

import pickle

import pytest
from support import DATA

import lolpkit as lk


def test_steady_states_that_were_pickled_with_their_cached_results_still_load():
    plain, with_self_discharge = pickle.loads((DATA / "old_steady_states.pickle").read_bytes())
    for state in (plain, with_self_discharge):
        fresh = lk.solve(state.model, 2)
        assert (state.lolp, state.mean_charge) == pytest.approx((fresh.lolp, fresh.mean_charge))
    assert plain.outage_survival(1) == pytest.approx(lk.solve(plain.model, 2).outage_survival(1))
