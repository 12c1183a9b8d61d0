"""Put the sensitivities of LOLP into the answer of ``lolpkit lolp``."""

import math

from lolpkit.numeric.sensitivity.result import Sensitivity, ranked
from lolpkit.report.answer import Answer

_MOST_ROWS = 8


def add_sensitivity(answer: Answer, found: Sensitivity) -> None:
    """Add a row for each of the largest elasticities, and every derivative to the JSON."""
    data = {
        "capacity": found.capacity,
        "rates": [None if math.isnan(x) else x for x in found.rates.tolist()],
        "jumps": found.jumps.tolist(),
    }
    heading = "d ln LOLP / d ln parameter, largest first (in floats, not proven)"
    answer.add("Sensitivity", heading, sensitivity=data)
    for row in ranked(found)[:_MOST_ROWS]:
        if not math.isnan(row.elasticity):
            answer.add("", f"{row.elasticity:+.3g} for {row.parameter}, now {row.value:g}")
    answer.warnings += found.warnings
