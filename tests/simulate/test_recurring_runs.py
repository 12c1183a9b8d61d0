"""A walk keeps the effects of runs that recur, and must total what single steps do."""

import numpy as np
import pytest

import lolpkit as lk
from lolpkit.model.battery import Storage
from lolpkit.simulate import walk
from lolpkit.simulate.step import Status


@pytest.mark.parametrize("capacity", [0.3, 4.0])
@pytest.mark.parametrize(
    "storage",
    [
        Storage(),
        Storage(lk.Battery(discharge_limit=1, self_discharge=0.01)),
        Storage(backup=lk.Backup(0.5, 0.2, 1)),
        Storage(backup=lk.Backup(0.5)),
    ],
)
def test_days_that_recur_give_the_totals_of_their_steps(storage, capacity):
    rng, store, none = np.random.default_rng(0), storage.store(capacity), np.empty(0, np.int32)
    power, order = rng.normal(size=(6, 8)), rng.integers(6, size=201).astype(np.int32)
    pairs = np.column_stack([np.arange(6), np.zeros(6)]).astype(np.int32)
    by_days = walk.Route(power, np.zeros((1, 8)), pairs, order, np.ones(1), 3, 3, none)
    steps = np.arange(1600)
    by_steps = walk.single_steps(power[order].ravel()[3:-5], steps, np.ones(1), steps // 8)
    ours, theirs = (walk.walk(store, route, Status(0.0)) for route in (by_days, by_steps))
    assert ours[:-1] == pytest.approx(theirs[:-1], rel=1e-12) and ours.status == theirs.status
    logs = [walk.log_outages(store, route, Status(0.0)) for route in (by_days, by_steps)]
    assert np.array_equal(*logs) and len(logs[0][0]) > 50
