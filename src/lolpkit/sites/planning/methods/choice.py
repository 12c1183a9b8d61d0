"""The one rule that chooses a method. No other code compares a method's name."""

from collections.abc import Sequence
from typing import TypeAlias

from lolpkit.model.chain import Chain
from lolpkit.sites.planning.methods.chain import ByChain
from lolpkit.sites.planning.methods.years import ByYears
from lolpkit.sites.planning.site import Progress, Site
from lolpkit.support.errors import InputError
from lolpkit.support.scalars import brief

# What can be chosen also has `by_chain` (itself, or the default fit), `on` (the same method for
# another site) and `demand_excess` (by how much the demand must fall for a target to be in reach).
Chosen: TypeAlias = ByChain | ByYears

METHODS = ("years", "memory", "paper")


def check_name(name: str | None, needs_chain: str = "", label: str = "method") -> None:
    if name not in (None, *METHODS):
        raise InputError(f"{label}: must be one of {', '.join(METHODS)}, not {brief(name)}")
    if needs_chain and name == "years":
        raise InputError(f"{label}: {needs_chain} needs a chain; choose memory or paper")


def choose(
    site: Site,
    name: str | None = None,
    *,
    chain: Chain | None = None,
    bins: int | Sequence[float] | None = None,
    needs_chain: str = "",
    progress: Progress = None,
) -> Chosen:
    """``needs_chain`` names what only a chain can serve."""
    check_name(name, needs_chain)
    if site.trace is None:
        if name is not None:
            raise InputError("method: applies to traces (measured data), not to a model")
        record = site.source.record if isinstance(site.source, Chain) else {}
        return ByChain(site, str(record.get("method", "model")), "it was given")
    if chain is not None:
        if not isinstance(chain, Chain) or chain.record.get("samples") != site.trace.samples:
            raise InputError("chain: must have been fitted to this trace")
        if name not in (None, fitted := str(chain.record.get("method", "memory"))):
            raise InputError(f"method: is {name}, but the chain was fitted by {fitted}")
        return ByChain(site, fitted, "the chain was given", chain)
    if bins is not None and name not in (None, "paper"):
        raise InputError('bins: apply only to the method "paper"')

    if name == "years" or (name is None and bins is None and not needs_chain):
        return ByYears(site, progress)
    reason = f"{needs_chain} needs a chain" if name is None and bins is None else "it was asked for"
    return ByChain(
        site, name or ("memory" if bins is None else "paper"), reason, None, bins, progress
    )
