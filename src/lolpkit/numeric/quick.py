"""Two shortcuts to a single slab: a formula for two states, and doubling without safeguards."""

import math

import numpy as np
from scipy.linalg import lapack

from lolpkit.model.gth import Floats, product
from lolpkit.numeric.slab import Side, Slab, pade_exits

_THICK = 16  # the most jumps that a state may expect across the starting slab
_DEFECT = 3e-12
_SPREAD = 50


def two_state_slab(rising: float, falling: float, gain: float, height: float) -> Slab | None:
    """For jump rates per unit level whose difference, falling − rising, is accurately ``gain``."""
    growth = abs(gain) * height
    if not growth < 1e15:
        return None
    reach = -math.expm1(-growth) / abs(gain) if growth > 1e-200 else height
    easy = 1 / (1 + min(rising, falling) * reach)
    halvings, rest = divmod(growth / math.log(2), 1)
    ways = (easy, 0), (easy * 2**-rest, -int(halvings))
    up, down = (
        Side(
            np.array([[through]]),
            exponent,
            np.zeros(1, np.int32),
            np.array([[rate * reach * easy]]),
        )
        for (through, exponent), rate in zip(
            ways[:: 1 if gain >= 0 else -1], (rising, falling), strict=True
        )
    )
    return Slab(height, up, down) if easy > 1e-200 else None


def quick_slab(
    per_level: Floats, flux: Floats, rising: int, height: float, jumps: float
) -> Slab | None:
    """The slab, or None if it fails its checks. ``jumps`` is the most expected across all of it.

    The Padé approximant has the exact eigenvectors and damps fast modes even where it misjudges
    them, so the start may be thick if at least 4 times its jumps are stacked. Entries can then be
    negative and errors are no longer relative. But nothing enforces the two conservation laws, so
    their defects measure the error, which matters little if all entry states fare alike.
    """
    doublings = math.ceil(math.log2(max(math.sqrt(4 * jumps), jumps / _THICK)))
    if not 4 <= doublings <= 20:
        return None
    exits = pade_exits(per_level, rising, math.ldexp(height, -doublings), None)[0]
    top, bottom = slice(rising), slice(rising, None)
    up, down, identity = exits[top], exits[bottom], np.eye(rising)
    times = product if len(flux) > 40 else np.ndarray.dot  # spare small models the call
    for _ in range(doublings):
        up_through, up_back = up[:, top], up[:, bottom]
        down_back, down_through = down[:, top], down[:, bottom]
        ways_out = times(up_back, down)
        bounces = identity - ways_out[:, top]
        ways_out[:, top] = up_through
        ends = lapack.dgesv(bounces, ways_out, True, True)[2]
        from_interface = times(down_back, ends)
        from_interface[:, bottom] += down_through
        up, down = times(up_through, ends), times(down_through, from_interface)
        up[:, bottom] += up_back
        down[:, top] += down_back

    exits = np.concatenate([up, down])
    if not abs(np.concatenate([exits.sum(axis=1), flux.dot(exits) / flux]) - 1).max() < _DEFECT:
        return None
    for way, fed in ((up[:, top], flux[top]), (down[:, bottom], flux[bottom])):
        shares = way.sum(axis=1).tolist() + (fed.dot(way) / fed).tolist()
        # The slowest mode must be one that the approximant resolves, and must not underflow.
        if not math.exp(-min(2**doublings, 180)) < min(shares) > max(shares) / _SPREAD:
            return None
    return Slab(
        height,
        Side.unscaled(up[:, top], up[:, bottom]),
        Side.unscaled(down[:, bottom], down[:, top]),
    )
