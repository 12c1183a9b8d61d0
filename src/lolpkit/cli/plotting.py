"""Check and write the image file that --plot names."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from lolpkit.cli.options import Plotting
from lolpkit.report.answer import Answer
from lolpkit.support.output import check_writable, write_file

if TYPE_CHECKING:
    from lolpkit.numeric.sensitivity.result import Sensitivity
    from lolpkit.sites.planning.methods.choice import Chosen


def check_plot(plotting: Plotting) -> None:
    """Raise `InputError` if --plot names a file that cannot or may not be written."""
    if plotting.plot is not None:
        check_writable(plotting.plot, plotting.force)


def save_plot(plotting: Plotting, answer: Answer, *draws: Callable[..., object]) -> None:
    """Write the --plot file with a panel for each ``draw(ax=...)``, and name it in the answer."""
    from lolpkit.report.axes import image_format, render

    assert plotting.plot is not None
    write_file(plotting.plot, render(draws, image_format(plotting.plot)), plotting.force)
    answer.add("Plot", str(plotting.plot), plot=str(plotting.plot))


def save_site_plot(
    plotting: Plotting,
    method: "Chosen",
    capacity: float,
    answer: Answer,
    found: "Sensitivity | None" = None,
) -> None:
    """Write the plot of LOLP, or of the backup's running time, against capacity, if --plot is
    given. Sensitivities that were ``found`` get a second panel.
    """
    if plotting.plot is not None:
        from lolpkit.report.model_plots import plot_sensitivity
        from lolpkit.report.sizing_plots import metric_to_plot, plot_site

        curve = partial(plot_site, method, capacity, metric_to_plot(answer))
        save_plot(plotting, answer, curve, *([partial(plot_sensitivity, found)] if found else []))
