"""A battery's losses and limits, and how they divide a plant's surplus and deficit."""

import math
from dataclasses import dataclass, fields, replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lolpkit.errors import InputError
from lolpkit.scalars import Number, is_exact, is_infinite, positive, rational, share, show


class Flows(NamedTuple):
    """Where net generation goes while the battery is neither empty nor full."""

    charge: NDArray[Any]  # drawn from the plant
    discharge: NDArray[Any]  # delivered to the load
    spilled: NDArray[Any]  # surplus above the charge limit
    shed: NDArray[Any]  # load above the discharge limit
    stored: NDArray[Any]  # rate of change of the energy held


@dataclass(frozen=True)
class Battery:
    """Everything about a battery except its capacity. The default is ideal.

    Power limits hold at the terminals, in the unit of the rates. Taking in power p stores
    ``charge_efficiency``·p; delivering p drains p/``discharge_efficiency``. A battery of
    nameplate capacity B holds between 0 and ``usable_fraction``·B.
    """

    charge_efficiency: Number = 1
    discharge_efficiency: Number = 1
    charge_limit: Number | None = None
    discharge_limit: Number | None = None
    usable_fraction: Number = 1

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            is_limit = field.default is None
            if is_limit and (value is None or is_infinite(value)):
                object.__setattr__(self, field.name, None)
                continue
            number = positive(value if is_limit else share(value, field.name), field.name)
            if number > 1 and not is_limit:
                raise InputError(f"{field.name}: must lie in (0, 1], not {show(number)}")
            object.__setattr__(self, field.name, number if is_exact(value) else float(number))

    def __repr__(self) -> str:
        return f"Battery({', '.join(f'{k}={v}' for k, v in self.settings().items())})"

    def settings(self) -> dict[str, Any]:
        """The fields in which this battery is not ideal."""
        pairs = ((field, getattr(self, field.name)) for field in fields(self))
        return {field.name: value for field, value in pairs if value != field.default}

    @property
    def usable(self) -> Fraction:
        return rational(self.usable_fraction, "usable_fraction")

    def flows(self, net: NDArray[Any]) -> Flows:
        """Divide an array of floats, or exactly divide an array of Fractions."""
        number: Any = Fraction if net.dtype == object else float
        surplus, deficit = np.maximum(net, number(0)), np.maximum(-net, number(0))
        if self is IDEAL:
            nothing = surplus * 0
            return Flows(surplus, deficit, nothing, nothing, net)
        charge, discharge = (
            power if limit is None else np.minimum(power, number(limit))
            for power, limit in ((surplus, self.charge_limit), (deficit, self.discharge_limit))
        )
        stored = charge * number(self.charge_efficiency) - discharge / number(
            self.discharge_efficiency
        )
        return Flows(charge, discharge, surplus - charge, deficit - discharge, stored)


IDEAL = Battery()


def lasting(battery: Battery, capacity: float, duration: float | None) -> Battery:
    """The battery with power limits of at most capacity/duration, both ways."""
    if duration is None or not 0 < capacity < math.inf:
        return battery
    power = capacity / duration
    limits: dict[str, Any] = {
        name: min(power, getattr(battery, name) or math.inf)
        for name in ("charge_limit", "discharge_limit")
    }
    return replace(battery, **limits)
