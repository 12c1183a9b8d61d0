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
