"""Assemble the HTML report from an answer, its plots and its assumptions."""

import math
import os
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

from lolpkit import simulate
from lolpkit.model.backup import Backup
from lolpkit.model.battery import Battery
from lolpkit.model.chain import Chain
from lolpkit.model.fluid import FluidModel, extras_of
from lolpkit.numeric.stationary.loss_of_load import log_lolp
from lolpkit.numeric.stationary.steady import solve
from lolpkit.report.answer import Answer, plain, size_text
from lolpkit.report.model_plots import plot_charge, plot_lengths, plot_path
from lolpkit.report.opening import opening
from lolpkit.report.page import Page
from lolpkit.report.planning import add_backup_spread, add_views, outage_lengths, whole
from lolpkit.report.planning_plots import outage_figures
from lolpkit.report.reliability import lolp_answer, size_answer
from lolpkit.report.sizing_plots import (
    SHARES,
    metric_to_plot,
    plot_demand,
    plot_lolp,
    plot_site,
    plot_size,
    plot_years,
)
from lolpkit.sites.planning.caveats import start_warnings
from lolpkit.sites.planning.interval import read_resampling
from lolpkit.sites.planning.methods.chain import ByChain
from lolpkit.sites.planning.methods.choice import Chosen, choose
from lolpkit.sites.planning.outages import Outages, find_outages, with_backup_use
from lolpkit.sites.planning.site import Site
from lolpkit.sites.traces.trace import Trace
from lolpkit.support.errors import InputError
from lolpkit.support.output import check_writable, write_file
from lolpkit.support.quantities import Goal, Target, read_energy
from lolpkit.support.rounding import DATA_DIGITS, amount
from lolpkit.support.scalars import Number
from lolpkit.support.units import HOURS_A_YEAR

_COMPARED = (0.1, 0.03, 0.01, 1e-3)  # The model and replay are compared at these targets.
_YEARS = 500  # The comparison uses this many weather years.


def write_page(
    path: str | os.PathLike[str],
    source: Trace | Chain | FluidModel,
    demand: Number = 0,
    lolp: Number | None = None,
    *,
    lost_load_rate: Number | None = None,
    lole: Number | None = None,
    loss_days: Number | None = None,
    backup_hours: Number | None = None,
    risk: Number | None = None,
    horizon: Number | None = None,
    capacity: Number | None = None,
    battery: Battery | None = None,
    backup: Backup | None = None,
    duration: Number | None = None,
    method: str | None = None,
    replicates: int = 59,
    seed: int = 0,
    overwrite: bool = False,
) -> None:
    """Write the report that ``lolpkit report`` writes: one HTML file with the answer and its plots.

    Parameters
    ----------
    path : str or path
        Where to write. The name must end in .html.
    source : Trace, Chain or FluidModel
        The generation, or the generation less a load.
    demand : number or str, default 0
        A constant demand, in the source's unit of power or as text such as "900MW".
    lolp : number or str, optional
        The target, as a share of the time: 0.01 or "1%".
    lost_load_rate : number or str, optional
        Another target, instead of `lolp`: a mean unserved power, or "1%" of the mean demand.
    lole : number or str, optional
        Another target: the hours a year in which load is lost, as 2.4 or "2.4h".
    loss_days : number, optional
        Another target, for a trace: the days a year on which any load is lost.
    backup_hours : number or str, optional
        Another target, with a backup: the hours a year for which it may run.
    risk, horizon : number or str, optional
        Another target: the chance, such as "5%", that a full battery fails within the horizon.
    capacity : number or str, optional
        In place of a target, the battery to judge: in the unit of power times hours, or "70GWh".
    battery : Battery, optional
        Losses and power limits. By default the battery is ideal.
    backup : Backup, optional
        A generator, or a weak grid connection.
    duration : number or str, optional
        Limits the battery's power, both ways, to its capacity divided by this time, such as "4h".
        A bare number is in hours for a trace, and otherwise in the model's own unit of time.
    method : {"years", "memory", "paper"}, optional
        The model for a trace. By default it is chosen as by `lolpkit.assess`.
    replicates : int, default 59
        How many other records the interval rests on: at least 19, or 0 for no interval.
    seed : int, default 0
        Chooses the weather years and the replicates.
    overwrite : bool, default False
        Whether to replace a file that exists.

    Raises
    ------
    UnreachableTargetError
        If no battery meets the target.
    InputError
        If an argument is wrong, or the file cannot be written.

    See Also
    --------
    lolpkit.assess : Returns the same answer for a trace as a value, without plots.

    Examples
    --------
    >>> import lolpkit as lk
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     page = pathlib.Path(folder, "report.html")
    ...     lk.report.write_page(page, lk.two_state(a=1, b=1, g=3, d=1), lolp=1e-3)
    ...     "0.1% of the time" in page.read_text(encoding="utf-8")
    True
    """
    check_page_name(path, overwrite)
    goal = Goal(lolp, lost_load_rate, lole, loss_days, backup_hours, risk, horizon)
    resampling = read_resampling(replicates)
    site = Site(source, demand, battery, duration, seed, backup=backup)
    chosen, target = choose(site, method), None
    if capacity is None:
        target = site.target(goal)
        answer = size_answer(chosen, target, resampling)
    elif goal == Goal():
        energy = read_energy(capacity, site.units, site.mean_demand)
        answer = lolp_answer(chosen, energy, resampling)
    else:
        raise InputError("capacity: cannot be combined with a target")
    write_file(path, compose(chosen, answer, target), overwrite)


def check_page_name(path: str | os.PathLike[str], overwrite: bool) -> None:
    """Raise `InputError` unless the path names an HTML file that may be written."""
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{path}: the name of a report must end in .html")
    check_writable(path, overwrite)


def compose(method: Chosen, answer: Answer, target: Target | None, command: str = "") -> str:
    """Return the report's HTML. ``target`` is None if a capacity was given in its place.

    ``command`` is the command line to show for reproducing the report, if there was one.
    """
    site, capacity = method.site, answer.data["capacity"]
    title = "Battery capacity needed" if target else "Loss-of-load probability"
    unit = size_text(capacity, site.units.energy).split()[-1]  # The plots use the headline's.
    page = Page(title, plain(opening(site, answer, target)), unit)
    page.table(answer.rows[1:] if target else answer.rows)
    for warning in dict.fromkeys(answer.warnings):
        page.warning(plain(warning))
    if site.trace is not None:
        outages = with_backup_use(site, capacity, answer.outages or find_outages(site, capacity))
        _add_views(page, outages, answer)
    if not method.has_calendar:
        _add_chain_plots(page, method.by_chain, answer, target)
    if site.trace is not None:
        _add_comparison(page, method, capacity, metric_to_plot(answer))
    _add_assumptions(page, method, answer)
    page.heading("To reproduce this")
    page.paragraph(f"With lolpkit {version('lolpkit')}{':' if command else ', from Python.'}")
    if command:
        page.code(plain(command))
    return str(page)


def _add_views(page: Page, outages: Outages, answer: Answer) -> None:
    """Add the section on when outages happen and how long they last, and one on any backup."""
    has_outages = outages.lolp or (outages.replay and outages.replay.lolp)
    page.heading(
        "When outages happen, and how long they last" if has_outages else "The worst period"
    )
    if answer.outages is None:
        page.paragraph(
            "A Markov chain has no calendar, so this section uses simulated weather years. "
            f"They give this battery a LOLP of {outages.lolp:.2g}."
        )
    views = Answer()
    add_views(views, outages)
    page.table(views.rows)
    page.figures(outage_figures(outages))
    add_backup_spread(backup := Answer(), outages)
    if backup.rows:
        page.heading("When the backup runs")
        page.table(backup.rows)


def _add_chain_plots(page: Page, method: ByChain, answer: Answer, target: Target | None) -> None:
    """Add the section of plots that only a Markov model can give, such as that of its charge."""
    capacity = answer.data["capacity"]
    site, model, chain = method.site, method.model_at(capacity), method.chain
    figures: list[tuple[str, Any]] = [
        ("How LOLP falls as the battery grows.", partial(plot_lolp, model, mark=capacity))
    ]
    if metric_to_plot(answer) != "lolp":
        draw = partial(plot_site, method, capacity, "backup_share")
        figures[0] = "How much the backup runs as the battery grows.", draw
    is_plain = not extras_of(model)  # With extras, the dozens of sizes would take minutes.
    if is_plain and log_lolp(model, 0) > log_lolp(model, math.inf) + 1e-6:
        figures.append(("The capacity that other targets need.", partial(plot_size, model)))
    if (
        is_plain
        and chain
        and site.demand
        and target
        and target[0] == "lolp"
        and not chain.record.get("net")
    ):
        draw = partial(plot_demand, chain, target[1], battery=model.battery)
        figures.append(("The capacity that other demands need.", draw))
    if 0 < capacity < math.inf and not model.battery.self_discharge:
        figures.append(("How full this battery is.", partial(plot_charge, model, capacity)))
    if not is_plain and capacity < math.inf:
        draw = partial(plot_path, simulate.path(model, capacity, seed=site.seed))
        figures.append(("A simulated path of the charge.", draw))
    elif is_plain and (lengths := outage_lengths(solve(model, capacity))):
        draw = partial(plot_lengths, model, capacity)
        figures.append((f"How long the chain's outages last: {lengths[0]}.", draw))
    page.heading("Plots")
    if site.storage.duration:
        page.paragraph("These curves keep the power limit of this battery at every capacity.")
    page.figures(figures)


def _add_comparison(page: Page, method: Chosen, capacity: float, name: str) -> None:
    """Add the section that compares the model alone with a replay, in the metric ``name``."""
    site, model = method.site, "the Markov chain"
    draw, size = partial(plot_site, method), method.rough_size
    if method.has_calendar:  # Its own answers lean on the replay, and so could not test it.
        years, model = site.years(_YEARS, site.coarse_weather(capacity)), "simulated years"
        draw, size = partial(plot_years, years, site), partial(years.size, tolerance=1e-3)
    page.heading("How well the model fits")
    page.paragraph(
        f"Here the model ({model}) is compared with a replay, which runs the battery over your "
        "data. The model was built from the same data, so agreement on common events says little "
        "about rare ones."
    )
    if method.has_calendar:
        page.paragraph(
            f"This check uses {_YEARS} years and no correction towards your data, so its sizes may "
            "differ from the answer above."
        )
    page.figures([("The model, and a replay of your data.", partial(draw, capacity, name))])
    rows, header = [], [SHARES[name], "Battery by the model alone", "Battery on your data"]
    for share in _COMPARED:
        theirs = site.record.size(target := Target(name, share))
        ours = size(target, near=theirs)
        rows.append([amount(share), _size_cell(site, ours), _size_cell(site, theirs)])
        if site.storage.backup:
            starts = site.record.run(theirs).backup_starts * HOURS_A_YEAR
            rows[-1].append(whole(starts) if theirs < math.inf else "")
    page.table(rows, header + ["Starts a year on your data"] * bool(site.storage.backup))


def _size_cell(site: Site, capacity: float) -> str:
    """Return a size as text, unless it is so small that a backup would keep restarting."""
    if start_warnings(site, capacity):
        return "so small that the backup would keep restarting"
    return size_text(capacity, site.units.energy)


def _add_assumptions(page: Page, method: Chosen, answer: Answer) -> None:
    """Add the sections on how the data was read, what is assumed, and what the terms shown mean."""
    trace, labels = method.site.trace, dict(answer.rows)
    if notes := () if trace is None else trace.notes:
        page.heading("What was assumed or changed in preparing your data")
        page.items(map(plain, notes))
    page.heading("Assumptions")
    page.items(plain(line) for line in answer.assumptions if line not in notes)
    terms = {
        "LOLP (loss-of-load probability) is the share of the time in which some load is not "
        "served.": True,
        "Simulated weather years are built by rearranging the days in your data.": trace
        is not None,
        "A day or an hour is affected if any load is lost in it.": "Days affected" in labels,
        "Results are long-run averages.": True,
        "They assume that the future is like the data.": method.site.digits == DATA_DIGITS,
        "The Markov chain model is from the paper Sizing Storage for Reliable Renewable "
        "Integration, by Deulkar, Nair and Kulkarni.": not answer.data.get("years"),
    }
    page.paragraph(" ".join(text for text, is_shown in terms.items() if is_shown))
