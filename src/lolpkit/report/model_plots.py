"""Plot how one Markov model behaves: its charge, outages, sample paths, sensitivities and Λ(θ)."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from lolpkit.model.fluid import FluidModel
from lolpkit.numeric.asymptotics.cumulant import cgf, uniformization
from lolpkit.numeric.asymptotics.decay import decay_rate
from lolpkit.numeric.sensitivity.result import Sensitivity, ranked
from lolpkit.numeric.stationary.steady import solve
from lolpkit.report.axes import ALERT, DATA, GUIDE, MODEL, labelled, literal, with_legend
from lolpkit.simulate.plain import Path
from lolpkit.support.errors import InputError
from lolpkit.support.scalars import Number

_MOST_BARS = 10


def plot_charge(model: FluidModel, capacity: Number, *, ax: Axes | None = None) -> Axes:
    """Plot the distribution of the charge, with its jumps at empty and at full.

    Parameters
    ----------
    model : FluidModel
        The plant, its demand, and the battery's losses and limits.
    capacity : number
        The battery's nameplate energy, in the model's unit of power times its unit of time.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default on new axes.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Raises
    ------
    InputError
        If the capacity is not positive and finite.

    Examples
    --------
    >>> import lolpkit as lk
    >>> lk.report.plot_charge(lk.two_state(a=1, b=1, g=3, d=1), capacity=4).get_xlabel()
    'Charge'
    """
    state = solve(model, capacity)
    top = state.capacity * float(model.battery.usable)
    if not 0 < top < math.inf:
        raise InputError("capacity: must be positive and finite to plot the charge")
    # The points are denser near the ends.
    x = top * (1 - np.cos(np.linspace(0, np.pi, 25)[:-1])) / 2
    empty, full = state.empty.sum(), state.full.sum()
    ax = labelled(ax, ("Charge", model.units.energy), ("Share of time at or below", None))
    ax.plot([*x, top], [*state.cdf(x).sum(axis=1), 1 - full], color=MODEL)
    ax.plot([0, 0], [0, empty], color=ALERT, linewidth=4, label=f"empty: {empty:.3g}")
    ax.plot([top, top], [1 - full, 1], color=DATA, linewidth=4, label=f"full: {full:.3g}")
    return with_legend(ax)


def plot_lengths(model: FluidModel, capacity: Number, *, ax: Axes | None = None) -> Axes:
    """Plot the share of outages that last longer than each length, up to the 99th percentile.

    Parameters
    ----------
    model : FluidModel
        The plant, its demand, and the battery's losses and limits.
    capacity : number
        The battery's nameplate energy, in the model's unit of power times its unit of time.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default on new axes.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Raises
    ------
    InputError
        If there is never an outage, or it never ends.

    See Also
    --------
    plot_outages : Has the same view for measured data.

    Examples
    --------
    >>> import lolpkit as lk
    >>> lk.report.plot_lengths(lk.two_state(a=1, b=1, g=3, d=1), 4).get_xlabel()
    'Length of an outage'
    """
    state = solve(model, capacity)
    longest, mean = state.outage_quantile(0.99), state.mean_outage_duration
    if not 0 < longest < math.inf:
        raise InputError("model: has no outages that begin and end")
    lengths = longest * np.linspace(0, 1, 25) ** 2  # The points are denser near 0.
    across = "Length of an outage", model.units.time
    ax = labelled(ax, across, ("Share of outages that last longer", None))
    ax.plot(lengths, state.outage_survival(lengths), color=MODEL, label="the chain")
    ax.axvline(mean, color=GUIDE, linestyle="--", label=f"mean: {mean:.3g}")
    ax.set_ylim(0, 1.02)
    return with_legend(ax)


def plot_path(path: Path, *, ax: Axes | None = None) -> Axes:
    """Plot a sample path of the charge, with its outages shaded.

    Parameters
    ----------
    path : lolpkit.simulate.Path
        What `lolpkit.simulate.path` returned.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default on new axes.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Examples
    --------
    >>> import lolpkit as lk
    >>> path = lk.simulate.path(lk.two_state(a=1, b=1, g=3, d=1), capacity=2)
    >>> lk.report.plot_path(path).get_ylabel()
    'Charge'
    """
    ax = labelled(ax, ("Time", path.units.time), ("Charge", path.units.energy))
    ax.plot(path.times, path.charge, color=MODEL, linewidth=1, label="charge")
    spans = np.column_stack([path.times[:-1], np.diff(path.times)])
    style: dict[str, Any] = {"alpha": 0.3, "transform": ax.get_xaxis_transform()}
    for label, when, colour in (("outage", path.outage, ALERT), ("backup", path.backup, GUIDE)):
        if when is not None and when.any():
            ax.broken_barh(spans[when].tolist(), (0, 1), label=label, facecolor=colour, **style)
    ax.legend(frameon=False, fontsize="small", ncols=3, loc="lower right", bbox_to_anchor=(1, 1))
    return ax


def plot_sensitivity(found: Sensitivity, *, ax: Axes | None = None) -> Axes:
    """Plot the ten largest elasticities of a metric as bars, with the largest on top.

    Parameters
    ----------
    found : lolpkit.Sensitivity
        What `lolpkit.sensitivity` returned.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default on new axes.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Raises
    ------
    InputError
        If `found` is not a `Sensitivity`.

    Examples
    --------
    >>> import lolpkit as lk
    >>> found = lk.sensitivity(lk.two_state(a=1, b=1, g=3, d=1), capacity=4)
    >>> lk.report.plot_sensitivity(found).get_yticklabels()[0].get_text()
    'jump 0 → 1'
    """
    if not isinstance(found, Sensitivity):
        raise InputError("found: must be the result of lk.sensitivity(model, capacity)")
    rows = [row for row in ranked(found) if not math.isnan(row.elasticity)][:_MOST_BARS]
    name = "LOLP" if found.metric == "lolp" else found.metric.replace("_", " ")
    ax = labelled(ax, (f"Elasticity: d ln {name} / d ln parameter", None), ("", None))
    sizes = [row.elasticity for row in rows]
    ax.barh(range(len(rows)), sizes, color=[ALERT if size > 0 else MODEL for size in sizes])
    ax.set_yticks(range(len(rows)), [literal(row.parameter) for row in rows])
    ax.set_ylim(len(rows) - 0.4, -0.6)
    ax.axvline(0, color=GUIDE, linewidth=0.8)
    ax.grid(False, axis="y")
    return ax


def plot_cgf(
    model: FluidModel, uniformization_rate: Number | None = None, *, ax: Axes | None = None
) -> Axes:
    """Plot Λ(θ), which `lolpkit.cgf` gives, with its positive zero λ marked.

    Parameters
    ----------
    model : FluidModel
        A model whose drift is positive.
    uniformization_rate : number, optional
        The rate q of steps, per unit of time. By default it is twice the largest −Q_ii.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default on new axes.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Raises
    ------
    InputError
        If the drift is not positive, no state has a deficit, or q is too small.

    Examples
    --------
    >>> import lolpkit as lk
    >>> ax = lk.report.plot_cgf(lk.two_state(a=1, b=1, g=3, d=1))
    >>> ax.get_legend().get_texts()[0].get_text()
    'uniformized at $q$ = 2'
    """
    rate = decay_rate(model) / float(model.battery.usable)
    if rate == math.inf:
        raise InputError("model: has no deficit state, so Λ has no positive zero")
    q, rates = uniformization(model, uniformization_rate), model.rounded.flows.stored
    # The range goes a little beyond both zeros, but stops well short of the poles at −q/r.
    low = max(-0.3 * rate, -0.5 * q / rates.max())
    high = min(1.3 * rate, (rate - q / rates.min()) / 2)
    theta = np.linspace(low, high, 60)
    unit = model.units.energy
    ax = labelled(ax, ("$\\theta$", unit and f"per {unit}"), ("$\\Lambda(\\theta)$", None))
    ax.axhline(0, color=GUIDE, linewidth=0.8)
    ax.plot(theta, cgf(model, theta, q), color=MODEL, label=f"uniformized at $q$ = {q:.4g}")
    ax.plot([rate], [0], "o", color=ALERT, label=f"$\\lambda$ = {rate:.4g}")
    return with_legend(ax)
