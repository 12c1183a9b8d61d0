"""Read a trace of generation or of demand: check the options, and run the reader's stages."""

import datetime
import os
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, TypeAlias, TypedDict, Unpack

import numpy as np
import pandas as pd

from lolpkit.model.arrays import SupportsArray
from lolpkit.sites.reading.options import Options, PowerCurve
from lolpkit.sites.reading.parts import as_source, read_parts
from lolpkit.sites.reading.refusals import AmbiguousInput, read_or_refuse
from lolpkit.sites.reading.rows.zones import read_zone
from lolpkit.sites.reading.series.assemble import assemble
from lolpkit.sites.reading.tables.files import File
from lolpkit.sites.reading.tables.measures import SPEED, unit_measure
from lolpkit.sites.reading.tables.table import Table
from lolpkit.sites.reading.weather import arguments
from lolpkit.sites.traces.trace import Trace
from lolpkit.support.errors import InputError, TraceWarning
from lolpkit.support.scalars import Number, brief, positive
from lolpkit.support.units import JOULES, WATTS, Units, read_span, spelled

_CHOICES = {
    "date_order": ("dmy", "mdy", "ymd", "none"),
    "decimal": (".", ","),
    "duplicates": ("first", "last", "mean", "sum"),
    "gaps": ("skip", "zero", "interpolate"),
}


Source: TypeAlias = str | os.PathLike[str] | SupportsArray | Iterable[object]


class LoadOptions(TypedDict, total=False):
    """The types of the keywords of `read_load`, which are those of `read_trace` less weather's."""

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
    location: str | tuple[Number, Number] | None = None,
    tilt: Number | None = None,
    azimuth: Number | None = None,
    losses: Number | None = None,
    hub_height: Number | None = None,
    power_curve: Source | None = None,
) -> Trace:
    """Read a series of power or energy, as its publisher exported it, or make one from weather.

    Most files need no option but ``column``. One that is ambiguous is refused, and the message
    names every option that it needs, spelt as on the command line.

    A file of weather offers the columns "pv" and "wind": the output, in kW, of 1 kW of panels and
    of 1 kW of turbine. A file's own column of power by that name comes first.

    Parameters
    ----------
    source : path, list of paths, table or array
        Text, a spreadsheet, JSON, Parquet, NEM12 or EPW, perhaps compressed; or an object of
        pandas, polars, xarray, Arrow or NumPy; or a list of numbers.
    column : str or int, optional
        A name, a unique part of one, or a position from 1. Needed if several columns hold numbers.
    step : str, float or timedelta, optional
        The time between samples: a number of hours, or text such as "5min". Rows with timestamps
        are averaged onto it, keeping their energy. Rows without timestamps are this far apart.
    unit : str, optional
        The column's unit, if the file states none: of power, as "kW", or of energy, as "kWh".
        For "wind" from weather, that of the wind speed, as "m/s".
    date_order : {"dmy", "mdy", "ymd", "none"}, optional
        How to read a date such as 01/02/03. "none" ignores the timestamps.
    decimal : {".", ","}, optional
        The decimal mark.
    missing : str, float or list of them
        Values that mean that there is no value, such as -9999.
    duplicates : {"first", "last", "mean", "sum"}, optional
        What to make of several values for one time. "sum" adds up the parts of a plant.
    cumulative : bool
        The column is a meter's running total of energy.
    accept : bool
        Take suspect values and timestamps as they stand, and a column that seems not to be power.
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
        The time zone of timestamps without an offset, as "Europe/Berlin" or "UTC+01:00". Those
        with an offset are shown in this zone too.
    location : str or pair of float, optional
        Degrees north and east, as "52.5,13.4", for weather that does not say where it is from.
    tilt : float, optional
        Of the panels, in degrees from horizontal. By default the latitude, kept within 10 to 45.
    azimuth : float, optional
        Where the panels face: 90 is east and 180 south. By default, towards the equator.
    losses : float or str, optional
        Of the panels' output before a 96% inverter, as 0.1 or "10%". By default 14%.
    hub_height : float, optional
        Of the turbine, in metres. By default 100.
    power_curve : path, table, dict or list of pairs, optional
        Wind speeds, in m/s unless a heading says otherwise, and the turbine's output at each.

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
        If the trace is suspect: very short, constant, full of gaps, or from a meter that resets;
        if its unit is uncertain; or if it is made from a typical year of weather.

    See Also
    --------
    read_load : Reads a demand, which may be an undated profile of a day, a week or a year.
    Trace : Is the result, and can be built directly from clean arrays.
    net : Adds sources and subtracts a demand.

    References
    ----------
    The panels follow pvlib's PVWatts chain, ``pvlib.modelchain.ModelChain.with_pvwatts``.

    Examples
    --------
    >>> import lolpkit as lk
    >>> lk.read_trace([3, 0, 1, 2, 4, None] * 50, step="15min", unit="kWh")
    <Trace 'power': 250 samples 15 min apart, mean 8 kW>
    >>> speeds = {"wind speed at 100 m (m/s)": [2, 15, 12, 30] * 50}
    >>> lk.read_trace(speeds, "wind", step="1h")
    <Trace 'wind': 200 samples 1 h apart, mean 0.5 kW>
    """
    given = dict(locals())  # This must come first, while the arguments are the only locals.
    del given["source"]
    return read_with(source, checked_options(**given))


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
        Any keyword of `read_trace` that is not about weather, such as ``unit="kWh"``.

    Returns
    -------
    Trace
        The mean power wanted, at a regular step.

    Raises
    ------
    InputError
        If the source cannot be read, or could be read in more than one way.

    See Also
    --------
    read_trace : Reads generation, and describes the options.
    net : Subtracts the demand from the generation.
    Trace : Is the result.

    Examples
    --------
    >>> import lolpkit as lk
    >>> lk.read_load([0.3] * 18 + [1.5] * 6, unit="kW")
    <Trace 'power': 24 samples 1 h apart, mean 0.6 kW>
    """
    return read_with(source, checked_options(column=column, is_load=True, **options))


def read_with(source: Any, options: Options, answers: Options | None = None) -> Trace:
    """Return the trace read with checked options, and issue its warnings.

    ``answers`` are another file's options. One of them is used only if this source is ambiguous
    without it.
    """
    source = as_source(source)

    def read(options: Options) -> Trace:
        try:
            return assemble(read_parts(source, options), options)
        except AmbiguousInput as error:
            known: dict[str, Any] = {name: getattr(answers, name, None) for name in error.guess}
            if not all(known.values()) or replace(options, **known) == options:
                raise
            return read(replace(options, **known))

    trace = read_or_refuse(read, options)
    notes, cautions = (_without_folders(lines, source) for lines in (trace.notes, trace.warnings))
    trace = replace(trace, notes=notes, warnings=cautions)
    for caution in trace.warnings:
        warnings.warn(caution, TraceWarning, stacklevel=3)
    return trace


def _without_folders(lines: tuple[str, ...], source: list[File] | Table) -> tuple[str, ...]:
    """Return the lines with each file's path cut to its name, since reports go to other people."""
    if isinstance(source, list):
        for path in (file.path for file in source):
            lines = tuple(line.replace(str(path), path.name) for line in lines)
    return lines


def checked_options(**given: Any) -> Options:
    """Return the `Options` for keywords of `read_trace`, after checking and converting each."""
    given = {name: value for name, value in given.items() if value is not None}
    for name, known in _CHOICES.items():
        if name in given and given[name] not in known:
            raise InputError(f"{name}: must be one of {' '.join(known)}, not {brief(given[name])}")
    measure = unit_measure(str(given.get("unit")))
    if measure and measure.quantity == SPEED:
        given["speed_unit"] = given.pop("unit")
    readers: dict[str, Any] = {
        "step": _seconds,
        "unit": lambda unit: spelled(unit, WATTS | JOULES, "unit") if unit else None,
        "missing": _words,
        "where": _conditions,
        "timezone": read_zone,
        "location": arguments.read_location,
        "tilt": arguments.read_tilt,
        "azimuth": arguments.read_azimuth,
        "losses": arguments.read_losses,
        "hub_height": arguments.read_hub_height,
        "power_curve": _power_curve,
    }
    return Options(**given | {name: readers[name](given[name]) for name in readers.keys() & given})


def _power_curve(curve: Any) -> PowerCurve:
    """Return the `PowerCurve` in a file, a table, a list of pairs or a dict keyed by speed."""
    is_by_speed = isinstance(curve, Mapping) and all(map(np.isscalar, curve.values()))
    pairs = list(curve.items()) if is_by_speed or isinstance(curve, pd.Series) else curve
    return arguments.read_power_curve(as_source(pairs))


def _seconds(step: Any) -> float:
    """Return the step in seconds. A bare number is in hours."""
    hours = read_span(step, Units(time="h"), "step")
    return float(f"{float(3600 * positive(hours, 'step')):.12g}")


def _words(values: Any) -> tuple[str, ...]:
    """Return one value, or a list of them, as a tuple of strings."""
    is_one = isinstance(values, str) or not isinstance(values, Iterable)
    return tuple(map(str, [values] if is_one else values))


def _conditions(where: Any) -> tuple[tuple[str, tuple[str, ...]], ...]:
    """Return the mapping ``where`` as pairs of a column's name and the values to keep."""
    if not isinstance(where, Mapping):
        raise InputError('where: must map columns to values, as in {"Fuel": "Wind"}')
    return tuple((str(name), _words(values)) for name, values in where.items())
