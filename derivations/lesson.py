"""What the lessons share. Each lesson prints its own Markdown; `make derivations` saves it."""

import textwrap

import sympy as sp

from lolpkit.symbolic import Forms
from lolpkit.symbolic.printing.latex import latex


def say(text: str) -> None:
    print(textwrap.dedent(text).strip(), end="\n\n")


def show(left: str, right: sp.Basic) -> None:
    say(f"$$\n{left} = {latex(right)}\n$$")


def proved(forms: Forms, claim: str) -> None:
    """Show a step, and fail unless the checker proves it."""
    verdict = forms.check(textwrap.dedent(claim).strip())
    assert verdict.status == "proved", verdict
    say(f"```text\n{textwrap.dedent(claim).strip()}\n```")


def exercises(forms: Forms, *tasks: tuple[str, str]) -> None:
    """Each task is a question and an answer, which is printed with the checker's verdict on it."""
    say("## Exercises\n\nGive each answer to `forms.check`, or to `lolpkit derive --check`.")
    for number, (question, answer) in enumerate(tasks, 1):
        verdict = forms.check(answer)
        assert verdict.status != "undecided", verdict
        say(f"**{number}.** {question}")
        say(f"<details><summary>Answer</summary>\n\n`{answer}`")
        say(f"This is {verdict.status}: {verdict.reason}.\n\n</details>")
