"""Give the ball solver the true numbers of a model and of its arguments, rational or not.

Rational numbers stay exact. If a model has a constant such as √2, all its numbers become balls of
the present precision, so they must be made again whenever the precision rises.
"""

from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from flint import arb, arb_mat

from lolpkit.balls.precision import NeedsPrecision, sign_of, to_flint
from lolpkit.model.arrays import MAX_PROVEN_STATES
from lolpkit.model.battery import Flows
from lolpkit.model.fluid import FluidModel, check_model, extras_of, sparse_exact, true_numbers
from lolpkit.support import scalars
from lolpkit.support.errors import AccuracyError, InputError
from lolpkit.support.irrational import TrueValue, is_interval, true_value
from lolpkit.support.quantities import read_energy
from lolpkit.support.scalars import Number

MAX_DIGITS = 10_000
MAX_SIZE = 10**7  # This limits states² times digits.
_MOST_SYMBOLIC = 8  # SymPy may decide the drift's sign for so many states with irrational jumps.


class Inputs(NamedTuple):
    """A model's numbers, in arrays that hold either Fractions alone or balls alone."""

    generator: np.ndarray
    flows: Flows
    stationary: np.ndarray


def check_request(model: FluidModel, digits: int) -> None:
    """Refuse a proof that is too large, or whose model has a number that it cannot take."""
    scalars.count(digits, "digits", 1, MAX_DIGITS)
    if model._approximated:
        if any(map(scalars.is_approximated, model.battery.settings().values())):
            raise scalars.cannot_prove("battery: one of its numbers")
        if extras_of(model):
            raise scalars.cannot_prove("model: with a backup or bands, one of its numbers")
    states = model.n_states
    if states > MAX_PROVEN_STATES:
        raise InputError(
            f"model: proven digits are limited to {MAX_PROVEN_STATES} states, not {states:,}"
        )
    if states**2 * digits > MAX_SIZE:
        raise InputError(
            f"digits: at most {MAX_SIZE // states**2:,} for a model of {states} states"
        )


def read_nameplate(capacity: Number, model: FluidModel) -> TrueValue | None:
    """Return the true value of the capacity, or None if it is infinite."""
    check_model(model, takes_extras=True)
    energy = read_energy(capacity, model.units)
    if extras_of(model):
        scalars.check_provable(capacity, "capacity: with a backup or bands")
    if not isinstance(energy, Fraction):
        return None
    if sign_of(energy := true_value(capacity, energy)) < 0:
        raise InputError(f"capacity: cannot be negative, as {scalars.brief(capacity)} is")
    return energy if sign_of(energy) else Fraction(0)


def jumps_and_flows(model: FluidModel) -> tuple[dict[tuple[int, ...], Any], Flows]:
    """Return the non-zero jump rates by (i, j), and the flows: exact, or else all as balls."""
    if not model._approximated:
        return sparse_exact(model)
    jumps, rates = true_numbers(model)
    if any(map(is_interval, jumps.values())):
        raise InputError(
            "generator: a jump rate is an interval, and the metrics are not monotone in jump "
            "rates; give it one value, and see lk.sensitivity for how much it matters"
        )
    balls = {at: arb(to_flint(rate)) for at, rate in jumps.items()}
    if not all(rate > 0 for rate in balls.values()):
        raise NeedsPrecision
    return balls, _flows(model, rates)


def _flows(model: FluidModel, rates: list[TrueValue]) -> Flows:
    """Return balls around the flows, each of which is either exactly 0 or certainly not.

    Every flow is monotone in the net rate, so it lies between its values at two nearby fractions.
    """
    balls = [arb(to_flint(rate)) for rate in rates]
    if not all(ball.is_finite() for ball in balls):
        raise NeedsPrecision
    ends = (
        [
            x if isinstance(x, Fraction) else _fraction(end(ball))
            for x, ball in zip(rates, balls, strict=True)
        ]
        for end in (arb.lower, arb.upper)
    )
    low, high = (np.array(model.battery.flows(np.array(x, dtype=object))) for x in ends)
    if (np.sign(low) != np.sign(high)).any():
        raise NeedsPrecision
    between = np.frompyfunc(lambda x, y: arb(to_flint(x)).union(arb(to_flint(y))), 2, 1)
    return Flows(*between(low, high))


def _fraction(point: arb) -> Fraction:
    """Return a ball of radius zero as a Fraction."""
    mantissa, exponent = point.man_exp()
    return int(mantissa) * Fraction(2) ** int(exponent)


def inputs_of(model: FluidModel) -> Inputs:
    """Return the model's generator, flows and stationary distribution: exact, or else as balls."""
    if not model._approximated:
        return Inputs(*model.rational[:3])
    (jumps, flows), n = jumps_and_flows(model), model.n_states
    generator = np.full((n, n), arb(0), dtype=object)
    for (i, j), rate in jumps.items():
        generator[i, j] = rate
        generator[i, i] -= rate
    balance = arb_mat([[1] * n, *generator.T[1:].tolist()])
    law = balance.solve(arb_mat(n, 1, [1] + [0] * (n - 1))).entries()
    return Inputs(generator, flows, np.array(law, dtype=object))


def drift_of(model: FluidModel, inputs: Inputs) -> Fraction | arb:
    """Return the drift, exactly or as a ball that is either exactly 0 or certainly not."""
    if not model._approximated:
        return model.rational.drift
    drift = inputs.stationary.dot(inputs.flows.stored)
    if drift > 0 or drift < 0 or drift.is_zero():
        return drift
    if not _has_zero_drift(model):
        raise NeedsPrecision
    return arb(0)


def _has_zero_drift(model: FluidModel) -> bool:
    """Return whether SymPy shows the drift to be 0. The flows' signs must already be certain."""
    import sympy

    jumps, rates = true_numbers(model)
    stored = model.battery.flows(np.array(rates, dtype=object)).stored
    if all(isinstance(rate, Fraction) for rate in jumps.values()):
        return not sign_of(sympy.sympify(model.rational.stationary.dot(stored)))
    if (n := len(rates)) > _MOST_SYMBOLIC:
        raise AccuracyError("model: its drift cannot be told from 0; give rational jump rates")
    matrix = sympy.Matrix(n, n, lambda i, j: jumps.get((i, j), 0))
    matrix -= sympy.diag(*matrix * sympy.ones(n, 1))
    matrix[:, 0] = sympy.Matrix(stored)  # The determinant is then a multiple of the drift.
    return not sign_of(matrix.det("berkowitz").expand())
