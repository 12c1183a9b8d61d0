"""Every derivative of a metric from one pass down the ladder, in floats or in balls.

A metric is fixed·π + φ·T·w. The flux φ is fed in at one end of the battery, T transmits it, and w
is the weight of a unit of flux that arrives at the other. Let F(x) be the density of those paths at
the level x, and u(x) the mean weight that awaits a path there. Raising the jump rate Q_ij changes
φ·T·w by J_ij − J_ii, where J_ij = ∫F_i·u_j dx. It also changes π, as a Poisson equation tells.
docs/methods/solver.md has the derivation.

A *matrix* here is a `Block` or an ``arb_mat``, for which ``*`` is the matrix product. An *array* is
NumPy's, and holds floats or balls.
"""

import math
from functools import cached_property
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from lolpkit.model.battery import Flows
from lolpkit.model.metrics import Metric

Array: TypeAlias = NDArray[Any]
Matrix: TypeAlias = Any

# This is Σ (weight on leaving)·(flux entering) over all the slabs of one height, as four matrices.
# Rows are states of exit and columns states of entry. In each, the surplus states come first.
Pairs: TypeAlias = tuple[tuple[Matrix, Matrix], tuple[Matrix, Matrix]]

# So many halvings past a thin slab leave a quarter of a jump, so a Taylor series does not cancel.
FINER = 3


class Rung(NamedTuple):
    """A slab's matrices, which are named as in docs/methods/solver.md."""

    tu: Matrix
    ru: Matrix
    td: Matrix
    rd: Matrix
    round_trips: Matrix  # This is W, for the slab stacked on itself.


class Problem(Protocol):
    """A metric of a model at one capacity, together with the arithmetic that solves it."""

    jumps: Array
    law: Array
    flows: Flows
    metric: Metric
    bits: int
    step: Any  # This is the height of the first rung.
    # Each rung doubles the last, up to the whole battery. There are none if the charge never moves.
    rungs: list[Rung]

    def matrix(self, array: Array) -> Matrix:
        """Return a two-dimensional array as a matrix."""

    def array(self, matrix: Matrix) -> Array:
        """Return a matrix as an array."""

    def reciprocal(self, matrix: Matrix) -> Matrix:
        """Return the inverse of a matrix that has one entry."""

    def sojourns(self, jumps: Array, slack: Array) -> Array:
        """Return the inverse of diag(slack + jumps·1) − jumps."""

    def lowered(self, pairs: Pairs, rung: int) -> Pairs:
        """Return the pairs for slabs of this rung, less any constant in each column.

        A weight that is the same for every exit drops out of J_ij − J_ii.
        """


class Terms(NamedTuple):
    """Lists of the terms that add up to each derivative of the metric's logarithm.

    They are kept apart so that the caller can tell how much cancels.
    """

    height: list[Any]
    rates: list[Array]  # These are with respect to the net rates, and void at a rate of zero.
    jumps: list[Array]
    total: Any  # This is the metric with the weights given, over the metric itself.


class Adjoint:
    """The derivatives of the logarithm of the metric of this name."""

    def __init__(self, problem: Problem, name: str) -> None:
        self.problem, self.name = problem, name
        stored, jumps = problem.flows.stored, problem.jumps
        surplus, deficit = np.flatnonzero(stored > 0), np.flatnonzero(stored < 0)
        self.moving, self.still = np.concatenate([surplus, deficit]), np.flatnonzero(stored == 0)
        # The paths that count enter, and leave, in the states ``own``.
        self.own, self.other = (surplus, deficit) if problem.metric.at_full else (deficit, surplus)
        self.speeds = abs(stored) + (stored == 0)
        self.signs = np.where(stored > 0, 1, -1)

        # Censor the states of zero rate, as `Ladder` does.
        censored = jumps.copy()
        if self.still.size and problem.rungs:
            leaving = jumps[np.ix_(self.still, self.moving)]
            waits = problem.sojourns(jumps[np.ix_(self.still, self.still)], leaving.sum(axis=1))
            self.resume = self._dot(waits, leaving)
            self.pauses = self._dot(jumps[np.ix_(self.moving, self.still)], waits)
            censored[np.ix_(self.moving, self.moving)] += self._dot(self.pauses, leaving)
            np.fill_diagonal(censored, 0)
        self.per_level = censored / self.speeds[:, None]

    def _dot(self, left: Array, right: Array) -> Array:
        """Return the matrix product of two arrays."""
        return self.problem.array(self.problem.matrix(left) * self.problem.matrix(right))

    def _flux(self, states: NDArray[np.intp]) -> Matrix:
        """Return the flux π_i|r_i| in these states, as a matrix with one row."""
        return self.problem.matrix((self.problem.law * self.speeds)[None, states])

    def _per_flux(self, weights: Array) -> Matrix:
        """Return the weight of a unit of flux on arrival, as a matrix with one column."""
        return self.problem.matrix((weights / self.speeds)[self.own, None])

    @cached_property
    def _transmission(self) -> Matrix:
        """The matrix T. A charge that never moves is always at the end in question."""
        if not self.problem.rungs:
            return self.problem.matrix(np.eye(len(self.own)))
        return (
            self.problem.rungs[-1].tu if self.problem.metric.at_full else self.problem.rungs[-1].td
        )

    @cached_property
    def _reciprocal(self) -> Matrix:
        """One over the metric, as a matrix."""
        problem, (fixed, weights, _) = self.problem, self.problem.metric
        base = problem.matrix(problem.law[None]) * problem.matrix(fixed[:, None])
        passed = self._flux(self.own) * self._transmission * self._per_flux(weights)
        return problem.reciprocal(base + passed)

    def _shares(self, values: Array) -> Array:
        """Return a value for each state, divided by the metric."""
        return self.problem.array(self.problem.matrix(values[:, None]) * self._reciprocal)[:, 0]

    def terms(self, weights: Array) -> Terms:
        """Return the terms of the derivatives, with these weights in place of the metric's own."""
        problem, own = self.problem, self.own
        law, jumps, flows = problem.law, problem.jumps, problem.flows
        fed, awaiting = self._flux(own), self._per_flux(weights) * self._reciprocal

        # These are over the metric: what a unit of π adds to it, and the masses at the end.
        earned, masses = 0 * law, 0 * law
        earned[own] = problem.array(self._transmission * awaiting)[:, 0] * self.speeds[own]
        masses[own] = problem.array(self._reciprocal * fed * self._transmission)[0]
        masses = masses / self.speeds
        rewards = earned + self._shares(problem.metric.fixed)

        height, overlap = 0 * law[0], 0 * jumps
        if problem.rungs:
            height, overlap = self._by_height(awaiting), self._overlap(awaiting * fed)
        staying = overlap.diagonal()
        by_jumps = [overlap, -staying[:, None], *self._through_law(rewards)]
        if self.name == "outage_frequency":
            by_jumps += self._through_counting(masses)

        # A faster state makes fewer jumps in a unit of charge, and is fed a larger flux.
        by_log_speed = [staying * jumps.sum(axis=1), -(jumps * overlap).sum(axis=1), law * earned]
        is_beyond = (flows.spilled + flows.shed) > 0
        per_rate = ~is_beyond * self.signs / (flows.charge + flows.discharge + (flows.stored == 0))
        by_rates = [term * per_rate for term in by_log_speed]
        if self.name in ("lolp", "outage_frequency"):  # A unit of its flux stands for less time.
            by_rates.append(-masses * weights * per_rate)
        else:  # All the power beyond a limit is lost.
            by_rates.append(self._shares(law * (problem.metric.fixed > 0)) * self.signs)
        return Terms([height], by_rates, by_jumps, law.dot(rewards))

    def _by_height(self, awaiting: Matrix) -> Any:
        """Return the derivative with respect to the height, which is a sum of terms of one sign.

        It is minus the rate at which the charge leaves the opposite end, times the weight awaiting.
        """
        problem, top = self.problem, self.problem.rungs[-1]
        arriving = self._flux(self.other) * (top.td if problem.metric.at_full else top.tu)
        turning = problem.matrix(self.per_level[np.ix_(self.other, self.own)])
        return -problem.array(arriving * turning * (self._transmission * awaiting))[0, 0]

    def _through_law(self, rewards: Array) -> list[Array]:
        """Return the terms of π_i(y_j − y_i), by which raising Q_ij changes π·rewards.

        Here y solves the Poisson equation −Qy = rewards − π·rewards, and is 0 where π is largest.
        """
        law, jumps = self.problem.law, self.problem.jumps
        home = int(law.astype(float).argmax())
        rest = np.delete(np.arange(len(law)), home)
        gained, usual = 0 * law, 0 * law
        if rest.size:
            times = self.problem.sojourns(jumps[np.ix_(rest, rest)], jumps[rest, home])
            gained[rest] = times.dot(rewards[rest])
            usual[rest] = times.sum(axis=1) * law.dot(rewards)
        from_state = [-(law * gained)[:, None], (law * usual)[:, None]]
        return [np.outer(law, gained), np.outer(law, -usual), *from_state]

    def _through_counting(self, masses: Array) -> list[Array]:
        """Return the terms for the jumps that themselves end an outage, as `metric` counts them."""
        flows = self.problem.flows
        shedding, deficit = flows.shed > 0, flows.discharge > 0
        served = deficit & ~shedding
        return [
            np.outer(self._shares(self.problem.law * shedding), ~shedding),
            np.outer(-masses * shedding, served),
            np.outer(masses * served, ~deficit),
        ]

    def _overlap(self, whole: Matrix) -> Array:
        """Return J, up to a constant in each row, from (weight on leaving)·(flux entering)."""
        problem, moving = self.problem, self.moving
        sizes = [int((self.signs[moving] == sign).sum()) for sign in (1, -1)]
        (uu, ud), (du, dd) = ([problem.matrix(np.zeros((i, j))) for j in sizes] for i in sizes)
        pairs = ((whole, ud), (du, dd)) if problem.metric.at_full else ((uu, ud), (du, whole))
        for rung in reversed(range(len(problem.rungs) - 1)):
            pairs = problem.lowered(_halved(pairs, problem.rungs[rung]), rung)

        inner = self._integral(pairs).T / self.speeds[moving, None]
        if self.still.size:
            inner = np.vstack([inner, self._dot(self.pauses.T, inner)])
            inner = np.hstack([inner, self._dot(inner, self.resume.T)])
        order = np.concatenate([moving, self.still]).argsort()
        return inner[np.ix_(order, order)]

    def _integral(self, pairs: Pairs) -> Array:
        """Return ∫ u·f dx over all the thinnest slabs, where the row f is the flux at the level x.

        With the flux signed, Y = u·f obeys Y′ = YK − KY for K = R⁻¹Q, which gives a Taylor series.
        """
        problem, moving, (tu, ru, td, *_) = self.problem, self.moving, self.problem.rungs[0]
        (uu, ud), (du, dd) = ((up, up * ru + down * td) for up, down in pairs)
        at_bottom = (tu * uu + ru * du, tu * ud + ru * dd), (du, dd)
        signs, rates = self.signs[moving], self.per_level[np.ix_(moving, moving)]
        slope = (rates - np.diag(rates.sum(axis=1))) * signs[:, None] * problem.step
        start = np.block([[problem.array(part) for part in row] for row in at_bottom]) * signs
        total = term = start * problem.step
        order = 1
        while math.factorial(order) >> problem.bits == 0:
            order += 1
            term = (self._dot(term, slope) - self._dot(slope, term)) / order
            total = total + term
        return total * signs


def _halved(pairs: Pairs, half: Rung) -> Pairs:
    """Return the sum of (weight on leaving)·(flux entering) over both halves of every slab.

    This is the adjoint of one doubling. Like the doubling, it subtracts nothing.
    """
    tu, ru, td, rd, round_trips = half

    def crossings(up: Matrix, down: Matrix) -> tuple[Matrix, Matrix]:
        """Return the flux up and the flux down across the middle, from the flux that enters."""
        from_above = down * td
        rising = (up * tu + from_above * rd) * round_trips
        return rising, from_above + rising * ru

    def going_up(top: Matrix, bottom: Matrix) -> Matrix:
        """Return the weight awaiting a path that rises through the middle of the slab."""
        return round_trips * (tu * top + ru * (td * bottom))

    def going_down(top: Matrix, bottom: Matrix) -> Matrix:
        """Return the same for a path that falls through the middle."""
        return td * bottom + rd * going_up(top, bottom)

    (uu, ud), (du, dd) = pairs
    (u_rising, u_falling), (d_rising, d_falling) = crossings(uu, ud), crossings(du, dd)
    # In each sum, the first term is from the lower half and the second from the upper.
    return (
        (going_up(uu, du) + u_rising, going_up(u_falling, d_falling) + ud),
        (du + going_down(u_rising, d_rising), d_falling + going_down(ud, dd)),
    )
