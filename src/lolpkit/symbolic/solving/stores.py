"""Derive the two-state model with self-discharge, and with a backup generator.

Both are solved through the *flux*, which is the rate at which the charge crosses a level in one
direction. The formulas are stated here, and each step is then checked against its equations.
"""

import functools
from collections.abc import Iterator

import sympy as sp

from lolpkit.symbolic.algebra.domain import Domain
from lolpkit.symbolic.algebra.tidy import tidy
from lolpkit.symbolic.solving.abbreviations import abbreviated
from lolpkit.symbolic.solving.derivation import Derivation, Step, checked_step

a, b, g, d, B, k, p, t, stop = sp.symbols("a b g d B k p t stop", positive=True)
x, start = sp.symbols("x start", nonnegative=True)
_PLANT = Domain().where(g - d, "g - d must be positive, as the rate of state 1")
_PI_0 = b / (a + b)


@functools.cache
def two_state_leak() -> Derivation:
    """Derive LOLP for `lolpkit.two_state` with self-discharge: dX/dt = r − kX.

    Returns
    -------
    Derivation
        In the symbols a, b, g, d, k and B. Its ``formula`` gives "LOLP", "Lost load" and "Floor".

    Examples
    --------
    >>> import lolpkit as lk
    >>> floor = lk.symbolic.evaluator(lk.symbolic.two_state_leak().formula("Floor"))
    >>> round(float(floor(a=1, b=1, g=3, d=1, k=1)), 12)
    0.25
    """
    notes = ("The store loses the share k of its charge in a unit of time.",)
    return Derivation(
        "Two states and a leak", tuple(abbreviated(_leak(), sp.Symbol)), notes, _PLANT
    )


def _leak() -> Iterator[Step]:
    """Yield the checked steps of the derivation with self-discharge."""
    down, up = d + k * x, g - d - k * x
    alpha, beta, t_0, t_1, lolp = sp.symbols("alpha beta t_0 t_1 LOLP")
    powers, empty = {alpha: a / k, beta: b / k}, d / g
    yield checked_step(
        "Powers",
        (sp.Tuple(*powers), sp.Tuple(*powers.values())),
        "The charge falls at d + kx in state 0, and rises at g − d − kx in state 1. It crosses x "
        "as often down as up, and jumps change that flux φ: φ′/φ = a/(d + kx) − b/(g − d − kx).",
        "they are the residues of φ′/φ",
        [(a / down * (x + d / k) - alpha).subs(powers), (b / up * up / k - beta).subs(powers)],
    )
    flux = (down / d) ** alpha * (up / (g - d)) ** beta
    yield checked_step(
        "Flux",
        (sp.Function("phi")(x), flux),
        "Integrate, and scale φ to 1 at empty. The true flux there is a·LOLP, the rate at which "
        "outages end.",
        "it solves the equation for φ, and is 1 at x = 0",
        [(flux.diff(x) / flux).subs(powers) - a / down + b / up, flux.subs(x, 0) - 1],
    )
    yield checked_step(
        "Range",
        (sp.Tuple(t_0, t_1), sp.Tuple(empty, sp.Min(1, (d + k * B) / g))),
        "Put t = (d + kx)/g. The charge stops at B or, if that comes first, at t = 1.",
        "at t = 1 the leak takes the whole surplus",
        [up.subs(x, (g - d) / k)],
    )

    def share(top: sp.Expr) -> sp.Expr:
        area = sp.betainc(alpha, beta + 1, t_0, top)
        return _PI_0 / (1 + alpha * area / (t_0**alpha * (1 - t_0) ** beta))

    # The density of state 0, per unit of t and of LOLP, over the integrand claimed for it.
    claimed = alpha * (t / t_0) ** alpha * ((1 - t) / (1 - t_0)) ** beta / t
    ratio = ((a * flux / down).subs(x, (g * t - d) / k) * g / k / claimed).subs(t_0, empty)
    yield checked_step(
        "LOLP",
        (lolp, share(t_1)),
        "State 0 has the mass LOLP at empty and the density a·LOLP·φ/(d + kx) above it, which add "
        "up to b/(a + b). In t the density is that of an incomplete beta integral.",
        "the two integrands have the same logarithmic slope, and agree at empty",
        [ratio.diff(t) / ratio, sp.simplify(ratio.subs(t, empty)).subs(powers) - 1],
    )
    yield checked_step(
        "Lost load",
        (sp.Symbol("LLR"), d * lolp),
        "An empty store leaks nothing, so the whole demand is lost.",
        "",
        [down.subs(x, 0) - d],
    )
    yield checked_step(
        "Floor",
        (sp.Symbol("LOLP_oo"), share(sp.S.One)),
        "Capacity beyond (g − d)/k is never used, so LOLP stops falling there, at any drift.",
        "",
        [share(((d + k * B) / g).subs(B, (g - d) / k)) - share(sp.S.One)],
    )


@functools.cache
def two_state_backup(covers_demand: bool = False) -> Derivation:
    """Derive LOLP and the running time for `lolpkit.two_state` with a backup generator.

    The generator adds the power p from when the charge falls to start·B until it reaches stop·B.

    Parameters
    ----------
    covers_demand : bool
        Whether p > d, so that no load is ever lost. Otherwise p < d.

    Returns
    -------
    Derivation
        In the symbols a, b, g, d, p, start, stop and B. Its ``formula`` gives "Backup share" (of
        time), "Backup starts" (in a unit of time) and, if p < d, "LOLP" and "Lost load".

    Examples
    --------
    >>> import lolpkit as lk
    >>> lolp = lk.symbolic.evaluator(lk.symbolic.two_state_backup().formula("LOLP"))
    >>> round(float(lolp(a=1, b=1, g=3, d=1, p=0.5, start=0.25, stop=0.75, B=4)), 6)
    0.009765
    """
    side = "exceed" if covers_demand else "be less than"
    domain = (
        _PLANT.where(p - d if covers_demand else d - p, f"p must {side} d; see covers_demand")
        .where(stop - start, "start must be less than stop")
        .where(1 - stop, "stop must not exceed 1", strict=False)
    )
    notes = (
        "Assumed: p > d, so LOLP is 0." if covers_demand else "Assumed: p < d.",
        "Each start finds state 0 and the same charge, so time falls into cycles that are alike. "
        "Fluxes and times are counted per cycle.",
    )
    steps = tuple(abbreviated(_backup(covers_demand), sp.Symbol))
    return Derivation("Two states and a backup", steps, notes, domain)


def _backup(covers_demand: bool) -> Iterator[Step]:
    """Yield the checked steps of the derivation with a backup, which may cover the whole demand."""
    rate, mu, low, high = sp.symbols("lambda mu x_0 x_1", real=True)
    v_0, v_1, w_1, empty, full, t_on, t_off, starts, share, lolp = sp.symbols(
        "v_0 v_1 w_1 T_empty T_full T_on T_off N S LOLP"
    )
    known: dict[sp.Symbol, sp.Expr] = {}

    def step(name: str, values: dict, reason: str, check: str, *residuals: sp.Expr) -> Step:
        known.update({symbol: sp.S(value).xreplace(known) for symbol, value in values.items()})
        sides = [sp.Tuple(*x) if len(x) > 1 else sp.S(*x) for x in (values, values.values())]
        return checked_step(name, (*sides,), reason, check, (r.xreplace(known) for r in residuals))

    def solution_through(
        level: sp.Expr, value: sp.Expr, growth: sp.Expr, push: sp.Expr = 0
    ) -> sp.Expr:
        """The solution of y′ = growth·y + push that has the value at the level."""
        gain = sp.exp(growth * (x - level))
        return value * gain + push * (gain - 1) / growth

    def area(flux: sp.Expr, first: sp.Expr, last: sp.Expr) -> sp.Expr:
        integral = sp.integrate(flux, x, conds="none")
        return tidy(sp.expand(integral.subs(x, last) - integral.subs(x, first)).powsimp())

    up, lifted, slowed = g - d, g - d + p, d - p
    yield step(
        "Levels and exponents",
        {low: start * B, high: stop * B, rate: a / d - b / up, mu: a / slowed - b / lifted},
        "With the generator off the flux grows with the charge at the usual rate λ. With it on, "
        "the same holds for the demand d − p.",
        "",
        (a / d - b / up).subs(d, slowed) - mu,
    )

    # v is the flux down in state 0 with the generator on, and w the flux up with it off.
    v = solution_through(*((low, -1) if covers_demand else (high, 0)), mu, -b / lifted)
    below = 0 if covers_demand else v.subs(x, low) + 1
    yield step(
        "Fluxes with the generator on",
        {v_0: below, v_1: v.subs(x, high)},
        "Between the levels the charge crosses once more up than down. So the flux v down in "
        "state 0 obeys v′ = μv − b/(g − d + p). "
        + (
            "The charge only rises, from v = −1 at the start level. "
            if covers_demand
            else "Nothing comes down from the stop level, and each start adds 1. "
        )
        + "These are v just below each level.",
        "v′ is the balance of jumps between the states",
        v.diff(x) - a * v / slowed + b * (v + 1) / lifted,
    )
    w = solution_through(low, 0, rate, a / d)
    yield step(
        "Flux with the generator off",
        {w_1: w.subs(x, high) + v_1 + 1},
        "Now it crosses once more down than up, so the flux w up obeys w′ = λw + a/d from 0 at "
        "the start level. Just above the stop level, the stops in state 1 have joined it.",
        "w′ is the balance of jumps between the states",
        w.diff(x) - a * (w + 1) / d + b * w / up,
    )
    under, over = solution_through(low, v_0, mu), solution_through(high, w_1, rate)
    yield step(
        "Times empty and full",
        {empty: under.subs(x, 0) / a, full: over.subs(x, B) / b},
        "Outside the levels each flux is a plain exponential. A stay at an end lasts until the "
        "next jump.",
        "each flux there is the balance of jumps",
        under.diff(x) - under * (a / slowed - b / lifted),
        over.diff(x) - over * (a / d - b / up),
    )
    on = area(under, 0, low) + area(v, low, high)
    off = area(w, low, high) + area(over, high, B)
    down_time = empty + on / slowed + (off + high - low) / d
    yield step(
        "Times on and off",
        {
            t_on: empty + (1 / slowed + 1 / lifted) * on + (high - low) / lifted,
            t_off: full + (1 / d + 1 / up) * off + (high - low) / d,
        },
        "A flux over its speed is a density. Integrate these, and add the time at each end.",
        "state 0 takes the share b/(a + b) of their sum",
        down_time - _PI_0 * (t_on + t_off),
    )
    yield step(
        "Backup starts",
        {starts: 1 / (t_on + t_off)},
        "The generator starts once in each cycle.",
        "the time in state 0 for each start agrees",
        starts * down_time - _PI_0,
    )
    balance = a * g / (a + b) - d + p * share - up * starts * full
    yield step(
        "Backup share",
        {share: starts * t_on},
        "The part of a cycle for which the generator runs.",
        "generation, backup and lost load add up to demand and curtailment",
        balance + slowed * starts * empty,
    )
    if covers_demand:
        return
    yield step(
        "LOLP",
        {lolp: starts * empty},
        "The part of a cycle for which the store is empty.",
        "the energy balance holds with this share of time at empty",
        balance + slowed * lolp,
    )
    lost = sp.Symbol("LLR")
    yield step(
        "Lost load",
        {lost: slowed * lolp},
        "The generator is on whenever the store is empty.",
        "",
        balance + lost,
    )
