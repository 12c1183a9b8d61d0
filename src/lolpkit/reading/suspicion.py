"""Values that were read correctly, but are probably not power."""

import re
from collections.abc import Callable

import numpy as np

from lolpkit.errors import InputError
from lolpkit.model.gth import Floats

SHORT = 100


def check_sentinels(values: Floats, where: Callable[[int], str]) -> None:
    """Refuse a number such as −9999 that stands far outside all the others."""
    distinct = np.unique(values[~np.isnan(values)])
    ends = np.unique(np.append(distinct[:3], distinct[-3:]))
    coded = [
        value
        for value in ends.tolist()
        if re.fullmatch(r"-?9{3,}(\.9+)?|-99(\.9+)?|-?8{4,}|-?3276[78]|65535", f"{value:.12g}")
        or (abs(value) >= 2**31 - 1 and abs(value) > 1e4 * np.median(abs(distinct)))
    ]
    others = np.setdiff1d(distinct, coded)
    for value in coded:
        if not others.size or not 2 * min(others[0], 0) <= value <= 1.5 * max(others[-1], 0):
            raise InputError(
                f"{where(int(np.argmax(values == value)))}: {value:.12g} looks like a code for a "
                f"missing value; give --missing={value:.12g}, or --accept if it is real"
            )


def check_not_cumulative(values: Floats, where: Callable[[int], str]) -> None:
    changes = np.diff(values)
    rises, falls = np.count_nonzero(changes > 0), np.count_nonzero(changes < 0)
    if rises >= 16 and falls <= rises / 40:
        raise InputError(
            f"{where(0)}: from here the values {'almost ' * bool(falls)}never fall, like a "
            "cumulative meter; give --cumulative to take differences, or --accept if they are power"
        )


def doubts(values: Floats, span: int) -> list[str]:
    """``span`` is how many samples the period would hold without gaps."""
    found = []
    if (absent := 1 - len(values) / span) > 0.2 and len(values) >= SHORT:
        found.append(f"{absent:.0%} of the period has no samples; it is skipped, not taken as zero")
    if len(values) < SHORT:
        found.append(f"the trace is very short: {len(values)} samples are too few to size from")
    if len(values) > 1 and values.min() == values.max():
        found.append(f"the trace is constant at {values[0]:g}; is --column right?")
    return found
