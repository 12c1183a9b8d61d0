"""The report and the printed answers say nothing that the rest of the page contradicts."""

import base64
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import windy

import lolpkit as lk

pytestmark = pytest.mark.usefixtures("few_years")

HOUSE = "house --column pv --demand-column load"
LEVELS = lk.Backup(3, start=0.25, stop=0.75)


@pytest.fixture(scope="module")
def nights():
    """A year with 12 hours of darkness in the middle of each day, and 9 kW otherwise."""
    times = pd.date_range("2021", periods=8760, freq="h")
    with pytest.warns(lk.TraceWarning, match="far from noon"):
        return lk.read_trace(pd.Series(([9] * 6 + [0] * 12 + [9] * 6) * 365, times), unit="kW")


def test_backup_hours_and_starts_by_month_and_year(nights):
    # Each night the charge falls to 2.1 in 6.3 h, rises to 6.3 in 2.1 h, and lasts until dawn.
    found = lk.outages(nights, capacity=8.4, demand=1, backup=LEVELS)
    days = pd.date_range("2021", periods=12, freq="MS").days_in_month.to_numpy()
    assert found.backup_by_month == pytest.approx(np.outer(days, [2.1, 1]))
    assert found.backup_by_year.mean(axis=0) == pytest.approx([365 * 2.1, 365])
    assert "outages" not in found.reason and not any("a start" in x for x in found.warnings)


def test_a_backup_that_keeps_restarting_is_warned_of(nights):
    found = lk.assess(nights, 1, backup_hours=3000, backup=LEVELS, replicates=0)
    assert found.capacity == 0 and any("minutes a start" in x for x in found.warnings)
    assert found.reason == "your data has enough hours of backup to use directly"
    assert np.isinf(lk.outages(nights, 0, 1, backup=LEVELS).backup_by_month[:, 1]).all()


def test_a_plan_explains_its_size_and_cost(nights):
    # Each kWh up to a night's 12 saves 365 of fuel, and costs 100.
    terms = {"bounds": {"pv": 1}, "backup": lk.Backup(3), "years": 1, "replicates": 0}
    found = lk.plan({"pv": nights}, 1, 0.1, prices={"pv": 7, "battery": 100, "fuel": 1}, **terms)
    assert found.sized_by_fuel and (found.lolp, found.generation) == (0, 4.5)
    assert found.costs == pytest.approx({"pv": 7, "battery": 1200, "fuel": 0}, abs=15)
    found = lk.plan({"pv": nights}, 1, 0.1, prices={"battery": 400, "fuel": 1}, **terms)
    assert not found.sized_by_fuel
    assert found.costs == pytest.approx({"pv": 0, "battery": 0, "fuel": 12 * 365})
    found = lk.plan({"pv": nights}, 1, 0.25, prices={"battery": 1}, bounds={"pv": 1}, replicates=0)
    assert found.lolp == pytest.approx(0.25, rel=0.01) and not found.sized_by_fuel


def test_no_claim_of_outages_where_there_are_none(nights):
    assert "outages" not in lk.assess(nights, 0, 0.2, replicates=0).reason


def test_only_wind_with_little_storage_and_a_rare_target_is_warned_of():
    sun = lk.read_trace(lk.sample_house(), "pv")
    wind = lk.read_trace(lk.read_trace(lk.sample_house(), "wind").values + 0.05, step="1h")

    def is_warned(trace, share, lolp):
        found = lk.assess(trace, demand := share * trace.mean, lolp, replicates=0)
        return 0 < found.capacity < 24 * demand, any("lulls" in x for x in found.warnings)

    assert is_warned(wind, 0.25, 3e-3) == (True, True)
    assert is_warned(wind, 0.25, 1e-2) == (True, False)
    assert is_warned(wind, 0.8, 3e-3) == (False, False)
    assert is_warned(sun, 0.03, 3e-3) == (True, False)


@pytest.mark.long
def test_the_report_tests_the_model_alone_and_explains_its_rounding(cli):
    cli(f"report {HOUSE} --scale 10 --lolp 0.03 --replicates 19")
    page = Path("report.html").read_text(encoding="utf-8")
    text = " ".join(re.sub("<.*?>", " ", page).split())
    assert "replay of your data (" in text and "paper" not in text
    fine, shown = re.search(r"Rounding (\S+ kWh) is shown as (\S+ kWh)", text).groups()
    ours, theirs = re.search(r" 0.03 (\S+ kWh) (\S+ kWh)", text).groups()
    assert f"a battery of {shown}" in text and theirs == fine != ours


def test_a_saved_fit_admits_uncertainty_and_is_plotted_in_the_unit_of_its_answer(cli):
    wind = windy(1500)
    lk.save(lk.fit(lk.read_trace(wind.values * 1000, step="1h", unit="MW"), bins=40), "m.json")
    assert re.match(r"Capacity +\S+ TWh", out := cli("report m.json --demand 20GW --lolp 1%").out)
    page = Path("report.html").read_text(encoding="utf-8")
    plots = b"".join(map(base64.b64decode, re.findall(r'base64,([^"]+)', page)))
    assert b"(TWh)" in plots and b"(MWh)" not in plots
    assert "Uncertainty" in out and "weather years" not in page
