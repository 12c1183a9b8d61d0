"""Define what a claim can hold besides algebra: relations, limits, derivatives and integrals.

These are inert SymPy functions. The checker works them out later, once it knows the signs that they
depend on.
"""

from typing import Any, ClassVar, NamedTuple

import sympy as sp

from lolpkit.symbolic.printing.text import plain

# For each relation, the signs of left less right that satisfy it.
RELATIONS = {"=": {0}, "<": {-1}, "<=": {-1, 0}, ">": {1}, ">=": {0, 1}, "!=": {-1, 1}}

# For each shape of a function: the order of a derivative, its sign, and whether it may stay at 0.
# Some authors mean "decreasing" strictly, and some do not.
SHAPES = {
    f"is {words} in": (order, sign, strictness)
    for sign, way, against, bend in (
        (">", "increasing", "decreasing", "convex"),
        ("<", "decreasing", "increasing", "concave"),
    )
    for words, order, strictness in (
        (way, 1, "either"),
        (f"strictly {way}", 1, "strict"),
        (f"non-{against}", 1, "weak"),
        (f"weakly {way}", 1, "weak"),
        (bend, 2, "weak"),
        (f"strictly {bend}", 2, "strict"),
    )
}


class Relation(NamedTuple):
    """An equation or an inequality, whose ``sign`` is a key of `RELATIONS`, or of `SHAPES`."""

    left: Any  # Each side is a formula, or a nested list of them.
    sign: str
    right: Any = sp.S.Zero

    def __str__(self) -> str:
        return f"{plain(self.left)} {self.sign} {plain(self.right)}"


class Operator(sp.Function):
    """An operation that is not yet worked out. It prints as it can be written in a claim."""

    word: ClassVar[str]

    def _sympystr(self, printer: sp.StrPrinter) -> str:
        """Return the operation as a call in the notation of claims."""
        return f"{self.word}({', '.join(map(printer.doprint, self.args))})"


class Limit(Operator):
    """Limit(formula, variable, point). The point may have a `Side`."""

    word = "limit"


class Near(Limit):
    """Near(formula, variable, point) has the sign that the formula keeps close to the point."""

    def _sympystr(self, printer: sp.StrPrinter) -> str:
        """Return the text of the formula alone, without its variable and point."""
        return str(printer.doprint(self.args[0]))


class Side(sp.Function):
    """Side(point, 1) is approached from above, and Side(point, −1) from below."""

    def _sympystr(self, printer: sp.StrPrinter) -> str:
        """Return the point as text, followed by + or - for its side."""
        return f"{printer.doprint(self.args[0])}{'+' if self.args[1] > 0 else '-'}"


def sided(point: sp.Expr) -> tuple[sp.Expr, int]:
    """Return the point of a limit, and its side: 1 from above, −1 from below, or 0 for both."""
    return (point.args[0], int(point.args[1])) if isinstance(point, Side) else (point, 0)


class Diff(Operator):
    """Diff(formula, variable, ...)."""

    word = "diff"


class Integral(Operator):
    """Integral(formula, variable, low, high)."""

    word = "integrate"

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        """The symbols in the integral, without the variable of integration."""
        subject, variable, low, high = self.args
        return subject.free_symbols - {variable} | low.free_symbols | high.free_symbols


class Greatest(Operator):
    """The maximum of its arguments."""

    word = "max"


class Least(Operator):
    """The minimum of its arguments."""

    word = "min"


class Branch(sp.Function):
    """Branch(test, below, at, above) is one of the three, by the sign of the test."""

    def _eval_derivative(self, variable: sp.Symbol) -> sp.Expr:
        """Return the branches' derivatives, with NaN on a boundary that moves with the variable."""
        test, below, at, above = self.args
        # There may be a kink or a jump.
        slope = sp.nan if test.has(variable) else at.diff(variable)
        return Branch(test, below.diff(variable), slope, above.diff(variable))


def differentiated(expr: sp.Expr, *variables: sp.Symbol) -> sp.Expr:
    """Return the formula's derivative in each variable in turn.

    If it holds a limit or an integral, the derivative is left as a `Diff`.
    """
    if expr.has(Limit, Integral):  # Only a case can work those out.
        return Diff(expr, *variables)
    expr = expr.replace(sp.Abs, lambda u: Branch(u, -u, 0, u))
    for variable in variables:
        expr = expr._eval_derivative(variable)  # SymPy's diff() would simplify, and slowly.
    return expr


def need_of_power(base: sp.Expr, exponent: sp.Expr) -> list[Relation]:
    """Return the relations that the base must meet for the power to have a real value."""
    if exponent.is_Integer:
        factors = (x.base if x.is_Pow and x.exp.is_Integer else x for x in sp.Mul.make_args(base))
        return [Relation(factor, "!=") for factor in factors if exponent < 0]
    return [Relation(base, ">=" if exponent.is_positive else ">")]
