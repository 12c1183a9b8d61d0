"""lolpkit inspect and lolpkit fit."""

import json

import lolpkit as lk
from lolpkit.cli.display import Answer, amount
from lolpkit.cli.inputs import describe_chain, describe_trace, fit_chain, load_saved, load_trace
from lolpkit.cli.options import AsJson, Fitting, Force, Output, Reading, Sources, TraceFiles
from lolpkit.output import check_writable


def inspect(sources: Sources, reading: Reading, as_json: AsJson = False) -> None:
    """Show what is understood of a trace or a model file.

    \b
    Example: lolpkit inspect wind.csv --column wind
    """
    saved = load_saved(sources)
    answer = _trace_answer(load_trace(sources, reading)) if saved is None else _saved_answer(saved)
    answer.show(as_json)


def _trace_answer(trace: "lk.Trace") -> Answer:
    from lolpkit.traces.trace import duration

    answer = Answer(assumptions=list(trace.notes))
    low, high = float(trace.values.min()), float(trace.values.max())
    answer.add("Column", trace.name, column=trace.name, unit=trace.unit)
    answer.add("Samples", f"{trace.samples:,}", samples=trace.samples)
    answer.add("Step", duration(trace.step_hours), step_hours=trace.step_hours)
    answer.add("Mean", amount(trace.mean, trace.unit), mean=trace.mean)
    answer.add("Range", f"{amount(low)} to {amount(high, trace.unit)}", min=low, max=high)
    if trace.times is not None:
        start, end = (str(time.astype("datetime64[s]")) for time in trace.times[[0, -1]])
        answer.add("Period", f"{start} to {end}".replace("T", " "), start=start, end=end)
    gaps = int((~trace.follows[1:]).sum())
    answer.add("Gaps", f"{gaps:,}", gaps=gaps)
    return answer


def _saved_answer(saved: "lk.FluidModel | lk.Chain") -> Answer:
    answer = Answer()
    answer.add("States", str(saved.n_states), states=saved.n_states)
    if isinstance(saved, lk.Chain):
        answer.add("Mean power", amount(saved.mean, saved.units.power), mean=saved.mean)
        answer.data["record"] = saved.record
        answer.assumptions += describe_chain(saved)
    else:
        drift, reversible = saved.rounded.drift, saved.is_reversible
        answer.add("Drift", amount(drift, saved.units.power), drift=drift)
        answer.add("Reversible", "yes" if reversible else "no", reversible=reversible)
    return answer


def fit(
    traces: TraceFiles,
    reading: Reading,
    fitting: Fitting,
    output: Output = None,
    force: Force = False,
    as_json: AsJson = False,
) -> None:
    """Fit a Markov chain to a trace, and save it with -o.

    \b
    Example: lolpkit fit wind.csv --column wind -o chain.json
    """
    from lolpkit.model.files import dumps, file_suffix

    if output is not None:
        file_suffix(output)
        check_writable(output, force)
    trace = load_trace(traces, reading)
    chain = fit_chain(trace, fitting)
    answer = _saved_answer(chain)
    answer.add("Data's mean", amount(trace.mean, trace.unit), data_mean=trace.mean)
    answer.assumptions[:0] = [describe_trace(trace), *trace.notes]
    if output is None:
        answer.add("Saved", "nowhere; -o FILE keeps the chain", chain=json.loads(dumps(chain)))
    else:
        lk.save(chain, output, overwrite=force)
        answer.add("Saved", str(output), output=str(output))
    answer.show(as_json)
