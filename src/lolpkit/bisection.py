"""The one search for the point at which a monotone test changes its answer."""

from collections.abc import Callable


def bisect(
    holds: Callable[[float], object],
    good: float,
    bad: float,
    *,
    relative: float = 0.0,
    absolute: float = 0.0,
) -> float:
    """A point at which the test holds, within the tolerances of one at which it does not.

    >>> bisect(lambda x: x * x >= 2, good=2, bad=0, absolute=0.01)
    1.421875
    """
    while abs(good - bad) > absolute + relative * abs(good):
        middle = (good + bad) / 2
        if middle in (good, bad):
            break
        good, bad = (middle, bad) if holds(middle) else (good, middle)
    return good
