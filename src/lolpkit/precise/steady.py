"""Proven metrics at a given capacity."""

from collections.abc import Sequence
from fractions import Fraction

from flint import arb

from lolpkit import scalars
from lolpkit.errors import InputError
from lolpkit.model.fluid import FluidModel
from lolpkit.model.metrics import NAMES
from lolpkit.precise.enclosure import Enclosure, rational, refine
from lolpkit.precise.ladder import Progress, Slab
from lolpkit.precise.medium import Gauge, Medium
from lolpkit.scalars import Number


def lolp(
    model: FluidModel, capacity: Number, digits: int = 50, *, progress: Progress = None
) -> Enclosure:
    """The loss-of-load probability."""
    return _metrics(["lolp"], model, capacity, digits, progress)[0]


def lost_load_rate(
    model: FluidModel, capacity: Number, digits: int = 50, *, progress: Progress = None
) -> Enclosure:
    """The mean power not served."""
    return _metrics(["lost_load_rate"], model, capacity, digits, progress)[0]


def curtailment_rate(
    model: FluidModel, capacity: Number, digits: int = 50, *, progress: Progress = None
) -> Enclosure:
    """The mean surplus power that the battery cannot take."""
    return _metrics(["curtailment_rate"], model, capacity, digits, progress)[0]


def outage_frequency(
    model: FluidModel, capacity: Number, digits: int = 50, *, progress: Progress = None
) -> Enclosure:
    """How many spells of lost load begin in a unit of time."""
    return _metrics(["outage_frequency"], model, capacity, digits, progress)[0]


def solve(
    model: FluidModel, capacity: Number, digits: int = 50, *, progress: Progress = None
) -> dict[str, Enclosure]:
    """All four metrics by name, for the cost of one."""
    return dict(zip(NAMES, _metrics(NAMES, model, capacity, digits, progress), strict=True))


def lolp_floor(model: FluidModel, digits: int = 50, *, progress: Progress = None) -> Enclosure:
    """The limit of LOLP as the capacity grows."""
    return lolp(model, "inf", digits, progress=progress)


def read_nameplate(capacity: Number) -> Fraction | None:
    """The exact capacity, or None for an infinite one."""
    if scalars.is_infinite(capacity):
        return None
    nameplate = scalars.rational(capacity, "capacity")
    if nameplate < 0:
        raise InputError(f"capacity: cannot be negative, as {scalars.show(nameplate)} is")
    return nameplate


def _metrics(
    names: Sequence[str], model: FluidModel, capacity: Number, digits: int, progress: Progress
) -> list[Enclosure]:
    nameplate = read_nameplate(capacity)
    medium = Medium(model, digits, progress)
    gauges = [medium.gauge(name) for name in names]
    if nameplate == 0 or medium.is_static:
        return refine(lambda _: [arb(rational(gauge.unaided)) for gauge in gauges], digits)
    if nameplate is None:
        return refine(lambda bits: [_limit(medium, gauge, bits) for gauge in gauges], digits)
    height = nameplate * medium.usable

    def compute(_: int) -> list[arb]:
        slab = medium.slab(height)
        return [medium.read(gauge, slab) for gauge in gauges]

    return refine(compute, digits, guard=64 + 5 * medium.doublings(height))


def exact_limit(medium: Medium, gauge: Gauge) -> Fraction | None:
    """The metric at infinite capacity, where energy balance alone gives it."""
    outflow = medium.drift if gauge.at_full else -medium.drift
    if outflow <= 0:
        return gauge.fixed
    return gauge.fixed + outflow * gauge.per_flux[0] if len(set(gauge.per_flux)) == 1 else None


def limit_within(medium: Medium, gauge: Gauge, slab: Slab) -> arb:
    """A ball around the limit, from any slab.

    The flux that arrives in each state only falls as the battery grows, and by energy balance it
    falls in total by the flux that now passes the other way.
    """
    others = medium.deficit if gauge.at_full else medium.surplus
    still_to_go = medium.passing(slab, [Fraction(1)] * len(others), not gauge.at_full)
    slack = still_to_go * rational(max(map(abs, gauge.per_flux)))
    return medium.read(gauge, slab) + arb(0, slack.upper())


def _limit(medium: Medium, gauge: Gauge, bits: int) -> arb:
    if (exact := exact_limit(medium, gauge)) is not None:
        return arb(rational(exact))
    balls = (limit_within(medium, gauge, slab) for slab in medium.ladder())
    return next(ball for ball in balls if ball.rel_accuracy_bits() >= bits)
