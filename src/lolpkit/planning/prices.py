"""Read the prices and the bounds of a plan."""

import math
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

from lolpkit import scalars
from lolpkit.errors import InputError
from lolpkit.planning.mix import Space
from lolpkit.scalars import Number, brief

Bounds: TypeAlias = Mapping[str, Number | tuple[Number, Number]]


def read_terms(
    names: list[str], prices: Mapping[str, Number] | None, bounds: Bounds | None
) -> tuple[Space, float | None]:
    """The mixes allowed, weighted by their prices, and the price of the battery."""
    prices, bounds = dict(prices or {}), dict(bounds or {})
    if "battery" in names:
        raise InputError('sources: the name "battery" is kept for the battery')
    for label, keys, known in (("prices", prices, [*names, "battery"]), ("bounds", bounds, names)):
        if unknown := [key for key in keys if key not in known]:
            raise InputError(f"{label}: {brief(unknown[0])} is not one of {', '.join(known)}")
    low, high = np.array([_range(bounds.get(name, (0, math.inf)), name) for name in names]).T
    if not prices:
        return Space(low, high, np.ones(len(names))), None
    fixed = [name for name, is_fixed in zip(names, low == high, strict=True) if is_fixed]
    if missing := [name for name in [*names, "battery"] if name not in (*prices, *fixed)]:
        raise InputError(f"prices: none is given for {' or '.join(missing)}")

    def price_of(name: str) -> float:
        price, label = prices.get(name, 0), f"the price of {name}"
        if name in fixed and not scalars.bounded(price, label):
            return 0.0
        return float(scalars.positive(price, label))

    return Space(low, high, np.array([price_of(name) for name in names])), price_of("battery")


def _range(bound: Any, name: str) -> tuple[float, float]:
    ends = bound if isinstance(bound, list | tuple) else (bound, bound)
    label = f"the scale of {name}"
    if len(ends) == 2:
        low = float(scalars.bounded(ends[0], label))
        high = math.inf if scalars.is_infinite(ends[1]) else float(scalars.bounded(ends[1], label))
        if 0 <= low <= high:
            return low, high
    raise InputError(f"{label}: must be a number from 0 up, or a least and a greatest such number")
