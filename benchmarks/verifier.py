"""The share of planted faults that the verifier catches, at its default settings."""

from timing import best, row, span, table  # isort: skip

import warnings

from planted import CONJECTURES, SOLVERS, right

from lolpkit.verify import THEOREMS, run, runner

SEEDS = range(5)


def is_caught(solver, seed):
    """As by a whole run, whose theorems are independent, but stopping at the first failure."""
    names = (name for name, theorem in THEOREMS.items() if theorem.tests_solver)
    return any(run(name, solver=solver, seed=seed).failures for name in names)


def tally(kind, outcomes):
    missed = sorted({name for name, is_right in outcomes if not is_right})
    row(kind, f"{sum(x for _, x in outcomes)} of {len(outcomes)}", ", ".join(missed) or "none")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    runner._MOST_SHRINKS = 0  # shrinking a failure takes most of the time, and changes no verdict
    table("planted", "runs with the right verdict", "missed")
    tally(
        f"{len(CONJECTURES)} false conjectures",
        [(name, bool(run(c, seed=k).failures)) for name, c in CONJECTURES.items() for k in SEEDS],
    )
    tally(
        f"{len(SOLVERS)} faulty solvers",
        [(name, is_caught(solver, k)) for name, solver in SOLVERS.items() for k in SEEDS],
    )
    tally("a right solver", [(f"seed {k}", run(solver=right, seed=k).passed) for k in SEEDS])
    print(f"\nA default run takes {span(best(run)[0])}.")
