"""Name the files of a class safely, and check that all can be written before any is."""

import hashlib
import os
import re
from collections.abc import Iterable
from pathlib import Path

from lolpkit.support.errors import InputError
from lolpkit.support.output import check_writable, write_file
from lolpkit.support.spreadsheets import csv_text

_RESERVED = re.compile(r"(?i)(?:con|prn|aux|nul|com\d|lpt\d)(?:\..*)?")  # Windows keeps these.


def file_stem(student: str) -> str:
    """Return the id as a file name. One that is not safe is simplified, and gets a hash added."""
    stem = re.sub(r"[^A-Za-z0-9@._-]|^[.-]", "_", student)[:60]
    if stem == student and not _RESERVED.fullmatch(stem):
        return stem
    digest = hashlib.sha256(student.encode(errors="replace")).hexdigest()
    return f"{stem.replace('.', '_')}+{digest[:8]}"


def table_text(rows: Iterable[list[object]]) -> str:
    """Return rows that begin with ids as CSV. An id such as 1001 stays bare, for gradebooks."""
    is_plain = re.compile(r"[1-9]\d{0,10}").fullmatch  # A spreadsheet leaves these as they are.
    return csv_text([int(str(x)) if is_plain(str(x)) else x, *rest] for x, *rest in rows)


def check_outputs(paths: Iterable[Path], inputs: Iterable[object], overwrite: bool) -> None:
    """Refuse outputs that cannot be written, or that would replace or lie among the inputs."""
    sources = [Path(x).resolve() for x in inputs if isinstance(x, str | os.PathLike)]
    for path in paths:
        for source in sources:
            if source in path.resolve().parents or (path.exists() and path.samefile(source)):
                raise InputError(f"{path}: would be written over or among the files to read")
        # A folder that is still to be made must be writable in its turn.
        check_writable(next(x for x in (path, *path.parents) if x.parent.exists()), overwrite)


def write_all(files: dict[Path, str], overwrite: bool) -> None:
    """Write each text to its path, making folders as needed."""
    for path, text in files.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        write_file(path, text.encode(errors="backslashreplace"), overwrite)
