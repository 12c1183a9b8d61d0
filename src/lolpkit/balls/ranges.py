"""Bound a quantity over inputs that are only known to lie in intervals.

A higher net rate, a larger battery or a fuller start never leaves less charge at any later time. So
most quantities are monotone in each of these, and take their extremes at the *corners*, where each
interval is at one of its ends. All the net rates move the same way, so they count as one interval.
"""

import functools
import inspect
from collections.abc import Callable, Iterator
from itertools import product
from typing import Any, TypeVar

from lolpkit.balls.enclosure import Enclosure, between
from lolpkit.model.fluid import FluidModel, check_model, extras_of, true_numbers
from lolpkit.support import scalars
from lolpkit.support.errors import InputError
from lolpkit.support.irrational import ends_of, is_interval, true_value

F = TypeVar("F", bound=Callable[..., Any])


def over_intervals(check: Callable[[list[FluidModel]], None] | None = None) -> Callable[[F], F]:
    """Return a decorator that lets a monotone function of `lolpkit.precise` take intervals.

    ``check`` is given the models at the corners, and refuses them if the function is not monotone.
    """

    def decorate(prove: F) -> F:
        signature = inspect.signature(prove)

        @functools.wraps(prove)
        def bounded(*placed: Any, **named: Any) -> Any:
            call = signature.bind(*placed, **named)
            call.apply_defaults()
            choices = {name: list(_ends(name, value)) for name, value in call.arguments.items()}
            if all(len(ends) == 1 for ends in choices.values()):
                return prove(*placed, **named)
            check_model(model := call.arguments["model"], takes_extras=True)
            if extras_of(model):
                raise scalars.cannot_prove("with a backup, bands or self-discharge, an interval")
            if check:
                check(choices["model"])
            corners = (dict(zip(choices, ends, strict=True)) for ends in product(*choices.values()))
            return _hull([prove(**corner) for corner in corners], call.arguments["digits"])

        return bounded  # type: ignore[return-value]

    return decorate


def _ends(name: str, value: Any) -> Iterator[Any]:
    """Yield an argument at each of its ends if it is or holds an interval, and else unchanged."""
    if isinstance(value, FluidModel) and value._approximated:
        rates = true_numbers(value)[1]
        if any(map(is_interval, rates)):
            yield from map(value.with_rates, zip(*map(ends_of, rates), strict=True))
            return
    if is_interval(value):
        yield from ends_of(value)
    elif type(value).__name__ == "constant":
        yield from ends_of(true_value(value, scalars.rational(value, name)))
    elif (ends := scalars.interval_ends(value)) and ends[0] != ends[1]:
        yield from ends
    else:
        yield value


def _hull(results: list[Any], digits: int) -> Any:
    """Return the least enclosure of the results, or of each entry if they are lists or dicts."""
    first = results[0]
    if isinstance(first, Enclosure):
        return between(min(x.lower for x in results), max(x.upper for x in results), digits)
    if isinstance(first, dict):
        return {key: _hull([x[key] for x in results], digits) for key in first}
    return [_hull(list(entries), digits) for entries in zip(*results, strict=True)]


def check_frequency(models: list[FluidModel]) -> None:
    """Refuse intervals over which the frequency of outages need not be monotone.

    It is monotone while the same states are in deficit, and none is above a discharge limit.
    """
    low, high = (m.battery.flows(m.rates.astype(float)) for m in (models[0], models[-1]))
    if low.shed.any() or ((low.stored < 0) != (high.stored < 0)).any():
        raise InputError(
            "the frequency of outages has no bounds over intervals if a deficit is above the "
            "discharge limit, or a net rate may change sign; lolp and the other metrics have"
        )


def refuse(_: list[FluidModel]) -> None:
    """Refuse any interval, for a quantity that is not monotone in the net rates."""
    raise InputError(
        "rates: this quantity is not monotone in the net rates, so none of them may be an interval"
    )
