"""Write the pages of a class as HTML, and a student's sheet as LaTeX too.

The teacher's text may hold LaTeX between dollar signs. A student's text is always escaped.
"""

import re
from collections.abc import Iterable
from html import escape

import sympy as sp
from latex2mathml.converter import convert

from lolpkit.support.errors import InputError
from lolpkit.support.scalars import brief
from lolpkit.symbolic.marking.question import Question
from lolpkit.symbolic.marking.solution import worked_solution
from lolpkit.symbolic.printing import latex
from lolpkit.symbolic.printing.mathml import inline_mathml
from lolpkit.symbolic.solving.identical import Sources
from lolpkit.teaching.sheets import Item, Sheet

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c1c1c; background: #fff;
       max-width: 46rem; margin: 0 auto; padding: 1rem 1rem 3rem; overflow-wrap: anywhere }
h2 { font-size: 1.15rem; margin: 2rem 0 0; border-top: 1px solid #ddd; padding-top: .8rem }
small { color: #555; font-weight: normal }
pre { background: #f4f4f4; padding: .6rem; white-space: pre-wrap;
      max-height: 30rem; overflow: auto }
li, .equation { overflow-x: auto; padding: .25rem 0 }
ul { list-style: none; padding-left: 1rem }
td, th { text-align: left; padding: .15rem 1rem .15rem 0; vertical-align: top }
math { font-family: "Latin Modern Math", "STIX Two Math", "Cambria Math",
                    "DejaVu Math TeX Gyre", math }
.matrix { border: solid; border-width: 0 1px; border-radius: .3em; margin: 0 .2em }
"""
_MATHEMATICS = re.compile(r"(?<!\\)\$\$?((?:\\.|[^$\\])+)\$\$?", re.DOTALL)
_LONGEST_QUOTE = 20_000


def page(title: str, parts: Iterable[str]) -> str:
    """Return a whole HTML page with this title as text, and these pieces of HTML as its body."""
    head = (
        '<!doctype html>\n<html lang="en">\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{escape(title)}</title>\n<style>{_STYLE}</style>\n<h1>{escape(title)}</h1>"
    )
    return "\n".join([head, *parts, "</html>\n"])


def quoted(text: str) -> str:
    """Return a student's text as a block of HTML that shows it as typed, cut if it is very long."""
    cut = f"\n[{len(text) - _LONGEST_QUOTE:,} more characters]" * (len(text) > _LONGEST_QUOTE)
    return f"<pre>{escape(text[:_LONGEST_QUOTE].replace(chr(0), '') + cut)}</pre>" if text else ""


def _split(text: str) -> list[str]:
    r"""Return the teacher's words and formulas in turn. In the words, \$ is a dollar sign."""
    parts = _MATHEMATICS.split(text.strip())
    return [x if k % 2 else x.replace(r"\$", "$") for k, x in enumerate(parts)]


def _paragraphs(text: str) -> str:
    """Return the teacher's text as HTML paragraphs, with what is between dollar signs typeset."""

    def typeset(formula: str) -> str:
        try:
            return str(convert(formula))
        except Exception:  # The library's errors share no base class.
            raise InputError(f"text: {brief(formula)} is not LaTeX that can be typeset") from None

    parts = _split(text)
    joined = "".join(typeset(x) if k % 2 else escape(x) for k, x in enumerate(parts))
    return "".join(f"<p>{x}</p>" for x in re.split(r"\n\s*\n", joined) if x)


def _latex_text(text: str) -> str:
    """Return the teacher's text as LaTeX, in which only what is between dollar signs is code."""
    parts = _split(text)
    return "".join(
        f"${latex.in_ascii(x)}$" if k % 2 else latex.escaped(x) for k, x in enumerate(parts)
    )


def _model(sheet: Sheet) -> tuple[str, list[sp.Eq]]:
    """Return a sentence about the sheet's model, and the equations that define it."""
    model = sheet.forms._model
    if isinstance(model, Sources):
        return (
            f"Each of {model.n} sources turns on at rate a and off at rate b, and makes g while "
            "on. State i has i sources on, and the demand is d.",
            [],
        )
    matrices = {"Q": sp.ImmutableMatrix(model.generator), "r": sp.ImmutableMatrix([model.rates])}
    equations = [sp.Eq(model.fresh(x), value, evaluate=False) for x, value in matrices.items()]
    return "The states are numbered from 0. The jump rates and the net rates are:", equations


def opening(sheet: Sheet, student: str) -> list[str]:
    """Return the HTML that opens a student's page, with the teacher's text and the model."""
    words, equations = _model(sheet)
    shown = "&emsp;&emsp;".join(map(inline_mathml, equations))
    return [
        f"<p>For {escape(student)} <small>(sheet {sheet.code})</small></p>",
        _paragraphs(sheet.text),
        f'<p>{words}</p><div class="equation">{shown}</div>',
    ]


def _marks(item: Item) -> str:
    """Return what a question is worth, such as "2 marks"."""
    return f"{item.marks:g} mark{'s' * (item.marks != 1)}"


def question_html(item: Item, question: Question, note: str = "") -> str:
    """Return one question as HTML, under a heading with ``note`` or else with what it is worth."""
    heading = f"<h2>{escape(item.id)} <small>{escape(note or _marks(item))}</small></h2>"
    return heading + _paragraphs(item.text) + question._repr_html_()


def solution_html(question: Question) -> str:
    """Return the worked solution of a question as HTML."""
    parts = []
    for reason, sides, value in worked_solution(question._task):
        equal = " = ".join([*map(inline_mathml, sides), *[f"<b>{value}</b>"] * bool(value)])
        parts.append(f"<div><small>{reason}</small></div>" * bool(reason))
        parts.append(f'<div class="equation">{equal}</div>')
    return "".join(parts)


def sheet_latex(sheet: Sheet, student: str, questions: list[Question]) -> str:
    """Return a student's sheet as a whole LaTeX document, which needs only amsmath."""
    words, equations = _model(sheet)
    parts = [
        "\\documentclass{article}\n\\usepackage{amsmath}\n\\setlength{\\parindent}{0pt}\n"
        "\\setlength{\\parskip}{1ex}\n\\begin{document}",
        f"\\section*{{{_latex_text(sheet.title)}}}",
        f"For {latex.escaped(' '.join(student.split()))} (sheet {sheet.code})",
        _latex_text(sheet.text),
        latex.escaped(words) + "".join(f"\n{latex.displayed(x)}" for x in equations),
    ]
    for item, question in zip(sheet.items, questions, strict=True):
        asked = question._words(lambda expr, _: f"${latex.latex(expr)}$").replace("%", "\\%")
        heading = f"\\subsection*{{{latex.escaped(item.id)} \\textnormal{{({_marks(item)})}}}}"
        parts += [heading, _latex_text(item.text), asked]
    return "\n\n".join([*filter(None, parts), "\\end{document}\n"])
