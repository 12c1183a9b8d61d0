"""The names that a claim about a model may use, and what each stands for."""

import functools
from collections.abc import Callable, Iterator
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from lolpkit.errors import InputError, NoClosedFormError
from lolpkit.symbolic.notation import spelling
from lolpkit.symbolic.printing import plain
from lolpkit.symbolic.quantities import ALIASES, Quantities, Quantity
from lolpkit.symbolic.roots import named_root
from lolpkit.symbolic.solution import MAX_MOVING

# Other names for quantities: the paper's, and those of the lessons.
_ALSO = {"A": "prefactor", "Lolp": "lolp", "LOLP_inf": "floor", "p": "characteristic_polynomial"}


class Vocabulary:
    """A quantity first stands in a claim as a symbol, so that the claim can be shown as read."""

    def __init__(self, quantities: Quantities) -> None:
        self.quantities, s, model = quantities, quantities.solution, quantities.model
        self._stand_ins: dict[sp.Expr, str] = {}  # the quantity that each symbol or function is
        self._variables = {name: s.x for name in quantities if name.startswith(("F_", "T_"))}
        self._variables |= {"characteristic_polynomial": s.z, "cgf": quantities.theta}
        self._variables |= dict.fromkeys(("lolp", "lost_load_rate", "curtailment_rate"), s.B)

        # The first meaning of a word wins, and the model's symbols come before all.
        self.words: dict[str, Callable[[], Any]] = {}
        self._quantity_of: dict[str, str] = {}
        for symbol in quantities.variables:
            self._add(symbol.name, lambda symbol=symbol: symbol)
        self._add(s.Delta.name, lambda: s.Delta)
        self._add(quantities.label("decay_rate").name, self._exponent)
        for name in quantities:
            label = quantities.label(name)
            self._add_quantity(plain(label) if label.is_Derivative else label.name, name)
            self._add_quantity(name, name)
        for word, name in {**ALIASES, **_ALSO, "dlolp_db_max": f"dlolp_d{s.B}"}.items():
            self._add_quantity(word, name)
        for word in ("b_max", "B_max", "bmax", "Bmax"):
            self._add(word, lambda: s.B)
        self._add_steps()
        for i, rate in enumerate(model.rates):
            self._add(f"r_{i}", lambda rate=rate: rate)
            self._add_quantity(f"pi{i}", f"pi_{i}")
            self._add_quantity(f"F{i}", f"F_{i}")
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
        self._stand_ins[symbol.func if symbol.is_Function else symbol] = name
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
        return self.words[name]()

    def applied(self, name: str, argument: sp.Expr) -> sp.Expr | None:
        quantity = self._quantity_of.get(name, "")
        if quantity not in self._variables:
            return None
        capacity = self.quantities.solution.B
        if self._variables[quantity] == capacity and argument.free_symbols - {capacity}:
            return None  # LOLP(a + b) is a product
        function = sp.Function(self.stand_in(quantity).name)
        self._stand_ins[function] = quantity
        return function(argument)

    def root(self, polynomial: sp.Expr, number: sp.Expr) -> sp.Expr:
        return named_root(polynomial, self.quantities.solution.z, number)

    def name_of(self, expr: Any) -> str | None:
        """The quantity that this is, if it is just one."""
        s = self.quantities.solution
        if isinstance(expr, list):
            return None
        if expr in (s.Delta, s.B):
            return "drift" if expr == s.Delta else "size"
        if expr.is_Symbol and expr.name == self.quantities.label("decay_rate").name:
            return "decay_rate"
        return self._stand_ins.get(expr.func if expr.is_Function else expr)

    def mentioned(self, expr: sp.Expr) -> Iterator[Quantity]:
        """Each quantity in the formula, at its argument."""
        parts = expr.atoms(sp.Symbol, AppliedUndef)
        yield from (
            self._meaning(part) for part in sorted(parts, key=str) if self._is_stand_in(part)
        )

    def _is_stand_in(self, part: sp.Expr) -> bool:
        return (part.func if part.is_Function else part) in self._stand_ins

    def _meaning(self, part: sp.Expr) -> Quantity:
        name = self._stand_ins[part.func if part.is_Function else part]
        quantity = self.quantities[name]
        if not part.is_Function or part.args[0] == self._variables[name]:
            return quantity
        variable, argument = self._variables[name], part.args[0]
        if argument.has(sp.oo, -sp.oo):
            raise InputError(f"formula: for {part}, write limit({part.func}, {variable}, oo)")
        expr = (
            quantity.expr if variable != self.quantities.solution.B else self.quantities.full(name)
        )
        domain = quantity.domain.at(variable, argument)
        if variable.is_nonnegative and not argument.is_nonnegative:
            domain = domain.where(argument, f"{argument} must not be negative", strict=False)
        return Quantity(expr.xreplace({variable: argument}), domain)

    def unfoldings(self, expr: sp.Expr) -> Iterator[sp.Expr]:
        """The formula with its names replaced a layer at a time, down to the model's symbols."""
        s = self.quantities.solution
        while parts := [
            part for part in expr.atoms(sp.Symbol, AppliedUndef) if self._is_stand_in(part)
        ]:
            expr = expr.xreplace({part: self._meaning(part).expr for part in parts})
        yield expr
        if expr.free_symbols - {*self.quantities.variables, s.Delta}:
            if expr.free_symbols - {*self.quantities.variables, s.Delta, *s.roots}:
                yield (expr := expr.xreplace(s.modes.solved))
                yield (expr := expr.xreplace(s.modes.entries))
            expr = expr.xreplace(s.roots)
        yield expr.xreplace({s.Delta: s.drift}) if expr.has(s.Delta) else expr

    def in_full(self, expr: sp.Expr) -> sp.Expr:
        return [*self.unfoldings(expr)][-1]
