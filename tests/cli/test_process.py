"""The command as a process: exit codes, pipes, caches and the files that it replaces."""

import os
import stat
import subprocess
import sys
from pathlib import Path

import pytest

import lolpkit as lk

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX pipes and permissions")


def start(line, stdout=subprocess.PIPE, **variables):
    command = [sys.executable, "-m", "lolpkit", *line.split()]
    return subprocess.run(
        command, stdout=stdout, stderr=subprocess.PIPE, env=os.environ | variables
    )


@posix
@pytest.mark.parametrize("line", ["inspect sample", "derive", "--help"])
@pytest.mark.sampled
def test_a_closed_pipe_is_quiet_and_is_no_verdict(line):
    reading, writing = os.pipe()
    os.close(reading)
    result = start(line, writing)
    os.close(writing)
    assert (result.returncode, result.stderr) == (141, b"")


def test_a_fault_is_no_verdict(cli, monkeypatch):
    monkeypatch.setattr(lk, "sample_chain", lambda: 1 / 0)
    result = cli("inspect sample")
    assert result.code == 3 and "ZeroDivisionError" in result.err


KERNELS = """
from lolpkit.simulate.compiled import compiled
def twice(x): return 2 * x
def thrice(x): return 3 * x
assert (compiled(twice)(7), compiled(thrice)(7)) == (14, 21)
"""


def run_kernels(folder, prelude="", **variables):
    """In a process of its own. The product's own kernels would take far longer to compile."""
    if not (module := folder / "kernels.py").exists():
        module.write_text(KERNELS)
    command = [sys.executable, "-c", f"{prelude}\nimport kernels"]
    unset = "HOME", "NUMBA_CACHE_DIR", "XDG_CACHE_HOME"
    env = {name: value for name, value in os.environ.items() if name not in unset} | variables
    return subprocess.run(command, cwd=folder, env=env, capture_output=True, check=True).stdout


@pytest.mark.long
def test_an_emptied_cache_is_repaired_by_the_next_run(tmp_path):
    run_kernels(tmp_path)
    [index], [data] = tmp_path.rglob("*twice*.nbi"), tmp_path.rglob("*thrice*.nbc")
    index.write_bytes(b"")
    data.write_bytes(b"")
    run_kernels(tmp_path)
    assert run_kernels(tmp_path, NUMBA_DEBUG_CACHE="1").count(b"data loaded") == 2


@pytest.mark.long
def test_a_damaged_or_unwritable_cache_changes_nothing(tmp_path):
    run_kernels(tmp_path)  # which checks their results
    kept = list(tmp_path.rglob("*.nb?"))
    assert kept
    for path in kept:
        path.write_bytes(path.read_bytes()[:40])
    run_kernels(tmp_path)
    for path in kept:  # not even root can write a file where a directory stands
        path.unlink()
        path.mkdir()
    run_kernels(tmp_path)


@posix
def test_with_no_home_no_folder_is_named_after_it(tmp_path):
    (tmp_path / "__pycache__").touch()  # not even root can keep a cache beside the source now
    run_kernels(tmp_path, "import pwd; pwd.getpwuid = {}.__getitem__")  # an unlisted user
    assert {path.name for path in tmp_path.iterdir()} == {"__pycache__", "kernels.py"}


def test_an_evaluator_is_python_in_any_code_page(tmp_path):
    model = tmp_path / "m.json"
    model.write_text('{"generator": [["-α", "α"], ["é", "-é"]], "rates": [-1, 2]}', "utf-8")
    for arguments, values in (("", "a=1, b=1, g=3, d=1"), (model, "α=1, é=1")):
        source = start(f"derive {arguments} --evaluator size", PYTHONIOENCODING="cp1252").stdout
        source += f"print(evaluate({values}, delta='0.1'))".encode()
        output = subprocess.run([sys.executable, "-"], input=source, capture_output=True).stdout
        assert float(output) == pytest.approx(2.197224577336219)  # 2·ln 3


@posix
def test_force_keeps_links_pipes_and_permissions(cli):
    line = "derive --evaluator floor --force -o"
    Path("real.py").touch(0o640)
    Path("link.py").symlink_to("real.py")
    assert cli(line, "link.py").code == 0
    assert Path("link.py").is_symlink() and "evaluate" in Path("real.py").read_text()
    assert stat.S_IMODE(Path("real.py").stat().st_mode) == 0o640
    os.mkfifo("pipe.py")
    assert "pipe" in cli(line, "pipe.py").err and Path("pipe.py").is_fifo()


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ("size --lolp 0.1 --demand 1 --charge-efficiency 95", "write 95%"),
        ("size --lolp 0.1 --demand 1 --discharge-limit 5kWh", "--discharge-limit"),
        ("size --lolp 0.1 --demand -1", "--demand"),
        ("size --lolp 0.1 --demand 1 --scale 0", "--scale"),
        ("size --lost-load -1 --demand 1", "--lost-load"),
        ("lolp --capacity 5kW --demand 1", "--capacity"),
        ("simulate --capacity 5 --demand 1 --duration long", "--duration"),
    ],
)
def test_bad_options_are_refused_before_the_file_is_opened(cli, options, named):
    assert named in cli(options, "absent.csv").err
