"""What the lessons share. Each lesson prints its own Markdown; `make derivations` saves it."""

import textwrap

import sympy as sp

from lolpkit.symbolic.printing import latex


def say(text: str) -> None:
    print(textwrap.dedent(text).strip(), end="\n\n")


def show(left: str, right: sp.Basic) -> None:
    say(f"$$\n{left} = {latex(right)}\n$$")
