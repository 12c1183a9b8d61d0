"""Text such as "2kWh", "4h" and "1%" means the same wherever the unit is known."""

import dataclasses

import numpy as np
import pytest
from support import hourly

import lolpkit as lk

# In MW and minutes, so that no conversion is by a factor of one: 2 kWh is 0.12 MW·min.
MODEL = lk.FluidModel([[-1, 1], [1, -1]], [-1, 2], units=lk.Units("MW", "min"))
ENERGY = {"capacity": ("2kWh", "0.12")}
SPAN = {"duration": ("4h", 240)}
STATE = lk.solve(MODEL, 1)
METRICS = "lolp", "lost_load_rate", "curtailment_rate", "outage_frequency", "mean_charge"

ON_A_MODEL = [
    *((each, ENERGY) for each in (lk.lolp, lk.log_lolp, lk.solve, lk.precise.solve)),
    *((getattr(lk.precise, name), ENERGY) for name in METRICS),
    (lk.lolp, {"capacity": (["2kWh", "1MWh"], [0.12, 60])}),
    *((each, {"lolp": ("1%", "0.01")}) for each in (lk.size, lk.precise.size, lk.estimate_size)),
    *((each, {"lost_load_rate": ("5kW", "0.005")}) for each in (lk.size, lk.precise.size)),
    (lk.size, {"lolp": ("1%", 0.01)} | SPAN),
    *(
        (each, ENERGY | {"charge": charge})
        for each in (lk.time_to_outage, lk.log_time_to_outage, lk.precise.time_to_outage)
        for charge in (("1kWh", "0.06"), ("25%", "0.03"))
    ),
    (lk.outage_risk, ENERGY | {"horizon": ("30s", 0.5), "charge": ("1kWh", 0.06)}),
    (lk.simulate.continuous, ENERGY | SPAN),
    (lk.simulate.discrete, ENERGY | SPAN | {"step": ("30s", 0.5)}),
    (lk.simulate.path, ENERGY | SPAN | {"step": ("30s", 0.5)}),
    (lk.simulate.importance, ENERGY | {"precision": ("10%", 0.1)}),
]

# The mean demand is 0.5 MW.
SUN = hourly(([0] * 6 + [2] * 12 + [0] * 6) * 30)
DEMAND = {"demand": ("500kW", 0.5)}
ON_A_TRACE = [
    (lk.replay, DEMAND | {"capacity": ("2kWh", 0.002)}),
    (lk.replay, DEMAND | {"capacity": ("4h", 2)}),
    (lk.replay_size, DEMAND | {"lolp": ("1%", 0.01)}),
    (lk.replay_size, DEMAND | {"lost_load_rate": ("1%", 0.005)}),
    (lk.replay_size, DEMAND | {"lost_load_rate": ("5kW", 0.005)}),
]


def figures(result):
    return dataclasses.astuple(result) if isinstance(result, lk.simulate.Path) else repr(result)


@pytest.mark.parametrize(
    ("source", "function", "arguments"),
    [*((MODEL, *case) for case in ON_A_MODEL), *((SUN, *case) for case in ON_A_TRACE)],
)
def test_text_is_the_number_converted_by_hand(source, function, arguments):
    text, number = (
        function(source, **{name: pair[k] for name, pair in arguments.items()}) for k in (0, 1)
    )
    np.testing.assert_equal(figures(text), figures(number))


@pytest.mark.parametrize(
    ("name", "text", "number"),
    [
        ("cdf", "2kWh", 0.12),
        ("sf", ["2kWh", "-1kWh"], [0.12, -0.06]),
        ("outage_survival", "30s", 0.5),
        ("outage_quantile", "1%", "0.01"),
    ],
)
def test_the_methods_of_a_steady_state(name, text, number):
    np.testing.assert_equal(getattr(STATE, name)(text), getattr(STATE, name)(number))


def test_what_cannot_be_converted_is_refused_with_the_reason():
    with pytest.raises(lk.InputError, match=r"capacity: .* measured by the demand"):
        lk.lolp(MODEL, "4h")
    with pytest.raises(lk.InputError, match=r"capacity: .* the data states none"):
        lk.lolp(lk.two_state(1, 1, 3, 1), "2kWh")
