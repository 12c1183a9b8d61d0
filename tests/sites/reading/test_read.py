"""Layouts that real exports have. The files in data/awkward hold generated values."""

import io
import json
import re
import shlex
import sys
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from support import DATA

import lolpkit as lk

pytestmark = pytest.mark.filterwarnings("ignore:the trace is very short")

AWKWARD = DATA / "awkward"
TIMES = pd.date_range("2021-01-10", periods=240, freq="30min")
VALUES = np.round(1500 + 1400 * np.sin(np.arange(240) / 3), 2)


@pytest.fixture
def read(tmp_path):
    def call(content, *column, **options):
        text = content if isinstance(content, str) else "\n".join(content)
        (tmp_path / "t").write_text(text, encoding="utf-8")
        return lk.read_trace(tmp_path / "t", *column, **options)

    return call


@pytest.mark.parametrize(
    ("name", "options", "samples", "mean", "unit", "minutes"),
    [
        ("sam_yearless.csv", "", 336, 889.386, "kW", 60),
        ("mixed_step_energy.csv", "--step 30min", 100, 290.805, "W", 30),
        ("unit_after_digit.csv", "", 288, 7.92986, "kW", 15),
        ("unit_in_own_column.csv", "--column Usage", 288, 2.81917, "kW", 15),
        ("solar_nights_nan.csv", "--gaps zero", 336, 1437.20, "W", 60),
        ("meter_nights_absent.csv", "--cumulative", 335, 1.44149, "kW", 60),
        ("meter_on_change.csv", "--cumulative --step 1h", 200, 1.02256, "kW", 60),
        ("late_rows.csv", "", 400, 2010.06, None, 5),
        ("long_format.csv", "--where 'Fuel Category=Wind'", 120, 398.080, "MW", 5),
        ("day_per_row.csv", "", 2880, 140.074, None, 30),
        ("nem12.csv", "--column B1", 672, 0.795595, "kW", 30),
        ("api_trace.json", "--column value", 120, 1132.44, "W", 60),
        ("trace.parquet", "--column ac_power", 120, 1132.44, None, 60),
        ("settlement_46.csv", "--column WIND", 238, 1526.43, None, 30),
        ("short_header.csv", "--column pv_kW", 168, 0.895238, "kW", 60),
        ("unit_in_where.csv", "--where 'Kind=Taken (kWh)'", 120, 0.607383, "kW", 30),
        ("unit_plural.csv", "--column Leg_A", 192, 0.840125, "kW", 15),
        ("unit_in_words.csv", "", 192, 0.840125, "kW", 15),
        ("unit_in_title_rows.csv", "", 240, 556.0625, "W", 30),
        ("blocks.csv", "--where block=1", 100, -0.9593, "kW", 60),
        ("blocks.csv", "--where block=2", 100, 1.3888, "kW", 60),
        ("blocks.csv", "--where block=3", 100, 0.4295, "kW", 60),
        ("named_zone.json", "--column value", 120, 443.083, "W", 60),
        ("one_late_stamp.csv", "", 1500, 2012.63, None, 5),
    ],
)
def test_awkward_files(cli, name, options, samples, mean, unit, minutes):
    found = cli("inspect --json", AWKWARD / name, *shlex.split(options)).data
    assert (found["samples"], found["unit"], found["gaps"]) == (samples, unit, 0)
    assert found["mean"] == pytest.approx(mean, rel=1e-3 if "late" in name else 5e-6)
    assert found["step_hours"] == pytest.approx(minutes / 60)


@pytest.mark.parametrize(
    ("name", "advice", "mean"),
    [
        ("mixed_step_energy.csv", ["--step 10min"], 290.805),
        ("solar_nights_nan.csv", ["--gaps zero"], 1437.20),
        ("meter_on_change.csv", ["--cumulative", "--step 1h"], 1.02256),
        ("long_format.csv", ['--where "Fuel Category=Nuclear"'], None),
        ("blocks.csv", ['--where "block=1"'], -0.9593),
    ],
)
def test_one_refusal_leads_to_the_right_answer(cli, name, advice, mean):
    refusal = cli("inspect", AWKWARD / name).err
    assert all(option in refusal for option in advice) and "first, last" not in refusal
    found = cli("inspect --json", AWKWARD / name, *shlex.split(" ".join(advice))).data
    if mean is None:
        assert "'Nuclear', 'Wind', 'Hydro'" in refusal
        mean = pd.read_csv(AWKWARD / name).groupby("Fuel Category")["Gen MW"].mean()["Nuclear"]
    assert found["mean"] == pytest.approx(mean, rel=5e-6)


def test_a_refusal_lists_every_option(read):
    times = pd.date_range("2021-01-01", periods=240, freq="1h")
    sun = np.maximum(np.sin((times.hour - 6) * np.pi / 12), 0).to_numpy().round(2)
    lines = ["time,site,P [kW],T"] + [
        f"{time:%d/%m/%Y %H:%M},{site},{-9999 if k == 12 else power * (1 + n)},{k % 7}"
        for k, (time, power) in enumerate(zip(times, sun, strict=True))
        for n, site in enumerate("AB")
        if power
    ]
    with pytest.raises(lk.InputError) as refusal:
        read(lines)
    flags = ["--column", "--missing=-9999", "--date-order dmy", '--where "site=A"', "--gaps zero"]
    assert [flag for flag in flags if flag not in str(refusal.value)] == []
    trace = read(lines, "P", missing=-9999, date_order="dmy", where={"site": "a"}, gaps="zero")
    assert trace.values.sum() == pytest.approx(sun.sum() - 1)


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ((AWKWARD / "trace.xml").read_bytes(), "XML"),
        (b"<html><body><table><tr><td>1</td></tr>", "HTML"),
        (b"100,NEM13,200401101030,A,B\n250,1,2", "NEM13"),
        (b"%PDF-1.4\n1 0 obj", "PDF"),
        (b"\x89HDF\r\n", "NetCDF"),
        (b"SQLite format 3\0", "SQLite"),
        (b'{"error": "forbidden"}', "JSON with no list"),
    ],
    ids=range(7),
)
def test_other_formats_are_refused_by_name(tmp_path, content, name):
    (tmp_path / "t.csv").write_bytes(content)
    with pytest.raises(lk.InputError, match=name):
        lk.read_trace(tmp_path / "t.csv")


def test_parquet_names_its_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(lk.InputError, match="extra 'parquet'"):
        lk.read_trace(AWKWARD / "trace.parquet")


PAIRS = list(zip(map(str, TIMES), VALUES.tolist(), strict=True))
RECORDS = [{"at": time, "power": value} for time, value in PAIRS]
FRAME = pd.DataFrame({"power": VALUES, "other": 1}, TIMES)


@pytest.mark.parametrize(
    ("document", "options", "unit"),
    [
        (RECORDS, {}, None),
        ({"total": 240, "limit": 999, "records": RECORDS, "Units": "kW"}, {}, "kW"),
        ({"data": PAIRS}, {}, None),
        (dict(PAIRS), {}, None),
        ([{"at": t, "ac": {"power": v, "unit": "W"}} for t, v in PAIRS], {}, "W"),
        (
            {
                "hourly_units": {"time": "iso8601", "power": "MW"},
                "hourly": {"time": list(dict(PAIRS)), "power": VALUES.tolist()},
            },
            {},
            "MW",
        ),
        (
            {
                "meters": [
                    {"type": "Use", "values": RECORDS[::2]},
                    {"type": "PV", "values": RECORDS},
                ]
            },
            {"where": {"type": "PV"}},
            None,
        ),
        ({"pv": RECORDS, "use": RECORDS[:99]}, {"where": {"series": "pv"}}, None),
        ("\n".join(map(json.dumps, RECORDS)), {}, None),
        *(
            (FRAME.to_json(orient=o, date_format="iso"), {"column": "power"}, None)
            for o in ("columns", "index", "split", "table")
        ),
    ],
    ids=range(13),
)
def test_json(read, document, options, unit):
    trace = read(document if isinstance(document, str) else json.dumps(document), **options)
    assert (trace.values == VALUES).all() and (trace.times == TIMES).all() and trace.unit == unit


def test_inverters_are_added_whenever_each_reports(read):
    rows = [
        f"{time + pd.Timedelta(seconds=lag)},inverter {lag},{value * (1 + lag)}"
        for time, value in zip(TIMES, VALUES, strict=True)
        for lag in (0, 2, 7)
    ]
    with pytest.raises(lk.InputError, match=r"told apart by 'id' .*--duplicates sum"):
        read(["time,id,power", *rows])
    np.testing.assert_allclose(read(["time,id,power", *rows], duplicates="sum").values, 12 * VALUES)
    either = read(
        ["time,id,power", *rows], where={"id": ["inverter 0", "inverter 2"]}, duplicates="sum"
    )
    np.testing.assert_allclose(either.values, 4 * VALUES)


@pytest.mark.parametrize("label", ["{},", ""])
def test_stacked_series_through_a_repeated_hour(read, label):
    times = pd.date_range("2021-10-29", periods=240, freq="30min", tz="Europe/Berlin")
    rows = [
        f"{time:%Y-%m-%d %H:%M},{label.format(name)}{value}"
        for time, value in zip(times, VALUES, strict=True)
        for name in ("east", "west")
    ]
    trace = read(rows, duplicates="sum")
    assert (trace.values == 2 * VALUES).all() and trace.follows[1:].all()


def test_two_columns_may_be_needed_to_tell_series_apart(read):
    rows = [f"{t},{zone},{fuel},{v + zone}" for t, v in PAIRS for zone in (1, 2) for fuel in "xyz"]
    with pytest.raises(lk.InputError, match=r'--where "fuel=x" --where "zone=1"'):
        read(["time,zone,fuel,MW", *rows], "MW")
    trace = read(["time,zone,fuel,MW", *rows], where={"zone": 2, "fuel": "y"})
    np.testing.assert_allclose(trace.values, VALUES + 2)
    with pytest.raises(lk.InputError, match=r"no row with 'w' .* 'x', 'y', 'z'"):
        read(["time,zone,fuel,MW", *rows], "MW", where={"fuel": "w"})


@pytest.mark.parametrize("start", ["2021-03-26", "2021-10-29"])
@pytest.mark.parametrize("zone", [None, "Europe/London"])
def test_a_day_a_row_with_days_of_23_and_25_hours(read, start, zone):
    times = pd.date_range(start, periods=240, freq="30min", tz="Europe/London")
    days = pd.Series(VALUES, times).groupby(times.date)
    header = "Date," + ",".join(map(str, range(1, 51)))
    rows = [f"{day}," + ",".join([*map(str, x), *[""] * (50 - len(x))]) for day, x in days]
    trace = read([header, *rows], timezone=zone)
    assert (trace.values == VALUES).all() and trace.follows[1:].all()
    assert zone is None or (trace.utc == times.tz_convert(None)).all()


def test_a_day_a_row_with_channels_totals_and_a_stated_unit(read):
    ends = ",".join(f"{k // 2}:{k % 2 * 30:02d}" for k in range(1, 49))
    rows = [
        f"7,{channel},{day:%d/%m/%Y},{','.join(map(str, factor * values))},{values.sum()}"
        for day, values in zip(TIMES[::48], VALUES.reshape(5, 48), strict=True)
        for channel, factor in (("GC", 3), ("GG", 1))
    ]
    lines = ["Unit: Wh", f"Customer,Channel,date,{ends},Total", *rows]
    trace = read(lines, where={"Channel": "GG"})
    assert (trace.values == 2 * VALUES).all() and (trace.times == TIMES).all() and trace.unit == "W"


def test_nem12_with_two_channels_and_null_data(read):
    lines = ["100,NEM12,202401010000,A,B"]
    for suffix, factor in (("E1", 3), ("B1", 1)):
        lines.append(f"200,NMI1,E1B1,1,{suffix},N1,M1,KWH,30,")
        for day, values in zip(TIMES[::48], factor * VALUES.reshape(5, 48), strict=True):
            lines.append(f"300,{day:%Y%m%d},{','.join(map(str, values))},V,,,20240101000000,")
        lines += ["400,1,46,A,,", "400,47,48,N,,"]
    assert (read(lines, "B1").values == 2 * VALUES[:-2]).all()
    with pytest.raises(lk.InputError, match=r"--column: .*E1.*B1"):
        read(lines)


@pytest.mark.parametrize(
    "stamp",
    [
        '"%b %d, %I:%M %p"',
        "%d %b %H:%M",
        " %m/%d  %H:%M:%S",
        "%d.%m. %H:%M",
        "%m-%d %H:%M",
        "%d-%b,%H:%M",
    ],
)
def test_stamps_without_a_year(read, stamp):
    times = pd.date_range("2001-12-29", periods=240, freq="30min")
    trace = read([f"{time:{stamp}},{value}" for time, value in zip(times, VALUES, strict=True)])
    assert (trace.values == VALUES).all() and (trace.times == times).all() and trace.yearless


def test_a_typical_year_is_in_calendar_order():
    times = pd.date_range("2001-01-01", periods=8760, freq="1h")
    years = [2012, 2008, 2015, 2008, 2019, 2007, 2011, 2011, 2005, 2020, 2006, 2013]
    mixed = pd.DatetimeIndex([time.replace(year=years[time.month - 1]) for time in times])
    series = pd.Series(np.random.default_rng(0).random(8760), mixed)
    for source in (series, series.sort_index()):
        trace = lk.read_trace(source)
        assert (trace.values == series).all() and (trace.times == times).all() and trace.yearless
    july_to_june = pd.Series(series.to_numpy(), times + pd.Timedelta(days=181))
    assert not lk.read_trace(july_to_june).yearless


def test_unlikely_readings_are_refused(read):
    times = pd.date_range("2021-01-01", periods=240, freq="1h")
    rows = [f"{time:%d/%m/%Y %H:%M},{value}" for time, value in zip(times, VALUES, strict=True)]
    with pytest.raises(lk.InputError, match="most of the period is empty"):
        read(rows, date_order="mdy")
    shuffled = list(np.random.default_rng(0).permutation(rows))
    with pytest.raises(lk.InputError, match=r"out of order.*--accept"):
        read(shuffled, date_order="dmy")
    assert (read(shuffled, date_order="dmy", accept=True).values == VALUES).all()


@pytest.mark.parametrize(
    ("name", "unit"),
    [
        *[("Tariff 2 kWh", "kW"), ("L1 W", "W"), ("Inverter 2 kW", "kW"), ("SolarMWh", "MW")],
        *[("WindLt100MW_MWh", "MW"), ("5 kW roof (W)", "W"), ("Roof 5kW", None), ("kWp", None)],
    ],
)
def test_units_beside_digits(name, unit):
    assert lk.read_trace(pd.Series(VALUES, TIMES, name=name)).unit == unit


def test_a_unit_for_each_row(read):
    rows = [
        f"{t},{v / 1000 if k % 2 else v},{'kW' if k % 2 else 'W'}" for k, (t, v) in enumerate(PAIRS)
    ]
    trace = read(["time,value,unit", *rows])
    assert trace.unit == "W" and trace.values == pytest.approx(VALUES)


@pytest.mark.parametrize(
    ("gaps", "expected"),
    [(None, [3, 1, 4]), ("zero", [3, 1, 0, 0, 4]), ("interpolate", [3, 1, 2, 3, 4])],
)
def test_gaps(gaps, expected):
    series = pd.Series([3, 1, np.nan, np.nan, 4], TIMES[:5])
    for source in (series, series.dropna(), series.tolist()):
        assert lk.read_trace(source, step=0.5, gaps=gaps).values.tolist() == expected


def meter(readings):
    return lk.read_trace(pd.Series(readings, TIMES, name="kWh"), cumulative=True)


@pytest.mark.parametrize("glitch", [0, 1e9, "a little"])
def test_a_meter_that_dips_keeps_its_energy(glitch):
    readings = 1e6 + VALUES.cumsum()
    readings[100] = readings[99] - 5 if glitch == "a little" else glitch
    with pytest.warns(lk.TraceWarning, match="row 100: the meter dips"):
        trace = meter(readings)
    assert trace.values.sum() / 2 == pytest.approx(VALUES[1:].sum()) and trace.values.max() < 6000


def test_a_meter_that_starts_again_each_day():
    readings = VALUES.reshape(5, 48).cumsum(axis=1).ravel()
    with pytest.raises(lk.InputError, match=r"each day.*--cumulative"):
        lk.read_trace(pd.Series(readings, TIMES, name="kWh")[::2])
    with pytest.warns(lk.TraceWarning, match="row 48: the meter is reset, 4 times"):
        assert meter(readings).values == pytest.approx(2 * VALUES[1:])


ODS = (
    '<office:document-content xmlns:office="o" xmlns:table="t"><office:body><office:spreadsheet>'
    '<table:table table:name="S">{}</table:table></office:spreadsheet></office:body>'
    "</office:document-content>"
)
CELL = '<table:table-cell office:value-type="float" office:value="{}"/>'
EMPTY_ROWS = (
    '<table:table-row table:number-rows-repeated="1000000"><table:table-cell/></table:table-row>'
)
EMPTY_CELLS = '<table:table-cell table:number-columns-repeated="16000"/>'


def ods(rows):
    with zipfile.ZipFile("t.ods", "w", zipfile.ZIP_DEFLATED) as file:
        file.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        file.writestr("META-INF/manifest.xml", "<manifest/>")
        file.writestr("content.xml", ODS.format(rows))
    return "t.ods"


def test_far_off_cells_are_refused_but_trailing_emptiness_is_not(cli):
    row = "<table:table-row>{}</table:table-row>".format
    far = row(CELL.format(1)) + EMPTY_ROWS + row(EMPTY_CELLS + CELL.format(1))
    assert "the limit is" in cli("inspect --step 1h", ods(far)).err
    padded = "".join(row(CELL.format(value) + EMPTY_CELLS) for value in VALUES) + EMPTY_ROWS
    assert cli("inspect --step 1h --json", ods(padded)).data["samples"] == 240
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"] = book.active["AV1000000"] = 1
    book.save(file)
    Path("t.xlsx").write_bytes(file.getvalue())
    assert "the limit is" in cli("inspect t.xlsx").err


def test_a_long_file_and_a_quote_that_is_really_open(read):
    rows = [f"{k},{k % 7}" for k in range(300_000)]
    assert read(["id,power", *rows], step=1).samples == 300_000
    rows[1500] = '1500,"3'
    with pytest.raises(lk.InputError, match=re.escape("line 1502: a quote is never closed")):
        read(["id,power", *rows], step=1)
