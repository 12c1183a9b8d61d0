"""Replace the names in a claim by their formulas, and collect the conditions that they bring.

To *unfold* a formula is to replace each quantity in it by its short closed form. To write it *in
full* is also to replace the abbreviations, such as Δ and λ, by the model's parameters.
"""

import functools
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import sympy as sp

from lolpkit.support.errors import InputError, NoClosedFormError
from lolpkit.symbolic.algebra.domain import Domain
from lolpkit.symbolic.algebra.ratios import substituted
from lolpkit.symbolic.algebra.roots import Root
from lolpkit.symbolic.algebra.tidy import tidy
from lolpkit.symbolic.checking.cases import linear_root
from lolpkit.symbolic.checking.vocabulary import Vocabulary
from lolpkit.symbolic.parsing.operators import (
    Branch,
    Diff,
    Greatest,
    Integral,
    Least,
    Limit,
    Relation,
    Side,
    differentiated,
    sided,
)
from lolpkit.symbolic.printing.text import plain

_NOTES = {
    "reversed_above": "reversed_above(B) is P[b^r_oo > B], for the unbounded reversed system",
    "reversed_at_least": "reversed_at_least(B) is P[b^r_oo >= B], in the unbounded reversed system",
    "forward_above": "forward_above(B) is P[b_oo > B], for a battery with no upper limit",
    "forward_at_least": "forward_at_least(B) is P[b_oo >= B], for a battery with no upper limit",
    "reversed_prefactor": "A is the prefactor of that tail, and not of LOLP",
    "charge_below": "charge_below(x) is P[b < x]",
    "rho_M": "rho_M is the largest eigenvalue of M",
    "theta_star": "theta_star is sup{theta > 0 : Lambda(theta) < 0}, which is the least positive "
    "root of det(I - M(theta)) since Lambda is convex and falls from Lambda(0) = 0",
}

# These decay like exp(−λB) at positive drift. Each maps to the name of any prefactor.
_PREFACTORS = {"lolp": "prefactor", "lost_load_rate": ""}
_PREFACTORS |= dict.fromkeys(("reversed_above", "reversed_at_least"), "reversed_prefactor")


class Meaning(NamedTuple):
    """The formula that a quantity stands for, and the conditions that come with it."""

    expr: sp.Expr
    defined: tuple[Relation, ...] = ()  # It has no value unless these hold.
    usual: tuple[Relation, ...] = ()  # It is meant where these hold, unless a claim says otherwise.


class Meanings:
    """Unfolds the formulas of one statement, and records what that assumes.

    The records are `defined` and `usual`, as in `Meaning`, and `notes` for the reader.
    """

    def __init__(self, vocabulary: Vocabulary) -> None:
        self.vocabulary, self.quantities = vocabulary, vocabulary.quantities
        self.solution, self.model = self.quantities.solution, self.quantities.model
        self.defined: dict[Relation, None] = {}
        self.usual: dict[Relation, None] = {}
        self.notes: dict[str, None] = {}
        self.named: set[str] = set()
        self._written_out: dict[sp.Expr, sp.Expr] = {}
        self.bound: set[sp.Symbol] = set()  # These are the variables of limits and integrals.
        self.varied: set[sp.Symbol] = set()  # These are the variables of derivatives.
        self.moved: set[sp.Symbol] = set()  # These parameters carry a quantity to its limit.

    @property
    def order(self) -> list[sp.Symbol]:
        """The symbols in the order in which to try solving an equation for them.

        Variables such as B come first. Then, as in a derivation, generation comes before demand and
        the jump rates. Whole numbers come last.
        """

        def precedence(symbol: sp.Symbol) -> tuple[bool, ...]:
            is_rising = tidy(self.solution.drift.diff(symbol)).is_positive
            return bool(symbol.is_integer), self.model.generator.has(symbol), not is_rising

        symbols = self.model.symbols.values()
        ours = [x for x in self.quantities.variables if x not in symbols]
        return [*ours, *sorted(symbols, key=precedence)]

    def look_up(self, sides: list[Any]) -> None:
        """Derive the quantities that the sides name, or raise `NoClosedFormError`."""
        for part in sp.Tuple(*sp.flatten(sides)).atoms(sp.Symbol, sp.Function):
            if mention := self.vocabulary.mention(part):
                self._meaning(mention.quantity)

    def radicands(self, with_roots: bool) -> set[sp.Expr]:
        """Return what stands under logarithms, and if asked under roots, in our formulas so far.

        These are known to be positive.
        """
        named = [self._meaning(name).expr for name in self.named]
        whole = self.in_full(sp.Tuple(*named, *self.solution.roots))
        roots = {x.base for x in whole.atoms(sp.Pow) if with_roots and not x.exp.is_Integer}
        return roots | {x.args[0] for x in whole.atoms(sp.log)}

    def is_boundary_condition(self, gap: sp.Expr) -> bool:
        """Return whether gap = 0 is one of the boundary conditions that define the constants k."""
        while gap.free_symbols & self.vocabulary.parts.keys():
            gap = gap.xreplace(self.vocabulary.parts)
        if self.model.fresh("k_0") not in gap.free_symbols:
            return False
        return any(x - y in (gap, -gap) for x, y in self.solution.modes.conditions.values())

    def in_full(self, expr: sp.Expr) -> sp.Expr:
        """Return the formula with every name replaced, so that only variables are left."""
        if (expr := self._unfolded(expr)) not in self._written_out:
            self._written_out[expr] = self.solution.written_out(expr, self._names_in(expr))
        return self._written_out[expr]

    def unfoldings(self, expr: sp.Expr) -> Iterator[sp.Expr]:
        """Yield the formula unfolded, and again after each layer of abbreviations is replaced."""
        yield (expr := self._unfolded(expr))
        for layer in self.solution.layers(used) if (used := self._names_in(expr)) else ():
            if expr.free_symbols & layer.keys():
                yield (expr := expr.xreplace(layer))

    def _exposing(self, expr: sp.Expr, *variables: sp.Expr | None) -> sp.Expr:
        """Return the formula with every name that depends on the variables written out.

        No abbreviation depends on the charge, so for that variable unfolding is enough.
        """
        return self._unfolded(expr) if {*variables} == {self.solution.x} else self.in_full(expr)

    def _names_in(self, expr: sp.Expr) -> set[sp.Symbol]:
        """Return the abbreviations in an unfolded formula, such as λ and k_0, but not Δ."""
        plain = {*self.vocabulary.free, self.solution.Delta}
        return {x for x in expr.free_symbols - plain if not x.is_Dummy}

    def _unfolded(self, expr: sp.Expr) -> sp.Expr:
        """Return the formula with each quantity replaced by its short closed form."""
        if mention := self.vocabulary.mention(expr):
            is_at_zero = expr.args == (0,) and not mention.primes and self.solution.is_large
            if is_at_zero and (value := self.without_battery(mention.quantity)) is not None:
                return value
            self.named.add(mention.quantity)
            value, defined, usual = self._meaning(mention.quantity)
            variable = self.vocabulary.variables.get(mention.quantity)
            if mention.primes:
                value = differentiated(
                    self._exposing(value, variable), *[variable] * mention.primes
                )
            if variable and expr.is_Function and (argument := expr.args[0]) != variable:
                value = substituted(
                    self._exposing(value, variable), {variable: self.in_full(argument)}
                )
                if mention.quantity in ("cgf", "rho_M") and value.has(Root):
                    value = self._with_unit_root(value, self.in_full(argument))
                defined, usual = (_at(x, variable, argument) for x in (defined, usual))
                if variable.is_nonnegative and not argument.is_nonnegative:
                    is_target = variable == self.solution.delta
                    defined += (Relation(argument, ">" if is_target else ">="),)
            self.defined |= dict.fromkeys(defined)
            self.usual |= dict.fromkeys(usual)
            return value
        if expr in self.vocabulary.parts:
            return self._unfolded(self.vocabulary.parts[expr])
        if isinstance(expr, Diff):
            return self._derivative(*expr.args)
        if isinstance(expr, Limit):
            return self._limit(expr)
        if isinstance(expr, Integral):
            return self._integral(*expr.args)
        if isinstance(expr, Side):
            raise InputError(f"formula: only the point of a limit has a side, not {plain(expr)}")
        parts = [self._unfolded(part) for part in expr.args]
        if isinstance(expr, sp.Abs) and expr.has(Diff):  # SymPy's Abs is slow on so long a formula.
            return Branch(parts[0], -parts[0], 0, parts[0])
        if isinstance(expr, Greatest):
            return functools.reduce(lambda x, y: Branch(x - y, y, x, x), parts)
        if isinstance(expr, Least):
            return functools.reduce(lambda x, y: Branch(x - y, x, x, y), parts)
        return expr if tuple(parts) == expr.args else expr.func(*parts)

    def _with_unit_root(self, value: sp.Expr, tilt: sp.Expr) -> sp.Expr:
        """Return a formula with 1 for the largest eigenvalue of M(tilt), if the tilt is 0 or θ*."""
        is_one = tilt == 0
        if not is_one and self.solution.has_signed_exponent:
            is_one = Domain().is_zero(tilt - self.quantities.full("decay_rate"))
        n = len(self.model.rates)
        largest = (x for x in value.atoms(Root) if len(x.args) == n + 1 and x.args[0] == n)
        return value.xreplace(dict.fromkeys(largest, sp.S.One)) if is_one else value

    def without_battery(self, name: str) -> sp.Expr | None:
        """Return a metric at B = 0, which needs no modes, or None if the name is no such metric."""
        s, rates = self.solution, self.model.rates
        terms = {
            "lolp": (s.stationary[i] for i in s.deficit),
            "lost_load_rate": (-rates[i] * s.stationary[i] for i in s.deficit),
            "curtailment_rate": (rates[i] * s.stationary[i] for i in s.surplus),
            "mean_charge": (),
        }
        return sp.Add(*terms[name]) if name in terms else None

    def _meaning(self, name: str) -> Meaning:
        """Return the short closed form of the quantity called ``name``, with its conditions."""
        s = self.solution
        if name == "floor":
            if self.model.domain.sign(s.drift) in (0, 1):
                return Meaning(sp.S.Zero)
            below = self.quantities["floor" if s.surplus else "lolp"].expr
            return Meaning(Branch(s.drift, below, 0, 0), usual=(Relation(s.Delta, "<"),))
        if name == "decay_rate" and s.drift == 0:
            return Meaning(sp.S.Zero)
        if name in _NOTES:
            self.notes[_NOTES[name]] = None
        if name.endswith("_at_least"):
            expr, domain, _ = self.quantities[name.replace("_at_least", "_above")]
            return Meaning(Branch(s.B, 1, 1, expr), self._conditions(domain))
        if name == "charge_below":
            below = sp.Add(*(self.quantities[f"F_{i}"].expr for i in range(len(s.stationary))))
            return Meaning(Branch(s.x, 0, 0, Branch(s.x - s.B, below, below, 1)))
        expr, domain, fixed = self.quantities[name]
        if name in ("prefactor", "decay_rate"):
            return Meaning(expr, usual=(Relation(s.Delta, ">"),))
        if name.startswith("F_"):  # The formula leaves out the mass at full.
            whole = s.stationary[int(name[2:])]
            return Meaning(Branch(s.x - s.B, expr, whole, whole), usual=(Relation(s.x, "<", s.B),))
        for symbol, value in fixed:
            self.notes[f"{self.quantities.label(name)} is LOLP at {symbol} = {plain(value)}"] = None
        return Meaning(expr, self._conditions(domain))

    def _conditions(self, domain: Domain) -> tuple[Relation, ...]:
        """Return the conditions that a quantity's domain adds to the model's own."""
        s, ours = self.solution, self.model.domain.conditions
        drifts = {s.drift: Relation(s.Delta, ">"), -s.drift: Relation(s.Delta, "<")}
        return tuple(
            drifts.get(c.expr, Relation(c.expr, ">")) if c.strict else Relation(c.expr, ">=")
            for c in domain.conditions
            if c not in ours
        )

    def _derivative(self, subject: sp.Expr, *variables: sp.Expr) -> sp.Expr:
        """Return the subject's derivative, or refuse a variable that is itself a quantity."""
        for variable in variables:
            if variable not in self.vocabulary.free:
                raise InputError(
                    f"formula: a derivative in {plain(variable)} depends on what is held fixed; "
                    f"take it in one of {', '.join(map(str, self.quantities.variables))}"
                )
        if subject in self.quantities.variables and subject not in variables:
            hint = "; the capacity for a target is size" if subject == self.solution.B else ""
            raise InputError(f"formula: {subject} is a free variable, and has no derivative{hint}")
        self.varied.update(variables)
        return differentiated(self._exposing(subject, *variables), *variables)

    def _limit(self, limit: Limit) -> sp.Expr:
        """Return the limit with its subject in full, and taken in one of the model's variables.

        A limit in a quantity such as Δ becomes a limit in the parameter that moves it.
        """
        subject, variable, approach = limit.args
        end, side = sided(approach)
        end = self.in_full(end)
        if variable in self.vocabulary.free:
            self.bound.add(variable)
        else:
            gap = self.in_full(variable) - end
            if end.is_infinite or not (root := linear_root(gap, self.order, self.model.domain)):
                raise NoClosedFormError(f"no one parameter takes {variable} to {plain(end)}")
            self.notes[f"{plain(variable)} is moved by changing {root[0]}"] = None
            variable, end = root
            self.moved.add(variable)
            if side and not (side := side * (self.model.domain.sign(gap.diff(variable)) or 0)):
                raise NoClosedFormError(f"it is not known which way {variable} must move")
        # Even a constant is one only inside the variable's range: SymPy has made |x|/x into 1.
        found = limit.func(
            self._along(subject, variable), variable, Side(end, side) if side else end
        )
        s = self.solution
        if (variable, end) == (s.B, sp.oo) and len(s.moving) > 2:
            with suppress(NoClosedFormError):
                if (simpler := self._asymptote(subject)) is not None:
                    return Branch(s.drift, found, found, limit.func(simpler, variable, end))
        return found

    def decaying(self, expr: sp.Expr) -> str:
        """Return the name of the quantity if it is one like LOLP, and otherwise "".

        Such a quantity is always positive, and at positive drift it decays like exp(−λB).
        """
        s, mention = self.solution, self.vocabulary.mention(expr)
        if not (s.deficit and s.surplus):
            return ""
        if mention and not mention.primes and expr.args in ((), (s.B,)):
            return mention.quantity if mention.quantity in _PREFACTORS else ""
        masses = (self.vocabulary.stand_in(f"F_{i}").func(0) for i in range(len(s.model.rates)))
        return "lolp" if expr.is_Add and not s.still and expr == sp.Add(*masses) else ""

    def _asymptote(self, subject: sp.Expr) -> sp.Expr | None:
        """Return a product in full, with the asymptote for each factor that decays like exp(−λB).

        The ratio of the two tends to 1 as B grows at positive drift, so they have the same limit.
        Return None if there is no such factor.
        """
        s, quantities, factors = self.solution, self.quantities, list[sp.Expr]()
        for factor in sp.Mul.make_args(subject):
            base, power = factor.as_base_exp()
            inner = base.args[0] if isinstance(base, sp.log) else base
            name = self.decaying(inner)
            if name and power.is_Integer and (inner != base or _PREFACTORS[name]):
                exponent = -quantities["decay_rate"].expr * s.B
                if inner == base:
                    factors.append((quantities[_PREFACTORS[name]].expr * sp.exp(exponent)) ** power)
                else:
                    factors.append(exponent**power)
                subject /= factor
        return self._along(sp.Mul(self._unfolded(subject), *factors), s.B) if factors else None

    def _integral(self, subject: sp.Expr, variable: sp.Symbol, *ends: sp.Expr) -> sp.Expr:
        """Return the integral in full, with a private variable and NaN outside its valid range."""
        if variable.is_Dummy:  # It has been unfolded before.
            return Integral(subject, variable, *ends)
        if variable not in self.vocabulary.free:
            raise InputError(f"formula: {plain(variable)} is no variable to integrate over")
        subject, inner = self._along(subject, variable), sp.Dummy(variable.name, real=True)
        edges = [c.expr for c in self.model.domain.conditions if c.expr.has(variable)]
        edges += [sign * variable for sign in (1, -1) if (sign * variable).is_nonnegative]
        for edge in edges:
            subject = Branch(edge, sp.nan, sp.nan, subject)
        self.bound.add(variable)
        return Integral(subject.xreplace({variable: inner}), inner, *map(self.in_full, ends))

    def _along(self, subject: sp.Expr, variable: sp.Symbol) -> sp.Expr:
        """Return the subject of a limit or an integral in full, with NaN where it has no value.

        A condition on the moving variable is about its path, so it is not added to the claim's.
        """
        outside = self.defined, self.usual
        self.defined, self.usual = {}, {}
        subject = self.in_full(subject)
        inside, (self.defined, self.usual) = (self.defined, self.usual), outside
        for condition in inside[0]:
            gap = self.in_full(condition.left - condition.right)
            if gap.has(variable):  # The subject has no value unless this holds on the way.
                at_edge = subject if condition.sign == ">=" else sp.nan
                subject = Branch(gap, sp.nan, at_edge, subject)
            else:
                self.defined[condition] = None
        for condition in inside[1]:
            if not self.in_full(condition.left - condition.right).has(variable):
                self.usual[condition] = None
        return subject


def _at(conditions: tuple[Relation, ...], variable: sp.Symbol, value: sp.Expr) -> tuple:
    """Return the conditions with the value put in place of the variable."""
    placed = {variable: value}
    return tuple(
        Relation(x.xreplace(placed), sign, y.xreplace(placed)) for x, sign, y in conditions
    )
