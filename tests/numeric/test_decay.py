import math

import pytest
from support import each_case, model_of

import lolpkit as lk


@each_case
def test_reference_asymptotics(case):
    model = model_of(case)
    close = lambda key: pytest.approx(float(case.get(key, 0)), rel=1e-9, abs=0)  # noqa: E731
    assert lk.lolp_floor(model) == close("lolp_floor")
    if "decay_rate" in case:
        assert lk.decay_rate(model) == close("decay_rate")
        assert lk.decay_rate(model, method="cgf") == close("decay_rate")
        assert lk.prefactor(model) == close("prefactor")
    else:
        with pytest.raises(lk.InputError, match="positive drift"):
            lk.decay_rate(model)


def test_the_papers_bound_and_estimates():
    assert lk.lolp_lower_bound(lk.two_state(1, 1, 3, 2)) == 0.25
    model = lk.two_state(1, 1, 3, 1)
    assert lk.lolp_lower_bound(model) == 0
    assert lk.estimate_size(model, 1e-3) == pytest.approx(2 * math.log(1000))
    extra = lk.estimate_extra_size(model, 0.1)
    assert lk.lolp(model, 60 + extra) / lk.lolp(model, 60) == pytest.approx(0.1)


def test_cgf_route_when_cancellation_hides_in_the_elimination():
    """Found by the property tests: the drift is 1e-8 of the flux, and the likeliest rate is 0."""
    generator = [[-1024, 1024, 0, 0], [1, -2, 1, 0], [0, 1, -2, 1], [0, 0, "1/10", "-1/10"]]
    model = lk.FluidModel(generator, ["-2047.99997", 1, 1, 0])
    expected = float(lk.precise.decay_rate(model, 15))
    assert lk.decay_rate(model, "cgf") == pytest.approx(expected, rel=1e-12, abs=0)
