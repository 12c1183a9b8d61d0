"""A LOLP of 1e-1000, beside what plain floating point makes of it."""

import numpy as np
import scipy.linalg

import lolpkit as lk


def by_eigenvectors(model: lk.FluidModel, capacity: float) -> float:
    """The textbook method, with each mode scaled so that nothing overflows."""
    rates, law = model.rates.astype(float), model.stationary.astype(float)
    roots, modes = scipy.linalg.eig(model.generator.astype(float).T / rates[:, None])
    origin = np.where(roots.real > 0, capacity, 0)
    bottom, top = (modes * np.exp(roots * (x - origin)) for x in (0, capacity))
    conditions = np.where(rates[:, None] > 0, bottom, top)
    return float((bottom @ np.linalg.solve(conditions, law * (rates < 0))).real[rates < 0].sum())


farm = lk.FluidModel(
    [[-6, 1, 3, 2], [2, -7, 1, 4], [3, 3, -7, 1], [1, 2, 2, -5]], rates=[-2, -1, 2, 3]
)
print(f"{'capacity':>10}  {'plain floats':>13}  {'lk.log_lolp':>12}  lk.precise.lolp")
for target in ("1e-3", "1e-12", "1e-30", "1e-1000"):
    capacity = lk.size(farm, target)
    plain, decades = by_eigenvectors(farm, capacity), lk.log_lolp(farm, capacity) / np.log(10)
    proven = lk.precise.lolp(farm, capacity, digits=25)
    print(f"{capacity:10.4f}  {plain:13.4e}  {f'10^{decades:.2f}':>12}  {proven}")
print("Exactly 1e-1000 needs", lk.precise.size(farm, "1e-1000", digits=40))
