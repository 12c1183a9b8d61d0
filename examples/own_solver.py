"""Put your own solver through the theorems. This one shoots with a matrix exponential."""

import numpy as np
import scipy.linalg

import lolpkit as lk


def shooting(generator: np.ndarray, rates: np.ndarray, capacity: float) -> float:
    law = scipy.linalg.null_space(generator.T)[:, 0]
    short = rates < 0
    with np.errstate(all="ignore"):
        across = scipy.linalg.expm(generator.T / rates[:, None] * capacity)
        return np.linalg.solve(across[np.ix_(short, short)], law[short] / law.sum()).sum()


print("On one gentle model:")
print(lk.verify.run("accuracy", solver=shooting, model=lk.two_state(1, 1, 3, 1), examples=10))
print("\nOn random models:")
print(lk.verify.run(["accuracy", "lower-bound", "units"], solver=shooting))
