"""Try to refute theorems on random cases, which come from three searches.

`small` tries many small, lopsided chains. `tour` plans corner cases and an even spread of models.
Last, Hypothesis's targeted search steers towards failure, and shrinks one to a small model.
"""

import math
import os
import random
import tempfile
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from fractions import Fraction
from itertools import chain, compress, islice
from typing import Any, NamedTuple
from unittest import mock

import hypothesis
from hypothesis import Phase, configuration
from hypothesis import strategies as st
from hypothesis.internal.conjecture import providers

from lolpkit.model.arrays import MAX_PROVEN_STATES
from lolpkit.model.fluid import FluidModel, as_rounded, check_model, extras_of
from lolpkit.support.errors import AccuracyError, InputError, LolpkitError
from lolpkit.support.parallel import Executor, check_executor, mapped
from lolpkit.support.scalars import brief, count, probability, read_seed
from lolpkit.verify import coverage
from lolpkit.verify.catalogue import THEOREMS
from lolpkit.verify.outcomes import Outcome, Report, counterexample
from lolpkit.verify.recipes import Recipe
from lolpkit.verify.sides import TIE
from lolpkit.verify.small import SmallSearch, can_sketch
from lolpkit.verify.strategies import RECIPES, capacities, of_recipe
from lolpkit.verify.theorem import NotExercised, Solver, Theorem, Trial
from lolpkit.verify.tour import Case, tour, tour_of

_TOURED = 0.65  # This share of the cases is planned.
_TOURED_WITH_EDGES = 0.75  # The share is larger if edge cases take up part of it.
_MOST_SHRINKS = 200  # At most so many cases are spent on making a failure smaller.
_BROAD = 100  # So many cases are left to the tour and to Hypothesis, and any more are small chains.
_SMALL = 4000  # By default, a conjecture meets so many cases in all.


class _Usual(int):
    """The default number of cases, which can be told apart from the same number if given."""


def run(
    theorems: Theorem | str | Iterable[Theorem | str] | None = None,
    *,
    solver: Solver | None = None,
    model: FluidModel | None = None,
    models: st.SearchStrategy[FluidModel] | Iterable[FluidModel] | None = None,
    examples: int = _Usual(_BROAD),
    seed: int = 0,
    tolerance: float = 1e-10,
    executor: Executor | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Report:
    """Try to refute theorems, conjectures or a solver.

    A hundred cases cover the corners, spread evenly over sizes, structures and depths of LOLP, and
    steer towards failure. Any further cases are small chains in whole numbers, with small
    batteries, and they are tried first.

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
        The number of cases for each theorem. If it is not given, a conjecture gets up to 4,000.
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
    if any(theorem.name in THEOREMS or theorem._text for theorem in chosen):
        _check_ideal(source)
    if solver is not None and (idle := [t.name for t in chosen if not t.tests_solver]):
        raise InputError(f"solver: the theorem {idle[0]} would not call it")

    settings, outcomes = _Settings(solver, source, examples, seed, tolerance, os.getpid()), []
    # A strategy cannot be sent to a worker, and nor can a conjecture, which holds one.
    can_send = executor is not None and not isinstance(source, st.SearchStrategy)
    is_sent = [can_send and THEOREMS.get(theorem.name) is theorem for theorem in chosen]
    with _hypothesis_apart():
        names = [theorem.name for theorem in compress(chosen, is_sent)]
        sent = mapped(executor if names else None, _try_by_name, settings, names)
        counts = [_cases(theorem, settings) for theorem in chosen]
        for index, theorem in enumerate(chosen):

            def report(tried: int, before: int = sum(counts[:index])) -> None:
                if progress:
                    progress(before + tried, sum(counts))

            outcomes.append(next(sent) if is_sent[index] else _try(settings, theorem, report))
            report(counts[index])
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
    solver, source, _, seed, tolerance, _ = settings
    rng = random.Random(f"{seed} {theorem.name}")
    return _Search(theorem, solver, tolerance, rng, report).run(source, _cases(theorem, settings))


def _cases(theorem: Theorem, settings: _Settings) -> int:
    """Return the number of cases for a theorem. A conjecture gets more, if its models are cheap."""
    source = settings.source
    if (
        not isinstance(settings.examples, _Usual)
        or theorem.name in THEOREMS
        or isinstance(source, list)
    ):
        return int(settings.examples)
    recipes = _recipes(theorem, source)
    if not recipes:
        return _SMALL // 4
    if not all(map(can_sketch, recipes)):
        return 2 * _BROAD
    if any(recipe.self_discharge is not False for recipe in recipes):
        return _SMALL // 10
    return _SMALL // 4 if any(recipe.backup is not False for recipe in recipes) else _SMALL


def _recipes(theorem: Theorem, source: st.SearchStrategy | None) -> list[Recipe]:
    """Return the recipe for each model of a case, or [] if a strategy is the user's own."""
    strategies = (
        [theorem.models, *theorem._others]
        if source is None
        else [source] * (1 + len(theorem._others))
    )
    if not all(strategy in RECIPES for strategy in strategies):
        return []
    first, *others = (RECIPES[strategy] for strategy in strategies)
    if own := RECIPES.get(theorem.models):
        drift, deficits = first.drift or own.drift, first.deficit_states or own.deficit_states
        first = first._replace(drift=drift, deficit_states=deficits)
    return [first, *others]


def _try_by_name(settings: _Settings, name: str) -> Outcome:
    """Return the outcome of trying the named built-in theorem, perhaps in a worker process."""
    with nullcontext() if settings.process == os.getpid() else _hypothesis_apart():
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
        check_model(each, takes_extras=True)
    return listed


def _check_ideal(source: st.SearchStrategy | list[FluidModel] | None) -> None:
    """Refuse models that the built-in theorems and claims are not about, or cannot prove."""
    if isinstance(source, list):
        is_wrong = any(
            x.battery.settings() or extras_of(x) or x.n_states > MAX_PROVEN_STATES for x in source
        )
    else:
        is_wrong = source in RECIPES and RECIPES[source].extras  # type: ignore[index]
    if is_wrong:
        raise InputError(
            "model: the theorems, and claims as text, need an ideal battery, no backup or bands, "
            f"and at most {MAX_PROVEN_STATES} states"
        )


def _lookup(theorem: Theorem | str) -> Theorem:
    """Return the built-in theorem of this name, or the argument itself if it is a `Theorem`."""
    if isinstance(theorem, Theorem):
        return theorem
    if isinstance(theorem, str) and set(theorem) & set("<>=≤≥ ") and theorem not in THEOREMS:
        raise InputError(
            f"theorem: {brief(theorem)} is not a theorem's name; to test a claim, pass it through "
            "lk.verify.conjecture, or give it to --claim"
        )
    if theorem not in THEOREMS:
        raise InputError(f"theorem: {brief(theorem)} is not one of {', '.join(THEOREMS)}")
    return THEOREMS[theorem]


@contextmanager
def _hypothesis_apart() -> Iterator[None]:
    """Keep Hypothesis from the user's files inside this block.

    Its caches go to a temporary folder. It would also draw numbers that it finds in any imported
    source file, so that a seed would not give the same cases in every program.
    """
    before = vars(configuration).get("__hypothesis_home_directory")
    with tempfile.TemporaryDirectory() as scratch, ExitStack() as patches:
        if empty := getattr(providers, "Constants", None):  # Older releases draw no such numbers.
            patches.enter_context(
                mock.patch.object(providers, "_get_local_constants", empty, create=True)
            )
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
        self.closest: Trial | None = None

    def run(self, source: st.SearchStrategy | list[FluidModel] | None, examples: int) -> Outcome:
        """Return the outcome of so many cases, with models from ``source`` or the theorem's own."""
        recipes = [] if isinstance(source, list) else _recipes(self.theorem, source)
        if examples > _BROAD and recipes and all(map(can_sketch, recipes)):
            SmallSearch(recipes, self.rng, self._margin).run(examples - _BROAD, _MOST_SHRINKS > 0)
        if not self.failures:
            self._search_broadly(source, recipes, examples - self.tried)
        found, margin = None, None
        closest: tuple[Any, ...] | None = None
        if self.failures:
            smallest = min(reversed(self.failures), key=lambda failure: _states(failure[0]))
            found = counterexample(self.theorem, *smallest)
        elif trial := self.closest:
            margin = trial.margins["relative margin"]
            closest = (trial.model, *trial.others, trial.capacity)
        findings = self.tried, self.exercised, found, self.counts, frozenset(self.altered)
        return Outcome(self.theorem, *findings, closest, margin)

    def _search_broadly(self, source: Any, recipes: list[Recipe], examples: int) -> None:
        """Try so many cases: first the planned ones, if there are any, and then Hypothesis's."""
        has_edges, count = self.theorem._has_edges, 1 + len(self.theorem._others)
        cases: Iterable[Case] = ()
        if isinstance(source, list):
            empty = [(model, Fraction(0)) for model in source if has_edges]
            tours = zip(*(tour_of(model, self.rng) for model in source), strict=False)
            strategies, cases = (
                [st.sampled_from(source)] * count,
                chain(empty, chain.from_iterable(tours)),
            )
        elif recipes:
            # Further models stay small, since a conjecture may well multiply their states.
            first, *others = recipes
            others = [x._replace(most=min(x.most, max(x.least, x.needed, 4))) for x in others]
            strategies = list(map(of_recipe, [first, *others]))
            cases = tour(first, self.rng, has_edges and source is None)
        else:
            strategies = (
                [self.theorem.models, *self.theorem._others] if source is None else [source] * count
            )
        share, before = _TOURED_WITH_EDGES if has_edges else _TOURED, self.tried
        for model, capacity in islice(cases, round(share * examples)):
            if not self._holds([model, *map(self._sample, strategies[1:])], capacity, self._sample):
                break
        # After a failure the search goes on, for one that Hypothesis can shrink.
        if (left := examples - (self.tried - before)) > 0:
            self._steer(strategies, left)

    def _margin(self, models: Sequence[FluidModel], capacity: Fraction, seed: int) -> float:
        """Try one small case, and return its margin: -inf if it fails, and NaN if it has none."""

        def choose(options: Any) -> Any:
            if isinstance(options, tuple):
                return random.Random(f"{seed} {options}").choice(options)
            return self._sample(options)

        if not self._holds(models, capacity, choose):
            return -math.inf
        margins = self.trial.margins
        return margins.get("relative margin", margins.get("margin", math.nan))

    def _holds(
        self, models: Sequence[FluidModel], capacity: Fraction, choose: Callable[..., Any]
    ) -> bool:
        """Try one case, record it, and return False if it refutes the theorem."""
        model, *others = models
        model = as_rounded(model) if self.theorem.name in THEOREMS else model
        if self.solver is not None:  # Judge the solver on the very numbers that it is given.
            model = FluidModel(model.generator.astype(float), model.rates.astype(float))
            capacity = Fraction(float(capacity))
        self.trial = trial = Trial(model, capacity, self.solver, self.tolerance, choose, (*others,))
        is_decided, reason = _judge(self.theorem, trial)
        self.altered |= trial.altered
        if not self.failures:
            self.tried += 1
            self.exercised += is_decided
            self.counts.update(coverage.classes(model, capacity) if is_decided else ())
            self.report(self.tried)
            if is_decided and "relative margin" in trial.margins:
                self.closest = min(self.closest or trial, trial, key=_closeness)
        if reason:
            self.failures.append((trial, reason))
        return not reason

    def _steer(self, strategies: list[st.SearchStrategy[Any]], examples: int) -> None:
        """Let Hypothesis search so many cases for a small margin, and shrink any failure."""
        left = _MOST_SHRINKS

        def attempt(data: st.DataObject) -> None:
            nonlocal left
            if self.failures and (left := left - 1) < 0:
                raise _Enough
            first = data.draw(strategies[0])  # A user's strategy may draw all the models at once.
            models = (
                first
                if isinstance(first, tuple | list)
                else [first, *map(data.draw, strategies[1:])]
            )
            for model in models:
                check_model(model, takes_extras=True)
            if not self._holds(
                models, data.draw(capacities(models[0])), lambda x: data.draw(_as_strategy(x))
            ):
                raise AssertionError
            for name, margin in self.trial.margins.items():
                hypothesis.target(-margin, label=name)

        try:
            self._given(attempt, st.data(), examples, Phase.target, Phase.shrink)
        except (AssertionError, hypothesis.errors.Flaky, _Enough):
            if not self.failures:
                raise

    def _sample(self, strategy: st.SearchStrategy[Any] | tuple[Any, ...]) -> Any:
        """Return one value from a strategy or a tuple, for a planned case.

        Hypothesis begins with the simplest value, so this takes the last of three.
        """
        if isinstance(strategy, tuple):
            return self.rng.choice(strategy)
        values: list[Any] = []
        self._given(lambda value: values.append(value), strategy, 3)
        return values[-1]

    def _given(
        self, test: Callable[..., None], strategy: st.SearchStrategy, examples: int, *phases: Phase
    ) -> None:
        """Run ``test`` under Hypothesis on so many values of the strategy, quietly and seeded."""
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


def _as_strategy(options: Any) -> st.SearchStrategy[Any]:
    """Return a strategy for the values in a tuple, and a strategy unchanged."""
    return st.sampled_from(options) if isinstance(options, tuple) else options


def _states(trial: Trial) -> int:
    """Return the number of states in all the models of a trial."""
    return sum(model.n_states for model in (trial.model, *trial.others))


def _closeness(trial: Trial) -> tuple[bool, float]:
    """Return a key that is least for the trial that came closest to failing, but for rounding."""
    margin = trial.margins["relative margin"]
    return margin <= TIE, margin if margin > TIE else _states(trial)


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
            if isinstance(error, AccuracyError):
                return False, None
            raise  # A mistake in a conjecture is not a counterexample to it.
        return True, f"lolpkit gave no answer: {error}"
    return True, None
