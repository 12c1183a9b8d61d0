"""The proven metrics of a model with a backup or bands: `lolpkit.model.crossings` in balls."""

from collections.abc import Sequence
from fractions import Fraction
from functools import partial

import numpy as np
from flint import arb, arb_mat

from lolpkit.balls.enclosure import Enclosure, refine
from lolpkit.balls.inputs import check_request
from lolpkit.balls.ladder import Ladder, Progress, column, identity, matrix_of
from lolpkit.balls.precision import rational
from lolpkit.model.arrays import Rationals
from lolpkit.model.crossings import REWARDS, Cell, Crossings, Passage
from lolpkit.model.fluid import FluidModel
from lolpkit.model.layers import flows_in, layers_of, with_both_signs
from lolpkit.support.errors import InputError


def check_layered(model: FluidModel, digits: int) -> None:
    """Raise `InputError` if the proof would be too large, or the battery has self-discharge."""
    check_request(model, digits)
    if model.battery.self_discharge:
        raise InputError(
            "self_discharge: no digits can be proven for a battery that has it; floats give six"
        )


def enclosures(
    names: Sequence[str],
    model: FluidModel,
    height: Fraction | None,
    digits: int,
    progress: Progress = None,
) -> list[Enclosure]:
    """Return an enclosure of each named metric, refusing a height of 0 or None (infinite)."""
    check_layered(model, digits)
    if not height:
        raise InputError(
            "capacity: with a backup or bands, proofs need one that is finite and not 0"
        )
    return refine(lambda _: balls(names, model, height, progress), digits, guard=192)


def balls(
    names: Sequence[str], model: FluidModel, height: Fraction, progress: Progress
) -> list[arb]:
    """Return a ball around each named metric at this height, at the present working precision."""
    cells = [Cell(x.low * height, x.high * height, x) for x in layers_of(model)]
    terms = Crossings(model, cells, _InBalls, False).totals(partial(_passages, progress=progress))
    time, *totals = (
        sum((row[0, REWARDS.index(x)] for _, row in terms), arb(0)) for x in ("time", *names)
    )
    return [total / time for total in totals]


class _InBalls:
    """The `Arithmetic` for `Crossings` whose matrices are of balls."""

    is_exact = True

    @staticmethod
    def matrix(array: Rationals) -> arb_mat:
        """Return an array of Fractions as a matrix of balls."""
        return arb_mat(matrix_of(array))

    @staticmethod
    def visits(loop: arb_mat, exits: list[arb_mat]) -> arb_mat:
        """Return (I − loop)⁻¹, or with no exits a multiple of the loop's stationary row.

        The row sums of I − loop are known without cancellation, so they replace one of its columns.
        """
        n = loop.nrows()
        ones = column([1] * n)
        slack = sum((way * ones for way in exits), ones * (0 if exits else 1))
        scale, matrix = sum(slack.entries(), arb(0)).mid(), identity(n) - loop
        for i in range(n):
            matrix[i, n - 1] = slack[i, 0] / scale
        *rows, last = matrix.inv().tolist()
        law = arb_mat([last]) / scale
        return arb_mat([*rows, [0] * n]) + ones * law if exits else law


def _passages(
    cell: Cell, rewards: Rationals, progress: Progress
) -> tuple[Passage[arb_mat], Passage[arb_mat]]:
    """Return the cell's `Passage` for a path that enters upward, and for one going downward."""
    n, height = len(rewards), cell.high - cell.low
    generator, rates = with_both_signs(
        cell.layer.plant.rational.generator, flows_in(cell.layer, True).stored
    )
    ladder = Ladder(generator, rates, progress)
    rising, falling = ladder.surplus, ladder.deficit
    is_earned = rewards.any(axis=0)  # The other rewards stay exactly zero.
    earning = np.vstack([rewards, 0 * rewards[0]])[:, is_earned]

    steps = ladder.doublings(height)
    slabs = ladder.rungs(height / 2**steps, steps)
    slab = next(slabs)
    up, down = _thin_rewards(ladder, generator, rates, earning, slab.height)
    for _ in range(steps):
        bounces = identity(len(rising)) - slab.up_reflection * slab.down_reflection
        onward = bounces.solve(up + slab.up_reflection * down)
        up += slab.up_transmission * onward
        down += slab.down_transmission * (down + slab.down_reflection * onward)
        slab = next(slabs)

    def placed(block: arb_mat, rows: np.ndarray, columns: np.ndarray, width: int = n) -> arb_mat:
        whole = np.zeros((n + 1, width + 1), dtype=object)
        whole[np.ix_(rows, columns)] = block.tolist()
        return arb_mat(whole[:n, :width].tolist())

    kinds = np.flatnonzero(is_earned), rewards.shape[1]
    return (
        Passage(
            placed(slab.up_transmission, rising, rising),
            placed(slab.up_reflection, rising, falling),
            placed(up, rising, *kinds),
        ),
        Passage(
            placed(slab.down_transmission, falling, falling),
            placed(slab.down_reflection, falling, rising),
            placed(down, falling, *kinds),
        ),
    )


def _thin_rewards(
    ladder: Ladder, generator: Rationals, rates: Rationals, earning: Rationals, height: Fraction
) -> tuple[arb_mat, arb_mat]:
    """Return the mean rewards of a path that enters a thin slab upward, and downward.

    Each reward is treated as one more exit, so that one matrix exponential gives them all.
    """
    nonzero_rate, zero_rate = (
        np.concatenate([ladder.surplus, ladder.deficit]),
        np.flatnonzero(rates == 0),
    )
    pace = matrix_of(earning[nonzero_rate] / rates[nonzero_rate, None])
    if zero_rate.size:
        paused = matrix_of(-generator[np.ix_(zero_rate, zero_rate)]).solve(
            matrix_of(earning[zero_rate])
        )
        pace += (
            matrix_of(generator[np.ix_(nonzero_rate, zero_rate)] / rates[nonzero_rate, None])
            * paused
        )
    p, m, kinds = len(ladder.surplus), len(nonzero_rate), earning.shape[1]
    rows = [a + b for a, b in zip(ladder.slope.tolist(), pace.tolist(), strict=True)]
    wider = arb_mat([*rows, *[[0] * (m + kinds)] * kinds]) * rational(height)
    across = np.array(wider.exp().tolist(), dtype=object)
    (b, up), (d, down) = (
        (arb_mat(part[:, p:m].tolist()), arb_mat(part[:, m:].tolist()))
        for part in (across[:p], across[p:m])
    )
    down = -d.solve(down)
    return up + b * down, down
