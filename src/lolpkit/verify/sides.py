"""How far apart lolpkit's own error could put the two sides of a conjecture."""

import math
from contextlib import suppress
from fractions import Fraction

from lolpkit.errors import LolpkitError
from lolpkit.model.fluid import FluidModel
from lolpkit.numeric.stationary.loss_of_load import log_lolp
from lolpkit.verify.strategies import one_stay

PROMISED = 1e-10  # in a logarithm, times max(1, its size)
_LEAST_DEPTH = 10  # a decay rate, a prefactor and a floor are promised only to 1e-9
_UNDERFLOW = 1e-290  # nothing is promised of a smaller float


def slack(low: float, high: float, depth: float, error: float) -> tuple[float, float]:
    """The relative and the absolute difference that an ``error`` in each side could explain.

    The sides may be values or logarithms. They may also be ratios or differences of far smaller
    values, so they are allowed the error of a value of exp(−depth) too.
    """
    size = max(abs(low), abs(high))
    own = max(_LEAST_DEPTH, abs(math.log(size)) if _UNDERFLOW < size < math.inf else 0)
    relative = 2 * error * (max(own, depth) if high > 0 else own)
    has_absolute_error = _may_be_logarithm(low) or _may_be_logarithm(high)
    absolute = 2 * error * max(_LEAST_DEPTH, depth) if has_absolute_error else _UNDERFLOW
    return relative, absolute


def _may_be_logarithm(side: float) -> bool:
    """Or a difference. Near zero their error is absolute, unlike that of a small probability.

    A small positive one shows in its digits: it is the logarithm of a float next to 1, or
    cancellation has left its last bits zero. Every float from 2**-12 up passes the second test.
    """
    return not 0 < side < 1 or side % 2**-64 == 0 or math.log(math.exp(side)) == side


def depth_of(model: FluidModel, capacity: Fraction) -> float:
    """−ln LOLP, or 0 if there is no such number."""
    with suppress(LolpkitError):
        if (depth := -float(log_lolp(model, capacity))) < math.inf:
            return depth
    return 0.0


def rounding_error(model: FluidModel, capacity: Fraction) -> float:
    """What it may cost to round a model to floats, as a conjecture does that builds another.

    The drift moves by up to 1e-14 of the flux, which matters if it is nearly zero.
    """
    with suppress(LolpkitError):
        _, flows, law, _, drift = model.rounded
        flux = law.dot(abs(flows.stored))
        return 2**-46 * float(flux / abs(drift) if drift else capacity / one_stay(model))
    return 0.0
