"""Results can be sent to another process."""

import copy
import pickle
from fractions import Fraction

import mpmath
import pytest
from support import windy

import lolpkit as lk

PLANT = lk.two_state(1, 1, 3, 1)


def copied(value):
    return pickle.loads(pickle.dumps(value))


@pytest.mark.parametrize(
    "make",
    [
        lambda: lk.solve(PLANT, 2),
        lambda: lk.replay(windy(100), 2, 30),
        lambda: lk.simulate.continuous(PLANT, 2, 100),
        lambda: lk.symbolic.two_state().check("lambda = a"),
        lambda: lk.symbolic.two_state().derivation["Model"],
        lambda: lk.symbolic.two_state(),
        lambda: lk.symbolic.on_off_sources(3),
        lambda: lk.solve(PLANT.with_backup(lk.Backup(1, 0, 1)).with_bands([(0.5, [-2, 1])]), 2),
        lambda: lk.verify.run("lower-bound", examples=2),
        lambda: lk.verify.run(lk.verify.conjecture(lambda model, capacity: False), examples=2),
        lambda: lk.UnreachableTargetError("no", 0.5),
    ],
)
def test_results(make):
    value = make()
    assert repr(copied(value)) == repr(value)


@pytest.mark.parametrize("duplicate", [copied, copy.deepcopy, copy.copy])
def test_a_copied_enclosure_still_holds_its_value(duplicate):
    tenth = lk.precise.lolp(lk.two_state(1, 1, 2, 1), 4)
    endless = lk.precise.mean_charge(PLANT, "inf")
    with mpmath.workdps(5):
        twin = duplicate(tenth)
    assert Fraction(1, 10) in twin and 0.1 not in twin
    assert (twin, str(twin), hash(twin)) == (tenth, str(tenth), hash(tenth))
    assert duplicate(endless) == endless


def test_an_evaluator_still_evaluates():
    assert (
        copied(lk.symbolic.evaluator(lk.symbolic.two_state().decay_rate))(a=1, b=1, g=3, d=1) == 0.5
    )


def test_a_report_keeps_the_catalogues_theorems_and_says_what_it_lost():
    mine = lk.verify.conjecture(lambda model, capacity: True)
    ours, theirs = copied(lk.verify.run(["lower-bound", mine], examples=2)).outcomes
    assert ours.theorem is lk.verify.THEOREMS["lower-bound"]
    with pytest.raises(lk.InputError, match="only the words"):
        lk.verify.run(theirs.theorem)
