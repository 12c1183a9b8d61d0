"""Prove or refute a claimed formula."""

from dataclasses import dataclass
from itertools import islice
from typing import Literal

import mpmath
import sympy as sp

from lolpkit.errors import AccuracyError, InputError, NoClosedFormError
from lolpkit.scalars import brief
from lolpkit.symbolic.domain import Domain
from lolpkit.symbolic.evaluators import exact, generate
from lolpkit.symbolic.parse import parse
from lolpkit.symbolic.printing import plain
from lolpkit.symbolic.quantities import Quantities
from lolpkit.symbolic.tidy import tidy

_WORKING_DIGITS = 1500


@dataclass(frozen=True, repr=False)
class Verdict:
    """A claim is proved only by exact algebra, and refuted only by an interval that excludes 0."""

    quantity: str
    status: Literal["proved", "refuted", "undecided"]
    reason: str
    counterexample: dict[str, sp.Rational] | None = None
    ratio: sp.Expr | None = None  # of the claim to the truth, where that is simple

    def __bool__(self) -> bool:
        return self.status == "proved"

    def __repr__(self) -> str:
        ratio = "" if self.ratio is None else f" The claim is the truth times {plain(self.ratio)}."
        return f"{self.status}: {self.reason}.{ratio}"


def check_claim(quantities: Quantities, claim: str, formula: sp.Expr | str | None) -> Verdict:
    if formula is None:
        claim, equals, formula = claim.partition("=")
        if not equals:
            raise InputError(f"claim: {brief(claim)} is not of the form 'quantity = formula'")
    name = claim.strip().replace("λ", "lambda").replace("Δ", "Delta").replace("Λ", "Lambda")
    _, domain, fixed = quantities[name]
    if name in ("lambda", "decay_rate"):  # an eigenvalue at any drift, but a decay rate only here
        domain = quantities["prefactor"].domain
    claimed = _read(quantities, formula).subs(fixed)
    truth = quantities.full(name)
    try:
        if domain.is_zero(claimed - truth):
            return Verdict(name, "proved", "the difference from the derived form reduces to 0")
        obstacle = "the difference does not reduce to 0"
    except ZeroDivisionError:
        raise InputError("formula: divides by something that is always zero") from None
    except NoClosedFormError as error:
        obstacle = str(error)

    point, evidence = _counterexample(claimed, truth, domain)
    if point is None:
        return Verdict(name, "undecided", f"{obstacle}, and {evidence}")
    point |= {symbol: value.xreplace(point) for symbol, value in fixed}
    values = {symbol.name: value for symbol, value in point.items()}
    where = ", ".join(f"{key} = {value}" for key, value in values.items())
    reason = f"at {where} {evidence}" if where else evidence
    return Verdict(name, "refuted", reason, values, _simple_ratio(claimed, truth))


def _read(quantities: Quantities, formula: sp.Expr | str) -> sp.Expr:
    variables = {symbol.name: symbol for symbol in quantities.variables}

    def lookup(word: str) -> sp.Expr:
        if word in variables:
            return variables[word]
        if word in quantities:
            return quantities.full(word)
        if word in ("e", "E"):
            return sp.E
        if word.startswith("z_"):
            for symbol, value in quantities.solution.roots.items():
                if symbol.name == word:
                    return value
        raise InputError(
            f"formula: the name {brief(word)} is unknown; known are {', '.join(variables)}, "
            "Delta, lambda and the quantities"
        )

    if isinstance(formula, str):
        return parse(formula, lookup)
    if not isinstance(formula, sp.Expr):
        return parse(str(formula), lookup)
    return exact(formula).xreplace({symbol: lookup(symbol.name) for symbol in formula.free_symbols})


def _counterexample(
    claimed: sp.Expr, truth: sp.Expr, domain: Domain
) -> tuple[dict[sp.Symbol, sp.Rational] | None, str]:
    symbols = claimed.free_symbols.union(
        truth.free_symbols, *(c.expr.free_symbols for c in domain.conditions)
    )
    names = frozenset(symbol.name for symbol in symbols)
    try:
        gap, *sides = (generate(e, Domain(), names) for e in (claimed - truth, claimed, truth))
    except InputError:
        return None, "the formula uses a function that cannot be evaluated rigorously"
    points = domain.points(symbols)
    tried = 0
    for point in (*islice(points, 20), *islice(points, 0, 400, 20)):
        values = {symbol.name: value for symbol, value in point.items()}
        try:
            difference, said, true = (f.within(_WORKING_DIGITS, 12, values) for f in (gap, *sides))
        except AccuracyError:
            tried += 1
            continue
        except InputError:  # the claim has no real value here
            continue
        if difference:
            said, true, difference = (mpmath.nstr(x, 10) for x in (said, true, difference))
            return (
                point,
                f"the claim gives {said} and the truth is {true}; they differ by {difference}",
            )
        tried += 1
    return None, f"none of the {tried} points at which it could be evaluated tells them apart"


def _simple_ratio(claimed: sp.Expr, truth: sp.Expr) -> sp.Expr | None:
    try:
        alike = (claimed / truth).replace(sp.exp, lambda u: sp.exp(tidy(u)))
        ratio = tidy(alike)
    except (NoClosedFormError, ZeroDivisionError):
        return None
    return ratio if truth != 0 and sp.count_ops(ratio) <= 8 else None
