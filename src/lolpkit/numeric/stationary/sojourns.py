"""Sojourn times: how long a chain stays within a set of states.

They come from a matrix exponential that never subtracts, by uniformisation (Jensen, 1953, "Markoff
chains as an aid in the study of Markoff processes") followed by repeated squaring.
"""

import math

import numpy as np

from lolpkit.model.gth import Floats, Mask, product

# The shortest step has at most this many jumps, so that so many terms of its series are enough.
_JUMPS_A_STEP, _TERMS = 0.25, 14


class SojournTime:
    """The time until the chain with these jump rates first leaves the states marked ``inside``.

    Values by state have an entry for each of those states, and a last one for having left.
    """

    def __init__(self, jumps: Floats, inside: Mask) -> None:
        n = int(inside.sum())
        rates = np.zeros((n + 1, n + 1))
        rates[:n, :n] = jumps[np.ix_(inside, inside)]
        rates[:n, n] = self.leaving = jumps[inside].dot(~inside)
        totals = rates.sum(axis=1)
        # Under uniformisation, jumps come at one rate, and some of them go nowhere.
        self.rate = float(totals.max()) or 1.0
        self._jump = (rates + np.diag(self.rate - totals)) / self.rate

    def after(self, times: Floats, values: Floats) -> Floats:
        """Return the mean of ``values`` at the state reached after each time, by starting state.

        The result has shape (times, states inside). ``values`` is one row for all the times, or a
        row for each.
        """
        rows = np.array(np.broadcast_to(values, (len(times), len(self._jump))), dtype=float)
        longest = float(times.max(initial=0))
        if longest == 0:
            return rows[:, :-1]
        # With more steps than states, even the shortest way between two has few jumps in each.
        log_steps = math.log2(longest) + math.log2(self.rate / _JUMPS_A_STEP)
        squarings = math.ceil(max(log_steps, math.log2(len(self._jump)))) + 1
        step = math.ldexp(1.0, math.frexp(longest)[1] - squarings)

        # Each time is a remainder, and the sum of some of step, 2·step, 4·step and so on.
        rows = self._briefly(np.fmod(times, step), rows)
        power = self._briefly(np.full(len(self._jump), step), np.eye(len(self._jump)))
        while step <= longest:
            power /= power.sum(axis=0)  # Otherwise rounding would act as a rate of leaving.
            has_step = np.fmod(times, 2 * step) >= step
            rows[has_step] = product(rows[has_step], power)
            power, step = product(power, power), 2 * step
        return rows[:, :-1]

    def chances(self, time: float) -> tuple[Floats, Floats]:
        """Return P(still inside after this time) and P(has left), each by starting state.

        Neither is found as 1 less the other, so both are accurate however small.
        """
        has_left = np.arange(len(self._jump)) == len(self.leaving)
        inside, left = self.after(np.full(2, time), np.array([~has_left, has_left], dtype=float))
        return inside, left

    def _briefly(self, times: Floats, rows: Floats) -> Floats:
        """Return exp(Q·time) applied to each row of values, by a series for short times."""
        jumps, total = self.rate * times[:, None], rows
        for order in range(_TERMS, 0, -1):
            total = rows + product(total, self._jump.T) * (jumps / order)
        return total * np.exp(-jumps)


Stay = SojournTime  # Old pickles of a SteadyState name this class.
