"""Fit a chain as the paper does: one state for each bin of power, at the bin's centre."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from lolpkit.model.arrays import MAX_STATES, read_array
from lolpkit.model.gth import Floats
from lolpkit.sites.fitting.counting import count_transitions, estimate
from lolpkit.sites.traces.trace import Trace
from lolpkit.support.errors import InputError
from lolpkit.support.scalars import count

PAPER_EDGES = (0, 60, 120, 180, 240, 300, 450, *range(600, 4501, 300))


def fit_paper(
    trace: Trace, bins: int | Sequence[float] | None
) -> tuple[Floats, Floats, dict[str, Any]]:
    """Return the generator, the power of each state, and details for the chain's record."""
    edges, choice = _edges(trace.values, bins)
    n = len(edges) - 1
    states = np.searchsorted(edges[1:-1], trace.values, side="right")
    generator, kept = estimate(count_transitions(states, trace.follows, n), trace.step_hours)
    if len(kept) < 2:
        raise InputError("bins: the trace moves back and forth between no two of these bins")

    notes = []
    if outside := np.count_nonzero((trace.values < edges[0]) | (trace.values > edges[-1])):
        notes.append(f"{outside:,} samples lie outside the edges and count in the outer bins")
    visits = np.bincount(states, minlength=n)
    dropped = np.setdiff1d(np.arange(n), kept)
    for reason, lost in (
        ("never visited", dropped[visits[dropped] == 0]),
        ("cut off from the rest", dropped[visits[dropped] > 0]),
    ):
        if lost.size:
            spans = ", ".join(f"{edges[i]:g} to {edges[i + 1]:g}" for i in lost[:6])
            notes.append(
                f"dropped {lost.size} bins {reason}, holding {visits[lost].sum():,} samples: "
                f"{spans}{', ...' if lost.size > 6 else ''}"
            )
    record = {
        "summary": f"the paper's fit, with {choice}",
        "edges": edges.tolist(),
        "dropped_bins": dropped.tolist(),
        "notes": notes,
    }
    return generator, ((edges[:-1] + edges[1:]) / 2)[kept], record


def _edges(values: Floats, bins: int | Sequence[float] | None) -> tuple[Floats, str]:
    """Return the edges of the bins, and a phrase that says how they were chosen."""
    low, high = values.min(), values.max()
    if bins is None and -60 <= low < 600 and 3600 <= high <= 5400:
        return np.array(PAPER_EDGES, dtype=float), "its own 20 bins"
    if bins is None or not np.ndim(bins):
        n = 20 if bins is None else count(bins, "bins", 2, MAX_STATES)
        return np.linspace(low, high, n + 1), f"{n} bins of equal width"
    edges = read_array(bins, "bins", ndim=1).floats
    if len(edges) < 3 or (np.diff(edges) <= 0).any():
        raise InputError("bins: must be a count, or at least three edges in rising order")
    return edges, f"{len(edges) - 1} given bins"
