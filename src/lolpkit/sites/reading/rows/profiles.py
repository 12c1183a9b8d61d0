"""Give times to a *profile*: a load of one day, one week or one year that has no dates."""

import re

import numpy as np

from lolpkit.sites.reading.rows.clock import Clock
from lolpkit.sites.reading.tables.frames import as_text
from lolpkit.sites.reading.tables.stamps import read_stamps
from lolpkit.sites.reading.tables.table import Cells, Table

ROWS_A_DAY = (24, 48, 96, 144, 288, 1440)
_MONDAY = 978_307_200.0  # 1 January 2001, in seconds from 1970

# By their first letters, in English, German, French and Spanish.
_WEEKDAYS = (
    "mo|lun",
    "tu|di(e|$)|mar(d|t)",
    "we|mi|mer",
    "th|do(n|$)|j[eu]",
    "fr|ven|vie",
    "sa|sá",
    "su|so|dim|dom",
)


def profile_step(rows: int) -> float | None:
    """Return the step in seconds at which this many rows make a day, week or year, or None.

    >>> profile_step(8760), profile_step(336), profile_step(100)
    (3600.0, 1800.0, None)
    """
    fitting = (n for n in ROWS_A_DAY for days in (1, 7, 365, 366) if n * days == rows)
    return next((86400 / n for n in fitting), None)


def profile_clock(table: Table, cells: dict[str, Cells], rows: int) -> Clock | None:
    """Return a `Clock` for a day or a week of rows that give the time of day or the weekday.

    It is None if they give neither, or do not make up exactly a day or a week.
    """
    if "clock" in cells:
        within_day = read_stamps(cells["clock"]).seconds
    elif "hour" in cells and all(map(str.isdecimal, hours := as_text(cells["hour"]))):
        within_day = hours.astype(np.float64) * 3600
        if len(set(hours[:2])) == 1 or within_day.max() > 86400:
            return None
    elif _first_weekday(table) is not None and (step := profile_step(rows)):
        within_day = np.arange(rows, dtype=np.float64) * step % 86400
    else:
        return None
    step = float(np.median(np.diff(within_day))) if rows > 1 else 0
    if rows * step not in (86400, 7 * 86400) or np.isnan(within_day).any():
        return None
    if within_day.max() == 86400:  # Each timestamp marks the end of its interval.
        within_day = within_day - step
    days = np.append(0, (np.diff(within_day) < 0).cumsum())
    weekday = _first_weekday(table)
    notes = ["the week was taken to start on Monday"] if weekday is None and days[-1] > 1 else []
    return Clock({"": _MONDAY + 86400 * (days + (weekday or 0)) + within_day}, notes=notes)


def _first_weekday(table: Table) -> int | None:
    """Return the first row's weekday, with Monday as 0, or None if no column names weekdays."""
    for column in table.of_kind("text"):
        words = [re.split(r"\W", cell)[0] for cell in table.sampled(column)]
        days = [[k for k, name in enumerate(_WEEKDAYS) if re.match(name, w, re.I)] for w in words]
        if all(days) and len({day[0] for day in days}) > 1:
            return days[0][0]
    return None
