"""Read the sources on a command line as a saved model, a saved chain, or a trace of net power."""

from __future__ import annotations

import functools
import glob
import os
import re
from collections.abc import Collection, Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import lolpkit as lk
from lolpkit.cli.options import (
    Data,
    DemandReading,
    FromWeather,
    Plant,
    Reading,
    Selecting,
    flag,
    flags_given,
    given,
)
from lolpkit.support.errors import InputError
from lolpkit.support.scalars import bounded, brief

if TYPE_CHECKING:
    from lolpkit.sites.reading.options import Options


def load_saved(sources: list[str], *for_traces: object) -> lk.FluidModel | lk.Chain | None:
    """Return the model or chain that the sources name, or None if they are data files.

    A model file is refused together with any option from the groups ``for_traces``.
    """
    saved = _load(sources)
    if saved is not None and (flags := flags_given(*for_traces)):
        raise InputError(f"{flags[0]}: applies to traces, and {sources[0]} is a model file")
    return saved


def _load(sources: list[str]) -> lk.FluidModel | lk.Chain | None:
    """Return the built-in sample or the one model file that the sources name, or else None."""
    if sources == ["sample"] and not Path("sample").is_file():
        return lk.sample_chain()
    from lolpkit.model.files import is_model_file

    # Looking into a pipe would empty it.
    paths = (
        path
        for path in map(Path, paths_of(sources))
        if path.suffix == ".toml" or not path.is_fifo()
    )
    if not any(map(is_model_file, paths)):
        return None
    if len(sources) > 1:
        raise InputError("SOURCE: give either trace files or one model file")
    return lk.load(sources[0])


def load_trace(
    sources: list[str], data: Data, plant: Plant | None = None, *, is_inspected: bool = False
) -> lk.Trace:
    """Return the trace of the scaled generation less any varying demand, for the selected times.

    A constant demand is not subtracted. Errors about generation and demand are raised together.
    """
    from lolpkit.sites.reading.read import checked_options, read_with
    from lolpkit.sites.reading.tables.files import File

    plant = plant or Plant(DemandReading())
    columns: Sequence[str | None] = data.reading.column or [None]
    scales = plant.scale or ["1"] * len(columns)
    if len(scales) != len(columns):
        raise InputError(f"--scale: is given {len(scales)} times; give one for each --column")
    months, hours = _selection(data.selecting)
    options = _options(given(data.reading), "--where")
    options.pop("column", None)
    each = _for_each(columns, checked_options(**options, is_inspected=is_inspected))
    opened = functools.cache(File)  # The cache ensures that a pipe is read once.
    files = list(map(opened, paths_of(sources)))
    refusals, generation, demand = [], [], None
    for own in each:
        try:
            generation.append(read_with(files, own))
        except InputError as error:
            refusals.append(str(error))
    if plant.demand_file or plant.demand_column or given(plant.demand_reading):
        demand_files = list(map(opened, paths_of(plant.demand_file or sources)))
        try:
            demand = _read_demand(demand_files, options | {"column": columns[0]}, plant, generation)
        except InputError as error:
            refusals.append(_with_demand_flags(str(error), _shared_flags(refusals, plant)))
    if refusals:
        raise InputError(". Also, ".join(dict.fromkeys(text.rstrip(".") for text in refusals)))
    if "unit" in options:
        generation = [
            read_with(files, replace(own, unit=None)) if _has_own_unit(trace, generation) else trace
            for own, trace in zip(each, generation, strict=True)
        ]
    if len({trace.name for trace in generation}) < len(generation):
        raise InputError("--column: the same column is given twice")
    if demand is not None:
        demand = replace(demand, warnings=tuple(map(_with_demand_flags, demand.warnings)))
    trace = lk.net(generation, 0 if demand is None else demand, scale=scales)
    return _selected(trace, months, hours, data.selecting.join) if months or hours else trace


def _selected(
    trace: lk.Trace, months: list[int] | None, windows: list[tuple[int, int]], join: bool
) -> lk.Trace:
    """Return the part of the trace that lies in one of the months and in any window of hours."""
    import numpy as np

    if len(windows) < 2:
        return trace.select(months, windows[0] if windows else None, join=join)
    parts: list[Any] = [trace.select(months, window).times for window in windows]
    assert trace.times is not None
    words = " and ".join(f"{start:02d}:00 to {end:02d}:00" for start, end in windows)
    if months:
        words = f"months {', '.join(map(str, months))}; {words}"
    note = f"selected {words}, with the periods {'joined end to end' if join else 'kept apart'}"
    return trace.subset(np.isin(trace.times, np.concatenate(parts)), note, join)


def _for_each(columns: Sequence[str | None], options: Options) -> list[Options]:
    """Return the reading options for each column. Only pv gets a panel's, and only wind a
    turbine's.
    """
    from lolpkit.sites.reading.options import PLANTS

    plants = [PLANTS.get(str(column).casefold(), ()) for column in columns]
    taken = {name for names in plants for name in names}
    for plant, names in PLANTS.items() if taken else ():
        if stray := [
            name for name in names if name not in taken and vars(options)[name] is not None
        ]:
            raise InputError(f"{flag(stray[0].removeprefix('speed_'))}: needs --column {plant}")
    unset: list[dict[str, Any]] = [dict.fromkeys(taken.difference(names)) for names in plants]
    return [replace(options, column=c, **rest) for c, rest in zip(columns, unset, strict=True)]


def _read_demand(
    files: Sequence[object], generation: dict[str, Any], plant: Plant, traces: list[lk.Trace]
) -> lk.Trace:
    """Return the trace of the demand, read from its own files or from a column of the generation's.

    ``generation`` holds the options with which the generation's ``traces`` were read. Those that
    describe a file apply to the demand too if it is in the same file; few do if it is in another.
    """
    from lolpkit.sites.reading.read import checked_options, read_with

    own = {name.removeprefix("demand_"): x for name, x in given(plant.demand_reading).items()}
    own = _options(own, "--demand-where")
    if plant.demand_file:
        is_dated = all(trace.times is not None for trace in traces)
        shared = {"timezone", "missing", "accept", *(() if is_dated else ("step", "date_order"))}
    elif plant.demand_column or "where" in own:
        shared = generation.keys() - {"cumulative", "gaps", *vars(FromWeather())}
    else:
        first = flags_given(plant.demand_reading)[0]
        raise InputError(f"{first}: needs --demand-file or --demand-column")
    if generation.get("gaps") != "zero":  # Gaps of zero suit solar power at night, but not a load.
        shared.add("gaps")
    options = {name: generation[name] for name in shared & generation.keys()} | own
    if plant.demand_column:
        options["column"] = plant.demand_column
    answers = {
        name: generation.get(name) for name in ("step", "date_order", "decimal", "duplicates")
    }
    checked = replace(checked_options(**options, is_load=True), speed_unit=None)
    demand = read_with(files, checked, checked_options(**answers))
    if checked.unit and "unit" not in own and _has_own_unit(demand, traces):
        return read_with(files, replace(checked, unit=None), checked_options(**answers))
    return demand


def _has_own_unit(trace: lk.Trace, others: list[lk.Trace]) -> bool:
    """Return whether this column states a unit while another does not, so --unit is not for it."""
    from lolpkit.sites.reading.tables.unit_names import unit_in

    return bool(unit_in(trace.name)) and not all(unit_in(other.name) for other in others)


def _shared_flags(refusals: list[str], plant: Plant) -> set[str]:
    """Return the flags that the generation's errors ask for and that would serve the demand too."""
    if plant.demand_file:
        return set()
    own = {name.replace("--demand-", "--") for name in flags_given(plant.demand_reading)}
    asked = set(re.findall(r"--[a-z-]+", " ".join(refusals)))
    return asked - own - {"--column", "--where", "--cumulative", "--gaps"}


def _with_demand_flags(message: str, kept: Collection[str] = ()) -> str:
    """Return the message with each reading flag not in ``kept`` changed to its --demand- form."""
    names = "|".join(field.name.replace("_", "-") for field in fields(Reading))
    return re.sub(
        rf"--({names})\b", lambda m: m[0] if m[0] in kept else f"--demand-{m[1]}", message
    )


def _options(given: dict[str, Any], flag: str) -> dict[str, Any]:
    """Return the reading options with the COLUMN=VALUE conditions of "where" made into a dict.

    Several values for one column are alternatives.
    """
    where: dict[str, list[str]] = {}
    for condition in given.get("where", ()):
        column, equals, value = condition.partition("=")
        if not (equals and column):
            raise InputError(f'{flag}: {brief(condition)} is not like "Fuel=Wind"')
        where.setdefault(column.strip(), []).append(value)
    return given | {"where": where} if where else given


def paths_of(sources: list[str]) -> list[str]:
    """Return the paths that the sources name, expanding wildcards and the built-in name "house"."""
    if sources == ["house"] and not Path("house").is_file():
        return [str(lk.sample_house())]
    paths = []
    for source in sources:
        matches = [] if os.path.lexists(source) else sorted(glob.glob(source))  # noqa: PTH207
        paths += matches or [source]
    return paths


def _selection(selecting: Selecting) -> tuple[list[int] | None, list[tuple[int, int]]]:
    """Return the months to keep, or None for all, and the (start, end) windows of hours to keep."""
    months = [month for text in selecting.months or () for month in _months(text)]
    return list(dict.fromkeys(months)) or None, list(map(_hours, selecting.hours or ()))


def _months(text: str) -> list[int]:
    """Return the months, from 1, that text such as "2,3" or "11-2" lists."""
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
    """Return the start and end hour of a window such as "21-3"."""
    match = re.fullmatch(r"(\d\d?)(?::00)?\s*[-,]\s*(\d\d?)(?::00)?", text.strip())
    if match is None:
        raise InputError(f"--hours: {brief(text)} is not a window of whole hours such as 21-3")
    return int(match[1]), int(match[2])


def read_bins(text: str | None, units: lk.Units) -> int | list[float] | None:
    """Return --bins as a number of bins or a list of edges in the unit of power, or None if not
    given.
    """
    if text is None:
        return None
    if re.fullmatch(r"\d{1,9}", text):
        return int(text)
    return [float(bounded(units.read_power(edge, "--bins"), "--bins")) for edge in text.split(",")]
