"""Read the user's vectors and matrices into floats, without forgetting their exact values.

The floating-point solver needs float arrays, and proofs need the very numbers that were given.
`Numbers` holds both.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, Protocol, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from lolpkit.model.gth import Floats
from lolpkit.model.labels import Labels, axis_labels, columns_by_row, positions
from lolpkit.support.errors import InputError
from lolpkit.support.irrational import TrueValue, simplified, true_value
from lolpkit.support.scalars import (
    LEAST_MAGNITUDE,
    MOST_MAGNITUDE,
    Number,
    bounded,
    is_exact,
)

MAX_STATES = 5000
MAX_PROVEN_STATES = 300


class SupportsArray(Protocol):
    """Anything that converts to an array, such as a pandas column or a SymPy matrix."""

    def __array__(self) -> np.ndarray: ...


class Sparse(Protocol):
    """A SciPy sparse matrix."""

    def toarray(self) -> np.ndarray:
        """Return the matrix as a dense array."""


class Labelled(Protocol):
    """A pandas Series, known by its shape so that pandas need not be imported."""

    @property
    def iloc(self) -> object:
        """The indexer by position, which marks the object as one of pandas."""


Rationals: TypeAlias = NDArray[Any]
Vector: TypeAlias = SupportsArray | Sequence[Number]
Matrix: TypeAlias = SupportsArray | Sparse | Sequence[Vector]

# For overloads, where `Vector` is too wide: text is a sequence, and a NumPy float supports arrays.
# An array also passes for a `Number`, so its overload comes first and mypy is told of the overlap.
Array: TypeAlias = np.ndarray | list | tuple | range
Series = TypeVar("Series", bound=Labelled)


@dataclass(frozen=True, eq=False)
class Numbers:
    """A vector or a matrix as floats, with the exact value of each entry that they round."""

    floats: Floats
    # These are the entries that the floats only approximate.
    unrounded: dict[tuple[int, ...], Fraction]
    exact: bool  # No entry was given as a float.
    labels: Labels = ()  # These come from pandas or xarray. A matrix has the same on both axes.
    # These are the index and the true value of each entry that is not one rational number.
    irrational: tuple[tuple[tuple[int, ...], TrueValue], ...] = ()

    def __array__(self) -> np.ndarray:
        return self.floats

    def true_entries(self) -> dict[tuple[int, ...], TrueValue]:
        """Return the true value of each non-zero entry, keyed by its index as a tuple."""
        return self.entries() | dict(self.irrational)

    def true_values(self) -> NDArray[Any]:
        """Return a new array of the true values."""
        array = self.rationals()
        for at, value in self.irrational:
            array[at] = value
        return array

    def entries(self) -> dict[tuple[int, ...], Fraction]:
        """Return the exact value of each non-zero entry, keyed by its index as a tuple."""
        places = map(tuple, np.argwhere(self.floats).tolist())
        return {at: self.unrounded.get(at) or Fraction(self.floats[at]) for at in places}

    def rationals(self) -> Rationals:
        """Return a new array of the exact values, as Fractions."""
        array = np.full(self.floats.shape, Fraction(0), dtype=object)
        for at, value in self.entries().items():
            array[at] = value
        return array

    def given(self) -> NDArray[Any]:
        """Return a new array that has Fractions wherever a float would not be what was given."""
        if self.exact:
            return self.rationals()
        array = self.floats.astype(object if self.unrounded else float)
        for at, value in self.unrounded.items():
            array[at] = value
        return array


def read_array(values: Any, name: str, ndim: int, order: Labels = ()) -> Numbers:
    """Return a checked copy of a vector (``ndim`` 1) or a square matrix (2) of finite numbers.

    A labelled vector is put in the given ``order``. The columns of a labelled matrix are put in the
    order of its rows.
    """
    if isinstance(values, Numbers):
        return values
    array = _shaped(values, name, ndim)
    labels: Labels = ()
    if axes := axis_labels(values):
        if ndim == 2:
            columns, labels = columns_by_row(axes[0], axes[1], name)
            array = array[:, columns]
        else:
            array = array[positions(max(axes, key=len), order, name)]
    return replace(_numbers(array, name), labels=labels)


def computed(
    entries: Mapping[Any, TrueValue], shape: tuple[int, ...], name: str, inputs: Iterable[object]
) -> Numbers:
    """Return an array of the given entries, which were computed exactly from the user's ``inputs``.

    The other entries are zero. No digit is lost, but the result counts as exact only if no input
    was a float. Each input is a number as the user gave it, or `Numbers`.
    """
    floats, unrounded, irrational = np.zeros(shape), {}, []
    for at, value in entries.items():
        number = bounded(value := simplified(value), f"{name}{list(at)}")
        floats[at] = rounded = float(number)
        if not isinstance(value, Fraction | int):
            irrational.append((at, value))
        elif number != rounded:
            unrounded[at] = number
    return Numbers(floats, unrounded, are_exact(inputs), (), tuple(irrational))


def are_exact(inputs: Iterable[object]) -> bool:
    """Return whether each of these numbers, or arrays of `Numbers`, was given without a float."""
    return all(x.exact if isinstance(x, Numbers) else is_exact(x) for x in inputs)


def _numbers(array: NDArray[Any], name: str) -> Numbers:
    """Check each entry of an array, and keep the exact value of any that a float cannot hold."""
    if array.dtype.kind in "fiu" and array.itemsize <= 8:
        floats = array.astype(np.float64, order="C")
        exact = array.dtype.kind != "f"
        sizes = abs(floats)
        has_tiny = np.count_nonzero(sizes > LEAST_MAGNITUDE) < np.count_nonzero(sizes)
        if sizes.max() < (2**53 if exact else MOST_MAGNITUDE) and not has_tiny:
            return Numbers(floats, {}, exact)

    floats, exact, irrational = np.zeros(array.shape), True, []
    unrounded: dict[tuple[int, ...], Fraction] = {}
    for flat, value in enumerate(as_objects(array, name).flat):
        if type(value) in (int, Fraction) and not value:
            continue
        exact = exact and is_exact(value)
        if type(value) is float and (value == 0 or LEAST_MAGNITUDE < abs(value) < MOST_MAGNITUDE):
            floats.flat[flat] = value
            continue
        at = divmod(flat, len(array)) if array.ndim == 2 else (flat,)
        number = bounded(value, f"{name}{list(at)}")
        if isinstance(truth := true_value(value, number), Fraction):
            number = truth
        else:
            irrational.append((at, truth))
        floats[at] = rounded = float(number)
        if number != rounded:
            unrounded[at] = number
    return Numbers(floats, unrounded, exact, (), tuple(irrational))


def as_objects(values: Any, name: str) -> NDArray[Any]:
    """Return one number or many as an array of objects, for reading one by one.

    NumPy's own conversion would drop a mask, and turn nanoseconds into bare integers.
    """
    if np.ma.is_masked(values):
        raise InputError(f"{name}: has masked entries")
    if getattr(getattr(values, "dtype", None), "kind", "") in ("m", "M"):
        times = np.asarray(values)
        return np.fromiter(times.flat, dtype=object).reshape(times.shape)
    return np.asarray(values, dtype=object)


def _shaped(values: Any, name: str, ndim: int) -> NDArray[Any]:
    """Return the values as a NumPy vector or square matrix, and refuse any other shape."""
    shape = getattr(values, "shape", None) or (len(values) if isinstance(values, list) else 0,)
    check_states(max(shape), name)
    if hasattr(values, "toarray"):  # It is a SciPy sparse matrix.
        values = values.toarray()
    elif hasattr(values, "free_symbols") and hasattr(values, "tolist"):  # It is a SymPy matrix.
        values = values.tolist()
    if any(map(np.ma.is_masked, values if isinstance(values, list | tuple) else [values])):
        raise InputError(f"{name}: has masked entries")
    try:
        array = np.asarray(values, dtype=None if hasattr(values, "dtype") else object)
    except ValueError:
        raise InputError(f"{name}: its rows differ in length") from None
    if ndim == 1 and array.ndim == 2 and 1 in array.shape:
        array = array.ravel()
    if array.size == 0:
        raise InputError(f"{name}: is empty")
    if ndim == 2 and array.ndim == 1 and isinstance(array[0], list | tuple | np.ndarray):
        raise InputError(f"{name}: its rows differ in length")
    if array.ndim != ndim or len(set(array.shape)) != 1:
        wanted = "a square matrix" if ndim == 2 else "a list of numbers"
        raise InputError(f"{name}: must be {wanted}, but has shape {array.shape}")
    check_states(len(array), name)
    return array


def check_states(states: int, name: str) -> None:
    """Raise `InputError` if a model of so many states is too large to solve."""
    if states > MAX_STATES:
        raise InputError(f"{name}: {states:,} states are more than the limit of {MAX_STATES:,}")


def frozen(array: NDArray[Any]) -> NDArray[Any]:
    """Make the array read-only, and return it."""
    array.flags.writeable = False
    return array


def shaped_like(argument: Any, values: list[float]) -> Any:
    """Return the values in the form of the argument: a float, a pandas Series, or an array."""
    shape = np.shape(argument)
    if not shape:
        return values[0]
    if hasattr(argument, "iloc") and len(shape) == 1:
        return type(argument)(values, index=argument.index)
    return np.reshape(values, shape)
