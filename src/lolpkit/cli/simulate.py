"""lolpkit simulate."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Option

import lolpkit as lk
from lolpkit.cli.display import progress, show
from lolpkit.cli.options import (
    AsJson,
    Capacity,
    Force,
    Output,
    Seed,
    Setting,
    Sources,
    text,
)
from lolpkit.cli.problem import ANY_UNITS, load_site, read_capacity
from lolpkit.errors import InputError
from lolpkit.output import check_writable, write_file
from lolpkit.report.answer import Answer, amount, decimal, lolp_text, tiny
from lolpkit.report.grounds import describe_site
from lolpkit.scalars import Number, positive

if TYPE_CHECKING:
    from lolpkit.planning.site import Site


def simulate(
    sources: Sources,
    capacity: Capacity,
    setting: Setting,
    kind: Annotated[
        Literal["continuous", "discrete", "importance"],
        Option("--kind", help="Time in the chain, or importance sampling for rare outages."),
    ] = "continuous",
    duration: Annotated[str | None, text("--duration", "TIME", "How long to run: 500y.")] = None,
    tick: Annotated[
        str | None, text("--tick", "TIME", "The discrete chain's step. Default: the fit's.")
    ] = None,
    seed: Seed = 0,
    output: Output = None,
    force: Force = False,
    as_json: AsJson = False,
) -> None:
    """Estimate LOLP by simulation; -o saves a sample path as CSV.

    \b
    Example: lolpkit simulate sample --demand 900MW --capacity 70GWh --duration 200y
    """
    if tick is not None and kind != "discrete":
        raise InputError("--tick: applies to --kind discrete")
    if kind == "importance" and (duration or output):
        raise InputError("--kind: importance sampling has no --duration and no sample path")
    if output is not None:
        check_writable(output, force)
    read_capacity(capacity)
    for flag, time in (("--duration", duration), ("--tick", tick)):
        positive(ANY_UNITS.read_time(time or "1", flag), flag)
    site = load_site(sources, setting, needs_chain="simulate")
    model, units = site.model, site.model.units
    energy = read_capacity(capacity, site)
    length = None if duration is None else units.read_time(duration, "--duration")
    step = _step(site, tick) if kind == "discrete" else None
    with progress("Simulating"):
        if kind == "importance":
            found = lk.simulate.importance(model, energy, seed=seed)
        elif step is None:
            found = lk.simulate.continuous(model, energy, length, seed=seed)
        else:
            found = lk.simulate.discrete(model, energy, step, length, seed=seed)
    answer = _answer(found, site, energy)
    answer.data |= {"kind": kind, "seed": seed}
    if output is not None:
        _save_path(lk.simulate.path(model, energy, length, step=step, seed=seed), output, force)
        answer.add("Sample path", str(output), output=str(output))
    show(answer, as_json)


def _step(site: "Site", tick: str | None) -> Number:
    if tick is not None:
        return site.model.units.read_time(tick, "--tick")
    if site.chain is None or "step_hours" not in site.chain.record:
        raise InputError("--tick: is needed for --kind discrete with this model")
    return site.chain.record["step_hours"]


def _answer(found: "lk.simulate.Estimate", site: "Site", capacity: Number) -> Answer:
    units = site.model.units
    answer = Answer(warnings=list(found.warnings))
    if found.log_lolp is None or found.log_interval is None:
        answer.add("LOLP", "unknown: no outage was seen", lolp=None, interval=None)
    else:
        answer.add("LOLP", lolp_text(found.log_lolp, units), lolp=decimal(found.log_lolp))
        ends = found.log_interval
        answer.add("95% interval", " to ".join(map(tiny, ends)), interval=list(map(decimal, ends)))
    exact = lk.log_lolp(site.model, capacity)
    answer.add("Solver gives", tiny(exact), solver_lolp=decimal(exact))
    answer.add("Outages", f"{found.outages:,}", outages=found.outages)
    if found.duration is not None:
        answer.add("Simulated", amount(found.duration, units.time), duration=found.duration)
    describe_site(site, answer)
    return answer


def _save_path(path: "lk.simulate.Path", output: Path, force: bool) -> None:
    columns = (path.times, path.charge, path.states, path.outage.astype(int))
    rows = zip(*(column.tolist() for column in columns), strict=False)
    lines = ["time,charge,state,outage", *(",".join(map(repr, row)) for row in rows)]
    write_file(output, "\n".join([*lines, f"{path.times[-1]},{path.charge[-1]},,\n"]), force)
