"""Read capacities, demands and reliability targets as people write them.

A quantity may be a bare number, text with a unit such as "2kWh", or relative to the mean demand,
such as a capacity of "4h". The argument ``mean_demand`` is None where the demand is not known, as
for a model that has only net rates.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

from lolpkit.support import scalars
from lolpkit.support.errors import InputError
from lolpkit.support.scalars import Number, brief, show
from lolpkit.support.units import SECONDS, Units, is_time, read_span


class Target(NamedTuple):
    """A reliability target: an upper limit on one metric."""

    # This is a metric's name, or "loss_days" (days a year), or "risk" (from a full battery).
    name: str
    value: Fraction | float  # This is the most that the metric may be.
    horizon: Fraction = Fraction(0)  # Only a risk has a horizon, which is in the unit of time.


class Goal(NamedTuple):
    """The target keywords as the user gave them. Exactly one kind must be given."""

    lolp: Number | None = None
    lost_load_rate: Number | None = None
    lole: Number | None = None
    loss_days: Number | None = None
    backup_hours: Number | None = None
    risk: Number | None = None
    horizon: Number | None = None

    def read(
        self, units: Units, mean_demand: float | None, label: Callable[[str], str] = str
    ) -> Target:
        """Return the one `Target` that these keywords state, or raise `InputError`.

        ``label`` maps the name of a field to what an error should call it, such as its flag.
        """
        lolp, lost_load, lole, loss_days, backup_hours, risk, horizon = self
        if (risk is None) != (horizon is None):
            raise InputError(f"{label('risk')} and {label('horizon')}: each needs the other")
        if sum(value is not None for value in self[:-1]) != 1:
            names = ", ".join(map(label, self._fields[:3]))
            raise InputError(f"give exactly one target: {names} or {label('loss_days')}")
        if risk is not None and horizon is not None:
            span = scalars.positive(read_span(horizon, units, label("horizon")), label("horizon"))
            return Target("risk", scalars.probability(risk, label("risk")), span)
        if loss_days is not None:
            return Target("loss_days", _of_a_year(loss_days, "d", label("loss_days")) * 365)
        if backup_hours is not None:
            return Target("backup_share", _of_a_year(backup_hours, "h", label("backup_hours")))
        if lole is not None:
            return Target("lolp", _of_a_year(lole, "h", label("lole")))
        if lolp is not None:
            return Target("lolp", scalars.probability(lolp, label("lolp")))
        return read_target(None, lost_load, units, mean_demand, label("lost_load_rate"))


def _of_a_year(time: Number, unit: str, name: str) -> Fraction:
    """Return a length of time as a share of a year. A bare number is taken to be in ``unit``."""
    year = Fraction(SECONDS["y"], SECONDS[unit])
    if not 0 < (span := read_span(time, Units(time=unit), name)) < year:
        raise InputError(
            f"{name}: must lie between 0 and a year of {year} {unit}, not {show(span)}"
        )
    return span / year


def read_target(
    lolp: Number | None,
    lost_load: Number | None,
    units: Units,
    mean_demand: float | None = None,
    name: str = "lost_load_rate",
    backup_hours: Number | None = None,
) -> Target:
    """Return the `Target` for whichever of the limits was given.

    A limit on lost load may be a power such as "1MW", or "1%" of the mean demand.
    """
    if backup_hours is not None:
        return Goal(lolp, lost_load, backup_hours=backup_hours).read(units, mean_demand)
    if lolp is not None and lost_load is None:
        return Target("lolp", scalars.probability(lolp, "lolp"))
    if lolp is not None or lost_load is None:
        raise InputError("give exactly one target: lolp or lost_load_rate")
    if scalars.is_percentage(lost_load):
        power = scalars.probability(lost_load, name) * _required_demand(
            mean_demand, lost_load, name
        )
    elif (power := read_power(lost_load, units, name)) <= 0:
        raise InputError(f"{name}: must be positive, not {show(power)}")
    return Target("lost_load_rate", power)


def check_backed(target: Target, backup: object) -> None:
    """Raise `InputError` if the target limits a backup's running hours and there is no backup."""
    if target.name == "backup_share" and backup is None:
        raise InputError("backup_hours: is a target for a backup, and there is none; give one")


def read_rate(text: str, units: Units, name: str) -> Fraction:
    """Return a rate of self-discharge, such as "3%/month", as a share per unit of time.

    A bare share is allowed only if there is no unit of time.
    """
    amount, slash, period = text.partition("/")
    if not (slash and period.strip()[:1].isalpha()):
        if units.time is not None and scalars.share(text, name):
            raise InputError(f"{name}: needs its period, as in {text}/month, /day or /h")
        return scalars.share(text, name)
    if units.time is None:
        raise InputError(
            f"{name}: the model has no unit of time; give the bare share that leaks in one"
        )
    span = "730h" if period.strip().lower() in ("month", "mo") else f"1{period.strip()}"
    if not is_time(span):
        raise InputError(
            f"{name}: the period must be month, day, h or the like, not {brief(period)}"
        )
    return scalars.share(amount.strip(), name) / read_span(span, units, name)


def read_power(power: Number, units: Units, name: str) -> Fraction:
    """Return a bare number, or text such as "900MW", as a Fraction in the unit of power."""
    if isinstance(power, str):
        return units.read_power(power, name)
    return scalars.rational(power, name)


def read_demand(demand: Number, units: Units, name: str = "demand") -> Fraction:
    """Return a constant demand as a Fraction in the unit of power, refusing a negative one."""
    if hasattr(demand, "step_hours"):
        raise InputError(f"{name}: must be constant; for a load, give lk.net(generation, load)")
    load = scalars.bounded(read_power(demand, units, name), name)
    if load < 0:
        raise InputError(f"{name}: cannot be negative, as {show(load)} is")
    return load


def read_energy(
    energy: Number, units: Units, mean_demand: float | None = None, name: str = "capacity"
) -> Fraction | float:
    """Return an energy as a Fraction in the unit of power times time, or `math.inf`.

    It may be a bare number, text such as "70GWh", or a time such as "4h" of the mean demand.
    """
    if scalars.is_infinite(energy):
        return math.inf
    if is_time(energy):
        return read_span(energy, units, name) * _required_demand(mean_demand, energy, name)
    number = units.read_energy(energy, name) if isinstance(energy, str) else energy
    if (exact := scalars.rational(number, name)) < 0:
        raise InputError(f"{name}: cannot be negative, as {show(exact)} is")
    return exact


def read_capacity(capacity: Number, units: Units, mean_demand: float | None = None) -> float:
    """Return a battery's capacity, read as by `read_energy`, as a float that may be infinite."""
    if isinstance(capacity, float) and capacity >= 0:
        return float(capacity)
    energy = read_energy(capacity, units, mean_demand)
    return math.inf if energy == math.inf else float(scalars.bounded(energy, "capacity"))


def _required_demand(mean_demand: float | None, value: Number, name: str) -> Fraction:
    """Return the mean demand, which ``value`` needs, or raise `InputError` if there is none."""
    if not mean_demand:
        why = "the source is already net of it" if mean_demand is None else "there is none"
        raise InputError(f"{name}: {brief(value)} is measured by the demand, but {why}")
    return Fraction(mean_demand)
