"""Capacities, demands and targets as people write them: in units, or by the mean demand.

``mean_demand`` is None where the source hides it, as the net rates of a model do.
"""

import math
from fractions import Fraction
from typing import NamedTuple

from lolpkit import scalars
from lolpkit.errors import InputError
from lolpkit.scalars import Number, brief, show
from lolpkit.units import Units, is_time, read_span


class Target(NamedTuple):
    name: str  # of the metric
    value: Fraction  # the most that it may be


def read_target(
    lolp: Number | None,
    lost_load: Number | None,
    units: Units,
    mean_demand: float | None = None,
    name: str = "lost_load_rate",
) -> Target:
    """Whichever was given. Lost load may be "1MW", or "1%" of the mean demand."""
    if lolp is not None and lost_load is None:
        return Target("lolp", scalars.probability(lolp, "lolp"))
    if lolp is not None or lost_load is None:
        raise InputError("give exactly one target: lolp or lost_load_rate")
    if scalars.is_percentage(lost_load):
        power = scalars.probability(lost_load, name) * _known(mean_demand, lost_load, name)
    elif (power := read_power(lost_load, units, name)) <= 0:
        raise InputError(f"{name}: must be positive, not {show(power)}")
    return Target("lost_load_rate", power)


def read_power(power: Number, units: Units, name: str) -> Fraction:
    if isinstance(power, str):
        return units.read_power(power, name)
    return scalars.rational(power, name)


def read_demand(demand: Number, units: Units, name: str = "demand") -> Fraction:
    load = scalars.bounded(read_power(demand, units, name), name)
    if load < 0:
        raise InputError(f"{name}: cannot be negative, as {show(load)} is")
    return load


def read_energy(
    energy: Number, units: Units, mean_demand: float | None = None, name: str = "capacity"
) -> Fraction | float:
    """Exactly, or infinity. It may be "70GWh", or "4h" of the mean demand."""
    if scalars.is_infinite(energy):
        return math.inf
    if is_time(energy):
        return read_span(energy, units, name) * _known(mean_demand, energy, name)
    number = units.read_energy(energy, name) if isinstance(energy, str) else energy
    if (exact := scalars.rational(number, name)) < 0:
        raise InputError(f"{name}: cannot be negative, as {show(exact)} is")
    return exact


def read_capacity(capacity: Number, units: Units, mean_demand: float | None = None) -> float:
    """`read_energy`, for work in floats."""
    if isinstance(capacity, float) and capacity >= 0:
        return float(capacity)
    energy = read_energy(capacity, units, mean_demand)
    return math.inf if energy == math.inf else float(scalars.bounded(energy, "capacity"))


def _known(mean_demand: float | None, value: Number, name: str) -> Fraction:
    if not mean_demand:
        why = "the source is already net of it" if mean_demand is None else "there is none"
        raise InputError(f"{name}: {brief(value)} is measured by the demand, but {why}")
    return Fraction(mean_demand)
