"""Refute a conjecture, then mend it."""

import lolpkit as lk


def floor_is_the_bound(model: lk.FluidModel, capacity: object) -> bool:
    """With negative drift, LOLP tends to drift/min(rates)."""
    return lk.lolp_floor(model) < (1 + 1e-9) * lk.lolp_lower_bound(model)


for deficits in (2, 1):
    plants = lk.verify.models(drift="negative", deficit_states=deficits)
    report = lk.verify.run(lk.verify.conjecture(floor_is_the_bound, plants), examples=50)
    print(f"Deficit states: {deficits}.", report)
