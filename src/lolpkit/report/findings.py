"""The answers to "how large?" and "how often?", for a terminal, for JSON and for the page."""

import math
from fractions import Fraction
from typing import Any

import numpy as np

import lolpkit as lk
from lolpkit import scalars
from lolpkit.errors import InputError
from lolpkit.numeric.steady import read_capacity
from lolpkit.planning.assess import Assessment, assess_capacity, assess_size, find_size, judge
from lolpkit.planning.doubts import log_of
from lolpkit.planning.outages import Outages, find_outages, on_record
from lolpkit.planning.site import Progress, Site
from lolpkit.report.answer import (
    Answer,
    amount,
    decimal,
    lolp_text,
    rounded_sizes,
    size_text,
    suited,
    tiny,
)
from lolpkit.report.grounds import describe_site
from lolpkit.scalars import Number
from lolpkit.traces.trace import duration
from lolpkit.units import HOURS_A_YEAR, Units

Target = tuple[str, Fraction]

_CHAINS = {"memory": "a chain with memory", "paper": "the paper's chain"}


def size_answer(
    site: Site,
    target: Target,
    replicates: int,
    digits: int | None = None,
    progress: Progress = None,
) -> Answer:
    answer, unit = Answer(), site.units.energy
    found = None if site.trace is None else assess_size(site, *target, replicates, None, progress)
    if digits is None:
        capacity = found.capacity if found else find_size(site, *target).value
        text = amount(capacity, unit)
        if found and found.interval:
            text = rounded_sizes(capacity, found.interval, unit)[0]
        answer.add("Capacity", text, capacity=capacity)
    else:
        goal: dict[str, Any] = dict([target])
        proven = lk.precise.size(site.model, digits=digits, progress=progress, **goal)
        text = f"{proven} {unit or ''}"
        answer.add("Capacity", text, capacity=float(proven), capacity_digits=str(proven))
    if found and found.interval:
        _, low, high = rounded_sizes(found.capacity, found.interval, unit)
        answer.add("90% interval", f"{low} to {high}", interval=found.interval)
    if found:
        replayed = found.replay_capacity
        text = suited(replayed, unit) if found.interval else size_text(replayed, unit)
        answer.add("Replay needs", text, replay_capacity=finite(replayed))
    add_target(answer, target, site.units)
    is_by_chain = digits is None and site.method != "years"
    if is_by_chain and (data := _paper_estimate(site, target, answer)):
        show = suited if found and found.interval else amount
        text = show(data["paper_estimate"], unit)
        answer.add("Paper's estimate", f"{text}, from ln(1/LOLP)/λ", **data)
    if found:
        add_outages(answer, _outages(site, found))
        _add_method(answer, found)
    describe_site(site, answer, digits)
    return answer


def finite(capacity: float) -> float | None:
    return capacity if capacity < math.inf else None


def add_target(answer: Answer, target: Target, units: Units) -> None:
    name, logarithm = target[0], scalars.log(target[1])
    if name == "lolp":
        text = f"LOLP {lolp_text(logarithm, units)}"
    else:
        text = f"a mean unserved power of {tiny(logarithm, units.power)}"
    answer.add("Target", text, target={name: decimal(logarithm)})


def _paper_estimate(site: Site, target: Target, answer: Answer) -> dict[str, float]:
    if site.duration or target[0] != "lolp" or not answer.data["capacity"]:
        return {}
    if not site.model.rounded.drift > 0:
        return {}
    rate = lk.decay_rate(site.model)
    return {"paper_estimate": -scalars.log(target[1]) / rate, "decay_rate": rate}


def _add_method(answer: Answer, found: Assessment) -> None:
    add_method(answer, found.method, found.reason, found.years)
    answer.data["witnessed"] = found.witnessed
    answer.warnings += found.warnings


def add_method(answer: Answer, method: str, reason: str, years: int | None) -> None:
    model = f"{years:,} weather years" if years else _CHAINS.get(method, "a chain")
    answer.add("Method", f"{model}, since {reason}", method=method, reason=reason, years=years)


def _outages(site: Site, found: Assessment) -> Outages:
    """Beside a chain's answer, counts from another model would only confuse."""
    return (find_outages if found.years else on_record)(site, found.capacity)


def add_outages(answer: Answer, found: Outages) -> None:
    """The trade's counts on the record, and on weather years if ``found`` is theirs."""
    seen = found.replay or found
    for label, name in (
        ("Days with loss", "days_a_year"),
        ("Hours with loss", "whole_hours_a_year"),
    ):
        ours, theirs = getattr(found, name) if found.replay else None, getattr(seen, name)
        text = f"{_few(theirs)} a year in replay, each counted whole"
        if ours is not None:
            text = f"{_few(ours)} a year, each counted whole; in replay {_few(theirs)}"
        answer.add(label, text, **{f"loss_{name}": ours, f"replay_loss_{name}": theirs})
    text, bad_year = f"{_span(seen.longest)} in replay", None
    if found.replay:
        answer.outages, bad_year = found, float(np.quantile(found.longest_by_year, 0.9))
        text += f"; {_span(bad_year)} in the worst weather year of ten"
    answer.add("Longest outage", text, longest_outage=bad_year, replay_longest_outage=seen.longest)


def _few(value: float) -> str:
    return amount(float(f"{value:.3g}"))


def _span(hours: float) -> str:
    return duration(hours, digits=2) if hours else "none"


def add_chain_data(answer: Answer, site: Site, target: Target | None) -> None:
    """Beside weather years, the JSON keys that describe a chain are those of the default fit."""
    if site.method == "years":
        try:
            answer.data["states"] = site.model.n_states
            answer.data |= _paper_estimate(site, target, answer) if target else {}
        except InputError:  # too short or too steady a trace to fit
            answer.data["states"] = None


def lolp_answer(site: Site, capacity: Number, replicates: int, progress: Progress = None) -> Answer:
    units, energy, answer = site.units, read_capacity(capacity), Answer()
    found = None
    if site.trace is not None:
        found = assess_capacity(site, energy, replicates, None, progress)
    metrics = found.metrics if found else judge(site, energy).value

    log_lolp = log_of(metrics, "lolp")
    answer.add("LOLP", lolp_text(log_lolp, units), lolp=decimal(log_lolp), log_lolp=log_lolp)
    if found and found.interval:
        answer.add(
            "Interval", "{:.2g} to {:.2g}, at 90%".format(*found.interval), interval=found.interval
        )
    if found:
        seen = found.replay.lolp
        answer.add(
            "In replay", lolp_text(math.log(seen), units) if seen else "no outage", replay_lolp=seen
        )
    answer.add("Capacity", amount(energy, units.energy), capacity=energy)

    def add(label: str, key: str, name: str, unit: str | None, factor: float = 1.0) -> None:
        if name.startswith("mean_"):
            value = getattr(metrics, name)
            text = amount(value, unit)
        else:
            logarithm = log_of(metrics, name) + math.log(factor)
            value, text = decimal(logarithm), tiny(logarithm, unit)
        if found:
            answer.data[f"replay_{key}"] = replayed = factor * getattr(found.replay, name)
            text += f"; in replay {amount(replayed)}"
        answer.add(label, text, **{key: value})

    for label, name, unit in _labels(units):
        add(label, name, name, unit)
    if units.year is not None:
        add("LOLE", "lole", "lolp", "hours a year", HOURS_A_YEAR)
        add("EUE", "eue", "lost_load_rate", f"{units.energy or 'energy units'} a year", units.year)
        add("LOLF", "lolf", "outage_frequency", "outages a year", units.year)
    add("Mean outage", "mean_outage_duration", "mean_outage_duration", units.time)
    add("Mean charge", "mean_charge", "mean_charge", units.energy)
    if found:
        add_outages(answer, _outages(site, found))
        _add_method(answer, found)
    describe_site(site, answer)
    return answer


def proven_lolp_answer(site: Site, capacity: Number, digits: int, progress: Progress) -> Answer:
    found = lk.precise.solve(site.model, capacity, digits, progress=progress)
    answer = Answer()
    for label, name, unit in [("LOLP", "lolp", None), *_labels(site.units)]:
        answer.add(label, f"{found[name]} {unit or ''}", **{name: str(found[name])})
    describe_site(site, answer, digits)
    return answer


def _labels(units: Units) -> list[tuple[str, str, str | None]]:
    return [
        ("Lost load", "lost_load_rate", units.power),
        ("Curtailment", "curtailment_rate", units.power),
        ("Outages", "outage_frequency", f"per {units.time or 'unit time'}"),
    ]
