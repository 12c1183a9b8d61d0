"""Ctrl-C stops a command and its workers. Each test waits for a sign of work, not for a time."""

import os
import signal
import subprocess
import sys
from contextlib import suppress

import pytest

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")

SCRIPT = """
import ctypes, os, signal, sys, time

def stall(*_):
    print("ready", flush=True)
    time.sleep(600)

def hold_the_lock():
    library = ctypes.PyDLL(None)  # its calls keep the global interpreter lock, as FLINT's do
    library.write(1, b"ready\\n", 6)
    library.sleep(600)

def swallow():
    while True:
        try:
            stall()
        except BaseException:
            pass

def write():
    from lolpkit.support.output import write_file
    os.fsync = stall
    write_file("out.csv", "half", False)

def share():
    from lolpkit.cli.options import Workers
    from lolpkit.cli.workers import executor_of
    with executor_of(Workers(jobs=2)) as pool:
        list(pool.map(stall, range(4)))

class SlowImport:
    def find_spec(self, name, *_):
        if name == "typer":
            stall()

if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.default_int_handler)
    work, sys.argv[1:] = sys.argv[1], ["inspect", "sample"]
    if work == "imports":
        sys.meta_path.insert(0, SlowImport())
    else:
        import lolpkit
        lolpkit.sample_chain = globals()[work]
    from lolpkit.cli import main
    main()
"""


def stopped(folder, work, send):
    """Return the exit code and the errors. The pipes close only when every worker has gone."""
    (folder / "script.py").write_text(SCRIPT)
    command, pipe = [sys.executable, "-B", "script.py", work], subprocess.PIPE
    with subprocess.Popen(command, cwd=folder, stdout=pipe, stderr=pipe, process_group=0) as job:
        try:
            assert job.stdout.readline().startswith(b"ready")
            send(job.pid)
            errors = job.communicate(timeout=120)[1]
        except BaseException:
            with suppress(ProcessLookupError):
                os.killpg(job.pid, signal.SIGKILL)
            raise
    assert [path.name for path in folder.iterdir()] == ["script.py"]
    return job.returncode, errors


@pytest.mark.parametrize("work", ["imports", "hold_the_lock", "swallow", "write", "share"])
@pytest.mark.sampled
def test_two_presses_end_any_work_quietly(tmp_path, work):
    def press_twice(group):
        os.killpg(group, signal.SIGINT)
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(group, signal.SIGINT)

    assert stopped(tmp_path, work, press_twice) == (130, b"")


@pytest.mark.parametrize("name", ["SIGTERM", "SIGKILL"])
def test_a_command_that_is_killed_takes_its_workers_along(tmp_path, name):
    number = getattr(signal, name)
    assert stopped(tmp_path, "share", lambda pid: os.kill(pid, number)) == (-number, b"")


KERNEL = """
import ctypes, signal
import numpy as np
from lolpkit.simulate.compiled import compiled

send = ctypes.CDLL(None)["raise"]
send.argtypes, send.restype = [ctypes.c_int], ctypes.c_int

@compiled
def interrupted(number):
    send(number)
    return np.zeros(3), np.ones(3)

signal.signal(signal.SIGINT, signal.default_int_handler)
try:
    interrupted(int(signal.SIGINT))
except KeyboardInterrupt:
    print("raised", signal.getsignal(signal.SIGINT) is signal.default_int_handler)
"""


def test_an_interrupted_kernel_raises_and_does_not_crash(tmp_path):
    (tmp_path / "kernel.py").write_text(KERNEL)
    result = subprocess.run([sys.executable, "kernel.py"], cwd=tmp_path, capture_output=True)
    assert (result.returncode, result.stdout) == (0, b"raised True\n")
