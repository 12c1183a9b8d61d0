"""Size a battery for every combination of several sites and several demands."""

import copy
import math
from collections.abc import Iterable, Sequence
from itertools import product

import numpy as np

from lolpkit.model.backup import Backup
from lolpkit.model.battery import Battery
from lolpkit.model.chain import Chain
from lolpkit.model.gth import Floats
from lolpkit.sites.planning.methods.choice import choose
from lolpkit.sites.planning.site import Site
from lolpkit.sites.traces.trace import Trace
from lolpkit.support.errors import InputError, UnreachableTargetError
from lolpkit.support.parallel import Executor, mapped
from lolpkit.support.quantities import Goal, Target
from lolpkit.support.scalars import Number


def sweep(
    sites: Chain | Trace | Sequence[Chain | Trace],
    demands: Sequence[Number],
    lolp: Number | None = None,
    *,
    lost_load_rate: Number | None = None,
    lole: Number | None = None,
    loss_days: Number | None = None,
    backup_hours: Number | None = None,
    risk: Number | None = None,
    horizon: Number | None = None,
    battery: Battery | None = None,
    backup: Backup | None = None,
    executor: Executor | None = None,
) -> Floats:
    """Return the least capacity for each of many demands, at one site or several.

    Parameters
    ----------
    sites : Chain or Trace, or a list of them
        The generation. A trace gets the model that `assess` would choose.
    demands : list of numbers
        Constant demands, in each site's unit of power or as text such as "900MW".
    lolp : number, optional
        The target, as a share of the time.
    lost_load_rate : number, optional
        A target for the mean power not served, in each site's unit, instead of `lolp`.
    lole : number or str, optional
        Another target: the hours a year in which load is lost, as 2.4 or "2.4h".
    loss_days : number, optional
        Another target, for a trace: the days a year on which any load is lost.
    backup_hours : number or str, optional
        Another target, with a backup: the hours a year for which it may run.
    risk, horizon : number or str, optional
        Another target: the chance, such as "5%", that a full battery fails within the horizon.
    battery : Battery, optional
        Losses and power limits. By default the battery is ideal.
    backup : Backup, optional
        A generator, or a weak grid connection.
    executor : concurrent.futures.Executor or distributed.Client, optional
        Shares out the work. The result is that of a serial run.

    Returns
    -------
    numpy.ndarray
        A capacity for each demand, to nine digits, with a row for each site if a list was given.
        It is infinite where the target is unreachable.

    Raises
    ------
    InputError
        Unless exactly one valid target and a list of demands are given.

    See Also
    --------
    assess : Sizes one trace for one demand, with an interval and warnings.
    size_each : Sizes each of many files.
    firm : Finds the demand for a given capacity.

    Examples
    --------
    >>> import lolpkit as lk
    >>> lk.sweep(lk.Chain([[-1, 1], [1, -1]], powers=[0, 3]), [1, 1.5, 2], lolp=0.1).round(3)
    array([2.197, 6.   ,   inf])
    """
    if isinstance(demands, str) or not isinstance(demands, Iterable):
        raise InputError("demands: must be a list")
    demands = list(demands)
    listed = [sites] if isinstance(sites, Chain | Trace) else list(sites)
    jobs = [Site(*pair, battery, backup=backup) for pair in product(listed, demands)]
    goal = Goal(lolp, lost_load_rate, lole, loss_days, backup_hours, risk, horizon)
    targets = [site.target(goal) for site in jobs]
    sizes = np.array(list(mapped(executor, _size, jobs, list(enumerate(targets)))))
    return sizes if isinstance(sites, Chain | Trace) else sizes.reshape(len(listed), len(demands))


def _size(sites: list[Site], task: tuple[int, Target]) -> float:
    """Return the capacity, or infinity, for a task: a site's index and a target."""
    number, target = task
    site = copy.copy(sites[number])  # The copy's caches are freed after the task.
    try:  # Rounding hides the last bits, which depend on the number of BLAS threads.
        return float(f"{choose(site).size(target).value:.9g}")
    except UnreachableTargetError:
        return math.inf
