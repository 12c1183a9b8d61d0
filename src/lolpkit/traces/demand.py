"""Generation less a demand that varies."""

from dataclasses import replace

import numpy as np
import pandas as pd

from lolpkit.errors import InputError
from lolpkit.model.chain import read_demand
from lolpkit.model.gth import Floats
from lolpkit.scalars import Number, positive
from lolpkit.traces.trace import Trace, check_trace, duration
from lolpkit.units import WATTS


def net(generation: Trace, demand: Trace | Number = 0, *, scale: Number = 1) -> Trace:
    """scale·generation − demand, as a trace to fit and replay with no further demand.

    Two traces are matched by time, on UTC if both state their offset and otherwise on their clocks.
    The finer is averaged onto the step of the coarser, and times that either lacks are left out.
    """
    check_trace(generation)
    factor = float(positive(scale, "scale"))
    notes = [*generation.notes, *[f"generation was scaled by {factor:g}"] * (factor != 1)]
    if not isinstance(demand, Trace):
        values = factor * generation.values - float(read_demand(demand, generation.units))
        return replace(
            generation, values=values, notes=tuple(notes), is_net=generation.is_net or demand != 0
        )

    notes += [f"demand: {note}" for note in demand.notes]
    conversion = 1.0
    if generation.unit and demand.unit:
        conversion = WATTS[demand.unit] / WATTS[generation.unit]
    elif generation.unit or demand.unit:
        notes.append("generation and demand were taken to be in the same unit")
    base, other = sorted((generation, demand), key=lambda trace: -trace.step_hours)
    matched = _on_the_times_of(base, other)
    if not (known := ~np.isnan(matched)).any():
        raise InputError("demand: has no time in common with the generation")
    made, wanted = (base.values, matched) if base is generation else (matched, base.values)
    net_power = replace(
        base,
        values=factor * made - conversion * wanted,
        unit=generation.unit or demand.unit,
        name=f"{generation.name} less {demand.name}",
        is_net=True,
        notes=tuple(notes),
        warnings=(*generation.warnings, *(f"demand: {doubt}" for doubt in demand.warnings)),
    )
    share = min(1.0, known.sum() * base.step_hours / generation.hours)
    step = duration(base.step_hours)
    return net_power.subset(
        known, f"demand matches {share:.1%} of the generation, at a step of {step}"
    )


def _on_the_times_of(base: Trace, other: Trace) -> Floats:
    """The mean of the other trace over each of base's intervals; NaN where it has no sample."""
    if base.times is None or other.times is None:
        if base.times is not other.times or base.step_hours != other.step_hours:
            raise InputError(
                "demand: cannot be matched by time unless both traces have time stamps"
            )
        if not np.array_equal(base.follows, other.follows):
            raise InputError("demand: without time stamps, both traces must have the same rows")
        return other.values
    ratio = base.step_hours / other.step_hours
    if not np.isclose(ratio, round(ratio)):
        steps = " and ".join(duration(trace.step_hours) for trace in (base, other))
        raise InputError(f"demand: steps of {steps} do not fit together; give --step")
    absolute = base.utc is not None and other.utc is not None
    ours, theirs = (pd.Series(trace.utc if absolute else trace.times) for trace in (base, other))
    step = pd.Timedelta(seconds=round(3600 * base.step_hours, 3))
    # An hour that the clock repeats is told apart by counting how often each time has occurred.
    keys = [(t - ours[0]) // step for t in (ours, theirs)]
    turns = [t.groupby(t).cumcount() for t in (ours, theirs)]
    means = pd.Series(other.values).groupby([keys[1], turns[1]]).mean()
    return means.reindex(pd.MultiIndex.from_arrays([keys[0], turns[0]])).to_numpy()
