"""Searches for the point at which a monotone yes-or-no test changes its answer.

A search has two stages. `bracket` or `bracket_by_scaling` finds a point on each side of the change,
and `bisect` or `bracketed_root` then narrows the gap between them.
"""

from collections import deque
from collections.abc import Callable, Iterable
from typing import TypeVar

T = TypeVar("T")


def bracket(
    holds: Callable[[T], object], candidates: Iterable[T], keep: int | None = None
) -> tuple[list[T], T | None]:
    """Test candidates in order, and return those that fail and the first at which the test holds.

    The second result is None if the candidates run out. Only the last ``keep`` failures are kept.

    >>> bracket(lambda x: x > 10, [1, 2, 4, 8, 16, 32], keep=2)
    ([4, 8], 16)
    """
    failed: deque[T] = deque(maxlen=keep)
    for candidate in candidates:
        if holds(candidate):
            return list(failed), candidate
        failed.append(candidate)
    return list(failed), None


def bracket_by_scaling(
    holds: Callable[[float], object], start: float, factor: float
) -> tuple[float, float]:
    """Return a point at which the test fails, and ``factor`` times that point, at which it holds.

    The search goes up or down from ``start``. The test must fail near 0 and hold somewhere above.
    It is made twice at some points, so a costly test should be cached.

    >>> bracket_by_scaling(lambda x: x > 10, start=1.0, factor=2)
    (8.0, 16.0)
    """
    high = start
    while not holds(high):
        high *= factor
    while holds(high / factor):
        high /= factor
    return high / factor, high


def bracketed_root(
    excess: Callable[[float], float], meets: float, misses: float, tolerance: float = 1e-13
) -> float:
    """Return the point nearest to ``misses`` at which a monotone function was found to be ≤ 0.

    The function must be ≤ 0 at ``meets`` and positive at ``misses``. The search is Brent's, to a
    relative tolerance. The result is on the safe side even where the function jumps across zero, as
    LOLP does when a state's surplus turns into a deficit.

    >>> round(bracketed_root(lambda x: 2 - x * x, meets=2, misses=0), 9)
    1.414213562
    """
    from scipy.optimize import brentq  # This is slow to import.

    def tracked(x: float) -> float:
        nonlocal meets
        if (value := excess(x)) <= 0 and abs(x - misses) < abs(meets - misses):
            meets = x
        return max(value, -1e300)  # Brent's method needs finite values.

    brentq(
        tracked, meets, misses, xtol=tolerance * abs(meets - misses), rtol=tolerance, maxiter=500
    )
    return float(meets)


def bisect(
    holds: Callable[[float], object],
    good: float,
    bad: float,
    *,
    relative: float = 0.0,
    absolute: float = 0.0,
) -> float:
    """Return a point at which the test holds, within the tolerances of a point at which it fails.

    The test must hold at ``good`` and fail at ``bad``. Either may be the larger.

    >>> bisect(lambda x: x * x >= 2, good=2, bad=0, absolute=0.01)
    1.421875
    """
    while abs(good - bad) > absolute + relative * abs(good):
        middle = (good + bad) / 2
        if middle in (good, bad):
            break
        good, bad = (middle, bad) if holds(middle) else (good, middle)
    return good
