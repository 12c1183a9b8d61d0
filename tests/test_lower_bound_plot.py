"""The guides of `plot_lolp` at negative drift, on a model for which they differ."""

import pytest
from matplotlib.figure import Figure

import lolpkit as lk


def test_the_lower_bound_is_drawn_below_the_floor():
    # Each state has a third of the time, so the drift is -1 and the bound is -1/-3. Lost load is
    # the drift at the floor, and some of it falls in the state that loses only 1 at a time.
    model = lk.FluidModel([[-2, 1, 1], [1, -2, 1], [1, 1, -2]], [-3, -1, 1])
    axes = lk.report.plot_lolp(model, ax=Figure().subplots())
    heights = {line.get_label().split()[0]: line.get_ydata()[0] for line in axes.lines}
    assert heights["lower"] == pytest.approx(1 / 3)
    assert heights["floor"] == pytest.approx(float(lk.precise.lolp_floor(model)))
    assert heights["floor"] > 0.4
