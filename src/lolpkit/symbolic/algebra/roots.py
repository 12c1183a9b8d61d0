"""Write the roots of a polynomial: in radicals up to degree two, and as `Root` objects beyond."""

import inspect
from typing import Any

import mpmath
import sympy as sp

from lolpkit.support.errors import NoClosedFormError
from lolpkit.symbolic.algebra.ratios import Field
from lolpkit.symbolic.algebra.tidy import tidy

_MAX_DEGREE = 8  # A claim's roots are found anew at every point, so this limits their cost.


class Root(sp.Function):
    """Root(k, c0, c1, …) is root number k of c0 + c1·z + … + zⁿ.

    Roots count from 1, by rising real part and then by rising imaginary part.
    """

    def polynomial(self, z: sp.Expr) -> sp.Expr:
        """Return the monic polynomial that this is a root of, in the variable ``z``."""
        return sp.Add(*(c * z**k for k, c in enumerate([*self.args[1:], 1])))

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        """Return the root's derivative in one coefficient, by implicit differentiation."""
        z = sp.Dummy()
        return -(self ** (argindex - 2)) / self.polynomial(z).diff(z).xreplace({z: self})

    def _eval_evalf(self, prec: int) -> Any:
        """Return the root's value to ``prec`` bits, or None if a coefficient holds a symbol."""
        if self.free_symbols:
            return None
        with mpmath.workprec(prec + 30):
            falling = [1, *(mpmath.mpmathify(c.evalf(mpmath.mp.dps)) for c in self.args[:0:-1])]
            # From version 1.4, mpmath wants the constant first and warns otherwise.
            is_rising = "asc" in inspect.signature(mpmath.polyroots).parameters
            order = {"coeffs": falling[::-1], "asc": True} if is_rising else {"coeffs": falling}
            roots = mpmath.polyroots(**order, maxsteps=2000, extraprec=2 * prec + 200)
            roots.sort(key=lambda z: (mpmath.mpf(mpmath.re(z), prec=prec), mpmath.im(z)))
            return sp.sympify(roots[int(self.args[0]) - 1])


def factors(polynomial: sp.Expr, z: sp.Symbol) -> list[tuple[list[sp.Expr], int]]:
    """Return the irreducible factors in z, each as its coefficients and its multiplicity.

    A factor is made monic. Its coefficients run from the constant upward, and omit the leading 1.
    """
    field = Field([polynomial, z])
    found = []
    for factor, times in field.of(polynomial).top.factor()[1]:
        terms = {sum(k): field.expression(c) for k, c in field.collect(factor, [z]).items()}
        if degree := max(terms):
            found.append(
                ([tidy(terms.get(k, 0) / terms[degree]) for k in range(degree)], int(times))
            )
    return sorted(found, key=sp.default_sort_key)


def named_root(polynomial: sp.Expr, z: sp.Symbol, number: sp.Expr) -> sp.Expr:
    """Return the `Root` that a claim writes as root(polynomial, number), or refuse it."""
    parts = factors(polynomial, z) if polynomial.is_rational_function() else []
    if len(parts) != 1 or parts[0][1] > 1 or number not in range(1, len(parts[0][0]) + 1):
        raise NoClosedFormError(f"root needs an irreducible polynomial in {z}, and a root's number")
    if len(parts[0][0]) > _MAX_DEGREE:
        raise NoClosedFormError(f"root takes a polynomial of degree up to {_MAX_DEGREE}")
    return Root(number, *parts[0][0])


def roots_of(coefficients: list[sp.Expr], point: dict[sp.Symbol, sp.Expr]) -> list[sp.Expr]:
    """Return all the roots of an irreducible monic polynomial, given as `factors` gives it.

    The factors of each root are written so that they are positive at ``point``.
    """
    if len(coefficients) == 1:
        return [tidy(-coefficients[0], point)]
    if len(coefficients) == 2:
        middle = tidy(-coefficients[1] / 2, point)
        gap = sp.sqrt(tidy(middle**2 - coefficients[0], point))
        return [middle - gap, middle + gap]
    return [Root(k, *coefficients) for k in range(1, len(coefficients) + 1)]
