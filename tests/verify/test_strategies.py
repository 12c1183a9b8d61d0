import numpy as np
import pytest
from hypothesis import find, given
from hypothesis import strategies as st

import lolpkit as lk
from lolpkit.verify import models


@given(
    st.data(),
    st.integers(4, 12),
    st.sampled_from(["positive", "zero", "negative"]),
    st.sampled_from(
        [("birth-death", True), ("fleet", True), ("one-way", False)]
        + [(s, r) for s in ("cyclic", "dense", "nearly-reducible") for r in (True, False)]
    ),
    st.fixed_dictionaries(dict.fromkeys(["stiff", "zero_rates", "exact"], st.booleans())),
)
def test_models_are_as_asked(data, n, drift, shape, flags):
    structure, reversible = shape
    asked = {"drift": drift, "structure": structure, "reversible": reversible, **flags}
    model = data.draw(models(n, deficit_states=2, **asked))
    jumps = model.rounded.jumps
    assert (model.n_states, np.count_nonzero(model.rates < 0)) == (n, 2)
    assert np.sign(model.rational.drift) == {"positive": 1, "zero": 0, "negative": -1}[drift]
    assert (model.is_reversible, model.exact) == (reversible, flags["exact"])
    assert (0 in model.rates) == flags["zero_rates"]
    assert not flags["stiff"] or jumps.max() >= 999 * jumps[jumps > 0].min()
    steps = {int(j - i) for i, j in np.argwhere(jumps)}
    allowed = {"birth-death": {1, -1}, "cyclic": {1, -1, n - 1, 1 - n}}
    allowed |= {"fleet": {1, -1}, "one-way": {1, 1 - n}}
    assert steps <= allowed[structure] if structure in allowed else len(steps) == 2 * n - 2


@pytest.mark.long
def test_models_shrink_to_something_readable():
    smallest = find(models(drift="negative"), lambda model: True)
    assert repr(smallest) == "FluidModel([[-1, 1], [1, -1]], [-2, 1])"


@pytest.mark.parametrize(
    "impossible",
    [
        {"states": 2, "reversible": False},
        {"structure": "birth-death", "reversible": False},
        {"drift": "up"},
    ],
)
def test_impossible_requests(impossible):
    with pytest.raises(lk.InputError):
        models(**impossible)
