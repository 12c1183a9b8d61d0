"""Size a battery for each of many data files, and collect the results in one table."""

import math
import os
import warnings
from collections.abc import Callable, Iterable
from functools import partial
from typing import TYPE_CHECKING, Any, TypeAlias

from lolpkit.sites.planning.assess import Assessment, assess
from lolpkit.sites.reading.read import read_trace
from lolpkit.sites.traces.trace import Trace
from lolpkit.support.errors import InputError, LolpkitError, TraceWarning
from lolpkit.support.parallel import Executor, mapped

if TYPE_CHECKING:
    import pandas as pd

Row: TypeAlias = dict[str, Any]
COLUMNS = (
    "file",
    "column",
    "capacity",
    "low",
    "high",
    "replay_capacity",
    "unit",
    "method",
    "warnings",
    "error",
)


def size_each(
    files: Iterable[str | os.PathLike[str]],
    read: Callable[[str], Trace] | None = None,
    *,
    executor: Executor | None = None,
    **question: object,
) -> "pd.DataFrame":
    """Return a table with a battery size for each file, as ``lolpkit size --each`` writes it.

    Parameters
    ----------
    files : list of str or path
        One for each site.
    read : callable, optional
        Takes the name of a file, and gives its generation, or from `net` that less a load.
        By default it is `read_trace`.
    executor : concurrent.futures.Executor or distributed.Client, optional
        Shares out the files, which the workers read. The result is that of a serial run.
    **question
        The demand, the target and any other arguments of `assess`.

    Returns
    -------
    pandas.DataFrame
        A row for each file, with its ``column``, the ``capacity``, the ``low`` and ``high`` ends of
        its interval, the ``replay_capacity``, their ``unit``, the ``method`` and any ``warnings``.
        A file that fails has only an ``error``, and the others go on.

    Raises
    ------
    InputError
        If `files` is not a list.

    See Also
    --------
    assess : Sizes one trace, with the full result.
    sweep : Sizes for many demands, without intervals or warnings.

    Examples
    --------
    >>> import lolpkit as lk
    >>> from functools import partial
    >>> read = partial(lk.read_trace, column="pv")
    >>> files = [lk.sample_house(), "none.csv"]
    >>> table = lk.size_each(files, read, demand="50W", lolp="5%", replicates=0)
    >>> table.capacity.round(2).tolist(), table.error.notna().tolist()
    ([0.64, nan], [False, True])
    """
    import pandas as pd

    if isinstance(files, str | os.PathLike) or not isinstance(files, Iterable):
        raise InputError("files: must be a list")
    size = partial(_assessed, read or read_trace, question)
    return pd.DataFrame(mapped(executor, row_of, size, list(map(str, files))), columns=COLUMNS)


def _assessed(
    read: Callable[[str], Trace], question: dict[str, Any], file: str
) -> tuple[Trace, Assessment]:
    """Return the trace read from a file, and its assessment with these keyword arguments."""
    return (trace := read(file)), assess(trace, **question)


def row_of(size: Callable[[str], tuple[Trace, Assessment]], file: str) -> Row:
    """Return a file's row of the table, keyed by `COLUMNS`. A failure is put under "error"."""
    row: Row = dict.fromkeys(COLUMNS) | {"file": file}
    try:
        # The row reports these warnings itself.
        with warnings.catch_warnings(action="ignore", category=TraceWarning):
            trace, found = size(file)
    except (LolpkitError, OSError, MemoryError) as error:
        return row | {"error": str(error) or "out of memory"}
    low, high = found.interval or (None, None)
    replayed = found.replay_capacity
    return row | {
        "column": trace.name,
        "capacity": found.capacity,
        "low": low,
        "high": high,
        "replay_capacity": replayed if replayed < math.inf else None,
        "unit": trace.units.energy,
        "method": found.method,
        "warnings": " | ".join(dict.fromkeys(found.warnings)) or None,
    }
