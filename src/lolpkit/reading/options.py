"""What the user may say to settle a doubt."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Options:
    """The arguments of `read_trace`, checked."""

    column: str | int | None
    step_seconds: float | None
    unit: str | None
    date_order: str | None
    decimal: str | None
    missing: tuple[str, ...]
    duplicates: str | None
    cumulative: bool
    accept: bool
    sheet: str | None
    encoding: str | None
