"""`Assessment` as a value, and its interval for the LOLP of a given battery."""

import dataclasses
import math
import pickle

import pytest
from support import sunny

import lolpkit as lk
from lolpkit.sites.planning.firm import firm_curve

CHAIN = lk.Chain([[-1, 1], [1, -1]], powers=[0, 3], units=lk.Units("kW", "h"))
FIGURES = {
    "capacity": 12.0,
    "interval": (10.0, 15.0),
    "replay_capacity": 11.0,
    "witnessed": True,
    "replicates": (10.0, 15.0),
    "warnings": ("too short",),
}


@pytest.fixture(scope="module")
def judged():
    return lk.assess(sunny(730, kept=0.45), 0.11, capacity=2, replicates=19)


def test_a_chain_by_position_or_by_keyword():
    made = lk.Assessment(*FIGURES.values(), CHAIN)
    assert made == lk.Assessment(**FIGURES, chain=CHAIN)
    assert made.chain is CHAIN and {name: getattr(made, name) for name in FIGURES} == FIGURES
    assert repr(made).startswith("<Assessment: 12 kWh (90%: 10 to 15); replay needs 11;")
    assert repr(made).endswith("\n  warning: too short>")


def test_a_method_by_position_or_by_keyword():
    made = lk.Assessment(*FIGURES.values(), "years", "it was asked for", 200)
    assert made == lk.Assessment(**FIGURES, method="years", reason="it was asked for", years=200)
    assert (made.method, made.reason, made.years) == ("years", "it was asked for", 200)
    assert "by years, since it was asked for" in repr(made)


def test_replace(judged):
    made = lk.Assessment(**FIGURES, chain=CHAIN)
    larger = dataclasses.replace(made, capacity=13.0)
    assert larger.capacity == 13 and larger.chain is CHAIN and larger != made
    other = lk.Chain([[-2, 2], [1, -1]], powers=[0, 3])
    assert dataclasses.replace(made, chain=other).chain is other
    warned = dataclasses.replace(judged, warnings=("mine",))
    assert (warned.method, warned.years, warned.warnings) == ("years", judged.years, ("mine",))
    assert warned.metrics.lolp == judged.metrics.lolp


def test_equal_results_are_equal_though_they_hold_different_nans(judged):
    copy = pickle.loads(pickle.dumps(judged))
    assert math.isnan(copy.replay_capacity) and copy.replay_capacity is not judged.replay_capacity
    assert copy == judged and hash(copy) == hash(judged)
    assert dataclasses.replace(judged, replay_capacity=1.0) != judged


def test_the_interval_is_about_as_wide_as_records_of_that_length_differ(judged):
    """Against replay of other records from the same climate, with no model and no resampling."""
    lolps = sorted(lk.replay(sunny(730, k, kept=0.45), 2, 0.11).lolp for k in range(2, 102))
    low, high = judged.interval
    assert 0 < low < lolps[50] < high
    assert 0.5 < math.log(high / low) / math.log(lolps[-5] / lolps[4]) < 3


def test_a_pickle_with_the_former_private_names_loads():
    found = lk.firm(CHAIN, 4, 0.1)
    old = pickle.dumps(found, protocol=0)
    for name, former in (("Provenance", "Grounds"), ("FirmQuery", "Firmness")):
        assert name.encode() in old
        old = old.replace(name.encode(), former.encode())
    loaded = pickle.loads(old.replace(b"provenance", b"grounds"))
    assert loaded == found
    assert firm_curve(loaded, [2]) == firm_curve(found, [2])
