"""Turn the sources on a command line into a model file's contents, a trace or a fitted chain."""

from __future__ import annotations

import glob
import os
import re
from dataclasses import replace
from pathlib import Path

import lolpkit as lk
from lolpkit.cli.display import progress
from lolpkit.cli.options import (
    Data,
    Fitting,
    Plant,
    Reading,
    Selecting,
    flags_given,
    given,
)
from lolpkit.errors import InputError
from lolpkit.scalars import bounded, brief


def load_saved(sources: list[str], *for_traces: object) -> lk.FluidModel | lk.Chain | None:
    """The model file or the sample that the sources name; None if they are traces.

    A model file is refused together with any option from the groups ``for_traces``.
    """
    saved = _load(sources)
    if saved is not None and (flags := flags_given(*for_traces)):
        raise InputError(f"{flags[0]}: applies to traces, and {sources[0]} is a model file")
    return saved


def _load(sources: list[str]) -> lk.FluidModel | lk.Chain | None:
    if sources == ["sample"] and not Path("sample").is_file():
        return lk.sample_chain()
    if not any(Path(source).suffix.lower() in (".json", ".toml") for source in sources):
        return None
    if len(sources) > 1:
        raise InputError("SOURCE: give either trace files or one model file")
    return lk.load(sources[0])


def load_trace(sources: list[str], data: Data) -> lk.Trace:
    return _select(_read(sources, data.reading), data.selecting)


def load_net_trace(sources: list[str], data: Data, plant: Plant) -> lk.Trace:
    """Generation, scaled, less any demand that varies. A constant demand is left to the model."""
    trace = _read(sources, data.reading)
    demand: lk.Trace | int = 0
    if plant.demand_file or plant.demand_column:
        reading = replace(data.reading, column=plant.demand_column, cumulative=False)
        if plant.demand_file:
            reading = replace(reading, sheet=None, unit=None)
        try:
            demand = _read(plant.demand_file or sources, reading)
        except InputError as error:
            raise InputError(str(error).replace("--column", "--demand-column")) from None
    return _select(lk.net(trace, demand, scale=plant.scale or 1), data.selecting)


def _read(sources: list[str], reading: Reading) -> lk.Trace:
    # Some shells leave wildcards to the program.
    paths = [
        path
        for source in sources
        for path in ([] if os.path.lexists(source) else sorted(glob.glob(source))) or [source]  # noqa: PTH207
    ]
    return lk.read_trace(paths, **given(reading))


def _select(trace: lk.Trace, selecting: Selecting) -> lk.Trace:
    months = None if selecting.months is None else _months(selecting.months)
    hours = None if selecting.hours is None else _hours(selecting.hours)
    return trace.select(months, hours, join=selecting.join) if months or hours else trace


def _months(text: str) -> list[int]:
    months = []
    for part in text.split(","):
        match = re.fullmatch(r"\s*(1[0-2]|0?[1-9])(?:-(1[0-2]|0?[1-9]))?\s*", part)
        if match is None:
            raise InputError(
                f"--months: {brief(text)} is not like 2,3 or 11-2, with months 1 to 12"
            )
        first, last = int(match[1]), int(match[2] or match[1])
        months += [(first + k - 1) % 12 + 1 for k in range((last - first) % 12 + 1)]
    return months


def _hours(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"(\d\d?)(?::00)?\s*[-,]\s*(\d\d?)(?::00)?", text.strip())
    if match is None:
        raise InputError(f"--hours: {brief(text)} is not a window of whole hours such as 21-3")
    return int(match[1]), int(match[2])


def fit_chain(trace: lk.Trace, fitting: Fitting) -> lk.Chain:
    bins: int | list[float] | None = None
    if fitting.bins is not None and re.fullmatch(r"\d{1,9}", fitting.bins):
        bins = int(fitting.bins)
    elif fitting.bins is not None:
        edges = (trace.units.read_power(edge, "--bins") for edge in fitting.bins.split(","))
        bins = [float(bounded(edge, "--bins")) for edge in edges]
    with progress("Fitting") as report:
        return lk.fit(trace, fitting.method, bins=bins, progress=report)
