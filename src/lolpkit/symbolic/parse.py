"""Read a formula from text. The text is split by Python's grammar, but nothing in it is run."""

import ast
import re
import warnings
from collections.abc import Callable, Iterable
from typing import Any

import sympy as sp

from lolpkit.errors import InputError
from lolpkit.scalars import MAX_LENGTH, brief, rational

_SIGNS = {"^": "**", "−": "-", "·": "*", "×": "*", "²": "**2", "³": "**3", "\n": " ", "#": "?"}
GREEK = {
    **{"λ": "lambda", "Δ": "Delta", "δ": "delta", "θ": "theta", "μ": "mu", "π": "pi"},
    **{"Λ": "Lambda", "η": "eta", "κ": "kappa"},
}
_MAX_NESTING = 5  # functions and roots inside one another; SymPy's work doubles with each
_MAX_POWER = 2500
_MAX_BITS = 10_000
_MAX_ROOT_BITS = 500  # SymPy tries to factor what it takes a root of


def spelling(name: str) -> str:
    """The name with its Greek letters spelt out, so that λ and lambda are one symbol."""
    return name.lstrip("\\").translate(str.maketrans(GREEK))


def parse(
    text: str, lookup: Callable[[str], sp.Expr], name: str = "formula", known: Iterable[str] = ()
) -> Any:
    """The formula, with exact numbers; or a nested list of them, for text in square brackets.

    ``lookup`` gives the meaning of each name. ``known`` names are read whole, whatever they hold.

    >>> parse("lambda^2 - 0.1*exp(-x)", sp.Symbol)
    lambda**2 - exp(-x)/10
    """
    if len(text) > MAX_LENGTH:
        raise InputError(f"{name}: is longer than {MAX_LENGTH:,} characters")

    # Names become numbered stand-ins, since Python would refuse some and alter others.
    words: list[str] = []

    def stand_in(match: re.Match[str]) -> str:
        words.append(match[0])
        return f"_{len(words) - 1}"

    odd = sorted((word for word in known if not word.isidentifier()), key=len, reverse=True)
    pattern = "|".join([*map(re.escape, odd), r"[^\W\d²³][^\W²³]*"])
    source = re.sub(rf"(?<![\w.])(?:{pattern})", stand_in, text.strip())
    source = source.translate(str.maketrans(_SIGNS))

    def build(node: ast.expr, depth: int) -> sp.Expr:
        if depth > _MAX_NESTING:
            raise InputError(f"{name}: nests functions more than the limit of {_MAX_NESTING} deep")
        match node:
            case ast.Constant(value=int() | float()):
                return sp.Rational(rational(ast.get_source_segment(source, node), name, _MAX_POWER))
            case ast.Name(id=word):
                return lookup(words[int(word[1:])])
            case ast.UnaryOp(op=ast.USub() | ast.UAdd() as op, operand=operand):
                return -build(operand, depth) if isinstance(op, ast.USub) else build(operand, depth)
            case ast.BinOp(left=left, op=ast.Pow(), right=right):
                exponent = build(right, depth + 1)
                return _power(build(left, depth if exponent.is_Integer else depth + 1), exponent)
            case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
                return _OPERATORS[type(op)](build(left, depth), build(right, depth))
            case ast.Call(func=ast.Name(id=word), args=[only], keywords=[]):
                if function := _FUNCTIONS.get(words[int(word[1:])]):
                    return function(build(only, depth + 1))
        piece = re.sub(r"\b_(\d+)", lambda m: words[int(m[1])], ast.unparse(node))
        raise InputError(
            f"{name}: {brief(piece)} is not understood; "
            f"use numbers, names, + - * / ^ and {', '.join(_FUNCTIONS)}, with * for every product"
        )

    def build_all(node: ast.expr) -> Any:
        if isinstance(node, ast.List | ast.Tuple):
            return list(map(build_all, node.elts))
        formula = build(node, 0)
        _check_power(formula, sp.S.One)
        if formula.has(sp.zoo, sp.nan, sp.oo, sp.I):
            raise InputError(f"{name}: {brief(text)} divides by zero or is not real")
        return formula

    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(source, mode="eval")
        return build_all(tree.body)
    except InputError:
        raise
    except (SyntaxError, ValueError):
        raise InputError(
            f"{name}: {brief(text)} is not a formula; check brackets, and write * in products"
        ) from None
    except (OverflowError, RecursionError, MemoryError):
        raise InputError(f"{name}: has too large a number, or too many terms or brackets") from None


def _exp(exponent: sp.Expr) -> sp.Expr:
    # SymPy works out exp(k·log(x)) as x^k, and evaluates constants to learn their signs.
    for term in sp.Add.make_args(exponent):
        if term.has(sp.log):
            _check_power(term, term.as_coeff_Mul()[0])
    if (constant := exponent.as_independent(*exponent.free_symbols, as_Add=True)[0]).is_finite:
        _check_power(sp.S.One, constant)
    return sp.exp(exponent)


def _power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    if not exponent.is_Rational:
        return _exp(exponent * sp.log(base))
    _check_power(base, exponent)
    return base**exponent


def _check_power(base: sp.Expr, exponent: sp.Expr) -> None:
    bits = max((max(abs(n.p), n.q).bit_length() for n in base.atoms(sp.Rational)), default=1)
    inner = max((abs(p.exp) for p in base.atoms(sp.Pow) if p.exp.is_Rational), default=1)
    if abs(exponent) * inner > _MAX_POWER or abs(exponent) * bits > _MAX_BITS:
        raise OverflowError
    if not exponent.is_Integer and bits > _MAX_ROOT_BITS:
        raise OverflowError


_OPERATORS: dict[type, Callable[[sp.Expr, sp.Expr], sp.Expr]] = {
    ast.Add: sp.Add,
    ast.Sub: lambda x, y: x - y,
    ast.Mult: sp.Mul,
    ast.Div: lambda x, y: x / y,
}
_FUNCTIONS: dict[str, Callable[[sp.Expr], sp.Expr]] = {
    "exp": _exp,
    "log": sp.log,
    "ln": sp.log,
    "sqrt": lambda x: _power(x, sp.S.Half),
    "abs": sp.Abs,
    "Abs": sp.Abs,
    "sinh": lambda x: (_exp(x) - _exp(-x)) / 2,
    "cosh": lambda x: (_exp(x) + _exp(-x)) / 2,
    "tanh": lambda x: 1 - 2 / (_exp(2 * x) + 1),
}
