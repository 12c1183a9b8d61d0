import pytest

from lolpkit.symbolic.checking import claims


def pytest_configure(config):
    """SymPy 1.14 calls a helper that mpmath 1.4 has deprecated, and lolpkit does not."""
    config.addinivalue_line("filterwarnings", "ignore:bitcount function:DeprecationWarning")


@pytest.fixture
def patient(monkeypatch):
    """Lift the checker's time limit, so that a slow machine reaches the same verdict."""
    monkeypatch.setattr(claims, "_SECONDS", 60)
