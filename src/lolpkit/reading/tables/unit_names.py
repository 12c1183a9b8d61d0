"""The unit of power or energy that a table states for a column."""

import re

import numpy as np
import pandas as pd

from lolpkit.reading.options import Options
from lolpkit.reading.refusals import Doubt
from lolpkit.reading.tables.table import Cells, Table
from lolpkit.scalars import brief, some
from lolpkit.units import JOULES, WATTS, spelled

_UNIT = re.compile(
    r"(?:(?<![^\W\d_])|(?<=[a-z])(?=[MG]W|kW|KW))"  # at the start of a word, as in SolarMWh too
    r"(?P<unit>(?i:[kmgt]wh?|wh)|W|(?<=[_(\[])w|[kMG]J)(?P<hourly>/h)?(?![^\W_]|\s*/)"
)
_NUMBERED_THING = r"phase|inverter|inv|channel|meter|string|tariff|unit|line|zone|turbine|mppt"
_STATED = re.compile(
    r"\b(?:units?|uom|einheit|unité|unidad|unità|values in|werte in|angaben in)\W+(\w+)", re.I
)


def unit_in(name: str) -> str | None:
    """The unit that a column's name states, if it states just one.

    >>> unit_in("Wind [MWh] hourly"), unit_in("Export T1 kWh"), unit_in("50 MW farm (W/m2)")
    ('MWh', 'kWh', None)
    """
    name = re.sub(r"(?<![^\W_])([kKMG]) (?=W)", r"\1", name)
    matches = [match for match in _UNIT.finditer(name) if not _is_rating(match)]
    bracketed = [m for m in matches if re.search(r"[(\[][^)\]]*$", name[: m.start()])]
    after_words = [m for m in matches if not re.search(r"\d ?$", name[: m.start()])]
    units = {
        re.sub("[hH]$", "", m["unit"]) if m["hourly"] else m["unit"]
        for m in bracketed or after_words or matches
    }
    if len(units) != 1 or (unit := units.pop()).startswith("mW"):
        return None
    return spelled(unit, WATTS | JOULES, "unit")


def _is_rating(match: re.Match[str]) -> bool:
    """As in "50 MW farm", and unlike "L1 kW" or "Tariff 2 kWh"."""
    before, after = match.string[: match.start()], match.string[match.end() :]
    if not re.search(r"\d ?$", before):
        return False
    if re.search(rf"[^\W\d_]\d+ $|({_NUMBERED_THING})[ _#]*\d+ ?$", before, re.I):
        return False
    is_energy = match["unit"].lower().endswith(("h", "j"))
    return not is_energy or any(map(str.isalpha, after))


def unit_in_titles(table: Table) -> str | None:
    """From a line above the header, such as "Unit: kWh"."""
    units = {_unit_alone(word) for word in _STATED.findall(table.titles)}
    return units.pop() if len(units) == 1 else None


def unit_column(table: Table, column: int) -> int | None:
    """The column that holds the unit of this one: its neighbour, or the only such column."""
    found = [k for k in table.of_kind("text") if any(map(_unit_alone, set(table.sampled(k))))]
    if column + 1 in found:
        return column + 1
    # One that follows another series under a name of that series, as "Gas unit", is not ours.
    general = [
        k for k in found if len(table.names[k].split()) == 1 or "of" in table.names[k].lower()
    ]
    return general[0] if len(general) == 1 else None


def in_one_unit(name: str, cells: Cells, label: str, options: Options) -> tuple[str | None, Cells]:
    """The first row's unit, and for each row the factor that converts to it."""
    codes, words = pd.factorize(cells)
    units = [_unit_alone(word) for word in words]
    stated = [unit for unit, word in zip(units, words, strict=True) if word.strip()]
    if not any(stated):
        return None, 1.0
    for table in (WATTS, JOULES):
        if all(unit in table for unit in stated):
            sizes = np.array([float(table[str(unit or stated[0])]) for unit in units])
            return stated[0], sizes[codes] / table[str(stated[0])]
    usual = words[np.bincount(codes).argmax()]
    raise Doubt(
        f"{label}: the column {name!r} mixes the units {some(map(brief, words))}; "
        f'pick one series, as with --where "{name}={usual}"',
        where=(*options.where, (name, (usual,))),
    )


def _unit_alone(word: str) -> str | None:
    word = word.strip(" []()")
    return unit_in(f"[{word}]") if re.fullmatch(r"[A-Za-z]{1,3}(/h)?", word) else None
