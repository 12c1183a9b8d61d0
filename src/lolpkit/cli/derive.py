"""lolpkit derive."""

import os
import sys
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option

import lolpkit as lk
from lolpkit.cli.display import print_json, progress
from lolpkit.cli.options import AsJson, Force, Output, text
from lolpkit.errors import InputError
from lolpkit.output import check_writable, write_file
from lolpkit.report.answer import plain


def derive(
    model: Annotated[
        Path | None, Argument(help="A model file with symbols. Default: the two-state model.")
    ] = None,
    signs: Annotated[
        str | None, text("--signs", "SIGNS", "The sign of each rate, as in --signs=-0+.")
    ] = None,
    sources: Annotated[
        int | None, Option("--sources", metavar="N", help="Take N identical on/off sources.")
    ] = None,
    deficit: Annotated[
        int | None,
        Option(
            "--deficit", metavar="K", help="How many of their states are in deficit. Default: 1."
        ),
    ] = None,
    check: Annotated[
        str | None, text("--check", "CLAIM", "Prove or refute a claim, or the working in a file.")
    ] = None,
    evaluator: Annotated[
        str | None, text("--evaluator", "QUANTITY", "Print stand-alone mpmath source for it.")
    ] = None,
    style: Annotated[
        Literal["text", "markdown", "latex"], Option("--format", help="How to print the steps.")
    ] = "text",
    output: Output = None,
    force: Force = False,
    as_json: AsJson = False,
) -> int:
    """Derive closed forms step by step, or check a claim; -o page.html is for a class.

    \b
    Example: lolpkit derive --check 'lambda = a/d - b/(g - d)'
    """
    if check is not None and evaluator is not None:
        raise InputError("--check: cannot be combined with --evaluator")
    if model is None and signs is not None:
        raise InputError("--signs: applies to a model file")
    if model is not None and sources is not None:
        raise InputError("--sources: cannot be combined with a model file")
    if sources is None and deficit is not None:
        raise InputError("--deficit: applies to --sources")
    if output is not None:
        check_writable(output, force)
    with progress("Deriving"):
        if sources is not None:
            forms = lk.symbolic.on_off_sources(sources, 1 if deficit is None else deficit)
        else:
            forms = lk.symbolic.two_state() if model is None else lk.symbolic.load(model, signs)

        if check is not None:
            verdict = forms.check(Path(check) if os.path.isfile(check) else check)  # noqa: PTH113
            content, data = str(verdict), _verdict_data(verdict)
        elif evaluator is not None:
            content = lk.symbolic.evaluator(forms[evaluator]).source
            data = {"quantity": evaluator, "source": content}
        elif output is not None and output.suffix.lower() in (".html", ".htm"):
            content, data = forms.html(), _derivation_data(forms.derivation)
        else:
            content, data = getattr(forms.derivation, style)(), _derivation_data(forms.derivation)

    if output is not None:
        write_file(output, content + "\n", force)
    if as_json:
        print_json(data)
    elif output is None:
        is_file = evaluator is not None or style != "text"
        if is_file and not sys.stdout.isatty() and hasattr(sys.stdout, "reconfigure"):
            sys.stdout.reconfigure(encoding="utf-8")  # as Python and LaTeX will read it
        print("\n".join(map(plain, content.splitlines())))
    return int(data.get("status") == "refuted")


def _verdict_data(verdict: "lk.symbolic.Verdict") -> dict[str, Any]:
    point = verdict.counterexample
    return vars(verdict) | {
        "counterexample": None if point is None else {key: str(x) for key, x in point.items()},
        "ratio": None if verdict.ratio is None else str(verdict.ratio),
    }


def _derivation_data(derivation: "lk.symbolic.Derivation") -> dict[str, Any]:
    from lolpkit.symbolic.printing import latex, text

    steps = [
        vars(step)
        | {
            "equation": " = ".join(map(text.plain, step.equation.args)),
            "latex": latex.latex(step.equation),
        }
        for step in derivation.steps
    ]
    return {"title": derivation.title, "notes": derivation.notes, "steps": steps}
