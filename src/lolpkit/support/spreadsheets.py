"""Write CSV in which text stays text, when a spreadsheet program opens it."""

import csv
import io
import re
from collections.abc import Iterable

# This matches what a spreadsheet would take for a formula, a number, a date or a truth value.
_NOT_TEXT = re.compile(
    r"\s*(?:[-=+@＝＋－＠'].*|[\W\de]*\d[\W\de]*(?:[ap]m)?|true|false|"
    r"(?=.*\d)[\W\d]*(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[\W\d]*)\s*",
    re.I | re.S,
)


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    """Return the rows as CSV. Text that a spreadsheet would reinterpret gets an apostrophe."""
    writer = csv.writer(text := io.StringIO(), lineterminator="\n")
    writer.writerows(map(_cell, row) for row in rows)
    return text.getvalue()


def _cell(value: object) -> object:
    """Return a value for one cell, with unprintable characters escaped and any apostrophe added."""
    if not isinstance(value, str):
        return value
    printable = "".join(c if c.isprintable() else repr(c)[1:-1] for c in value)
    return f"'{printable}" if _NOT_TEXT.fullmatch(value) else printable
