"""A theorem as a value, and one trial of it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, TypeAlias, TypeVar

from hypothesis import strategies as st

from lolpkit import scalars
from lolpkit.errors import InputError
from lolpkit.model.fluid import FluidModel
from lolpkit.model.gth import Floats
from lolpkit.numeric.steady import log_lolp
from lolpkit.scalars import Number
from lolpkit.verify import strategies

T = TypeVar("T")
Solver: TypeAlias = Callable[[Floats, Floats, float], Any]


class NotExercised(Exception):
    """This case can say nothing about the theorem."""


def claim(holds: object, otherwise: str) -> None:
    if not holds:
        raise AssertionError(otherwise)


@dataclass
class Trial:
    model: FluidModel
    capacity: Fraction
    solver: Solver | None
    tolerance: float
    data: st.DataObject
    drawn: dict[str, Any] = field(default_factory=dict)

    def draw(self, name: str, strategy: st.SearchStrategy[T]) -> T:
        """Anything else that the check needs. It is shrunk and reported with the model."""
        self.drawn[name] = value = self.data.draw(strategy)
        return value

    def log_lolp(self, capacity: Number, model: FluidModel | None = None) -> float:
        """ln LOLP by the solver on trial."""
        model = model or self.model
        if self.solver is None:
            return float(log_lolp(model, capacity))
        if log_lolp(model, capacity) < -680:
            raise NotExercised  # no float could be right
        try:
            answer = self.solver(model.generator.copy(), model.rates.copy(), float(capacity))
            value = scalars.rational(answer, "its answer")
        except Exception as error:
            raise AssertionError(f"the solver failed at {float(capacity):g}: {error}") from error
        claim(value > 0, f"the solver gave {answer} at {float(capacity):g}, but LOLP is positive")
        return scalars.log(value)

    def at_most(self, low: float, high: float, what: str) -> None:
        """Compare two logarithms, allowing the solver its stated error."""
        slack = self.tolerance * max(1, min(abs(low), abs(high)))
        shown = " exceeds ".join(scalars.from_log(x, 14) for x in (low, high) if x < math.inf)
        claim(low <= high + slack, f"{what}: {shown}")

    def equal(self, first: float, second: float, what: str) -> None:
        self.at_most(max(first, second), min(first, second), what)


@dataclass(frozen=True)
class Theorem:
    """``check`` raises AssertionError if the statement fails on a model that ``applies``."""

    name: str
    statement: str
    hypotheses: str
    check: Callable[[Trial], None] = field(repr=False)
    models: st.SearchStrategy[FluidModel] = field(repr=False)
    applies: Callable[[FluidModel], bool] = field(repr=False)
    tests_solver: bool = field(default=False, repr=False)


def conjecture(
    holds: Callable[[FluidModel, Fraction], object],
    models: st.SearchStrategy[FluidModel] | None = None,
    statement: str = "",
) -> Theorem:
    """Your own claim: ``holds(model, capacity)`` is false, or fails an assert, to refute it."""
    if not callable(holds):
        raise InputError("holds: must be a function of a model and a capacity")

    def check(trial: Trial) -> None:
        result = holds(trial.model, trial.capacity)
        claim(result is None or result, "the conjecture is false here")

    statement = statement or holds.__doc__ or "a conjecture"
    source = strategies.models() if models is None else models
    return Theorem("conjecture", statement, "as its strategy draws", check, source, lambda _: True)
