"""Derive a model's closed forms, check claims about them, and evaluate them to any precision.

`forms.py` is the way in. The folders below it are listed from the lowest layer up.

- `algebra` does exact algebra under a budget: ratios of polynomials, signs, limits and integrals.
- `printing` writes formulas as text, LaTeX and MathML.
- `evaluation` turns formulas into numbers whose digits are certain.
- `parsing` turns text into formulas.
- `solving` turns a model in symbols into closed forms and their derivation.
- `checking` turns a claim into a verdict.
- `marking` turns a student's answer into a mark.

Closed forms are for an ideal battery, except for the two-state models in `solving/stores.py`.
"""

from lolpkit.symbolic.checking.claims import Verdict
from lolpkit.symbolic.evaluation.evaluators import evaluator
from lolpkit.symbolic.forms import Forms, derive, load, on_off_sources, two_state
from lolpkit.symbolic.marking.question import Mark, Question
from lolpkit.symbolic.solving.derivation import Derivation, Step
from lolpkit.symbolic.solving.sources import on_off_decay_rate
from lolpkit.symbolic.solving.stores import two_state_backup, two_state_leak

__all__ = [
    "Derivation",
    "Forms",
    "Mark",
    "Question",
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
