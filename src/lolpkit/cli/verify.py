"""The command ``lolpkit verify``, which tests the theorems on random models or on a given one."""

import json
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import lolpkit as lk
from lolpkit.cli.display import progress, show
from lolpkit.cli.options import AsJson, Force, Output, Seed, Workers
from lolpkit.cli.workers import executor_of
from lolpkit.report.answer import Answer, plain
from lolpkit.support.errors import InputError
from lolpkit.support.output import check_writable, write_file


def verify(
    workers: Workers,
    model: Annotated[
        Path | None,
        Argument(metavar="MODEL", help="Check this model file. Default: random models."),
    ] = None,
    theorem: Annotated[
        list[str] | None,
        Option("--theorem", metavar="NAME", help="Test only this theorem; may be repeated."),
    ] = None,
    examples: Annotated[int, Option("--examples", metavar="N", help="Cases per theorem.")] = 100,
    seed: Seed = 0,
    listing: Annotated[bool, Option("--list", help="State the theorems and stop.")] = False,
    output: Output = None,
    force: Force = False,
    as_json: AsJson = False,
) -> int:
    """Test the theorems on random Markov chains.

    With -o, save a counterexample: as a model file, or as a test if the name ends in .py.

    \b
    Example: lolpkit verify --theorem lower-bound --examples 50
    """
    from lolpkit.model.files import dumps, file_suffix
    from lolpkit.verify.outcomes import coverage_lines, solver_warnings

    answer = Answer()
    if listing:
        for name, t in lk.verify.THEOREMS.items():
            stated = {"statement": t.statement, "hypotheses": t.hypotheses}
            answer.add(name, f"{t.statement} ({t.hypotheses})", **{name: stated})
        if not as_json:
            answer.add(
                "Terms", "The drift is the mean net rate; docs/reference/model.md has the rest."
            )
        show(answer, as_json)
        return 0
    if output is not None:
        if output.suffix != ".py":
            file_suffix(output)
        check_writable(output, force)
    only = None if model is None else lk.load(model)
    if isinstance(only, lk.Chain):
        raise InputError(f'{model}: has "powers"; the theorems need a model with "rates"')
    names = [name for text in theorem for name in text.split(",")] if theorem else None
    with progress("Checking") as bar, executor_of(workers) as executor:
        report = lk.verify.run(
            names, model=only, examples=examples, seed=seed, executor=executor, progress=bar
        )

    answer.data = {"passed": report.passed, "theorems": list(map(_data, report.outcomes))}
    for outcome in report.outcomes:
        counted = f"tested by {outcome.exercised:,} of {outcome.tried:,} cases"
        answer.add(outcome.theorem.name, f"{outcome.status}; {counted}")
        if len(report.outcomes) == 1:
            answer.add("Statement", f"{outcome.theorem.statement} ({outcome.theorem.hypotheses})")
    answer.data |= {"coverage": report.coverage, "untried": report.untried}
    for label, text in coverage_lines(report):
        answer.add(label, text)
    answer.warnings += solver_warnings(report)
    show(answer, as_json)
    found = [outcome.counterexample for outcome in report.outcomes if outcome.counterexample]
    if not as_json:
        for example in found:
            print(f"\n{plain(str(example))}\n{dumps(example.model)}", end="")
    if found and output is not None and output.suffix == ".py":
        write_file(output, found[0].test, force)
    elif found and output is not None:
        lk.save(found[0].model, output, overwrite=force)
    return int(bool(found))


def _data(outcome: "lk.verify.Outcome") -> dict[str, Any]:
    """Return the outcome of testing one theorem as a dict for JSON, with any counterexample."""
    from lolpkit.model.files import dumps

    found, example = outcome.counterexample, None
    if found is not None:
        model = json.loads(dumps(found.model))
        example = {"model": model, "capacity": str(found.capacity), "reason": str(found)}
    return {
        "name": outcome.theorem.name,
        "status": outcome.status.lower(),
        "tried": outcome.tried,
        "exercised": outcome.exercised,
        "counterexample": example,
    }
