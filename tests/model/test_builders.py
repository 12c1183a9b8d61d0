from fractions import Fraction

import pytest

import lolpkit as lk


def test_two_sources_combined_behave_like_the_lumped_chain():
    source = lk.FluidModel([[-1, 1], [2, -2]], [0, 3])
    both = lk.combine(source, source.with_rates([1, -2]))
    assert list(both.rates) == [-1, 2, 2, 5]
    assert lk.lolp(both, 2) == pytest.approx(lk.lolp(lk.on_off_sources(2, 1, 2, 3, 1), 2))


def test_combine_orders_states_by_generation_then_demand():
    wind = lk.FluidModel([[-1, 1], [3, -3]], [0, 9], names=["calm", "gale"])
    load = lk.FluidModel([[-2, 2], [1, -1]], [1, 2], names=["night", "day"])
    model = lk.combine(wind, load)
    assert (model.names[1], model.rates[1]) == ("calm, day", -2)
    assert model.stationary[1] == Fraction(3, 4) * Fraction(2, 3)


def test_reversed_system_is_full_when_the_model_is_empty():
    model = lk.on_off_sources(3, 1, 1, 1, "1.2")
    mirror = lk.reversed_system(model)
    assert mirror.drift == -model.drift
    assert lk.solve(mirror, 2).full.sum() == pytest.approx(lk.lolp(model, 2))


def test_parameters_are_named_in_errors():
    with pytest.raises(lk.InputError, match="b: must be positive"):
        lk.two_state(a=1, b=0, g=3, d=1)
    with pytest.raises(lk.InputError, match="n: must lie between"):
        lk.on_off_sources(10**9, 1, 1, 1, 1)
