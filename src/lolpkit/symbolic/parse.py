"""Read a formula from text. The text is split by Python's grammar, but nothing in it is run."""

import ast
import re
import warnings
from collections.abc import Callable

import sympy as sp

from lolpkit.errors import InputError
from lolpkit.scalars import MAX_LENGTH, brief, rational

_SPELLINGS = {
    **{"^": "**", "−": "-", "·": "*", "×": "*", "²": "**2", "³": "**3", "\n": " "},
    **{"λ": "lambda", "Δ": "Delta", "δ": "delta", "θ": "theta", "μ": "mu", "π": "pi"},
}
_MAX_POWER = 2500
_MAX_BITS = 10_000
_MAX_ROOT_BITS = 500  # SymPy tries to factor what it takes a root of


def parse(text: str, lookup: Callable[[str], sp.Expr], name: str = "formula") -> sp.Expr:
    """The formula, with exact numbers. ``lookup`` gives the meaning of each name in it.

    >>> parse("lambda^2 - 0.1*exp(-x)", sp.Symbol)
    lambda**2 - exp(-x)/10
    """
    if len(text) > MAX_LENGTH:
        raise InputError(f"{name}: is longer than {MAX_LENGTH:,} characters")
    source = text.strip()
    for typed, meant in _SPELLINGS.items():
        source = source.replace(typed, meant)
    source = re.sub(r"\blambda\b", "lambda_", source)

    def build(node: ast.expr) -> sp.Expr:
        match node:
            case ast.Constant(value=int() | float()):
                return sp.Rational(rational(ast.get_source_segment(source, node), name, _MAX_POWER))
            case ast.Name(id=word):
                return lookup("lambda" if word == "lambda_" else word)
            case ast.UnaryOp(op=ast.USub() | ast.UAdd() as op, operand=operand):
                return -build(operand) if isinstance(op, ast.USub) else build(operand)
            case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
                return _OPERATORS[type(op)](build(left), build(right))
            case ast.Call(func=ast.Name(id=word), args=[only], keywords=[]) if word in _FUNCTIONS:
                return _FUNCTIONS[word](build(only))
        raise InputError(
            f"{name}: {brief(ast.get_source_segment(source, node))} is not understood; "
            f"use numbers, names, + - * / ^ and {', '.join(_FUNCTIONS)}, with * for every product"
        )

    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(source.replace("#", "?"), mode="eval")
        formula = build(tree.body)
        _check_power(formula, sp.S.One)
    except InputError:
        raise
    except (SyntaxError, ValueError):
        raise InputError(
            f"{name}: {brief(text)} is not a formula; check brackets, and write * in products"
        ) from None
    except (OverflowError, RecursionError, MemoryError):
        raise InputError(f"{name}: has too large a number, or too many terms or brackets") from None
    if formula.has(sp.zoo, sp.nan, sp.oo, sp.I):
        raise InputError(f"{name}: {brief(text)} divides by zero or is not real")
    return formula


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
    ast.Pow: _power,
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
    "tanh": lambda x: (_exp(2 * x) - 1) / (_exp(2 * x) + 1),
}
