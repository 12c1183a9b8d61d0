"""lolpkit size."""

import math
from fractions import Fraction
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Option

import lolpkit as lk
from lolpkit.cli.display import complain, print_json, progress, show
from lolpkit.cli.options import (
    AsJson,
    Digits,
    Duration,
    Plotting,
    Resampling,
    Setting,
    Sources,
    Target,
)
from lolpkit.cli.plotting import check_plot, save_site_plot
from lolpkit.cli.problem import check_counts, check_provable, check_target, load_site, read_target
from lolpkit.errors import InputError, UnreachableTargetError
from lolpkit.report.answer import Answer, amount, size_text

if TYPE_CHECKING:
    from lolpkit.planning.site import Site


def size(
    sources: Sources,
    target: Target,
    setting: Setting,
    plotting: Plotting,
    resampling: Resampling,
    duration: Duration = None,
    per: Annotated[
        Literal["season", "month", "hour"] | None,
        Option("--per", help="Also model and size each of these by itself."),
    ] = None,
    digits: Digits = None,
    as_json: AsJson = False,
) -> int:
    """Find the least battery that meets a target.

    \b
    Example: lolpkit size sample --demand 900MW --lolp 1e-2
    """
    from lolpkit.report.findings import add_chain_data, size_answer

    check_target(target)
    check_plot(plotting)
    check_counts(resampling.replicates, digits)
    check_provable(digits, setting, duration)
    try:
        with progress("Working") as report:
            site = load_site(
                sources, setting, resampling.seed, "--digits" if digits else "", report, duration
            )
            if per is not None and site.trace is None:
                raise InputError("--per: applies to traces")
            parts = lk.split(site.trace, per) if per and site.trace else {}
            goal = read_target(target, site)
            answer = size_answer(site, goal, resampling.replicates, digits, report)
            if parts:
                _add_parts(answer, site, parts, goal)
                answer.assumptions.append(f"each {per} lasts for ever, its stretches end to end")
            save_site_plot(plotting, site, answer.data["capacity"], answer)
            if as_json:
                add_chain_data(answer, site, goal)
    except UnreachableTargetError as error:
        explain_unreachable(site, goal, error, as_json)
        return 1
    show(answer, as_json)
    return 0


def _add_parts(
    answer: Answer, site: "Site", parts: dict[str, "lk.Trace"], goal: tuple[str, Fraction]
) -> None:
    from lolpkit.planning.assess import find_size
    from lolpkit.report.findings import finite

    answer.data["parts"] = {}
    for name, part in parts.items():
        try:
            capacity = find_size(site.with_trace(part), *goal).value
        except UnreachableTargetError:
            capacity = math.inf
        mean = amount(part.mean, part.unit)
        answer.add(name, f"{size_text(capacity, part.units.energy)}, at a mean of {mean}")
        answer.data["parts"][name] = {"capacity": finite(capacity), "mean": part.mean}


def explain_unreachable(
    site: "Site", goal: tuple[str, Fraction], error: UnreachableTargetError, as_json: bool
) -> None:
    from lolpkit.planning.assess import demand_reduction

    unit, cut = site.units.power, demand_reduction(site, *goal)
    data: dict[str, Any] = {"capacity": None, "floor": error.floor, "demand_reduction": cut}
    if not site.demand:
        advice = f"demand would have to fall by {amount(cut, unit)}"
    else:
        data["largest_demand"] = largest = max(site.demand - cut, 0.0)
        advice = f"the largest demand at which it could be met is {amount(largest, unit)}"
    complain(f"{error}; {advice}")
    if as_json:
        print_json(data | {"error": f"{error}; {advice}"})
