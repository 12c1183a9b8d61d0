"""A chain of generation levels, which becomes a model once it meets a demand."""

import copy
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lolpkit.errors import InputError
from lolpkit.model.battery import Battery
from lolpkit.model.fluid import FluidModel
from lolpkit.scalars import Number, bounded, is_exact, positive, show
from lolpkit.units import Units


class Chain:
    """A Markov chain that makes powers[i] in state i. `fit` returns one, with time in hours.

    ``record`` says how the chain was fitted and what was dropped on the way.

    >>> Chain([[-1, 1], [1, -1]], powers=[0, 3]).model(demand=1)
    FluidModel([[-1, 1], [1, -1]], [-1, 2])
    """

    def __init__(
        self,
        generator: Any,
        powers: Any,
        *,
        names: Sequence[str] | None = None,
        units: Units | None = None,
        record: Mapping[str, Any] | None = None,
    ) -> None:
        self._unloaded = FluidModel(generator, powers, names=names, units=units)
        self._record = copy.deepcopy(dict(record or {}))

    @property
    def generator(self) -> NDArray[Any]:
        return self._unloaded.generator

    @property
    def powers(self) -> NDArray[Any]:
        return self._unloaded.rates

    @property
    def stationary(self) -> NDArray[Any]:
        return self._unloaded.stationary

    @property
    def n_states(self) -> int:
        return self._unloaded.n_states

    @property
    def units(self) -> Units:
        return self._unloaded.units

    @property
    def record(self) -> dict[str, Any]:
        return copy.deepcopy(self._record)

    @property
    def mean(self) -> float:
        """The long-run mean power."""
        return float(self.stationary.astype(float).dot(self.powers.astype(float)))

    def model(
        self, demand: Number = 0, *, scale: Number = 1, battery: Battery | None = None
    ) -> FluidModel:
        """The model whose net rates are scale·powers − demand. Demand may be text: "900MW"."""
        factor, load = positive(scale, "scale"), read_demand(demand, self.units)
        powers = self._unloaded.given_rates()
        if is_exact(demand) and is_exact(scale) and powers.dtype == object:
            rates = powers * factor - load
        else:
            rates = powers.astype(np.float64) * float(factor) - float(load)
        return self._unloaded.with_rates(rates).with_battery(battery)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Chain) and vars(self) == vars(other)

    def __hash__(self) -> int:
        return hash(self._unloaded)

    def __repr__(self) -> str:
        unit = f" {self.units.power}" if self.units.power else ""
        return f"<Chain of {self.n_states} states, mean power {self.mean:.6g}{unit}>"


def read_demand(demand: Number, units: Units) -> Fraction:
    if isinstance(demand, str):
        demand = units.read_power(demand, "demand")
    load = bounded(demand, "demand")
    if load < 0:
        raise InputError(f"demand: cannot be negative, as {show(load)} is")
    return load
