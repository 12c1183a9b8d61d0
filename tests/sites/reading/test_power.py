"""No column is taken for another, no unit is lost, and nothing but power is sized."""

import datetime
import os
import re
import shlex
import threading
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt
from support import DATA

import lolpkit as lk

AWKWARD = DATA / "awkward"
TIMES = pd.date_range("2021-01-13", periods=240, freq="30min")
VALUES = np.round(15 + 14 * np.sin(np.arange(240) / 3), 2)
OTHER = np.round(5 + 4 * np.cos(np.arange(240) / 7), 2)


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def lines(row, a=VALUES, b=OTHER):
    cells = enumerate(zip(TIMES, a, b, strict=True), 1)
    return [row.format(k=k, t=t, a=x, b=y) for k, (t, x, y) in cells]


def write(*rows):
    Path("t.csv").write_text("\n".join(rows), encoding="utf-8")
    return "t.csv"


def advised(refusal, flag):
    return shlex.split(re.search(rf"{flag} (\"[^\"]+\"|'[^']+'|[^\s,;]+)", refusal)[0])


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("time,a,b", "{k},{t},{a},{b}"),
        ("time,a,b,c", "{k},{t},{a},{b},"),
        ("time,a,b,", "{k},{t},{a},{b}"),
        ('"a","b"', '"{t}",{a},{b}'),
        ('"a" "b"', '"{k}" {a} {b}'),
        ("a (kW),b (kW)", "{t},{a},{b}"),
        ("time a b", "{t} {a} {b}"),
        ('"time" "c" "a" "b"', '"{k}" {t} 1 {a} {b}'),
        ("time,a,b", "{t},{a},{b},{k}"),
        ("time,a,b", "{t},{a},{b},"),
    ],
)
def test_a_short_header_names_the_right_columns(header, row):
    path = write(header, *lines(row))
    assert (lk.read_trace(path, "a", step=0.5).values == VALUES).all()
    assert (lk.read_trace(path, "b", step=0.5).values == OTHER).all()


def test_a_short_header_that_nothing_explains_earns_a_warning():
    with pytest.warns(lk.TraceWarning, match="2 names for 3 columns"):
        lk.read_trace(write("x,y", *lines("{t},{a},{b}")), "y")


@pytest.mark.parametrize(
    ("head", "row", "options"),
    [
        (["Consumption (kWh)", "time,value"], "{t},{a}", {}),
        (["All values in kilowatt-hours", "time,value,other"], "{t},{a},{b}", {}),
        (["Meter,Start,Unit", "7,2021-01-13,kWh", "time,value"], "{t},{a}", {}),
        (["Unit of measure,kWh", "time,value"], "{t},{a}", {}),
        (["# value: energy drawn [kWh]", "time,value,other"], "{t},{a},{b}", {}),
        (["# Units: time in UTC, value in kWh, other in W", "time,value,other"], "{t},{a},{b}", {}),
        (["time,value,kind"], "{t},{a},Import (kWh)", {}),
        (["time,value,unit"], "{t},{a},kilowatt-hours", {}),
        (["time,value,n"], "{t},{a},use_kwh\n{t},{b},gas", {"where": {"n": "use_kwh"}}),
    ],
)
def test_a_unit_is_found_wherever_it_stands(head, row, options):
    trace = lk.read_trace(write(*head, *lines(row)), "value", **options)
    assert trace.unit == "kW" and (trace.values == 2 * VALUES).all()


@pytest.mark.parametrize(
    "head", [["Total (kWh),12", "time,value,other"], ["time,value,other (kWh)"]]
)
def test_a_unit_that_is_only_mentioned_earns_a_warning(head):
    path = write(*head, *lines("{t},{a},{b}"))
    with pytest.warns(lk.TraceWarning, match="no unit, but the file mentions kWh; give --unit"):
        assert lk.read_trace(path, "value").unit is None
    assert (lk.read_trace(path, "value", unit="kWh").values == 2 * VALUES).all()


@pytest.mark.parametrize(
    ("heading", "factor"),
    [("kW h", 2), ("E (kW hours)", 2), ("e_kw_h", 2), ("UsageKwh", 2), ("kWac", 1), ("P (kWe)", 1)],
)
def test_other_spellings_of_a_unit(heading, factor):
    trace = lk.read_trace(pd.Series(VALUES, TIMES, name=heading))
    assert trace.unit == "kW" and (trace.values == factor * VALUES).all()


@pytest.mark.parametrize(
    ("head", "doubt"),
    [
        *[(f"time,E ({u})", "no factor") for u in ("1000 kWh", "kWh x 1000", "thousand kWh")],
        *[(f"time,E ({u})", "no factor") for u in ("'000 kWh", "0.1 kWh", "x10 W", "万kW")],
        ("Unit: kWh x 1000\ntime,E", "no factor"),
        *[(f"time,E ({u})", "not understood") for u in ("kWh/d", "kWh per day", "kWh/kWp", "mW")],
    ],
)
def test_a_unit_that_is_only_half_understood_earns_a_warning(head, doubt):
    path = write(head, *lines("{t},{a}"))
    with pytest.warns(lk.TraceWarning, match=f"{doubt}.*give --unit"):
        lk.read_trace(path)
    trace = lk.read_trace(path, unit="MWh")
    assert trace.unit == "MW" and (trace.values == 2 * VALUES).all()


@pytest.mark.parametrize(
    ("header", "flag", "unit", "mean"),
    [
        ("time,pv,load (W)", "--unit", "kW", VALUES.mean() - OTHER.mean() / 1000),
        ("time,pv (kW),load", "--demand-unit", "W", VALUES.mean() - OTHER.mean() / 1000),
    ],
)
def test_one_unit_between_generation_and_demand(cli, header, flag, unit, mean):
    line = f"fit {write(header, *lines('{t},{a},{b}'))} --column pv --demand-column load --bins 3"
    assert any(f"give {flag} (unit=)" in w for w in cli(f"{line} --json").data["warnings"])
    found = cli(f"{line} --json {flag} {unit}").data
    assert found["data_mean"] == pytest.approx(mean)
    assert not any("unit" in warning for warning in found["warnings"])


@pytest.mark.parametrize(
    ("heading", "quantity"),
    [
        *[(h, "irradiance") for h in ("W/m2", "sun [W m-2]", "G_Wm2", "GHI", "E (MJ/m^2)")],
        *[(h, "wind speed") for h in ("v (m/s)", "v_mph", "WindSpeed", "x [km/h]", "WS10M")],
        *[(h, "temperature") for h in ("x (°C)", "Module Temp", "x [deg F]", "x (K)")],
        *[("U (V)", "voltage"), ("battery_V", "voltage"), ("L1 [A]", "current")],
        *[("Spot (€/MWh)", "price"), ("Q (kvar)", "reactive power")],
        *[("SolarRad", "irradiance"), ("x (W/qm)", "irradiance"), ("ws_100", "wind speed")],
        *[("buitentemperatuur", "temperature"), ("Vac", "voltage"), ("x (Ah)", "charge")],
        *[("ConsumptionCosts", "price"), ("Power factor", "factor"), ("S (kVA)", "apparent")],
        *[("CO2 (g/kWh)", "emission"), ("Gas (m3)", "volume"), ("Hz", "frequency")],
    ],
)
def test_what_is_not_power_is_refused_by_name(heading, quantity):
    series = pd.Series(VALUES, TIMES, name=heading)
    for options in ({}, {"unit": "kW"}):
        with pytest.raises(lk.InputError, match=rf"{quantity}.*, not power") as refusal:
            lk.read_trace(series, heading, **options)
        assert "--unit" not in str(refusal.value) and "--accept" not in str(refusal.value)
    with pytest.warns(lk.TraceWarning, match=quantity):
        assert (lk.read_trace(series, heading, accept=True).values == VALUES).all()


@pytest.mark.parametrize(
    ("head", "row", "options"),
    [
        (["time,value", ",m/s"], "{t},{a}", {}),
        (["Unit: m/s", "time,value"], "{t},{a}", {}),
        (["value - mean of ten minutes [m/s]", "time,value"], "{t},{a}", {}),
        (["time,value,unit"], "{t},{a},m/s", {}),
        (["time,value,entity_id"], "{t},{a},sensor.roof_mps", {}),
        (["time,value,n"], "{t},{a},v (m/s)\n{t},{b},P (kW)", {"where": {"n": "v (m/s)"}}),
    ],
)
def test_what_is_not_power_is_known_wherever_its_unit_stands(head, row, options):
    with pytest.raises(lk.InputError, match="wind speed in m/s, not power"):
        lk.read_trace(write(*head, *lines(row)), "value", unit="kW", **options)


def test_a_title_or_a_chosen_unit_tells_what_is_not_power():
    with pytest.raises(lk.InputError, match="wind speed, not power"):
        lk.read_trace(write("Parameter: Wind speed", "time,value", *lines("{t},{a}")))
    with pytest.raises(lk.InputError, match="voltage in V, not power"):
        lk.read_trace(write("time,n,value", *lines("{t},V,{a}\n{t},P,{b}")), where={"n": "V"})
    path = write("time,Use,Other,Unit", *lines("{t},{a},{b},m³\n{t},{b},{a},kWh"))
    with pytest.raises(lk.InputError, match="a volume, not power"):
        lk.read_trace(path, "Use", where={"Unit": "m³"})
    assert (lk.read_trace(path, "Use", where={"Unit": "kWh"}).values == 2 * OTHER).all()


@pytest.mark.parametrize(
    "heading", ["Power at 25 °C (kW)", "Phase (A) kW", "PV 30% shaded (kW)", "Temperature load kW"]
)
def test_a_unit_of_power_outweighs_other_words(heading):
    assert lk.read_trace(pd.Series(VALUES, TIMES, name=heading)).unit == "kW"


def test_a_percentage_is_read_with_a_warning_and_weather_may_be_inspected(cli):
    with pytest.warns(lk.TraceWarning, match=r"is a percentage \(%\), not power"):
        lk.read_trace(pd.Series(VALUES, TIMES, name="Output (%)"))
    path = write("time,sun (W/m2),U (V)", *lines("{t},{a},{b}"))
    found = cli(f"inspect {path} --column sun --json").data
    assert found["mean"] == pytest.approx(VALUES.mean()) and "irradiance" in found["warnings"][0]
    assert "irradiance" in cli(f"size {path} --column sun --demand 1 --lolp 1%").err
    refusal = cli(f"inspect {path}").err
    assert "--column pv" in refusal and "W/m2" not in refusal and "(V)" not in refusal


def test_one_fault_of_a_file_is_told_once(cli):
    line = f"fit {write('pv,house', *lines('{a},{b}'))} --column pv --bins 3 --demand-column"
    refusal = cli(f"{line} house").err
    assert refusal.count("has no timestamps") == 1 and "--demand-step" not in refusal
    found = cli(f"{line} house --step 5min --json").data
    assert found["data_mean"] == pytest.approx(VALUES.mean() - OTHER.mean())
    assert "5min. Also, --demand-column: " in cli(f"{line} shed").err


def test_the_net_of_blocks_is_not_added_to_them(cli):
    refusal = cli("inspect", AWKWARD / "blocks.csv").err
    assert "block 3 is already the sum" in refusal and "--duplicates" not in refusal
    with pytest.warns(lk.TraceWarning, match="counts it twice"):
        lk.read_trace(AWKWARD / "blocks.csv", duplicates="sum")


def test_each_block_has_its_own_heading(cli):
    path = write("time,In (kWh)", *lines("{t},{a}"), "time,Out (W)", *lines("{t},{b}"))
    refusal = cli("inspect", path).err
    assert "2 'Out (W)'" in refusal
    found = cli("inspect --json", path, *advised(refusal, "--where")).data
    assert found["mean"] == pytest.approx(2 * VALUES.mean())
    second = lk.read_trace(path, where={"block": 2})
    assert (second.name, second.unit) == ("Out (W)", "W") and (second.values == OTHER).all()


@pytest.mark.parametrize("second", ["time,In (kWh)", "time,Out (kWh)"])
def test_blocks_that_take_turns_day_by_day(second):
    days = (np.reshape(lines(row), (5, 48)) for row in ("{t},{a}", "{t},{b}"))
    path = write(
        *(x for a, b in zip(*days, strict=True) for x in ("time,In (kWh)", *a, second, *b))
    )
    assert (lk.read_trace(path, where={"block": 1}).values == 2 * VALUES).all()
    assert (lk.read_trace(path, where={"block": 2}).values == 2 * OTHER).all()


def test_overlapping_downloads_are_one_series():
    rows = lines("{t},{a}")
    assert (lk.read_trace(write("t,P", *rows[:200], "t,P", *rows[100:])).values == VALUES).all()


def test_advice_about_repeated_names_works(cli):
    trace = lk.read_trace(AWKWARD / "repeated_names.csv", 4)
    assert (trace.samples, trace.unit) == (196, "kW")
    assert trace.mean == pytest.approx(2.12522, rel=5e-6)
    rows = lines("{t},{b},kWh,{a},kWh") + lines("{t},{b},kWh,{b},kW")[:9]
    path = write("time,Use,Unit,Use,Unit", *rows)
    refusal = cli("inspect --column 4", path).err
    found = cli("inspect --column 4 --json", path, *advised(refusal, "--where")).data
    assert found["mean"] == pytest.approx(2 * VALUES.mean())


@pytest.mark.parametrize(
    "zone", [" CEST+0200", " CEST +02:00", " GMT+0200 (Central European Summer Time)", "+02 CEST"]
)
def test_a_zone_by_name_and_offset(zone):
    trace = lk.read_trace(write(*lines("{t}" + zone + ",{a}")))
    assert (trace.utc == TIMES - pd.Timedelta(hours=2)).all()


@pytest.mark.parametrize(("row", "like"), [(50, 51), (51, 50), (50, 53), (53, 50)])
def test_a_row_with_its_neighbours_stamp(row, like):
    times = TIMES.to_numpy().copy()
    times[row] = times[like]
    trace = lk.read_trace(pd.Series(VALUES, times))
    assert (trace.values == VALUES).all() and (trace.times == TIMES).all()


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_is_read_once(cli):
    os.mkfifo("t.csv")
    rows = "time,a (kW),b (kW),load (kW)", *lines("{t},{a},{b},2")
    threading.Thread(target=write, args=rows, daemon=True).start()
    found = cli("fit t.csv --column a --column b --demand-column load --bins 3 --json").data
    assert found["data_mean"] == pytest.approx(VALUES.mean() + OTHER.mean() - 2)


@pytest.mark.parametrize("serial", [2958465.999988426, 2958465.999999, 2958465.99999999999, 3e6])
def test_a_cell_at_the_end_of_time(serial):
    book = openpyxl.Workbook()
    book.active.append(["valid until", serial])
    book.active["B1"].number_format = "yyyy-mm-dd hh:mm:ss"
    book.active.append(["time", "power"])
    for time, value in zip(TIMES.to_pydatetime(), VALUES, strict=True):
        book.active.append([time, value])
    book.save("t.xlsx")
    assert (lk.read_trace("t.xlsx").values == VALUES).all()


def test_an_old_workbook_with_a_stray_cell():
    book = xlwt.Workbook()
    sheet = book.add_sheet("S")
    for row, value in enumerate(VALUES):
        sheet.write(row, 0, value)
    book.save("t.xls")
    assert (lk.read_trace("t.xls", step=datetime.timedelta(hours=1)).values == VALUES).all()
    sheet.write(65535, 255, 1)
    book.save("t.xls")
    with pytest.raises(lk.InputError, match="spans 16,777,216 cells"):
        lk.read_trace("t.xls", step=1)
