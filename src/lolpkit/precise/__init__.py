"""Results with proven digits: each is an enclosure, a pair of bounds that contain the true value.

A model may have up to 300 states, and no self-discharge. With a backup or bands, only the long-run
metrics and the size are proven.

Strings, ints and Fractions mean exactly what they say. A float means its exact binary value, and
the generator's diagonal is rebuilt so that rows sum to exactly zero. An input that is not one
rational number, such as √2 or an interval, is refused, because it would have to be rounded.

>>> import lolpkit as lk
>>> print(lk.precise.lolp(lk.two_state(a=1, b=1, g=3, d=1), "1e6", digits=20))
1.4354510349731017947e-217148
"""

from lolpkit.balls.asymptotics import decay_rate, prefactor
from lolpkit.balls.charge import mean_charge
from lolpkit.balls.enclosure import Enclosure
from lolpkit.balls.passage import time_to_outage
from lolpkit.balls.steady import (
    curtailment_rate,
    lolp,
    lolp_floor,
    lost_load_rate,
    outage_frequency,
    solve,
)
from lolpkit.precise.sizing import size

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
