"""What is no battery or backup is refused everywhere, and no analysis ignores a part of a store."""

import inspect

import pytest
from support import windy

import lolpkit as lk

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


@pytest.mark.parametrize("function", [f for f in CALLS if f is not lk.FluidModel.with_battery])
def test_a_backup_is_taken_wherever_a_battery_is(function, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for arguments in CALLS[function]:
        with pytest.raises(lk.InputError, match="backup: must be a Backup"):
            function(*arguments, backup=5)


STORES = {
    "backup": MODEL.with_backup(lk.Backup(5, 0.2, 0.8)),
    "bands": MODEL.with_bands([(0.5, [-30, 50])]),
    "self_discharge": MODEL.with_battery(lk.Battery(self_discharge=0.1)),
}


@pytest.mark.parametrize("name", STORES)
def test_what_cannot_handle_a_store_refuses_it_by_name(name):
    for ask in (
        *(lk.decay_rate, lk.prefactor, lk.lolp_lower_bound, lk.reversed_system),
        *(lk.precise.decay_rate, lk.precise.prefactor, lk.symbolic.derive, lk.report.plot_cgf),
        lambda model: lk.estimate_size(model, 0.01),
        lambda model: lk.cgf(model, 0.01),
        lambda model: lk.combine(MODEL, model),
        lambda model: lk.time_to_outage(model, 50),
        lambda model: lk.outage_risk(model, 50, 9),
        lambda model: lk.risk(model, 50, 9),
        lambda model: lk.size_for_risk(model, 9, 0.1),
        lambda model: lk.solve(model, 50).outage_survival(1),
        lambda model: lk.precise.mean_charge(model, 50),
        lambda model: lk.precise.time_to_outage(model, 50),
        lambda model: lk.simulate.importance(model, 50),
    ):
        with pytest.raises(lk.InputError, match=name):
            ask(STORES[name])
