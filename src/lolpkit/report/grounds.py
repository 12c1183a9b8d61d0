"""What an answer rests on: the trace, the model, the demand and the battery."""

from __future__ import annotations

from typing import TYPE_CHECKING

from lolpkit.report.answer import Answer, amount

if TYPE_CHECKING:
    from lolpkit.model.chain import Chain
    from lolpkit.planning.site import Site
    from lolpkit.traces.trace import Trace


def describe_site(site: Site, answer: Answer, digits: int | None = None) -> None:
    units = site.units
    answer.data["units"] = {"power": units.power, "time": units.time, "energy": units.energy}
    if site.trace is not None:
        describe_trace(site.trace, answer)
    if answer.data.setdefault("method", site.method) == "years":
        answer.data["drift"] = site.record.drift
    else:
        model = site.model
        answer.data["states"] = model.n_states
        answer.data["drift"] = float(model.rational.drift) if digits else model.rounded.drift
        if site.chain is not None:
            describe_chain(site.chain, answer)
    if site.method != "model" and units.power is None:
        answer.assumptions.append("the data states no unit; capacity is in its unit times hours")
    if site.demand:
        answer.data["demand"] = site.demand
        answer.assumptions.append(f"a constant demand of {amount(site.demand, units.power)}")
    answer.data["battery"] = {name: float(x) for name, x in site.battery.settings().items()}
    features = ", ".join(
        f"{name.replace('_', ' ')} {amount(value, units.power if 'limit' in name else None)}"
        for name, value in answer.data["battery"].items()
    )
    if site.duration:
        answer.data["duration"] = site.duration
        limit = f"a power limit of its capacity over {amount(site.duration, units.time)}"
        features = f"{features}, and {limit}" if features else limit
    answer.assumptions.append(f"a battery with {features or 'no losses or power limits'}")
    if digits:
        answer.data["digits"] = digits
        answer.assumptions.append("the model exactly as given; every digit shown is proven")


def describe_trace(trace: Trace, answer: Answer) -> None:
    from lolpkit.traces.trace import summary

    answer.assumptions += [summary(trace), *trace.notes]
    answer.warnings += trace.warnings


def describe_chain(chain: Chain, answer: Answer) -> None:
    record = chain.record
    mean = amount(chain.mean, chain.units.power)
    summary = f"a chain of {chain.n_states} states with mean {mean}"
    if "summary" in record:
        summary += f": {record['summary']}"
    answer.assumptions += [summary, *_lines(record.get("notes"))]
    answer.warnings += _lines(record.get("warnings"))


def _lines(entry: object) -> list[str]:
    """A record may come from a file, and so hold anything."""
    return [str(line) for line in entry] if isinstance(entry, list) else []
