"""The command ``lolpkit risk``, which gives the chance of an outage within a horizon."""

from typing import Annotated

from lolpkit.cli.display import show
from lolpkit.cli.options import (
    AsJson,
    Capacity,
    Duration,
    Plotting,
    Resampling,
    Setting,
    Sources,
    text,
)
from lolpkit.cli.plotting import check_plot, save_plot
from lolpkit.cli.problem import ANY_UNITS, check_capacity, check_counts, load_method
from lolpkit.cli.workers import working
from lolpkit.support.scalars import is_percentage
from lolpkit.support.units import read_span


def risk(
    sources: Sources,
    capacity: Capacity,
    horizon: Annotated[str, text("--horizon", "TIME", "How far to look ahead: 7d.")],
    setting: Setting,
    plotting: Plotting,
    resampling: Resampling,
    charge: Annotated[
        str | None, text("--charge", "ENERGY", "Charge at the start: 80% or 24kWh. Default: full.")
    ] = None,
    state: Annotated[
        str | None, text("--state", "NAME", "A chain's state at the start, by name or from 0.")
    ] = None,
    power: Annotated[
        str | None, text("--power", "POWER", "For a chain, the power at the start: 300MW.")
    ] = None,
    start: Annotated[
        str | None, text("--start", "DATE", "Date of the start: 12-21, or '12-21 18:00'.")
    ] = None,
    duration: Duration = None,
    as_json: AsJson = False,
) -> None:
    """Find the chance of an outage within a given time.

    \b
    Example: lolpkit risk house --column pv --scale 10 --demand-column load
             --capacity 30kWh --charge 80% --horizon 7d
    """
    from lolpkit.model.battery import IDEAL
    from lolpkit.model.start import read_start
    from lolpkit.report.planning import risk_answer
    from lolpkit.sites.planning.risk import find_risk, only_by_chain, read_date, read_risk_query

    check_plot(plotting)
    read_start(
        IDEAL, ANY_UNITS, check_capacity(capacity), charge if is_percentage(charge) else None
    )
    check_counts(resampling.replicates)
    needs = only_by_chain(state, power, read_span(horizon, ANY_UNITS, "--horizon"))
    needs = "" if read_date(start) or setting.fitting.method else needs
    with working("Working", resampling) as job:
        method = load_method(
            sources,
            setting,
            resampling.seed,
            duration,
            needs_chain=needs,
            progress=job.progress,
        )
        query = read_risk_query(method.site, capacity, horizon, charge, state, power, start)
        found = find_risk(method, query, job)
        answer = risk_answer(method, found)
        if plotting.plot:
            from lolpkit.report.planning_plots import risk_figures

            save_plot(plotting, answer, *risk_figures(found))
    show(answer, as_json)
