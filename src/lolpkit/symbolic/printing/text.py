"""Write formulas as plain text in the way that people do: g - d, where SymPy prints -d + g."""

from decimal import Decimal
from typing import Any

import sympy as sp
from sympy.printing.str import StrPrinter

from lolpkit.symbolic.printing.greek import LETTERS


class Row(sp.Function):
    """A list in square brackets. Unlike a matrix, it may hold the name of another."""


class PositiveFirst:
    """A mixin for SymPy's printers that puts the negative terms of a sum last."""

    def _as_ordered_terms(self, expr: sp.Add, order: Any = None) -> list[sp.Expr]:
        """Return the terms of a sum in SymPy's order, but with the negative ones last."""
        return sorted(expr.as_ordered_terms(), key=lambda term: term.could_extract_minus_sign())


class TextPrinter(PositiveFirst, StrPrinter):
    """SymPy's text printer, with positive terms first and numbers of any length."""

    def _print_Rational(self, number: sp.Rational) -> str:
        """Return the number as "p/q" or "p", even past the 4,300 digits that Python prints."""
        return f"{Decimal(number.p)}" + (f"/{Decimal(number.q)}" if number.q > 1 else "")

    _print_Integer = _print_Rational

    def _print_Float(self, number: sp.Float) -> str:
        """Return the number as a decimal without trailing zeros."""
        return str(StrPrinter({"full_prec": False}).doprint(number))

    def _print_Row(self, row: Row) -> str:
        """Return the entries as text, separated by commas and in square brackets."""
        return f"[{', '.join(map(self._print, row.args))}]"

    def _print_Root(self, root: Any) -> str:
        """Return a `Root` as the text root(polynomial, number)."""
        return f"root({self._print(root.polynomial(root_variable(root)))}, {root.args[0]})"


def root_variable(root: sp.Expr) -> sp.Symbol:
    """Return the symbol in which to print a `Root`'s polynomial: z, or z_ if z is taken."""
    name = "z"
    while name in {symbol.name for symbol in root.free_symbols}:
        name += "_"
    return sp.Symbol(name)


def prose(symbol: sp.Basic) -> str:
    """Return a symbol's name for use in a sentence, as its Greek letter if it names one."""
    stem = str(symbol).rstrip("_")
    return LETTERS.get(stem, stem) + str(symbol).removeprefix(stem)


def plain(expr: Any) -> str:
    """Return a formula, list or matrix as plain text that the claim checker can read back."""
    if isinstance(expr, list):
        return f"[{', '.join(map(plain, expr))}]"
    if isinstance(expr, sp.Tuple):
        return ", ".join(map(plain, expr))
    if isinstance(expr, sp.Derivative):
        return f"d{expr.expr}/d{expr.variables[0]}"
    if isinstance(expr, sp.MatrixBase):
        expr = list(expr) if expr.rows == 1 else expr.tolist()
    return str(TextPrinter().doprint(expr)).replace("**", "^")
