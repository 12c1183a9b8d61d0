"""Mark a class's answers to a sheet, and write the marks, the feedback and the teacher's review."""

import os
import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lolpkit.support.errors import InputError
from lolpkit.support.notebook import html_table
from lolpkit.support.parallel import Executor, mapped
from lolpkit.support.scalars import brief
from lolpkit.symbolic.marking.grading import unclear
from lolpkit.symbolic.marking.question import Mark
from lolpkit.teaching import pages
from lolpkit.teaching.files import check_outputs, file_stem, table_text, write_all
from lolpkit.teaching.sheets import Sheet, load_sheet, parse_sheet
from lolpkit.teaching.submissions import Answer, Submission, read_submissions
from lolpkit.teaching.tables import Students, read_students

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class ClassMarks:
    """The marks of a class, as `mark` returns them.

    Attributes
    ----------
    marks : dict
        For each student who was marked, the `lolpkit.symbolic.Mark` of each question by its id.
    worth : dict
        The number of marks that each question carries.
    missing : tuple of str
        The students of the class who handed nothing in.
    unknown : tuple of str
        The ids that are not in the class, and the places of rows with no id. These are not marked,
        since a mistyped id would get another student's numbers.
    repeated : tuple of str
        The students who handed in more than once. The last row or file with any answer is marked.
    sheet_code : str
        The code at the top of the handouts. If theirs differs, the sheet's values have changed.
    files : tuple of pathlib.Path
        The marks, the teacher's review and the folder of feedback, if they were written.

    Examples
    --------
    >>> import lolpkit as lk
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     sheet, answers = (pathlib.Path(folder, x) for x in ("sheet.toml", "answers.csv"))
    ...     _ = sheet.write_text('''format_version = 1
    ...         model = { sources = 1 }
    ...         question = [{ asks = "pi_0" }]''')
    ...     _ = answers.write_text("id,q1\\ns01,b/(a + b)")
    ...     lk.teaching.mark(sheet, answers).marks["s01"]["q1"].status
    'right'
    """

    marks: dict[str, dict[str, Mark]]
    worth: dict[str, float]
    missing: tuple[str, ...]
    unknown: tuple[str, ...]
    repeated: tuple[str, ...]
    sheet_code: str
    files: tuple[Path, ...]

    @property
    def slips(self) -> list[tuple[str, str, int]]:
        """Each question's id, a slip, and how many students made it, with the commonest first."""
        found = ((q, x.slip) for marks in self.marks.values() for q, x in marks.items() if x.slip)
        return [(*key, count) for key, count in Counter(found).most_common()]

    def _rows(self) -> Iterator[list[Any]]:
        """Yield the header of the table of marks, and then a row for each student."""
        yield ["student", *self.worth, "total", "out_of", "unclear", "note"]
        most, blanks = sum(self.worth.values()), [None] * (len(self.worth) + 1)
        for student, marks in self.marks.items():
            open_ones = [q for q, x in marks.items() if x.status == "unclear"]
            earned = [None if q in open_ones else x.score * self.worth[q] for q, x in marks.items()]
            note = "repeated: the last with any answer was marked" * (student in self.repeated)
            yield [student, *earned, sum(filter(None, earned)), most, " ".join(open_ones), note]
        yield from ([x, *blanks, most, "", "missing"] for x in self.missing)
        yield from ([x, *blanks, most, "", "unknown: not marked"] for x in self.unknown)

    def to_frame(self) -> "pd.DataFrame":
        """Return the table of marks, with a row for each student.

        Returns
        -------
        pandas.DataFrame
            It has the columns of the CSV file. An unclear answer has no mark, and adds nothing to
            the total.

        Examples
        --------
        >>> import lolpkit as lk
        >>> import pathlib, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     sheet, answers = (pathlib.Path(folder, x) for x in ("sheet.toml", "answers.csv"))
        ...     _ = sheet.write_text('''format_version = 1
        ...         model = { sources = 1 }
        ...         question = [{ asks = "pi_0", marks = 2 }]''')
        ...     _ = answers.write_text("id,q1\\ns01,b/(a + b)\\ns02,a/(a + b)")
        ...     lk.teaching.mark(sheet, answers).to_frame()["total"].to_dict()
        {'s01': 2.0, 's02': 0.0}
        """
        import pandas as pd

        header, *rows = self._rows()
        return pd.DataFrame(rows, columns=header).set_index("student")


def mark(
    sheet: str | os.PathLike[str],
    answers: str | os.PathLike[str],
    output: str | os.PathLike[str] | None = None,
    *,
    students: Students | None = None,
    id_column: str | None = None,
    overwrite: bool = False,
    executor: Executor | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> ClassMarks:
    """Mark a class's answers to a sheet of questions, each against the student's own variant.

    Parameters
    ----------
    sheet : str or path
        The sheet that was given to `assign`.
    answers : str or path
        A CSV file or a spreadsheet with a row for each student, or a folder with a text file each.
    output : str or path, optional
        A CSV file for the marks. Beside ``marks.csv`` go ``marks-review.html`` for the teacher, and
        a page for each student in ``marks-feedback``.
    students : str, path or list of str, optional
        The class, as for `assign`. Without it, missing and unknown students cannot be found.
    id_column : str, optional
        The heading of the column of ids in the tables, if that is not plain.
    overwrite : bool, default False
        Whether to replace files that exist.
    executor : concurrent.futures.Executor or distributed.Client, optional
        Workers to share the students among.
    progress : callable, optional
        It is called with the number of students done, and the number in all.

    Returns
    -------
    ClassMarks
        Every mark, the commonest slips, and the students who are missing, unknown or repeated.

    Raises
    ------
    InputError
        If a file is wrong or exists, or no id is in the class. No student's answer raises an error.

    See Also
    --------
    lolpkit.symbolic.Forms.question : Mark single answers, without a sheet.

    Examples
    --------
    >>> import lolpkit as lk
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     sheet, answers = (pathlib.Path(folder, x) for x in ("sheet.toml", "answers.csv"))
    ...     _ = sheet.write_text('''format_version = 1
    ...         model = { sources = 1 }
    ...         question = [{ asks = "pi_0" }]''')
    ...     _ = answers.write_text("id,q1\\ns01,a/(a + b)")
    ...     found = lk.teaching.mark(sheet, answers, students=["s01", "s02"])
    >>> found.slips, found.missing
    ([('q1', 'with a and b swapped', 1)], ('s02',))
    """
    roster = [] if students is None else read_students(students, id_column)
    names = {student.casefold(): student for student in roster}
    aliases = _aliases(roster)
    items = load_sheet(sheet, []).items
    handed_in: dict[str, list[Submission]] = {}
    strangers = []
    for submission in read_submissions(Path(answers), items, {*names, *aliases}, id_column):
        key = submission.student.casefold()
        if key not in names:
            local = key.split("@")[0]
            key = local if local in names else aliases.get(key, key)
        if key and (key in names or not roster):
            handed_in.setdefault(names.setdefault(key, submission.student), []).append(submission)
        else:
            strangers.append(submission)
    if roster and not handed_in:
        raise InputError(
            f"{answers}: none of its ids is in the class; it has {brief(strangers[0].student)}, "
            f"and the class has {brief(roster[0])}. Use the ids that 'assign' was given, or name "
            "their column with --id-column"
        )
    latest = {
        student: _latest(handed_in[student]) for student in names.values() if student in handed_in
    }
    loaded = load_sheet(sheet, list(latest))
    files = () if output is None else _outputs(Path(output))
    feedback = {x: files[2] / f"{file_stem(x)}.html" for x in latest} if files else {}
    check_outputs([*files[:2], *feedback.values()], (sheet, answers, students), overwrite)

    tasks = [(loaded.source, student, found.answers) for student, found in latest.items()]
    marks = {}
    for student, row in zip(latest, mapped(executor, _mark_student, None, tasks), strict=True):
        marks[student] = dict(zip((item.id for item in items), row, strict=True))
        if progress:
            progress(len(marks), len(tasks))
    result = ClassMarks(
        marks,
        {item.id: item.marks for item in items},
        tuple(student for student in roster if student not in latest),
        tuple(dict.fromkeys(x.student or f"({x.place})" for x in strangers)),
        tuple(student for student in latest if len(handed_in[student]) > 1),
        loaded.code,
        files,
    )
    if files:
        texts = {path: _feedback(loaded, x, latest[x], marks[x]) for x, path in feedback.items()}
        unmarked = [x for s, found in handed_in.items() for x in found if x is not latest[s]]
        review = _review(loaded, result, latest, [*strangers, *unmarked])
        write_all({files[0]: table_text(result._rows()), files[1]: review} | texts, overwrite)
    return result


def _aliases(roster: list[str]) -> dict[str, str]:
    """Return the class's ids in lower case, each by its part before any @, if that is unique."""
    parts = {x.casefold(): x.casefold().split("@")[0] for x in roster}
    counts = Counter(parts.values())
    return {part: address for address, part in parts.items() if counts[part] == 1}


def _outputs(output: Path) -> tuple[Path, ...]:
    """Return the paths of the table of marks, the teacher's review and the folder of feedback."""
    if output.suffix.lower() != ".csv":
        raise InputError(f"{output}: the name of the table of marks must end in .csv")
    return output, *(output.with_name(f"{output.stem}-{x}") for x in ("review.html", "feedback"))


def _latest(submissions: list[Submission]) -> Submission:
    """Return the last of a student's submissions that has any answer, or else the last of all."""
    with_answers = [x for x in submissions if any(answer.text for answer in x.answers)]
    return (with_answers or submissions)[-1]


def _mark_student(_: None, task: tuple[str, str, list[Answer]]) -> list[Mark]:
    """Return one student's marks, given the sheet's TOML, the student's id and the answers."""
    source, student, answers = task
    sheet, marks = parse_sheet(source), []
    for item, question, (text, problem) in zip(
        sheet.items, sheet.variant(student), answers, strict=True
    ):
        if problem:
            marks.append(Mark("unclear", 0.0, None, unclear(problem).feedback))
            continue
        found, stated = question.mark(text), _prefixes(f"{sheet.text} {item.text}")
        if found and stated and _prefixes(text) - stated:
            feedback = unclear("its units are not those of the sheet").feedback
            found = replace(found, status="unclear", score=0.0, feedback=feedback)
        marks.append(found)
    return marks


def _prefixes(text: str) -> set[str]:
    """Return the prefixes of the units of power and energy in a text, such as k for kWh."""
    return set(re.findall(r"(?<![A-Za-z])([kMG]?)Wh?\b", text))


def _feedback(sheet: Sheet, student: str, found: Submission, marks: dict[str, Mark]) -> str:
    """Return a student's page of feedback, which does not reveal the right answers."""
    total = sum(marks[item.id].score * item.marks for item in sheet.items)
    is_open = any(mark.status == "unclear" for mark in marks.values())
    summary = f"{total:g} of {sum(item.marks for item in sheet.items):g} marks"
    summary += ", before the answers that your teacher has still to mark" * is_open
    parts = [*pages.opening(sheet, student), f"<p><b>You have {summary}.</b></p>"]
    for item, question, answer in zip(
        sheet.items, sheet.variant(student), found.answers, strict=True
    ):
        mark = marks[item.id]
        earned = "?" if mark.status == "unclear" else f"{mark.score * item.marks:g}"
        parts += [pages.question_html(item, question, f"{earned} of {item.marks:g}")]
        parts += [pages.quoted(answer.text), mark._repr_html_()]
    return pages.page(f"{sheet.title}: feedback", parts)


def _review(
    sheet: Sheet, result: ClassMarks, latest: dict[str, Submission], unmarked: list[Submission]
) -> str:
    """Return the teacher's page: the class's slips, and all that a person must look at."""
    groups = {"Missing": result.missing, "Unknown": result.unknown, "Repeated": result.repeated}
    parts = [f"<p>{len(result.marks)} students were marked on sheet {sheet.code}.</p>"]
    parts += (f"<p><b>{x}:</b> {escape(', '.join(ids))}</p>" for x, ids in groups.items() if ids)
    statuses = ("right", "wrong", "incomplete", "unclear")
    counts = Counter[tuple[str, str]](
        (q, x.status) for marks in result.marks.values() for q, x in marks.items()
    )
    rows = [[q, *(counts[q, status] for status in statuses)] for q in result.worth]
    parts += ["<h2>Results</h2>", html_table(rows, ["question", *statuses])]
    slips = [(q, count, slip) for q, slip, count in result.slips]
    header = ["question", "students", "their answer is what one gets"]
    parts += ["<h2>Commonest slips</h2>", html_table(slips, header) if slips else "<p>None.</p>"]
    for k, item in enumerate(sheet.items):
        for student, marks in result.marks.items():
            if marks[item.id].status == "unclear":
                question = sheet.variant(student)[k]
                parts += [pages.question_html(item, question, f"unclear, from {student}")]
                parts += [
                    pages.quoted(latest[student].answers[k].text),
                    marks[item.id]._repr_html_(),
                ]
                parts += ["<p>The solution:</p>", pages.solution_html(question)]
    for student, place, answers in unmarked:
        parts.append(f"<h2>Not marked <small>{escape(student)}, in {escape(place)}</small></h2>")
        for item, answer in zip(sheet.items, answers, strict=True):
            parts.append(f"<p>{escape(item.id)}</p>{pages.quoted(answer.text)}" * bool(answer.text))
    return pages.page(f"{sheet.title}: review", parts)
