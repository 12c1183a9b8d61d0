"""Write LaTeX that pdflatex compiles with amsmath alone, and that keeps within the page."""

import functools
import re
import unicodedata
from itertools import accumulate
from typing import Any

import sympy as sp
from sympy.printing.latex import LatexPrinter

from lolpkit.symbolic.printing.greek import GREEK
from lolpkit.symbolic.printing.text import PositiveFirst, Row, root_variable

# Widths are in characters of a formula. An article's list holds some 60 to a line.
_LINE, _UNBROKEN = 50, 24

_WORDS = {
    "LOLP": r"\mathrm{LOLP}",
    "LLR": r"\mathrm{LLR}",
    "LOLP_0": r"\mathrm{LOLP}_{\Delta=0}",
    "LOLP_oo": r"\mathrm{LOLP}_\infty",
}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327", "`'^~\"rvc", strict=True))
_TEXT = {
    **{c: f"\\{c}" for c in "_&%#${}"},
    **{"′": "$'$", "−": "$-$", "·": r"$\cdot$", "≤": r"$\le$", "<": "$<$", ">": "$>$", "|": "$|$"},
    **{"^": r"\^{}", "~": r"\~{}", "\\": r"$\backslash$", "≥": r"$\ge$", "≈": r"$\approx$"},
    **{"×": r"$\times$", "∞": r"$\infty$", "→": r"$\to$", "≠": r"$\ne$", "’": "'", "‘": "`"},
    **{"“": "``", "”": "''", "–": "--", "—": "---"},
}

_MATH = {
    **{c: f"\\{c}" for c in "_&%#${}"},
    **{"\\": r"\backslash ", "^": r"\hat{}", "~": r"\sim ", "<": "{<}", ">": "{>}"},
}
# A symbol's name may use these commands. Any other is printed, and not run.
_COMMANDS = {*GREEK.values(), "varepsilon", "vartheta", "varphi", "ell", "infty", "min", "max"}
_COMMANDS |= {"hat", "bar", "tilde", "dot", "overline", "underline"}
_COMMANDS |= {"mathrm", "mathit", "mathbf", "mathcal", "text"}


def _is_harmless(name: str) -> bool:
    """Return whether TeX can read the name as it stands, and do no more than typeset it."""
    rest = re.sub(r"\\([A-Za-z]+)", lambda m: "x" if m[1] in _COMMANDS else m[0], name)
    depths = list(accumulate(((c == "{") - (c == "}") for c in name), initial=0))
    is_plain = re.fullmatch(r"[\w{}^,.'*+\- ()]*", rest) and "^^" not in rest
    return bool(is_plain) and min(depths) == depths[-1] == 0


def _literal(character: str) -> str:
    """Return one character of a name, for mathematics, without its special meaning in TeX."""
    if not character.isascii():
        return f"{{{_letter(character)}}}"
    return _MATH.get(character) or (character if character.isprintable() else " ")


class _Printer(PositiveFirst, LatexPrinter):
    """SymPy's LaTeX printer, with positive terms first and with names made safe for TeX."""

    def __init__(self) -> None:
        names = {sp.Symbol(name): word for name, word in _WORDS.items()}
        super().__init__({"ln_notation": True, "symbol_names": names})

    def _deal_with_super_sub(self, string: str, style: str = "plain") -> str:
        """Return a symbol's name as LaTeX, with its subscripts and Greek letters typeset.

        A name that ends in _ clashed with a symbol of the model, so it gets a tilde.
        """
        if not _is_harmless(string):
            return rf"\mathtt{{{''.join(map(_literal, string))}}}"
        if len(string) > 1 and string.endswith("_"):
            return rf"\tilde{{{self._deal_with_super_sub(string[:-1], style)}}}"
        name = str(super()._deal_with_super_sub(string, style))
        return re.sub(r"[^\0-\x7f]", lambda match: f"{{{_letter(match[0])}}}", name)

    def _print_Tuple(self, expr: sp.Tuple) -> str:
        """Return the entries as LaTeX, separated by commas and without brackets."""
        return r",\ ".join(map(self._print, expr))

    def _print_Row(self, row: Row) -> str:
        """Return the entries as LaTeX, separated by commas and in square brackets."""
        return rf"\bigl[{self._print(sp.Tuple(*row.args))}\bigr]"

    def _print_Root(self, root: Any, exp: str | None = None) -> str:
        """Return a `Root` as the LaTeX of root(polynomial, number), raised to ``exp`` if given."""
        polynomial = self._print(root.polynomial(root_variable(root)))
        text = rf"\operatorname{{root}}\bigl({polynomial},\ {root.args[0]}\bigr)"
        return text if exp is None else f"{text}^{{{exp}}}"


class _BreakingPrinter(_Printer):
    """A printer that writes wide formulas without stacked fractions, so that TeX can break them."""

    def _print(self, expr: Any, **options: Any) -> str:
        """Return the formula as LaTeX in which a line may break between any two wide pieces."""
        if not isinstance(expr, sp.Basic) or width(expr) <= _UNBROKEN or not expr.args:
            return str(_Printer().doprint(expr) if isinstance(expr, sp.Basic) else expr)
        if isinstance(expr, sp.MatrixBase):
            rows = (rf"\bigl[{self._listed(row)}\bigr]" for row in expr.tolist())
            return (
                next(rows)
                if expr.rows == 1
                else r"\bigl[" + r",\allowbreak\ ".join(rows) + r"\bigr]"
            )
        if isinstance(expr, sp.Tuple):
            return self._listed(expr)
        if expr.is_Mul:
            return self._product(expr)
        if expr.is_Pow:
            if expr.exp.is_negative:
                return self._product(expr)
            return rf"\bigl({self._print(expr.base)}\bigr)^{{{expr.exp}}}"
        if isinstance(expr, sp.exp | sp.log | sp.Abs):
            name = {sp.exp: r"\exp", sp.log: r"\ln", sp.Abs: r"\operatorname{abs}"}[expr.func]
            return rf"{name}\bigl({self._print(expr.args[0])}\bigr)"
        return str(super()._print(expr, **options))

    def _listed(self, items: Any) -> str:
        """Return the items as LaTeX, separated by commas after which a line may break."""
        return r",\allowbreak\ ".join(map(self._print, items))

    def _product(self, expr: sp.Expr) -> str:
        """Return a product or a quotient as LaTeX on one level, with a slash for the division."""
        if expr.could_extract_minus_sign():
            return f"-{self._product(-expr)}"
        top, bottom = sp.fraction(expr)
        if bottom == 1:
            return self._factors(top)
        return rf"{self._factors(top)} \big/\allowbreak \bigl({self._print(bottom)}\bigr)"

    def _factors(self, expr: sp.Expr) -> str:
        """Return a product as LaTeX, with sums in brackets and a possible break at each factor."""
        factors = (
            rf"\bigl({self._print(x)}\bigr)" if x.is_Add else self._print(x)
            for x in expr.as_ordered_factors()
        )
        return r"\,\allowbreak ".join(factors)


@functools.lru_cache(maxsize=10_000)
def width(expr: sp.Basic) -> float:
    """Return roughly how many characters wide the typeset formula is, erring on the wide side."""
    if isinstance(expr, sp.MatrixBase):
        return 2 + sum(2 + max(map(width, expr.col(k))) for k in range(expr.cols))
    if not expr.args:
        text = latex(expr)
        commands = 1 if "\\" in text else 0
        return commands + len(re.sub(r"\\[a-zA-Z]+|[{}_^]", "", text))
    if expr.is_Mul and (parts := sp.fraction(expr))[1] != 1:
        return 2 + max(map(width, parts))
    if expr.is_Mul:
        return sum(width(x) + _brackets(x) + 0.2 for x in expr.args)
    if expr.is_Pow:
        return width(expr.base) + 1.5 + _brackets(expr.base)
    if isinstance(expr, sp.exp):
        return 1 + 0.8 * width(expr.args[0])
    return sum(width(x) + 2.2 for x in expr.args) + (5 if expr.is_Function else -2)


def _brackets(factor: sp.Basic) -> float:
    """Return the width, in characters, of the brackets that a factor needs: 0 unless a sum."""
    return 1.5 if factor.is_Add else 0.0


def latex(expr: sp.Basic) -> str:
    """Return the formula as LaTeX for mathematics mode, without delimiters."""
    return str(_Printer().doprint(expr))


def displayed(equation: sp.Rel) -> str:
    """Return an equation as displayed LaTeX, or if too wide as a paragraph that TeX breaks."""
    if width(equation.lhs) + width(equation.rhs) <= _LINE:
        return rf"\[ {latex(equation)} \]"
    left, right = map(_BreakingPrinter().doprint, equation.args)
    text = (
        f"\\begin{{flushleft}}\\lineskiplimit=3pt \\lineskip=3pt\n$\\displaystyle {left} = {right}$"
    )
    # TeX reads at most some thousands of characters to a line of source.
    return re.sub(r"(.{90}.*?) ", r"\1\n", text) + "\n\\end{flushleft}"


def escaped(text: str) -> str:
    """Return ordinary text as LaTeX, with special and non-ASCII characters made safe."""
    return "".join(_TEXT.get(c) or (c if c.isascii() else f"${_letter(c)}$") for c in text)


def in_ascii(formula: str) -> str:
    """Return LaTeX mathematics with its Greek letters and other such characters as commands."""
    return "".join(
        c if c.isascii() else _TEXT.get(c, f"{{{_letter(c)}}}").strip("$") + " " for c in formula
    )


def _letter(letter: str) -> str:
    """Return one character as LaTeX for mathematics mode, or its code point if TeX lacks it."""
    plain = unicodedata.normalize("NFKD", letter)
    if plain in GREEK:
        return latex(sp.Symbol(GREEK[plain]))
    if plain.isascii():
        return "".join(map(_literal, plain))
    if len(plain) == 2 and plain[0].isascii() and plain[1] in _ACCENTS:
        return rf"\textit{{\{_ACCENTS[plain[1]]}{{{plain[0]}}}}}"
    return rf"\mathtt{{U{ord(letter):04X}}}"
