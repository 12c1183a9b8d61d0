"""Give a formula a name, under which it prints and evaluates."""

import functools
from typing import Any

import sympy as sp
from mpmath.libmp import prec_to_dps

from lolpkit.symbolic.algebra.domain import Domain
from lolpkit.symbolic.algebra.parts import Part
from lolpkit.symbolic.algebra.ratios import check_time, pieces
from lolpkit.symbolic.evaluation.evaluators import generate


class _Evaluated(Part):
    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return self.at_arguments(_derivative(self.func, self.parameters[argindex - 1]))

    def _eval_evalf(self, prec: int) -> Any:
        if self.free_symbols:
            return None
        digits = prec_to_dps(prec) + 5
        exact = (x if x.is_Rational else sp.Rational(x.evalf(2 * digits)) for x in self.args)
        value = generate(self.func(*exact), Domain(), frozenset())(digits=digits)
        return sp.Float(value, precision=prec)


@functools.lru_cache(maxsize=4096)
def _derivative(part: type[Part], symbol: sp.Symbol) -> sp.Expr:
    check_time()
    slope = part.formula._eval_derivative(symbol)
    return named(f"d{part.__name__}_d{symbol}", slope, part.pole) if slope.args else slope


def named(name: str, formula: sp.Expr, pole: sp.Expr = sp.S.One) -> Part:
    """A function of the formula's symbols. ``pole`` is 0 wherever it may be infinite."""
    parameters = tuple(
        sorted((x for x in pieces(formula) if x.is_Symbol), key=lambda x: x.name.swapcase())
    )
    members = {"parameters": parameters, "formula": formula, "pole": pole}
    return type(name, (_Evaluated,), members)(*parameters)
