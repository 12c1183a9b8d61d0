"""lolpkit report."""

import math
import shlex
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Context, Option

import lolpkit as lk
from lolpkit.cli.display import Answer, amount, plain, progress
from lolpkit.cli.lolp import lolp_answer
from lolpkit.cli.options import AsJson, Bootstrap, Force, Setting, Sources, Target, given, text
from lolpkit.cli.problem import Problem, check_target, load_problem, read_capacity, read_target
from lolpkit.cli.size import explain_unreachable, size_text, sizing_answer
from lolpkit.errors import InputError, UnreachableTargetError
from lolpkit.output import check_writable, write_file

if TYPE_CHECKING:
    from lolpkit.report.page import Page


def report(
    context: Context,
    sources: Sources,
    target: Target,
    setting: Setting,
    bootstrap: Bootstrap,
    capacity: Annotated[
        str | None, text("--capacity", "ENERGY", "Report on this battery, in place of a target.")
    ] = None,
    output: Annotated[Path, Option("-o", "--output", metavar="FILE", help="File to write.")] = Path(
        "report.html"
    ),
    force: Force = False,
    as_json: AsJson = False,
) -> int:
    """Write the answer, with plots and its grounds, as one HTML file.

    \b
    Example: lolpkit report sample --demand 900MW --lolp 1e-2 -o report.html
    """
    from importlib.metadata import version

    from lolpkit.report.page import Page

    if capacity is None:
        check_target(target)
    elif given(target):
        raise InputError("--capacity: cannot be combined with a target")
    if output.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{output}: the name of a report must end in .html")
    check_writable(output, force)
    problem = load_problem(sources, setting)
    units = problem.model.units
    if capacity is not None:
        answer = lolp_answer(problem, read_capacity(capacity, units))
    else:
        goal = read_target(target, units)
        try:
            answer = sizing_answer(problem, goal, bootstrap)
        except UnreachableTargetError as error:
            explain_unreachable(problem, goal, error, as_json)
            return 1

    (_, headline), *rows = answer.rows
    page = Page("Loss-of-load probability" if capacity else "Battery capacity needed", headline)
    page.table(rows)
    for warning in dict.fromkeys(answer.warnings):
        page.warning(plain(warning))
    with progress("Plotting"):
        _add_plots(page, problem, answer.data["capacity"], target.lolp)
        _add_grounds(page, problem, answer)
    page.heading("To reproduce this")
    page.paragraph(f"With lolpkit {version('lolpkit')}:")
    page.code(plain(shlex.join(["lolpkit", *context.obj])))
    write_file(output, str(page), force)
    answer.add("Report", str(output), output=str(output))
    answer.show(as_json)
    return 0


def _add_plots(page: "Page", problem: Problem, capacity: float, lolp: str | None) -> None:
    model, plots = problem.model, lk.report
    figures: list[tuple[str, Any]] = [
        ("How LOLP falls as the battery grows.", partial(plots.plot_lolp, model, mark=capacity))
    ]
    if lk.log_lolp(model, 0) > lk.log_lolp(model, math.inf) + 1e-6:
        figures.append(("The capacity that other targets need.", partial(plots.plot_size, model)))
    if (
        problem.chain is not None
        and problem.demand
        and lolp
        and not problem.chain.record.get("net")
    ):
        draw = partial(plots.plot_demand, problem.chain, lolp, battery=model.battery)
        figures.append(("The capacity that other demands need.", draw))
    if 0 < capacity < math.inf:
        figures.append(("How full this battery is.", partial(plots.plot_charge, model, capacity)))
    page.heading("Plots")
    page.figures(figures)
    if problem.trace is not None:
        page.heading("How well the model fits")
        page.paragraph(
            "Replay runs the battery over the measured trace. The default fit is chosen to agree "
            "with it on common outages, so agreement there says little about rare ones."
        )
        page.figures([("The model beside replay.", partial(problem.plot, capacity))])
        page.table(_comparison(problem, problem.trace), ("LOLP", "Model needs", "Replay needs"))


def _comparison(problem: Problem, trace: "lk.Trace") -> list[list[str]]:
    model = problem.model
    sizers = (
        partial(lk.size, model),
        partial(lk.replay_size, trace, problem.demand, battery=model.battery),
    )

    def cell(sizer: Any, lolp: float) -> str:
        try:
            return size_text(sizer(lolp=lolp), model.units.energy)
        except UnreachableTargetError:
            return "unreachable"

    return [
        [amount(lolp), *(cell(sizer, lolp) for sizer in sizers)] for lolp in (0.1, 0.03, 0.01, 1e-3)
    ]


def _add_grounds(page: "Page", problem: Problem, answer: Answer) -> None:
    repairs = () if problem.trace is None else problem.trace.notes
    if problem.trace is not None:
        page.heading("What was dropped or repaired")
        page.items(map(plain, repairs or ["nothing"]))
    page.heading("Assumptions")
    page.items(plain(line) for line in answer.assumptions if line not in repairs)
    page.paragraph(
        "Figures are long-run averages, and take the future to be like the data. The paper is "
        "Deulkar, Nair and Kulkarni, Sizing Storage for Reliable Renewable Integration, whose "
        "model this is; its estimate is shown only for comparison."
    )
