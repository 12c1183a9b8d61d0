"""Fit a chain by the default method, "memory".

A chain is built for each of a few designs, which say what a state remembers. The one kept is that
whose battery sizes best agree with those from replaying the trace. `WEATHER` lists the designs for
a source such as wind, and `DAILY` those for one with a daily cycle, such as sunshine.
"""

import math
from collections.abc import Callable
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from lolpkit.model.battery import Storage
from lolpkit.model.chain import Chain
from lolpkit.model.gth import Floats
from lolpkit.numeric.stationary.rough_sizing import rough_sizes
from lolpkit.sites.fitting.design import Design, blocks, build
from lolpkit.sites.traces.replayer import Replayer
from lolpkit.sites.traces.trace import Trace, daily_share, duration
from lolpkit.support.errors import InputError
from lolpkit.support.quantities import Target

WEATHER = (
    Design(20, trend=True, averages=((240, 6),)),
    Design(16, trend=True, averages=((24, 3), (400, 3))),
    Design(12, trend=True, averages=((48, 3),), seasons=4),
    Design(20, trend=True, averages=((96, 6),), block_hours=3),
    Design(20, trend=True, averages=((12, 3),)),
    Design(24),
)
DAILY = (
    Design(times_of_day=24, seasons=12),
    Design(times_of_day=12, seasons=36),
    Design(averages=((24, 3),), times_of_day=12, seasons=12),
    Design(3, averages=((48, 4),), times_of_day=24),
    Design(5, averages=((72, 3),), times_of_day=8, seasons=4),
)

# Candidates are judged by the sizes they give at these demands, as shares of the mean, and targets.
_DEMANDS = (0.25, 0.5, 0.75)
_TARGETS = (0.08, 0.025, 0.008)
_MOST_STRETCH = 1.5
_SAMPLES_A_STATE = 8

# These are shares of the variance that the hour of the day explains. Between them, both lists of
# designs are tried.
_SOMEWHAT_DAILY, _MOSTLY_DAILY = 0.05, 0.5


def fit_memory(
    trace: Trace, progress: Callable[[int, int], None] | None
) -> tuple[Floats, Floats, dict[str, Any]]:
    """Return the best design's generator, the power of each state, and details for its record."""
    hourly = blocks(trace, 1.0)[0]
    # Net power may be negative; then demands are measured from its low end.
    base = min(0.0, float(np.quantile(hourly.values, 0.01)))
    demands = [base + share * (trace.mean - base) for share in _DEMANDS]
    replayers = (Replayer(replace(hourly, values=hourly.values - d), 0, Storage()) for d in demands)
    needed = np.array([[r.size(Target("lolp", x), 1e-3) for x in _TARGETS] for r in replayers])

    designs, tried = _candidates(hourly), []
    for done, design in enumerate(designs):
        if progress:
            progress(done, len(designs))
        generator, powers, step = build(trace, design)
        error, stretch = _judge(Chain(generator, powers), demands, needed)
        tried.append((error, design, generator / stretch, powers, step * stretch, stretch))
    error, design, generator, powers, step, stretch = min(tried, key=lambda entry: entry[0])
    if len(powers) < 2:
        raise InputError("trace: varies too little to fit")
    has_gaps = not trace.follows[1:].all()
    record = {
        "summary": f"{design}; steps of {duration(step / stretch)}, stretched by {stretch:.2f}",
        "design": asdict(design) | {"averages": list(map(list, design.averages))},
        "stretch": stretch,
        "step_hours": min(step, -1 / float(generator.diagonal().min())),  # for a discrete chain
        "misfit": math.exp(error),
        "candidates": {str(other): round(math.exp(miss), 3) for miss, other, *_ in tried},
        "notes": ["for the fit, the trace was joined across its gaps"] if has_gaps else [],
    }
    return generator, powers, record


def _candidates(hourly: Trace) -> list[Design]:
    """Return the designs that suit the trace's daily cycle and that it has enough samples for."""
    daily = daily_share(hourly)
    designs: list[Design] = []
    if daily < _MOSTLY_DAILY:
        designs += WEATHER
    if daily > _SOMEWHAT_DAILY:
        designs += DAILY
    most = hourly.samples // _SAMPLES_A_STATE
    if affordable := [design for design in designs if design.most_states <= most]:
        return affordable
    levels = Design(max(2, min(most, 24)))
    return [levels, Design(times_of_day=24)] if daily > _SOMEWHAT_DAILY else [levels]


def _judge(chain: Chain, demands: list[float], needed: Floats) -> tuple[float, float]:
    """Return the error of the chain's battery sizes, and the factor by which to stretch its time.

    ``needed`` has the sizes from replay, by demand and target. The error is the mean of |ln(size /
    needed)| after stretching, plus a penalty for the stretch.

    A chain's sojourn times are exponential and the trace's are not, which biases all its sizes
    alike. Stretching time scales them all, and does not change the stationary distribution.
    """
    logs = np.log(_TARGETS).tolist()
    unloaded = chain.model()
    sizes = [rough_sizes(unloaded.with_rates(chain.powers - d), "lolp", logs) for d in demands]
    telling = (needed > 0) & (needed < math.inf)
    if not telling.any():
        return 0.0, 1.0
    errors = np.log(np.clip(np.array(sizes)[telling] / needed[telling], 0.01, 100))
    shift = np.clip(np.median(errors), -math.log(_MOST_STRETCH), math.log(_MOST_STRETCH))
    # The penalty on the stretch favours a design that needs little of it.
    return float(abs(errors - shift).mean() + abs(shift) / 3), math.exp(-shift)
