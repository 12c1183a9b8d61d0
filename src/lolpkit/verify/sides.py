"""Decide whether lolpkit's own error could explain a conjecture's two sides being out of order.

A conjecture claims that low ≤ high. Both sides usually come from the floating-point solver, and we
do not know whether they are values, logarithms or differences, so the tolerances allow for each.
The *depth* of a case is −ln LOLP; the solver's error grows with it.
"""

import math
import numbers
from contextlib import suppress
from fractions import Fraction
from typing import Any, Literal, NamedTuple

import mpmath
import numpy as np

from lolpkit.balls.enclosure import Enclosure
from lolpkit.model.fluid import FluidModel
from lolpkit.numeric.stationary.loss_of_load import log_lolp
from lolpkit.support import scalars
from lolpkit.support.errors import InputError, LolpkitError
from lolpkit.verify.strategies import sojourn_energy

PROMISED = 1e-10  # This is the error in a logarithm, times max(1, its size).
TIE = 1e-8  # Sides whose relative margin is smaller may differ only by rounding.
_LEAST_DEPTH = 10  # A decay rate, a prefactor and a floor are promised only to 1e-9.
_UNDERFLOW = 1e-290  # Nothing is promised of a smaller float.


class Side(NamedTuple):
    """One side of an inequality, as an mpmath number so that no size overflows or underflows."""

    value: mpmath.mpf  # For an interval this is the end that favours the inequality.
    kind: Literal["float", "integer", "wide", "enclosure"]  # "wide" has more range than a float.
    attribute: str = ""  # This is the code that takes that end from the user's interval.

    @property
    def is_proven(self) -> bool:
        """Whether the side cannot carry any of the error of lolpkit's floats."""
        return self.kind in ("integer", "enclosure")

    def source(self, variable: str) -> str:
        """Return the Python code for this side, given the variable that holds the user's value."""
        return variable + self.attribute


def read_side(number: Any, end: Literal["lower", "upper"]) -> Side:
    """Read what a conjecture returned as one side. Of an interval, take the given end."""
    if np.ma.is_masked(number):
        raise InputError("holds: returned a masked value as a side, and a side must be a number")
    if isinstance(number, np.ndarray) and number.size == 1:
        number = number.item()
    if isinstance(number, np.longdouble) and np.isfinite(number):
        number = Fraction(*number.as_integer_ratio())  # It may be out of a float's range.
    if isinstance(number, float | np.floating):
        return Side(mpmath.mp.make_mpf(mpmath.libmp.from_float(float(number))), "float")
    if isinstance(number, mpmath.mpf):
        return Side(number, "wide")
    if ends := scalars.interval_ends(number):
        code = {"lower": ".a", "upper": ".b"}[end] if hasattr(number, "_mpi_") else f".{end}()"
        code = f".{end}" if isinstance(number, Enclosure) else code
        return Side(ends[end == "upper"], "enclosure", code)
    if isinstance(number, bool | np.bool_ | str):
        raise InputError(f"holds: returned {number!r} as a side, and a side must be a number")
    if getattr(number, "is_number", False) and not number.is_Rational:  # It is SymPy's.
        return Side(mpmath.mpmathify(number.evalf(30)), "wide")
    exact = scalars.rational(number, "holds: a side")
    value = mpmath.mp.make_mpf(mpmath.libmp.from_rational(*exact.as_integer_ratio(), 200))
    return Side(value, "integer" if isinstance(number, numbers.Integral) else "wide")


def shown(low: Any, high: Any) -> tuple[str, str]:
    """Return two sides as text for a message, with enough digits to tell them apart."""

    def text(number: Any) -> str:
        is_long = isinstance(number, Fraction) and max(map(abs, number.as_integer_ratio())) > 1e20
        return mpmath.nstr(read_side(number, "lower").value, 15) if is_long else str(number)

    if text(low) == text(high) and isinstance(low, Enclosure) and isinstance(high, Enclosure):
        return text(low), f"{text(high)} (they differ by {abs(low - high)})"
    return text(low), text(high)


def relative(gap: Any, smaller: Any) -> float:
    """Return the gap between two sides as a share of the larger, or as it is if one side is 0."""
    return float(gap / (smaller + abs(gap)) if smaller and gap else gap)


def slack(low: Side, high: Side, depth: float, error: float) -> tuple[float, float]:
    """Return the relative and the absolute difference that an ``error`` in each side could explain.

    The sides may be values or logarithms. They may also be ratios or differences of far smaller
    values, so they are allowed the error of a value of exp(−depth) too.
    """
    size = max(abs(low.value), abs(high.value))
    own = max(_LEAST_DEPTH, abs(float(mpmath.log(size))) if 0 < size < math.inf else 0)
    relative = 2 * error * (max(own, depth) if high.value > 0 else own)
    can_underflow = "float" in (low.kind, high.kind)
    if size < _UNDERFLOW and not can_underflow and low.value and high.value:
        return relative, 0.0
    if any(_may_be_logarithm(side) for side in (low, high)):
        return relative, 2 * error * max(_LEAST_DEPTH, depth)
    return relative, _UNDERFLOW if can_underflow else 0.0


def is_close(low: Side, high: Side, relative: float, absolute: float) -> bool:
    """Return whether two finite sides differ by no more than one of the tolerances."""
    gap, size = abs(low.value - high.value), max(abs(low.value), abs(high.value))
    return bool(size < math.inf and gap <= max(relative * size, absolute))


def is_float_noise(low: Side, high: Side, depth: float) -> bool:
    """Return whether both sides are floats that differ only by the error promised of floats."""
    if high.value == 0 and not _may_be_logarithm(low):
        return False  # A small probability is known to be above 0.
    _, absolute = slack(low, high, depth, PROMISED)
    are_floats = {low.kind, high.kind} <= {"float", "integer"}
    # Sides that are out of order only by underflow say nothing either way, so they do not pass.
    return are_floats and absolute > _UNDERFLOW and is_close(low, high, 0, absolute)


def _may_be_logarithm(side: Side) -> bool:
    """Return whether the side could be a logarithm or a difference, whose error is absolute.

    Only a small positive number is taken for a probability, and not if its digits show that it is
    the logarithm of a float next to 1, or that cancellation has left its last bits zero. Every
    float from 2**-12 up passes that second test.
    """
    if not 0 < side.value < 1:
        return True
    number = float(side.value)
    return number > 0 and (number % 2**-64 == 0 or math.log(math.exp(number)) == number)


def depth_of(model: FluidModel, capacity: Fraction) -> float:
    """Return −ln LOLP for the case, or 0 if that is infinite or cannot be computed."""
    with suppress(LolpkitError):
        if (depth := -float(log_lolp(model, capacity))) < math.inf:
            return depth
    return 0.0


def rounding_error(model: FluidModel, capacity: Fraction) -> float:
    """Return the relative error that may come from rounding the model's rates to floats.

    A conjecture that builds a second model does that. The drift then moves by up to 1e-14 of the
    mean absolute net rate, which matters if it is nearly zero.
    """
    with suppress(LolpkitError):
        _, flows, law, _, drift = model.rounded
        flux = law.dot(abs(flows.stored))
        return 2**-46 * float(flux / abs(drift) if drift else capacity / sojourn_energy(model))
    return 0.0
