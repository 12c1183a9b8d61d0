"""Read comma-separated files that have title rows, then a header, then a time and values."""

import csv
import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from lolpkit.errors import InputError
from lolpkit.traces.trace import Trace


def read_trace(
    source: str | os.PathLike[str] | Sequence[str | os.PathLike[str]], column: str | None = None
) -> Trace:
    """Read one column of files in BPA's layout, and join them in order of time."""
    paths = [source] if isinstance(source, str | os.PathLike) else source
    series = pd.concat(
        sorted((_read(Path(p), column or "") for p in paths), key=lambda s: s.index[0])
    )
    valid = series.dropna()
    times = valid.index.to_numpy()
    step = np.median(np.diff(times))
    follows = series.shift().notna().to_numpy()[series.notna()]
    follows[1:] &= np.diff(times) <= step + np.timedelta64(1, "h")
    return Trace(
        valid.to_numpy(),
        float(step / np.timedelta64(1, "h")),
        follows,
        times,
        "MW" if "(MW" in str(series.name) else None,
        str(series.name),
        (f"{len(series) - len(valid)} samples are missing",),
    )


def _read(path: Path, column: str) -> "pd.Series[float]":
    try:
        with path.open(newline="") as file:
            header = next(i for i, row in enumerate(csv.reader(file)) if row[:1] == ["Date/Time"])
    except (OSError, UnicodeError, StopIteration):
        raise InputError(f"{path}: cannot be read as a CSV file with a Date/Time column") from None
    table = pd.read_csv(path, skiprows=header).dropna(subset="Date/Time")
    names = [name for name in table.columns[1:] if column.lower() in name.lower()]
    if len(names) != 1:
        raise InputError(f"column: {column!r} matches {len(names)} columns of {path}")
    return table[names[0]].set_axis(pd.to_datetime(table["Date/Time"], format="%m/%d/%y %H:%M"))
