"""One site with one battery, and the model that suits it."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import TypeAlias

import numpy as np

from lolpkit.errors import InputError
from lolpkit.fitting.days import whole_days
from lolpkit.fitting.fit import fit
from lolpkit.fitting.weather import Weather
from lolpkit.model.battery import IDEAL, Battery, lasting
from lolpkit.model.chain import Chain, read_demand
from lolpkit.model.fluid import FluidModel
from lolpkit.model.gth import Floats
from lolpkit.numeric.steady import read_capacity
from lolpkit.planning.terms import read_energy, read_goal
from lolpkit.scalars import Number, brief, read_seed
from lolpkit.traces.replay import Replayer
from lolpkit.traces.trace import Trace, check_trace, daily_share
from lolpkit.traces.years import WeatherYears
from lolpkit.units import read_duration

Progress: TypeAlias = Callable[[int, int], None] | None

METHODS = ("years", "memory", "paper")

# Power has a daily cycle if the hour explains more of its variance than this. The hour explains
# over half for solar, and up to an eighth for wind.
_DAILY = 0.2


class Site:
    """A source, a constant demand and a battery. Each model of them is built when first needed.

    A `FluidModel` brings its own demand, and its own battery unless another is given.
    """

    def __init__(
        self,
        source: Trace | Chain | FluidModel,
        demand: Number = 0,
        battery: Battery | None = None,
        *,
        method: str | None = None,
        chain: Chain | None = None,
        bins: int | Sequence[float] | None = None,
        duration: Number | None = None,
        seed: int = 0,
        progress: Progress = None,
    ) -> None:
        if not isinstance(source, Chain | FluidModel):
            check_trace(source)
        if not isinstance(battery, Battery | None):
            raise InputError("battery: must be a Battery, such as Battery(charge_efficiency=0.9)")
        self.source, self.units = source, source.units
        self.trace = source if isinstance(source, Trace) else None
        self.battery = battery or (source.battery if isinstance(source, FluidModel) else IDEAL)
        self.duration = read_duration(duration, self.units)
        self._demand = read_demand(demand, self.units)
        self.demand, self.seed = float(self._demand), read_seed(seed)
        if self.demand and isinstance(source, FluidModel):
            raise InputError("demand: the rates of a FluidModel are already net of demand")
        self._chain = source if isinstance(source, Chain) else chain
        self._bins, self._progress = bins, progress
        self.method, self.reason = self._choose(method)

    def _choose(self, method: str | None) -> tuple[str, str]:
        """The method, and the end of a sentence that says why."""
        if method not in (None, *METHODS):
            raise InputError(f"method: must be one of {', '.join(METHODS)}, not {brief(method)}")
        chain = self._chain
        if self.trace is None:
            if method is not None:
                raise InputError("method: applies to traces")
            return str(chain.record.get("method", "model") if chain else "model"), "it was given"
        if chain is not None:
            if not isinstance(chain, Chain) or chain.record.get("samples") != self.trace.samples:
                raise InputError("chain: must have been fitted to this trace")
            if method not in (None, fitted := str(chain.record.get("method", "memory"))):
                raise InputError(f"method: is {method}, but the chain was fitted by {fitted}")
            return fitted, "the chain was given"
        if self._bins is not None and method not in (None, "paper"):
            raise InputError('bins: apply only to the method "paper"')
        if method is not None or self._bins is not None:
            return method or "paper", "it was asked for"
        if self.need_for_years:
            return "years", self.need_for_years
        return "memory", "there is no daily cycle, varying demand or power limit"

    @cached_property
    def need_for_years(self) -> str:
        """What there is here that a chain gets wrong, if anything."""
        trace, reasons = self.trace, []
        if trace is None:
            return ""
        if any(np.ptp(load) for load in _loads(trace)) or (trace.is_net and not trace.terms):
            reasons.append("the demand varies")
        elif trace.hours >= 48 and daily_share(trace) > _DAILY:
            reasons.append("power has a daily cycle")
        if self.has_limits:
            reasons.append("the battery has a power limit")
        return " and ".join(reasons)

    @property
    def has_limits(self) -> bool:
        return bool(self.battery.charge_limit or self.battery.discharge_limit or self.duration)

    @property
    def mean_demand(self) -> float | None:
        """Constant and varying together; None if the source hides it."""
        source = self.source
        if isinstance(source, Trace):
            loads = _loads(source)
            is_hidden = source.is_net and not source.terms
            return None if is_hidden else self.demand - sum(float(load.mean()) for load in loads)
        return None if isinstance(source, FluidModel) or source.record.get("net") else self.demand

    def read_goal(self, lolp: Number | None, lost_load: Number | None) -> tuple[str, Fraction]:
        return read_goal(lolp, lost_load, self.units, self.mean_demand)

    def read_capacity(self, capacity: Number) -> float:
        return read_capacity(read_energy(capacity, self.units, self.mean_demand))

    def model_at(self, capacity: float) -> FluidModel:
        """With the power limit that the duration gives this capacity."""
        if self.duration is None:
            return self.model
        return self.model.with_battery(lasting(self.battery, capacity, self.duration))

    @property
    def chain(self) -> Chain | None:
        """Where the method is weather years, this is the default fit."""
        if self._chain is None and self.trace is not None:
            method = None if self.method == "years" else self.method
            self._chain = fit(self.trace, method, bins=self._bins, progress=self._progress)
        return self._chain

    @cached_property
    def model(self) -> FluidModel:
        if isinstance(self.source, FluidModel):
            return self.source.with_battery(self.battery)
        assert self.chain is not None
        return self.chain.model(self._demand, battery=self.battery)

    @cached_property
    def record(self) -> Replayer:
        assert self.trace is not None
        return self.replayer(self.trace)

    @cached_property
    def weather(self) -> Weather:
        assert self.trace is not None
        return Weather(whole_days(self.trace))

    def coarse_weather(self, capacity: float) -> Weather:
        """By the hour if that will do. Faster swings matter only to a small or limited battery."""
        days = self.weather.days
        is_large = capacity > 4 * abs(days.terms.sum(axis=0) - self.demand).mean()
        return self.hourly_weather if is_large and not self.has_limits else self.weather

    @cached_property
    def hourly_weather(self) -> Weather:
        return Weather(self.weather.days.hourly())

    def weather_years(self, number: int, weather: Weather | None = None) -> WeatherYears:
        made = (weather or self.weather).years(number, np.random.default_rng(self.seed))
        return replace(made, unit=self.units.power)

    def years(self, number: int, weather: Weather | None = None) -> Replayer:
        """The battery on that many weather years."""
        return self.replayer(self.weather_years(number, weather))

    def replayer(self, source: Trace | WeatherYears, added: float = 0.0) -> Replayer:
        """The battery on any source, with this much more demand."""
        return Replayer(source, self.demand + added, self.battery, duration=self.duration)

    def with_trace(self, trace: Trace) -> "Site":
        """Another record, with the same demand, battery and method."""
        return Site(
            trace,
            self._demand,
            self.battery,
            method=self.method,
            bins=self._bins,
            duration=self.duration,
            seed=self.seed,
        )

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_progress": None}  # it may be a lambda


def _loads(trace: Trace) -> list[Floats]:
    return [term for term in trace.terms[1:] if term.mean() < 0]
