"""The share of false conjectures and of planted faults that the verifier catches by default."""

from timing import best, row, span, table  # isort: skip

import statistics
import time
import warnings

from conjectures import HELD_OUT, TRUE, TUNED
from planted import SOLVERS, right

from lolpkit.verify import THEOREMS, run, runner

SEEDS = range(3)


def conjectures(kind, listed, are_true):
    missed, seconds = [], []
    for name, each in listed.items():
        for seed in SEEDS:
            start = time.process_time()
            missed += [name] * (run(each, seed=seed).passed != are_true)
            seconds.append(time.process_time() - start)
    right_runs = f"{len(seconds) - len(missed)} of {len(seconds)}"
    times = span(statistics.median(seconds)), span(max(seconds))
    row(f"{len(listed)} {kind}", right_runs, *times, ", ".join(dict.fromkeys(missed)) or "none")


def is_caught(solver, seed):
    """As by a whole run, whose theorems are independent, but stopping at the first failure."""
    names = (name for name, theorem in THEOREMS.items() if theorem.tests_solver)
    return any(run(name, solver=solver, seed=seed).failures for name in names)


def tally(kind, outcomes):
    missed = sorted({name for name, is_right in outcomes if not is_right})
    row(kind, f"{sum(x for _, x in outcomes)} of {len(outcomes)}", ", ".join(missed) or "none")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    table("conjectures", "runs with the right verdict", "median time", "longest", "missed")
    conjectures("false, used for tuning", TUNED, False)
    conjectures("false, held out", HELD_OUT, False)
    conjectures("true", TRUE, True)
    print()
    runner._MOST_SHRINKS = 0  # Shrinking a failure takes most of the time, and changes no verdict.
    table("solvers", "runs with the right verdict", "missed")
    tally(
        f"{len(SOLVERS)} faulty solvers",
        [(name, is_caught(solver, k)) for name, solver in SOLVERS.items() for k in SEEDS],
    )
    tally("a right solver", [(f"seed {k}", run(solver=right, seed=k).passed) for k in SEEDS])
    print(f"\nA default run takes {span(best(run)[0])}.")
