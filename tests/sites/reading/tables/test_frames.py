import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr

import lolpkit as lk

TIMES = pd.date_range("2021-01-10", periods=240, freq="15min", name="time")
VALUES = np.round(1500 + 1400 * np.sin(np.arange(240) / 3), 2)
FRAME = pd.DataFrame({"time": TIMES, "wind [kWh]": VALUES})


@pytest.mark.parametrize(
    ("source", "column"),
    [
        (pd.DataFrame({2021: 0 * VALUES, 2022: VALUES}), 2),
        (pd.DataFrame({2021: 0 * VALUES, 2022: VALUES}), 2022),
        (pd.DataFrame({2021: 0 * VALUES, 2022: VALUES}), "2022"),
        (np.column_stack([0 * VALUES, VALUES]), 2),
        (VALUES[:, None], None),
        ([[1, value] for value in VALUES], 2),
        ({"a": 0 * VALUES, "b": VALUES}, "b"),
        (pl.Series(VALUES), None),
        (pd.Series([*VALUES, None]).astype("category"), None),
        (
            pd.Series([*map(str, VALUES), None], TIMES.append(TIMES[-1:] + TIMES.freq)).astype(
                "category"
            ),
            None,
        ),
        (pd.DataFrame({("a", "P"): 0 * VALUES, ("b", "P"): VALUES}, TIMES), "b P"),
        (pd.DataFrame({("a", "P"): 0 * VALUES, ("b", "P"): VALUES}), "b"),
    ],
    ids=range(12),
)
def test_no_label_is_taken_for_a_sample(source, column):
    assert lk.read_trace(source, column, step=0.25).values.tolist() == VALUES.tolist()


@pytest.mark.parametrize(
    "source",
    [
        FRAME,
        FRAME.assign(site="A").set_index(["site", "time"]),
        pl.DataFrame({name: column.to_numpy() for name, column in FRAME.items()}),
        pl.from_pandas(FRAME).with_columns(pl.col("time").dt.replace_time_zone("Asia/Tokyo")),
        xr.DataArray(VALUES, {"time": TIMES}, name="wind", attrs={"units": "kWh"}),
        xr.Dataset.from_dataframe(FRAME.set_index("time")),
    ],
    ids=range(6),
)
def test_times_and_units_are_kept(source):
    trace = lk.read_trace(source)
    assert (trace.values == 4 * VALUES).all() and (trace.times == TIMES).all()
    assert trace.unit == "kW"


def test_what_is_not_read_is_named():
    with pytest.raises(lk.InputError, match="LazyFrame of polars"):
        lk.read_trace(pl.from_pandas(FRAME).lazy(), step=1)


@pytest.mark.parametrize("start", ["2300-03-01", "1600-03-01"])
def test_dates_beyond_nanoseconds(start):
    times = np.datetime64(start, "s") + 3600 * np.arange(2400)
    series = pd.Series(np.tile(VALUES, 10), times).drop(times[2::24])
    for source in (series, series.set_axis(list(map(str, series.index)))):
        assert (lk.read_trace(source).times == series.index.to_numpy()).all()
