"""Deal with rows that share a time: several series in one column, or one series with repeats.

A *stack* is several series in one column, with other columns that say which row belongs to which.
An argument ``ranks`` gives each row's index among the sorted distinct times.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lolpkit.model.gth import Floats
from lolpkit.sites.reading.options import Options
from lolpkit.sites.reading.refusals import AmbiguousInput, where_flag
from lolpkit.sites.reading.rows.blocks import BLOCK
from lolpkit.sites.reading.series.timeline import Rows
from lolpkit.sites.reading.tables.table import Cells
from lolpkit.support.scalars import brief, some

_MOST_SERIES = 5000

# Series that never share a timestamp still take turns. A status or a tariff changes less often.
_TAKING_TURNS = 0.3

_ROUNDING = 0.01  # A total may miss the sum of its parts by this share.
_MOST_LATE = 0.01  # the share of rows that may carry their neighbour's timestamp


class Stack(NamedTuple):
    """Several series in one column, and how to tell them apart."""

    columns: dict[str, Cells]  # those that tell the series apart
    series: NDArray[np.intp]  # a number for each row
    total: str  # the name of a series that is the sum or the net of the others, or ""


def find_stack(rows: Rows, labels: Callable[[], dict[str, Cells]]) -> Stack | None:
    """Return the `Stack` if the rows hold several series that other columns identify, or None."""
    present = ~np.isnan(rows.values)
    times, ranks = np.unique(rows.time[present], return_inverse=True)
    repeats = len(ranks) - len(times)
    gaps = np.diff(times)
    if repeats < 0.1 * len(times) and (len(gaps) < 20 or np.mean(gaps == np.median(gaps)) > 0.7):
        return None
    cells = {name: column[rows.origin] for name, column in labels().items()}
    if pd.Series(rows.values[present]).groupby(ranks).nunique().gt(1).sum() < repeats / 10:
        cells.pop(BLOCK, None)  # The blocks are overlapping downloads of one series.
    codes = {name: pd.factorize(column)[0] for name, column in cells.items()}
    codes = {name: code for name, code in codes.items() if 0 < code.max() < _MOST_SERIES}
    if repeats >= 0.1 * len(times):
        names = _separating(ranks, {name: code[present] for name, code in codes.items()})
    else:
        order = np.flatnonzero(present)[np.argsort(ranks, kind="stable")]
        names = [name for name, code in codes.items() if _takes_turns(cells[name], code[order])][:1]
    if not names:
        return None
    series = pd.MultiIndex.from_arrays([codes[name] for name in names]).factorize()[0]
    total = _total(rows.values[present], ranks, series[present])
    row = int(np.argmax(series == total))
    called = "" if total is None else ", ".join(f"{name} {cells[name][row]}" for name in names)
    return Stack({name: cells[name] for name in names}, series, called)


def _total(values: Floats, ranks: NDArray[np.intp], series: NDArray[np.intp]) -> int | None:
    """Return the number of the series that is a total of the others, or None.

    A total is the sum of the others, or the difference of the other two.
    """
    early = ranks < 1000
    table = np.zeros((min(ranks.max() + 1, 1000), series.max() + 1))
    table[ranks[early], series[early]] = values[early]
    used = np.flatnonzero(table.any(axis=0))
    if len(used) < 3:
        return None
    whole = table.sum(axis=1)
    for k in used[::-1]:
        own = table[:, k]
        made = [whole - own]
        if len(used) == 3:
            difference = np.diff(table[:, used[used != k]])[:, 0]
            made += [difference, -difference]
        if any(abs(own - other).sum() < _ROUNDING * abs(own).sum() for other in made):
            return int(k)
    return None


def _separating(ranks: NDArray[np.intp], codes: dict[str, NDArray[np.intp]]) -> list[str]:
    """Return the names of the columns that split the rows into series with few repeated times.

    ``codes`` has each column's cells as integers. Columns are chosen greedily, the best first.
    """
    # A measurement would tell rows apart too, but has far more values than there are series.
    most = 3 * np.bincount(ranks).max()
    codes = {name: code for name, code in codes.items() if code.max() < most}
    allowed, names = (len(ranks) - ranks.max() - 1) / 10, []
    while len(ranks) - ranks.max() - 1 > allowed:
        split = {name: pd.factorize(ranks * _MOST_SERIES + code)[0] for name, code in codes.items()}
        best = max(split, key=lambda name: split[name].max(), default=None)
        if best is None or split[best].max() - ranks.max() <= allowed / 10:
            break
        ranks = split[best]
        names.append(best)
    return names


def _takes_turns(cells: Cells, code: NDArray[np.intp]) -> bool:
    """Return whether a column has a few text labels that keep alternating from row to row."""
    is_worded = any(map(str.isalpha, cells[0]))
    is_few = code.max() < min(50, len(code) / 10)
    return bool(is_worded and is_few and np.mean(np.diff(code) != 0) > _TAKING_TURNS)


def stack_error(stack: Stack, label: str, options: Options) -> AmbiguousInput:
    """Return the error that asks the user to pick one series of the stack, or to add them up."""
    told = " and ".join(
        f"{brief(name)} ({some(map(brief, pd.unique(cells)))})"
        for name, cells in stack.columns.items()
    )
    first = {name: cells[0].strip() for name, cells in stack.columns.items()}
    flags = " ".join(where_flag(name, value) for name, value in first.items())
    other = ", or add them up with --duplicates sum"
    if stack.total:
        other = f"; {stack.total} is already the sum or the net of the others"
    elif BLOCK in stack.columns:
        other = ""  # nothing says that blocks are parts of one plant
    return AmbiguousInput(
        f"{label}: holds several series, told apart by {told}; pick one, as with {flags}{other}",
        where=(*options.where, *((name, (value,)) for name, value in first.items())),
    )


def series_to_add(rows: Rows, stack: Stack | None) -> list[Rows]:
    """Return the rows of each series. With no stack, a time's k-th row is in the k-th series."""
    if stack is None:
        turn = pd.Series(rows.time).groupby(rows.time).cumcount().to_numpy()
        usual = np.bincount(np.unique(rows.time, return_counts=True)[1]).argmax()
        series = turn % usual
    else:
        series = stack.series
    order = np.argsort(series, kind="stable")
    parts = (rows[part] for part in np.split(order, np.flatnonzero(np.diff(series[order])) + 1))
    return [part for part in parts if not np.isnan(part.values).all()]


def with_late_stamps_mended(rows: Rows, notes: list[str]) -> Rows:
    """Return the rows with an occasional repeated time moved to the empty step beside it."""
    gaps = np.diff(rows.time)
    if gaps.min(initial=1) > 0 or (step := int(np.median(gaps))) <= 0:
        return rows
    frame = pd.DataFrame({"time": rows.time, "value": rows.values}).dropna()
    frame = frame[frame.duplicated("time", keep=False)]
    clashes = ~frame.duplicated(keep=False)
    if clashes.sum() > 2 * max(1, _MOST_LATE * len(gaps)):
        return rows
    moves, around = np.zeros_like(rows.clock), np.pad(gaps, 1, constant_values=step)
    for row in frame.index[clashes]:
        before, after = around[row : row + 2]
        if before > 1.5 * step and after <= 0:
            moves[row] = after - step
        elif after > 1.5 * step and before <= 0 and not moves[row - 1]:
            moves[row] = step - before
    moves[[row for row in np.flatnonzero(moves) if rows.time[row] + moves[row] in rows.time]] = 0
    if not (moved := np.flatnonzero(moves)).size:
        return rows
    notes.append(
        f"{rows.place(int(moved[0]))}: shares its timestamp with another row, and was moved to the "
        f"empty step beside it; {len(moved):,} such rows in all"
    )
    return replace(rows, clock=rows.clock + moves)


def one_row_a_time(rows: Rows, rule: str | None, notes: list[str]) -> Rows:
    """Return the rows sorted, with one for each time. A value is preferred to a missing one.

    Different values at one time are combined by ``rule``, or refused if that is None.
    """
    absent = np.isnan(rows.values)
    rows = rows[np.lexsort((absent, rows.time))]
    is_new = np.append(True, np.diff(rows.time) != 0)
    rows = rows[is_new | ~np.isnan(rows.values)]
    values, is_new = rows.values, np.append(True, np.diff(rows.time) != 0)
    if is_new.all():
        return rows

    starts = np.flatnonzero(is_new)
    clashes = np.flatnonzero(~is_new[1:] & (values[1:] != values[:-1]))
    if clashes.size and rule is None:
        first, second = clashes[0], clashes[0] + 1
        advice = "if these are one series, give --duplicates first, last or mean"
        if len(clashes) > len(starts) / 4:
            advice = f"if they are parts of one plant, give --duplicates sum; {advice}"
        if "sheet" in rows.place(first):
            advice += "; --sheet reads one sheet alone"
        raise AmbiguousInput(
            f"{rows.place(second)}: gives {values[second]:g} for the time at which "
            f"{rows.place(first)} gives {values[first]:g}; {advice}",
            duplicates="first",
        )
    repeats, sizes = len(values) - len(starts), np.diff(starts, append=len(values))
    if rule == "sum":
        notes.append(f"added up {repeats:,} rows that repeat a time")
        return replace(rows[starts], values=np.add.reduceat(values, starts))
    treatment = f", keeping the {rule} where they differ" if clashes.size else ""
    notes.append(f"dropped {repeats:,} rows that repeat a time{treatment}")
    if rule == "mean":
        return replace(rows[starts], values=np.add.reduceat(values, starts) / sizes)
    return rows[starts + sizes - 1 if rule == "last" else starts]
