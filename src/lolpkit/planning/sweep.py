"""Sizes for many sites and demands."""

import functools
import math
from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from typing import Any

import numpy as np

from lolpkit.errors import InputError, UnreachableTargetError
from lolpkit.fitting.fit import fit
from lolpkit.model.battery import Battery
from lolpkit.model.chain import Chain
from lolpkit.model.gth import Floats
from lolpkit.model.metrics import read_target
from lolpkit.numeric.sizing import size
from lolpkit.scalars import Number
from lolpkit.traces.trace import Trace


def sweep(
    sites: Chain | Trace | Sequence[Chain | Trace],
    demands: Sequence[Number],
    lolp: Number | None = None,
    *,
    lost_load_rate: Number | None = None,
    battery: Battery | None = None,
    executor: Executor | None = None,
) -> Floats:
    """The size at each demand, to nine digits, with a row for each site if there are several.

    A trace gets the default fit. An unreachable target gives infinity.

    >>> sweep(Chain([[-1, 1], [1, -1]], powers=[0, 3]), [1, 1.5, 2], lolp=0.1).round(3)
    array([2.197, 6.   ,   inf])
    """
    target = dict([read_target(lolp, lost_load_rate)])
    if isinstance(demands, str) or not isinstance(demands, Iterable):
        raise InputError("demands: must be a list")
    each, demands = executor.map if executor else map, list(demands)
    single = isinstance(sites, Chain | Trace)
    chains = list(each(_chain, [sites] if isinstance(sites, Chain | Trace) else sites))
    pairs = [(chain, demand) for chain in chains for demand in demands]
    sizes = np.array(list(each(functools.partial(_size, target, battery), pairs)))
    return sizes if single else sizes.reshape(len(chains), len(demands))


def _chain(site: Chain | Trace) -> Chain:
    return site if isinstance(site, Chain) else fit(site)


def _size(target: dict[str, Any], battery: Battery | None, pair: tuple[Chain, Number]) -> float:
    chain, demand = pair
    try:  # rounded, since machines with other BLAS threads differ in the last bits
        return float(f"{size(chain.model(demand, battery=battery), **target):.9g}")
    except UnreachableTargetError:
        return math.inf
