"""A backup, bands and a leak, over a plain solve and beside line-solver's routine for bands.

python benchmarks/stores.py
"""

from timing import best, row, span, table  # isort: skip

from functools import partial

from line_solver.api.mam.mfq import mfq_multiregime

import lolpkit as lk

CAPACITY = 300_000  # MWh, for a LOLP near 0.01


def main():
    sample = lk.sample_chain().model("900MW")
    q, r = sample.generator.astype(float), sample.rates.astype(float)
    shares, bands = (0.2, 0.9), (r - 50, r - 50 - 0.5 * (r - 50).clip(0))
    changes = {
        "none of these": lambda model: model,
        "three bands": lambda model: model.with_bands(list(zip(shares, bands, strict=True))),
        "a backup with levels": lambda model: model.with_backup(lk.Backup(400.0, 0.2, 0.8)),
        "a backup without": lambda model: model.with_backup(lk.Backup(400.0)),
        "a leak of 3% a month": lambda model: model.with_battery(
            lk.Battery(self_discharge=0.03 / 730)
        ),
    }

    def ours(change):
        return lk.lolp(change(lk.FluidModel(q, r)), CAPACITY)

    def peer():
        tops = [share * CAPACITY for share in (*shares, 1)]
        return mfq_multiregime([q] * 3, [r, *bands], None, None, tops, [], [0.0])[3].sum()

    *times, theirs = best(*(partial(ours, x) for x in changes.values()), peer, budget=10)
    table("store", "LOLP", "time", "plain solves")
    for (name, change), time in zip(changes.items(), times, strict=True):
        row(name, f"{ours(change):.6g}", span(time), f"{time / times[0]:.1f}")
    difference = abs(peer() / ours(changes["three bands"]) - 1)
    print(f"\nFor the bands line-solver takes {theirs / times[1]:.1f} times as long.")
    print(f"Its LOLP differs by a share of {difference:.1g}.")


if __name__ == "__main__":
    main()
