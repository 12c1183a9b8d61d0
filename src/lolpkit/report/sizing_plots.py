"""Plot LOLP against capacity, and the capacity that each target or each demand needs.

The floor is the LOLP of an infinite battery. A replay runs the battery over measured data.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from lolpkit.model.arrays import Vector
from lolpkit.model.backup import Backup, read_backup
from lolpkit.model.battery import Battery, Storage, read_battery
from lolpkit.model.chain import Chain
from lolpkit.model.fluid import FluidModel, extras_of
from lolpkit.model.gth import Floats
from lolpkit.numeric.asymptotics.decay import decay_rate, find_asymptote, lolp_lower_bound
from lolpkit.numeric.stationary.loss_of_load import log_lolp
from lolpkit.numeric.stationary.sizing import size
from lolpkit.report.answer import Answer
from lolpkit.report.axes import ALERT, DATA, GUIDE, MODEL, labelled, logarithmic, with_legend
from lolpkit.sites.planning.methods.choice import Chosen
from lolpkit.sites.planning.methods.replayed import log_curve_on
from lolpkit.sites.planning.site import Site
from lolpkit.sites.planning.sweep import sweep
from lolpkit.sites.traces.replayer import Replayer
from lolpkit.sites.traces.trace import Trace
from lolpkit.sites.traces.years import WeatherYears
from lolpkit.support import scalars
from lolpkit.support.errors import AccuracyError, InputError, UnreachableTargetError
from lolpkit.support.quantities import Target, read_capacity, read_demand
from lolpkit.support.scalars import Number
from lolpkit.support.units import Units

# These are the shares of time that can be plotted against capacity, with their labels.
SHARES = {"lolp": "LOLP", "backup_share": "Share of time that the backup runs"}


def plot_lolp(
    model: FluidModel,
    capacities: Vector | Number | None = None,
    *,
    mark: Number | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot LOLP against capacity, with its asymptote, or with its floor and the paper's bound.

    Below 1e-260 the logarithmic axis holds decimal exponents, in place of the values themselves.

    Parameters
    ----------
    model : FluidModel
        The plant, its demand, and the battery's losses and limits.
    capacities : array or number, optional
        The capacities to plot, or the largest one, in the unit of power times time. By default,
        enough to show where the curve is going.
    mark : number, optional
        A capacity to point out.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default on new axes.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Raises
    ------
    InputError
        If a capacity is negative.

    See Also
    --------
    plot_replay : Compares a model's curve with measured data.
    plot_size : The inverse curve, of capacity against the target.

    Examples
    --------
    >>> import lolpkit as lk
    >>> lk.report.plot_lolp(lk.two_state(a=1, b=1, g=3, d=1), 20, mark=11).get_yscale()
    'log'
    """
    x = _capacities(model, model.units, capacities, mark)
    logs = log_lolp(model, x)
    ax = labelled(ax, ("Capacity", model.units.energy), ("LOLP", None))
    y = logarithmic(ax, "y", logs)
    ax.plot(x, y(logs), color=MODEL, label="exact")
    floor = _log_floor(model)
    # The paper's lines hold only without extras.
    drift = 0 if extras_of(model) else model.rounded.drift
    if floor > -math.inf:
        ax.axhline(float(y(floor)), color=GUIDE, linestyle="--", label="floor")
    elif drift > 0 and np.isfinite(logs).any():
        asymptote = find_asymptote(model)
        line = asymptote.log_prefactor - asymptote.rate * x
        ax.plot(x, y(line), "--", color=GUIDE, label="asymptote $c\\,e^{-\\lambda B}$")
    if drift < 0:
        bound = float(y(math.log(lolp_lower_bound(model))))
        ax.axhline(bound, color=GUIDE, linestyle=":", label="lower bound $\\Delta/r_{\\min}$")
    _mark(ax, partial(log_lolp, model), model.units, mark, y)
    return with_legend(ax)


def plot_replay(
    trace: Trace,
    chain: Chain | WeatherYears,
    demand: Number = 0,
    capacities: Vector | Number | None = None,
    *,
    battery: Battery | None = None,
    backup: Backup | None = None,
    mark: Number | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot LOLP against capacity for a model, and for a replay of the data where that has outages.

    Parameters
    ----------
    trace : Trace
        The record to replay.
    chain : Chain or WeatherYears
        The model made from it.
    demand : number or str, default 0
        A constant demand, in the trace's unit of power or as text such as "900MW".
    capacities : array or number, optional
        The capacities to plot, or the largest one, in the unit of power times time. By default,
        enough to show where the curve is going.
    battery : Battery, optional
        Losses and power limits. By default the battery is ideal.
    backup : Backup, optional
        A generator, or a weak grid connection.
    mark : number, optional
        A capacity to point out.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default on new axes.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Raises
    ------
    InputError
        If the demand or a capacity is negative.

    Examples
    --------
    >>> import lolpkit as lk
    >>> wind = lk.read_trace(lk.sample_house(), "wind")
    >>> lk.report.plot_replay(wind, lk.fit(wind, bins=40), demand="100W").get_xlabel()
    'Capacity (kWh)'
    """
    load = float(read_demand(demand, trace.units))
    storage = Storage(read_battery(battery), None, read_backup(backup))
    model: FluidModel | Replayer
    if isinstance(chain, WeatherYears):
        model = Replayer(chain, load, storage)
        curve, label = partial(log_curve_on, model, "lolp"), "simulated years"
    else:
        model = chain.model(demand, battery=battery, backup=backup)
        curve, label = partial(log_lolp, model), "model"
    x = _capacities(model, trace.units, capacities, mark)
    return _plot_with_replay(x, curve, label, Replayer(trace, load, storage), trace.units, mark, ax)


def _plot_with_replay(
    x: Floats,
    curve: Callable[[Floats], Floats],
    label: str,
    record: Replayer | None,
    units: Units,
    mark: Number | None,
    ax: Axes | None,
    name: str = "lolp",
) -> Axes:
    """Plot a model's metric as a line and any record's as dots, and return the axes.

    ``x`` holds the capacities, and ``curve`` maps them to logarithms of the metric ``name``.
    """
    logs, dots = curve(x), x[:: 1 + len(x) // 41]
    ax = labelled(ax, ("Capacity", units.energy), (SHARES[name], None))
    y = logarithmic(ax, "y", logs)
    ax.plot(x, y(np.where(logs > -math.inf, logs, math.nan)), color=MODEL, label=label)
    if record is not None:
        known = np.isfinite(seen := log_curve_on(record, name, dots))
        ax.plot(dots[known], y(seen[known]), "o", color=DATA, markersize=3.5, label="your data")
    _mark(ax, curve, units, mark, y)
    return with_legend(ax)


def metric_to_plot(answer: Answer) -> str:
    """Return "backup_share" if the backup's running time is what the answer turns on, else "lolp".

    That is so if the target limits it, or if the backup leaves LOLP flat.
    """
    data = answer.data
    is_flat = data.get("log_lolp") == -math.inf or data.get("capacity") == 0
    is_about_backup = "backup_share" in data.get("target", ()) or ("backup" in data and is_flat)
    return "backup_share" if is_about_backup else "lolp"


def plot_site(method: Chosen, capacity: float, name: str, *, ax: Axes | None = None) -> Axes:
    """Plot a metric of `SHARES` against capacity, by the site's method and by any replay."""
    site, record = method.site, None if method.site.trace is None else method.site.record
    if record is None and name == "lolp":
        return plot_lolp(method.by_chain.model_at(capacity), mark=capacity, ax=ax)
    x = _capacities(record or method.by_chain.model, site.units, None, capacity, name)
    curve = partial(method.log_curve, name, near=capacity)
    label = "your data with simulated years" if method.has_calendar else "model"
    return _plot_with_replay(x, curve, label, record, site.units, capacity, ax, name)


def plot_years(
    years: Replayer, site: Site, capacity: float, name: str, *, ax: Axes | None = None
) -> Axes:
    """Plot a metric of `SHARES` against capacity, by weather years alone and by replay alone."""
    x = _capacities(site.record, site.units, None, capacity, name)
    curve = partial(log_curve_on, years, name)
    ax = _plot_with_replay(x, curve, "simulated years", site.record, site.units, None, ax, name)
    if capacity < math.inf:
        ax.axvline(capacity, color=ALERT, linestyle=":", label="this battery")
    return with_legend(ax)


def plot_size(
    model: FluidModel, targets: Sequence[Number] | None = None, *, ax: Axes | None = None
) -> Axes:
    """Plot the capacity needed for each target, beside the paper's estimate ln(1/target)/λ.

    Parameters
    ----------
    model : FluidModel
        The plant, its demand, and the battery's losses and limits.
    targets : list of numbers, optional
        Values of LOLP. By default twelve, over the range that a battery can reach.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default on new axes.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Raises
    ------
    InputError
        If a target is not a probability, or LOLP does not depend on the capacity.

    Examples
    --------
    >>> import lolpkit as lk
    >>> lk.report.plot_size(lk.two_state(a=1, b=1, g=3, d=1)).get_xlabel()
    'Target LOLP'
    """
    floor, unaided = np.exp([_log_floor(model), log_lolp(model, 0)])
    if targets is None and floor >= unaided:
        raise InputError("model: its LOLP does not depend on the capacity")
    if targets is None:
        shares = np.geomspace(0.999, 1e-2 if floor else 1e-5, 12)
        targets = (floor + (unaided - floor) * shares).tolist()
    logs = np.array([scalars.log(scalars.probability(target, "targets")) for target in targets])
    ax = labelled(ax, ("Target LOLP", None), ("Capacity", model.units.energy))
    x = logarithmic(ax, "x", logs)(logs)
    ax.plot(x, [_size_or_nan(model, target) for target in targets], color=MODEL, label="exact")
    if model.rounded.drift > 0 and not floor and not extras_of(model):
        ax.plot(x, -logs / decay_rate(model), "--", color=GUIDE, label="the paper's estimate")
    ax.set_ylim(bottom=0)
    ax.xaxis.set_inverted(True)
    return with_legend(ax)


def plot_demand(
    chain: Chain,
    lolp: Number,
    demands: Sequence[Number] | None = None,
    *,
    battery: Battery | None = None,
    backup: Backup | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot the capacity needed at each demand. The line ends where the target becomes unreachable.

    Parameters
    ----------
    chain : Chain
        The generation.
    lolp : number
        The target, as a share of the time.
    demands : list of numbers, optional
        In the chain's unit of power. By default twelve, from 5% to 90% of the mean generation.
    battery : Battery, optional
        Losses and power limits. By default the battery is ideal.
    backup : Backup, optional
        A generator, or a weak grid connection.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default on new axes.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Raises
    ------
    InputError
        If the target is not a probability, or a demand is negative.

    Examples
    --------
    >>> import lolpkit as lk
    >>> lk.report.plot_demand(lk.Chain([[-1, 1], [1, -1]], powers=[0, 3]), 0.01).get_xlabel()
    'Demand'
    """
    if demands is None:
        demands = (abs(chain.mean) * np.linspace(0.05, 0.9, 12)).tolist()
    ax = labelled(ax, ("Demand", chain.units.power), ("Capacity", chain.units.energy))
    x = [float(read_demand(demand, chain.units)) for demand in demands]
    label = f"for LOLP {scalars.show(scalars.probability(lolp, 'lolp'))}"
    ax.plot(
        x,
        sweep(chain, demands, lolp, battery=battery, backup=backup),
        ".-",
        color=MODEL,
        label=label,
    )
    ax.axvline(chain.mean, color=GUIDE, linestyle=":", label="mean generation")
    ax.set_ylim(bottom=0)
    return with_legend(ax)


def _capacities(
    model: FluidModel | Replayer, units: Units, given: Any, mark: Number | None, name: str = "lolp"
) -> Floats:
    """Return the capacities to plot: the ``given`` array, or an even grid from 0.

    The grid ends at the ``given`` number, or else at 1.5 times ``mark``, or else at a default.
    """
    if np.ndim(given):
        return np.array([read_capacity(capacity, units) for capacity in given])
    top = 1.5 * read_capacity(mark or 0, units) if given is None else read_capacity(given, units)
    if not 0 < top < math.inf:
        top = _default_top_capacity(model, name)
    return np.linspace(0, top, 40 if isinstance(model, Replayer) or extras_of(model) else 100)


def _default_top_capacity(model: FluidModel | Replayer, name: str) -> float:
    """Return a capacity large enough to show where the curve of the named metric is going."""
    if isinstance(model, Replayer):
        floor = model.metric(Target(name, 0), math.inf)
        return (
            model.size(Target(name, 1.1 * floor + (1e-4 if name == "lolp" else 0.01)), 0.01) or 1.0
        )
    if name != "lolp":
        jumps, flows, law, *_ = model.rounded
        # This is the energy that moves in twenty typical sojourns.
        return 20 * law.dot(abs(flows.stored)) / (law.dot(jumps).sum() or 1) or 1.0
    floor, unaided = np.exp([_log_floor(model), log_lolp(model, 0)])
    if unaided - floor <= 1e-9 * floor:
        return 1.0
    share = 1e-4 if model.rounded.drift > 0 and not floor else 0.02
    return size(model, floor + share * (unaided - floor))


def _log_floor(model: FluidModel) -> float:
    """Return ln(LOLP) for an infinite battery, or -inf if it is 0 or too small to compute."""
    try:
        return log_lolp(model, math.inf)
    except AccuracyError:
        if not model.battery.self_discharge:
            raise
        return -math.inf  # With slight self-discharge the floor is far below any plot.


def _mark(
    ax: Axes, curve: Callable[[Floats], Floats], units: Units, capacity: Number | None, y: Any
) -> None:
    """Draw a marker on the curve at a finite capacity. ``y`` maps logarithms to coordinates."""
    if capacity is not None and (x := read_capacity(capacity, units)) < math.inf:
        ax.plot([x], y(curve(np.array([x]))), "D", color=ALERT, label="this battery")


def _size_or_nan(model: FluidModel, target: Number) -> float:
    """Return the capacity for a target LOLP, or NaN if no capacity reaches it."""
    try:
        return size(model, target)
    except UnreachableTargetError:
        return math.nan
