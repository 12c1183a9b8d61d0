"""Generation beside a load. The house needs 8.955 kWh, however its two halves are written."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import real_traces

import lolpkit as lk
from lolpkit.cli.options import Data, DemandReading, Plant, Reading, Selecting
from lolpkit.cli.sources import load_trace

YEARS = [2012, 2008, 2015, 2008, 2019, 2007, 2011, 2011, 2005, 2020, 2006, 2013]


@pytest.fixture
def house(cli):
    [path] = real_traces("house.csv")
    frame = pd.read_csv(path, index_col=0, parse_dates=True)
    frame["pv [kW]"].to_csv("pv.csv")
    frame["load [kW]"].to_csv("load.csv")
    return frame["pv [kW]"], frame["load [kW]"]


@pytest.fixture
def needed(cli):
    def call(options=""):
        line = "size pv.csv --scale 5 --demand-file load.csv --lolp 0.01 --bins 3 --replicates 0"
        result = cli(f"{line} {options} --json")
        return round(result.data["replay_capacity"], 3) if result.data else result.err

    return call


@pytest.mark.parametrize("zone", ["America/Denver", "Africa/Nairobi", "Australia/Sydney"])
@pytest.mark.sampled
def test_utc_beside_a_local_clock(house, needed, zone):
    pv, load = house
    utc = pd.date_range("2023-01-01", periods=8760, freq="1h", tz=zone).tz_convert("UTC")
    pv.set_axis(utc).to_csv("pv.csv")
    load.set_axis(utc.tz_convert(zone).tz_localize(None)).to_csv("load.csv")
    assert "--timezone Area/City" in needed()
    assert needed(f"--timezone {zone}") == 8.955
    pv.set_axis(utc.tz_localize(None).rename("time (UTC)")).to_csv("pv.csv")
    assert "--timezone Area/City" in needed()
    assert needed(f"--demand-timezone {zone}") == 8.955


def test_a_clock_that_ignores_daylight_saving(house, needed):
    house[0].tz_localize("Etc/GMT-1").tz_convert("UTC").to_csv("pv.csv")
    assert "--demand-timezone UTC+01:00" in needed("--timezone Europe/Berlin")
    assert needed("--timezone Europe/Berlin --demand-timezone UTC+01:00") == 8.955


def test_typical_and_yearless_years_meet_a_dated_load(house, needed):
    pv, _ = house
    typical = [time.replace(year=YEARS[time.month - 1], minute=10) for time in pv.index]
    pv.set_axis(typical).to_csv("pv.csv")
    assert needed() == 8.955
    pv.to_csv("pv.csv", date_format="%b %d, %I:%M %p")
    assert needed() == 8.955
    pv.to_csv("pv.csv", index=False)
    assert needed("--step 1h") == 8.955
    pv.set_axis(pd.DatetimeIndex(typical, tz="UTC") - pd.Timedelta("3h")).to_csv("pv.csv")
    assert needed("--timezone Africa/Nairobi") == 8.955


def test_bare_rows_and_options_of_its_own(house, needed):
    pv, load = house
    (1000 * load).to_csv("load.csv", index=False, header=False)
    assert needed("--demand-unit W") == 8.955
    pv.to_csv("pv.csv", sep=";", decimal=",", date_format="%d/%m/%Y %H:%M")
    closed = pd.concat([load, pd.Series(0.0, [pd.Timestamp("2024-01-01")])])
    closed.cumsum().shift(fill_value=0).rename("kWh").to_csv(
        "load.csv", date_format="%m/%d/%Y %H:%M"
    )
    assert "--demand-cumulative" in needed("--decimal , --date-order dmy")
    assert needed("--decimal , --date-order dmy --demand-cumulative") == 8.955


@pytest.mark.parametrize(
    ("days", "stamp"),
    [(1, None), (1, "%H:%M"), (1, "%H"), (1, "%F %R"), (7, None), (7, "%a,%H:%M"), (7, "%F %R")],
)
def test_a_day_or_a_week_repeats(house, days, stamp):
    pv, load = house
    first = 2 if stamp else 1  # 2023 starts on a Sunday, and a week without dates on a Monday
    pattern = load.iloc[24 * first : 24 * (first + days)]
    rows = (f"{time:{stamp}},{x}" if stamp else str(x) for time, x in pattern.items())
    header = {None: "", "%H": "hour,", "%a,%H:%M": "day,time,"}.get(stamp, "time,")
    Path("load.csv").write_text("\n".join([f"{header}kW", *rows]))
    plant = Plant(DemandReading(), demand_file=["load.csv"])
    net = load_trace(["pv.csv"], Data(Reading(), Selecting()), plant)
    expected = pv - np.resize(np.roll(pattern, 24 * first), 8760)
    assert (net.values == expected).all() and not net.warnings


def test_a_typical_year_covers_a_leap_year():
    year = lk.read_trace(np.repeat(np.arange(365.0) % 100, 24), step=1, accept=True)
    times = pd.date_range("2023-07-01", "2025-07-01", freq="30min")[:-1]
    net = lk.net(year, lk.read_load(pd.Series(0.0, times)))
    by_day = pd.Series(net.values, net.times).resample("D").mean()
    assert by_day["2024-02-27":"2024-03-01"].tolist() == [57, 58, 58, 59]
    assert net.samples == 731 * 24 and any("by date and hour" in note for note in net.notes)


def test_several_sources_each_with_its_scale(cli):
    rows = (f"2020-01-{1 + k // 24:02d} {k % 24:02d}:00,{k % 5},{k % 7}000,3" for k in range(490))
    Path("t.csv").write_text("time,pv (MW),wind (kW),load (MW)\n" + "\n".join(rows))
    line = "fit t.csv --column pv --column wind --demand-column load --bins 3 --scale 2"
    assert cli(f"{line} --scale 10 --json").data["data_mean"] == pytest.approx(2 * 2 + 10 * 3 - 3)
    assert "one for each --column" in cli(line).err


def test_a_load_stacked_with_the_generation(cli):
    rows = (
        f"2020-01-{1 + k // 24:02d} {k % 24:02d}:00,{name},{value}"
        for k in range(490)
        for name, value in (("pv", k % 5), ("use", k % 7))
    )
    Path("t.csv").write_text("time,meter,kW\n" + "\n".join(rows))
    line = "fit t.csv --where meter=pv --demand-where meter=use --bins 3 --json"
    assert cli(line).data["data_mean"] == pytest.approx(-1)
