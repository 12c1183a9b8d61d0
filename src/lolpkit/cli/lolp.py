"""lolpkit lolp."""

import math

from lolpkit.cli.display import progress, show
from lolpkit.cli.options import (
    AsJson,
    Capacity,
    Digits,
    Duration,
    Plotting,
    Resampling,
    Setting,
    Sources,
)
from lolpkit.cli.plotting import check_plot, save_site_plot
from lolpkit.cli.problem import check_counts, check_provable, load_site, read_capacity


def lolp(
    sources: Sources,
    capacity: Capacity,
    setting: Setting,
    plotting: Plotting,
    resampling: Resampling,
    duration: Duration = None,
    digits: Digits = None,
    as_json: AsJson = False,
) -> None:
    """Find how often load is lost with a given battery.

    \b
    Example: lolpkit lolp sample --demand 900MW --capacity 70GWh
    """
    from lolpkit.report.findings import add_chain_data, lolp_answer, proven_lolp_answer

    check_plot(plotting)
    check_counts(resampling.replicates, digits)
    check_provable(digits, setting, duration)
    read_capacity(capacity)
    with progress("Working") as report:
        site = load_site(
            sources, setting, resampling.seed, "--digits" if digits else "", report, duration
        )
        energy = read_capacity(capacity, site)
        if digits is None:
            answer = lolp_answer(site, energy, resampling.replicates, report)
        else:
            answer = proven_lolp_answer(site, energy, digits, report)
        save_site_plot(plotting, site, float(energy) if energy < 1e300 else math.inf, answer)
        if as_json:
            add_chain_data(answer, site, None)
    show(answer, as_json)
