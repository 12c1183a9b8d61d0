"""The command ``lolpkit lolp``, which gives the LOLP and other metrics of a given battery."""

import math

import lolpkit as lk
from lolpkit.cli.display import show
from lolpkit.cli.options import (
    AsJson,
    Capacity,
    Digits,
    Duration,
    Plotting,
    Resampling,
    Setting,
    Sources,
    WithSensitivity,
)
from lolpkit.cli.plotting import check_plot, save_site_plot
from lolpkit.cli.problem import (
    check_capacity,
    check_counts,
    check_differentiable,
    check_provable,
    load_method,
    read_site_capacity,
)
from lolpkit.cli.workers import working


def lolp(
    sources: Sources,
    capacity: Capacity,
    setting: Setting,
    plotting: Plotting,
    resampling: Resampling,
    duration: Duration = None,
    digits: Digits = None,
    sensitivity: WithSensitivity = False,
    as_json: AsJson = False,
) -> None:
    """Find the LOLP of a given battery; --digits N proves N digits.

    LOLP (loss-of-load probability) is the share of the time in which some load is not served.

    \b
    Example: lolpkit lolp sample --demand 900MW --capacity 70GWh
    """
    from lolpkit.report.reliability import add_chain_data, lolp_answer, proven_lolp_answer
    from lolpkit.report.sensitivities import add_sensitivity

    check_plot(plotting)
    check_counts(resampling.replicates, digits)
    check_provable(digits, setting, duration)
    check_capacity(capacity)
    if sensitivity:
        check_differentiable(setting, duration)
    with working("Working", resampling) as job:
        needs = "--digits" if digits else "--sensitivity" if sensitivity else ""
        method = load_method(
            sources,
            setting,
            resampling.seed,
            duration,
            needs_chain=needs,
            progress=job.progress,
        )
        site = method.site
        energy = read_site_capacity(site, capacity)
        found = lk.sensitivity(method.by_chain.model, energy) if sensitivity else None
        if digits is None:
            answer = lolp_answer(method, energy, job)
        else:
            answer = proven_lolp_answer(method, energy, digits, job.progress)
        if found:
            add_sensitivity(answer, found)
        marked = float(energy) if energy < 1e300 else math.inf
        save_site_plot(plotting, method, marked, answer, found)
        if as_json:
            add_chain_data(answer, method, None)
    show(answer, as_json)
