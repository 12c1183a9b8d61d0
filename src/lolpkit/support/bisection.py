"""Bisection for the point at which a monotone yes-or-no test changes its answer."""

from collections.abc import Callable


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
