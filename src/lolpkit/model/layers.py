"""Cut a battery whose rates depend on the charge into layers, within which they do not.

A *layer* is a range of the charge with the generator on or off. Bands cut the battery into layers.
A generator with levels makes two stacks of them: one with it on, from empty up to its stop level,
and one with it off, from its start level up to full. The two overlap in between.
"""

from dataclasses import replace
from fractions import Fraction
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lolpkit.model.arrays import read_array
from lolpkit.model.backup import given
from lolpkit.model.battery import Flows
from lolpkit.model.fluid import FluidModel

Level = Any  # A level is a usable energy, as a float or a Fraction.


class Layer(NamedTuple):
    """A range of charge within which the rates are constant, with the generator on or off."""

    low: Fraction  # Both ends are shares of the usable capacity.
    high: Fraction
    is_on: bool
    plant: FluidModel  # This has the layer's rates at every charge, the generator's power included.


class BoundaryLevel(NamedTuple):
    """A level at which layers meet or end. Those with the generator on sort first."""

    is_off: bool
    level: Level


def layers_of(model: FluidModel) -> list[Layer]:
    """Return the model's layers from the bottom up. Where two overlap, on comes before off."""
    backup = {name: Fraction(value) for name, value in given(model.backup).items()}
    bands = {Fraction(0): model._rates} | {
        Fraction(share): read_array(rates, "rates", ndim=1) for share, rates in model.bands
    }
    start, stop = backup.get("start", Fraction(0)), backup.get("stop", Fraction(0))
    plain = model._variant(battery=replace(model.battery, self_discharge=0), backup=None, bands=())
    layers = []
    for low, high in pairwise(sorted({*bands, start, stop, Fraction(1)})):
        rates = bands[max(share for share in bands if share <= low)]
        if high <= stop:
            more = read_array(rates.rationals() + backup["power"], "rates", ndim=1)
            layers.append(Layer(low, high, True, plain._variant(rates=more)))
        if low >= start:
            layers.append(Layer(low, high, False, plain._variant(rates=rates)))
    return layers


def flows_in(layer: Layer, is_exact: bool) -> Flows:
    """Return the battery's flows by state in a layer, as Fractions if ``is_exact``."""
    return layer.plant._exact_flows if is_exact else layer.plant.rounded.flows


def net_in(layer: Layer, is_exact: bool) -> NDArray[Any]:
    """Return the net power by state in a layer, as Fractions if ``is_exact`` or else as floats."""
    return layer.plant._rates.rationals() if is_exact else layer.plant._rates.floats


def rates_at_level(stored: NDArray[Any], self_discharge: Any, level: Level) -> NDArray[Any]:
    """Return the rates of charge at a level, less self-discharge. Mere rounding error becomes 0."""
    if not self_discharge:
        return stored
    rates = stored - self_discharge * level
    return np.where(abs(rates) > 1e-14 * abs(stored), rates, 0.0)


def with_both_signs(jumps: NDArray[Any], rates: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    """Return the jumps and the rates, with a state added if the rates do not have both signs.

    Slabs need states that rise and states that fall. The added state is never entered. The diagonal
    of ``jumps`` may be that of a generator, or anything if it is to be ignored.
    """
    if rates.min() < 0 < rates.max():
        return jumps, rates
    n, fastest = len(rates), abs(rates).argmax()
    wider = np.zeros((n + 1, n + 1), jumps.dtype)
    wider[:n, :n], wider[n, fastest] = jumps, jumps.max()
    wider[n, n] = -wider[n, fastest] if jumps.min() < 0 else 0
    return wider, np.append(rates, -rates[fastest])
