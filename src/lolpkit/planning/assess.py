"""Size a battery from a trace, and say how sure that is."""

import math
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np

from lolpkit import scalars
from lolpkit.errors import InputError
from lolpkit.fitting.bootstrap import Replicate, Resampler
from lolpkit.fitting.fit import fit
from lolpkit.model.battery import Battery
from lolpkit.model.chain import Chain, read_demand
from lolpkit.model.metrics import read_target
from lolpkit.numeric.sizing import size
from lolpkit.scalars import Number
from lolpkit.traces.replay import Replayer
from lolpkit.traces.trace import Trace, check_trace

_DISAGREEMENT = 1.5
_FEW_OUTAGES = 3


@dataclass(frozen=True, repr=False)
class Assessment:
    capacity: float  # by the model
    interval: tuple[float, float] | None  # 90%; it ends at infinity if 5% of replicates do
    replay_capacity: float  # infinite if no battery would do on the trace
    witnessed: bool  # whether the trace holds enough outages to speak about the target
    replicates: tuple[float, ...]  # infinite where the target was unreachable
    warnings: tuple[str, ...]
    chain: Chain

    def __repr__(self) -> str:
        unit = f" {self.chain.units.energy}" if self.chain.units.energy else ""
        spread = " (90%: {:.3g} to {:.3g})".format(*self.interval) if self.interval else ""
        replayed = f"replay needs {self.replay_capacity:.6g}"
        head = f"<Assessment: {self.capacity:.6g}{unit}{spread}; {replayed}"
        return "\n  warning: ".join([head, *self.warnings]) + ">"


def assess(
    trace: Trace,
    demand: Number = 0,
    lolp: Number | None = None,
    *,
    lost_load_rate: Number | None = None,
    battery: Battery | None = None,
    chain: Chain | None = None,
    replicates: int = 59,
    seed: int = 0,
    executor: Executor | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Assessment:
    """The size by a fitted chain, with a bootstrap interval, the size by replay, and warnings.

    ``chain`` is a `fit` of this trace, by default the default one. ``replicates`` may be 0.
    """
    check_trace(trace)
    name, target = read_target(lolp, lost_load_rate)
    load = float(read_demand(demand, trace.units))
    if scalars.count(replicates, "replicates", 0, 100_000) in range(1, 19):
        raise InputError("replicates: a 90% interval needs at least 19; give 0 for none")
    seeds = np.random.SeedSequence(scalars.count(seed, "seed", 0, 2**64)).spawn(replicates + 1)
    chain = chain or fit(trace, progress=progress)
    if not isinstance(chain, Chain) or chain.record.get("samples") != trace.samples:
        raise InputError("chain: must have been fitted to this trace")
    capacity = size(chain.model(load, battery=battery), lolp, lost_load_rate=lost_load_rate)

    replayer, resampler = Replayer(trace, load, battery), Resampler(trace)
    replayed = replayer.size(name, target)
    seen = replayer.run(replayed)
    ample = replayed == 0 or seen.lolp * trace.hours >= min(24, trace.hours / 300)
    witnessed = ample and (replayed == 0 or seen.outages >= _FEW_OUTAGES)

    job = Replicate(resampler, chain.record, load, battery, name, scalars.log(target))
    sizes = []
    for result in (executor.map if executor else map)(job, seeds[1:]):
        sizes.append(result)
        if progress:
            progress(len(sizes), replicates)

    doubts = [*trace.warnings, *chain.record.get("warnings", ())]
    if not witnessed:
        doubts.append(
            f"the target is rarer than the trace can witness: replay rests on {seen.outages} "
            f"outage{'s' * (seen.outages != 1)}, and the model's answer is an extrapolation"
        )
    # Where replay has next to no outage time it can only err low, so a larger model is no conflict.
    if (ample and capacity > _DISAGREEMENT * replayed) or replayed > _DISAGREEMENT * capacity:
        factor = max(capacity, replayed) / (min(capacity, replayed) or math.nan)
        by = f"by a factor of {factor:.2g}" if math.isfinite(factor) else "completely"
        doubts.append(f"the model and the replay disagree {by}")
    doubts += _drift_doubt(resampler, load, battery or Battery(), np.random.default_rng(seeds[0]))
    if lost := sizes.count(math.inf):
        doubts.append(f"the target was unreachable in {lost} of {replicates} resampled traces")
    interval = _interval(capacity, sizes, chain.record.get("misfit", 1.0)) if sizes else None
    return Assessment(capacity, interval, replayed, witnessed, tuple(sizes), tuple(doubts), chain)


def _interval(capacity: float, sizes: list[float], misfit: float) -> tuple[float, float]:
    """The replicates' middle 90%, moved to centre on the answer and widened by the fit's error.

    The joins between blocks break long lulls, which biases the replicates but not their spread.
    """
    ordered, tail = sorted(sizes), (len(sizes) + 1) // 20
    low, middle, high = ordered[tail - 1], ordered[len(sizes) // 2], ordered[-tail]
    shift = capacity / middle if capacity and 0 < middle < math.inf else 1.0
    return min(low * shift / misfit, capacity), max(high * shift * misfit, capacity)


def _drift_doubt(
    resampler: Resampler, demand: float, battery: Battery, rng: np.random.Generator
) -> list[str]:
    stored = battery.flows(resampler.trace.values - demand).stored
    margin = 2 * np.std([stored[resampler.rows(rng)].mean() for _ in range(100)])
    if abs(stored.mean()) > margin:
        return []
    return [
        f"the drift, {stored.mean():.4g} ± {margin:.2g}, is within its own uncertainty of zero; "
        "generation may not cover demand in the long run"
    ]
