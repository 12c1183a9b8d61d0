import math
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.cbook import is_math_text
from support import windy

import lolpkit as lk

CHAIN = lk.Chain([[-1, 1], [1, -1]], [0, 3], units=lk.Units("kW", "h"))
PLANT = CHAIN.model(1)


@pytest.fixture(autouse=True)
def closed():
    yield
    plt.close("all")


def lines(ax):
    ax.figure.canvas.draw()
    return {line.get_label(): line.get_xydata().T for line in ax.lines}


def test_lolp_and_its_asymptote():
    _, given = plt.subplots()
    assert lk.report.plot_lolp(PLANT, 30, ax=given) is given
    (x, exact), (_, asymptote) = lines(given).values()
    np.testing.assert_allclose(exact, 1 / (4 * np.exp(x / 2) - 2))
    np.testing.assert_allclose(asymptote, np.exp(-x / 2) / 4)
    assert (given.get_xlabel(), given.get_yscale()) == ("Capacity (kWh)", "log")


def test_far_below_the_range_of_floats():
    ax = lk.report.plot_lolp(PLANT, 1e4)
    assert lines(ax)["exact"][1, -1] == pytest.approx(math.log10(0.25) - 5000 / math.log(10))
    assert "$10^{-2000}$" in [label.get_text() for label in ax.get_yticklabels()]


def test_floor_and_bound():
    _, floor, bound = lines(lk.report.plot_lolp(CHAIN.model(2))).values()
    assert [floor[1, 0], bound[1, 0]] == pytest.approx([0.25, 0.25])


@pytest.mark.parametrize("rates", [[1, 2], [-1, -2], [-1, 1]])
def test_models_without_decay(rates):
    _, y = lines(lk.report.plot_lolp(PLANT.with_rates(rates)))["exact"]
    assert y[0] == np.mean(np.array(rates) < 0)


def test_sizes():
    (targets, exact), (_, estimate) = lines(lk.report.plot_size(PLANT)).values()
    np.testing.assert_allclose(exact, 2 * np.log(0.5 + 0.25 / targets))
    np.testing.assert_allclose(estimate, -2 * np.log(targets))
    ax = lk.report.plot_demand(CHAIN, 0.1, ["1kW", 1.5, 2])
    assert lines(ax)["for LOLP 0.1"][1] == pytest.approx([2 * math.log(3), 6, math.inf])


def test_charge_at_zero_drift_is_uniform_between_its_jumps():
    (x, y), *_ = lines(lk.report.plot_charge(lk.two_state(1, 1, 2, 1), 4)).values()
    np.testing.assert_allclose(y, 0.1 + 0.2 * x)


def test_replay():
    trace = windy(2000)
    _, y = lines(lk.report.plot_replay(trace, lk.fit(trace), 20))["your data"]
    assert y.min() > 0 and y[0] == pytest.approx((trace.values < 20).mean())


def test_path():
    path = lk.simulate.path(PLANT, 1, 50)
    ax = lk.report.plot_path(path)
    assert len(ax.collections[0].get_paths()) == path.outage.sum() > 0
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Time (h)", "Charge (kWh)")


def test_cgf():
    _, (theta, values), (zero, _) = lines(lk.report.plot_cgf(PLANT)).values()
    assert zero == pytest.approx([0.5])
    assert ((values < 0) == (theta > 0) & (theta < 0.5)).all()


def shown(text):
    """What is drawn of a label that is not a formula."""
    assert not is_math_text(text.get_text())
    return text.get_text().replace(r"\$", "$").strip("\N{ZERO WIDTH SPACE}")


def legend(ax):
    ax.figure.canvas.draw()
    return list(map(shown, ax.get_legend().get_texts()))


def test_a_states_name_is_shown_as_it_stands():
    model = lk.FluidModel([[-1, 1], [1, -1]], [-1, 2], names=[r"$\bad$", "on"])
    [label] = legend(lk.report.plot_risk(lk.risk(model, capacity=2, horizon=10, state=0)))
    assert r"$\bad$" in label


def test_columns_names_are_shown_as_they_stand():
    names = [r"$\bad$", "_pv"]
    mix = lk.Mix(dict.fromkeys(names, 1.0), 2.0, 1.0, 3.0)
    plan = lk.plan({names[0]: windy(9000)}, 20, lolp=0.1, bounds={names[0]: 1})
    ax = lk.report.plot_plan(plan)
    ax.figure.canvas.draw()
    assert shown(ax.xaxis.label) == r"Scale of $\bad$"
    priced = replace(plan, scales=mix.scales, cost=3.0, nearby=dict.fromkeys(names, (mix,)))
    assert legend(lk.report.plot_plan(priced, "cost")) == names


def test_jupyter_tables_escape_names():
    model = lk.FluidModel([[-1, 1], [1, -1]], [-1, 2], names=["<b>", "on"])
    assert "&lt;b&gt;" in model._repr_html_() and "<b>" not in model._repr_html_()
    assert "e-21716" in lk.solve(model, 1e5)._repr_html_()
