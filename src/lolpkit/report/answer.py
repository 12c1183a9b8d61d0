"""An answer as rows for people and as data for programs, and how its numbers are written."""

import math
from dataclasses import dataclass, field
from typing import Any

from lolpkit.scalars import from_log
from lolpkit.units import HOURS_A_YEAR, Units


@dataclass
class Answer:
    data: dict[str, Any] = field(default_factory=dict)  # for --json
    rows: list[tuple[str, str]] = field(default_factory=list)  # for people
    assumptions: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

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
