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
    claim: Annotated[
        list[str] | None,
        Option("--claim", metavar="TEXT", help="Test this conjecture; may be repeated."),
    ] = None,
    reversible: Annotated[bool, Option("--reversible", help="Try only reversible chains.")] = False,
    examples: Annotated[
        int | None,
        Option(
            "--examples", metavar="N", help="Cases for each. Default: 100, or 4,000 for a claim."
        ),
    ] = None,
    seed: Seed = 0,
    listing: Annotated[bool, Option("--list", help="State the theorems and stop.")] = False,
    output: Output = None,
    force: Force = False,
    as_json: AsJson = False,
) -> int:
    """Test the theorems, or your conjecture, on random Markov chains.

    With -o, save a counterexample: as a model file, or as a test if the name ends in .py.

    \b
    Example: lolpkit verify --claim "lolp(2B) < lolp(B)" --examples 200
    """
    from lolpkit.model.files import dumps, file_suffix
    from lolpkit.verify.outcomes import closest_line, coverage_lines, solver_warnings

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
    if reversible and only is not None:
        raise InputError("--reversible: chooses among random chains, so leave out the model file")
    chosen: list[Any] = [name for text in theorem or () for name in text.split(",")]
    chains = lk.verify.models(reversible=True) if reversible else None
    if reversible and (chosen or not claim):
        raise InputError("--reversible: goes with --claim alone; the theorems hold for all chains")
    chosen += [lk.verify.conjecture(text, chains) for text in claim or ()]
    options: dict[str, Any] = {} if examples is None else {"examples": examples}
    with progress("Checking") as bar, executor_of(workers) as executor:
        report = lk.verify.run(
            chosen or None, model=only, seed=seed, executor=executor, progress=bar, **options
        )

    answer.data = {"passed": report.passed, "theorems": list(map(_data, report.outcomes))}
    for outcome in report.outcomes:
        counted = f"tested by {outcome.exercised:,} of {outcome.tried:,} cases"
        answer.add(outcome.theorem.name, f"{outcome.status}; {counted}")
        if outcome.theorem.name not in lk.verify.THEOREMS:
            answer.add("Statement", outcome.theorem.statement)
        elif len(report.outcomes) == 1:
            answer.add("Statement", f"{outcome.theorem.statement} ({outcome.theorem.hypotheses})")
        if outcome.closest:
            answer.add("Closest case", closest_line(outcome))
    answer.data |= {"coverage": report.coverage, "untried": report.untried}
    is_settled = bool(claim) and len(report.failures) == len(report.outcomes)
    for label, text in [] if is_settled else coverage_lines(report):
        answer.add(label, text)
    answer.warnings += solver_warnings(report)
    if claim and not all(outcome.exercised for outcome in report.outcomes[-len(claim) :]):
        answer.warnings.append(
            "a claim is untested: no case met its conditions, or its sides were always equal but "
            "for rounding"
        )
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
    closest = None
    if outcome.closest:
        chain, capacity = outcome.closest
        model = json.loads(dumps(chain))  # type: ignore[arg-type]
        closest = {"model": model, "capacity": str(capacity), "margin": outcome.margin}
    return {
        "name": outcome.theorem.name,
        "statement": outcome.theorem.statement,
        "closest": closest,
        "status": outcome.status.lower(),
        "tried": outcome.tried,
        "exercised": outcome.exercised,
        "counterexample": example,
    }
