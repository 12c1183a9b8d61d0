"""Read what a class handed in: a table with a row for each student, or a folder of text files."""

import html
import re
import unicodedata
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import NamedTuple

from lolpkit.support.errors import InputError
from lolpkit.support.scalars import brief, some
from lolpkit.symbolic.printing.greek import GREEK
from lolpkit.teaching.sheets import Item
from lolpkit.teaching.tables import (
    UNCALCULATED,
    cell,
    decoded,
    read_bytes,
    read_rows,
    split_header,
    words_of,
)

_QUESTION = r"(?:q|question|problem|exercise|answer)"
_TAG = re.compile(r"""</?(?:p|div|span|br|sup|sub|strong|em|b|i)(?: [\w-]+=["'][^<>]*)? ?/?>""")
_DATE = re.compile(
    r"\d{4}-\d\d-\d\d(?:[T ][\d:.]+)?|\d\d?[-/.]\d\d?[-/.]\d{2,4}|\d\d?-[A-Z][a-z]{2}"
)


class Answer(NamedTuple):
    """A student's text for one question, and the reason why a person must look at it, if any."""

    text: str
    problem: str = ""


class Submission(NamedTuple):
    """One row or file, with an answer for each question. ``student`` is "" if it has no id."""

    student: str
    place: str
    answers: list[Answer]


def read_submissions(
    path: Path, items: list[Item], known: Collection[str], id_column: str | None
) -> list[Submission]:
    """Return the submissions in a table or a folder, in order. ``known`` has ids in lower case."""
    found = list(
        _in_folder(path, items) if path.is_dir() else _in_table(path, items, known, id_column)
    )
    if not found:
        raise InputError(f"{path}: has no student's answers")
    return found


def _in_table(
    path: Path, items: list[Item], known: Collection[str], id_column: str | None
) -> Iterator[Submission]:
    """Yield a submission for each row of a table that has an id or an answer."""
    header, ids, rows = split_header(read_rows(path), id_column, known, str(path))
    columns = [_column_of(item, number, header, path) for number, item in enumerate(items, 1)]
    if len({*columns, ids}) <= len(columns):
        raise InputError(f"{path}: two questions fit one column; head each with its question's id")
    for row in rows:
        answers = [_from_cell(cell(row, column)) for column in columns]
        if "".join(row.cells[len(header) :]).strip():
            problem = f"{row.place} has more cells than the header, so its answers may have shifted"
            answers = [Answer(" | ".join(row.cells), problem)] * len(items)
        if row.cells != header and (cell(row, ids) or any(answer.text for answer in answers)):
            yield Submission(cell(row, ids), row.place, answers)


def _column_of(item: Item, number: int, header: list[str], path: Path) -> int:
    """Return the position of the column with the answers to one question, counted from 1."""
    name = re.escape(_spelled(item.id))
    text = " ?".join(map(re.escape, _spelled(item.text).replace(" ", "")))
    # Moodle heads an answer "Response 1", and Google Forms heads it with the question's title.
    for pattern in (
        f"response {number}",
        name,
        text,
        f"{name} .*",
        rf"{_QUESTION}? ?{number}( .*)?",
    ):
        found = [
            k
            for k, heading in enumerate(header)
            if pattern
            and re.fullmatch(pattern, _spelled(heading))
            and not re.search(r"\[(?:Score|Feedback)\]\s*$|^Q\. \d+ /", heading)
        ]
        if len(found) > 1:
            listed = some(brief(header[k]) for k in found)
            raise InputError(f"{path}: {listed} could each answer {item.id}; rename all but one")
        if found:
            return found[0]
    raise InputError(
        f"{path}: no column answers question {item.id}; head one with '{item.id}' or "
        f"'Response {number}'. The headings are {some(map(brief, header))}"
    )


def _spelled(heading: str) -> str:
    r"""Return the words of a heading, so that λ and $\lambda$ are both "lambda"."""
    heading = re.sub(r"\\(?:math[a-z]+|text[a-z]*)\b", "", unicodedata.normalize("NFKC", heading))
    return words_of("".join(GREEK.get(x, x) for x in heading))


def _without_html(text: str) -> str:
    """Return the text without the tags of a web editor, and with its powers and subscripts."""
    if not _TAG.search(text):
        return text
    text = re.sub(r"<br ?/?>|</p>|</div>", "\n", text)
    text = re.sub(r"<sup>([^<]*)</sup>", r"^(\1)", re.sub(r"<sub>([^<]*)</sub>", r"_{\1}", text))
    return html.unescape(_TAG.sub("", text)).strip()


def _from_cell(text: str) -> Answer:
    """Return the answer in a cell, without what an export or a spreadsheet may have added."""
    if text.startswith(UNCALCULATED):
        problem = "the spreadsheet has a formula here, but was saved without its value"
        return Answer(text.removeprefix(UNCALCULATED), problem)
    text = _without_html(text)
    if _DATE.fullmatch(text):
        return Answer(text, "a spreadsheet seems to have turned it into a date")
    if re.fullmatch(r"#[A-Z/0]+[!?]?", text):
        return Answer(text, "a spreadsheet seems to have replaced it by an error")
    return Answer("" if text == "-" else text.removeprefix("'"))


def _in_folder(folder: Path, items: list[Item]) -> Iterator[Submission]:
    """Yield a submission for each file in the folder, whose name is the student's id."""
    for path in sorted(x for x in folder.iterdir() if not x.name.startswith(".")):
        student = path.stem if path.suffix[1:].isalpha() and path.is_file() else path.name
        try:
            text = decoded(read_bytes(path)) if path.is_file() else None
        except InputError:
            text = None
        problem = Answer("", f"{path.name} is not a text file that can be read")
        yield Submission(
            student, path.name, [problem] * len(items) if text is None else _by_heading(text, items)
        )


def _by_heading(text: str, items: list[Item]) -> list[Answer]:
    """Return the answers in a file, where a line such as "Q1" or "Question 2:" starts each."""
    numbers = {item.id.casefold(): k for k, item in enumerate(items)}
    names = "|".join(map(re.escape, numbers))
    heading = (
        rf"(?im)^[#* \t]*(?:({names})\**(?:[.:)](?!\d)|[ \t]*$)|{_QUESTION}[ .]*(\d+)\b[.:)]?)\**"
    )
    text = _without_html(text).replace("\r\n", "\n").replace("\r", "\n")
    starts = [
        (numbers.get((found[1] or "").casefold(), int(found[2] or 0) - 1), found)
        for found in re.finditer(heading, text)
    ]
    bare = [(int(x[1]) - 1, x) for x in re.finditer(r"(?m)^\(?(\d\d?)[.)](?=\s)", text)]
    if not starts and len(items) > 1 and [k for k, _ in bare] == list(range(len(items))):
        starts = bare
    if not starts and (len(items) == 1 or not text.strip()):
        return [Answer(text.strip())] * len(items)
    places = [k for k, _ in starts]
    if not starts or len(set(places)) < len(places) or not set(places) <= set(range(len(items))):
        return [Answer(text, "its file does not show where each answer starts")] * len(items)
    ends = [found.start() for _, found in starts[1:]] + [len(text)]
    parts = {
        k: text[found.end() : end].strip() for (k, found), end in zip(starts, ends, strict=True)
    }
    return [Answer(parts.get(k, "")) for k in range(len(items))]
