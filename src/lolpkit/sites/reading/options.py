"""Define `Options`, the one value that carries the user's choices through the reader."""

import datetime
from dataclasses import dataclass
from typing import NamedTuple

# The options that describe each plant that can be made from weather.
PLANTS = {
    "pv": ("location", "tilt", "azimuth", "losses"),
    "wind": ("location", "hub_height", "power_curve", "speed_unit"),
}


class PowerCurve(NamedTuple):
    """A wind turbine's output at each wind speed, with a name for it in notes."""

    name: str
    speeds: tuple[float, ...]  # rising, in m/s
    shares: tuple[float, ...]  # the output at each speed, as a share of the greatest


@dataclass(frozen=True)
class Options:
    """The arguments of `read_trace`, checked and converted by `read.checked_options`."""

    column: str | int | None = None
    step: float | None = None  # in seconds
    unit: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    missing: tuple[str, ...] = ()
    duplicates: str | None = None
    cumulative: bool = False
    accept: bool = False
    sheet: str | None = None
    encoding: str | None = None
    where: tuple[tuple[str, tuple[str, ...]], ...] = ()  # a column, and the values to keep
    gaps: str | None = None
    timezone: datetime.tzinfo | None = None
    is_load: bool = False  # A load may be a profile of one day, week or year.
    # Data that is only inspected, and not sized from, need not be power.
    is_inspected: bool = False
    location: tuple[float, float] | None = None  # degrees north and east
    tilt: float | None = None
    azimuth: float | None = None
    losses: float | None = None
    hub_height: float | None = None  # in metres
    power_curve: PowerCurve | None = None
    speed_unit: str | None = None  # what --unit said, if that was one of speed
