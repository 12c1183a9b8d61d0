"""Make a user's function, or a claim in the checker's notation, into a theorem to be tried."""

import dis
import functools
import inspect
import numbers
import warnings
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Any

import mpmath
import numpy as np
from hypothesis import strategies as st

from lolpkit.model.fluid import FluidModel
from lolpkit.support import scalars
from lolpkit.support.errors import InputError, UnderflowWarning
from lolpkit.verify import sides, strategies
from lolpkit.verify.theorem import NotExercised, Theorem, Trial, claim

_HYPOTHESES = "as its strategy draws"


def conjecture(
    holds: Callable[..., object] | str,
    models: st.SearchStrategy | Sequence[st.SearchStrategy[FluidModel]] | None = None,
    statement: str = "",
) -> Theorem:
    """Make a claim of your own into a theorem that `run` can try to refute.

    Parameters
    ----------
    holds : str or callable
        Text is a claim in the checker's notation, such as "lolp(2B) <= lolp(B)/2 if Delta > 0".
        Its counterexample is proved with enclosures.

        A function takes a model, or several, and then a positive capacity. It returns True or
        False; or two sides ``(low, high)``, to claim low ≤ high; or a float margin, which stands
        for the sides ``(0, margin)``. Sides and margins let the search steer towards failure, and
        a difference that lolpkit's own error could explain does not count against them. Sides may
        be mpmath numbers or Fractions of any size. Enclosures are compared by their bounds, with
        no allowance. True, False and ``assert`` are taken at their word.
    models : hypothesis.strategies.SearchStrategy, or a list of them, optional
        The models that it is about. By default ``models()``. A function of several models takes
        each from the one strategy, or from its own in the list.
    statement : str, optional
        The claim in words. By default the function's docstring.

    Returns
    -------
    Theorem
        To pass to `run`.

    Raises
    ------
    InputError
        If the text cannot be read; or if, during a run, the function returns anything else, or
        returns None and asserts nothing.

    Examples
    --------
    >>> import lolpkit as lk
    >>> def exponential_bound(model, capacity):
    ...     return lk.log_lolp(model, capacity), -lk.decay_rate(model) * capacity
    >>> rising = lk.verify.models(drift="positive")
    >>> lk.verify.run(lk.verify.conjecture(exponential_bound, rising)).passed
    False
    >>> lk.verify.run(lk.verify.conjecture("lolp <= exp(-lambda B)")).passed
    False
    """
    given: list[Any] = list(models) if isinstance(models, list | tuple) else [models]
    given = [] if models is None else given
    if not all(isinstance(each, st.SearchStrategy) for each in given):
        raise InputError(
            "models: must be a strategy, such as lk.verify.models(); give a list of your own "
            "models to run(models=...)"
        )
    if isinstance(holds, str):
        return _of_text(holds, given, statement)
    if not callable(holds):
        raise InputError("holds: must be a claim as text, or a function of a model and a capacity")
    wanted = _models_taken(holds)
    if len(given) < 2:
        given = (given or [strategies.models((2, 4) if wanted > 1 else None)]) * wanted
    if wanted not in (1, len(given)):
        raise InputError(f"models: {len(given)} strategies are given for {wanted} models")

    def check(trial: Trial) -> None:
        trial.recheck, arguments = (holds, "{}"), [trial.model, *trial.others]
        trial.arguments = ", ".join(
            ["model", *(f"model_{k + 2}" for k in range(len(trial.others)))]
        )
        if trial.others and wanted == 1:  # The function takes its models as one tuple.
            trial.arguments, arguments = f"({trial.arguments})", [tuple(arguments)]  # type: ignore[list-item]
        try:
            with warnings.catch_warnings(action="error", category=UnderflowWarning):
                result: Any = holds(*arguments, trial.capacity)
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
    first, *others = given
    return Theorem("conjecture", statement, _HYPOTHESES, check, first, _always, _others=(*others,))


def _always(_: FluidModel) -> bool:
    """Return True, since a conjecture applies to every model that its strategy draws."""
    return True


def _models_taken(function: Callable[..., object]) -> int:
    """Return how many models a conjecture takes: its required arguments, less the capacity."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:
        return 1
    if len(parameters) < 2 and all(x.kind != x.VAR_POSITIONAL for x in parameters):
        raise InputError("holds: must take a model and then a capacity, even if it ignores one")
    required = [x for x in parameters if x.default is x.empty and x.kind <= x.POSITIONAL_OR_KEYWORD]
    return max(len(required) - 1, 1)


def _of_text(text: str, given: list[Any], statement: str) -> Theorem:
    """Return the conjecture for a claim, about only the models that can meet its conditions."""
    from lolpkit.symbolic.checking.general import GeneralClaim  # SymPy is slow to import.
    from lolpkit.verify.claims import try_claim

    if len(given) > 1:
        raise InputError("models: a claim as text is about one model; for two, write a function")
    read, source = GeneralClaim(text), given[0] if given else strategies.models()
    if recipe := strategies.RECIPES.get(source):
        if recipe.extras:
            raise InputError("models: a claim as text is about an ideal battery; write a function")
        recipe = recipe._replace(drift=recipe.drift or read.drift)
        if read.is_about_two_states and max(recipe.least, recipe.needed) > 2:
            raise InputError("models: a claim that names a, b, g or d is about two states")
        source = strategies.of_recipe(
            recipe._replace(most=2) if read.is_about_two_states else recipe
        )
    check = functools.partial(try_claim, read)
    return Theorem("conjecture", statement or text, _HYPOTHESES, check, source, _always, _text=text)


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
    if mpmath.isnan(left.value) or mpmath.isnan(right.value):
        reason = "the function gave NaN, which is a fault in it and not a counterexample: {0}, {1}"
    gap, size = right.value - left.value, min(abs(left.value), abs(right.value))
    trial.steer("margin", float(gap))
    trial.steer("relative margin", sides.relative(gap, size))
    if not left.value <= right.value and (test := _refutation(trial, left, right)):
        assert trial.recheck is not None
        trial.recheck = trial.recheck[0], f"{assignment}\n    {test}"
        raise AssertionError(reason.format(*sides.shown(low, high)))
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
