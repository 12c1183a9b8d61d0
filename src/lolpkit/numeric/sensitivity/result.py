"""`sensitivity`, which tries floats and then balls, and the `Sensitivity` that it returns."""

import math
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from lolpkit.model import metrics
from lolpkit.model.arrays import frozen
from lolpkit.model.fluid import FluidModel, check_model
from lolpkit.model.gth import Floats
from lolpkit.numeric.sensitivity import in_floats
from lolpkit.numeric.slabs.ladder import IllConditioned
from lolpkit.support.errors import AccuracyError, InputError
from lolpkit.support.quantities import read_capacity
from lolpkit.support.scalars import Number, brief, rational

if TYPE_CHECKING:
    import pandas as pd

# The promise is 1e-7. This leaves a margin, because the error of floats is only estimated.
_TOLERANCE = 2e-9

# A derivative may be zero by symmetry, so an elasticity is also allowed this absolute error.
_NEGLIGIBLE = 1e-30

# Among the thousands of derivatives of a larger chain, some nearly vanish by chance, and balls are
# slow. So with more states than this, the tolerance is a share of the largest elasticity, or of 1.
_FEW_STATES = 30


class Parameter(NamedTuple):
    """One row of `Sensitivity.to_frame`."""

    parameter: str
    value: float
    derivative: float
    elasticity: float


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """The derivatives of the natural logarithm of a metric, as `sensitivity` returns them.

    Attributes
    ----------
    metric : str
        The name of the metric.
    capacity : float
        The derivative with respect to the nameplate capacity. At capacity 0 it is one-sided.
    rates : numpy.ndarray
        The derivative with respect to each state's net rate, or NaN where there is none.
    jumps : numpy.ndarray
        Entry (i, j) is the derivative for raising Q[i, j] while Q[i, i] falls by as much. It is
        one-sided for a jump whose rate is now zero. The diagonal is 0.
    warnings : tuple of str
        Why each derivative that is NaN does not exist.

    Examples
    --------
    >>> import lolpkit as lk
    >>> lk.sensitivity(lk.two_state(a=1, b=1, g=2, d=1), capacity=4).jumps.round(9)
    array([[ 0. , -2.9],
           [ 2.1,  0. ]])
    """

    metric: str
    capacity: float
    rates: Floats
    jumps: Floats
    warnings: tuple[str, ...]
    _model: FluidModel = field(repr=False)
    _at_capacity: float = field(repr=False)

    def to_frame(self) -> "pd.DataFrame":
        """Return the parameters, ranked by the size of their elasticity.

        An *elasticity* is d ln(metric) / d ln(parameter). If it is e, then a parameter that grows
        in size by 1% multiplies the metric by about exp(e/100).

        Returns
        -------
        pandas.DataFrame
            The ``value``, ``derivative`` and ``elasticity`` of the capacity, of each net rate, and
            of each jump whose rate is not zero. Those without a derivative come last.

        Examples
        --------
        >>> import lolpkit as lk
        >>> lk.sensitivity(lk.two_state(a=1, b=1, g=3, d=1), capacity=4).to_frame().index[0]
        'jump 0 → 1'
        """
        import pandas as pd

        return pd.DataFrame(ranked(self)).set_index("parameter")


def ranked(found: Sensitivity) -> list[Parameter]:
    """Return the rows of `Sensitivity.to_frame`."""
    model = found._model
    names, jumps = model.names or range(model.n_states), model.rounded.jumps
    rates = zip(names, model.rates.astype(float), found.rates, strict=True)
    rows = [
        ("capacity", found._at_capacity, found.capacity),
        *((f"rate {name}", rate, slope) for name, rate, slope in rates),
        *(
            (f"jump {names[i]} → {names[j]}", jumps[i, j], found.jumps[i, j])
            for i, j in np.argwhere(jumps)
        ),
    ]
    parameters = (Parameter(name, float(x), float(y), float(x * y) + 0.0) for name, x, y in rows)
    return sorted(parameters, key=lambda x: 1 if math.isnan(x.elasticity) else -abs(x.elasticity))


def sensitivity(
    model: FluidModel,
    capacity: Number,
    metric: Literal["lolp", "lost_load_rate", "curtailment_rate", "outage_frequency"] = "lolp",
) -> Sensitivity:
    """Return the derivatives of ln LOLP with respect to the capacity and to every rate.

    They are right to 1e-7 at any drift, however small LOLP is. With over 30 states that error is
    relative to the largest elasticity, or to 1 if that is more.

    Parameters
    ----------
    model : FluidModel
        The plant, its demand, and the battery's losses and limits.
    capacity : number or str
        The battery's nameplate energy: in the model's units of power times time, or as "2kWh".
    metric : {"lolp", "lost_load_rate", "curtailment_rate", "outage_frequency"}, default "lolp"
        The metric whose logarithm is differentiated.

    Returns
    -------
    Sensitivity
        The derivatives. A net rate that is exactly zero, or exactly at a power limit, has none: it
        gets NaN, and a line in ``warnings``.

    Raises
    ------
    InputError
        If the capacity is infinite, the metric is 0, or there is a backup, bands or self-discharge.
    AccuracyError
        If floats cannot give the answer and the model is too large for ball arithmetic.

    See Also
    --------
    likeliest_outage : How the battery empties, when that is rare.
    report.plot_sensitivity : A plot of the largest elasticities.

    Examples
    --------
    >>> import lolpkit as lk
    >>> found = lk.sensitivity(lk.two_state(a=1, b=1, g=2, d=1), capacity=4)
    >>> round(found.capacity, 9), found.rates.round(9)
    (-0.2, array([-2.4, -1.6]))
    """
    check_model(model)
    if not isinstance(metric, str) or metric not in metrics.NAMES:
        raise InputError(f"metric: must be one of {', '.join(metrics.NAMES)}, not {brief(metric)}")
    energy, usable = read_capacity(capacity, model.units), float(model.battery.usable)
    if energy == math.inf:
        raise InputError("capacity: must be finite for sensitivities")
    fixed, weights, _ = metrics.metric(metric, model.rounded.jumps, model.rounded.flows)
    is_endless = metric == "outage_frequency" and (model.rates < 0).all()
    if is_endless or not (fixed.any() or weights.any()):
        raise InputError(f"model: its {metric} is 0 at every capacity, and 0 has no logarithm")

    n, values = model.n_states, _derivatives(model, energy * usable, metric) + 0.0
    rates, jumps = values[1 : n + 1], values[n + 1 :].reshape(n, n)
    np.fill_diagonal(jumps, 0)
    kinks, names = _kinks(model), model.names or range(n)
    rates[list(kinks)] = math.nan
    warnings = tuple(
        f"{metric} has no derivative with respect to the rate of state {names[i]}, which is {where}"
        for i, where in kinks.items()
    )
    by_capacity = float(values[0]) * usable
    return Sensitivity(metric, by_capacity, frozen(rates), frozen(jumps), warnings, model, energy)


def _kinks(model: FluidModel) -> dict[int, str]:
    """Return, by state, where its net rate lies if the metrics jump or have a corner there."""
    places = {rational(0, "rates"): "exactly zero"}
    for sign, name in ((1, "charge_limit"), (-1, "discharge_limit")):
        if (limit := getattr(model.battery, name)) is not None:
            places[sign * rational(limit, name)] = f"exactly at the {name.replace('_', ' ')}"
    return {
        i: places[rate] for i, rate in enumerate(model.given_rates().tolist()) if rate in places
    }


def _derivatives(model: FluidModel, height: float, name: str) -> Floats:
    """Return the derivatives for the height, the net rates and Q as one flat, accurate array."""
    jumps, rates = model.rounded.jumps, model.rates.astype(float)
    parameters = np.concatenate([[height], rates, jumps.ravel()])
    # An absolute error is judged on the scale of the fastest net rate, or of a state's jumps.
    leaving = jumps.sum(axis=1)[:, None] * (1 - np.eye(len(rates)))
    scales = np.concatenate([[height], abs(rates).max() * (rates != 0), leaving.ravel()])

    def is_accurate(values: Floats, errors: Floats, share: float) -> bool:
        floor = _NEGLIGIBLE + share * max(1, abs(values * parameters).max())
        return bool(((errors <= _TOLERANCE * abs(values)) | (errors * scales <= floor)).all())

    share = _TOLERANCE if model.n_states > _FEW_STATES else 0.0
    failures = IllConditioned, AccuracyError, ArithmeticError, np.linalg.LinAlgError
    with suppress(*failures), np.errstate(over="raise", invalid="raise", divide="raise"):
        values, errors = in_floats.derivatives(model, height, name)
        # Scaling Q by s and the height by 1/s only changes the unit of time.
        scaling = np.concatenate([[-height], 0 * rates, jumps.ravel()])
        residual = scaling.dot(values) - (name == "outage_frequency")
        if is_accurate(values, errors, share) and abs(residual) <= abs(scaling).dot(errors):
            return values

    from lolpkit.numeric.sensitivity import in_balls  # This loads FLINT.

    with np.errstate(invalid="ignore", over="ignore"):  # A wide ball has an infinite radius.
        values = in_balls.derivatives(model, height, name, partial(is_accurate, share=0.0))
    if not np.isfinite(values).all():
        raise AccuracyError(f"model: a derivative of its {name} is too large for a float")
    return values
