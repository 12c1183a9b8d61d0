"""What the names in a claim stand for, and the conditions that naming them brings."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import sympy as sp

from lolpkit.errors import InputError, NoClosedFormError
from lolpkit.symbolic.algebra.tidy import tidy
from lolpkit.symbolic.checking.cases import linear_root
from lolpkit.symbolic.checking.vocabulary import Vocabulary
from lolpkit.symbolic.parsing.operators import Branch, Diff, Limit, Relation, differentiated
from lolpkit.symbolic.printing.text import plain


class Meaning(NamedTuple):
    expr: sp.Expr
    defined: tuple[Relation, ...] = ()  # it has no value elsewhere
    usual: tuple[Relation, ...] = ()  # it is meant here, unless a claim says otherwise


class Meanings:
    """Collects, in `defined`, `usual` and `notes`, what the formulas that it unfolds assume."""

    def __init__(self, vocabulary: Vocabulary) -> None:
        self.vocabulary, self.quantities = vocabulary, vocabulary.quantities
        self.solution, self.model = self.quantities.solution, self.quantities.model
        self.defined: dict[Relation, None] = {}
        self.usual: dict[Relation, None] = {}
        self.notes: dict[str, None] = {}
        self.named: set[str] = set()
        self.moved: set[sp.Symbol] = set()  # parameters that carry a quantity to its limit

    @property
    def order(self) -> list[sp.Symbol]:
        """Whom to solve an equation for. As in a derivation, generation makes the drift zero."""

        def precedence(symbol: sp.Symbol) -> tuple[bool, ...]:
            is_rising = tidy(self.solution.drift.diff(symbol)).is_positive
            return bool(symbol.is_integer), self.model.generator.has(symbol), not is_rising

        symbols = self.model.symbols.values()
        ours = [x for x in self.quantities.variables if x not in symbols]
        return [*ours, *sorted(symbols, key=precedence)]

    def look_up(self, sides: list[Any]) -> None:
        """Raise `NoClosedFormError` if they name a quantity that is out of reach."""
        for part in sp.Tuple(*sp.flatten(sides)).atoms(sp.Symbol, sp.Function):
            if mention := self.vocabulary.mention(part):
                self._meaning(mention.quantity)

    def radicands(self, with_roots: bool) -> set[sp.Expr]:
        """What stands under the logarithms, and perhaps the roots, of our own formulas."""
        named = [self._meaning(name).expr for name in self.named]
        whole = self.in_full(sp.Tuple(*named, *self.solution.roots))
        roots = {x.base for x in whole.atoms(sp.Pow) if with_roots and not x.exp.is_Integer}
        return roots | {x.args[0] for x in whole.atoms(sp.log)}

    def in_full(self, expr: sp.Expr) -> sp.Expr:
        return [*self.unfoldings(expr)][-1]

    def unfoldings(self, expr: sp.Expr) -> Iterator[sp.Expr]:
        """The formula with its names replaced a layer at a time, down to the variables."""
        s, variables = self.solution, self.quantities.variables
        yield (expr := self._unfolded(expr))
        if expr.free_symbols - {*variables, s.Delta}:
            if expr.free_symbols - {*variables, s.Delta, *s.roots}:
                yield (expr := expr.xreplace(s.modes.solved))
                yield (expr := expr.xreplace(s.modes.entries))
            expr = expr.xreplace(s.roots)
        yield expr.xreplace({s.Delta: s.drift}) if expr.has(s.Delta) else expr

    def _unfolded(self, expr: sp.Expr) -> sp.Expr:
        if mention := self.vocabulary.mention(expr):
            self.named.add(mention.quantity)
            value, defined, usual = self._meaning(mention.quantity)
            variable = self.vocabulary.variables.get(mention.quantity)
            if mention.primes:
                value = differentiated(self.in_full(value), *[variable] * mention.primes)
            if variable and expr.is_Function and (argument := expr.args[0]) != variable:
                value = self.in_full(value).xreplace({variable: self.in_full(argument)})
                defined, usual = (_at(x, variable, argument) for x in (defined, usual))
                if variable.is_nonnegative and not argument.is_nonnegative:
                    is_target = variable == self.solution.delta
                    defined += (Relation(argument, ">" if is_target else ">="),)
            self.defined |= dict.fromkeys(defined)
            self.usual |= dict.fromkeys(usual)
            return value
        if isinstance(expr, Diff):
            return self._derivative(*expr.args)
        if isinstance(expr, Limit):
            return self._limit(expr)
        parts = [self._unfolded(part) for part in expr.args]
        return expr if tuple(parts) == expr.args else expr.func(*parts)

    def _meaning(self, name: str) -> Meaning:
        s = self.solution
        if name == "floor":
            if self.model.domain.sign(s.drift) in (0, 1):
                return Meaning(sp.S.Zero)
            below = self.quantities["floor" if s.surplus else "lolp"].expr
            return Meaning(Branch(s.drift, below, 0, 0), usual=(Relation(s.Delta, "<"),))
        if name == "decay_rate" and s.drift == 0:
            return Meaning(sp.S.Zero)
        expr, domain, fixed = self.quantities[name]
        if name in ("prefactor", "decay_rate"):
            return Meaning(expr, usual=(Relation(s.Delta, ">"),))
        if name.startswith("F_"):  # the formula leaves out the mass at full
            whole = s.stationary[int(name[2:])]
            return Meaning(Branch(s.x - s.B, expr, whole, whole), usual=(Relation(s.x, "<", s.B),))
        for symbol, value in fixed:
            self.notes[f"{self.quantities.label(name)} is LOLP at {symbol} = {plain(value)}"] = None
        own = (c for c in domain.conditions if c not in self.model.domain.conditions)
        return Meaning(expr, tuple(Relation(c.expr, ">" if c.strict else ">=") for c in own))

    def _derivative(self, subject: sp.Expr, *variables: sp.Expr) -> sp.Expr:
        for variable in variables:
            if variable not in self.quantities.variables:
                raise InputError(
                    f"formula: a derivative in {plain(variable)} depends on what is held fixed; "
                    f"take it in one of {', '.join(map(str, self.quantities.variables))}"
                )
        if subject in self.quantities.variables and subject not in variables:
            hint = "; the capacity for a target is size" if subject == self.solution.B else ""
            raise InputError(f"formula: {subject} is a free variable, and has no derivative{hint}")
        return differentiated(self.in_full(subject), *variables)

    def _limit(self, limit: Limit) -> sp.Expr:
        """A condition on the variable of a limit is about the way there, not about the claim."""
        subject, variable, point = limit.args
        outside = self.defined, self.usual
        self.defined, self.usual = {}, {}
        subject, end = self.in_full(subject), self.in_full(point)
        if variable not in self.quantities.variables:
            gap = self.in_full(variable) - end
            if end.is_infinite or not (root := linear_root(gap, self.order, self.model.domain)):
                raise NoClosedFormError(f"no one parameter takes {variable} to {plain(point)}")
            self.notes[f"{plain(variable)} is moved by changing {root[0]}"] = None
            variable, end = root
            self.moved.add(variable)
        inside, (self.defined, self.usual) = (self.defined, self.usual), outside
        for condition in inside[0]:
            gap = self.in_full(condition.left - condition.right)
            if gap.has(variable):  # the subject has no value unless this holds on the way
                at_edge = subject if condition.sign == ">=" else sp.nan
                subject = Branch(gap, sp.nan, at_edge, subject)
            else:
                self.defined[condition] = None
        for condition in inside[1]:
            if not self.in_full(condition.left - condition.right).has(variable):
                self.usual[condition] = None
        return limit.func(subject, variable, end) if subject.has(variable) else subject


def _at(conditions: tuple[Relation, ...], variable: sp.Symbol, value: sp.Expr) -> tuple:
    placed = {variable: value}
    return tuple(
        Relation(x.xreplace(placed), sign, y.xreplace(placed)) for x, sign, y in conditions
    )
