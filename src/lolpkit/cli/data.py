"""The commands ``lolpkit inspect``, which shows how a file is read, and ``lolpkit fit``."""

import json
from pathlib import Path
from typing import Annotated

from typer import Option

import lolpkit as lk
from lolpkit.cli.display import progress, show
from lolpkit.cli.options import (
    AsJson,
    ChainFitting,
    Data,
    FittedPlant,
    Force,
    Sources,
    TraceFiles,
)
from lolpkit.cli.sources import load_saved, load_trace, read_bins
from lolpkit.model.battery import Storage
from lolpkit.report.answer import Answer
from lolpkit.report.provenance import (
    describe_bands,
    describe_chain,
    describe_storage,
    describe_trace,
)
from lolpkit.support.errors import InputError
from lolpkit.support.output import check_writable
from lolpkit.support.rounding import amount


def inspect(sources: Sources, data: Data, as_json: AsJson = False) -> None:
    """Show how a data file or a model file is read.

    \b
    Example: lolpkit inspect wind.csv --column wind
    """
    answer = Answer()
    with progress("Reading"):
        if (saved := load_saved(sources, data.reading, data.selecting)) is None:
            _describe_samples(load_trace(sources, data, is_inspected=True), answer)
        else:
            _describe_saved(saved, answer)
    show(answer, as_json)


def _describe_samples(trace: "lk.Trace", answer: Answer) -> None:
    """Add rows for a trace's column, length, step, mean, range, period and gaps."""
    from lolpkit.sites.traces.trace import duration

    answer.assumptions += trace.notes
    answer.warnings += trace.warnings
    low, high = float(trace.values.min()), float(trace.values.max())
    answer.add("Column", trace.name, column=trace.name, unit=trace.unit)
    answer.add("Samples", f"{trace.samples:,}", samples=trace.samples)
    answer.add("Step", duration(trace.step_hours), step_hours=trace.step_hours)
    answer.add("Mean", amount(trace.mean, trace.unit, 4), mean=trace.mean)
    answer.add(
        "Range", f"{amount(low, None, 4)} to {amount(high, trace.unit, 4)}", min=low, max=high
    )
    if trace.times is not None:
        start, end = (str(time.astype("datetime64[s]")) for time in trace.times[[0, -1]])
        answer.add("Period", f"{start} to {end}".replace("T", " "), start=start, end=end)
    gaps = int((~trace.follows[1:]).sum())
    answer.add("Gaps", f"{gaps:,}", gaps=gaps)


def _describe_saved(saved: "lk.FluidModel | lk.Chain", answer: Answer) -> None:
    """Add the rows and assumptions that summarise a chain or a model."""
    answer.add("States", str(saved.n_states), states=saved.n_states)
    if isinstance(saved, lk.Chain):
        answer.add("Mean power", amount(saved.mean, saved.units.power, 4), mean=saved.mean)
        answer.data["record"] = saved.record
        describe_chain(saved, answer)
    else:
        drift, reversible = saved.rounded.drift, saved.is_reversible
        answer.add("Drift", f"{amount(drift, saved.units.power)} (mean net power)", drift=drift)
        answer.add("Reversible", "yes" if reversible else "no", reversible=reversible)
        describe_storage(Storage(saved.battery, None, saved.backup), saved.units, answer)
        describe_bands(saved.bands, answer)


def _model_name(path: Path | None) -> Path | None:
    """Return the path, after refusing a suffix that no model file has, ahead of other checks."""
    from lolpkit.model.files import file_suffix

    if path is not None:
        file_suffix(path)
    return path


def fit(
    traces: TraceFiles,
    data: Data,
    fitting: ChainFitting,
    plant: FittedPlant,
    output: Annotated[
        Path | None,
        Option("-o", "--output", metavar="FILE", help="File to write.", callback=_model_name),
    ] = None,
    force: Force = False,
    as_json: AsJson = False,
) -> None:
    """Fit a Markov chain to a data file; -o saves it.

    \b
    Example: lolpkit fit wind.csv --column wind -o chain.json
    """
    from lolpkit.model.files import dumps
    from lolpkit.sites.planning.site import Site

    if output is not None:
        check_writable(output, force)
    if plant.demand is not None:
        raise InputError("--demand: a fit does not use a constant demand; give it to size or lolp")
    with progress("Fitting") as report:
        trace = load_trace(traces, data, plant)
        bins = read_bins(fitting.bins, trace.units)
        chain = lk.fit(trace, fitting.method, bins=bins, progress=report)
    answer = Answer()
    describe_trace(trace, answer)
    _describe_saved(chain, answer)
    if need := Site(trace).need_for_years:
        answer.warnings.append(
            f"a Markov chain is a poor model where {need}; run size on the data itself"
        )
    answer.add("Mean of the data", amount(trace.mean, trace.unit, 4), data_mean=trace.mean)
    if output is None:
        answer.add("Saved", "no; add -o FILE to save the chain", chain=json.loads(dumps(chain)))
    else:
        lk.save(chain, output, overwrite=force)
        answer.add("Saved", str(output), output=str(output))
    show(answer, as_json)
