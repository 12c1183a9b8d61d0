"""The record decides where it has seen enough, and every question agrees with the others."""

import dataclasses
import math

import numpy as np
import pytest
from support import hourly, real_traces, sunny, windy

import lolpkit as lk

SUN, WIND = sunny(2 * 365), windy(2 * 8760)
HOURS = np.arange(SUN.samples)
WEEKEND = hourly(np.where(HOURS // 24 % 7 > 4, 0.2, 0.01))
SITE = lk.net(SUN, WEEKEND, scale=0.6)
LOSSY = lk.Battery(0.9**0.5, 0.9**0.5)


def size(trace, demand=0, lolp=None, **options):
    return lk.assess(trace, demand, lolp, replicates=0, **options).capacity


def loss_days(values, capacity):
    """In the second of two laps of a plain loop."""
    charge = capacity
    for _ in range(2):
        days = set()
        for hour, power in enumerate(values):
            days |= {hour // 24} if charge + power < 0 else set()
            charge = min(max(charge + power, 0), capacity)
    return len(days) * 8760 / len(values)


@pytest.fixture(scope="module")
def france():
    return {c: lk.read_trace(real_traces("long/france.csv.gz"), c) for c in ("pv", "wind", "load")}


def only_when(trace, is_on):
    return dataclasses.replace(trace, values=np.where(is_on, trace.values, 0.02))


@pytest.mark.long
def test_long_records_get_their_replay_and_the_years_come_near_it(france):
    pv, wind, load = france.values()
    days = load.times.astype("datetime64[D]")
    dates = (days - days.astype("datetime64[M]")).astype(int) + 1
    is_holiday = (days.astype("datetime64[M]").astype(int) % 12 == 11) & (dates >= 18)
    for site, demand, target, truth in (
        (lk.net([wind, pv], scale=[1, 0.6]), 0.2, 0.01, 0.960),
        (lk.net(pv, only_when(load, ~np.is_busday(days)), scale=3), 0, 0.01, 15.15),
        (lk.net(pv, only_when(load, is_holiday), scale=5), 0, 0.001, 75.6),
    ):
        battery = None if demand else LOSSY
        assert size(site, demand, target, battery=battery) == pytest.approx(truth, rel=0.08)
        alone = lk.replay_size(lk.weather_years(site, 360), demand, target, battery=battery)
        assert alone == pytest.approx(truth, rel=0.15)


def test_a_record_without_its_winter_bounds_nothing(france):
    house = lk.net(france["pv"], france["load"], scale=8).select(years=2005)
    found = lk.assess(house.select(months=range(2, 12)), lolp=0.01, replicates=19)
    assert found.interval[1] == math.inf and "January, December" in found.warnings[0]
    found = lk.assess(house.select(months=[*range(1, 7), *range(8, 13)]), lolp=0.01, replicates=19)
    assert found.interval[1] < math.inf and "July; the weeks" in found.warnings[0]


@pytest.mark.usefixtures("few_years")
def test_nor_does_it_bound_a_lolp_a_demand_or_a_risk():
    summer, ask = SUN.select(months=range(3, 11)), {"replicates": 19}
    assert lk.assess(summer, 0.1, capacity=3, **ask).interval[1] == 1
    assert lk.firm(summer, 3, 0.01, **ask).interval[0] == 0
    assert lk.risk(summer, 3, "3d", 0.15, **ask).interval[1] == 1
    assert lk.risk(summer, 3, "3d", 0.15, start="06-01", **ask).interval[1] < 1


@pytest.mark.parametrize("target", [0.05, 0.015, 0.004])
@pytest.mark.sampled
def test_every_question_agrees(target):
    found = lk.assess(SITE, 0.02, target, replicates=0)
    judged = lk.assess(SITE, 0.02, capacity=found.capacity, replicates=0)
    assert judged.metrics.lolp == pytest.approx(target, rel=0.02)
    assert lk.outages(SITE, found.capacity, 0.02).lolp == pytest.approx(target, rel=0.05)
    firm = lk.firm(SITE, found.capacity, target, replicates=0)
    assert firm.demand == pytest.approx(0.02, rel=0.01)
    load = dataclasses.replace(WEEKEND, values=WEEKEND.values + 0.02)
    fixed = {"bounds": {"pv": 0.6}, "prices": {"battery": 1}, "replicates": 0}
    planned = lk.plan({"pv": SUN}, load, target, **fixed)
    assert planned.capacity == pytest.approx(found.capacity, rel=0.01)
    is_replay = found.capacity == pytest.approx(lk.replay_size(SITE, 0.02, target), rel=1e-3)
    assert (found.record_share == 1) == is_replay == (target == 0.05)


def test_the_record_bounds_a_model_that_cannot_see_its_pattern():
    """The load is hidden in the net power, so weather years scatter its weekends."""
    hidden = dataclasses.replace(SITE, terms=())
    alone = lk.replay_size(lk.weather_years(hidden, 300), 0, 0.01)
    found, replayed = lk.assess(hidden, 0, 0.01, replicates=0), lk.replay_size(hidden, 0, 0.01)
    assert abs(math.log(alone / replayed)) > 0.15
    assert found.capacity == pytest.approx(replayed, rel=0.05) and found.record_share > 0.5
    capacities = np.linspace(0.7, 1.5, 6) * replayed
    lolps = [lk.assess(hidden, capacity=c, replicates=0).metrics.lolp for c in capacities]
    assert (np.diff(lolps) < 0).all()


def test_what_does_not_change_the_site_does_not_change_the_size():
    mix = lk.net([WIND, SUN], scale=[0.004, 1])
    plain = size(mix, 0.15, 1e-3)
    moved = dataclasses.replace(mix, times=mix.times + np.timedelta64(12, "h"))
    nearly = hourly(0.15 + 1e-4 * np.random.default_rng(0).normal(size=SUN.samples))
    assert size(mix, 0.15, 1e-3, battery=lk.Battery(charge_limit=1e9)) == plain
    assert size(moved, 0.15, 1e-3) == pytest.approx(plain, rel=0.03)
    assert size(lk.net(mix, nearly), 0, 1e-3) == pytest.approx(plain, rel=0.03)


def test_nor_does_a_source_of_no_size_in_a_size_or_a_plan():
    load, target = hourly(np.full(SUN.samples, 0.06)), 1e-3
    alone = size(lk.net(SUN, load), 0, target)
    assert size(lk.net([SUN, WIND], load, scale=[1, 1e-9]), 0, target) == pytest.approx(
        alone, rel=0.01
    )
    terms = {"prices": {"battery": 1}, "bounds": {"pv": 1, "wind": 0}, "replicates": 0}
    found = lk.plan({"pv": SUN, "wind": WIND}, load, target, **terms)
    assert found.capacity == pytest.approx(alone, rel=0.01)


def test_daily_means_do_not_pass_for_a_battery_that_needs_no_night():
    daily = lk.read_trace(SUN.values.reshape(-1, 24).mean(axis=1), step="24h")
    found = lk.assess(daily, 0.02, 0.05, replicates=19)
    assert found.capacity < lk.replay_size(SUN, 0.02, 0.05) < found.interval[1]
    assert any("hides nights" in warning for warning in found.warnings)


def test_a_fortnight_that_was_never_seen_is_named():
    dates = HOURS // 24 % 365
    found = lk.weather_years(SUN.subset((dates < 340) | (dates >= 354), ""), 1)
    assert any("dates of December" in warning for warning in found.warnings)


def test_days_with_a_loss_as_a_target():
    capacity = size(SITE, loss_days=40)
    assert loss_days(SITE.values, capacity) <= 40 < loss_days(SITE.values, 0.998 * capacity)
    rare = size(SITE, loss_days=0.5)
    assert lk.outages(SITE, rare).days_a_year == pytest.approx(0.5, rel=0.1)
    with pytest.raises(lk.InputError, match="no days to count"):
        size(WIND, 20, loss_days=1, method="paper")


def test_hours_a_year_are_a_lolp(cli):
    by_hours, by_share = (
        cli(f"size sample --demand 900MW {target} --json").data["capacity"]
        for target in ("--lole 2.4h", f"--lolp {2.4 / 8760}")
    )
    assert by_hours == pytest.approx(by_share, rel=1e-9)
    for line in ("--lole 2h --lolp 1%", "--lole 400d", "--risk 5%", "--loss-days 0"):
        assert cli(f"size missing.csv --demand 1 {line}").err.count("--") > 0


@pytest.mark.long
def test_a_battery_to_ride_through(cli):
    night = lk.read_trace(([0] * 12 + [9] * 12) * 60, step="1h")
    assert size(night, 1, horizon="3d", risk="5%") == pytest.approx(12, rel=1e-3)
    for risk in (0.3, 0.01):
        capacity = size(WIND, 30, horizon="2d", risk=risk)
        found = lk.risk(WIND, capacity, "2d", 30, replicates=0, start=None).risk
        assert found == pytest.approx(risk, rel=0.03)
    # In one stay, the deficit state must last B/d for an outage: the risk is about exp(-aB/d)/2.
    slow = lk.two_state(a=1, b=1, g=1e6, d=1)
    assert lk.size_for_risk(slow, horizon=2.0001, risk=math.exp(-2) / 2) == pytest.approx(2, 1e-3)
    with pytest.raises(lk.UnreachableTargetError, match="discharge limit"):
        lk.size_for_risk(slow, 1, "5%", battery=lk.Battery(discharge_limit=0.5))
    line = "size house --column wind --demand 100W --horizon 3d --risk 5% --replicates 0"
    assert "a risk of 0.05 within 3 d" in cli(line).out


@pytest.mark.long
def test_intervals_hold_the_truth_of_a_known_process():
    truth = sunny(200 * 365, 99, kept=0.45)
    capacity, hits = lk.replay_size(truth, 0.11, 0.01), []
    starts = np.arange(0, truth.samples - 72, 24)
    charge, failed = np.full(len(starts), 2.0), np.zeros(len(starts), bool)
    for hour in range(72):
        charge = np.minimum(charge + truth.values[starts + hour] - 0.11, 2)
        failed |= charge < 0
    for seed in range(10):
        year = sunny(365, seed, kept=0.45)
        low, high = lk.firm(year, capacity, 0.01, replicates=19).interval
        least, most = lk.risk(year, 2, "3d", 0.11, replicates=19).interval
        hits.append((low < 0.11 < high < 2 * low, least < failed.mean() < most < 0.6))
    assert np.mean(hits, axis=0).min() >= 0.8


@pytest.mark.usefixtures("few_years")
@pytest.mark.long
def test_intervals_can_be_turned_off(cli):
    house = "house --column pv --demand 50W --json"
    for line in (
        "firm --capacity 2kWh --lolp 5%",
        "risk --capacity 1kWh --horizon 2d",
        "plan --lolp 5% --price pv=1000 --price battery=400",
    ):
        command, _, options = line.partition(" ")
        data = cli(f"{command} {house} {options} --replicates 19").data
        answer = data[{"firm": "demand", "plan": "capacity"}.get(command, command)]
        assert data["interval"][0] < answer < data["interval"][1]
        assert "interval" not in cli(f"{command} {house} {options} --replicates 0").data
