"""Fit a chain to a trace."""

from collections.abc import Sequence

from lolpkit.errors import InputError
from lolpkit.model.chain import Chain
from lolpkit.scalars import brief
from lolpkit.traces.paper import fit_paper
from lolpkit.traces.trace import Trace, check_trace


def fit(
    trace: Trace, method: str | None = None, *, bins: int | Sequence[float] | None = None
) -> Chain:
    """A chain that imitates the trace, with time in hours.

    ``bins`` is a count of equal bins or their edges. Without it the paper's own 20 bins are used
    where they suit the data.
    """
    check_trace(trace)
    if method not in (None, "paper"):
        raise InputError(f'method: must be "paper", not {brief(method)}')
    generator, powers, details = fit_paper(trace, bins)
    record = {
        "method": "paper",
        "trace": trace.name,
        "net": trace.is_net,
        "samples": trace.samples,
        "step_hours": trace.step_hours,
        "data_mean": trace.mean,
        "trace_notes": list(trace.notes),
    }
    return Chain(generator, powers, units=trace.units, record=record | details)
