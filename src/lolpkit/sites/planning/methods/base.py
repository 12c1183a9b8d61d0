"""What every method can answer, and what comes with each answer."""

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

_LEAST_DEMAND = 1e-100  # a term such as "4h" needs a positive demand to be measured by


class Provenance(NamedTuple):
    """What an answer rests on. Every public result has these as attributes."""

    method: str
    reason: str  # why that method, as the end of a sentence
    years: int | None = None  # how many weather years
    warnings: tuple[str, ...] = ()
    record_share: float = 0.0  # of the answer; the rest is the model's

    def warn(self, *warnings: str) -> "Provenance":
        return self._replace(warnings=(*self.warnings, *warnings))


class Finding(NamedTuple, Generic[T]):
    value: T
    provenance: Provenance


class FirmQuery(NamedTuple):
    """How much more demand can this battery hold? Either term may depend on the demand."""

    capacity: Number
    goal: Goal
    units: Units
    mean_demand: float | None  # before any is added
    capacity_factor: float = 1.0  # The capacity is multiplied by this.

    def at(self, added: float) -> tuple[float, Target]:
        units, mean = self.units, self.mean_demand
        whole = None if mean is None else max(mean + added, _LEAST_DEMAND)
        target = self.goal.read(units, whole)
        capacity = read_capacity(self.capacity, units, whole)
        factor = self.capacity_factor  # A factor of 0 removes even an infinite battery.
        return factor * capacity if factor else 0.0, target


Grounds, Firmness = Provenance, FirmQuery  # Old pickles look the classes up by these names.


class RiskQuery(NamedTuple):
    """Will load be lost within the horizon? A method refuses a start that it cannot place."""

    capacity: Fraction
    charge: Fraction
    horizon: Fraction
    state: int | str | None = None
    power: Number | None = None
    date: datetime | None = None


class Chance(NamedTuple):
    """The fields of a `Risk` that depend on the method."""

    risk: float
    start: str
    curves: Callable[[], dict[str, Curve]]
    log_mean_time: float | None = None
    standard_error: float | None = None
    by_month: Floats | None = None


class Method(OldMethodPickles, ABC):
    """One way to answer questions about a site. Nothing is computed until one is asked.

    Answers are monotone: more battery or more generation never makes one worse, unless a backup
    has levels.
    """

    has_calendar: bool  # whether it knows of dates and hours, as a chain does not

    def __init__(self, site: Site, name: str, reason: str) -> None:
        self.site, self.provenance = site, Provenance(name, reason)

    @abstractmethod
    def metrics(self, capacity: float) -> Finding[Metrics]:
        """LOLP and the other long-run metrics."""

    @abstractmethod
    def size(self, target: Target) -> Finding[float]:
        """The least capacity that meets the target. Or else `UnreachableTargetError`."""

    @abstractmethod
    def firm(self, query: FirmQuery) -> Finding[float]:
        """The most demand that can be added. It is negative if the demand must fall."""

    @abstractmethod
    def risk(self, query: RiskQuery) -> Finding[Chance]:
        """The chance of an outage soon."""

    @abstractmethod
    def log_curve(self, name: str, capacities: Floats, near: float) -> Floats:
        """A metric, quickly, to plot about the capacity ``near``. It is -inf where none is seen."""

    def rough_size(self, target: Target, near: float) -> float:
        """A quick size to set beside another, which is about ``near``. It may be infinite."""
        try:
            return self.size(target).value
        except UnreachableTargetError:
            return math.inf

    def caveats(self) -> list[str]:
        """What is in doubt about this method on this site, whatever the question."""
        return []


def unreachable_error(site: Site, target: Target, floor: float, drift: float) -> Exception:
    cause = cause_with_backup(target.name, drift, site.storage)
    return unreachable(target.name, Fraction(target.value), math.log(floor), cause, DATA_DIGITS)
