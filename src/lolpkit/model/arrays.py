"""Arrays of numbers as users give them, held as floats without forgetting what was exact."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from lolpkit.errors import InputError
from lolpkit.model.gth import Floats
from lolpkit.scalars import bounded, is_exact

Rationals: TypeAlias = NDArray[Any]

MAX_STATES = 5000


@dataclass(frozen=True, eq=False)
class Numbers:
    floats: Floats
    unrounded: dict[tuple[int, ...], Fraction]  # the entries that ``floats`` only approximates
    exact: bool  # no entry was given as a float

    def entries(self) -> dict[tuple[int, ...], Fraction]:
        """The exact value of each entry that is not zero."""
        places = map(tuple, np.argwhere(self.floats).tolist())
        return {at: self.unrounded.get(at) or Fraction(self.floats[at]) for at in places}

    def rationals(self) -> Rationals:
        array = np.full(self.floats.shape, Fraction(0), dtype=object)
        for at, value in self.entries().items():
            array[at] = value
        return array

    def given(self) -> NDArray[Any]:
        """A copy with Fractions wherever a float would not be what was given."""
        if self.exact:
            return self.rationals()
        array = self.floats.astype(object if self.unrounded else float)
        for at, value in self.unrounded.items():
            array[at] = value
        return array


def read_array(values: Any, name: str, ndim: int) -> Numbers:
    """A private copy of a vector (``ndim`` 1) or a square matrix (2) of finite numbers."""
    array = _shaped(values, name, ndim)
    if array.dtype.kind in "fiu":
        floats = array.astype(np.float64, order="C")
        exact = array.dtype.kind != "f"
        sizes = abs(floats)
        if sizes.max() < (2**53 if exact else 1e300) and np.count_nonzero(
            sizes > 1e-300
        ) == np.count_nonzero(sizes):
            return Numbers(floats, {}, exact)

    floats, exact = np.zeros(array.shape), True
    unrounded: dict[tuple[int, ...], Fraction] = {}
    for flat, value in enumerate(array.ravel().tolist()):
        if type(value) in (int, Fraction) and not value:
            continue
        exact = exact and is_exact(value)
        if type(value) is float and (value == 0 or 1e-300 < abs(value) < 1e300):
            floats.flat[flat] = value
            continue
        at = divmod(flat, len(array)) if ndim == 2 else (flat,)
        number = bounded(value, f"{name}{list(at)}")
        floats[at] = rounded = float(number)
        if number != rounded:
            unrounded[at] = number
    return Numbers(floats, unrounded, exact)


def _shaped(values: Any, name: str, ndim: int) -> NDArray[Any]:
    shape = getattr(values, "shape", None) or (len(values) if isinstance(values, list) else 0,)
    check_states(max(shape), name)
    if hasattr(values, "toarray"):  # SciPy sparse
        values = values.toarray()
    elif hasattr(values, "free_symbols") and hasattr(values, "tolist"):  # SymPy
        values = values.tolist()
    if np.ma.is_masked(values):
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
    if states > MAX_STATES:
        raise InputError(f"{name}: {states:,} states are more than the limit of {MAX_STATES:,}")


def frozen(array: NDArray[Any]) -> NDArray[Any]:
    array.flags.writeable = False
    return array
