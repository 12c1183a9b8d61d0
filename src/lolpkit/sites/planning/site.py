"""A site: a source of power, a constant demand and a battery, with what is derived from them.

The source is a measured trace (the record), a `Chain` or a `FluidModel`. Only a trace has a record
to replay and weather years to simulate. An argument ``added`` is a constant demand on top of the
site's own.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, cached_property, partial
from typing import TypeAlias

import numpy as np

from lolpkit.model.backup import Backup, given, read_backup
from lolpkit.model.battery import Battery, Storage, read_battery
from lolpkit.model.chain import Chain
from lolpkit.model.fluid import FluidModel
from lolpkit.sites.fitting.days import Days, whole_days
from lolpkit.sites.fitting.weather import Weather
from lolpkit.sites.planning.evidence import Climate, Evidence
from lolpkit.sites.traces.replayer import Replayer
from lolpkit.sites.traces.trace import Trace, check_trace, daily_share, loads, mean_load
from lolpkit.sites.traces.years import WeatherYears
from lolpkit.support.errors import InputError
from lolpkit.support.quantities import Goal, Target, check_backed, read_demand
from lolpkit.support.rounding import DATA_DIGITS, EXACT_DIGITS
from lolpkit.support.scalars import Number, read_seed
from lolpkit.support.units import read_duration

Progress: TypeAlias = Callable[[int, int], None] | None

# Power has a daily cycle if the hour explains more of its variance than this. The hour explains
# over half for solar, and up to an eighth for wind.
_DAILY = 0.2


class Site:
    """A source, a constant demand and a battery. What is computed from a trace is cached.

    A `FluidModel` brings its own demand, and its own battery and backup unless others are given.
    """

    def __init__(
        self,
        source: Trace | Chain | FluidModel,
        demand: Number = 0,
        battery: Battery | None = None,
        duration: Number | None = None,
        seed: int = 0,
        backup: Backup | None = None,
    ) -> None:
        if not isinstance(source, Chain | FluidModel):
            check_trace(source)
        if isinstance(source, FluidModel):
            battery = source.battery if battery is None else battery
            backup = source.backup if backup is None else backup
        self.source, self.units = source, source.units
        self.trace = source if isinstance(source, Trace) else None
        self.storage = Storage(
            read_battery(battery), read_duration(duration, self.units), read_backup(backup)
        )
        self.exact_demand = read_demand(demand, self.units)
        self.demand, self.seed = float(self.exact_demand), read_seed(seed)
        if self.demand and isinstance(source, FluidModel):
            raise InputError("demand: the rates of a FluidModel are already net of demand")

    def target(self, goal: Goal, label: Callable[[str], str] = str) -> Target:
        """Return the `Target` that the user's keywords state, in this site's units.

        ``label`` maps a keyword to what an error should call it, such as its flag.
        """
        target = goal.read(self.units, self.mean_demand, label)
        check_backed(target, self.storage.backup)
        return target

    @cached_property
    def least_net(self) -> float:
        """Return a lower bound on the net power, in the record and in any weather year."""
        assert self.trace is not None
        terms = self.trace.terms or [self.trace.values]
        return sum(float(term.min()) for term in terms) - self.demand

    @property
    def is_covered(self) -> bool:
        """Return whether the backup covers every possible deficit, so that no load can be lost."""
        return self.storage.covers(-self.least_net)

    @cached_property
    def need_for_years(self) -> str:
        """Return a phrase that says why a Markov chain suits this site poorly, or else ""."""
        trace, reasons = self.trace, []
        if trace is None:
            return ""
        if any(np.ptp(load) for load in loads(trace)) or self.mean_demand is None:
            reasons.append("the demand varies")
        elif trace.hours >= 48 and daily_share(trace) > _DAILY:
            reasons.append("power has a daily cycle")
        if self.has_limits:
            reasons.append("the battery has a power limit")
        return " and ".join(reasons)

    @cached_property
    def has_limits(self) -> bool:
        """Return whether a limit on the battery's power may ever be reached."""
        assert self.trace is not None
        net = self.trace.values - self.demand
        added = float(given(self.storage.backup).get("power", 0)) * self.storage.has_levels
        flows = self.storage.battery.flows(np.array([net.min(), net.max() + added]))
        return bool(self.storage.duration or flows.shed.any() or flows.spilled.any())

    @property
    def digits(self) -> int:
        """Return how many significant digits to print: fewer for data or a fit to data."""
        is_fitted = isinstance(self.source, Chain) and "samples" in self.source.record
        return DATA_DIGITS if is_fitted or self.trace is not None else EXACT_DIGITS

    @cached_property
    def mean_demand(self) -> float | None:
        """Return the mean of the constant and varying demand together, or None if it is unknown."""
        source = self.source
        if isinstance(source, Trace):
            return None if (varying := mean_load(source)) is None else self.demand + varying
        return None if isinstance(source, FluidModel) or source.record.get("net") else self.demand

    @cached_property
    def typical_power(self) -> float:
        """Return the mean absolute net power in the record, or 1 if that is 0."""
        assert self.trace is not None
        return float(abs(self.trace.values - self.demand).mean()) or 1.0

    def typical_deficit(self, added: float = 0.0) -> float:
        """Return roughly the power lost during an outage: the mean demand, if it is known."""
        whole = 0 if self.mean_demand is None else self.mean_demand + added
        return whole if whole > 0 else self.typical_power

    @cached_property
    def record(self) -> Replayer:
        """Return the replayer that runs this site's battery over the measured trace."""
        assert self.trace is not None
        return self.replayer(self.trace)

    @cached_property
    def weather(self) -> Weather:
        """Return the generator of weather years, at the trace's own step."""
        return Weather(self.days)

    @cached_property
    def days(self) -> Days:
        """Return the trace cut into whole days."""
        assert self.trace is not None
        return whole_days(self.trace)

    def coarse_weather(self, capacity: float) -> Weather:
        """Return the hourly generator of weather years if it suits this capacity, else `weather`.

        Swings within an hour matter only to a battery that is small or has a power limit.
        """
        return (
            self.hourly_weather if self.is_large(capacity) and not self.has_limits else self.weather
        )

    def is_large(self, capacity: float) -> bool:
        """Return whether swings within an hour hardly move the charge of so large a battery."""
        return capacity > 4 * self.typical_power

    @cached_property
    def hourly_weather(self) -> Weather:
        """Return the generator of weather years for the trace averaged to hours, if it is finer."""
        is_fine = self.days.step_hours < 1
        return Weather(self.days.hourly()) if is_fine else self.weather

    def weather_years(self, number: int, weather: Weather | None = None) -> WeatherYears:
        """Return ``number`` weather years from the site's seed, made by ``weather`` if given."""
        made = (weather or self.weather).years(number, np.random.default_rng(self.seed))
        return replace(made, unit=self.units.power)

    def climate(self, number: int, weather: Weather | None = None) -> Climate:
        """Return the record together with ``number`` weather years, which are made on first use."""
        assert self.trace is not None
        return Climate(self.trace, cache(partial(self.weather_years, number, weather)))

    def evidence(self, climate: Climate, added: float = 0.0) -> Evidence:
        """Return the `Evidence` for this site's battery and demand in that climate."""
        return Evidence(climate, self.demand + added, self.storage, self.typical_deficit(added))

    def years(self, number: int, weather: Weather | None = None) -> Replayer:
        """Return the replayer that runs this site's battery over ``number`` weather years."""
        return self.replayer(self.weather_years(number, weather))

    def replayer(self, source: Trace | WeatherYears, added: float = 0.0) -> Replayer:
        """Return a replayer that runs this site's battery and demand over any source."""
        return Replayer(source, self.demand + added, self.storage)

    def with_trace(self, trace: Trace) -> "Site":
        """Return a site with another record, and the same demand, battery and seed."""
        battery, duration, backup = self.storage
        return Site(trace, self.exact_demand, battery, duration, self.seed, backup)
