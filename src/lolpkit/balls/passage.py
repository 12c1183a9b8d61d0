"""The proven mean time to the first outage, by the method of `lolpkit.numeric.transient.passage`.

Two deficit states are added, which are never left. *Shed* stands for all the states above the
discharge limit. The *clock* is entered at rate 1 from every real state, without that counting as
leaving it, so that the "chance" of ending there is the time that has passed.
"""

from fractions import Fraction

import numpy as np
from flint import arb, arb_mat

from lolpkit.balls.enclosure import Enclosure, known, refine
from lolpkit.balls.inputs import check_request, jumps_and_flows, read_nameplate
from lolpkit.balls.ladder import Ladder, Progress, Slab, column, identity, stack
from lolpkit.balls.precision import at_rising_precision, sign_of
from lolpkit.balls.ranges import over_intervals
from lolpkit.model.arrays import Rationals
from lolpkit.model.battery import Flows
from lolpkit.model.fluid import FluidModel, check_model
from lolpkit.model.start import read_start
from lolpkit.support.errors import InputError
from lolpkit.support.irrational import TrueValue, true_value
from lolpkit.support.quantities import read_energy
from lolpkit.support.scalars import Number, is_approximated, is_percentage, share


@over_intervals()
def time_to_outage(
    model: FluidModel,
    capacity: Number,
    digits: int = 50,
    *,
    charge: Number | None = None,
    progress: Progress = None,
) -> list[Enclosure]:
    """Return the mean time until load is first lost from each starting state, with proven digits.

    Parameters
    ----------
    model : FluidModel
        The plant, its demand, and the battery's losses and limits.
    capacity : number or str
        The battery's nameplate energy: in the model's units of power times time, or as "2kWh".
    digits : int, default 50
        How many significant digits to prove.
    charge : number or str, optional
        The usable energy at the start, or a share such as "80%". By default the battery is full.
    progress : callable, optional
        Called now and then with the steps done and the steps in all.

    Returns
    -------
    list of Enclosure
        One for each state, in the model's unit of time.

    Raises
    ------
    InputError
        If the capacity is negative or infinite, the battery cannot hold the charge, or the states
        or the digits are too many.
    AccuracyError
        If the digits are still unproven at the highest working precision.

    See Also
    --------
    lolpkit.time_to_outage : The times in floats.

    Examples
    --------
    >>> import lolpkit as lk
    >>> lk.precise.time_to_outage(lk.two_state(a=1, b=1, g=3, d=1), "1e6", digits=12)
    [<Enclosure 1.39329029780e+217148>, <Enclosure 1.39329029780e+217148>]
    """
    check_model(model)
    check_request(model, digits)
    height, level = _read_start(model, capacity, charge)

    def setup() -> tuple[Flows, list[int], Rationals, Ladder]:
        jumps, flows = jumps_and_flows(model)
        kept = np.flatnonzero(flows.shed == 0).tolist()
        generator, rates = _extended(jumps, flows.stored, kept)
        return flows, kept, rates, Ladder(generator, rates, progress)

    first = at_rising_precision(setup, 64, 64)
    if not (first[0].stored < 0).any():
        return [known(None, digits)] * model.n_states

    def compute(_: int) -> list[arb]:
        flows, kept, rates, ladder = setup() if model._approximated else first
        times = dict(zip(kept, _times(ladder, rates, level, height - level), strict=False))
        is_empty = (flows.stored < 0) & (level == 0)
        return [arb(0) if is_empty[i] else times.get(i, arb(0)) for i in range(model.n_states)]

    return refine(compute, digits, guard=first[3].guard_bits(height))


def _read_start(
    model: FluidModel, capacity: Number, charge: Number | None
) -> tuple[TrueValue, TrueValue]:
    """Return the true values of the usable capacity and of the starting charge."""
    height, level = read_start(model.battery, model.units, capacity, charge)
    if not any(is_approximated(x) for x in (capacity, charge) if x is not None):
        return height, level
    height = read_nameplate(capacity, model) * model.battery.usable  # type: ignore[operator]
    if charge is None or is_percentage(charge):
        return height, height * (1 if charge is None else min(share(charge, "charge"), 1))
    level = true_value(charge, Fraction(read_energy(charge, model.units, name="charge")))
    if sign_of(level) < 0 or sign_of(height - level) < 0:
        raise InputError("charge: must lie between 0 and the usable capacity")
    return height, level if sign_of(level) else Fraction(0)


def _extended(
    jumps: dict[tuple[int, ...], Fraction | arb], stored: Rationals, kept: list[int]
) -> tuple[Rationals, Rationals]:
    """Return the generator and the rates of the chain with its extra states.

    The ``kept`` states come first, then a surplus state that is never entered, then shed and the
    clock.
    """
    place, n = {state: k for k, state in enumerate(kept)}, len(kept)
    unused, shed, clock = n, n + 1, n + 2
    zero = 0 * stored[0]  # It is a Fraction or a ball, as the model's numbers are.
    generator = np.full((n + 3, n + 3), zero, dtype=object)
    for (i, j), rate in jumps.items():
        if i in place:
            generator[place[i], place.get(j, shed)] += rate
            generator[place[i], place[i]] -= rate
    generator[:n, clock] = zero + 1
    # Slabs need a surplus state, and a model may have none.
    busiest = -min(generator.diagonal()) if any(i in place for i, _ in jumps) else zero + 1
    generator[unused, [unused, shed]] = -busiest, busiest
    speed = max(abs(stored)) if (stored != 0).any() else zero + 1
    return generator, np.array([*stored[kept], speed, -speed, -speed])


def _times(ladder: Ladder, rates: Rationals, charge: TrueValue, room: TrueValue) -> list[arb]:
    """Return the mean time to an outage from each state of the extended chain.

    The battery starts with this ``charge``, and has this much ``room`` above it.
    """
    lower, upper = ladder.slab(charge), ladder.slab(room)
    at_full = _from_full(ladder, stack(lower, upper))
    at_empty = column([0] * (len(ladder.deficit) - 1) + [1])

    falling = lower.down_transmission * at_empty
    round_trips = identity(len(ladder.surplus)) - upper.up_reflection * lower.down_reflection
    rising = round_trips.solve(upper.up_transmission * at_full + upper.up_reflection * falling)
    times = [*rising.entries(), *(falling + lower.down_reflection * rising).entries()]
    zero_rate = np.flatnonzero(rates == 0)
    if zero_rate.size:
        times += (arb_mat(ladder.resume) * column(times)).entries()
    return [times[k] for k in np.argsort([*ladder.surplus, *ladder.deficit, *zero_rate])]


def _from_full(ladder: Ladder, whole: Slab) -> arb_mat:
    """Return the mean times to an outage from full, as a column over the surplus states."""
    rows, rising = arb_mat(ladder.slope).tolist()[: len(ladder.surplus)], len(ladder.surplus)
    resting = arb_mat([row[:rising] for row in rows])
    leaving = -resting.solve(arb_mat([row[rising:] for row in rows]))

    # Each try starts from the top in a deficit state, takes some time, and may end at the top
    # again.
    again, transmission = (
        (whole.down_reflection * leaving).tolist(),
        whole.down_transmission.tolist(),
    )
    n = len(again) - 2  # This leaves out shed and the clock.
    spent = [again[i][-1] + transmission[i][-1] for i in range(n)]
    ending = [again[i][-2] + sum(transmission[i][:-1]) for i in range(n)]

    # I − again is nearly singular, but its row sums are known. So solve for the first time and
    # for how the others differ from it, which puts those sums in the first column.
    times: list[arb] = []
    if n:
        scale = sum(ending, arb(0)).mid()
        system = [
            [ending[i] / scale, *(int(i == j) - again[i][j] for j in range(1, n))] for i in range(n)
        ]
        first, *differences = arb_mat(system).solve(column(spent)).entries()
        times = [first / scale + difference for difference in (arb(0), *differences)]
    return leaving * column([*times, 0, 1])
