"""Find the unit of power or energy that a table states for a column.

It may be in the column's name, in the titles around the table, or in a column of units.
"""

import re
import unicodedata
from collections.abc import Iterable

import numpy as np
import pandas as pd

from lolpkit.sites.reading.options import Options
from lolpkit.sites.reading.refusals import AmbiguousInput, where_flag
from lolpkit.sites.reading.tables.table import Cells, Table, kind_of
from lolpkit.sites.reading.tables.titles import legend, statements
from lolpkit.support.scalars import brief, some
from lolpkit.support.units import JOULES, WATTS, spelled

_UNIT = re.compile(
    r"(?:(?<![^\W\d_])|(?<=[a-z])(?=[MG]W|kW|K[Ww]))"  # at the start of a word, as in SolarMWh too
    r"(?P<unit>(?i:[kmgt]wh?|wh)|W|(?<=[_(\[])w|[kMG]J|(?<=[(\[])J(?=[)\]]))"
    r"(?P<hourly>/h)?"
    r"(?![^\W_]|\s*/|[ _]per[ _](?i:day|week|month|year))"
)
# What looks like a unit of power or energy, whether or not it can be read.
_LIKE_A_UNIT = re.compile(r"(?<![a-z\d])(?<!\d )(?:[kmg]wh?|wh|k?btu|mmbtu)(?![a-z])|вт\b", re.I)
_FACTOR = (
    r"(?:(?<![\w.,])(?:[x\u00d7*] ?)?(?:10[0,]*|0?[.,]0*1|'?000s?|10\^\d|thousands?|millions?)|万)"
)
_LONE_FACTOR = re.compile(
    r"(?:(?<=[(\[_])|(?<=\bin ))(?:thousands?|millions?|'?000s)(?=[)\].,;]|$| of )"
    r"|(?<=[a-z)\]][ _]|[ _][(\[]|[a-z][(\[)\]])[x\u00d7*] ?(?:10[0,]*|0?[.,]0*1|10\^\d)[)\]]?$",
    re.I,
)
_NUMBERED_THING = r"phase|inverter|inv|channel|meter|string|tariff|unit|line|zone|turbine|mppt"
_STATED = re.compile(
    r"(?<![a-z])(?:units?(?:.?of.?measure\w*)?|uom|einheit|eenheid|unit[éeà]|unidade?|"
    r"values in|werte in|angaben in)[^\w°%]+([\w°%/^]+)",
    re.I,
)
_ENDS_A_TITLE = re.compile(r"(?:[(\[]|\bin )([\w°%/^]{2,}|[W%V])[)\].:]*$", re.I)
_OF_THE_PLANT = re.compile(r"capacity|size|peak|install|nominal|rated", re.I)
_PREFIXES = {"kilo": "k", "mega": "M", "giga": "G", "tera": "T"}
_IN_WORDS = re.compile(
    r"(?<![a-z])(?:(kilo|mega|giga|tera)[- ]?|(k|(?-i:[MG])))?(?:watt|vatio)s?"
    r"([-_ ]?(?:hours?|hrs?|heures?|stunden?|horas?|uur))?(?![a-z]|[- ]?peak)",
    re.I,
)
_PER_MINUTES = re.compile(r"(?<=wh) ?/ ?(?:hh|half.?hour|([1-9]\d?) ?min\w*)\b", re.I)
BRACKETED = re.compile(r"[(\[]([^()\[\]]*)[)\]]")


def unit_in(name: str) -> str | None:
    """Return the unit of power or energy that a name states, or None unless there is just one.

    >>> unit_in("Wind [MWh] hourly"), unit_in("Export T1 kWh"), unit_in("50 MW farm (W/m2)")
    ('MWh', 'kWh', None)
    """
    name = _PER_MINUTES.sub("", _in_symbols(name))
    matches = [match for match in _UNIT.finditer(name) if not _is_rating(match)]
    bracketed = list(filter(_is_bracketed, matches))
    after_words = [m for m in matches if not re.search(r"\d ?$", name[: m.start()])]
    units = {
        re.sub("[hH]$", "", m["unit"]) if m["hourly"] else m["unit"]
        for m in bracketed or after_words or matches
    }
    if len(units) != 1 or (unit := units.pop()).startswith("mW"):
        return None
    return spelled(unit, WATTS | JOULES, "unit")


def minutes_in(name: str) -> int | None:
    """Return the minutes in a unit such as "kWh/15min" or "kWh/hh" (a half-hour), or None."""
    match = _PER_MINUTES.search(_in_symbols(name))
    return int(match[1] or 30) if match else None


def _in_symbols(text: str) -> str:
    """Return the text with units as symbols: "kilowatt-hours", "kW·h" and "k Wh" become "kWh"."""
    text = unicodedata.normalize("NFKC", text)
    text = _IN_WORDS.sub(
        lambda m: f"{_PREFIXES.get(str(m[1]).lower(), m[2] or '')}W{'h' if m[3] else ''}", text
    )
    text = re.sub(r"(?<![^\W_])([kKMG]) (?=W)", r"\1", text)
    text = re.sub(r"(?i)(?<![a-z])([kmg]?w)[-·⋅.*]?h(?:ou)?r?'?s?(?![a-z])", r"\1h", text)
    text = re.sub(r"(?i)(?<![a-z])([kmg]?w)[ _]h(?:ou)?r?s?(?=[)\]]|$)", r"\1h", text)
    return re.sub(r"(?<![a-zA-Z])([kKMG]W)(?:'?s|el?|[adAD][cC])\b", r"\1", text)


def is_like_a_unit(name: str) -> bool:
    """Return whether a name seems to hold a unit of power or energy, even an unreadable one."""
    return _LIKE_A_UNIT.search(_in_symbols(name)) is not None


def with_a_factor(text: str) -> str | None:
    """Return the part of the text that is a unit with a power of ten, or None.

    >>> with_a_factor("Use (1000 kWh)"), with_a_factor("kWh x 10"), with_a_factor("Meter 10 kWh")
    ('1000 kWh', 'kWh x 10', None)
    """
    unit = r"(?:[kmg]?wh?)(?![a-z])"
    before = rf"(?:(?<=[(\[])|(?<=\bin )|(?=[x\u00d7*万]|thousand)){_FACTOR} ?(?:of )?{unit}"
    after = rf"(?<![a-z]){unit} ?(?=[x\u00d7*] ?\d)\W*{_FACTOR}(?![\d.])"
    match = re.search(f"{before}|{after}", _in_symbols(text), re.I)
    return match[0] if match else lone_factor(text)


def lone_factor(text: str) -> str | None:
    """Return a power of ten that the text states apart from any unit, or None.

    >>> lone_factor("Load (MW) x 10"), lone_factor("Values in thousands"), lone_factor("Box 10")
    ('x 10', 'thousands', None)
    """
    match = _LONE_FACTOR.search(text)
    return match[0] if match else None


def _is_bracketed(match: re.Match[str]) -> bool:
    """Return whether the match lies inside round or square brackets."""
    return re.search(r"[(\[][^)\]]*$", match.string[: match.start()]) is not None


def _is_rating(match: re.Match[str]) -> bool:
    """Return whether a matched unit is part of a size, as in "50 MW farm" but not "L1 kW"."""
    before, after = match.string[: match.start()], match.string[match.end() :]
    if not re.search(r"\d ?$", before):
        return False
    if re.search(rf"[^\W\d_]\d+ $|({_NUMBERED_THING})[ _#]*\d+ ?$", before, re.I):
        return False
    is_energy = match["unit"].lower().endswith(("h", "j"))
    return not is_energy or any(map(str.isalpha, after))


def unit_of(table: Table, column: int) -> str | None:
    """Return a column's unit, from its name or else from its entry in a legend, or None."""
    explained = "".join(f"[{words}]" for words in BRACKETED.findall(legend(table, column)))
    return unit_in(table.names[column]) or unit_in(explained)


def title_units(table: Table) -> list[str]:
    """Return the words of the titles that stand where a unit would, whatever they are.

    They are found in "Unit: kWh" or "Use (kWh)", but not in "Total (kWh): 12".
    """
    lines = [_in_symbols(line) for line in statements(table) if not _OF_THE_PLANT.search(line)]
    stated = [word for line in lines for word in _STATED.findall(line)]
    ends = [m[1] for line in lines if (m := _ENDS_A_TITLE.search(line))]
    return stated if any(map(unit_alone, stated)) else stated + ends


def unit_in_titles(table: Table) -> str | None:
    """Return the unit of power or energy in the titles, or None unless there is just one."""
    units = set(map(unit_alone, title_units(table))) - {None}
    return units.pop() if len(units) == 1 else None


def units_mentioned(table: Table) -> list[str]:
    """Return the units of power or energy found anywhere in the titles, names or text cells.

    A lone W may be a name or the west, and does not count.
    """
    cells = {cell for k in table.of_kind("text") for cell in table.sampled(k)}
    texts = (_in_symbols(text) for text in (*statements(table), *table.names, *cells))
    matches = (match for text in texts for match in _UNIT.finditer(text))
    found = (m for m in matches if not _is_rating(m) and (m[0] != "W" or _is_bracketed(m)))
    return sorted(set(filter(None, (unit_alone(match[0]) for match in found))))


def unit_column(table: Table, column: int, chosen: Iterable[int]) -> int | None:
    """Return the index of the column whose cells state this column's unit, or None.

    ``chosen`` lists the columns used by --where, whose cells may name a series with its unit.
    """
    sampled = {k: set(table.sampled(k)) for k in table.of_kind("text")}
    found = [k for k, cells in sampled.items() if any(map(unit_alone, cells))]
    if column + 1 in found:
        return column + 1
    # One that follows another series under a name of that series, as "Gas unit", is not ours.
    general = [
        k for k in found if len(table.names[k].split()) == 1 or "of" in table.names[k].lower()
    ]
    if len(general) == 1:
        return general[0]
    # A description, as "Import (kWh)", can only be that of a table's one column of values.
    described = [k for k, cells in sampled.items() if cells and all(map(_unit_in_cell, cells))]
    is_alone = not any(unit_in(name) for name in table.names)
    named = [k for k in chosen if any(map(_unit_in_cell, sampled.get(k, ())))]
    return next(iter(named + described * is_alone), None)


def in_one_unit(name: str, cells: Cells, label: str, options: Options) -> tuple[str | None, Cells]:
    """Return the first unit in a column of units, and each row's factor to convert to it.

    The result is (None, 1.0) if no cell has a unit. Units that cannot be converted are refused.
    """
    codes, words = pd.factorize(cells)
    units = [_unit_in_cell(word) for word in words]
    stated = [u for u, word in zip(units, words, strict=True) if kind_of(word.strip()) != "blank"]
    if not any(stated):
        return None, 1.0
    for table in (WATTS, JOULES):
        if all(unit in table for unit in stated):
            sizes = np.array([float(table[str(unit or stated[0])]) for unit in units])
            return stated[0], sizes[codes] / table[str(stated[0])]
    usual = words[np.argmax(np.bincount(codes) * np.array(list(map(bool, units))))].strip()
    raise AmbiguousInput(
        f"{label}: the column {name!r} mixes the units {some(map(brief, words))}; "
        f"pick one series, as with {where_flag(name, usual)}",
        where=(*(c for c in options.where if c[0] != name), (name, (usual,))),
    )


def unit_alone(word: str) -> str | None:
    """Return the unit if the word is nothing but a unit of power or energy, or else None."""
    word = _in_symbols(word.strip(" []()"))
    is_short = re.fullmatch(r"[A-Za-z]{1,3}(/h)?", word) and word != "J"  # J may stand for "ja".
    return unit_in(f"[{word}]") if is_short else None


def _unit_in_cell(word: str) -> str | None:
    """Return the unit in a cell such as "kWh" or "Import (kWh)", or None."""
    return unit_alone(word) or unit_in(re.sub(r"(?<![\w(\[])W\b", "", word))
