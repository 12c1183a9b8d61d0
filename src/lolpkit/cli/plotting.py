"""The --plot option."""

from functools import partial

from lolpkit.cli.display import Answer
from lolpkit.cli.options import Plotting
from lolpkit.cli.problem import Problem
from lolpkit.output import check_writable, write_file


def check_plot(plotting: Plotting) -> None:
    if plotting.plot is not None:
        from lolpkit.report.axes import image_format

        image_format(plotting.plot)
        check_writable(plotting.plot, plotting.force)


def save_plot(plotting: Plotting, problem: Problem, capacity: float, answer: Answer) -> None:
    if plotting.plot is not None:
        from lolpkit.report.axes import image_format, render

        image = render(partial(problem.plot, capacity), image_format(plotting.plot))
        write_file(plotting.plot, image, plotting.force)
        answer.add("Plot", str(plotting.plot), plot=str(plotting.plot))
