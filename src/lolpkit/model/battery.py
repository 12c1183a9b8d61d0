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

    Parameters
    ----------
    charge_efficiency : number, default 1
        The share of the energy taken in that is stored, such as 0.95 or "95%".
    discharge_efficiency : number, default 1
        The share of the energy drawn from the store that reaches the load.
    charge_limit : number, optional
        The most power that it takes in at its terminals, in the model's unit of power.
    discharge_limit : number, optional
        The most power that it delivers at its terminals, in the model's unit of power.
    usable_fraction : number, default 1
        The share of the nameplate capacity that can be used.

    Raises
    ------
    InputError
        If a value is not positive, or a share is above 1.

    Examples
    --------
    >>> import lolpkit as lk
    >>> plant = lk.two_state(a=1, b=1, g=3, d=1)
    >>> lossy = plant.with_battery(lk.Battery(charge_efficiency=0.9))
    >>> round(lk.lolp(plant, 4), 4), round(lk.lolp(lossy, 4), 4)
    (0.0363, 0.0415)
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

    def settings(self) -> dict[str, Fraction | float]:
        """The ways in which this battery is not ideal.

        Returns
        -------
        dict
            The arguments that differ from their defaults, by name.

        Examples
        --------
        >>> import lolpkit as lk
        >>> lk.Battery(charge_limit=5.0).settings()
        {'charge_limit': 5.0}
        """
        pairs = ((field, getattr(self, field.name)) for field in fields(self))
        return {field.name: value for field, value in pairs if value != field.default}

    @property
    def usable(self) -> Fraction:
        """`usable_fraction` as an exact Fraction."""
        return rational(self.usable_fraction, "usable_fraction")

    def flows(self, net: np.ndarray) -> Flows:
        """Where net generation goes while the battery is neither empty nor full.

        Parameters
        ----------
        net : numpy.ndarray
            Generation less demand, in the unit of the limits. Fractions are divided exactly.

        Returns
        -------
        named tuple of numpy.ndarray
            ``charge`` and ``discharge`` at the terminals, ``spilled`` and ``shed`` beyond the
            limits, and ``stored``, the rate at which the energy held changes. All are powers.

        Examples
        --------
        >>> import lolpkit as lk
        >>> import numpy as np
        >>> lk.Battery(discharge_limit=2).flows(np.array([-3.0, 1.0])).shed
        array([1., 0.])
        """
        number: Any = Fraction if net.dtype == object else float
        surplus, deficit = np.maximum(net, number(0)), np.maximum(-net, number(0))
        if self is IDEAL:
            nothing = surplus * 0
            return Flows(surplus, deficit, nothing, nothing, net)
        charge, discharge = (
            power if limit is None else np.minimum(power, number(limit))
            for power, limit in ((surplus, self.charge_limit), (deficit, self.discharge_limit))
        )
        gained = charge * number(self.charge_efficiency)
        drained = discharge / number(self.discharge_efficiency)
        return Flows(charge, discharge, surplus - charge, deficit - discharge, gained - drained)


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
