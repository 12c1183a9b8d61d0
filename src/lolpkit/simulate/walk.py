"""The battery along a given path of constant-power segments, with exact boundary-hitting times."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lolpkit.model.battery import Flows
from lolpkit.model.gth import Floats
from lolpkit.simulate.compiled import compiled


class Tally(NamedTuple):
    """Totals over a path. Energies are at the terminals, apart from the charge."""

    time: float
    outage_time: float
    lost_load: float
    curtailment: float
    outages: float  # how many began
    charge_time: float  # the integral of the charge
    charge: float  # at the end
    in_outage: bool  # at the end


def walk(
    flows: Flows,
    states: NDArray[np.intp],
    durations: Floats,
    height: float,
    charge: float,
    in_outage: bool,
) -> Tally:
    """Follow the charge from the given one, through stays in states that index ``flows``."""
    return Tally(*_walk(*flows, states, durations, float(height), float(charge), in_outage))


@compiled
def _walk(
    charging: Floats,
    discharging: Floats,
    spilled: Floats,
    shed: Floats,
    stored: Floats,
    states: NDArray[np.intp],
    durations: Floats,
    height: float,
    charge: float,
    in_outage: bool,
) -> tuple[float, float, float, float, float, float, float, bool]:
    time = outage_time = lost = curtailed = outages = area = 0.0
    for segment in range(len(states)):
        k, duration = states[segment], durations[segment]
        rate = stored[k]
        free = charge + rate * duration
        after = min(max(free, 0.0), height)
        moving = duration if after == free else min((after - charge) / rate, duration)
        stuck = duration - moving

        time += duration
        area += moving * (charge + after) / 2 + stuck * after
        lost += shed[k] * duration + discharging[k] * stuck
        curtailed += spilled[k] * duration + charging[k] * stuck
        outage = duration if shed[k] > 0 else stuck if rate < 0 else 0.0
        outage_time += outage
        outages += outage > 0 and (outage < duration or not in_outage)
        in_outage = outage > 0
        charge = after
    return time, outage_time, lost, curtailed, outages, area, charge, in_outage


@compiled
def levels(changes: Floats, height: float, charge: float) -> Floats:
    """The charge at the start, and after each of the changes."""
    path = np.empty(len(changes) + 1)
    path[0] = charge
    for k in range(len(changes)):
        path[k + 1] = charge = min(max(charge + changes[k], 0.0), height)
    return path
