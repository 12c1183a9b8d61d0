"""Hold formulas that are too large to write out, by naming their parts.

A *part* is a named function of the model's parameters, such as the constant k_0 of many sources.
Parts may use other parts, and the solution of a linear system may stay unsolved as `Solve`.
"""

import functools
from collections import Counter
from collections.abc import Iterator
from typing import ClassVar

import sympy as sp

from lolpkit.symbolic.algebra.ratios import check_time

_FEWEST_SHARED = 40  # A formula with fewer distinct pieces reads better whole.


class Part(sp.Function):
    """A named real function of the parameters. Each has its own subclass, with its formula."""

    parameters: ClassVar[tuple[sp.Symbol, ...]]
    formula: ClassVar[sp.Expr]
    pole: ClassVar[sp.Expr]  # In the model's domain, it is continuous unless this is 0.

    def at_arguments(self, expr: sp.Expr) -> sp.Expr:
        """Return ``expr`` with this part's parameters replaced by the arguments of this call."""
        if self.args == self.parameters:
            return expr
        return expr.xreplace(dict(zip(self.parameters, self.args, strict=True)))


class Solve(sp.Function):
    """The solution vector of n linear equations, left unsolved.

    The arguments are n, and then the rows of the system, each with its right side last.
    """

    def _eval_derivative(self, variable: sp.Symbol) -> sp.Expr:
        """Return the solution's derivative as another system: A·k = b gives A·k′ = b′ − A′·k."""
        n, entries = int(self.args[0]), []
        for start in range(1, len(self.args), n + 1):
            check_time()
            *row, right = self.args[start : start + n + 1]
            changes = (x._eval_derivative(variable) * Entry(self, j) for j, x in enumerate(row))
            entries += [*row, right.diff(variable) - sp.Add(*changes)]
        return Solve(n, *entries)


class Entry(sp.Function):
    """Entry(vector, j) stands for entry j of a `Solve`, counted from 0."""

    def _eval_derivative(self, variable: sp.Symbol) -> sp.Expr:
        """Return the same entry of the vector's derivative."""
        return Entry(self.args[0]._eval_derivative(variable), self.args[1])


def shared_parts(
    expr: sp.Expr, fresh: Iterator[sp.Symbol]
) -> tuple[list[tuple[sp.Symbol, sp.Expr]], sp.Expr]:
    """Return definitions of the repeated pieces of a formula, and the formula written in them.

    Each definition is a pair of a symbol from ``fresh`` and its value, and uses only earlier ones.
    Every `Part` is replaced by its formula. Unlike `sympy.cse`, this is quick on a huge formula.
    """

    @functools.cache
    def inside(piece: sp.Expr) -> tuple[sp.Expr, ...]:
        return (piece.at_arguments(piece.formula),) if isinstance(piece, Part) else piece.args

    uses: Counter[sp.Basic] = Counter()
    waiting = [expr]
    while waiting:
        piece = waiting.pop()
        uses[piece] += 1
        if uses[piece] == 1:
            waiting += inside(piece)
    if len(uses) < _FEWEST_SHARED and not expr.has(Part):
        return [], expr
    shared: list[tuple[sp.Symbol, sp.Expr]] = []

    @functools.cache
    def rebuilt(piece: sp.Expr) -> sp.Expr:
        if not piece.args:
            return piece
        pieces = list(map(rebuilt, inside(piece)))
        value = pieces[0] if isinstance(piece, Part) else piece.func(*pieces)
        if uses[piece] == 1 and not isinstance(piece, Part):
            return value
        shared.append((next(fresh), value))
        return shared[-1][0]

    result = rebuilt(expr)
    return shared, result
