"""A known series, in any layout and at any step, comes back with its energy."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lolpkit as lk

DAYS = 4
MINUTES = np.array([1, 5, 10, 15, 30, 60])


def edges(spacing, minutes, rng):
    """The minutes at which the power changes, to the end of the last day."""
    end = DAYS * 1440
    if spacing == "regular":
        return np.arange(0, end + 1, minutes)
    if spacing == "mixed":
        days = [np.arange(0, 1440, rng.choice(MINUTES)) + 1440 * day for day in range(DAYS)]
        return np.concatenate([*days, [end]])
    return np.unique([0, end, *rng.integers(0, end, end // (3 * minutes + 5))])


def plain(name, times, values):
    return "\n".join([f"time,{name}", *map("{},{}".format, times, values)]), {}


def newest_first(name, times, values):
    return plain(name, times[::-1], values[::-1])


def german(name, times, values):
    numbers = (f"{value:.12f}".replace(".", ",") for value in values)
    return "\n".join([f"Zeit;{name}", *map("{:%d.%m.%Y %H:%M};{}".format, times, numbers)]), {}


def records(name, times, values):
    rows = [{"date": str(t), "value": v} for t, v in zip(times, values, strict=True)]
    return json.dumps({"unit": name, "values": rows}), {}


def stacked(name, times, values):
    rows = (f"{t},a,{v},{name}\n{t},b,7,{name}" for t, v in zip(times, values, strict=True))
    return "\n".join(["time,plant,value,unit", *rows]), {"where": {"plant": "a"}}


def in_halves(name, times, values):
    rows = (f"{t},a,{v / 2}\n{t},b,{v / 2}" for t, v in zip(times, values, strict=True))
    return "\n".join([f"time,inverter,{name}", *rows]), {"duplicates": "sum"}


@pytest.mark.filterwarnings("ignore:the trace is very short")
@settings(max_examples=200)
@given(
    st.sampled_from([plain, newest_first, german, records, stacked, in_halves]),
    st.sampled_from(["regular", "mixed", "on change"]),
    st.sampled_from(["power", "energy", "meter"]),
    st.sampled_from(MINUTES.tolist()),
    st.sampled_from([*MINUTES.tolist(), 45, 120]),
    st.sampled_from(["2021-06-14", "2021-02-27 00:00+05:30", "2020-12-30 00:00Z"]),
    st.integers(0, 2**32),
)
@pytest.mark.long
def test_energy_comes_back(tmp_path_factory, layout, spacing, form, minutes, step, start, seed):
    rng = np.random.default_rng(seed)
    changes = edges(spacing, minutes, rng)
    power, lengths = rng.uniform(1, 9, len(changes) - 1), np.diff(changes)
    times = pd.Timestamp(start) + pd.to_timedelta(changes, "min")
    energy = power * lengths / 60
    values = {"power": power, "energy": energy, "meter": np.append(0, energy).cumsum() + 500}[form]
    if spacing == "on change" and form != "meter":  # such a log must be closed by a last row
        values = np.append(values, np.nan if layout is not records else None)
    content, options = layout(
        "kW" if form == "power" else "kWh", times[: len(values)], values.tolist()
    )
    path = tmp_path_factory.getbasetemp() / "energy"
    path.write_text(content)

    trace = lk.read_trace(path, step=f"{step}min", cumulative=form == "meter", **options)
    expected = np.repeat(power, lengths).reshape(-1, step).mean(axis=1)
    assert trace.unit == "kW" and trace.follows[1:].all()
    np.testing.assert_allclose(trace.values, expected, rtol=1e-8)
