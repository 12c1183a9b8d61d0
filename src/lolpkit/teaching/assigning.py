"""Write each student's variant of a sheet, and the worked solutions for the teacher."""

import functools
import os
from collections.abc import Callable
from pathlib import Path

from lolpkit.symbolic.printing.text import plain
from lolpkit.teaching import pages
from lolpkit.teaching.files import check_outputs, file_stem, table_text, write_all
from lolpkit.teaching.sheets import load_sheet
from lolpkit.teaching.tables import Students, read_students


def assign(
    sheet: str | os.PathLike[str],
    students: Students,
    folder: str | os.PathLike[str],
    *,
    id_column: str | None = None,
    overwrite: bool = False,
    progress: Callable[[int, int], None] | None = None,
) -> list[Path]:
    """Write each student's own variant of a sheet of questions, and return the files' paths.

    The folder gets ``students/ID.html`` and ``students/ID.tex`` to hand out. For the teacher it
    gets worked solutions in ``teacher/ID.html``, and every answer in ``answers.csv``.

    Parameters
    ----------
    sheet : str or path
        A sheet of questions, in TOML.
    students : str, path or list of str
        The students' ids: a list, a file with one on each line, or a table with a header.
    folder : str or path
        Where to write. It is made if it does not exist.
    id_column : str, optional
        The heading of the table's column of ids, if that is not plain.
    overwrite : bool, default False
        Whether to replace files that exist.
    progress : callable, optional
        It is called with the number of students done, and the number in all.

    Returns
    -------
    list of pathlib.Path
        The files that were written.

    Raises
    ------
    InputError
        If a file is wrong or exists, or some variant has no answer. Nothing is then written.

    See Also
    --------
    mark : Mark the answers that come back.

    Examples
    --------
    >>> import lolpkit as lk
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     sheet = pathlib.Path(folder, "sheet.toml")
    ...     _ = sheet.write_text('''format_version = 1
    ...         model = { sources = 1 }
    ...         question = [{ asks = "pi_0", given = { a = [1, 2, 3], b = 1 } }]''')
    ...     [path.name for path in lk.teaching.assign(sheet, ["s01"], f"{folder}/week1")]
    ['s01.html', 's01.tex', 's01.html', 'answers.csv']
    """
    ids, root = read_students(students, id_column), Path(folder)
    names = ("students/{}.html", "students/{}.tex", "teacher/{}.html")
    paths = {student: [root / x.format(file_stem(student)) for x in names] for student in ids}
    every = [*(path for group in paths.values() for path in group), root / "answers.csv"]
    loaded = load_sheet(sheet, ids)
    check_outputs(every, (sheet, students), overwrite)

    solution = functools.cache(pages.solution_html)  # Many students share a question.
    files: dict[Path, str] = {}
    answers: list[list[object]] = [["student", *(item.id for item in loaded.items)]]
    for done, student in enumerate(ids, 1):
        questions, opening = loaded.variant(student), pages.opening(loaded, student)
        asked = list(map(pages.question_html, loaded.items, questions))
        solved = map(str.__add__, asked, map(solution, questions))
        texts = (
            pages.page(loaded.title, [*opening, *asked]),
            pages.sheet_latex(loaded, student, questions),
            pages.page(f"{loaded.title}: solutions", [*opening, *solved]),
        )
        files |= zip(paths[student], texts, strict=True)
        values = (question.answer for question in questions)
        answers.append([student, *(float(x) if x.is_Number else plain(x)[:30_000] for x in values)])
        if progress:
            progress(done, len(ids))
    write_all(files | {every[-1]: table_text(answers)}, overwrite)
    return every
