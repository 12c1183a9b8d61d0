"""Formulas as people write them: g - d, where SymPy prints -d + g."""

from typing import Any

import sympy as sp
from sympy.printing.latex import LatexPrinter
from sympy.printing.str import StrPrinter

from lolpkit.symbolic.parse import GREEK

_WORDS = {
    "LOLP": r"\mathrm{LOLP}",
    "LLR": r"\mathrm{LLR}",
    "LOLP_0": r"\mathrm{LOLP}_{\Delta=0}",
    "LOLP_oo": r"\mathrm{LOLP}_\infty",
}


class _PositiveFirst:
    def _as_ordered_terms(self, expr: sp.Add, order: Any = None) -> list[sp.Expr]:
        return sorted(expr.as_ordered_terms(), key=lambda term: term.could_extract_minus_sign())


class TextPrinter(_PositiveFirst, StrPrinter):
    pass


class _LatexPrinter(_PositiveFirst, LatexPrinter):
    def _deal_with_super_sub(self, string: str, style: str = "plain") -> str:
        """A name that ends in _ gave way to a symbol of the model, and must not look like it."""
        if len(string) > 1 and string.endswith("_"):
            return rf"\tilde{{{self._deal_with_super_sub(string[:-1], style)}}}"
        return str(super()._deal_with_super_sub(string, style))

    def _print_Tuple(self, expr: sp.Tuple) -> str:
        return r",\ ".join(map(self._print, expr))


def latex(expr: sp.Basic) -> str:
    names = {sp.Symbol(name): word for name, word in _WORDS.items()}
    return str(_LatexPrinter({"ln_notation": True, "symbol_names": names}).doprint(expr))


def prose(symbol: sp.Basic) -> str:
    """A symbol as it stands in a sentence."""
    letters = {word: letter for letter, word in GREEK.items()}
    stem = str(symbol).rstrip("_")
    return letters.get(stem, stem) + str(symbol).removeprefix(stem)


def plain(expr: sp.Basic) -> str:
    """Text that the checker reads back."""
    if isinstance(expr, sp.Tuple):
        return ", ".join(map(plain, expr))
    if isinstance(expr, sp.Derivative):
        return f"d{expr.expr}/d{expr.variables[0]}"
    if isinstance(expr, sp.MatrixBase):
        expr = list(expr) if expr.rows == 1 else expr.tolist()
    return str(TextPrinter().doprint(expr)).replace("**", "^")
