"""Panels, against pvlib's ModelChain. Each format is written here, from pvlib's sample year."""

import functools
import json
import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest
from support import real_traces

import lolpkit as lk

pytestmark = pytest.mark.filterwarnings("ignore:.*typical year")

TMY3 = Path(pvlib.__file__).parent / "data" / "723170TYA.CSV"
NORTH, EAST, HOUR = 36.1, -79.95, pd.Timedelta(hours=1)
HERE = f"{NORTH},{EAST}"

# Stamped with the start of each hour, at UTC-5.
YEAR = pvlib.iotools.read_tmy3(TMY3, coerce_year=2021)[0].shift(-1, freq="h")
YEAR = YEAR[["ghi", "dni", "dhi", "temp_air", "wind_speed"]]
WEEKS = YEAR["2021-04-13":"2021-04-26"]


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def model_chain(weather, tilt=30, azimuth=90, north=NORTH):
    racks = pvlib.temperature.TEMPERATURE_MODEL_PARAMETERS["sapm"]
    system = pvlib.pvsystem.PVSystem(
        surface_tilt=tilt,
        surface_azimuth=azimuth,
        albedo=0.2,
        module_parameters={"pdc0": 1, "gamma_pdc": -0.0037},
        inverter_parameters={"pdc0": 1 / 0.96},
        temperature_model_parameters=racks["open_rack_glass_polymer"],
    )
    chain = pvlib.modelchain.ModelChain.with_pvwatts(system, pvlib.location.Location(north, EAST))
    with warnings.catch_warnings(
        action="ignore", category=DeprecationWarning
    ):  # of pandas, in pvlib
        return chain.run_model(weather.shift(30, freq="min")).results


@functools.cache
def facing_east():
    """Which an error of half an hour would change by a tenth."""
    return model_chain(WEEKS).ac.fillna(0).to_numpy()


def assert_right(trace, tolerance=0.005):
    """Hour by hour, and not only in the sum."""
    assert abs(trace.values - facing_east()).sum() < tolerance * facing_east().sum()


def write(head, row, shift=0.0, foot="", weather=WEEKS):
    """``shift`` is in hours, from the start of the hour at UTC-5 to the stamp."""
    stamps = weather.index.tz_localize(None) + shift * HOUR
    heights = pvlib.solarposition.spa_python(weather.index + HOUR / 2, NORTH, EAST)["elevation"]
    cells = weather.assign(t=stamps, hour=stamps.hour + 1, mj=weather["ghi"] * 0.0036)
    cells["bhi"] = cells["dni"] * np.maximum(np.sin(np.radians(heights.to_numpy())), 0)
    rows = [row.format(**each) for each in cells.to_dict("records")]
    Path("w").write_text("\n".join([head, *rows, foot]), encoding="utf-8")
    return "w"


def east(path, **options):
    return lk.read_trace(path, "pv", tilt=30, azimuth=90, **options)


@pytest.mark.parametrize("azimuth", [180, 90, 270])
@pytest.mark.sampled
def test_the_yearly_yield_is_that_of_pvwatts(azimuth):
    with pytest.warns(lk.TraceWarning, match="typical year.*undersizes"):
        trace = lk.read_trace(TMY3, "pv", tilt=30, azimuth=azimuth)
    expected = model_chain(YEAR, 30, azimuth).ac.fillna(0)
    assert trace.values.sum() == pytest.approx(expected.sum(), rel=0.005)
    assert abs(trace.values - expected).max() < 0.03 and trace.unit == "kW" and trace.yearless
    alone = lk.read_trace(YEAR[["ghi"]], "pv", tilt=30, azimuth=azimuth, location=HERE)
    assert alone.values.sum() == pytest.approx(expected.sum(), rel=0.03)


EPW = "LOCATION,{},-,-,{},0,36.1,-79.95,{},270\n" + "-,0\n" * 4 + "COMMENTS 1,\nCOMMENTS 2,{}\n"
EPW += "DATA PERIODS,1,1,Data,Monday,4/13,4/26"
EPW_ROW = "{t:%Y,%m,%d},{hour},60,?,{temp_air},0,0,0,0,0,0,{ghi},{dni},{dhi},0,0,0,0,0,{wind_speed}"
EPW_ROW += ",0" * 13
ALL = "{ghi},{dni},{dhi},{temp_air},{wind_speed}"
NASA = """-BEGIN HEADER-
NASA/POWER Source Native Resolution Hourly Data
Dates (month/day/year): 04/13/2021 through 04/26/2021 in {}
Location: Latitude  36.1   Longitude -79.95
ALLSKY_SFC_SW_DWN     All Sky Surface Shortwave Downward Irradiance ({})
ALLSKY_SFC_SW_DNI     All Sky Surface Shortwave Downward Direct Normal Irradiance (Wh/m^2)
ALLSKY_SFC_SW_DIFF    All Sky Surface Shortwave Diffuse Irradiance (Wh/m^2)
T2M                   Temperature at 2 Meters (C)
WS10M                 Wind Speed at 10 Meters (m/s)
-END HEADER-
YEAR,MO,DY,HR,ALLSKY_SFC_SW_DWN,ALLSKY_SFC_SW_DNI,ALLSKY_SFC_SW_DIFF,T2M,WS10M"""
PVGIS = "Latitude (decimal degrees):\t36.100\nLongitude (decimal degrees):\t-79.950\n"
OPEN_METEO = """latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation
36.1,-79.95,270.0,-14400,America/New_York,EDT

time,shortwave_radiation{0} (W/m²),direct_radiation{0} (W/m²),diffuse_radiation{0} (W/m²),\
temperature_2m (°C),wind_speed_10m (m/s)"""
OPEN_METEO_ROW = "{t:%Y-%m-%dT%H:%M}," + ALL.replace("dni", "bhi")
PLAIN = "time,GHI (W/m2),DNI (W/m2),DHI (W/m2),Air temperature (°C),Wind speed (m/s)"
FORMATS = {
    "EPW": (EPW.format("Here, there", "TMY3", -5, ""), EPW_ROW, 0),
    "EPW of PVGIS": (
        EPW.format("-", "ECMWF/ERA", -5, "Irradiance Time Offset (h):-0.5"),
        EPW_ROW,
        5,
    ),
    "EPW of 32 fields": (EPW.format("-", "TMY2", -5, ""), EPW_ROW.removesuffix(",0,0,0"), 0),
    "TMY3 with 00:00": (
        '1,"HERE",NC,-5.0,36.1,-79.95,270\nDate (MM/DD/YYYY),Time (HH:MM),GHI (W/m^2),'
        "DNI (W/m^2),DHI (W/m^2),Dry-bulb (C),Wspd (m/s)",
        "{t:%m/%d/%Y,%H:%M}," + ALL,
        1,
    ),
    "PVGIS typical": (
        PVGIS + "Irradiance Time Offset (h): 0.5\ntime(UTC),G(h),Gb(n),Gd(h),T2m,WS10m",
        "{t:%Y%m%d:%H%M}," + ALL,
        5,
    ),
    "PVGIS typical, of old": (
        PVGIS + "time(UTC),G(h),Gb(n),Gd(h),T2m,WS10m",
        "{t:%Y%m%d:%H%M}," + ALL,
        5,
    ),
    "PVGIS hourly": (
        PVGIS + "Slope: 0 deg.\nAzimuth: 0 deg.\ntime,Gb(i),Gd(i),Gr(i),T2m,WS10m,Int",
        "{t:%Y%m%d:%H%M},{bhi},{dhi},0.0,{temp_air},{wind_speed},0.0",
        5.5,
    ),
    "NSRDB": (
        "Source,Latitude,Longitude,Time Zone,Local Time Zone,GHI Units,Temperature Units\n"
        "NSRDB,36.1,-79.95,0,-5,w/m2,c\n"
        "Year,Month,Day,Hour,Minute,Clearsky GHI,GHI,DNI,DHI,Temperature,Wind Speed",
        "{t:%Y,%m,%d,%H,%M},900," + ALL,
        5.5,
    ),
    "NASA POWER": (NASA.format("LST", "Wh/m^2"), "{t:%Y,%m,%d,%H}," + ALL, 0),
    "NASA POWER in UTC and MJ": (
        NASA.format("UTC", "MJ/hr"),
        "{t:%Y,%m,%d,%H}," + ALL.replace("ghi", "mj"),
        5,
    ),
    "Open-Meteo": (OPEN_METEO.format(""), OPEN_METEO_ROW, 2),
    "Open-Meteo, instants": (OPEN_METEO.format("_instant"), OPEN_METEO_ROW, 1.5),
}


@pytest.mark.parametrize("name", FORMATS)
def test_each_format_keeps_its_own_clock(name):
    trace = east(write(*FORMATS[name]))
    # Where only the horizontal beam is given, that of a very low sun is lost.
    assert_right(trace, 0.02 if "bhi" in FORMATS[name][1] else 0.005)
    assert (trace.utc == WEEKS.index.tz_convert(None)).all()


def test_daily_figures_below_the_hours_are_left_out():
    days = "\ntime,shortwave_radiation_sum (MJ/m²)\n2021-04-13,15.2\n2021-04-14,9.1"
    assert_right(east(write(*FORMATS["Open-Meteo"], days)), 0.02)


def test_json_of_open_meteo_and_of_nasa_power():
    names = "shortwave_radiation direct_normal_irradiance diffuse_radiation temperature_2m"
    names = [*names.split(), "wind_speed_10m"]
    hourly = WEEKS.set_axis(names, axis=1).to_dict("list")
    hourly["time"] = list((WEEKS.index.tz_convert(None) + HOUR).strftime("%Y-%m-%dT%H:%M"))
    units = dict(zip(names, ["W/m²"] * 3 + ["°C", "m/s"], strict=True))
    meteo = {"latitude": NORTH, "longitude": EAST, "utc_offset_seconds": 0}
    meteo |= {"hourly_units": units, "hourly": hourly}

    names = ["ALLSKY_SFC_SW_DWN", "ALLSKY_SFC_SW_DNI", "ALLSKY_SFC_SW_DIFF", "T2M", "WS10M"]
    series = WEEKS.set_axis(names, axis=1).set_axis(WEEKS.index.strftime("%Y%m%d%H"))
    units = zip(names, ["Wh/m^2"] * 3 + ["C", "m/s"], strict=True)
    nasa = {
        "geometry": {"type": "Point", "coordinates": [EAST, NORTH, 270]},
        "properties": {"parameter": series.to_dict()},
        "header": {"title": "NASA/POWER Hourly Data", "time_standard": "LST"},
        "parameters": {name: {"units": unit} for name, unit in units},
    }
    for document in (meteo, nasa):
        Path("w.json").write_text(json.dumps(document))
        trace = east("w.json")
        assert_right(trace)
        assert (trace.utc == WEEKS.index.tz_convert(None)).all()


@pytest.mark.parametrize("shift", [0, 0.5, 1])
def test_the_sun_tells_what_a_plain_stamp_marks(shift):
    path = write(PLAIN, "{t}," + ALL, shift)
    assert_right(east(path, location=HERE))
    trace = east(path, location=(NORTH, EAST), timezone="UTC-05:00")
    assert_right(trace)
    assert (trace.utc == WEEKS.index.tz_convert(None)).all()


@pytest.mark.parametrize(
    ("head", "row", "shift"),
    [
        *[(PLAIN, "{t}," + ALL, shift) for shift in (5, 6, -2, 10.5)],
        (EPW.format("-", "-", 3, ""), EPW_ROW, 0),
    ],
)
def test_sun_at_night_is_refused_with_advice_that_works(head, row, shift):
    path = write(head, row, shift)
    with pytest.raises(lk.InputError, match="sun shines at night") as refusal:
        east(path, location=HERE)
    zone = re.search(r"--timezone (UTC[-+:\d]*)", str(refusal.value))[1]
    assert_right(east(path, location=HERE, timezone=zone))


@pytest.mark.parametrize("shift", [1.5, -0.5])
def test_a_half_hour_zone_earns_a_warning_whose_advice_works(shift):
    path = write(PLAIN, "{t}," + ALL, shift)
    with pytest.warns(lk.TraceWarning, match="off its course") as caught:
        east(path, location=HERE)
    zone = re.search(r"--timezone (UTC[-+:\d]*)", str(caught[0].message))[1]
    assert_right(east(path, location=HERE, timezone=zone))


def test_a_place_is_needed_and_is_held_to_the_sun():
    with pytest.raises(lk.InputError, match="give --location LAT,LON"):
        east(write(PLAIN, "{t}," + ALL))
    with pytest.raises(lk.InputError, match="check --location"):
        east("w", location="-60,-79.95")
    with pytest.warns(lk.TraceWarning, match="is weather for 36.1°N 79.95°W, but --location"):
        east(write(*FORMATS["EPW"]), location="38,-79.95")


@pytest.mark.parametrize(
    "title",
    [
        'Location:,"Lat, Lon: 36.1, -79.95"',
        "Latitude/Longitude: 36.1 N / 79.95 W",
        "Lat (deg N):,36.1\nLong (deg W):,79.95",
        "Latitude: 36.1 North\nLongitude: 79.95 West",
        "Latitude: 36°06'N\nLongitude: 79° 57' 00'' W",
        "Latitude: 36°06'\nLongitude (west is negative): -79°57'",
    ],
)
def test_a_place_however_it_is_written(title):
    trace = east(write(f"{title}\n\n{PLAIN}", "{t}," + ALL))
    assert "36.1°N 79.95°W" in " ".join(trace.notes)
    assert_right(trace)


def test_stamps_that_keep_daylight_saving():
    weather = YEAR["2021-03-01":"2021-03-28"]
    local = weather.tz_convert("America/New_York").tz_localize(None)
    expected = east(weather, location=HERE).values
    for zone in (None, "America/New_York"):
        assert east(local, location=HERE, timezone=zone).values == pytest.approx(expected)


def test_a_year_in_utc_meets_a_day_of_load_on_its_own_clock():
    sun = east(write(*FORMATS["PVGIS typical"]), timezone="America/New_York")
    assert_right(sun)
    load = lk.read_load(np.arange(24.0), unit="kW", accept=True)
    assert (-lk.net(sun, load).terms[1] == WEEKS.index.hour).all()


def test_irradiance_on_a_plane_needs_no_place_but_cannot_be_turned():
    on_plane = model_chain(WEEKS).total_irrad["poa_global"].fillna(0).to_numpy()
    head = PVGIS + "Slope: 30 deg.\nAzimuth: -90 deg.\ntime,P,G(i),T2m,WS10m"
    row = "{t:%Y%m%d:%H%M},{dhi},{ghi},{temp_air},{wind_speed}"
    path = write(head, row, 5.5, "\nP: PV system power (W)", WEEKS.assign(ghi=on_plane))
    assert_right(east(path), 0.03)
    with pytest.raises(lk.InputError, match=r"tilted 30° and facing 90°.*drop --azimuth"):
        lk.read_trace(path, "pv", azimuth=180)
    assert lk.read_trace(path, "P").unit == "W"


def test_missing_and_false_components_are_split_from_global():
    alone = east(WEEKS.drop(columns=["dni", "dhi"]), location=HERE).values
    for filler in (0, 9999):
        trace = east(write(*FORMATS["EPW"], weather=WEEKS.assign(dni=filler, dhi=filler)))
        assert trace.values == pytest.approx(alone) and "Erbs" in " ".join(trace.notes)
    holed = WEEKS.astype(float)
    holed.iloc[60:63] = -999
    assert east(holed, location=HERE).samples == len(WEEKS) - 3


def test_a_beam_that_may_be_level_earns_a_warning_whose_advice_works():
    head, row = PLAIN.replace("GHI (W/m2),", ""), "{t},{bhi},{dhi},{temp_air},{wind_speed}"
    with pytest.warns(lk.TraceWarning, match="facing the sun.*call it BHI"):
        east(write(head.replace("DNI", "Direct"), row), location=HERE)
    assert_right(east(write(head.replace("DNI", "BHI"), row), location=HERE), 0.02)


def test_not_every_flux_is_the_sun():
    alone, ghi = east(WEEKS[["ghi"]], location=HERE).values, WEEKS["ghi"]
    tower = {"SW_OUT (W/m2)": ghi / 5, "Soil heat flux (W/m2)": ghi / 9, "SW_IN (W/m2)": ghi}
    assert east(pd.DataFrame(tower), location=HERE).values == pytest.approx(alone)
    with pytest.warns(lk.TraceWarning, match="and not 'b .*call the right one GHI"):
        east(pd.DataFrame({"a (W/m2)": ghi / 2, "b (W/m2)": ghi}), location=HERE)
    named = pd.DataFrame({"a (W/m2)": ghi / 2, "GHI (W/m2)": ghi})
    assert east(named, location=HERE).values == pytest.approx(alone)


def test_light_that_is_too_dim_for_the_place_earns_a_warning():
    with pytest.warns(lk.TraceWarning, match=f"never passes {WEEKS['ghi'].max() / 4:.0f} W/m²"):
        east(WEEKS[["ghi"]] / 4, location=HERE)


def test_defaults_and_losses():
    trace = lk.read_trace(WEEKS, "pv", location=HERE, losses="7%")
    expected = model_chain(WEEKS, 36, 180).ac.sum() * 0.93 / 0.86
    assert trace.values.sum() == pytest.approx(expected, rel=0.005)
    south = lk.read_trace(WEEKS.shift(180, freq="D"), "pv", location=(-NORTH, EAST))
    assert "tilted 36° and facing 0° (north)" in " ".join(south.notes)


def test_a_files_own_column_wins():
    frame = WEEKS.assign(**{"PV (kW)": WEEKS["dhi"] / 100})
    assert lk.read_trace(frame, "pv").mean == pytest.approx(WEEKS["dhi"].mean() / 100)
    with pytest.raises(lk.InputError, match=r"--tilt: .* 'PV \(kW\)' is a column"):
        east(frame)


@pytest.mark.parametrize(
    ("weather", "options", "message"),
    [
        (WEEKS, {"tilt": 120}, "--tilt: .* 0 to 90"),
        (WEEKS, {"azimuth": -90}, "90 is east"),
        (WEEKS, {"losses": 14}, "0.14 or 14%"),
        (WEEKS, {"location": "36.1"}, "not a latitude and a longitude"),
        (WEEKS, {"location": "100,20"}, "latitude"),
        (WEEKS, {"unit": "kWh"}, "--unit: does not apply"),
        (WEEKS.resample("D").mean(), {}, "download hourly"),
        (WEEKS[["ghi"]] / 1000, {}, "true unit"),
        (WEEKS[["ghi"]] * 3600, {}, "true unit"),
        (WEEKS.reset_index(drop=True), {"step": 1}, "no dates and times"),
        (WEEKS[["dni", "temp_air"]], {}, "no global irradiance"),
    ],
    ids=range(11),
)
def test_bad_input(weather, options, message):
    with pytest.raises(lk.InputError, match=message):
        lk.read_trace(weather, "pv", **{"location": HERE} | options)


def test_a_broken_epw_is_refused_by_name():
    with pytest.raises(lk.InputError, match="is not valid EPW"):
        east(write(EPW.format("-", "-", "x", ""), EPW_ROW))


def test_the_command_line_prints_what_it_assumed(cli):
    line = f"fit {write(*FORMATS['EPW'])} --bins 3 --column pv --tilt 30 --azimuth 90"
    found = cli(f"{line} --column wind --hub-height 10 --json").data
    wind = lk.read_trace("w", "wind", hub_height=10).mean
    assert found["data_mean"] == pytest.approx(facing_east().mean() + wind, rel=0.005)
    assumed = " ".join(found["assumptions"])
    words = ("36.1°N", "tilted 30°", "14% system", "96% inverter", "UTC-05:00", "hub at 10 m")
    assert [word for word in words if word not in assumed] == []
    assert "weather is lost" not in assumed and str(found["warnings"]).count("typical year") == 1
    assert "--hub-height: needs --column wind" in cli(f"{line} --hub-height 10").err


def test_a_real_file_of_nasa_power():
    [path] = real_traces("weather/nasa_power.csv")
    level = lk.read_trace(path, "pv", tilt=0, losses=0)
    assert level.samples == 792 and str(level.utc[0]).startswith("2025-05-16T22:00")
    assert 0.85 < level.mean / (0.779899 / 3.6) < 0.96  # heat, glass and inverter take the rest
