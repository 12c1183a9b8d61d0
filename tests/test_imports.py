import subprocess
import sys

from support import ROOT

import lolpkit as lk

HEAVY = {"sympy", "pandas", "matplotlib", "hypothesis", "numba", "flint"}


def loaded_by(code):
    script = f"import sys, lolpkit as lk\n{code}\nprint(*sys.modules)"
    return set(subprocess.check_output([sys.executable, "-c", script], text=True).split())


def test_solving_loads_nothing_heavy():
    assert not HEAVY & loaded_by("lk.size(lk.two_state(1, 1, 3, 1), 1e-3)")


def test_help_does_not_even_load_numpy():
    assert "numpy" not in loaded_by("from lolpkit.cli import run\nrun(['size', '--help'])")


def test_the_module_paths_of_earlier_releases_still_import():
    loaded_by(
        "from lolpkit.errors import InputError\n"
        "import lolpkit.units\n"
        "from lolpkit.traces.trace import Trace\n"
        "assert (InputError, lolpkit.units.Units, Trace) == (lk.InputError, lk.Units, lk.Trace)"
    )


def test_the_citation_names_this_version():
    assert f"\nversion: {lk.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
