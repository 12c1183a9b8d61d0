"""Decide which columns are unnamed when a header has fewer names than the rows have cells."""

import re

from lolpkit.sites.reading.tables.measures import measure_in, names_power
from lolpkit.sites.reading.tables.table import TIME_WORDS, Kind
from lolpkit.sites.reading.tables.unit_names import unit_in

Headings = list[tuple[str, ...]]


def aligned(
    headings: Headings, kinds: list[Kind], firsts: list[str], is_quoted: bool
) -> tuple[Headings, str]:
    """Return the headings, each over its own column, and a warning or "" if none is needed.

    ``firsts`` are some cells of the first column. ``is_quoted`` says that they are in quotes and
    that the last column is not, which is how R writes the row labels that its header leaves out.
    """
    named = max((k + 1 for k, heading in enumerate(headings) if heading), default=0)
    width = max(k + 1 for k, kind in enumerate(kinds) if kind != "blank")
    moved = headings[:named]
    if named < len(kinds) and _names_the_time([(), *moved], kinds):
        width = len(kinds)  # the last column may be named, though empty
    if not 0 < named < width:
        return headings, ""
    if headings[0] and _has_row_labels(moved, kinds, firsts, is_quoted):
        moved.insert(0, ())
    clock = kinds.index("date") + 1 if "date" in kinds else width
    is_split = clock < len(moved) < width and kinds[clock] == "clock"
    if is_split and not re.search(r"time|hour|zeit|heure|hora", " ".join(moved[clock]), re.I):
        moved.insert(clock, ())  # one name for a date and its time of day
    message = ""
    if "number" in kinds[len(moved) :] and not _names_the_time(moved, kinds):
        message = (
            f"the header has {named} names for {width} columns, and they were taken for the "
            "first; if they are not, give --column by position"
        )
    return moved + [()] * (len(headings) - len(moved)), message


def _has_row_labels(names: Headings, kinds: list[Kind], firsts: list[str], is_quoted: bool) -> bool:
    """Return whether the first column holds row labels, to which the header gives no name."""
    if _names_the_time(names, kinds):
        return False
    if _names_the_time([(), *names], kinds):
        return True
    first = " ".join(names[0])
    is_counted = len(firsts) > 2 and all(
        cell == str(k) for k, cell in enumerate(firsts, 0 if firsts[0] == "0" else 1)
    )
    is_series = unit_in(first) or measure_in(names[0]) or names_power(first)
    is_plant = re.search(r"wind|solar|pv", first, re.I)
    return bool((is_counted or kinds[0] == "date") and (is_quoted or is_series or is_plant))


def _names_the_time(names: Headings, kinds: list[Kind]) -> bool:
    """Return whether, with the names in this position, a column of dates is named as a time."""
    pairs = zip(names, kinds, strict=False)
    return any(kind == "date" and TIME_WORDS.search(" ".join(name)) for name, kind in pairs)
