"""Conjectures that a researcher might well make. Those in `TUNED` and `HELD_OUT` are false.

The search's settings were chosen on `TUNED` alone.
"""

import math

import numpy as np

import lolpkit as lk
from lolpkit.verify import conjecture, models

RISING = models(drift="positive", reversible=True)
FALLING = models(drift="negative", reversible=True)
REVERSIBLE = models(reversible=True)


def log_convex(model, b):
    small, middle, large = lk.log_lolp(model, [b, 2 * b, 3 * b])
    return 2 * middle, small + large


def above_the_asymptote(model, b):
    return math.log(lk.prefactor(model)) - lk.decay_rate(model) * b, lk.log_lolp(model, b)


def falls_at_least_at_the_decay_rate(model, b):
    return lk.log_lolp(model, 2 * b), lk.log_lolp(model, b) - lk.decay_rate(model) * b


def falls_at_most_twice_as_far_as_its_asymptote(model, b):
    return lk.log_lolp(model, b), lk.log_lolp(model, 2 * b) + lk.decay_rate(model) * b + math.log(2)


def a_discharge_limit_never_helps(model, b):
    limited = model.with_battery(lk.Battery(discharge_limit=-min(model.rates) / 2))
    return lk.log_lolp(model, b), lk.log_lolp(limited, b)


def outage_frequency_is_log_convex(model, b):
    small, middle, large = (lk.solve(model, k * b).log_outage_frequency for k in (1, 2, 3))
    return 2 * middle, small + large


def outages_lengthen_as_the_battery_grows(model, b):
    return [lk.solve(model, k * b).mean_outage_duration for k in (1, 2)]


def two_states_are_optimistic(model, b):
    """Merging the deficit states into one, and the surplus states too, never raises LOLP."""
    law, rates, generator = (
        x.astype(float) for x in (model.stationary, model.rates, model.generator)
    )
    groups = rates < 0, rates >= 0
    flow = law[groups[0]] @ generator[np.ix_(*groups)].sum(axis=1)
    on, off = (flow / law[group].sum() for group in groups)
    means = [np.average(rates[group], weights=law[group]) for group in groups]
    return lk.log_lolp(lk.FluidModel([[-on, on], [off, -off]], means), b), lk.log_lolp(model, b)


def circulation_never_hurts(model, b):
    """The reversible chain with the same flows between states has at least the same LOLP."""
    law = model.stationary
    backwards = (model.generator * law[:, None] / law).T
    balanced = lk.FluidModel((model.generator + backwards) / 2, model.rates)
    return lk.log_lolp(model, b), lk.log_lolp(balanced, b)


def the_largest_surplus_is_the_best_start(model, b):
    times = lk.log_time_to_outage(model, b)
    return max(times), max(times[model.rates == max(model.rates)])


def pooling_never_raises_the_worse_lolp(first, second, b):
    pooled = lk.combine(first, lk.reversed_system(second))
    return lk.log_lolp(pooled, 2 * b), max(lk.log_lolp(first, b), lk.log_lolp(second, b))


def pooling_never_loses_more_load(first, second, b):
    pooled = lk.combine(first, lk.reversed_system(second))
    apart = [lk.solve(each, b).log_lost_load_rate for each in (first, second)]
    return lk.solve(pooled, 2 * b).log_lost_load_rate, np.logaddexp(*apart)


def named(*pairs):
    return {getattr(x, "__name__", x).replace("_", " "): conjecture(x, y) for x, y in pairs}


TUNED = named(
    (log_convex, RISING),
    (above_the_asymptote, RISING),
    ("lolp is convex in B", REVERSIBLE),
    ("lolp <= lolp(0) exp(-lambda B)", RISING),
    ("lolp(B)^2 <= lolp(0) lolp(2B)", RISING),
    (falls_at_least_at_the_decay_rate, RISING),
    (falls_at_most_twice_as_far_as_its_asymptote, RISING),
    (a_discharge_limit_never_helps, RISING),
)
HELD_OUT = named(
    ("c <= lolp(0)", RISING),
    ("lolp(2B)^2 <= lolp(B) lolp(3B)", FALLING),
    ("(lolp(2B) - floor)^2 <= (lolp - floor)*(lolp(3B) - floor)", FALLING),
    ("LLR/lolp is non-increasing in B", RISING),
    ("mean_charge is convex in B", RISING),
    (outage_frequency_is_log_convex, RISING),
    (outages_lengthen_as_the_battery_grows, RISING),
    (two_states_are_optimistic, RISING),
    (circulation_never_hurts, models(drift="positive")),
    (the_largest_surplus_is_the_best_start, RISING),
    (pooling_never_raises_the_worse_lolp, None),
)
TRUE = named(
    ("lolp(2B) < lolp(B)", None),
    ("LLR is convex in B", None),
    ("lolp <= P[b^r_oo >= B]", None),
    ("lolp > Delta/r_min if Delta < 0", None),
    (pooling_never_loses_more_load, None),
)
