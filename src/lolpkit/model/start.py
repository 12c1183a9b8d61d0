"""Read the battery's starting condition, for the time to an outage and the risk of one."""

from fractions import Fraction

from lolpkit.model.battery import Battery
from lolpkit.support import scalars
from lolpkit.support.errors import InputError
from lolpkit.support.quantities import read_energy
from lolpkit.support.scalars import Number, show
from lolpkit.support.units import Units

# A charge may exceed the usable capacity by this share, which is rounding; it then means full.
_ROUNDING = Fraction(1, 10**14)


def read_start(
    battery: Battery,
    units: Units,
    capacity: Number,
    charge: Number | None,
    mean_demand: float | None = None,
) -> tuple[Fraction, Fraction]:
    """Return the usable capacity and the starting charge, as exact energies.

    The charge may be a share of the usable capacity, such as "80%". None means a full battery.
    """
    if scalars.is_infinite(capacity):
        raise InputError("capacity: must be finite for the time to an outage and its risk")
    height = Fraction(read_energy(capacity, units, mean_demand)) * battery.usable
    if charge is None:
        return height, height
    if isinstance(charge, str) and not scalars.is_percentage(charge):
        charge = read_energy(charge, units, mean_demand, "charge")
    level = scalars.share(charge, "charge") * (height if scalars.is_percentage(charge) else 1)
    if not 0 <= level <= height * (1 + _ROUNDING):
        raise InputError(
            f"charge: must lie between 0 and the usable capacity, {show(height)}, "
            f"but is {show(level)}"
        )
    return height, min(level, height)
