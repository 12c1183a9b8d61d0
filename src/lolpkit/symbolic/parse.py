"""Read a formula from tokens, by recursive descent. Nothing in the text is ever run.

Some notation has two fair readings: a/bc, e^-ab, ln a/b. So the text is read twice, once binding
such products loosely and once tightly, and is refused if the two differ.
"""

from collections.abc import Callable
from typing import Any, Protocol

import sympy as sp

from lolpkit.errors import InputError
from lolpkit.scalars import brief, rational
from lolpkit.symbolic.limits import Limit
from lolpkit.symbolic.notation import GREEK
from lolpkit.symbolic.printing import plain
from lolpkit.symbolic.tokens import Token, tokenize

_MAX_NESTING = 5  # functions and roots inside one another; SymPy's work doubles with each
_MAX_POWER = 2500
_MAX_BITS = 10_000
_MAX_ROOT_BITS = 500  # SymPy tries to factor what it takes a root of

_CLOSING = {"(": ")", "[": "]", "{": "}"}
_END = Token("sign", "the end")


class Names(Protocol):
    """What the names in a formula mean."""

    def symbol(self, name: str) -> Any: ...

    def applied(self, name: str, argument: sp.Expr) -> sp.Expr | None:
        """The value at the argument, or None if name(argument) is a product."""

    def root(self, polynomial: sp.Expr, number: sp.Expr) -> sp.Expr: ...


class _AnyName:
    def symbol(self, name: str) -> sp.Symbol:
        spelt = "".join(GREEK[letter] if letter in "λΔδθμπ" else letter for letter in name)
        return sp.Symbol(spelt, positive=True)

    def applied(self, name: str, argument: sp.Expr) -> None:
        return None

    def root(self, polynomial: sp.Expr, number: sp.Expr) -> sp.Expr:
        raise NotImplementedError  # here "root" is only a name


def parse_entry(text: str, label: str) -> Any:
    """An entry of a model, in which every word is a positive symbol.

    >>> parse_entry("2λ^2 - 0.1/(a + b)", "rate")
    2*lambda**2 - 1/(10*(a + b))
    """
    return parse(tokenize(text, label, None), _AnyName(), label)


def parse(tokens: list[Token], names: Names, label: str) -> Any:
    """A formula with exact numbers, or a nested list of them."""
    try:
        loose, tight = (
            _Parser(tokens, names, label, is_tight).whole() for is_tight in (False, True)
        )
    except (OverflowError, MemoryError):
        raise InputError(f"{label}: has too large a number or power") from None
    except RecursionError:
        raise InputError(f"{label}: has too many brackets or signs inside one another") from None
    if loose != tight:
        raise InputError(
            f"{label}: can be read as {plain(loose)} or as {plain(tight)}; add brackets"
        )
    return loose


class _Parser:
    def __init__(self, tokens: list[Token], names: Names, label: str, is_tight: bool) -> None:
        self.tokens, self.names, self.label, self.is_tight = [*tokens, _END], names, label, is_tight
        self.at = self.bars = 0

    def whole(self) -> Any:
        items = self.items()
        self.expect(_END.text)
        return items if len(items) > 1 else items[0]

    def take(self, *signs: str) -> str | None:
        token = self.tokens[self.at]
        if token.kind != "sign" or token.text not in signs:
            return None
        self.at += 1
        return token.text

    def expect(self, sign: str) -> None:
        if not self.take(sign):
            raise self.refusal(sign)

    def refusal(self, wanted: str) -> InputError:
        before = "".join(token.text for token in self.tokens[max(self.at - 8, 0) : self.at])
        place = f"after {brief(before)}" if before else "at the start"
        return InputError(
            f"{self.label}: expected {wanted} {place}, not {self.tokens[self.at].text}"
        )

    def number(self, value: Any) -> sp.Expr:
        if isinstance(value, list):
            raise InputError(f"{self.label}: a list stands where one value should")
        if value.has(sp.zoo, sp.nan, sp.AccumBounds):
            raise InputError(f"{self.label}: divides by zero")
        return value

    def items(self) -> list[Any]:
        items = [self.sum()]
        while self.take(","):
            items.append(self.sum())
        return items

    def sum(self) -> Any:
        terms = [self.product()]
        while sign := self.take("+", "-"):
            term = self.number(self.product())
            terms.append(term if sign == "+" else -term)
        if len(terms) == 1 and isinstance(terms[0], list):
            return terms[0]
        total = self.number(sp.Add(*map(self.number, terms)))
        _check_power(total, sp.S.One)
        return total

    def product(self) -> Any:
        value = self.signed()
        while (sign := self.take("*", "/")) or self.is_juxtaposed():
            if sign == "/":
                value = self.number(value) / self.run(self.signed())
            else:
                value = self.number(value) * self.number(self.signed())
        return value

    def is_juxtaposed(self) -> bool:
        """Whether another factor starts here. A number never does, as in a2 or 2 3."""
        kind, text = self.tokens[self.at]
        opens = text in _CLOSING or text == "⌿" or (text == "|" and not self.bars)
        return kind in ("name", "function") or (kind == "sign" and opens)

    def run(self, first: Any) -> sp.Expr:
        """On the tight reading, the factors that follow without a sign belong to this one."""
        value = self.number(first)
        while self.is_tight and self.is_juxtaposed():
            value *= self.number(self.power())
        return value

    def signed(self) -> Any:
        if sign := self.take("+", "-"):
            value = self.number(self.signed())
            return value if sign == "+" else -value
        return self.power()

    def power(self) -> Any:
        base = self.atom()
        if not self.take("^"):
            return base
        first = next(token for token in self.tokens[self.at :] if token.text not in "+-")
        exponent = self.number(self.signed())
        if first.kind == "name" or (first.kind == "number" and base is sp.E):
            exponent = self.run(exponent)
        return self.nested(_power(self.number(base), exponent))

    def atom(self) -> Any:
        kind, text = self.tokens[self.at]
        if self.take("⌿"):
            return self.number(self.number(self.atom()) / self.number(self.atom()))
        if self.take("|"):
            self.bars += 1
            inside = self.number(self.sum())
            self.expect("|")
            self.bars -= 1
            return self.nested(sp.Abs(inside))
        if self.tokens[self.at].text in _CLOSING:
            items = self.bracketed()
            return items if len(items) > 1 else items[0]
        if kind == "sign":
            raise self.refusal("a number, a name or a bracket")
        self.at += 1
        if kind == "number":
            return sp.Rational(rational(text, self.label, _MAX_POWER))
        return self.name(text) if kind == "name" else self.nested(self.function(text))

    def bracketed(self) -> list[Any]:
        if not (opening := self.take(*_CLOSING)):
            raise self.refusal("a bracket")
        bars, self.bars = self.bars, 0
        items = self.items()
        self.expect(_CLOSING[opening])
        self.bars = bars
        return items

    def name(self, name: str) -> Any:
        start = self.at
        if self.tokens[start].text in _CLOSING and self.names.applied(name, sp.S.Zero) is not None:
            items = self.bracketed()
            applied = self.names.applied(name, self.number(items[0])) if len(items) == 1 else None
            if applied is not None:
                return self.nested(applied)
            self.at = start
        return self.names.symbol(name)

    def function(self, name: str) -> sp.Expr:
        if name in _FUNCTIONS:
            if name == "sqrt" and self.tokens[self.at].text == "[":
                index = self.number(self.atom())
                is_index = self.tokens[self.at].text == "{"
                return (
                    _power(self.number(self.atom()), 1 / index)
                    if is_index
                    else _power(index, sp.S.Half)
                )
            if self.tokens[self.at].text in _CLOSING:
                return _FUNCTIONS[name](self.number(self.atom()))
            return _FUNCTIONS[name](self.number(self.product() if self.is_tight else self.signed()))
        arguments = list(map(self.number, self.bracketed()))
        if name == "root" and len(arguments) == 2:
            return self.names.root(*arguments)
        if name != "root" and len(arguments) == 2:  # lim(B, oo) stands before its subject
            return Limit(self.number(self.sum() if self.is_tight else self.product()), *arguments)
        if name != "root" and len(arguments) == 3:
            return Limit(*arguments)
        raise InputError(f"{self.label}: write limit(formula, B, oo), or root(polynomial, number)")

    def nested(self, value: sp.Expr) -> sp.Expr:
        if _depth(value) > _MAX_NESTING:
            raise InputError(
                f"{self.label}: nests functions more than the limit of {_MAX_NESTING} deep"
            )
        return self.number(value)


def _depth(expr: sp.Basic) -> int:
    is_function = expr.is_Function or (expr.is_Pow and not expr.exp.is_Integer)
    return int(bool(is_function)) + max(map(_depth, expr.args), default=0)


def _exp(exponent: sp.Expr) -> sp.Expr:
    # SymPy works out exp(k·log(x)) as x^k, and evaluates constants to learn their signs.
    for term in sp.Add.make_args(exponent):
        if term.has(sp.log):
            _check_power(term, term.as_coeff_Mul()[0])
    if (constant := exponent.as_independent(*exponent.free_symbols, as_Add=True)[0]).is_finite:
        _check_power(sp.S.One, constant)
    return sp.exp(exponent)


def _power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    if (
        base.has(sp.oo, -sp.oo)
        or exponent.has(sp.oo, -sp.oo)
        or (base == 0 and not exponent.is_Rational)
    ):
        return sp.nan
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
