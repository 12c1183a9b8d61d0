"""Evaluate the formulas of a claim at one point, where each parameter has an exact value."""

import mpmath
import sympy as sp

from lolpkit.support.errors import LolpkitError
from lolpkit.symbolic.algebra.domain import Domain
from lolpkit.symbolic.algebra.ratios import check_time, substituted
from lolpkit.symbolic.checking.cases import Case, UnknownSign
from lolpkit.symbolic.checking.meanings import Meanings
from lolpkit.symbolic.checking.vocabulary import Vocabulary
from lolpkit.symbolic.parsing.operators import RELATIONS, Branch, Limit, Operator, Relation

_PROBABILITIES: tuple[str, ...] = ("lolp", "floor", "zero_drift_lolp", "pi_", "F_", "charge_below")
_PROBABILITIES += ("reversed_a", "forward_a", "infinite_buffer")  # A name starts with one of these.

Point = dict[sp.Symbol, sp.Expr]

DIGITS = 30
EXACT = sp.Float("1e-24")  # Values that differ by less than this, relatively, count as equal.


def exact_at(formula: sp.Expr, point: Point, meanings: Meanings) -> sp.Expr:
    """Return a formula in the model's variables with the point put in, by a limit if it is 0/0."""
    if not formula.has(Branch, Operator):
        value = substituted(formula, point)
        if not value.has(sp.nan, sp.zoo):
            return value
    fixed = tuple((x, value) for x, value in point.items() if formula.has(x))
    return Case(meanings.model.domain, [], Domain(), fixed).of(formula)


def number_of(expr: sp.Expr) -> sp.Expr | None:
    """Return a formula without symbols as a Float or an infinity, or None if it is not real."""
    check_time()
    if expr.free_symbols or expr.has(sp.nan, sp.zoo):
        return None
    real, imaginary = expr.evalf(DIGITS, maxn=300).as_real_imag()
    if not (real.is_Number and imaginary.is_Number) or abs(imaginary) > EXACT * abs(real):
        return None
    if real.is_Float and real._prec < 60:  # All its digits have cancelled.
        return sp.S.Zero if abs(real) < 1e-100 else None
    return real


def value_of(expr: sp.Expr, point: Point, vocabulary: Vocabulary) -> sp.Expr | None:
    """Return the number that a parsed formula has at the point, or None if it has none there.

    That includes a formula with a symbol that the point lacks, and one that names a quantity
    outside its usual range, such as the prefactor at negative drift.
    """
    try:
        meanings = Meanings(vocabulary)
        formula = meanings.in_full(expr)
        if unmet_condition(meanings, point):
            return None
        return number_of(exact_at(formula, point, meanings))
    except (LolpkitError, UnknownSign, ArithmeticError):
        return None


def unmet_condition(meanings: Meanings, point: Point) -> Relation | None:
    """Return a condition of the names unfolded so far that the point breaks, or else None."""
    usual = meanings.usual if meanings.named & {"prefactor", "decay_rate"} else ()
    for condition in [*meanings.defined, *usual]:
        gap = meanings.in_full(condition.left - condition.right)
        value = number_of(exact_at(gap, point, meanings))
        if value is not None and int(sp.sign(value)) not in RELATIONS[condition.sign]:
            return condition
    return None


def is_probability(expr: sp.Expr, vocabulary: Vocabulary) -> bool:
    """Return whether a parsed formula is a probability, or a sum of them such as 1 − LOLP."""
    terms = [x.as_coeff_Mul()[1] for x in sp.Add.make_args(expr) if not x.is_number]
    names = [vocabulary.name_of(x.args[0] if isinstance(x, Limit) else x) or "" for x in terms]
    return bool(names) and all(name.startswith(_PROBABILITIES) for name in names)


def is_close(value: sp.Expr | None, truth: sp.Expr | None, tolerance: sp.Expr) -> bool:
    """Return whether both exist, and the first is within a relative tolerance of the second."""
    if value is None or truth is None or value.is_infinite or truth.is_infinite:
        return value is not None and value == truth
    return bool(abs(value - truth) <= (tolerance + EXACT) * abs(truth))


def shown(value: sp.Expr, digits: int = 6) -> str:
    """Return a number as a decimal with at most so many significant digits."""
    return str(mpmath.nstr(mpmath.mpf(value), digits)).replace(".0e", "e").removesuffix(".0")
