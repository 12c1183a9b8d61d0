"""Prove or refute a claimed formula."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any, Literal

import mpmath
import sympy as sp

from lolpkit.errors import AccuracyError, InputError, NoClosedFormError
from lolpkit.scalars import brief
from lolpkit.symbolic.domain import Domain
from lolpkit.symbolic.evaluators import exact, generate
from lolpkit.symbolic.parse import parse, spelling
from lolpkit.symbolic.printing import plain
from lolpkit.symbolic.quantities import Quantities, Quantity
from lolpkit.symbolic.ratios import is_late, time_limit
from lolpkit.symbolic.tidy import tidy

_WORKING_DIGITS = 1500


@dataclass(frozen=True, repr=False)
class Verdict:
    """A claim is proved only by exact algebra, and refuted only by a ball that excludes 0."""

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
    name = spelling(claim.strip())
    with time_limit():
        truth, domain, fixed = _subject(quantities, name)
        pairs = list(_entries(_read(quantities, formula), truth, name))
        for claimed, true in pairs:
            verdict = _decide(name, claimed.subs(fixed), Quantity(true, domain, fixed))
            if not verdict:
                break
    return verdict


def _subject(quantities: Quantities, name: str) -> Quantity:
    """What the left side of a claim names, in full. It may be a nested list."""
    model, label = quantities.model, quantities.label
    named = {spelling(key): symbol for key, symbol in model.symbols.items()}
    named[str(label("pi"))] = quantities.solution.stationary
    named[f"{label('Q')},{label('r')}"] = [model.generator.tolist(), model.rates]
    if (bare := name.replace(" ", "")) in named:
        return Quantity(named[bare], model.domain)
    labels = {spelling(text): quantity for text, quantity in quantities.by_label.items()}
    name = labels.get(bare, name)
    only_root = name == "decay_rate" and model.domain.sign(quantities.solution.drift) == -1
    if (only_root or name.startswith("z_")) and bare in (roots := _roots(quantities)):
        return Quantity(roots[bare], model.domain)
    _, domain, fixed = quantities[name]
    if name == "decay_rate":  # an eigenvalue at any drift, but a decay rate only here
        domain = quantities["prefactor"].domain
    return Quantity(quantities.full(name), domain, fixed)


def _roots(quantities: Quantities) -> dict[str, sp.Expr]:
    return {symbol.name: value for symbol, value in quantities.solution.roots.items()}


def _entries(claimed: Any, truth: Any, name: str) -> Iterator[tuple[sp.Expr, sp.Expr]]:
    """The matching entries of two formulas, or of two nested lists of them."""
    if isinstance(truth, list) and len(truth) == 1 and not isinstance(claimed, list):
        claimed = [claimed]
    if not (isinstance(claimed, list) or isinstance(truth, list)):
        yield claimed, truth
    elif isinstance(claimed, list) and isinstance(truth, list) and len(claimed) == len(truth):
        for pair in zip(claimed, truth, strict=True):
            yield from _entries(*pair, name)
    else:
        raise InputError(f"formula: does not have the shape of {name}")


def _decide(name: str, claimed: sp.Expr, subject: Quantity) -> Verdict:
    truth, domain, fixed = subject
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


def _read(quantities: Quantities, formula: sp.Expr | str) -> Any:
    variables = {spelling(symbol.name): symbol for symbol in quantities.variables}

    def lookup(word: str) -> sp.Expr:
        word = spelling(word)
        if word in variables:
            return variables[word]
        if word == quantities.label("decay_rate").name and len(quantities.solution.moving) == 2:
            return _roots(quantities).get(word) or quantities.full("decay_rate")  # at any drift
        word = quantities.by_label.get(word, word)
        if word in quantities:
            return quantities.full(word)
        if word in ("e", "E"):
            return sp.E
        if word.startswith("z_") and word in (roots := _roots(quantities)):
            return roots[word]
        raise InputError(
            f"formula: the name {brief(word)} is unknown; known are {', '.join(variables)}, "
            "Delta, lambda and the quantities"
        )

    if not isinstance(formula, sp.Expr):
        return parse(str(formula), lookup, known=quantities.model.symbols)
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
        if tried and is_late():
            break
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
