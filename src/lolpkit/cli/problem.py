"""The model that a command line describes, and the question that it asks."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import lolpkit as lk
from lolpkit.cli.display import Answer, amount
from lolpkit.cli.options import (
    Setting,
    Storage,
    Target,
    flags_given,
    given,
)
from lolpkit.cli.sources import fit_chain, load_saved, load_trace
from lolpkit.errors import InputError
from lolpkit.scalars import bounded, brief, is_infinite, positive, probability
from lolpkit.units import Units

ANY_UNITS = Units("W", "h")  # for checking how a quantity is written, before the data is read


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
        if self.chain is not None and units.power is None:
            answer.assumptions.append(
                "the data states no unit; capacity is in its unit times hours"
            )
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
    _check_early(setting)
    varying = replace(plant, demand=None, scale=None)
    saved = load_saved(sources, data.reading, data.selecting, setting.fitting, varying)
    if isinstance(saved, lk.FluidModel):
        if flags := flags_given(plant):
            raise InputError(f"{flags[0]}: the rates in {sources[0]} are already net of demand")
        return Problem(saved.with_battery(_battery(setting.storage, saved.units, saved.battery)))

    is_net = bool(given(varying)) or (saved is not None and saved.record.get("net") is True)
    if plant.demand is None and not is_net:
        raise InputError("--demand: is needed, as in --demand 900MW; or give --demand-column")
    if saved is None:
        trace = load_trace(sources, data, plant)
        _check_early(setting, trace.units)
        chain = fit_chain(trace, setting.fitting)
    else:
        trace, chain = None, saved if plant.scale is None else _scaled(saved, plant.scale)
    demand = bounded(chain.units.read_power(plant.demand or "0", "--demand"), "--demand")
    battery = _battery(setting.storage, chain.units, lk.Battery())
    return Problem(chain.model(demand, battery=battery), chain, trace, float(demand))


def _check_early(setting: Setting, units: Units = ANY_UNITS) -> None:
    """Refuse what is wrong with the plant's or the battery's options before any long work."""
    _battery(setting.storage, units, lk.Battery())
    if bounded(units.read_power(setting.plant.demand or "0", "--demand"), "--demand") < 0:
        raise InputError(f"--demand: cannot be negative, as {brief(setting.plant.demand)} is")
    for scale in setting.plant.scale or ():
        positive(scale, "--scale")


def _scaled(chain: lk.Chain, scales: list[str]) -> lk.Chain:
    *others, scale = scales
    if others:
        raise InputError("--scale: a saved chain is one source, and takes one scale")
    record = chain.record
    if record.get("net"):
        raise InputError("--scale: this chain's powers are already net of demand")
    record["summary"] = f"{record.get('summary', 'as saved')}; scaled by {scale}"
    return lk.Chain(
        chain.generator, chain.model(scale=scale).rates, units=chain.units, record=record
    )


def _battery(storage: Storage, units: Units, base: lk.Battery) -> lk.Battery:
    def number(name: str, text: str) -> Fraction:
        flag = f"--{name.replace('_', '-')}"
        if name.endswith("limit"):
            return units.read_power(text, flag)
        share = positive(text.removesuffix("%"), flag) / (100 if text.endswith("%") else 1)
        if share > 1:
            hint = f"; for a percentage write {text}%" if share <= 100 and "%" not in text else ""
            raise InputError(f"{flag}: must lie in (0, 1], not {text}{hint}")
        return share

    return replace(base, **{name: number(name, text) for name, text in given(storage).items()})


def check_target(target: Target) -> None:
    if len(flags_given(target)) != 1:
        raise InputError("give exactly one target: --lolp or --lost-load")
    if target.lolp is not None:
        probability(target.lolp, "--lolp")
    else:
        positive(ANY_UNITS.read_power(str(target.lost_load), "--lost-load"), "--lost-load")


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
