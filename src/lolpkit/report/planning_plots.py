"""Plot the results of `plan`, `firm`, `risk` and `outages`."""

import math
from collections.abc import Callable
from functools import partial
from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from lolpkit.report.axes import ALERT, DATA, GUIDE, MODEL, labelled, literal, with_legend
from lolpkit.report.model_plots import plot_path
from lolpkit.report.planning import MONTHS
from lolpkit.sites.planning.firm import FirmDemand, firm_curve
from lolpkit.sites.planning.outages import Outages
from lolpkit.sites.planning.plan import Plan
from lolpkit.sites.planning.risk import Risk
from lolpkit.support.errors import InputError
from lolpkit.support.scalars import brief
from lolpkit.support.units import HOURS_A_YEAR


def plot_plan(
    plan: Plan, view: Literal["frontier", "cost"] = "frontier", *, ax: Axes | None = None
) -> Axes:
    """Plot the battery needed against generation, or how the cost rises away from the best mix.

    Parameters
    ----------
    plan : Plan
        What `lolpkit.plan` returned.
    view : {"frontier", "cost"}
        The second needs a plan with prices.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default on new axes.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Raises
    ------
    InputError
        If there is no such view of this plan.

    Examples
    --------
    >>> import lolpkit as lk
    >>> sun = lk.read_trace(lk.sample_house(), "pv")
    >>> lk.report.plot_plan(lk.plan({"pv": sun}, "400W", lolp="5%")).get_ylabel()
    'Battery (kWh)'
    """
    if view == "cost" and plan.cost and plan.scales:
        ax = labelled(ax, ("Scale of one source, the rest as planned", None), ("Extra cost", None))
        return _costs(plan, ax)
    if view != "frontier":
        raise InputError(f'view: must be "frontier" or, with prices, "cost", not {brief(view)}')
    name, *others = plan.frontier[0].scales
    across = (
        ("Mean generation", plan.units.power) if others else (f"Scale of {literal(name)}", None)
    )
    ax = labelled(ax, across, ("Battery", plan.units.energy))
    mixes = sorted(plan.frontier, key=lambda mix: mix.generation)
    x = [mix.generation if others else mix.scales[name] for mix in mixes]
    sizes = [mix.capacity for mix in mixes]
    ax.plot(x, sizes, ".-", color=MODEL, label="least battery for the target")
    for place, mix in zip(x, mixes, strict=True):
        if mix.scales == plan.scales:
            ax.plot([place], [mix.capacity], "D", color=ALERT, label="cheapest")
    if max(sizes) > 20 * min(sizes) > 0:
        ax.set_yscale("log")
    else:
        ax.set_ylim(bottom=0)
    return with_legend(ax)


def _costs(plan: Plan, ax: Axes) -> Axes:
    """Plot the extra cost against each source's scale, and return the axes."""
    assert plan.scales and plan.cost
    for name, mixes in plan.nearby.items():
        points = [(mix.scales[name], mix.cost) for mix in mixes if mix.capacity < math.inf]
        scales, costs = np.array(sorted([*points, (plan.scales[name], plan.cost)])).T
        ax.plot(scales, costs / plan.cost - 1, ".-", label=literal(name))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    return with_legend(ax) if plan.nearby else ax


def plot_firm(firm: FirmDemand, *, ax: Axes | None = None) -> Axes:
    """Plot the firm demand against capacity, from no battery to twice the given one.

    Parameters
    ----------
    firm : FirmDemand
        What `lolpkit.firm` returned.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default on new axes.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Raises
    ------
    InputError
        If the capacity is zero or infinite.

    Examples
    --------
    >>> import lolpkit as lk
    >>> found = lk.firm(lk.Chain([[-1, 1], [1, -1]], powers=[1, 3]), capacity=4, lolp=0.1)
    >>> lk.report.plot_firm(found).get_ylabel()
    'Firm demand'
    """
    if not 0 < firm.capacity < math.inf:
        raise InputError("capacity: must be positive and finite to plot the firm demand")
    known = [(0.0, firm.without_battery), (firm.capacity, firm.demand)]
    points = np.array(sorted([*known, *firm_curve(firm, [0.1, 0.25, 0.5, 0.75, 1.5, 2])]))
    ax = labelled(ax, ("Capacity", firm.units.energy), ("Firm demand", firm.units.power))
    ax.plot(*points.T, ".-", color=MODEL, label="meets the target")
    ax.axhline(firm.without_battery, color=GUIDE, linestyle="--", label="without a battery")
    ax.plot([firm.capacity], [firm.demand], "D", color=ALERT, label="this battery")
    return with_legend(ax)


def plot_risk(risk: Risk, *, ax: Axes | None = None) -> Axes:
    """Plot the chance of having no outage, against the horizon.

    Parameters
    ----------
    risk : Risk
        What `lolpkit.risk` returned.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default on new axes.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Examples
    --------
    >>> import lolpkit as lk
    >>> found = lk.risk(lk.two_state(a=1, b=1, g=3, d=1), capacity=2, horizon=10)
    >>> lk.report.plot_risk(found).get_ylabel()
    'Chance of no outage'
    """
    ax = labelled(ax, ("Horizon", risk.units.time), ("Chance of no outage", None))
    through = 1 - risk.to_frame()
    style = "-" if risk.years else ".-"
    ax.plot(through["risk"], style, color=MODEL, label=literal(f"starting {risk.start}"))
    if risk.worst_month:
        label = f"in {MONTHS[risk.worst_month - 1]}, the worst month"
        ax.plot(through["worst_month"], color=ALERT, label=label)
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    return with_legend(ax)


def _risk_by_month(risk: Risk, ax: Axes) -> Axes:
    """Plot a bar for the risk of a start in each month, and return the axes."""
    assert risk.by_month is not None
    ax = labelled(ax, ("Month of the start", None), ("Chance of an outage", None))
    colours = [ALERT if month == risk.worst_month else MODEL for month in range(1, 13)]
    ax.bar(range(12), risk.by_month, color=colours)
    ax.set_xticks(range(12), MONTHS, fontsize="small")
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    return ax


def risk_figures(risk: Risk) -> list[Callable[..., Axes]]:
    """Return a function ``draw(ax=...)`` for the risk's curve, and one for its months if they
    differ.
    """
    curve = partial(plot_risk, risk)
    return [curve, partial(_risk_by_month, risk)] if risk.worst_month else [curve]


def plot_outages(
    outages: Outages,
    view: Literal["calendar", "years", "lengths", "spell"] = "calendar",
    *,
    ax: Axes | None = None,
) -> Axes:
    """Plot one view of when outages happen and how long they last.

    Parameters
    ----------
    outages : Outages
        What `lolpkit.outages` returned.
    view : {"calendar", "years", "lengths", "spell"}
        LOLP by month and hour; the spread between years; the spread of the outages' lengths; or
        the charge through the worst spell on record.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default on new axes.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Raises
    ------
    InputError
        If there is no such view.

    See Also
    --------
    plot_lengths : The lengths of a Markov model's outages.

    Examples
    --------
    >>> import lolpkit as lk
    >>> sun = lk.read_trace(lk.sample_house(), "pv")
    >>> lk.report.plot_outages(lk.outages(sun, "2kWh", "60W")).get_xlabel()
    'Hour of the day'
    """
    if view not in VIEWS:
        raise InputError(f"view: must be one of {', '.join(VIEWS)}, not {brief(view)}")
    return VIEWS[view][1](outages, ax)


def _calendar(outages: Outages, ax: Axes | None) -> Axes:
    """Plot LOLP as a heat map by month and hour, and return the axes."""
    ax, risk = labelled(ax, ("Hour of the day", None), ("", None)), outages.by_month_and_hour
    top = np.nanmax(risk) or 1.0
    mesh = ax.pcolormesh(np.arange(25), np.arange(13), risk, cmap="YlOrRd", vmin=0, vmax=top)
    ax.figure.colorbar(
        mesh, ax=ax, label="Share of time with load lost", format=PercentFormatter(1)
    )
    ax.set_xticks(range(0, 25, 6))
    ax.set_yticks(np.arange(12) + 0.5, MONTHS, fontsize="small")
    ax.yaxis.set_inverted(True)
    ax.grid(False)
    return ax


def _years(outages: Outages, ax: Axes | None) -> Axes:
    """Plot the share of years that exceed each number of hours of outage, and return the axes."""
    ax = labelled(ax, ("Hours a year with load lost", None), ("Share of years with more", None))
    _survival(ax, outages, lambda each: each.lolp_by_year * HOURS_A_YEAR)
    return ax


def _lengths(outages: Outages, ax: Axes | None) -> Axes:
    """Plot the share of outages that last longer than each length, and return the axes."""
    ax = labelled(ax, ("Length of an outage", "h"), ("Share of outages that last longer", None))
    _survival(ax, outages, lambda each: each.durations)
    return ax


def _survival(ax: Axes, outages: Outages, of: Callable[[Outages], np.ndarray]) -> None:
    """Plot the share of the values ``of(outages)`` that exceed each x, up to their 99th percentile.

    There is a curve for the record, and one for the weather years if there are any.
    """
    curves = [(outages.replay or outages, DATA, "your data")]
    if outages.replay is not None:
        curves.insert(0, (outages, MODEL, "simulated years"))
    samples = [
        (np.sort(of(each)), colour, label) for each, colour, label in curves if of(each).size
    ]
    if not samples:
        ax.text(0.5, 0.5, "no outage", ha="center", transform=ax.transAxes)
        return
    x = np.linspace(0, 1.05 * max(np.quantile(values, 0.99) for values, *_ in samples) or 1, 300)
    for values, colour, label in samples:
        ax.plot(x, 1 - values.searchsorted(x, "right") / len(values), color=colour, label=label)
    ax.set_ylim(0, 1.02)
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    with_legend(ax)


def _spell(outages: Outages, ax: Axes | None) -> Axes:
    """Plot the charge through the worst period in the record, and return the axes."""
    seen = outages.replay or outages
    if seen.worst_spell is None:
        raise InputError("view: an infinite battery has no worst period to plot")
    ax = plot_path(seen.worst_spell, ax=ax)
    if seen.worst_spell_start is not None:
        ax.set_xlabel(f"Hours from {str(seen.worst_spell_start)[:16].replace('T', ' ')}")
    return ax


VIEWS: dict[str, tuple[str, Callable[[Outages, Axes | None], Axes]]] = {
    "calendar": ("When load is lost, by month and hour.", _calendar),
    "years": ("How good and bad years differ.", _years),
    "lengths": ("How long outages last.", _lengths),
    "spell": ("The battery's charge through the worst period in your data.", _spell),
}


def outage_figures(outages: Outages) -> list[tuple[str, Callable[..., Axes]]]:
    """Return a caption and a function ``draw(ax=...)`` for each view that has something to show."""
    has_spell = (outages.replay or outages).worst_spell is not None
    has_loss = outages.lolp > 0 or (outages.replay or outages).lolp > 0
    return [
        (caption, partial(draw, outages))
        for view, (caption, draw) in VIEWS.items()
        if (has_spell if view == "spell" else has_loss or not has_spell)
    ]
