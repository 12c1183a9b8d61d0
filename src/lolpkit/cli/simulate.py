"""The command ``lolpkit simulate``, which checks the solver's LOLP by Monte Carlo simulation."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Option

import lolpkit as lk
from lolpkit.cli.display import progress, show
from lolpkit.cli.options import (
    AsJson,
    Capacity,
    ChainSetting,
    Force,
    Output,
    Seed,
    Sources,
    text,
)
from lolpkit.cli.problem import ANY_UNITS, check_capacity, load_method, read_site_capacity
from lolpkit.report.answer import Answer, as_given, decimal, lolp_text, tiny_text
from lolpkit.report.provenance import describe_site
from lolpkit.support.errors import InputError
from lolpkit.support.output import check_writable, write_file
from lolpkit.support.scalars import Number, positive

if TYPE_CHECKING:
    from lolpkit.sites.planning.methods.chain import ByChain


def simulate(
    sources: Sources,
    capacity: Capacity,
    setting: ChainSetting,
    kind: Annotated[
        Literal["continuous", "discrete", "importance"],
        Option(
            "--kind", help="Continuous or discrete time, or importance sampling for rare outages."
        ),
    ] = "continuous",
    duration: Annotated[str | None, text("--duration", "TIME", "How long to run: 500y.")] = None,
    tick: Annotated[
        str | None,
        text("--tick", "TIME", "Time step for --kind discrete. Default: that of the fit."),
    ] = None,
    seed: Seed = 0,
    output: Output = None,
    force: Force = False,
    as_json: AsJson = False,
) -> None:
    """Cross-check a LOLP by Monte Carlo simulation.

    With -o, save a sample path of the charge as CSV.

    \b
    Example: lolpkit simulate sample --demand 900MW --capacity 70GWh
             --duration 200y
    """
    if tick is not None and kind != "discrete":
        raise InputError("--tick: applies to --kind discrete")
    if kind == "importance" and (duration or output):
        raise InputError("--kind: importance sampling has no --duration and no sample path")
    if output is not None:
        check_writable(output, force)
    check_capacity(capacity)
    for flag, time in (("--duration", duration), ("--tick", tick)):
        positive(ANY_UNITS.read_time(time or "1", flag), flag)
    with progress("Simulating"):
        method = load_method(sources, setting, needs_chain="simulate").by_chain
        model, units = method.model, method.site.units
        energy = read_site_capacity(method.site, capacity)
        length = None if duration is None else units.read_time(duration, "--duration")
        step = _step(method, tick) if kind == "discrete" else None
        # A path allows a shorter duration than an estimate does, so it is made before the long run.
        path = lk.simulate.path(model, energy, length, step=step, seed=seed) if output else None
        if kind == "importance":
            found = lk.simulate.importance(model, energy, seed=seed)
        elif step is None:
            found = lk.simulate.continuous(model, energy, length, seed=seed)
        else:
            found = lk.simulate.discrete(model, energy, step, length, seed=seed)
        answer = _answer(found, method, energy)
        answer.data |= {"kind": kind, "seed": seed}
        if output is not None and path is not None:
            _save_path(path, output, force)
            answer.add("Sample path", str(output), output=str(output))
    show(answer, as_json)


def _step(method: "ByChain", tick: str | None) -> Number:
    """Return the time step of a discrete simulation: --tick, or else that of the chain's fit."""
    if tick is not None:
        return method.model.units.read_time(tick, "--tick")
    if method.chain is None or "step_hours" not in method.chain.record:
        raise InputError("--tick: is needed for --kind discrete with this model")
    return method.chain.record["step_hours"]


def _answer(found: "lk.simulate.Estimate", method: "ByChain", capacity: Number) -> Answer:
    """Return what the command prints: the simulated LOLP and its interval, beside the solver's."""
    from lolpkit.report.usage import add_backup

    units, digits = method.site.units, method.site.digits
    answer = Answer(warnings=list(found.warnings))
    if found.log_lolp is None or found.log_interval is None:
        answer.add("Simulated LOLP", "unknown: no outage was seen", lolp=None, interval=None)
    else:
        answer.add(
            "Simulated LOLP", lolp_text(found.log_lolp, units, digits), lolp=decimal(found.log_lolp)
        )
        ends = found.log_interval
        shown = " to ".join(tiny_text(end, None, digits) for end in ends)
        answer.add("95% interval", shown, interval=list(map(decimal, ends)))
    exact = lk.log_lolp(method.model, capacity)
    answer.add("Computed LOLP", tiny_text(exact, None, digits), solver_lolp=decimal(exact))
    answer.add("Outages seen", f"{found.outages:,}", outages=found.outages)
    if method.site.storage.backup:
        add_backup(answer, method.site, found)
    if found.duration is not None:
        span = as_given(found.duration, units.time, digits)
        answer.add("Time simulated", span, duration=found.duration)
    describe_site(method, answer)
    return answer


def _save_path(path: "lk.simulate.Path", output: Path, force: bool) -> None:
    """Write a sample path as CSV. Its last row has only the final time and charge."""
    flags = {"outage": path.outage} | ({} if path.backup is None else {"backup": path.backup})
    columns = (path.times, path.charge, path.states, *(x.astype(int) for x in flags.values()))
    rows = zip(*(column.tolist() for column in columns), strict=False)
    lines = [f"time,charge,state,{','.join(flags)}", *(",".join(map(repr, row)) for row in rows)]
    last = f"{path.times[-1]},{path.charge[-1]},{',' * len(flags)}\n"
    write_file(output, "\n".join([*lines, last]), force)
