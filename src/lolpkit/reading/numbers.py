"""Cells to values, with the decimal mark decided from the whole column."""

import re
from collections import Counter
from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lolpkit.errors import InputError
from lolpkit.model.gth import Floats
from lolpkit.scalars import brief

_GAPS = " '’\u00a0\u202f"


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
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
    return any(pattern.fullmatch(cell) for pattern in _PATTERNS.values())


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark that the first telling cell shows."""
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
    """Values, with NaN for what is missing, and notes. Each distinct cell is read once."""
    codes, distinct = pd.factorize(cells)
    words = ["" if (word := cell.strip()) in missing else word for cell in distinct]
    place = lambda index: where(int(np.argmax(codes == index)))  # noqa: E731

    notes, mark = [], mark or decimal_mark(words)
    if mark is None:
        doubtful = (i for i, w in enumerate(words) if ("." in w or "," in w) and is_number(w))
        first = next(doubtful, None)
        mark = "." if first is None else fallback()
        if first is not None and mark is None:
            raise InputError(
                f"{place(first)}: the mark in {brief(words[first])} could be for decimals or for "
                "thousands; say which with --decimal . or --decimal ,"
            )
        if first is not None:
            notes.append(
                f"took {mark!r} for the decimal mark, as in {words[first]} (see --decimal)"
            )
    matches, to_float = _PATTERNS[str(mark)].fullmatch, _TO_FLOAT[str(mark)]
    values = np.array([float(w.translate(to_float)) if matches(w) else np.nan for w in words])

    markers: Counter[str] = Counter()
    counts = np.bincount(codes, minlength=len(words))
    for index in np.flatnonzero(~np.isfinite(values)).tolist():
        word = words[index]
        if any(map(str.isdigit, word)) and not word.startswith("#"):
            raise InputError(
                f"{place(index)}: {brief(word)} is not a number with the decimal mark {mark!r}; "
                "give --decimal, or --missing if it marks a missing value"
            )
        if word:
            markers[word] = int(counts[index])
    if markers:
        listed = ", ".join(f"{brief(word)} ({n:,})" for word, n in markers.most_common(5))
        notes.append(f"read as missing: {listed}{', ...' * (len(markers) > 5)}")
    return values[codes], notes
