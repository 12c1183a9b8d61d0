"""lolpkit lolp."""

import math

import lolpkit as lk
from lolpkit.cli.display import Answer, amount, decimal, lolp_text, tiny
from lolpkit.cli.inputs import Problem, load_problem, read_capacity
from lolpkit.cli.options import AsJson, Capacity, Fitting, Plant, Reading, Sources
from lolpkit.scalars import Number


def lolp(
    sources: Sources,
    capacity: Capacity,
    plant: Plant,
    reading: Reading,
    fitting: Fitting,
    as_json: AsJson = False,
) -> None:
    """Find how often load is lost with a given battery.

    \b
    Example: lolpkit lolp sample --demand 900MW --capacity 70GWh
    """
    problem = load_problem(sources, reading, fitting, plant)
    lolp_answer(problem, read_capacity(capacity, problem.model.units)).show(as_json)


def lolp_answer(problem: Problem, capacity: Number) -> Answer:
    units = problem.model.units
    state = lk.solve(problem.model, capacity)
    answer = Answer()
    log_lolp = state.log_lolp
    answer.add("LOLP", lolp_text(log_lolp, units), lolp=decimal(log_lolp), log_lolp=log_lolp)
    if problem.trace is not None:
        seen = lk.replay(problem.trace, capacity, problem.demand)
        text = lolp_text(math.log(seen.lolp), units) if seen.outages else "no outage"
        answer.add("In replay", text, replay_lolp=seen.lolp)
    answer.add("Capacity", amount(state.capacity, units.energy), capacity=state.capacity)
    for label, name, unit in (
        ("Lost load", "lost_load_rate", units.power),
        ("Curtailment", "curtailment_rate", units.power),
        ("Outages", "outage_frequency", f"per {units.time or 'unit time'}"),
    ):
        logarithm = getattr(state, f"log_{name}")
        answer.add(label, tiny(logarithm, unit), **{name: decimal(logarithm)})
    duration = state.mean_outage_duration
    answer.add("Mean outage", amount(duration, units.time), mean_outage_duration=duration)
    answer.add(
        "Mean charge", amount(state.mean_charge, units.energy), mean_charge=state.mean_charge
    )
    problem.describe(answer)
    return answer
