"""Read and check the prices of a plan, and the bounds on the scales of its sources."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from lolpkit.sites.planning.mix import MixSpace
from lolpkit.support import scalars
from lolpkit.support.errors import InputError
from lolpkit.support.scalars import Number, brief
from lolpkit.support.units import HOURS_A_YEAR

Bounds: TypeAlias = Mapping[str, Number | tuple[Number, Number]]


class PlanTerms(NamedTuple):
    """The prices and bounds of a plan."""

    space: MixSpace  # This holds the bounds on the scales, with the sources' prices as weights.
    battery: float | None = None  # This is the price of a unit of capacity, or None with no prices.
    # This is the cost of one unit of the backup's mean power, over all the years.
    fuel: float = 0.0


def read_terms(
    names: list[str],
    prices: Mapping[str, Number] | None,
    bounds: Bounds | None,
    years: Number | None,
    has_backup: bool,
) -> PlanTerms:
    """Return the prices and bounds for the named sources as `PlanTerms`, or raise `InputError`."""
    prices, bounds = dict(prices or {}), dict(bounds or {})
    fuel = _fuel(None if "fuel" in names else prices.pop("fuel", None), years, has_backup)
    if "battery" in names:
        raise InputError('sources: the name "battery" is reserved; call the source something else')
    for label, keys, known in (("prices", prices, [*names, "battery"]), ("bounds", bounds, names)):
        if unknown := [key for key in keys if key not in known]:
            raise InputError(f"{label}: {brief(unknown[0])} is not one of {', '.join(known)}")
    low, high = np.array([_range(bounds.get(name, (0, math.inf)), name) for name in names]).T
    if not (prices or fuel):
        return PlanTerms(MixSpace(low, high, np.ones(len(names))))
    fixed = [name for name, is_fixed in zip(names, low == high, strict=True) if is_fixed]
    if missing := [name for name in [*names, "battery"] if name not in (*prices, *fixed)]:
        raise InputError(f"prices: none is given for {' or '.join(missing)}")

    def price_of(name: str) -> float:
        price, label = prices.get(name, 0), f"the price of {name}"
        if name in fixed and not scalars.bounded(price, label):
            return 0.0
        return float(scalars.positive(price, label))

    space = MixSpace(low, high, np.array([price_of(name) for name in names]))
    return PlanTerms(space, price_of("battery"), fuel)


def _fuel(price: Number | None, years: Number | None, has_backup: bool) -> float:
    """Return the cost of one unit of the backup's power over all the years, or 0 with no price."""
    if price is None:
        if years is not None:
            raise InputError("years: applies only with a price for fuel; give one")
        return 0.0
    if not has_backup:
        raise InputError("prices: fuel is for a backup, and there is none; give one")
    if years is None:
        raise InputError("years: is needed with a price of fuel; give how many the plant will run")
    price, years = scalars.positive(price, "the price of fuel"), scalars.positive(years, "years")
    return float(price * years * HOURS_A_YEAR)


def _range(bound: Any, name: str) -> tuple[float, float]:
    """Return the least and the greatest scale of a source, from a pair. One number is both."""
    ends = bound if isinstance(bound, list | tuple) else (bound, bound)
    label = f"the scale of {name}"
    if len(ends) == 2:
        low = float(scalars.bounded(ends[0], label))
        high = math.inf if scalars.is_infinite(ends[1]) else float(scalars.bounded(ends[1], label))
        if 0 <= low <= high:
            return low, high
    raise InputError(f"{label}: must be a number from 0 up, or a least and a greatest such number")
