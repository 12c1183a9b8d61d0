"""The results of a run: a `Report` has an `Outcome` for each theorem, and any `Counterexample`."""

from collections import Counter
from dataclasses import dataclass, field
from fractions import Fraction
from typing import TYPE_CHECKING, Any, NoReturn

from lolpkit import precise
from lolpkit.model.backup import given
from lolpkit.model.fluid import FluidModel, literal
from lolpkit.support.errors import InputError
from lolpkit.verify.catalogue import THEOREMS
from lolpkit.verify.coverage import Counts, counts_line, in_words, tabulated
from lolpkit.verify.sides import TIE
from lolpkit.verify.strategies import models
from lolpkit.verify.theorem import Theorem, Trial, log_of

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Counterexample:
    """A case in which a theorem or a solver fails.

    Attributes
    ----------
    model : FluidModel
        The smallest model found to fail.
    capacity : fractions.Fraction
        The battery's energy, in the model's units.
    drawn : dict
        Whatever else the check chose, such as the "model 2" of a conjecture about two.
    reason : str
        What went wrong. For a solver, it gives the solver's answer and the proven one.
    test : str
        The source of a pytest test that fails on this case.

    Examples
    --------
    >>> import lolpkit as lk
    >>> report = lk.verify.run("accuracy", solver=lambda q, r, capacity: 0.5, examples=1)
    >>> report.failures[0].counterexample.reason
    'LOLP is wrong: at capacity 0 the solver gave 0.5, and the truth is 0.545454545454545'
    """

    model: FluidModel
    capacity: Fraction
    drawn: dict[str, object]
    reason: str
    test: str = field(default="", repr=False)

    def __str__(self) -> str:
        others = "".join(f", {name} = {value}" for name, value in self.drawn.items())
        return f"{self.reason}; for {self.model!r}, capacity = {self.capacity}{others}"


def counterexample(theorem: Theorem, trial: Trial, reason: str) -> Counterexample:
    """Return the `Counterexample` for a failed trial, with a pytest test that repeats it."""
    model, capacity, subject = trial.model, trial.capacity, None
    lines = f"assert lk.verify.run({theorem.name!r}, model=model)"
    others = {f"model {k}": other for k, other in enumerate(trial.others, 2)}
    if theorem._text:
        pinned = f"Assume B = {capacity}\n{theorem._text}"
        lines = f"assert lk.verify.run(lk.verify.conjecture({pinned!r}), model=model)"
    elif trial.recheck:
        subject, assertion = trial.recheck
        call = f"{_name(subject)}({trial.arguments}, Fraction({str(capacity)!r}))"
        built = (_source(name.replace(" ", "_"), other) for name, other in others.items())
        lines = "".join(built) + assertion.replace("{}", call)
    elif trial.calls:
        subject, worst = trial.solver, max(trial.calls, key=lambda call: call.error)
        truth = precise.lolp(worst.model, worst.capacity, 15)
        place = "" if worst.model is model else "on the altered model "
        reason = (
            f"{reason.partition(': ')[0]}: {place}at capacity {worst.capacity:g} "
            f"the solver gave {worst.answer}, and the truth is {truth}"
        )
        allowed = trial.tolerance * max(1, -log_of(truth)) if truth.value else 0.0
        lines = (
            f"found = {_name(subject)}(model.generator.copy(), model.rates.copy(), "
            f"{worst.capacity!r})\n"
            f"    assert found == pytest.approx({truth}, rel={allowed:.1e}, abs=0)"
        )
        capacity = Fraction(worst.capacity) if worst.model is model else capacity
        model = worst.model
    test = _test(theorem.name, subject, model, lines)
    return Counterexample(trial.model, capacity, others | trial.drawn, reason, test)


def _name(function: Any) -> str:
    """Return the function's name, or "your_function" if it has none that code could use."""
    name = getattr(function, "__name__", "")
    return name if name.isidentifier() else "your_function"


def _test(name: str, subject: Any, model: FluidModel, lines: str) -> str:
    """Return the source of a pytest test that builds the model and then runs ``lines``."""
    head = ["import math"] if "math." in lines else []
    head += ["from fractions import Fraction"] if "Fraction(" in lines else []
    head += ["import pytest"] if "pytest." in lines else []
    head.append("import lolpkit as lk")
    if subject is not None:
        head.append(f"# Define or import {_name(subject)} here.")
    title = f"def test_{name.replace('-', '_')}():"
    return "\n".join(head) + f"\n\n\n{title}\n    {_source('model', model)}{lines}\n"


def _source(variable: str, model: FluidModel) -> str:
    """Return the lines of a test that build a model, followed by the next line's indentation."""
    rows = "".join(f"        {list(map(literal, row))},\n" for row in model.given_generator())
    call = f"lk.FluidModel(generator, {list(map(literal, model.given_rates()))})"
    for name, settings in (("battery", model.battery.settings()), ("backup", given(model.backup))):
        arguments = ", ".join(f"{key}={literal(value)!r}" for key, value in settings.items())
        call += f".with_{name}(lk.{name.title()}({arguments}))" if settings else ""
    bands = [(literal(share), list(map(literal, rates))) for share, rates in model.bands]
    call += f".with_bands({bands})" if bands else ""
    return f"generator = [\n{rows}    ]\n    {variable} = {call}\n    "


@dataclass(frozen=True)
class Outcome:
    """How one theorem fared.

    Attributes
    ----------
    theorem : Theorem
        What was tried.
    tried : int
        The number of cases, not counting those spent on shrinking a failure.
    exercised : int
        How many of them met the hypotheses and reached a verdict.
    counterexample : Counterexample or None
        The failure, if there was one.
    closest : tuple or None
        For a conjecture with two sides that held, the case that came closest to failing: its
        model or models, and then its capacity. A case whose sides agree to within rounding is
        taken only if all do.
    margin : float or None
        The gap between the sides in that case, as a share of the larger. If one side is 0, it is
        the gap itself.

    Examples
    --------
    >>> import lolpkit as lk
    >>> print(lk.verify.run("units", examples=5).outcomes[0])
    units: held, 5 of 5 cases
    """

    theorem: Theorem
    tried: int
    exercised: int
    counterexample: Counterexample | None
    _counts: Counts = field(default_factory=Counter, repr=False, compare=False)
    # The solver wrote to these arrays.
    _altered: frozenset[str] = field(default=frozenset(), repr=False)
    closest: tuple[FluidModel | Fraction, ...] | None = None
    margin: float | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the theorem as its words alone, because its functions and strategies cannot be."""
        words = self.theorem.name, self.theorem.statement, self.theorem.hypotheses
        findings = self.tried, self.exercised, self.counterexample, self._counts, self._altered
        return _restored, (words, *findings, self.closest, self.margin)

    @property
    def status(self) -> str:
        """One of "held", "FAILED" and "not exercised"."""
        if self.counterexample:
            return "FAILED"
        return "held" if self.exercised else "not exercised"

    def __str__(self) -> str:
        found = f"\n  {self.counterexample}" if self.counterexample else ""
        found += f"\n  Closest case: {closest_line(self)}" if self.closest else ""
        return f"{self.theorem.name}: {self.status}, {self.exercised} of {self.tried} cases{found}"


def closest_line(outcome: Outcome) -> str:
    """Return, as text, the margin of the case that came closest to failing, and that case."""
    assert outcome.closest and outcome.margin is not None
    *chains, capacity = outcome.closest
    gap = f"a margin of {outcome.margin:.2g}" if outcome.margin > TIE else "equal but for rounding"
    return f"{gap}, for {' and '.join(map(repr, chains))}, capacity = {capacity}"


def _restored(words: tuple[str, str, str], *findings: Any) -> Outcome:
    """Rebuild a pickled outcome. A conjecture comes back as words that cannot be run again."""

    def left_behind(_: object) -> NoReturn:
        raise InputError("theorems: a pickled report keeps only the words of a conjecture")

    theorem = THEOREMS.get(words[0])
    if theorem is None or theorem.statement != words[1]:
        theorem = Theorem(*words, left_behind, models(), left_behind)
    return Outcome(theorem, *findings)


@dataclass(frozen=True, repr=False)
class Report:
    """The result of `run`. It is true if it `passed`, and prints each outcome and the coverage.

    Attributes
    ----------
    outcomes : tuple of Outcome
        One for each theorem.

    Examples
    --------
    >>> import lolpkit as lk
    >>> report = lk.verify.run("units", models=lk.verify.models(states=2), examples=5)
    >>> report.passed, report.coverage["states"]["1-2"], report.untried["states"]
    (True, 5, ['3-6', '7-15', '16-29', '30 or more'])
    """

    outcomes: tuple[Outcome, ...]

    @property
    def failures(self) -> tuple[Outcome, ...]:
        """The outcomes that have a counterexample."""
        return tuple(outcome for outcome in self.outcomes if outcome.counterexample)

    @property
    def passed(self) -> bool:
        """Whether no theorem failed and at least one case was exercised."""
        return not self.failures and any(outcome.exercised for outcome in self.outcomes)

    @property
    def coverage(self) -> dict[str, dict[str, int]]:
        """The exercised cases, counted by "states", "drift", "structure", "lolp" and "corner"."""
        return tabulated(sum((outcome._counts for outcome in self.outcomes), Counter()))

    @property
    def untried(self) -> dict[str, list[str]]:
        """The classes of `coverage` that no case reached."""
        empty = {key: [x for x in row if not row[x]] for key, row in self.coverage.items()}
        return {aspect: names for aspect, names in empty.items() if names}

    def to_frame(self) -> "pd.DataFrame":
        """Return the outcomes as a table.

        Returns
        -------
        pandas.DataFrame
            A row for each theorem, by name, with its ``status`` and the numbers of cases
            ``tried`` and ``exercised``.

        Examples
        --------
        >>> import lolpkit as lk
        >>> lk.verify.run("units", examples=5).to_frame()
              status  tried  exercised
        units   held      5          5
        """
        import pandas as pd

        rows = [(each.status, each.tried, each.exercised) for each in self.outcomes]
        names = [each.theorem.name for each in self.outcomes]
        return pd.DataFrame(rows, names, ["status", "tried", "exercised"])

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        coverage = map(": ".join, coverage_lines(self))
        return "\n".join([*map(str, self.outcomes), *solver_warnings(self), *coverage])


def solver_warnings(report: Report) -> list[str]:
    """Return a list that has a warning if the user's solver wrote to its arguments."""
    names = " and ".join(sorted({x for outcome in report.outcomes for x in outcome._altered}))
    return [f"The solver altered the {names} that it was given."] if names else []


def coverage_lines(report: Report) -> list[tuple[str, str]]:
    """Return (label, text) pairs that count the cases in each class, and list those not tried."""
    lines = [counts_line(*entry) for entry in report.coverage.items() if any(entry[1].values())]
    gaps = [in_words(aspect, name) for aspect, names in report.untried.items() for name in names]
    sizes = (key[1] for o in report.outcomes for key in o._counts if key[0] == "exact size")
    gaps.append(f"more than {max(map(int, sizes), default=0)} states")
    # What was not tried matters only if something held.
    is_refuted = all(outcome.counterexample for outcome in report.outcomes)
    return lines if is_refuted else [*lines, ("Not tried", ", ".join(gaps))]
