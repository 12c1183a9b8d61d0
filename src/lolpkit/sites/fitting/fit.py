"""Fit a Markov chain to a trace, and split a trace into parts that are fitted separately."""

import contextlib
import warnings
from collections.abc import Callable, Sequence
from typing import Any, Literal

from lolpkit.model.chain import Chain
from lolpkit.sites.fitting.memory import fit_memory
from lolpkit.sites.fitting.paper import fit_paper
from lolpkit.sites.traces.trace import Trace, check_trace
from lolpkit.support.errors import InputError, TraceWarning
from lolpkit.support.scalars import brief

_SEASONS = {
    "Dec-Feb": (12, 1, 2),
    "Mar-May": (3, 4, 5),
    "Jun-Aug": (6, 7, 8),
    "Sep-Nov": (9, 10, 11),
}


def fit(
    trace: Trace,
    method: str | None = None,
    *,
    bins: int | Sequence[float] | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Chain:
    """Return a Markov chain that imitates a trace.

    Parameters
    ----------
    trace : Trace
        The generation, or from `net` the generation less a load.
    method : {"memory", "paper"}, optional
        "memory", the default, keeps the trace's mean, and chooses states that remember the trend,
        the recent weather, the time of day or the season. "paper" has a state for each bin
        of power.
    bins : int or sequence of float, optional
        For the paper's fit, which it implies: a count of equal bins, or their edges in the trace's
        unit. By default, the paper's own 20 bins if they suit the data, or else 20 equal ones.
    progress : callable, optional
        Called now and then with the steps done and the steps in all.

    Returns
    -------
    Chain
        Its powers are in the trace's unit, and its time is in hours.

    Raises
    ------
    InputError
        If the trace is constant or too short, or the method or the bins are wrong.

    Warns
    -----
    TraceWarning
        If the chain's mean departs from the trace's by over 2%.

    See Also
    --------
    weather_years : Models the trace by reordering its days, without a chain.
    assess : Fits a model and sizes a battery in one call.
    split : Divides a trace, so that each season or hour can have its own chain.

    Examples
    --------
    >>> import lolpkit as lk
    >>> wind = lk.read_trace(lk.sample_house(), "wind")
    >>> lk.fit(wind, bins=40).n_states
    40
    """
    check_trace(trace)
    method = method or ("memory" if bins is None else "paper")
    if method == "years":
        raise InputError('method: "years" is not a chain; see weather_years, or give "memory"')
    if method not in ("memory", "paper"):
        raise InputError(f'method: must be "memory" or "paper", not {brief(method)}')
    if method == "memory" and bins is not None:
        raise InputError('bins: apply only to the method "paper"')
    if trace.values.min() == trace.values.max():
        raise InputError(f"trace: is constant at {trace.values[0]:g}, so there is nothing to fit")
    if method == "memory" and trace.samples < 48:
        raise InputError(
            f"trace: {trace.samples} samples are too short a trace to fit; 48 are needed"
        )
    generator, powers, details = (
        fit_paper(trace, bins) if method == "paper" else fit_memory(trace, progress)
    )

    cautions = []
    mean = Chain(generator, powers).mean
    if abs(mean - trace.mean) > 0.02 * abs(trace.values).mean():
        advice = "join the periods (--join)" if (~trace.follows).sum() > 20 else "use other bins"
        cautions.append(
            f"the chain's mean, {mean:.4g}, departs from the data's, {trace.mean:.4g}; "
            f"{advice} or use the default method"
        )
        warnings.warn(cautions[0], TraceWarning, stacklevel=2)
    record = {
        "method": method,
        "trace": trace.name,
        "net": trace.is_net,
        "samples": trace.samples,
        "step_hours": trace.step_hours,
        "data_mean": trace.mean,
        "trace_notes": list(trace.notes),
        "warnings": cautions,
    }
    return Chain(generator, powers, units=trace.units, record=record | details)


def split(
    trace: Trace, per: Literal["season", "month", "hour"], *, join: bool = True
) -> dict[str, Trace]:
    """Return a trace's seasons, months or hours of the day, each to be fitted by itself.

    Parameters
    ----------
    trace : Trace
        A trace with timestamps.
    per : {"season", "month", "hour"}
        What to split by.
    join : bool, default True
        Whether each part's periods are put end to end; see `Trace.select`.

    Returns
    -------
    dict of Trace
        The parts by name. One that the trace does not reach into is left out.

    Raises
    ------
    InputError
        If the trace has no timestamps, or `per` is unknown.

    See Also
    --------
    Trace.select : Keeps one chosen set of months, hours or years.
    fit : Fits a chain to each part.

    Examples
    --------
    >>> import lolpkit as lk
    >>> pv = lk.read_trace(lk.sample_house(), "pv")
    >>> list(lk.split(pv, "season"))
    ['Dec-Feb', 'Mar-May', 'Jun-Aug', 'Sep-Nov']
    """
    check_trace(trace)
    groups: dict[str, dict[str, dict[str, Any]]] = {
        "season": {name: {"months": months} for name, months in _SEASONS.items()},
        "month": {f"month {k}": {"months": [k]} for k in range(1, 13)},
        "hour": {f"{k:02d}:00": {"hours": (k, k + 1)} for k in range(24)},
    }
    if per not in groups:
        raise InputError(f"per: must be one of {', '.join(groups)}, not {brief(per)}")
    trace.select()  # A trace without timestamps must fail here, and not silently below.
    parts = {}
    for name, selection in groups[per].items():
        with contextlib.suppress(InputError):  # The trace may have no sample in this part.
            parts[name] = trace.select(**selection, join=join)
    return parts


def has_memory(chain: Chain) -> bool:
    """Return whether the chain came from the "memory" fit, with many states at each power level."""
    return chain.record.get("method") == "memory"
