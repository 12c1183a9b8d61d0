"""Reference data, and an oracle that shares no code or method with the package."""

import json
import os
import shutil
import subprocess
from fractions import Fraction
from pathlib import Path

import mpmath
import numpy as np
import pytest
import scipy.signal
import scipy.special
from hypothesis import given, settings

import lolpkit as lk

ROOT = Path(__file__).parents[1]
DATA = ROOT / "tests" / "data"
TRACES = ROOT.parent / "shared" / "traces"
CASES = json.loads((DATA / "cases.json").read_text())
METRICS = ("lolp", "lost_load_rate", "curtailment_rate", "outage_frequency")

each_case = pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])


def quick_and_long(check, *strategies, quick, long=None):
    """Return two tests that search with ``check``: a quick one, and one that is marked as long.

    Each tries so many examples. By default the long one takes its number from Hypothesis's profile.
    """
    brief, full = (
        settings(max_examples=examples)(given(*strategies)(check))
        for examples in (quick, long or settings().max_examples)
    )
    return brief, pytest.mark.long(full)


def real_traces(pattern):
    if not TRACES.is_dir():
        if os.environ.get("CI"):
            pytest.fail("CI must have the real traces beside the checkout")
        pytest.skip("the real traces are not distributed with the project")
    return sorted(map(str, TRACES.glob(pattern)))


def model_of(case):
    return lk.FluidModel(case["generator"], case["rates"])


def ln(text):
    with mpmath.workdps(30):
        return float(mpmath.log(mpmath.mpf(text)))


def assert_log_close(actual, expected):
    assert abs(actual - expected) <= 1e-10 * max(1, abs(expected))


def random_model(seed, n, lift=0.3):
    rng = np.random.default_rng(seed)
    jumps = rng.integers(1, 9, (n, n))
    rates = [Fraction(int(r), 4) for r in rng.integers(1, 12, n) * (-1) ** np.arange(n)]
    generator = jumps - np.diag(jumps.sum(axis=1))
    shift = Fraction(lift).limit_denominator(997) - lk.FluidModel(generator, rates).drift
    return lk.FluidModel(generator, [rate + shift for rate in rates])


def shoot(model, capacity):
    """x → F(x), from exp(R⁻¹Qᵀx). Call it, and use it, at a high mpmath precision."""
    n = model.n_states
    number = lambda x: mpmath.mpf(Fraction(x).numerator) / Fraction(x).denominator  # noqa: E731
    transposed = mpmath.matrix([[number(x) for x in row] for row in model.generator]).T
    rates = [number(rate) for rate in model.rates]
    balance = transposed.copy()
    balance[0, :] = mpmath.ones(1, n)
    law = mpmath.lu_solve(balance, mpmath.eye(n)[:, 0])
    slope = mpmath.diag([1 / rate for rate in rates]) * transposed
    across = mpmath.expm(slope * number(capacity))
    conditions, values = mpmath.eye(n), mpmath.zeros(n, 1)
    for i in range(n):
        if rates[i] < 0:
            conditions[i, :], values[i] = across[i, :], law[i]
    start = mpmath.lu_solve(conditions, values)
    return lambda x: mpmath.expm(slope * number(x)) * start


def hourly(values, start="2020-01-01T00", step=1.0):
    """A trace in MW, without gaps."""
    times = np.datetime64(start, "s") + np.arange(len(values)) * round(3600 * step)
    return lk.Trace(np.array(values, dtype=float), step, np.arange(len(values)) > 0, times, "MW")


def sunny(days, seed=1, kept=0.8):
    """Half a sine by day, weaker in winter, behind clouds whose daily correlation is kept."""
    shocks = np.random.default_rng(seed).normal(size=days)
    normal = scipy.signal.lfilter([(1 - kept**2) ** 0.5], [1, -kept], shocks)
    season = 1 - 0.4 * np.cos(2 * np.pi * np.arange(days) / 365.25)
    day = np.maximum(-np.cos(2 * np.pi * (np.arange(24) + 0.5) / 24), 0)
    return hourly(np.outer(season * scipy.special.expit(1 + normal), day).ravel())


def windy(hours):
    """An autocorrelated wind speed through a power curve."""
    normal = scipy.signal.lfilter([0.31], [1, -0.95], np.random.default_rng(1).normal(size=hours))
    return hourly(100 * scipy.special.expit(2 * normal - 0.5))


def program(name):
    if (path := shutil.which(name)) is None:
        if os.environ.get("CI"):
            pytest.fail(f"CI must install {name}")
        pytest.skip(f"{name} is not installed")
    return path


def browse(page, *options):
    """The page's markup, once its scripts have run in Chromium."""
    flags = ["--headless", "--disable-gpu", "--disable-background-networking", "--no-first-run"]
    flags += ["--disable-component-update", f"--user-data-dir={page.parent / 'profile'}"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")  # it will not start as root otherwise
    command = [program("chromium"), *flags, *options, "--dump-dom", page.as_uri()]
    return subprocess.run(command, capture_output=True, check=True, timeout=120).stdout.decode()
