"""Find the power in a table: a column of its own, or a plant's output computed from its weather.

The *offers* of a table are the plants, "pv" and "wind", for which it has enough weather.
"""

import re

from lolpkit.sites.reading.options import PLANTS, Options
from lolpkit.sites.reading.refusals import AmbiguousInput, NoSuchData
from lolpkit.sites.reading.rows.columns import choose_column, listed, matching_columns
from lolpkit.sites.reading.rows.daily import unrolled
from lolpkit.sites.reading.rows.readings import Part, Readings, value_columns
from lolpkit.sites.reading.tables.measures import SHARE, Measure, measure_of, names_power
from lolpkit.sites.reading.tables.table import Table
from lolpkit.sites.reading.tables.titles import legend, statements
from lolpkit.sites.reading.tables.unit_names import (
    is_like_a_unit,
    lone_factor,
    unit_of,
    units_mentioned,
    with_a_factor,
)
from lolpkit.sites.reading.weather.panels import pv_output
from lolpkit.sites.reading.weather.sensors import find_sensors
from lolpkit.sites.reading.weather.site import Site
from lolpkit.sites.reading.weather.timing import on_stated_clock
from lolpkit.sites.reading.weather.turbine import wind_output
from lolpkit.support.errors import InputError
from lolpkit.support.scalars import brief

_OFFERS = {
    "pv": "--column pv for the output of 1 kW of panels",
    "wind": "--column wind for that of a 1 kW turbine",
}


def power_in(table: Table, options: Options) -> Part:
    """Return the table's `Part` for the chosen column, or for the plant made from its weather."""
    table = unrolled(table, options)
    numeric = value_columns(table, options)
    sensors = find_sensors(table, numeric, options)
    offers = [] if options.is_load else sensors.offers
    plant = str(options.column).strip().casefold()
    if plant not in offers:
        column = _chosen(table, numeric, offers, options)
    elif own := [k for k in numeric if _is_output_of(plant, table, k, options)]:
        named = [k for k in matching_columns(table, own, plant) if k in own]
        column = choose_column(table, named or own, None, "--column")
    else:
        site = Site(plant, table, sensors, options)
        output = pv_output(site) if plant == "pv" else wind_output(site)
        return site.readings.part(plant, "kW", output)._replace(is_from_weather=True)

    if table.kinds[column] in ("date", "clock"):
        raise InputError(f"--column: {brief(table.names[column])} in {table.label} holds times")
    readings = Readings(table, column, options)
    readings.clock = on_stated_clock(readings)
    if table.kinds[column] == "number" and (measure := readings.measure()):
        readings.warnings.append(_not_power(readings, measure, offers))
        return readings.part(readings.name, options.unit, readings.numbers(column))
    _refuse_a_plant(table, readings.name, options)
    part = readings.as_stated()
    if not options.unit:
        factors = _factor_warnings(table, column, part.name, options.is_load)
        part.warnings.extend(
            factors or ([] if part.unit else _unit_warnings(table, part.name, offers))
        )
        if factors:  # Without its factor the unit would be only half read.
            return part._replace(unit=None)
    return part


def _is_output_of(plant: str, table: Table, column: int, options: Options) -> bool:
    """Return whether the column is the file's own output of this plant, and not its weather."""
    name = table.names[column].casefold()
    if plant not in name or measure_of(table, column):
        return False
    is_bare = name == plant and not (plant == "wind" and options.speed_unit)
    return bool(is_bare or unit_of(table, column) or names_power(name))


def _chosen(table: Table, numeric: list[int], offers: list[str], options: Options) -> int:
    """Return the index of the column to read, or refuse and list the columns that may be power."""
    wanted = options.column
    power = [k for k in numeric if not measure_of(table, k)]
    if offers:  # Among weather, a column with an unknown name is a quality flag or more weather.
        power = [k for k in power if unit_of(table, k) or _may_be_power(table.names[k])]
    if wanted is None and not offers:
        is_clear = len(power) != 1 or power == numeric or unit_of(table, power[0])
        if is_clear:  # A file without power is refused later, with what its first column measures.
            return choose_column(table, power or numeric[:1], None, "--column")
    elif wanted is not None:
        matches = matching_columns(table, numeric, wanted)
        if len(matches := [k for k in matches if k in power] or matches) == 1:
            return matches[0]
        if matches and all(measure_of(table, k) for k in matches):
            return matches[0]
        if matches or (not offers and power == numeric):
            return choose_column(table, power, wanted, "--column")

    choices = [_OFFERS[plant] for plant in offers]
    choices += [f"--column for one of its own: {listed(table, power)}"] * bool(power)
    advice = f"give {', or '.join(choices)}" if choices else "none of its columns is power"
    if wanted is None:
        raise AmbiguousInput(
            f"{table.label}: holds {'weather' if offers else 'more than power'}; {advice}"
        )
    lacks = {"pv": "global irradiance", "wind": "wind speed"}.get(str(wanted).casefold())
    cause = f", and no {lacks} to make it from" if lacks else ""
    raise NoSuchData(f"--column: {table.label} has no column {brief(wanted)}{cause}; {advice}")


def _may_be_power(name: str) -> bool:
    """Return whether a column's name suggests power, as "Load" or "solar" does."""
    return names_power(name) or re.fullmatch(r"pv|solar|wind|p|electricity", name, re.I) is not None


def _not_power(readings: Readings, measure: Measure, offers: list[str]) -> str:
    """Return the warning that a column is not power, or raise it as an `InputError`.

    It is only a warning with --accept, for a percentage in a file that offers no weather, and for
    `inspect` without --unit.
    """
    options = readings.options
    message = f"{readings.table.label}: {brief(readings.name)} is {measure}, not power"
    if offers:
        message += f"; give {', or '.join(_OFFERS[plant] for plant in offers)}"
    is_share_of_plant = measure.quantity == SHARE and not offers
    if options.accept or is_share_of_plant or (options.is_inspected and not options.unit):
        return message
    raise InputError(message)


def _refuse_a_plant(table: Table, name: str, options: Options) -> None:
    """Refuse any option for panels or a turbine, since the column is not made from weather."""
    for option in (*PLANTS["pv"], *PLANTS["wind"]):
        if option != "location" and getattr(options, option) is not None:
            flag = "--" + option.removeprefix("speed_").replace("_", "-")
            raise InputError(
                f"{flag}: is for pv or wind that is made from weather, but {brief(name)} is a "
                f"column of {table.label} itself"
            )


def _factor_warnings(table: Table, column: int, name: str, is_load: bool) -> list[str]:
    """Return a list with one warning if the unit has a factor, as "100 MW" does, or else [].

    The factor is not applied, because such a number may be the plant's rating.
    """
    texts = [name, legend(table, column)]
    if not unit_of(table, column):
        units = (k for k, name in enumerate(table.names) if re.match("unit|uom", name, re.I))
        texts += [*statements(table), *{f"({cell})" for k in units for cell in table.sampled(k)}]
    found = [*map(with_a_factor, texts), *map(lone_factor, statements(table))]
    if not (unit := next(filter(None, found), None)):
        return []
    remedy = "multiply the column by any" if is_load else "--scale for any"
    return [
        f"{table.label}: {brief(name)} may be in units of {unit}, but no factor or unit was "
        f"applied; give --unit for what one of its numbers counts, and {remedy} factor that remains"
    ]


def _unit_warnings(table: Table, name: str, offers: list[str]) -> list[str]:
    """Return a list with one warning if the column's lack of a unit looks risky, or else []."""
    message = f"{table.label}: {brief(name)} states no unit"
    if name.casefold() == "wind" and (offers or any(map(_is_weather, table.names))):
        return [f"{message}, and may be a wind speed; if it is, give its unit, as --unit m/s"]
    if offers and not _may_be_power(name):
        return [f"{message}, and the file holds weather, so it may not be power at all"]
    if mentioned := units_mentioned(table):
        return [f"{message}, but the file mentions {' and '.join(mentioned)}; give --unit"]
    if is_like_a_unit(name):
        return [f"{table.label}: the unit of {brief(name)} is not understood; give --unit"]
    return []


def _is_weather(name: str) -> bool:
    """Return whether a column's name suggests temperature, humidity, rain, cloud or pressure."""
    return re.search(r"temp|humid|rain|cloud|pressure", name, re.I) is not None
