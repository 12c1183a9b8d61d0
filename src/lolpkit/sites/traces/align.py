"""Put two traces on the same times, so that they can be added or subtracted.

A trace of one day, week or year may be a *pattern*, which is repeated to cover the other trace.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lolpkit.model.gth import Floats
from lolpkit.sites.traces.intervals import DAY, HOUR, Intervals, Ticks, expand, resample
from lolpkit.sites.traces.trace import Trace, duration
from lolpkit.support.errors import InputError

_PERIODS = {1: "day", 7: "week", 365: "year", 366: "year"}
_MONDAY, _LEAP_YEAR = np.datetime64("2001-01-01", "ms"), np.datetime64("2000-01-01", "ms")


def align(
    first: Trace, second: Trace, notes: list[str], warnings: list[str]
) -> tuple[Trace, Trace]:
    """Return both traces on the coarser one's step, at the times that they share.

    Their ``terms`` are aligned too. What was assumed is appended to ``notes`` and ``warnings``.
    """
    if first.times is None and second.times is None and _same_rows(first, second):
        return first, second
    _check_clocks(first, second, warnings)
    ours, theirs = _period(first, second), _period(second, first)
    if theirs and (not ours or second.hours <= first.hours or theirs != "year"):
        second = _repeated(second, theirs, first, notes)
    elif ours == "year" and second.times is not None:
        first = _repeated(first, ours, second, notes)
    elif first.times is None or second.times is None:
        bare = second if second.times is None else first
        raise InputError(
            f"{bare.name!r} has no timestamps, so it must have the same rows as the other trace, "
            f"or be one day, week or year; but its {bare.samples:,} samples "
            f"{duration(bare.step_hours)} apart make {duration(bare.hours)}"
        )

    # If the steps are equal, keep the times of the trace that is on a local clock.
    swap = (second.step_hours, _is_local(second)) > (first.step_hours, _is_local(first))
    base, other = (second, first) if swap else (first, second)
    series = [_on_the_times_of(base, other, values) for values in (other.values, *other.terms)]
    shared = ~np.isnan(series[0])
    if not shared.any():
        raise InputError(f"{second.name!r} has no time in common with {first.name!r}")
    base = base.subset(shared, "")
    values, *terms = (each[shared] for each in series)
    moved = replace(base, values=values, terms=tuple(terms), unit=other.unit, name=other.name)
    return (moved, base) if swap else (base, moved)


def _same_rows(first: Trace, second: Trace) -> bool:
    """Return whether two traces have the same step, the same length and the same gaps."""
    return first.step_hours == second.step_hours and np.array_equal(first.follows, second.follows)


def _is_local(trace: Trace) -> bool:
    """Return False if the trace's times are plain UTC, which says nothing of the local time."""
    return trace.utc is None or trace.timezone is not None or bool(np.any(trace.times != trace.utc))


def _check_clocks(first: Trace, second: Trace, warnings: list[str]) -> None:
    """Refuse, or add a warning, if only one of the traces knows its offset from UTC."""
    if (first.utc is None) == (second.utc is None):
        return
    known, unknown = (second, first) if first.utc is None else (first, second)
    remedy = "give --timezone Area/City (timezone=), which says what clock those keep"
    if not _is_local(known):
        raise InputError(
            f"{known.name!r} is stamped in UTC, but the times of {unknown.name!r} have no offset; "
            f"{remedy}"
        )
    if unknown.times is not None and not (known.timezone or unknown.yearless):
        warnings.append(
            f"the timestamps of {unknown.name!r} have no offset, and were taken to keep the "
            f"clock of {known.name!r}; if they do not, {remedy}"
        )


def _period(trace: Trace, other: Trace) -> str | None:
    """Return "day", "week" or "year" if the trace should repeat to cover the other, or None."""
    days = round(trace.hours / 24, 6)
    period = _PERIODS.get(int(days)) if days.is_integer() and trace.follows[1:].all() else None
    if trace.times is None or (period in ("day", "week") and other.hours > trace.hours):
        return period
    return "year" if trace.yearless else None


def _repeated(pattern: Trace, period: str, target: Trace, notes: list[str]) -> Trace:
    """Return the pattern repeated over the target's days, matched by date or day of the week."""
    step = round(HOUR * pattern.step_hours)
    if pattern.times is None:
        first_day = _LEAP_YEAR if pattern.hours > 365.5 * 24 else _MONDAY
        clock = _ticks(first_day + step * np.arange(pattern.samples))
    else:  # Round down, so that 00:10 or 00:30 stands for its whole step.
        clock = _ticks(pattern.times) // step * step
    absolute = period == "year" and pattern.utc is not None and target.utc is not None
    if absolute:
        clock = clock - (_ticks(pattern.calendar) - _ticks(pattern.utc))
    wanted = _ticks(target.utc if absolute else target.calendar)
    if target.times is None:  # Start it on Monday 1 January, like the pattern.
        wanted = wanted + _ticks(_MONDAY)

    days = np.unique(np.append(wanted, wanted + round(HOUR * target.step_hours) - 1) // DAY)
    have, need = _day_keys(clock // DAY, period), _day_keys(days, period)
    if period == "year" and 229 not in have:
        need[need == 229] = 228
    # Of a pattern that passes the same date twice, take the first.
    rows = np.unique(have * DAY + clock % DAY, return_index=True)[1]
    first, last = (np.searchsorted(have[rows], need, side) for side in ("left", "right"))
    day, picked = expand(first, last - first)
    rows = rows[picked]
    ticks = days[day] * DAY + clock[rows] % DAY
    if not ticks.size:
        raise InputError(f"{pattern.name!r} has no date in common with {target.name!r}")

    times, utc = ticks - (_ticks(_MONDAY) if target.times is None else 0), None
    if absolute:
        latest = np.maximum(np.searchsorted(wanted, ticks, side="right") - 1, 0)
        times = ticks + (_ticks(target.calendar) - wanted)[latest]
        utc = ticks.astype("datetime64[ms]")
    start = {"day": "", "week": " from Monday", "year": " from 1 January"}[period]
    how = "meets the other trace by date and hour" if period == "year" else "repeats"
    notes.append(
        f"{pattern.name!r} is one {period}{start if pattern.times is None else ''}, and {how}; "
        "any link between the two through the weather is lost"
    )
    return replace(
        pattern,
        values=pattern.values[rows],
        terms=tuple(term[rows] for term in pattern.terms),
        follows=np.append(False, np.diff(ticks) == step),
        times=times.astype("datetime64[ms]"),
        utc=utc,
        yearless=target.yearless,
        timezone=target.timezone,
    )


def _day_keys(days: Ticks, period: str) -> Ticks:
    """Return a key for each day number, equal for days at the same place in the period.

    For a year the key is 100·month + day, so 229 is 29 February.
    """
    if period != "year":
        return days % 7 if period == "week" else np.zeros_like(days)
    dates = days.astype("datetime64[D]")
    months = dates.astype("datetime64[M]")
    return 100 * (months.astype(np.int64) % 12 + 1) + (dates - months).astype(np.int64) + 1


def _ticks(times: NDArray[np.datetime64] | np.datetime64 | None) -> Ticks:
    """Return the times as whole milliseconds from 1970."""
    return np.asarray(times, dtype="datetime64[ms]").astype(np.int64)


def _on_the_times_of(base: Trace, other: Trace, values: Floats) -> Floats:
    """Return the mean of ``values`` over each step of ``base``, or NaN where they cover none.

    ``values`` has one entry for each sample of ``other``.
    """
    absolute = base.utc is not None and other.utc is not None
    ours, theirs = (_ticks(trace.utc if absolute else trace.calendar) for trace in (base, other))
    step, length = (round(HOUR * trace.step_hours) for trace in (base, other))
    means = np.full(base.samples, np.nan)
    # A clock that goes back shows an hour twice. The second of those hours is matched with the
    # other trace's second, if it has one.
    second = pd.Series(ours).duplicated().to_numpy()
    repeats = pd.Series(theirs).duplicated().to_numpy()
    for wanted, rows in ((slice(None), ~repeats), (second, repeats)):
        # A step of several hours does not keep to one grid on a clock that changes.
        for phase in np.unique(ours[wanted] % step).tolist():
            slots = resample(
                Intervals(theirs[rows], theirs[rows] + length, values[rows]), phase, step
            )
            slots = slots.where(slots.cover >= length / 2)
            found = pd.Index(slots.number * step + phase).get_indexer(ours[wanted])
            means[wanted] = np.where(found >= 0, np.append(slots.power, 0)[found], means[wanted])
    return means
