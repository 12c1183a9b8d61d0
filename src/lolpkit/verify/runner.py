"""Try to refute theorems, first on planned cases and then by a search that steers towards failure.

The planned cases come from `tour`. The search is Hypothesis's targeted one, which also shrinks a
failure to a small model.
"""

import os
import random
import tempfile
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from fractions import Fraction
from itertools import chain, compress, islice
from typing import Any, NamedTuple

import hypothesis
from hypothesis import Phase, configuration
from hypothesis import strategies as st

from lolpkit.model.arrays import MAX_PROVEN_STATES
from lolpkit.model.fluid import FluidModel, as_rounded, check_model
from lolpkit.support.errors import InputError, LolpkitError
from lolpkit.support.parallel import Executor, check_executor, mapped
from lolpkit.support.scalars import brief, count, probability, read_seed
from lolpkit.verify import coverage
from lolpkit.verify.catalogue import THEOREMS
from lolpkit.verify.outcomes import Outcome, Report, counterexample
from lolpkit.verify.strategies import RECIPES, capacities, of_recipe
from lolpkit.verify.theorem import NotExercised, Solver, Theorem, Trial
from lolpkit.verify.tour import Case, tour, tour_of

_TOURED = 0.65  # This share of the cases is planned.
_TOURED_WITH_EDGES = 0.75  # The share is larger if edge cases take up part of it.
_MOST_SHRINKS = 200  # At most so many cases are spent on making a failure smaller.


def run(
    theorems: Theorem | str | Iterable[Theorem | str] | None = None,
    *,
    solver: Solver | None = None,
    model: FluidModel | None = None,
    models: st.SearchStrategy[FluidModel] | Iterable[FluidModel] | None = None,
    examples: int = 100,
    seed: int = 0,
    tolerance: float = 1e-10,
    executor: Executor | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Report:
    """Try to refute theorems, conjectures or a solver.

    Each theorem meets the corner cases first, then an even spread of sizes, structures and depths
    of LOLP, and last a search that steers towards failure.

    Parameters
    ----------
    theorems : Theorem, str or a list of them, optional
        By default all of `THEOREMS` or, with a solver, all that test one.
    solver : callable, optional
        ``solver(generator, rates, capacity)`` takes floats and returns LOLP.
    model : FluidModel, optional
        Try this model alone, at many capacities.
    models : hypothesis.strategies.SearchStrategy or list of FluidModel, optional
        Take the models from here, in place of each theorem's own.
    examples : int
        The number of cases for each theorem.
    seed : int
        The same seed gives the same cases.
    tolerance : float
        A logarithm of LOLP may be off by this times max(1, its size). The sides of a conjecture
        may differ by this, relatively, or by lolpkit's own error if that is more.
    executor : concurrent.futures.Executor or distributed.Client, optional
        Shares out lolpkit's own theorems, unless `models` is a strategy. The result is that of a
        serial run. For a pool of processes, a solver must be importable.
    progress : callable, optional
        Called now and then with the cases done and the cases in all.

    Returns
    -------
    Report
        An outcome for each theorem, with any counterexample, and what the cases covered.

    Raises
    ------
    InputError
        If a theorem is unknown, or would not call the solver, or a model is beyond proven digits.

    See Also
    --------
    lolpkit.symbolic.Forms.check : Prove or refute a claim about one model by algebra.

    Examples
    --------
    >>> import lolpkit as lk
    >>> def clipped(generator, rates, capacity):
    ...     return max(lk.lolp(lk.FluidModel(generator, rates), capacity), 1e-250)
    >>> lk.verify.run("accuracy", solver=clipped).passed
    False
    """
    count(examples, "examples", 1, 10**7)
    read_seed(seed)
    check_executor(executor)
    probability(tolerance, "tolerance")
    source = _source(model, models)
    if theorems is None:
        theorems = [t for t in THEOREMS.values() if t.tests_solver or solver is None]
    chosen = list(map(_lookup, [theorems] if isinstance(theorems, Theorem | str) else theorems))
    if solver is not None and (idle := [t.name for t in chosen if not t.tests_solver]):
        raise InputError(f"solver: the theorem {idle[0]} would not call it")

    settings, outcomes = _Settings(solver, source, examples, seed, tolerance, os.getpid()), []
    # A strategy cannot be sent to a worker, and nor can a conjecture, which holds one.
    can_send = executor is not None and not isinstance(source, st.SearchStrategy)
    is_sent = [can_send and THEOREMS.get(theorem.name) is theorem for theorem in chosen]
    with _no_files_left():
        names = [theorem.name for theorem in compress(chosen, is_sent)]
        sent = mapped(executor if names else None, _try_by_name, settings, names)
        for index, theorem in enumerate(chosen):

            def report(tried: int, before: int = index * examples) -> None:
                if progress:
                    progress(before + tried, len(chosen) * examples)

            outcomes.append(next(sent) if is_sent[index] else _try(settings, theorem, report))
            report(examples)
    return Report(tuple(outcomes))


class _Settings(NamedTuple):
    """The arguments of `run` that every theorem shares, in a form that can be sent to a worker."""

    solver: Solver | None
    source: st.SearchStrategy | list[FluidModel] | None
    examples: int
    seed: int
    tolerance: float
    process: int  # This is the id of the process that called `run`.


def _try(settings: _Settings, theorem: Theorem, report: Callable[[int], None]) -> Outcome:
    """Return the outcome of trying one theorem. ``report`` is told how many cases are done."""
    solver, source, examples, seed, tolerance, _ = settings
    rng = random.Random(f"{seed} {theorem.name}")
    return _Search(theorem, solver, tolerance, rng, report).run(source, examples)


def _try_by_name(settings: _Settings, name: str) -> Outcome:
    """Return the outcome of trying the named built-in theorem, perhaps in a worker process."""
    with nullcontext() if settings.process == os.getpid() else _no_files_left():
        return _try(settings, THEOREMS[name], lambda _: None)


def _source(model: FluidModel | None, models: Any) -> st.SearchStrategy | list[FluidModel] | None:
    """Return the user's models as a strategy or a checked list, or None if none was given."""
    if model is not None and models is not None:
        raise InputError("models: give either model or models")
    if isinstance(models, st.SearchStrategy) or (model is None and models is None):
        return models
    listed = list(models) if isinstance(models, Iterable) else [model or models]
    if not listed:
        raise InputError("models: is empty")
    for each in listed:
        check_model(each)
        if each.battery.settings() or each.n_states > MAX_PROVEN_STATES:
            raise InputError(
                f"model: the theorems need an ideal battery and ≤ {MAX_PROVEN_STATES} states"
            )
    return listed


def _lookup(theorem: Theorem | str) -> Theorem:
    """Return the built-in theorem of this name, or the argument itself if it is a `Theorem`."""
    if isinstance(theorem, Theorem):
        return theorem
    if theorem not in THEOREMS:
        raise InputError(f"theorem: {brief(theorem)} is not one of {', '.join(THEOREMS)}")
    return THEOREMS[theorem]


@contextmanager
def _no_files_left() -> Iterator[None]:
    """Send Hypothesis's caches to a temporary folder, and not the working one, inside
    this block.
    """
    before = vars(configuration).get("__hypothesis_home_directory")
    with tempfile.TemporaryDirectory() as scratch:
        configuration.set_hypothesis_home_dir(scratch)
        try:
            yield
        finally:
            configuration.set_hypothesis_home_dir(before)


class _Search:
    """The state of one attempt to refute one theorem: the cases tried and the failures found."""

    def __init__(
        self,
        theorem: Theorem,
        solver: Solver | None,
        tolerance: float,
        rng: random.Random,
        report: Callable[[int], None],
    ) -> None:
        self.theorem, self.solver, self.tolerance = theorem, solver, tolerance
        self.rng, self.report = rng, report
        self.tried = self.exercised = 0
        self.counts: coverage.Counts = Counter()
        self.altered: set[str] = set()
        self.failures: list[tuple[Trial, str]] = []

    def run(self, source: st.SearchStrategy | list[FluidModel] | None, examples: int) -> Outcome:
        """Try so many cases, with models from ``source`` or the theorem's own, and return the
        outcome.
        """
        strategy, cases = self._plan(source)
        share = _TOURED_WITH_EDGES if self.theorem._has_edges else _TOURED
        for case in islice(cases, round(share * examples)):
            if not self._holds(*case, self._sample):
                break
        # After a failure the search goes on, for one that Hypothesis can shrink.
        if examples > self.tried:
            self._steer(strategy, examples - self.tried)
        found = None
        if self.failures:
            smallest = min(reversed(self.failures), key=lambda failure: failure[0].model.n_states)
            found = counterexample(self.theorem, *smallest)
        altered = frozenset(self.altered)
        return Outcome(self.theorem, self.tried, self.exercised, found, self.counts, altered)

    def _plan(self, source: Any) -> tuple[st.SearchStrategy[FluidModel], Iterable[Case]]:
        """Return the strategy for the search, and the planned cases to visit before it."""
        has_edges = self.theorem._has_edges
        if isinstance(source, list):
            empty = [(model, Fraction(0)) for model in source if has_edges]
            tours = zip(*(tour_of(model, self.rng) for model in source), strict=False)
            return st.sampled_from(source), chain(empty, chain.from_iterable(tours))
        strategy = self.theorem.models if source is None else source
        if (recipe := RECIPES.get(strategy)) is None:
            return strategy, ()
        if (own := RECIPES.get(self.theorem.models)) and source is not None:
            recipe = recipe._replace(
                drift=recipe.drift or own.drift,
                deficit_states=recipe.deficit_states or own.deficit_states,
            )
        return of_recipe(recipe), tour(recipe, self.rng, has_edges and source is None)

    def _holds(self, model: FluidModel, capacity: Fraction, choose: Callable[..., Any]) -> bool:
        """Try one case, record it, and return False if it refutes the theorem."""
        model = as_rounded(model) if self.theorem.name in THEOREMS else model
        if self.solver is not None:  # Judge the solver on the very numbers that it is given.
            model = FluidModel(model.generator.astype(float), model.rates.astype(float))
            capacity = Fraction(float(capacity))
        self.trial = trial = Trial(model, capacity, self.solver, self.tolerance, choose)
        is_decided, reason = _judge(self.theorem, trial)
        self.altered |= trial.altered
        if not self.failures:
            self.tried += 1
            self.exercised += is_decided
            self.counts.update(coverage.classes(model, capacity) if is_decided else ())
            self.report(self.tried)
        if reason:
            self.failures.append((trial, reason))
        return not reason

    def _steer(self, models: st.SearchStrategy[FluidModel], examples: int) -> None:
        """Let Hypothesis search so many cases for a small margin, and shrink any failure that it
        finds.
        """
        left = _MOST_SHRINKS

        def attempt(data: st.DataObject) -> None:
            nonlocal left
            if self.failures and (left := left - 1) < 0:
                raise _Enough
            model = data.draw(models)
            if not self._holds(model, data.draw(capacities(model)), data.draw):
                raise AssertionError
            for name, margin in self.trial.margins.items():
                hypothesis.target(-margin, label=name)

        try:
            self._given(attempt, st.data(), examples, Phase.target, Phase.shrink)
        except (AssertionError, hypothesis.errors.Flaky, _Enough):
            if not self.failures:
                raise

    def _sample(self, strategy: st.SearchStrategy[Any]) -> Any:
        """Return one value from a strategy, for a planned case.

        Hypothesis begins with the simplest value, so this takes the last of three.
        """
        values: list[Any] = []
        self._given(lambda value: values.append(value), strategy, 3)
        return values[-1]

    def _given(
        self, test: Callable[..., None], strategy: st.SearchStrategy, examples: int, *phases: Phase
    ) -> None:
        """Run ``test`` under Hypothesis on so many values of the strategy, quietly and with our
        seed.
        """
        settings = hypothesis.settings(
            max_examples=examples,
            derandomize=False,
            database=None,
            deadline=None,
            report_multiple_bugs=False,
            verbosity=hypothesis.Verbosity.quiet,
            phases=(Phase.generate, *phases),
            suppress_health_check=list(hypothesis.HealthCheck),
        )
        seeded = hypothesis.seed(self.rng.getrandbits(64))
        with suppress(hypothesis.errors.Unsatisfiable):
            seeded(settings(hypothesis.given(strategy)(test)))()


class _Enough(BaseException):
    """Raised to stop Hypothesis, which would take an ordinary exception for another failure."""


def _judge(theorem: Theorem, trial: Trial) -> tuple[bool, str | None]:
    """Return whether the trial exercised the theorem, and the reason if it failed or else None."""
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
            raise  # A mistake in a conjecture is not a counterexample to it.
        return True, f"lolpkit gave no answer: {error}"
    return True, None
