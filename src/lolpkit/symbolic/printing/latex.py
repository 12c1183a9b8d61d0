"""Write LaTeX that pdflatex compiles with amsmath alone, and that keeps within the page."""

import re
import unicodedata
from collections.abc import Collection
from itertools import accumulate, groupby
from typing import Any

import sympy as sp
from sympy.printing.latex import LatexPrinter

from lolpkit.symbolic.printing.greek import GREEK, LETTERS
from lolpkit.symbolic.printing.layout import LINE, Chunk, chunks, equations, width
from lolpkit.symbolic.printing.text import PositiveFirst, Row, root_variable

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
_SIGNS = {"[": r"\Bigl[", "]": r"\Bigr]", "(": r"\bigl(", ")": r"\bigr)", ",": r",\ "}

# These find the formulas in a sentence, and translate what stands between their names.
_OPERATORS = {"=", "+", "-", "−", "<", ">", "≤", "≥"}
_FORMULA = re.compile(r"[_^*′·²−α-ωΑ-Ω]|[\w/]\(|^-?[b-zB-HJ-Z]$")
_NAME = r"(?:[A-Za-z]+|[α-ωΑ-Ω])(?:_[A-Za-z0-9]*)*"
_FUNCTIONS = {"exp", "det", "diag", "log", "sqrt"}
_IN_FORMULA = {"′": "'", "²": "^2", "*": r"\,", "·": r"\,", "Σ": r"\sum ", "<": "<", ">": ">"}
_IN_FORMULA |= {"−": "-", "≤": r"\le ", "≥": r"\ge "}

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


class _DisplayPrinter(_Printer):
    """A printer for handouts and slides, with full-size fractions in matrices."""

    def _print_ExpBase(self, expr: sp.exp, exp: str | None = None) -> str:
        """Return a power of e, which is upright so that it differs from a parameter called e."""
        return str(self._do_exponent(rf"\mathrm{{e}}^{{{self._print(expr.args[0])}}}", exp))

    def _print_Derivative(self, slope: sp.Derivative) -> str:
        """Return a partial derivative, since an ordinary one in the demand d would read d/dd."""
        top, bottom = map(self._print, (slope.expr, *slope.variables))
        return rf"\frac{{\partial {top}}}{{\partial {bottom}}}"

    def _print_MatrixBase(self, matrix: sp.MatrixBase) -> str:
        """Return a matrix in square brackets, with room between its rows for any fractions."""
        rows = [" & ".join(rf"\displaystyle {self._print(x)}" for x in r) for r in matrix.tolist()]
        body = (r" \\[2.5ex] " if r"\frac" in "".join(rows) else r" \\ ").join(rows)
        return rf"\left[\begin{{array}}{{@{{}}{'c' * matrix.cols}@{{}}}}{body}\end{{array}}\right]"


def latex(expr: sp.Basic) -> str:
    """Return the formula as LaTeX for mathematics mode, without delimiters."""
    return str(_Printer().doprint(expr))


def displayed(equation: sp.Rel) -> str:
    """Return an equation as displayed LaTeX, on as many lines as it needs."""
    pairs = equations(equation)
    if sum(width(left) + width(right) + 6 for left, right in pairs) <= LINE + 8:
        sides = (" = ".join(map(_DisplayPrinter().doprint, pair)) for pair in pairs)
        return r"\[ " + r", \qquad ".join(sides) + r" \]"
    # TeX chooses among the breaks, since it knows the true widths. Later lines are indented.
    lines = (
        "\\hspace*{-2em}$\\displaystyle "
        + "\n\\allowbreak ".join(map(_chunk, chunks(*pair)))
        + "$\\par"
        for pair in pairs
    )
    settings = r"\leftskip=3em \lineskiplimit=6pt \lineskip=6pt \binoppenalty=9999 \relpenalty=9999"
    return "\n".join([r"\begin{flushleft}" + settings, *lines, r"\end{flushleft}"])


def _chunk(chunk: Chunk) -> str:
    """Return a chunk of an equation as LaTeX, with braces that keep each formula on one line."""
    printed = _DisplayPrinter().doprint
    return " ".join(_SIGNS.get(x, x) if isinstance(x, str) else f"{{{printed(x)}}}" for x in chunk)


def sentence(text: str, names: Collection[str]) -> str:
    """Return a sentence as LaTeX, with the formulas in it set as mathematics.

    A word belongs to a formula if it looks like one, is next to an operator, or is among the
    ``names`` of symbols and could not be English.
    """
    words = text.split()

    def is_formula(k: int) -> bool:
        word = words[k].rstrip(".,:;")
        if word == "a" and (word != words[k] or k == len(words) - 1):
            return True  # The article never ends a clause.
        is_name = word in LETTERS or (word in names and not word.isalpha())
        is_operand = not _OPERATORS.isdisjoint(words[max(k - 1, 0) : k + 2])
        return is_name or is_operand or bool(_FORMULA.search(word))

    runs = []
    for is_mathematics, places in groupby(range(len(words)), is_formula):
        run = " ".join(words[k] for k in places)
        if not is_mathematics:
            runs.append(escaped(run))
            continue
        for formula, stop in re.findall(r"(.+?)([.,:;](?: |$)|$)", run):
            runs.append(f"${_inline(formula, names)}${stop.strip()}")
    return " ".join(runs)


def _inline(formula: str, names: Collection[str]) -> str:
    """Return a formula that stands in a sentence as LaTeX, without delimiters."""
    unusual = sorted((x for x in names if not re.fullmatch(_NAME, x)), key=len, reverse=True)
    pattern = "|".join([*map(re.escape, unusual), _NAME])

    def translated(match: re.Match[str]) -> str:
        name, exponent, character = match.groups()
        if name in _FUNCTIONS and name not in names:
            return rf"\operatorname{{{name}}}"
        if name and name not in _IN_FORMULA:
            return f"{{{latex(sp.Symbol(name))}}}"
        if exponent:
            return f"^{{{exponent}}}"
        return _IN_FORMULA.get(match[0]) or _literal(character)

    return re.sub(rf"({pattern})|\^([a-z]|[0-9]+)|(.)", translated, formula)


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
