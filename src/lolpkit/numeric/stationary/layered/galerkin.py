"""The cells of a battery with self-discharge, solved by an upwind discontinuous Galerkin method.

With the rates v(x) = r − kx, whatever is expected of a path that starts at the level x obeys v·u′ +
Qu + reward = 0. The density of the charge is singular where a state's rate passes zero, but u is
smooth there, since that state flows towards the zero from both sides. So u is a polynomial in each
cell, and takes its neighbour's value only where a state flows out.
"""

import functools
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre
from scipy.linalg import lapack

from lolpkit.model.crossings import REWARDS, Cell, Passage
from lolpkit.model.gth import Floats
from lolpkit.model.layers import rates_at_level
from lolpkit.numeric.slabs.ladder import IllConditioned
from lolpkit.numeric.stationary.layered.blocks import Block

_CHARGE = REWARDS.index("mean_charge")

_GROWTH = 4  # Cells widen by this factor, going inward from each end of a layer.

_NARROWEST = 1e-11  # Floats cannot place a cell that is narrower than this share of its level.


class Mesh(NamedTuple):
    """The settings that decide how finely a layer is cut into cells.

    Attributes
    ----------
    first : float
        The width of a cell at an end, over the mean move between two jumps in a quick state.
    quick : float
        The share of the flux that is in states which are quicker than that one.
    decay : float
        The most by which the logarithm of the density may fall across a cell.
    has_tail : bool
        Whether that limit also holds where the density falls towards full. LOLP does not need it.
    """

    first: float
    quick: float
    decay: float
    has_tail: bool = False


def cells_of(layer: Cell, self_discharge: float, mesh: Mesh) -> Iterator[Cell]:
    """Yield the cells into which the mesh cuts a layer, from the bottom up."""
    jumps, flows, law, _, drift = layer.layer.plant.rounded
    leaving, (low, high) = jumps.sum(axis=1), map(float, layer[:2])
    centre = drift / self_discharge  # The drift changes sign at this level.

    def first_width(level: float) -> float:
        speeds = abs(rates_at_level(flows.stored, self_discharge, level))
        moves = speeds / (leaving + self_discharge)
        order = moves.argsort()
        flux = (law * speeds)[order].cumsum()
        width = (
            mesh.first
            * moves[order[min(flux.searchsorted(mesh.quick * flux[-1], "right"), len(flux) - 1)]]
        )
        return max(width, _NARROWEST * level) or high - low

    def is_steep(rates: Floats, width: float) -> bool:
        """Return whether a crossing against these rates is possible, but too rare for the mesh."""
        matrix = np.diag(leaving + rates * (mesh.decay / width)) - jumps
        *_, solution, singular = lapack.dgesv(matrix, np.ones(len(rates)))
        # If the matrix is an M-matrix, the true decay rate is higher than the mesh allows.
        return not singular and solution.min() > 0

    def is_fine(bottom: float, top: float) -> bool:
        width, is_below = top - bottom, top <= centre
        if width < _NARROWEST * top or (centre in (bottom, top) and not np.ptp(flows.stored)):
            return True
        rates = (
            flows.stored - self_discharge * bottom
            if is_below
            else self_discharge * top - flows.stored
        )
        # A crossing against the drift is possible, and is wanted.
        matters = rates.min() < 0 and (is_below or mesh.has_tail)
        rates = rates if matters else rates - self_discharge * width / 2
        is_graded = width <= (_GROWTH - 1) * max(bottom - centre, centre - top)
        return (is_graded and not matters) or not is_steep(rates, width)

    levels = {low, high, *([centre] if low < centre < high else [])}
    for end, sign in ((low, 1), (high, -1)):
        distance = first_width(end)
        while distance < 0.4 * (high - low):
            levels.add(end + sign * distance)
            distance *= _GROWTH
    pending = list(pairwise(sorted(levels)))[::-1]
    while pending:
        bottom, top = pending.pop()
        if is_fine(bottom, top):
            yield Cell(bottom, top, layer.layer)
        else:
            pending += [(middle := (bottom + top) / 2, top), (bottom, middle)]


@functools.cache
def _integrals(degree: int) -> tuple[Floats, Floats, Floats]:
    """Return the integrals from −1 to 1 of P_a², P_a·P_b′ and ξ·P_a·P_b′, for Legendre's P.

    The first is a vector over a, and the others are matrices over a and b, up to this degree.
    """
    points, weights = legendre.leggauss(degree + 1)
    values = legendre.legvander(points, degree)
    slopes = legendre.legval(points, legendre.legder(np.eye(degree + 1))).T
    tests = values.T * weights
    return 2 / (2 * np.arange(degree + 1) + 1), tests.dot(slopes), (tests * points).dot(slopes)


def passages(
    cell: Cell, rewards: Floats, self_discharge: float, degree: int, order: int, unit: float
) -> tuple[Passage[Block], Passage[Block]]:
    """Return the cell's `Passage` for a path that enters upward, and for one that enters downward.

    ``rewards`` holds rates, with shape (states, kinds), and ``degree`` is that of the polynomials.
    The reward for the charge accrues at the rate (charge / unit)**order.
    """
    jumps, flows, *_ = cell.layer.plant.rounded
    n, terms, half = len(jumps), degree + 1, (cell.high - cell.low) / 2
    squares, slopes, weighted_slopes = _integrals(degree)
    at_top, at_bottom = np.ones(terms), (-1.0) ** np.arange(terms)
    below, above = (rates_at_level(flows.stored, self_discharge, level) for level in cell[:2])
    # These are the speeds at which each state leaves the cell, at its top and at its bottom.
    rising, falling = np.maximum(above, 0), np.maximum(-below, 0)
    # Every state has the same rate, and the charge settles at one end of the cell.
    if not (below.any() and above.any()):
        nothing = Block.of(0 * jumps), Block.of(0 * rewards)
        return Passage(Block.of(np.diag(1.0 * (below > 0))), *nothing), Passage(
            Block.of(np.diag(1.0 * (above < 0))), *nothing
        )

    # The unknowns and the equations are by polynomial and by state.
    matrix, states = np.zeros((terms, n, terms, n)), np.arange(n)
    matrix[:, states, :, states] = (
        np.multiply.outer(rising, np.outer(at_top, at_top))
        + np.multiply.outer(falling, np.outer(at_bottom, at_bottom))
        + np.multiply.outer(half * jumps.sum(axis=1), np.diag(squares))
        - np.multiply.outer((below + above) / 2, slopes)
        + self_discharge * half * weighted_slopes
    )
    for term in range(terms):
        matrix[term, :, term] -= half * squares[term] * jumps

    ups, downs = rising.nonzero()[0], falling.nonzero()[0]
    exits = len(ups) + len(downs)
    sources = np.zeros((terms, n, exits + rewards.shape[1]))
    sources[:, ups, np.arange(len(ups))] = np.outer(at_top, rising[ups])
    sources[:, downs, np.arange(len(ups), exits)] = np.outer(at_bottom, falling[downs])
    sources[0, :, exits:] = 2 * half * rewards
    power = legendre.legpow([(cell.low + half) / unit, half / unit], order, order)[:terms]
    sources[: len(power), :, exits + _CHARGE] = (half * squares[: len(power)] * power)[:, None]

    lu, swaps, singular = lapack.dgetrf(matrix.reshape(terms * n, -1).T, overwrite_a=True)
    if singular:
        raise IllConditioned
    solved = lapack.dgetrs(lu, swaps, sources.reshape(terms * n, -1), trans=1)[0]

    def ends(polynomials: np.ndarray, enters: np.ndarray) -> tuple[Block, Block, Block]:
        """Return the exit probabilities at the top, those at the bottom, and the rewards."""
        rows = np.tensordot(polynomials, solved.reshape(terms, n, -1), 1) * enters[:, None]
        top, bottom = np.zeros((2, n, n))
        top[:, ups], bottom[:, downs] = rows[:, : len(ups)], rows[:, len(ups) : exits]
        return Block.of(top), Block.of(bottom), Block.of(rows[:, exits:])

    top, bottom, earned = ends(at_top, above < 0)
    return Passage(*ends(at_bottom, below > 0)), Passage(bottom, top, earned)
