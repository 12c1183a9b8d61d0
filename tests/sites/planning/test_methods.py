"""The right model without being asked, and what is said beside its answer."""

import math
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from support import hourly, real_traces, sunny, windy

import lolpkit as lk

SUN, WIND = sunny(2 * 365), windy(9000)
LOAD = hourly(0.05 + 0.1 * (np.arange(SUN.samples) % 24 > 17))
HOUSE = (
    "--column pv --demand-column load --scale 5 --charge-efficiency 95% --discharge-efficiency 95%"
)


@pytest.mark.parametrize(
    ("trace", "demand", "options", "method", "is_poor"),
    [
        (WIND, 20, {}, "years", False),
        (SUN, 0.1, {}, "years", False),
        (lk.net(WIND, LOAD), 20, {"method": "years"}, "years", False),
        (WIND, 20, {"method": "paper", "battery": lk.Battery(charge_limit=1e3)}, "paper", False),
        (WIND, 20, {"method": "paper", "battery": lk.Battery(charge_limit=50)}, "paper", True),
        (lk.net(WIND, LOAD), 20, {"method": "paper"}, "paper", True),
        (SUN, 0.1, {"method": "memory"}, "memory", True),
    ],
)
@pytest.mark.usefixtures("few_years")
@pytest.mark.sampled
def test_the_choice_of_method(trace, demand, options, method, is_poor):
    found = lk.assess(trace, demand, 0.03, replicates=0, **options)
    assert found.method == method and ("asked for" in found.reason) == (method != "years")
    assert any("poor model" in warning for warning in found.warnings) == is_poor
    assert found.metrics.lolp == pytest.approx(0.03, rel=0.01)


@pytest.mark.parametrize(
    ("options", "replayed"),
    [
        ("--capacity 7.5", 0.156),
        ("--capacity 10", 0.0033),
        ("--capacity 30 --discharge-limit 2.5", 0.0013),
    ],
)
@pytest.mark.sampled
def test_a_house_with_an_evening_peak(cli, options, replayed):
    data = cli(f"lolp {HOUSE} {options} --replicates 19 --json", *real_traces("house.csv")).data
    assert data["method"] == "years" and not any("chance does not" in w for w in data["warnings"])
    assert data["replay_lolp"] == pytest.approx(replayed, rel=0.04)
    assert data["interval"][0] < replayed < data["interval"][1]
    for name in ("lolp", "lost_load_rate", "outage_frequency", "mean_outage_duration"):
        assert float(data[name]) == pytest.approx(data[f"replay_{name}"], rel=0.25)


def test_a_chain_that_departs_from_replay_is_called_out(cli):
    line = f"lolp {HOUSE} --capacity 7.5 --method memory --replicates 0"
    assert "LOLP is 0.38 times that on your data" in cli(line, *real_traces("house.csv")).out


@pytest.mark.usefixtures("few_years")
@pytest.mark.long
def test_more_panels_or_more_battery_is_never_worse():
    sites = [lk.net(SUN, LOAD, scale=scale) for scale in (0.7, 0.71, 0.72, 1, 1.001)]
    sizes = [lk.assess(site, lolp=0.01, replicates=0).capacity for site in sites]
    assert sizes == sorted(sizes, reverse=True) and sizes[0] > sizes[2] > sizes[4]
    found = [lk.assess(sites[3], capacity=c, replicates=0) for c in (1, 1.01, 2, 4, 8, 16, 64)]
    lolps = [assessment.metrics.lolp for assessment in found]
    assert lolps == sorted(lolps, reverse=True) and lolps[-1] > 0
    assert "this rare" in found[-1].reason


@pytest.mark.long
def test_the_noise_of_the_years_is_under_two_percent():
    sizes = [lk.assess(SUN, 0.13, 1e-3, replicates=0, seed=seed).capacity for seed in range(5)]
    assert 0 < np.std(sizes, ddof=1) < 0.02 * np.mean(sizes)


@pytest.mark.long
def test_a_target_too_rare_for_weather_years_gets_the_chain():
    found = lk.assess(SUN, 0.05, 1e-30, replicates=19)
    assert found.method == "memory" and "this rare" in found.warnings[0]
    assert lk.log_lolp(found.chain.model(0.05), found.capacity) < math.log(1.001e-30)
    assert lk.replay(lk.weather_years(SUN, 2000, seed=5), found.capacity, 0.05).outages == 0
    assert found.interval[0] < found.capacity < found.interval[1] < math.inf


@pytest.mark.long
def test_the_interval_covers_a_known_truth():
    """At the persistence of real sunshine. benchmarks/weather.py shows where it falls short."""
    truth = lk.replay_size(sunny(400 * 365, 99, kept=0.45), 0.11, 0.01)
    found = [
        lk.assess(sunny(365, seed, kept=0.45), 0.11, 0.01, replicates=19) for seed in range(20)
    ]
    low, high = np.transpose([assessment.interval for assessment in found])
    assert np.mean((low <= truth) & (truth <= high)) >= 0.85 and np.median(high / low) < 4


@pytest.mark.usefixtures("few_years")
def test_an_executor_gives_the_serial_lolp():
    with ThreadPoolExecutor(2) as pool:
        found = lk.assess(SUN, 0.1, capacity=2, replicates=19, executor=pool)
    assert found == lk.assess(SUN, 0.1, capacity=2, replicates=19)


def test_advice_on_an_unreachable_target_leads_to_an_answer(cli):
    rows = (f"{t},{x}\n" for t, x in zip(SUN.times, SUN.values, strict=True))
    Path("sun.csv").write_text("".join(rows))
    line = "size sun.csv --lolp 0.05 --replicates 0 --json --demand"
    refused = cli(line, 0.3)
    assert refused.code == 1 and refused.data["floor"] == pytest.approx(
        lk.replay(SUN, math.inf, 0.3).lolp, rel=0.03
    )
    assert cli(line, refused.data["largest_demand"]).code == 0
    assert "needs a chain" in cli(line, 0.1, "--digits", 5, "--method", "years").err


@pytest.mark.usefixtures("few_years")
def test_python_writes_the_page(tmp_path):
    lk.report.write_page(tmp_path / "a.html", SUN, 0.1, 0.01, replicates=0)
    assert "(your data has too few outages to use " in (tmp_path / "a.html").read_text(
        encoding="utf-8"
    )
