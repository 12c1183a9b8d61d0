"""The commands ``lolpkit assign`` and ``lolpkit mark``, which set and mark a class's questions."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import lolpkit as lk
from lolpkit.cli.display import progress, show
from lolpkit.cli.options import AsJson, Force, Workers, text
from lolpkit.cli.workers import executor_of
from lolpkit.report.answer import Answer
from lolpkit.support.scalars import some

_MOST_SLIPS = 5

Sheet = Annotated[Path, Argument(metavar="SHEET", help="A sheet of questions, in TOML.")]
IdColumn = Annotated[
    str | None, text("--id-column", "NAME", "The heading of the column with the students' ids.")
]


def assign(
    sheet_file: Sheet,
    students: Annotated[
        Path, Option("--students", metavar="FILE", help="The class: one id a line, or a table.")
    ],
    output: Annotated[Path, Option("-o", "--output", metavar="FOLDER", help="Folder to write.")],
    id_column: IdColumn = None,
    force: Force = False,
    as_json: AsJson = False,
) -> None:
    """Write each student's own variant of a sheet of questions.

    \b
    Example: lolpkit assign sheet.toml --students class.txt -o week1
    """
    with progress("Writing") as report:
        files = lk.teaching.assign(
            sheet_file, students, output, id_column=id_column, overwrite=force, progress=report
        )
    count, answer = sum(path.suffix == ".tex" for path in files), Answer()
    answer.add("Students", str(count), students=count, files=list(map(str, files)))
    answer.add("To hand out", f"{output / 'students'}, as HTML and LaTeX")
    answer.add("To keep", f"{output / 'teacher'} has worked solutions, and {files[-1]} the answers")
    show(answer, as_json)


def mark(
    sheet_file: Sheet,
    answers: Annotated[
        Path,
        Argument(
            metavar="ANSWERS",
            help="A table with a row for each student, or a folder with a text file for each.",
        ),
    ],
    output: Annotated[
        Path, Option("-o", "--output", metavar="FILE", help="CSV file for the marks.")
    ],
    workers: Workers,
    students: Annotated[
        Path | None,
        Option("--students", metavar="FILE", help="The class, to find missing and unknown ids."),
    ] = None,
    id_column: IdColumn = None,
    force: Force = False,
    as_json: AsJson = False,
) -> None:
    """Mark a class's answers to a sheet, and write feedback.

    \b
    Example: lolpkit mark sheet.toml answers.csv --students class.txt -o marks.csv
    """
    with progress("Marking") as report, executor_of(workers) as executor:
        found = lk.teaching.mark(
            sheet_file,
            answers,
            output,
            students=students,
            id_column=id_column,
            overwrite=force,
            executor=executor,
            progress=report,
        )
    statuses = [mark.status for marks in found.marks.values() for mark in marks.values()]
    counts = {x: statuses.count(x) for x in ("right", "wrong", "incomplete", "unclear")}
    table, review, feedback = map(str, found.files)
    answer, marked = Answer(), len(found.marks)
    answer.add("Students", f"{marked}, on sheet {found.sheet_code}", students=marked)
    answer.add("Answers", ", ".join(f"{n} {x}" for x, n in counts.items()), **counts)
    for name in ("missing", "unknown", "repeated"):
        if ids := answer.data.setdefault(name, list(getattr(found, name))):
            answer.add(name.title(), some(ids))
    for k, (question, slip, count) in enumerate(found.slips[:_MOST_SLIPS]):
        answer.add("" if k else "Slips", f"{question}: {count} answered {slip}")
    answer.add("Marks", table, output=table, sheet_code=found.sheet_code, slips=found.slips)
    answer.add("Feedback", f"{feedback} has a page for each student", feedback=feedback)
    answer.add("To review", f"{review} has the unclear answers and the slips", review=review)
    if students is None:
        answer.warnings.append(
            "without --students, nobody is reported missing, and a mistyped id is marked against "
            "numbers that the student never saw"
        )
    show(answer, as_json)
