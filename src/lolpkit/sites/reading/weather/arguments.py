"""Check the arguments that describe a plant, before any file of weather is read."""

import re
from typing import Any

import numpy as np

from lolpkit.sites.reading.options import Options, PowerCurve
from lolpkit.sites.reading.rows.readings import Readings, value_columns
from lolpkit.sites.reading.tables.files import File, members, table_in
from lolpkit.sites.reading.tables.measures import SPEED, measure_of, names_power
from lolpkit.sites.reading.tables.table import Table
from lolpkit.sites.reading.tables.unit_names import unit_of
from lolpkit.support.errors import InputError
from lolpkit.support.scalars import bounded, brief, share

_FASTEST_CUT_OUT = 60  # m/s
_COEFFICIENT = re.compile(r"(?<![a-z])c_?[pte](?![a-z])|coeff|beiwert|efficiency|thrust", re.I)
_BETZ = 16 / 27  # the greatest share of the wind's power that a rotor can take


def read_location(location: Any) -> tuple[float, float]:
    """Return degrees (north, east), from a pair or from text such as "52.5,13.4"."""
    parts = re.split(r"\s*[,;]\s*", location) if isinstance(location, str) else location
    if np.shape(np.asarray(parts, dtype=object)) != (2,):
        raise InputError(
            f"--location: {brief(location)} is not a latitude and a longitude, as in 52.5,13.4"
        )
    north = _within(parts[0], "--location, latitude", -90, 90, "degrees, with south negative")
    east = _within(parts[1], "--location, longitude", -180, 180, "degrees, with west negative")
    return north, east


def read_tilt(tilt: Any) -> float:
    """Return the panels' tilt in degrees from horizontal, which must be from 0 to 90."""
    return _within(tilt, "--tilt", 0, 90, "degrees from horizontal")


def read_azimuth(azimuth: Any) -> float:
    """Return the panels' direction in degrees clockwise from north, which must be from 0 to 360."""
    return _within(azimuth, "--azimuth", 0, 360, "degrees: 90 is east, 180 south and 270 west")


def read_hub_height(height: Any) -> float:
    """Return the turbine's hub height in metres, which must be from 2 to 300."""
    metres = height.strip().removesuffix("m") if isinstance(height, str) else height
    return _within(metres, "--hub-height", 2, 300, "metres")


def read_losses(losses: Any) -> float:
    """Return the panels' losses as a share below 1, from a number or text such as "14%"."""
    if not 0 <= (number := share(losses, "--losses")) < 1:
        raise InputError(f"--losses: must be a share below 1, as 0.14 or 14%, not {brief(losses)}")
    return float(number)


def _within(value: Any, name: str, least: int, most: int, unit: str) -> float:
    """Return the value as a float, or refuse it unless it is from ``least`` to ``most``."""
    number = bounded(value.strip().removesuffix("°") if isinstance(value, str) else value, name)
    if not least <= number <= most:
        raise InputError(f"{name}: {brief(value)} is not from {least} to {most} {unit}")
    return float(number)


def read_power_curve(source: list[File] | Table) -> PowerCurve:
    """Return the power curve in one table, which has wind speeds and the output in any unit."""
    options = Options(date_order="none")
    try:
        if isinstance(source, Table):
            return _curve(source, "the given power curve", options)
        if len(found := [member for file in source for member in members(file, options)]) != 1:
            raise InputError(f"must be one table, but {len(found)} are given")
        return _curve(table_in(found[0]), f"the power curve in {source[0].path.name}", options)
    except InputError as error:
        raise InputError(f"--power-curve: {error}") from None


def _curve(table: Table, name: str, options: Options) -> PowerCurve:
    """Return the table's `PowerCurve`. The speeds are the first column, unless a heading says."""
    columns = value_columns(table, options)  # This leaves out evenly spaced speeds with no name.
    columns = columns if len(columns) > 1 else table.of_kind("number")
    measures = {k: measure_of(table, k) for k in columns}
    speeds = [k for k, measure in measures.items() if measure and measure.quantity == SPEED]
    others = [k for k in measures if k not in (speeds or [*measures])[:1]]
    others = [k for k in others if not _COEFFICIENT.search(table.names[k])] or others
    outputs = [k for k in others if unit_of(table, k)]
    outputs = outputs or [k for k in others if names_power(table.names[k])] or others
    if len(outputs) != 1:
        raise InputError(f"{table.label}: needs one column of wind speeds and one of power")
    column = (speeds or [*measures])[0]
    readings, measure = Readings(table, column, options), measures[column]
    speed = readings.numbers(column) * (measure.factor if measure else 1)
    power = readings.numbers(outputs[0])
    known = np.flatnonzero(~np.isnan(speed + power))
    known = known[np.argsort(speed[known])]
    speed, power = speed[known], np.maximum(power[known], 0)  # A turbine at rest may draw power.
    if len(speed) < 2 or not power.any():
        raise InputError(f"{table.label}: needs two speeds or more, and some power")
    if not (np.diff(speed).all() and speed[0] >= 0 and speed[-1] <= _FASTEST_CUT_OUT):
        raise InputError(
            f"{table.label}: the speeds in {brief(table.names[column])} must all differ, and lie "
            f"from 0 to {_FASTEST_CUT_OUT} m/s; a heading may give another unit, as (km/h)"
        )
    # A coefficient peaks in a moderate wind and then fades, while power is still high.
    peak = speed[power.argmax()]
    fades = peak <= 10 and 0 < np.interp(1.7 * peak, speed, power) < 0.7 * power.max()
    is_named = _COEFFICIENT.search(table.names[outputs[0]])
    if not unit_of(table, outputs[0]) and (is_named or (fades and power.max() < _BETZ)):
        raise InputError(
            f"{table.label}: {brief(table.names[outputs[0]])} is a coefficient, not power; give "
            "the power in kW, which goes as the power coefficient Cp times the cube of the speed"
        )
    return PowerCurve(name, tuple(speed.tolist()), tuple((power / power.max()).tolist()))
