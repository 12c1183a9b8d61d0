"""Find the *blocks* of a file: tables that stand one under another.

A new block has a heading of its own, or goes over the same period again.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lolpkit.model.gth import Floats
from lolpkit.sites.reading.tables.frames import as_text
from lolpkit.sites.reading.tables.table import Cells, kind_of
from lolpkit.sites.reading.tables.unit_names import unit_in

BLOCK = "block"  # This is the name by which --where selects a block.


class Blocks(NamedTuple):
    """Which block each sample is in, and the heading of each block."""

    number: NDArray[np.intp]  # for each sample, from 0
    names: list[str]  # for each block, the heading over its values; "" where that is the first's


def find_blocks(
    rows: NDArray[np.intp], time: Floats, values: Cells, heading: tuple[str, ...]
) -> Blocks:
    """Return the number of each sample's block, and the name of each block.

    Runs of rows under one heading form one block, even if they stand apart, unless their times
    overlap. ``rows`` are the indices of the samples in the column ``values``, and ``time`` has one
    entry for each. ``heading`` is the column's heading at the top of the table.
    """
    changes = np.diff(time)
    goes_back = changes * np.sign(np.sign(changes).sum()) < 0
    starts_again = goes_back & ((np.diff(rows) > 1) | (time[1:] == time[0]))
    headers = _words_between(rows, values)
    starts = sorted({0, *headers, *(np.flatnonzero(starts_again) + 1).tolist()})

    number, name = np.zeros(len(rows), dtype=np.intp), ""
    blocks: list[tuple[str, float, float]] = []  # a name, and the first and last time so far
    for start, end in pairwise([*starts, len(rows)]):
        if heading and (words := headers.get(start)):
            found = "" if heading[-1] in words else " ".join(words[-len(heading) :])
            is_known = not found or any(found == block[0] for block in blocks)
            name = found if is_known or goes_back[start - 1] or unit_in(found) else name
        first, last = time[start:end].min(), time[start:end].max()
        free = (k for k, (n, a, b) in enumerate(blocks) if n == name and (b < first or last < a))
        if (k := next(free, len(blocks))) == len(blocks):
            blocks.append((name, first, last))
        blocks[k] = name, min(first, blocks[k][1]), max(last, blocks[k][2])
        number[start:end] = k
    return Blocks(number, [block[0] for block in blocks])


def _words_between(rows: NDArray[np.intp], values: Cells) -> dict[int, list[str]]:
    """Return the text cells that stand between a sample and the one before, keyed by sample."""
    is_other = np.ones(rows[-1], dtype=bool)
    is_other[: rows[0]] = is_other[rows[:-1]] = False
    others = np.flatnonzero(is_other)
    found: dict[int, list[str]] = {}
    for before, cell in zip(np.searchsorted(rows, others), as_text(values[others]), strict=True):
        if kind_of(word := " ".join(cell.split())) == "text":
            found.setdefault(int(before), []).append(word)
    return found
