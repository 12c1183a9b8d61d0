"""Closed forms, derived from the model; a checker for claimed ones; evaluators for both."""

from lolpkit.symbolic.checking.claims import Verdict
from lolpkit.symbolic.evaluation.evaluators import evaluator
from lolpkit.symbolic.forms import Forms, derive, load, on_off_sources, two_state
from lolpkit.symbolic.solving.derivation import Derivation, Step
from lolpkit.symbolic.solving.sources import on_off_decay_rate
from lolpkit.symbolic.solving.stores import two_state_backup, two_state_leak

__all__ = [
    "Derivation",
    "Forms",
    "Step",
    "Verdict",
    "derive",
    "evaluator",
    "load",
    "on_off_decay_rate",
    "on_off_sources",
    "two_state",
    "two_state_backup",
    "two_state_leak",
]
