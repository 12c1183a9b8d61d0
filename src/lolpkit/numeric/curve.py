"""Many capacities from one eigendecomposition, checked against slabs."""

import math
from itertools import islice

import numpy as np

from lolpkit.model.gth import Floats
from lolpkit.numeric.medium import Medium

_AGREEMENT = 2e-12


def log_curve(medium: Medium, weights: Floats, heights: Floats) -> Floats:
    """ln(weights·masses at empty) at each positive, finite height; NaN where it is not trusted.

    Eigenvectors can be arbitrarily inaccurate, but their error varies smoothly with the height.
    One ladder of slabs gives true values at every halving of the greatest height, and the spectral
    values are kept between two neighbouring rungs at both of which they are right.
    """
    steps = medium.doublings(top := float(heights.max()))
    rungs, truth = [0.0], [medium.stationary(medium.deficit).total(weights).log]
    for slab in islice(medium.ladder(math.ldexp(top, -steps)), steps + 1):
        rungs.append(slab.height)
        truth.append(medium.empty(slab).total(weights).log)
    try:
        with np.errstate(all="ignore"):
            logs = _spectral(medium, weights, np.concatenate([rungs, heights]))
            agrees = abs(logs[: len(rungs)] - truth) <= _AGREEMENT * np.maximum(1, np.abs(truth))
    except np.linalg.LinAlgError:
        return np.full(len(heights), np.nan)
    above = np.searchsorted(rungs, heights)
    return np.where(agrees[above] & agrees[above - 1], logs[len(rungs) :], np.nan)


def _spectral(medium: Medium, weights: Floats, heights: Floats) -> Floats:
    """The flux is a sum of modes, each measured from the end at which it is largest."""
    p = len(medium.surplus)
    signs = np.where(np.arange(len(medium.per_level)) < p, 1.0, -1.0)
    roots, modes = np.linalg.eig(medium.per_level.T * signs[:, None])
    roots[abs(roots).argmin()] = 0
    order = roots.real.argsort()
    low, high = order[:p], order[p:]  # modes measured from the bottom, and from the top

    # No flux enters at the bottom, and a known flux enters at the top.
    from_high = np.linalg.solve(modes[:p, low], modes[:p, high])
    known = np.column_stack([modes[p:, low], medium.flux[medium.deficit]])
    from_low, fed = np.split(np.linalg.solve(modes[p:, high], known), [p], axis=1)
    per_flux = weights[medium.deficit] / -medium.rounded.flows.stored[medium.deficit]
    reading = per_flux.dot(modes[p:, high] - modes[p:, low].dot(from_high))

    slowest, logs = roots[high].real.min(), []
    for some in np.array_split(
        heights[:, None], math.ceil(len(heights) * len(roots) ** 2 / 2e6) or 1
    ):
        rise, fall = _decay(-roots[low] * some), _decay(roots[high] * some)
        loop = (from_low * rise[:, None, :]) @ (from_high * fall[:, None, :])
        amplitudes = np.linalg.solve(np.eye(len(high)) - loop, fed[None])[..., 0]
        total = (amplitudes * _decay((roots[high] - slowest) * some)).dot(reading)
        logs.append(np.log(total.real) - slowest * some[:, 0])
    return np.concatenate(logs)


def _decay(exponents: Floats) -> Floats:
    """exp(−exponents), but zero where it is negligible, since subnormal numbers are slow."""
    return np.exp(-exponents) * (exponents.real < 200)
