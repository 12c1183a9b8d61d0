"""The `Answer` that a command prints, and the functions that write its numbers as text.

An argument ``digits`` is a number of significant digits, and ``direction`` says how to round.
"""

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
    """A result as labelled rows for people and as data for programs, with its caveats."""

    data: dict[str, Any] = field(default_factory=dict)  # This is what --json prints.
    rows: list[tuple[str, str]] = field(default_factory=list)  # Each row is a label and a text.
    assumptions: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    outages: "Outages | None" = None  # The HTML report plots these.

    def add(self, label: str, text: str, **data: Any) -> None:
        """Append a row of text, and add ``data`` to the JSON under the keywords' names."""
        self.rows.append((label, text))
        self.data.update(data)


def plain(text: str) -> str:
    """Return the text with each unprintable character, even a newline, replaced by its escape."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def tiny_text(logarithm: float, unit: str | None = None, digits: int = EXACT_DIGITS) -> str:
    """Return exp(logarithm) as text with its unit, even if it is beyond the range of floats.

    It has no more digits than the logarithm supports.
    """
    if logarithm == -math.inf or abs(logarithm) < 700:
        return amount(math.exp(logarithm), unit, digits)
    digits = min(digits, 10 - math.ceil(math.log10(abs(logarithm))))
    number = from_log(logarithm, digits) if digits > 0 else f"10^({logarithm / math.log(10):.9g})"
    return f"{number} {unit}" if unit else number


def as_given(value: float, unit: str | None, digits: int, direction: Direction = "nearest") -> str:
    """Return a number as text: in full if it is short enough to have been typed, else to
    ``digits``.
    """
    is_typed = rounded(value, EXACT_DIGITS) == rounded(value, 2 * EXACT_DIGITS)
    return amount(value, unit, EXACT_DIGITS if is_typed else digits, direction)


def decimal(logarithm: float) -> str:
    """Return exp(logarithm) as a string of 15 digits, since a JSON float could underflow."""
    return from_log(logarithm, 15)


def lolp_text(logarithm: float, units: Units, digits: int = EXACT_DIGITS) -> str:
    """Return the LOLP exp(logarithm) as text, followed by hours a year if time has a unit."""
    text, hours = (
        tiny_text(x, None, digits) for x in (logarithm, logarithm + math.log(HOURS_A_YEAR))
    )
    return text if units.year is None else f"{text} ({hours} hours a year)"


def quantity_text(value: float, unit: str | None, digits: int, direction: Direction) -> str:
    """Return a power or energy as text: in ``unit`` if exact, else with a prefix that suits its
    size.
    """
    if digits < EXACT_DIGITS or value == math.inf:
        return with_prefix(value, unit, digits, direction)
    return amount(value, unit, digits, direction)


def rounded_sizes(capacity: float, interval: tuple[float, float], unit: str | None) -> list[str]:
    """Return a size and the two ends of its interval as text, to the digits that the interval
    supports.

    >>> rounded_sizes(293_575, (198_000, 506_000), "MWh")
    ['300 GWh', '190 GWh', '510 GWh']
    >>> rounded_sizes(0.12345, (0.1221, 0.1266), "kWh")
    ['124 Wh', '122 Wh', '127 Wh']
    """
    (low, high), digits = interval, supported_digits(capacity, interval)
    directions: list[tuple[float, Direction]] = [(capacity, "up"), (low, "down"), (high, "up")]
    return [with_prefix(size, unit, digits, direction) for size, direction in directions]


def supported_digits(capacity: float, interval: tuple[float, float]) -> int:
    """Return how many digits of a size its interval supports, from 2 to 4."""
    low, high = interval
    if not capacity or high == math.inf:
        return 2
    supported = _decade(capacity) - _decade((high - low) / 4) + 1 if high > low else 3
    return min(max(supported, 2), 4)


def with_prefix(
    value: float, unit: str | None, digits: int = DATA_DIGITS, direction: Direction = "nearest"
) -> str:
    """Return a power or an energy as text, with the SI prefix that leaves it under 1,000.

    Infinity is written as "more than any battery".
    """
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
    """Return a capacity as text, rounded up to the digits that an answer from data deserves."""
    return with_prefix(capacity, unit, DATA_DIGITS, "up")


def _decade(value: float) -> int:
    """Return the power of ten of a non-zero number's first digit."""
    return math.floor(math.log10(abs(value)) + 1e-12)
