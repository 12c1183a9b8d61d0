"""Warn of what a record is too short or too coarse to show, above all the months that it lacks."""

import numpy as np
from numpy.typing import NDArray

from lolpkit.sites.fitting.days import YEAR, Days
from lolpkit.sites.traces.trace import Trace, duration

_NAMES = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)
MONTH_OF = np.arange(YEAR).astype("datetime64[D]").astype("datetime64[M]").astype(int)  # from 0

# A gap of up to `_SEASON` dates is taken to be harmless if the `_BORDER` dates on each side of it
# are good: three in four have more net energy than the record's median day, and at most
# `_USUAL_LOAD` times its load.
_SEASON, _BORDER, _USUAL_LOAD = 95, 20, 1.25

_NAMED = 7  # A warning names a month that lacks this many dates, even if it has most of them.

COARSE_HOURS = 3  # A longer step hides the daily swing of sunshine or of a load.


def lacking_months(days: Days) -> NDArray[np.intp]:
    """Return the months, from 0, of which the record has under half the dates."""
    seen = np.bincount(MONTH_OF[np.unique(days.dates)], minlength=12)
    is_sparse = days.step_hours > 24  # A sample then covers the dates up to the next one.
    return np.flatnonzero(seen == 0 if is_sparse else 2 * seen < np.bincount(MONTH_OF))


def may_lack_the_worst(days: Days) -> bool:
    """Return whether some month that the record lacks could be worse than any that it has."""
    load, seen = -days.loads.sum(axis=(0, 2)), np.unique(days.dates)
    net = days.sources.sum(axis=(0, 2)) - load
    for month in lacking_months(days):
        middle = int(np.flatnonzero(month == MONTH_OF)[15])
        ahead, behind = (seen - middle) % YEAR, (middle - seen) % YEAR
        if ahead.min() + behind.min() > _SEASON:
            return True
        for distance in (ahead, behind):
            border = np.isin(days.dates, seen[distance < distance.min() + _BORDER])
            is_busy = np.quantile(load[border], 0.75) > _USUAL_LOAD * np.median(load)
            if is_busy or np.quantile(net[border], 0.25) <= np.median(net):
                return True
    return False


def unknowns(trace: Trace, days: Days) -> tuple[str, ...]:
    """Return warnings about missing seasons and dates, a coarse step, or a lack of timestamps."""
    warnings = []
    if not days.has_seasons:
        warnings.append(
            f"the record covers only {duration(min(trace.hours, 24 * len(days.calendar)))} of the "
            "year; the answer takes that season to last for ever, and knows nothing of the others"
        )
    if (months := lacking_months(days)).size:
        names = ", ".join(_NAMES[month] for month in months)
        lacks = f"the record lacks all or most of {names}" if trace.times is not None else ""
        lacks = lacks or f"the record lacks {months.size} of the twelve months"
        if may_lack_the_worst(days):
            warnings.append(f"{lacks}; the worst weather may come then, so nothing bounds the risk")
        else:
            warnings.append(f"{lacks}; the weeks on either side are good, so that may not matter")
    missing = np.bincount(np.delete(MONTH_OF, days.dates), minlength=12)
    missing[months] = 0
    if trace.times is not None and trace.step_hours <= 24 and missing.max() >= _NAMED:
        holes = (f"{missing[k]} dates of {_NAMES[k]}" for k in np.flatnonzero(missing >= _NAMED))
        warnings.append(f"the record lacks {', '.join(holes)}; they were taken to be like the rest")
    if trace.step_hours > COARSE_HOURS:
        warnings.append(
            f"the samples are {duration(trace.step_hours)} apart, which hides nights and peaks; "
            "the battery may need that much of the demand besides, so give hourly data if you can"
        )
    if trace.times is None:
        warnings.append(
            "the record has no timestamps; its rows were taken to be unbroken from a midnight, "
            "and any that are missing shift the days and the seasons"
        )
    return tuple(warnings)
