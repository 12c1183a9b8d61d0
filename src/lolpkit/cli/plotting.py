"""The --plot option."""

from functools import partial
from typing import TYPE_CHECKING

from lolpkit.cli.options import Plotting
from lolpkit.output import check_writable, write_file
from lolpkit.report.answer import Answer

if TYPE_CHECKING:
    from lolpkit.planning.site import Site


def check_plot(plotting: Plotting) -> None:
    if plotting.plot is not None:
        from lolpkit.report.axes import image_format

        image_format(plotting.plot)
        check_writable(plotting.plot, plotting.force)


def save_plot(plotting: Plotting, site: "Site", capacity: float, answer: Answer) -> None:
    if plotting.plot is not None:
        from lolpkit.report.axes import image_format, render
        from lolpkit.report.plots import plot_site

        image = render(partial(plot_site, site, capacity), image_format(plotting.plot))
        write_file(plotting.plot, image, plotting.force)
        answer.add("Plot", str(plotting.plot), plot=str(plotting.plot))
