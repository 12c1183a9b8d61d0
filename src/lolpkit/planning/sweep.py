"""Sizes for many sites and demands."""

import functools
import math
from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from fractions import Fraction

import numpy as np

from lolpkit.errors import InputError, UnreachableTargetError
from lolpkit.model.battery import Battery
from lolpkit.model.chain import Chain
from lolpkit.model.gth import Floats
from lolpkit.model.metrics import read_target
from lolpkit.planning.assess import find_size
from lolpkit.planning.site import Site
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

    A trace gets the model that `assess` would choose. An unreachable target gives infinity.

    >>> sweep(Chain([[-1, 1], [1, -1]], powers=[0, 3]), [1, 1.5, 2], lolp=0.1).round(3)
    array([2.197, 6.   ,   inf])
    """
    target = read_target(lolp, lost_load_rate)
    if isinstance(demands, str) or not isinstance(demands, Iterable):
        raise InputError("demands: must be a list")
    each, demands = executor.map if executor else map, list(demands)
    single = isinstance(sites, Chain | Trace)
    chains = list(
        each(
            functools.partial(_modelled, battery),
            [sites] if isinstance(sites, Chain | Trace) else sites,
        )
    )
    pairs = [(chain, demand) for chain in chains for demand in demands]
    sizes = np.array(list(each(functools.partial(_size, target, battery), pairs)))
    return sizes if single else sizes.reshape(len(chains), len(demands))


def _modelled(battery: Battery | None, source: Chain | Trace) -> Chain | Trace:
    """A chain is fitted once for all the demands. Weather years are quick to make."""
    site = Site(source, battery=battery)
    return source if site.method == "years" else site.chain or source


def _size(
    target: tuple[str, Fraction], battery: Battery | None, pair: tuple[Chain | Trace, Number]
) -> float:
    try:  # rounded, since machines with other BLAS threads differ in the last bits
        return float(f"{find_size(Site(*pair, battery), *target).value:.9g}")
    except UnreachableTargetError:
        return math.inf
