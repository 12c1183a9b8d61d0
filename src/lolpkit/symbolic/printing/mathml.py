"""Write formulas as MathML, which browsers typeset without a script or a font of ours."""

import re
from html import escape

import sympy as sp

from lolpkit.symbolic.algebra.roots import Root
from lolpkit.symbolic.printing.greek import LETTERS
from lolpkit.symbolic.printing.layout import Chunk, chunks, equations
from lolpkit.symbolic.printing.text import PositiveFirst, Row, plain, root_variable

SIGNS = {"<=": "≤", ">=": "≥", "!=": "≠"}
_E = '<mi mathvariant="normal">e</mi>'  # It is upright, since a parameter may be called e.
_PHONE = 24  # This many characters of a formula fit on any screen.


def wrapping_mathml(equation: sp.Rel) -> str:
    """Return an equation as HTML in which each chunk is a MathML element of its own.

    A browser breaks no line within such an element, but it can between two.
    """
    lines = ("".join(map(_chunk, chunks(*pair, _PHONE))) for pair in equations(equation))
    return "".join(f'<div class="equation">{line}</div>' for line in lines)


def _chunk(chunk: Chunk) -> str:
    """Return a chunk of an equation as one MathML element."""
    content = []
    for x in chunk:
        if not isinstance(x, str):
            content.append(_row(x))
        elif x.isdigit():
            content.append(f"<mn>{x}</mn>")
        else:
            content.append(f'<mo form="infix" stretchy="false">{x.replace("-", "−")}</mo>')
    return f'<math displaystyle="true">{"".join(content)}</math>'


def inline_mathml(expr: sp.Basic | list) -> str:
    """Return a formula or a nested list as a MathML element that stands within a line of text."""
    return f'<math displaystyle="true">{_row(expr)}</math>'


def name_markup(name: str) -> str:
    """Return a symbol's name as MathML, with Greek letters and a subscript typeset."""
    if len(name) > 1 and name.endswith("_"):
        return f"<mover>{name_markup(name[:-1])}<mo>~</mo></mover>"
    stem, _, index = name.partition("_")
    letter = f"<mi>{escape(LETTERS.get(stem, stem))}</mi>"
    return (
        f"<msub>{letter}<mn>{escape(index.replace('oo', '∞').replace('_', ','))}</mn></msub>"
        if index
        else letter
    )


def prose_markup(sentence: str) -> str:
    """Return a sentence as escaped HTML, with its Greek letters, subscripts and powers typeset."""
    text = escape(sentence).replace(" - ", " − ").replace("*", "·")
    text = re.sub(r"[A-Za-z]+", lambda word: LETTERS.get(word[0], word[0]), text)
    text = re.sub(r"(?<=\w)_(?!\w)", "\N{COMBINING TILDE}", text)
    text = re.sub(r"\b(\w)_(\w+)", r"\1<sub>\2</sub>", text)
    return re.sub(r"\^(\w+)", r"<sup>\1</sup>", text)


def _row(expr: sp.Basic | list) -> str:
    """Return a formula or a nested list as one MathML ``mrow`` element."""
    if isinstance(expr, list):
        return _bracketed("<mo>,</mo>".join(map(_row, expr)), "[]")
    return f"<mrow>{_content(expr)}</mrow>"


def _bracketed(content: str, brackets: str = "()") -> str:
    """Return MathML content between the two characters of ``brackets``."""
    return f"<mrow><mo>{brackets[0]}</mo>{content}<mo>{brackets[1]}</mo></mrow>"


def _content(expr: sp.Basic) -> str:
    """Return the formula as a sequence of MathML elements, without an element around them."""
    if isinstance(expr, sp.Eq | sp.Tuple):
        return ("<mo>=</mo>" if isinstance(expr, sp.Eq) else '<mo rspace="0.6em">,</mo>').join(
            map(_row, expr.args)
        )
    if isinstance(expr, sp.MatrixBase):
        rows = ("".join(f"<mtd>{_row(x)}</mtd>" for x in row) for row in expr.tolist())
        table = "".join(f"<mtr>{row}</mtr>" for row in rows)
        # The page draws the brackets, since a browser stretches them only with a font for that.
        return f'<mrow class="matrix"><mtable>{table}</mtable></mrow>'
    if isinstance(expr, Row):
        return _bracketed(_content(sp.Tuple(*expr.args)), "[]")
    if isinstance(expr, sp.Derivative):
        parts = (f"<mrow><mo>∂</mo>{_row(x)}</mrow>" for x in (expr.expr, *expr.variables))
        return f"<mfrac>{''.join(parts)}</mfrac>"
    if expr.is_Symbol or expr is sp.I:
        return name_markup(str(expr) if expr.is_Symbol else "i")
    if expr.is_Add:
        first, *rest = PositiveFirst()._as_ordered_terms(expr)
        signed = (("−", -x) if x.could_extract_minus_sign() else ("+", x) for x in rest)
        return _content(first) + "".join(f"<mo>{sign}</mo>{_factor(x)}" for sign, x in signed)
    if expr.could_extract_minus_sign():
        return f"<mo>−</mo>{_factor(-expr)}"
    top, bottom = sp.fraction(expr) if not isinstance(expr, sp.exp) else (expr, 1)
    if bottom != 1:
        return f"<mfrac>{_row(top)}{_row(bottom)}</mfrac>"
    if expr.is_Mul:
        return '<mspace width="0.15em"></mspace>'.join(map(_factor, expr.as_ordered_factors()))
    return _application(expr)


def _factor(expr: sp.Expr) -> str:
    """Return the formula as MathML for use as a factor, in brackets if it is a sum."""
    return _bracketed(_content(expr)) if expr.is_Add else _row(expr)


def _application(expr: sp.Expr) -> str:
    """Return the MathML of a whole number, a power, or a function applied to its argument."""
    if expr.is_Number:
        return f"<mn>{'∞' if expr is sp.oo else plain(expr)}</mn>"
    if isinstance(expr, sp.exp) or expr is sp.E:
        return f"<msup>{_E}{_row(expr.args[0])}</msup>" if expr.args else _E
    if expr.is_Pow and expr.exp == sp.S.Half:
        return f"<msqrt>{_row(expr.base)}</msqrt>"
    if expr.is_Pow:
        base = _row(expr.base) if expr.base.is_Symbol else _bracketed(_content(expr.base))
        return f"<msup>{base}{_row(expr.exp)}</msup>"
    if isinstance(expr, sp.Abs):
        return _bracketed(_row(expr.args[0]), "||")
    if isinstance(expr, Root):
        polynomial = _bracketed(_content(expr.polynomial(root_variable(expr))))
        return name_markup(f"root_{expr.args[0]}") + polynomial
    name = "ln" if isinstance(expr, sp.log) else expr.func.__name__
    return name_markup(getattr(expr, "word", name)) + _bracketed(_content(sp.Tuple(*expr.args)))
