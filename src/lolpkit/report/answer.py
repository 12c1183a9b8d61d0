"""An answer as rows for people and as data for programs, and how its numbers are written."""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from lolpkit.scalars import from_log
from lolpkit.units import HOURS_A_YEAR, WATTS, Units

if TYPE_CHECKING:
    from lolpkit.planning.outages import Outages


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


def amount(value: float, unit: str | None = None) -> str:
    """Six digits and the unit.

    >>> amount(625848.83, "MWh"), amount(0.012345678)
    ('625,849 MWh', '0.0123457')
    """
    number = f"{value:,.0f}" if 1e5 <= abs(value) < 1e10 else f"{value:,.6g}"
    return f"{number} {unit}" if unit else number


def tiny(logarithm: float, unit: str | None = None) -> str:
    """Like `amount` for exp(logarithm), with no more digits than the logarithm supports."""
    if logarithm == -math.inf or abs(logarithm) < 700:
        return amount(math.exp(logarithm), unit)
    digits = min(6, 10 - math.ceil(math.log10(abs(logarithm))))
    number = from_log(logarithm, digits) if digits > 0 else f"10^({logarithm / math.log(10):.9g})"
    return f"{number} {unit}" if unit else number


def decimal(logarithm: float) -> str:
    """exp(logarithm) as JSON holds a number that may be too small for a float."""
    return from_log(logarithm, 15)


def lolp_text(logarithm: float, units: Units) -> str:
    if units.year is None:
        return tiny(logarithm)
    return f"{tiny(logarithm)} ({tiny(logarithm + math.log(HOURS_A_YEAR))} hours a year)"


def size_text(capacity: float, unit: str | None) -> str:
    return amount(capacity, unit) if capacity < math.inf else "more than any battery"


def rounded_sizes(capacity: float, interval: tuple[float, float], unit: str | None) -> list[str]:
    """A size and the ends of its interval, to the digits that it supports, in a unit that suits.

    >>> rounded_sizes(297_575, (198_000, 506_000), "MWh")
    ['300 GWh', '200 GWh', '510 GWh']
    >>> rounded_sizes(0.12345, (0.1221, 0.1266), "kWh")
    ['123 Wh', '122 Wh', '127 Wh']
    """
    width, digits = interval[1] - interval[0], 2
    if capacity and width < math.inf:
        supported = _decade(capacity) - _decade(width / 4) + 1 if width else 3
        digits = min(max(supported, 2), 4)
    return [suited(size, unit, digits) for size in (capacity, *interval)]


def suited(value: float, unit: str | None, digits: int = 3) -> str:
    """A power or an energy to so many digits, with the prefix that leaves it under 1,000."""
    if value == math.inf:
        return size_text(value, unit)
    value, base = float(f"{value:.{digits}g}"), (unit or "").removesuffix("h")
    if value and unit and base in WATTS:
        watts = value * WATTS[base]
        fitting = [name for name, size in WATTS.items() if size <= abs(watts)] or ["W"]
        value, unit = watts / WATTS[fitting[-1]], unit.replace(base, fitting[-1])
    places = max(digits - 1 - _decade(value), 0) if value else 0
    number = f"{value:,.{places}f}" if places < 9 and abs(value) < 1e12 else f"{value:.{digits}g}"
    return f"{number} {unit}" if unit else number


def _decade(value: float) -> int:
    return math.floor(math.log10(abs(value)) + 1e-12)
