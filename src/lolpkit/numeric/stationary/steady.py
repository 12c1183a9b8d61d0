"""The steady state of a model at one capacity: `solve`, and the `SteadyState` that it returns.

The *height* is the usable part of the capacity. A plain model is solved by a `BoundarySolver`, and
one with a backup, bands or self-discharge by `LayeredMetrics`.
"""

import math
import sys
import warnings
from functools import cached_property
from typing import TYPE_CHECKING, Any, overload

import numpy as np

from lolpkit.model.arrays import Array, Series, Vector, as_objects, frozen, shaped_like
from lolpkit.model.fluid import FluidModel, check_model, extras_of
from lolpkit.model.gth import Floats
from lolpkit.model.metrics import BACKUP_NAMES, NAMES
from lolpkit.numeric.slabs.ladder import IllConditioned
from lolpkit.numeric.slabs.scaled import LARGEST, Scaled
from lolpkit.numeric.slabs.slab import Slab
from lolpkit.numeric.stationary.boundary import BoundarySolver, Masses
from lolpkit.numeric.stationary.layered.metrics import Layered, LayeredMetrics
from lolpkit.numeric.stationary.levels import density, distribution, log_moment
from lolpkit.support.errors import AccuracyError, UnderflowWarning
from lolpkit.support.notebook import html_table
from lolpkit.support.quantities import read_capacity
from lolpkit.support.scalars import Number, bounded, count, from_log, is_infinite, probability
from lolpkit.support.units import Units, Yearly, read_span

if TYPE_CHECKING:
    import pandas as pd

    from lolpkit.numeric.stationary.outage_lengths import Lengths

# A difference this much smaller than its terms has lost too many digits.
_CANCELLED = 1e-4

# A smaller share of outages is a ratio of numbers that may have underflowed.
_LEAST_SHARE = 1e-290

# At zero drift, this many thin slabs stand in for an unbounded battery.
_UNBOUNDED = 1e100

# Higher powers of a share of the capacity could underflow.
_HIGHEST_MOMENT = 20


def _read_time(t: Any, units: Units) -> float:
    """Return a length of time as a float in the model's unit. It may be infinite."""
    if is_infinite(t) or (isinstance(t, float) and t >= 0):
        return float(t)
    return float(read_span(t, units, "t"))


def _read_level(x: Any, units: Units) -> float:
    """Return a level of charge as a float in the model's unit. It may be negative."""
    if isinstance(x, str):
        x = units.read_energy(x, "x")
    return x if isinstance(x, float) and not math.isnan(x) else float(bounded(x, "x"))


class SteadyState(Yearly):
    """The long-run behaviour of a model with a battery of one capacity, as `solve` returns it.

    Each metric is computed when first read, in the model's units. A metric that is too small for
    a float warns, and its ``log_`` twin still holds it. At infinite capacity each metric is its
    limit.

    Parameters
    ----------
    model : FluidModel
        The plant, its demand, and the battery's losses and limits.
    capacity : number or str
        The battery's nameplate energy: in the model's units of power times time, or as "2kWh".
        It may be 0 or infinite.

    Raises
    ------
    InputError
        If the capacity is negative or not a number.

    Examples
    --------
    >>> import lolpkit as lk
    >>> state = lk.SteadyState(lk.two_state(a=1, b=1, g=2, d=1), capacity=4)
    >>> state.empty.round(9), state.full.round(9)
    (array([0.1, 0. ]), array([0. , 0.1]))
    """

    def __init__(self, model: FluidModel, capacity: Number) -> None:
        check_model(model, takes_extras=True)
        self._model, self._capacity = model, read_capacity(capacity, model.units)
        self._height = self._capacity * float(model.battery.usable_fraction)
        self._layered_metrics = (
            LayeredMetrics(Layered(model), self._height) if extras_of(model) else None
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Restore a pickle. The cached results in an old one have another layout, so drop them."""
        if "_layered" in state:
            state = vars(SteadyState(state["_model"], state["_capacity"]))
        vars(self).update(state)

    @cached_property
    def _solver(self) -> BoundarySolver:
        """The plain solver. Reading this refuses a model with a backup, bands or self-discharge."""
        return BoundarySolver(self._model)

    @property
    def model(self) -> FluidModel:
        """The model that was solved."""
        return self._model

    @property
    def units(self) -> Units:
        """The model's units."""
        return self.model.units

    @property
    def capacity(self) -> float:
        """The battery's nameplate energy."""
        return self._capacity

    @property
    def empty(self) -> Floats:
        """P(battery empty, state i)."""
        return self.cdf(0.0) if self._layered_metrics else self._probabilities(self._empty)

    @property
    def full(self) -> Floats:
        """P(battery full, state i)."""
        return (
            self._layered_metrics.full()
            if self._layered_metrics
            else self._probabilities(self._full)
        )

    def _probabilities(self, masses: Masses) -> Floats:
        """Return the masses at one end as read-only floats. With no battery, both ends have π."""
        return self._solver.rounded.stationary if self._height == 0 else frozen(masses.floats())

    @property
    def lolp(self) -> float:
        """The share of time in which some load is not served."""
        return self._lolp.checked("lolp", "log_lolp")

    @property
    def log_lolp(self) -> float:
        """The natural logarithm of `lolp`."""
        return self._lolp.log

    @property
    def lost_load_rate(self) -> float:
        """The mean power not served."""
        return self._lost_load.checked("lost_load_rate", "log_lost_load_rate")

    @property
    def log_lost_load_rate(self) -> float:
        """The natural logarithm of `lost_load_rate`."""
        return self._lost_load.log

    @property
    def curtailment_rate(self) -> float:
        """The mean surplus power that the battery cannot take."""
        return self._curtailment.checked("curtailment_rate", "log_curtailment_rate")

    @property
    def log_curtailment_rate(self) -> float:
        """The natural logarithm of `curtailment_rate`."""
        return self._curtailment.log

    @property
    def outage_frequency(self) -> float:
        """The mean number of outages that begin in a unit of time."""
        return self._frequency.checked("outage_frequency", "log_outage_frequency")

    @property
    def log_outage_frequency(self) -> float:
        """The natural logarithm of `outage_frequency`."""
        return self._frequency.log

    @property
    def backup_share(self) -> float:
        """The share of time in which the backup runs."""
        return self._of_backup("backup_share").checked("backup_share", "lk.precise.solve")

    @property
    def backup_rate(self) -> float:
        """The mean power that the backup gives."""
        return self._of_backup("backup_rate").checked("backup_rate", "lk.precise.solve")

    @property
    def backup_starts(self) -> float:
        """How often the backup starts in a unit of time."""
        return self._of_backup("backup_starts").checked("backup_starts", "lk.precise.solve")

    def _of_backup(self, name: str) -> Scaled:
        """Return the named metric of the backup, or 0 if there is no backup."""
        return (
            self._layered_metrics(name)
            if self._layered_metrics and self._model.backup
            else Scaled(0.0)
        )

    @cached_property
    def full_cycles(self) -> float:
        """The energy drawn for the load in a unit of time, over the usable capacity."""
        if not 0 < self._height < math.inf:
            return 0.0
        if self._layered_metrics:
            return float(self._layered_metrics("drawn")) / self._height
        _, flows, law, *_ = self._solver.rounded
        draining = np.maximum(-flows.stored, 0)
        drawn = draining.dot(law - self.empty)
        if drawn < _CANCELLED * draining.dot(law):
            drawn = draining.dot(self.sf(0.0))
        return float(drawn) / self._height

    @property
    def mean_outage_duration(self) -> float:
        """The mean length of an outage: 0 if there is never one, infinite if it never ends."""
        lolp, frequency = self._lolp, self._frequency
        if not (lolp.mantissa or self._layered_metrics):
            lolp = self._solver.functional("lolp").of(self._in_outage)
            frequency = self._solver.functional("outage_frequency").of(self._in_outage)
        if not frequency.mantissa:
            return math.inf if lolp.mantissa else 0.0
        return float(lolp.over(frequency))

    @overload
    def outage_survival(self, t: Series) -> Series: ...
    @overload
    def outage_survival(self, t: Array) -> Floats: ...  # type: ignore[overload-overlap]
    @overload
    def outage_survival(self, t: Number) -> float: ...
    def outage_survival(self, t: Number | Array | Series) -> float | Floats | Series:
        """Return the share of outages that last longer than t.

        Parameters
        ----------
        t : number, str or array
            A length of time, in the model's unit or as text such as "4h".

        Returns
        -------
        float or numpy.ndarray
            Right to 1e-9, relatively. It is 0 if there is never an outage.

        Raises
        ------
        InputError
            If a length is negative.

        Warns
        -----
        UnderflowWarning
            If a share is too small for a float.

        Examples
        --------
        >>> import lolpkit as lk
        >>> state = lk.solve(lk.two_state(a=2, b=1, g=3, d=1), capacity=4)
        >>> round(state.outage_survival(1.0), 9)  # exp(-2)
        0.135335283
        """
        times = np.array([_read_time(x, self.units) for x in as_objects(t, "t").flat])
        shares = self._lengths.survival(times)
        if self._solver.deficit.size and (shares[times < math.inf] < _LEAST_SHARE).any():
            message = f"outage_survival is below {_LEAST_SHARE:g}, where floats lose its digits"
            warnings.warn(message, UnderflowWarning, stacklevel=2)
        return shaped_like(t, shares.tolist())

    @overload
    def outage_quantile(self, share: Series) -> Series: ...
    @overload
    def outage_quantile(self, share: Array) -> Floats: ...  # type: ignore[overload-overlap]
    @overload
    def outage_quantile(self, share: Number) -> float: ...
    def outage_quantile(self, share: Number | Array | Series) -> float | Floats | Series:
        """Return the length that a given share of outages do not exceed.

        Parameters
        ----------
        share : number or array
            Strictly between 0 and 1; 0.5 gives the median.

        Returns
        -------
        float or numpy.ndarray
            The t at which `outage_survival` is 1 − share, in the model's unit of time.

        Raises
        ------
        InputError
            If a share is not a probability.

        Examples
        --------
        >>> import lolpkit as lk
        >>> state = lk.solve(lk.two_state(a=1, b=1, g=3, d=1), capacity=4)
        >>> round(state.outage_quantile(0.5), 9)  # ln 2
        0.693147181
        """
        shares = [probability(x, "share") for x in as_objects(share, "share").flat]
        return shaped_like(share, [self._lengths.quantile(float(1 - x)) for x in shares])

    @cached_property
    def _lengths(self) -> "Lengths":
        """The distribution of the length of an outage."""
        # This loads scipy.optimize.
        from lolpkit.numeric.stationary.outage_lengths import Lengths, LimitedLengths

        rounded = self._solver.rounded
        if rounded.flows.shed.any():
            return LimitedLengths(rounded, self._empty.floats(), self._height, self.cdf, self.sf)
        empty = self._in_outage.values
        return Lengths(rounded, empty / (empty.max() or 1))

    @cached_property
    def _in_outage(self) -> Masses:
        """The masses at empty or, if those vanish at infinite capacity, their limiting shape."""
        solver = self._solver
        if self._lolp.mantissa or solver.is_static:
            return self._empty
        unbounded = min(solver.thin_height * _UNBOUNDED, LARGEST)
        return solver.empty(solver.slab(math.inf if solver.rounded.drift else unbounded))

    @cached_property
    def mean_charge(self) -> float:
        """The mean usable energy in the battery."""
        if self._layered_metrics:
            return self._layered_metrics("mean_charge").checked("mean_charge", "a smaller unit")
        solver = self._solver
        if solver.is_static:
            return self._height if solver.surplus.size else 0.0
        if self._height == math.inf and solver.rounded.drift >= 0:
            return math.inf
        try:
            charge = solver.mean_charge(self._height)
        except IllConditioned:
            from lolpkit.numeric.slabs.ball_fallback import proven  # This loads FLINT.

            charge = proven("mean_charge", self.model, self.capacity)
        return charge.checked("mean_charge", "lk.precise.mean_charge")

    def cdf(self, x: Number | Vector) -> Floats:
        """Return the probability that the charge is at most x, jointly with each state.

        Parameters
        ----------
        x : number, str or array
            A level of usable energy, in the unit of the capacity or as text such as "2kWh".

        Returns
        -------
        numpy.ndarray
            The paper's F_i(x). It has the shape of `x`, with the state as an added last axis.

        Raises
        ------
        InputError
            If a level is not a number.

        See Also
        --------
        sf : The probability that the charge is above x.

        Examples
        --------
        >>> import lolpkit as lk
        >>> lk.solve(lk.two_state(a=1, b=1, g=2, d=1), capacity=4).cdf(2).round(9)
        array([0.3, 0.2])
        """
        return self._distribution(x, is_tail=False)

    def sf(self, x: Number | Vector) -> Floats:
        """Return the probability that the charge is above x, jointly with each state.

        It is accurate however small, where subtracting `cdf` from the stationary law would cancel.

        Parameters
        ----------
        x : number, str or array
            A level of usable energy, in the unit of the capacity or as text such as "2kWh".

        Returns
        -------
        numpy.ndarray
            It has the shape of `x`, with the state as an added last axis.

        Raises
        ------
        InputError
            If a level is not a number.

        See Also
        --------
        cdf : The probability that the charge is at most x.

        Examples
        --------
        >>> import lolpkit as lk
        >>> lk.solve(lk.two_state(a=1, b=1, g=2, d=1), capacity=4).sf(2).round(9)
        array([0.2, 0.3])
        """
        return self._distribution(x, is_tail=True)

    def _distribution(self, x: Any, is_tail: bool) -> Floats:
        """Return `sf` at the levels x if ``is_tail``, and otherwise `cdf`."""
        levels, shape = self._read_levels(x)
        if self._layered_metrics:
            return self._layered_metrics.distribution(levels, is_tail).reshape(shape)
        solver = self._solver
        if self._rests:
            resting = self._height if solver.surplus.size else 0.0
            is_inside, is_over = np.zeros(len(levels), bool), levels >= resting
        else:
            is_over = levels >= self._height
            is_inside = (levels >= 0) & ~is_over
        rows = np.outer(~is_over if is_tail else is_over, solver.rounded.stationary)
        if is_inside.any():
            rows[is_inside] = distribution(solver, self._height, levels[is_inside], is_tail)
        return rows.reshape(shape)

    def _read_levels(self, x: Any) -> tuple[Floats, tuple[int, ...]]:
        """Return the levels as a flat array, and the shape of an answer with a value by state."""
        given = as_objects(x, "x")
        levels = np.array([_read_level(level, self.units) for level in given.flat])
        return levels, (*given.shape, self.model.n_states)

    @property
    def _rests(self) -> bool:
        """Whether the charge stays at one end, counting a charge that grows without bound."""
        solver = self._solver
        return solver.is_static or (self._height == math.inf and solver.rounded.drift >= 0)

    def pdf(self, x: Number | Vector) -> Floats:
        """Return the probability density of the charge at x, jointly with each state.

        It is the slope of `cdf`, and leaves out masses such as `empty` and `full`. Where it jumps,
        it is the limit from above, except at the top of the battery.

        Parameters
        ----------
        x : number, str or array
            A level of usable energy, in the unit of the capacity or as text such as "2kWh".

        Returns
        -------
        numpy.ndarray
            It has the shape of `x`, with the state as an added last axis.

        Raises
        ------
        InputError
            If a level is not a number, or the battery has self-discharge.

        Examples
        --------
        >>> import lolpkit as lk
        >>> lk.solve(lk.two_state(a=1, b=1, g=2, d=1), capacity=4).pdf(2).round(9)
        array([0.1, 0.1])
        """
        levels, shape = self._read_levels(x)
        if self._layered_metrics:
            return self._layered_metrics.density(levels).reshape(shape)
        rows = np.zeros((len(levels), self.model.n_states))
        is_inside = (levels >= 0) & (levels <= self._height) & (levels < math.inf)
        if not self._rests and self._height and is_inside.any():
            resting = self.empty + self.full
            rows[is_inside] = density(self._solver, self._height, levels[is_inside], resting)
        return rows.reshape(shape)

    def moment(self, order: int) -> float:
        """Return the mean of a power of the charge, with the masses at empty and full included.

        Parameters
        ----------
        order : int
            The power, from 0 to 20. The moment of order 1 is `mean_charge`.

        Returns
        -------
        float
            E[charge**order], where the charge is the usable energy in the battery.

        Raises
        ------
        InputError
            If the order is out of range.
        AccuracyError
            If the moment is too large for a float.

        Examples
        --------
        >>> import lolpkit as lk
        >>> state = lk.solve(lk.two_state(a=1, b=1, g=2, d=1), capacity=4)
        >>> round(state.moment(2) - state.moment(1) ** 2, 9)  # the variance
        1.866666667
        """
        order = count(order, "order", 0, _HIGHEST_MOMENT)
        if not (order and self._height):
            return 0.0**order
        if self._layered_metrics:
            logarithm = self._layered_metrics.log_moment(order)
        elif not self._rests:
            logarithm = log_moment(self._solver, self._height, order)
        elif not self._solver.surplus.size:
            return 0.0
        elif (logarithm := order * math.log(self._height)) == math.inf:
            return math.inf
        if logarithm > math.log(sys.float_info.max):
            raise AccuracyError(
                f"moment: is about {from_log(logarithm, 3)}, too large for a float; "
                "use a larger unit of energy"
            )
        value = Scaled.from_log(logarithm) if logarithm > -math.inf else Scaled(0.0)
        return value.checked("moment", "a smaller unit of energy")

    @cached_property
    def _slabs(self) -> list[Slab]:
        """The slabs that make up the battery, or none if the masses are known without them."""
        return self._solver.slabs_if_needed(self._height)

    @cached_property
    def _empty(self) -> Masses:
        """P(battery empty, state), which cannot underflow."""
        return self._solver.mass_at_empty(self._height, self._slabs)

    @cached_property
    def _full(self) -> Masses:
        """P(battery full, state), which cannot underflow."""
        return self._solver.mass_at_full(self._height, self._slabs)

    @cached_property
    def _lolp(self) -> Scaled:
        """The value of `lolp`, which cannot underflow."""
        return self._metric("lolp").at_most_one()

    @cached_property
    def _lost_load(self) -> Scaled:
        """The value of `lost_load_rate`, which cannot underflow."""
        return self._metric("lost_load_rate")

    @cached_property
    def _curtailment(self) -> Scaled:
        """The value of `curtailment_rate`, which cannot underflow."""
        return self._metric("curtailment_rate")

    def _metric(self, name: str) -> Scaled:
        """Return the named metric, from whichever solver suits the model."""
        if self._layered_metrics:
            return self._layered_metrics(name)
        return self._solver.functional(name).of(
            self._full if name == "curtailment_rate" else self._empty
        )

    @cached_property
    def _frequency(self) -> Scaled:
        """The value of `outage_frequency`, which cannot underflow."""
        if self._layered_metrics:
            return self._layered_metrics("outage_frequency")
        functional = self._solver.functional("outage_frequency")
        frequency = functional.of(self._empty)
        # A discharge limit makes this a difference, which may cancel.
        if functional.fixed.mantissa and float(frequency.over(functional.fixed)) < _CANCELLED:
            from lolpkit.numeric.slabs.ball_fallback import proven  # This loads FLINT.

            return proven("outage_frequency", self.model, self.capacity)
        return frequency

    def to_frame(self) -> "pd.DataFrame":
        """Return a table of the long-run shares of time by state.

        Returns
        -------
        pandas.DataFrame
            A row for each state, with its net ``rate``, its ``stationary`` share of time, and the
            shares in which the battery is also ``empty`` or ``full``.

        Examples
        --------
        >>> import lolpkit as lk
        >>> lk.solve(lk.two_state(a=1, b=1, g=2, d=1), capacity=4).to_frame()
           rate  stationary  empty  full
        0  -1.0         0.5    0.1   0.0
        1   1.0         0.5    0.0   0.1
        """
        import pandas as pd

        columns = {
            "rate": self.model.rates.astype(float),
            "stationary": self.model.rounded.stationary,
            "empty": self.empty,
            "full": self.full,
        }
        return pd.DataFrame(columns, self.model.names)

    def _shown(self) -> list[tuple[str, str]]:
        """Return the name and the formatted value of each item that is printed."""
        metrics = ((name, from_log(getattr(self, f"log_{name}"))) for name in NAMES)
        backup = [(name, from_log(self._of_backup(name).log)) for name in BACKUP_NAMES]
        return [
            ("capacity", f"{self.capacity:g}"),
            *metrics,
            *(backup if self.model.backup else ()),
        ]

    def __repr__(self) -> str:
        return f"SteadyState({', '.join(map('='.join, self._shown()))})"

    def _repr_html_(self) -> str:
        """Return the metrics as an HTML table, for a notebook."""
        return html_table(self._shown())


def log_metric(state: SteadyState, name: str) -> float:
    """Return the natural logarithm of the state's metric named in `NAMES` or `BACKUP_NAMES`."""
    return state._of_backup(name).log if name in BACKUP_NAMES else getattr(state, f"log_{name}")


def solve(model: FluidModel, capacity: Number) -> SteadyState:
    """Return every long-run metric of a model with a battery of one capacity.

    Parameters
    ----------
    model : FluidModel
        The plant, its demand, and the battery's losses and limits.
    capacity : number or str
        The battery's nameplate energy: in the model's units of power times time, or as "2kWh".
        It may be 0 or infinite.

    Returns
    -------
    SteadyState
        LOLP, lost load, curtailment, outages and the distribution of the charge.

    Raises
    ------
    InputError
        If the capacity is negative or not a number.

    See Also
    --------
    lolp : LOLP alone, which is quicker at many capacities.
    precise.solve : The metrics with proven digits.
    replay : The metrics over a measured trace, with no model.

    Examples
    --------
    >>> import lolpkit as lk
    >>> state = lk.solve(lk.two_state(a=1, b=1, g=2, d=1), capacity=4)
    >>> round(state.lolp, 12), round(state.mean_charge, 12)
    (0.1, 2.0)
    """
    return SteadyState(model, capacity)
