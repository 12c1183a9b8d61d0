"""Draw the README's picture of the model: the net power, and the charge that follows from it.

python examples/model_picture.py docs/images/model.png
"""

import sys

import matplotlib.pyplot as plt

import lolpkit as lk

CAPACITY = 3

plant = lk.FluidModel([[-1, 1, 0], [1, -2, 1], [0, 1, -1]], rates=[-2, 1, 2])
path = lk.simulate.path(plant, CAPACITY, duration=24, seed=3)

figure, (power, charge) = plt.subplots(
    2, sharex=True, figsize=(8, 2.9), height_ratios=(2, 3), layout="constrained"
)
power.stairs(plant.rates.astype(float)[path.states], path.times, fill=True, color="0.7")
power.set(ylabel="Generation\nless demand", yticks=[-2, 0, 2])
power.spines[["top", "right"]].set_visible(False)
lk.report.plot_path(path, ax=charge)
charge.set_yticks([0, CAPACITY], ["empty", "full"])
figure.align_ylabels()
figure.savefig(sys.argv[1], dpi=110)
