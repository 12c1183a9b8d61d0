"""lolpkit lolp."""

import math

import lolpkit as lk
from lolpkit.cli.display import Answer, amount, decimal, lolp_text, progress, tiny
from lolpkit.cli.options import AsJson, Capacity, Digits, Plotting, Setting, Sources
from lolpkit.cli.plotting import check_plot, save_plot
from lolpkit.cli.problem import ANY_UNITS, Problem, load_problem, read_capacity
from lolpkit.scalars import Number
from lolpkit.units import HOURS_A_YEAR, Units


def lolp(
    sources: Sources,
    capacity: Capacity,
    setting: Setting,
    plotting: Plotting,
    digits: Digits = None,
    as_json: AsJson = False,
) -> None:
    """Find how often load is lost with a given battery.

    \b
    Example: lolpkit lolp sample --demand 900MW --capacity 70GWh
    """
    check_plot(plotting)
    read_capacity(capacity, ANY_UNITS)
    problem = load_problem(sources, setting)
    energy = read_capacity(capacity, problem.model.units)
    answer = lolp_answer(problem, energy) if digits is None else _proven(problem, energy, digits)
    save_plot(plotting, problem, float(energy) if energy < 1e300 else math.inf, answer)
    answer.show(as_json)


def _labels(units: Units) -> list[tuple[str, str, str | None]]:
    return [
        ("Lost load", "lost_load_rate", units.power),
        ("Curtailment", "curtailment_rate", units.power),
        ("Outages", "outage_frequency", f"per {units.time or 'unit time'}"),
    ]


def lolp_answer(problem: Problem, capacity: Number) -> Answer:
    units = problem.model.units
    state = lk.solve(problem.model, capacity)
    answer = Answer()
    log_lolp = state.log_lolp
    answer.add("LOLP", lolp_text(log_lolp, units), lolp=decimal(log_lolp), log_lolp=log_lolp)
    if problem.trace is not None:
        seen = lk.replay(problem.trace, capacity, problem.demand, battery=problem.model.battery)
        text = lolp_text(math.log(seen.lolp), units) if seen.lolp else "no outage"
        answer.add("In replay", text, replay_lolp=seen.lolp)
    answer.add("Capacity", amount(state.capacity, units.energy), capacity=state.capacity)
    for label, name, unit in _labels(units):
        logarithm = getattr(state, f"log_{name}")
        answer.add(label, tiny(logarithm, unit), **{name: decimal(logarithm)})
    if units.year is not None:
        for name, logarithm, unit in (
            ("lole", log_lolp + math.log(HOURS_A_YEAR), "hours"),
            (
                "eue",
                state.log_lost_load_rate + math.log(units.year),
                units.energy or "energy units",
            ),
            ("lolf", state.log_outage_frequency + math.log(units.year), "outages"),
        ):
            answer.add(
                name.upper(), tiny(logarithm, f"{unit} a year"), **{name: decimal(logarithm)}
            )
    duration, charge = state.mean_outage_duration, state.mean_charge
    answer.add("Mean outage", amount(duration, units.time), mean_outage_duration=duration)
    answer.add("Mean charge", amount(charge, units.energy), mean_charge=charge)
    problem.describe(answer)
    return answer


def _proven(problem: Problem, capacity: Number, digits: int) -> Answer:
    with progress("Proving") as report:
        found = lk.precise.solve(problem.model, capacity, digits, progress=report)
    answer = Answer()
    for label, name, unit in [("LOLP", "lolp", None), *_labels(problem.model.units)]:
        answer.add(label, f"{found[name]} {unit or ''}", **{name: str(found[name])})
    problem.describe(answer, digits)
    return answer
