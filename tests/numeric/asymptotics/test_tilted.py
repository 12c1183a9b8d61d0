"""The tilted chain, against its closed form and against outages of the plant's own chain."""

import numpy as np
import pytest

import lolpkit as lk

# This ring turns one way only, so its tilted chain differs from the one that runs backwards.
RING = lk.FluidModel([[-1, 1, 0, 0], [0, -2, 2, 0], [0, 1, -3, 2], [2, 0, 0, -2]], [4, 0, -2, -1])


@pytest.mark.parametrize("g", [2.00001, 3, 1e6])
def test_two_states_match_the_closed_form(g):
    way = lk.likeliest_outage(lk.two_state(1, 1, g, 1), 7)
    assert way.model.generator[[0, 1], [1, 0]] == pytest.approx([1 / (g - 1), g - 1], 1e-9)
    assert way.duration == pytest.approx(7 * (1 + (g - 1) ** 2) / ((g - 1) * (g - 2)), 1e-8)


def test_each_source_of_a_fleet_is_tilted_like_one_alone():
    way = lk.likeliest_outage(lk.on_off_sources(99, 1, 1, 18, 99), 1)  # h spans 120 decades.
    assert np.diag(way.model.generator, 1) == pytest.approx(np.arange(99, 0, -1) / 17, 1e-9)


def simulated_falls(model, height, stages=100, paths=6000):
    """Return the mean time in each state, and number of each jump, on a way from full to empty.

    The plant's own chain is run, with no tilt. The paths that fall by one more stage before they
    are full again are copied to replace the others, which is called multilevel splitting. A path
    that climbs back by six stages is dropped, since under 1% of those would fall again.
    """
    jumps, rates, n = model.rounded.jumps, model.rounded.flows.stored, model.n_states
    leaving, rng = jumps.sum(axis=1), np.random.default_rng(1)
    thresholds = (jumps / leaving[:, None]).cumsum(axis=1)[:, :-1]
    state, depth = np.full(paths, rates.argmin()), np.zeros(paths)
    times, counts = np.zeros((paths, n)), np.zeros((paths, n, n))
    for goal in np.linspace(0, height, stages + 1)[1:]:
        alive = np.flatnonzero(depth < goal)
        while alive.size:
            now = state[alive]
            time = rng.exponential(size=alive.size) / leaving[now]
            state[alive] = (rng.random((alive.size, 1)) > thresholds[now]).sum(axis=1)
            depth[alive] -= rates[now] * time
            times[alive, now] += time
            counts[alive, now, state[alive]] += 1
            alive = alive[
                (depth[alive] > max(goal - 7 * height / stages, 0)) & (depth[alive] < goal)
            ]
        kept = np.resize(rng.permutation(np.flatnonzero(depth >= goal)), paths)
        state, depth, times, counts = state[kept], depth[kept], times[kept], counts[kept]
    return times.mean(axis=0), counts.mean(axis=0)


@pytest.mark.parametrize(
    ("model", "capacity"),
    [
        (RING, 260),
        (lk.two_state(1, 1, 4, 1).with_battery(lk.Battery(0.9, usable_fraction=0.5)), 320),
    ],
)
def test_simulated_outages_follow_the_tilted_chain(model, capacity):
    way = lk.likeliest_outage(model, capacity)
    times, counts = simulated_falls(model, float(capacity * model.battery.usable))
    assert counts / times[:, None] == pytest.approx(way.model.rounded.jumps, rel=0.06)
    assert times / times.sum() == pytest.approx(way.shares, abs=0.015)
    assert times.sum() == pytest.approx(way.duration, rel=0.08)


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        (lk.two_state(1, 1, 2, 1), "positive drift"),
        (RING.with_rates([1, 0, 1, 1]), "no deficit"),
        (RING.with_backup(lk.Backup(1)), "backup"),
        (lk.two_state(1, 1, 2 + 1e-10, 1), "too near zero"),
    ],
)
def test_refusals_name_the_cause(model, cause):
    with pytest.raises(lk.LolpkitError, match=cause):
        lk.likeliest_outage(model, 1)
