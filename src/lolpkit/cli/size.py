"""The command ``lolpkit size``, which finds the smallest battery that meets a target."""

import math
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Option

import lolpkit as lk
from lolpkit.cli.display import print_error, print_json, progress, show
from lolpkit.cli.each import size_each
from lolpkit.cli.options import (
    AsJson,
    Digits,
    Duration,
    Output,
    Plotting,
    Resampling,
    Setting,
    Sources,
    Target,
)
from lolpkit.cli.plotting import check_plot, save_site_plot
from lolpkit.cli.problem import (
    check_counts,
    check_provable,
    goal_of,
    load_method,
    read_target,
)
from lolpkit.cli.workers import working
from lolpkit.report.answer import Answer, size_text
from lolpkit.support import quantities
from lolpkit.support.errors import InputError, UnreachableTargetError
from lolpkit.support.rounding import DATA_DIGITS, amount

if TYPE_CHECKING:
    from lolpkit.sites.planning.methods.choice import Chosen

# The solver's errors use these terms of the theory, which the command explains.
_GLOSSARY = {
    "the floor": "the lowest that any battery can reach",
    "the drift is negative": "on average, generation falls short of demand",
}


def size(
    sources: Sources,
    target: Target,
    setting: Setting,
    plotting: Plotting,
    resampling: Resampling,
    duration: Duration = None,
    per: Annotated[
        Literal["season", "month", "hour"] | None,
        Option("--per", help="Also size for each season, month or hour separately."),
    ] = None,
    each: Annotated[
        bool, Option("--each", help="Size each file separately, and write a CSV or JSON table.")
    ] = False,
    output: Output = None,
    digits: Digits = None,
    as_json: AsJson = False,
) -> int:
    """Find the smallest battery that meets a reliability target.

    \b
    Example: lolpkit size sample --demand 900MW --lolp 1e-2
    """
    from lolpkit.report.reliability import add_chain_data, size_answer

    asked = goal_of(target)
    check_plot(plotting)
    check_counts(resampling.replicates, digits)
    check_provable(digits, setting, duration)
    if digits and (target.risk or target.loss_days or target.backup_hours):
        raise InputError("--digits: proves a size for --lolp, --lole or --lost-load only")
    if each:
        for name, value in (("--per", per), ("--digits", digits), ("--plot", plotting.plot)):
            if value is not None:
                raise InputError(f"{name}: cannot be combined with --each")
        return size_each(
            sources, asked, setting, resampling, duration, output, plotting.force, as_json
        )
    if output is not None:
        raise InputError("--output: applies only with --each, whose table it names")
    try:
        with working("Working", resampling) as job:
            needs = "--digits" if digits else ""
            method = load_method(
                sources,
                setting,
                resampling.seed,
                duration,
                needs_chain=needs,
                progress=job.progress,
            )
            site = method.site
            if per is not None and site.trace is None:
                raise InputError("--per: applies to a data file, not to a model")
            parts = lk.split(site.trace, per) if per and site.trace else {}
            goal = read_target(asked, site)
            answer = size_answer(method, goal, job, digits)
            if parts:
                _add_parts(answer, method, parts, goal)
                answer.assumptions.append(f"each {per} is sized as if it were repeated without end")
            save_site_plot(plotting, method, answer.data["capacity"], answer)
            if as_json:
                add_chain_data(answer, method, goal)
    except UnreachableTargetError as error:
        explain_unreachable(method, goal, error, as_json)
        return 1
    show(answer, as_json)
    return 0


def _add_parts(
    answer: Answer, method: "Chosen", parts: dict[str, "lk.Trace"], goal: quantities.Target
) -> None:
    """Add a row with the size for each named part of the data, such as each season."""
    from lolpkit.report.reliability import finite

    answer.data["parts"] = {}
    for name, part in parts.items():
        try:
            capacity = method.on(method.site.with_trace(part)).size(goal).value
        except UnreachableTargetError:
            capacity = math.inf
        mean = amount(part.mean, part.unit, DATA_DIGITS)
        answer.add(name, f"{size_text(capacity, part.units.energy)}, at a mean of {mean}")
        answer.data["parts"][name] = {"capacity": finite(capacity), "mean": part.mean}


def explain_unreachable(
    method: "Chosen", goal: quantities.Target, error: UnreachableTargetError, as_json: bool
) -> None:
    """Print the error for an unreachable target, with the demand at which it could be met."""
    site = method.site
    with progress("Working"):
        unit, cut = site.units.power, method.demand_excess(goal)
    data: dict[str, Any] = {"capacity": None, "floor": error.floor, "demand_reduction": cut}
    if not site.demand:
        advice = f"demand would have to fall by {amount(cut, unit, site.digits, 'up')}"
    else:
        data["largest_demand"] = largest = max(site.demand - cut, 0.0)
        shown = amount(largest, unit, site.digits, "down")
        advice = f"the largest demand at which it could be met is {shown}"
    message = f"{error}; {advice}"
    for term, meaning in _GLOSSARY.items():
        message = message.replace(term, f"{term} ({meaning})")
    print_error(message)
    if as_json:
        print_json(data | {"error": message})
