"""LOLP by shooting in ball arithmetic, as a reference that shares no method with the solvers.

The distribution of the charge obeys F(B) = F(0)·exp(QR⁻¹B). Shooting solves for the unknown half of
F(0) that gives F(B) its boundary values. The exponential cancels catastrophically, so it needs a
precision that grows with the capacity B.
"""

from fractions import Fraction

from flint import arb, arb_mat, fmpq_mat

from lolpkit.balls.enclosure import Enclosure, refine
from lolpkit.balls.precision import rational
from lolpkit.model.battery import Battery
from lolpkit.model.fluid import FluidModel


def shot_lolp(model: FluidModel, battery: Battery, capacity: Fraction) -> Enclosure:
    """Return an enclosure, of 15 digits, of the LOLP of an ideal model once it has this battery."""
    generator, flows, law, _ = model.rational
    rates = [_stored(rate, battery) for rate in flows.stored]
    limit = battery.discharge_limit
    shedding = [i for i, rate in enumerate(flows.stored) if limit is not None and -rate > limit]
    deficit = [i for i, rate in enumerate(rates) if rate < 0]
    moving = deficit + [i for i, rate in enumerate(rates) if rate > 0]
    still = [i for i, rate in enumerate(rates) if rate == 0]

    def block(rows: list[int], columns: list[int]) -> fmpq_mat:
        return fmpq_mat([[rational(generator[i, j]) for j in columns] for i in rows])

    watched = block(moving, moving)
    if still:
        watched -= block(moving, still) * block(still, still).solve(block(still, moving))
    widths = [rational(capacity * battery.usable / rates[j]) for j in moving]
    exponent = [[x * w for x, w in zip(row, widths, strict=True)] for row in watched.tolist()]

    def compute(_: int) -> list[arb]:
        across = arb_mat(exponent).exp().tolist()
        to_top = arb_mat([row[: len(deficit)] for row in across[: len(deficit)]])
        empty = to_top.transpose().solve(arb_mat([[rational(law[i])] for i in deficit])).entries()
        pairs = zip(deficit, empty, strict=True)
        masses = (arb(rational(law[i])) if i in shedding else mass for i, mass in pairs)
        return [sum(masses, arb(0))]

    return refine(compute, 15, guard=512)[0]


def _stored(net: Fraction, battery: Battery) -> Fraction:
    """Return how fast the stored energy changes at this net power, after losses and limits.

    This repeats the definition, because `Battery.flows` is part of what is being tested.
    """
    settings = {name: Fraction(value) for name, value in battery.settings().items()}
    if net > 0:
        return min(net, settings.get("charge_limit", net)) * settings.get("charge_efficiency", 1)
    given = min(-net, settings.get("discharge_limit", -net))
    return -given / settings.get("discharge_efficiency", 1)
