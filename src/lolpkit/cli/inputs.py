"""Turn sources and options into a trace, a chain and a model."""

from __future__ import annotations

import glob
import math
import os
import re
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path
from typing import Any

import lolpkit as lk
from lolpkit.cli.display import Answer, amount, progress
from lolpkit.cli.options import (
    Data,
    Fitting,
    Plant,
    Reading,
    Selecting,
    Setting,
    Storage,
    Target,
    flags_given,
    given,
)
from lolpkit.errors import InputError
from lolpkit.scalars import bounded, brief, is_infinite, probability
from lolpkit.units import Units


@dataclass
class Problem:
    model: lk.FluidModel
    chain: lk.Chain | None = None
    trace: lk.Trace | None = None
    demand: float = 0.0

    def plot(self, capacity: float, ax: Any) -> None:
        """LOLP against capacity, beside replay if there is a trace."""
        if self.trace is None or self.chain is None:
            lk.report.plot_lolp(self.model, mark=capacity, ax=ax)
        else:
            battery = self.model.battery
            lk.report.plot_replay(
                self.trace, self.chain, self.demand, battery=battery, mark=capacity, ax=ax
            )

    def describe(self, answer: Answer, digits: int | None = None) -> None:
        """Add what every answer about this problem rests on."""
        units = self.model.units
        answer.data |= {
            "states": self.model.n_states,
            "drift": float(self.model.rational.drift) if digits else self.model.rounded.drift,
            "units": {"power": units.power, "time": units.time, "energy": units.energy},
        }
        if self.trace is not None:
            describe_trace(self.trace, answer)
        if self.chain is not None:
            describe_chain(self.chain, answer)
        if self.demand:
            answer.data["demand"] = self.demand
            answer.assumptions.append(f"a constant demand of {amount(self.demand, units.power)}")
        settings = self.model.battery.settings()
        answer.data["battery"] = {name: float(value) for name, value in settings.items()}
        features = ", ".join(
            f"{name.replace('_', ' ')} {amount(value, units.power if 'limit' in name else None)}"
            for name, value in answer.data["battery"].items()
        )
        answer.assumptions.append(f"a battery with {features or 'no losses or power limits'}")
        if digits:
            answer.data["digits"] = digits
            answer.assumptions.append("the model exactly as given; every digit shown is proven")


def describe_trace(trace: lk.Trace, answer: Answer) -> None:
    answer.assumptions += [repr(trace)[len("<Trace ") : -1], *trace.notes]
    answer.warnings += trace.warnings


def describe_chain(chain: lk.Chain, answer: Answer) -> None:
    record = chain.record
    notes, doubts = (
        map(str, lines) if isinstance(lines := record.get(key), list) else ()
        for key in ("notes", "warnings")
    )
    summary = (
        f"a chain of {chain.n_states} states with mean {amount(chain.mean, chain.units.power)}"
    )
    answer.assumptions += [
        f"{summary}: {record['summary']}" if "summary" in record else summary,
        *notes,
    ]
    answer.warnings += doubts


def load_problem(sources: list[str], setting: Setting) -> Problem:
    plant, data = setting.plant, setting.data
    saved = load_saved(sources)
    varying = replace(plant, demand=None, scale=None)
    for_traces = flags_given(data.reading, data.selecting, setting.fitting, varying)
    if saved is not None and for_traces:
        raise InputError(f"{for_traces[0]}: applies to traces, and {sources[0]} is a model file")
    if isinstance(saved, lk.FluidModel):
        if flags := flags_given(plant):
            raise InputError(f"{flags[0]}: the rates in {sources[0]} are already net of demand")
        return Problem(saved.with_battery(_battery(setting.storage, saved.units, saved.battery)))

    is_net = bool(given(varying)) or (saved is not None and saved.record.get("net") is True)
    if plant.demand is None and not is_net:
        raise InputError("--demand: is needed, as in --demand 900MW; or give --demand-column")
    trace = load_net_trace(sources, data, plant) if saved is None else None
    units = (saved or trace).units  # type: ignore[union-attr]
    demand = bounded(units.read_power(plant.demand or "0", "--demand"), "--demand")
    battery = _battery(setting.storage, units, lk.Battery())
    if trace is not None:
        chain = fit_chain(trace, setting.fitting)
        return Problem(chain.model(demand, battery=battery), chain, trace, float(demand))
    assert saved is not None
    if plant.scale is not None:
        if is_net:
            raise InputError(f"--scale: the powers in {sources[0]} are already net of demand")
        powers, record = saved.model(scale=plant.scale).rates, saved.record
        record["summary"] = f"{record.get('summary', 'as saved')}; scaled by {plant.scale}"
        saved = lk.Chain(saved.generator, powers, units=units, record=record)
    return Problem(saved.model(demand, battery=battery), saved, None, float(demand))


def _battery(storage: Storage, units: Units, base: lk.Battery) -> lk.Battery:
    def number(name: str, text: str) -> Fraction:
        flag = f"--{name.replace('_', '-')}"
        if name.endswith("limit"):
            return units.read_power(text, flag)
        return bounded(text.removesuffix("%"), flag) / (100 if text.endswith("%") else 1)

    return replace(base, **{name: number(name, text) for name, text in given(storage).items()})


def load_saved(sources: list[str]) -> lk.FluidModel | lk.Chain | None:
    """The model file or the sample that the sources name; None if they are traces."""
    if sources == ["sample"] and not Path("sample").is_file():
        return lk.sample_chain()
    if not any(Path(source).suffix.lower() in (".json", ".toml") for source in sources):
        return None
    if len(sources) > 1:
        raise InputError("SOURCE: give either trace files or one model file")
    return lk.load(sources[0])


def load_trace(sources: list[str], data: Data) -> lk.Trace:
    return _select(_read(sources, data.reading), data.selecting)


def load_net_trace(sources: list[str], data: Data, plant: Plant) -> lk.Trace:
    """Generation, scaled, less any demand that varies. A constant demand is left to the model."""
    trace = _read(sources, data.reading)
    demand: lk.Trace | int = 0
    if plant.demand_file or plant.demand_column:
        reading = replace(data.reading, column=plant.demand_column, cumulative=False)
        if plant.demand_file:
            reading = replace(reading, sheet=None, unit=None)
        try:
            demand = _read(plant.demand_file or sources, reading)
        except InputError as error:
            raise InputError(str(error).replace("--column", "--demand-column")) from None
    return _select(lk.net(trace, demand, scale=plant.scale or 1), data.selecting)


def _read(sources: list[str], reading: Reading) -> lk.Trace:
    # Some shells leave wildcards to the program.
    paths = [
        path
        for source in sources
        for path in ([] if os.path.lexists(source) else sorted(glob.glob(source))) or [source]  # noqa: PTH207
    ]
    return lk.read_trace(paths, **given(reading))


def _select(trace: lk.Trace, selecting: Selecting) -> lk.Trace:
    months = None if selecting.months is None else _months(selecting.months)
    hours = None if selecting.hours is None else _hours(selecting.hours)
    return trace.select(months, hours, join=selecting.join) if months or hours else trace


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
    with progress("Fitting") as report:
        return lk.fit(trace, fitting.method, bins=bins, progress=report)


def check_target(target: Target) -> None:
    if len(flags_given(target)) != 1:
        raise InputError("give exactly one target: --lolp or --lost-load")
    if target.lolp is not None:
        probability(target.lolp, "--lolp")


def read_target(target: Target, units: Units) -> dict[str, Fraction]:
    """The target as a keyword argument of `lk.size`."""
    if target.lost_load is not None:
        return {"lost_load_rate": units.read_power(target.lost_load, "--lost-load")}
    return {"lolp": probability(target.lolp, "--lolp")}


def read_capacity(text: str, units: Units) -> Fraction | float:
    if is_infinite(text):
        return math.inf
    if (capacity := units.read_energy(text, "--capacity")) < 0:
        raise InputError(f"--capacity: cannot be negative, as {brief(text)} is")
    return capacity
