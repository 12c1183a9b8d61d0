"""The command ``lolpkit derive``, which prints a derivation or checks claims about closed forms."""

import os
import re
import sys
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option

import lolpkit as lk
from lolpkit.cli.display import print_json, progress
from lolpkit.cli.options import AsJson, Force, Output, text
from lolpkit.report.answer import plain
from lolpkit.support.errors import InputError
from lolpkit.support.output import check_writable, write_file

# Text is taken for a file's name if it has no relation in it, and ends in a suffix or starts as a
# path does. A claim has neither form: its dots are decimal points.
_FILE_NAME = re.compile(r"(?!.*[=<>≤≥≠≈])(?:.*[^\s.]\.[A-Za-z]\w{0,7}|(?:~|\.{0,2})/.*)")
_SEVERITY = ("proved", "undecided", "refuted")


def derive(
    model: Annotated[
        Path | None,
        Argument(metavar="MODEL", help="A model file with symbols. Default: the two-state model."),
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
        list[str] | None,
        text("--check", "CLAIM", "Prove or refute a claim, or a file of them; may be repeated."),
    ] = None,
    evaluator: Annotated[
        str | None, text("--evaluator", "QUANTITY", "Print Python code (mpmath) that evaluates it.")
    ] = None,
    style: Annotated[
        Literal["text", "markdown", "latex", "article", "beamer"],
        Option(
            "--format", help="How to print the steps. article and beamer are whole LaTeX files."
        ),
    ] = "text",
    steps: Annotated[
        str | None, text("--steps", "STEPS", "Only these steps, by number or name: 1-3,LOLP.")
    ] = None,
    output: Output = None,
    force: Force = False,
    as_json: AsJson = False,
) -> int:
    """Derive formulas step by step, or prove or refute a claim.

    With -o page.html, write the derivation as a web page for a class.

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
    is_page = output is not None and output.suffix.lower() in (".html", ".htm")
    if steps is not None and (check or evaluator is not None or is_page):
        raise InputError("--steps: cannot be combined with --check, --evaluator or a web page")
    if output is not None:
        check_writable(output, force)
    claims = list(map(_claim, check or ()))
    with progress("Deriving"):
        if sources is not None:
            forms = lk.symbolic.on_off_sources(sources, 1 if deficit is None else deficit)
        else:
            forms = lk.symbolic.two_state() if model is None else lk.symbolic.load(model, signs)

        if claims:
            content, data = _checked(forms, claims)
        elif evaluator is not None:
            content = lk.symbolic.evaluator(forms[evaluator]).source
            data = {"quantity": evaluator, "source": content}
        elif is_page:
            content, data = forms.html(), _derivation_data(forms.derivation)
        else:
            chosen = forms.derivation
            if steps is not None:
                chosen = chosen.select(*steps.split(","))
            if style == "article" or style == "beamer":
                content = chosen.latex(style)
            else:
                content = getattr(chosen, style)()
            data = _derivation_data(chosen)

    if output is not None:
        write_file(output, content + "\n", force)
    if as_json:
        print_json(data)
    elif output is None:
        is_file = evaluator is not None or style != "text"
        if is_file and not sys.stdout.isatty() and hasattr(sys.stdout, "reconfigure"):
            # Python and LaTeX will read the output as UTF-8.
            sys.stdout.reconfigure(encoding="utf-8")
        print("\n".join(map(plain, content.splitlines())))
    return int(data.get("status") == "refuted")


def _claim(argument: str) -> str | Path:
    """Return the file that an argument of --check names, or else the argument as a claim."""
    if os.path.isdir(argument):  # noqa: PTH112
        raise InputError(f"--check: {argument} is a directory; name a file in it")
    if os.path.exists(argument):  # noqa: PTH110
        return Path(argument)
    if _FILE_NAME.fullmatch(argument):
        raise InputError(f"--check: the file {argument} does not exist")
    return argument


def _checked(forms: "lk.symbolic.Forms", claims: list[str | Path]) -> tuple[str, dict[str, Any]]:
    """Check each claim by itself, and return the verdicts as text and as JSON data.

    With several claims, the keys of a single verdict describe the first of the worst.
    """
    verdicts = []
    for number, claim in enumerate(claims, 1):
        try:
            verdicts.append(forms.check(claim))
        except InputError as error:
            if len(claims) == 1:
                raise
            raise InputError(f"--check number {number}: {error}") from None
    data = _verdict_data(max(verdicts, key=lambda verdict: _SEVERITY.index(verdict.status)))
    if len(verdicts) > 1:
        data["checks"] = list(map(_verdict_data, verdicts))
    return "\n\n".join(map(str, verdicts)), data


def _verdict_data(verdict: "lk.symbolic.Verdict") -> dict[str, Any]:
    """Return a verdict's fields as a dict for JSON."""
    point = verdict.counterexample
    return {key: x for key, x in vars(verdict).items() if not key.startswith("_")} | {
        "counterexample": None if point is None else {key: str(x) for key, x in point.items()},
        "ratio": None if verdict.ratio is None else str(verdict.ratio),
    }


def _derivation_data(derivation: "lk.symbolic.Derivation") -> dict[str, Any]:
    """Return a derivation's title, notes and steps as a dict for JSON, with text and LaTeX
    equations.
    """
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
