import numpy as np
import pytest
from support import CASES, model_of, random_model

import lolpkit as lk
from lolpkit.simulate import tilting

FAMILIES = (
    "two states, surplus",
    "dense 4",
    "one-way",
    "two zero-rate",
    "four identical",
    "deficit state",
)


@pytest.mark.parametrize(
    "case", [c for c in CASES if c["name"].startswith(FAMILIES)], ids=lambda c: c["name"]
)
def test_confirms_1e_minus_60(case):
    model = model_of(case)
    found = lk.simulate.importance(model, lk.size(model, 1e-60), precision=0.025)
    assert found.lolp == pytest.approx(1e-60, rel=0.05, abs=0)


def test_intervals_cover():
    model = random_model(5, 4, lift=1)
    exact = lk.lolp(model, 1)
    intervals = (
        lk.simulate.importance(model, 1, precision=0.5, seed=s).interval for s in range(300)
    )
    assert 0.91 < np.mean([low < exact < high for low, high in intervals]) < 0.985


def test_it_does_not_lean_on_the_solvers_decay_rate(monkeypatch):
    monkeypatch.setattr(tilting, "decay_rate", lambda model: 0.9 * lk.decay_rate(model))
    model = lk.two_state(1, 1, 3, 1)
    assert lk.simulate.importance(model, 30).lolp == pytest.approx(lk.lolp(model, 30), rel=0.03)


def test_an_endless_crossing_is_refused(monkeypatch):
    monkeypatch.setattr(tilting, "MAX_JUMPS", 10**5)
    with pytest.raises(lk.AccuracyError, match="too few paths"):
        lk.simulate.importance(lk.two_state(1, 1, 3, 1), 1e12)
