"""State what is true in every model of the *masses*, the probabilities of being empty or full.

With states of surplus and of deficit, and a battery:

- The mass mᵢ at empty in a deficit state is positive and less than πᵢ, and curtailment is positive,
  since a long enough stay in any state takes the charge to its end. So the mean charge lies
  strictly between the ends.
- Energy balances: lost load, which is Σ |rᵢ|·mᵢ, equals curtailment less the drift.
- mᵢ has a negative derivative in B. Each passage from full to empty that ends in state i takes
  longer by 1/|rᵢ| for a unit more of capacity, and such passages have a positive rate.
- As B grows, lost load tends to max(−Δ, 0). At negative drift each mᵢ keeps a positive limit.

A claim that holds for all masses of this kind holds for the true ones. That proves Theorem 1 of the
paper where the formulas are too large for a proof by signs.
"""

from collections.abc import Iterator

import sympy as sp

from lolpkit.symbolic.checking.vocabulary import Vocabulary
from lolpkit.symbolic.parsing.operators import Branch, Diff, Limit


def relaxations(expr: sp.Expr, vocabulary: Vocabulary) -> Iterator[sp.Expr]:
    """Yield versions of the formula in which positive unknowns replace LOLP and the like.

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
        name = vocabulary.name_of(part)
        if name and name.startswith("F_") and part.args == (0,) and int(name[2:]) in s.moving:
            is_plain = not vocabulary.mention(part).primes  # type: ignore[union-attr]
            return masses.get(int(name[2:]), sp.S.Zero) if is_plain else part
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
            yield found
