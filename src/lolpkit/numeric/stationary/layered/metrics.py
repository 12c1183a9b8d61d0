"""The long-run metrics of a model with a backup, bands or self-discharge, at one capacity.

A *reward* is something that accrues along a path, such as time or lost load. A solution is a list
of *terms*, each a range of charge with a row of the rewards earned there, up to a common factor. A
metric is the total of its reward, divided by the total of time.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from fractions import Fraction
from functools import cached_property, partial, reduce
from itertools import chain, islice, pairwise, product
from typing import Any, NamedTuple, TypeVar

import numpy as np

from lolpkit.model.crossings import REWARDS, Cell, CellSolver, Crossings, Passage, Range
from lolpkit.model.fluid import FluidModel
from lolpkit.model.gth import Floats, Mask
from lolpkit.model.layers import Layer, layers_of
from lolpkit.numeric.slabs.ladder import IllConditioned
from lolpkit.numeric.slabs.scaled import Scaled
from lolpkit.numeric.slabs.slab import FAINT
from lolpkit.numeric.stationary.boundary import BoundarySolver
from lolpkit.numeric.stationary.layered import constant, galerkin
from lolpkit.numeric.stationary.layered.blocks import Block, InFloats
from lolpkit.numeric.stationary.levels import mean_power, occupation
from lolpkit.support.errors import AccuracyError, InputError

# A block has one exponent, which cannot serve a state that is rarer than this.
_FAINT = 1e-100

# A battery this many times beyond every scale of the model stands for an infinite one, or for none.
# A metric there has a limit if a factor of 2 in the capacity changes its logarithm by this little.
_BEYOND, _SETTLED = 2.0**50, 1e-11

# With self-discharge, two degrees of polynomial must agree this closely, for a unit of the
# logarithm. The error falls several times over with each degree, so the higher is then within the
# same.
_AGREEMENT = 1e-6

# From this many states, the time goes into the matrices and not into the calls, so lower degrees
# on narrower cells are quicker. Each entry is the first degree, and the first mesh.
_LARGE, _FOR_SMALL, _FOR_LARGE = (
    30,
    (6, galerkin.Mesh(0.5, 0, 2.5)),
    (3, galerkin.Mesh(0.25, 0.05, 0.8)),
)
_MOST_CELLS, _MOST_ENTRIES = 20_000, 2e7  # The second limits cells times states².

_CHARGE = REWARDS.index("mean_charge")

T = TypeVar("T")
Terms = list[tuple[Range, Block]]


class Question(NamedTuple):
    """What a solution must include besides the usual rewards."""

    with_charge: bool = False  # This asks for the integral of the charge.
    # This asks for the time in each state, split at these levels.
    levels: tuple[float, ...] | None = None
    # With self-discharge, the cells integrate (charge / unit)**order in place of the charge.
    order: int = 1
    unit: float = 1.0


class Layered:
    """A model's layers and the scales of its charge, which are the same at every capacity."""

    def __init__(self, model: FluidModel) -> None:
        self.model, self.layers = model, layers_of(model)
        self.self_discharge = float(model.battery.self_discharge)
        self._nonzero_layers = [x for x in self.layers if x.plant.rounded.flows.stored.any()]
        self.fastest = float(max(abs(x.plant.rates).max() for x in self.layers)) or 1.0
        self._least_share = float(min(x.high - x.low for x in self.layers))

    @cached_property
    def thin_height(self) -> float:
        """The height of a battery so small that no state makes many jumps on its way across."""
        heights = [constant.ladder_of(layer).thin_height for layer in self._nonzero_layers]
        return min(heights, default=1.0)

    @cached_property
    def thick_height(self) -> float:
        """A height past which each metric only nears its limit, or with self-discharge is at it."""
        if self.self_discharge:
            return self.fastest / self.self_discharge / self._least_share
        return max(map(_settling_height, self._nonzero_layers), default=1.0) / self._least_share

    def cells(self, height: float, cuts: Sequence[float] = ()) -> list[Cell]:
        """Return the layers of a battery of this height as cells, split at the levels ``cuts``.

        Their levels are Fractions, or floats if there is self-discharge.
        """
        number: Any = float if self.self_discharge else Fraction
        cells = []
        for layer in self.layers:
            low, high = (number(share * Fraction(height)) for share in layer[:2])
            levels = sorted({low, high, *(number(x) for x in cuts if low < x < high)})
            cells += [Cell(*ends, layer) for ends in pairwise(levels)]
        return cells


def _settling_height(layer: Layer) -> float:
    """Return a height at which only the slowest decay is left in a slab of this layer.

    If the layer has no drift, or rates of one sign only, return the longest move between jumps.
    """
    ladder = constant.ladder_of(layer)
    if isinstance(ladder, BoundarySolver) and ladder.rounded.drift:
        return ladder.limit()[0].height
    speeds, leaving = abs(layer.plant.rounded.flows.stored), layer.plant.rounded.jumps
    return speeds.max() / leaving[leaving > 0].min(initial=np.inf) or 1.0


class LayeredMetrics:
    """The metrics of a layered model at one height. Each solution is kept for later questions."""

    def __init__(self, layered: Layered, height: float) -> None:
        self._layered, self._model = layered, layered.model
        is_beyond = layered.self_discharge and height == math.inf
        self._height = 2 * layered.thick_height if is_beyond else height
        self._solved: dict[object, Terms | None] = {}
        self._meshes: dict[object, list[Cell]] = {}

    def __call__(self, name: str) -> Scaled:
        """Return the long-run rate of the reward of this name, which is one of `REWARDS`."""
        if not 0 < self._height < math.inf:
            return self._limit(name)
        question = Question(name == "mean_charge" and not self._layered.self_discharge)
        column = REWARDS.index(name)
        if self._layered.self_discharge:
            return self._agreed(question, partial(_long_run_rate, column=column), _are_near, name)
        with suppress(IllConditioned):
            return _long_run_rate(self._by_slabs(question), column)
        from lolpkit.numeric.slabs.ball_fallback import proven_layered_metric  # This loads FLINT.

        return proven_layered_metric(name, self._model, self._height)

    @cached_property
    def _extremes(self) -> tuple["LayeredMetrics", "LayeredMetrics"]:
        """Two batteries that stand in for a height of 0 or infinity. The second is nearer to it."""
        layered = self._layered
        first = layered.thick_height * _BEYOND if self._height else layered.thin_height / _BEYOND
        return LayeredMetrics(layered, first), LayeredMetrics(
            layered, first * (2 if self._height else 0.5)
        )

    def _limit(self, name: str) -> Scaled:
        """Return the named metric's limit at a height of 0 or infinity, from the `_extremes`."""
        near, nearer = (metrics(name) for metrics in self._extremes)
        if not nearer.mantissa:
            return nearer
        change = nearer.over(near).log
        if abs(change) < (_AGREEMENT if self._layered.self_discharge else _SETTLED):
            return nearer
        if abs(change) < math.log(2) / 2:
            raise AccuracyError(f"{name}: its limit at this capacity did not settle")
        return Scaled(0.0 if change < 0 else math.inf)

    def full(self) -> Floats:
        """Return P(battery full, state) for each state."""
        return self._by_state(
            Question(levels=()), lambda ranges: ranges[None, :, 0] >= self._height
        )[0]

    def distribution(self, levels: Floats, is_tail: bool) -> Floats:
        """Return P(charge ≤ level, state), or above the level if ``is_tail``, a row per level."""
        question = Question(levels=tuple(levels.tolist()))
        return self._by_state(question, lambda ranges: (ranges[:, 1] > levels[:, None]) == is_tail)

    def density(self, levels: Floats) -> Floats:
        """Return the density of the charge, a row per level. At a band's edge it is that above."""
        self._check_finite()
        if self._layered.self_discharge:
            raise InputError(
                "self_discharge: the density can then be infinite, and is not computed; "
                "differences of cdf give the probability of any range"
            )
        n = self._model.n_states
        rows = np.zeros((len(levels), n))
        with _refusing_ill_conditioned():
            for cell, fed in self._entered[1] if self._height else ():
                low, high = float(cell.low), float(cell.high)
                is_in = (low <= levels) & (
                    levels <= high if high == self._height else levels < high
                )
                if is_in.any():
                    ladder = constant.ladder_of(cell.layer)
                    rows[is_in] += occupation(ladder, high - low, levels[is_in] - low, fed)[:, :n]
        return rows

    def log_moment(self, order: int) -> float:
        """Return ln E[charge**order], for an order of at least 1 and a positive height."""
        self._check_finite()
        if self._layered.self_discharge:
            unit = min(self._height, self._layered.thick_height)
            question = Question(order=order, unit=unit)
            read = partial(_moment, question=question)
            return self._agreed(question, read, _are_near, "moment").log + order * math.log(unit)
        with _refusing_ill_conditioned():
            terms, entered = self._entered
            resting = [term for term in terms if term[0][0] == term[0][1]]
            total = _total(_with_powers(resting, order, self._height), _CHARGE)
            mean = float(total.over(_total(terms, 0)))
            for cell, fed in entered:
                low, high = float(cell.low), float(cell.high)
                inside = mean_power(constant.ladder_of(cell.layer), low, high, fed, order)
                mean += inside * (high - low) * (high / self._height) ** order
            if not mean > FAINT and (entered or total.mantissa):
                raise IllConditioned
        return Scaled(mean).log + order * math.log(self._height)

    @cached_property
    def _entered(self) -> tuple[Terms, list[tuple[Cell, Floats]]]:
        """The terms, and each cell that paths enter, with the long-run flux into it by state.

        An entry is counted as a further reward, which has a column for each cell and state.
        """
        cells, n = self._layered.cells(self._height), self._model.n_states
        places = {id(cell): k for k, cell in enumerate(cells)}

        def solve(cell: Cell, rewards: Floats) -> tuple[Passage[Block], Passage[Block]]:
            counts = np.eye(n, len(cells) * n, places[id(cell)] * n)
            stored = cell.layer.plant.rounded.flows.stored[:, None]
            up, down = (
                way._replace(rewards=way.rewards.beside(Block.of(counts * enters)))
                for way, enters in zip(
                    constant.passages(cell, rewards, False), (stored > 0, stored < 0), strict=True
                )
            )
            return up, down

        terms = self._totals(cells, Question(), solve)
        time, fluxes = _total(terms, 0), np.zeros(len(cells) * n)
        for _, row in terms:
            if row.values.shape[1] > len(REWARDS):
                fluxes += row.at(time.exponent)[0, len(REWARDS) :] / time.mantissa
        pairs = zip(cells, fluxes.reshape(-1, n), strict=True)
        return terms, [(cell, fed) for cell, fed in pairs if fed.any()]

    def _check_finite(self) -> None:
        """Raise `InputError` if the height is infinite, for which no distribution is computed."""
        if self._height == math.inf:
            raise InputError(
                "capacity: must be finite for the distribution, with a backup or bands"
            )

    def _by_state(self, question: Question, counted: Callable[[Floats], Mask]) -> Floats:
        """Return the share of time in each state, with a row for each set of ranges of charge.

        ``counted`` takes ranges, with shape (ranges, 2), and marks those in each set: (sets,
        ranges).
        """
        self._check_finite()
        if not self._height:
            return counted(np.zeros((1, 2))) * self._model.rounded.stationary

        def read(terms: Terms) -> Floats:
            top = max(row.exponent for _, row in terms)
            rows = np.array([row.at(top)[0] for _, row in terms])
            is_counted = counted(np.array([ends for ends, _ in terms], dtype=float))
            return np.maximum(is_counted.dot(rows[:, len(REWARDS) :]) / rows[:, 0].sum(), 0)

        if self._layered.self_discharge:
            is_near = partial(np.allclose, rtol=0, atol=_AGREEMENT)
            return self._agreed(question, read, is_near, "the distribution")
        with _refusing_ill_conditioned():
            return read(self._by_slabs(question))

    def _totals(self, cells: list[Cell], question: Question, solve: CellSolver[Block]) -> Terms:
        """Return the terms for these cells, each of which is solved by ``solve``."""
        if self._model.rounded.stationary.min() < _FAINT:
            raise IllConditioned
        return Crossings(self._model, cells, InFloats, question.levels is not None).totals(solve)

    def _by_slabs(self, question: Question) -> Terms:
        """Return the terms for a battery with no self-discharge, or raise `IllConditioned`."""
        if (terms := self._solved.get(question)) is None:
            cells = self._layered.cells(self._height, question.levels or ())
            solve = partial(constant.passages, with_charge=question.with_charge)
            try:
                terms = self._solved[question] = self._totals(cells, question, solve)
            except AccuracyError:
                raise IllConditioned from None
        return terms

    def _agreed(
        self,
        question: Question,
        read: Callable[[Terms], T],
        is_near: Callable[[T, T], bool],
        name: str,
    ) -> T:
        """Return ``read(terms)`` once two successive degrees of polynomial give nearly the same.

        Finer meshes are tried in turn. If none agrees, raise `AccuracyError` about ``name``.
        """
        first, coarse = _FOR_SMALL if self._model.n_states < _LARGE else _FOR_LARGE
        for finer, has_tail in product(range(3), (False, True)):
            mesh = galerkin.Mesh(
                coarse.first / 8**finer,
                0 if finer else coarse.quick,
                coarse.decay / 2**finer,
                has_tail,
            )
            earlier = None
            for degree in range(first + finer, first + finer + 3):
                if (terms := self._by_polynomials(question, mesh, degree)) is None:
                    break
                answer = read(terms)
                if earlier is not None and is_near(earlier, answer):
                    return answer
                earlier = answer
        raise AccuracyError(
            f"self_discharge: {name} is too small, or the model too stiff, to be found to 1e-6"
        )

    def _by_polynomials(self, question: Question, mesh: galerkin.Mesh, degree: int) -> Terms | None:
        """Return the terms for this mesh and degree, or None if too large or ill-conditioned."""
        self_discharge = self._layered.self_discharge
        most = min(_MOST_CELLS, int(_MOST_ENTRIES / self._model.n_states**2))
        if (question, mesh) not in self._meshes:
            layers = self._layered.cells(self._height, question.levels or ())
            cells = chain.from_iterable(galerkin.cells_of(x, self_discharge, mesh) for x in layers)
            self._meshes[question, mesh] = list(islice(cells, most + 1))
        if (key := (question, mesh, degree)) not in self._solved:
            self._solved[key] = None
            if len(fine := self._meshes[question, mesh]) <= most:
                solve = partial(
                    galerkin.passages,
                    self_discharge=self_discharge,
                    degree=degree,
                    order=question.order,
                    unit=question.unit,
                )
                with suppress(IllConditioned):
                    self._solved[key] = self._totals(fine, question, solve)
        return self._solved[key]


Figures = LayeredMetrics  # Old pickles of a SteadyState name this class.


@contextmanager
def _refusing_ill_conditioned() -> Iterator[None]:
    """Turn `IllConditioned` into the `AccuracyError` about the distribution of the charge."""
    try:
        yield
    except IllConditioned:
        raise AccuracyError("model: is too ill-conditioned for its distribution") from None


def _total(terms: Terms, column: int) -> Scaled:
    """Return the total of the reward in this column."""
    parts = (
        Scaled(mantissa, exponent + int(row.exponent))
        for _, row in terms
        for mantissa, exponent in [math.frexp(row.values[0, column])]
        if mantissa
    )
    return reduce(Scaled.plus, parts, Scaled(0.0))


def _long_run_rate(terms: Terms, column: int) -> Scaled:
    """Return the total of the reward in this column, divided by the total time."""
    return _total(terms, column).over(_total(terms, 0))


def _with_powers(terms: Terms, order: int, unit: float) -> Terms:
    """Return the terms, with (charge / unit)**order as the charge's reward at boundary levels."""

    def raised(level: float, row: Block) -> Block:
        values = row.values.copy()
        values[0, _CHARGE] = values[0, 0] * min(level / unit, 1.0) ** order
        return Block(values, row.exponent)

    return [((a, b), raised(float(a), row) if a == b else row) for (a, b), row in terms]


def _moment(terms: Terms, question: Question) -> Scaled:
    """Return the mean of (charge / unit)**order, from the terms that answer this question."""
    return _long_run_rate(_with_powers(terms, question.order, question.unit), _CHARGE)


def _are_near(first: Scaled, second: Scaled) -> bool:
    """Return whether two values are both zero, or have logarithms that agree closely enough."""
    if min(first.mantissa, second.mantissa) <= 0:
        return first.mantissa == second.mantissa == 0
    return abs(first.log - second.log) <= _AGREEMENT * max(1, abs(second.log))
