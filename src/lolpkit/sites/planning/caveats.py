"""Reasons to distrust an answer that came from a record."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from lolpkit.sites.fitting.seasons import unknowns
from lolpkit.sites.planning.methods.base import Method, Provenance
from lolpkit.sites.planning.metrics import METRICS, log_of
from lolpkit.sites.planning.site import Site
from lolpkit.sites.traces.replayer import Replay, Replayer
from lolpkit.support.quantities import Target

_DISAGREEMENT = 1.5  # between sizes
_FEW_OUTAGES = 3

# The record's noise is the range over so many weather records of its length, and this much more.
_RECORDS, _SLACK = 59, 1.1


def with_site_warnings(method: Method, provenance: Provenance) -> Provenance:
    """An answer's own warnings, among those that hold whatever the question."""
    if (trace := method.site.trace) is None:
        return provenance
    provenance = provenance._replace(warnings=(*trace.warnings, *provenance.warnings))
    return provenance.warn(*unknowns(trace, method.site.days), *method.caveats())


def simulated_records(site: Site) -> list[Replayer]:
    """Parts of weather years, each as long as the record."""
    days = site.days
    return site.years(math.ceil(_RECORDS * days.years * 1.5)).parts(_RECORDS, len(days.dates))


def for_target(target: Target, seen: Replay) -> Replay:
    """Where the target is about the backup, its runs are what the record must witness."""
    if target.name != "backup_share":
        return seen
    starts = min(seen.backup_starts * seen.hours, _FEW_OUTAGES)  # they may be endless
    return replace(seen, lolp=seen.backup_share, outages=round(starts))


def has_enough_outages(seen: Replay) -> bool:
    """Whether replay has enough outages to speak about its LOLP."""
    return _has_outage_time(seen) and (seen.outages >= _FEW_OUTAGES or seen.lolp == 1)


def _has_outage_time(seen: Replay) -> bool:
    return seen.lolp * seen.hours >= min(24, seen.hours / 300)


def extrapolation_warnings(seen: Replay) -> list[str]:
    if has_enough_outages(seen):
        return []
    outages = "1 outage" if seen.outages == 1 else f"{seen.outages} outages"
    return [
        f"outages are too rare in your data to check this answer ({outages} when replayed), "
        "so it is an extrapolation"
    ]


def size_warnings(capacity: float, seen: Replay) -> list[str]:
    """``seen`` is replay at the size that replay needs."""
    replayed = seen.capacity
    # Where replay has next to no outage time it can only err low, so a larger model is no conflict.
    is_firm = replayed == 0 or _has_outage_time(seen)
    if (is_firm and capacity > _DISAGREEMENT * replayed) or replayed > _DISAGREEMENT * capacity:
        factor = max(capacity, replayed) / (min(capacity, replayed) or math.nan)
        by = f"by a factor of {factor:.2g}" if math.isfinite(factor) else "completely"
        return [f"the model and a replay of your data disagree {by}"]
    return []


def metric_warnings(metrics: Any, seen: Replay, records: list[Replayer]) -> list[str]:
    """Each metric in which the model is further from replay than records are from each other."""
    runs, differences = [record.run(seen.capacity) for record in records], []
    for name, (_, words, *_) in METRICS.items():
        values = np.array([getattr(run, name) for run in runs])
        ours, theirs = math.exp(log_of(metrics, name)), getattr(seen, name)
        if name == "mean_outage_duration":  # only an outage has a duration
            values = values[values > 0] if theirs else values[:0]
        if not (values.size and np.isfinite([*values, ours, theirs]).all()):
            continue
        # How far from the long-run value a record's may lie. Without any events, that is unknown.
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
    drift, margin = site.record.drift, 2 * np.std([record.drift for record in records])
    if abs(drift) > margin:
        return []
    return [
        f"the mean surplus of power (the drift) is {drift:.4g} ± {margin:.2g}, so generation "
        "may not cover demand in the long run"
    ]
