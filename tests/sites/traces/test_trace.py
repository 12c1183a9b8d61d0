import numpy as np
import pytest
from support import hourly

import lolpkit as lk


def test_a_window_may_cross_midnight():
    trace = hourly(range(72), start="2020-01-30T00")
    nights = trace.select(months=[1], hours=(22, 1))
    assert nights.values.tolist() == [0, 22, 23, 24, 46, 47]
    assert nights.follows.tolist() == [False, False, True, True, False, True]
    assert trace.select([1], (22, 1), join=True).follows[1:].all()
    assert len(trace.select(hours=(0, 24))) == 72


@pytest.mark.parametrize("bad", [{"months": [13]}, {"hours": (3, 3)}, {"months": [6]}])
def test_bad_selections(bad):
    with pytest.raises(lk.InputError, match=next(iter(bad))):
        hourly(range(72)).select(**bad)


FOLLOWS = np.array([False, True, True])


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"values": np.array([1, np.nan, 3])}, r"values\[1\]: is nan"),
        ({"values": np.array([1, 2, np.inf])}, r"values\[2\]: is inf"),
        ({"values": np.ma.array([1.0, 2, 3], mask=[0, 1, 0])}, "masked"),
        ({"values": np.ones((3, 1))}, "shape"),
        ({"values": np.array([1j, 2, 3])}, "values"),
        ({"values": np.array([])}, "values"),
        ({"step_hours": -1.0}, "step_hours"),
        ({"step_hours": 0}, "step_hours"),
        ({"step_hours": np.nan}, "step_hours"),
        ({"follows": FOLLOWS[:2]}, "follows"),
        ({"times": np.array(["2020", "NaT", "2021"], "datetime64[s]")}, "times"),
        ({"times": np.array([2, 1, 0], "datetime64[h]")}, "oldest first"),
        ({"times": np.array([50, 51, 0], "datetime64[h]")}, "oldest first"),
        ({"times": np.array([0, 15, 30], "datetime64[m]")}, "0.25 h apart, but step_hours is 1"),
        ({"utc": np.array([0, 4, 8], "datetime64[h]")}, "4 h apart"),
        ({"unit": "kWh"}, "unit"),
    ],
)
def test_an_invalid_trace_is_refused(change, named):
    with pytest.raises(lk.InputError, match=named):
        lk.Trace(**{"values": np.ones(3), "step_hours": 1.0, "follows": FOLLOWS} | change)


def test_a_trace_does_not_change_with_the_array_that_it_was_cut_from():
    table = np.ones((3, 2))
    trace = lk.Trace(table[:, 0], np.timedelta64(30, "m"), FOLLOWS)
    table[1, 0] = np.nan
    assert (trace.mean, trace.hours) == (1, 1.5)
