"""Add up sources of generation and subtract a demand, to give a trace of net power."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from lolpkit.model.arrays import as_objects
from lolpkit.model.labels import axis_labels, positions
from lolpkit.sites.traces.align import align
from lolpkit.sites.traces.trace import Trace, check_trace, duration
from lolpkit.support.errors import InputError, TraceWarning
from lolpkit.support.quantities import read_demand
from lolpkit.support.scalars import Number, positive
from lolpkit.support.units import WATTS

# A warning is given if more than this share of the generation has no matching sample.
_UNMATCHED = 0.2


def net(
    generation: Trace | Sequence[Trace],
    demand: Trace | Number = 0,
    *,
    scale: Number | Sequence[Number] = 1,
) -> Trace:
    """Return the scaled generation less the demand, as one trace of net power.

    Give the result to `assess`, `fit` or `replay` with no further demand.

    Traces are matched by time, and averaged onto the coarsest step. Times that any of them lacks
    are left out. A typical year, or a year without timestamps, is matched by date and hour.
    A demand of one day or one week repeats.

    Parameters
    ----------
    generation : Trace or list of Trace
        The sources, which are added up.
    demand : Trace, number or str
        The load; or a constant, in the generation's unit of power or as text such as "900MW".
    scale : number or list of numbers
        What to multiply each source by.

    Returns
    -------
    Trace
        In the unit of the first source.

    Raises
    ------
    InputError
        If the traces share no time, or if one is in UTC and another on an unknown clock.

    See Also
    --------
    read_load : Reads a demand that varies.
    read_trace : Reads a source of generation.

    Examples
    --------
    >>> import lolpkit as lk
    >>> sun = lk.read_trace(([0] * 6 + [1] * 12 + [0] * 6) * 30, step="1h", unit="kW")
    >>> lk.net(sun, lk.read_load([250] * 24, unit="W"), scale=2).mean
    0.75
    """
    sources: list[Any] = list(generation) if isinstance(generation, list | tuple) else [generation]
    for source in sources or [generation]:
        check_trace(source)
    factors = _factors(scale, sources)
    total = _scaled(sources[0], factors[0], len(sources) == 1)
    for source, factor in zip(sources[1:], factors[1:], strict=True):
        total = _add(total, _scaled(source, factor, False), 1.0, source.name)
    if isinstance(demand, Trace):
        return replace(_add(total, demand, -1.0, "demand"), is_net=True)
    load = float(read_demand(demand, total.units))
    if not load:
        return total
    terms = (*(total.terms or [total.values]), np.full(total.samples, -load))
    return replace(total, values=total.values - load, terms=terms, is_net=True)


def _factors(scale: Number | Sequence[Number], sources: list[Trace]) -> list[float]:
    """Return the scale of each source. A labelled Series is matched to the sources' names."""
    given = as_objects(scale, "scale")
    if given.ndim == 0:
        return [float(positive(scale, "scale"))] * len(sources)
    for labels in axis_labels(scale)[:1]:
        given = given[positions(labels, tuple(x.name for x in sources), "scale", "the sources")]
    if len(given) != len(sources):
        raise InputError(f"scale: {len(given)} given for {len(sources)} sources; give one for each")
    return [float(positive(factor, "scale")) for factor in given]


def _scaled(trace: Trace, factor: float, is_only: bool) -> Trace:
    """Return the trace times the factor, with a note. ``is_only`` means it is the one source."""
    if factor == 1:
        return trace
    return replace(
        trace,
        values=factor * trace.values,
        terms=tuple(factor * term for term in trace.terms),
        notes=(*trace.notes, f"{'generation' if is_only else trace.name} was scaled by {factor:g}"),
    )


def _add(total: Trace, other: Trace, sign: float, role: str) -> Trace:
    """Return ``total + sign * other`` at the times that they share, in the unit of ``total``.

    ``role`` is what notes, warnings and errors call ``other``.
    """
    same_times = sign > 0 and _have_same_times(total, other)

    def joined(ours: tuple[str, ...], theirs: tuple[str, ...]) -> list[str]:
        return [*ours, *(f"{role}: {line}" for line in theirs if not (same_times and line in ours))]

    notes = joined(total.notes, other.notes)
    cautions: list[str] = []
    factor = sign
    if total.unit and other.unit:
        factor *= WATTS[other.unit] / WATTS[total.unit]
    elif total.unit or other.unit:
        bare, flag = (other.name, "--demand-unit") if total.unit else (total.name, "--unit")
        cautions.append(
            f"{bare!r} states no unit, and was taken to be in {total.unit or other.unit} like the "
            f"other trace; give {flag if sign < 0 else '--unit'} (unit=) to say what it is in"
        )
    try:
        first, second = (total, other) if same_times else align(total, other, notes, cautions)
    except InputError as error:
        raise InputError(f"{role}: {error}") from None

    share = min(1.0, first.hours / total.hours)
    notes.append(
        f"{role} is known for {share:.1%} of the generation's times, "
        f"at a step of {duration(first.step_hours)}"
    )
    if share < 1 - _UNMATCHED and first.hours < 364 * 24 and first.samples >= 100:
        cautions.append(f"only {duration(first.hours)} of the generation is matched by {role}")
    for caution in cautions:
        warnings.warn(caution, TraceWarning, stacklevel=3)
    added = (factor * term for term in second.terms or [second.values])
    return replace(
        first,
        values=first.values + factor * second.values,
        terms=(*(first.terms or [first.values]), *added),
        unit=total.unit or other.unit,
        name=f"{total.name} {'plus' if sign > 0 else 'less'} {other.name}",
        is_net=total.is_net or other.is_net,
        notes=tuple(notes),
        warnings=(*joined(total.warnings, other.warnings), *cautions),
    )


def _have_same_times(first: Trace, second: Trace) -> bool:
    """Return whether two traces have identical timestamps, as two columns of one file do.

    Such traces need no aligning, and share their weather even in a typical year.
    """
    pairs: Any = (first.times, second.times), (first.utc, second.utc)
    is_stamped = first.times is not None and first.step_hours == second.step_hours
    return is_stamped and all(np.array_equal(ours, theirs) for ours, theirs in pairs)
