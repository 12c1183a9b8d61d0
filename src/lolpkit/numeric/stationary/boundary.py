"""From slabs to the steady state: the probabilities of an empty and of a full battery.

The distribution F_i(x) = P(charge ≤ x, state i) obeys F′R = FQ, with F_i(0) = 0 in surplus states
and F_i(B) = π_i in deficit states. So does the density of paths that are fed into a slab of height
B from above at the rates π_i|r_i| and absorbed on leaving. Such a rate of paths is a *flux*. The
flux that is transmitted is therefore the probability of an empty battery in state i, times |r_i|.
Feeding from below gives the probability of a full one.

Those probabilities are the *masses* at the two ends. Each metric is a fixed part, which no capacity
changes, plus a weighted sum of the masses at one end.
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

# That holds only if it also cut the transmission against the drift by this many binary places.
_CLOSING = 10

# A drift under this share of the flux would be blurred by rounding unless it were restored.
_BALANCED = 0.01

# With fewer states, one more doubling costs less than passing the flux through two halves.
_WORTH_HALVING = 50

# A smaller flux is too near underflow for the balance of fluxes to be restored.
_LEAST_FLUX = 1e-306


class Masses(NamedTuple):
    """A probability or a flux for each state, which is values·2**exponent."""

    values: Floats
    exponent: int

    def total(self, weights: Floats) -> Scaled:
        """Return the weighted sum over the states."""
        return Scaled(float(self.values.dot(weights)), self.exponent)

    def floats(self) -> Floats:
        """Return the masses as plain floats, which may underflow to zero."""
        return np.ldexp(self.values, max(self.exponent, LOWEST))


class LinearFunctional(NamedTuple):
    """A metric as a function of the masses at one end: ``fixed`` plus their weighted sum."""

    fixed: Scaled
    weights: Floats

    def of(self, masses: Masses) -> Scaled:
        """Return the metric's value for these masses."""
        return self.fixed.plus(masses.total(self.weights))


class BoundarySolver(Ladder):
    """A model's ladder, with the methods that turn its slabs into masses at empty and at full.

    If the model lacks surplus states or deficit states, ``is_static`` is true. The charge then
    rests at one end, and there are no slabs.
    """

    def __init__(self, model: FluidModel) -> None:
        check_model(model)
        self.model = model
        self.rounded = rounded = model.rounded
        self.usable = float(model.battery.usable)
        rates = rounded.flows.stored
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
        """Return the stationary probabilities of these states, with zeros for all the others."""
        mantissas, exponents = self.rounded.stationary_parts
        values = np.zeros(len(mantissas))
        top = int(exponents[states].max()) if states.size else 0
        values[states] = np.ldexp(mantissas[states], exponents[states] - top)
        return Masses(values, top)

    def functional(self, name: str) -> LinearFunctional:
        """Return the named metric as a function of the masses at the end that causes it."""
        fixed, weights, _ = metric(name, self.rounded.jumps, self.rounded.flows)
        states = fixed.nonzero()[0]
        return LinearFunctional(
            self.stationary(states).total(fixed) if states.size else Scaled(0.0), weights
        )

    def slab(self, height: float, timed: bool = False) -> Slab:
        """Return the slab of this height, which may be infinite, with mean times if ``timed``."""
        if height == math.inf:
            return self.limit(timed)[1]
        if not timed and (slab := self._by_formula(height)):
            return slab
        return next(self.rungs(height, timed))

    def halves(self, height: float) -> list[Slab]:
        """Return one slab of this height, or its two halves if there are many states.

        Passing a flux through two large slabs costs less than stacking them.
        """
        if height == math.inf or len(self.nonzero_rate) < _WORTH_HALVING:
            return [self.slab(height)]
        return [self.slab(height / 2)] * 2

    def height_below_size(self, log_ratio: float) -> float:
        """Return a height at which the mass at empty has fallen by at most a factor exp(log_ratio).

        It falls no faster than the probability of crossing the slab without a jump. The result is
        raised to the height of a thin slab if it is less.
        """
        falling = -min(self.per_level.diagonal()[len(self.surplus) :].tolist())
        return max(self.thin_height, log_ratio / falling)

    def _by_formula(self, height: float) -> Slab | None:
        """Return the slab from the two-state closed form, or None if that does not apply."""
        if not self.has_formula:
            return None
        rising, falling = self.per_level.item(0, 1), self.per_level.item(1, 0)
        gain = falling * self.rounded.drift / self.flux.item(self.surplus[0])
        return two_state_slab(rising, falling, gain, height)

    def out_of_range(
        self, cause: str = "the model's probabilities span too wide a range for floats"
    ) -> AccuracyError:
        """Return an `AccuracyError` with the cause, that says whether `lk.precise` would help."""
        if self.model.n_states <= MAX_PROVEN_STATES:
            return AccuracyError(f"{cause}; use lk.precise")
        return AccuracyError(f"{cause}, and it has too many states for proven digits")

    def stack(self, lower: Slab, upper: Slab) -> Slab:
        """Return the slab made of ``upper`` on top of ``lower``, in balls if floats are not enough.

        A timed slab has no such fallback, and raises `IllConditioned` instead.
        """
        try:
            slab, trapped = stack(lower, upper)
        except (np.linalg.LinAlgError, OverflowError):
            raise self.out_of_range() from None
        # Restoring the balance makes up for one trapped class, if that is the whole chain.
        if trapped > (1 if self.is_balanced else 0):
            if slab.up.time is not None:
                raise IllConditioned
            return self._proven.stack(lower.height, upper.height)
        return self._restore_flux_balance(slab) if self.is_balanced else slab

    @cached_property
    def _proven(self) -> "ProvenSlabs":
        """The model's slabs in ball arithmetic, which are set up only when floats fail."""
        from lolpkit.numeric.slabs.ball_fallback import ProvenSlabs  # This loads FLINT.

        return ProvenSlabs(self.model)

    def __getstate__(self) -> dict[str, object]:
        # Balls cannot be pickled.
        return {key: value for key, value in vars(self).items() if key != "_proven"}

    def _restore_flux_balance(self, slab: Slab) -> Slab:
        """Return the slab, rescaled in place so that flux up less flux down equals the drift.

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
        """Return a slab so thick that only the slowest decay is left in it, and its double.

        The drift must not be zero.
        """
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
        """Return whether the slab is so thick that only the slowest decay is left in it.

        It is if doubling shrinks one direction's transmission by a common factor and changes
        nothing else.
        """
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
        if closing_after.underflow_bound < HARMLESS:  # Otherwise nothing will be read from it.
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
        """Return the `halves` of this height, or no slabs if the masses are known without them."""
        plain = self.is_static or height == 0 or (height == math.inf and not self.rounded.drift)
        return [] if plain else self.halves(height)

    def mass_at_empty(self, height: float, slabs: list[Slab]) -> Masses:
        """Return P(empty, state) at any height, given the slabs from `slabs_if_needed`."""
        if height == 0:
            return self.stationary(self.deficit)
        if not self.surplus.size:  # Nothing ever charges the battery.
            return Masses(self.rounded.stationary, 0)
        if not slabs or (height == math.inf and self.rounded.drift > 0):
            return Masses(np.zeros(self.model.n_states), 0)
        return self.empty(*slabs)

    def mass_at_full(self, height: float, slabs: list[Slab]) -> Masses:
        """Return P(full, state) at any height, given the slabs from `slabs_if_needed`."""
        if height == 0:
            return self.stationary(self.surplus)
        if self.surplus.size and not self.deficit.size:
            return Masses(self.rounded.stationary, 0)
        if not slabs or (height == math.inf and self.rounded.drift < 0):
            return Masses(np.zeros(self.model.n_states), 0)
        return self.full(*slabs)

    def empty(self, slab: Slab, below: Slab | None = None) -> Masses:
        """Return P(empty, state) for a battery that is this slab, on top of ``below`` if given."""
        flux = self.transmitted_flux(self.deficit, slab.down)
        if below:
            flux = self.onward(flux, below.down, slab.up)
        return self.masses(self.deficit, flux)

    def full(self, slab: Slab, above: Slab | None = None) -> Masses:
        """Return P(full, state) for a battery that is this slab, under ``above`` if given."""
        flux = self.transmitted_flux(self.surplus, slab.up)
        if above:
            flux = self.onward(flux, above.up, slab.down)
        return self.masses(self.surplus, flux)

    def transmitted_flux(self, states: NDArray[np.intp], side: Side) -> Masses:
        """Return the flux that a side transmits when its entry ``states`` are fed at π_i|r_i|.

        Raise `AccuracyError` if underflow may have spoilt it.
        """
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
        """Return the flux that a second slab transmits, of one ``arriving`` through a first.

        ``ahead`` and ``behind`` are the sides of the second and the first slab that face each
        other.
        """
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
        """Return the masses of all states, from the flux in the given states of non-zero rate."""
        values = np.zeros(self.model.n_states)
        values[states] = flux.values / abs(self.rounded.flows.stored[states])
        if self.zero_rate.size:
            values[self.zero_rate] = values[self.nonzero_rate].dot(self.pauses)
        return Masses(values, flux.exponent)

    def mean_charge(self, height: float) -> Scaled:
        """Return the mean charge, ∫(π − F), for a battery of this height.

        It is the flux that is fed in from below, times the mean time that such a path spends
        inside.
        """
        weights = np.zeros(self.model.n_states)
        sojourns = np.asarray(self.slab(height, timed=True).up.time)
        weights[self.surplus] = self.rounded.flows.stored[self.surplus] * sojourns
        return self.stationary(self.surplus).total(weights)


Medium = BoundarySolver  # Old pickles of a SteadyState name this class.


def _matters(error: float, flux: Floats, exponent: int) -> bool:
    """Return whether an absolute error of this size could show in flux·2**exponent."""
    return not error < HARMLESS * flux.sum() * power_of_two(exponent)
