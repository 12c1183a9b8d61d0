"""How many digits a figure deserves, and which way to round it so that it stays safe."""

import decimal
import math
from typing import Literal, TypeAlias

# A battery is rounded up and a demand down, so that what is shown still meets the target.
Way: TypeAlias = Literal["nearest", "up", "down"]

EXACT_DIGITS, DATA_DIGITS = 6, 3  # for a model as it was given, and for anything from a record

_MODES = {"nearest": "ROUND_HALF_EVEN", "up": "ROUND_CEILING", "down": "ROUND_FLOOR"}


def rounded(value: float, digits: int, way: Way = "nearest") -> float:
    """What a search or a float adds beyond ten digits is no reason to round away.

    >>> rounded(19.4, 2, "up"), rounded(477.9, 3, "down"), rounded(0.1 + 0.2, 1, "up")
    (20.0, 477.0, 0.3)
    """
    if not math.isfinite(value):
        return value
    return float(decimal.Context(digits, _MODES[way]).create_decimal(f"{value:.10g}"))


def amount(
    value: float, unit: str | None = None, digits: int = EXACT_DIGITS, way: Way = "nearest"
) -> str:
    """So many digits, and the unit.

    >>> amount(625848.83, "MWh"), amount(0.012345678, digits=3)
    ('625,849 MWh', '0.0123')
    """
    value = rounded(value, digits, way)
    number = f"{value:,.0f}" if 1e5 <= abs(value) < 1e10 else f"{value:,.6g}"
    return f"{number} {unit}" if unit else number
