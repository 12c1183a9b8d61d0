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


def test_weather_is_the_records_own_from_evening_to_evening_and_the_load_keeps_its_dates():
    rng, hours = np.random.default_rng(0), np.arange(24 * 730)
    sun = hourly(rng.uniform(1, 2, len(hours)) + 3 * (abs(hours % 24 - 11.5) < 6), "2021-01-01T00")
    load = hourly(rng.uniform(1, 2, len(hours)), "2021-01-01T00")
    years = lk.weather_years(lk.net(sun, load), 3)
    (power, first), (_, second), (_, third) = (years.year(k).terms for k in range(3))
    assert (np.concatenate([first, second]) == -load.values).all() and (third == first).all()
    made, real = (np.roll(x, 6).reshape(-1, 24)[1:] for x in (power, sun.values))
    likeness = np.corrcoef(made, real)[:364, 364:]
    origins = likeness.argmax(axis=1)
    assert np.quantile(likeness.max(axis=1), 0.02) > 0.9999  # all but the day that closes the loop
    assert np.quantile(abs((origins - np.arange(364) + 182) % 365 - 182), 0.98) <= 20


def test_a_load_that_rises_in_dull_weather_still_does():
    energy = SUN.values.reshape(-1, 24).mean(axis=1)
    usual = 1 - 0.4 * np.cos(2 * np.pi * np.arange(len(energy)) / 365.25)
    heating = hourly(np.repeat(0.4 - energy / usual, 24))
    years = lk.weather_years(lk.net(SUN, heating), 9)
    power, load = np.hstack([years.year(k).terms for k in range(9)]).reshape(2, -1, 24).mean(axis=2)
    assert np.corrcoef(power / np.resize(usual[:365], len(power)), load)[0, 1] > 0.8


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
        assert vars(ours) | {"units": 0} == pytest.approx(vars(theirs) | {"units": 0})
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
        (dataclasses.replace(SUN, times=None), "no timestamps"),
        (dataclasses.replace(windy(9000), times=None, step_hours=0.7), "no timestamps"),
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
