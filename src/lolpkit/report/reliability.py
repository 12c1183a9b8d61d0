"""Build the answers of ``lolpkit size`` and ``lolpkit lolp``, for the terminal, JSON and the
report.
"""

import math
from fractions import Fraction
from typing import Any

import numpy as np

import lolpkit as lk
from lolpkit.model.fluid import extras_of
from lolpkit.model.metrics import BACKUP_NAMES, NAMES
from lolpkit.report.answer import (
    Answer,
    as_given,
    decimal,
    lolp_text,
    quantity_text,
    rounded_sizes,
    size_text,
    supported_digits,
    tiny_text,
)
from lolpkit.report.provenance import add_provenance, describe_site
from lolpkit.report.usage import add_usage
from lolpkit.sites.planning.assess import Assessment, assess_capacity, assess_size
from lolpkit.sites.planning.interval import Resampling
from lolpkit.sites.planning.methods.chain import target_keywords
from lolpkit.sites.planning.methods.choice import Chosen
from lolpkit.sites.planning.metrics import METRICS, log_of, reported_metrics
from lolpkit.sites.planning.outages import Outages, find_outages, on_record
from lolpkit.sites.planning.site import Progress, Site
from lolpkit.sites.traces.trace import duration
from lolpkit.support import scalars
from lolpkit.support.errors import AccuracyError, InputError
from lolpkit.support.quantities import Target, read_capacity
from lolpkit.support.rounding import DATA_DIGITS, amount, rounded
from lolpkit.support.scalars import Number
from lolpkit.support.units import HOURS_A_YEAR, Units


def size_answer(
    method: Chosen, target: Target, resampling: Resampling, digits: int | None = None
) -> Answer:
    """Return what ``lolpkit size`` prints: the capacity that meets the target, and its context.

    If ``digits`` is given, that many digits of the capacity are proven.
    """
    site, answer, unit = method.site, Answer(), method.site.units.energy
    found = None if site.trace is None else assess_size(method, target, resampling)
    if digits is None:
        capacity = found.capacity if found else method.size(target).value
        text = quantity_text(capacity, unit, site.digits, "up")
        if found and found.interval:
            text = rounded_sizes(capacity, found.interval, unit)[0]
        answer.add("Capacity", text, capacity=capacity)
    else:
        goal: dict[str, Any] = target_keywords(target)
        model = method.by_chain.model
        proven = lk.precise.size(model, digits=digits, progress=resampling.progress, **goal)
        text = f"{proven} {unit or ''}"
        answer.add("Capacity", text, capacity=float(proven), capacity_digits=str(proven))
    if found and found.interval:
        _, low, high = rounded_sizes(found.capacity, found.interval, unit)
        answer.add("90% interval", f"{low} to {high}", interval=found.interval)
    if found:
        replayed = found.replay_capacity
        add_replay_size(answer, replayed, unit)
    add_target(answer, target, site.units)
    if found and found.interval and digits is None:
        _explain_rounding(answer, capacity, found.interval, unit)
    is_by_chain = digits is None and not method.has_calendar
    if is_by_chain and (data := _paper_estimate(method, target, answer)):
        text = quantity_text(data["paper_estimate"], unit, site.digits, "nearest")
        text += ", for comparison: ln(1/LOLP)/λ, where λ is LOLP's decay rate with capacity"
        answer.add("Paper's estimate", text, **data)
    if found and not site.storage.backup:
        add_usage(answer, site, found.replay, "on your data")
    elif digits is None:
        add_usage(answer, site, found.metrics if found else method.metrics(capacity).value)
    _add_record(answer, site, found)
    describe_site(method, answer, digits)
    return answer


def _explain_rounding(
    answer: Answer, capacity: float, interval: tuple[float, float], unit: str | None
) -> None:
    """Add a row with the size to the digits of the other rows, if the headline is larger."""
    digits = supported_digits(capacity, interval)
    if rounded(capacity, digits, "up") > rounded(capacity, DATA_DIGITS, "up"):
        fine, shown = size_text(capacity, unit), rounded_sizes(capacity, interval, unit)[0]
        answer.add("Rounding", f"{fine} is shown as {shown}, since the interval is so wide")


def add_replay_size(answer: Answer, capacity: float, unit: str | None) -> None:
    """Add the row for the capacity that meets the target on the measured data alone."""
    text = f"{size_text(capacity, unit)} would have met the target"
    text = text if capacity < math.inf else "no battery would have met the target"
    answer.add("On your data", text, replay_capacity=finite(capacity))


def finite(capacity: float) -> float | None:
    """Return the capacity, or None if it is infinite."""
    return capacity if capacity < math.inf else None


def add_target(answer: Answer, target: Target, units: Units) -> None:
    """Add the row that states the target in words."""
    logarithm = scalars.log(Fraction(target.value))
    if target.name == "lolp":
        text = f"LOLP {lolp_text(logarithm, units, 4)}"
    elif target.name == "backup_share":
        text = f"the backup runs for {tiny_text(logarithm + math.log(HOURS_A_YEAR))} hours a year"
    elif target.name == "loss_days":
        text = f"load lost on {tiny_text(logarithm)} days a year"
    elif target.name == "risk":
        answer.data["horizon"] = span = float(target.horizon)
        text = f"a risk of {tiny_text(logarithm)} within {time_text(span, units)}, starting full"
    elif logarithm > -700:
        text = f"a mean unserved power of {as_given(math.exp(logarithm), units.power, DATA_DIGITS)}"
    else:
        text = f"a mean unserved power of {tiny_text(logarithm, units.power)}"
    answer.add("Target", text, target={target.name: decimal(logarithm)})


def _paper_estimate(method: Chosen, target: Target, answer: Answer) -> dict[str, float]:
    """Return the paper's size ln(1/LOLP)/λ and the decay rate λ by JSON key, or else {}."""
    if method.site.storage.duration or target.name != "lolp" or not answer.data["capacity"]:
        return {}
    if extras_of(model := method.by_chain.model) or not model.rounded.drift > 0:
        return {}
    rate = lk.decay_rate(model)
    return {"paper_estimate": -scalars.log(Fraction(target.value)) / rate, "decay_rate": rate}


def _add_record(answer: Answer, site: Site, found: Assessment | None) -> None:
    """Add the counts of outages and the method's row or, for a saved fit, what is not known."""
    if found:  # A chain's answer gets only the record's counts, since the years' would confuse.
        add_outages(answer, (find_outages if found.years else on_record)(site, found.capacity))
        add_provenance(answer, found)
        answer.data["witnessed"] = found.witnessed
    elif site.digits == DATA_DIGITS:
        text = "not included: this model was fitted to a limited record, and other years would"
        answer.add("Uncertainty", f"{text} give another answer; a data file gets a 90% interval")


def add_outages(answer: Answer, found: Outages) -> None:
    """Add the days and hours affected and the longest outage, on the record and any years."""
    seen = found.replay or found
    for label, name in (
        ("Days affected", "days_a_year"),
        ("Hours affected", "whole_hours_a_year"),
    ):
        ours, theirs = getattr(found, name) if found.replay else None, getattr(seen, name)
        text = f"{_count_text(theirs)} a year on your data"
        if ours is not None:
            text = f"{_count_text(ours)} a year; on your data {_count_text(theirs)}"
        text += " (a short outage counts as a whole hour)" * bool(
            label == "Hours affected" and (ours or theirs)
        )
        answer.add(label, text, **{f"loss_{name}": ours, f"replay_loss_{name}": theirs})
    text, bad_year = f"{_hours_text(seen.longest)} on your data", None
    if found.replay:
        answer.outages, bad_year = found, float(np.quantile(found.longest_by_year, 0.9))
        text += f"; {_hours_text(bad_year)} in a bad year (1 in 10)"
    answer.add("Longest outage", text, longest_outage=bad_year, replay_longest_outage=seen.longest)


def time_text(span: float, units: Units) -> str:
    """Return a length of time as text, in a unit that suits it if the model's unit is hours."""
    return duration(span, 3) if units.time == "h" and span else amount(span, units.time)


def _count_text(value: float) -> str:
    """Return a number as text, to the digits that an answer from data deserves."""
    return amount(value, digits=DATA_DIGITS)


def _hours_text(hours: float) -> str:
    """Return a number of hours as text in a unit that suits it, or "none" for 0."""
    return duration(hours, digits=2) if hours else "none"


def add_chain_data(answer: Answer, method: Chosen, target: Target | None) -> None:
    """Add the JSON keys that describe a chain, from the default fit, if weather years gave the
    answer.
    """
    if method.has_calendar:
        try:
            answer.data["states"] = method.by_chain.model.n_states
            answer.data |= _paper_estimate(method, target, answer) if target else {}
        except InputError:  # The trace is too short or too steady to fit.
            answer.data["states"] = None


def lolp_answer(method: Chosen, capacity: Number, resampling: Resampling) -> Answer:
    """Return what ``lolpkit lolp`` prints: LOLP and the other metrics at this capacity."""
    site, answer = method.site, Answer()
    units, digits, energy = site.units, site.digits, read_capacity(capacity, site.units)
    found = None if site.trace is None else assess_capacity(method, energy, resampling)
    metrics = found.metrics if found else method.metrics(energy).value

    log_lolp = log_of(metrics, "lolp")
    text = lolp_text(log_lolp, units, digits)
    answer.add("LOLP", text, lolp=decimal(log_lolp), log_lolp=log_lolp)
    if found and found.interval:
        text = "{:.2g} to {:.2g}".format(*found.interval)
        answer.add("90% interval", text, interval=found.interval)
    if found:
        seen = found.replay.lolp
        text = lolp_text(math.log(seen), units, digits) if seen else "no outage"
        answer.add("On your data", text, replay_lolp=seen)
    answer.add("Capacity", as_given(energy, units.energy, digits, "up"), capacity=energy)
    for key, label, unit, name, factor in reported_metrics(units)[1:]:
        if METRICS[name].may_be_tiny:
            logarithm = log_of(metrics, name) + math.log(factor)
            answer.data[key], text = decimal(logarithm), tiny_text(logarithm, unit, digits)
        else:
            answer.data[key] = getattr(metrics, name)
            text = amount(answer.data[key], unit, digits)
        if found:
            answer.data[f"replay_{key}"] = replayed = factor * getattr(found.replay, name)
            text += f"; on your data {amount(replayed, None, digits)}"
        answer.add(label, text)
    add_usage(answer, site, metrics)
    if site.storage.battery.self_discharge:
        _add_floor(answer, method)
    _add_record(answer, site, found)
    describe_site(method, answer)
    return answer


def _add_floor(answer: Answer, method: Chosen) -> None:
    """Add the row for the LOLP that self-discharge leaves, however large the battery is."""
    site = method.site
    if method.has_calendar:
        seen = site.record.metric(Target("lolp", 0), math.inf)
        text = f"LOLP {_count_text(seen)} on your data, however large the battery"
        answer.add(
            "Self-discharge floor", text if seen else "none on your data", replay_lolp_floor=seen
        )
        return
    try:
        floor = lk.log_lolp(method.by_chain.model, math.inf)
    except AccuracyError:
        answer.add("Self-discharge floor", "too low to compute", lolp_floor=None)
    else:
        text = f"LOLP {tiny_text(floor, None, min(site.digits, 4))}, however large the battery"
        answer.add("Self-discharge floor", text, lolp_floor=decimal(floor))


def proven_lolp_answer(method: Chosen, capacity: Number, digits: int, progress: Progress) -> Answer:
    """Return what ``lolpkit lolp --digits`` prints: the metrics, each with ``digits`` proven
    digits.
    """
    found = lk.precise.solve(method.by_chain.model, capacity, digits, progress=progress)
    answer = Answer()
    for key, label, unit, *_ in reported_metrics(method.site.units):
        if key in NAMES:
            answer.add(label, f"{found[key]} {unit or ''}", **{key: str(found[key])})
    units = method.site.units
    for key, unit in zip(
        BACKUP_NAMES, ("", units.power, f"per {units.time or 'unit time'}"), strict=True
    ):
        if key in found:
            label = key.replace("_", " ").capitalize()
            answer.add(label, f"{found[key]} {unit or ''}", **{key: str(found[key])})
    describe_site(method, answer, digits)
    return answer
