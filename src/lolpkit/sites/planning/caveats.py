"""Warnings about an answer that rests on measured data.

Most compare the answer with a replay, which runs the battery over the measured record. The argument
``seen`` is always such a replay. Each function named ``*_warnings`` that returns a list returns an
empty one if all is well.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from lolpkit.sites.fitting.seasons import unknowns
from lolpkit.sites.planning.methods.base import Method, Provenance
from lolpkit.sites.planning.methods.years import equivalent_lolp
from lolpkit.sites.planning.metrics import METRICS, log_of
from lolpkit.sites.planning.site import Site
from lolpkit.sites.traces.replayer import Replay, Replayer
from lolpkit.sites.traces.trace import daily_share, loads
from lolpkit.support.quantities import Target

_DISAGREEMENT = 1.5  # Two sizes that differ by more than this factor get a warning.
_FEW_OUTAGES = 3
_SHORT_RUN = 0.25  # A backup whose mean run lasts fewer hours than this starts too often.

# Generation is like wind if the hour of the day explains at most the first share of its variance.
# A LOLP is rare if it is at most the second number.
_WINDLIKE, _RARE = 0.2, 3e-3

# Chance can explain any value in the range over this many simulated records, widened by this
# factor.
_RECORDS, _SLACK = 59, 1.1


def with_site_warnings(method: Method, provenance: Provenance) -> Provenance:
    """Return the provenance with the warnings about the data and the method added to its own."""
    if (trace := method.site.trace) is None:
        return provenance
    provenance = provenance._replace(warnings=(*trace.warnings, *provenance.warnings))
    return provenance.warn(*unknowns(trace, method.site.days), *method.caveats())


def with_reason_for(
    site: Site, provenance: Provenance, capacity: float, target: Target | None = None
) -> Provenance:
    """Return the provenance with a reason that names what the record holds at this capacity.

    That is the backup's running time, not outages, if the target limits it or no load can be lost.
    """
    reason, name = provenance.reason, "lolp"
    if not (provenance.years and reason.startswith("your data has")):
        return provenance
    if site.is_covered or (target and target.name == "backup_share"):
        reason, name = reason.replace("outages", "hours of backup"), "backup_share"
    if provenance.record_share == 1 and not site.record.metric(Target(name, 0), capacity):
        reason = "your data is long enough to settle this"
    return provenance._replace(reason=reason)


def lull_warnings(site: Site, target: Target, capacity: float, provenance: Provenance) -> list[str]:
    """Return a warning if weather years sized under a day of storage for wind and a rare target.

    They join days from different dates, which breaks a lull that runs from one day into the next.
    """
    usable = capacity * float(site.storage.battery.usable_fraction)
    is_small = 0 < usable < 24 * site.typical_deficit()
    is_simulated = provenance.years and provenance.record_share < 1
    if site.trace is None or not (
        is_small and is_simulated and equivalent_lolp(site, target) <= _RARE
    ):
        return []
    made = site.trace.values - sum(loads(site.trace))
    if not np.ptp(made) or daily_share(replace(site.trace, values=made, terms=())) > _WINDLIKE:
        return []
    return [
        "with wind, under a day of storage and so rare a target, the size tends to be too small, "
        "because simulated years cut some lulls short; allow a margin"
    ]


def start_warnings(site: Site, capacity: float) -> list[str]:
    """Return a warning if the battery is so small that a backup with levels keeps restarting."""
    seen = site.record.run(capacity) if site.storage.has_levels else None
    if seen is None or seen.backup_share >= _SHORT_RUN * seen.backup_starts:
        return []
    return [
        f"with so little battery the backup runs for under {60 * _SHORT_RUN:g} minutes a start, "
        "which no real generator can keep up; choose a larger battery"
    ]


def simulated_records(site: Site) -> list[Replayer]:
    """Return replayers for stretches of weather years, each as long as the measured record."""
    days = site.days
    return site.years(math.ceil(_RECORDS * days.years * 1.5)).parts(_RECORDS, len(days.dates))


def for_target(target: Target, seen: Replay) -> Replay:
    """Return the replay, with the backup's runs in place of outages if the target limits those
    runs.
    """
    if target.name != "backup_share":
        return seen
    starts = min(seen.backup_starts * seen.hours, _FEW_OUTAGES)  # Their rate may be infinite.
    return replace(seen, lolp=seen.backup_share, outages=round(starts))


def has_enough_outages(seen: Replay) -> bool:
    """Return whether a replay has enough outages, and enough time in them, to check a LOLP."""
    return _has_outage_time(seen) and (seen.outages >= _FEW_OUTAGES or seen.lolp == 1)


def _has_outage_time(seen: Replay) -> bool:
    """Return whether a replay's outages add up to a day, or to 1/300 of a short record."""
    return seen.lolp * seen.hours >= min(24, seen.hours / 300)


def extrapolation_warnings(seen: Replay) -> list[str]:
    """Return a warning if the replay has too few outages to check the answer."""
    if has_enough_outages(seen):
        return []
    outages = "1 outage" if seen.outages == 1 else f"{seen.outages} outages"
    return [
        f"outages are too rare in your data to check this answer ({outages} when replayed), "
        "so it is an extrapolation"
    ]


def size_warnings(capacity: float, seen: Replay) -> list[str]:
    """Return a warning if the model's size is far from ``seen.capacity``, the size by replay."""
    replayed = seen.capacity
    # A replay with almost no outage time can only underestimate, so a larger size is no conflict.
    is_reliable = replayed == 0 or _has_outage_time(seen)
    if (is_reliable and capacity > _DISAGREEMENT * replayed) or replayed > _DISAGREEMENT * capacity:
        factor = max(capacity, replayed) / (min(capacity, replayed) or math.nan)
        by = f"by a factor of {factor:.2g}" if math.isfinite(factor) else "completely"
        return [f"the model and a replay of your data disagree {by}"]
    return []


def metric_warnings(metrics: Any, seen: Replay, records: list[Replayer]) -> list[str]:
    """Return a warning that names each metric in which the model and the replay differ too much.

    The spread of the simulated ``records`` shows how much difference chance can explain.
    """
    runs, differences = [record.run(seen.capacity) for record in records], []
    for name, (_, words, *_) in METRICS.items():
        values = np.array([getattr(run, name) for run in runs])
        ours, theirs = math.exp(log_of(metrics, name)), getattr(seen, name)
        if name == "mean_outage_duration":  # Only an outage has a duration.
            values = values[values > 0] if theirs else values[:0]
        if not (values.size and np.isfinite([*values, ours, theirs]).all()):
            continue
        # These bound a record's value as a multiple of the long-run value. With no events they are
        # wide.
        low, high = (values.min(), values.max()) / values.mean() if values.any() else (0, 100)
        if not ours * low / _SLACK <= theirs <= ours * high * _SLACK:
            if theirs:
                differences.append(f"{words} is {ours / theirs:.2g} times that on your data")
            else:
                differences.append(f"{words} is positive, but zero on your data")
    if not differences:
        return []
    return [f"the model's {', '.join(differences)}; chance does not explain the difference"]


def drift_warnings(site: Site, records: list[Replayer]) -> list[str]:
    """Return a warning if the mean net power is within two standard errors of zero."""
    drift, margin = site.record.drift, 2 * np.std([record.drift for record in records])
    if abs(drift) > margin:
        return []
    return [
        f"the mean surplus of power (the drift) is {drift:.4g} ± {margin:.2g}, so generation "
        "may not cover demand in the long run"
    ]
