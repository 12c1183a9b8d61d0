"""Test a conjecture in the checker's notation on one model, of any size.

Each case is first evaluated in floats. If the claim fails there, its conditions and its sides are
evaluated again as enclosures, so a failure that is reported is proved.
"""

import functools
import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any, NamedTuple

import mpmath
import numpy as np
import sympy as sp

from lolpkit import precise
from lolpkit.balls.enclosure import Enclosure, between, known
from lolpkit.model.builders import reversed_system
from lolpkit.model.fluid import FluidModel
from lolpkit.numeric.asymptotics.decay import find_asymptote
from lolpkit.numeric.stationary.loss_of_load import log_lolp
from lolpkit.numeric.stationary.sizing import size
from lolpkit.numeric.stationary.steady import solve
from lolpkit.numeric.transient.passage import log_time_to_outage
from lolpkit.support.errors import AccuracyError, LolpkitError
from lolpkit.symbolic.checking.general import GeneralClaim, Inequality
from lolpkit.symbolic.parsing.operators import RELATIONS, Greatest, Least, Relation
from lolpkit.verify.sides import TIE, relative, shown
from lolpkit.verify.theorem import NotExercised, Trial

_DIGITS = (20, 100, 500)
# The variable x is such a multiple of B.
_SHARES = tuple(Fraction(k, 8) for k in (4, 0, 1, 2, 6, 7, 10, 16, 64))
_TARGETS = tuple(Fraction(1, n) for n in (10, 2, 3, 5, 20, 100, 10**4, 10**9))
_METRICS = ("lolp", "lost_load_rate", "curtailment_rate")


class _Floats:
    """The quantities of one model from the floating-point solver, as mpmath numbers."""

    def __init__(self, model: FluidModel) -> None:
        self.model = model
        self.solved = functools.cache(lambda capacity: solve(model, float(capacity)))

    def number(self, value: Any) -> Any:
        """Return a value in a form that has the methods of this arithmetic."""
        return (
            mpmath.mpf(value.numerator) / value.denominator
            if isinstance(value, Fraction)
            else value
        )

    def function(self, name: str, value: Any) -> Any:
        """Return "exp" or "log" of a value."""
        return getattr(mpmath, name)(self.number(value))

    def quantity(self, name: str, state: int, capacity: Any, argument: Any) -> Any:
        """Return a named quantity. ``argument`` is its capacity, level or target, if it has one."""
        model = self.model
        if name == "lolp":
            return mpmath.exp(log_lolp(model, float(argument)))
        if name in _METRICS:
            return mpmath.exp(getattr(self.solved(argument), f"log_{name}"))
        if name in ("decay_rate", "prefactor"):
            rate, log_prefactor = find_asymptote(model)
            return mpmath.mpf(rate) if name == "decay_rate" else mpmath.exp(log_prefactor)
        if name == "T":
            return mpmath.exp(log_time_to_outage(model, float(capacity), float(argument))[state])
        values: dict[str, Callable[[], Any]] = {
            "mean_charge": lambda: self.solved(argument).mean_charge,
            "floor": lambda: self.solved(math.inf).lolp,
            "size": lambda: size(model, argument),
            "F": lambda: self.solved(capacity).cdf(float(argument))[state],
            "full": lambda: self.solved(capacity).full[state],
            "forward": lambda: self.solved(math.inf).sf(float(argument)).sum(),
            "reversed": lambda: solve(reversed_system(model), math.inf).sf(float(argument)).sum(),
        }
        return mpmath.mpf(float(values[name]()))


class _Proven(NamedTuple):
    """The quantities of one model as enclosures of so many digits."""

    model: FluidModel
    digits: int

    def number(self, value: Any) -> Any:
        """Return a value in a form that has the methods of this arithmetic."""
        return known(value, self.digits) if isinstance(value, Fraction) else value

    def function(self, name: str, value: Any) -> Any:
        """Return "exp" or "log" of a value."""
        return getattr(self.number(value), name)()

    def quantity(self, name: str, state: int, capacity: Any, argument: Any) -> Any:
        """Return a named quantity, as `_Floats.quantity` does."""
        model, digits = self
        if name in (*_METRICS, "mean_charge", "size"):
            return getattr(precise, name)(model, argument, digits)
        values: dict[str, Callable[[], Any]] = {
            "decay_rate": lambda: precise.decay_rate(model, digits),
            "prefactor": lambda: precise.prefactor(model, digits),
            "floor": lambda: precise.lolp_floor(model, digits),
            "T": lambda: precise.time_to_outage(model, capacity, digits, charge=argument)[state],
            "F": lambda: precise.cdf(model, capacity, argument, digits)[state],
            "full": lambda: precise.full(model, capacity, digits)[state],
            "forward": lambda: sum(precise.sf(model, "inf", argument, digits)),
            "reversed": lambda: sum(precise.sf(reversed_system(model), "inf", argument, digits)),
        }
        return values[name]()


class _Values:
    """Evaluates a claim's formulas in one case. What is rational stays an exact Fraction."""

    def __init__(self, source: _Floats | _Proven, variables: Callable[[str], Fraction]) -> None:
        self.source, self.variable = source, variables
        self.of = functools.cache(self._of)

    def _of(self, expr: sp.Expr) -> Any:
        """Return the value of a formula, or raise an ArithmeticError if it has none."""
        if expr.is_Rational:
            return Fraction(int(expr.p), int(expr.q))
        if expr.is_Symbol:
            return self.variable(expr.name)
        if expr is sp.E:
            return self.source.function("exp", Fraction(1))
        parts = [self.of(x) for x in expr.args]
        if isinstance(expr, sp.core.function.AppliedUndef):
            state, capacity, argument = parts
            if argument < 0 or (expr.name in ("F", "T") and argument > capacity):
                raise ArithmeticError
            return self.source.quantity(expr.name, int(state), capacity, argument)
        if isinstance(expr, sp.exp | sp.log):
            if isinstance(expr, sp.log) and not parts[0] > 0:
                raise ArithmeticError
            return self.source.function(type(expr).__name__, parts[0])
        if isinstance(expr, sp.Abs):
            return abs(parts[0])
        if expr.is_Pow and expr.exp.is_Integer:
            return parts[0] ** int(parts[1])
        if expr.is_Pow and parts[0] < 0:
            raise ArithmeticError
        if expr.is_Pow or not all(isinstance(x, Fraction) for x in parts):
            parts = list(map(self.source.number, parts))
        if isinstance(expr, Greatest | Least):
            return _extreme(max if isinstance(expr, Greatest) else min, parts)
        return sum(parts) if expr.is_Add else math.prod(parts) if expr.is_Mul else pow(*parts)

    def scale(self, expr: sp.Expr) -> Any:
        """Return the size that a formula would have if its terms did not cancel."""
        if expr.is_Add or expr.is_Mul:
            return (sum if expr.is_Add else math.prod)(map(self.scale, expr.args))
        return abs(self.source.number(self.of(expr)))

    def sides(self, relation: Relation) -> tuple[Any, Any]:
        """Return the values of a relation's two sides, which can be compared with each other."""
        left, right = self.of(relation.left), self.of(relation.right)
        if isinstance(left, Fraction) and isinstance(right, Fraction):
            return left, right
        return self.source.number(left), self.source.number(right)

    def holds(self, relation: Relation) -> bool:
        """Return whether the relation holds, or raise `AccuracyError` if enclosures cannot tell."""
        left, right = self.sides(relation)
        return int(left > right) - int(left < right) in RELATIONS[relation.sign]


def _extreme(choose: Callable[..., Any], values: list[Any]) -> Any:
    """Return the greatest or the least value. For enclosures it need not be one of those given."""
    if not isinstance(values[0], Enclosure):
        return choose(values)
    return between(
        choose(x.lower for x in values), choose(x.upper for x in values), values[0]._wanted
    )


def try_claim(claim: GeneralClaim, trial: Trial) -> None:
    """Raise AssertionError if the case refutes the claim, or `NotExercised` if it says nothing."""
    model = trial.model
    if claim.is_about_two_states and model.n_states == 2 and model.rates[0] > 0:
        trial.model = model = FluidModel(
            model.given_generator()[::-1, ::-1], model.given_rates()[::-1]
        )
    variables = functools.cache(functools.partial(_variable, trial))
    floats, is_exercised = _Values(_Floats(model), variables), False
    for inequality in claim.statements(
        tuple(np.sign(model.rounded.flows.stored).astype(int).tolist())
    ):
        try:
            if all(map(floats.holds, inequality.conditions)):
                is_exercised |= _decide(inequality, floats, trial)
        except (ArithmeticError, IndexError, LolpkitError):  # A side has no value in this case.
            continue
    if not is_exercised:
        raise NotExercised


def _decide(inequality: Inequality, floats: _Values, trial: Trial) -> bool:
    """Return whether the case supports the claim, or raise AssertionError if it refutes it."""
    relation = inequality.relation
    left, right = floats.sides(relation)
    smaller = min(abs(left), abs(right))
    margin = relative(right - left, smaller)
    margin = {"<": margin, ">": -margin, "=": -abs(margin), "!": abs(margin)}[relation.sign[0]]
    is_tie = not isinstance(left, Fraction) and abs(right - left) < TIE * max(
        floats.scale(relation.left), floats.scale(relation.right)
    )
    trial.steer("relative margin", 0.0 if is_tie else margin)
    if is_tie:
        return 0 in RELATIONS[relation.sign]
    if floats.holds(relation):
        return True
    for digits in _DIGITS:
        proven = _Values(_Proven(trial.model, digits), floats.variable)
        try:
            if not all(map(proven.holds, inequality.conditions)):
                return False
            if proven.holds(relation):
                return True
        except AccuracyError:
            continue
        trial.capacity = Fraction(str(floats.of(inequality.capacity)))
        left, right = shown(*proven.sides(relation))
        raise AssertionError(f"{inequality.text} is proved false: its sides are {left} and {right}")
    return False


def _variable(trial: Trial, name: str) -> Fraction:
    """Return the exact value that a symbol, such as B, Delta or pi_0, has in the case."""
    if name == "B":
        return trial.capacity
    if name == "x":
        return trial.draw("x/B", _SHARES) * trial.capacity
    if name == "delta":
        return trial.draw("delta", _TARGETS)
    generator, flows, law, drift = trial.model.rational
    stem, *states = name.split("_")
    if states and states[0].isdecimal():
        return {"r": flows.stored, "pi": law, "Q": generator}[stem][tuple(map(int, states))]
    return {"Delta": drift, "r_min": min(flows.stored), "r_max": max(flows.stored)}[name]
