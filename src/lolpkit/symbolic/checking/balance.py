"""State what is true in every model of the *masses*, the probabilities of being empty or full.

With states of surplus and of deficit, and a battery:

- The mass mᵢ at empty in a deficit state is positive and less than πᵢ, and curtailment is positive,
  since a long enough stay in any state takes the charge to its end. So the mean charge lies
  strictly between the ends.
- Energy balances: lost load, which is Σ |rᵢ|·mᵢ, equals curtailment less the drift.
- mᵢ has a negative derivative in B. Each passage from full to empty that ends in state i takes
  longer by 1/|rᵢ| for a unit more of capacity, and such passages have a positive rate.
- As B grows, lost load tends to max(−Δ, 0). At negative drift each mᵢ keeps a positive limit.
- Λ is strictly convex, and is 0 at 0 and at λ. So Λ(θ) has the sign of θ(θ − λ), and λ has
  the sign of the drift, which is that of −Λ′(0).

A claim that holds for all masses of this kind holds for the true ones. That proves Theorem 1 of the
paper where the formulas are too large for a proof by signs.
"""

from collections.abc import Iterator

import sympy as sp

from lolpkit.symbolic.checking.vocabulary import Vocabulary
from lolpkit.symbolic.parsing.operators import Branch, Diff, Limit

_BALANCE = "it follows from the balance of energy, and the signs of the masses at empty and full"
_CONVEXITY = "it follows since Λ is convex, and is 0 at 0 and at λ"


def relaxations(expr: sp.Expr, vocabulary: Vocabulary) -> Iterator[tuple[sp.Expr, str]]:
    """Yield versions of the formula in which unknowns replace LOLP and the like, with the grounds.

    The values of each version include the true ones, so a sign that it always has is proved.
    """
    s, rates = vocabulary.quantities.solution, vocabulary.quantities.model.rates
    if not (s.deficit and s.surplus):
        return

    def unknown() -> sp.Symbol:
        return sp.Dummy(positive=True)

    def shared_out(lost: sp.Expr) -> dict[int, sp.Expr]:
        weights = {i: unknown() for i in s.deficit}
        whole = sp.Add(*(-rates[i] * weight for i, weight in weights.items()))
        return {i: lost * weight / whole for i, weight in weights.items()}

    def totals(masses: dict[int, sp.Expr], drift: sp.Expr) -> dict[str, sp.Expr]:
        lost = sp.Add(*(-rates[i] * mass for i, mass in masses.items()))
        lolp = sp.Add(*masses.values())
        return {"lolp": lolp, "lost_load_rate": lost, "curtailment_rate": lost + drift}

    mean_charge = s.B / (1 + unknown())
    unavoidable = Branch(s.Delta, -s.Delta, 0, 0)
    limits = totals(shared_out(unavoidable), s.Delta)
    slopes = totals({i: -unknown() for i in s.deficit}, sp.S.Zero)

    def relaxed(part: sp.Expr, masses: dict[int, sp.Expr]) -> sp.Expr:
        mention = vocabulary.mention(part)
        name = mention.quantity if mention and not mention.primes else ""
        if name.startswith("F_") and part.args == (0,) and int(name[2:]) in s.moving:
            return masses.get(int(name[2:]), sp.S.Zero)
        if isinstance(part, Diff | Limit):
            subject, *rest = part.args
            table = slopes if rest == [s.B] else limits if rest == [s.B, sp.oo] else {}
            is_known = type(part) in (Diff, Limit) and at_capacity(subject) in table
            return table[at_capacity(subject)] if is_known else part
        known = totals(masses, s.Delta) | {"floor": limits["lolp"], "dlolp_dB": slopes["lolp"]}
        known["mean_charge"] = mean_charge
        if at_capacity(part) in known:
            return known[at_capacity(part)]
        is_algebra = part.is_Add or part.is_Mul or part.is_Pow
        return part.func(*(relaxed(x, masses) for x in part.args)) if is_algebra else part

    def at_capacity(part: sp.Expr) -> str:
        mention = vocabulary.mention(part)
        return (
            mention.quantity if mention and not mention.primes and part.args in ((), (s.B,)) else ""
        )

    for masses in (
        shared_out(unavoidable + unknown()),
        {i: s.stationary[i] / (1 + unknown()) for i in s.deficit},
    ):
        if (found := relaxed(expr, masses)) != expr:
            yield found, _BALANCE
    if s.has_signed_exponent and s.model.domain.sign(s.drift) != -1:
        yield from ((x, _CONVEXITY) for x in _by_convexity(expr, vocabulary) if x != expr)


def _by_convexity(expr: sp.Expr, vocabulary: Vocabulary) -> Iterator[sp.Expr]:
    """Yield the formula with an unknown of the right sign for each value of Λ, and then for λ."""
    quantities, values, rates = vocabulary.quantities, {}, {}
    for part in expr.atoms(sp.Symbol, sp.Function):
        name, primes = vocabulary.mention(part) or ("", 0)
        if name in ("cgf", "rho_M") and not primes:
            [tilt], size = part.args, sp.Dummy(positive=True)
            cgf = tilt * Branch(tilt - quantities.full("decay_rate"), -size, 0, size)
            values[part] = cgf if name == "cgf" else sp.exp(cgf)
        elif name in ("decay_rate", "theta_star"):
            rates[part] = quantities.solution.Delta * sp.Dummy(positive=True)
    yield from (expr.xreplace(values), expr.xreplace(rates))
