"""lolpkit size."""

import math
from typing import Annotated, Any, Literal

from typer import Option

import lolpkit as lk
from lolpkit import scalars
from lolpkit.cli.display import (
    Answer,
    amount,
    complain,
    decimal,
    lolp_text,
    print_json,
    progress,
    tiny,
)
from lolpkit.cli.options import AsJson, Bootstrap, Digits, Plotting, Setting, Sources, Target
from lolpkit.cli.plotting import check_plot, save_plot
from lolpkit.cli.problem import Problem, check_target, load_problem, read_target
from lolpkit.cli.sources import fit_chain
from lolpkit.errors import InputError, UnreachableTargetError
from lolpkit.units import Units


def size(
    sources: Sources,
    target: Target,
    setting: Setting,
    plotting: Plotting,
    bootstrap: Bootstrap,
    per: Annotated[
        Literal["season", "month", "hour"] | None,
        Option("--per", help="Also fit and size each of these by itself."),
    ] = None,
    digits: Digits = None,
    as_json: AsJson = False,
) -> int:
    """Find the least battery that meets a target.

    \b
    Example: lolpkit size sample --demand 900MW --lolp 1e-2
    """
    check_target(target)
    check_plot(plotting)
    problem = load_problem(sources, setting)
    if per is not None and problem.trace is None:
        raise InputError("--per: applies to traces")
    goal = read_target(target, problem.model.units)
    try:
        answer = sizing_answer(problem, goal, bootstrap, digits)
    except UnreachableTargetError as error:
        explain_unreachable(problem, goal, error, as_json)
        return 1
    save_plot(plotting, problem, answer.data["capacity"], answer)
    if per is not None:
        _add_parts(answer, problem, goal, per, setting)
    answer.show(as_json)
    return 0


def sizing_answer(
    problem: Problem, goal: dict[str, Any], bootstrap: Bootstrap, digits: int | None = None
) -> Answer:
    model, units = problem.model, problem.model.units
    answer, found = Answer(), None
    if problem.trace is not None:
        with progress("Resampling") as report:
            known = {"battery": model.battery, "chain": problem.chain, **goal, **vars(bootstrap)}
            found = lk.assess(problem.trace, problem.demand, progress=report, **known)
    if digits is None:
        capacity = found.capacity if found else lk.size(model, **goal)
        answer.add("Capacity", amount(capacity, units.energy), capacity=capacity)
    else:
        with progress("Proving") as report:
            proven = lk.precise.size(model, digits=digits, progress=report, **goal)
        text = f"{proven} {units.energy or ''}"
        answer.add("Capacity", text, capacity=float(proven), capacity_digits=str(proven))
    if found:
        _add_assessment(answer, found)
    _add_target(answer, goal, units)
    if digits is None and "lolp" in goal and capacity and model.rounded.drift > 0:
        rate = lk.decay_rate(model)
        estimate = -scalars.log(goal["lolp"]) / rate
        text = f"{amount(estimate, units.energy)}, from ln(1/LOLP)/λ"
        answer.add("Paper's estimate", text, paper_estimate=estimate, decay_rate=rate)
    problem.describe(answer, digits)
    return answer


def _add_assessment(answer: Answer, found: "lk.Assessment") -> None:
    unit = found.chain.units.energy
    if found.interval is not None:
        low, high = (size_text(float(f"{end:.3g}"), unit) for end in found.interval)
        answer.add("90% interval", f"{low} to {high}", interval=found.interval)
    replayed = found.replay_capacity
    answer.add("Replay needs", size_text(replayed, unit), replay_capacity=_finite(replayed))
    answer.data["witnessed"] = found.witnessed
    answer.warnings += found.warnings


def size_text(capacity: float, unit: str | None) -> str:
    return amount(capacity, unit) if capacity < math.inf else "more than any battery"


def _finite(capacity: float) -> float | None:
    return capacity if capacity < math.inf else None


def _add_parts(
    answer: Answer, problem: Problem, goal: dict[str, Any], per: Any, setting: Setting
) -> None:
    assert problem.trace is not None
    answer.data["parts"] = {}
    for name, part in lk.split(problem.trace, per).items():
        chain = fit_chain(part, setting.fitting)
        [capacity] = lk.sweep(
            chain, [problem.demand], battery=problem.model.battery, **goal
        ).tolist()
        mean = amount(part.mean, part.unit)
        answer.add(name, f"{size_text(capacity, part.units.energy)}, at a mean of {mean}")
        answer.data["parts"][name] = {"capacity": _finite(capacity), "mean": part.mean}
    answer.assumptions.append(f"each {per} by itself lasts for ever, its stretches end to end")


def _add_target(answer: Answer, goal: dict[str, Any], units: Units) -> None:
    [(name, value)] = goal.items()
    logarithm = scalars.log(value)
    text = f"LOLP {lolp_text(logarithm, units)}"
    if name != "lolp":
        text = f"lost load {tiny(logarithm, units.power)}"
    answer.add("Target", text, target={name: decimal(logarithm)})


def explain_unreachable(
    problem: Problem, goal: dict[str, Any], error: UnreachableTargetError, as_json: bool
) -> None:
    from lolpkit.numeric.sizing import demand_excess

    unit = problem.model.units.power
    cut = demand_excess(problem.model, **goal)
    data = {"capacity": None, "floor": error.floor, "demand_reduction": cut}
    if not problem.demand:
        advice = f"demand would have to fall by {amount(cut, unit)}"
    else:
        data["largest_demand"] = largest = max(problem.demand - cut, 0.0)
        advice = f"the largest demand at which it could be met is {amount(largest, unit)}"
    complain(f"{error}; {advice}")
    if as_json:
        print_json(data | {"error": f"{error}; {advice}"})
