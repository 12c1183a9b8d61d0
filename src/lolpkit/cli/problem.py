"""The site that a command line describes, and the question that it asks."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import lolpkit as lk
from lolpkit.cli.options import Setting, Storage, Target, flags_given, given
from lolpkit.cli.sources import load_saved, load_trace, read_bins
from lolpkit.errors import InputError
from lolpkit.scalars import bounded, brief, count, is_percentage, positive, probability, share
from lolpkit.units import Units, read_duration

if TYPE_CHECKING:
    from lolpkit.planning.site import Site

ANY_UNITS = Units("W", "h")  # for checking how a quantity is written, before the data is read


def load_site(
    sources: list[str],
    setting: Setting,
    seed: int = 0,
    needs_chain: str = "",
    progress: Callable[[int, int], None] | None = None,
    duration: str | None = None,
    needs_demand: bool = True,
) -> Site:
    """``needs_chain`` names what only a chain can serve. Nothing is fitted yet."""
    from lolpkit.planning.site import METHODS, Site

    plant, data, method = setting.plant, setting.data, setting.fitting.method
    _check_early(setting)
    read_duration(duration, ANY_UNITS, "--duration")
    if method not in (None, *METHODS):
        raise InputError(f"--method: must be one of {', '.join(METHODS)}, not {brief(method)}")
    if needs_chain and method == "years":
        raise InputError(f"--method: {needs_chain} needs a chain; give memory or paper")
    varying = replace(plant, demand=None, scale=None)
    saved = load_saved(sources, data.reading, data.selecting, setting.fitting, varying)
    if isinstance(saved, lk.FluidModel):
        if flags := flags_given(plant):
            raise InputError(f"{flags[0]}: the rates in {sources[0]} are already net of demand")
        return Site(
            saved, battery=_battery(setting.storage, saved.units, saved.battery), duration=duration
        )

    is_net = bool(given(varying)) or (saved is not None and saved.record.get("net") is True)
    if plant.demand is None and needs_demand and not is_net:
        raise InputError("--demand: is needed, as in --demand 900MW; or give --demand-column")
    source: lk.Trace | lk.Chain
    if saved is None:
        source = load_trace(sources, data, plant)
        if needs_chain and setting.fitting.bins is None:
            method = method or "memory"
    else:
        source = saved if plant.scale is None else _scaled(saved, plant.scale)
    demand = bounded(source.units.read_power(plant.demand or "0", "--demand"), "--demand")
    battery = _battery(setting.storage, source.units, lk.Battery())
    bins = read_bins(setting.fitting.bins, source.units)
    return Site(
        source,
        demand,
        battery,
        method=method,
        bins=bins,
        duration=duration,
        seed=seed,
        progress=progress,
    )


def check_provable(digits: int | None, setting: Setting, duration: str | None) -> None:
    if digits is not None and setting.storage.round_trip:
        raise InputError("--digits: needs exact efficiencies; give each in place of --round-trip")
    if digits is not None and duration:
        raise InputError("--digits: needs fixed power limits; give them in place of --duration")


def check_counts(replicates: int, digits: int | None = None) -> None:
    from lolpkit.planning.interval import check_replicates

    check_replicates(replicates)
    if digits is not None:
        from lolpkit.precise.enclosure import MAX_DIGITS

        count(digits, "--digits", 1, MAX_DIGITS)


def _check_early(setting: Setting) -> None:
    """Refuse what is wrong with the plant's or the battery's options before any long work."""
    _battery(setting.storage, ANY_UNITS, lk.Battery())
    if bounded(ANY_UNITS.read_power(setting.plant.demand or "0", "--demand"), "--demand") < 0:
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
        part = positive(share(text, flag), flag)
        if part > 1:
            hint = f"; for a percentage write {text}%" if part <= 100 and "%" not in text else ""
            raise InputError(f"{flag}: must lie in (0, 1], not {text}{hint}")
        return part

    settings: dict[str, Any] = {name: number(name, text) for name, text in given(storage).items()}
    if both := settings.pop("round_trip", None):
        if clash := [name for name in settings if name.endswith("efficiency")]:
            raise InputError(f"--round-trip: already sets the {clash[0].replace('_', ' ')}")
        settings["charge_efficiency"] = settings["discharge_efficiency"] = math.sqrt(both)
    return replace(base, **settings)


def check_target(target: Target) -> None:
    if len(flags_given(target)) != 1:
        raise InputError("give exactly one target: --lolp or --lost-load")
    if target.lolp is not None:
        probability(target.lolp, "--lolp")
    elif is_percentage(target.lost_load):
        probability(target.lost_load, "--lost-load")
    else:
        positive(ANY_UNITS.read_power(str(target.lost_load), "--lost-load"), "--lost-load")


def read_target(target: Target, site: Site) -> tuple[str, Fraction]:
    from lolpkit.planning.terms import read_goal

    return read_goal(target.lolp, target.lost_load, site.units, site.mean_demand, "--lost-load")


def read_capacity(text: str, site: Site | None = None) -> Fraction | float:
    """Without a site, this only checks how it is written."""
    from lolpkit.planning.terms import read_energy

    units, mean_demand = (site.units, site.mean_demand) if site else (ANY_UNITS, 1.0)
    return read_energy(text, units, mean_demand, "--capacity")
