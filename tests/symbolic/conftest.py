import pytest

from lolpkit.symbolic.checking import claims


@pytest.fixture
def patient(monkeypatch):
    """Lift the checker's time limit, so that a slow machine reaches the same verdict."""
    monkeypatch.setattr(claims, "_SECONDS", 60)
