"""What the user may say to settle a doubt."""

import datetime
from dataclasses import dataclass


@dataclass(frozen=True)
class Options:
    """The arguments of `read_trace`, checked."""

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
    is_load: bool = False  # then it may be a profile of one day, week or year
