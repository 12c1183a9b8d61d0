"""The long run of a layered battery, from the Markov chain of its visits to boundary levels.

A *cell* is a layer or a part of one, and a *boundary level* is where cells meet or end. There, each
state either goes up into the cell above, or down into the one below, or rests until the next jump.
A path that enters a cell is transmitted or reflected, and earns *rewards* on the way, such as time
and lost load. The boundary levels are eliminated one by one, which subtracts nothing. Each long-run
metric is then a total reward divided by the total time.

The same code serves floats and balls. Their matrices need only ``+``, and ``*`` for the product.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from lolpkit.model.backup import given
from lolpkit.model.fluid import FluidModel
from lolpkit.model.gth import Mask
from lolpkit.model.layers import BoundaryLevel, Layer, Level, flows_in, net_in, rates_at_level
from lolpkit.support.errors import AccuracyError

M = TypeVar("M")
Array = NDArray[Any]
Range = tuple[Level, Level]

# These name the columns of a matrix of rewards. Any further columns are the time in each state.
REWARDS = (
    "time",
    "mean_charge",  # Within a cell, only its solver can fill this in.
    "lolp",
    "backup_share",
    "outage_frequency",
    "backup_starts",
    "lost_load_rate",
    "curtailment_rate",
    "backup_rate",
    "drawn",  # This is the energy drawn from the battery to serve the load.
)
# The first columns mark a spell of outage or of backup, and the second count such spells as they
# end.
_SPELLS, _ENDS = slice(2, 4), slice(4, 6)


class Cell(NamedTuple):
    """A layer, or a part of one, between two levels of usable energy."""

    low: Level
    high: Level
    layer: Layer


class Passage(NamedTuple, Generic[M]):
    """The fate of a path that enters a cell on one side, with a row for each state.

    The two matrices of probabilities have shape (states, states), and the mean rewards have shape
    (states, kinds). The rows of the states that cannot enter on that side are zero.
    """

    transmission: M
    reflection: M
    rewards: M


class Arithmetic(Protocol[M]):
    """The operations on matrices of type M that differ between floats and balls."""

    is_exact: bool  # If true it takes arrays of Fractions, and otherwise of floats.

    def matrix(self, array: Array) -> M:
        """Return the array as a matrix of this arithmetic."""
        ...

    def visits(self, loop: M, exits: list[M]) -> M:
        """Return (I − loop)⁻¹, or with no exits a multiple of the loop's stationary row.

        The rows of ``loop`` and all the ``exits`` together sum to 1.
        """
        ...


# This takes a cell and the rates of reward by state, and returns its passages upward and downward.
CellSolver = Callable[[Cell, Array], tuple[Passage[M], Passage[M]]]


class Crossings(Generic[M]):
    """The Markov chain of a path's visits to the boundary levels between these cells.

    If ``by_state``, the time in each state is accumulated as well as the usual rewards.
    """

    def __init__(
        self, model: FluidModel, cells: Sequence[Cell], arithmetic: Arithmetic[M], by_state: bool
    ) -> None:
        self._arithmetic, self._cells, self._by_state = arithmetic, cells, by_state
        number: Any = Fraction if arithmetic.is_exact else float
        jumps = model.rational.generator if arithmetic.is_exact else model.rounded.jumps
        self._jumps = jumps * (1 - np.eye(len(jumps), dtype=int))
        self._self_discharge = number(model.battery.self_discharge)
        self._efficiency = number(model.battery.charge_efficiency)
        backup = given(model.backup)
        self._power = number(backup.get("power", 0))
        self._cover = 0 * self._power if "start" in backup else self._power
        self._above = {BoundaryLevel(not cell.layer.is_on, cell.low): cell for cell in cells}
        self._below = {BoundaryLevel(not cell.layer.is_on, cell.high): cell for cell in cells}
        self._top, self._bottom = max(self._below), min(self._above)

    def _boundary(self, cell: Cell, level: Level) -> BoundaryLevel:
        """Return the boundary level that a path reaches when it leaves the cell at this level.

        At the generator's start or stop level, that is in the other stack of layers.
        """
        boundary = BoundaryLevel(not cell.layer.is_on, level)
        is_within = boundary in self._above and boundary in self._below
        is_kept = is_within or boundary in (self._top, self._bottom)
        return boundary if is_kept else BoundaryLevel(not boundary.is_off, level)

    def _rates(self, cell: Cell, level: Level) -> Array:
        """Return each state's rate of charge at this level of the cell, less self-discharge."""
        return rates_at_level(
            flows_in(cell.layer, self._arithmetic.is_exact).stored, self._self_discharge, level
        )

    def _reward_rates(self, is_on: bool, short: Array, spare: Array, drawn: Array) -> Array:
        """Return rates of reward (states, kinds), given the power lacking, spare and drawn."""
        covered = np.minimum(short, self._cover)
        columns = dict.fromkeys(REWARDS, 0) | {
            "time": 1,
            "lolp": short > covered,
            "backup_share": is_on | (covered > 0),
            "lost_load_rate": short - covered,
            "curtailment_rate": spare,
            "backup_rate": covered + is_on * self._power,
            "drawn": drawn,
        }
        rates = np.column_stack([column + 0 * short for column in columns.values()])
        return np.hstack([rates, np.eye(len(rates), dtype=int)]) if self._by_state else rates

    def _rates_inside(self, cell: Cell) -> Array:
        """Return the rates of reward (states, kinds) while the charge is inside the cell."""
        _, _, spilled, shed, stored = flows_in(cell.layer, self._arithmetic.is_exact)
        rates = self._reward_rates(cell.layer.is_on, shed, spilled, np.maximum(-stored, 0))
        rates[:, _ENDS] = rates[:, _SPELLS] * self._jumps.dot(1 - rates[:, _SPELLS])
        return rates

    def _rates_at_rest(self, boundary: BoundaryLevel) -> Array:
        """Return the rates of reward (states, kinds) while the charge rests at a boundary level.

        Between two bands, the net power is whatever holds the charge there, and no load is lost.
        """
        cell = self._above.get(boundary) or self._below[boundary]
        flows = flows_in(cell.layer, self._arithmetic.is_exact)
        nothing = 0 * flows.stored
        net = net_in(cell.layer, self._arithmetic.is_exact)
        short = np.maximum(-net, nothing) if boundary == self._bottom else nothing
        unneeded = flows.spilled + self._rates(cell, boundary.level) / self._efficiency
        rates = self._reward_rates(
            not boundary.is_off,
            short,
            unneeded if boundary == self._top else flows.spilled,
            nothing,
        )
        rates[:, REWARDS.index("mean_charge")] = boundary.level
        return rates

    def _entries(self, boundary: BoundaryLevel) -> list[tuple[Cell, Level, Mask]]:
        """Return each cell entered from here, with its far level and the entering states."""
        ways = []
        if cell := self._above.get(boundary):
            ways.append((cell, cell.high, self._rates(cell, boundary.level) > 0))
        if cell := self._below.get(boundary):
            ways.append((cell, cell.low, self._rates(cell, boundary.level) < 0))
        return [way for way in ways if way[2].any()]

    def totals(self, solve: CellSolver[M]) -> list[tuple[Range, M]]:
        """Return pairs of a range of charge, (low, high), and a row of the rewards earned in it.

        The rows add up to a multiple of the long-run rates. ``solve`` gives each cell's passages.
        """
        matrix = self._arithmetic.matrix
        boundaries = {self._boundary(cell, level) for cell in self._cells for level in cell[:2]}
        ways = {boundary: self._entries(boundary) for boundary in sorted(boundaries)}
        inside = {id(cell.layer): cell for cell in self._cells}
        rates = {key: self._rates_inside(cell) for key, cell in inside.items()}
        spells = {boundary: self._rates_at_rest(boundary)[:, _SPELLS] for boundary in ways}
        for boundary in ways:
            for cell, _, enters in ways[boundary]:
                spells[boundary][enters] = rates[id(cell.layer)][enters, _SPELLS]

        moves: dict[BoundaryLevel, dict[BoundaryLevel, M]] = {}
        earned: dict[BoundaryLevel, list[tuple[Range, Any]]] = {}
        passages: dict[int, tuple[Passage[M], Passage[M]]] = {}
        for boundary in ways:
            loop, rewards = self._rest(
                boundary, spells[boundary], [way[2] for way in ways[boundary]]
            )
            moves[boundary] = {boundary: matrix(loop)}
            earned[boundary] = [((boundary.level, boundary.level), matrix(rewards))]
            for cell, level, _ in ways[boundary]:
                own, is_upward = rates[id(cell.layer)], level == cell.high
                both = passages.pop(id(cell), None) or solve(cell, own)
                passages |= {id(cell): both} if is_upward else {}
                transmission, reflection, inner_rewards = both[0 if is_upward else 1]
                earned[boundary].append((cell[:2], inner_rewards))
                leads = {boundary: reflection}
                if self._can_reach(cell, level):
                    leads[self._boundary(cell, level)] = transmission
                for there, way in leads.items():
                    _add(moves[boundary], there, way)
                    ended = 0 * own
                    ended[:, _ENDS] = own[:, _SPELLS] * (1 - spells[there])
                    if ended.any():
                        earned[boundary].append((cell[:2], way * matrix(ended)))  # type: ignore[operator]
        visits = _visits(moves, self._arithmetic)
        return [(ends, row * part) for at, row in visits.items() for ends, part in earned[at]]

    def _can_reach(self, cell: Cell, level: Level) -> bool:
        """Return whether any state reaches this end of the cell in spite of self-discharge.

        An end at which all rates vanish counts as reached, since the charge tends to it.
        """
        onward = self._rates(cell, level) * (1 if level == cell.high else -1)
        if not onward.any() and self._boundary(cell, level).is_off == cell.layer.is_on:
            raise AccuracyError(
                "backup: with this self-discharge, the charge approaches its start or stop level "
                "but never reaches it"
            )
        return bool((onward > 0).any() or not onward.any())

    def _rest(
        self, boundary: BoundaryLevel, spells: Array, leaving: list[Mask]
    ) -> tuple[Array, Array]:
        """Return the jump probabilities of the states that rest here, and a sojourn's rewards.

        The other states, which ``leaving`` marks, have rows of zeros.
        """
        rests = ~np.any([np.zeros(len(spells), bool), *leaving], axis=0)
        totals = self._jumps.sum(axis=1)
        is_stuck = totals == 0  # This is so only in a chain of one state.
        sojourns = (rests.astype(int) / (totals + is_stuck.astype(int)))[:, None]
        rates = self._rates_at_rest(boundary)
        rates[:, _ENDS] = spells * self._jumps.dot(1 - spells)
        return sojourns * (self._jumps + np.diag(is_stuck.astype(int))), sojourns * rates


def _add(row: dict[BoundaryLevel, Any], boundary: BoundaryLevel, block: Any) -> None:
    """Add the block to the row's entry for this boundary level, which need not exist yet."""
    row[boundary] = row[boundary] + block if boundary in row else block


def _visits(
    moves: dict[BoundaryLevel, dict[BoundaryLevel, Any]], arithmetic: Arithmetic[Any]
) -> dict[BoundaryLevel, Any]:
    """Return, for each recurrent boundary level, a row in proportion to its visits in each state.

    ``moves[a][b]`` holds the probabilities that the visit after one to a is to b. It is consumed.
    """
    sources: dict[BoundaryLevel, set[BoundaryLevel]] = defaultdict(set)
    for boundary, row in moves.items():
        for there in row:
            sources[there].add(boundary)
    fed: dict[
        BoundaryLevel, dict[BoundaryLevel, Any]
    ] = {}  # Entry [b][a] holds the visits to b that follow from each visit to a.
    for boundary in sorted(moves, reverse=True):
        exits = moves.pop(boundary)
        returns = arithmetic.visits(exits.pop(boundary), list(exits.values()))
        if not exits:
            break
        fed[boundary] = {
            at: moves[at].pop(boundary) * returns for at in sorted(sources[boundary]) if at in moves
        }
        for at, arrivals in fed[boundary].items():
            for there, way in exits.items():
                _add(moves[at], there, arrivals * way)
                sources[there].add(at)
    visits = {boundary: returns}
    for boundary in reversed(fed):
        for at in fed[boundary].keys() & visits.keys():
            _add(visits, boundary, visits[at] * fed[boundary][at])
    return visits
