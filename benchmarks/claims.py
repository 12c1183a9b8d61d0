"""How long the checker and the forms of identical sources take, in processor time."""

from timing import row, span, table  # isort: skip

import json
import statistics
import time
from pathlib import Path

import lolpkit as lk

LISTED = Path(__file__).parents[1] / "tests" / "data" / "claims.json"
# True, but beyond the checker. Each is a model, as n sources with k in deficit, and a claim.
HARD = [
    (1, 1, "lolp <= delta iff B >= size"),
    (2, 2, "dlolp_da < 0"),
    (4, 2, "lolp < infinite_buffer"),
    (12, 5, "lolp(2B) < lolp(B)"),
]


def timed(job, *arguments, **keywords):
    start = time.process_time()
    return job(*arguments, **keywords), time.process_time() - start


def summary(kind, results):
    times = sorted(seconds for _, seconds in results)
    decided = sum(verdict.status != "undecided" for verdict, _ in results)
    slow = sum(seconds > 1 for seconds in times)
    row(kind, f"{decided} of {len(times)}", span(statistics.median(times)), slow, span(times[-1]))


if __name__ == "__main__":
    cases = json.loads(LISTED.read_text(encoding="utf-8"))
    check = lk.symbolic.two_state().check
    table("claims", "decided", "median", "over a second", "slowest")
    summary("listed, on two states", [timed(check, c["claim"]) for c in cases if "rates" not in c])
    summary("hard", [timed(lk.symbolic.on_off_sources(n, k).check, x) for n, k, x in HARD])

    table(
        "sources", "derivation", "its longest formula", "making the evaluator", "50 digits of LOLP"
    )
    for n in (4, 12, 29):
        forms = lk.symbolic.on_off_sources(n, n // 2)
        derivation, deriving = timed(getattr, forms, "derivation")
        lines = [x.strip() for x in derivation.text().splitlines() if x.startswith(" " * 5)]
        lolp, making = timed(lambda forms=forms: lk.symbolic.evaluator(forms.lolp))
        _, using = timed(lolp, a=2, b=1, g=2, d=n // 2 * 2 - 1, B=10, digits=50)
        row(n, span(deriving), f"{max(map(len, lines))} characters", span(making), span(using))
