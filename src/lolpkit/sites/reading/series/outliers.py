"""Catch values that were read correctly, but are probably not power."""

import re
from collections.abc import Callable

import numpy as np

from lolpkit.model.gth import Floats
from lolpkit.sites.reading.options import Options
from lolpkit.sites.reading.refusals import AmbiguousInput
from lolpkit.sites.reading.series.timeline import Rows
from lolpkit.sites.traces.intervals import DAY, HOUR, Ticks
from lolpkit.support.errors import InputError

SHORT = 100  # A trace of fewer samples is too short to size from.


def check_sentinels(values: Floats, where: Callable[[int], str], missing: tuple[str, ...]) -> None:
    """Refuse a number such as −9999 that stands far outside all the others."""
    distinct = np.unique(values[~np.isnan(values)])
    ends = np.unique(np.append(distinct[:3], distinct[-3:]))
    coded = [
        value
        for value in ends.tolist()
        if re.fullmatch(r"-?9{3,}(\.9+)?|-99(\.9+)?|-?8{4,}|-?3276[78]|65535", f"{value:.12g}")
        or (_is_overflow(value) and abs(value) > 1e4 * np.median(abs(distinct)))
    ]
    others = np.setdiff1d(distinct, coded)
    for value in coded:
        if not others.size or not 2 * min(others[0], 0) <= value <= 1.5 * max(others[-1], 0):
            raise AmbiguousInput(
                f"{where(int(np.argmax(values == value)))}: {value:.12g} looks like a code for a "
                f"missing value; give --missing={value:.12g}, or --accept if it is real",
                missing=(*missing, repr(value)),
            )


def _is_overflow(value: float) -> bool:
    """Return whether the value is beyond a 32-bit counter, or is its limit in a larger unit."""
    digits = f"{abs(value):.9e}".replace(".", "")[:10]
    return abs(value) >= 2**31 - 1 or digits in ("4294967295", "2147483647", "2147483648")


def check_not_cumulative(rows: Rows, is_energy: bool) -> None:
    """Refuse values that rise like a cumulative meter's readings."""
    rows = rows[~np.isnan(rows.values)]
    values, changes = rows.values, np.diff(rows.values)
    rises, falls = np.count_nonzero(changes > 0), np.flatnonzero(changes < 0)
    if rises < 16:
        return
    if len(falls) <= rises / 40:
        habit = "almost never fall" if falls.size else "never fall"
    elif is_energy and len(falls) > 1 and _restarts_daily(rows, falls) and rises > 3 * len(falls):
        habit = "fall only to start again each day"
    elif is_energy and np.median(values) > 50 * np.median(abs(changes)) and rises > 8 * len(falls):
        habit = "seldom fall"
    else:
        return
    raise AmbiguousInput(
        f"{rows.place(0)}: from here the values {habit}, like a cumulative meter; "
        "give --cumulative to take differences, or --accept if they are not a meter's",
        cumulative=True,
    )


def _restarts_daily(rows: Rows, falls: np.ndarray) -> bool:
    """Return whether the ``falls`` are drops to nearly zero that come at most about once a day."""
    to_nothing = rows.values[falls + 1] < rows.values[falls] / 4
    return bool(to_nothing.mean() > 0.9 and np.median(np.diff(rows.time[falls])) > 20 * HOUR)


def sign_warnings(values: Floats, name: str, options: Options) -> list[str]:
    """Return a list with one warning if the sign seems reversed, or else [].

    A demand that is hardly ever positive is refused, since it would need no battery.
    """
    is_reversed = values.mean() < 0 and values.max() < -values.min() / 20
    if not (is_reversed or (options.is_load and values.mean() < 0)):
        return []
    role = "demand" if options.is_load else "generation"
    message = (
        f"{name} is negative on average, but {role} counts as positive; "
        "if the file uses the opposite sign, reverse the column's sign"
    )
    if is_reversed and options.is_load and not options.accept:
        raise InputError(f"{message}, and if not, give --accept")
    return [message]


def daylight_warnings(values: Floats, clock: Ticks, name: str) -> list[str]:
    """Return a list with one warning if power that looks solar is centred far from noon, or [].

    It looks solar if it is nil for 6 to 18 hours of the day. ``clock`` has the local times.
    """
    hours = clock % DAY // HOUR
    counts = np.bincount(hours, minlength=24)
    if counts.min() < 3 or np.ptp(clock) < 3 * DAY:
        return []
    means = np.bincount(hours, values) / counts
    turn = np.angle(means @ np.exp(2j * np.pi * np.arange(24) / 24)) / (2 * np.pi)
    centre = round(24 * float(turn)) % 24
    if not 6 <= np.count_nonzero(abs(means) < 0.02 * means.max()) <= 18 or 8 <= centre <= 16:
        return []
    return [
        f"{name} looks like solar power, but peaks at about {centre:02d}:00, far from noon; if "
        "its timestamps are not local time, put their zone in their heading, as in 'time (UTC)', "
        "and give the site's --timezone"
    ]


def quality_warnings(values: Floats, span: int, is_profile: bool) -> list[str]:
    """Return warnings if the trace is full of gaps, very short or constant.

    ``span`` is how many samples the period would hold without gaps. A load profile may be short or
    constant.
    """
    found = []
    if (absent := 1 - len(values) / span) > 0.2 and (len(values) >= SHORT or absent > 0.5):
        found.append(f"{absent:.0%} of the period has no samples; it is skipped, not taken as zero")
    if len(values) < SHORT and not is_profile:
        found.append(f"the trace is very short: {len(values)} samples are too few to size from")
    if len(values) > 1 and values.min() == values.max() and not is_profile:
        found.append(f"the trace is constant at {values[0]:g}; is --column right?")
    return found
