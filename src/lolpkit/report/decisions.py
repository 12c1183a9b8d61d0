"""The answers to "which mix?", "how much demand?" and "when?", for a terminal and for JSON."""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from lolpkit.planning import doubts
from lolpkit.planning.firm import FirmDemand
from lolpkit.planning.outages import Outages
from lolpkit.planning.plan import Mix, Plan
from lolpkit.planning.site import Site
from lolpkit.report.answer import Answer, amount, suited
from lolpkit.report.findings import add_method, add_outages, add_target, finite
from lolpkit.report.grounds import describe_site
from lolpkit.traces.trace import duration

MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


def plan_answer(site: Site, found: Plan, target: tuple[str, Fraction]) -> Answer:
    answer, unit = Answer(), found.units.energy
    answer.data |= {"scales": found.scales, "capacity": found.capacity, "cost": found.cost}
    if found.scales and found.capacity is not None and found.cost is not None:
        answer.add("Cheapest mix", _scales(found.scales))
        answer.add("Capacity", suited(found.capacity, unit))
        answer.add("Cost", suited(found.cost, None))
    if (replayed := found.replay_capacity) is not None:
        answer.add("Replay needs", suited(replayed, unit), replay_capacity=finite(replayed))
    add_target(answer, target, found.units)
    for name, mixes in found.nearby.items():
        changes = (f"{mix.scales[name]:.3g} {_dearer(mix, found)}" for mix in mixes)
        answer.add(f"With other {name}", "; ".join(changes))
    for k, mix in enumerate(found.frontier):
        cost = "" if mix.cost is None else f", cost {suited(mix.cost, None)}"
        text = f"{_scales(mix.scales)}: {suited(mix.capacity, unit)}{cost}"
        answer.add("" if k else "Frontier", text)
    answer.data["frontier"] = list(map(_as_data, found.frontier))
    answer.data["nearby"] = {name: list(map(_as_data, row)) for name, row in found.nearby.items()}
    add_method(answer, "years", "every mix must meet the same weather", found.years)
    answer.warnings += found.warnings
    describe_site(site, answer)
    del answer.data["drift"]  # it depends on the mix
    return answer


def _scales(scales: dict[str, float]) -> str:
    return ", ".join(f"{name} × {amount(float(f'{x:.3g}'))}" for name, x in scales.items())


def _dearer(mix: Mix, best: Plan) -> str:
    if mix.capacity == math.inf:
        return "falls short"
    return f"costs {(mix.cost or 0) / best.cost - 1:+.1%}" if best.cost else f"costs {mix.cost:.3g}"


def _as_data(mix: Mix) -> dict[str, Any]:
    cost = None if mix.cost is None else finite(mix.cost)
    return mix._asdict() | {"capacity": finite(mix.capacity), "cost": cost}


def firm_answer(site: Site, found: FirmDemand, target: tuple[str, Fraction]) -> Answer:
    answer, unit = Answer(), site.units.power
    show = amount if site.trace is None else suited
    label = "Firm demand" if site.mean_demand == 0 else "Load to add"
    answer.add(label, show(found.demand, unit))
    alone = show(found.without_battery, unit)
    if found.without_battery < 0:
        alone = f"the demand would have to fall by {show(-found.without_battery, unit)}"
    answer.add("Without a battery", alone, without_battery=found.without_battery)
    credit = found.capacity_credit
    answer.add("Capacity credit", show(credit, unit), capacity_credit=credit)
    if (replayed := found.replay_demand) is not None:
        answer.add("Replay allows", show(replayed, unit), replay_demand=replayed)
        add_method(answer, found.method, found.reason, found.years)
    answer.add("Capacity", amount(found.capacity, site.units.energy), capacity=found.capacity)
    add_target(answer, target, site.units)
    answer.warnings += found.warnings
    describe_site(site, answer)
    answer.data["demand"] = found.demand
    del answer.data["drift"]  # it depends on the demand
    return answer


def outages_answer(site: Site, capacity: float, found: Outages) -> Answer:
    answer, seen = Answer(), found.replay
    assert seen is not None
    text = f"{found.lolp:.3g} on weather years; in replay {seen.lolp:.3g}"
    answer.add("LOLP", text, lolp=found.lolp, replay_lolp=seen.lolp)
    add_outages(answer, found)
    add_views(answer, found)
    answer.add("Capacity", amount(capacity, site.units.energy), capacity=capacity)
    add_method(answer, "years", "they keep the calendar", len(found.lolp_by_year))
    answer.warnings += doubts.standing(site)
    describe_site(site, answer)
    return answer


def add_views(answer: Answer, found: Outages) -> None:
    """In words and as data, what the plots of outages show."""
    risk, seen = found.by_month_and_hour, found.replay
    assert seen is not None
    answer.data["by_month_and_hour"] = np.where(np.isnan(risk), np.array(None), risk).tolist()
    if found.lolp:
        month, hour = divmod(int(np.nanargmax(risk)), 24)
        worst = f"{MONTHS[month]} from {hour:02d}:00 to {hour + 1:02d}:00"
        answer.add("Riskiest time", f"{worst}, with LOLP {risk[month, hour]:.2g}")
    good, usual, bad = np.quantile(found.lolp_by_year, [0.1, 0.5, 0.9]).tolist()
    answer.add(
        "Years differ",
        f"LOLP {usual:.2g} in a usual one, {good:.2g} in the best of ten, {bad:.2g} in the worst",
        lolp_by_year={"good": good, "median": usual, "bad": bad},
    )
    if (spell := seen.worst_spell) is not None:
        start = None if seen.worst_spell_start is None else str(seen.worst_spell_start)[:16]
        hours, lost = float(spell.times[-1]), float(np.diff(spell.times).dot(spell.outage))
        when = f" from {start[:10]}" if start else ""
        loss = f"{duration(lost, 2)} of outage" if lost else "no outage"
        answer.add(
            "Worst spell",
            f"{duration(hours, 2)} below full{when}, with {loss}",
            worst_spell={"start": start, "hours": hours, "outage_hours": lost},
        )
