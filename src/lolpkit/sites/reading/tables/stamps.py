"""Parse cells as timestamps: dates, times of day and offsets from UTC.

pandas reads one format at a time, and neither 24:00 nor a range. So cells are grouped by shape,
with every digit as 0. Each shape is matched once, and its digits are read as columns of an array.
"""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

# By their first letters, in English, German, French, Spanish, Italian, Portuguese and Dutch.
_MONTHS = (
    "jan|ene|gen",
    "feb|f.+v",
    "mar|m.+r",
    "apr|avr|abr",
    "ma[yig]|mei",
    "jun|juin|giu",
    "jul|juil|lug",
    "aug|ago|ao",
    "sep|set",
    "o[cktu]t",
    "nov",
    "de[cz]|dic|d.+c",
)
_NAME = r"(?P<name>[^\W\d_][^\s\d./,-]{2,9})\.?"
_YEAR = r"(?P<year>\d{4}|\d\d)"
_DATES = {
    "year first": r"(?P<year>\d{4})[-/. 年년]+(?P<month>\d\d?)[-/. 月월]+(?P<day>\d\d?)[日일.]?",
    "year last": rf"(?P<first>\d\d?)[-/. ] ?(?P<second>\d\d?)(?:[-/.] ?| (?=\d{{4}})){_YEAR}",
    "day, month name": rf"(?P<day>\d\d?)\.?[-/ ]?{_NAME}[-/ ]?{_YEAR}",
    "month name, day": rf"{_NAME}[-/ ](?P<day>\d\d?),?[-/ ]{_YEAR}",
    "year, month name": rf"(?P<year>\d{{4}})[-/ ]{_NAME}[-/ ](?P<day>\d\d?)",
    "compact": r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)",
}
# Tried first, or the hour of "Jan 1, 01:00" would be taken for a year.
_YEARLESS = {
    "no year, month name": rf"{_NAME}[-/ ]+(?P<day>\d\d?)",
    "no year, day first": rf"(?P<day>\d\d?)\.?[-/ ]{_NAME}",
    "no year, numbers": r"(?P<first>\d\d?)(?:/|[-.](?=\d\d?\.?,? +\d\d?:)|\.(?=\d\d?\.))"
    r"(?P<second>\d\d?)\.?",
}
_REST = (
    r" ?(?P<half>[ap]\.?m\.?)?"
    r" ?(?:(?:(?P<utc>z|utc|gmt)|[a-z]{2,5} ?(?=[-+]\d\d:?\d\d))?"  # CEST+0200
    r"(?:(?P<sign>[-+])(?P<zone_hour>\d\d?):?(?P<zone_minute>\d\d)?)?)"
    # a zone's name, or a mark for the repeated hour
    r"(?: ?[a-z][a-z/_]{0,20}| ?[(\[][a-z][a-z/_ ]{0,35}[)\]]|\*)?"
    r"(?:(?: ?[-–/] ?| to | bis )\d.{3,})?"  # the end of a range
)
_SECONDS = r"(?P<sec>\d\d)(?:[.,](?P<fraction>\d{1,3})\d*)?"
_TIME = rf"(?P<hour>\d\d?)(?:[:.h]?(?P<minute>\d\d)(?:[:.]?{_SECONDS})?)?{_REST}"
_CLOCK = rf"(?P<hour>\d\d?):(?P<minute>\d\d)(?::{_SECONDS})?"
_WEEKDAY = r"(?:[a-z]{2,9}\.?,? )??"
_GAPS = {style: "[ T_:,-]*" if style == "compact" else "[ T_:,-]+" for style in _DATES}
_PATTERNS = {
    style: re.compile(pattern, re.I)
    for style, pattern in {
        **{s: rf"{_WEEKDAY}{date}(?:,? +{_CLOCK}{_REST})?" for s, date in _YEARLESS.items()},
        **{s: rf"{_WEEKDAY}{date}(?:{_GAPS[s]}{_TIME}|z)?" for s, date in _DATES.items()},
        **{f"{s}, after the time": rf"{_CLOCK},? {date}" for s, date in _DATES.items()},
        "clock": _CLOCK + _REST,
    }.items()
}
_FIELDS = ("year", "month", "day", "first", "second", "hour", "minute", "sec")


class Stamps(NamedTuple):
    """The parsed timestamps of a column, with one entry for each cell in every array.

    A *style* is the name of a format, such as "year first".
    """

    styles: list[str]
    style: NDArray[np.intp]  # an index into the styles, or −1 for a cell that is no timestamp
    fields: dict[str, NDArray[np.int32]]  # year, and month and day or first and second
    seconds: NDArray[np.float64]  # into the day
    offset: NDArray[np.float64]  # seconds ahead of UTC; NaN if not stated


def match_stamp(cell: str) -> tuple[str, re.Match[str]] | None:
    """Return the style and the match of the first format that fits the cell, or None."""
    for style, pattern in _PATTERNS.items():
        match = pattern.fullmatch(cell) if len(cell) < 80 else None
        if match and ("name" not in pattern.groupindex or _month(match["name"])):
            return style, match
    return None


def _month(name: str) -> int:
    """Return the month, from 1, that a name in any of seven languages means, or 0 if none."""
    return next((k for k, start in enumerate(_MONTHS, 1) if re.match(start, name, re.I)), 0)


def read_stamps(cells: NDArray[np.object_]) -> Stamps:
    """Return the `Stamps` parsed from an array of strings."""
    n = len(cells)
    found = Stamps(
        [],
        np.full(n, -1),
        {name: np.zeros(n, np.int32) for name in _FIELDS},
        np.zeros(n),
        np.full(n, np.nan),
    )
    for start in range(0, n, 200_000):  # Blocks bound the memory of the character arrays.
        block = cells[start : start + 200_000]
        width = min(max(map(len, block)), 80) or 1
        letters = block.astype(f"U{width}").view(np.uint32).reshape(-1, width)
        blanked = np.where(letters - 48 < 10, np.uint32(48), letters)
        codes, shapes = pd.factorize(blanked.view(f"U{width}").ravel().astype(object))
        groups = np.split(np.argsort(codes, kind="stable"), np.bincount(codes).cumsum()[:-1])
        for shape, rows in zip(shapes, groups, strict=True):
            if matched := match_stamp(shape.strip().replace("\u00a0", " ").replace("\u202f", " ")):
                indent = len(shape) - len(shape.lstrip())
                _fill(found, start + rows, letters[rows, indent:], *matched)
    return found


def _fill(
    found: Stamps,
    rows: NDArray[np.intp],
    letters: NDArray[np.uint32],
    style: str,
    match: re.Match[str],
) -> None:
    """Write into ``found`` the fields of these rows, which all have the shape that was matched.

    ``letters`` has their code points, with one row for each cell.
    """
    present = {name: text for name, text in match.groupdict().items() if text}

    def number(name: str) -> NDArray[np.int32]:
        total = np.zeros(len(rows), np.int32)
        if name in present:
            for position in range(*match.span(name)):
                total = 10 * total + (letters[:, position].astype(np.int32) - 48)
        return total

    fields = {name: number(name) for name in _FIELDS}
    if "name" in present:
        fields["month"] += _month(present["name"])
    if "half" in present:
        fields["hour"] = fields["hour"] % 12 + (12 if present["half"][0] in "pP" else 0)
    if len(present.get("year", "")) == 2:
        style += ", in two digits"
    if style not in found.styles:
        found.styles.append(style)
    found.style[rows] = found.styles.index(style)
    for name, values in fields.items():
        found.fields[name][rows] = values
    seconds = 3600.0 * fields["hour"] + 60 * fields["minute"] + fields["sec"]
    seconds += number("fraction") / 10 ** len(present.get("fraction", ""))
    possible = (seconds <= 86400) & (fields["minute"] < 60) & (fields["sec"] <= 60)
    found.seconds[rows] = np.where(possible, seconds, np.nan)
    if "sign" in present or "utc" in present:
        sign = -1 if present.get("sign") == "-" else 1
        found.offset[rows] = sign * (3600 * number("zone_hour") + 60 * number("zone_minute"))


def civil_seconds(
    year: NDArray[np.int32], month: NDArray[np.int32], day: NDArray[np.int32]
) -> NDArray[np.float64]:
    """Return the seconds from 1970 to the start of each date, or NaN if there is no such date."""
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
    real = (month >= 1) & (month <= 12) & (days.astype("datetime64[M]") == months) & (year > 0)
    return np.where(real, days.astype(np.int64) * 86400.0, np.nan)
