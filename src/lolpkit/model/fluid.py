"""The model: a Markov-modulated fluid queue with a finite buffer.

A continuous-time Markov chain with generator Q stands for the weather and the load. In state i the
battery's charge changes at the *net rate* r_i, which is generation less demand. The *drift* is the
stationary mean of that rate. The model offers its numbers as floats (`Rounded`) and as Fractions
(`Exact`), one for each solver.
"""

import copy
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lolpkit.model.arrays import Matrix, Numbers, Rationals, Vector, are_exact, frozen, read_array
from lolpkit.model.backup import Backup, given, read_backup, read_level
from lolpkit.model.battery import IDEAL, Bands, Battery, Flows, read_battery
from lolpkit.model.generator import check_irreducible, read_jumps, with_diagonal
from lolpkit.model.gth import Floats, Mask
from lolpkit.model.labels import Labels, axis_labels, is_default
from lolpkit.support.errors import AccuracyError, InputError
from lolpkit.support.irrational import TrueValue
from lolpkit.support.notebook import html_table
from lolpkit.support.scalars import Approximation, Number, as_given, is_approximated, show
from lolpkit.support.units import Units

_NO_UNITS = Units()

# A drift under this share of the mean flow has cancelled, so it is summed again exactly.
_NEARLY_BALANCED = 1e-4

# The solvers divide by the drift, and a smaller one would overflow.
_LEAST_DRIFT = 1e-290


class Rounded(NamedTuple):
    """A model's numbers as floats, each with a small relative error."""

    jumps: Floats  # This is the generator with a zero diagonal.
    flows: Flows
    stationary: Floats
    # These are its mantissas and binary exponents.
    stationary_parts: tuple[Floats, NDArray[np.int32]]
    drift: float


class Exact(NamedTuple):
    """A model's numbers as Fractions. A float that was given stands for its binary value."""

    generator: Rationals
    flows: Flows
    stationary: Rationals
    drift: Fraction


class FluidModel:
    """A plant and its demand, as a Markov chain with a net power in each state.

    A model is an immutable value. The battery's capacity is not part of it, but an argument of
    each question.

    Parameters
    ----------
    generator : square matrix
        Q, whose entry (i, j) is the rate of jumps from state i to state j, per unit of time. Rows
        sum to zero. It may be lists, or a NumPy, SciPy sparse or SymPy matrix. The columns of a
        pandas DataFrame are matched to its rows by label.
    rates : list or array
        Generation less demand in each state, in any one unit of power. A pandas Series is matched
        by label to the generator's labels or to `names`, and refused if it has other labels.
    names : sequence of str, optional
        A name for each state. By default these are the generator's labels, if it has any.
    units : Units, optional
        The units of power and time.
    battery : Battery, optional
        Losses and power limits. By default the battery is ideal.
    backup : Backup, optional
        A generator, or a weak grid connection.

    Attributes
    ----------
    bands : tuple of (number, numpy.ndarray)
        As `with_bands` took them.
    exact : bool
        Whether every number was an int, a Fraction or a string such as "0.1" or "1/3", and none a
        float. If so, `generator`, `rates`, `stationary` and `drift` are Fractions.

    Raises
    ------
    InputError
        If `generator` is not that of an irreducible chain of at most 5,000 states, or the lengths
        differ.

    See Also
    --------
    Chain : Generation alone, to which a demand is yet to be given.
    two_state, on_off_sources : Ready-made models.

    Examples
    --------
    >>> import lolpkit as lk
    >>> model = lk.FluidModel([[-1, 1], ["1/2", "-1/2"]], rates=[-1, 2])
    >>> model.drift, model.stationary[0]
    (Fraction(1, 1), Fraction(1, 3))
    """

    names: tuple[str, ...] | None
    units: Units
    battery: Battery
    backup: Backup | None
    bands: Bands
    exact: bool
    _approximated = False  # Some number, such as √2, was not one rational number.

    def __init__(
        self,
        generator: Matrix,
        rates: Vector,
        *,
        names: Sequence[str] | None = None,
        units: Units | None = None,
        battery: Battery | None = None,
        backup: Backup | None = None,
    ) -> None:
        self._jumps = read_jumps(generator)
        n = len(self._jumps.floats)
        if names is not None and not _are_names(names, n):
            raise InputError(f"names: must be {n} different strings, one for each state")
        names = _state_names(names, self._jumps.labels)
        own, labels = max(axis_labels(rates), key=len, default=()), self._jumps.labels
        if not names and is_default(labels) and {*own} != {*labels}:
            self._jumps = replace(self._jumps, labels=own)  # Later inputs are matched to these.
        if not isinstance(units, Units | None):
            raise InputError('units: must be a Units, such as Units(power="MW", time="h")')
        vars(self).update(names=names, units=units or _NO_UNITS)
        self._equip(_read_by_state(self, rates, "rates"), battery, backup, ())
        check_irreducible(self._jumps.floats, names)

    def _equip(
        self, rates: Numbers, battery: Battery | None, backup: Backup | None, bands: Bands
    ) -> None:
        """Check and set everything that a model has besides its chain, its names and its units."""
        if len(rates.floats) != (n := len(self._jumps.floats)):
            raise InputError(f"rates: {len(rates.floats)} given for a chain of {n} states")
        settings = read_battery(battery).settings().values()
        others = [*settings, *given(read_backup(backup)).values()]
        if bands:
            _check_falling(rates.given(), bands)
            others += [number for share, band in bands for number in (share, *band)]
        exact = are_exact([self._jumps, rates, *others])
        irrational = self._jumps.irrational or rates.irrational
        self._approximated = bool(irrational) or any(map(is_approximated, others))
        self._rates, battery = rates, battery if settings else IDEAL
        vars(self).update(battery=battery, backup=backup, bands=bands, exact=exact)

    def _variant(self, **changes: Any) -> "FluidModel":
        """Return a model of the same chain with other rates, battery, backup or bands."""
        other = object.__new__(FluidModel)
        vars(other).update(_jumps=self._jumps, names=self.names, units=self.units)
        kept: dict[str, Any] = {x: getattr(self, x) for x in ("battery", "backup", "bands")}
        kept["rates"] = self._rates
        other._equip(**(kept | changes))
        return other

    def with_rates(self, rates: Vector) -> "FluidModel":
        """Return the same chain and battery with other net rates.

        Parameters
        ----------
        rates : list or array
            Generation less demand in each state, in the model's unit of power.

        Returns
        -------
        FluidModel
            A new model.

        Raises
        ------
        InputError
            If there is not one finite number for each state.

        Examples
        --------
        >>> import lolpkit as lk
        >>> lk.two_state(a=1, b=2, g=3, d=1).with_rates([-1, 5])
        FluidModel([[-1, 1], [2, -2]], [-1, 5])
        """
        return self._variant(rates=_read_by_state(self, rates, "rates"))

    def with_battery(self, battery: Battery | None) -> "FluidModel":
        """Return the same plant with another battery.

        Parameters
        ----------
        battery : Battery or None
            Losses and power limits; None for an ideal battery.

        Returns
        -------
        FluidModel
            A new model. Every analysis of it takes the battery into account.

        Raises
        ------
        InputError
            If `battery` is not a `Battery`.

        Examples
        --------
        >>> import lolpkit as lk
        >>> plant = lk.two_state(a=1, b=1, g=3, d=1)
        >>> plant.with_battery(lk.Battery(charge_efficiency="90%")).drift
        Fraction(2, 5)
        """
        return self._variant(battery=battery)

    def with_backup(self, backup: Backup | None) -> "FluidModel":
        """Return the same plant and battery with another backup.

        Parameters
        ----------
        backup : Backup or None
            A generator or a weak grid connection; None for neither.

        Returns
        -------
        FluidModel
            A new model. An analysis that cannot take the backup into account refuses it.

        Raises
        ------
        InputError
            If `backup` is not a `Backup`.

        Examples
        --------
        >>> import lolpkit as lk
        >>> plant = lk.two_state(a=1, b=1, g=2, d=1).with_backup(lk.Backup(2, "20%", "80%"))
        >>> round(lk.solve(plant, capacity=5).backup_starts, 6)
        0.039877
        """
        return self._variant(backup=backup)

    def with_bands(self, bands: Sequence[tuple[Number, Vector]] | None) -> "FluidModel":
        """Return the same chain with net rates that depend on the charge.

        A *band* is a range of charge with its own rates. Bands describe load that is shed at a low
        charge, or charging that tapers near full.

        Parameters
        ----------
        bands : list of (number, list or array), or None
            Pairs of a share of the usable capacity, and the net rates from there upward. The
            model's own `rates` hold below the first. No state's rate may rise with the charge.

        Returns
        -------
        FluidModel
            A new model. An analysis that cannot take the bands into account refuses it.

        Raises
        ------
        InputError
            Unless the shares rise from above 0 to below 1, or if a rate rises.

        Examples
        --------
        >>> import lolpkit as lk
        >>> plant = lk.two_state(a=1, b=1, g=3, d=1)
        >>> tapered = plant.with_bands([("80%", [-1, "1/2"])])
        >>> round(lk.lolp(plant, 4), 4), round(lk.lolp(tapered, 4), 4)
        (0.0363, 0.043)
        """
        return self._variant(bands=_read_bands(bands, self))

    def given_generator(self) -> np.ndarray:
        """Return the generator, with exact entries kept exact even if others are floats.

        Returns
        -------
        numpy.ndarray
            Rates per unit of time, with Fractions for the exact ones.

        Examples
        --------
        >>> import lolpkit as lk
        >>> lk.FluidModel([["-1/3", "1/3"], [1, -1]], [-0.5, 2]).given_generator()[0, 1]
        Fraction(1, 3)
        """
        if self._jumps.exact:
            return self._jumps.exact_generator
        return with_diagonal(self._jumps.given())

    def given_rates(self) -> np.ndarray:
        """Return the net rates, with exact entries kept exact even if others are floats.

        Returns
        -------
        numpy.ndarray
            A power for each state, with Fractions for the exact ones.

        Examples
        --------
        >>> import lolpkit as lk
        >>> lk.FluidModel([[-0.5, 0.5], [1, -1]], ["-1/3", 2]).given_rates()[0]
        Fraction(-1, 3)
        """
        return self._rates.given()

    @property
    def n_states(self) -> int:
        """The number of states."""
        return len(self._rates.floats)

    @cached_property
    def generator(self) -> np.ndarray:
        """The generator Q, with its diagonal rebuilt from the rest of each row."""
        if self.exact:
            return self._jumps.exact_generator
        jumps = self._jumps.floats
        return frozen(jumps - np.diag(jumps.sum(axis=1)))

    @cached_property
    def rates(self) -> np.ndarray:
        """The net rate in each state, which is generation less demand."""
        return frozen(self._rates.rationals() if self.exact else self._rates.floats)

    @property
    def stationary(self) -> np.ndarray:
        """The long-run share of time in each state."""
        return self.rational.stationary if self.exact else self.rounded.stationary

    @property
    def drift(self) -> Fraction | float:
        """The mean rate at which an unbounded battery would gain energy, after its losses.

        It leaves out self-discharge and any backup, and uses the rates of the lowest band.
        """
        return self.rational.drift if self.exact else self.rounded.drift

    @cached_property
    def is_reversible(self) -> bool:
        """Whether detailed balance holds: exactly, or to 1e-10 if the generator has floats."""
        jumps = self._jumps.floats
        i, j = np.nonzero(jumps)
        if not jumps[j, i].all():
            return False
        if self._jumps.exact:
            generator, _, law, _ = self.rational
            return bool((law[i] * generator[i, j] == law[j] * generator[j, i]).all())
        mantissas, exponents = self.rounded.stationary_parts
        log_flow = np.log(mantissas[i]) - np.log(mantissas[j]) + np.log(jumps[i, j] / jumps[j, i])
        return bool((abs(log_flow + (exponents[i] - exponents[j]) * np.log(2)) < 1e-10).all())

    @cached_property
    def rounded(self) -> Rounded:
        """The jump rates, flows, stationary distribution and drift, as floats for the solver."""
        flows, parts = self._rounded_flows(), self._jumps.law_parts
        law = frozen(np.ldexp(*parts))
        drift = float(law.dot(flows.stored))
        if abs(drift) < _NEARLY_BALANCED * law.dot(abs(flows.stored)):
            exact = self._jumps.exact_law.dot(self._exact_flows.stored)
            drift = float(exact)
            if exact and abs(drift) < _LEAST_DRIFT:
                raise AccuracyError("the drift is too near zero for floats; use lk.precise")
        return Rounded(self._jumps.floats, flows, law, parts, drift)

    def _rounded_flows(self) -> Flows:
        """Return each state's powers charged, discharged, spilled, shed and stored, as floats."""
        if self.battery is IDEAL:
            return IDEAL.flows(self._rates.floats)
        return Flows(*(flow.astype(float) for flow in self._exact_flows))

    @cached_property
    def rational(self) -> Exact:
        """The generator, flows, stationary distribution and drift, as Fractions for proofs."""
        law, flows = self._jumps.exact_law, self._exact_flows
        return Exact(self._jumps.exact_generator, flows, law, law.dot(flows.stored))

    @cached_property
    def _exact_flows(self) -> Flows:
        """The powers charged, discharged, spilled, shed and stored in each state, as Fractions."""
        return self.battery.flows(self._rates.rationals())

    def __setattr__(self, name: str, value: object) -> None:
        if not name.startswith("_"):
            raise AttributeError(f"a FluidModel is immutable; build another to change {name}")
        super().__setattr__(name, value)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, FluidModel) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def _identity(self) -> tuple[object, ...]:
        """Return a hashable tuple of everything that decides whether two models are equal."""
        numbers = (
            ((part.floats + 0.0).tobytes(), frozenset(part.unrounded.items()))
            for part in (self._jumps, self._rates)
        )
        bands = tuple((share, *rates.tolist()) for share, rates in self.bands)
        return (*numbers, self.names, self.units, self.battery, self.backup, bands)

    def __repr__(self) -> str:
        extras = {name: getattr(self, name) for name in ("names", "units", "battery", "backup")}
        plain = (None, _NO_UNITS, IDEAL)
        tail = "".join(f", {key}={value!r}" for key, value in extras.items() if value not in plain)
        if self.n_states > 6:
            rates = self._rates.floats
            return f"<FluidModel of {self.n_states} states, rates {min(rates):g} to {max(rates):g}>"
        generator = [[literal(x) for x in row] for row in self.generator]
        text = f"FluidModel({generator}, {[literal(x) for x in self.rates]}{tail})"
        bands = [(literal(share), list(map(literal, rates))) for share, rates in self.bands]
        return f"{text}.with_bands({bands})" if bands else text

    def _repr_html_(self) -> str | None:
        """Return a table of the states for Jupyter, or None if there are more than 12."""
        if self.n_states > 12:
            return None
        names = self.names or [str(i) for i in range(self.n_states)]
        rows = zip(names, self.rates, self.stationary, *self.generator.T, strict=True)
        rate = f"net rate ({self.units.power})" if self.units.power else "net rate"
        return html_table(rows, ["state", rate, "π", *(f"→ {name}" for name in names)])


def as_rounded(model: FluidModel) -> FluidModel:
    """Return the model that the floating-point solvers see, which the ball solver also accepts.

    Inputs that are not rational, such as √2, count in it as the floats that they were rounded to.
    """
    if model._approximated:
        model = copy.copy(model)
        model._approximated = False
        model._rates = replace(model._rates, irrational=())
        model._jumps = replace(model._jumps, irrational=())
    return model


def sparse_exact(model: FluidModel) -> tuple[dict[tuple[int, ...], Fraction], Flows]:
    """Return the non-zero jump rates, keyed by (i, j), and the flows, all as Fractions.

    Unlike `FluidModel.rational`, this does not solve for the stationary distribution.
    """
    return model._jumps.entries(), model._exact_flows


def true_numbers(model: FluidModel) -> tuple[dict[tuple[int, ...], TrueValue], list[TrueValue]]:
    """Return the true values of the non-zero jump rates, keyed by (i, j), and of the net rates."""
    return model._jumps.true_entries(), model._rates.true_values().tolist()


def rounded_rates(model: FluidModel) -> tuple[Floats, Floats]:
    """Return the matrix of jump rates and each state's rate of charge, as floats.

    Unlike `FluidModel.rounded`, this does not solve for the stationary distribution.
    """
    return model._jumps.floats, model._rounded_flows().stored


def shedding(model: FluidModel) -> Mask:
    """Return a mask of the states whose deficit is above the discharge limit.

    In those states load is lost at any charge.
    """
    return model._rounded_flows().shed > 0


def literal(number: Fraction | float) -> int | float | str:
    """Return the int, float or "p/q" string that reads back as the same number."""
    if not isinstance(number, Fraction):
        return float(number)
    return int(number) if number.denominator == 1 and abs(number) < 2**53 else str(number)


def _are_names(names: Any, n: int) -> bool:
    """Return whether the argument is a list or a tuple of n different strings."""
    strings = isinstance(names, list | tuple) and all(isinstance(name, str) for name in names)
    return strings and len(names) == len(set(names)) == n


def _state_names(names: Sequence[str] | None, labels: Labels) -> Labels | None:
    """Return the names given, or else the generator's labels if they name the states."""
    if names is None:
        return labels if len(set(labels)) == len(labels) and not is_default(labels) else None
    if any(name != label and name in labels for name, label in zip(names, labels, strict=False)):
        raise InputError(
            "names: these are the generator's labels in another order; leave them out, or reorder "
            "the generator with .loc[names, names]"
        )
    return tuple(names)


def _read_by_state(model: FluidModel, values: Any, name: str) -> Numbers:
    """Read one number for each state. Labels are matched to the generator's or to the names."""
    labels, own = model._jumps.labels, max(axis_labels(values), key=len, default=())
    order = labels if set(own) == set(labels) else model.names or labels
    return read_array(values, name, ndim=1, order=order)


def _read_bands(bands: Any, model: FluidModel) -> Bands:
    """Return the user's bands as checked pairs of a share of the capacity and an array of rates."""
    pairs, states = [] if bands is None else bands, model.n_states
    if not isinstance(pairs, list | tuple) or not all(
        isinstance(pair, list | tuple) and len(pair) == 2 for pair in pairs
    ):
        raise InputError("bands: must be a list of pairs, each a share and the rates above it")
    read: list[tuple[Fraction | float, np.ndarray]] = []
    for k, (value, rates) in enumerate(pairs):
        share = read_level(value, f"the share of band {k}")
        if not (read[-1][0] if read else 0) < share < 1:
            raise InputError(
                f"bands: the shares must rise from above 0 to below 1, but band {k} has "
                f"{show(share)}; the model's own rates hold from 0"
            )
        numbers = _read_by_state(model, rates, f"the rates of band {k}")
        band = numbers.given()
        if numbers.irrational:
            band = np.array(list(map(Approximation, band)), dtype=object)
        if len(band) != states:
            raise InputError(f"bands: band {k} has {len(band)} rates for {states} states")
        read.append((as_given(share, value), frozen(band)))
    return tuple(read)


def _check_falling(below: np.ndarray, bands: Bands) -> None:
    """Raise `InputError` if a state's rate rises from one band to the next.

    If it did, a charge at the edge of a band could leave it in either direction.
    """
    for share, rates in bands:
        for state in np.flatnonzero(rates > below):
            raise InputError(
                f"bands: a rate may not rise with the charge, but that of state {state} goes from "
                f"{float(below[state]):g} to {float(rates[state]):g} at a share of {float(share):g}"
            )
        below = rates


def extras_of(model: FluidModel) -> list[str]:
    """Return the names of the extensions that the model has: "backup", "bands", "self_discharge".

    The paper's model has none of them, and they need the layered solver.
    """
    has = model.backup, model.bands, model.battery.self_discharge
    return [name for name, x in zip(("backup", "bands", "self_discharge"), has, strict=True) if x]


def shifted(model: FluidModel, power: float) -> FluidModel:
    """Return the model with ``power`` added to the net rate of every state and band, in floats."""
    bands = tuple((share, rates.astype(float) + power) for share, rates in model.bands)
    rates = read_array(model.rates.astype(float) + power, "rates", ndim=1)
    return model._variant(rates=rates, bands=bands)


def check_model(model: object, takes_extras: bool = False) -> None:
    """Raise `InputError` unless the argument is a `FluidModel` that the caller can analyse.

    A backup, bands and self-discharge are refused unless ``takes_extras`` says that the caller
    handles them.
    """
    if not isinstance(model, FluidModel):
        hint = "; call its .model(demand=...)" if hasattr(model, "model") else ""
        hint = "; for a trace, use lk.assess" if hasattr(model, "step_hours") else hint
        raise InputError(f"model: must be a FluidModel, not a {type(model).__name__}{hint}")
    if not takes_extras and (extras := extras_of(model)):
        raise InputError(
            f"{' and '.join(extras)}: this analysis cannot take that into account; the long-run "
            "metrics, sizes, replay and plain simulation can"
        )
