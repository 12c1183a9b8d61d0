"""What is no battery, or one that the methods cannot solve, is refused everywhere."""

import inspect
from dataclasses import dataclass, field

import pytest
from support import windy

import lolpkit as lk
from lolpkit.model.battery import Option

TRACE, CHAIN = windy(2000), lk.Chain([[-1, 1], [1, -1]], powers=[0, 90])
MODEL = CHAIN.model(20)

# The other arguments, for everything public that takes a battery.
CALLS = {
    lk.FluidModel: [([[-1, 1], [1, -1]], [-1, 2])],
    lk.FluidModel.with_battery: [(MODEL,)],
    lk.Chain.model: [(CHAIN, 20)],
    lk.replay: [(TRACE, 50, 20)],
    lk.replay_size: [(TRACE, 20, 0.1)],
    lk.assess: [(TRACE, 20, 0.1)],
    lk.outages: [(TRACE, 50, 20)],
    lk.plan: [(TRACE, 20, 0.1)],
    lk.firm: [(source, 50, 0.1) for source in (TRACE, CHAIN, MODEL)],
    lk.risk: [(source, 50, 24) for source in (TRACE, CHAIN, MODEL)],
    lk.size_for_risk: [(source, 0.1, 24) for source in (TRACE, CHAIN, MODEL)],
    lk.sweep: [(source, [20], 0.1) for source in (TRACE, CHAIN)],
    lk.report.plot_replay: [(TRACE, CHAIN, 20)],
    lk.report.plot_demand: [(CHAIN, 0.1)],
    lk.report.write_page: [("page.html", source, 0, 0.1) for source in (TRACE, CHAIN, MODEL)],
}


def test_the_calls_are_all_that_take_a_battery():
    packages = lk, lk.precise, lk.report, lk.simulate, lk.symbolic, lk.verify
    public = [getattr(package, name) for package in packages for name in package.__all__]
    classes = [each for each in public if inspect.isclass(each)]
    methods = [x for each in classes for name, x in vars(each).items() if not name.startswith("_")]
    functions = [each for each in (*public, *methods) if inspect.isfunction(each)]
    functions += [each for each in classes if not issubclass(each, Exception)]
    assert {f for f in functions if "battery" in inspect.signature(f).parameters} == set(CALLS)


@pytest.mark.parametrize("function", CALLS, ids=lambda function: function.__name__)
@pytest.mark.parametrize("battery", [0.9, 0])
def test_a_number_is_no_battery(function, battery, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for arguments in CALLS[function]:
        with pytest.raises(lk.InputError, match="battery: must be a Battery"):
            function(*arguments, battery=battery)


@dataclass(frozen=True)
class Tapering(lk.Battery):
    taper: float = field(default=1, metadata={"option": Option("share", "Where charging slows.")})


@pytest.mark.parametrize(
    "ask",
    [
        lambda battery: lk.lolp(MODEL.with_battery(battery), 50),
        lambda battery: lk.precise.lolp(MODEL.with_battery(battery), 50).value,
        lambda battery: lk.time_to_outage(MODEL.with_battery(battery), 50)[0],
        lambda battery: lk.simulate.continuous(MODEL.with_battery(battery), 50, 100).mean_charge,
        lambda battery: lk.replay(TRACE, 50, 20, battery=battery).lolp,
        lambda battery: lk.replay_size(TRACE, 20, 0.1, battery=battery),
    ],
    ids=["solver", "precise", "passage", "simulation", "replay", "replay_size"],
)
def test_an_option_that_depends_on_the_charge_is_refused_by_name_once_it_is_set(ask):
    with pytest.raises(lk.InputError, match="taper: makes the rates depend on the charge"):
        ask(Tapering(0.9, taper=0.8))
    assert ask(Tapering(0.9)) == ask(lk.Battery(0.9))
