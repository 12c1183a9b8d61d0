"""Fix the unknown constants of a general solution, such as F_0(x) = c_1·π_0 + c_2·exp(λx).

If such an equation holds for all x, so do its derivatives at x = 0. These are linear equations for
the constants, which leave them no choice wherever the *pivots*, the coefficients that are divided
by, are not 0. The equation is then judged like any other, with those values put in. So a proof
shows that constants exist, and a counterexample shows that none do.
"""

from collections.abc import Iterator
from contextlib import suppress

import sympy as sp

from lolpkit.support.errors import InputError, NoClosedFormError
from lolpkit.symbolic.algebra.ratios import substituted, time_limit
from lolpkit.symbolic.algebra.tidy import tidy
from lolpkit.symbolic.checking.meanings import Meanings
from lolpkit.symbolic.checking.scope import entries
from lolpkit.symbolic.checking.statements import Link, Statement
from lolpkit.symbolic.checking.vocabulary import Vocabulary
from lolpkit.symbolic.parsing.operators import Branch, Operator, Relation

_SECONDS = 3  # Solving one equation for its constants may take this long.


def with_constants(statements: list[Statement], vocabulary: Vocabulary) -> Iterator[Statement]:
    """Yield the statements, and give each constant its value when an equation first fixes it.

    A statement that uses constants takes on the conditions under which they were fixed.
    """
    x, seen = vocabulary.quantities.solution.x, set[sp.Symbol]()
    conditions, doubt = list[Link](), ""
    for statement in statements:
        if not (vocabulary.constants and (used := _constants(statement.formulas(), vocabulary))):
            yield statement
            continue
        left, sign, right = statement.claim.relation
        own = sp.Tuple(*sp.flatten([left, right]))
        is_form = sign == "=" and own.has(x)
        if new := used - seen - (own.free_symbols if is_form else set()):
            raise InputError(
                f"line {statement.line}: {min(new, key=str)} is used before 'Let' or 'where' "
                "defines it, or a general solution in x fixes it"
            )
        seen |= used
        if sign == "=" and _open(own, vocabulary):
            pivots = list[sp.Expr]()
            with suppress(NoClosedFormError, ZeroDivisionError), time_limit(_SECONDS):
                for first, second in entries(left, right):
                    _fix(first - second, vocabulary, pivots)
            conditions += (c for c in statement.conditions if not _has(c, x))
            if any(_has(c, x) and not _is_usual(c, vocabulary) for c in statement.conditions):
                doubt = "other constants may fit under its conditions on x"
            for pivot in dict.fromkeys(pivots):
                link = Link(Relation(pivot, "!="), ())
                if pivot != vocabulary.quantities.solution.Delta:
                    reason = f"the constants are fixed only if {link.relation}"
                    yield Statement(statement.line, link, (), [pivot, sp.S.Zero], reason).given(
                        *conditions
                    )
                conditions.append(link)
        unknown = min(map(str, _open(statement.formulas(), vocabulary)), default="")
        yield statement.given(*conditions)._replace(
            doubt=statement.doubt or doubt or (unknown and f"no value was found for {unknown}"),
            note="its constants are those that the general solution fixes",
        )


def _constants(expr: sp.Basic, vocabulary: Vocabulary) -> set[sp.Symbol]:
    """Return the unknown constants that are written in the formula."""
    return expr.free_symbols & vocabulary.constants


def _open(expr: sp.Basic, vocabulary: Vocabulary) -> set[sp.Symbol]:
    """Return the constants without a value that the formula depends on."""
    found = set[sp.Symbol]()
    for c in _constants(expr, vocabulary):
        found |= _open(vocabulary.parts[c], vocabulary) if c in vocabulary.parts else {c}
    return found


def _has(link: Link, x: sp.Symbol) -> bool:
    """Return whether the symbol is written in the link."""
    return sp.Tuple(*sp.flatten(link.relation[::2])).has(x)


def _is_usual(link: Link, vocabulary: Vocabulary) -> bool:
    """Return whether a condition only keeps x within the battery, as 0 < x and x < B do."""
    s, (left, sign, right) = vocabulary.quantities.solution, link.relation
    if sign in ("=", "!="):
        return False
    return (left - right if sign[0] == ">" else right - left) in (s.x, s.B - s.x)


def _fix(gap: sp.Expr, vocabulary: Vocabulary, pivots: list[sp.Expr]) -> None:
    """Record the values of the constants that gap = 0 fixes, and add the pivots that may be 0."""
    s = vocabulary.quantities.solution
    gap = Meanings(vocabulary).in_full(gap)
    gap = gap.replace(
        lambda e: isinstance(e, Branch) and e.args[0] == s.x - s.B, lambda e: e.args[1]
    )
    if gap.has(Branch, Operator, sp.Abs):
        return
    unknowns = sorted(_constants(gap, vocabulary), key=str)
    if any(_constants(gap.diff(c), vocabulary) for c in unknowns):
        return
    values: dict[sp.Symbol, sp.Expr] = {}
    for order in range(len(unknowns) + 2):
        if len(values) == len(unknowns):
            return
        row = substituted(gap.diff(s.x, order), {s.x: sp.S.Zero})
        if row.has(sp.nan, sp.zoo, sp.oo, -sp.oo):
            return
        for c, value in values.items():
            row = row.xreplace({c: value})
        for c in unknowns:
            if (pivot := tidy(row.diff(c))) != 0:
                value = tidy(-row.xreplace({c: sp.S.Zero}) / pivot)
                pivots += _doubtful_factors(pivot, vocabulary)
                vocabulary.parts[c] = values[c] = value
                break


def _doubtful_factors(pivot: sp.Expr, vocabulary: Vocabulary) -> list[sp.Expr]:
    """Return the factors of a pivot that may be 0, with Δ for one that is 0 just at zero drift."""
    s, domain = vocabulary.quantities.solution, vocabulary.quantities.model.domain
    bases = (
        x.base if x.is_Pow and x.exp.is_Integer else x for x in sp.Mul.make_args(sp.numer(pivot))
    )
    found = [x for x in bases if not domain.sign(x)]
    return [s.Delta if domain.sign(s.drift / x) else x for x in found]
