"""What a file says of its units, clock and columns is heeded, and implausible numbers are not."""

import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest

import lolpkit as lk

TIMES = pd.date_range("2021-04-13", periods=360, freq="h")
SUN = np.round(600 * np.maximum(np.sin(np.pi * (TIMES.hour.to_numpy() - 5.5) / 12), 0) ** 2)
SPEEDS = 3.0 + np.arange(360) * 5 % 9
WIND = (SPEEDS**3 - 27) / (11**3 - 27)  # the generic turbine's output at those speeds
LOAD = np.round(2 + np.sin(np.arange(360) / 3), 2)
PV_HERE = {"column": "pv", "location": (27, 0)}


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(head, *columns):
    rows = (",".join(map(str, row)) for row in zip(*columns, strict=True))
    Path("f").write_text("\n".join([head, *rows]), encoding="utf-8")
    return "f"


def plain_pv(wind=1, **options):
    frame = pd.DataFrame({"GHI (W/m2)": SUN, "wind (m/s)": wind}, TIMES)
    return lk.read_trace(frame, **PV_HERE, **options)


@pytest.mark.parametrize(
    ("head", "factor"),
    [
        ("FH = Mean wind speed at 100 m (in 0.1 m/s)\n\ntime,FH", 10),
        ("time,wind_100m (tenths of a knot)", 36000 / 1852),
        ("time,wind_100m [1/100 m/s]", 100),
        ("time,wind speed (100 m) (m/s)", 1),
        ("time,wind speed (100m m/s)", 1),
    ],
)
def test_a_fraction_of_a_unit_is_applied(head, factor):
    assert lk.read_trace(write(head, TIMES, factor * SPEEDS), "wind").values == pytest.approx(WIND)


@pytest.mark.parametrize(
    "heading",
    [
        *[f"wind speed ({unit})" for unit in ("m/s x 10", "10*m/s", "m/s/10", "ft/s", "Bft")],
        *[f"GHI ({unit})" for unit in ("mW/cm2", "Btu/ft2", "10 kJ/m2", "10^-2 MJ/m2")],
    ],
)
def test_a_unit_of_weather_is_never_half_read(heading):
    path, plant = write(f"time,{heading}", TIMES, SUN), "pv" if "GHI" in heading else "wind"
    with pytest.raises(lk.InputError, match=r"unit of .* is not understood"):
        lk.read_trace(path, plant, location=(27, 0))


@pytest.mark.parametrize(
    ("head", "unit"),
    [
        ("E = Use (in 0.1 kWh)\n\ntime,E,note", "x"),
        ("time,E,Unit", "1000 kWh"),
        ("time,Load kWh (thousands),note", "x"),
        ("Values in thousands\ntime,Load (kWh),note", "x"),
        ("time,Load (MW) x 10,note", "x"),
        ("time,load_kW_x10,note", "x"),
    ],
)
def test_a_unit_of_energy_is_not_used_without_its_factor(head, unit):
    with pytest.warns(lk.TraceWarning, match="no factor"):
        assert lk.read_trace(write(head, TIMES, LOAD, [unit] * 360)).unit is None


def test_a_counter_that_overflowed_is_refused_in_any_unit():
    with pytest.raises(lk.InputError, match="code for a missing value"):
        lk.read_trace(write("time,P (kW)", TIMES, [*LOAD[:-1], 4294967.295]))


WIDE = {ord(letter): ord(letter) + 0xFEE0 for letter in "0123456789."}


@pytest.mark.parametrize(
    ("heading", "cells", "unit", "factor"),
    [
        ("Electricity:Facility [J](Hourly)", 3600 * LOAD, "W", 1),
        ("KWH/hh (per half hour)", LOAD, "kW", 2),
        ("E (Wh/15min)", LOAD, "W", 4),
        ("Use", [f"{x} kWh" for x in LOAD], "kW", 1),
        ("Use", [f"{x}kW" if x >= 2 else f"{1000 * x:.0f} W" for x in LOAD], "kW", 1),
        ("Use (kW)", [str(x).translate(WIDE) for x in LOAD], "kW", 1),
    ],
)
def test_ordinary_units_and_cells(heading, cells, unit, factor):
    for source in (write(f"time,{heading}", TIMES, cells), pd.Series(cells, TIMES, name=heading)):
        trace = lk.read_trace(source)
        assert trace.unit == unit and trace.values == pytest.approx(factor * LOAD)


@pytest.mark.parametrize(
    ("cell", "fault"), [("7", "has no unit"), ("7 kW", "mixes the units"), ("7 mWh", "understood")]
)
def test_a_cell_with_an_odd_unit_is_refused(cell, fault):
    with pytest.raises(lk.InputError, match=fault):
        lk.read_trace(write("time,Use", TIMES, [*(f"{x} kWh" for x in LOAD[1:]), cell]))


def test_a_rating_in_every_row_is_not_a_series():
    assert (lk.read_trace(write("time,size,P", TIMES, ["5 kW"] * 360, LOAD)).values == LOAD).all()


def test_every_column_of_pvgis_keeps_its_clock():
    head = "Latitude (decimal degrees): 27\nLongitude (decimal degrees): 0\ntime,P,G(i)"
    path = write(head, TIMES.strftime("%Y%m%d:%H30"), SUN, SUN)
    for column in ("P", "pv"):
        assert (lk.read_trace(path, column, timezone="Asia/Kolkata").utc == TIMES).all()


@pytest.mark.parametrize(
    ("title", "ahead"),
    [
        ("All times are UTC", 0),
        ("Time zone: UTC-05:00", -5),
        ("Time zone: (UTC+01:00) Amsterdam", 2),
        ("Export time (UTC): 2021-05-01", 2),
    ],
)
def test_a_plain_zone_in_a_title_holds_for_power(title, ahead):
    trace = lk.read_trace(write(f"{title}\n\ntime,P (kW)", TIMES, LOAD), timezone="Europe/Berlin")
    assert (trace.utc == TIMES - pd.Timedelta(hours=ahead)).all()


METEO = "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation"
METEO_NAMES = "time,shortwave_radiation (W/m²),wind_speed_100m (m/s)"


@pytest.mark.parametrize(
    ("seconds", "hours", "minutes"), [(19800, 5, 0), (19800, 5, 30), (20700, 5, 0), (-12600, -3, 0)]
)
def test_open_meteo_in_a_zone_with_minutes(seconds, hours, minutes):
    """Its values belong to whole hours of UTC. Light is of the hour before, and wind is not."""
    head = f"{METEO}\n27,{15 * hours},9,{seconds},Here,H\n\n{METEO_NAMES}"
    path = write(head, TIMES + pd.Timedelta(hours=1, minutes=minutes), SUN, SPEEDS)
    starts = TIMES - pd.Timedelta(hours=hours)
    pv, wind = (lk.read_trace(path, plant) for plant in ("pv", "wind"))
    assert (pv.utc == starts).all() and (wind.utc == starts + pd.Timedelta(hours=1)).all()
    assert (pv.times == starts + pd.Timedelta(seconds=seconds)).all()
    assert pv.values == pytest.approx(plain_pv(SPEEDS).values, abs=0.002)


def test_open_meteo_with_several_locations():
    ends, places = list((TIMES + pd.Timedelta(hours=1)).strftime("%FT%H:%M")), [(-75, -5), (30, 2)]
    listed = [f"{k},27,{east},9,{3600 * zone},Here,H" for k, (east, zone) in enumerate(places)]
    head = "\n".join([f"location_id,{METEO}", *listed, "", f"location_id,{METEO_NAMES}"])
    write(head, [0] * 360 + [1] * 360, ends * 2, [*SUN] * 2, [*SPEEDS] * 2)
    series = {"hourly_units": {"shortwave_radiation": "W/m²", "wind_speed_100m": "m/s"}}
    series["hourly"] = {
        "time": ends,
        "shortwave_radiation": list(SUN),
        "wind_speed_100m": list(SPEEDS),
    }
    items = [{"latitude": 27, "longitude": x, "utc_offset_seconds": 3600 * z} for x, z in places]
    Path("j").write_text(json.dumps([items[0] | series, items[1] | series | {"location_id": 1}]))
    for path in "fj":
        with pytest.raises(lk.InputError, match=r'--where "location_id=0"$'):
            lk.read_trace(path, "pv")
        for k, (_, zone) in enumerate(places):
            trace = lk.read_trace(path, "pv", where={"location_id": k})
            assert (trace.utc == TIMES - pd.Timedelta(hours=zone)).all()
            assert trace.values == pytest.approx(plain_pv(SPEEDS).values, abs=0.002)


@pytest.mark.parametrize("minutes", [(0, 30), (30, 60), (30, 0), (0, 0)])
def test_an_epw_of_half_hours_is_timed_by_the_order_of_its_rows(minutes):
    head = (
        "LOCATION,-,-,-,AMY,0,27,0,0,9\n" + "-,0\n" * 6 + "DATA PERIODS,1,2,Data,Monday,4/13,4/20"
    )
    times = pd.date_range(TIMES[0], periods=360, freq="30min")
    hours = [f"{t:%Y,%m,%d},{t.hour + 1},{minutes[t.minute // 30]}" for t in times]
    path = write(head, hours, *[[0] * 360] * 16, SPEEDS)
    trace = lk.read_trace(path, "wind", hub_height=10)
    assert (trace.utc == times).all() and trace.values == pytest.approx(WIND)


@pytest.mark.parametrize("names", ["Beam,Diffuse", "dn,df", "Beam,Diffuse\n,,,,W/m2,W/m2"])
def test_the_headings_of_sam(names):
    head = f"Source,lat,lon,tz\nmine,27,30,2\nYear,Month,Day,Hour,{names}"
    trace = lk.read_trace(write(head, TIMES.strftime("%Y,%m,%d,%H"), SUN, SUN / 5), "pv")
    frame = pd.DataFrame({"DNI": SUN, "DHI": SUN / 5}, TIMES.tz_localize("Etc/GMT-2"))
    assert (trace.utc == TIMES - pd.Timedelta(hours=2)).all()
    assert trace.values == pytest.approx(lk.read_trace(frame, "pv", location=(27, 30)).values)


def test_the_headings_of_era5():
    ends, place = TIMES + pd.Timedelta(hours=1), ["293.15,27,0"] * 360
    path = write("valid_time,ssrd,t2m,latitude,longitude", ends, 3600 * SUN, place)
    trace = lk.read_trace(path, "pv")
    assert (trace.utc == TIMES).all() and trace.values == pytest.approx(plain_pv().values)
    trace = lk.read_trace(write("valid_time,u100,v100", TIMES, -0.6 * SPEEDS, 0.8 * SPEEDS), "wind")
    assert (trace.utc == TIMES).all() and trace.values == pytest.approx(WIND)


def nasa_power(name, unit, values):
    document = {
        "properties": {
            "parameter": {name: dict(zip(TIMES.strftime("%Y%m%d%H"), values, strict=True))}
        },
        "header": {"title": "NASA/POWER Hourly Data", "time_standard": "UTC"},
        "parameters": {name: {"units": unit}},
    }
    return write(json.dumps(document))


def test_global_irradiance_is_found_and_nothing_else_is_taken_for_it():
    expected = pytest.approx(plain_pv().values)
    path = nasa_power("ALLSKY_SFC_SW_DWN", "MJ/hr", 0.0036 * SUN)
    assert lk.read_trace(path, **PV_HERE).values == expected
    path = write("time,A Glo (Wh/m^2),B Glo (Wh/m^2)", TIMES, [-9900] * 360, SUN)
    assert lk.read_trace(path, **PV_HERE).values == expected
    with pytest.raises(lk.InputError, match="no global irradiance"):
        lk.read_trace(nasa_power("ALLSKY_SFC_SW_DIFF", "Wh/m^2", SUN), **PV_HERE)


@pytest.mark.filterwarnings("ignore:.*typical year")
def test_tmy2_is_read_as_pvlib_reads_it():
    lines = (Path(pvlib.__file__).parent / "data" / "12839.tm2").read_text().split("\n")
    Path("f").write_text("\n".join(lines[:241]) + "\n")
    data, site = pvlib.iotools.read_tmy2("f")
    frame = data[["GHI", "DNI", "DHI"]].assign(
        temp_air=data["DryBulb"] / 10, wind_speed=data["Wspd"] / 10
    )
    expected = lk.read_trace(frame, "pv", location=(site["latitude"], site["longitude"]))
    assert lk.read_trace("f", "pv").values == pytest.approx(expected.values, abs=1e-4)


def test_a_reading_beside_a_list_in_each_record():
    arrays = [{"array": 1, "power": 0}, {"array": 2, "power": 1}]
    records = [
        {"time": str(time), "power": {"solar": {"arrays": arrays}, "consumption": {"power": x}}}
        for time, x in zip(TIMES[:120], LOAD, strict=False)
    ]
    assert (lk.read_trace(write(json.dumps(records)), "consumption").values == LOAD[:120]).all()


def test_a_demand_with_the_wrong_sign():
    with pytest.raises(lk.InputError, match="reverse the column's sign"):
        lk.read_load(pd.Series(-LOAD, TIMES))
    with pytest.warns(lk.TraceWarning, match="negative on average"):
        assert (lk.read_load(pd.Series(-LOAD, TIMES), accept=True).values == -LOAD).all()
    for read, values in ((lk.read_load, LOAD - 2.5), (lk.read_trace, -SUN)):
        with pytest.warns(lk.TraceWarning, match="negative on average"):
            read(pd.Series(values, TIMES))


def test_days_with_one_row_are_a_gap():
    kept = (TIMES.hour == 0) | (TIMES.day == 13) | (TIMES.day == 27)
    with pytest.warns(lk.TraceWarning) as caught:
        trace = lk.read_trace(pd.Series(SUN, TIMES)[kept], step="1h")
    assert "13 days have only one row" in str(caught[0].message)
    assert trace.samples == 48 and trace.mean == pytest.approx(SUN.mean())


def test_solar_power_at_night_earns_a_warning_whose_advice_works():
    late = TIMES + pd.Timedelta(hours=8)
    with pytest.warns(lk.TraceWarning, match=r"peaks at about (19|20):00"):
        lk.read_trace(write("time,pv (W)", late, SUN))
    trace = lk.read_trace(write("time (UTC),pv (W)", late, SUN), timezone="UTC-08:00")
    assert (trace.times == TIMES).all()


def test_implausible_plants_and_winds():
    with pytest.warns(lk.TraceWarning, match=r"face the pole.*180° faces the equator"):
        plain_pv(azimuth=0)
    with pytest.warns(lk.TraceWarning, match=r"averages 25\.2 m/s"):
        lk.read_trace(write("time,wind_100m (m/s)", TIMES, 3.6 * SPEEDS), "wind")


@pytest.mark.parametrize("heading", ["Cp", "Power coefficient", "y"])
def test_a_curve_of_the_power_coefficient_is_refused(heading):
    curve = pd.read_csv(io.StringIO(f"v (m/s),{heading}\n3,0.1\n7,0.46\n12,0.3\n25,0.04"))
    with pytest.raises(lk.InputError, match="is a coefficient, not power"):
        lk.read_trace(write("time,wind_100m (m/s)", TIMES, SPEEDS), "wind", power_curve=curve)
