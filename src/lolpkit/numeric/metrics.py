"""The reliability metrics, each a fixed part plus a weighted sum of the masses at an end."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lolpkit.model.gth import Floats
from lolpkit.numeric.medium import Masses, Medium
from lolpkit.numeric.scaled import Scaled


class Metric(NamedTuple):
    fixed: Scaled  # what power limits cause at any capacity
    weights: Floats | NDArray[np.bool_]

    def of(self, masses: Masses) -> Scaled:
        return self.fixed.plus(masses.total(self.weights))


def _mean(medium: Medium, values: Floats) -> Scaled:
    states = values.nonzero()[0]
    return medium.stationary(states).total(values) if states.size else Scaled(0.0)


def loss_of_load(medium: Medium) -> Metric:
    flows = medium.rounded.flows
    return Metric(_mean(medium, np.sign(flows.shed)), (flows.discharge > 0) & (flows.shed == 0))


def lost_load(medium: Medium) -> Metric:
    flows = medium.rounded.flows
    return Metric(_mean(medium, flows.shed), flows.discharge)


def curtailment(medium: Medium) -> Metric:
    flows = medium.rounded.flows
    return Metric(_mean(medium, flows.spilled), flows.charge)


def outage_frequency(medium: Medium) -> Metric:
    """The rate at which outages end.

    An outage of an empty battery ends when the deficit does. One above the discharge limit ends
    on any jump to a state within the limit, unless that is a deficit with the battery empty.
    """
    jumps, flows = medium.rounded.jumps, medium.rounded.flows
    shedding, deficit = flows.shed > 0, flows.discharge > 0
    weights = np.where(shedding, -jumps.dot(deficit & ~shedding), deficit * jumps.dot(~deficit))
    return Metric(_mean(medium, shedding * jumps.dot(~shedding)), weights)
