"""Find the columns that give the time, and work out the time of each row.

Each such column has a *role*: "date", "clock" (a time of day), a part such as "month" or "hour",
"period" (a numbered part of the day), "serial" (a spreadsheet's day number) or "epoch N" (ticks
from 1970, at N a second). A *date order* is "dmy", "mdy" or "ymd". An argument ``where`` turns a
row's index into its place in the file, for messages.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lolpkit.model.gth import Floats
from lolpkit.sites.reading.refusals import AmbiguousInput
from lolpkit.sites.reading.rows.zones import may_change_clocks
from lolpkit.sites.reading.tables.frames import as_text
from lolpkit.sites.reading.tables.stamps import Stamps, civil_seconds, read_stamps
from lolpkit.sites.reading.tables.table import TIME_WORDS, Cells, Table
from lolpkit.support.errors import InputError
from lolpkit.support.scalars import brief

# The plausible values of times from 1970, by ticks a second, and of a spreadsheet's day numbers.
_NUMERIC_TIMES = {
    "epoch 1": (1e8, 5e9),
    "epoch 1e3": (1e11, 5e12),
    "epoch 1e6": (1e14, 5e15),
    "epoch 1e9": (1e17, 5e18),
    "serial": (2e4, 8e4),
}
_SERIAL_OF_1970 = 25569

# Years for data that has none. The first starts on a Monday, as a week's profile does.
STAND_IN, LEAP_STAND_IN = 2001, 2000

_PARTS = {
    "year": r"year|yr|yyyy|jahr|ann[eé]e|a[nñ]o",
    "month": r"month|mo|monat|mois|mes",
    "day": r"day|dy|tag|jour|d[ií]a",
    "hour": r"hour|hr|hh|he|stunde|heure|hora|hour ?(ending|beginning|of day)",
    "minute": r"minute|min",
    "period": r"(settlement |trading )?(period|interval)|sp",
}
_COUNTERS = re.compile(r"id|index|row|no\.?|nr\.?|t|time|column 1", re.I)
_COUNT = re.compile(r"([0-9]{1,4}|[0-9]{1,2}\.[0-5][05])( ?[-–] ?[0-9.]{1,5})?")
_ZONE = re.compile(r"(?<![a-z])(?:utc|gmt)(?![a-z])(?: ?([-+]\d\d?)(?::?(\d\d))?)?", re.I)
_IGNORE = "or give --date-order none with --step to ignore the timestamps"


@dataclass
class Clock:
    """The time of each row of a table, in seconds from 1970 on the file's own clock.

    ``readings`` has an array for each date order that fits, or one under "" if order does not
    arise.
    """

    readings: dict[str, Floats]  # NaN for a row without a time
    offset: Floats | None = None  # seconds ahead of UTC, if the file states that
    example: str = ""  # a place and a date to quote if the order is ambiguous
    notes: list[str] = field(default_factory=list)
    yearless: bool = False
    is_plain: bool = True  # The dates have only one sensible order, however odd the result.
    is_moved: bool = False  # The timestamps marked ends of intervals, and now mark starts.
    # On days of 23 or 25 numbered hours, the seconds that have really passed since midnight.
    elapsed: Floats | None = None

    def rows(self, rows: NDArray[np.intp]) -> "Clock":
        """Return the clock for only these rows."""
        offset, elapsed = (None if x is None else x[rows] for x in (self.offset, self.elapsed))
        readings = {order: times[rows] for order, times in self.readings.items()}
        return replace(self, readings=readings, offset=offset, elapsed=elapsed)


def time_columns(table: Table) -> dict[str, int]:
    """Return the index of each column that makes up the time, keyed by its role."""
    names, kinds = table.names, table.kinds
    roles: dict[str, int] = {}
    numeric = table.of_kind("number")
    for k in reversed(numeric):
        words = re.sub(r"[\W_]+", " ", re.sub(r"(?<=[a-z])(?=[A-Z])|\(.*", " ", names[k])).strip()
        roles |= {role: k for role, word in _PARTS.items() if re.fullmatch(word, words, re.I)}
    if "clock" in kinds:
        roles["clock"] = kinds.index("clock")
    if dates := table.of_kind("date"):
        # Of a start and an end take the first, but not a constant such as the day of export.
        variety = {k: len(set(table.sampled(k))) for k in dates}
        roles["date"] = next(k for k in dates if 2 * variety[k] >= max(variety.values()))
        if not {"clock", "hour", "period"} & roles.keys():
            roles |= _time_after_date(table, roles["date"])
    elif not {"month", "day"} <= roles.keys() and len(numeric) > 1:
        for k in numeric:
            named = bool(TIME_WORDS.search(names[k]) or "yyyy" in names[k].lower())
            if (named or k == 0) and (role := _numeric_time(table.sampled(k), named)):
                roles[role] = k
                break
    return roles


def _time_after_date(table: Table, date: int) -> dict[str, int]:
    """Return {role: column} if the column after a repeating date counts through the day, or {}.

    Such a column has cells like 13.30, 1330, "13 - 14" or 27.
    """
    if date + 2 >= len(table.kinds):  # The last column must be left for the values.
        return {}
    dates, cells = table.sampled(date)[:12], table.sampled(date + 1)
    if any(":" in cell and not re.search(r"\b0?0:00", cell) for cell in table.sampled(date)):
        return {}
    if not cells or 2 * len(set(dates)) > len(dates) or not all(map(_COUNT.fullmatch, cells)):
        return {}
    plain = all(cell.isdecimal() and len(cell) < 4 for cell in cells)
    return {"period" if plain and max(map(int, cells)) > 25 else "hour": date + 1}


def is_counter(table: Table, column: int) -> bool:
    """Return whether the column only numbers the rows."""
    cells = table.sampled(column)[:20]
    counts = all(map(str.isdecimal, cells)) and len(set(np.diff(list(map(int, cells))))) == 1
    return counts and bool(_COUNTERS.fullmatch(table.names[column]))


def _numeric_time(cells: list[str], named: bool) -> str | None:
    """Return the role of a column of numbers that are times, such as "serial", or else None.

    ``named`` says that its heading suggests a time.
    """
    if cells and all(
        re.fullmatch(r"(19|20)\d\d(0\d|1[012])[0-3]\d([0-2]\d(\d\d){0,2})?", c) for c in cells
    ):
        return "date"
    values = _floats(np.array(cells[:50], dtype=object))
    steps = np.sign(np.diff(values))
    if not values.size or (not named and abs(steps.sum()) < max(0.8 * len(steps), 1)):
        return None
    for role, (low, high) in _NUMERIC_TIMES.items():
        if low < np.median(values) < high and (named or role != "serial"):
            return role
    return None


def _floats(cells: NDArray[np.object_]) -> Floats:
    """Return the cells as floats, with NaN for any that is not a number."""
    if cells.dtype == float:
        return cells.astype(float)
    codes, distinct = pd.factorize(cells)
    words = pd.Series(distinct, dtype=object).str.replace(",", ".")
    return pd.to_numeric(words, errors="coerce").to_numpy(float)[codes]


def read_clock(
    table: Table,
    roles: dict[str, int],
    cells: dict[str, Cells],
    order: str | None,
    where: Callable[[int], str],
) -> Clock | None:
    """Return the `Clock` for the time columns, or None if they do not amount to a date.

    ``roles`` has each column's index and ``cells`` its cells, by role. ``order`` is the user's date
    order, if any.
    """
    for role, column in cells.items():
        if role.startswith("epoch"):
            seconds = _floats(column) / float(role.split()[1])
            return Clock(
                {"": seconds}, np.zeros(len(seconds)), notes=["times are since 1970, in UTC"]
            )

    if "serial" in cells:
        seconds = ((_floats(cells["serial"]) - _SERIAL_OF_1970) * 86400).round()
        days, within_day = np.divmod(seconds, 86400)
        clock = Clock({"": 86400 * days}, notes=["times are spreadsheet day numbers"])
        offset = np.full(len(days), np.nan)
    elif isinstance(cells.get("date"), pd.DatetimeIndex):
        seconds, offset = _typed_times(cells["date"], where)
        within_day = seconds % 86400
        clock = Clock({"": seconds - within_day})
    elif "date" in cells:
        words = as_text(cells["date"])
        stamps = read_stamps(words)
        clock = _dates(stamps, words, order, where)
        if (named := _order_in(table.names[roles["date"]])) in clock.readings:
            clock.readings = {named: clock.readings[named]}
        within_day, offset = stamps.seconds, stamps.offset
    elif {"month", "day"} <= cells.keys():
        clock = _dates_in_parts(cells)
        within_day, offset = np.zeros(len(cells["day"])), np.full(len(cells["day"]), np.nan)
    else:
        return None

    days = next(iter(clock.readings.values()))
    if not np.nanmax(within_day, initial=0):
        if "clock" in cells:
            stamps = read_stamps(cells["clock"])
            within_day, offset = np.where(stamps.style < 0, np.nan, stamps.seconds), stamps.offset
        else:
            within_day, clock.elapsed = _counted_time(cells, days, table.periods_a_day)
    known = within_day[~np.isnan(within_day + days)]
    if 86400 in known and 0 not in known:
        within_day = within_day - np.diff(np.unique(np.append(known, 0))).min()
        clock.is_moved = True
        clock.notes.append("timestamps run to 24:00, so each was taken as the end of its interval")
    clock.readings = {key: days + within_day for key, days in clock.readings.items()}
    # "00:00-01:00" is a range, and not an offset, if it differs from row to row.
    if 0 < len(np.unique(offset[~np.isnan(offset)])) <= 3:
        clock.offset = offset
    elif (stated := _offset_in_names([table.names[k] for k in roles.values()])) is not None:
        clock.offset = np.full(len(days), stated)
    return clock


def _typed_times(index: pd.DatetimeIndex, where: Callable[[int], str]) -> tuple[Floats, Floats]:
    """Return each time in local seconds from 1970, and its seconds ahead of UTC (NaN if naive)."""
    if index.hasnans:
        raise InputError(f"{where(int(index.isna().argmax()))}: has no time")

    def seconds(naive: pd.DatetimeIndex) -> Floats:
        return naive.to_numpy().astype("datetime64[ms]").astype(np.int64) / 1000

    local = seconds(index.tz_localize(None))
    return local, local - (np.nan if index.tz is None else seconds(index.tz_convert(None)))


def _order_in(name: str) -> str:
    """Return the date order that a heading such as "Date (MM/DD/YYYY)" states, or "none"."""
    match = re.search(r"(mm.dd|dd.mm).yy", name.lower())
    return "none" if match is None else "mdy" if match[0][0] == "m" else "dmy"


def _offset_in_names(names: list[str]) -> float | None:
    """Return the seconds ahead of UTC that a heading such as "Date GMT+1" states, or None."""
    heading = re.sub(r"(?<=[a-z])(?=UTC)", " ", " ".join(names))
    if not (match := _ZONE.search(heading)) or re.search(r"local|/[a-z]st|/ ?utc", heading, re.I):
        return None
    hours, minutes = match[1] or "0", int(match[2] or 0)
    return 3600.0 * int(hours) + 60 * (-minutes if hours[0] == "-" else minutes)


def _dates(
    stamps: Stamps, cells: NDArray[np.object_], order: str | None, where: Callable[[int], str]
) -> Clock:
    """Return a `Clock` of each row's midnight, for every date order that fits all the rows."""
    dated = np.flatnonzero(stamps.style >= 0)
    if not dated.size:
        raise InputError(f"{where(0)}: no date can be read; mend the file, {_IGNORE}")
    first = dated[0]
    # A last line that is cut short or is a footer is simply left without a time.
    if (changed := dated[:-1][stamps.style[dated[:-1]] != stamps.style[first]]).size:
        raise InputError(
            f"{where(changed[0])}: the date format changes from {brief(cells[first])} to "
            f"{brief(cells[changed[0]])}; a spreadsheet may have altered some dates. "
            f"Export the file again, {_IGNORE}"
        )
    style, part = stamps.styles[stamps.style[first]], stamps.fields

    def century(year: NDArray[np.int32]) -> NDArray[Any]:
        return year + np.where(year < 70, 2000, 1900) if "two digits" in style else year

    options = {"": (century(part["year"]), part["month"], part["day"])}
    if style == "no year, numbers":
        pairs = {"dmy": (part["second"], part["first"]), "mdy": (part["first"], part["second"])}
        options = {key: (_stand_in_years(*pair), *pair) for key, pair in pairs.items()}
        options = {order: options[order]} if order in options else options
    elif style.startswith("no year"):
        options = {"": (_stand_in_years(part["month"], part["day"]), part["month"], part["day"])}
    elif style.startswith("year last"):
        year, one, two = century(part["year"]), part["first"], part["second"]
        options = {"dmy": (year, two, one), "mdy": (year, one, two)}
        if "two digits" in style:
            options["ymd"] = century(one), two, part["year"]
        options = {order: options[order]} if order in options else options
    same = stamps.style == stamps.style[first]
    readings = {key: np.where(same, civil_seconds(*ymd), np.nan) for key, ymd in options.items()}

    # Find the first row at which each order fails, and keep the orders that never do.
    fails = {key: np.append(np.isnan(days) & same, True).argmax() for key, days in readings.items()}
    if (furthest := int(max(fails.values()))) < len(cells):
        raise InputError(
            f"{where(furthest)}: {brief(cells[furthest])} is not a date in the order used so far; "
            f"mend the file, {_IGNORE}"
        )
    readings = {key: days for key, days in readings.items() if fails[key] == len(cells)}
    spans = {key: np.nanmax(days) - np.nanmin(days) for key, days in readings.items()}
    if len(spans) > 1 and spans.get("ymd", -1) >= min(spans[key] for key in spans if key != "ymd"):
        del readings["ymd"]
    clock = Clock(
        readings,
        example=f"{where(first)}: dates such as {brief(cells[first])}",
        yearless=style.startswith("no year"),
        is_plain=style in ("year first", "compact"),
    )
    dotted = "." in cells[first][:4] and readings.keys() == {"dmy", "mdy"}
    if dotted and spans["dmy"] <= spans["mdy"]:
        del readings["mdy"]
        clock.notes.append("dotted dates were read day first (see --date-order)")
    return clock


def _dates_in_parts(cells: dict[str, Cells]) -> Clock:
    """Return a `Clock` of each row's midnight, from columns of month, day and perhaps year."""

    def whole(role: str) -> NDArray[np.int32]:
        return np.clip(np.nan_to_num(_floats(cells[role])), 0, 9999).astype(np.int32)

    month, day = whole("month"), whole("day")
    year = whole("year") if "year" in cells else _stand_in_years(month, day)
    return Clock({"": civil_seconds(year, month, day)}, yearless="year" not in cells)


def _stand_in_years(month: NDArray[np.int32], day: NDArray[np.int32]) -> NDArray[np.int32]:
    """Return placeholder years for dates that have none, advancing at each new year."""
    change = np.diff(month, prepend=month[:1])
    years = (change == -11).cumsum() - (change == 11).cumsum()
    leap_days = years[(month == 2) & (day == 29)]
    first = LEAP_STAND_IN - leap_days[0] if leap_days.size else STAND_IN - years.min(initial=0)
    return (first + years).astype(np.int32)


def _counted_time(
    cells: dict[str, Cells], days: Floats, periods: int | None
) -> tuple[Floats, Floats | None]:
    """Return each row's seconds into the day, and `Clock.elapsed`, from an hour or period number.

    ``days`` has each row's midnight, and ``periods`` is the number of periods a day, if known.
    """
    role = next((role for role in ("hour", "period") if role in cells), None)
    if role is None:
        return np.zeros(len(days)), None
    codes, distinct = pd.factorize(as_text(cells[role]))
    starts = [
        match[1].replace(".", "") if (match := _COUNT.fullmatch(c.strip())) else c for c in distinct
    ]
    count = _floats(np.array(starts, dtype=object))[codes]
    count = np.where(np.isnan(days), np.nan, count)
    by_day = pd.Series(count).groupby(days)
    if role == "hour" and np.nanmax(count, initial=0) >= 100:  # 0130 for 01:30
        return count // 100 * 3600 + count % 100 * 60, None
    from_one = role == "period" or np.nanmax(count, initial=0) >= 24
    lowest = int(from_one and np.nanmin(count, initial=1) >= 1)
    periods = periods or (24 if role == "hour" else by_day.max().mode().max() + 1 - lowest)
    length = 86400 / periods
    elapsed = (count - lowest) * length
    if role == "hour" and "minute" in cells:
        elapsed += 60 * _floats(cells["minute"])
    elif role == "hour" and "period" in cells:  # numbered within the hour
        within = _floats(cells["period"])
        elapsed += (within - 1) * 3600 / np.nanmax(within)

    # Where periods are counted from midnight, a day on which clocks change has an hour's more or
    # fewer. The change itself is at about two in the morning.
    spare = (by_day.transform("max").to_numpy() + 1 - lowest - periods) * length
    is_short = (
        (spare == -3600) & may_change_clocks(np.nan_to_num(days), 6) & (days < np.nanmax(days))
    )
    is_odd = (spare > 0) | (is_short & from_one)
    seconds = np.where(is_odd & (elapsed >= 7200), elapsed - spare, elapsed)
    return seconds, np.where(is_odd, elapsed, np.nan)


def settle_order(clocks: list[Clock]) -> list[Floats]:
    """Return each clock's times in its one possible date order, or refuse if several differ.

    A file whose dates are ambiguous takes the order of the other files.
    """
    allowed = {"dmy", "mdy", "ymd"}.intersection(
        *(c.readings for c in clocks if "" not in c.readings)
    )
    chosen = []
    for clock in clocks:
        orders = sorted(clock.readings.keys() & allowed or clock.readings)
        first, *others = (clock.readings[order] for order in orders)
        if not all(np.array_equal(first, other, equal_nan=True) for other in others):
            days = {order: round(np.ptp(clock.readings[order]) / 86400) or 1 for order in orders}
            orders.sort(key=days.__getitem__)
            choices = " or ".join(f"{order} ({days[order]:,} days in all)" for order in orders)
            raise AmbiguousInput(
                f"{clock.example} can be read day first or month first; "
                f"give --date-order {choices}",
                date_order=orders[0],
            )
        chosen.append(first)
    return chosen
