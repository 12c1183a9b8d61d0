import gc
import json
from collections import Counter
from types import SimpleNamespace

import matplotlib
import pytest
from hypothesis import HealthCheck, settings
from support import real_traces

import lolpkit as lk
from lolpkit.cli import run
from lolpkit.sites.planning import interval, outages
from lolpkit.sites.planning.methods import years


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Leave every fifth case of a sampled test in the quick suite, and mark the others as long."""
    seen = Counter()
    for item in items:
        if item.get_closest_marker("sampled"):
            if seen[item.function] % 5:
                item.add_marker(pytest.mark.long)
            seen[item.function] += 1


def pytest_collection_finish():
    """Spare the garbage collector from walking through every imported module again and again."""
    gc.freeze()


@pytest.fixture
def few_years(monkeypatch):
    """Simulate a quarter of the usual weather years, in this process only.

    It suits a test of what is reported, or one that compares answers from the very same years.
    """
    usual = years.years_for
    for module in (years, interval):
        monkeypatch.setattr(module, "years_for", lambda lolp: usual(lolp) // 4)
    monkeypatch.setattr(outages, "_MOST_STEPS", outages._MOST_STEPS / 4)


@pytest.fixture
def no_shrinking(monkeypatch):
    """Stop the verifier at its first failure, for a test that needs no small counterexample."""
    monkeypatch.setattr("lolpkit.verify.runner._MOST_SHRINKS", 0)


@pytest.fixture(scope="session")
def bpa():
    return lk.read_trace(real_traces("bpa/*.csv"), column="79687")


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run a command line in an empty directory."""
    monkeypatch.chdir(tmp_path)

    def call(line, *more):
        code = run([*line.split(), *map(str, more)])
        out, err = capsys.readouterr()
        data = json.loads(out) if "--json" in line and out else None
        return SimpleNamespace(code=code, out=out, err=err, data=data)

    return call


matplotlib.use("Agg")

# Seeded and quick. For a long search: pytest --hypothesis-profile=thorough
settings.register_profile(
    "quick",
    max_examples=40,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.register_profile("thorough", settings.get_profile("quick"), max_examples=3000)
settings.load_profile("quick")
