"""The built-in theorems, each a function that raises AssertionError if a case refutes it.

A function's docstring is the statement that users see, and its name is the theorem's name. All are
tried on chains that are not reversible too, although the paper assumes reversibility.
"""

import math
import warnings
from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from types import MappingProxyType
from typing import Any, TypeAlias

import numpy as np
from hypothesis import strategies as st

from lolpkit import precise
from lolpkit.balls.boundary import BoundarySolver
from lolpkit.model.battery import Battery
from lolpkit.model.builders import combine, reversed_system
from lolpkit.model.fluid import FluidModel
from lolpkit.model.gth import Floats
from lolpkit.numeric.asymptotics.cumulant import cgf, uniformization
from lolpkit.numeric.asymptotics.decay import decay_rate, lolp_lower_bound
from lolpkit.numeric.stationary.loss_of_load import log_lolp
from lolpkit.numeric.stationary.outage_lengths import jumps_a_level
from lolpkit.numeric.stationary.sizing import size
from lolpkit.numeric.stationary.steady import solve
from lolpkit.numeric.transient.passage import log_time_to_outage, time_to_outage
from lolpkit.numeric.transient.risk import TOLERANCE, outage_risk
from lolpkit.simulate.plain import path
from lolpkit.support import scalars
from lolpkit.support.errors import AccuracyError, UnderflowWarning
from lolpkit.verify import stores
from lolpkit.verify.shooting import shot_lolp
from lolpkit.verify.strategies import DEEPEST, aimed, asymptote, capacities, models
from lolpkit.verify.theorem import NotExercised, Theorem, Trial, claim, log_of

Check: TypeAlias = Callable[[Trial], None]

# These are decades of LOLP, and 0 means no battery.
_SCREENED = (0, 0.1, 1, 3, 6, 12, 25, 70, 130, 220, 285)
# Shooting loses a few bits for each jump on the way across the battery, so their number is limited.
_MOST_SHOT = 300
_FEW_JUMPS = 4
_SIMULATED_JUMPS = 3e4
_LEAST_SEEN = 1000  # A simulated path must be expected to have this many outages.

# Theorems that cost many solves or many digits for each case stay with small models.
_SMALL = (2, 6)

_theorems: dict[str, Theorem] = {}
THEOREMS = MappingProxyType(_theorems)


def _theorem(
    drift: Any = None,
    *,
    one_deficit: bool = False,
    solver: bool = False,
    edges: bool = False,
    states: tuple[int, int] | None = None,
) -> Callable[[Check], Check]:
    """Return a decorator that adds a check to `THEOREMS`, under the given hypotheses.

    ``solver`` says that the check can test a user's solver. ``edges`` says that the theorem also
    holds with no battery, and with rates of one sign.
    """

    def applies(model: FluidModel) -> bool:
        deficits, sign = np.count_nonzero(model.rates < 0), np.sign(model.rounded.drift)
        wanted = {"positive": 1, "negative": -1, None: sign}[drift]
        both_kinds = edges or (deficits > 0 and max(model.rates) > 0)
        return bool(both_kinds and sign == wanted and (deficits == 1 or not one_deficit))

    def register(check: Check) -> Check:
        name = check.__name__.replace("_", "-")
        hypotheses = f"{drift or 'any'} drift"
        if one_deficit:
            hypotheses += ", one deficit state"
        source = models(states, drift=drift, deficit_states=1 if one_deficit else None)
        statement = " ".join(str(check.__doc__).split())
        _theorems[name] = Theorem(
            name, statement, hypotheses, check, source, applies, solver, edges
        )
        return check

    return register


def _batteries(model: FluidModel) -> st.SearchStrategy[Battery]:
    """Return a strategy for batteries whose losses and power limits matter for this model."""
    shares = st.sampled_from((1, Fraction(9, 10), Fraction(1, 2)))
    powers = [abs(rate) for rate in model.rational.flows.stored if rate]
    limits = st.sampled_from([None, *powers, *(power * 2 / 3 for power in powers)])
    return st.builds(Battery, shares, shares, limits, limits, shares)


def _bounds(enclosure: precise.Enclosure) -> tuple[Fraction, Fraction]:
    """Return the lower and the upper bound of an enclosure, as Fractions."""
    return scalars.rational(enclosure.lower, "lower"), scalars.rational(enclosure.upper, "upper")


def _decidable(trial: Trial) -> tuple[Fraction, int]:
    """Return a capacity and a number of digits with which a strict inequality can be proved.

    The trial's capacity is reduced until lost load and curtailment are within a factor of exp(300).
    """
    capacity = trial.capacity
    while True:
        state = solve(trial.model, capacity)
        gap = abs(state.log_lost_load_rate - state.log_curtailment_rate)
        if gap < 300:
            return capacity, 60 + int(gap)
        capacity /= 4


def _modes(model: FluidModel) -> tuple[float, float]:
    """Return the least positive eigenvalue of R⁻¹Qᵀ, and its distance from the next one or from 0.

    The eigenvalues come from the exact characteristic polynomial, and not from the solver.
    """
    roots: Any = BoundarySolver(model, 15, None).slope.charpoly().complex_roots()
    least, *others = sorted(
        (root for root, _ in roots if root.real > 0), key=lambda root: float(root.real)
    )
    claim(least.imag.contains(0), f"the least positive eigenvalue, {least}, is not real")
    gap = min(float(x) for x in (least.real, *(root.real - least.real for root in others)))
    if not gap > 1e-13 * float(least.real):
        raise NotExercised
    return float(least.real), gap


def _far_out(model: FluidModel) -> tuple[float, float]:
    """Return the decay rate λ, and a capacity beyond which the other modes are negligible."""
    rate, gap = _modes(model)
    return rate, (60 + abs(asymptote(model).log_prefactor)) / gap


@_theorem(solver=True, edges=True)
def accuracy(trial: Trial) -> None:
    """LOLP is within the tolerance of its proven enclosure."""
    model = trial.model

    def compare(capacity: Fraction) -> None:
        proven = log_of(precise.lolp(model, capacity, 15))
        trial.equal(trial.log_lolp(capacity), proven, "LOLP is wrong")

    # Proofs are slow, so a solver is screened at more capacities against lolpkit's floats.
    screened = _SCREENED if trial.solver and trial.capacity else ()
    for decades in screened:
        capacity = Fraction(float(aimed(model, decades))) if decades else Fraction(0)
        with suppress(NotExercised):
            trial.log_lolp(capacity)
            if trial.calls[-1].error > 0.5:
                compare(capacity)
    compare(trial.capacity)


@_theorem(states=(2, 8))
def shooting(trial: Trial) -> None:
    """With any losses and limits, both solvers agree with an exact matrix exponential."""
    battery = trial.draw("battery", _batteries(trial.model))
    model = trial.model.with_battery(battery)
    capacity = min(trial.capacity, Fraction(_MOST_SHOT / jumps_a_level(model.rounded)))
    truth = log_of(shot_lolp(trial.model, battery, capacity))
    trial.equal(log_lolp(model, capacity), truth, f"floats and shooting differ at {capacity}")
    proven = log_of(precise.lolp(model, capacity, 15))
    trial.equal(proven, truth, f"proven digits and shooting differ at {capacity}")


@_theorem(states=_SMALL)
def losses_hurt(trial: Trial) -> None:
    """Losses and limits never lower the lost load, nor LOLP unless discharge is limited."""
    real = trial.model.with_battery(trial.draw("battery", _batteries(trial.model)))
    before, after = (solve(model, trial.capacity) for model in (trial.model, real))
    if real.battery.discharge_limit is None:  # A limit saves energy for the shallower deficits.
        trial.at_most(before.log_lolp, after.log_lolp, "a worse battery lowered LOLP")
    trial.at_most(before.log_lost_load_rate, after.log_lost_load_rate, "it lost less load")


@_theorem(edges=True)
def curve(trial: Trial) -> None:
    """A curve of many capacities agrees with single solves, with any battery."""
    model = trial.model.with_battery(trial.draw("battery", _batteries(trial.model)))
    is_even = trial.draw("even", st.booleans())
    shares = np.linspace(0.025, 1, 40) if is_even else np.geomspace(0.025, 1, 40)
    points = shares * float(trial.capacity)
    k = trial.draw("point", st.integers(0, len(points) - 1))
    trial.equal(log_lolp(model, points)[k], log_lolp(model, points[k]), "the curve is off")


@_theorem("negative", solver=True)
def lower_bound(trial: Trial) -> None:
    """LOLP ≥ drift/min(rates) at every capacity."""
    bound = math.log(lolp_lower_bound(trial.model))
    trial.at_most(bound, trial.log_lolp(trial.capacity), "LOLP is under the bound")


@_theorem("negative", states=_SMALL)
def lower_bound_strict(trial: Trial) -> None:
    """No finite battery attains that bound."""
    exact = trial.model.rational
    lower, _ = _bounds(precise.lolp(trial.model, *_decidable(trial)))
    claim(lower > exact.drift / min(exact.flows.stored), "LOLP is not proved above the bound")


@_theorem("negative", one_deficit=True, solver=True)
def lower_bound_tight(trial: Trial) -> None:
    """With one deficit state, LOLP tends to that bound."""
    large = 100 / decay_rate(reversed_system(trial.model))
    bound = math.log(lolp_lower_bound(trial.model))
    trial.equal(trial.log_lolp(large), bound, f"LOLP at {large:g} is not the bound")


@_theorem(solver=True)
def falls_with_capacity(trial: Trial) -> None:
    """A larger battery has a strictly lower LOLP."""
    before, after = trial.log_lolp(trial.capacity), trial.log_lolp(2 * trial.capacity)
    trial.at_most(after, before, "doubling the capacity raised LOLP")
    if trial.solver is None and before - after < 1e-6:
        capacity, digits = _decidable(trial)
        small, large = (precise.lolp(trial.model, k * capacity, 2 * digits) for k in (1, 2))
        claim(large.upper < small.lower, "LOLP is not proved to fall")


@_theorem(solver=True)
def falls_with_rates(trial: Trial) -> None:
    """Raising the net rate of any state never raises LOLP."""
    rates = trial.model.rates.copy()
    state = trial.draw("state", st.integers(0, len(rates) - 1))
    rates[state] += trial.draw("increase", st.integers(1, 16)) * (abs(rates[state]) or 1) / 8
    if min(rates) >= 0:
        raise NotExercised
    raised = trial.log_lolp(trial.capacity, trial.model.with_rates(rates))
    trial.at_most(raised, trial.log_lolp(trial.capacity), "more generation raised LOLP")


@_theorem(states=_SMALL)
def lost_load_convex(trial: Trial) -> None:
    """The lost-load rate is convex in the capacity."""
    capacity, digits = _decidable(trial)
    (_, small), (middle, _), (_, large) = (
        _bounds(precise.lost_load_rate(trial.model, k * capacity / 2, 2 * digits))
        for k in (1, 2, 3)
    )
    claim(2 * middle <= small + large, f"lost load is concave around {float(capacity):g}")


@_theorem("positive")
def decay_eigenvalue(trial: Trial) -> None:
    """The decay rate is the least positive eigenvalue of R⁻¹Qᵀ."""
    ours, root = decay_rate(trial.model), _modes(trial.model)[0]
    claim(math.isclose(ours, root, rel_tol=1e-9), f"the decay rate {ours} is not the root {root}")


@_theorem("positive", states=_SMALL)
def decay_cgf(trial: Trial) -> None:
    """That eigenvalue is sup{θ: Λ(θ) < 0}, for any valid uniformization rate."""
    margin = trial.draw("q over the fastest rate", st.sampled_from((2, 1.001, 1.5, 10, 1e6)))
    q, rate = margin * uniformization(trial.model) / 2, _modes(trial.model)[0]
    below, above = cgf(trial.model, [rate * (1 - 1e-9), rate * (1 + 1e-9)], q)
    claim(below < 0 < above, f"Λ goes from {below} to {above} across {rate}")


@_theorem("positive", solver=True)
def decay_slope(trial: Trial) -> None:
    """That eigenvalue is the limiting slope of −ln LOLP."""
    rate, far = _far_out(trial.model)
    trial.equal(trial.log_lolp(2 * far), trial.log_lolp(far) - rate * far, "the slope is not −λ")


@_theorem("positive", states=_SMALL)
def lost_load_slope(trial: Trial) -> None:
    """The logarithm of the lost-load rate has the same limiting slope."""
    rate, far = _far_out(trial.model)
    near, further = (solve(trial.model, k * far).log_lost_load_rate for k in (1, 2))
    trial.equal(further, near - rate * far, "the slope is not −λ")


@_theorem("positive", solver=True)
def prefactor(trial: Trial) -> None:
    """LOLP·exp(λB) converges to the prefactor."""
    rate, far = _far_out(trial.model)
    expected = asymptote(trial.model).log_prefactor - rate * far
    trial.equal(trial.log_lolp(far), expected, f"LOLP at {far:g} is not its asymptote")


@_theorem("positive", states=_SMALL)
def cgf_shape(trial: Trial) -> None:
    """Λ is convex, zero at 0, falling there, and steep at both ends."""
    model = trial.model
    q, rates = uniformization(model), model.rounded.flows.stored
    left, right = -q / rates.max(), -q / rates.min()
    claim(cgf(model, 0) == 0, "Λ(0) is not 0")
    tiny = 1e-3 * min(decay_rate(model), -left)
    claim(cgf(model, -tiny) > 0 > cgf(model, tiny), "Λ does not fall at 0")
    ends = [end * trial.draw(f"tenths of {end:g}", st.integers(1, 9)) / 10 for end in (left, right)]
    first, middle, last = cgf(model, np.linspace(ends[0], ends[1], 3))
    claim(2 * middle <= first + last + 1e-12 * abs(middle), f"Λ is concave on {ends}")
    end = trial.draw("end", st.sampled_from((left, right)))
    near, nearer = cgf(model, [end * (1 - 1e-3), end * (1 - 1e-9)])
    claim(nearer - near > 13, f"Λ is not steep at {end}")


@_theorem()
def energy_balance(trial: Trial) -> None:
    """Lost load − curtailment = −drift."""
    state, drift = solve(trial.model, trial.capacity), trial.model.rounded.drift
    less, more = state.log_lost_load_rate, state.log_curtailment_rate
    less, more = (less, more) if drift > 0 else (more, less)
    total = np.logaddexp(less, math.log(abs(drift))) if drift else less
    trial.equal(total, more, "energy is not conserved")


@_theorem(solver=True)
def lost_load_bounds(trial: Trial) -> None:
    """Lost load/LOLP lies between the smallest and the largest deficit."""
    deficits = [math.log(-rate) for rate in trial.model.rates if rate < 0]
    lolp = trial.log_lolp(trial.capacity)
    lost = solve(trial.model, trial.capacity).log_lost_load_rate
    trial.at_most(lolp + min(deficits), lost, "too little load is lost for this LOLP")
    trial.at_most(lost, lolp + max(deficits), "too much load is lost for this LOLP")


@_theorem(solver=True)
def duality(trial: Trial) -> None:
    """LOLP is the probability that the reversed system is full and in surplus."""
    capacity, _ = _decidable(trial)
    full = solve(reversed_system(trial.model), capacity).full[trial.model.rates < 0].sum()
    trial.equal(trial.log_lolp(capacity), math.log(full), "LOLP is not the dual's mass at full")


@_theorem("positive", solver=True)
def infinite_buffer_bound(trial: Trial) -> None:
    """LOLP is at most the chance that an unbounded reversed system holds B or more."""
    tail = solve(reversed_system(trial.model), math.inf).sf(trial.capacity).sum()
    if not tail > 10.0**-DEEPEST:
        raise NotExercised
    trial.at_most(trial.log_lolp(trial.capacity), math.log(tail), "LOLP is over the bound")


@_theorem(solver=True, edges=True)
def units(trial: Trial) -> None:
    """LOLP does not depend on the units of time and power."""
    model = trial.model
    time, power = (Fraction(2) ** trial.draw(f"log2 {x}", st.integers(-40, 40)) for x in "tp")
    kind = Fraction if model.exact else float
    scaled = FluidModel(model.generator / kind(time), model.rates * kind(power))
    changed = trial.log_lolp(trial.capacity * time * power, scaled)
    trial.equal(changed, trial.log_lolp(trial.capacity), "other units changed LOLP")


@_theorem(solver=True, edges=True)
def relabelling(trial: Trial) -> None:
    """LOLP does not depend on the order of the states."""
    model = trial.model
    order = trial.draw("order", st.permutations(range(model.n_states)))
    shuffled = FluidModel(model.generator[np.ix_(order, order)], model.rates[order])
    changed = trial.log_lolp(trial.capacity, shuffled)
    trial.equal(changed, trial.log_lolp(trial.capacity), "another order changed LOLP")


@_theorem(solver=True)
def sizing(trial: Trial) -> None:
    """LOLP at the size for a reachable target is that target."""
    floor, unaided = map(math.exp, log_lolp(trial.model, [math.inf, 0]))
    target = floor + (unaided - floor) / 2 ** trial.draw(
        "halvings", st.integers(1, 20 if floor else 200)
    )
    if target < floor * (1 + 1e-12):
        raise NotExercised
    reached = trial.log_lolp(size(trial.model, target))
    trial.equal(reached, math.log(target), "the size misses its target")


@_theorem(states=_SMALL)
def sharing(trial: Trial) -> None:
    """Two independent plants never lose more load with one battery than with it split."""
    first = FluidModel(trial.model.rational.generator, trial.model.rational.flows.stored)
    second = trial.draw("second plant", models((2, 3), exact=True))
    share = trial.draw("its capacity", capacities(second))
    apart = np.logaddexp(
        solve(first, trial.capacity).log_lost_load_rate, solve(second, share).log_lost_load_rate
    )
    together = solve(combine(first, reversed_system(second)), trial.capacity + share)
    trial.at_most(together.log_lost_load_rate, apart, "sharing lost more load")


def _outlook(trial: Trial) -> tuple[FluidModel, Fraction, float]:
    """Return the model with a random battery, and a small capacity and a horizon for a risk."""
    model = trial.model.with_battery(trial.draw("battery", _batteries(trial.model)))
    capacity = min(trial.capacity, Fraction(_FEW_JUMPS / jumps_a_level(model.rounded)))
    emptying = float(capacity * model.battery.usable) / -model.rounded.flows.stored.min()
    return model, capacity, emptying * trial.draw("horizon", st.sampled_from((1.7, 1.01, 31.3)))


def _risk(model: FluidModel, capacity: Fraction, horizon: float, charge: str) -> Floats:
    """Return the risk of an outage from each state, or skip the case if that is refused."""
    try:
        return outage_risk(model, capacity, horizon, charge)
    except AccuracyError:
        raise NotExercised from None


@_theorem(states=(2, 4))
def risk_monotone(trial: Trial) -> None:
    """The risk of an outage rises with the horizon and falls with the charge."""
    model, capacity, horizon = _outlook(trial)
    risk = _risk(model, capacity, horizon, "100%") * (1 - 2 * TOLERANCE)
    if trial.draw("longer", st.booleans()):
        claim(all(risk <= _risk(model, capacity, 1.3 * horizon, "100%")), "more time lowered it")
    else:
        claim(all(risk <= _risk(model, capacity, horizon, "70%")), "less charge lowered it")


@_theorem("positive", states=_SMALL)
def time_growth(trial: Trial) -> None:
    """ln(mean time to an outage)/B tends to the decay rate."""
    rate, far = _far_out(trial.model)
    near, further = (log_time_to_outage(trial.model, k * far).max() for k in (2, 3))
    trial.equal(further, near + rate * far, "the mean time does not grow like exp(λB)")


@_theorem(states=_SMALL)
def survival_integral(trial: Trial) -> None:
    """The share of outages longer than t integrates to their mean duration."""
    state = solve(trial.model, trial.capacity)
    mean, step = state.mean_outage_duration, 0.1
    times = mean * np.exp(np.arange(-30, 60, step))  # This is the trapezoid rule in ln t.
    with warnings.catch_warnings(action="ignore", category=UnderflowWarning):
        area = step * times.dot(state.outage_survival(times))
    claim(math.isclose(area, mean, rel_tol=1e-8), f"the area is {area}, and the mean {mean}")


@_theorem(states=(2, 5))
def outages_simulated(trial: Trial) -> None:
    """The risk, the mean time to an outage and the lengths of outages agree with simulation."""
    model, capacity, horizon = _outlook(trial)
    state, leaving = solve(model, capacity), model.rounded.jumps.sum(axis=1)
    duration = _SIMULATED_JUMPS / model.rounded.stationary.dot(leaving)
    # A path can speak for the model only if it sees many outages, and every state many times.
    mixing = np.sort(-np.linalg.eigvals(model.generator.astype(float)).real)[1]
    rarest = min(mixing, *(model.rounded.stationary * leaving))
    if state.log_outage_frequency < math.log(_LEAST_SEEN / duration) or rarest * duration < 300:
        raise NotExercised
    run = path(model, capacity, duration)
    begins = run.outage & ~np.append(True, run.outage[:-1])
    onsets = run.times[:-1][begins]

    # Between outages, the first moment at a full battery is a fresh start in a known state.
    is_fresh = (run.charge[:-1] == float(capacity) * float(model.battery.usable)) & ~run.outage
    spells, first = np.unique(begins.cumsum()[is_fresh], return_index=True)
    starts = np.flatnonzero(is_fresh)[first[spells < len(onsets)]]
    waits, states = onsets[spells[spells < len(onsets)]] - run.times[starts], run.states[starts]
    lengths = np.bincount(begins.cumsum(), np.diff(run.times) * run.outage)[1:-1]
    if len(waits) < _LEAST_SEEN / 3 or waits.max() > duration / 20:
        raise NotExercised  # The path is too short to show the long waits.

    times, risks = time_to_outage(model, capacity), _risk(model, capacity, horizon, "100%")
    usual = state.mean_outage_duration
    for name, errors in (
        ("mean time", waits / times[states] - 1),
        ("risk", (waits <= horizon) - risks[states]),
        ("share of long outages", (lengths > usual) - state.outage_survival(usual)),
    ):
        batches = [batch.mean() for batch in np.array_split(errors, 20)]
        allowed = 2 * np.std(batches) + 10 / len(errors)  # That is nine standard errors.
        claim(abs(errors.mean()) < allowed, f"the {name} is off by {errors.mean():.2g}")


for _check in stores.CHECKS:
    _theorem(states=(2, 5))(_check)
