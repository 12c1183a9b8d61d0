"""Test theorems, conjectures and solvers on random models.

`run` tries to refute a statement on many cases, where a case is a model and a capacity. `THEOREMS`
holds the known results, and `conjecture` makes a statement of your own. A statement that "held" met
no counterexample, which is evidence and not a proof.
"""

from lolpkit.verify.catalogue import THEOREMS
from lolpkit.verify.conjectures import conjecture
from lolpkit.verify.outcomes import Counterexample, Outcome, Report
from lolpkit.verify.runner import run
from lolpkit.verify.strategies import capacities, models
from lolpkit.verify.theorem import Theorem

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
