"""Match labelled inputs, such as a pandas Series of rates, to states by label and not by position.

Labels are compared as text, because `pandas.read_csv` gives whole numbers as row labels and the
same numbers as text as column labels. The default labels 0, 1, 2 and so on name nothing, so an
input that has them is taken by position unless the other side has the same labels.
"""

from typing import Any, TypeAlias

from lolpkit.support.errors import InputError
from lolpkit.support.scalars import some

Labels: TypeAlias = tuple[str, ...]


def axis_labels(values: Any) -> list[Labels]:
    """Return the labels along each axis of a pandas or xarray object, and [] for anything else."""
    if isinstance(values, list | tuple) and values and hasattr(values[0], "iloc"):
        if len({tuple(axis_labels(row)) for row in values}) > 1:
            raise InputError(
                "the rows of the matrix have their labels in different orders; give a DataFrame "
                "whose index names the state of each row"
            )
        return [(), *axis_labels(values[0])]
    if hasattr(values, "dims") and hasattr(values, "get_index"):
        axes = [values.get_index(dimension) for dimension in values.dims]
    else:
        axes = values.axes if hasattr(values, "iloc") else []
    return [tuple(map(str, axis)) for axis in axes]


def is_default(labels: Labels) -> bool:
    """Return whether the labels only count the positions, or are absent."""
    return all(label == str(place) for place, label in enumerate(labels))


def positions(given: Labels, wanted: Labels, name: str, owner: str = "the states") -> list[int]:
    """Return the position in ``given`` of each label in ``wanted``, or refuse labels that differ.

    If either side is unlabelled, or their lengths differ, the order of ``given`` is kept. The
    caller reports a wrong length. An error calls the input ``name``, and the other side ``owner``.
    """
    place = {label: index for index, label in enumerate(given)}
    if len(place) == len(given) == len(wanted) and place.keys() == set(wanted):
        return [place[label] for label in wanted]
    if given == wanted or len(given) != len(wanted) or is_default(given) or is_default(wanted):
        return list(range(len(given)))
    raise InputError(
        f"{name}: the labels {some(map(repr, given))} do not match those of {owner}, which are "
        f"{some(map(repr, wanted))}; use the same labels, each once, in any order"
    )


def columns_by_row(rows: Labels, columns: Labels, name: str) -> tuple[list[int], Labels]:
    """Return the order that matches a matrix's columns to its rows, and the states' labels."""
    order = positions(columns, rows, f"{name}'s columns", "its rows")
    return order, columns if is_default(rows) and set(rows) != set(columns) else rows
