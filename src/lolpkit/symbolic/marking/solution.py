"""Work out a question for the teacher: each formula that it needs, and the value of each."""

from collections.abc import Iterator
from typing import NamedTuple

import sympy as sp

from lolpkit.symbolic.checking.meanings import Meanings
from lolpkit.symbolic.marking.task import Task, read_asked, vocabulary_of
from lolpkit.symbolic.marking.values import shown, value_of
from lolpkit.symbolic.parsing.operators import Branch, Operator

_MOST_OPERATIONS = 120  # A longer formula is left out, and only its value is given.
_REASONS = {
    "pi": "Balance the flow into each state with the flow out of it, so that πQ = 0.",
    "drift": "Average the net rates over the stationary distribution.",
    "root": "An exponent is a root of det(zR − Q) other than 0.",
    "decay_rate": "The decay rate is the least positive root of det(zR − Q).",
    "F": "Solve F′R = FQ, with F = 0 at empty in a surplus and F = π at full in a deficit.",
    "lolp": "Solve F′R = FQ with its boundary conditions, and add up F(0) over the deficit states.",
    "lost_load_rate": "Weigh the probability of an empty battery in each state by its deficit.",
    "curtailment_rate": "Weigh the probability of a full battery in each state by its surplus.",
    "mean_charge": "Integrate the probability that the charge exceeds x, from 0 to B.",
    "prefactor": "Take the limit of LOLP·exp(λB) for a large battery.",
    "floor": "Take the limit of LOLP for a large battery, at negative drift.",
    "zero_drift_lolp": "Take the limit of LOLP as the drift tends to 0.",
    "size": "Solve LOLP = δ for the capacity.",
    "T": "Solve R·T′ + Q·T = −1, with T = 0 at empty in a deficit and T′ = 0 at full in a surplus.",
    "dlolp": "Differentiate LOLP, through Δ and λ too.",
}


class Line(NamedTuple):
    """One line of a worked solution: why it holds, some equal formulas, and any value as text."""

    reason: str
    sides: list[sp.Expr]
    value: str


def worked_solution(task: Task) -> Iterator[Line]:
    """Yield the lines that lead to the answer, from the stationary distribution onward."""
    quantities, s = task.quantities, task.quantities.solution
    vocabulary = vocabulary_of(quantities)
    asked, meanings = read_asked(task.asks, vocabulary), Meanings(vocabulary)
    full = meanings.in_full(asked)
    names = sorted(meanings.named - {"drift"})
    used = set(asked.free_symbols).union(*(quantities[name].expr.free_symbols for name in names))

    def line(topic: str, label: sp.Expr, *formulas: sp.Expr) -> Line:
        value = None if task.given is None else value_of(label, task.point, vocabulary)
        short = (x for x in formulas if sp.count_ops(x) <= _MOST_OPERATIONS)
        sides = [label, *(x for x in short if not x.has(Branch, Operator))]
        return Line(
            _REASONS.get(topic, ""), [*dict.fromkeys(sides)], "" if value is None else shown(value)
        )

    if s.Delta in used:
        for i, share in enumerate(s.stationary):
            yield line("" if i else "pi", vocabulary.stand_in(f"pi_{i}"), share)
        yield line("drift", s.Delta, s.drift)
    for root in sorted(used - set(quantities.variables) - {s.Delta}, key=str):
        if root in s.roots:
            yield line("root", root, s.roots[root])
    for name in names:
        topic = name if name in _REASONS else name.partition("_")[0]
        yield line(topic, vocabulary.stand_in(name), quantities[name].expr)
    if not (asked.is_Symbol or asked in map(vocabulary.stand_in, names)):
        yield line("", asked, *[full] * (task.given is None))
    elif task.given is None and not task.using and names and full != quantities[names[0]].expr:
        yield line("", asked, full)
