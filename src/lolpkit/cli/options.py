"""Declare the options that several commands share, and lay out their help.

A group of options is a dataclass, whose fields are options or further groups. A command takes
groups as parameters, and `with_groups` flattens them for typer. Quantities stay as text here, since
their units are known only once the data is read.
"""

import functools
import inspect
from collections.abc import Callable, Iterator
from dataclasses import Field, dataclass, field, fields, is_dataclass, make_dataclass
from itertools import starmap
from pathlib import Path
from typing import Annotated, Any, get_args

from typer import Argument, Option
from typer.core import TyperCommand

from lolpkit.model.battery import Option as BatteryOption
from lolpkit.model.battery import options as battery_options


def flag(name: str) -> str:
    """Return the flag for a parameter's name, such as "--round-trip" for "round_trip"."""
    return f"--{name.replace('_', '-')}"


def text(flag: str, metavar: str, help: str) -> Any:
    """Return a typer option that takes one value, which the help calls ``metavar``."""
    return Option(flag, metavar=metavar, help=help)


Sources = Annotated[
    list[str],
    Argument(
        metavar="SOURCE",
        help="One or more data files of power over time (traces), or one model file "
        "(.json, .toml). "
        "Built in: 'sample', a wind model, and 'house', a data file.",
    ),
]
TraceFiles = Annotated[
    list[str], Argument(metavar="TRACE", help="One or more data files of power over time.")
]
AsJson = Annotated[bool, Option("--json", help="Print one JSON object.")]
Force = Annotated[bool, Option("--force", help="Replace an output file that exists.")]
Output = Annotated[Path | None, Option("-o", "--output", metavar="FILE", help="File to write.")]
Digits = Annotated[
    int | None, Option("--digits", metavar="N", help="Prove this many digits, by ball arithmetic.")
]
WithSensitivity = Annotated[
    bool, Option("--sensitivity", help="Also rank the chain's parameters by their effect on LOLP.")
]
Seed = Annotated[int, Option("--seed", metavar="N", min=0, help="Seed of the random numbers.")]
Capacity = Annotated[
    str, text("--capacity", "ENERGY", "Battery capacity: 70GWh, inf, or 4h of mean demand.")
]
Duration = Annotated[
    str | None, text("--duration", "TIME", "Limit power to the capacity divided by this time: 4h.")
]


@dataclass
class FromWeather:
    """The options that describe the panels or the turbine whose output is computed from weather."""

    location: Annotated[
        str | None, text("--location", "LAT,LON", "Degrees north and east, if the file lacks them.")
    ] = None
    tilt: Annotated[
        str | None,
        text("--tilt", "DEGREES", "Panel tilt. Default: the latitude, kept within 10 to 45."),
    ] = None
    azimuth: Annotated[
        str | None,
        text("--azimuth", "DEGREES", "Panel direction: 90 east, 180 south. Default: the equator."),
    ] = None
    losses: Annotated[
        str | None, text("--losses", "X", "Panel losses before the inverter. Default: 14%.")
    ] = None
    hub_height: Annotated[
        str | None, text("--hub-height", "METRES", "Turbine hub height. Default: 100.")
    ] = None
    power_curve: Annotated[
        str | None, text("--power-curve", "FILE", "Table of the turbine's output by wind speed.")
    ] = None


@dataclass
class Reading:
    """The options for reading a data file, which are the arguments of `lk.read_trace`."""

    column: Annotated[
        list[str] | None,
        text("--column", "NAME", "Generation's column, by name or position. Several are added."),
    ] = None
    step: Annotated[
        str | None,
        text("--step", "TIME", "Time between undated rows, or a step to average to: 5min."),
    ] = None
    unit: Annotated[str | None, text("--unit", "UNIT", "The column's unit: kW, or kWh a step.")] = (
        None
    )
    date_order: Annotated[
        str | None, text("--date-order", "ORDER", "dmy, mdy or ymd; none ignores timestamps.")
    ] = None
    decimal: Annotated[str | None, text("--decimal", "MARK", "The decimal mark: . or ,")] = None
    missing: Annotated[
        list[str] | None, text("--missing", "CODE", "A value that means missing; may be repeated.")
    ] = None
    duplicates: Annotated[
        str | None,
        text("--duplicates", "RULE", "For two values at one time: first, last, mean, sum."),
    ] = None
    cumulative: Annotated[bool, Option("--cumulative", help="The column is a meter reading.")] = (
        False
    )
    accept: Annotated[bool, Option("--accept", help="Keep values that look wrong.")] = False
    sheet: Annotated[str | None, text("--sheet", "NAME", "Read only this sheet.")] = None
    encoding: Annotated[str | None, text("--encoding", "NAME", "The text's encoding.")] = None
    where: Annotated[
        list[str] | None, text("--where", "COLUMN=VALUE", "Keep only these rows; may be repeated.")
    ] = None
    gaps: Annotated[
        str | None, text("--gaps", "RULE", "For time without values: skip, zero or interpolate.")
    ] = None
    timezone: Annotated[
        str | None, text("--timezone", "AREA/CITY", "Time zone of timestamps that state none.")
    ] = None
    weather: FromWeather = field(default_factory=FromWeather)


def _for_demand(option: Field[Any]) -> tuple[str, Any, Any]:
    """Return the (name, type, default) of the --demand- form of an option of `Reading`.

    The option is hidden, because the help of --demand-file covers all of them.
    """
    name, kind = f"demand_{option.name}", get_args(option.type)[0]
    return name, Annotated[kind, Option(flag(name), hidden=True)], option.default


# These are the options of `Reading` again, for the file or column that holds the demand.
DemandReading: Any = make_dataclass(
    "DemandReading",
    [_for_demand(x) for x in fields(Reading) if x.name not in ("column", "weather")],
)
DemandReading.__module__ = __name__  # Pickle needs this to send the class to a worker.


@dataclass
class Selecting:
    """The options that keep only some months or hours of the data."""

    months: Annotated[
        list[str] | None,
        text("--months", "LIST", "Keep these months: 2,3 or 11-2; may be repeated."),
    ] = None
    hours: Annotated[
        list[str] | None, text("--hours", "FROM-TO", "Keep these hours: 21-3; may be repeated.")
    ] = None
    join: Annotated[
        bool, Option("--join", help="Put the selected periods end to end for fitting.")
    ] = False


@dataclass
class Fitting:
    """The options that choose the model of the data."""

    method: Annotated[
        str | None,
        text(
            "--method",
            "NAME",
            "years (simulated weather years), memory (a Markov chain that remembers recent "
            "weather) or paper (a plain one).",
        ),
    ] = None
    bins: Annotated[
        str | None, text("--bins", "N|EDGES", "The paper's fit with N bins, or edges: 0,50,200.")
    ] = None


@dataclass
class ChainFitting(Fitting):
    """The options of `Fitting`, for a command that can use only a Markov chain."""

    method: Annotated[
        str | None,
        text("--method", "NAME", "memory (a chain that remembers weather) or paper (a plain one)."),
    ] = None


@dataclass
class Plant:
    """The options that give the demand and scale the generation."""

    demand_reading: DemandReading
    demand: Annotated[str | None, text("--demand", "POWER", "Constant demand: 900MW.")] = None
    demand_column: Annotated[
        str | None, text("--demand-column", "NAME", "Column of a demand that varies.")
    ] = None
    demand_file: Annotated[
        list[str] | None,
        text(
            "--demand-file",
            "FILE",
            "Another file that holds the demand, or a day, week or year of it. "
            "It has reading options of its own: --demand-unit, --demand-step, and so on.",
        ),
    ] = None
    scale: Annotated[
        list[str] | None,
        text(
            "--scale",
            "X",
            "Multiply generation by this; one for each --column. "
            "For plan, pv=5 fixes a source and pv=0:8 bounds it.",
        ),
    ] = None


@dataclass
class FittedPlant(Plant):
    """The options of `Plant` for ``fit``, which accepts --demand only to refuse it clearly."""

    demand: Annotated[str | None, Option("--demand", hidden=True)] = None


def _battery_option(name: str, option: BatteryOption) -> tuple[str, Any, None]:
    """Return the (name, type, default) of the dataclass field for one of the battery's settings."""
    metavar = {"share": "X", "power": "POWER", "rate": "RATE"}[option.kind]
    return name, Annotated[str | None, text(flag(name), metavar, option.help)], None


Battery: Any = make_dataclass("Battery", starmap(_battery_option, battery_options().items()))
Battery.__module__ = __name__  # Pickle needs this to send the class to a worker.


@dataclass
class Backup:
    """The options that describe a backup generator."""

    backup: Annotated[
        str | None,
        text(
            "--backup",
            "POWER",
            "Power of a backup generator. By default it supplies only load that would be lost.",
        ),
    ] = None
    backup_start: Annotated[
        str | None, text("--backup-start", "X", "Start it when the charge falls to this: 20%.")
    ] = None
    backup_stop: Annotated[
        str | None, text("--backup-stop", "X", "Stop it when the charge reaches this: 80%.")
    ] = None


@dataclass
class Storage:
    """The options that describe the battery and its backup."""

    battery: Battery
    backup: Backup
    round_trip: Annotated[
        str | None, text("--round-trip", "X", "Round-trip efficiency, split evenly both ways: 90%.")
    ] = None


@dataclass
class Target:
    """The options that state a reliability target, in the order of the fields of `Goal`."""

    lolp: Annotated[
        str | None, text("--lolp", "P", "Target share of time with load lost: 1e-3, or 1%.")
    ] = None
    lost_load: Annotated[
        str | None,
        text("--lost-load", "POWER", "Target mean unserved power: 1MW, or 1% of the demand."),
    ] = None
    lole: Annotated[
        str | None, text("--lole", "TIME", "Target time a year with load lost: 2.4h.")
    ] = None
    loss_days: Annotated[
        str | None, text("--loss-days", "N", "Target days a year with any load lost: 0.1.")
    ] = None
    backup_hours: Annotated[
        str | None, text("--backup-hours", "N", "Target hours a year that the backup runs: 200.")
    ] = None
    risk: Annotated[
        str | None,
        text("--risk", "P", "Target chance that a full battery fails within --horizon: 5%."),
    ] = None
    horizon: Annotated[
        str | None, text("--horizon", "TIME", "The time that --risk covers: 3d.")
    ] = None


@dataclass
class Workers:
    """The options that share the work among processes or on a cluster."""

    jobs: Annotated[
        int | None,
        Option(
            "--jobs", metavar="N", min=1, max=1000, help="Share the work among local processes."
        ),
    ] = None
    scheduler: Annotated[
        str | None, text("--scheduler", "ADDRESS", "Share it on the Dask cluster at this address.")
    ] = None


@dataclass
class Resampling:
    """The options for the 90% interval: its replicates, their seed, and where they are run."""

    workers: Workers
    replicates: Annotated[
        int,
        Option(
            "--replicates",
            metavar="N",
            help="Simulated data sets behind the 90% interval; 0 for no interval.",
        ),
    ] = 59
    seed: Seed = 0


def _image_name(path: Path | None) -> Path | None:
    """Return the path, after refusing a suffix that no image has. It runs before other checks."""
    if path is not None:
        from lolpkit.report.axes import image_format

        image_format(path)
    return path


@dataclass
class Plotting:
    """The options that save a plot."""

    plot: Annotated[
        Path | None,
        Option(
            "--plot",
            metavar="FILE",
            help="Plot the answer: .png, .svg or .pdf.",
            callback=_image_name,
        ),
    ] = None
    force: Force = False


@dataclass
class Data:
    """The options that say how to read the data, and which part of it to keep."""

    reading: Reading
    selecting: Selecting


@dataclass
class Setting:
    """All the options that turn a source into a site and choose its method."""

    plant: Plant
    storage: Storage
    data: Data
    fitting: Fitting


@dataclass
class ChainSetting(Setting):
    """The options of `Setting`, for a command that can use only a Markov chain."""

    fitting: ChainFitting


# These are the headings of --help, in order. Each lists groups, annotated types or names of
# options. An option that is under none of them is the command's own, and comes first.
_HEADINGS: dict[str, tuple[object, ...]] = {
    "Generation and demand": ("column", Plant),
    "Battery": (Storage, Battery, Duration),
    "Backup": (Backup,),
    "Output": (Plotting, AsJson, Digits, Force, "output"),
    "Model and randomness": (Fitting, Resampling, Seed),
    "Weather, as --column pv or wind": (FromWeather,),
    "In parallel": (Workers,),
    "Part of the data": (Selecting,),
    "Reading a file": (Reading,),
}


class GroupedHelp(TyperCommand):
    """A command whose help lists the options under the headings of `_HEADINGS`."""

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        """Return the words of the usage line, without typer's braces and dots."""
        return [piece.strip("{}.") for piece in super().collect_usage_pieces(ctx)]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        """Write the arguments and options under their headings."""
        assert self.callback is not None
        heading_of = {p.name: _heading(p, of) for p, of in _leaves(inspect.unwrap(self.callback))}
        rows: dict[str, list[Any]] = {name: [] for name in ("Arguments", "Options", *_HEADINGS)}
        for parameter in self.get_params(ctx):
            heading = heading_of.get(parameter.name or "", "Output")  # Typer adds --help itself.
            if row := parameter.get_help_record(ctx):
                if parameter.param_type_name == "argument":  # Its Python type is left out.
                    heading, row = "Arguments", (row[0].split()[0], row[1])
                rows[heading].append(row)
        for heading in filter(rows.get, rows):
            with formatter.section(heading):
                formatter.write_dl(rows[heading])


def _heading(parameter: inspect.Parameter, group: Any) -> str:
    """Return the heading of --help for an option that is declared by this group or command."""
    keys = parameter.name, parameter.annotation, *getattr(group, "__mro__", ())
    return next((name for key in keys for name in _HEADINGS if key in _HEADINGS[name]), "Options")


def with_groups(command: Callable[..., Any]) -> Callable[..., Any]:
    """Return the command wrapped, so that typer sees the fields of its groups as its own
    parameters.
    """

    def flat(**values: Any) -> Any:
        return _call(command, values)

    parameters = [parameter for parameter, _ in _leaves(command)]
    functools.update_wrapper(flat, command)
    flat.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    flat.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return flat


def _leaves(function: Any) -> Iterator[tuple[inspect.Parameter, Any]]:
    """Yield each option of a command or group, at any depth, paired with its direct owner."""
    for parameter in inspect.signature(function).parameters.values():
        if is_dataclass(parameter.annotation):
            yield from _leaves(parameter.annotation)
        else:
            yield parameter.replace(kind=parameter.KEYWORD_ONLY), function


def _call(function: Any, values: dict[str, Any]) -> Any:
    """Return the result of calling a command or group with its share of the flat ``values``."""
    return function(
        **{
            name: _call(p.annotation, values) if is_dataclass(p.annotation) else values[name]
            for name, p in inspect.signature(function).parameters.items()
        }
    )


def given(group: Any) -> dict[str, Any]:
    """Return by name the options of a group, at any depth, whose value is not None, False or 0."""
    options: dict[str, Any] = {}
    for name, value in vars(group).items():
        if is_dataclass(value):
            options |= given(value)
        elif value not in (None, False):
            options[name] = value
    return options


def flags_given(*groups: Any) -> list[str]:
    """Return the flags, such as "--demand", that the user set in any of the groups."""
    return [flag(name) for group in groups for name in given(group)]
