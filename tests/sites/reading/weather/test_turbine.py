from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import real_traces

import lolpkit as lk

TIMES = pd.date_range("2021-01-13", periods=240, freq="h")
SPEEDS = np.round(8 * np.random.default_rng(0).weibull(2, 240), 2)
SPEEDS[7] = 26
LINE = [(0, 0), (50, 2000)]  # so that the output is the speed over 50


def generic(speeds):
    """As the manual gives it."""
    return np.clip((speeds**3 - 3**3) / (11**3 - 3**3), 0, 1) * (speeds <= 25)


def wind(columns, **options):
    return lk.read_trace(pd.DataFrame(columns, TIMES), "wind", **options)


@pytest.mark.parametrize(
    ("heading", "factor"),
    [
        ("wind_speed_100m (km/h)", 3.6),
        ("Wind at 100 m [mph]", 2.236936),
        ("Spd 100m (knots)", 1.943844),
        ("WS100M", 1),
    ],
)
def test_the_generic_curve_in_any_unit(heading, factor):
    trace = wind({"gusts_100m (m/s)": 2 * SPEEDS, heading: factor * SPEEDS})
    assert trace.values == pytest.approx(generic(SPEEDS), abs=1e-4) and trace.unit == "kW"


def test_two_heights_give_the_shear_and_one_a_warning():
    heights = {f"speed {h} m (m/s)": SPEEDS * (h / 50) ** 0.25 for h in (10, 50, 80)}
    found = wind(heights, hub_height="120m", power_curve=LINE)
    assert found.values == pytest.approx(SPEEDS * 2.4**0.25 / 50)
    with pytest.warns(lk.TraceWarning, match="from 10 m to 80 m by a rule of thumb"):
        found = wind({"WS10M": SPEEDS}, hub_height=80, power_curve=LINE)
    assert found.values == pytest.approx(SPEEDS * 8 ** (1 / 7) / 50)


def test_advice_about_a_bare_speed_works():
    with pytest.raises(lk.InputError, match="give --unit m/s, km/h"):
        wind({"wind_speed": 3.6 * SPEEDS})
    with pytest.warns(lk.TraceWarning, match="states no height.*--hub-height 10"):
        wind({"wind_speed": 3.6 * SPEEDS}, unit="km/h")
    with pytest.warns(lk.TraceWarning, match="may be a wind speed.*--unit m/s"):
        wind({"wind": SPEEDS, "temp": SPEEDS})
    found = wind({"wind": SPEEDS, "temp": SPEEDS}, unit="m/s", hub_height=10)
    assert found.values == pytest.approx(generic(SPEEDS), abs=1e-4)


@pytest.mark.parametrize("own", ["wind (kW)", "wind_MW", "Wind power"])
def test_a_files_own_column_wins(own):
    assert (wind({"wind (m/s)": SPEEDS, own: SPEEDS**2}).values == SPEEDS**2).all()


@pytest.mark.parametrize(
    "text",
    [
        "4,0\n12,800\n25,800",
        "Cp,Power [kW],Wind Speed [m/s]\n0,0,4\n0.4,800,12\n0.1,800,25",
        "A turbine\nv (km/h);P (MW)\n90;0,8\n43,2;0,8\n14,4;0",
    ],
)
def test_a_power_curve_from_a_file(tmp_path, text):
    (path := tmp_path / "curve.csv").write_text(text)
    expected = np.clip((SPEEDS - 4) / 8, 0, 1) * (SPEEDS <= 25)
    assert wind({"WS100M": SPEEDS}, power_curve=path).values == pytest.approx(expected)


@pytest.mark.parametrize(
    ("curve", "message"),
    [
        (Path("no such file"), "cannot be read"),
        ([1, 2, 3], "one column of wind speeds and one of power"),
        ([(3, 0), (9, 0)], "some power"),
        ([(0, 3), (800, 12), (2000, 25)], "from 0 to 60 m/s"),
    ],
)
def test_a_bad_power_curve_is_refused_before_the_weather_is_read(curve, message):
    with pytest.raises(lk.InputError, match=f"--power-curve: .*{message}"):
        lk.read_trace("no weather either", "wind", power_curve=curve)


def test_a_curve_that_stops_short_earns_a_warning():
    with pytest.warns(lk.TraceWarning, match="ends at 12 m/s"):
        wind({"WS100M": SPEEDS}, power_curve={3: 0, 12: 1})


def test_a_real_file_of_open_meteo():
    [path] = real_traces("weather/open_meteo.csv")
    trace = lk.read_trace(path, "wind", power_curve=LINE)
    assert (trace.samples, trace.mean) == (360, pytest.approx(25.6578 / 3.6 / 50, rel=1e-5))
