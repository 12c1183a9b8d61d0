"""The leak and the backup, against values found by shooting at 80 digits, and by simulation."""

import random

import mpmath
import pytest
import sympy as sp

import lolpkit as lk
from lolpkit.symbolic import evaluator, two_state_backup, two_state_leak

LEAKY = {"a": "0.87", "b": "0.67", "g": "4.3", "d": "1.215", "k": "0.0137"}
BACKED = {"a": "0.5", "b": "2.58", "g": "8.76", "d": "1.285", "p": "0.8995"}
BACKED |= {"start": "0.2", "stop": "0.8"}


def agrees(formula, values, truth, digits=29):
    with mpmath.workdps(40):
        found = evaluator(formula)(**values, digits=32)
        return abs(found / mpmath.mpf(truth) - 1) < 10**-digits


@pytest.mark.parametrize(
    ("name", "capacity", "truth"),
    [
        ("LOLP", 1, "0.22644436173060458821947577223"),
        ("LOLP", 80, "3.45678316940546935330448912787e-10"),
        ("Lost load", 15, "0.000477929066880816608532840603113"),
    ],
)
def test_the_leak(name, capacity, truth):
    assert agrees(two_state_leak().formula(name), LEAKY | {"B": capacity}, truth)


def test_a_leak_has_a_floor_and_a_slight_one_changes_little():
    lolp, floor = (evaluator(two_state_leak().formula(name)) for name in ("LOLP", "Floor"))
    plant = {"a": 1, "b": 1, "g": 3, "d": 1}
    assert lolp(**plant, k=1, B=2) == lolp(**plant, k=1, B=99) == floor(**plant, k=1)
    assert lolp(**plant, k=1, B=0) == 0.5
    ideal = lk.lolp(lk.two_state(**plant), 5)
    assert ideal < lolp(**plant, k="1e-9", B=5) < ideal * (1 + 1e-7)


@pytest.mark.parametrize("ends", [("0", "1"), ("0.01", "0.2"), ("0.3", "0.99"), ("0.9", "1")])
@pytest.mark.parametrize("powers", [("0.1", "0.3"), ("40.5", "2"), ("3", "70.25")])
def test_the_beta_integral(powers, ends):
    arguments = (*powers, *ends)
    with mpmath.workdps(150):
        truth = mpmath.betainc(*map(mpmath.mpf, arguments))
    symbols = sp.symbols("p q low high")
    assert agrees(sp.betainc(*symbols), dict(zip(map(str, symbols), arguments, strict=True)), truth)


@pytest.mark.parametrize(
    ("name", "capacity", "truth"),
    [
        ("LOLP", 1, "0.483343209660678406450575571329"),
        ("LOLP", 300, "6.25286120305043310508685836142e-33"),
        ("Lost load", 20, "0.000224681138758993322741135111397"),
        ("Backup share", 20, "0.165991617216990143298385566447"),
        ("Backup starts", 300, "0.000000140188225937044241937441711446"),
    ],
)
def test_the_backup(name, capacity, truth):
    assert agrees(two_state_backup().formula(name), BACKED | {"B": capacity}, truth)


def simulated(a, b, g, d, p, start, stop, B):
    """The share of time that the generator runs, and its starts in a unit of time."""
    rng, charge, is_on, clock, running, starts = random.Random(0), B, False, 0, 0, 0
    for state in (0, 1) * 30_000:
        clock += (left := rng.expovariate(b if state else a))
        while left:
            rate = g * state - d + p * is_on
            wait = ((stop if is_on else start) * B - charge) / rate
            switches = (rate > 0) == is_on and wait < left
            span = wait if switches else left
            charge, left = min(max(charge + rate * span, 0), B), left - span
            running, starts = running + span * is_on, starts + (switches and not is_on)
            is_on ^= switches
    return running / clock, starts / clock


@pytest.mark.parametrize(("g", "p"), [(3, 1.5), (2, 0.5), (1.5, 0.25)])  # λ = 0, and then μ = 0
def test_the_generator_against_simulation(g, p):
    values = {"a": 1, "b": 1, "g": g, "d": 1, "p": p, "start": 0.25, "stop": 0.75, "B": 2}
    derivation = two_state_backup(covers_demand=p > 1)
    formulas = (derivation.formula(name) for name in ("Backup share", "Backup starts"))
    found = [float(evaluator(formula)(**values)) for formula in formulas]
    assert found == pytest.approx(simulated(**values), rel=0.03)


@pytest.mark.parametrize(
    ("change", "message"),
    [({"p": 2}, "less than d"), ({"start": 0.9}, "less than stop"), ({"stop": 2}, "exceed 1")],
)
def test_values_outside_the_derivation_are_refused(change, message):
    with pytest.raises(lk.InputError, match=message):
        evaluator(two_state_backup().formula("LOLP"))(**BACKED | change, B=1)
    with pytest.raises(lk.InputError, match="Backup share"):
        two_state_backup(covers_demand=True).formula("LOLP")
