"""Enclosures that contain the true value, for any model.

Strings, ints and Fractions mean exactly what they say. A float means its exact binary value, and
the generator's diagonal is rebuilt so that rows sum to exactly zero.

>>> import lolpkit as lk
>>> print(lk.precise.lolp(lk.two_state(a=1, b=1, g=3, d=1), "1e6", digits=20))
1.4354510349731017947e-217148
"""

from lolpkit.precise.asymptotics import decay_rate, prefactor
from lolpkit.precise.charge import mean_charge
from lolpkit.precise.enclosure import Enclosure
from lolpkit.precise.passage import time_to_outage
from lolpkit.precise.sizing import size
from lolpkit.precise.steady import (
    curtailment_rate,
    lolp,
    lolp_floor,
    lost_load_rate,
    outage_frequency,
    solve,
)

__all__ = [
    "Enclosure",
    "curtailment_rate",
    "decay_rate",
    "lolp",
    "lolp_floor",
    "lost_load_rate",
    "mean_charge",
    "outage_frequency",
    "prefactor",
    "size",
    "solve",
    "time_to_outage",
]
