"""The interface that every method implements, and the queries and answers that pass through it.

A method answers four questions about a site: the metrics of a battery, the size for a target, the
firm demand (the largest constant demand that meets a target), and the risk of an outage soon.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from datetime import datetime
from fractions import Fraction
from typing import Generic, NamedTuple, TypeAlias, TypeVar

from lolpkit.model.gth import Floats
from lolpkit.model.metrics import cause_with_backup, unreachable
from lolpkit.numeric.stationary.steady import SteadyState
from lolpkit.sites.planning.legacy import OldMethodPickles
from lolpkit.sites.planning.site import Site
from lolpkit.sites.traces.replayer import Replay
from lolpkit.support.errors import UnreachableTargetError
from lolpkit.support.quantities import Goal, Target, read_capacity
from lolpkit.support.rounding import DATA_DIGITS
from lolpkit.support.scalars import Number
from lolpkit.support.units import Units

T = TypeVar("T")
Metrics: TypeAlias = SteadyState | Replay
Curve: TypeAlias = tuple[Floats, Floats]

_LEAST_DEMAND = 1e-100  # A capacity such as "4h" of the demand needs a positive demand.


class Provenance(NamedTuple):
    """How an answer was reached. Every public result has these fields as attributes."""

    method: str
    reason: str  # This says why the method was chosen, as a clause that can follow "since".
    years: int | None = None  # This is the number of weather years, if any were used.
    warnings: tuple[str, ...] = ()
    record_share: float = 0.0  # This is the weight of replay in the answer, from 0 to 1.

    def warn(self, *warnings: str) -> "Provenance":
        """Return a copy with these warnings appended."""
        return self._replace(warnings=(*self.warnings, *warnings))


class Finding(NamedTuple, Generic[T]):
    """An answer, together with how it was reached."""

    value: T
    provenance: Provenance


class FirmQuery(NamedTuple):
    """The question of how much constant demand can be added while a battery meets a target.

    The capacity and the target are kept as given, since either may be relative to the demand.
    """

    capacity: Number
    goal: Goal
    units: Units
    mean_demand: float | None  # This is the demand before any is added.
    capacity_factor: float = 1.0  # The capacity is multiplied by this.

    def at(self, added: float) -> tuple[float, Target]:
        """Return the capacity and the target when ``added`` is added to the demand."""
        units, mean = self.units, self.mean_demand
        whole = None if mean is None else max(mean + added, _LEAST_DEMAND)
        target = self.goal.read(units, whole)
        capacity = read_capacity(self.capacity, units, whole)
        factor = self.capacity_factor  # A factor of 0 removes even an infinite battery.
        return factor * capacity if factor else 0.0, target


Grounds, Firmness = Provenance, FirmQuery  # Old pickles look the classes up by these names.


class RiskQuery(NamedTuple):
    """The question of whether load will be lost within a horizon, starting from a given charge.

    A chain can also start from a state or a power, and weather years from a date. Each method
    refuses the other kind of start.
    """

    capacity: Fraction
    charge: Fraction
    horizon: Fraction
    state: int | str | None = None
    power: Number | None = None
    date: datetime | None = None


class Chance(NamedTuple):
    """The fields of a `Risk` that depend on the method. ``curves`` computes risk by horizon."""

    risk: float
    start: str
    curves: Callable[[], dict[str, Curve]]
    log_mean_time: float | None = None
    standard_error: float | None = None
    by_month: Floats | None = None


class Method(OldMethodPickles, ABC):
    """One way to answer questions about a site. Nothing is computed until a question is asked.

    Answers are monotone: more battery or more generation never makes one worse, unless a backup has
    start and stop levels.
    """

    has_calendar: bool  # This says whether the method knows dates and hours. A chain does not.

    def __init__(self, site: Site, name: str, reason: str) -> None:
        self.site, self.provenance = site, Provenance(name, reason)

    @abstractmethod
    def metrics(self, capacity: float) -> Finding[Metrics]:
        """Return LOLP and the other long-run metrics at this capacity."""

    @abstractmethod
    def size(self, target: Target) -> Finding[float]:
        """Return the least capacity that meets the target, or raise `UnreachableTargetError`."""

    @abstractmethod
    def firm(self, query: FirmQuery) -> Finding[float]:
        """Return the most constant demand that can be added. It is negative if demand must fall."""

    @abstractmethod
    def risk(self, query: RiskQuery) -> Finding[Chance]:
        """Return the chance of an outage within the query's horizon."""

    @abstractmethod
    def log_curve(self, name: str, capacities: Floats, near: float) -> Floats:
        """Return a quick estimate of ln(metric) at each capacity, for a plot; -inf where it is 0.

        ``near`` is the capacity of interest, which may set the battery's power limit.
        """

    def rough_size(self, target: Target, near: float) -> float:
        """Return a quick size for the target, or infinity. ``near`` is a guess at its magnitude."""
        try:
            return self.size(target).value
        except UnreachableTargetError:
            return math.inf

    def caveats(self) -> list[str]:
        """Return the warnings that apply to this method on this site, whatever the question."""
        return []


def unreachable_error(site: Site, target: Target, floor: float, drift: float) -> Exception:
    """Return the `UnreachableTargetError` for a target below ``floor``, the best possible."""
    cause = cause_with_backup(target.name, drift, site.storage)
    return unreachable(target.name, Fraction(target.value), math.log(floor), cause, DATA_DIGITS)
