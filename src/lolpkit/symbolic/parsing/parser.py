"""Read a formula from tokens, by recursive descent. Nothing in the text is ever run.

Some notation has two fair readings, such as a/bc, e^-ab and ln a/b. So the text is read twice, once
binding such products loosely and once tightly, and is refused if the two differ.

A formula's *needs* are the relations that must hold for it to have a real value, such as a divisor
not being 0.
"""

import functools
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import sympy as sp

from lolpkit.support.errors import InputError
from lolpkit.support.scalars import brief, rational
from lolpkit.symbolic.algebra.ratios import check_time
from lolpkit.symbolic.parsing.matrices import (
    WrongShape,
    determinant,
    diagonal,
    inverse,
    mapped,
    plus,
    times,
    trace,
    transposed,
)
from lolpkit.symbolic.parsing.operators import (
    Diff,
    Greatest,
    Integral,
    Least,
    Limit,
    Near,
    Relation,
    Side,
    need_of_power,
)
from lolpkit.symbolic.parsing.tokens import CLOSING, FUNCTIONS, Token, tokenize, written
from lolpkit.symbolic.printing.greek import GREEK
from lolpkit.symbolic.printing.text import plain

_MAX_NESTING = 5  # This many functions may nest, since SymPy's work doubles with each.
_MAX_ORDER = 4  # This is the highest order of a derivative.
_MAX_COMPARED = 8  # In max and min, each choice holds the one before it three times.
_MAX_POWER = 2500
_MAX_COUNT = 1000  # A factorial or a binomial coefficient takes numbers up to this.
_MAX_BITS = 10_000
_MAX_SECONDS = 10  # One formula may take this long, since products of matrices grow quickly.
_MAX_ROOT_BITS = 500  # SymPy tries to factor what it takes a root of.

_END = Token("sign", "the end")


class Ambiguous(InputError):
    """A formula has two fair readings, as a/bc has."""


class Parsed(NamedTuple):
    """A formula with its needs, which are noted while parsing because SymPy turns Δ/Δ into 1."""

    value: Any  # This is a formula with exact numbers, or a nested list of them.
    needs: tuple[Relation, ...]  # The innermost comes first.


class Names:
    """Says what the names in a formula mean. In this base class, each is a positive symbol."""

    def symbol(self, name: str) -> Any:
        """Return the value that a name stands for."""
        spelt = "".join(GREEK[letter] if letter in "λΔδθμπ" else letter for letter in name)
        return sp.Symbol(spelt, positive=True)

    def variable_of(self, name: str) -> sp.Symbol | None:
        """Return the variable that name(argument) sets, or None if that text is a product."""
        return None

    def applied(self, name: str, primes: int, argument: sp.Expr | None, is_sure: bool) -> Any:
        """Return a quantity, differentiated ``primes`` times, at an argument if there is one.

        ``is_sure`` says that the argument cannot be a factor, as in lolp(B = a + b).
        """
        raise NotImplementedError

    def check_product(self, factor: sp.Expr, bracket: sp.Expr) -> None:
        """Refuse factor(bracket) if the bracket could as well be an argument."""

    def root(self, polynomial: sp.Expr, number: sp.Expr) -> sp.Expr:
        """Return the value of root(polynomial, number)."""
        raise NotImplementedError


def parse_entry(text: str, label: str) -> Any:
    """Return the formula for one entry of a model, in which every word is a positive symbol.

    >>> parse_entry("2λ^2 - 0.1/(a + b)", "rate")
    2*lambda**2 - 1/(10*(a + b))
    """
    return parse(tokenize(text, label, None), Names(), label).value


def parse(tokens: list[Token], names: Names, label: str) -> Parsed:
    """Return the tokens' formula and its needs, or raise `InputError` if it is ambiguous."""
    try:
        loose, tight = (
            _Parser(tokens, names, label, is_tight).whole() for is_tight in (False, True)
        )
    except (OverflowError, MemoryError):
        raise InputError(f"{label}: has too large a number or power") from None
    except RecursionError:
        raise InputError(f"{label}: has too many brackets or signs inside one another") from None
    if loose.value != tight.value:
        raise Ambiguous(
            f"{label}: can be read as {plain(loose.value)} or as {plain(tight.value)}; add brackets"
        )
    return loose


class _Parser:
    """One reading of a list of tokens. Most methods consume one construct, and return its value."""

    def __init__(self, tokens: list[Token], names: Names, label: str, is_tight: bool) -> None:
        self.tokens, self.names, self.label, self.is_tight = [*tokens, _END], names, label, is_tight
        self.at = self.bars = 0
        self.deadline = time.thread_time() + _MAX_SECONDS
        self.needs: list[Relation] = []

    def whole(self) -> Parsed:
        """Parse all the tokens, and return the formula or list of formulas, with its needs."""
        items = self.items()
        self.expect(_END.text)
        return Parsed(items if len(items) > 1 else items[0], tuple(dict.fromkeys(self.needs)))

    def take(self, *signs: str) -> str | None:
        """Consume and return the next token if it is one of these signs. Otherwise return None."""
        token = self.tokens[self.at]
        if token.kind != "sign" or token.text not in signs:
            return None
        self.at += 1
        return token.text

    def expect(self, sign: str) -> None:
        """Consume the next token, and raise `InputError` unless it is this sign."""
        if not self.take(sign):
            raise self.refusal(sign)

    def refusal(self, wanted: str) -> InputError:
        """Return the error that says what was expected at the current token."""
        before = written(self.tokens[max(self.at - 8, 0) : self.at])
        place = f"after {brief(before)}" if before else "at the start"
        return InputError(
            f"{self.label}: expected {wanted} {place}, not {self.tokens[self.at].text}"
        )

    def scalar(self, value: Any) -> sp.Expr:
        """Return the value, but refuse a list, a division by zero, or a parse that is too slow."""
        if isinstance(value, list):
            raise WrongShape(f"{self.label}: a list stands where one value should")
        check_time()
        if time.thread_time() > self.deadline:
            raise InputError(f"{self.label}: is too large a formula to work out")
        if value.has(sp.zoo, sp.nan, sp.AccumBounds):
            raise InputError(f"{self.label}: divides by zero")
        return value

    def checked(self, value: Any) -> Any:
        """Return the formula or nested list, after checking each formula in it with `scalar`."""
        return mapped(self.scalar, value)

    def items(self) -> list[Any]:
        """Parse formulas that are separated by commas, and return them as a list."""
        items = [self.sided()]
        while self.take(","):
            items.append(self.sided())
        return items

    def sided(self) -> Any:
        """Parse a sum and return it, as a `Side` if the mark of a one-sided limit follows."""
        value, side = self.sum(), self.take("⊕", "⊖")
        return Side(self.scalar(value), 1 if side == "⊕" else -1) if side else value

    def sum(self) -> Any:
        """Parse terms that are joined by + and -, and return their sum."""
        terms = [self.product()]
        while sign := self.take("+", "-"):
            terms.append(times(1 if sign == "+" else -1, self.checked(self.product())))
        if any(isinstance(term, list) for term in terms):
            return self.checked(functools.reduce(plus, terms))
        if (
            sum(term.as_coeff_Mul(rational=True)[0].q.bit_length() for term in terms)
            > 10 * _MAX_BITS
        ):
            raise OverflowError  # The common denominator would take minutes to find.
        total = self.scalar(sp.Add(*map(self.scalar, terms)))
        _check_power(total, sp.S.One)
        return total

    def product(self) -> Any:
        """Parse factors that are joined by *, / or nothing, and return their product."""
        value = last = self.signed()
        while (sign := self.take("*", "/")) or self.is_juxtaposed():
            start, is_bracket = self.at, not sign and self.tokens[self.at].text in "(["
            factor = (
                self.tight_product(self.signed()) if sign == "/" else self.checked(self.signed())
            )
            if is_bracket and not (isinstance(last, list) or isinstance(factor, list)):
                # A bracket such as (-r_0) is no label or argument, even if its value is a number.
                has_name = any(token.kind == "name" for token in self.tokens[start : self.at])
                if not (has_name and factor.is_Number):
                    self.names.check_product(self.scalar(last), factor)
            value = times(self.checked(value), self.raised(factor, -1) if sign == "/" else factor)
            if not isinstance(value, list) and _bits(value.as_coeff_Mul()[0]) > 10 * _MAX_BITS:
                raise OverflowError
            last = factor
        return value

    def raised(self, base: Any, exponent: sp.Expr | int) -> Any:
        """Return base**exponent, or a matrix's inverse, and note what that needs to be real."""
        if isinstance(base, list) and exponent == -1:
            self.needs += need_of_power(determinant(base), sp.S.NegativeOne)
            return self.checked(inverse(base))
        base, exponent = self.scalar(base), sp.S(exponent)
        self.needs += need_of_power(base, exponent)
        return self.scalar(1 / base if exponent == -1 else _power(base, exponent))

    def is_juxtaposed(self) -> bool:
        """Return whether a factor follows without a sign. A number does only as in "2! 3!"."""
        kind, text = self.tokens[self.at]
        if kind == "number":
            return self.tokens[self.at - 1].text == self.tokens[self.at + 1].text == "!"
        opens = text in CLOSING or text == "⌿" or (text == "|" and not self.bars)
        return kind in ("name", "function") or (kind == "sign" and opens)

    def tight_product(self, first: Any) -> sp.Expr:
        """Return ``first``, times any factors that follow without a sign on a tight reading."""
        value = self.scalar(first)
        while self.is_tight and self.is_juxtaposed():
            value *= self.scalar(self.power())
        return value

    def signed(self) -> Any:
        """Parse a power with any leading + and - signs, and return its value."""
        if sign := self.take("+", "-"):
            return times(1 if sign == "+" else -1, self.checked(self.signed()))
        return self.power()

    def power(self) -> Any:
        """Parse an atom with any factorial, transpose and exponent, and return its value."""
        base = self.atom()
        base = sp.factorial(self.count(base)) if self.take("!") else base
        base = transposed(base) if self.take("†") else base
        if not self.take("^"):
            return base
        first = next(token for token in self.tokens[self.at :] if token.text not in "+-")
        exponent = self.scalar(self.signed())
        if first.kind == "name" or (first.kind == "number" and base is sp.E):
            exponent = self.tight_product(exponent)
        return self.nested(self.raised(base, exponent))

    def count(self, value: Any) -> sp.Integer:
        """Return the argument of a factorial or a binomial coefficient, if it is a whole number."""
        if not (self.scalar(value).is_Integer and 0 <= value <= _MAX_COUNT):
            raise InputError(f"{self.label}: ! and binom take whole numbers from 0 to {_MAX_COUNT}")
        return value

    def atom(self) -> Any:
        """Parse and return a number, name, call, bracket, absolute value or stacked fraction."""
        kind, text = self.tokens[self.at]
        if self.take("⌿"):
            top = self.checked(self.atom())
            return self.checked(times(top, self.raised(self.scalar(self.atom()), -1)))
        if self.take("|"):
            self.bars += 1
            inside = self.scalar(self.sum())
            self.expect("|")
            self.bars -= 1
            return self.nested(sp.Abs(inside))
        if self.tokens[self.at].text in CLOSING:
            items = self.bracketed()
            return items if len(items) > 1 else items[0]
        if kind == "sign":
            raise self.refusal("a number, a name or a bracket")
        self.at += 1
        if kind == "number":
            return self.literal(text)
        if kind == "binder":
            raise InputError(f"{self.label}: {text} belongs after a sum, a min, a max or 'for'")
        return self.name(text) if kind == "name" else self.nested(self.function(text))

    def literal(self, text: str) -> sp.Rational:
        """Return the exact value of a number, divided by 100 if a per cent sign follows."""
        value = sp.Rational(rational(text, self.label, _MAX_POWER))
        if self.take("%"):
            if self.is_juxtaposed():
                raise InputError(f"{self.label}: % may start a comment; write * after a percentage")
            return value / 100
        return value

    def bracketed(self) -> list[Any]:
        """Parse a bracket of any shape, and return the list of its comma-separated items."""
        if not (opening := self.take(*CLOSING)):
            raise self.refusal("a bracket")
        bars, self.bars = self.bars, 0
        items = self.items()
        self.expect(CLOSING[opening])
        self.bars = bars
        return items

    def name(self, name: str) -> Any:
        """Parse any primes and argument after a name, and return what the whole stands for."""
        if (variable := self.names.variable_of(name)) is None:
            if self.take("'"):
                raise InputError(
                    f"{self.label}: {name}' does not say what varies; write diff({name}, variable)"
                )
            start = time.thread_time()
            value = self.names.symbol(name)
            self.deadline += time.thread_time() - start  # Deriving a quantity has its own limit.
            return value
        primes, argument = 0, None
        while self.take("'"):
            primes += 1
        is_sure = self.tokens[self.at + 2 : self.at + 3] == [Token("sign", "=")]
        if opening := self.take("(", "["):
            if is_sure:
                if self.atom() != variable:
                    raise InputError(
                        f"{self.label}: the argument of {name} is {variable}; "
                        "give other values after 'if'"
                    )
                self.expect("=")
            bars, self.bars = self.bars, 0
            argument, self.bars = self.scalar(self.sided()), bars
            self.expect(CLOSING[opening])
        return self.nested(self.names.applied(name, self.order(primes), argument, is_sure))

    def order(self, order: int) -> int:
        """Return the order of a derivative unchanged, or refuse one that is too high."""
        if order > _MAX_ORDER:
            raise InputError(f"{self.label}: derivatives go up to order {_MAX_ORDER}")
        return order

    def function(self, name: str) -> sp.Expr:
        """Parse the arguments of the named function or construct, and return its value."""
        if name == "sqrt" and self.tokens[self.at].text == "[":
            index = self.scalar(self.atom())
            if self.tokens[self.at].text == "{":
                return self.raised(self.atom(), 1 / index)
            return self.raised(index, sp.S.Half)
        if name in FUNCTIONS:
            argument = self.atom() if self.tokens[self.at].text in CLOSING else self.subject()
            if name == "sqrt":
                return self.raised(argument, sp.S.Half)
            if name in _BASES:
                is_based = name == "log" and isinstance(argument, list) and len(argument) == 2
                argument, base = map(
                    self.scalar, argument if is_based else (argument, _BASES[name])
                )
                self.needs += (
                    Relation(x, ">") for x in (argument, base) if x not in _BASES.values()
                )
                return sp.log(argument) * self.raised(sp.log(base), -1)
            return _FUNCTIONS[name](self.scalar(argument))
        before = len(self.needs)
        arguments = self.bracketed()
        if name in ("det", "diag", "trace"):
            entries = arguments[0] if len(arguments) == 1 else arguments
            if name == "trace":
                return trace(entries)
            return determinant(entries) if name == "det" else diagonal(sp.flatten([entries]))
        if name in ("diff", "Derivative"):
            return self.derivative(arguments[0], *map(self.scalar, arguments[1:]))
        if name.lower() in ("max", "min"):
            return self.extreme(name.lower(), list(map(self.scalar, sp.flatten(arguments))))
        if name.lower().startswith("int"):
            if len(arguments := sp.flatten(arguments)) != 4:
                raise InputError(f"{self.label}: write integrate(formula, x, from, to)")
            subject, *over = map(self.scalar, arguments)
            # These hold all along the range, whatever a condition says of the variable.
            self.needs += [
                Relation(Integral(Least(need.left, 0), *over), "=")
                for need in self.needs[before:]
                if need.sign in (">", ">=") and not need.left.is_number
            ]
            return Integral(subject, *over)
        arguments = list(map(self.scalar, arguments))
        if name == "binom":
            if len(arguments) != 2:
                raise InputError(f"{self.label}: write binom(n, k)")
            return sp.binomial(*map(self.count, arguments))
        if name == "root":
            if len(arguments) != 2:
                raise InputError(f"{self.label}: write root(polynomial, number)")
            return self.names.root(*arguments)
        if name == "∂":
            if not self.is_juxtaposed():
                raise self.refusal("what to differentiate")
            return self.derivative(self.subject(), *arguments)
        if len(arguments) == 2:  # The form lim(B, oo) stands before its subject.
            before = len(self.needs)
            arguments.insert(0, self.scalar(self.sum() if self.is_tight else self.product()))
        if len(arguments) != 3:
            raise InputError(f"{self.label}: write limit(formula, B, oo)")
        limit = in_the_limit(Parsed(arguments[0], tuple(self.needs[before:])), *arguments[1:])
        self.needs[before:] = limit.needs
        return limit.value

    def extreme(self, name: str, values: list[sp.Expr]) -> sp.Expr:
        """Return the "max" or the "min" of the values, not yet worked out."""
        if len(values) > _MAX_COMPARED:
            raise InputError(f"{self.label}: {name} takes up to {_MAX_COMPARED} values")
        return (Greatest if name == "max" else Least)(*values) if values[1:] else values[0]

    def subject(self) -> Any:
        """Parse and return what log or d/dx applies to, where no bracket encloses it."""
        return self.checked(self.product() if self.is_tight else self.signed())

    def derivative(self, formula: Any, *rest: sp.Expr) -> Any:
        """Return the formula's `Diff` in the variables. A count may follow each variable."""
        variables: list[sp.Expr] = []
        for item in rest:
            if variables and item.is_Integer and item > 0:
                variables += variables[-1:] * (self.order(int(item)) - 1)
            else:
                variables.append(item)
        if not self.order(len(variables)):
            raise InputError(f"{self.label}: write diff(formula, variable)")
        return mapped(lambda entry: Diff(entry, *variables), self.checked(formula))

    def nested(self, value: Any) -> Any:
        """Return the value, but refuse it if its functions nest too deeply."""
        if max(map(_depth, sp.flatten([value]))) > _MAX_NESTING:
            raise InputError(
                f"{self.label}: nests functions more than the limit of {_MAX_NESTING} deep"
            )
        return self.checked(value)


def in_the_limit(subject: Parsed, variable: sp.Expr, point: sp.Expr) -> Parsed:
    """Return the subject's `Limit`, whose needs must hold only close to the point."""
    needs = (need._replace(left=Near(need.left, variable, point)) for need in subject.needs)
    return Parsed(Limit(subject.value, variable, point), tuple(needs))


def _depth(expr: sp.Basic) -> int:
    """Return how many functions and roots stand inside one another in the formula."""
    is_function = expr.is_Function or (expr.is_Pow and not expr.exp.is_Integer)
    return int(bool(is_function)) + max(map(_depth, expr.args), default=0)


def _exp(exponent: sp.Expr) -> sp.Expr:
    """Return exp(exponent), or raise OverflowError if SymPy would work out a huge number."""
    # SymPy works out exp(k·log(x)) as x^k, and evaluates constants to learn their signs.
    for term in sp.Add.make_args(exponent):
        if term.has(sp.log):
            _check_power(term, term.as_coeff_Mul()[0])
    if (constant := exponent.as_independent(*exponent.free_symbols, as_Add=True)[0]).is_finite:
        _check_power(sp.S.One, constant)
    return sp.exp(exponent)


def _power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    """Return base**exponent, by way of exp if the exponent is irrational, or NaN if undefined."""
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


def _bits(expr: sp.Expr) -> int:
    """Return the bit length of the largest numerator or denominator in the formula."""
    return max((max(abs(n.p), n.q).bit_length() for n in expr.atoms(sp.Rational)), default=1)


def _check_power(base: sp.Expr, exponent: sp.Expr) -> None:
    """Raise OverflowError if base**exponent would be too large to work out."""
    bits = _bits(base)
    inner = max((abs(p.exp) for p in base.atoms(sp.Pow) if p.exp.is_Rational), default=1)
    if abs(exponent) * inner > _MAX_POWER or abs(exponent) * bits > _MAX_BITS:
        raise OverflowError
    if not exponent.is_Integer and bits > _MAX_ROOT_BITS:
        raise OverflowError


_BASES = {"log": sp.E, "ln": sp.E, "log10": sp.Integer(10), "log2": sp.Integer(2)}
_FUNCTIONS: dict[str, Callable[[sp.Expr], sp.Expr]] = {
    "exp": _exp,
    "abs": sp.Abs,
    "Abs": sp.Abs,
    "sinh": lambda x: (_exp(x) - _exp(-x)) / 2,
    "cosh": lambda x: (_exp(x) + _exp(-x)) / 2,
    "tanh": lambda x: 1 - 2 / (_exp(2 * x) + 1),
}
