"""Tables that stand one under another in a file, each with a header or a stretch of time."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lolpkit.model.gth import Floats
from lolpkit.reading.tables.frames import as_text
from lolpkit.reading.tables.table import Cells, kind_of
from lolpkit.reading.tables.unit_names import unit_in

BLOCK = "block"  # what --where calls them


class Blocks(NamedTuple):
    number: NDArray[np.intp]  # for each sample, from 0
    names: list[str]  # for each block, the heading over its values; "" where that is the first's


def find_blocks(
    rows: NDArray[np.intp], time: Floats, values: Cells, heading: tuple[str, ...]
) -> Blocks:
    """A block begins under a new heading, or where the time starts again.

    ``rows`` are those of the column ``values`` that are samples, and ``time`` has one for each.
    """
    changes = np.diff(time)
    goes_back = changes * np.sign(np.sign(changes).sum()) < 0
    after_break = np.diff(rows) > 1
    starts = goes_back & (after_break | (time[1:] == time[0]))
    names, name = [""], ""
    for k in np.flatnonzero(starts | after_break):
        between = (" ".join(cell.split()) for cell in as_text(values[rows[k] + 1 : rows[k + 1]]))
        words = [word for word in between if kind_of(word) == "text"]
        if words and heading and (starts[k] or unit_in(words[-1])):
            name = "" if heading[-1] in words else " ".join(words[-len(heading) :])
        if starts[k] or name != names[-1]:
            starts[k] = True
            names.append(name)
    return Blocks(np.append(0, starts.cumsum()), names)
