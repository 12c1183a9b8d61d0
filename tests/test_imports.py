import subprocess
import sys

HEAVY = {"sympy", "pandas", "matplotlib", "hypothesis", "numba", "flint"}


def loaded_by(code):
    script = f"import sys, lolpkit as lk\n{code}\nprint(*sys.modules)"
    return set(subprocess.check_output([sys.executable, "-c", script], text=True).split())


def test_solving_loads_nothing_heavy():
    assert not HEAVY & loaded_by("lk.size(lk.two_state(1, 1, 3, 1), 1e-3)")


def test_help_does_not_even_load_numpy():
    assert "numpy" not in loaded_by("from lolpkit.cli import run\nrun(['size', '--help'])")
