import math

import pytest
from support import random_model, windy

import lolpkit as lk
from lolpkit.numeric.stationary.rough_sizing import rough_sizes

TRACE = windy(9000)


@pytest.fixture(scope="module")
def chain():
    return lk.fit(TRACE)


@pytest.mark.long
def test_a_well_founded_size_has_an_interval_and_no_warnings(chain):
    found, again, other = (lk.assess(TRACE, 20, 0.03, chain=chain, seed=s) for s in (0, 0, 1))
    low, high = found.interval
    assert low < found.capacity < high < 4 * low and low < found.replay_capacity < high
    assert found.witnessed and not found.warnings
    assert found == again != other


def test_a_target_rarer_than_the_trace(chain):
    found = lk.assess(TRACE, 20, 1e-6, chain=chain, replicates=0)
    assert not found.witnessed and found.interval is None
    assert "too rare in your data to check" in found.warnings[0]


def test_replicates_without_surplus_are_kept_as_unreachable(chain):
    found = lk.assess(TRACE, 0.99 * TRACE.mean, 1e-3, chain=chain, replicates=19)
    assert len(found.replicates) == 19 and found.interval[1] == math.inf
    assert f"unreachable in {found.replicates.count(math.inf)} of 19" in found.warnings[-1]
    assert "may not cover demand" in found.warnings[-2]


def test_the_papers_fit_disagrees_with_replay(bpa):
    found = lk.assess(bpa, 900, 0.01, chain=lk.fit(bpa, "paper"), replicates=0)
    assert any("disagree by a factor of 2.2" in warning for warning in found.warnings)


@pytest.mark.parametrize("lift", [0.3, 0, -0.3])
def test_rough_sizes(lift):
    model, capacities = random_model(0, 6, lift), [0.1, 0.33, 1]
    found = rough_sizes(model, "lolp", [-1e-9, *lk.log_lolp(model, capacities)])
    assert found == pytest.approx([0, *capacities], rel=0.04)
    assert (rough_sizes(model, "lolp", [-9])[0] == math.inf) == (lift < 0)
