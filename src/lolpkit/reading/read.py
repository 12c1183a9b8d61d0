"""Read a trace."""

import datetime
import os
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias, TypedDict, Unpack

import numpy as np
import pandas as pd

from lolpkit.errors import InputError, TraceWarning
from lolpkit.model.arrays import SupportsArray
from lolpkit.reading.options import Options
from lolpkit.reading.refusals import Doubt, read_or_refuse
from lolpkit.reading.rows.readings import as_source, read_parts
from lolpkit.reading.rows.zones import read_zone
from lolpkit.reading.series.assemble import assemble
from lolpkit.reading.tables.table import Table
from lolpkit.scalars import brief, positive
from lolpkit.traces.trace import Trace
from lolpkit.units import JOULES, WATTS, Units, spelled

_CHOICES = {
    "date_order": ("dmy", "mdy", "ymd", "none"),
    "decimal": (".", ","),
    "duplicates": ("first", "last", "mean", "sum"),
    "gaps": ("skip", "zero", "interpolate"),
}


Source: TypeAlias = str | os.PathLike[str] | SupportsArray | Iterable[object]


class LoadOptions(TypedDict, total=False):
    """The keywords of `read_trace`."""

    step: str | float | datetime.timedelta | None
    unit: str | None
    date_order: str | None
    decimal: str | None
    missing: str | float | Iterable[str | float]
    duplicates: str | None
    cumulative: bool
    accept: bool
    sheet: str | None
    encoding: str | None
    where: Mapping[str, object] | None
    gaps: str | None
    timezone: str | datetime.tzinfo | None


def read_trace(
    source: Source,
    column: str | int | None = None,
    *,
    step: str | float | datetime.timedelta | None = None,
    unit: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    missing: str | float | Iterable[str | float] = (),
    duplicates: str | None = None,
    cumulative: bool = False,
    accept: bool = False,
    sheet: str | None = None,
    encoding: str | None = None,
    where: Mapping[str, object] | None = None,
    gaps: str | None = None,
    timezone: str | datetime.tzinfo | None = None,
) -> Trace:
    """Read a series of power or energy, as its publisher exported it.

    Most files need no option but ``column``. One that leaves doubt is refused, and the message
    names every option that it needs, spelt as on the command line.

    Parameters
    ----------
    source : path, list of paths, table or array
        Text, a spreadsheet, JSON, Parquet or NEM12, perhaps compressed; or an object of pandas,
        polars, xarray, Arrow or NumPy; or a list of numbers.
    column : str or int, optional
        A name, a unique part of one, or a position from 1. Needed if several columns hold numbers.
    step : str, float or timedelta, optional
        The time between samples: a number of hours, or text such as "5min". Rows with stamps are
        averaged onto it, keeping their energy. Rows without stamps are this far apart.
    unit : str, optional
        The column's unit, if the file states none: of power, as "kW", or of energy, as "kWh".
    date_order : {"dmy", "mdy", "ymd", "none"}, optional
        How to read a date such as 01/02/03. "none" ignores the stamps.
    decimal : {".", ","}, optional
        The decimal mark.
    missing : str, float or list of them
        Values that mean that there is no value, such as -9999.
    duplicates : {"first", "last", "mean", "sum"}, optional
        What to make of several values for one time. "sum" adds up the parts of a plant.
    cumulative : bool
        The column is a meter's running total of energy.
    accept : bool
        Take suspect values and stamps as they stand.
    sheet : str, optional
        The only sheet of a workbook to read.
    encoding : str, optional
        The encoding of a text file.
    where : dict, optional
        Keep the rows in which each of these columns has the given value, or any of a list.
    gaps : {"skip", "zero", "interpolate"}, optional
        What to do about time without values. By default it is skipped, unless it is the nights
        or most of the period.
    timezone : str or tzinfo, optional
        The clock that stamps without an offset keep, as "Europe/Berlin" or "UTC+01:00". Stamps
        with an offset are shown on this clock too.

    Returns
    -------
    Trace
        Mean power at a regular step. Its ``notes`` say what was assumed, dropped and repaired.

    Raises
    ------
    InputError
        If the source cannot be read, or could be read in more than one way.

    Warns
    -----
    TraceWarning
        If the trace is suspect: very short, constant, full of gaps, or from a meter that resets.

    Examples
    --------
    >>> import lolpkit as lk
    >>> lk.read_trace([3, 0, 1, 2, 4, None] * 50, step="15min", unit="kWh")
    <Trace 'power': 250 samples 15 min apart, mean 8 kW>
    """
    options = checked_options(
        column=column,
        step=step,
        unit=unit,
        date_order=date_order,
        decimal=decimal,
        missing=missing,
        duplicates=duplicates,
        cumulative=cumulative,
        accept=accept,
        sheet=sheet,
        encoding=encoding,
        where=where,
        gaps=gaps,
        timezone=timezone,
    )
    return read_with(source, options)


def read_load(
    source: Source, column: str | int | None = None, **options: Unpack[LoadOptions]
) -> Trace:
    """Read a demand, which unlike other traces may be a profile without dates.

    Rows that make up a day, a week or a year need no step. `net` repeats them as needed.

    Parameters
    ----------
    source : path, list of paths, table or array
        Anything that `read_trace` reads.
    column : str or int, optional
        A name, a unique part of one, or a position from 1. Needed if several columns hold numbers.
    **options
        Any keyword of `read_trace`, such as ``unit="kWh"``.

    Returns
    -------
    Trace
        The mean power wanted, at a regular step.

    Raises
    ------
    InputError
        If the source cannot be read, or could be read in more than one way.

    Examples
    --------
    >>> import lolpkit as lk
    >>> lk.read_load([0.3] * 18 + [1.5] * 6, unit="kW")
    <Trace 'power': 24 samples 1 h apart, mean 0.6 kW>
    """
    return read_with(source, replace(checked_options(column=column, **options), is_load=True))


def read_with(source: Any, options: Options, answers: Options | None = None) -> Trace:
    """``answers`` are another file's options, which are used only to settle a doubt."""
    source = as_source(source)

    def read(options: Options) -> Trace:
        try:
            return assemble(read_parts(source, options), options)
        except Doubt as doubt:
            known: dict[str, Any] = {name: getattr(answers, name, None) for name in doubt.trial}
            if not all(known.values()) or replace(options, **known) == options:
                raise
            return read(replace(options, **known))

    trace = read_or_refuse(read, options)
    notes, doubts = (_without_folders(lines, source) for lines in (trace.notes, trace.warnings))
    trace = replace(trace, notes=notes, warnings=doubts)
    for doubt in trace.warnings:
        warnings.warn(doubt, TraceWarning, stacklevel=3)
    return trace


def _without_folders(lines: tuple[str, ...], source: list[Path] | Table) -> tuple[str, ...]:
    """Notes go into reports, which are sent to others, so they call a file by its name alone."""
    if isinstance(source, list):
        for path in source:
            lines = tuple(line.replace(str(path), path.name) for line in lines)
    return lines


def checked_options(**given: Any) -> Options:
    """From the arguments of `read_trace`."""
    given = {name: value for name, value in given.items() if value is not None}
    for name, known in _CHOICES.items():
        if name in given and given[name] not in known:
            raise InputError(f"{name}: must be one of {' '.join(known)}, not {brief(given[name])}")
    readers: dict[str, Any] = {
        "step": _seconds,
        "unit": lambda unit: spelled(unit, WATTS | JOULES, "unit") if unit else None,
        "missing": _words,
        "where": _conditions,
        "timezone": read_zone,
    }
    return Options(**given | {name: readers[name](given[name]) for name in readers.keys() & given})


def _seconds(step: Any) -> float:
    if isinstance(step, datetime.timedelta | np.timedelta64):
        step = pd.Timedelta(step) / pd.Timedelta(hours=1)
    hours = Units(time="h").read_time(step, "step") if isinstance(step, str) else step
    return float(f"{float(3600 * positive(hours, 'step')):.12g}")


def _words(values: Any) -> tuple[str, ...]:
    is_one = isinstance(values, str) or not isinstance(values, Iterable)
    return tuple(map(str, [values] if is_one else values))


def _conditions(where: Any) -> tuple[tuple[str, tuple[str, ...]], ...]:
    if not isinstance(where, Mapping):
        raise InputError('where: must map columns to values, as in {"Fuel": "Wind"}')
    return tuple((str(name), _words(values)) for name, values in where.items())
