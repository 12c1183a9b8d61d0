"""Give a large formula a name, under which it prints, differentiates and evaluates."""

import functools
from typing import Any, SupportsIndex

import sympy as sp
from mpmath.libmp import prec_to_dps

from lolpkit.support.errors import InputError
from lolpkit.symbolic.algebra.domain import Domain
from lolpkit.symbolic.algebra.parts import Part
from lolpkit.symbolic.algebra.ratios import check_time, pieces
from lolpkit.symbolic.evaluation.evaluators import generate


class _Evaluated(Part):
    """A `Part` that SymPy can differentiate and evaluate, and that can be pickled."""

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        """Return the partial derivative in the argument at this position, counted from 1."""
        return self.at_arguments(_derivative(self.func, self.parameters[argindex - 1]))

    def _eval_evalf(self, prec: int) -> Any:
        """Return the value to ``prec`` bits, or None unless every argument is a rational number."""
        if self.free_symbols:
            return None
        try:
            evaluate = generate(self, Domain(), frozenset())
        except InputError:  # An argument such as π would have to be rounded.
            return None
        return sp.Float(evaluate(digits=prec_to_dps(prec) + 5), precision=prec)

    def __reduce_ex__(self, protocol: SupportsIndex) -> tuple[Any, ...]:
        """Save the formula too, since pickle cannot look up a class that was made at run time."""
        return _restored, (type(self).__name__, self.formula, self.pole, self.args)


def _restored(name: str, formula: sp.Expr, pole: sp.Expr, arguments: tuple[sp.Expr, ...]) -> Part:
    """Return the named function applied to the arguments, as it was before pickling."""
    return _function(name, formula, pole)(*arguments)


@functools.lru_cache(maxsize=4096)
def _derivative(part: type[Part], symbol: sp.Symbol) -> sp.Expr:
    """Return the part's derivative in one parameter, as another named part unless it is trivial."""
    check_time()
    slope = part.formula._eval_derivative(symbol)
    return named(f"d{part.__name__}_d{symbol}", slope, part.pole) if slope.args else slope


def named(name: str, formula: sp.Expr, pole: sp.Expr = sp.S.One) -> Part:
    """Return the formula as a named function, applied to the symbols that the formula has.

    ``pole`` is a formula that is 0 wherever this one may be infinite.
    """
    function = _function(name, formula, pole)
    return function(*function.parameters)


@functools.cache
def _function(name: str, formula: sp.Expr, pole: sp.Expr) -> type[Part]:
    """Return one class for each definition, so that a copy equals its original."""
    parameters = tuple(
        sorted((x for x in pieces(formula) if x.is_Symbol), key=lambda x: x.name.swapcase())
    )
    members = {"parameters": parameters, "formula": formula, "pole": pole}
    return type(name, (_Evaluated,), members)
