"""The command ``lolpkit report``, which writes an answer and its plots as one HTML file."""

import re
import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

from typer import Context, Option

from lolpkit.cli.display import show
from lolpkit.cli.options import (
    AsJson,
    Duration,
    Force,
    Resampling,
    Setting,
    Sources,
    Target,
    given,
    text,
)
from lolpkit.cli.problem import (
    check_capacity,
    check_counts,
    goal_of,
    load_method,
    read_site_capacity,
    read_target,
)
from lolpkit.cli.size import explain_unreachable
from lolpkit.cli.workers import working
from lolpkit.support.errors import InputError, UnreachableTargetError
from lolpkit.support.output import write_file

_PAGE = Path("report.html")


def report(
    context: Context,
    sources: Sources,
    target: Target,
    setting: Setting,
    resampling: Resampling,
    duration: Duration = None,
    capacity: Annotated[
        str | None, text("--capacity", "ENERGY", "Report on this battery, in place of a target.")
    ] = None,
    output: Annotated[
        Path, Option("-o", "--output", metavar="FILE", help="File to write.")
    ] = _PAGE,
    force: Force = False,
    as_json: AsJson = False,
) -> int:
    """Write an HTML report with the answer, plots and assumptions.

    \b
    Example: lolpkit report sample --demand 900MW --lolp 1e-2 -o report.html
    """
    from lolpkit.report.document import check_page_name, compose
    from lolpkit.report.reliability import add_chain_data, lolp_answer, size_answer

    if capacity is None:
        asked = goal_of(target)
    elif given(target):
        raise InputError("--capacity: cannot be combined with a target")
    else:
        check_capacity(capacity)
    check_counts(resampling.replicates)
    check_page_name(output, force)
    goal = None
    try:
        with working("Working", resampling) as job:
            method = load_method(sources, setting, resampling.seed, duration, progress=job.progress)
            site = method.site
            if capacity is None:
                goal = read_target(asked, site)
                answer = size_answer(method, goal, job)
            else:
                energy = read_site_capacity(site, capacity)
                answer = lolp_answer(method, energy, job)
            inputs = [*sources, *(setting.plant.demand_file or ())]
            page = compose(method, answer, goal, _without_folders(context.obj, inputs, output))
            if as_json:
                add_chain_data(answer, method, goal)
    except UnreachableTargetError as error:
        assert goal is not None
        explain_unreachable(method, goal, error, as_json)
        return 1
    write_file(output, page, force)
    answer.add("Report", str(output), output=str(output))
    show(answer, as_json)
    return 0


def _without_folders(words: Sequence[str], inputs: list[str], output: Path) -> str:
    """Return the command line as shell text, with the folders removed from its file names."""
    shown = ["lolpkit"]
    for word in words:
        flag = "".join(re.findall(r"^(?:--[a-z-]+=|-o)", word))
        path = Path(word.removeprefix(flag))
        is_file = word != flag and (path == output or path in map(Path, inputs))
        shown.append(flag + path.name if is_file else word)
    return shlex.join(shown)
