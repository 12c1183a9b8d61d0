"""Recognise columns that measure something other than power or energy, such as wind speed."""

import math
import re
from typing import NamedTuple

from lolpkit.sites.reading.tables.table import Table
from lolpkit.sites.reading.tables.titles import legend
from lolpkit.sites.reading.tables.unit_names import BRACKETED, unit_in

IRRADIANCE, SPEED, TEMPERATURE, SHARE = (
    "irradiance",
    "wind speed",
    "temperature",
    "a percentage (%)",
)


class Measure(NamedTuple):
    """A quantity other than power or energy, with its unit and how to convert that."""

    quantity: str
    unit: str | None = None
    factor: float = 1.0  # to W/m², m/s or °C; NaN if the unit is not wholly understood
    zero: float = 0.0  # the value at 0 °C
    is_sum: bool = False  # an energy for each row, which `factor` takes to Wh/m²

    def __str__(self) -> str:
        return f"{self.quantity} in {self.unit}" if self.unit else self.quantity


_PER = r"(?: ?/ ?|[ _]per[ _]|[ _.·*])?"
_AREA = rf"{_PER}(?:m ?(?:\^|\*\*)?[-⁻]?[2²\ufffd]|m..?²|qm|sq\.? ?m|square[ _]met(?:er|re)s?)"
_HOURLY = r"(?:/h(?:ou)?r?|/day)?"

# The keys are patterns for how each unit is spelt. None of them is also an ordinary word.
_UNITS = {
    rf"kw[- ]?h(?:ou)?r?{_AREA}{_HOURLY}": Measure(IRRADIANCE, "kWh/m²", 1e3, is_sum=True),
    rf"w[- ]?h(?:ou)?r?{_AREA}{_HOURLY}": Measure(IRRADIANCE, "Wh/m²", is_sum=True),
    rf"kw{_AREA}": Measure(IRRADIANCE, "kW/m²", 1e3),
    rf"w(?:atts?)?{_AREA}": Measure(IRRADIANCE, "W/m²"),
    rf"mj{_AREA}{_HOURLY}": Measure(IRRADIANCE, "MJ/m²", 1e6 / 3600, is_sum=True),
    rf"kj{_AREA}": Measure(IRRADIANCE, "kJ/m²", 1e3 / 3600, is_sum=True),
    rf"j{_AREA}": Measure(IRRADIANCE, "J/m²", 1 / 3600, is_sum=True),
    rf"j{_PER}cm\^?-?[2²]": Measure(IRRADIANCE, "J/cm²", 1e4 / 3600, is_sum=True),
    r"m ?[/_] ?s(?:ec)?|m[ .·]?s(?:\^|\*\*)?[-⁻][1¹]|mps|met(?:er|re)s?.per.second": Measure(
        SPEED, "m/s"
    ),
    r"km ?[/_]? ?hr?(?:-1)?|km?ph": Measure(SPEED, "km/h", 1 / 3.6),
    r"mp/?h": Measure(SPEED, "mph", 0.44704),
    r"knots?|kts": Measure(SPEED, "knots", 1852 / 3600),
    r"[°º\ufffd] ?c|℃|deg(?:rees?)?[ ._]*c|celsius": Measure(TEMPERATURE, "°C"),
    r"[°º\ufffd] ?f|deg(?:rees?)?[ ._]*f|fahrenheit": Measure(TEMPERATURE, "°F", 5 / 9, 32),
    r"kelvin": Measure(TEMPERATURE, "K", 1, 273.15),
    r"(?<!\d)(?<!\d )%|percent|pct": Measure(SHARE),
    r"volts?": Measure("voltage", "V"),
    r"amps|amperes?": Measure("current", "A"),
    r"[km]?varh?": Measure("reactive power"),
    r"(?:[€$£]|eur|usd|gbp|aud|ct?|p) ?/ ?[km]wh": Measure("a price"),
    r"(?:k?g|t|lbs?) ?(?:co[2₂]\w*)? ?/ ?[km]wh": Measure("an emission factor"),
    r"m³|litres?|liters?|gallons?": Measure("a volume"),
    r"hpa|kpa|mbar": Measure("pressure"),
}
# These are units only where nothing but a unit would stand: in brackets, or in a cell alone.
_SHORT_UNITS = {
    r"kn|kt": _UNITS[r"knots?|kts"],
    r"c": Measure(TEMPERATURE, "°C"),
    r"f": Measure(TEMPERATURE, "°F", 5 / 9, 32),
    r"k": _UNITS["kelvin"],
    r"[km]?v(?:ac|dc)?": Measure("voltage", "V"),
    r"m?a": Measure("current", "A"),
    r"m?ah": Measure("charge", "Ah"),
    r"[km]?vah?": Measure("apparent power"),
    r"m3|ccf": Measure("a volume"),
    r"hz": Measure("frequency", "Hz"),
    r"pa|bar|atm": Measure("pressure"),
    r"°|deg\.?|degrees?": Measure("an angle"),
    r"mm|cm|m": Measure("a length"),
    r"lx|lux": Measure("illuminance"),
}
# Without any unit, a name may tell. The first are PVGIS's and NASA POWER's, whose units are fixed.
_NAMES = {
    r"^g[bdr]?\([hni]\)$": Measure(IRRADIANCE, "W/m²"),
    r"^ws\d+m$|wind.*[ _]ms$": Measure(SPEED, "m/s"),
    r"^t2m$": Measure(TEMPERATURE),
    r"ghi|dni|dhi|gti|poa|sfc_sw|solar[ _]?rad|pyranometer": Measure(IRRADIANCE),
    r"\w*(?:radia(?:[tcz]i[oó]n|nc|ção)|strahlung|insolation)\w*": Measure(IRRADIANCE),
    r"wind[ _.]*(?:speed|spd|vel|geschw)\w*|wspd|gusts?|^ws_?\d+$|^v_wind": Measure(SPEED),
    r"temp|\w*temperat(?:ur[ea]?|uur)|tdry|tamb|dry.?bulb|dew.?point": Measure(TEMPERATURE),
    r"(?:wind)?[ _]?direction|wdir|zenith|azimuth": Measure("an angle"),
    r"voltage|spannung|^[uv]_?(?:ac|dc|pv)\d*$": Measure("voltage"),
    r"frequency|hz": Measure("frequency"),
    r"soc|state.of.charge": Measure(SHARE),
    r"humidity": Measure("humidity"),
    r"pressure": Measure("pressure"),
}
# These names count even beside a word for power, as in "Energy price".
_NAMES_WITH_POWER = {
    r"prices?|costs?(?! ?cent)": Measure("a price"),
    r"power[ _]?factor": Measure("a power factor"),
}
# NASA POWER leaves out the square metre.
_HOURLY_SUN = re.compile(r"(irradiance|sfc_sw).*[(\[]MJ/hr[)\]]", re.I)
# These words before a unit say that the numbers count tenths or hundredths of it.
_FRACTIONS = {r"0?[.,]1|1/10|tenths?": 0.1, r"0?[.,]01|1/100|hundredths?": 0.01}
# Beside a unit, these may multiply or divide it. A height or a length of time does not.
_FACTOR_BEFORE = r"(?:[(\[;*\u00d7]|\b(?:in|x)) ?[-\d.,/^e]*\d ?[x*\u00d7]? ?$|\b(?:milli|kilo) ?$"
_FACTOR_AFTER = r" ?(?:[x*\u00d7/]|times) ?[\d.]+(?![\d.]| ?(?:m|h))|[^;]*\bscaled?\b"
_STRANGE_UNIT = r"[a-z²]{1,4} ?/ ?(?:[a-z]*[2²]|(?:s|sec|min|h|hr)\b)|btu|langley|^ly$|beaufort|bft"
_POWER_WORDS = re.compile(r"power|load|demand|energy|generat|output|product|consum|yield", re.I)


def measure_of(table: Table, column: int) -> Measure | None:
    """Return what a column measures, by its heading and legend, or None if it may be power."""
    return measure_in(table.headings[column], legend(table, column))


def measure_in(heading: tuple[str, ...], explained: str = "") -> Measure | None:
    """Return what a heading and its legend say is measured, or None if it may be power or energy.

    >>> print(measure_in(("Sun [W m-2]",)), measure_in(("Power at 25 °C (kW)",)), sep=", ")
    irradiance in W/m², None
    """
    name = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z/])", " ", " ".join(heading))
    text = f"{name} {explained}"
    if _HOURLY_SUN.search(text):
        return unit_measure("MJ/m2")
    brackets = [
        *BRACKETED.findall(text),
        *heading[1:],
        *re.findall(r"(?:^V|(?<=[_ /])[Vv])$", name),
    ]
    if any(unit_in(f"[{_without_units(words)}]") for words in brackets):
        return None
    if measure := _whole_unit("; " + " ; ".join(brackets)):
        return measure
    if unit_in(_without_units(name)):
        return None
    if measure := _whole_unit(name) or next(filter(None, map(unit_measure, brackets)), None):
        return measure
    measure = _first(_NAMES_WITH_POWER | ({} if names_power(name) else _NAMES), name)
    strange = [words for words in brackets if re.search(_STRANGE_UNIT, words, re.I)]
    return measure._replace(unit=strange[0], factor=math.nan) if measure and strange else measure


def _whole_unit(text: str) -> Measure | None:
    """Return the `Measure` of the unit in the text, with any factor beside it, or None.

    A factor such as "m/s x 10" may multiply or divide, and so is not understood.

    >>> [_whole_unit(text).factor for text in ("in 0.1 m/s", "at 10 m, m/s", "m/s x 10")]
    [0.1, 1.0, nan]
    """
    for pattern, measure in _UNITS.items():
        if not (match := re.search(_as_word(pattern), text, re.I)):
            continue
        before, after = text[: match.start()], text[match.end() :]
        for words, size in _FRACTIONS.items():
            if re.search(rf"(?<![\w.,])(?:{words}) ?(?:of |an? |gra\w+ |deg\w* )*$", before, re.I):
                unit = f"{size:g} {measure.unit or match[0]}"
                factor, zero = measure.factor * size, measure.zero / size
                return measure._replace(unit=unit, factor=factor, zero=zero)
        if re.search(_FACTOR_BEFORE, before, re.I) or re.match(_FACTOR_AFTER, after, re.I):
            return measure._replace(unit=text.strip("; "), factor=math.nan)
        return measure
    return None


def unit_measure(word: str) -> Measure | None:
    """Return the `Measure` for a unit by itself, such as "m/s", or None if it is not known here."""
    spelt = (m for p, m in (_UNITS | _SHORT_UNITS).items() if re.fullmatch(p, word.strip(), re.I))
    return next(spelt, None)


def names_power(name: str) -> bool:
    """Return whether a name contains a word such as "power", "load" or "energy"."""
    return _POWER_WORDS.search(name) is not None


def _first(patterns: dict[str, Measure], text: str) -> Measure | None:
    """Return the measure of the first pattern that occurs in the text as a word, or None."""
    return next((m for p, m in patterns.items() if re.search(_as_word(p), text, re.I)), None)


def _without_units(text: str) -> str:
    """Return the text without any unit of another quantity, such as "W/m²"."""
    return re.sub(_as_word("|".join(_UNITS)), "", text, flags=re.I)


def _as_word(pattern: str) -> str:
    """Return the pattern changed so that it cannot match part of a longer word.

    No lowercase letter may follow a match, nor precede one that starts with a lowercase letter.
    """
    return rf"(?:(?<![a-z])|(?![a-z]))(?:{pattern})(?![a-z])"
