"""The battery's step: what a constant net power does to the charge over some time.

Replay, weather years, first outages and sample paths all move the battery by `step` alone.
"""

from typing import NamedTuple

from lolpkit.model.battery import Store
from lolpkit.simulate.compiled import compiled


class Move(NamedTuple):
    """Energies are at the terminals, apart from the charge."""

    charge: float  # at the end
    moving: float  # the time before the battery is full or empty, or all of it
    outage: float  # the time in which load is lost; it lasts to the end of the step
    lost_load: float
    curtailment: float


@compiled
def step(store: Store, net: float, charge: float, duration: float, has_ends: bool) -> Move:
    """Without ``has_ends``, the battery is never full or empty."""
    surplus, deficit = max(net, 0.0), max(-net, 0.0)
    taken, given = min(surplus, store.charge_limit), min(deficit, store.discharge_limit)
    rate = taken * store.charge_efficiency - given / store.discharge_efficiency

    free = charge + rate * duration
    after = min(max(free, 0.0), store.height) if has_ends else free
    moving = duration if after == free else min((after - charge) / rate, duration)
    stuck = duration - moving

    outage = duration if deficit > given else stuck if rate < 0 else 0.0
    lost_load = (deficit - given) * duration + given * stuck
    curtailment = (surplus - taken) * duration + taken * stuck
    return Move(after, moving, outage, lost_load, curtailment)
