"""Plots. Each draws on the matplotlib axes ``ax``, or on new ones, and returns them."""

from lolpkit.report.plots import (
    plot_cgf,
    plot_charge,
    plot_demand,
    plot_lolp,
    plot_path,
    plot_replay,
    plot_size,
)

__all__ = [
    "plot_cgf",
    "plot_charge",
    "plot_demand",
    "plot_lolp",
    "plot_path",
    "plot_replay",
    "plot_size",
]
