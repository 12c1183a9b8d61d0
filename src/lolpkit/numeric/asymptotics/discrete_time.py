"""Convert a discrete-time Markov chain to a model, and warn if that changes its LOLP materially.

The conversion Q = (T − I)/step keeps the stationary distribution and the mean time in each state,
but it replaces geometric sojourn times by exponential ones, which vary more. The converted model
therefore needs a larger battery than the chain that moves once a step.
"""

import warnings
from contextlib import suppress
from dataclasses import replace

import numpy as np

from lolpkit.model.arrays import MAX_PROVEN_STATES, Matrix, Vector, computed, read_array
from lolpkit.model.fluid import FluidModel
from lolpkit.model.generator import ROW_TOLERANCE, with_diagonal
from lolpkit.model.gth import Floats
from lolpkit.numeric.asymptotics.decay import decay_rate
from lolpkit.support.errors import InputError, LolpkitError, TraceWarning
from lolpkit.support.irrational import is_interval, rounded, true_value
from lolpkit.support.scalars import Number, is_exact, positive

# The two chains differ materially if the batteries that they need differ by this share.
_MATERIAL = 0.05


def from_transition_matrix(transitions: Matrix, step: Number, rates: Vector) -> FluidModel:
    """Approximate a chain that moves once in each step of time by a continuous-time model.

    The model has the generator (T − I)/step, as in the paper. It is a good approximation only if
    states last many steps. Otherwise it overstates LOLP, because its sojourn times are
    exponential and so vary more than the chain's. With T = [[0.5, 0.5], [0.3, 0.7]], a step of 1
    and rates [-1, 1], its LOLP at capacity 20 is 2.78e-3, and the chain's own is 1.79e-4. To
    study such a chain itself, draw a long series of net power from it and give that to `replay`.

    Parameters
    ----------
    transitions : square matrix
        T, whose entry (i, j) is the probability of a move from state i to state j.
    step : number
        The length of a step, which sets the model's unit of time.
    rates : list or array
        Generation less demand in each state, in any one unit of power.

    Returns
    -------
    FluidModel
        The continuous-time model, which has the same stationary distribution as the chain.

    Raises
    ------
    InputError
        If a probability is negative, a row does not sum to 1, or some state cannot be reached.

    Warns
    -----
    TraceWarning
        If the model and the chain differ by more than 5% in the decay rate of LOLP, or in the
        long-run variance of net energy. The battery for a rare target differs by about as much.

    Examples
    --------
    >>> import lolpkit as lk
    >>> lk.from_transition_matrix([["0.99", "0.01"], ["0.02", "0.98"]], step="0.01", rates=[-1, 3])
    FluidModel([[-1, 1], [2, -2]], [-1, 3])
    """
    given = read_array(transitions, "transitions", ndim=2)
    tau = positive(step, "step")
    if given.floats.min() < 0:
        raise InputError("transitions: a probability cannot be negative")
    sums = given.floats.sum(axis=1)
    if (wrong := abs(sums - 1) > ROW_TOLERANCE).any():
        row = int(wrong.argmax())
        transposed = np.allclose(given.floats.sum(axis=0), 1)
        hint = "; its columns sum to 1, so it looks transposed" if transposed else ""
        raise InputError(f"transitions: row {row} sums to {sums[row]:.10g}, not 1{hint}")
    if (given.exact and is_exact(step)) or len(sums) <= MAX_PROVEN_STATES:
        length = true_value(step, tau)
        length = rounded(tau) if is_interval(length) else length
        jumps = {(i, j): p / length for (i, j), p in given.true_entries().items() if i != j}
        generator = computed(jumps, given.floats.shape, "generator", [given, step])
    else:  # Only a proof would use the digits that floats drop, and this chain is too large.
        generator = read_array(with_diagonal(given.floats / float(tau)), "generator", ndim=2)
    model = FluidModel(replace(generator, labels=given.labels), rates)
    with suppress(LolpkitError, np.linalg.LinAlgError):
        if _differs_materially(model, float(tau)):
            warnings.warn(
                "the states of this chain last only a few steps, so the continuous-time model "
                f"overstates its LOLP, and may need a battery over {_MATERIAL:.0%} larger; to "
                "study the chain itself, draw a long series of net power from it and use lk.replay",
                TraceWarning,
                stacklevel=2,
            )
    return model


def _differs_materially(model: FluidModel, step: float) -> bool:
    """Return whether moving once a step changes the variance of net energy or the decay rate."""
    jumps, flows, law, _, drift = model.rounded
    rates, generator = flows.stored, with_diagonal(jumps.copy())
    if not rates.min() < 0 < rates.max():
        return False
    # The variance per unit of time is 2·π(r·φ), where Qφ = drift − r. That of the chain that moves
    # once a step is less by step·Var(r).
    centred = (rates - drift) / abs(rates).max()
    deviation = np.linalg.solve(law / step - generator, centred)
    if step * law.dot(centred**2) > _MATERIAL * 2 * law.dot(centred * deviation):
        return True
    return drift > 0 and _decays_faster(generator, rates, step, decay_rate(model) / (1 - _MATERIAL))


def _decays_faster(generator: Floats, rates: Floats, step: float, theta: float) -> bool:
    """Return whether the chain that moves once a step has a decay rate above ``theta``.

    That holds exactly when diag(exp(θ·r·step) − 1)/step − Q is a non-singular M-matrix, which is
    when it maps some positive vector to a vector of ones.
    """
    growth = np.expm1(np.minimum(theta * rates * step, 100)) / step
    return bool((np.linalg.solve(np.diag(growth) - generator, np.ones(len(rates))) > 0).all())
