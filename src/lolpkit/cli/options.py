"""Groups of options that several commands share."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass, is_dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option


def text(flag: str, metavar: str, help: str) -> Any:
    return Option(flag, metavar=metavar, help=help)


Sources = Annotated[
    list[str],
    Argument(
        metavar="SOURCE",
        help="Trace files, one model file (.json, .toml), or 'sample' for the built-in wind chain.",
    ),
]
TraceFiles = Annotated[list[str], Argument(metavar="TRACE", help="Trace files, in any order.")]
AsJson = Annotated[bool, Option("--json", help="Print one JSON object.")]
Force = Annotated[bool, Option("--force", help="Replace an output file that exists.")]
Output = Annotated[Path | None, Option("-o", "--output", metavar="FILE", help="File to write.")]
Digits = Annotated[
    int | None, Option("--digits", metavar="N", help="Prove this many digits, by ball arithmetic.")
]
Seed = Annotated[int, Option("--seed", metavar="N", min=0, help="Seed of the random numbers.")]
Capacity = Annotated[str, text("--capacity", "ENERGY", "Battery capacity: 70GWh, 2.5e14J, inf.")]


@dataclass
class Reading:
    column: Annotated[
        str | None, text("--column", "NAME", "Column of generation: its name or a unique part.")
    ] = None
    months: Annotated[str | None, text("--months", "LIST", "Keep these months: 2,3 or 11-2.")] = (
        None
    )
    hours: Annotated[str | None, text("--hours", "FROM-TO", "Keep these hours: 21-3.")] = None
    join: Annotated[
        bool, Option("--join", help="Put the selected stretches end to end for fitting.")
    ] = False


@dataclass
class Fitting:
    method: Annotated[str | None, text("--method", "NAME", "How to fit: paper.")] = None
    bins: Annotated[
        str | None, text("--bins", "N|EDGES", "The paper's fit with N bins, or edges: 0,50,200.")
    ] = None


@dataclass
class Plant:
    demand: Annotated[str | None, text("--demand", "POWER", "Constant demand: 900MW.")] = None


@dataclass
class Target:
    lolp: Annotated[str | None, text("--lolp", "P", "Target LOLP: 1e-3.")] = None
    lost_load: Annotated[
        str | None, text("--lost-load", "POWER", "Target mean unserved power: 1MW.")
    ] = None


def with_groups(command: Callable[..., Any]) -> Callable[..., Any]:
    """Show typer the fields of each dataclass parameter as if they were the command's own."""
    parameters: list[inspect.Parameter] = []
    groups = {}
    for name, parameter in inspect.signature(command).parameters.items():
        if isinstance(group := parameter.annotation, type) and is_dataclass(group):
            members = inspect.signature(group).parameters
            groups[name] = group, list(members)
            parameters += members.values()
        else:
            parameters.append(parameter)

    def flat(**values: Any) -> Any:
        for name, (group, members) in groups.items():
            values[name] = group(**{member: values.pop(member) for member in members})
        return command(**values)

    functools.update_wrapper(flat, command)
    flat.__signature__ = inspect.Signature(  # type: ignore[attr-defined]
        [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in parameters]
    )
    flat.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return flat


def flags_given(*groups: Any) -> list[str]:
    """The flags of these groups that the user set."""
    settings = (item for group in groups for item in vars(group).items())
    return [f"--{name.replace('_', '-')}" for name, value in settings if value]
