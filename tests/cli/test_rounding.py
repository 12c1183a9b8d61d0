"""What is shown is safe to use as it stands, and has no more digits than the data supports."""

import re
from pathlib import Path

import pytest

from lolpkit.report.answer import rounded_sizes

MODEL = '{"generator": [[-1, 1], [1, -1]], "rates": [-1, 2]}'


def first_figure(result):
    """The first row's value, as one would type it."""
    return re.sub("[ ,]", "", re.split(" {2,}", result.out.splitlines()[0])[1])


def test_a_size_with_a_wide_interval_is_rounded_up():
    assert rounded_sizes(19.4, (13.9, 33.1), "kWh") == ["20 kWh", "13 kWh", "34 kWh"]


# Each answer here would miss its target if it were rounded to the nearest.
@pytest.mark.parametrize(("site", "target"), [("m.json", 0.1), ("sample --demand 900MW", 0.02)])
def test_the_size_as_shown_meets_the_target(cli, site, target):
    Path("m.json").write_text(MODEL)
    size = first_figure(cli(f"size {site} --lolp {target}"))
    assert (
        0.98 * target < float(cli(f"lolp {site} --capacity {size} --json").data["lolp"]) <= target
    )


def test_the_firm_demand_as_shown_meets_the_target(cli):
    demand = first_figure(cli("firm sample --capacity 160GWh --lolp 1e-3"))
    assert re.fullmatch(r"\d{3}MW", demand)
    lolp = cli(f"lolp sample --capacity 160GWh --demand {demand} --json").data["lolp"]
    assert 0.98e-3 < float(lolp) <= 1e-3
