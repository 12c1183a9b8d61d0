"""Every function that takes a target takes every kind, and the answers agree with each other."""

import inspect
import math
from pathlib import Path

import pytest
from support import sunny

import lolpkit as lk
from lolpkit.sites.planning.methods import years
from lolpkit.support.quantities import Goal

CHAIN = lk.Chain([[-1, 1], [1, -1]], powers=[0, 3], units=lk.Units("kW", "h"))
SUN = sunny(365)
RISK = {"risk": 0.05, "horizon": 48}


@pytest.mark.parametrize("function", [lk.assess, lk.plan, lk.firm, lk.sweep, lk.report.write_page])
def test_every_kind_of_target_is_an_argument(function):
    assert set(Goal._fields) <= set(inspect.signature(function).parameters)


def test_a_sweep_for_other_targets():
    assert lk.sweep(CHAIN, [1], lole=876) == lk.sweep(CHAIN, [1], lolp="10%")
    [capacity] = lk.sweep(CHAIN, [1], **RISK)
    assert lk.risk(CHAIN, capacity, 48, 1).risk == pytest.approx(0.05, rel=1e-3)
    with pytest.raises(lk.InputError, match="is a target for a backup"):
        lk.sweep(CHAIN, [1], backup_hours=100)


def test_the_firm_demand_of_a_chain_has_the_risk_that_was_asked_for():
    found = lk.firm(CHAIN, 6, **RISK)
    assert found.without_battery == 0
    assert lk.risk(CHAIN, 6, 48, found.demand).risk == pytest.approx(0.05, rel=1e-4)
    with pytest.raises(lk.InputError, match="must be finite"):
        lk.firm(CHAIN, math.inf, **RISK)


@pytest.mark.long
def test_the_firm_demand_of_a_trace_has_the_risk_that_was_asked_for():
    found = lk.firm(SUN, 3, **RISK, replicates=19)
    assert found.interval[0] < found.demand < found.interval[1]
    assert lk.risk(SUN, 3, 48, found.demand, replicates=0).risk == pytest.approx(0.05, rel=0.05)


@pytest.mark.long
def test_a_plan_for_a_risk_needs_the_battery_that_sizing_finds(monkeypatch):
    monkeypatch.setattr(years, "_RISK_YEARS", 500)  # Both answers come from the same years.
    found = lk.plan(
        {"pv": SUN}, 0.1, **RISK, prices={"battery": 1}, bounds={"pv": 1}, replicates=19
    )
    assert found.capacity == pytest.approx(lk.size_for_risk(SUN, 48, 0.05, 0.1), rel=0.01)


def test_the_commands_take_a_risk(cli):
    lk.save(CHAIN, "chain.json")
    target = "--risk 5% --horizon 2d --json"
    demand = cli(f"firm chain.json --capacity 6 {target}").data["demand"]
    sized = cli(f"report chain.json --demand {demand} {target}").data
    assert sized["capacity"] == pytest.approx(6, rel=1e-3)
    assert "chance of an outage within 48 h to 5%" in Path("report.html").read_text(
        encoding="utf-8"
    )
