"""Targets and capacities as the trade writes them: in units, or relative to the mean demand."""

import math
from fractions import Fraction

from lolpkit import scalars
from lolpkit.errors import InputError
from lolpkit.model.metrics import read_target
from lolpkit.scalars import Number, brief
from lolpkit.units import Units, is_time, read_span


def read_goal(
    lolp: Number | None,
    lost_load: Number | None,
    units: Units,
    mean_demand: float | None,
    name: str = "lost_load_rate",
) -> tuple[str, Fraction]:
    """The metric and its target. Lost load may be "1MW", or "1%" of the mean demand."""
    if isinstance(lost_load, str) and lolp is None:
        if scalars.is_percentage(lost_load):
            lost_load = scalars.probability(lost_load, name) * _known(mean_demand, lost_load, name)
        else:
            lost_load = units.read_power(lost_load, name)
    return read_target(lolp, lost_load)


def read_energy(
    capacity: Number, units: Units, mean_demand: float | None, name: str = "capacity"
) -> Fraction | float:
    """A capacity, which may be "70GWh", or "4h" of the mean demand."""
    if scalars.is_infinite(capacity):
        return math.inf
    if is_time(capacity):
        return read_span(capacity, units, name) * _known(mean_demand, capacity, name)
    energy = units.read_energy(capacity, name) if isinstance(capacity, str) else capacity
    if (exact := scalars.rational(energy, name)) < 0:
        raise InputError(f"{name}: cannot be negative, as {brief(capacity)} is")
    return exact


def _known(mean_demand: float | None, value: Number, name: str) -> Fraction:
    if not mean_demand:
        why = "the source is already net of it" if mean_demand is None else "there is none"
        raise InputError(f"{name}: {brief(value)} is measured by the demand, but {why}")
    return Fraction(mean_demand)
