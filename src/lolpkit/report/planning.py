"""Turn the results of `plan`, `firm`, `risk` and `outages` into answers of text and JSON."""

import math
from typing import Any

import numpy as np

from lolpkit.numeric.stationary.steady import SteadyState
from lolpkit.report.answer import (
    Answer,
    as_given,
    decimal,
    lolp_text,
    quantity_text,
    rounded_sizes,
    size_text,
    tiny_text,
    with_prefix,
)
from lolpkit.report.provenance import add_provenance, describe_site
from lolpkit.report.reliability import add_outages, add_replay_size, add_target, finite, time_text
from lolpkit.report.usage import add_backup
from lolpkit.sites.planning.firm import FirmDemand
from lolpkit.sites.planning.methods.choice import Chosen
from lolpkit.sites.planning.outages import Outages
from lolpkit.sites.planning.plan import Plan
from lolpkit.sites.planning.planner import Mix
from lolpkit.sites.planning.risk import Risk
from lolpkit.sites.traces.trace import duration, summary
from lolpkit.support.quantities import Target
from lolpkit.support.rounding import DATA_DIGITS, Direction, amount, rounded
from lolpkit.support.units import Units

MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


def plan_answer(method: Chosen, found: Plan, target: Target) -> Answer:
    """Return what ``lolpkit plan`` prints: the cheapest mix, nearby mixes and the frontier."""
    answer, unit = Answer(), found.units.energy
    answer.data |= {"scales": found.scales, "capacity": found.capacity, "cost": found.cost}
    if found.scales and found.capacity is not None and found.cost is not None:
        answer.add("Cheapest mix", _scales(found.scales))
        answer.add("Capacity", size_text(found.capacity, unit))
        if found.interval:
            _, low, high = rounded_sizes(found.capacity, found.interval, unit)
            answer.add("90% interval", f"{low} to {high}", interval=found.interval)
        answer.add("Cost", with_prefix(found.cost, None))
        _add_outcome(answer, method, found)
    if found.backup_share is not None:
        add_backup(answer, method.site, found)
    if (replayed := found.replay_capacity) is not None:
        add_replay_size(answer, replayed, unit)
    add_target(answer, target, found.units)
    for name, mixes in found.nearby.items():
        changes = (
            f"{name} × {mix.scales[name]:.3g} {_extra_cost_text(mix, found)}" for mix in mixes
        )
        answer.add(f"Changing {name}", "; ".join(changes))
    for k, mix in enumerate(found.frontier):
        cost = "" if mix.cost is None else f", cost {with_prefix(mix.cost, None)}"
        verb = "is cheapest with" if "fuel" in (found.costs or {}) else "needs"
        text = f"{_scales(mix.scales)} {verb} {size_text(mix.capacity, unit)}{cost}"
        answer.add("" if k else "Other mixes", text)
    answer.data["frontier"] = list(map(_as_data, found.frontier))
    answer.data["nearby"] = {name: list(map(_as_data, row)) for name, row in found.nearby.items()}
    add_provenance(answer, found)
    describe_site(method, answer)
    del answer.data["drift"]  # The drift depends on the mix.
    assert method.site.trace is not None
    line = summary(method.site.trace)  # Its mean is for one unit of each source, and is left out.
    answer.assumptions[answer.assumptions.index(line)] = line.rpartition(", mean ")[0]
    return answer


def _add_outcome(answer: Answer, method: Chosen, found: Plan) -> None:
    """Add rows for the cheapest mix's costs, what set its battery, its LOLP and its mean power."""
    assert found.costs is not None and found.lolp is not None
    parts = (f"{name} {with_prefix(cost, None)}" for name, cost in found.costs.items())
    answer.add("Cost split", ", ".join(parts), costs=found.costs)
    answer.data["sized_by_fuel"] = found.sized_by_fuel
    if found.sized_by_fuel:
        text = "the price of fuel: a smaller battery would meet the target, but cost more in all"
        answer.add("Size set by", text)
    text = lolp_text(math.log(found.lolp), found.units, DATA_DIGITS) if found.lolp else "0"
    answer.add("LOLP reached", text, lolp=found.lolp)
    made, used = (
        with_prefix(x or 0, found.units.power) for x in (found.generation, method.site.mean_demand)
    )
    text = f"{made} on average, for a demand of {used}"
    answer.add("Generation", text, generation=found.generation)


def _scales(scales: dict[str, float]) -> str:
    """Return the scales as text, such as "pv × 10.1, wind × 2", each rounded up."""
    return ", ".join(f"{name} × {amount(x, None, DATA_DIGITS, 'up')}" for name, x in scales.items())


def _extra_cost_text(mix: Mix, best: Plan) -> str:
    """Return a phrase that compares a mix with the cheapest, such as "costs 12.0% more"."""
    if mix.capacity == math.inf:
        return "misses the target"
    if not best.cost:
        return f"costs {with_prefix(mix.cost or 0, None)}"
    extra = rounded((mix.cost or 0) / best.cost - 1, DATA_DIGITS)
    return f"costs {abs(extra):,.{int(extra < 1)}%} more"


def _as_data(mix: Mix) -> dict[str, Any]:
    """Return a mix as a dict for JSON, with None for an infinite capacity or cost."""
    cost = None if mix.cost is None else finite(mix.cost)
    return mix._asdict() | {"capacity": finite(mix.capacity), "cost": cost}


def firm_answer(method: Chosen, found: FirmDemand, target: Target) -> Answer:
    """Return what ``lolpkit firm`` prints: the demand served with and without the battery."""
    site, answer = method.site, Answer()

    def show(power: float, direction: Direction = "down") -> str:
        return quantity_text(power, site.units.power, site.digits, direction)

    label = "Firm demand" if site.mean_demand == 0 else "Load to add"
    answer.add(label, show(found.demand))
    if found.interval:
        low, high = found.interval
        ends = (
            with_prefix(low, site.units.power, 2, "down") if low else "0",
            with_prefix(high, site.units.power, 2, "up"),
        )
        answer.add("90% interval", " to ".join(ends), interval=found.interval)
    alone = show(found.without_battery)
    if found.without_battery < 0:
        alone = f"the demand would have to fall by {show(-found.without_battery, 'up')}"
    answer.add("Without a battery", alone, without_battery=found.without_battery)
    credit = found.capacity_credit
    answer.add("Capacity credit", f"{show(credit)} added by the battery", capacity_credit=credit)
    if (replayed := found.replay_demand) is not None:
        text = f"{show(replayed)} would have met the target"
        answer.add("On your data", text, replay_demand=replayed)
        add_provenance(answer, found)
    _add_capacity(answer, method, found.capacity)
    add_target(answer, target, site.units)
    describe_site(method, answer)
    answer.data["demand"] = found.demand
    del answer.data["drift"]  # The drift depends on the demand.
    return answer


def risk_answer(method: Chosen, found: Risk) -> Answer:
    """Return what ``lolpkit risk`` prints: the chance of an outage, and the start assumed."""
    answer, units, digits = Answer(), found.units, method.site.digits
    text = f"{found.risk:.{min(digits, 5)}g}"
    if found.standard_error:
        text += f" ± {found.standard_error:.1g}"
    text += f" (the chance of an outage within {time_text(found.horizon, units)})"
    answer.add("Risk", text, risk=found.risk, horizon=found.horizon)
    if found.interval:
        answer.add(
            "90% interval", "{:.2g} to {:.2g}".format(*found.interval), interval=found.interval
        )
    charge = as_given(found.charge, units.energy, digits)
    answer.add(
        "Start", f"with a charge of {charge}, {found.start}", charge=found.charge, start=found.start
    )
    answer.data |= dict.fromkeys(("mean_time_to_outage", "by_month", "worst_month"))
    answer.data["standard_error"] = found.standard_error
    if (log := found.log_mean_time) is not None:
        mean = (
            "never" if log == math.inf else f"after {tiny_text(log, units.time, digits)} on average"
        )
        mean += ", from a Markov chain" if found.years else ""
        answer.add("First outage", mean, mean_time_to_outage=decimal(log))
    if found.by_month is not None:
        answer.data["by_month"] = [None if math.isnan(x) else x for x in found.by_month.tolist()]
    if found.by_month is not None and (month := found.worst_month):
        known = zip(MONTHS, found.by_month, strict=True)
        worst = f"{MONTHS[month - 1]}, with a risk of {found.by_month[month - 1]:.3g}"
        answer.add("Worst month", worst, worst_month=month)
        answer.add("Risk by month", ", ".join(f"{name} {x:.2g}" for name, x in known if x >= 0))
    _add_capacity(answer, method, found.capacity)
    if method.site.trace is not None:
        add_provenance(answer, found)
    if found.years:
        answer.assumptions.append("nothing is known of the weather before the start")
    describe_site(method, answer)
    return answer


def _add_capacity(answer: Answer, method: Chosen, capacity: float) -> None:
    """Add the row that repeats the capacity that was given."""
    text = as_given(capacity, method.site.units.energy, method.site.digits, "up")
    answer.add("Capacity", text, capacity=capacity)


def outage_lengths(found: Outages | SteadyState) -> tuple[str, dict[str, float]] | None:
    """Return the median, 90th and 99th percentile of outage length, as a phrase and as a dict.

    Return None if there are no outages, or if they never end.
    """
    shares = [0.5, 0.9, 0.99]
    if isinstance(found, SteadyState):
        lengths, units = found.outage_quantile(shares), found.units
    else:
        lengths = np.quantile(found.durations if found.durations.size else [0.0], shares)
        units = Units(time="h")
    if not 0 < lengths[-1] < math.inf:
        return None
    half, most, nearly_all = (time_text(float(f"{x:.2g}"), units) for x in lengths)
    words = f"half end within {half}, nine in ten within {most}, and 99% within {nearly_all}"
    return words, dict(zip(("median", "p90", "p99"), lengths.tolist(), strict=True))


def outages_answer(method: Chosen, capacity: float, found: Outages) -> Answer:
    """Return what ``lolpkit outages`` prints: when outages happen and how long they last."""
    answer, seen = Answer(), found.replay
    assert seen is not None
    text = f"{found.lolp:.3g}; on your data {seen.lolp:.3g}"
    answer.add("LOLP", text, lolp=found.lolp, replay_lolp=seen.lolp)
    add_outages(answer, found)
    add_views(answer, found)
    if method.site.storage.backup:
        add_backup(answer, method.site, method.metrics(capacity).value)
        add_backup_spread(answer, found)
    _add_capacity(answer, method, capacity)
    add_provenance(answer, found)
    describe_site(method, answer)
    return answer


def add_backup_spread(answer: Answer, found: Outages) -> None:
    """Add rows for a backup's running hours and starts, in a bad year and in each month."""
    if found.backup_by_month is None or found.backup_by_year is None:
        return
    hours, starts = np.quantile(found.backup_by_year, 0.9, axis=0, method="higher").tolist()
    text = (
        f"the backup has {whole(hours)} hours and {whole(starts)} starts (1 simulated year in 10)"
    )
    answer.add("Bad year", text, backup_bad_year={"hours": hours, "starts": starts})
    for name, column in zip(("hours", "starts"), found.backup_by_month.T.tolist(), strict=True):
        known = (f"{month} {whole(x)}" for month, x in zip(MONTHS, column, strict=True) if x >= 0)
        answer.add(f"Backup {name}", f"on your data alone: {', '.join(known)}")
        answer.data[f"backup_{name}_by_month"] = [x if x >= 0 else None for x in column]


def whole(count: float) -> str:
    """Return a count as text: a whole number from 10 up, and "endless" for infinity."""
    return "endless" if count == math.inf else f"{count:,.0f}" if count >= 10 else f"{count:.2g}"


def add_views(answer: Answer, found: Outages) -> None:
    """Add rows for what the outage plots show: riskiest time, years, lengths and worst period."""
    risk, seen = found.by_month_and_hour, found.replay
    assert seen is not None
    answer.data["by_month_and_hour"] = np.where(np.isnan(risk), np.array(None), risk).tolist()
    if found.lolp:
        month, hour = divmod(int(np.nanargmax(risk)), 24)
        worst = f"{MONTHS[month]} from {hour:02d}:00 to {hour + 1:02d}:00"
        answer.add("Riskiest time", f"{worst}, with LOLP {risk[month, hour]:.2g}")
    good, usual, bad = np.quantile(found.lolp_by_year, [0.1, 0.5, 0.9]).tolist()
    answer.data["lolp_by_year"] = {"good": good, "median": usual, "bad": bad}
    if bad:
        below = f"1 year in 10 is below {good:.2g}" if good else "some years have no outage"
        text = f"LOLP {usual:.2g} in a typical year; {below}, "
        answer.add("Year to year", f"{text}and 1 in 10 above {bad:.2g}")
    if lengths := outage_lengths(found):
        answer.add("Outage lengths", lengths[0], outage_lengths=lengths[1])
    if (spell := seen.worst_spell) is not None:
        start = None if seen.worst_spell_start is None else str(seen.worst_spell_start)[:16]
        hours, lost = float(spell.times[-1]), float(np.diff(spell.times).dot(spell.outage))
        when = f" from {start[:10]}" if start else ""
        loss = f"{duration(lost, 2)} of outage" if lost else "no outage"
        answer.add(
            "Worst period",
            f"the battery was below full for {duration(hours, 2)}{when}, with {loss}",
            worst_spell={"start": start, "hours": hours, "outage_hours": lost},
        )
