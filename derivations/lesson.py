"""Turn a lesson's script into a Markdown page, a notebook and figures, and check it on the way.

A script calls `Lesson.say` with Markdown. Every displayed formula in it goes to the checker just as
it is printed, and must be proved. Running a script rewrites its files; `make derivations` runs all.
"""

import ast
import contextlib
import io
import json
import re
import textwrap
from pathlib import Path

import matplotlib.pyplot as plt
import sympy as sp

from lolpkit.symbolic import Forms
from lolpkit.symbolic.printing.latex import latex

_DISPLAY = re.compile(r"\$\$(.*?)\$\$", re.S)
_KERNEL = {"display_name": "Python 3", "language": "python", "name": "python3"}
_ANSWER = 'answer = r"""\n\n""".strip()  # Write your answer or your solution between the quotes.'


class Lesson:
    """One lesson while it is written. Its code runs in one namespace, as in a notebook."""

    def __init__(self, script: str, title: str) -> None:
        self.path = Path(script).resolve()
        self.names: dict = {}
        self.page = [
            f"# {title}",
            f"You can also open [this lesson as a notebook]({self._notebook}).",
        ]
        self.cells = [("markdown", f"# {title}")]
        self.figures: dict[str, plt.Figure] = {}
        self.context = ""  # These lines define names for the formulas that follow.
        self.exercises = 0

    @property
    def _notebook(self) -> str:
        return f"notebooks/{self.path.stem}.ipynb"

    def say(self, text: str, forms: Forms | None = None) -> None:
        """Add Markdown, after proving its formulas for ``forms`` or the lesson's model."""
        self.add(self.checked(text, forms))

    def add(self, text: str) -> None:
        """Add Markdown whose formulas have been checked in another way."""
        self.page.append(text := _tidy(text))
        self.cells.append(("markdown", text))

    def show(self, equation: sp.Eq) -> None:
        """Add an equation that one of lolpkit's own derivations has checked."""
        self.add(f"$$\n{latex(equation)}\n$$")

    def checked(self, text: str, forms: Forms | None) -> str:
        """Return the text, or raise AssertionError unless its displayed formulas are proved."""
        for formula in _DISPLAY.findall(text := _tidy(text)):
            verdict = (forms or self.names["forms"]).check(f"{self.context}\n{formula}".strip())
            assert verdict.status == "proved", f"{formula}\n{verdict}"
        return text

    def run(self, code: str) -> None:
        """Add code, and show on the page what it prints."""
        printed = self._executed(code)
        self.page.append(f"```python\n{_tidy(code)}\n```")
        self.page += [f"```text\n{printed}\n```"] if printed else []

    def figure(self, name: str, caption: str, code: str) -> None:
        """Add code that draws a figure. The page shows the figure, and the notebook the code."""
        self._executed(code)
        self.figures[file := f"figures/{name}.png"] = plt.gcf()
        plt.close()
        self.page.append(f"![{caption}]({file})")

    def _executed(self, code: str) -> str:
        """Run code as a cell of the notebook, and return what it prints."""
        self.cells.append(("code", code := _tidy(code)))
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(code, self.names)
        return printed.getvalue().rstrip()

    def exercise(self, text: str, question: str, hint: str, solution: str) -> None:
        """Add an exercise. ``question`` is the code for it, such as ``forms.question("lolp")``.

        The last displayed formula of the solution must be an answer that the question marks right.
        """
        if not self.exercises:
            self.add(
                "## Exercises\n\nEach exercise marks itself in the notebook. Write an answer as "
                "you would on paper, or in LaTeX. A number must be right to 1%. Only the number "
                "or the formula is marked, so compare any reasons that you give with the solution."
            )
        self.exercises += 1
        forms = self.names[ast.parse(question).body[0].value.func.value.id]
        context, self.context = self.context, ""
        solution, self.context = self.checked(solution, forms), context
        mark = eval(question, self.names).mark(_DISPLAY.findall(solution)[-1])
        assert mark.status == "right", f"{solution}\n{mark}"
        self.add(f"**Exercise {self.exercises}.** {_tidy(text)}")
        self.cells.append(("code", f"{_ANSWER}\n{question}.mark(answer)"))
        for summary, body in (("Hint", _tidy(hint)), ("Solution", solution)):
            self.add(f"<details><summary>{summary}</summary>\n\n{body}\n\n</details>")

    def files(self) -> dict[str, str]:
        """Return the text of the page and of the notebook, by their paths within this folder."""
        cells = [_cell(number, *cell) for number, cell in enumerate(self.cells)]
        notebook = {"cells": cells, "metadata": {"kernelspec": _KERNEL}}
        notebook |= {"nbformat": 4, "nbformat_minor": 5}
        return {
            f"{self.path.stem}.md": "\n\n".join(self.page) + "\n",
            self._notebook: json.dumps(notebook, indent=1, ensure_ascii=False) + "\n",
        }

    def save(self) -> None:
        """Write the page, the notebook and the figures."""
        for name, text in self.files().items():
            (self.path.parent / name).write_text(text, encoding="utf-8")
        for name, figure in self.figures.items():
            figure.savefig(self.path.parent / name, dpi=90, bbox_inches="tight")


def _tidy(text: str) -> str:
    """Return text without the indentation and the blank lines that it has in a script."""
    return textwrap.dedent(text).strip()


def _cell(number: int, kind: str, source: str) -> dict:
    """Return one cell of a notebook. Its links start one folder deeper than the page's."""
    cell = {"cell_type": kind, "id": f"cell-{number}", "metadata": {}}
    if kind == "code":
        cell |= {"execution_count": None, "outputs": []}
    else:
        source = re.sub(r"\]\((\d\w+)\.md\)", r"](\1.ipynb)", source).replace("](../", "](../../")
    return cell | {"source": source.splitlines(keepends=True)}
