"""lolpkit size."""

import math
from typing import Any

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
from lolpkit.cli.inputs import Problem, check_target, load_problem, read_target
from lolpkit.cli.options import AsJson, Digits, Setting, Sources, Target
from lolpkit.errors import UnreachableTargetError
from lolpkit.units import Units


def size(
    sources: Sources,
    target: Target,
    setting: Setting,
    digits: Digits = None,
    as_json: AsJson = False,
) -> int:
    """Find the least battery that meets a target.

    \b
    Example: lolpkit size sample --demand 900MW --lolp 1e-2
    """
    check_target(target)
    problem = load_problem(sources, setting)
    goal = read_target(target, problem.model.units)
    try:
        answer = sizing_answer(problem, goal) if digits is None else _proven(problem, goal, digits)
    except UnreachableTargetError as error:
        explain_unreachable(problem, goal, error, as_json)
        return 1
    answer.show(as_json)
    return 0


def sizing_answer(problem: Problem, goal: dict[str, Any]) -> Answer:
    model, units = problem.model, problem.model.units
    answer = Answer()
    capacity = lk.size(model, **goal)
    answer.add("Capacity", amount(capacity, units.energy), capacity=capacity)
    if problem.trace is not None:
        _add_replay(answer, problem.trace, problem, goal)

    _add_target(answer, goal, units)
    if "lolp" in goal and capacity and model.rounded.drift > 0:
        rate = lk.decay_rate(model)
        estimate = lk.estimate_size(model, goal["lolp"])
        answer.add(
            "Paper's estimate",
            f"{amount(estimate, units.energy)}, from ln(1/LOLP)/λ",
            paper_estimate=estimate,
            decay_rate=rate,
        )
        answer.add("Tenfold lower LOLP", f"about {amount(math.log(10) / rate, units.energy)} more")
    problem.describe(answer)
    return answer


def _proven(problem: Problem, goal: dict[str, Any], digits: int) -> Answer:
    with progress("Proving") as report:
        capacity = lk.precise.size(problem.model, digits=digits, progress=report, **goal)
    answer = Answer()
    text = f"{capacity} {problem.model.units.energy or ''}"
    answer.add("Capacity", text, capacity=float(capacity), capacity_digits=str(capacity))
    if problem.trace is not None:
        _add_replay(answer, problem.trace, problem, goal)
    _add_target(answer, goal, problem.model.units)
    problem.describe(answer, digits)
    return answer


def _add_target(answer: Answer, goal: dict[str, Any], units: Units) -> None:
    [(name, value)] = goal.items()
    logarithm = scalars.log(value)
    text = f"LOLP {lolp_text(logarithm, units)}"
    if name != "lolp":
        text = f"lost load {tiny(logarithm, units.power)}"
    answer.add("Target", text, target={name: decimal(logarithm)})


def _add_replay(answer: Answer, trace: "lk.Trace", problem: Problem, goal: dict[str, Any]) -> None:
    try:
        capacity = lk.replay_size(trace, problem.demand, battery=problem.model.battery, **goal)
    except UnreachableTargetError as error:
        answer.add("Replay needs", f"no capacity: its floor is {error.floor:.4g}")
        answer.data["replay_capacity"] = None
    else:
        answer.add("Replay needs", amount(capacity, trace.units.energy), replay_capacity=capacity)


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
