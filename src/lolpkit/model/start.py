"""Where the wait for an outage starts: a battery of some capacity, holding some charge."""

from fractions import Fraction

from lolpkit import scalars
from lolpkit.errors import InputError
from lolpkit.model.battery import Battery
from lolpkit.scalars import Number, brief, show

# A charge may exceed the usable capacity by this share, which is rounding; it then means full.
_ROUNDING = Fraction(1, 10**14)


def read_start(
    battery: Battery, capacity: Number, charge: Number | None
) -> tuple[Fraction, Fraction]:
    """The usable capacity and the charge, exactly. The charge may be a share of it: "80%"."""
    if scalars.is_infinite(capacity):
        raise InputError("capacity: must be finite for the time to an outage and its risk")
    height = scalars.rational(capacity, "capacity") * battery.usable
    if height < 0:
        raise InputError(f"capacity: cannot be negative, as {brief(capacity)} is")
    if charge is None:
        return height, height
    unit = height if scalars.is_percentage(charge) else 1
    level = scalars.share(charge, "charge") * unit
    if not 0 <= level <= height * (1 + _ROUNDING):
        raise InputError(
            f"charge: must lie between 0 and the usable capacity, {show(height)}, "
            f"but is {show(level)}"
        )
    return height, min(level, height)
