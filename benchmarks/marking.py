"""The cost of marking a class of 200 on six questions, and of checking a long derivation."""

from timing import row, span, table  # isort: skip

import csv
import random
import tempfile
import time
from collections import Counter
from pathlib import Path

import lolpkit as lk

SHEET = Path(__file__).parents[1] / "examples" / "sheets" / "two_states.toml"
STUDENTS = [f"s{k:03}" for k in range(1, 201)]
FORMULAS = {
    "q3": ["λ = a/d - b/(g - d)", r"\frac{ag - ad - bd}{d(g - d)}", "λ = a/d - b/g"],
    "q4": ["LOLP = bΔ/(a(g - d)e^(λB) - bd)", "LOLP = bΔ e^(-λB)/(a(g - d))"],
}


def processor_time(job):
    start = time.process_time()
    return job(), time.process_time() - start


def written(question, truth, rng):
    """Return an answer of several lines with prose, which is wrong about a third of the time."""
    if question in FORMULAS:
        steps = "The drift is Δ = g pi_1 - d = ag/(a + b) - d.\nSolving the equations, we get\n"
        return steps + rng.choice(FORMULAS[question])
    value = float(truth) * rng.choice([1, 1, rng.uniform(0.2, 5)])
    return f"First, pi_0 = b/(a + b).\nI put the numbers in the formula.\nSo it is {value:.3g}"


def marking(folder):
    _, assigning = processor_time(lambda: lk.teaching.assign(SHEET, STUDENTS, folder))
    with (folder / "answers.csv").open(encoding="utf-8") as file:
        header, *rows = csv.reader(file)
    rng = random.Random(0)
    with (answers := folder / "handed_in.csv").open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(header)
        for student, *truths in rows:
            texts = (written(*pair, rng) for pair in zip(header[1:], truths, strict=True))
            writer.writerow([student, *texts])
    lk.teaching.sheets.parse_sheet.cache_clear()  # A teacher marks in another process.
    found, seconds = processor_time(lambda: lk.teaching.mark(SHEET, answers, folder / "marks.csv"))
    counts = Counter(mark.status for marks in found.marks.values() for mark in marks.values())
    table("200 students, six questions", "processor time", "marks")
    row("`assign`", span(assigning), "")
    row("`mark`", span(seconds), ", ".join(f"{n} {status}" for status, n in counts.most_common()))


def derivations():
    forms = lk.symbolic.two_state()
    forms.check("lolp > 0")
    table("pairs of an assumption and a claim", "processor time", "a pair, over that of ten")
    for pairs in (10, 40, 100):
        text = "\n".join(f"Assume B > {k}\nlolp < {k + 1}" for k in range(1, pairs + 1))
        verdict, seconds = processor_time(lambda text=text: forms.check(text))
        assert verdict.status == "proved"
        if pairs == 10:
            first = seconds / pairs
        row(pairs, span(seconds), f"{seconds / pairs / first:.1f}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        marking(Path(name))
    derivations()
