"""Add the rows of an answer that say how hard the battery and the backup work."""

import math
from typing import Any

from lolpkit.model.metrics import BACKUP_NAMES
from lolpkit.report.answer import Answer, tiny_text
from lolpkit.sites.planning.metrics import log_of
from lolpkit.sites.planning.site import Site
from lolpkit.support.rounding import amount
from lolpkit.support.units import HOURS_A_YEAR


def add_backup(answer: Answer, site: Site, metrics: Any) -> None:
    """Add rows for the backup's running time, energy and starts, and for the renewable share.

    ``metrics`` is any result with the attributes in `BACKUP_NAMES`.
    """
    logs = {name: log_of(metrics, name) for name in BACKUP_NAMES}
    answer.data |= {name: math.exp(x) for name, x in logs.items()}
    (share, rate, starts), units, digits = logs.values(), site.units, site.digits
    if units.year is None:
        time, per = f"{tiny_text(share, None, digits)} of the time", "per unit of time"
    else:
        rate, starts = (x + math.log(units.year) for x in (rate, starts))
        time, per = tiny_text(share + math.log(HOURS_A_YEAR), "hours", digits), "a year"
    energy = tiny_text(rate, units.energy or "units of energy", digits)
    count = "infinitely many starts" if starts == math.inf else tiny_text(starts, "starts", digits)
    answer.add("Backup", f"{time}, {energy} and {count} {per}")
    if site.mean_demand:
        served = site.mean_demand - getattr(metrics, "lost_load_rate", 0)
        renewable = max(1 - answer.data["backup_rate"] / served, 0.0) if served > 0 else 0.0
        shown = amount(100 * renewable, None, digits, "down")
        answer.add("Renewable share", f"{shown}% of the load", renewable_share=renewable)


def add_usage(answer: Answer, site: Site, metrics: Any, source: str = "") -> None:
    """Add the row for the battery's full cycles, after those for any backup.

    ``source`` is a phrase such as "on your data", if the cycles are not from the site's method.
    """
    if site.storage.backup:
        add_backup(answer, site, metrics)
    year, cycles = site.units.year, metrics.full_cycles
    per = "a year" if year else "per unit of time"
    text = f"{amount(cycles * (year or 1), None, site.digits)} full cycles {per} {source}"
    answer.add("Battery cycles", text.strip(), full_cycles=cycles)
