"""Parse cells as numbers, deciding the decimal mark from the whole column."""

import re
from collections import Counter
from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lolpkit.model.gth import Floats
from lolpkit.sites.reading.refusals import AmbiguousInput
from lolpkit.support.errors import InputError
from lolpkit.support.scalars import brief, some

_GAPS = " '’\u00a0\u202f\uff0c"
_FULL_WIDTH = {ord(letter) + 0xFEE0: letter for letter in "0123456789.+-:/"}
_WITH_UNIT = re.compile(r"(.*\d)\s?((?i:[kmg]wh?|wh)|W)")


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    """Return the regular expression for a number with this decimal mark and thousands separator."""
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{thousands}{_GAPS}]\d{{2,3}})*[{thousands}{_GAPS}]\d{{3}})"
    return re.compile(
        rf"[-+−]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?", re.A
    )


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_TO_FLOAT = {
    mark: str.maketrans({**dict.fromkeys(_GAPS + other), mark: ".", "−": "-"})
    for mark, other in (".,", ",.")
}
MARKERS = re.compile(r"[-–—?*.]*|#?n[/.]?[ae]\.?|nan|null|none|nil|missing|suspect|#\w+[!?]", re.I)


def is_number(cell: str) -> bool:
    """Return whether the cell is a number, with either decimal mark."""
    return any(pattern.fullmatch(cell) for pattern in _PATTERNS.values())


def split_unit(cell: str) -> tuple[str, str]:
    """Return the number and the unit in a cell such as "12.3 kWh", or else the cell and ""."""
    match = _WITH_UNIT.fullmatch(cell.strip())
    return (match[1], match[2]) if match and is_number(match[1]) else (cell, "")


def in_plain_digits(text: str) -> str:
    """Return the text with any full-width digits, and the marks among them, changed to ASCII."""
    is_wide = not text.isascii() and re.search("[\uff10-\uff19]", text)
    return text.translate(_FULL_WIDTH) if is_wide else text


def decimal_mark(cells: Iterable[str]) -> str | None:
    """Return "." or "," from the first cell that is a number with only one of them, or None."""
    for cell in cells:
        if len(marks := [m for m, pattern in _PATTERNS.items() if pattern.fullmatch(cell)]) == 1:
            return marks[0]
    return None


def read_numbers(
    cells: NDArray[np.object_],
    mark: str | None,
    fallback: Callable[[], str | None],
    missing: tuple[str, ...],
    where: Callable[[int], str],
) -> tuple[Floats, list[str]]:
    """Return the cells' values, with NaN for missing ones, and notes on how they were read.

    ``mark`` is the user's decimal mark, if any. ``fallback`` is asked for one if no cell shows it.
    ``missing`` lists the cells that mean no value, and ``where`` gives a row's place for errors.
    """
    if cells.dtype == float:
        if np.isinf(cells).any():
            raise InputError(f"{where(int(np.isinf(cells).argmax()))}: is infinite")
        return cells.astype(float), []
    codes, distinct = pd.factorize(cells)
    words = ["" if (word := cell.strip()) in missing else word for cell in distinct]

    def place(index: int) -> str:
        return where(int(np.argmax(codes == index)))

    notes, mark = [], mark or decimal_mark(words)
    if mark is None:
        ambiguous = (i for i, w in enumerate(words) if ("." in w or "," in w) and is_number(w))
        first = next(ambiguous, None)
        mark = "." if first is None else fallback()
        if first is not None and mark is None:
            raise AmbiguousInput(
                f"{place(first)}: the mark in {brief(words[first])} could be for decimals or for "
                "thousands; say which with --decimal . or --decimal ,",
                decimal="." if "." in words[first] else ",",
            )
        if first is not None:
            notes.append(
                f"took {mark!r} for the decimal mark, as in {words[first]} (see --decimal)"
            )
    matches, to_float = _PATTERNS[str(mark)].fullmatch, _TO_FLOAT[str(mark)]
    values = np.array([float(w.translate(to_float)) if matches(w) else np.nan for w in words])

    unread = [index for index in np.flatnonzero(~np.isfinite(values)).tolist() if words[index]]
    if wrong := [k for k in unread if any(map(str.isdigit, words[k])) and words[k][0] != "#"]:
        is_other_mark = is_number(words[wrong[0]])
        remedy = "give --decimal, or" if is_other_mark else "give"
        raise AmbiguousInput(
            f"{place(wrong[0])}: {brief(words[wrong[0]])} is not a number with the decimal mark "
            f"{mark!r}; {remedy} --missing for each cell that marks a missing value: "
            f"{some((brief(words[k]) for k in wrong), 5)}",
            missing=(*missing, *(words[k] for k in wrong[:5])) if len(wrong) <= 5 else missing,
        )
    counts = np.bincount(codes, minlength=len(words))
    markers: Counter[str] = Counter()
    for index in unread:
        markers[words[index]] += int(counts[index])
    if markers:
        listed = ", ".join(f"{brief(word)} ({n:,})" for word, n in markers.most_common(5))
        notes.append(f"read as missing: {listed}{', ...' if len(markers) > 5 else ''}")
    return values[codes], notes
