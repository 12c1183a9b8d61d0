"""A backup and a leak on records and weather years, against a loop of many small steps."""

import math
from pathlib import Path

import numpy as np
import pytest
from support import hourly, sunny

import lolpkit as lk
from lolpkit.model.battery import Storage
from lolpkit.sites.traces.replayer import Replayer

SUN = sunny(365)
HOUSE = "house --column pv --scale 6 --demand-column load"


def small_steps(net, capacity, battery, backup, parts=4000):
    """Euler's method from a full battery. It gives the long-run figures by name."""
    charge, on, was, totals = capacity, False, False, np.zeros(6)
    limit = battery.discharge_limit or math.inf
    for power in np.repeat(net, parts).tolist():
        if backup.start is not None:
            on = charge <= backup.start * capacity or (on and charge < backup.stop * capacity)
        power += on * backup.power
        given = min(max(-power, 0), limit if charge > 0 else 0)
        short = max(-power, 0) - given
        cover = min(short, backup.power) * (backup.start is None)
        rate = max(power, 0) * battery.charge_efficiency - given - battery.self_discharge * charge
        charge, runs = min(max(charge + rate / parts, 0), capacity), on or cover > 0
        totals += (
            short > cover,
            runs,
            on * backup.power + cover,
            parts * (runs > was),
            charge,
            given / capacity,
        )
        was = runs
    names = "lolp", "backup_share", "backup_rate", "backup_starts", "mean_charge", "full_cycles"
    return dict(zip(names, totals / len(net) / parts, strict=True))


@pytest.mark.parametrize(
    ("capacity", "leak", "levels"), [(3, 0.2, ()), (3, 0.005, (0.2, 0.8)), (0.3, 0.2, (0, 1.0))]
)
def test_replay_is_exact_within_a_sample(capacity, leak, levels):
    net = np.random.default_rng(1).normal(-0.5, 1.5, 24)
    battery, backup = (
        lk.Battery(0.9, discharge_limit=2.0, self_discharge=leak),
        lk.Backup(1.5, *levels),
    )
    found = lk.replay(hourly(net), capacity, battery=battery, backup=backup, start="full")
    for name, value in small_steps(net, capacity, battery, backup).items():
        assert getattr(found, name) == pytest.approx(value, rel=0.005), name


def test_a_leak_decays_exponentially():
    found = lk.replay(hourly([0.0] * 10), 8, battery=lk.Battery(self_discharge=0.1), start="full")
    assert found.final_charge == pytest.approx(8 / math.e, rel=1e-14)
    assert found.mean_charge == pytest.approx(8 * (1 - 1 / math.e), rel=1e-14)


def test_a_backup_with_no_battery_gives_just_the_deficit():
    found = lk.replay(hourly([-1.0, 2.0, -9.0]), 0, backup=lk.Backup(4, 0.2, 0.8))
    assert (found.backup_rate, found.lolp) == pytest.approx((5 / 3, 1 / 3))
    assert (found.backup_starts, found.mean_charge) == (math.inf, 0)


@pytest.mark.parametrize("capacity", [0.4, 30, 1e4, math.inf])
@pytest.mark.parametrize("backup", [None, lk.Backup(0.3, 0.3, 0.9)])
def test_a_cyclic_start_brings_no_free_energy(capacity, backup):
    found = lk.replay(SUN, capacity, 0.2, battery=lk.Battery(self_discharge=1e-5), backup=backup)
    assert found.final_charge >= found.initial_charge
    assert backup or found.final_charge == pytest.approx(found.initial_charge, rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("leak", [0, 0.01])
@pytest.mark.parametrize("levels", [(), (0.3, 0.9)])
def test_passing_safe_days_changes_nothing(leak, levels):
    storage = Storage(lk.Battery(self_discharge=leak), None, lk.Backup(0.02, *levels))
    years = Replayer(lk.weather_years(SUN, 20), 0.15, storage)
    quick, slow = years.losses(2.0), years.run(2.0)
    assert slow.lolp > 0
    assert (quick.outage_time, quick.running, quick.starts) == pytest.approx(
        np.multiply((slow.lolp, slow.backup_share, slow.backup_starts), slow.hours), rel=1e-9
    )


@pytest.mark.usefixtures("few_years")
@pytest.mark.long
def test_a_size_for_the_backups_hours(cli):
    """With no levels it runs just when load would be lost."""
    plain = cli(f"size {HOUSE} --lole 400 --replicates 0 --json").data
    backed = cli(f"size {HOUSE} --backup 9kW --backup-hours 400 --replicates 0 --json").data
    assert backed["capacity"] == plain["capacity"]
    assert backed["backup_share"] == pytest.approx(400 / 8760, rel=0.005)
    load = lk.read_trace(lk.sample_house(), "load").mean
    assert backed["renewable_share"] == pytest.approx(1 - backed["backup_rate"] / load)


@pytest.mark.usefixtures("few_years")
@pytest.mark.long
def test_a_plan_weighs_fuel_against_panels_and_battery():
    backup, prices = lk.Backup(0.5, 0.2, 0.8), {"pv": 1000, "battery": 400, "fuel": 0.6}
    found = lk.plan({"pv": SUN}, 0.2, 0.01, prices=prices, years=15, backup=backup, replicates=0)

    def cost(scale, capacity):
        fuel = lk.replay(lk.net(SUN, scale=scale), capacity, 0.2, backup=backup).backup_rate
        return 1000 * scale + 400 * capacity + 0.6 * 15 * 8760 * fuel

    scale, fuel = found.scales["pv"], 0.6 * 15 * 8760 * found.backup_rate
    assert found.cost == pytest.approx(1000 * scale + 400 * found.capacity + fuel)
    assert cost(scale, found.capacity) < 1.02 * min(
        cost(x, y) for x in np.arange(1, 6, 0.25) for y in range(1, 12)
    )


@pytest.mark.usefixtures("few_years")
def test_the_floor_of_a_leak_is_named(cli):
    result = cli(f"size {HOUSE} --self-discharge 5%/h --lolp 1%")
    assert result.code == 1 and "because of the self-discharge" in result.err
    data = cli("lolp sample --demand 900 --capacity 9GWh --self-discharge 73%/day --json").data
    assert data["battery"]["self_discharge"] == pytest.approx(0.73 / 24)
    assert 0.1 < float(data["lolp_floor"]) < float(data["lolp"])


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("size {} --lolp 1% --self-discharge 3%", "as in 3%/month"),
        ("size {} --lolp 1% --self-discharge 3%/moon", "the period must be"),
        ("size {} --lolp 1% --backup-start 20%", "needs the backup's power"),
        ("size {} --lolp 1% --backup 1kW --backup-stop 80%", "give both"),
        ("size {} --lolp 1% --backup 1kW --backup-start 20 --backup-stop 80", "write 20%"),
        ("size {} --backup-hours 200", "there is none"),
        ("plan {} --lolp 1% --price battery=1 --price fuel=1 --years 9", "fuel is for a backup"),
        ("plan {} --lolp 1% --price battery=1 --price fuel=1 --backup 1kW", "years: is needed"),
        ("lolp {} --capacity 1 --digits 5 --self-discharge 1%/day", "none can be proven"),
    ],
)
def test_refusals(cli, words, message):
    assert message in cli(words.format(HOUSE)).err


def test_a_charge_that_has_settled_still_spills_what_is_over_the_limit():
    battery = lk.Battery(charge_limit=1, self_discharge=1)
    assert lk.replay(hourly([3.0] * 100), 10, battery=battery).curtailment_rate == pytest.approx(2)
    steady = lk.FluidModel([[-1, 1], [1, -1]], [3, 5], battery=battery)
    assert lk.solve(steady, 10).curtailment_rate == pytest.approx(3)


def test_a_backup_with_levels_gives_its_full_power_however_seldom_it_runs():
    found = lk.assess(SUN, 0.1, capacity=9, backup=lk.Backup(1, 0.2, 0.8), replicates=0).metrics
    assert 0 < found.backup_share < 0.02 and found.backup_rate == pytest.approx(found.backup_share)


def test_a_plot_shows_the_backup_where_no_load_is_lost(cli):
    lk.save(lk.two_state(1, 1, 3, 1), "m.json")
    assert cli("lolp m.json --capacity 4 --backup 2 --plot p.svg").code == 0
    assert "that the backup runs" in Path("p.svg").read_text(encoding="utf-8")
