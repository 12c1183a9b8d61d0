import dataclasses

import numpy as np
import pytest
from support import hourly

import lolpkit as lk


def test_bpa(bpa):
    model = lk.fit(bpa, method="paper").model(demand=900)
    assert lk.size(model, lolp=0.01) == pytest.approx(625_850, rel=1e-4)
    assert 1 / lk.decay_rate(model) == pytest.approx(199_960, rel=1e-4)


def test_bpa_nights(bpa):
    apart, joined = (bpa.select(months=[2, 3], hours=(21, 3), join=j) for j in (False, True))
    with pytest.warns(lk.TraceWarning, match="mean, 732.*--join"):
        lk.fit(apart, method="paper")
    assert lk.fit(joined, method="paper").mean == pytest.approx(1248, abs=1)


@pytest.mark.filterwarnings("ignore::lolpkit.TraceWarning")
def test_dropped_bins_leave_states_matching_their_powers():
    trace = hourly([35, 5, 5, 25, 5, 25, 25, 5], step=0.5)
    chain = lk.fit(trace, bins=[0, 10, 20, 30, 40])
    assert chain.powers.tolist() == [5, 25]
    np.testing.assert_allclose(chain.generator, [[-4 / 3, 4 / 3], [4 / 3, -4 / 3]])
    never, cut_off = chain.record["notes"]
    assert "never visited" in never and "10 to 20" in never
    assert "cut off" in cut_off and "30 to 40" in cut_off


@pytest.mark.filterwarnings("ignore::lolpkit.TraceWarning")
def test_no_transition_is_counted_across_a_gap():
    trace = hourly([0, 0, 1, 0, 1, 1])
    broken = dataclasses.replace(trace, follows=np.array([0, 1, 1, 1, 0, 1], dtype=bool))
    assert lk.fit(broken, bins=2).generator[0, 1] == 1 / 2
    assert lk.fit(trace, bins=2).generator[0, 1] == 2 / 3


@pytest.mark.parametrize("bins", [1, 2.5, [0, 5], [0, 9, 5], [50, 60, 70], 10**9])
def test_bad_bins(bins):
    with pytest.raises(lk.InputError, match="bins"):
        lk.fit(hourly([0, 9, 0, 9]), bins=bins)
