"""The long run of a layered store, from the chain of its visits to the places between layers.

At a place, each state either goes up into the cell above, or down into the one below, or rests
until the next jump. A path that enters a cell passes through or comes back, and earns rewards on
the way, such as time and lost load. The places are eliminated one by one, which subtracts nothing.
Each long-run figure is then a reward over the time.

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
from lolpkit.model.layers import Layer, Level, Place, flows_in, leaked, net_in
from lolpkit.support.errors import AccuracyError

M = TypeVar("M")
Array = NDArray[Any]
Range = tuple[Level, Level]

# The columns of a matrix of rewards. Any further ones are the time in each state.
REWARDS = (
    "time",
    "mean_charge",  # within a cell, only its solver can fill this in
    "lolp",
    "backup_share",
    "outage_frequency",
    "backup_starts",
    "lost_load_rate",
    "curtailment_rate",
    "backup_rate",
    "drawn",  # from the store, to serve the load
)
_SPELLS, _ENDS = slice(2, 4), slice(4, 6)  # spells are counted as they end


class Cell(NamedTuple):
    """A layer, or a part of one."""

    low: Level
    high: Level
    layer: Layer


class Passage(NamedTuple, Generic[M]):
    """A row for each state in which a cell is entered on one side. The other rows are zero."""

    through: M
    back: M
    rewards: M


class Arithmetic(Protocol[M]):
    is_exact: bool  # whether it takes arrays of Fractions, or of floats

    def matrix(self, array: Array) -> M: ...

    def visits(self, loop: M, exits: list[M]) -> M:
        """(I − loop)⁻¹. With no exits, a row in proportion to the loop's stationary law."""
        ...


# Takes a cell and the rates of reward in each state. Gives its passages upward and downward.
Solver = Callable[[Cell, Array], tuple[Passage[M], Passage[M]]]


class Crossings(Generic[M]):
    def __init__(
        self, model: FluidModel, cells: Sequence[Cell], arithmetic: Arithmetic[M], by_state: bool
    ) -> None:
        self._arithmetic, self._cells, self._by_state = arithmetic, cells, by_state
        number: Any = Fraction if arithmetic.is_exact else float
        jumps = model.rational.generator if arithmetic.is_exact else model.rounded.jumps
        self._jumps = jumps * (1 - np.eye(len(jumps), dtype=int))
        self._leak = number(model.battery.self_discharge)
        self._efficiency = number(model.battery.charge_efficiency)
        backup = given(model.backup)
        self._power = number(backup.get("power", 0))
        self._cover = 0 * self._power if "start" in backup else self._power
        self._above = {Place(not cell.layer.is_on, cell.low): cell for cell in cells}
        self._below = {Place(not cell.layer.is_on, cell.high): cell for cell in cells}
        self._top, self._bottom = max(self._below), min(self._above)

    def _place(self, cell: Cell, level: Level) -> Place:
        """Where a path is on leaving the cell there. The end of one stack leads to the other."""
        place = Place(not cell.layer.is_on, level)
        is_within = place in self._above and place in self._below
        is_kept = is_within or place in (self._top, self._bottom)
        return place if is_kept else Place(not place.is_off, level)

    def _rates(self, cell: Cell, level: Level) -> Array:
        return leaked(flows_in(cell.layer, self._arithmetic.is_exact).stored, self._leak, level)

    def _earning(self, is_on: bool, short: Array, spare: Array, drawn: Array) -> Array:
        """The rates of reward by state, given the power that is lacking, spare and drawn."""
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

    def _inside(self, cell: Cell) -> Array:
        _, _, spilled, shed, stored = flows_in(cell.layer, self._arithmetic.is_exact)
        rates = self._earning(cell.layer.is_on, shed, spilled, np.maximum(-stored, 0))
        rates[:, _ENDS] = rates[:, _SPELLS] * self._jumps.dot(1 - rates[:, _SPELLS])
        return rates

    def _resting(self, place: Place) -> Array:
        """Between two bands the net power is whatever holds the charge there, and none is lost."""
        cell = self._above.get(place) or self._below[place]
        flows = flows_in(cell.layer, self._arithmetic.is_exact)
        nothing = 0 * flows.stored
        net = net_in(cell.layer, self._arithmetic.is_exact)
        short = np.maximum(-net, nothing) if place == self._bottom else nothing
        unneeded = flows.spilled + self._rates(cell, place.level) / self._efficiency
        rates = self._earning(
            not place.is_off, short, unneeded if place == self._top else flows.spilled, nothing
        )
        rates[:, REWARDS.index("mean_charge")] = place.level
        return rates

    def _ways(self, place: Place) -> list[tuple[Cell, Level, Mask]]:
        """Each cell that is entered from here, with its far level and the states that enter."""
        ways = []
        if cell := self._above.get(place):
            ways.append((cell, cell.high, self._rates(cell, place.level) > 0))
        if cell := self._below.get(place):
            ways.append((cell, cell.low, self._rates(cell, place.level) < 0))
        return [way for way in ways if way[2].any()]

    def totals(self, solve: Solver[M]) -> list[tuple[Range, M]]:
        """Rows of rewards that add up to a multiple of the long-run figures.

        Each comes with the lowest and the highest level at which it is earned.
        """
        matrix = self._arithmetic.matrix
        places = {self._place(cell, level) for cell in self._cells for level in cell[:2]}
        ways = {place: self._ways(place) for place in sorted(places)}
        inside = {id(cell.layer): cell for cell in self._cells}
        rates = {key: self._inside(cell) for key, cell in inside.items()}
        spells = {place: self._resting(place)[:, _SPELLS] for place in ways}
        for place in ways:
            for cell, _, enters in ways[place]:
                spells[place][enters] = rates[id(cell.layer)][enters, _SPELLS]

        moves: dict[Place, dict[Place, M]] = {}
        earned: dict[Place, list[tuple[Range, Any]]] = {}
        passages: dict[int, tuple[Passage[M], Passage[M]]] = {}
        for place in ways:
            loop, rewards = self._rest(place, spells[place], [way[2] for way in ways[place]])
            moves[place] = {place: matrix(loop)}
            earned[place] = [((place.level, place.level), matrix(rewards))]
            for cell, level, _ in ways[place]:
                own, is_upward = rates[id(cell.layer)], level == cell.high
                both = passages.pop(id(cell), None) or solve(cell, own)
                passages |= {id(cell): both} if is_upward else {}
                through, back, stay = both[0 if is_upward else 1]
                earned[place].append((cell[:2], stay))
                leads = {place: back}
                if self._can_reach(cell, level):
                    leads[self._place(cell, level)] = through
                for there, way in leads.items():
                    _add(moves[place], there, way)
                    ended = 0 * own
                    ended[:, _ENDS] = own[:, _SPELLS] * (1 - spells[there])
                    if ended.any():
                        earned[place].append((cell[:2], way * matrix(ended)))  # type: ignore[operator]
        visits = _visits(moves, self._arithmetic)
        return [(ends, row * part) for at, row in visits.items() for ends, part in earned[at]]

    def _can_reach(self, cell: Cell, level: Level) -> bool:
        """Whether a leak leaves any way to that end. Where all rates vanish, it is the limit."""
        onward = self._rates(cell, level) * (1 if level == cell.high else -1)
        if not onward.any() and self._place(cell, level).is_off == cell.layer.is_on:
            raise AccuracyError("backup: with this leak the charge only tends to one of its levels")
        return bool((onward > 0).any() or not onward.any())

    def _rest(self, place: Place, spells: Array, leaving: list[Mask]) -> tuple[Array, Array]:
        """The jumps of the states that rest here, and what a stay earns."""
        rests = ~np.any([np.zeros(len(spells), bool), *leaving], axis=0)
        totals = self._jumps.sum(axis=1)
        is_stuck = totals == 0  # the only state
        stays = (rests.astype(int) / (totals + is_stuck.astype(int)))[:, None]
        rates = self._resting(place)
        rates[:, _ENDS] = spells * self._jumps.dot(1 - spells)
        return stays * (self._jumps + np.diag(is_stuck.astype(int))), stays * rates


def _add(row: dict[Place, Any], place: Place, block: Any) -> None:
    row[place] = row[place] + block if place in row else block


def _visits(moves: dict[Place, dict[Place, Any]], arithmetic: Arithmetic[Any]) -> dict[Place, Any]:
    """For each place that is visited for ever, a row in proportion to its visits in each state."""
    sources: dict[Place, set[Place]] = defaultdict(set)
    for place, row in moves.items():
        for there in row:
            sources[there].add(place)
    fed: dict[Place, dict[Place, Any]] = {}  # the visits that follow from each at another place
    for place in sorted(moves, reverse=True):
        exits = moves.pop(place)
        stay = arithmetic.visits(exits.pop(place), list(exits.values()))
        if not exits:
            break
        fed[place] = {
            at: moves[at].pop(place) * stay for at in sorted(sources[place]) if at in moves
        }
        for at, arrivals in fed[place].items():
            for there, way in exits.items():
                _add(moves[at], there, arrivals * way)
                sources[there].add(at)
    visits = {place: stay}
    for place in reversed(fed):
        for at in fed[place].keys() & visits.keys():
            _add(visits, place, visits[at] * fed[place][at])
    return visits
