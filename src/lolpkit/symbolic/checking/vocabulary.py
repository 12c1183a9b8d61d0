"""The names that a claim about a model may use."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import sympy as sp

from lolpkit.errors import InputError, NoClosedFormError
from lolpkit.symbolic.algebra.roots import named_root
from lolpkit.symbolic.parsing.operators import Diff
from lolpkit.symbolic.parsing.parser import Names
from lolpkit.symbolic.printing.notation import spelling
from lolpkit.symbolic.printing.text import plain
from lolpkit.symbolic.solving.equation import MAX_MOVING
from lolpkit.symbolic.solving.quantities import ALIASES, Quantities

# Other names for quantities: the paper's, and those of the lessons.
_ALSO = {"A": "prefactor", "Lolp": "lolp", "LOLP_inf": "floor", "p": "characteristic_polynomial"}
_OF_CAPACITY = ("lolp", "lost_load_rate", "curtailment_rate", "zero_drift_lolp")


class Mention(NamedTuple):
    quantity: str
    primes: int = 0


class Vocabulary(Names):
    """A quantity first stands in a claim as a symbol, so that the claim can be shown as read.

    ``first`` is the number by which the claim calls the model's state 0.
    """

    def __init__(self, quantities: Quantities, first: int = 0) -> None:
        self.quantities, s = quantities, quantities.solution
        self.first = first
        self.states: set[int] = set()  # the numbers that the claim has used
        self._stand_ins: dict[sp.Expr, Mention] = {}  # for each symbol or function
        self.variables = {name: s.x for name in quantities if name.startswith(("F_", "T_"))}
        self.variables |= {name: s.B for name in quantities if name.startswith("dlolp_d")}
        self.variables |= dict.fromkeys(_OF_CAPACITY, s.B)
        self.variables |= {"characteristic_polynomial": s.z, "cgf": quantities.theta}
        self.variables["size"] = s.delta

        # The first meaning of a word wins, and the model's symbols come before all.
        self.words: dict[str, Callable[[], Any]] = {}
        self._quantity_of: dict[str, str] = {}
        self._state_of: dict[str, int] = {}
        for symbol in quantities.variables:
            self._add(symbol.name, lambda symbol=symbol: symbol)
        self._add(s.Delta.name, lambda: s.Delta)
        self._add(quantities.label("decay_rate").name, self._exponent)
        self._add_states()
        for name in quantities:
            if not name.startswith(("pi_", "F_", "T_")):
                if not (label := quantities.label(name)).is_Derivative:
                    self._add_quantity(label.name, name)
                self._add_quantity(name, name)
        for word, name in {**ALIASES, **_ALSO}.items():
            self._add_quantity(word, name)
        for word in ("b_max", "B_max", "bmax", "Bmax"):
            self._add(word, lambda: s.B)
        self._add_steps()
        self._add("r_min", self._least_rate)
        for word, value in {"e": sp.E, "E": sp.E, "I": sp.I, "oo": sp.oo, "inf": sp.oo}.items():
            self._add(word, lambda value=value: value)

    def _add(self, word: str, meaning: Callable[..., Any]) -> None:
        for form in (word, spelling(word)):
            self.words.setdefault(form, meaning)

    def _add_quantity(self, word: str, name: str) -> None:
        for form in {word, spelling(word)} - self.words.keys():
            self._quantity_of[form] = name
        self._add(word, functools.partial(self.stand_in, name))

    def _add_states(self) -> None:
        model = self.quantities.model
        for i, rate in enumerate(model.rates):
            before, number = set(self.words), i + self.first
            self._add(f"r_{number}", lambda rate=rate: rate)
            for stem in ("pi", "F", "T"):
                if f"{stem}_{i}" in self.quantities:
                    for word in (model.fresh(f"{stem}_{number}").name, f"{stem}{number}"):
                        self._add_quantity(word, f"{stem}_{i}")
            self._state_of |= dict.fromkeys(self.words.keys() - before, number)
        n = len(model.rates)
        for stem in ("pi", "F", "T", "r") if self.first == 0 else ():
            self._add(f"{stem}_{n}", functools.partial(_past_the_last, f"{stem}_{n}", n))

    def _add_steps(self) -> None:
        """What a derivation names on the way."""
        s, model = self.quantities.solution, self.quantities.model
        lists = {"Q": lambda: model.generator.tolist(), "r": lambda: list(model.rates)}
        lists |= {"pi": lambda: list(s.stationary), "K": lambda: s.slope.tolist()}
        for word, meaning in lists.items():
            self._add(model.fresh(word).name, meaning)
        for j in range(min(len(s.moving), MAX_MOVING)):
            for word in (f"z_{j}", f"k_{j}", *(f"v_{j}{i}" for i in s.moving)):
                name = model.fresh(word).name
                self._add(name, functools.partial(self._defined, name))

    def stand_in(self, name: str) -> sp.Expr:
        label = self.quantities.label(name)
        if name == "drift":
            return label
        is_plain = isinstance(label, sp.Derivative) or name in ("size", "decay_rate")
        symbol = self.quantities.model.fresh(name) if is_plain else label
        self._stand_ins[symbol.func if symbol.is_Function else symbol] = Mention(name)
        return symbol

    def _exponent(self) -> sp.Expr:
        """With two states, λ is a root at any drift. With more, it is the decay rate."""
        s = self.quantities.solution
        return (
            next(iter(s.roots)) if len(s.moving) == 2 and s.roots else self.stand_in("decay_rate")
        )

    def _defined(self, name: str) -> sp.Symbol:
        s = self.quantities.solution
        known = s.roots if name.startswith("z") else {**s.modes.entries, **s.modes.solved}
        for symbol in known:
            if symbol.name == name:
                return symbol
        raise InputError(f"formula: this model has no {name}")

    def _least_rate(self) -> sp.Expr:
        model = self.quantities.model
        for rate in model.rates:
            if all(model.domain.sign(other - rate) in (0, 1) for other in model.rates):
                return rate
        raise NoClosedFormError("r_min: which rate is the least depends on the parameters")

    def symbol(self, name: str) -> Any:
        if name not in self.words:
            raise InputError(f"formula: the name {name!r} is unknown")
        if name in self._state_of:
            self.states.add(self._state_of[name])
        return self.words[name]()

    def is_quantity(self, word: str) -> bool:
        """Whether it is a name of ours that stands for a formula in the variables."""
        names = {spelling(variable.name) for variable in self.quantities.variables}
        return word in self.words and spelling(word) not in names

    def variable_of(self, name: str) -> sp.Symbol | None:
        return self.variables.get(self._quantity_of.get(name, ""))

    def applied(self, name: str, primes: int, argument: sp.Expr | None, is_sure: bool) -> sp.Expr:
        bare, quantity = self.symbol(name), self._quantity_of[name]
        if argument is None and not primes:
            return bare
        variable = self.variables[quantity]
        argument = variable if argument is None else argument
        if argument.has(sp.oo, -sp.oo):
            raise InputError(
                f"formula: for {name} at infinity, write limit({name}, {variable}, oo)"
            )
        if bare.is_Symbol and not (is_sure or self._is_like_an_argument(argument)):
            word, inside = name + "'" * primes, plain(argument)
            raise InputError(
                f"formula: {word}({inside}) could be a product, or a value of {word}; "
                f"write {word}*({inside}), or {word}({variable} = {inside})"
            )
        function = sp.Function(bare.name + "'" * primes)
        self._stand_ins[function] = Mention(quantity, primes)
        return function(argument)

    def _is_like_an_argument(self, bracket: sp.Expr) -> bool:
        """A factor needs brackets only if it is a sum, and B + d/a is too plainly a capacity."""
        s = self.quantities.solution
        terms = [term.as_coeff_Mul()[1] for term in sp.Add.make_args(bracket)]
        is_level = any(x in (s.B, s.x, s.delta) or self.name_of(x) == "size" for x in terms)
        return len(terms) == 1 or is_level or not bracket.free_symbols

    def check_product(self, factor: sp.Expr, bracket: sp.Expr) -> None:
        base = factor.as_coeff_Mul()[1].as_base_exp()[0]
        name, symbols = self.name_of(base), self.quantities.model.symbols.values()
        if isinstance(base, Diff) or (base.is_Symbol and name in self.variables):
            is_doubtful = self._is_like_an_argument(bracket)
        elif name or base in (self.quantities.solution.B, sp.E):
            is_doubtful = bracket.is_Symbol or (bracket.is_Number if name else bracket.is_Integer)
        else:
            is_doubtful = bracket.is_Integer and factor not in symbols
        if is_doubtful:
            raise InputError(
                f"formula: ({plain(bracket)}) after {plain(factor)} may not be meant as "
                "a factor; write * before it if it is, and give a variable's value after 'if'"
            )

    def root(self, polynomial: sp.Expr, number: sp.Expr) -> sp.Expr:
        return named_root(polynomial, self.quantities.solution.z, number)

    def mention(self, expr: sp.Expr) -> Mention | None:
        """What this stands in for, if it is a stand-in."""
        return self._stand_ins.get(expr.func if expr.is_Function else expr)

    def name_of(self, expr: Any) -> str | None:
        """The quantity that this is, if it is just one."""
        if isinstance(expr, list):
            return None
        if expr == self.quantities.solution.Delta:
            return "drift"
        if expr.is_Symbol and expr.name == self.quantities.label("decay_rate").name:
            return "decay_rate"
        return mention.quantity if (mention := self.mention(expr)) else None


def _past_the_last(word: str, n: int) -> None:
    raise InputError(
        f"formula: there is no {word}, since the states are numbered from 0 to {n - 1} here. "
        "The paper numbers them from 1, so lower each number by one"
    )
