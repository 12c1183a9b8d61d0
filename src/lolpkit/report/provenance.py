"""Add to an answer what it rests on: the method, the data, the model, the demand and the battery.

The functions named ``describe_*`` add assumptions, warnings and JSON data to an `Answer`, in place.
"""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Protocol

from lolpkit.model.backup import given
from lolpkit.model.battery import Bands, Storage, options
from lolpkit.report.answer import Answer
from lolpkit.support.rounding import DATA_DIGITS, amount
from lolpkit.support.units import HOURS_A_YEAR, Units

if TYPE_CHECKING:
    from lolpkit.model.chain import Chain
    from lolpkit.sites.planning.methods.choice import Chosen
    from lolpkit.sites.traces.trace import Trace

_CHAINS = {
    "memory": "a Markov chain that remembers recent weather",
    "paper": "the paper's Markov chain of power levels",
}


class HasProvenance(Protocol):
    """Any result that has the fields of `Provenance`, which says what each means."""

    @property
    def method(self) -> str: ...
    @property
    def reason(self) -> str: ...
    @property
    def years(self) -> int | None: ...
    @property
    def warnings(self) -> tuple[str, ...]: ...
    @property
    def record_share(self) -> float: ...


def add_provenance(answer: Answer, found: HasProvenance) -> None:
    """Add the "Method" row, which says how a result was reached, and the result's warnings."""
    method, reason, years = found.method, found.reason, found.years
    model, share = _CHAINS.get(method, "a Markov chain"), found.record_share
    if years:
        replayed, simulated = "replay of your data", f"{years:,} simulated weather years"
        model = f"{simulated}, corrected {share:.0%} of the way towards your own data"
        model = {0.0: simulated, 1.0: replayed}.get(share, model)
    answer.data["record_share"] = share
    answer.add("Method", f"{model} ({reason})", method=method, reason=reason, years=years)
    answer.warnings += found.warnings


def describe_site(method: Chosen, answer: Answer, digits: int | None = None) -> None:
    """Add the assumptions about the site's data, model, demand and battery to the answer.

    ``digits`` is the number of digits that were proven, if any.
    """
    site, units = method.site, method.site.units
    answer.data["units"] = {"power": units.power, "time": units.time, "energy": units.energy}
    answer.data.setdefault("method", method.provenance.method)
    if site.trace is not None:
        describe_trace(site.trace, answer)
    if method.has_calendar and answer.data.get("years"):
        answer.data["drift"] = site.record.drift
    else:
        model = method.by_chain.model
        answer.data["states"] = model.n_states
        answer.data["drift"] = float(model.rational.drift) if digits else model.rounded.drift
        if (chain := method.by_chain.chain) is not None:
            describe_chain(chain, answer)
    if site.digits == DATA_DIGITS and units.power is None:
        answer.assumptions.append("the data states no unit; capacity is in its unit times hours")
    if site.demand:
        answer.data["demand"] = site.demand
        answer.assumptions.append(f"a constant demand of {amount(site.demand, units.power)}")
    describe_storage(site.storage, units, answer)
    describe_bands(getattr(site.source, "bands", ()), answer)
    if digits:
        answer.data["digits"] = digits
        answer.assumptions.append("the model exactly as given; every digit shown is proven")


def describe_storage(storage: Storage, units: Units, answer: Answer) -> None:
    """Add the battery's losses and limits, and any backup, to the answer's assumptions and data."""
    answer.data["battery"] = {name: float(x) for name, x in storage.battery.settings().items()}
    unit_of = {name: units.power for name, option in options().items() if option.kind == "power"}
    texts = {name: amount(x, unit_of.get(name), 4) for name, x in answer.data["battery"].items()}
    if self_discharge := answer.data["battery"].get("self_discharge"):
        texts["self_discharge"] = _self_discharge_text(self_discharge, units)
    features = ", ".join(f"{name.replace('_', ' ')} {text}" for name, text in texts.items())
    if storage.duration:
        answer.data["duration"] = storage.duration
        limit = f"power limited to its capacity divided by {amount(storage.duration, units.time)}"
        features = f"{features}, and {limit}" if features else limit
    answer.assumptions.append(f"a battery with {features or 'no losses or power limits'}")
    if backup := {name: float(x) for name, x in given(storage.backup).items()}:
        answer.data["backup"], rule = backup, "supplies only load that would be lost"
        if "start" in backup:
            start, stop = (amount(100 * backup[x], None, 4) for x in ("start", "stop"))
            rule = f"runs from when the charge falls to {start}% until it reaches {stop}%"
        answer.assumptions.append(f"a backup of {amount(backup['power'], units.power)} that {rule}")


def _self_discharge_text(self_discharge: float, units: Units) -> str:
    """Return a rate of self-discharge as text, such as "3% a month", over a suitable period."""
    if units.year is None:
        return f"{amount(self_discharge, None, 4)} per unit of time"
    periods = {"a month": 12, "a day": 365, "an hour": HOURS_A_YEAR}
    shares = {name: self_discharge * units.year / number for name, number in periods.items()}
    name = next((name for name, share in shares.items() if share < 0.25), "an hour")
    return f"{amount(100 * shares[name], None, 4)}% {name}"


def describe_bands(bands: Bands, answer: Answer) -> None:
    """Add the levels of charge at which a model's rates change, if any, to the assumptions and
    data.
    """
    if bands:
        answer.data["bands"] = shares = [float(share) for share, _ in bands]
        edges = ", ".join(f"{amount(100 * share, None, 4)}%" for share in shares)
        answer.assumptions.append(f"net rates that change at {edges} of the usable capacity")


def describe_trace(trace: Trace, answer: Answer) -> None:
    """Add a trace's summary and notes to the assumptions, and its warnings to the warnings."""
    from lolpkit.sites.traces.trace import summary

    answer.assumptions += [summary(trace), *trace.notes]
    answer.warnings += trace.warnings


def describe_chain(chain: Chain, answer: Answer) -> None:
    """Add a chain's size and how it was fitted to the assumptions, and add the fit's warnings."""
    record = chain.record
    mean = amount(chain.mean, chain.units.power, 4)
    answer.assumptions.append(
        f"power follows a Markov chain of {chain.n_states} states, with mean {mean}"
    )
    if "summary" in record:
        answer.assumptions += _explain_fit(str(record["summary"]))
    answer.assumptions += _lines(record.get("notes"))
    answer.warnings += _lines(record.get("warnings"))


def _explain_fit(summary: str) -> list[str]:
    """Return plain statements that spell out the short summary in a fitted chain's record.

    >>> _explain_fit("20 levels × rising or falling; steps of 3 h, stretched by 1.03")[0]
    'its states combine: 20 levels of power; rising or falling'
    """
    match = re.fullmatch(r"(.+); steps of (.+), stretched by (\d+\.\d+)(?:; (.+))?", summary)
    if match is None:
        return [summary]
    features, step, stretch, rest = match.groups()
    features = re.sub(r"^\d+ levels(?! of)", r"\g<0> of power", features).replace(" × ", "; ")
    features = features.replace("an average over", "the average power over about")
    fitted = f"it was fitted to the data in steps of {step}"
    if change := float(stretch) - 1:
        fitted += (
            f", with its time in each state made {abs(change):.0%} "
            f"{'longer' if change > 0 else 'shorter'} to match the sizes that the data needs"
        )
    return [f"its states combine: {features}", fitted, *filter(None, [rest])]


def _lines(entry: object) -> list[str]:
    """Return a list's items as strings, and [] for anything else, which a file may hold."""
    return [str(line) for line in entry] if isinstance(entry, list) else []
