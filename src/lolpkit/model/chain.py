"""A Markov chain of generation levels, which becomes a `FluidModel` once it is given a demand."""

import copy
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from lolpkit.model.arrays import Matrix, Vector, computed
from lolpkit.model.backup import Backup
from lolpkit.model.battery import Battery
from lolpkit.model.fluid import FluidModel
from lolpkit.support.irrational import true_value
from lolpkit.support.quantities import read_demand
from lolpkit.support.scalars import Number, positive
from lolpkit.support.units import Units


class Chain:
    """A Markov chain of generation levels, which becomes a model once it meets a demand.

    `fit` returns one, with time in hours.

    Parameters
    ----------
    generator : square matrix
        The rates of jumps between states, per unit of time, as for `FluidModel`.
    powers : list or array
        The power made in each state.
    names : sequence of str, optional
        A name for each state.
    units : Units, optional
        The units of power and time.
    record : mapping, optional
        How the chain was made. It is saved with the chain.

    Raises
    ------
    InputError
        If `generator` is not that of an irreducible chain, or the lengths differ.

    See Also
    --------
    FluidModel : A chain whose rates are already net of the demand.

    Examples
    --------
    >>> import lolpkit as lk
    >>> lk.Chain([[-1, 1], [1, -1]], powers=[0, 3]).model(demand=1)
    FluidModel([[-1, 1], [1, -1]], [-1, 2])
    """

    def __init__(
        self,
        generator: Matrix,
        powers: Vector,
        *,
        names: Sequence[str] | None = None,
        units: Units | None = None,
        record: Mapping[str, object] | None = None,
    ) -> None:
        self._unloaded = FluidModel(generator, powers, names=names, units=units)
        self._record = copy.deepcopy(dict(record or {}))

    @property
    def generator(self) -> np.ndarray:
        """The rates of jumps between states, per unit of time."""
        return self._unloaded.generator

    @property
    def powers(self) -> np.ndarray:
        """The power made in each state."""
        return self._unloaded.rates

    @property
    def stationary(self) -> np.ndarray:
        """The long-run share of time in each state."""
        return self._unloaded.stationary

    @property
    def n_states(self) -> int:
        """The number of states."""
        return self._unloaded.n_states

    @property
    def units(self) -> Units:
        """The units of power and time."""
        return self._unloaded.units

    @property
    def record(self) -> dict[str, Any]:
        """The chain's provenance: how it was fitted, and what data was dropped on the way."""
        return copy.deepcopy(self._record)

    @property
    def mean(self) -> float:
        """The long-run mean power."""
        return float(self.stationary.astype(float).dot(self.powers.astype(float)))

    def model(
        self,
        demand: Number = 0,
        *,
        scale: Number = 1,
        battery: Battery | None = None,
        backup: Backup | None = None,
    ) -> FluidModel:
        """Return the model of this plant serving a constant demand.

        Parameters
        ----------
        demand : number, default 0
            A power in the chain's unit, or text with a unit such as "900MW".
        scale : number, default 1
            A factor on the generation, for a larger or a smaller plant.
        battery : Battery, optional
            Losses and power limits. By default the battery is ideal.
        backup : Backup, optional
            A generator, or a weak grid connection.

        Returns
        -------
        FluidModel
            Its net rates are scale·powers − demand.

        Raises
        ------
        InputError
            If the demand is negative, or has a unit while the chain has none.

        Examples
        --------
        >>> import lolpkit as lk
        >>> round(lk.sample_chain().model("0.9GW").drift)  # MW
        336
        """
        factor = true_value(scale, positive(scale, "scale"))
        load = true_value(demand, read_demand(demand, self.units))
        powers = self._unloaded._rates
        net = dict(np.ndenumerate(np.array([x * factor - load for x in powers.true_values()])))
        rates = computed(net, (self.n_states,), "rates", (powers, demand, scale))
        return self._unloaded.with_rates(rates).with_battery(battery).with_backup(backup)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Chain) and vars(self) == vars(other)

    def __hash__(self) -> int:
        return hash(self._unloaded)

    def __repr__(self) -> str:
        unit = f" {self.units.power}" if self.units.power else ""
        return f"<Chain of {self.n_states} states, mean power {self.mean:.4g}{unit}>"
