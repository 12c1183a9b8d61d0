from itertools import product

import numpy as np
import pytest
from support import hourly, real_traces, windy

import lolpkit as lk


@pytest.mark.parametrize(
    ("pattern", "column", "bar"),
    [
        pytest.param("bpa/*.csv", "79687", 1.15, marks=pytest.mark.long),
        pytest.param("*/smard_germany.csv", "Wind Onshore", 1.25, marks=pytest.mark.long),
        pytest.param("*/smard_germany.csv", "Photovoltaik", 1.4, marks=pytest.mark.long),
        ("*/eirgrid_wind.csv", None, 1.25),
        ("*/pvwatts.csv", "AC System Output", 1.4),
    ],
)
@pytest.mark.long
def test_sizes_match_replay(pattern, column, bar):
    trace = lk.read_trace(real_traces(pattern), column)
    chain = lk.fit(trace)
    ratios = [
        lk.size(chain.model(share * trace.mean), lolp)
        / lk.replay_size(trace, share * trace.mean, lolp)
        for share, lolp in product((0.3, 0.5, 0.7), (0.1, 0.03, 0.01))
    ]
    assert np.exp(abs(np.log(ratios)).mean()) <= bar
    assert chain.n_states <= 500


@pytest.mark.parametrize(
    "trace",
    [
        windy(5000),
        windy(60),
        hourly(windy(7001).values, step=1 / 12),
        hourly(windy(900).values, step=24),
        windy(9000).select(months=[2, 3], hours=(21, 3)),
        lk.net(windy(5000), 60),
        hourly((windy(5000).values > 95) * 7.0),
        hourly(np.sin(np.arange(480) * np.pi / 12).clip(0)),
    ],
    ids=["plain", "short", "5 min", "daily", "nights", "net", "on/off", "clear sky"],
)
def test_the_mean_is_kept(trace):
    chain = lk.fit(trace)
    assert chain.mean == pytest.approx(trace.mean, rel=1e-10)
    assert chain.record["step_hours"] * -chain.generator.diagonal().min() <= 1 + 1e-12


@pytest.mark.parametrize("suffix", ["json", "toml"])
def test_a_saved_chain_reloads_whole(suffix, tmp_path):
    chain = lk.fit(windy(3000))
    lk.save(chain, tmp_path / f"c.{suffix}")
    again = lk.load(tmp_path / f"c.{suffix}")
    assert again == chain and again.units == lk.Units("MW", "h")
    assert lk.size(again.model(20), 1e-3) == lk.size(chain.model(20), 1e-3)


@pytest.mark.parametrize(("trace", "cause"), [(hourly([2] * 99), "constant"), (windy(20), "short")])
def test_traces_that_cannot_be_fitted(trace, cause):
    with pytest.raises(lk.InputError, match=cause):
        lk.fit(trace)


def test_split():
    parts = lk.split(windy(24 * 91), "season")
    assert {name: len(part) // 24 for name, part in parts.items()} == {"Dec-Feb": 60, "Mar-May": 31}
    assert len(lk.split(windy(99), "hour")) == 24
