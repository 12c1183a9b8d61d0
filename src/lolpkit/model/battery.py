"""A battery's losses and limits, and how they divide a plant's surplus and deficit.

The fields of `Battery` are the one list of its options: the command line, model files and reports
all take them from there. `Battery.flows` applies them for the solvers, and `lolpkit.simulate.step`
applies them along a sample path.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field, fields, replace
from fractions import Fraction
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypeAlias

from lolpkit.model.backup import Backup, check_bare, given
from lolpkit.support.errors import InputError
from lolpkit.support.scalars import Number, as_given, is_infinite, positive, rational, share, show

if TYPE_CHECKING:  # The command's --help reads this module, and must not wait for NumPy.
    import numpy as np
    from numpy.typing import NDArray

# Each band is a share of the usable capacity, and the net power in each state from there upward.
Bands: TypeAlias = "tuple[tuple[Fraction | float, NDArray[Any]], ...]"

NO_HEIGHT = 1e-150  # This stands for a capacity of 0, as the limit of small capacities.


class Option(NamedTuple):
    """How the command line reads and describes one field of `Battery`."""

    # A share lies in (0, 1], a power is positive, and a rate is a share per unit of time.
    kind: Literal["share", "power", "rate"]
    help: str


class Flows(NamedTuple):
    """Where net generation goes in each state while the battery is neither empty nor full.

    Each field is an array of powers.
    """

    charge: NDArray[Any]  # The battery draws this from the plant.
    discharge: NDArray[Any]  # The battery delivers this to the load.
    spilled: NDArray[Any]  # This surplus is above the charge limit.
    shed: NDArray[Any]  # This load is above the discharge limit.
    stored: NDArray[Any]  # The stored energy changes at this rate.


@dataclass(frozen=True)
class Battery:
    """Everything about a battery except its capacity. The default is ideal.

    Parameters
    ----------
    charge_efficiency : number, default 1
        The share of the energy taken in that is stored, such as 0.95 or "95%".
    discharge_efficiency : number, default 1
        The share of the energy drawn from the battery that reaches the load.
    charge_limit : number, optional
        The most power that it takes in at its terminals, in the model's unit of power.
    discharge_limit : number, optional
        The most power that it delivers at its terminals, in the model's unit of power.
    usable_fraction : number, default 1
        The share of the nameplate capacity that can be used.
    self_discharge : number, default 0
        The share k of the usable energy held that leaks away in a unit of time, so that the charge
        X moves at r − kX. For a trace that unit is an hour: 3% a month is 0.03/730.

    Raises
    ------
    InputError
        If a value is not positive, or a share is above 1.

    See Also
    --------
    Backup : A generator that supports the battery.
    FluidModel.with_battery : Give a model this battery.

    Examples
    --------
    >>> import lolpkit as lk
    >>> plant = lk.two_state(a=1, b=1, g=3, d=1)
    >>> lossy = plant.with_battery(lk.Battery(charge_efficiency=0.9))
    >>> round(lk.lolp(plant, 4), 4), round(lk.lolp(lossy, 4), 4)
    (0.0363, 0.0415)
    """

    charge_efficiency: Number = field(
        default=1,
        metadata={"option": Option("share", "Share of the intake that is stored: 0.95.")},
    )
    discharge_efficiency: Number = field(
        default=1,
        metadata={"option": Option("share", "Share of the drain that is delivered.")},
    )
    charge_limit: Number | None = field(
        default=None,
        metadata={"option": Option("power", "Most power that the battery takes.")},
    )
    discharge_limit: Number | None = field(
        default=None, metadata={"option": Option("power", "Most power that it delivers.")}
    )
    usable_fraction: Number = field(
        default=1,
        metadata={"option": Option("share", "Share of the capacity that may be used.")},
    )
    self_discharge: Number = field(
        default=0, metadata={"option": Option("rate", "Share of the charge that leaks: 3%/month.")}
    )

    def __post_init__(self) -> None:
        for name, option in options(self).items():
            value = getattr(self, name)
            if option.kind == "power" and (value is None or is_infinite(value)):
                object.__setattr__(self, name, None)
                continue
            check_bare(value, name)
            number = _READERS[option.kind](value, name)
            object.__setattr__(self, name, as_given(number, value))

    def __repr__(self) -> str:
        return f"Battery({', '.join(f'{k}={v}' for k, v in self.settings().items())})"

    def settings(self) -> dict[str, Fraction | float]:
        """Return the settings in which this battery differs from an ideal one.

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
        pairs = ((each, getattr(self, each.name)) for each in fields(self))
        return {each.name: value for each, value in pairs if value != each.default}

    @property
    def usable(self) -> Fraction:
        """The usable share of the nameplate capacity, as an exact Fraction."""
        return rational(self.usable_fraction, "usable_fraction")

    def flows(self, net: np.ndarray) -> Flows:
        """Return where net generation goes while the battery is neither empty nor full.

        Parameters
        ----------
        net : numpy.ndarray
            Generation less demand, in the unit of the limits. Fractions are divided exactly.

        Returns
        -------
        named tuple of numpy.ndarray
            ``charge`` and ``discharge`` at the terminals, ``spilled`` and ``shed`` beyond the
            limits, and ``stored``, the rate of change of the charge, before self-discharge.

        Examples
        --------
        >>> import lolpkit as lk
        >>> import numpy as np
        >>> lk.Battery(discharge_limit=2).flows(np.array([-3.0, 1.0])).shed
        array([1., 0.])
        """
        import numpy as np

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


def options(battery: Battery | type[Battery] = Battery) -> dict[str, Option]:
    """Return the description of each field of `Battery`, by the field's name."""
    return {each.name: each.metadata["option"] for each in fields(battery)}


def read_share(value: Number, name: str) -> Fraction:
    """Return a number or a percentage as a Fraction, refusing one outside (0, 1]."""
    number = positive(share(value, name), name)
    if number > 1:
        is_bare = isinstance(value, str) and number <= 100 and "%" not in value
        hint = f"; for a percentage write {value}%" if is_bare else ""
        raise InputError(f"{name}: must lie in (0, 1], not {show(number)}{hint}")
    return number


def _read_rate(value: Number, name: str) -> Fraction:
    """Return a rate of self-discharge as a Fraction, refusing a negative one."""
    return (number := share(value, name)) and positive(number, name)


_READERS = {"share": read_share, "power": positive, "rate": _read_rate}

IDEAL = Battery()


def read_battery(battery: object) -> Battery:
    """Return the given `Battery`, or the ideal one for None. Anything else raises `InputError`."""
    if not isinstance(battery, Battery | None):
        raise InputError("battery: must be a Battery, such as Battery(charge_efficiency=0.9)")
    return battery or IDEAL


class Extras(NamedTuple):
    """The self-discharge, backup and bands, which make a simulated step depend on the charge.

    Levels are energies here, and not shares of the capacity.
    """

    self_discharge: float
    backup: float  # This is the backup's power, or 0 if there is none.
    # Without levels, start is -inf and stop is inf, so that the backup never charges the battery.
    start: float
    stop: float
    # Each row is a band's lowest level, followed by its net power in each state.
    bands: NDArray[np.float64] | None


class Store(NamedTuple):
    """A battery of one capacity, as the floats that the compiled step reads.

    A power limit that was not given is infinite.
    """

    height: float  # This is the usable capacity.
    charge_efficiency: float
    discharge_efficiency: float
    charge_limit: float
    discharge_limit: float
    extras: Extras | None = None  # With None, the compiler leaves out the code for them.


class Storage(NamedTuple):
    """A battery whose capacity is not yet chosen, together with its backup.

    If there is a ``duration``, the battery's power is limited to its capacity over that duration.
    """

    battery: Battery = IDEAL
    duration: float | None = None
    backup: Backup | None = None

    @property
    def has_levels(self) -> bool:
        """Whether a backup with start and stop levels charges the battery.

        A larger battery may then be less reliable than a smaller one.
        """
        return self.backup is not None and self.backup.start is not None

    def covers(self, deficit: float) -> bool:
        """Return whether the backup meets every deficit up to this power, at any capacity."""
        is_limited = self.duration or (
            self.battery.discharge_limit and float(self.battery.discharge_limit) < deficit
        )
        return (
            self.backup is not None
            and float(self.backup.power) >= deficit
            and not (self.has_levels and is_limited)
        )

    def battery_at(self, capacity: float) -> Battery:
        """Return the battery with the power limits that the duration implies at this capacity."""
        if self.duration is None or not 0 < capacity < math.inf:
            return self.battery
        return replace(self.battery, **self._limits(capacity))

    def _limits(self, capacity: float) -> dict[str, Any]:
        """Return both power limits at this capacity, by name. No limit gives infinity."""
        most = capacity / self.duration if self.duration and capacity else math.inf
        names = "charge_limit", "discharge_limit"
        return {name: min(most, getattr(self.battery, name) or math.inf) for name in names}

    def store(self, capacity: float, bands: Bands = ()) -> Store:
        """Return the battery at this nameplate capacity, as the compiled step reads it."""
        battery = self.battery
        values = vars(battery) | self._limits(capacity)
        numbers: list[Any] = [float(values[name]) for name in Store._fields[1:-1]]
        height = float(capacity) * float(battery.usable_fraction)
        store = Store(height, *numbers)
        if not (battery.self_discharge or self.backup or bands):
            return store
        height = height or NO_HEIGHT  # A height above 0 keeps the levels in order.
        return store._replace(height=height, extras=self.extras(height, bands))

    def extras(self, height: float = 1.0, bands: Bands = ()) -> Extras:
        """Return the self-discharge, backup and bands for the usable capacity ``height``."""
        import numpy as np

        backup = given(self.backup)
        return Extras(
            float(self.battery.self_discharge),
            float(backup.get("power", 0)),
            float(backup.get("start", -math.inf)) * height,
            float(backup.get("stop", math.inf)) * height,
            np.array([(x * height, *rates) for x, rates in bands], dtype=float) if bands else None,
        )
