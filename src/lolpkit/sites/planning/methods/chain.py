"""Answer questions about a site exactly for a Markov chain, given or fitted to the record."""

import bisect
import math
from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction
from functools import cache, cached_property, partial
from typing import Any

import numpy as np
from scipy.special import logsumexp

from lolpkit.model.chain import Chain
from lolpkit.model.fluid import FluidModel, check_model, shifted, sparse_exact
from lolpkit.model.gth import Floats
from lolpkit.model.metrics import NAMES
from lolpkit.numeric.stationary.loss_of_load import log_lolp
from lolpkit.numeric.stationary.sizing import demand_excess, size
from lolpkit.numeric.stationary.steady import solve
from lolpkit.numeric.transient.passage import log_time_to_outage
from lolpkit.numeric.transient.risk import risks
from lolpkit.sites.fitting.fit import fit, has_memory
from lolpkit.sites.planning.methods.base import (
    Chance,
    Curve,
    Finding,
    FirmQuery,
    Method,
    Metrics,
    RiskQuery,
    unreachable_error,
)
from lolpkit.sites.planning.metrics import log_of
from lolpkit.sites.planning.site import Progress, Site
from lolpkit.support import scalars
from lolpkit.support.bisection import bracketed_root
from lolpkit.support.errors import AccuracyError, InputError, UnreachableTargetError
from lolpkit.support.quantities import Target, read_power
from lolpkit.support.rounding import EXACT_DIGITS
from lolpkit.support.scalars import Number, bounded, brief, count
from lolpkit.support.units import HOURS_A_YEAR

# A state is in deficit once demand exceeds its power by this share of the range of powers.
_JUST_ABOVE = 1e-12

# A fitted chain has many states at each level of power. A start at a given power takes the nearest
# states that together hold this share of the time.
_ONE_LEVEL = 0.05

# These are a margin on an ample capacity, and the relative tolerance of a size for a risk.
_AMPLE, _RISK_TOLERANCE = 1.01, 1e-5

# A curve of risk has points at these shares of the time in which an outage is possible.
_SHARES, _CURVE_TOLERANCE = (0, 0.03, 0.1, 0.2, 0.35, 0.5, 0.75), 1e-2


class ByChain(Method):
    """The method that solves a Markov model exactly.

    If the site has a trace and no ``chain`` is given, one is fitted by the method called ``name``.
    """

    has_calendar = False

    def __init__(
        self,
        site: Site,
        name: str,
        reason: str,
        chain: Chain | None = None,
        bins: int | Sequence[float] | None = None,
        progress: Progress = None,
    ) -> None:
        super().__init__(site, name, reason)
        self._chain = site.source if isinstance(site.source, Chain) else chain
        self._bins, self._progress = bins, progress

    def on(self, site: Site) -> "ByChain":
        """Return this method for another site, whose chain will be fitted in the same way."""
        return ByChain(site, *self.provenance[:2], bins=self._bins)

    @property
    def by_chain(self) -> "ByChain":
        """Return this method itself, since it already uses a chain."""
        return self

    @property
    def chain(self) -> Chain | None:
        """Return the chain, fitting it on first use, or None if the source is a `FluidModel`."""
        if self._chain is None and (trace := self.site.trace) is not None:
            self._chain = fit(
                trace, self.provenance.method, bins=self._bins, progress=self._progress
            )
        return self._chain

    @cached_property
    def model(self) -> FluidModel:
        """Return the fluid model of the chain with the site's demand, battery and backup."""
        site = self.site
        if isinstance(site.source, FluidModel):
            return site.source.with_battery(site.storage.battery).with_backup(site.storage.backup)
        assert self.chain is not None
        return self.chain.model(
            site.exact_demand, battery=site.storage.battery, backup=site.storage.backup
        )

    def model_at(self, capacity: float) -> FluidModel:
        """Return the model with the power limit that the site's duration gives this capacity."""
        battery = self.site.storage.battery_at(capacity)
        return self.model if battery == self.model.battery else self.model.with_battery(battery)

    def metrics(self, capacity: float) -> Finding[Metrics]:
        """Return the model's steady state at this capacity."""
        return Finding(solve(self.model_at(capacity), capacity), self.provenance)

    def size(self, target: Target) -> Finding[float]:
        """Return the least capacity that meets the target, or raise `UnreachableTargetError`."""
        if target.name == "risk":
            return Finding(self._size_for_risk(target), self.provenance)
        try:
            capacity = size(
                self.model, duration=self.site.storage.duration, **target_keywords(target)
            )
        except UnreachableTargetError as error:
            if self.site.digits == EXACT_DIGITS or not error.floor:
                raise
            raise unreachable_error(
                self.site, target, error.floor, self.model.rounded.drift
            ) from None
        return Finding(capacity, self.provenance)

    def _size_for_risk(self, target: Target) -> float:
        """Return the least capacity for a risk target, starting full in a stationary state."""
        check_model(self.model)

        @cache
        def excess(capacity: float) -> float:
            return _log_excess(self.model_at(capacity), capacity, target)

        if excess(0.0) <= 0:
            return 0.0
        # No state can empty this battery within the horizon, and no duration limits it.
        _, flows, *_ = self.model.rounded
        hours = max(float(target.horizon), self.site.storage.duration or 0)
        high = -_AMPLE * flows.stored.min() * hours / float(self.model.battery.usable)
        if excess(high) > 0:
            raise unreachable_error(
                self.site, target, float(target.value) * math.exp(excess(high)), 0
            )
        while excess(high / 4) <= 0:
            high /= 4
        return bracketed_root(excess, high, high / 4, _RISK_TOLERANCE)

    def demand_excess(self, target: Target) -> float:
        """Return by how much the demand must fall before some battery can meet the target."""
        if target.name == "risk":  # Only a discharge limit can put a risk out of reach.
            return float(self.model.rounded.flows.shed.max())
        return demand_excess(self.model, **target_keywords(target))

    def log_curve(self, name: str, capacities: Floats, near: float) -> Floats:
        """Return ln(metric) at each capacity, keeping the power limit of the capacity ``near``."""
        model = self.model_at(near)
        if name == "lolp":
            return log_lolp(model, capacities)
        return np.array([log_of(solve(model, capacity), name) for capacity in capacities])

    def firm(self, query: FirmQuery) -> Finding[float]:
        """Return the most constant demand that can be added. It is negative if demand must fall.

        LOLP jumps where the demand passes a state's power, so the search tries those levels first.
        """
        rates = (self.model.bands[-1][1] if self.model.bands else self.model.rates).astype(float)
        if (target := query.at(1.0)[1]).name == "risk":
            check_model(self.model)
        else:
            target_keywords(target)  # This refuses a target that a chain cannot count.

        def excess(added: float) -> float:
            capacity, target = query.at(added)
            return _log_excess(shifted(self.model_at(capacity), -added), capacity, target)

        levels = np.unique(rates).tolist()
        first_miss = bisect.bisect(levels, False, lo=1, key=lambda level: excess(level) > 0)
        low, span = levels[first_miss - 1], (levels[-1] - levels[0]) or abs(levels[0]) or 1.0
        above = low + _JUST_ABOVE * max(span, abs(low))
        if excess(above) > 0:
            return Finding(low, self.provenance)
        while first_miss == len(levels) and excess(low + span) <= 0:
            span *= 2
        return Finding(
            bracketed_root(excess, above, [*levels, low + span][first_miss]), self.provenance
        )

    def risk(self, query: RiskQuery) -> Finding[Chance]:
        """Return the exact chance of an outage within the horizon. A start on a date is refused."""
        capacity, charge, horizon, state, power, date = query
        if date is not None:
            raise InputError(
                "start: a chain has no calendar; a date needs measured data and --method years"
            )
        model = self.model_at(float(capacity))
        check_model(model)
        height = capacity * model.battery.usable
        weights, words = _first_state(self.chain, model, state, power)
        value = float(risks(model, height, charge, horizon, weights[None])[0])
        curves = partial(_chain_curve, model, height, charge, horizon, weights, value)
        return Finding(Chance(value, words, curves, self.log_mean_time(query)), self.provenance)

    def log_mean_time(self, query: RiskQuery) -> float | None:
        """Return ln(mean time to the first outage), or None if it cannot be computed accurately."""
        model = self.model_at(float(query.capacity))
        weights = _first_state(self.chain, model, query.state, query.power)[0]
        with suppress(AccuracyError):  # The risk is still useful without the mean time.
            logs = log_time_to_outage(model, query.capacity, query.charge)
            return float(logsumexp(logs[weights > 0], b=weights[weights > 0]))
        return None

    def caveats(self) -> list[str]:
        """Return the fit's warnings, and one more if a chain suits this site poorly."""
        assert self.chain is not None
        caveats = list(self.chain.record.get("warnings", ()))
        if need := self.site.need_for_years:
            caveats.append(f"a Markov chain is a poor model where {need}; use --method years")
        return caveats

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_progress": None}  # A lambda cannot be pickled.


def _log_excess(model: FluidModel, capacity: float, target: Target) -> float:
    """Return ln(metric/target) at this capacity. It is positive if the target is missed."""
    if target.name != "risk":
        return log_of(solve(model, capacity), target.name) - scalars.log(Fraction(target.value))
    height, law = Fraction(capacity) * model.battery.usable, model.rounded.stationary
    [risk] = risks(model, height, height, target.horizon, law[None])
    return math.log(risk / target.value) if risk else -math.inf


def target_keywords(target: Target) -> dict[str, Any]:
    """Return the target as keyword arguments for `size`. Raise `InputError` for days of loss."""
    if target.name == "backup_share":
        return {"backup_hours": target.value * HOURS_A_YEAR}
    if target.name not in NAMES:
        raise InputError(f"{target.name}: a chain has no days to count; give a LOLP or a LOLE")
    return {target.name: target.value}


def _first_state(
    chain: Chain | None, model: FluidModel, state: int | str | None, power: Number | None
) -> tuple[Floats, str]:
    """Return the distribution of the starting state, and a phrase that describes it.

    The start is the given ``state``, or the states nearest to ``power``, or else stationary.
    """
    law = model.rounded.stationary
    if state is not None:
        names = model.names or ()
        if state in names:
            state = names.index(str(state))
        elif isinstance(state, str) and not state.isdecimal():
            known = f"one of {', '.join(names[:8])}, or " if names else ""
            raise InputError(f"state: must be {known}a number from 0, not {brief(state)}")
        number = count(int(state) if isinstance(state, str) else state, "state", 0, len(law) - 1)
        return np.eye(len(law))[number], f"in state {names[number] if names else number}"
    if power is None:
        return law, "in a random state (from the stationary distribution)"

    present = float(bounded(read_power(power, model.units, "power"), "power"))
    powers = (model.rates if chain is None else chain.powers).astype(float)
    distances = abs(powers - present)
    order = distances.argsort()
    share = _ONE_LEVEL if chain and has_memory(chain) else 0
    chosen = distances <= distances[order[law[order].cumsum().searchsorted(share)]]
    low, high = powers[chosen].min(), powers[chosen].max()
    if distances.min() > np.ptp(powers) / 2:
        raise InputError(
            f"power: {present:g} is far from the chain's powers, which run from "
            f"{powers.min():g} to {powers.max():g}"
        )
    levels = f"{low:.4g}" if low == high else f"{low:.4g} to {high:.4g}"
    words = f"at a power of {levels} {model.units.power or ''}".rstrip()
    return law * chosen / law[chosen].sum(), words


def _chain_curve(
    model: FluidModel,
    height: Fraction,
    charge: Fraction,
    horizon: Fraction,
    weights: Floats,
    last: float,
) -> dict[str, Curve]:
    """Return {"risk": (times, risks)} up to the horizon, at which the risk is known to be ``last``.

    ``height`` is the usable capacity, and ``weights`` the distribution of the starting state.
    """
    flows = sparse_exact(model)[1]
    fastest = -min(flows.stored)
    is_delayed = fastest > 0 and not flows.shed.any()
    first = min(charge / fastest, horizon) if is_delayed else Fraction(0)
    points = {0.0: 0.0, math.nextafter(float(first), 0): 0.0}
    for share in _SHARES:
        time = first + (horizon - first) * Fraction(share)
        with suppress(AccuracyError):  # The curve omits such a point.
            found = risks(model, height, charge, time, weights[None], _CURVE_TOLERANCE)
            points[float(time)] = float(found[0])
    times, values = np.array(sorted((points | {float(horizon): last}).items())).T
    return {"risk": (times, values)}
