"""Theorems about a backup, bands and self-discharge.

Each docstring of a check is the statement that users see. `catalogue` adds them to `THEOREMS`.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction

import numpy as np
from hypothesis import strategies as st

from lolpkit.model.backup import Backup
from lolpkit.model.fluid import FluidModel
from lolpkit.numeric.stationary.loss_of_load import log_lolp
from lolpkit.numeric.stationary.steady import solve
from lolpkit.simulate.plain import continuous
from lolpkit.support.errors import AccuracyError
from lolpkit.verify.strategies import sojourn_energy
from lolpkit.verify.theorem import NotExercised, Trial, claim

_SHARES = st.sampled_from([Fraction(k, 10) for k in range(1, 10)])
_LEAK_ERROR = 1e-6
# A battery that lasts only so many sojourns is quick to solve, and its simulation mixes quickly.
_FEW_SOJOURNS = 20
_JUMPS, _RUNS = 6000, 8  # A simulation has so many runs of so many jumps.


@contextmanager
def _unless_refused() -> Iterator[None]:
    """Count the case as not exercised if the solver raises `AccuracyError` inside this block."""
    try:
        yield
    except AccuracyError:
        raise NotExercised from None


def _modest(trial: Trial) -> Fraction:
    """Return the trial's capacity, limited to the energy of a few sojourns in a state."""
    return min(trial.capacity, Fraction(_FEW_SOJOURNS * sojourn_energy(trial.model)))


def _leaking(trial: Trial, model: FluidModel, capacity: Fraction) -> FluidModel:
    """Return the model with a random self-discharge that suits its capacity and surplus."""
    share = trial.draw("leak", st.sampled_from((Fraction(1, 1000), Fraction(1, 10), Fraction(3))))
    leak = share * Fraction(max(model.rates)) / capacity
    return model.with_battery(replace(model.battery, self_discharge=leak))


def _backed(trial: Trial, model: FluidModel) -> FluidModel:
    """Return the model with a backup of random power, with or without start and stop levels."""
    power = -2 * Fraction(min(model.rates)) * trial.draw("power", _SHARES)
    levels = trial.draw("levels", st.sampled_from(((), (0, 1), (0, "1/2"), ("1/5", "4/5"))))
    return model.with_backup(Backup(power, *levels))


def _tapered(trial: Trial, model: FluidModel) -> FluidModel:
    """Return the model with one band, above which surpluses shrink and deficits grow."""
    cut = trial.draw("cut", _SHARES)
    rates = [Fraction(rate) - cut * abs(Fraction(rate)) for rate in model.rates]
    return model.with_bands([(trial.draw("edge", _SHARES), rates)])


def equal_bands(trial: Trial) -> None:
    """Rates that depend on the charge (bands) change nothing if they are all alike."""
    model = trial.model
    edges = sorted(trial.draw("edges", st.sets(_SHARES, min_size=1, max_size=3)))
    banded = model.with_bands([(edge, model.given_rates()) for edge in edges])
    with _unless_refused():
        plain, layered = solve(model, trial.capacity), solve(banded, trial.capacity)
        for name in ("lolp", "lost_load_rate", "curtailment_rate", "outage_frequency"):
            logs = (getattr(state, f"log_{name}") for state in (plain, layered))
            trial.equal(next(logs), next(logs), f"{name} is changed")


def leak_never_helps(trial: Trial) -> None:
    """Self-discharge never lowers LOLP."""
    capacity = _modest(trial)
    with _unless_refused():
        sound = log_lolp(trial.model, capacity)
        leaking = log_lolp(_leaking(trial, trial.model, capacity), capacity)
    claim(
        leaking >= sound - _LEAK_ERROR * max(1, -sound), f"ln LOLP falls from {sound} to {leaking}"
    )


def falls_with_bands(trial: Trial) -> None:
    """With bands and no discharge limit, LOLP still falls as the battery grows."""
    model, more = _tapered(trial, trial.model), 1 + trial.draw("more", _SHARES)
    with _unless_refused():
        small, large = log_lolp(model, [trial.capacity, more * trial.capacity])
    trial.at_most(large, small, "the larger battery does worse")


def store_balance(trial: Trial) -> None:
    """Drift + backup + lost load = curtailment + self-discharge."""
    capacity = _modest(trial)
    model = _leaking(trial, _backed(trial, trial.model), capacity)
    with _unless_refused():
        state = solve(model, capacity)
        gained = state.backup_rate + math.exp(state.log_lost_load_rate)
        spent = (
            math.exp(state.log_curtailment_rate)
            + float(model.battery.self_discharge) * state.mean_charge
        )
    drift = model.rounded.drift
    error = abs(drift + gained - spent) / (abs(drift) + gained + spent)
    claim(error < 10 * _LEAK_ERROR, f"energy is not conserved, by a share of {error:.2g}")


def stores_simulated(trial: Trial) -> None:
    """With a backup, bands and self-discharge, the long-run metrics agree with simulation."""
    capacity, (jumps, _, law, *_) = _modest(trial), trial.model.rounded
    model = _leaking(trial, _backed(trial, _tapered(trial, trial.model)), capacity)
    leaving = jumps.sum(axis=1)
    duration, mixing = (
        _JUMPS / law.dot(leaving),
        np.sort(-np.linalg.eigvals(jumps - np.diag(leaving)).real)[1],
    )
    crossing = float(capacity) / law.dot(abs(model.rates.astype(float)))
    if min(mixing, 0.1 / crossing, *(law * leaving)) * duration < 30:
        raise NotExercised  # No path of this length represents the model.
    runs = [continuous(model, capacity, duration, seed=seed) for seed in range(_RUNS)]
    with _unless_refused():
        state = solve(model, capacity)
        # Self-discharge can keep a backup from its stop level, so that one rare start lasts for
        # ever. A run in which that start comes late, or never, has not reached the steady state.
        is_endless = state.backup_share > 0.99 and state.backup_starts * duration < 1
        if is_endless and model.battery.self_discharge and any(x.backup_share != 1 for x in runs):
            raise NotExercised
        for name, scale in (("lolp", 1), ("backup_share", 1), ("mean_charge", float(capacity))):
            seen = np.array([getattr(run, name) or 0 for run in runs]) / scale
            exact = math.exp(state.log_lolp) if name == "lolp" else getattr(state, name) / scale
            # That is eight standard errors, plus what a run may be too short to see.
            allowed = 3 * seen.std() + 0.005
            claim(
                abs(seen.mean() - exact) < allowed, f"{name} is {exact}, but {seen.mean()} was seen"
            )


CHECKS = equal_bands, leak_never_helps, falls_with_bands, store_balance, stores_simulated
