"""Check that a matrix is the generator of an irreducible Markov chain, and explain if it is not.

A generator's off-diagonal entries are the rates of jumps between states, and its rows sum to zero.
A chain is *irreducible* if every state can be reached from every other.
"""

from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lolpkit.model.arrays import Numbers, Rationals, frozen, read_array
from lolpkit.model.gth import Floats, stationary_law
from lolpkit.support.errors import AccuracyError, InputError
from lolpkit.support.scalars import show, some

# A row of floats may miss its sum by this share of its diagonal entry.
ROW_TOLERANCE = 1e-8


class Jumps(Numbers):
    """The off-diagonal part of a generator. Models that share one also share its cached results."""

    @cached_property
    def law_parts(self) -> tuple[Floats, NDArray[np.int32]]:
        """The stationary distribution as mantissas and binary exponents, against underflow."""
        try:
            return stationary_law(self.floats)
        except np.linalg.LinAlgError:
            raise AccuracyError("generator: its rates span too wide a range for floats") from None

    @cached_property
    def exact_law(self) -> Rationals:
        """The stationary distribution, as an array of Fractions."""
        from lolpkit.model.rational import exact_stationary_law  # This loads FLINT.

        return frozen(exact_stationary_law(self.entries(), len(self.floats)))

    @cached_property
    def exact_generator(self) -> Rationals:
        """The whole generator, as an array of Fractions."""
        return frozen(with_diagonal(self.rationals()))


def with_diagonal(jumps: NDArray[Any]) -> NDArray[Any]:
    """Overwrite the matrix's diagonal so that its rows sum to zero, and return it."""
    for i, row in enumerate(jumps):
        row[i] *= 0
        row[i] -= row[row.nonzero()].sum()
    return jumps


def read_jumps(generator: Any) -> Jumps:
    """Check the user's generator, and return its off-diagonal part, which implies the diagonal."""
    given = read_array(generator, "generator", ndim=2)
    jumps = given.floats
    if given is not generator:  # lolpkit's own builders give only the jumps.
        _check_rows(given, getattr(generator, "dtype", None) == np.float32)
    np.fill_diagonal(jumps, 0)
    unrounded = {at: value for at, value in given.unrounded.items() if at[0] != at[1]}
    irrational = tuple((at, value) for at, value in given.irrational if at[0] != at[1])
    return Jumps(frozen(jumps), unrounded, given.exact, given.labels, irrational)


def _check_rows(given: Numbers, single: bool) -> None:
    """Refuse a negative jump rate or a row that does not sum to zero. This clears the diagonal."""
    jumps = given.floats
    diagonal = jumps.diagonal().copy()
    exact_sums = _exact_row_sums(given) if given.exact else []
    np.fill_diagonal(jumps, 0)
    if jumps.min() < 0:
        i, j = np.argwhere(jumps < 0)[0]
        raise InputError(
            f"generator[{i}, {j}]: is {jumps[i, j]:g}, but off-diagonal rates cannot be negative"
        )
    sums = jumps.sum(axis=1) + diagonal
    wrong = abs(sums) > (1e-5 if single else ROW_TOLERANCE) * abs(diagonal)
    if wrong.any() or any(exact_sums):
        row = int(np.argmax(wrong if wrong.any() else [bool(total) for total in exact_sums]))
        total = show(exact_sums[row] if exact_sums else Fraction(sums[row]))
        raise InputError(f"generator: row {row} sums to {total}, not 0{_hint(jumps, diagonal)}")


def _exact_row_sums(matrix: Numbers) -> list[Fraction]:
    """Return the sum of each row as a Fraction."""
    floats = matrix.floats
    if not matrix.unrounded and (floats == floats.round()).all() and abs(floats).sum() < 2**53:
        return [Fraction(total) for total in floats.sum(axis=1)]
    sums = [Fraction(0)] * len(floats)
    for (row, _), value in matrix.entries().items():
        sums[row] += value
    return sums


def _hint(jumps: Floats, diagonal: Floats) -> str:
    """Return a clause that guesses why the rows do not sum to zero, or "" if there is no guess."""
    rows, columns = jumps.sum(axis=1) + diagonal, jumps.sum(axis=0) + diagonal
    if np.allclose(rows, 1) and (diagonal >= 0).all():
        return "; this looks like a transition matrix: use from_transition_matrix(T, step, rates)"
    slack = ROW_TOLERANCE * abs(diagonal)
    if (abs(columns) <= slack).all() and (abs(rows) > slack).any():
        return "; its columns sum to 0, so it looks transposed"
    return ""


def check_irreducible(jumps: Floats, names: Sequence[str] | None) -> None:
    """Raise an `InputError` that lists the communicating classes, if there are more than one."""
    n = len(jumps)
    edges = jumps > 0
    if np.count_nonzero(edges) == n * (n - 1) or (_reaches_all(edges) and _reaches_all(edges.T)):
        return
    labels = communicating_classes(edges)
    members: dict[int, list[str]] = {}
    for i, label in enumerate(labels.tolist()):
        members.setdefault(label, []).append(repr(names[i]) if names else str(i))
    classes = ["{" + some(states, 8) + "}" for states in members.values()]
    raise InputError(
        f"generator: the chain is reducible: not every state can reach every other; "
        f"its {len(classes)} classes are {some(classes, 8)}"
    )


def communicating_classes(edges: NDArray[Any]) -> NDArray[np.int32]:
    """Return an integer label for each state, equal for states that can reach each other."""
    from scipy.sparse import csgraph, csr_array  # This is slow to import, and rarely needed.

    return csgraph.connected_components(csr_array(edges), connection="strong")[1]


def _reaches_all(edges: NDArray[np.bool_]) -> bool:
    """Return whether every state can be reached from state 0 along the edges.

    Sets of states are held as the bits of an integer.
    """
    rows = np.packbits(edges, axis=1, bitorder="little")
    seen = waiting = 1
    while waiting:
        state = waiting.bit_length() - 1
        new = int.from_bytes(rows[state].tobytes(), "little") & ~seen
        seen |= new
        waiting ^= new | 1 << state
    return seen.bit_count() == len(edges)
