"""Turn a command's options into a site, a method and a target.

Reading data can be slow, so the functions named ``check_*`` refuse bad options before it starts.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Any

import lolpkit as lk
from lolpkit.cli.options import (
    Backup,
    Setting,
    Storage,
    Target,
    flag,
    flags_given,
    given,
)
from lolpkit.cli.sources import load_saved, load_trace, paths_of, read_bins
from lolpkit.model.backup import read_level
from lolpkit.model.battery import options, read_share
from lolpkit.support import quantities
from lolpkit.support.errors import InputError
from lolpkit.support.quantities import Goal, read_demand, read_energy, read_rate
from lolpkit.support.scalars import count, positive
from lolpkit.support.units import Units, read_duration

if TYPE_CHECKING:
    from lolpkit.sites.planning.methods.choice import Chosen
    from lolpkit.sites.planning.site import Site

# These units serve to check how a quantity is written, before the data is read.
ANY_UNITS = Units("W", "h")


def load_method(
    sources: list[str],
    setting: Setting,
    seed: int = 0,
    duration: str | None = None,
    *,
    needs_chain: str = "",
    needs_demand: bool = True,
    progress: Callable[[int, int], None] | None = None,
) -> Chosen:
    """Read the sources, and return the method that `choose` picks for their site. Nothing is
    fitted.

    ``needs_chain`` is as for `choose`. If ``needs_demand``, a source that is not already net of
    demand is refused without --demand.
    """
    from lolpkit.sites.planning.methods.choice import check_name, choose
    from lolpkit.sites.planning.site import Site

    plant, data, method = setting.plant, setting.data, setting.fitting.method
    check_early(setting, duration)
    check_name(method, needs_chain, "--method")
    varying = replace(plant, demand=None, scale=None)
    saved = load_saved(sources, data.reading, data.selecting, setting.fitting, varying)
    if isinstance(saved, lk.FluidModel):
        if flags := flags_given(plant):
            raise InputError(f"{flags[0]}: the rates in {sources[0]} are already net of demand")
        battery = _battery(setting.storage, saved.units, saved.battery)
        backup = read_backup_options(setting.storage.backup, saved.units, saved.backup)
        return choose(Site(saved, 0, battery, duration, seed, backup))

    read_backup_options(setting.storage.backup)  # This finds a mistake before a long read.
    is_net = bool(given(varying)) or (saved is not None and saved.record.get("net") is True)
    if plant.demand is None and needs_demand and not is_net:
        for path in paths_of(sources) if saved is None else ():
            if not Path(path).exists():
                raise InputError(f"{path}: there is no such file")
        raise InputError("--demand: is needed, as in --demand 900MW; or give --demand-column")
    source: lk.Trace | lk.Chain
    if saved is None:
        source = load_trace(sources, data, plant)
    else:
        source = saved if plant.scale is None else _scaled(saved, plant.scale)
    demand = read_demand(plant.demand or 0, source.units, "--demand")
    battery = _battery(setting.storage, source.units, lk.Battery())
    backup = read_backup_options(setting.storage.backup, source.units)
    return choose(
        Site(source, demand, battery, duration, seed, backup),
        method,
        bins=read_bins(setting.fitting.bins, source.units),
        needs_chain=needs_chain,
        progress=progress,
    )


def check_provable(digits: int | None, setting: Setting, duration: str | None) -> None:
    """Raise `InputError` if --digits is given with an option under which nothing can be proven."""
    if digits is not None and setting.storage.round_trip:
        raise InputError("--digits: needs exact efficiencies; give each in place of --round-trip")
    if digits is not None and setting.storage.battery.self_discharge:
        raise InputError("--digits: none can be proven with --self-discharge; omit --digits")
    if digits is not None and duration:
        raise InputError("--digits: needs fixed power limits; give them in place of --duration")


def check_differentiable(setting: Setting, duration: str | None) -> None:
    """Raise `InputError` if an option is given that --sensitivity cannot take into account."""
    if duration:
        raise InputError(
            "--sensitivity: needs fixed power limits; give them in place of --duration"
        )
    if setting.storage.battery.self_discharge:
        raise InputError("--sensitivity: cannot take --self-discharge into account")
    if flags := flags_given(setting.storage.backup):
        raise InputError(f"--sensitivity: cannot take {flags[0]} into account")


def check_counts(replicates: int, digits: int | None = None) -> None:
    """Raise `InputError` if --replicates or --digits is out of range."""
    from lolpkit.sites.planning.interval import check_replicates

    check_replicates(replicates)
    if digits is not None:
        from lolpkit.balls.inputs import MAX_DIGITS

        count(digits, "--digits", 1, MAX_DIGITS)


def check_early(setting: Setting, duration: str | None) -> None:
    """Refuse what is wrong with the plant's or the battery's options before any long work."""
    read_duration(duration, ANY_UNITS, "--duration")
    # Only a model with no unit of time allows a rate with no period.
    is_bare = "/" not in (setting.storage.battery.self_discharge or "")
    _battery(setting.storage, Units("W") if is_bare else ANY_UNITS, lk.Battery())
    _backup_fields(setting.storage.backup, ANY_UNITS)
    read_demand(setting.plant.demand or 0, ANY_UNITS, "--demand")
    for scale in setting.plant.scale or ():
        positive(scale, "--scale")


def _scaled(chain: lk.Chain, scales: list[str]) -> lk.Chain:
    """Return a saved chain with its powers multiplied by the one value of --scale."""
    *others, scale = scales
    if others:
        raise InputError("--scale: a saved chain is one source, and takes one scale")
    record = chain.record
    if record.get("net"):
        raise InputError("--scale: this chain's powers are already net of demand")
    record["summary"] = f"{record.get('summary', 'as saved')}; scaled by {scale}"
    model = chain.model(scale=scale)
    return lk.Chain(model.given_generator(), model.given_rates(), units=chain.units, record=record)


def _battery(storage: Storage, units: Units, base: lk.Battery) -> lk.Battery:
    """Return the battery ``base`` with the settings that the options give replaced."""

    def number(name: str, text: str) -> Fraction:
        kind = options()[name].kind if name in options() else "share"
        if kind == "rate":
            return read_rate(text, units, flag(name))
        return (units.read_power if kind == "power" else read_share)(text, flag(name))

    texts = given(replace(storage, backup=Backup()))
    settings: dict[str, Any] = {name: number(name, text) for name, text in texts.items()}
    if both := settings.pop("round_trip", None):
        if clash := [name for name in settings if name.endswith("efficiency")]:
            raise InputError(f"--round-trip: already sets the {clash[0].replace('_', ' ')}")
        settings["charge_efficiency"] = settings["discharge_efficiency"] = math.sqrt(both)
    return replace(base, **settings)


def _backup_fields(flags: Backup, units: Units) -> dict[str, Any]:
    """Return the fields of `lk.Backup` that the options set, each checked by itself."""
    fields: dict[str, Any] = {}
    if flags.backup is not None:
        fields["power"] = positive(units.read_power(flags.backup, "--backup"), "--backup")
    for name, level in (("start", flags.backup_start), ("stop", flags.backup_stop)):
        if level is not None:
            fields[name] = read_level(level, f"--backup-{name}")
    return fields


def read_backup_options(
    flags: Backup, units: Units = ANY_UNITS, base: lk.Backup | None = None
) -> lk.Backup | None:
    """Return a model file's backup, ``base``, with the fields that the options set replaced."""
    if not (changes := _backup_fields(flags, units)):
        return base
    fields = (vars(base) if base else {}) | changes
    if "power" not in fields:
        raise InputError(f"{flags_given(flags)[0]}: needs the backup's power, as in --backup 5kW")
    if (fields.get("start") is None) != (fields.get("stop") is None):
        raise InputError("--backup-start and --backup-stop: give both, or neither")
    return lk.Backup(**fields)


def goal_of(target: Target) -> Goal:
    """Return the target options as a `Goal`, after checking that they state one valid target."""
    goal = Goal(*vars(target).values())
    goal.read(ANY_UNITS, 1.0, _goal_flag)
    return goal


def read_target(goal: Goal, site: Site) -> quantities.Target:
    """Return the goal as a `Target` in the site's units. An error names the flag at fault."""
    return site.target(goal, _goal_flag)


def _goal_flag(name: str) -> str:
    """Return the flag for a field of `Goal`, such as "--lost-load" for "lost_load_rate"."""
    return flag(name.removesuffix("_rate"))


def check_capacity(text: str) -> Fraction | float:
    """Check how --capacity is written, and return it in `ANY_UNITS`, as if the demand were 1 W."""
    return read_energy(text, ANY_UNITS, 1.0, "--capacity")


def read_site_capacity(site: Site, text: str) -> Fraction | float:
    """Return the value of --capacity in the site's unit of energy. It may be infinite."""
    return read_energy(text, site.units, site.mean_demand, "--capacity")
