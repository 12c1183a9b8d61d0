"""Formulas as people write them: g - d, where SymPy prints -d + g."""

from decimal import Decimal
from typing import Any

import sympy as sp
from sympy.printing.str import StrPrinter

from lolpkit.symbolic.printing.greek import LETTERS


class Row(sp.Function):
    """A list in square brackets. Unlike a matrix, it may hold the name of another."""


class PositiveFirst:
    def _as_ordered_terms(self, expr: sp.Add, order: Any = None) -> list[sp.Expr]:
        return sorted(expr.as_ordered_terms(), key=lambda term: term.could_extract_minus_sign())


class TextPrinter(PositiveFirst, StrPrinter):
    def _print_Rational(self, number: sp.Rational) -> str:
        """Print by way of Decimal, since Python refuses to print an int of over 4,300 digits."""
        return f"{Decimal(number.p)}" + (f"/{Decimal(number.q)}" if number.q > 1 else "")

    _print_Integer = _print_Rational

    def _print_Row(self, row: Row) -> str:
        return f"[{', '.join(map(self._print, row.args))}]"

    def _print_Root(self, root: Any) -> str:
        return f"root({self._print(root.polynomial(root_variable(root)))}, {root.args[0]})"


def root_variable(root: sp.Expr) -> sp.Symbol:
    name = "z"
    while name in {symbol.name for symbol in root.free_symbols}:
        name += "_"
    return sp.Symbol(name)


def prose(symbol: sp.Basic) -> str:
    """A symbol as it stands in a sentence."""
    stem = str(symbol).rstrip("_")
    return LETTERS.get(stem, stem) + str(symbol).removeprefix(stem)


def plain(expr: Any) -> str:
    """Text that the checker reads back."""
    if isinstance(expr, list):
        return f"[{', '.join(map(plain, expr))}]"
    if isinstance(expr, sp.Tuple):
        return ", ".join(map(plain, expr))
    if isinstance(expr, sp.Derivative):
        return f"d{expr.expr}/d{expr.variables[0]}"
    if isinstance(expr, sp.MatrixBase):
        expr = list(expr) if expr.rows == 1 else expr.tolist()
    return str(TextPrinter().doprint(expr)).replace("**", "^")
