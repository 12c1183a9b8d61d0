"""Answer questions about a site from its record and from simulated weather years.

This is the default method for measured data. Replay of the record answers where the record has
enough outages, and weather years answer beyond that, as `evidence` describes. Outages that are too
rare even for weather years are left to a Markov chain. Noise means the relative standard error that
comes from simulating only so many years.
"""

import math
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from lolpkit.model.gth import Floats
from lolpkit.sites.fitting.days import YEAR
from lolpkit.sites.planning.evidence import (
    HOURS_AN_EVENT,
    Evidence,
    clamp_to_record,
    is_replay_enough,
    outage_hours_per_unit_risk,
)
from lolpkit.sites.planning.methods.base import (
    Chance,
    Finding,
    FirmQuery,
    Method,
    Metrics,
    Provenance,
    RiskQuery,
    unreachable_error,
)
from lolpkit.sites.planning.methods.chain import ByChain
from lolpkit.sites.planning.methods.replayed import (
    ByRecord,
    chance_on,
    demand_range,
    largest_added_demand,
    log_curve_on,
    starts_of,
)
from lolpkit.sites.planning.metrics import log_of
from lolpkit.sites.planning.site import Progress, Site
from lolpkit.sites.traces.replayer import Replay, Replayer
from lolpkit.support import scalars
from lolpkit.support.bisection import bisect
from lolpkit.support.errors import InputError, LolpkitError
from lolpkit.support.quantities import Target
from lolpkit.support.rounding import DATA_DIGITS, amount
from lolpkit.support.units import HOURS_A_YEAR

_MOST_YEARS = 96_000
_NOISE_AIM = 0.012  # Years are added until the noise of a size is at most this.
NOISE_LIMIT = 0.02  # A size with more noise than this gets a warning.

# Below this LOLP even the most years hold only a handful of outages. A risk is estimated from fewer
# years, so it counts as a LOLP this many times smaller.
RAREST, _RISK_OVER_LOLP = 1e-7, 1000

_TOLERANCE = 5e-4  # A size is found to this share, which is far below its noise.
_MARGIN = 0.005  # Other years' mean power differs by less than this share of the typical.
_BATCHES = 40
_FEW = 0.05  # A metric with more noise than this rests on few outages.
_FEW_OUTAGES = 200  # Fewer outages in all the years leave over 7% of noise in LOLP.
_DETAILED_YEARS = 500  # These suffice for curtailment and mean charge, which are not rare.

# A risk uses the first number of weather years, or fewer if that would take too many steps.
_RISK_YEARS, _FEWEST_YEARS, _MOST_STEPS = 2000, 100, 3e8
LONGEST_HORIZON = 10 * HOURS_A_YEAR
_NOISY = 0.2  # A risk with more noise than this gets a warning.

# These metrics are not clamped themselves. Each takes the replay weight of the metric that it maps
# to.
_FOLLOWERS = dict.fromkeys(
    ("curtailment_rate", "outage_frequency", "mean_charge", "full_cycles"), "lolp"
) | dict.fromkeys(("backup_rate", "backup_starts"), "backup_share")


def lolp_scale(site: Site, target: Target, added: float = 0.0) -> float:
    """Return roughly the value of the target's metric that corresponds to a LOLP of 1."""
    scales = {
        "lolp": 1,
        "backup_share": 1,
        "loss_days": HOURS_A_YEAR / HOURS_AN_EVENT,
        "risk": _RISK_OVER_LOLP,
    }
    return scales.get(target.name) or site.typical_deficit(added)


def equivalent_lolp(site: Site, target: Target, added: float = 0.0) -> float:
    """Return roughly the LOLP, at most 1, whose outages are as rare as the target allows."""
    logarithm = scalars.log(scalars.rational(target.value, target.name))
    return math.exp(min(logarithm - math.log(lolp_scale(site, target, added)), 0))


def years_for(lolp: float) -> int:
    """Return how many weather years to simulate for this LOLP.

    There are only three values, so that similar questions get the very same years.
    """
    if lolp > 3e-3:
        return 2000
    return 8000 if lolp > 3e-4 else 32_000


def years_for_target(site: Site, target: Target, added: float = 0.0) -> int:
    """Return how many weather years to start with for a target, with ``added`` more demand."""
    if target.name == "risk":
        return _years_for_risk(site, float(target.horizon))
    return years_for(equivalent_lolp(site, target, added))


def _years_for_risk(site: Site, horizon: float) -> int:
    """Return how many weather years to use for a risk. A longer horizon, in hours, gets fewer."""
    if horizon > LONGEST_HORIZON:
        raise InputError(
            "horizon: simulated weather years allow at most ten years; --method memory has no limit"
        )
    days = site.days
    work = YEAR * (horizon / (len(days.hours) * days.step_hours) + 2 * len(days.hours))
    return int(np.clip(_MOST_STEPS / work, _FEWEST_YEARS, _RISK_YEARS))


def years_provenance(years: int, record_share: float) -> Provenance:
    """Return the provenance of an answer from this many years, in which replay has this weight."""
    reason = "your data has enough outages to use directly"
    if record_share < 1:
        reason = "your data has too few outages to use directly, and is consistent with this answer"
    if 0 < record_share < 1:
        reason = "your data has too few outages to use alone"
    return Provenance("years", reason, years, record_share=record_share)


def noise_warning(years: int, noise: float) -> str:
    """Return the warning for a size whose relative standard error is ``noise``."""
    return f"the size has a sampling error of {min(noise, 1):.0%} after {years:,} simulated years"


class ByYears(Method):
    """The method that combines replay with weather years, with a chain for very rare outages."""

    has_calendar = True

    def __init__(self, site: Site, progress: Progress = None) -> None:
        super().__init__(site, "years", "they suit any data")
        too_rare = "outages this rare cannot be counted in simulated weather years"
        self.by_chain = ByChain(site, "memory", too_rare, progress=progress)

    def on(self, site: Site) -> "ByYears":
        """Return this method for another site."""
        return ByYears(site)

    def _too_rare(self, correction: str = "") -> Provenance:
        """Return the provenance, with a warning, of an answer that was left to the chain.

        ``correction`` says how the weather years changed that answer, if they did.
        """
        provenance, need = self.by_chain.provenance, self.site.need_for_years
        warning = f"{provenance.reason}, so a Markov chain was used"
        warning += f", though it is a poor model where {need}" if need else ""
        return provenance.warn(f"{warning}; {correction}" if correction else warning)

    def _evidence(self, number: int) -> Evidence:
        """Return the `Evidence` from the record and this many weather years."""
        return self.site.evidence(self.site.climate(number))

    def size(self, target: Target) -> Finding[float]:
        """Return the least capacity that meets the target, adding years until noise is small."""
        if self.site.is_covered and target.name != "backup_share":
            provenance = years_provenance(years_for(1), 1.0)._replace(
                reason="the backup covers every shortfall in your data"
            )
            return Finding(
                0.0,
                provenance.warn(
                    "a battery would only save fuel; to size one for that, use --backup-hours"
                ),
            )
        evidence = self._evidence(number := years_for_target(self.site, target))
        least, most = evidence.size_range(target, _TOLERANCE)
        capacity, warning = least, ""
        is_too_rare = least < most and equivalent_lolp(self.site, target) < RAREST
        while least < most:
            capacity = float(np.clip(evidence.years.size(target, _TOLERANCE, least), least, most))
            if capacity in (least, most) or is_too_rare or target.name == "risk":
                break
            metric_noise, noise = sampling_errors(evidence.years, target, capacity)
            if noise <= _NOISE_AIM or number == _MOST_YEARS:
                # Near a floor a size is noisy however many outages there are; no chain can help.
                is_too_rare = noise > NOISE_LIMIT and metric_noise > _FEW
                if noise > NOISE_LIMIT:
                    warning = "the target is near the best that any battery can reach, so "
                    warning += noise_warning(number, noise)
                break
            evidence = self._evidence(number := min(4 * number, _MOST_YEARS))
        if capacity == math.inf:
            floor = evidence.metric(target, math.inf)
            raise unreachable_error(self.site, target, floor, evidence.record.drift)
        if is_too_rare and capacity:
            if (by_chain := self.by_chain.size(target).value) >= capacity:
                return Finding(by_chain, self._too_rare())
            asked = amount(by_chain, self.site.units.energy, DATA_DIGITS)
            raised = f"its size of {asked} was raised to what the simulated years need"
            return Finding(capacity, self._too_rare(raised))
        share = evidence.replay_weight(target, capacity)
        return Finding(capacity, years_provenance(number, share).warn(*[warning] * bool(warning)))

    def metrics(self, capacity: float) -> Finding[Metrics]:
        """Return the metrics at this capacity from weather years, clamped to near the record's."""
        evidence, seen = self._evidence(number := years_for(1)), self.site.record.run(capacity)
        names = [] if self.site.is_covered else ["lolp", "lost_load_rate"]
        names += ["backup_share"] if self.site.storage.backup else []
        hours = {name: evidence.outage_hours_per_unit(Target(name, 0)) for name in names}
        if all(is_replay_enough(getattr(seen, name), hours[name]) for name in names):
            return Finding(seen, years_provenance(number, 1.0))
        modelled, number = self._modelled(evidence.years, capacity)
        values: dict[str, Any] = {}
        shares = {}
        for name in names:
            values[name], shares[name] = clamp_to_record(
                getattr(modelled, name), getattr(seen, name), hours[name]
            )
        for name, leader in _FOLLOWERS.items():
            if share := shares.get(leader, shares[names[0]]):
                own = 0 if share == 1 else (1 - share) * getattr(modelled, name)
                values[name] = own + share * getattr(seen, name)
        metrics, share = replace(modelled, **values), shares[names[0]]
        if share:
            metrics = replace(metrics, outages=math.ceil(metrics.outage_frequency * metrics.hours))
        if metrics.lolp >= RAREST or capacity == math.inf or self.site.is_covered:
            return Finding(metrics, years_provenance(number, share))
        return self._rare_metrics(metrics)

    def _modelled(self, years: Replayer, capacity: float) -> tuple[Replay, int]:
        """Return the metrics from weather years alone, and how many years were used.

        ``years`` holds the fewest that are ever used. More are simulated if outages are rare.
        """
        number = years_for(1)
        detailed = years.parts(number // _DETAILED_YEARS)[0].run(capacity)
        tally = years.losses(capacity)
        rarest = tally.running if self.site.is_covered else tally.outage_time
        if (needed := years_for(rarest / tally.time)) > number:
            number, tally = needed, self.site.years(needed).losses(capacity)
        metrics = replace(
            detailed,
            lolp=tally.outage_time / tally.time,
            lost_load_rate=tally.lost_load / tally.time,
            outage_frequency=tally.outages / tally.time,
            outages=int(tally.outages),
            hours=tally.time,
            backup_share=tally.running / tally.time,
            backup_rate=tally.backup / tally.time,
            backup_starts=tally.starts / tally.time if capacity else detailed.backup_starts,
        )
        return metrics, number

    def _rare_metrics(self, metrics: Replay) -> Finding[Metrics]:
        """Return the chain's metrics where LOLP is too small to simulate, capped at `RAREST`."""
        state = self.by_chain.metrics(metrics.capacity).value
        if log_of(state, "lolp") <= math.log(RAREST):
            if self.site.storage.backup:  # The years estimate the backup's metrics better.
                names = "lolp", "lost_load_rate", "outage_frequency"
                rare: dict[str, Any] = {name: math.exp(log_of(state, name)) for name in names}
                state = replace(metrics, **rare)
            return Finding(state, self._too_rare())
        share = RAREST / state.lolp
        bounded = replace(
            metrics,
            lolp=RAREST,
            lost_load_rate=share * state.lost_load_rate,
            outage_frequency=share * state.outage_frequency,
            outages=max(metrics.outages, 1),
        )
        capped = (
            f"the simulated years rule out its LOLP of {state.lolp:.2g}, "
            "so the LOLP shown is only an upper bound"
        )
        return Finding(bounded, self._too_rare(capped))

    def firm(self, query: FirmQuery) -> Finding[float]:
        """Return the most constant demand that can be added. It is negative if demand must fall."""
        site = self.site
        assert site.trace is not None
        guess = max(site.trace.mean - site.demand, 0) / 2
        lolp = equivalent_lolp(site, target := query.at(guess)[1], guess)
        climate = site.climate(number := years_for_target(site, target, guess))
        added = largest_added_demand(lambda x: site.evidence(climate, x), query, demand_range(site))
        if lolp < RAREST and query.capacity_factor:
            by_chain = self.by_chain.firm(query).value
            allowed = amount(by_chain, site.units.power, DATA_DIGITS)
            lowered = f"its demand of {allowed} was lowered to what the simulated years allow"
            return Finding(min(added, by_chain), self._too_rare(lowered * (by_chain > added)))
        (capacity, target), evidence = query.at(added), site.evidence(climate, added)
        provenance = years_provenance(number, evidence.replay_weight(target, capacity))
        seen = 0 if provenance.record_share else evidence.years.losses(capacity).outages
        if 0 < seen < _FEW_OUTAGES:
            provenance = provenance.warn(
                f"the answer rests on only {seen:.0f} outages in {number:,} simulated years"
            )
        return Finding(added, provenance)

    def risk(self, query: RiskQuery) -> Finding[Chance]:
        """Return the chance of an outage within the horizon, from a date or from any date."""
        site, horizon, start = self.site, float(query.horizon), query.date
        if query.state is not None or query.power is not None:
            raise InputError(
                f"{'power' if query.state is None else 'state'}: needs a chain "
                "(--method memory); simulated weather years start from a date, which --start gives"
            )
        number, weather = _years_for_risk(site, horizon), site.coarse_weather(float(query.charge))
        if start and start.timetuple().tm_yday - 1 not in weather.days.calendar:
            raise InputError(f"start: your data does not cover {start:%d %B}")
        modelled = chance_on(site.years(number, weather), query)
        seen = ByRecord(site).risk(query).value
        starts = int(starts_of(site.record.source, start).is_chosen.sum())
        value, share = clamp_to_record(
            modelled.risk, seen.risk, outage_hours_per_unit_risk(starts, horizon)
        )
        chance, provenance = _mixed(modelled, seen, share), years_provenance(number, share)
        if not value:
            provenance = provenance.warn(
                f"{number:,} simulated years had no outage; the risk is small, but may not be 0"
            )
        elif not share and (modelled.standard_error or 0) > _NOISY * value:
            provenance = provenance.warn("few simulated years had an outage, so the risk is rough")
        # A chain adds what the years cannot show: a tiny risk, and the mean time to an outage.
        if start is None and not site.need_for_years:
            with suppress(LolpkitError):
                if not value:
                    return Finding(self.by_chain.risk(query).value, self._too_rare())
                chance = chance._replace(log_mean_time=self.by_chain.log_mean_time(query))
        return Finding(chance._replace(risk=value), provenance)

    def demand_excess(self, target: Target) -> float:
        """Return by how much the demand must fall before some battery can meet the target."""
        site = self.site
        climate, (low, span) = site.climate(years_for(1)), demand_range(site)
        cut = bisect(
            lambda cut: site.evidence(climate, -cut).meets(target, math.inf),
            -low,
            0.0,
            relative=2e-3,
            absolute=1e-9 * span,
        )
        return cut + _MARGIN * site.typical_power

    def log_curve(self, name: str, capacities: Floats, near: float) -> Floats:
        """Return ln(metric) at each capacity, from the record and the fewest weather years."""
        return log_curve_on(self._evidence(years_for(1)), name, capacities)


def _mixed(modelled: Chance, seen: Chance, share: float) -> Chance:
    """Return the modelled chance, with its curves and monthly risks moved towards the record's.

    ``share`` is the record's weight. The field ``risk`` is left for the caller to set.
    """
    if not share:
        return modelled
    assert modelled.by_month is not None and seen.by_month is not None
    months = np.where(np.isnan(seen.by_month), modelled.by_month, seen.by_month)
    by_month = (1 - share) * modelled.by_month + share * months
    ours, theirs = modelled.curves(), seen.curves()
    horizons, risks = ours["risk"]
    risks = (1 - share) * risks + share * theirs["risk"][1]
    curves = {"risk": (horizons, risks)}
    if np.nanmax(by_month) > np.nanmin(by_month):
        # The worst month's curve takes the shape of whichever curve ends higher.
        shape = max(ours.get("worst_month", ours["risk"])[1], risks, key=lambda curve: curve[-1])
        curves["worst_month"] = horizons, shape * np.nanmax(by_month) / (shape[-1] or 1)
    error = (1 - share) * (modelled.standard_error or 0)
    return modelled._replace(curves=curves.copy, standard_error=error, by_month=by_month)


def sampling_errors(years: Replayer, target: Target, capacity: float) -> tuple[float, float]:
    """Return the relative standard errors of the target's metric and the size, by batch means."""
    if not capacity:
        return 0.0, 0.0
    batches = np.array([part.metric(target, capacity) for part in years.parts(_BATCHES)])
    if not batches.any():
        return math.inf, math.inf
    error = float(batches.std(ddof=1) / batches.mean() / math.sqrt(_BATCHES))
    slope = math.log(years.metric(target, capacity / 1.05) / batches.mean()) / math.log(1.05)
    return error, error / slope if slope > 0 else math.inf
