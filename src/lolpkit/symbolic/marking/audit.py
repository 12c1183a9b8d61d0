"""Go through a student's chains, and find which steps are false and which follow from earlier ones.

A *step* is one link of a chain. It is evaluated twice: with the true values of the quantities, and
with the *student's values*, which are those that the text has given them so far. Rounding is no
fault, so a step may be off by what its decimals could explain.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any, Literal, NamedTuple

import sympy as sp

from lolpkit.support.errors import LolpkitError
from lolpkit.symbolic.checking.vocabulary import Vocabulary
from lolpkit.symbolic.marking.chains import Chain, Side, nudged, with_numbers
from lolpkit.symbolic.marking.task import Task
from lolpkit.symbolic.marking.values import is_close, shown, value_of
from lolpkit.symbolic.parsing.operators import RELATIONS

_STEP_TOLERANCE = sp.Rational(1, 100)  # A step of a numeric answer may always be off by this much.


class Step(NamedTuple):
    """One link, and what was found of it.

    It "follows" if it is false, but would be true if the student's earlier values were.
    """

    chain: Chain
    left: Side
    right: Side
    finding: Literal["true", "follows", "false", "unchecked"]


class Audit:
    """The steps of one answer, each with its finding."""

    def __init__(self, chains: list[Chain], task: Task, vocabulary: Vocabulary) -> None:
        self.task, self.vocabulary = task, vocabulary
        is_numeric = task.given is not None
        self.tolerance = max(task.tolerance, _STEP_TOLERANCE) if is_numeric else sp.S.Zero
        self._values: dict[sp.Expr, sp.Expr | None] = {}
        self._own: dict[Any, sp.Expr] = {}  # These are the student's values, by `_key`.
        self._corrections: dict[str, str] = {}  # This maps each wrong number to the right one.
        self._sentences: set[int] = set()  # These have a condition that is false at the point.
        self._assumed_from = sp.oo  # From this sentence on, something false is assumed.
        for chain in chains:
            if chain.piece.role in ("condition", "assumption") or self._is_premise(chain):
                self._suppose(chain)
        self.steps: list[Step] = []
        for chain in chains:
            if chain.piece.role == "claim" and not self._is_premise(chain):
                self.steps += self._steps(chain)
                self._record(chain)

    def value(self, expr: Any) -> sp.Expr | None:
        """Return the true value of a parsed formula at the task's point, or None if it has none."""
        if expr is not None and expr not in self._values:
            self._values[expr] = value_of(expr, self.task.point, self.vocabulary)
        return None if expr is None else self._values[expr]

    def is_elsewhere(self, chain: Chain) -> bool:
        """Return whether the chain stands under a condition that the question does not meet."""
        return chain.piece.sentence in self._sentences or self._assumed_from < chain.piece.sentence

    def is_rounding(self, side: Side, truth: sp.Expr | None) -> bool:
        """Return whether the side could be the truth, but for the rounding of its decimals."""
        value = self.value(side.value)
        if value is None or truth is None or value.is_infinite or truth.is_infinite:
            return False
        if (number := side.literal) is None:
            return bool(abs(value - truth) <= self._spread(side))
        if "." not in side.text and side.sign != "≈":
            return False
        unit = sp.Integer(10) ** int(number.as_tuple().exponent)
        cut = unit if len(number.as_tuple().digits) > 1 else unit / 2  # 0.66 may stand for 2/3.
        return bool(-unit / 2 <= abs(truth) - abs(value) <= cut and value * truth >= 0)

    def _spread(self, side: Side) -> sp.Expr:
        """Return how far the rounding of the side's decimals could have moved its value."""
        value = self.value(side.value)
        if value is None:
            return sp.S.Zero
        others = (self.value(x) for x in nudged(side, self.vocabulary))
        return sp.Add(*(abs(x - value) for x in others if x is not None and x.is_finite))

    def _holds(self, left: Side, right: Side, values: list[Any]) -> bool | None:
        """Return whether a step holds when its sides have these values, or None if one has none."""
        first, second = values
        if first is None or second is None:
            return None
        is_equal = is_close(second, first, self.tolerance)
        if right.sign not in ("=", "≈"):
            sign = 0 if is_close(second, first, sp.S.Zero) else int(sp.sign(first - second))
            return sign in RELATIONS[right.sign] or (is_equal and right.sign != "!=")
        if is_equal or not (first.is_finite and second.is_finite):
            return is_equal
        if self.is_rounding(right, first) or self.is_rounding(left, second):
            return True
        is_worked = right.literal is None and left.literal is None
        spread = self._spread(left) + self._spread(right) if is_worked else 0
        return bool(abs(first - second) <= spread)

    def _is_premise(self, chain: Chain) -> bool:
        """Return whether a claim in symbols only picks out values, as "a = b" and "Δ > 0" do."""
        sides = [side.value for side in chain.sides if side.value is not None]
        if self.task.given is not None or chain.defines or len(sides) != 2:
            return False
        symbols = sp.Tuple(*sides).atoms(sp.Symbol, sp.Function)
        named = {self.vocabulary.name_of(x) for x in symbols} - {None}
        if self.task.is_size and self.vocabulary.quantities.solution.B in sides:
            return False
        if chain.sides[1].sign not in ("=", "≈"):
            return named <= {"drift", "decay_rate"}
        if named and sides[1] == 0 and sides[0].is_Symbol:
            is_asked = is_close(self.value(sides[0]), self.task.truth, sp.S.Zero)
            return named <= {"drift", "decay_rate"} and not is_asked
        return not named and any(side.is_Symbol or side.is_number for side in sides)

    def _suppose(self, chain: Chain) -> None:
        """Note the reach of a condition, if it is false at the task's point."""
        for left, right in pairwise(chain.sides):
            if self._holds(left, right, [self.value(x.value) for x in (left, right)]) is False:
                if chain.piece.role == "condition":
                    self._sentences.add(chain.piece.sentence)
                else:
                    self._assumed_from = min(self._assumed_from, chain.piece.sentence)

    def _steps(self, chain: Chain) -> Iterator[Step]:
        """Yield a step from each side that has a value to the next that has one."""
        left = None
        for right in chain.sides:
            if self.value(right.value) is None:
                left = left if right.sign in "=≈" else None
                continue
            if left is not None:
                yield (step := Step(chain, left, right, self._finding(chain, left, right)))
                truth = self.value(left.value)
                if step.finding != "true" and len(right.tokens) == 1 and truth and truth > 0:
                    self._corrections[right.tokens[0].text] = shown(truth, 15)
            left = right

    def _finding(
        self, chain: Chain, left: Side, right: Side
    ) -> Literal["true", "follows", "false", "unchecked"]:
        """Return what is found of the step from ``left`` to ``right``."""
        if self._holds(left, right, [self.value(left.value), self.value(right.value)]):
            return "true"
        if self.is_elsewhere(chain) or (self.task.given is None and right.sign == "≈"):
            return "unchecked"
        return "follows" if self.follows_for(left.value, right) else "false"

    def follows_for(self, subject: sp.Expr, side: Side) -> bool:
        """Return whether the side is what the student's values so far give for the subject."""
        left, value = Side(side.piece, "", ""), self.own_value(side.value)
        right = replace(side, sign=side.sign or "=")
        routes = self._routes(subject) if self._own else ()
        if any(self._holds(left, right, [route, value]) for route in routes):
            return True
        # The side may copy a wrong number from above, and be right with that number corrected.
        mended = with_numbers(side, self._corrections, self.vocabulary)
        if mended is None or side.literal is not None:
            return False
        return bool(self._holds(left, right, [self.value(subject), self.value(mended)]))

    def _key(self, expr: sp.Expr) -> Any:
        """Return what identifies a symbol among the student's values, so that aliases are one."""
        return (expr.is_Symbol and self.vocabulary.name_of(expr)) or expr

    def _record(self, chain: Chain) -> None:
        """Keep the value that a chain such as "λ = 5/3" gives to its subject."""
        subject, *rest = chain.sides
        is_named = subject.value is not None and not subject.sign
        if is_named and (subject.value.is_Symbol or self.vocabulary.mention(subject.value)):
            equal = [side for side in rest if side.sign in "=≈" and side.value is not None]
            value = self.own_value(equal[-1].value) if equal else None
            if value is not None and value.is_finite:
                # A value such as 1/3 must be exact, or 3·(1/3) − 1 would not be 0.
                short = sp.Rational(value).limit_denominator(10**9)
                is_short = is_close(short, value, sp.S.Zero)
                self._own[self._key(subject.value)] = short if is_short else sp.Rational(value)

    def own_value(self, expr: sp.Expr) -> sp.Expr | None:
        """Return the value of a parsed formula when the student's values are put into it."""
        parts = {x: self._key(x) for x in expr.atoms(sp.Symbol, sp.Function)}
        own = {x: self._own[key] for x, key in parts.items() if key in self._own}
        return self.value(expr.xreplace(own))

    def _routes(self, expr: sp.Expr) -> Iterator[sp.Expr | None]:
        """Yield what right formulas would give for the expression, from the student's values.

        There are several, since a student may get λ from Δ, for example, or from the parameters.
        """
        yield self.own_value(expr)
        quantities, s = self.vocabulary.quantities, self.vocabulary.quantities.solution
        name = "size" if self.task.is_size and expr == s.B else self.vocabulary.name_of(expr)
        if name is None or not self._own:
            return
        shares = [self.vocabulary.stand_in(f"pi_{i}") for i in range(len(s.model.rates))]
        try:
            formulas = [quantities[name].expr]
        except LolpkitError:
            return
        if name == "drift":
            # The shares sum to 1, so any one of them can be left out, as in g·π_1 − d.
            formulas = [
                base + sum(p * (r - base) for p, r in zip(shares, s.model.rates, strict=True))
                for base in (0, *s.model.rates)
            ]
        elif name.startswith("pi_"):
            formulas.append(1 - sum(shares) + expr)
        elif name == "decay_rate" and s.drift != 0:
            formulas.append(formulas[0] / s.drift * s.Delta)
        for formula in formulas:
            yield self.own_value(formula)
        # The same formula can be written with λ in place of Δ, or with neither.
        if len(s.roots) == 1 and s.drift != 0 and formulas[0].has(s.Delta):
            [(rate, root)] = s.roots.items()
            yield self.own_value(formulas[0].xreplace({s.Delta: s.drift}))
            yield self.own_value(formulas[0].xreplace({s.Delta: s.drift / root * rate}))
            yield self.own_value(formulas[0].xreplace({rate: root / s.drift * s.Delta}))
