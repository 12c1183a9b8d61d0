"""A backup generator, or a weak grid connection, that supports the battery."""

from dataclasses import dataclass
from fractions import Fraction

from lolpkit.support.errors import InputError
from lolpkit.support.scalars import Number, as_given, positive, share, show


@dataclass(frozen=True)
class Backup:
    """A generator, or a weak grid connection.

    With levels it runs at full power from when the charge falls to `start` until it reaches `stop`,
    and its power adds to the plant's. Without them it gives only what would otherwise be lost, and
    never charges the battery.

    Parameters
    ----------
    power : number
        The most that it gives, in the unit of power of the model or the trace.
    start, stop : number, optional
        Shares of the usable capacity, such as 0.2 or "20%". Give both or neither.

    Attributes
    ----------
    power, start, stop : number or None
        As they were given: Fractions if they were exact, and otherwise floats.

    Raises
    ------
    InputError
        If the power is not positive, or unless 0 ≤ start < stop ≤ 1.

    Examples
    --------
    >>> import lolpkit as lk
    >>> plant = lk.two_state(a=1, b=1, g=2, d=1).with_backup(lk.Backup(power=1))
    >>> state = lk.solve(plant, capacity=4)
    >>> state.lolp, round(state.backup_share, 9)
    (0.0, 0.1)
    """

    power: Number
    start: Number | None = None
    stop: Number | None = None

    def __post_init__(self) -> None:
        check_bare(self.power, "backup")
        numbers = {"power": positive(self.power, "backup")}
        if (self.start is None) != (self.stop is None):
            raise InputError("backup: needs both a start and a stop level, or neither")
        if self.start is not None:
            start, stop = (read_level(getattr(self, x), f"backup {x}") for x in ("start", "stop"))
            if start >= stop:
                raise InputError(
                    f"backup: must start below where it stops, but {show(start)} is not below "
                    f"{show(stop)}"
                )
            numbers |= {"start": start, "stop": stop}
        for name, number in numbers.items():
            object.__setattr__(self, name, as_given(number, getattr(self, name)))

    def __repr__(self) -> str:
        return f"Backup({', '.join(f'{k}={v}' for k, v in given(self).items())})"


def given(backup: Backup | None) -> dict[str, Fraction | float]:
    """Return the backup's fields that are not None, by name. With no backup the dict is empty."""
    return {k: v for k, v in vars(backup).items() if v is not None} if backup else {}


def read_level(value: Number, name: str) -> Fraction:
    """Return a level of charge as a share of the usable capacity, refusing one outside 0 to 1."""
    if not 0 <= (number := share(value, name)) <= 1:
        hint = f"; for a percentage write {show(number)}%" if 1 < number <= 100 else ""
        raise InputError(f"{name}: must be a share from 0 to 1, not {show(number)}{hint}")
    return number


def check_bare(value: object, name: str) -> None:
    """Raise `InputError` for text with a unit, since a battery or a backup has no units."""
    if isinstance(value, str) and value.strip()[-1:].isalpha():
        raise InputError(
            f"{name}: must be a bare number in the units of the model or the trace, not {value!r}; "
            "for a trace, time is in hours"
        )


def read_backup(backup: object) -> Backup | None:
    """Return the argument if it is a `Backup` or None, and otherwise raise `InputError`."""
    if not isinstance(backup, Backup | None):
        raise InputError("backup: must be a Backup, such as Backup(power=5)")
    return backup
