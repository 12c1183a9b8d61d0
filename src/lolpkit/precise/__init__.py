"""Results with proven digits: each is an enclosure, a pair of bounds that contain the true value.

A model may have up to 300 states, and no self-discharge. With a backup or bands, only the long-run
metrics and the size are proven.

Strings, ints, Fractions and SymPy's constants mean exactly what they say. A float means its exact
binary value, and the generator's diagonal is rebuilt so that rows sum to exactly zero. If a
capacity or a net rate is an interval, the bounds cover its whole range.

>>> import lolpkit as lk
>>> print(lk.precise.lolp(lk.two_state(a=1, b=1, g=3, d=1), "1e6", digits=20))
1.4354510349731017947e-217148
"""

from lolpkit.balls.asymptotics import decay_rate, prefactor
from lolpkit.balls.charge import mean_charge
from lolpkit.balls.distribution import cdf, empty, full, sf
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
    "cdf",
    "curtailment_rate",
    "decay_rate",
    "empty",
    "full",
    "lolp",
    "lolp_floor",
    "lost_load_rate",
    "mean_charge",
    "outage_frequency",
    "prefactor",
    "sf",
    "size",
    "solve",
    "time_to_outage",
]
