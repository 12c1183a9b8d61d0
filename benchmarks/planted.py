"""Faulty solvers, all of which the verifier should catch."""

import math

import numpy as np
import scipy.linalg

import lolpkit as lk


def right(q, r, b):
    return lk.lolp(lk.FluidModel(q, r), b)


def drift(q, r):
    """As a share of the flux."""
    model = lk.FluidModel(q, r)
    return model.drift / (model.stationary.dot(abs(r)) or 1)


def off_where(condition, factor=1.001):
    return lambda q, r, b: right(q, r, b) * (factor if condition(q, r, b) else 1)


def asymptote_beyond(reach):
    def solver(q, r, b):
        model = lk.FluidModel(q, r)
        if model.drift > 0 and r.min() < 0 and lk.decay_rate(model) * b > reach:
            return lk.prefactor(model) * math.exp(-lk.decay_rate(model) * b)
        return right(q, r, b)

    return solver


def with_jumps(change):
    def solver(q, r, b):
        jumps = change(q - np.diag(q.diagonal()))
        return right(jumps - np.diag(jumps.sum(axis=1)), r, b)

    return solver


def shooting_in_floats(q, r, b):
    if not r.all() or r.min() > 0 or r.max() < 0 or b * abs(q / r[:, None]).max() > 30:
        return right(q, r, b)
    across = scipy.linalg.expm(q / r * b)[np.ix_(r < 0, r < 0)]
    return np.linalg.solve(across.T, lk.FluidModel(q, r).stationary[r < 0]).sum()


def balances_small_drifts(q, r, b):
    is_small = 0 < abs(drift(q, r)) < 1e-8 and r.all()
    return right(q, r - 2 * lk.FluidModel(q, r).drift if is_small else r, b)


def floor_for_large_batteries(q, r, b):
    floor, truth = lk.lolp_floor(lk.FluidModel(q, r)), right(q, r, b)
    return floor if truth < 1.0001 * floor else truth


def with_rates(change):
    return lambda q, r, b: right(q, change(r), b)


def zeroed(is_small):
    return lambda x: np.where(is_small(x), 0, x)


def balances_if(is_small):
    """Takes a small drift for zero."""

    def solver(q, r, b):
        model = lk.FluidModel(q, r)
        if not (r.min() < 0 < r.max() and is_small(model.drift, r)):
            return right(q, r, b)
        up, down = (model.stationary.dot(np.maximum(side, 0)) for side in (r, -r))
        return right(q, np.where(r > 0, r * (down / up), r), b)

    return solver


def is_one_way(q, r, b):
    return len(r) > 4 and np.count_nonzero(q) == 2 * len(r)


SOLVERS = {
    "the asymptote once λB > 10": asymptote_beyond(10),
    "the asymptote once λB > 18": asymptote_beyond(18),
    "NaN above 6 states": off_where(lambda q, r, b: len(r) > 6, math.nan),
    "wrong from 30 states": off_where(lambda q, r, b: len(r) >= 30),
    "clipped at 1e-250": lambda q, r, b: max(right(q, r, b), 1e-250 * (r.min() < 0)),
    "zero below 1e-280": off_where(lambda q, r, b: right(q, r, b) < 1e-280, 0),
    "wrong from 1e-60 to 1e-80": off_where(lambda q, r, b: 1e-80 < right(q, r, b) < 1e-60),
    "NaN with no battery": off_where(lambda q, r, b: b == 0, math.nan),
    "wrong with only deficits": off_where(lambda q, r, b: r.max() < 0, 0.5),
    "not zero with only surpluses": lambda q, r, b: right(q, r, b) or 1e-300,
    "wrong for equal rates": off_where(lambda q, r, b: 1 < len(set(r)) < len(r) and r.all()),
    "wrong for three zero rates": off_where(lambda q, r, b: (r == 0).sum() > 2),
    "zero rates made tiny": lambda q, r, b: right(q, np.where(r, r, 1e-7 * abs(r).max()), b),
    "counts idle states as outages": lambda q, r, b: lk.solve(lk.FluidModel(q, r), b).empty.sum(),
    "NaN at zero drift": off_where(lambda q, r, b: drift(q, r) == 0 and r.any(), math.nan),
    "the wrong sign of a tiny drift": balances_small_drifts,
    "the floor too soon": floor_for_large_batteries,
    "wrong on long one-way cycles": off_where(is_one_way),
    "assumes reversibility": with_jumps(lambda jumps: (jumps + jumps.T) / 2),
    "a transposed generator": with_jumps(np.transpose),
    "raises weak links": with_jumps(lambda x: np.where(x, np.maximum(x, 1e-9 * x.max()), 0)),
    "single precision inputs": lambda q, r, b: right(q, r.astype(np.float32), b),
    "rounds small rates to zero": lambda q, r, b: right(q, np.where(abs(r) < 2e-3, 0, r), b),
    "caps the capacity": lambda q, r, b: right(q, r, min(b, 1e12)),
    "no battery if it is tiny": lambda q, r, b: right(q, r, b if b > 1e-7 else 0),
    "an absolute error of 1e-16": lambda q, r, b: right(q, r, b) + 1e-16 * (r.min() < 0),
    "a relative error of 1e-9": off_where(lambda q, r, b: True, 1 - 1e-9),
    "shooting in floats": shooting_in_floats,
    "trusts the order of the states": lambda q, r, b: right(q, np.sort(r), b),
    "wrong if large and deep": off_where(lambda q, r, b: len(r) > 15 and right(q, r, b) < 1e-200),
    "wrong if large and falling": off_where(lambda q, r, b: len(r) > 15 and drift(q, r) < -0.01),
    "rates under 1e-8 are zero": with_rates(zeroed(lambda r: abs(r) < 1e-8)),
    "rates under 1e-12 are zero": with_rates(zeroed(lambda r: abs(r) < 1e-12)),
    "surpluses close to zero are zero": with_rates(zeroed(lambda r: np.isclose(r, 0) & (r > 0))),
    "rates under 1e-12 of the largest are zero": with_rates(
        zeroed(lambda r: abs(r) < 1e-12 * abs(r).max())
    ),
    "surpluses under 1e-16 of the largest rate are zero": with_rates(
        zeroed(lambda r: (r > 0) & (r < 1e-16 * abs(r).max()))
    ),
    "rates under 1e-12 of their jumps are zero": lambda q, r, b: right(
        q, np.where(abs(r) < -1e-12 * q.diagonal(), 0, r), b
    ),
    "caps the rates": with_rates(lambda r: r.clip(-1e20, 1e20)),
    "jumps close to zero are zero": with_jumps(zeroed(lambda x: np.isclose(x, 0))),
    "raises jumps to 1e-20": with_jumps(lambda x: np.where(x, np.maximum(x, 1e-20), 0)),
    "jumps under 1e-16 of the largest are zero": with_jumps(zeroed(lambda x: x < 1e-16 * x.max())),
    "jumps under 1e-14 of their row are zero": with_jumps(
        zeroed(lambda x: x < 1e-14 * x.sum(axis=1, keepdims=True))
    ),
    "caps the jumps": with_jumps(lambda x: np.minimum(x, 1e15)),
    "a drift close to zero is zero": balances_if(lambda drift, r: np.isclose(drift, 0)),
    "a drift from -1e-20 to 0 is zero": balances_if(lambda drift, r: -1e-20 < drift < 0),
    "a drift under 1e-15 of the largest rate is zero": balances_if(
        lambda drift, r: abs(drift) < 1e-15 * abs(r).max()
    ),
    "no battery under 1e-12": lambda q, r, b: right(q, r, b if b > 1e-12 else 0),
    "no battery under 1e-20": lambda q, r, b: right(q, r, b if b > 1e-20 else 0),
    "an endless battery above 1e25": lambda q, r, b: right(q, r, b if b < 1e25 else math.inf),
}
