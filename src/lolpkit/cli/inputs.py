"""Turn sources and options into a trace, a chain and a model."""

from __future__ import annotations

import glob
import math
import re
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import lolpkit as lk
from lolpkit.cli.display import Answer, amount
from lolpkit.cli.options import Fitting, Plant, Reading, Target, flags_given
from lolpkit.errors import InputError
from lolpkit.scalars import bounded, brief, is_infinite, probability
from lolpkit.units import Units


@dataclass
class Problem:
    model: lk.FluidModel
    chain: lk.Chain | None = None
    trace: lk.Trace | None = None
    demand: float = 0.0

    def describe(self, answer: Answer, digits: int | None = None) -> None:
        """Add what every answer about this problem rests on."""
        units = self.model.units
        answer.data |= {
            "states": self.model.n_states,
            "drift": float(self.model.rational.drift) if digits else self.model.rounded.drift,
            "units": {"power": units.power, "time": units.time, "energy": units.energy},
        }
        if self.trace is not None:
            answer.assumptions += [describe_trace(self.trace), *self.trace.notes]
        if self.chain is not None:
            answer.data["demand"] = self.demand
            answer.assumptions += describe_chain(self.chain)
            answer.assumptions.append(f"a constant demand of {amount(self.demand, units.power)}")
        answer.assumptions.append("a battery without losses or power limits, in the long run")
        if digits:
            answer.data["digits"] = digits
            answer.assumptions.append("the model exactly as given; every digit shown is proven")


def describe_trace(trace: lk.Trace) -> str:
    return repr(trace)[len("<Trace ") : -1]


def describe_chain(chain: lk.Chain) -> list[str]:
    record = chain.record
    summary = (
        f"a chain of {chain.n_states} states with mean {amount(chain.mean, chain.units.power)}"
    )
    return [
        f"{summary}: {record['summary']}" if "summary" in record else summary,
        *map(str, record["notes"] if isinstance(record.get("notes"), list) else ()),
    ]


def load_problem(sources: list[str], reading: Reading, fitting: Fitting, plant: Plant) -> Problem:
    saved = load_saved(sources)
    if saved is not None and (flags := flags_given(reading, fitting)):
        raise InputError(f"{flags[0]}: applies to traces, and {sources[0]} is a model file")
    if isinstance(saved, lk.FluidModel):
        if plant.demand is not None:
            raise InputError(f"--demand: the rates in {sources[0]} are already net of demand")
        return Problem(saved)
    if plant.demand is None:
        raise InputError("--demand: is needed with a trace or a fitted chain, as in --demand 900MW")
    trace = None
    if saved is None:
        trace = load_trace(sources, reading)
        saved = fit_chain(trace, fitting)
    demand = bounded(saved.units.read_power(plant.demand, "--demand"), "--demand")
    return Problem(saved.model(demand), saved, trace, float(demand))


def load_saved(sources: list[str]) -> lk.FluidModel | lk.Chain | None:
    """The model file or the sample that the sources name; None if they are traces."""
    if sources == ["sample"] and not Path("sample").is_file():
        return lk.sample_chain()
    if not any(Path(source).suffix.lower() in (".json", ".toml") for source in sources):
        return None
    if len(sources) > 1:
        raise InputError("SOURCE: give either trace files or one model file")
    return lk.load(sources[0])


def load_trace(sources: list[str], reading: Reading) -> lk.Trace:
    # Some shells leave wildcards to the program.
    paths = [
        path
        for source in sources
        for path in ([] if Path(source).exists() else sorted(glob.glob(source))) or [source]  # noqa: PTH207
    ]
    months = None if reading.months is None else _months(reading.months)
    hours = None if reading.hours is None else _hours(reading.hours)
    trace = lk.read_trace(paths, reading.column)
    return trace.select(months, hours, join=reading.join) if months or hours else trace


def _months(text: str) -> list[int]:
    months = []
    for part in text.split(","):
        match = re.fullmatch(r"\s*(1[0-2]|0?[1-9])(?:-(1[0-2]|0?[1-9]))?\s*", part)
        if match is None:
            raise InputError(
                f"--months: {brief(text)} is not like 2,3 or 11-2, with months 1 to 12"
            )
        first, last = int(match[1]), int(match[2] or match[1])
        months += [(first + k - 1) % 12 + 1 for k in range((last - first) % 12 + 1)]
    return months


def _hours(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"(\d\d?)(?::00)?\s*[-,]\s*(\d\d?)(?::00)?", text.strip())
    if match is None:
        raise InputError(f"--hours: {brief(text)} is not a window of whole hours such as 21-3")
    return int(match[1]), int(match[2])


def fit_chain(trace: lk.Trace, fitting: Fitting) -> lk.Chain:
    bins: int | list[float] | None = None
    if fitting.bins is not None and re.fullmatch(r"\d{1,9}", fitting.bins):
        bins = int(fitting.bins)
    elif fitting.bins is not None:
        edges = (trace.units.read_power(edge, "--bins") for edge in fitting.bins.split(","))
        bins = [float(bounded(edge, "--bins")) for edge in edges]
    return lk.fit(trace, fitting.method, bins=bins)


def check_target(target: Target) -> None:
    if len(flags_given(target)) != 1:
        raise InputError("give exactly one target: --lolp or --lost-load")
    if target.lolp is not None:
        probability(target.lolp, "--lolp")


def read_target(target: Target, units: Units) -> dict[str, Fraction]:
    """The target as a keyword argument of `lk.size`."""
    if target.lost_load:
        return {"lost_load_rate": units.read_power(target.lost_load, "--lost-load")}
    return {"lolp": probability(target.lolp, "--lolp")}


def read_capacity(text: str, units: Units) -> Fraction | float:
    if is_infinite(text):
        return math.inf
    if (capacity := units.read_energy(text, "--capacity")) < 0:
        raise InputError(f"--capacity: cannot be negative, as {brief(text)} is")
    return capacity
