"""The commands ``lolpkit plan``, ``lolpkit firm`` and ``lolpkit outages``."""

from dataclasses import replace
from functools import partial
from typing import Annotated, Any

import lolpkit as lk
from lolpkit.cli.display import print_error, print_json, progress, show
from lolpkit.cli.options import (
    AsJson,
    Capacity,
    Data,
    Duration,
    Fitting,
    Plant,
    Plotting,
    Resampling,
    Seed,
    Setting,
    Sources,
    Storage,
    Target,
    TraceFiles,
    text,
)
from lolpkit.cli.plotting import check_plot, save_plot
from lolpkit.cli.problem import (
    check_capacity,
    check_counts,
    goal_of,
    load_method,
    read_site_capacity,
    read_target,
)
from lolpkit.cli.sources import load_saved
from lolpkit.cli.workers import working
from lolpkit.support.errors import InputError, UnreachableTargetError
from lolpkit.support.quantities import read_capacity
from lolpkit.support.scalars import brief


def plan(
    traces: TraceFiles,
    target: Target,
    plant: Plant,
    storage: Storage,
    data: Data,
    plotting: Plotting,
    resampling: Resampling,
    price: Annotated[
        list[str] | None,
        text(
            "--price",
            "NAME=X",
            "Price per unit of a column's scale (pv=1000), of capacity (battery=400) "
            "or of backup energy (fuel=0.5).",
        ),
    ] = None,
    years: Annotated[str | None, text("--years", "N", "Years of fuel to pay for.")] = None,
    duration: Duration = None,
    as_json: AsJson = False,
) -> int:
    """Find the cheapest mix of sources and battery.

    Without prices, show only the battery that each amount of generation needs.

    \b
    Example: lolpkit plan house --column pv --column wind --demand-column load
             --lolp 1e-3 --price pv=1000 --price wind=1800 --price battery=400
    """
    from lolpkit.report.planning import plan_answer
    from lolpkit.sites.planning.plan import find_plan
    from lolpkit.sites.planning.prices import read_terms

    asked = goal_of(target)
    check_counts(resampling.replicates)
    check_plot(plotting)
    _need_traces(traces, "plan")
    prices, scales = _pairs(price or [], "--price", "pv=1000"), plant.scale or []
    names = data.reading.column or [_only_source(prices, scales, bool(storage.backup.backup))]
    bounds = _bounds(scales, names)
    terms = partial(read_terms, names, prices, bounds, years, bool(storage.backup.backup))
    if data.reading.column:  # Prices are checked early, unless --column may still be asked for.
        terms()
    setting = Setting(replace(plant, scale=None), storage, data, Fitting())
    try:
        with working("Planning", resampling) as job:
            method = load_method(traces, setting, resampling.seed, duration)
            goal = read_target(asked, method.site)
            found = find_plan(method.site, names, goal, terms(), job)
            answer = plan_answer(method, found, goal)
            if plotting.plot:
                # Costs are drawn relative to the least one.
                has_costs = found.nearby and found.cost
                views: list[Any] = ["frontier", "cost"] if has_costs else ["frontier"]
                save_plot(
                    plotting, answer, *(partial(lk.report.plot_plan, found, v) for v in views)
                )
    except UnreachableTargetError as error:
        return _unreachable(error, as_json, scales=None, capacity=None, floor=error.floor)
    show(answer, as_json)
    return 0


def _pairs(words: list[str], flag: str, example: str) -> dict[str, str]:
    """Return NAME=VALUE words as a dict. An error names ``flag`` and shows ``example``."""
    pairs: dict[str, str] = {}
    for word in words:
        name, _, value = word.rpartition("=")
        if not name:
            raise InputError(f"{flag}: {brief(word)} is not like {example}")
        if name in pairs:
            raise InputError(f"{flag}: {brief(name)} is given twice")
        pairs[name] = value
    return pairs


def _only_source(prices: dict[str, str], scales: list[str], has_backup: bool) -> str:
    """Return the name that a price or a scale gives to a file's only source, or else "source"."""
    called = (*prices, *(word.rpartition("=")[0] for word in scales))
    others = ("", "battery", "fuel") if has_backup else ("", "battery")
    return next((name for name in called if name not in others), "source")


def _bounds(words: list[str], names: list[str]) -> dict[str, Any]:
    """Return the bounds for `plan` from --scale: "pv=5", "pv=0:8", or one per column."""
    if len(words) == len(names) and "=" not in "".join(words):
        words = [f"{name}={word}" for name, word in zip(names, words, strict=True)]
    bounds: dict[str, Any] = {}
    for name, value in _pairs(words, "--scale", "pv=5 or pv=0:8").items():
        low, colon, high = value.partition(":")
        bounds[name] = (low or "0", high or "inf") if colon else value
    return bounds


def firm(
    sources: Sources,
    capacity: Capacity,
    target: Target,
    setting: Setting,
    plotting: Plotting,
    resampling: Resampling,
    duration: Duration = None,
    as_json: AsJson = False,
) -> int:
    """Find the largest constant demand that a battery can serve.

    If a demand is given, find the load that can be added.

    \b
    Example: lolpkit firm sample --capacity 150GWh --lolp 1e-3
    """
    from lolpkit.report.planning import firm_answer
    from lolpkit.sites.planning.firm import find_firm
    from lolpkit.sites.planning.methods.base import FirmQuery

    asked = goal_of(target)
    check_counts(resampling.replicates)
    check_plot(plotting)
    if not 0 < check_capacity(capacity) < float("inf") and plotting.plot:
        raise InputError("--plot: needs a capacity that is positive and finite")
    try:
        with working("Working", resampling) as job:
            method = load_method(
                sources,
                setting,
                resampling.seed,
                duration,
                needs_demand=False,
                progress=job.progress,
            )
            query = FirmQuery(capacity, asked, method.site.units, method.site.mean_demand)
            found = find_firm(method, query, job)
            answer = firm_answer(method, found, query.at(found.demand)[1])
            if plotting.plot:
                save_plot(plotting, answer, partial(lk.report.plot_firm, found))
    except UnreachableTargetError as error:
        return _unreachable(error, as_json, demand=None)
    show(answer, as_json)
    return 0


def outages(
    traces: TraceFiles,
    capacity: Capacity,
    plant: Plant,
    storage: Storage,
    data: Data,
    plotting: Plotting,
    duration: Duration = None,
    seed: Seed = 0,
    as_json: AsJson = False,
) -> None:
    """Show when outages happen, and how long they last.

    \b
    Example: lolpkit outages house --column pv --scale 10 --demand-column load
             --capacity 15kWh
    """
    from lolpkit.report.planning import outages_answer
    from lolpkit.sites.planning.outages import find_outages, with_backup_use

    check_plot(plotting)
    check_capacity(capacity)
    _need_traces(traces, "outages")
    with progress("Working"):
        setting = Setting(plant, storage, data, Fitting())
        method = load_method(traces, setting, seed, duration)
        energy = read_capacity(read_site_capacity(method.site, capacity), method.site.units)
        found = with_backup_use(method.site, energy, find_outages(method.site, energy))
        answer = outages_answer(method, energy, found)
        if plotting.plot:
            from lolpkit.report.planning_plots import outage_figures

            save_plot(plotting, answer, *(draw for _, draw in outage_figures(found)))
    show(answer, as_json)


def _need_traces(sources: list[str], command: str) -> None:
    """Raise `InputError` if the source is a model, since this command needs a data file."""
    if load_saved(sources) is not None:
        raise InputError(
            f"{sources[0]}: is a model, but {command} needs a data file, such as 'house'"
        )


def _unreachable(error: UnreachableTargetError, as_json: bool, **data: object) -> int:
    """Print the error, also as JSON with ``data`` if that is asked for, and return exit code 1."""
    print_error(str(error))
    if as_json:
        print_json(data | {"error": str(error)})
    return 1
