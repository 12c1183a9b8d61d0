from fractions import Fraction

import pytest

import lolpkit as lk


def test_quantities_convert_exactly():
    units = lk.Units("MW", "hours")
    assert units.read_energy("2.5e14J", "x") == Fraction(625000, 9)
    assert units.read_power("1.2 gw", "x") == 1200
    assert units.read_power("1e3", "x") == 1000
    assert lk.Units("W", "s").energy == "J"


@pytest.mark.parametrize("text", ["900MWh", "900mW", "MW", "1e999999999MW", ""])
def test_bad_powers(text):
    with pytest.raises(lk.InputError, match="demand"):
        lk.Units("MW").read_power(text, "demand")


def test_a_unit_needs_data_with_a_unit():
    with pytest.raises(lk.InputError, match="states none"):
        lk.Units().read_power("900MW", "demand")
