"""Run theorems through Hypothesis, and report what they found."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NoReturn

import hypothesis
from hypothesis import strategies as st

from lolpkit.errors import InputError, LolpkitError
from lolpkit.model.fluid import FluidModel, check_model
from lolpkit.precise.enclosure import MAX_STATES
from lolpkit.scalars import brief, count, probability
from lolpkit.verify.catalogue import THEOREMS
from lolpkit.verify.strategies import capacities, models
from lolpkit.verify.theorem import NotExercised, Solver, Theorem, Trial


@dataclass(frozen=True)
class Counterexample:
    model: FluidModel
    capacity: Fraction
    drawn: dict[str, Any]  # whatever else the check chose
    reason: str

    def __str__(self) -> str:
        others = "".join(f", {name} = {value}" for name, value in self.drawn.items())
        return f"{self.reason}; for {self.model!r}, capacity = {self.capacity}{others}"


@dataclass(frozen=True)
class Outcome:
    theorem: Theorem
    tried: int
    exercised: int  # cases that met the hypotheses and reached a verdict
    counterexample: Counterexample | None

    def __reduce__(self) -> tuple[Any, ...]:
        """A theorem's functions and strategies cannot be pickled, but its words can."""
        theorem = self.theorem
        words = theorem.name, theorem.statement, theorem.hypotheses
        return _restored, (words, self.tried, self.exercised, self.counterexample)

    @property
    def status(self) -> str:
        return "FAILED" if self.counterexample else "held" if self.exercised else "not exercised"

    def __str__(self) -> str:
        found = f"\n  {self.counterexample}" if self.counterexample else ""
        return f"{self.theorem.name}: {self.status}, {self.exercised} of {self.tried} cases{found}"


def _restored(words: tuple[str, str, str], *findings: Any) -> Outcome:
    def left_behind(_: object) -> NoReturn:
        raise InputError("theorems: a pickled report keeps only the words of a conjecture")

    theorem = THEOREMS.get(words[0])
    if theorem is None or theorem.statement != words[1]:
        theorem = Theorem(*words, left_behind, models(), left_behind)
    return Outcome(theorem, *findings)


@dataclass(frozen=True, repr=False)
class Report:
    outcomes: tuple[Outcome, ...]

    @property
    def failures(self) -> tuple[Outcome, ...]:
        return tuple(outcome for outcome in self.outcomes if outcome.counterexample)

    @property
    def passed(self) -> bool:
        """Nothing failed, and something was tested."""
        return not self.failures and any(outcome.exercised for outcome in self.outcomes)

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        return "\n".join(map(str, self.outcomes))


def run(
    theorems: Theorem | str | Iterable[Theorem | str] | None = None,
    *,
    solver: Solver | None = None,
    model: FluidModel | None = None,
    examples: int = 100,
    seed: int = 0,
    tolerance: float = 1e-10,
    progress: Callable[[int, int], None] | None = None,
) -> Report:
    """Try theorems, by default the whole catalogue, on random models or on the one given.

    ``solver(Q, rates, capacity)`` takes floats and returns LOLP. With one, the default is every
    theorem that tests it. It may err by ``tolerance``·max(1, |ln LOLP|) in the logarithm.
    """
    count(examples, "examples", 1, 10**7)
    count(seed, "seed", 0, 2**64)
    probability(tolerance, "tolerance")
    if model is not None:
        check_model(model)
        if model.battery.settings() or model.n_states > MAX_STATES:
            raise InputError(f"model: the theorems need an ideal battery and ≤ {MAX_STATES} states")
    if theorems is None:
        theorems = [t for t in THEOREMS.values() if t.tests_solver or solver is None]
    chosen = list(map(_lookup, [theorems] if isinstance(theorems, Theorem | str) else theorems))
    if solver is not None and (idle := [t.name for t in chosen if not t.tests_solver]):
        raise InputError(f"solver: the theorem {idle[0]} would not call it")

    outcomes = []
    for index, theorem in enumerate(chosen):

        def report(tried: int, before: int = index * examples) -> None:
            if progress:
                progress(before + tried, len(chosen) * examples)

        outcomes.append(_search(theorem, solver, model, examples, seed, tolerance, report))
    return Report(tuple(outcomes))


def _lookup(theorem: Theorem | str) -> Theorem:
    if isinstance(theorem, Theorem):
        return theorem
    if theorem not in THEOREMS:
        raise InputError(f"theorem: {brief(theorem)} is not one of {', '.join(THEOREMS)}")
    return THEOREMS[theorem]


def _judge(theorem: Theorem, trial: Trial) -> tuple[bool, str | None]:
    """Whether the trial exercised the theorem, and why it failed if it did."""
    if not theorem.applies(trial.model):
        return False, None
    try:
        theorem.check(trial)
    except NotExercised:
        return False, None
    except AssertionError as error:
        return True, str(error) or "an assertion failed"
    except LolpkitError as error:
        if theorem.name not in THEOREMS:
            raise  # a mistake in a conjecture is not a counterexample to it
        return True, f"lolpkit gave no answer: {error}"
    return True, None


def _search(
    theorem: Theorem,
    solver: Solver | None,
    only: FluidModel | None,
    examples: int,
    seed: int,
    tolerance: float,
    report: Callable[[int], None],
) -> Outcome:
    tried = exercised = 0
    found: list[Counterexample] = []  # each smaller than the last, as Hypothesis shrinks

    @hypothesis.seed(seed)
    @hypothesis.settings(
        max_examples=examples,
        derandomize=False,
        database=None,
        deadline=None,
        report_multiple_bugs=False,
        verbosity=hypothesis.Verbosity.quiet,
        phases=(hypothesis.Phase.generate, hypothesis.Phase.shrink),
        suppress_health_check=list(hypothesis.HealthCheck),
    )
    @hypothesis.given(st.data())
    def attempt(data: st.DataObject) -> None:
        nonlocal tried, exercised
        model = only or data.draw(theorem.models)
        capacity = data.draw(capacities(model))
        if solver is not None:  # judge it on the very numbers that it is given
            model = FluidModel(model.generator.astype(float), model.rates.astype(float))
            capacity = Fraction(float(capacity))
        trial, shrinking = Trial(model, capacity, solver, tolerance, data), bool(found)
        decided, reason = _judge(theorem, trial)
        if not shrinking:
            tried, exercised = tried + 1, exercised + decided
            report(tried)
        if reason:
            found.append(Counterexample(model, capacity, trial.drawn, reason))
            raise AssertionError

    try:
        attempt()
    except (AssertionError, hypothesis.errors.Flaky):
        if not found:
            raise
    except hypothesis.errors.Unsatisfiable:
        pass
    return Outcome(theorem, tried, exercised, found[-1] if found else None)
