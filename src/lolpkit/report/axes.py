"""What all the plots share: labels, scales, colours, and rendering to an image file."""

import io
import math
import os
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from lolpkit.model.gth import Floats
from lolpkit.report.answer import plain
from lolpkit.support.errors import InputError
from lolpkit.support.units import WATTS

MODEL, DATA, GUIDE, ALERT = "#0b61a4", "#d9730d", "#666666", "#c62828"
FORMATS = ("png", "svg", "pdf")
_SIZE = (5.2, 3.5)


def literal(text: str) -> str:
    """Return the text escaped, so that matplotlib shows it as it stands. Use it on all the user's
    text.

    Matplotlib reads $...$ as a formula, and leaves a label that starts with _ out of the legend.
    """
    return "\N{ZERO WIDTH SPACE}" * text.startswith("_") + plain(text).replace("$", r"\$")


def labelled(ax: Axes | None, x: tuple[str, str | None], y: tuple[str, str | None]) -> Axes:
    """Return the axes, or new ones for None, labelled with a (name, unit) for x and y."""
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=_SIZE, layout="constrained")[1]
    for axis, (name, unit) in ((ax.xaxis, x), (ax.yaxis, y)):
        axis.set_label_text(f"{name} ({unit})" if unit else name)
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
        axis.set_major_formatter(_numbers())
    ax.grid(alpha=0.25)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def _numbers(factor: float = 1) -> FuncFormatter:
    """Return a formatter that writes each tick times the factor, with commas."""
    return FuncFormatter(lambda value, _: f"{value * factor:,.7g}".replace("-", "−"))


def _show_energy_in(ax: Axes, unit: str) -> None:
    """Relabel any linear axis of energy, and its ticks, in a unit such as "GWh"."""
    for axis in (ax.xaxis, ax.yaxis):
        found = re.fullmatch(r"(.*) \((\w?W)h\)", axis.get_label_text())
        if found and {found[2], unit[:-1]} <= WATTS.keys() and axis.get_scale() == "linear":
            axis.set_label_text(f"{found[1]} ({unit})")
            axis.set_major_formatter(_numbers(WATTS[found[2]] / WATTS[unit[:-1]]))


def logarithmic(ax: Axes, which: str, logs: Floats) -> Callable[[Any], Floats]:
    """Make an axis logarithmic, and return the function from natural logarithms to its coordinates.

    ``which`` is "x" or "y", and ``logs`` are the logarithms to be plotted. The coordinates are the
    values themselves if floats can hold them, and otherwise their decimal exponents.
    """
    finite = logs[np.isfinite(logs)]
    axis = getattr(ax, f"{which}axis")
    if finite.size and finite.min() < -600:
        axis.set_major_locator(MaxNLocator(5, integer=True))
        axis.set_major_formatter(FuncFormatter(lambda power, _: f"$10^{{{power:.0f}}}$"))
        return lambda x: np.asarray(x) / math.log(10)
    if finite.size and np.ptp(finite) > 2:  # A narrower range reads better on a linear scale.
        ax.set(**{f"{which}scale": "log"})
    return np.exp


def with_legend(ax: Axes) -> Axes:
    """Add a legend to the axes, and return them."""
    ax.legend(frameon=False, fontsize="small")
    return ax


def image_format(path: str | os.PathLike[str]) -> str:
    """Return "png", "svg" or "pdf" from a file's suffix, or raise `InputError`."""
    if (suffix := Path(path).suffix.lower()[1:]) not in FORMATS:
        raise InputError(f"{path}: the name of a plot must end in .{', .'.join(FORMATS)}")
    return suffix


def render(draws: Sequence[Callable[..., object]], image: str, energy: str = "") -> bytes:
    """Return the bytes of an image, in the format ``image``, with a panel for each
    ``draw(ax=...)``.

    It needs neither pyplot nor a display. If ``energy`` is a unit, axes of energy are shown in it.
    """
    rows, columns = math.ceil(len(draws) / 2), min(len(draws), 2)
    figure = Figure(figsize=(_SIZE[0] * columns, _SIZE[1] * rows), layout="constrained")
    for place, draw in enumerate(draws, 1):
        draw(ax=(ax := figure.add_subplot(rows, columns, place)))
        _show_energy_in(ax, energy)
    file = io.BytesIO()
    figure.savefig(file, format=image, dpi=150)
    return file.getvalue()
