"""The names, labels and units of the metrics, from which text, JSON and tables are all made."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from lolpkit.model.metrics import BACKUP_NAMES
from lolpkit.numeric.stationary.steady import SteadyState, log_metric
from lolpkit.support.units import HOURS_A_YEAR, Units


class Metric(NamedTuple):
    """How one metric is shown."""

    label: str  # This heads the metric's row.
    words: str  # This names the metric within a sentence.
    unit: Callable[[Units], str | None]
    may_be_tiny: bool = True  # Such a metric is kept as a logarithm, and is text in JSON.


# Each key is the name of a result's attribute, and also a JSON key.
METRICS = {
    "lolp": Metric("LOLP", "LOLP", lambda units: None),
    "lost_load_rate": Metric("Mean lost load", "lost load", lambda units: units.power),
    "curtailment_rate": Metric("Mean curtailment", "curtailment", lambda units: units.power),
    "outage_frequency": Metric(
        "Outage rate", "outage frequency", lambda units: f"per {units.time or 'unit time'}"
    ),
    "mean_outage_duration": Metric(
        "Mean outage length", "mean outage length", lambda units: units.time, False
    ),
    "mean_charge": Metric("Mean charge", "mean charge", lambda units: units.energy, False),
}


class ReportedMetric(NamedTuple):
    """A row of the output: its JSON key, label and unit, and a metric with a factor to scale it."""

    key: str
    label: str
    unit: str | None
    metric: str
    factor: float = 1.0


def reported_metrics(units: Units) -> list[ReportedMetric]:
    """Return a row for each metric, and for the yearly LOLE, EUE and LOLF if time has a unit."""
    rows = [ReportedMetric(name, x.label, x.unit(units), name) for name, x in METRICS.items()]
    if (year := units.year) is not None:
        rows[4:4] = (
            ReportedMetric("lole", "Outage time (LOLE)", "hours a year", "lolp", HOURS_A_YEAR),
            ReportedMetric(
                "eue",
                "Lost energy (EUE)",
                f"{units.energy or 'energy units'} a year",
                "lost_load_rate",
                year,
            ),
            ReportedMetric(
                "lolf", "Outage count (LOLF)", "outages a year", "outage_frequency", year
            ),
        )
    return rows


def log_of(metrics: Any, name: str) -> float:
    """Return the natural logarithm of a result's metric, even if the metric itself underflows."""
    if isinstance(metrics, SteadyState) and name in BACKUP_NAMES:
        return log_metric(metrics, name)
    if hasattr(metrics, f"log_{name}"):
        return float(getattr(metrics, f"log_{name}"))
    return math.log(value) if (value := getattr(metrics, name)) else -math.inf
