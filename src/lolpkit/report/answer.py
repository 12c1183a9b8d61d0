"""An answer as rows for people and as data for programs, and how its numbers are written."""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from lolpkit.support.rounding import DATA_DIGITS, EXACT_DIGITS, Direction, amount, rounded
from lolpkit.support.scalars import from_log
from lolpkit.support.units import HOURS_A_YEAR, WATTS, Units

if TYPE_CHECKING:
    from lolpkit.sites.planning.outages import Outages


@dataclass
class Answer:
    data: dict[str, Any] = field(default_factory=dict)  # for --json
    rows: list[tuple[str, str]] = field(default_factory=list)  # for people
    assumptions: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    outages: "Outages | None" = None  # for the page's plots

    def add(self, label: str, text: str, **data: Any) -> None:
        self.rows.append((label, text))
        self.data.update(data)


def plain(text: str) -> str:
    """One line, with control characters made visible and harmless."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def tiny_text(logarithm: float, unit: str | None = None, digits: int = EXACT_DIGITS) -> str:
    """Like `amount` for exp(logarithm), with no more digits than the logarithm supports."""
    if logarithm == -math.inf or abs(logarithm) < 700:
        return amount(math.exp(logarithm), unit, digits)
    digits = min(digits, 10 - math.ceil(math.log10(abs(logarithm))))
    number = from_log(logarithm, digits) if digits > 0 else f"10^({logarithm / math.log(10):.9g})"
    return f"{number} {unit}" if unit else number


def as_given(value: float, unit: str | None, digits: int, direction: Direction = "nearest") -> str:
    """A number that was typed keeps its digits. One that was measured by the data does not."""
    is_typed = rounded(value, EXACT_DIGITS) == rounded(value, 2 * EXACT_DIGITS)
    return amount(value, unit, EXACT_DIGITS if is_typed else digits, direction)


def decimal(logarithm: float) -> str:
    """exp(logarithm) as JSON holds a number that may be too small for a float."""
    return from_log(logarithm, 15)


def lolp_text(logarithm: float, units: Units, digits: int = EXACT_DIGITS) -> str:
    text, hours = (
        tiny_text(x, None, digits) for x in (logarithm, logarithm + math.log(HOURS_A_YEAR))
    )
    return text if units.year is None else f"{text} ({hours} hours a year)"


def quantity_text(value: float, unit: str | None, digits: int, direction: Direction) -> str:
    """An answer: exactly in the model's unit, or from data in a unit that suits."""
    if digits < EXACT_DIGITS or value == math.inf:
        return with_prefix(value, unit, digits, direction)
    return amount(value, unit, digits, direction)


def rounded_sizes(capacity: float, interval: tuple[float, float], unit: str | None) -> list[str]:
    """A size and the ends of its interval, to the digits that it supports, in a unit that suits.

    >>> rounded_sizes(293_575, (198_000, 506_000), "MWh")
    ['300 GWh', '190 GWh', '510 GWh']
    >>> rounded_sizes(0.12345, (0.1221, 0.1266), "kWh")
    ['124 Wh', '122 Wh', '127 Wh']
    """
    (low, high), digits = interval, 2
    if capacity and high < math.inf:
        supported = _decade(capacity) - _decade((high - low) / 4) + 1 if high > low else 3
        digits = min(max(supported, 2), 4)
    directions: list[tuple[float, Direction]] = [(capacity, "up"), (low, "down"), (high, "up")]
    return [with_prefix(size, unit, digits, direction) for size, direction in directions]


def with_prefix(
    value: float, unit: str | None, digits: int = DATA_DIGITS, direction: Direction = "nearest"
) -> str:
    """A power or an energy to so many digits, with the prefix that leaves it under 1,000."""
    if value == math.inf:
        return "more than any battery"
    value, base = rounded(value, digits, direction), (unit or "").removesuffix("h")
    if value and unit and base in WATTS:
        watts = value * WATTS[base]
        fitting = [name for name, size in WATTS.items() if size <= abs(watts)] or ["W"]
        value, unit = watts / WATTS[fitting[-1]], unit.replace(base, fitting[-1])
    places = max(digits - 1 - _decade(value), 0) if value else 0
    number = f"{value:,.{places}f}" if places < 9 and abs(value) < 1e12 else f"{value:.{digits}g}"
    return f"{number} {unit}" if unit else number


def size_text(capacity: float, unit: str | None) -> str:
    return with_prefix(capacity, unit, DATA_DIGITS, "up")


def _decade(value: float) -> int:
    return math.floor(math.log10(abs(value)) + 1e-12)
