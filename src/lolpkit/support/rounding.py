"""Round numbers for display, in the direction that keeps a reliability target met."""

import decimal
import math
from typing import Literal, TypeAlias

# A battery is rounded up and a demand down, so that what is shown still meets the target.
Direction: TypeAlias = Literal["nearest", "up", "down"]

# These are the digits shown for a model that was given, and for anything estimated from data.
EXACT_DIGITS, DATA_DIGITS = 6, 3

_MODES = {"nearest": "ROUND_HALF_EVEN", "up": "ROUND_CEILING", "down": "ROUND_FLOOR"}


def rounded(value: float, digits: int, way: Direction = "nearest") -> float:
    """Return the value rounded to so many significant digits, in the given direction.

    Digits beyond the tenth are taken for noise from a search or from floats, and are dropped first.

    >>> rounded(19.4, 2, "up"), rounded(477.9, 3, "down"), rounded(0.1 + 0.2, 1, "up")
    (20.0, 477.0, 0.3)
    """
    if not math.isfinite(value):
        return value
    return float(decimal.Context(digits, _MODES[way]).create_decimal(f"{value:.10g}"))


def amount(
    value: float, unit: str | None = None, digits: int = EXACT_DIGITS, way: Direction = "nearest"
) -> str:
    """Return the value as text, rounded to so many significant digits and followed by its unit.

    >>> amount(625848.83, "MWh"), amount(0.012345678, digits=3)
    ('625,849 MWh', '0.0123')
    """
    value = rounded(value, digits, way)
    number = f"{value:,.0f}" if 1e5 <= abs(value) < 1e10 else f"{value:,.6g}"
    return f"{number} {unit}" if unit else number
