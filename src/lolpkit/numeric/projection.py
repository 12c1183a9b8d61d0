"""One capacity of a very large, well-mixed chain, in far fewer than states³ operations.

As a function of the level, the flux stays in a subspace of a few hundred dimensions. Project the
ODE on a guess at that subspace and solve it there. Given the jumps that this solution implies, each
state's own equation can be solved exactly; what that adds to the solution extends the subspace.
"""

import math

import numpy as np
from scipy.linalg import block_diag

from lolpkit.model.gth import Floats
from lolpkit.numeric.medium import Medium

LEAST_STATES = 1000
TOLERANCE = 2e-11


def log_by_projection(medium: Medium, weights: Floats, height: float) -> float:
    """ln(weights·masses at empty), or NaN unless it converges fast and then stands still."""
    law = medium.rounded.stationary
    if law.min() < 1e-3 * law.max() or not medium.thin_height < height < 1e12 * medium.thin_height:
        return math.nan
    # Dividing the flux by this makes the ODE dissipative, and so every projection of it stable.
    scale = np.sqrt(medium.flux[np.concatenate([medium.surplus, medium.deficit])])
    p = len(medium.surplus)
    reading = weights[medium.deficit] * law[medium.deficit] / scale[p:]
    near = np.geomspace(medium.thin_height / 10, height / 2, 2 * medium.doublings(height) + 10)
    levels = np.concatenate([[0], near, height - near[-2::-1], [height]])
    bases = [part[:, None] / np.linalg.norm(part) for part in np.split(scale, [p])]

    logs, allowed = [math.nan] * 2, math.inf
    try:
        with np.errstate(all="ignore"):
            for _ in range(11):
                projected, swept, rate = _solve(medium, scale, bases, levels)
                missing = (swept - projected) / np.linalg.norm(swept, axis=0)
                residual = np.linalg.norm(missing, axis=0).max()
                log = float(np.log(reading.dot(swept[p:, 0])) - rate * height)
                logs.append(log)
                if residual < 1e-7 and np.ptp(logs[-3:]) < TOLERANCE * max(1, abs(log)):
                    return log
                if not residual < allowed:
                    break
                allowed = max(residual / 5, 1e-7)
                bases = list(map(_extended, bases, np.split(missing, [p])))
    except np.linalg.LinAlgError:
        pass
    return math.nan


def _solve(
    medium: Medium, scale: Floats, bases: list[Floats], levels: Floats
) -> tuple[Floats, Floats, float]:
    """The projected and the swept solution at the levels, both over exp(rate·(level − height))."""
    (p, k), height, basis = bases[0].shape, levels[-1], block_diag(*bases)
    leaving = -medium.per_level.diagonal()[:, None]
    change = medium.per_level.T.dot(scale[:, None] * basis) / scale[:, None]
    slope = basis.T.dot(change)
    slope[k:] *= -1
    roots, modes = np.linalg.eig(slope)
    roots[abs(roots).argmin()] = 0
    order = roots.real.argsort()
    roots, modes = roots[order], modes[:, order]
    rate = min(float(roots[k].real), float(leaving[p:].min()))

    # The first k modes are measured from the bottom, where nothing enters; the rest from the top.
    origins = np.where(np.arange(len(roots)) < k, 0, height)[:, None]
    shapes = np.exp((roots[:, None] - rate) * (levels - origins))
    low = -np.linalg.solve(modes[:k, :k], modes[:k, k:] * shapes[k:, 0])
    at_top = modes[k:, k:] + (modes[k:, :k] * shapes[:k, -1]).dot(low)
    high = np.linalg.solve(at_top, bases[1].T.dot(scale[p:]))
    modes = modes * np.concatenate([low.dot(high), high])

    # Each state's response to the jumps into it, and then to its own boundary condition.
    signs = np.where(np.arange(len(scale)) < p, 1, -1)[:, None]
    swept = ((change + leaving * basis).dot(modes) / (leaving + signs * roots)).dot(shapes).real
    swept[:p] -= np.exp(-(leaving[:p] + rate) * levels) * swept[:p, :1]
    overshoot = swept[p:, -1:] - scale[p:, None]
    swept[p:] -= np.exp((leaving[p:] - rate) * (levels - height)) * overshoot
    return basis.dot(modes.dot(shapes).real), swept, rate


def _extended(basis: Floats, missing: Floats) -> Floats:
    directions, sizes, _ = np.linalg.svd(missing - basis.dot(basis.T.dot(missing)), False)
    return np.linalg.qr(np.hstack([basis, directions[:, sizes > 1e-3 * sizes[0]]]))[0]
