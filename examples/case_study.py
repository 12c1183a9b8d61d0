"""The paper's case study, on wind generation from the Bonneville Power Administration (BPA).

BPA publishes the 5-minute files at https://transmission.bpa.gov/business/operations/wind/.
"""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import lolpkit as lk

GWH = 1000  # MWh
STEP = 1 / 12  # hours
EDGES = [0, 60, 120, 180, 240, 300, 450, *range(600, 4501, 300)]  # MW, as in the paper


def simulated(model: lk.FluidModel, sizes: np.ndarray, step: float | None = None) -> list:
    """LOLP at each size; None where no outage was seen."""
    hours = 8760 * arguments.years
    if step is None:
        return [lk.simulate.continuous(model, size, hours, seed=1).lolp for size in sizes]
    return [lk.simulate.discrete(model, size, step, hours, seed=2).lolp for size in sizes]


def save(figure: plt.Figure, name: str) -> None:
    for ax in figure.axes:
        ax.grid(alpha=0.25)
        ax.legend(frameon=False, fontsize="small")
    figure.savefig(arguments.out / f"{name}.png", dpi=100)
    plt.close(figure)


def panels() -> tuple:
    return plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")


def lolp_against_size(demand: int, largest: float) -> None:
    figure, axes = panels()
    for ax, (name, trace) in zip(axes, traces.items(), strict=True):
        model, default = chains[name].model(demand), defaults[name].model(demand)
        fine, sizes = np.linspace(0, largest, 100), np.linspace(0, largest, 9)
        exact, replayed = lk.lolp(model, sizes), [lk.replay(trace, b, demand).lolp for b in sizes]
        continuous, discrete = simulated(model, sizes), simulated(model, sizes, STEP)
        ax.plot(fine / GWH, lk.lolp(model, fine), label="exact, the paper's fit")
        ax.plot(sizes / GWH, continuous, "o", fillstyle="none", label="continuous-time simulation")
        ax.plot(sizes / GWH, discrete, "x", label="discrete-time simulation")
        ax.plot(fine / GWH, [lk.replay(trace, b, demand).lolp for b in fine], "k", label="replay")
        ax.plot(fine / GWH, lk.lolp(default, fine), "--", label="exact, the default fit")
        if model.drift < 0:
            ax.axhline(lk.lolp_lower_bound(model), color="grey", linestyle=":", label="lower bound")
        ax.set(title=f"{name}, {demand} MW", xlabel="Capacity (GWh)", ylabel="LOLP")
        gap = lambda a, b: np.nanmax(abs(np.array(a, float) - np.array(b, float)))  # noqa: E731
        print(
            f"{name}, {demand} MW: largest gap in LOLP between the simulations "
            f"{gap(continuous, discrete):.3f}; between replay and the paper's fit "
            f"{gap(exact, replayed):.3f}, which is above it at {sum(exact > replayed)} of 9 sizes; "
            f"between replay and the default fit {gap(lk.lolp(default, sizes), replayed):.3f}; "
            f"replay at the largest size {replayed[-1]:.3f}"
        )
    save(figure, f"lolp_{demand}")


def decay() -> None:
    figure, axes = panels()
    for ax, (name, chain) in zip(axes, chains.items(), strict=True):
        model = chain.model(1200)
        sizes = np.linspace(0, lk.size(model, 1e-3), 9)
        fine, rate = np.linspace(0, sizes[-1], 100), lk.decay_rate(model)
        ax.semilogy(fine / GWH, lk.lolp(model, fine), label="exact")
        ax.plot(
            sizes / GWH, simulated(model, sizes), "o", fillstyle="none", label="continuous-time"
        )
        ax.plot(sizes / GWH, simulated(model, sizes, STEP), "x", label="discrete-time")
        replayed = [lk.replay(traces[name], size, 1200).lolp or None for size in sizes]
        ax.plot(sizes / GWH, replayed, "k.", label="replay, while it sees outages")
        ax.plot(fine / GWH, lk.prefactor(model) * np.exp(-rate * fine), "r:", label="slope −λ")
        ax.set(title=f"{name}, 1200 MW", xlabel="Capacity (GWh)", ylabel="LOLP")
    save(figure, "decay")


def sizing(name: str, absolute: plt.Axes, relative: plt.Axes) -> None:
    model, default = chains[name].model(1200), defaults[name].model(1200)
    targets = np.geomspace(0.1, 1e-5, 17)
    exact = np.array([lk.size(model, target) for target in targets])
    estimate = np.array([lk.estimate_size(model, target) for target in targets])
    absolute.semilogx(targets, exact / GWH, label="exact, the paper's fit")
    absolute.plot(targets, estimate / GWH, "r:", label="ln(1/δ)/λ")
    absolute.plot(
        targets, [lk.size(default, t) / GWH for t in targets], "--", label="exact, the default fit"
    )
    absolute.set(title=f"{name}, 1200 MW: absolute", xlabel="Target δ", ylabel="Capacity (GWh)")
    print(
        f"{name}: for 1e-3, the paper's fit needs {exact[8] / GWH:,.0f} GWh, the estimate is "
        f"{estimate[8] / exact[8] - 1:.0%} more, "
        f"and the default fit needs {lk.size(default, 1e-3) / GWH:,.0f} GWh"
    )

    factors = np.geomspace(1, 1e-3, 13)[1:]
    rule = np.array([lk.estimate_extra_size(model, factor) for factor in factors])
    printed = 0.25e12 / 3.6e9
    for base in (printed, 1000 * printed, lk.size(model, 0.018)):
        level = lk.lolp(model, base)
        extra = np.array([lk.size(model, level * factor) for factor in factors]) - base
        relative.semilogx(factors, extra / GWH, label=f"exact, from {base:,.0f} MWh")
        print(
            f"  At {base:,.0f} MWh LOLP is {level:.3f}; for a tenth of it the rule is "
            f"{rule[3] / extra[3]:.2f} times the extra size"
        )
    relative.plot(factors, rule / GWH, "r:", label="ln(1/ε)/λ")
    relative.set(
        title=f"{name}, 1200 MW: relative", xlabel="Factor ε on LOLP", ylabel="Extra capacity (GWh)"
    )


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("files", nargs="+", type=Path, help="BPA's files, as CSV or Excel")
parser.add_argument("--out", type=Path, required=True, help="a new or empty folder for the figures")
parser.add_argument("--years", type=float, default=2000, help="length of each simulation")
arguments = parser.parse_args()
arguments.out.mkdir(parents=True, exist_ok=True)
if any(arguments.out.iterdir()):
    parser.error(f"{arguments.out} is not empty")

try:
    wind = lk.read_trace(arguments.files, column="79687")
except lk.LolpkitError as error:
    parser.error(str(error))
traces = {"Nights": wind.select(months=[2, 3], hours=(21, 3), join=True), "Whole series": wind}
chains = {name: lk.fit(trace, "paper", bins=EDGES) for name, trace in traces.items()}
defaults = {name: lk.fit(trace) for name, trace in traces.items()}
lolp_against_size(1800, 200 * GWH)
lolp_against_size(1200, 200 * GWH)
decay()
grid, rows = plt.subplots(2, 2, figsize=(10, 7.6), layout="constrained")
for selection, pair in zip(traces, rows, strict=True):
    sizing(selection, *pair)
save(grid, "sizing")
