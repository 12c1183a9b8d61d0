import gzip
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from support import real_traces

import lolpkit as lk
from lolpkit.sites.reading.tables import files

TIMES = pd.date_range("2021-01-10", periods=240, freq="30min")
VALUES = np.round(1500 + 1400 * np.sin(np.arange(240) / 3), 2)


def rows(stamp="%Y-%m-%d %H:%M", between=",", number=str, times=TIMES):
    write = stamp if callable(stamp) else lambda time: time.strftime(stamp)
    return [f"{write(t)}{between}{number(v)}" for t, v in zip(times, VALUES.tolist(), strict=True)]


def german(value):
    return f"{value:,.2f}".translate(str.maketrans(",.", ".,"))


def with_cell(line, cell):
    lines = ["time,power", *rows()]
    lines[line - 1] = f"{lines[line - 1].split(',')[0]},{cell}"
    return lines


@pytest.fixture
def read(tmp_path):
    def call(lines, *column, name="t.csv", coding="utf-8", **options):
        (tmp_path / name).write_text("\n".join(lines), encoding=coding)
        return lk.read_trace(tmp_path / name, *column, **options)

    return call


def assert_whole(trace):
    np.testing.assert_allclose(trace.values, VALUES)
    assert trace.step_hours == 0.5 and trace.follows[1:].all()
    assert trace.times is None or (trace.times == TIMES).all()


@pytest.mark.filterwarnings("ignore::lolpkit.TraceWarning")
@pytest.mark.parametrize(
    ("pattern", "column", "samples", "mean", "minutes"),
    [
        ("bpa/*.csv", "79687", 315596, 1235.62, 5),
        ("*/bpa_2014_excerpt.xls", "79687", 3168, 1208.01, 5),
        ("*/bpa_baltwg.txt", "Wind", 12, 3697.83, 5),
        ("*/smard_germany.csv", "wind onshore", 36456, 11500.5, 60),
        ("*/smard_germany.csv", "Photovoltaik", 36456, 5309.46, 60),
        ("*/eirgrid_wind.csv", None, 35077, 1058.93, 15),
        ("*/ercot_load.xlsx", "ERCOT", 8760, 43817.9, 60),
        ("*/pvwatts.csv", "AC System Output", 8760, 189.192, 60),
        ("*/gridwatch_week.csv", "wind", 2016, 2624.92, 5),
        ("*/rts_gmlc_wind.csv", "309_WIND_1", 105408, 39.9742, 5),
    ],
)
@pytest.mark.sampled
def test_real_files(pattern, column, samples, mean, minutes):
    trace = lk.read_trace(real_traces(pattern)[::-1], column)
    assert (trace.samples, float(f"{trace.mean:.6g}")) == (samples, mean)
    assert trace.step_hours == pytest.approx(minutes / 60)


def test_real_files_that_must_be_refused():
    with pytest.raises(lk.InputError, match="line 3458: the date format changes"):
        lk.read_trace(real_traces("*/bpa_mixed_dates.csv"), "79687")
    with pytest.raises(lk.InputError, match=r"matches #2 .* #3 "):
        lk.read_trace(real_traces("bpa/*.csv"), "wind generation")


LAYOUTS = {
    "no header": rows(),
    "titles": ['Site "A, 2021', "Exported,2021-02-01", "Capacity,3000", "", "time,power", *rows()],
    "comments": ["# made, by hand", "# time,power", *rows()[:9], "# a break", *rows()[9:]],
    "units row": ["time,power", ",MW", *rows()],
    "footer": ["time,power", *rows(), "", "Total,360000", "(c) 2021"],
    "repeated header": ["time,power", *rows()[:50], ",", "time,power", *rows()[50:]],
    "ragged": ["time,power", *(row + ",,"[: k % 3] for k, row in enumerate(rows()))],
    "padded": ["  time  ,  power ", *rows(between="  ,   ")],
    "tabs": ["time\tpower", *rows(between="\t")],
    "spaces": ["day clock power", *rows(between="   ")],
    "semicolons": ["Zeit;Leistung", *rows("%d.%m.%Y %H:%M", ";", german)],
    "quoted thousands": ["time,power", *rows(number=lambda v: f'"{v:,}"')],
    "quoted decimal commas": ["time,power", *rows(number=lambda v: f'"{german(v)}"')],
    "thin thousands": [
        "time;power",
        *rows(between=";", number=lambda v: german(v).replace(".", "\u202f")),
    ],
    "row numbers": [",time,power", *(f"{k},{row}" for k, row in enumerate(rows()))],
    "newest first": ["time,power", *rows()[::-1]],
    "overlapping": ["time,power", *rows()[:150], *rows()[100:]],
    "every other row": [
        x
        for pair in zip(
            rows(), rows(number=lambda _: "", times=TIMES + pd.Timedelta("15min")), strict=True
        )
        for x in pair
    ],
    "jitter": rows(
        "%Y-%m-%d %H:%M:%S", times=TIMES + pd.to_timedelta(np.arange(240) ** 2 % 97 - 40, "s")
    ),
    "apart": ["date,from,power", *rows("%d/%m/%Y,%H:%M")],
    "range": [
        "MTU,power",
        *rows(lambda t: f"{t:%d.%m.%Y %H:%M} - {t + TIMES.freq:%d.%m.%Y %H:%M} (CET)"),
    ],
    "range of clocks": [
        "day,slot,power",
        *rows(lambda t: f"{t:%Y-%m-%d},{t:%H:%M}-{t + TIMES.freq:%H:%M}"),
    ],
    "parts": ["Year,Month,Day,Hour,Minute,power", *rows("%Y,%m,%d,%H,%M")],
    "periods": [
        "SETTLEMENT_DATE,SETTLEMENT_PERIOD,power",
        *rows(lambda t: f"{t:%d-%b-%y},{2 * t.hour + t.minute // 30 + 1}"),
    ],
    "24:00": rows(lambda t: f"{t:%m/%d/%Y} {t.hour + t.minute // 30:02d}:{30 - t.minute:02d}"),
    "dotted clock": ["Dato;Tid;power", *rows("%d.%m.%Y;%H.%M", ";", german)],
    "military clock": ["Date,Time,power", *rows("%Y-%m-%d,%H%M")],
    "clock first": rows("%H:%M %d/%m/%Y"),
    "spaces in dates": rows("%d %m %Y %H:%M"),
    "epoch": ["t,power", *rows(lambda t: str(t.value // 10**9))],
    "epoch ms": rows(lambda t: str(t.value // 10**6)),
    **{
        stamp: ["time,power", *rows(stamp)]
        for stamp in (
            *("%Y-%m-%dT%H:%M:%SZ", "%Y-%m-%d %H:%M:%S.000+05:30", "%Y/%m/%d %H:%M", "%Y%m%d%H%M"),
            *(
                "%Y%m%d:%H%M",
                "%Y%m%dT%H%M%S",
                "%m/%d/%y %I:%M %p",
                "%d %B %Y %H:%M",
                "%a %b %d %Y %H:%M",
            ),
        )
    },
}


@pytest.mark.parametrize("lines", LAYOUTS.values(), ids=LAYOUTS)
def test_layouts(read, lines):
    assert_whole(read(lines))


@pytest.mark.parametrize("coding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1251"])
def test_encodings(read, coding):
    lines = ["time,Ветер,other", *(f"{row},1" for row in rows())]
    assert_whole(read(lines, "ветер", coding=coding, name="really-text.xls"))


def test_archives_workbooks_and_several_files(tmp_path):
    halves = ["\n".join(["time,power", *part]) for part in (rows()[120:], rows()[:120])]
    (tmp_path / "a.gz").write_bytes(gzip.compress(halves[0].encode()))
    (tmp_path / "b.csv").write_text(halves[1])
    assert_whole(lk.read_trace([tmp_path / "a.gz", tmp_path / "b.csv"]))
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        for name, text in zip(("a.csv", "b.csv", "README"), (*halves, "Hello"), strict=True):
            archive.writestr(name, text)
    assert_whole(lk.read_trace(tmp_path / "all.zip"))
    book = openpyxl.Workbook()
    book.active.append(["About this file"])
    for part in (slice(120), slice(120, None)):
        sheet = book.create_sheet()
        for row in [("time", "power"), *zip(TIMES[part], VALUES[part], strict=True)]:
            sheet.append(row)
    book.save(tmp_path / "book.xlsx")
    assert_whole(lk.read_trace(tmp_path / "book.xlsx"))
    assert len(lk.read_trace(tmp_path / "book.xlsx", sheet="Sheet1")) == 120


def test_objects_in_memory():
    series = pd.Series(VALUES, TIMES, name="wind_kW")
    assert lk.read_trace(series).unit == "kW"
    for source in (
        series,
        series.tz_localize("Asia/Tokyo"),
        series.reset_index(),
        series.astype(str),
    ):
        assert_whole(lk.read_trace(source))
    assert_whole(lk.read_trace(series.to_frame().assign(other=1), "wind"))
    assert_whole(lk.read_trace(VALUES, step=0.5))


@pytest.mark.parametrize("stamp", ["%Y-%m-%d %H:%M", "%Y-%m-%d %H:%M%z"])
@pytest.mark.parametrize("start", ["2021-03-26", "2021-10-29"])
def test_daylight_saving(read, stamp, start):
    times = pd.date_range(start, periods=240, freq="30min", tz="Europe/Berlin")
    for lines in (rows(stamp, times=times), rows(stamp, times=times)[::-1]):
        trace = read(lines)
        assert (trace.values == VALUES).all() and trace.follows[1:].all()
        assert (trace.times == times.tz_localize(None)).all()


@pytest.mark.parametrize("marker", ["", "n/e", "-", "N/A", "suspect", "#DIV/0!", "NaN"])
def test_markers_are_missing(read, marker):
    trace = read(with_cell(2, marker)[:50] + with_cell(60, marker)[50:])
    assert trace.samples == 238 and (~trace.follows).sum() == 2


@pytest.mark.parametrize(
    ("header", "unit", "factor"),
    [
        ("P [kW]", "kW", 1),
        ("E (MWh)", "MW", 2),
        ("e_wh", "W", 2),
        ("50 MW farm", None, 1),
        ("E (kWhs)", "kW", 2),
        ("Used (energy in kilowatt-hours)", "kW", 2),
        ("Ertrag in Kilowattstunden", "kW", 2),
        ("E [kW·h]", "kW", 2),
        ("Output in Megawatts", "MW", 1),
        ("Mains (kWatts)", "kW", 1),
        ("watts", "W", 1),
        ("Leg_A", None, 1),
    ],
)
def test_units(read, header, unit, factor):
    trace = read([f"time,{header}", *rows()])
    assert (trace.unit, trace.values[0]) == (unit, factor * VALUES[0])


def test_choosing_a_column(read):
    lines = [
        "time,wind forecast,Wind,site2",
        *(f"{t},1,{v},2" for t, v in zip(TIMES, VALUES, strict=True)),
    ]
    for column in ("wind", "WIND", "3", 3, "#3"):
        assert_whole(read(lines, column))
    for column, message in (
        (None, "several"),
        ("win", "matches"),
        ("2", "matches"),
        ("sun", "no column"),
    ):
        with pytest.raises(lk.InputError, match=message):
            read(lines, column)


EARLY = pd.date_range("2021-01-01", periods=240, freq="30min")
SLOWER = TIMES[:200].append(pd.date_range(TIMES[200], periods=40, freq="1h"))


@pytest.mark.parametrize(
    ("lines", "message", "remedy"),
    [
        (rows("%d/%m/%Y %H:%M", times=EARLY), "line 1: .*--date-order", {"date_order": "dmy"}),
        (
            rows()[:7] + rows("%m/%d/%Y %H:%M")[7:],
            "line 8: .*format",
            {"date_order": "none", "step": 1},
        ),
        (
            [*rows()[:7], "2021-01-10 0x:00,5", *rows()[8:]],
            "line 8: .*time",
            {"date_order": "none", "step": 1},
        ),
        (with_cell(9, -9999), "line 9: .*--missing=-9999", {"missing": -9999}),
        (with_cell(9, 99999), "line 9: .*--accept", {"accept": True}),
        (with_cell(9, "<5"), "line 9: .*--missing", {"missing": "<5"}),
        (
            rows(between=";", number=lambda v: f"{v / 1000 + 1:.3f}"),
            "line 1: .*--decimal",
            {"decimal": ","},
        ),
        ([*rows(), rows()[5] + "1"], "line 241: .*line 6 .*--duplicates", {"duplicates": "last"}),
        (rows(times=SLOWER), "line 202: .*--step", {"step": "1h"}),
        (
            [f"{t},{v}" for t, v in zip(TIMES, VALUES.cumsum(), strict=True)],
            "--cumulative",
            {"cumulative": True},
        ),
        (list(map(str, VALUES)), "--step", {"step": "5min"}),
    ],
)
def test_doubts_name_the_line_and_the_option_that_settles_them(read, lines, message, remedy):
    with pytest.raises(lk.InputError, match=message):
        read(lines)
    assert read(lines, **remedy).mean == pytest.approx(
        2500 if "decimal" in remedy else 3000 if "cumulative" in remedy else 1500, rel=0.3
    )


def test_an_unquoted_comma_in_a_number(read):
    with pytest.raises(lk.InputError, match=r"line 9: .*quote"):
        read(with_cell(9, "1,234.5"))


@pytest.mark.parametrize(("values", "word"), [([1, 3, 2], "short"), ([5] * 200, "constant")])
def test_suspect_traces_warn(values, word):
    with pytest.warns(lk.TraceWarning, match=word):
        lk.read_trace(values, step=1)


@pytest.mark.parametrize(
    "content",
    [
        b"",
        b"just words\n",
        b"time,power\n",
        b"\x89PNG\0\0\0\1" + bytes(range(256)),
        b"PK\3\4",
        b"\x1f\x8b",
    ],
)
def test_files_without_data(tmp_path, content):
    (tmp_path / "t.csv").write_bytes(content)
    with pytest.raises(lk.InputError, match=r"t\.csv"):
        lk.read_trace(tmp_path / "t.csv")


def test_size_limit_counts_unpacked_bytes(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "MAX_BYTES", 2**20)
    big = b"1\n" * 2**20
    (tmp_path / "plain").write_bytes(big)
    (tmp_path / "packed").write_bytes(gzip.compress(big))
    with zipfile.ZipFile(tmp_path / "zipped", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("inner", big)
    for path in tmp_path.iterdir():
        with pytest.raises(lk.InputError, match="limit of 1 MB"):
            lk.read_trace(path, step=1)


def test_a_stray_cell_far_away(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1000000"] = 1
    book.save(tmp_path / "book.xlsx")
    with pytest.raises(lk.InputError, match="cells"):
        lk.read_trace(tmp_path / "book.xlsx")
