"""Decide that a formula is monotone, convex or concave in a variable, by the sign of a derivative.

A derivative's sign proves a shape only on an interval on which the formula is smooth. A wrong sign
refutes it only where the variable is free to move. A derivative that merely touches 0 refutes
nothing.
"""

import sympy as sp

from lolpkit.support.errors import InputError
from lolpkit.symbolic.algebra.signs import possible_signs
from lolpkit.symbolic.algebra.tidy import tidy
from lolpkit.symbolic.checking.cases import Case
from lolpkit.symbolic.checking.judge import Finding, Judge
from lolpkit.symbolic.checking.scope import Scope, entries
from lolpkit.symbolic.parsing.operators import SHAPES, Branch, Diff, Integral, Limit, Relation


def shape_finding(scope: Scope) -> Finding:
    """Return the finding on a statement such as "lolp is decreasing in B"."""
    subject, words, variable = scope.statement.claim.relation
    if variable not in scope.meanings.quantities.variables:
        raise InputError(f"claim: '{words}' must be followed by a parameter, or by B, x or delta")
    order, sign, strictness = SHAPES[words]
    cases = scope.cases()
    free = [case for case in cases if case.is_free(variable)]
    if variable.is_integer or not free:
        return Finding("undecided", f"{variable} cannot move freely under its conditions")

    def judged(sign: str, cases: list[Case], more: int = 0) -> Finding:
        slope = Diff(subject, *[variable] * (order + more))
        return Judge(Relation(slope, sign), scope).finding(cases)

    name = f"its {'second ' * (order - 1)}derivative in {variable}"
    found = judged(f"{sign}=", cases)
    if found.status == "refuted":
        found = judged(f"{sign}=", free)
        if found.status == "refuted":
            return found._replace(reason=name)
        return Finding("undecided", f"{name} has the wrong sign only at an edge")
    if found.status == "undecided":
        return found._replace(reason=f"for {name}, {found.reason}")
    if strictness != "weak" and judged(sign, cases).status != "proved":
        if judged("=", free).status == "proved":
            if strictness == "strict" and (flat := judged(sign, free)).status == "refuted":
                return flat._replace(reason=f"{name}, which is 0 throughout,")
            return Finding("undecided", f"{name} is 0 throughout, so it has that shape only weakly")
        # By Rolle's theorem, the zeros are isolated if some later derivative has none.
        if all(judged("!=", cases, more).status != "proved" for more in (1, 2)):
            return Finding("undecided", f"{name} has the right sign, but may be 0 on an interval")
    if not _is_one_interval(scope, cases, variable):
        reason = f"{name} has the right sign, but the range of {variable} may have a gap or a kink"
        return Finding("undecided", reason)
    return Finding("proved", f"{name} has the right sign throughout")


def _is_one_interval(scope: Scope, cases: list[Case], variable: sp.Symbol) -> bool:
    """Return whether the variable provably ranges over one interval, with no pole or cusp in it."""
    statement, domain = scope.statement, scope.model.domain
    if scope.meanings.in_full(statement.claim.relation.left).has(Limit, Integral):
        return False
    for risky in (*scope.divisors, *(need.left for need in scope.realities)):
        if risky.has(variable) and not all(_avoids_zero(risky, case, scope) for case in cases):
            return False
    stated = [x for link in statement.conditions for x in (*link.needs, link.relation)]
    assumed = [x for x in scope.assumed if x.sign != "!="]  # The others are the divisors.
    for left, sign, right in (
        *stated,
        *assumed,
        *(Relation(c.expr, ">") for c in domain.conditions),
    ):
        for gap in (scope.meanings.in_full(x - y) for x, y in entries(left, right)):
            if not gap.has(variable):
                continue
            if gap.has(Branch, Limit, Integral) or not gap.is_rational_function(variable):
                return False
            if len(possible_signs(gap, domain)) == 1:
                continue
            top, bottom = sp.fraction(tidy(gap))
            is_steady = not bottom.has(variable) or len(possible_signs(bottom, domain)) == 1
            if sign == "!=" or not is_steady or tidy(top.diff(variable, 2)) != 0:
                return False
    return True


def _avoids_zero(expr: sp.Expr, case: Case, scope: Scope) -> bool:
    """Return whether the formula is proved to be 0 nowhere in the case."""
    return Judge(Relation(expr, "!="), scope.without_needs()).finding([case]).status == "proved"
