"""Set a sheet of questions for a class, and mark the class's answers.

A *sheet* is a TOML file with a model and some questions. Each student gets a *variant* of it, in
which the given values are chosen by the student's id. `sheets` reads a sheet and draws variants,
`tables` and `submissions` read what a class hands in, and `pages` writes HTML and LaTeX.
docs/reference/marking.md describes the files.
"""

from lolpkit.teaching.assigning import assign
from lolpkit.teaching.marking import ClassMarks, mark

__all__ = ["ClassMarks", "assign", "mark"]
