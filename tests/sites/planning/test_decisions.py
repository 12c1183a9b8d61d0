"""Plans, firm demand, outages by the calendar, and the trade's terms."""

import math
import re
from pathlib import Path

import numpy as np
import pytest
from support import hourly, real_traces, sunny, windy

import lolpkit as lk

HOUSE = "house --column pv --demand-column load"
PAIR = lk.Chain([[-1, 1], [1, -1]], powers=[0, 3], units=lk.Units("kW", "h"))


@pytest.fixture(scope="module")
def house():
    return {name: lk.read_trace(lk.sample_house(), name) for name in ("pv", "wind", "load")}


@pytest.mark.long
def test_a_plan_on_three_years_is_nearly_the_best_over_eighteen():
    pv, load = (lk.read_trace(real_traces("long/france.csv.gz"), name) for name in ("pv", "load"))
    battery, prices = lk.Battery(0.95, 0.95), {"pv": 1000, "battery": 400}
    window = {"pv": pv.select(years=[2001, 2002, 2003])}
    [scale] = lk.plan(
        window, load, 1e-3, prices=prices, battery=battery, replicates=0
    ).scales.values()
    needed = lk.replay_size(lk.net(pv, load, scale=scale), 0, 1e-3, battery=battery)
    assert 1000 * scale + 400 * needed < 1.05 * 19_702  # the best in the traces' own table


@pytest.mark.usefixtures("few_years")
@pytest.mark.long
def test_a_plan_beats_a_grid_of_mixes_on_the_same_weather(house):
    *sources, load = house.values()
    prices = dict(zip([s.name for s in sources], (1000, 1800), strict=True)) | {"battery": 400}
    found = lk.plan(sources, load, "1%", prices=prices, replicates=0)

    def cost(pv, wind):
        sized = lk.assess(lk.net(sources, load, scale=[pv, wind]), lolp=0.01, replicates=0)
        return 1000 * pv + 1800 * wind + 400 * sized.capacity

    assert list(found.scales) == [source.name for source in sources]
    assert found.cost == pytest.approx(cost(*found.scales.values()), rel=2e-3)
    assert found.cost < 1.002 * min(cost(pv, wind) for pv in (4, 5, 6) for wind in (1, 1.5, 2))
    for row in found.nearby.values():
        for mix in (row[0], row[-1]):
            replayed = cost(*mix.scales.values())
            assert mix.cost == pytest.approx(replayed, rel=2e-3) and replayed > found.cost
    assert (np.diff(found.to_frame().capacity) < 0).all()


@pytest.mark.usefixtures("few_years")
def test_sources_can_be_fixed_or_bounded(cli):
    line = f"plan {HOUSE} --column wind --lolp 5% --price pv=1000 --price battery=400"
    line += " --replicates 0 --json"
    data = cli(f"{line} --scale wind=1 --scale pv=:3 --plot plan.png").data
    assert data["scales"] == {"pv": 3, "wind": 1} and Path("plan.png").exists()
    assert data["cost"] == pytest.approx(3000 + 400 * data["capacity"])
    assert all(mix["scales"]["pv"] <= 3 and mix["scales"]["wind"] == 1 for mix in data["frontier"])
    short = cli(f"{line} --scale wind=0 --scale pv=1")
    assert short.code == 1 and "generation falls short" in short.err


def test_a_bare_scale_fixes_a_files_only_source_whatever_its_price_calls_it(cli):
    lk.read_trace(lk.sample_house(), "pv").to_frame().to_csv("sun.csv")
    line = "plan sun.csv --demand 0.4 --lolp 5% --scale 10 --price sun=1000 --price battery=400"
    data = cli(f"{line} --replicates 0 --json").data
    assert data["scales"] == {"sun": 10}
    assert data["cost"] == pytest.approx(10_000 + 400 * data["capacity"])


def test_without_prices_there_is_only_a_frontier(cli):
    data = cli(f"plan {HOUSE} --lolp 5% --json").data
    sizes = [mix["capacity"] for mix in data["frontier"]]
    assert data["cost"] is None and len(sizes) > 8 and sizes == sorted(sizes, reverse=True)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (f"plan {HOUSE} --lolp 1% --price pv=1", "none is given for battery"),
        (f"plan {HOUSE} --lolp 1% --price sun=1", "'sun' is not one of pv, battery"),
        (f"plan {HOUSE} --lolp 1% --price pv=0 --price battery=1", "must be positive"),
        (f"plan {HOUSE} --lolp 1% --price 1000", "not like pv=1000"),
        (f"plan {HOUSE} --lolp 1% --scale pv=5:2", "a least and a greatest"),
        (f"plan {HOUSE} --lolp 1e-9", "cannot resolve a LOLP below"),
        ("plan sample --demand 1 --lolp 1%", "needs a data file"),
        ("size sample --demand 1 --lolp 150%", "between 0 and 1"),
        ("size sample --demand 1 --lolp 1% --round-trip 90", "write 90%"),
        ("size sample --demand 1 --lolp 1% --round-trip .9 --charge-efficiency 1", "already sets"),
        ("size sample --demand 1 --lolp 1% --duration 4h --digits 5", "fixed power limits"),
        ("lolp sample --demand 0 --capacity 4h", "measured by the demand"),
    ],
)
def test_refusals_name_the_cause(cli, line, cause):
    result = cli(line)
    assert result.code == 2 and cause in result.err


def test_firm_demand_against_the_two_state_formula():
    found = lk.firm(PAIR, 5, 0.01)
    d, drift = found.demand, 1.5 - found.demand
    assert drift / ((3 - d) * math.exp(5 * (1 / d - 1 / (3 - d))) - d) == pytest.approx(0.01, 1e-9)
    assert found.without_battery == 0 and found.capacity_credit == d


def test_firm_demand_stops_at_a_jump_in_lolp():
    steps = lk.Chain([[-1, 1, 0], [1, -2, 1], [0, 1, -1]], powers=[0, 2, 9])
    assert lk.firm(steps, 0.1, 0.35).demand == 2
    assert lk.firm(steps, 0, lost_load_rate=1).demand == pytest.approx(2.5)


def test_firm_demand_inverts_sizing_in_the_trades_terms():
    found = lk.firm(PAIR, "6h", lost_load_rate="2%", duration="3h")
    needed = lk.size(PAIR.model(found.demand), lost_load_rate=0.02 * found.demand, duration=3)
    assert needed == pytest.approx(6 * found.demand) == found.capacity


@pytest.mark.usefixtures("few_years")
@pytest.mark.long
def test_firm_demand_beside_a_load_is_what_can_be_added(cli, house):
    data = cli(f"firm {HOUSE} --scale 12 --capacity 40kWh --lolp 1% --json --plot f.svg").data
    site = lk.net(house["pv"], house["load"], scale=12)
    judged = lk.assess(site, data["demand"], capacity=40, replicates=0)
    assert judged.metrics.lolp == pytest.approx(0.01, rel=0.01)
    assert lk.replay(site, 40, data["replay_demand"]).lolp == pytest.approx(0.01, rel=0.05)
    assert data["without_battery"] < 0 < data["demand"] < data["capacity_credit"]
    short = cli(f"firm {HOUSE} --scale 12 --capacity 1kWh --lolp 1%")
    assert short.code == 1 and "would have to fall by" in short.err


def test_the_trades_terms_are_the_plain_ones(cli):
    def figure(key, line):
        return float(cli(f"{line} --json").data[key])

    lk.save(PAIR, "c.json")
    size, lolp = "size c.json --demand 500W", "lolp c.json --demand 500W"
    both = "--charge-efficiency 0.9 --discharge-efficiency 0.9"
    for key, trade, plain in (
        ("capacity", f"{size} --lolp 1% --round-trip 81%", f"{size} --lolp 0.01 {both}"),
        ("capacity", f"{size} --lost-load 1%", f"{size} --lost-load 5W"),
        ("lolp", f"{lolp} --capacity 4h", f"{lolp} --capacity 2kWh"),
        ("lolp", f"{lolp} --capacity 4 --duration 4h", f"{lolp} --capacity 4 --charge-limit 1"),
    ):
        assert figure(key, trade) == pytest.approx(figure(key, plain), rel=1e-12)


def test_a_duration_limits_the_power_of_the_battery_being_sized():
    nights = hourly(([0] * 4 + [9] * 20) * 365)
    found = lk.assess(nights, 2, lolp=0.01, duration="10h", replicates=0)
    assert found.capacity == pytest.approx(20, rel=1e-3) == found.replay_capacity
    assert lk.size(PAIR.model(1), 0.1, duration=50) == pytest.approx(50)


def test_outages_against_a_count_by_hand():
    values = np.full(4 * 24 * 59, 9.0)  # January and February, by the quarter hour
    values[4 * 21 : 4 * 26] = 0  # from 21:00 on 1 January
    values[4 * (40 * 24 + 3) :][:8] = 0
    seen = lk.outages(hourly(values, "2021-01-01", 0.25), capacity=1.6, demand=1).replay
    np.testing.assert_allclose(seen.durations, [3.4, 0.4])
    assert seen.days_a_year == pytest.approx(3 * 365 / 59)
    assert seen.whole_hours_a_year == pytest.approx(5 * 365 / 59)
    assert seen.by_month_and_hour[0, 22] == pytest.approx(0.4 / 31)
    assert seen.by_month_and_hour[1, 4] == pytest.approx(0.4 / 28)
    assert np.isnan(seen.by_month_and_hour[2:]).all()
    assert seen.worst_spell_start == np.datetime64("2021-01-01T21:00")


@pytest.mark.parametrize(
    "trace", [sunny(730), sunny(50), sunny(400).select(hours=(6, 22)), windy(40)]
)
@pytest.mark.usefixtures("few_years")
def test_outages_agree_with_replay(trace):
    demand = 0.8 * trace.mean
    found = lk.outages(trace, 3 * demand, demand)
    years = lk.weather_years(trace, len(found.lolp_by_year))
    for outages, source in ((found, years), (found.replay, trace)):
        run = lk.replay(source, 3 * demand, demand)
        assert outages.durations.sum() == pytest.approx(run.lolp * run.hours)
        assert abs(len(outages.durations) - run.outages) <= 1
        assert outages.whole_hours_a_year >= outages.lolp * 8760 * (1 - 1e-9)
        assert np.nanmax(outages.by_month_and_hour) <= 1 + 1e-9
    assert found.replay.lolp == pytest.approx(run.lolp)
    assert abs(found.lolp - run.lolp) * run.hours <= 30 * (run.lolp * run.hours < 400) + 1e-6
    assert found.lolp_by_year.mean() == pytest.approx(found.lolp)


@pytest.mark.usefixtures("few_years")
def test_the_outages_command_plots_and_finds_the_winter_dawn(cli):
    data = cli(f"outages {HOUSE} --scale 10 --capacity 15kWh --json --plot o.png").data
    month, hour = divmod(np.argmax(data["by_month_and_hour"]), 24)
    assert month in (0, 11) and 5 <= hour <= 8
    assert cli(f"outages {HOUSE} --scale 10 --capacity inf --plot none.png").code == 0


@pytest.mark.usefixtures("few_years")
@pytest.mark.long
def test_the_report_is_for_someone_who_was_not_there(cli, tmp_path):
    folder = tmp_path / "private folder"
    folder.mkdir()
    trace = sunny(400)
    rows = [f"{t},{x}" for t, x in zip(trace.times, trace.values, strict=True)]
    np.random.default_rng(0).shuffle(rows)  # earns a warning that names the file
    (folder / "sun.csv").write_text("\n".join(["time,sun (MW)", *rows]))
    words = [folder / "sun.csv", f"--output={folder}/r.html"]
    assert cli("report --demand 50kW --lolp 1% --replicates 19", *words).code == 0
    with pytest.warns(lk.TraceWarning):
        source = lk.read_trace(folder / "sun.csv")
    lk.report.write_page(folder / "p.html", source, "50kW", "1%", replicates=19)
    for name in ("r.html", "p.html"):
        page = (folder / name).read_text(encoding="utf-8")
        assert "private" not in page and "sun.csv" in page
        assert re.search(
            r"serves 50.0 kW needs a battery of \d\.?\d0? [kM]Wh to lose load only 1%", page
        )
