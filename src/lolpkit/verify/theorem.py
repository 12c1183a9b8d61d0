"""A theorem as a value, and a *trial*, which is one test of it on one model and capacity."""

import dis
import math
import numbers
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np
from hypothesis import strategies as st

from lolpkit import precise
from lolpkit.model.fluid import FluidModel
from lolpkit.model.gth import Floats
from lolpkit.numeric.stationary.loss_of_load import log_lolp
from lolpkit.support import scalars
from lolpkit.support.errors import InputError, UnderflowWarning
from lolpkit.support.scalars import Number
from lolpkit.verify import sides, strategies

T = TypeVar("T")
Solver: TypeAlias = Callable[[Floats, Floats, float], Number]


class NotExercised(Exception):
    """Raised by a check when its case can neither support nor refute the theorem."""


def claim(holds: object, otherwise: str) -> None:
    """Raise AssertionError with the message ``otherwise`` unless ``holds`` is true."""
    if not holds:
        raise AssertionError(otherwise)


def log_of(enclosure: precise.Enclosure) -> float:
    """Return the natural logarithm of an enclosure's midpoint as a float, or -inf if that is 0."""
    mantissa, exponent = enclosure.value.man_exp
    return math.log(mantissa) + exponent * math.log(2) if mantissa else -math.inf


class Call(NamedTuple):
    """One call of the user's solver: its arguments, its answer, and how wrong that was."""

    model: FluidModel
    capacity: float
    answer: str
    error: float  # This is the difference from lolpkit's ln LOLP, as a share of what is allowed.


@dataclass
class Trial:
    """One case of a theorem, with the helpers that a check uses and a record of what it did."""

    model: FluidModel
    capacity: Fraction
    solver: Solver | None
    tolerance: float
    choose: Callable[[st.SearchStrategy[Any]], Any]
    drawn: dict[str, Any] = field(default_factory=dict)
    calls: list[Call] = field(default_factory=list)
    margins: dict[str, float] = field(default_factory=dict)  # The search steers to lower ones.
    altered: set[str] = field(default_factory=set)  # The solver wrote to these arrays.
    # This is a conjecture's function, and the code that asserts its result in a printed test.
    recheck: tuple[Callable[..., object], str] | None = None

    def draw(self, name: str, strategy: st.SearchStrategy[T]) -> T:
        """Return a random value that the check needs. It is shrunk and reported with the model."""
        self.drawn[name] = value = self.choose(strategy)
        return value

    def steer(self, name: str, margin: float) -> None:
        """Record by what margin the theorem held, so that the search can look for smaller
        margins.
        """
        if math.isfinite(margin):
            self.margins[name] = min(margin, self.margins.get(name, math.inf))

    def log_lolp(self, capacity: Number, model: FluidModel | None = None) -> float:
        """Return ln LOLP by the user's solver if there is one, and otherwise by lolpkit's."""
        model = model or self.model
        ours = float(log_lolp(model, capacity))
        if self.solver is None:
            return ours
        if -math.inf < ours < -strategies.DEEPEST * math.log(10):
            raise NotExercised  # A float has too few digits there.
        answer, log = None, math.nan
        given = {"generator": model.generator.copy(), "rates": model.rates.copy()}
        try:
            answer = self.solver(given["generator"], given["rates"], float(capacity))
            value = scalars.rational(answer, "its answer")
            log = scalars.log(value) if value else -math.inf
        except Exception as error:
            answer = repr(error) if answer is None else answer
        self.altered |= {x for x in given if not np.array_equal(given[x], getattr(model, x))}
        is_possible = log == ours or math.isfinite(log - ours)
        gap = abs(log - ours) / self._slack(ours, ours) if math.isfinite(log - ours) else 0.0
        self.calls.append(
            Call(model, float(capacity), str(answer), gap if is_possible else math.inf)
        )
        claim(is_possible, "the solver's answer is no possible LOLP")
        return log

    def _slack(self, first: float, second: float) -> float:
        """Return by how much two values of ln LOLP may differ under the run's tolerance."""
        return self.tolerance * max(1, min(abs(first), abs(second)))

    def at_most(self, low: float, high: float, what: str) -> None:
        """Raise AssertionError if the logarithm ``low`` exceeds ``high`` by more than the
        tolerance.
        """
        if low == high:
            return
        slack = self._slack(low, high)
        self.steer("margin", (high - low) / slack)
        shown = " exceeds ".join(scalars.from_log(x, 14) for x in (low, high) if x < math.inf)
        claim(low <= high + slack, f"{what}: {shown}")

    def equal(self, first: float, second: float, what: str) -> None:
        """Raise AssertionError if two logarithms differ by more than the tolerance."""
        self.at_most(max(first, second), min(first, second), what)


@dataclass(frozen=True)
class Theorem:
    """A statement that `run` can try. `THEOREMS` has ours, and `conjecture` makes yours.

    Attributes
    ----------
    name, statement, hypotheses : str
        The theorem in words.
    check : callable
        Raises AssertionError if the statement fails on a case.
    models : hypothesis.strategies.SearchStrategy
        Where its cases come from.
    applies : callable
        Whether a model meets the hypotheses.
    tests_solver : bool
        Whether it can be used to test your own solver.

    Examples
    --------
    >>> import lolpkit as lk
    >>> lk.verify.THEOREMS["energy-balance"].statement
    'Lost load − curtailment = −drift.'
    """

    name: str
    statement: str
    hypotheses: str
    check: Callable[[Trial], None] = field(repr=False)
    models: st.SearchStrategy[FluidModel] = field(repr=False)
    applies: Callable[[FluidModel], bool] = field(repr=False)
    tests_solver: bool = field(default=False, repr=False)
    # It also holds with no battery, and with rates of one sign.
    _has_edges: bool = field(default=False, repr=False)


def conjecture(
    holds: Callable[[FluidModel, Fraction], object],
    models: st.SearchStrategy[FluidModel] | None = None,
    statement: str = "",
) -> Theorem:
    """Make a claim of your own into a theorem that `run` can try to refute.

    Parameters
    ----------
    holds : callable
        Takes a model and a positive capacity. It returns True or False; or two sides
        ``(low, high)``, to claim low ≤ high; or a float margin, which stands for the sides
        ``(0, margin)``. Sides and margins let the search steer towards failure, and a difference
        that lolpkit's own error could explain does not count against them. Sides may be
        mpmath numbers or Fractions of any size. Enclosures are compared by their bounds, with no
        allowance. True, False and ``assert`` are taken at their word. A function that asserts
        need return nothing.
    models : hypothesis.strategies.SearchStrategy, optional
        The models that it is about. By default ``models()``.
    statement : str, optional
        The claim in words. By default the function's docstring.

    Returns
    -------
    Theorem
        To pass to `run`.

    Raises
    ------
    InputError
        If ``holds`` is no function or, during a run, returns anything else, or returns None and
        asserts nothing.

    Examples
    --------
    >>> import lolpkit as lk
    >>> def exponential_bound(model, capacity):
    ...     return lk.log_lolp(model, capacity), -lk.decay_rate(model) * capacity
    >>> rising = lk.verify.models(drift="positive")
    >>> lk.verify.run(lk.verify.conjecture(exponential_bound, rising)).passed
    False
    """
    if not callable(holds):
        raise InputError("holds: must be a function of a model and a capacity")

    def check(trial: Trial) -> None:
        trial.recheck = holds, "{}"
        try:
            with warnings.catch_warnings(action="error", category=UnderflowWarning):
                result: Any = holds(trial.model, trial.capacity)
        except UnderflowWarning:  # A value has become 0, so the case could decide nothing.
            raise NotExercised from None
        if result is None:
            if not _asserts(holds):
                raise InputError("holds: returned None; did you forget `return`?")
        elif isinstance(result, tuple | list) and len(result) == 2:
            reason = "the left side, {0}, exceeds the right side, {1}"
            _compare(trial, result[0], result[1], "low, high = {}", reason)
        elif _is_margin(result):
            _compare(trial, 0, result, "low, high = 0, {}", "the margin is {1}")
        elif hasattr(result, "__bool__") and np.ndim(result) == 0:
            trial.recheck = holds, "assert {}"
            claim(result, "the conjecture is false here")
        else:
            raise InputError(
                f"holds: returned a {type(result).__name__}; return True or False, two sides "
                "(low, high), or a margin"
            )

    statement = statement or holds.__doc__ or "a conjecture"
    source = strategies.models() if models is None else models
    return Theorem("conjecture", statement, "as its strategy draws", check, source, lambda _: True)


def _is_margin(result: Any) -> bool:
    """Return whether a conjecture's result is a margin. An integer from 0 up is a truth value."""
    if isinstance(result, numbers.Integral):
        return int(result) < 0
    is_number = isinstance(result, numbers.Real | Decimal) or getattr(result, "is_number", False)
    return bool(is_number or scalars.interval_ends(result))


def _compare(trial: Trial, low: Any, high: Any, assignment: str, reason: str) -> None:
    """Fail the trial if ``low`` exceeds ``high`` by more than error could explain.

    ``assignment`` is the line of the printed test that names the two sides, and ``reason`` is the
    message. Both are format strings.
    """
    left, right = sides.read_side(low, "lower"), sides.read_side(high, "upper")
    gap, size = right.value - left.value, min(abs(left.value), abs(right.value))
    trial.steer("margin", float(gap))
    trial.steer("relative margin", float(gap / (size + abs(gap))) if gap else 0.0)
    if not left.value <= right.value and (test := _refutation(trial, left, right)):
        assert trial.recheck is not None
        trial.recheck = trial.recheck[0], f"{assignment}\n    {test}"
        raise AssertionError(reason.format(*map(sides.shown, (low, high))))
    overlap = sides.read_side(low, "upper").value > sides.read_side(high, "lower").value
    if overlap and "enclosure" in (left.kind, right.kind) and left.is_proven and right.is_proven:
        raise NotExercised  # The bounds allow either order.


def _refutation(trial: Trial, low: sides.Side, high: sides.Side) -> str | None:
    """Return the assertion that sides in the wrong order fail, or None if error explains them.

    Raise `NotExercised` if there is no telling whether error explains them.
    """
    if low.is_proven and high.is_proven and "enclosure" in (low.kind, high.kind):
        return f"assert {low.source('low')} <= {high.source('high')}"
    depth = sides.depth_of(trial.model, trial.capacity)
    rounding = sides.rounding_error(trial.model, trial.capacity)
    relative, _ = sides.slack(low, high, depth, sides.PROMISED)
    # A relative tolerance near 1 would excuse any two sides of one sign.
    if sides.is_close(low, high, max(min(relative, 0.5), trial.tolerance), 0):
        return None
    if sides.is_float_noise(low, high, depth):
        return None
    relative, absolute = sides.slack(low, high, depth, sides.PROMISED + rounding)
    relative = max(relative, trial.tolerance)
    if sides.is_close(low, high, relative, absolute):
        raise NotExercised
    if {low.kind, high.kind} <= {"float", "integer"}:
        arguments = f"rel_tol={relative!r}, abs_tol={absolute!r}"
        return f"assert low <= high or math.isclose(low, high, {arguments})"
    return (
        f"low, high = {low.source('low')}, {high.source('high')}\n    "
        f"assert low <= high or (low - high) / max(abs(low), abs(high)) <= {relative!r}"
    )


def _asserts(function: Any) -> bool:
    """Return whether the function's code has an assert, or uses a name with "assert" in it."""
    code = getattr(getattr(function, "func", function), "__code__", None)
    steps = dis.get_instructions(code) if code else ()
    return any("assert" in f"{step.opname} {step.argval}".lower() for step in steps)
