"""Choose the method for a site. No other code branches on a method's name."""

from collections.abc import Sequence
from typing import TypeAlias

from lolpkit.model.chain import Chain
from lolpkit.sites.planning.methods.chain import ByChain
from lolpkit.sites.planning.methods.years import ByYears
from lolpkit.sites.planning.site import Progress, Site
from lolpkit.support.errors import InputError
from lolpkit.support.scalars import brief

# Both of these also have `by_chain` (the method itself, or the default fit), `on` (the same method
# for another site) and `demand_excess` (how far the demand must fall to bring a target in reach).
Chosen: TypeAlias = ByChain | ByYears

METHODS = ("years", "memory", "paper")


def check_name(name: str | None, needs_chain: str = "", label: str = "method") -> None:
    """Raise `InputError` if the method's name is unknown, or is "years" where a chain is needed."""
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
    """Return the method for a site: a chain if one is given or needed, and otherwise weather years.

    ``name`` is the user's choice, if any. ``needs_chain`` is a phrase for what only a chain can do,
    such as "--digits", or "" if there is no such thing.
    """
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
