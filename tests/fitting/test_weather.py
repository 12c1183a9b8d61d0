import dataclasses
import tracemalloc

import numpy as np
import pytest
from support import hourly, sunny, windy

import lolpkit as lk

SUN = sunny(3 * 365)
BATTERY = lk.Battery(0.9, 0.95, charge_limit=0.5, discharge_limit=0.16, usable_fraction=0.8)


def daily(years, numbers):
    return np.array([years.year(k).values.reshape(-1, 24).sum(axis=1) for k in range(numbers)])


def test_seeded_and_more_years_extend_the_same_ones():
    few, many, other = (lk.weather_years(SUN, n, seed=s) for n, s in ((3, 0), (300, 0), (3, 1)))
    assert (few.year(2).values == many.year(2).values).all()
    assert (few.year(2).values != other.year(2).values).any()


def test_days_are_the_records_own_from_near_their_date_with_the_load_kept():
    rng = np.random.default_rng(0)
    sun, load = (hourly(rng.uniform(1, 2, 24 * 730), "2021-01-01T00") for _ in range(2))
    made = lk.weather_years(lk.net(sun, load), 2).year(1)
    origins = []
    for term, real in zip(made.terms, (sun, load), strict=True):
        likeness = np.corrcoef(abs(term).reshape(-1, 24), real.values.reshape(-1, 24))[:365, 365:]
        assert likeness.max(axis=1).min() > 0.999
        origins.append(likeness.argmax(axis=1))
    assert (origins[0] == origins[1]).all()
    assert abs((origins[0] - np.arange(365) + 182) % 365 - 182).max() <= 20


def test_mean_seasons_and_persistence_are_the_processes():
    """The truth is another century of the process that made the record."""
    made = daily(lk.weather_years(sunny(20 * 365), 100), 100)
    century = sunny(36525, seed=2).values.reshape(-1, 24).sum(axis=1)
    true = np.array([century[round(365.25 * k) :][:365] for k in range(100)])
    for season in (slice(0, 60), slice(150, 210)):
        assert made[:, season].mean() == pytest.approx(true[:, season].mean(), rel=0.06)
    for lag in (1, 3, 7):
        anomalies = ((x / x.mean(axis=0)).ravel() for x in (made, true))
        ours, theirs = (np.corrcoef(x[lag:], x[:-lag])[0, 1] for x in anomalies)
        assert ours == pytest.approx(theirs, abs=0.06)


@pytest.mark.parametrize("demand", [0.1, 0.17, 0.3])
@pytest.mark.parametrize("battery", [None, BATTERY])
def test_replay_is_that_of_the_years_written_out(demand, battery):
    years = lk.weather_years(SUN, 6)
    written = hourly(np.concatenate([years.year(k).values for k in range(6)]))
    assert years.mean == pytest.approx(written.mean)
    for capacity in (0, 1.5, 9, 1e4):
        ours, theirs = (lk.replay(x, capacity, demand, battery=battery) for x in (years, written))
        assert dataclasses.astuple(ours)[:-1] == pytest.approx(dataclasses.astuple(theirs)[:-1])
    target = 1.01 * lk.replay(written, 3, demand, battery=battery).lolp
    ours, theirs = (lk.replay_size(x, demand, target, battery=battery) for x in (years, written))
    assert ours == pytest.approx(theirs, rel=1e-9)


def test_memory_grows_only_by_an_index_of_days():
    def peak(years):
        tracemalloc.start()
        lk.replay(lk.weather_years(SUN, years), 5, 0.1)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    peak(1)
    assert peak(12_000) - peak(2000) < 10_000 * 365 * 5


@pytest.mark.parametrize(
    ("trace", "lacks"),
    [
        (sunny(40), "knows nothing of the others"),
        (SUN.select(months=[2, 3], hours=(9, 15)), "knows nothing of the others"),
        (hourly([1, 3, 2, 4, 0, 2] * 5), "knows nothing of the others"),
        (dataclasses.replace(SUN, times=None), "no time stamps"),
        (dataclasses.replace(windy(9000), times=None, step_hours=0.7), "no time stamps"),
    ],
)
def test_a_short_or_bare_record_says_what_it_cannot_know(trace, lacks):
    years = lk.weather_years(trace, 200)
    assert years.mean == pytest.approx(trace.mean, rel=0.03)
    assert any(lacks in warning for warning in years.warnings)


def test_gaps_do_not_shift_the_days():
    keep = np.random.default_rng(0).random(SUN.samples) > 0.03
    keep[5000:5500] = False
    days = lk.weather_years(SUN.subset(keep, "gaps"), 3).year(0).values.reshape(365, 24)
    assert not days[:, :4].any() and days[:, 12].all()


@pytest.mark.parametrize("arguments", [{"years": 0}, {"years": 10**6}, {"seed": -1}])
def test_bad_arguments(arguments):
    with pytest.raises(lk.InputError, match=next(iter(arguments))):
        lk.weather_years(SUN, **arguments)
