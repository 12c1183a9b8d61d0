"""Theorems as executable properties, for lolpkit's solver, your solver or your conjecture."""

from lolpkit.verify.catalogue import THEOREMS
from lolpkit.verify.outcomes import Counterexample, Outcome, Report
from lolpkit.verify.runner import run
from lolpkit.verify.strategies import capacities, models
from lolpkit.verify.theorem import Theorem, conjecture

__all__ = [
    "THEOREMS",
    "Counterexample",
    "Outcome",
    "Report",
    "Theorem",
    "capacities",
    "conjecture",
    "models",
    "run",
]
