"""Find the mean time to an outage for two states, from the backward equation R·T′ + Q·T = −1.

T is 0 at empty in the deficit state. At full in the surplus state the charge stands still, which
makes T′ zero there.
"""

import sympy as sp

from lolpkit.symbolic.solving.solution import Solution


def mean_times(solution: Solution) -> list[sp.Expr]:
    """Return T_0(x) and T_1(x), the mean times to an outage from charge x in each state."""
    generator, rates = solution.model.generator, solution.model.rates
    [low], [high] = solution.deficit, solution.surplus
    x, top = solution.x, solution.B

    # The gap T_high − T_low obeys gap′ = push − λ·gap. At full it is one sojourn in the surplus.
    # The deficit's own equation then gives T_low′ = (1 + leaving·gap)/drain.
    push, sojourn = 1 / rates[low] - 1 / rates[high], 1 / generator[high, low]
    leaving, drain = generator[low, high], -rates[low]

    def neat(coefficient: sp.Expr) -> sp.Expr:
        return solution.tidy(solution.expand(coefficient))

    if not solution.roots:  # The drift is zero.
        gap = sojourn + push * (x - top)
        from_low = sp.integrate((1 + leaving * gap) / drain, x)
        times = {low: neat(from_low), high: neat(from_low + gap)}
        return [times[0], times[1]]

    [rate] = solution.roots
    steady = push / rate
    swing = sojourn - steady  # gap = steady + swing·exp(λ(B − x))
    growth, slope = leaving * swing / (drain * rate), (1 + leaving * steady) / drain
    whole, rest = sp.exp(rate * top), sp.exp(rate * (top - x))
    shared = neat(growth) * whole + neat(slope) * x
    times = {
        low: neat(growth) * (whole - rest) + neat(slope) * x,
        high: shared + neat(swing - growth) * rest + neat(steady),
    }
    return [times[0], times[1]]
