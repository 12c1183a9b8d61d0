"""Read EPW, the EnergyPlus weather format, into a table. Its columns have no header."""

import io
import re

import numpy as np
import pandas as pd

from lolpkit.sites.reading.tables.frames import FrameTable
from lolpkit.sites.reading.tables.table import Table, Text
from lolpkit.support.errors import InputError

_HEADER_LINES = 8
_FIELDS = 35  # older files lack the last three

# The keys are pvlib's names. Radiation is in Wh/m² over an hour, which is the mean irradiance.
_COLUMNS = {
    "ghi": "GHI (W/m²)",
    "dni": "DNI (W/m²)",
    "dhi": "DHI (W/m²)",
    "temp_air": "Air temperature (°C)",
    "wind_speed": "Wind speed at 10 m (m/s)",
}


def is_epw(text: Text) -> bool:
    """Return whether the text has an EPW header."""
    head = text.content[:50_000].lstrip()
    return bool(re.match(r'"?LOCATION\W', head, re.I) and re.search(r'\n"?DATA PERIODS\W', head))


def epw_table(text: Text) -> Table:
    """Return the table of an EPW file, timed by each row's start, with the header as titles."""
    from pvlib.iotools import read_epw

    lines = [line.rstrip(", \t") for line in text.content.strip().split("\n")]
    start = next(k for k, line in enumerate(lines, 1) if line.lstrip('"').startswith("DATA PER"))
    # Of the header pvlib needs only the last four fields of LOCATION, whose name may hold commas.
    place = ",".join(["LOCATION", *"-----", *lines[0].replace('"', "").split(",")[-4:]])
    rows = (line + "," * (_FIELDS - 1 - line.count(",")) for line in lines[start:] if line)
    plain = "\n".join([place, *["-"] * (_HEADER_LINES - 1), *rows])
    try:
        data, site = read_epw(io.StringIO(plain))
        frame = data[list(_COLUMNS)].rename(columns=_COLUMNS).reset_index(drop=True)
        frame["start"] = data.index.tz_localize(None) + _within_hour(data["hour"])
    except (ValueError, KeyError, TypeError, AttributeError, OverflowError) as error:
        cause = str(error).split("\n")[0][:120] if lines[start:] else "it has no rows"
        raise InputError(
            f"{text.label}: is not valid EPW, which has commas between fields, a LOCATION line "
            f"that ends in four numbers, and a date and an hour in each row: {cause}"
        ) from None
    table = FrameTable(frame, text.label, lambda row: f"{text.label}, line {start + row + 1}")
    facts = [f"{key}: {site[key]}" for key in ("latitude", "longitude", "TZ")]
    remarks = [line for line in lines[:start] if line.startswith(("LOCATION", "COMMENTS"))]
    table.titles, table.delimiter = "\n".join(["EPW", *facts, *remarks]), "\t"
    return table


def _within_hour(hours: pd.Series) -> pd.TimedeltaIndex:
    """Return how long after its hour each row starts, from its position among that hour's rows.

    The minute field cannot tell, since writers use 0 both for an hour's first row and for its last.
    """
    runs = hours.groupby(np.cumsum(hours.to_numpy() != hours.shift().to_numpy()))
    rows = runs.size().mode().max()
    return pd.to_timedelta(runs.cumcount().to_numpy() % rows * 3600 // rows, unit="s")
