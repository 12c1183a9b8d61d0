"""A theorem as a value, and a *trial*, which is one test of it on one model and capacity."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np
from hypothesis import strategies as st

from lolpkit import precise
from lolpkit.model.fluid import FluidModel
from lolpkit.model.gth import Floats
from lolpkit.numeric.stationary.loss_of_load import log_lolp
from lolpkit.support import scalars
from lolpkit.support.scalars import Number
from lolpkit.verify import strategies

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
    choose: Callable[[Any], Any]  # This returns a random value from a strategy or a tuple.
    others: tuple[FluidModel, ...] = ()  # A conjecture may be about these further models.
    drawn: dict[str, Any] = field(default_factory=dict)
    calls: list[Call] = field(default_factory=list)
    margins: dict[str, float] = field(default_factory=dict)  # The search steers to lower ones.
    altered: set[str] = field(default_factory=set)  # The solver wrote to these arrays.
    # This is a conjecture's function, and the code that asserts its result in a printed test.
    recheck: tuple[Callable[..., object], str] | None = None
    arguments: str = "model"  # This is the code for the models that the function takes.

    def draw(self, name: str, strategy: st.SearchStrategy[T] | tuple[T, ...]) -> T:
        """Return a random value that the check needs. It is shrunk and reported with the model."""
        self.drawn[name] = value = self.choose(strategy)
        return value

    def steer(self, name: str, margin: float) -> None:
        """Record the margin by which the theorem held, so that the search can lower it."""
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
        """Raise AssertionError if the logarithm ``low`` exceeds ``high`` beyond the tolerance."""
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
    # A conjecture about several models takes the further ones from these.
    _others: tuple[st.SearchStrategy[FluidModel], ...] = field(default=(), repr=False)
    _text: str = field(default="", repr=False)  # A conjecture may have been given as this claim.
