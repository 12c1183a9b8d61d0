"""The definitions of the reliability metrics, which both solvers share.

Each metric is fixed·π + weights·m. Here π is the stationary distribution, and m holds the
probability of each state together with an empty battery (or a full one, for curtailment). The fixed
part is what power limits cause at any capacity, and is zero without them.
"""

import math
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lolpkit.model.battery import IDEAL, Battery, Flows, Storage
from lolpkit.support import scalars
from lolpkit.support.errors import InputError, UnreachableTargetError
from lolpkit.support.units import HOURS_A_YEAR

NAMES = ("lolp", "lost_load_rate", "curtailment_rate", "outage_frequency")
BACKUP_NAMES = ("backup_share", "backup_rate", "backup_starts")


class Metric(NamedTuple):
    """A metric's coefficients for each state, and whether its weights apply at a full battery."""

    fixed: NDArray[Any]
    weights: NDArray[Any]
    at_full: bool = False


def metric(name: str, jumps: NDArray[Any], flows: Flows) -> Metric:
    """Return the coefficients of the metric of this name, which is one of `NAMES`.

    The arrays may hold floats or Fractions. The diagonal of ``jumps`` does not matter.
    """
    if name == "lost_load_rate":
        return Metric(flows.shed, flows.discharge)
    if name == "curtailment_rate":
        return Metric(flows.spilled, flows.charge, at_full=True)
    shedding, deficit = flows.shed > 0, flows.discharge > 0
    served = deficit & ~shedding
    if name == "lolp":
        return Metric(shedding, served)
    # Count the ends of outages. One with an empty battery ends when the deficit does. One above
    # the discharge limit ends on a jump to within it, unless to a deficit with the battery empty.
    weights = np.where(shedding, -jumps.dot(served), deficit * jumps.dot(~deficit))
    return Metric(shedding * jumps.dot(~shedding), weights)


def floor_cause(is_falling: bool, battery: Battery = IDEAL) -> str:
    """Return the clause, to follow "because", that says why no capacity takes a metric to 0.

    ``is_falling`` says that the drift is negative.
    """
    if is_falling:
        return "the drift is negative"
    if not battery.self_discharge:
        return "of the discharge limit"
    return "of the self-discharge" + " and the discharge limit" * bool(battery.discharge_limit)


def cause_with_backup(name: str, drift: float, storage: Storage) -> str:
    """Return the clause that says why a metric has a floor, allowing for the power of a backup.

    ``drift`` is that of the plant alone. A backup with levels is running whenever load is lost.
    """
    if storage.backup and storage.has_levels and name != "backup_share":
        drift += float(storage.backup.power)
    return floor_cause(drift < 0, storage.battery)


def unreachable(
    name: str, target: Fraction, log_floor: float, cause: str, digits: int = 6
) -> Exception:
    """Return the `UnreachableTargetError` for a target below the floor exp(log_floor)."""
    name, factor = ("backup_hours", HOURS_A_YEAR) if name == "backup_share" else (name, 1)
    return UnreachableTargetError(
        f"{name}: no capacity reaches {scalars.show(target * factor)}; "
        f"the floor is {scalars.from_log(log_floor + math.log(factor), digits)} because {cause}",
        float(np.exp(log_floor)),
    )


def check_decays(drift: Fraction | float, flows: Flows) -> None:
    """Raise `InputError` unless the drift is positive, so that LOLP decays exponentially."""
    if drift <= 0 and (flows.stored < 0).any():
        instead = "falls like 1/capacity" if drift == 0 else "levels off at lolp_floor"
        raise InputError(
            "model: exponential decay needs positive drift; "
            f"at drift {scalars.show(Fraction(drift))}, LOLP {instead}"
        )
