"""Write the HTML report's first sentence, which states the plant, the target and the answer."""

import math
from fractions import Fraction

from lolpkit.model.fluid import FluidModel
from lolpkit.report.answer import Answer, rounded_sizes, size_text, tiny_text, with_prefix
from lolpkit.report.reliability import time_text
from lolpkit.sites.planning.site import Site
from lolpkit.support import scalars
from lolpkit.support.quantities import Target
from lolpkit.support.units import HOURS_A_YEAR


def opening(site: Site, answer: Answer, target: Target | None) -> str:
    """Return the report's first sentence: the battery needed, or a given one's LOLP."""
    subject, capacity = _plant(site), answer.data["capacity"]
    if backup := site.storage.backup:
        power = with_prefix(float(backup.power), site.units.power)
        subject = f"{subject.rstrip(',')}, with a backup of {power},"
    if target is None:
        size = size_text(capacity, site.units.energy) if capacity < math.inf else "unlimited size"
        how_often = _how_often(site, answer.data["log_lolp"], digits=2)
        return f"{subject} loses load {how_often} with a battery of {size}."
    name, logarithm = target.name, scalars.log(Fraction(target.value))
    if name == "lolp":
        goal = f"to lose load only {_how_often(site, logarithm, digits=3)}"
    elif name == "backup_share":
        goal = f"to run its backup only {_how_often(site, logarithm, digits=3)}"
    elif name == "loss_days":
        goal = f"to lose load on only {tiny_text(logarithm)} days a year"
    elif name == "risk":
        span = time_text(float(target.horizon), site.units)
        goal = f"to keep the chance of an outage within {span} to {_percent(logarithm, 3)}"
        goal += ", starting full"
    elif site.mean_demand:
        goal = f"to lose only {_percent(logarithm - math.log(site.mean_demand), 3)} of its load"
    else:
        power = tiny_text(logarithm, site.units.power, site.digits)
        goal = f"to keep the mean unserved power to {power}"
    size = size_text(capacity, site.units.energy)
    if interval := answer.data.get("interval"):
        size = rounded_sizes(capacity, interval, site.units.energy)[0]
    return f"{subject} needs {f'a battery of {size}' if capacity else 'no battery'} {goal}."


def _plant(site: Site) -> str:
    """Return the subject of the opening sentence, which gives the mean generation and demand."""
    source, demand, unit = site.source, site.mean_demand, site.units.power
    if demand is None or isinstance(source, FluidModel):
        return "This plant, with the demand that is part of its model,"
    made = source.mean + demand - site.demand
    load = with_prefix(demand, unit) + ("" if demand == site.demand else " on average")
    return f"A plant that makes {with_prefix(made, unit)} on average and serves {load}"


def _how_often(site: Site, log_lolp: float, digits: int) -> str:
    """Return a share of time, given as its logarithm, as text such as "1% of the time"."""
    share = f"{_percent(log_lolp, digits)} of the time"
    if site.units.year is None or log_lolp == -math.inf:
        return share
    return f"{share} ({_rounded(log_lolp + math.log(HOURS_A_YEAR), digits)} hours a year)"


def _percent(logarithm: float, digits: int) -> str:
    """Return exp(logarithm) as a percentage, such as "2.5%"."""
    return f"{_rounded(logarithm + math.log(100), digits)}%"


def _rounded(logarithm: float, digits: int) -> str:
    """Return exp(logarithm) as text to ``digits`` significant digits, with commas if large."""
    text = scalars.from_log(logarithm, digits)
    return f"{float(text):,g}" if logarithm > 0 else text
