"""From slabs to the steady state: the masses at the ends of the battery.

The distribution F_i(x) = P(charge ≤ x, state i) obeys F′R = FQ, with F_i(0) = 0 in surplus states
and F_i(B) = π_i in deficit states. So does the density of paths that are fed into a slab of height
B from above at the rates π_i|r_i| and absorbed on leaving. What passes through is therefore the
mass at empty, times |r_i|. Feeding from below gives the mass at full.

A *medium* is a model seen as something that paths pass through: its slabs of any height, and the
flux that is fed into them. A *gauge* is a metric as a function of the masses at one end: a fixed
part, which no capacity changes, plus a weighted sum of those masses.
"""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lolpkit.model.arrays import MAX_PROVEN_STATES
from lolpkit.model.fluid import FluidModel, check_model
from lolpkit.model.gth import Floats
from lolpkit.model.metrics import metric
from lolpkit.numeric.slabs.ladder import IllConditioned, Ladder
from lolpkit.numeric.slabs.scaled import LOWEST, Scaled, power_of_two
from lolpkit.numeric.slabs.slab import (
    FAINT,
    HARMLESS,
    NEGLIGIBLE,
    Side,
    Slab,
    rescaled,
    round_trips,
    stack,
)
from lolpkit.numeric.slabs.two_states import TINY, two_state_slab
from lolpkit.support.errors import AccuracyError

if TYPE_CHECKING:
    from lolpkit.numeric.slabs.ball_fallback import ProvenSlabs

# A doubling that changes no probability by this share has converged; the next squares the error.
_SETTLED = 1e-9

# ... provided that it cut the way against the drift by this many binary places.
_CLOSING = 10

# Under this share of the flux, a drift would be blurred by rounding unless it were held.
_BALANCED = 0.01

# With fewer states, one more doubling costs less than passing the flux through two halves.
_WORTH_HALVING = 50

# A smaller flux is too near underflow to hold the drift with.
_LEAST_FLUX = 1e-306


class Masses(NamedTuple):
    """Probabilities by state: values·2**exponent."""

    values: Floats
    exponent: int

    def total(self, weights: Floats) -> Scaled:
        return Scaled(float(self.values.dot(weights)), self.exponent)

    def floats(self) -> Floats:
        return np.ldexp(self.values, max(self.exponent, LOWEST))


class LinearFunctional(NamedTuple):
    """A metric, ready to be read off the masses at an end."""

    fixed: Scaled
    weights: Floats

    def of(self, masses: Masses) -> Scaled:
        return self.fixed.plus(masses.total(self.weights))


class BoundarySolver(Ladder):
    """A model's ladder, which holds its drift and knows its stationary law."""

    def __init__(self, model: FluidModel) -> None:
        check_model(model)
        self.model = model
        self.rounded = rounded = model.rounded
        self.usable = float(model.battery.usable)
        rates = rounded.flows.stored
        # With one kind of state missing, the charge rests at an end and there is no slab.
        self.is_static = not rates.min() < 0 < rates.max()
        if self.is_static:
            self.surplus, self.deficit = (rates > 0).nonzero()[0], (rates < 0).nonzero()[0]
            return

        super().__init__(rounded.jumps, rates)
        self.flux = rounded.stationary * abs(rates)
        fluxes = self.flux[self.nonzero_rate].tolist()
        self.is_balanced = abs(rounded.drift) < _BALANCED * sum(fluxes)
        self.has_formula = len(self.nonzero_rate) == 2 and min(fluxes) > TINY
        self._has_faint_states = min(rounded.stationary.tolist()) < 2 * FAINT

    def stationary(self, states: NDArray[np.intp]) -> Masses:
        """The stationary law on some states, zero on the others."""
        mantissas, exponents = self.rounded.stationary_parts
        values = np.zeros(len(mantissas))
        top = int(exponents[states].max()) if states.size else 0
        values[states] = np.ldexp(mantissas[states], exponents[states] - top)
        return Masses(values, top)

    def functional(self, name: str) -> LinearFunctional:
        fixed, weights, _ = metric(name, self.rounded.jumps, self.rounded.flows)
        states = fixed.nonzero()[0]
        return LinearFunctional(
            self.stationary(states).total(fixed) if states.size else Scaled(0.0), weights
        )

    def slab(self, height: float, timed: bool = False) -> Slab:
        if height == math.inf:
            return self.limit(timed)[1]
        if not timed and (slab := self._by_formula(height)):
            return slab
        return next(self.rungs(height, timed))

    def halves(self, height: float) -> list[Slab]:
        """Slabs that make up the height. Flux is passed through two for less than stacking them."""
        if height == math.inf or len(self.nonzero_rate) < _WORTH_HALVING:
            return [self.slab(height)]
        return [self.slab(height / 2)] * 2

    def height_below_size(self, log_ratio: float) -> float:
        """A height at which the mass at empty has not yet fallen by exp(log_ratio), or a thin one.

        It falls no faster than the chance of crossing the slab without a jump.
        """
        falling = -min(self.per_level.diagonal()[len(self.surplus) :].tolist())
        return max(self.thin_height, log_ratio / falling)

    def _by_formula(self, height: float) -> Slab | None:
        if not self.has_formula:
            return None
        rising, falling = self.per_level.item(0, 1), self.per_level.item(1, 0)
        gain = falling * self.rounded.drift / self.flux.item(self.surplus[0])
        return two_state_slab(rising, falling, gain, height)

    def out_of_range(
        self, cause: str = "the model's probabilities span too wide a range for floats"
    ) -> AccuracyError:
        if self.model.n_states <= MAX_PROVEN_STATES:
            return AccuracyError(f"{cause}; use lk.precise")
        return AccuracyError(f"{cause}, and it has too many states for proven digits")

    def stack(self, lower: Slab, upper: Slab) -> Slab:
        try:
            slab, trapped = stack(lower, upper)
        except (np.linalg.LinAlgError, OverflowError):
            raise self.out_of_range() from None
        # Holding the drift makes up for one trapped class, and only if that is the whole chain.
        if trapped > (1 if self.is_balanced else 0):
            if slab.up.time is not None:
                raise IllConditioned
            return self._proven.stack(lower.height, upper.height)
        return self._restore_flux_balance(slab) if self.is_balanced else slab

    @cached_property
    def _proven(self) -> "ProvenSlabs":
        from lolpkit.numeric.slabs.ball_fallback import ProvenSlabs  # loads flint

        return ProvenSlabs(self.model)

    def __getstate__(self) -> dict[str, object]:
        return {key: value for key, value in vars(self).items() if key != "_proven"}  # unpicklable

    def _restore_flux_balance(self, slab: Slab) -> Slab:
        """Restore the law that flux up through a slab less flux down equals the drift.

        Rounding acts like a drift of 1e-16 or so, which would swamp a true drift near zero.
        """
        up, down = (
            self.flux[states].dot(side.passing)
            for side, states in ((slab.up, self.surplus), (slab.down, self.deficit))
        )
        if not max(up, down) > _LEAST_FLUX:
            raise self.out_of_range()
        if self.rounded.drift >= 0:
            slab.up.transmission[:] *= (down + self.rounded.drift) / up
        else:
            slab.down.transmission[:] *= (up - self.rounded.drift) / down
        return slab

    def limit(self, timed: bool = False) -> tuple[Slab, Slab]:
        """A slab, and its double, so thick that only the slowest decay is left. Needs a drift."""
        ladder = self.rungs(self.thin_height, timed)
        previous, slab = next(ladder), next(ladder)
        while not self.has_settled(previous, slab):
            previous, slab = slab, next(ladder)
        return slab, next(ladder)

    def rungs_to_floor(self, start: float) -> Iterator[Slab]:
        """Yield the rungs from the height ``start``, for as long as a thicker one can lose less.

        With negative drift, the last stands for an infinite battery. Otherwise there is no last.
        """
        rungs, previous = self.rungs(start), None
        for slab in rungs:
            yield slab
            if self.rounded.drift < 0 and previous and self.has_settled(previous, slab):
                yield next(rungs)
                return
            previous = slab

    @staticmethod
    def has_settled(slab: Slab, double: Slab) -> bool:
        """Whether doubling shrank one way through by a common factor and changed nothing else."""
        sides = sorted(
            ((slab.up, double.up), (slab.down, double.down)),
            key=lambda pair: pair[0].exponent - pair[1].exponent,
        )
        (open_side, open_after), (closing, closing_after) = sides
        if closing.exponent - closing_after.exponent < _CLOSING:
            return False
        pairs = [
            (open_side.reflection, open_after.reflection),
            (closing.reflection, closing_after.reflection),
            (
                open_side.transmission.T * open_side.scales,
                open_after.transmission.T * open_after.scales,
            ),
        ]
        if closing_after.underflow_bound < HARMLESS:  # else nothing will be read from it
            before, after = (side.transmission.sum(axis=1) for side in sides[1])
            shrinkage = np.log2(after / before) + (closing_after.shifts - closing.shifts)
            if not np.ptp(shrinkage) < _SETTLED:
                return False
            pairs.append(
                (
                    closing.transmission / before[:, None],
                    closing_after.transmission / after[:, None],
                )
            )
        return all(np.allclose(new, old, rtol=_SETTLED, atol=FAINT) for old, new in pairs)

    def slabs_if_needed(self, height: float) -> list[Slab]:
        """The halves, unless the masses at the ends are plain without them."""
        plain = self.is_static or height == 0 or (height == math.inf and not self.rounded.drift)
        return [] if plain else self.halves(height)

    def mass_at_empty(self, height: float, slabs: list[Slab]) -> Masses:
        if height == 0:
            return self.stationary(self.deficit)
        if not self.surplus.size:  # nothing ever charges the battery
            return Masses(self.rounded.stationary, 0)
        if not slabs or (height == math.inf and self.rounded.drift > 0):
            return Masses(np.zeros(self.model.n_states), 0)
        return self.empty(*slabs)

    def mass_at_full(self, height: float, slabs: list[Slab]) -> Masses:
        if height == 0:
            return self.stationary(self.surplus)
        if self.surplus.size and not self.deficit.size:
            return Masses(self.rounded.stationary, 0)
        if not slabs or (height == math.inf and self.rounded.drift < 0):
            return Masses(np.zeros(self.model.n_states), 0)
        return self.full(*slabs)

    def empty(self, slab: Slab, below: Slab | None = None) -> Masses:
        flux = self.transmitted_flux(self.deficit, slab.down)
        if below:
            flux = self.onward(flux, below.down, slab.up)
        return self.masses(self.deficit, flux)

    def full(self, slab: Slab, above: Slab | None = None) -> Masses:
        flux = self.transmitted_flux(self.surplus, slab.up)
        if above:
            flux = self.onward(flux, above.up, slab.down)
        return self.masses(self.surplus, flux)

    def transmitted_flux(self, states: NDArray[np.intp], side: Side) -> Masses:
        """What passes of the stationary flux into a side."""
        mantissas, exponents = (part[states] for part in self.rounded.stationary_parts)
        top = int((exponents + side.shifts).max())
        speeds = abs(self.rounded.flows.stored[states])
        fed = np.ldexp(mantissas, exponents + (side.shifts - top)) * speeds
        # A state too rare for a float can be fed, but the ways into it inside the slab are lost.
        lost = self._has_faint_states and (
            fed[exponents - exponents.max() < math.log2(FAINT)].sum() >= NEGLIGIBLE * fed.sum()
        )
        passed = fed.dot(side.transmission)
        if lost or (
            side.underflow_bound
            and _matters(side.underflow_bound * self.flux[states].sum(), passed, top)
        ):
            raise self.out_of_range()
        return Masses(passed, top + side.exponent)

    def onward(self, arriving: Masses, ahead: Side, behind: Side) -> Masses:
        """What passes a second slab, of a flux that has passed the first."""
        try:
            entries = round_trips(ahead, behind).left(arriving.values)
        except np.linalg.LinAlgError:
            raise self.out_of_range() from None
        weighted, tops, sound = rescaled(entries[None], ahead.shifts)
        passed, top = weighted[0].dot(ahead.transmission), int(tops[0])
        underflow_bound = ahead.underflow_bound + (0.0 if sound else FAINT)
        if underflow_bound and _matters(underflow_bound * max(entries.sum(), 1.0), passed, top):
            raise self.out_of_range()
        return Masses(passed, arriving.exponent + ahead.exponent + top)

    def masses(self, states: NDArray[np.intp], flux: Masses) -> Masses:
        """The probabilities of all states, from the flux in some that move."""
        values = np.zeros(self.model.n_states)
        values[states] = flux.values / abs(self.rounded.flows.stored[states])
        if self.zero_rate.size:
            values[self.zero_rate] = values[self.nonzero_rate].dot(self.pauses)
        return Masses(values, flux.exponent)

    def mean_charge(self, height: float) -> Scaled:
        """∫(π − F): the mass of paths fed from below, which is their flux times their stay."""
        weights = np.zeros(self.model.n_states)
        stays = np.asarray(self.slab(height, timed=True).up.time)
        weights[self.surplus] = self.rounded.flows.stored[self.surplus] * stays
        return self.stationary(self.surplus).total(weights)


Medium = BoundarySolver  # Old pickles of a SteadyState name this class.


def _matters(error: float, flux: Floats, exponent: int) -> bool:
    """Whether an error of this size could show in flux·2**exponent."""
    return not error < HARMLESS * flux.sum() * power_of_two(exponent)
