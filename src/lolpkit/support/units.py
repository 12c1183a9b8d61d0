"""Units of power, time and energy, and the reading of text such as "900MW" or "7d".

The solvers work in bare numbers. Units serve only to read input and to label output.
"""

import datetime
import re
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Protocol

from lolpkit.support.errors import InputError
from lolpkit.support.scalars import Number, bounded, brief, is_timedelta, positive, rational

HOURS_A_YEAR = 8760

_PREFIXES = {"": 1, "k": 10**3, "M": 10**6, "G": 10**9, "T": 10**12, "P": 10**15}
WATTS = {f"{prefix}W": size for prefix, size in _PREFIXES.items()}
SECONDS = {"s": 1, "min": 60, "h": 3600, "d": 86400, "y": 3600 * HOURS_A_YEAR}
JOULES = {f"{prefix}J": size for prefix, size in _PREFIXES.items()} | {
    f"{unit}h": 3600 * size for unit, size in WATTS.items()
}
# NumPy's months and years are left out, because they vary in length.
_NUMPY_SECONDS = {"W": 604800, "D": 86400, "h": 3600, "m": 60, "s": 1} | {
    f"{prefix}s": Fraction(1, 1000**power) for power, prefix in enumerate("munpfa", 1)
}
_QUANTITY = re.compile(r"(.*[\d.])\s*([^\W\d_]+)")
_TIME_WORDS = {"yr": "y", "year": "y"}
_TIME_WORDS |= {"sec": "s", "second": "s", "minute": "min", "hr": "h", "hour": "h", "day": "d"}


def spelled(unit: object, table: dict[str, int], name: str) -> str:
    """Return the table's spelling of a unit typed in any letter case, or raise `InputError`.

    "mW" and "mJ" are refused, so that they are never taken for "MW" and "MJ".
    """
    if isinstance(unit, str) and not unit.startswith(("mW", "mJ")):
        word = _TIME_WORDS.get(unit.lower().removesuffix("s"), unit.lower())
        for known in table:
            if known.lower() == word:
                return known
    raise InputError(f"{name}: the unit {brief(unit)} is not one of {', '.join(table)}")


@dataclass(frozen=True)
class Units:
    """The units in which the numbers of a model or a trace are measured.

    Units label output and let text such as "900MW" be read. They change no result.

    Parameters
    ----------
    power : {"W", "kW", "MW", "GW", "TW", "PW"}, optional
        The unit of power. None means that it is not stated.
    time : {"s", "min", "h", "d", "y"}, optional
        The unit of time. None means that it is not stated.

    Raises
    ------
    InputError
        If a unit is unknown.

    Examples
    --------
    >>> import lolpkit as lk
    >>> lk.Units(power="MW", time="h").energy
    'MWh'
    """

    power: str | None = None
    time: str | None = None

    def __post_init__(self) -> None:
        for field, table in (("power", WATTS), ("time", SECONDS)):
            if (unit := getattr(self, field)) is not None:
                object.__setattr__(self, field, spelled(unit, table, f"units.{field}"))

    @property
    def energy(self) -> str | None:
        """The unit of energy, which is power times time; None unless both are stated."""
        if self.power is None or self.time is None:
            return None
        named = {"h": f"{self.power}h", "s": f"{self.power[:-1]}J"}
        return named.get(self.time, f"{self.power}·{self.time}")

    @property
    def year(self) -> float | None:
        """The length of a year of 8,760 hours in the unit of time, or None without a unit."""
        return SECONDS["y"] / SECONDS[self.time] if self.time else None

    def read_power(self, text: str, name: str) -> Fraction:
        """Read a power from text.

        Parameters
        ----------
        text : str
            A number with any unit of power, or with none if it is in these units already.
        name : str
            What an error should call it.

        Returns
        -------
        fractions.Fraction
            The power in these units.

        Raises
        ------
        InputError
            If the text is not a power, or has a unit while these units state none.

        Examples
        --------
        >>> import lolpkit as lk
        >>> lk.Units("MW", "h").read_power("0.9GW", "demand")
        Fraction(900, 1)
        """
        return _convert(text, name, WATTS, WATTS.get(self.power or ""))

    def read_time(self, text: str, name: str) -> Fraction:
        """Read a time from text.

        Parameters
        ----------
        text : str
            A number with any unit of time, or with none if it is in these units already.
        name : str
            What an error should call it.

        Returns
        -------
        fractions.Fraction
            The time in these units.

        Raises
        ------
        InputError
            If the text is not a time, or has a unit while these units state none.

        Examples
        --------
        >>> import lolpkit as lk
        >>> lk.Units("MW", "h").read_time("2 days", "horizon")
        Fraction(48, 1)
        """
        return _convert(text, name, SECONDS, SECONDS.get(self.time or ""))

    def read_energy(self, text: str, name: str) -> Fraction:
        """Read an energy from text.

        Parameters
        ----------
        text : str
            A number with any unit of energy, or with none if it is in these units already.
        name : str
            What an error should call it.

        Returns
        -------
        fractions.Fraction
            The energy in these units.

        Raises
        ------
        InputError
            If the text is not an energy, or has a unit while these units state none.

        Examples
        --------
        >>> import lolpkit as lk
        >>> lk.Units("MW", "h").read_energy("70GWh", "capacity")
        Fraction(70000, 1)
        """
        own = WATTS[self.power] * SECONDS[self.time] if self.power and self.time else None
        return _convert(text, name, JOULES, own)


def read_span(value: Number, units: Units, name: str) -> Fraction:
    """Return a length of time, which cannot be negative, as a Fraction in the unit of time.

    The value may be a bare number in that unit, text such as "7d", or a timedelta.
    """
    if is_timedelta(value):
        if units.time is None:
            raise InputError(
                f"{name}: {brief(value)} is a length of time, but the model has no unit of time; "
                'give a bare number, or give the model units=Units(time="h")'
            )
        value = _seconds(value, name) / SECONDS[units.time]
    span = bounded(units.read_time(value, name) if isinstance(value, str) else value, name)
    if span < 0:
        raise InputError(f"{name}: cannot be negative, as {brief(value)} is")
    return span


def _seconds(span: Any, name: str) -> Fraction:
    """Return the exact number of seconds in a timedelta of `datetime`, pandas or NumPy."""
    import numpy as np

    span = span.to_timedelta64() if hasattr(span, "to_timedelta64") else span
    if isinstance(span, datetime.timedelta):
        return Fraction(span // datetime.timedelta(microseconds=1), 10**6)
    unit, multiple = np.datetime_data(span.dtype)
    if np.isnat(span) or unit not in _NUMPY_SECONDS:
        raise InputError(f'{name}: {brief(span)} is no fixed length of time; write it as "30d"')
    return int(span.astype(np.int64)) * multiple * Fraction(_NUMPY_SECONDS[unit])


def read_duration(value: Number | None, units: Units, name: str = "duration") -> float | None:
    """Return a positive length of time as a float in the unit of time, or None for None."""
    return None if value is None else float(positive(read_span(value, units, name), name))


def is_time(value: object) -> bool:
    """Return whether the value is a timedelta, or text with a unit of time, such as "4h"."""
    if is_timedelta(value):
        return True
    match = isinstance(value, str) and _QUANTITY.fullmatch(value.strip())
    word = match[2].lower() if match else ""
    return word in SECONDS or word.removesuffix("s") in _TIME_WORDS


def _convert(text: str, name: str, table: dict[str, int], own: int | None) -> Fraction:
    """Return text such as "900MW" as a multiple of the unit whose size in ``table`` is ``own``.

    A bare number is returned unchanged.
    """
    match = _QUANTITY.fullmatch(text.strip())
    if match is None:
        return rational(text, name)
    number, unit = rational(match[1], name), spelled(match[2], table, name)
    if own is None:
        raise InputError(
            f"{name}: {brief(text)} has a unit but the data states none; drop it, or give --unit"
        )
    return number * table[unit] / own


class _Metrics(Protocol):
    """What a result must have for `Yearly` to work on it."""

    @property
    def units(self) -> Units:
        """The units of power and time."""

    @property
    def lolp(self) -> float:
        """The long-run share of time in which load is lost."""

    @property
    def lost_load_rate(self) -> float:
        """The mean power not served."""

    @property
    def outage_frequency(self) -> float:
        """The number of outages in a unit of time."""


class Yearly:
    """A mixin that gives a result the yearly metrics of planners: LOLE, EUE and LOLF."""

    @property
    def lole(self: _Metrics) -> float:
        """The loss-of-load expectation: the hours a year in which load is lost."""
        _year(self.units)  # This refuses a model that has no unit of time.
        return float(self.lolp * HOURS_A_YEAR)

    @property
    def eue(self: _Metrics) -> float:
        """The expected unserved energy: the energy lost in a year, in the unit of capacity."""
        return float(self.lost_load_rate * _year(self.units))

    @property
    def lolf(self: _Metrics) -> float:
        """The loss-of-load frequency: the number of outages in a year."""
        return float(self.outage_frequency * _year(self.units))


def _year(units: Units) -> float:
    """Return the length of a year in the unit of time, or raise `InputError` if it has none."""
    if units.year is None:
        raise InputError("units: figures a year need a model whose time has a unit")
    return units.year
