import datetime
import math
import pickle

import numpy as np
import pytest
from support import hourly, sunny

import lolpkit as lk

CHAIN = lk.Chain(
    [[-1, 1, 0], [1, -2, 1], [0, 3, -3]],
    powers=[0, 2, 9],
    names=["calm", "breeze", "gale"],
    units=lk.Units("MW", "h"),
)


def test_a_chain_is_averaged_over_its_law_unless_the_start_is_known():
    model = CHAIN.model(1)
    by_state, law = lk.outage_risk(model, 4, 24, 3), np.array([3, 3, 1]) / 7
    question = CHAIN, "4MWh", "1d", "1MW"
    found = lk.risk(*question, charge="75%")
    assert found.risk == pytest.approx(law @ by_state, rel=2e-5)
    assert math.exp(found.log_mean_time) == pytest.approx(law @ lk.time_to_outage(model, 4, 3))
    for start in ({"state": "breeze"}, {"state": 1}, {"power": "2500kW"}):
        assert lk.risk(*question, charge="3MWh", **start).risk == pytest.approx(by_state[1], 2e-5)
    curve = pickle.loads(pickle.dumps(found)).to_frame()["risk"]
    assert curve.is_monotonic_increasing
    assert curve[3.0] == pytest.approx(law[0] * math.exp(-3))


def test_weather_years_against_a_plain_loop_over_the_same_years():
    trace, battery = sunny(365), lk.Battery(0.9, 0.9, discharge_limit=0.2)
    found = lk.risk(trace, 4, "3d", 0.12, charge="50%", start="12-10 18:00", battery=battery)
    years, failed = lk.weather_years(trace, found.years), []
    for number in range(found.years):
        net = years.year(number).values - 0.12
        changes = np.where(net > 0, net * 0.9, net / 0.9)
        charges = np.full(7, 2.0)
        lost = np.zeros(7, bool)
        for hour in range(72):
            charges = np.minimum(charges + changes[24 * np.arange(340, 347) + 18 + hour], 4)
            lost |= charges < 0
        failed.append(lost)
    assert 0.05 < found.risk < 0.95
    assert found.risk == pytest.approx(np.mean(failed))
    assert found.worst_month in (11, 12, 1)  # the dark season
    assert found.by_month[5] < found.risk / 10


def test_the_moment_of_an_outage_within_a_step():
    days = hourly(([0] * 12 + [9] * 12) * 365)
    assert lk.risk(days, 20, 10.49, 1, charge=10.5).risk == 0
    assert lk.risk(days, 20, 10.51, 1, charge=10.5).risk == 1
    noon = lk.risk(days, 20, "30d", 1, charge=0, start=datetime.datetime(2024, 2, 29, 12))
    assert noon.risk == 0
    assert "may not be 0" in " ".join(noon.warnings)
    assert lk.risk(days, 20, 0.1, 1, battery=lk.Battery(discharge_limit=0.5)).risk == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("sample --demand 900 --start 12-21", "a chain has no calendar"),
        ("sample --demand 900 --state gale", "state: must be a number from 0"),
        ("sample --demand 900 --state 234", "between 0 and 233"),
        ("sample --demand 900 --power 90GW", "far from the chain's"),
        ("sample --demand 900 --power 1 --state 1", "either the state or the power"),
        ("sample --demand 900 --charge 80", "usable capacity, 30, but is 80"),
        ("missing.csv --demand 900 --charge 120%", "charge: must lie between"),
        ("missing.csv --demand 900 --start 21/12", "not a month and a day"),
        ("house --column pv --demand 100W --power 1kW --method years", "needs a chain"),
    ],
)
def test_refusals(cli, options, message):
    result = cli(f"risk {options} --capacity 30 --horizon 7d")
    assert result.code == 2
    assert message in result.err


def test_the_command_prints_what_the_library_finds(cli, tmp_path):
    lk.save(CHAIN, "chain.json")
    line = "risk chain.json --demand 1MW --capacity 4MWh --horizon 1d --state calm"
    data = cli(f"{line} --plot risk.png --json").data
    assert data["risk"] == lk.risk(CHAIN, 4, 24, 1, state=0).risk
    assert (tmp_path / "risk.png").stat().st_size > 10_000
