"""A model made ready for slabs.

The distribution F_i(x) = P(charge ≤ x, state i) obeys F′R = FQ, with F_i(0) = 0 in surplus states
and F_i(B) = π_i in deficit states. So does the density of paths that are fed into a slab of height
B from above at the rates π_i|r_i| and absorbed on leaving. What passes through is therefore the
mass at empty, times |r_i|. Feeding from below gives the mass at full.
"""

import math
from collections.abc import Iterator
from functools import cached_property
from itertools import islice
from operator import truediv
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lolpkit.errors import AccuracyError
from lolpkit.model.fluid import FluidModel, check_model
from lolpkit.model.gth import Factors, Floats, product
from lolpkit.model.metrics import metric
from lolpkit.numeric.quick import quick_slab, two_state_slab
from lolpkit.numeric.scaled import Scaled
from lolpkit.numeric.slab import FAINT, NEGLIGIBLE, THIN, Side, Slab, crossings, stack, thin_slab

if TYPE_CHECKING:
    from lolpkit.numeric.rescue import ProvenSlabs

# A doubling that changes no probability by this share has converged; the next squares the error.
_SETTLED = 1e-9


class IllConditioned(Exception):
    """The mean time inside a slab depends on more digits of the rates than a float holds."""


class Masses(NamedTuple):
    """Probabilities by state: values·2**exponent."""

    values: Floats
    exponent: int

    def total(self, weights: Floats) -> Scaled:
        return Scaled(float(self.values.dot(weights)), self.exponent)

    def floats(self) -> Floats:
        return np.ldexp(self.values, max(self.exponent, -2200))


class Gauge(NamedTuple):
    """A metric, ready to be read off the masses at an end."""

    fixed: Scaled
    weights: Floats

    def of(self, masses: Masses) -> Scaled:
        return self.fixed.plus(masses.total(self.weights))


class Medium:
    """The chain watched only while the charge moves: surplus states first, then deficit states."""

    def __init__(self, model: FluidModel) -> None:
        check_model(model)
        self.model = model
        self.rounded = rounded = model.rounded
        self.usable = float(model.battery.usable)
        rates = rounded.flows.stored
        self.surplus, self.deficit = (rates > 0).nonzero()[0], (rates < 0).nonzero()[0]
        # With one kind of state missing, the charge rests at an end and there is no slab.
        self.is_static = not (self.surplus.size and self.deficit.size)
        if self.is_static:
            return

        self._moving = moving = np.concatenate([self.surplus, self.deficit])
        self._still = still = (rates == 0).nonzero()[0]
        self._speeds = abs(rates[moving])
        jumps = rounded.jumps.take(moving, 0).take(moving, 1)
        # Time in each still state that follows a unit of time in each moving state.
        self._pauses = np.empty((len(moving), 0))
        if still.size:
            resume = rounded.jumps[np.ix_(still, moving)]
            factors = Factors(rounded.jumps[np.ix_(still, still)], resume.sum(axis=1))
            self._pauses = factors.left(rounded.jumps[np.ix_(moving, still)].T).T
            jumps += product(self._pauses, resume)
            np.fill_diagonal(jumps, 0)
        leaving = jumps.sum(axis=1)
        jumps.reshape(-1)[:: len(jumps) + 1] = -leaving
        self.thin_height = THIN * min(map(truediv, self._speeds.tolist(), leaving.tolist()))
        if not 1e-300 < self.thin_height < 1e300:
            raise self._out_of_range()
        self.per_level = jumps / self._speeds[:, None]
        self.flux = rounded.stationary * abs(rates)
        self.is_balanced = abs(rounded.drift) < 0.01 * self.flux.sum()

    def stationary(self, states: NDArray[np.intp]) -> Masses:
        """The stationary law on some states, zero on the others."""
        mantissas, exponents = self.rounded.stationary_parts
        values = np.zeros(len(mantissas))
        top = int(exponents[states].max()) if states.size else 0
        values[states] = np.ldexp(mantissas[states], exponents[states] - top)
        return Masses(values, top)

    def gauge(self, name: str) -> Gauge:
        fixed, weights, _ = metric(name, self.rounded.jumps, self.rounded.flows)
        states = fixed.nonzero()[0]
        return Gauge(self.stationary(states).total(fixed) if states.size else Scaled(0.0), weights)

    def slab(self, height: float, timed: bool = False) -> Slab:
        if height == math.inf:
            return self.limit(timed)[1]
        if not timed and (slab := self._shortcut(height)) is not None:
            return slab
        doublings = self.doublings(height)
        return next(islice(self.ladder(math.ldexp(height, -doublings), timed), doublings, None))

    def too_small(self, log_ratio: float) -> float:
        """A height at which the mass at empty has not yet fallen by exp(log_ratio), or a thin one.

        It falls no faster than the chance of crossing the slab without a jump.
        """
        falling = -min(self.per_level.diagonal()[len(self.surplus) :].tolist())
        return max(self.thin_height, log_ratio / falling)

    def doublings(self, height: float) -> int:
        thin = self.thin_height
        return math.ceil(math.log2(height) - math.log2(thin)) if height > thin else 0

    def _shortcut(self, height: float) -> Slab | None:
        flux = self.flux[self._moving]
        if not (height > 0 and min(flux.tolist()) > 1e-200):
            return None
        if len(flux) == 2:
            rising, falling = self.per_level.item(0, 1), self.per_level.item(1, 0)
            return two_state_slab(
                rising, falling, falling * self.rounded.drift / flux.item(0), height
            )
        if self.is_balanced or not 1 < height / self.thin_height < 1e9:
            return None
        with np.errstate(all="ignore"):  # whatever goes wrong, its checks then fail
            return quick_slab(
                self.per_level, flux, len(self.surplus), height, THIN * height / self.thin_height
            )

    def ladder(self, start: float, timed: bool = False) -> Iterator[Slab]:
        """Slabs of a first height, twice that, four times that, and so on."""
        if start > 1.01 * self.thin_height:
            slab = self.slab(start, timed)
        else:
            pace = (1 + self._pauses.sum(axis=1)) / self._speeds if timed else None
            slab = thin_slab(self.per_level, len(self.surplus), start, pace)
        while slab.height < math.inf:
            yield slab
            slab = self.stack(slab, slab)
        raise self._out_of_range("the battery levels that matter are too large for a float")

    def _out_of_range(
        self, cause: str = "the model's probabilities span too wide a range for floats"
    ) -> AccuracyError:
        from lolpkit.precise.enclosure import MAX_STATES  # loads flint

        if self.model.n_states <= MAX_STATES:
            return AccuracyError(f"{cause}; use lk.precise")
        return AccuracyError(f"{cause}, and it has too many states for proven digits")

    def stack(self, lower: Slab, upper: Slab) -> Slab:
        try:
            slab, trapped = stack(lower, upper)
        except (np.linalg.LinAlgError, OverflowError):
            raise self._out_of_range() from None
        # Holding the drift makes up for one trapped class, and only if that is the whole chain.
        if trapped > (1 if self.is_balanced else 0):
            if slab.up.time is not None:
                raise IllConditioned
            return self._proven.stack(lower.height, upper.height)
        return self._hold_drift(slab) if self.is_balanced else slab

    @cached_property
    def _proven(self) -> "ProvenSlabs":
        from lolpkit.numeric.rescue import ProvenSlabs  # loads flint

        return ProvenSlabs(self.model)

    def __getstate__(self) -> dict[str, object]:
        return {key: value for key, value in vars(self).items() if key != "_proven"}  # unpicklable

    def _hold_drift(self, slab: Slab) -> Slab:
        """Restore the law that flux up through a slab less flux down equals the drift.

        Rounding acts like a drift of 1e-16 or so, which would swamp a true drift near zero.
        """
        up, down = (
            self.flux[states].dot(side.passing)
            for side, states in ((slab.up, self.surplus), (slab.down, self.deficit))
        )
        if not max(up, down) > 1e-306:
            raise self._out_of_range()
        if self.rounded.drift >= 0:
            slab.up.through[:] *= (down + self.rounded.drift) / up
        else:
            slab.down.through[:] *= (up - self.rounded.drift) / down
        return slab

    def limit(self, timed: bool = False) -> tuple[Slab, Slab]:
        """A slab, and its double, so thick that only the slowest decay is left. Needs a drift."""
        ladder = self.ladder(self.thin_height, timed)
        previous = next(ladder)
        while not self.has_settled(previous, slab := next(ladder)):
            previous = slab
        return slab, next(ladder)

    @staticmethod
    def has_settled(slab: Slab, double: Slab) -> bool:
        """Whether doubling shrank one way through by a common factor and changed nothing else."""
        sides = sorted(
            ((slab.up, double.up), (slab.down, double.down)),
            key=lambda pair: pair[0].exponent - pair[1].exponent,
        )
        (open_side, open_after), (closing, closing_after) = sides
        if closing.exponent - closing_after.exponent < 10:
            return False
        pairs = [
            (open_side.back, open_after.back),
            (closing.back, closing_after.back),
            (open_side.through.T * open_side.scales, open_after.through.T * open_after.scales),
        ]
        if closing_after.sound:  # else nothing will be read from it
            before, after = (side.through.sum(axis=1) for side in sides[1])
            shrinkage = np.log2(after / before) + (closing_after.shifts - closing.shifts)
            if not np.ptp(shrinkage) < _SETTLED:
                return False
            pairs.append(
                (closing.through / before[:, None], closing_after.through / after[:, None])
            )
        return all(np.allclose(new, old, rtol=_SETTLED, atol=FAINT) for old, new in pairs)

    def slab_if_needed(self, height: float) -> Slab | None:
        """The slab, unless the masses at the ends are plain without it."""
        plain = self.is_static or height == 0 or (height == math.inf and not self.rounded.drift)
        return None if plain else self.slab(height)

    def mass_at_empty(self, height: float, slab: Slab | None) -> Masses:
        if height == 0:
            return self.stationary(self.deficit)
        if not self.surplus.size:  # nothing ever charges the battery
            return Masses(self.rounded.stationary, 0)
        if slab is None or (height == math.inf and self.rounded.drift > 0):
            return Masses(np.zeros(self.model.n_states), 0)
        return self.empty(slab)

    def mass_at_full(self, height: float, slab: Slab | None) -> Masses:
        if height == 0:
            return self.stationary(self.surplus)
        if self.surplus.size and not self.deficit.size:
            return Masses(self.rounded.stationary, 0)
        if slab is None or (height == math.inf and self.rounded.drift < 0):
            return Masses(np.zeros(self.model.n_states), 0)
        return self.full(slab)

    def empty(self, slab: Slab) -> Masses:
        return self._passing(self.deficit, slab.down)

    def full(self, slab: Slab) -> Masses:
        return self._passing(self.surplus, slab.up)

    def _passing(self, states: NDArray[np.intp], side: Side) -> Masses:
        flux, exponent = self._flux_through(states, side)
        values = np.zeros(self.model.n_states)
        values[states] = flux / abs(self.rounded.flows.stored[states])
        return Masses(self._with_pauses(values), exponent)

    def _flux_through(self, states: NDArray[np.intp], side: Side) -> tuple[Floats, int]:
        """What passes of the stationary flux into a side, as values and a binary exponent."""
        mantissas, exponents = (part[states] for part in self.rounded.stationary_parts)
        top = int((exponents + side.shifts).max())
        speeds = abs(self.rounded.flows.stored[states])
        fed = np.ldexp(mantissas, exponents + side.shifts - top) * speeds
        # A state too rare for a float can be fed, but the ways into it inside the slab are lost.
        lost = fed[exponents - exponents.max() < math.log2(FAINT)].sum()
        if not (side.sound and lost < NEGLIGIBLE * fed.sum()):
            raise self._out_of_range()
        return fed.dot(side.through), top + side.exponent

    def _with_pauses(self, values: Floats) -> Floats:
        if self._still.size:
            values[self._still] = values[self._moving].dot(self._pauses)
        return values

    def distribution(self, level: float, height: float) -> Floats:
        """F_i(level), for a level below the height."""
        lower, upper = self.slab(level), self.slab(height - level)
        arriving, exponent = self._flux_through(self.deficit, upper.down)
        values = np.zeros(self.model.n_states)
        values[self._moving] = np.concatenate(crossings(lower, upper, arriving)) / self._speeds
        return Masses(self._with_pauses(values), exponent).floats()

    def mean_charge(self, height: float) -> Scaled:
        """∫(π − F): the mass of paths fed from below, which is their flux times their stay."""
        weights = np.zeros(self.model.n_states)
        stays = np.asarray(self.slab(height, timed=True).up.time)
        weights[self.surplus] = self.rounded.flows.stored[self.surplus] * stays
        return self.stationary(self.surplus).total(weights)
