"""A child that is forked while another thread is at work in `lk.precise`."""

import multiprocessing
import os
import threading
from fractions import Fraction

import pytest
from flint import ctx

import lolpkit as lk
from lolpkit.balls import steady
from lolpkit.model import rational

pytestmark = [
    pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork"),
    pytest.mark.filterwarnings("ignore:.*multi-threaded.*fork:DeprecationWarning"),
]


def tenth():
    return lk.precise.lolp(lk.two_state(a=1, b=1, g=2, d=1), capacity=4)


def in_child(precision):
    assert ctx.prec == precision
    assert Fraction(1, 10) in tenth()
    assert ctx.prec == precision


@pytest.mark.parametrize(
    ("owner", "name"),
    [(steady.BoundarySolver, "slab"), (rational, "exact_stationary_law")],
    ids=["at a raised precision", "in a cached property"],
)
def test_the_child_does_not_wait_for_a_thread_that_it_lacks(monkeypatch, owner, name):
    inside, forked, original = threading.Event(), threading.Event(), getattr(owner, name)

    def paused(*arguments):
        if not inside.is_set():
            inside.set()
            forked.wait()
        return original(*arguments)

    monkeypatch.setattr(owner, name, paused)
    child = multiprocessing.get_context("fork").Process(target=in_child, args=[ctx.prec])
    thread = threading.Thread(target=tenth)
    thread.start()
    try:
        assert inside.wait(30)
        child.start()
    finally:
        forked.set()
        thread.join()
    child.join(20)
    code = child.exitcode
    child.kill()
    assert code == 0
