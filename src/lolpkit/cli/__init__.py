"""The lolpkit command, which parses its arguments, calls the library and prints the answer.

`commands` lists the commands, and `options` declares the options that they share. Modules here
import nothing heavy at the top, so that --help is quick. This one does not even import the commands
until `main` has taken charge of Ctrl-C.
"""

import gc
import io
import os
import sys
from typing import Any

from lolpkit.cli.interrupts import INTERRUPTED, supervise


def __getattr__(name: str) -> Any:
    if name not in ("app", "run"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from lolpkit.cli import commands

    return getattr(commands, name)


def main() -> None:
    """Run the command line in `sys.argv`, and exit the process with its code."""
    supervise()
    for name in ("stdout", "stderr"):
        if (stream := getattr(sys, name)) is None:  # The stream was closed before the start.
            setattr(sys, name, io.StringIO())
        elif hasattr(stream, "reconfigure"):  # A terminal that lacks λ must not crash the command.
            stream.reconfigure(errors="backslashreplace")
    # Searching the libraries' own objects for cycles, on import and on exit, slows a short run.
    gc.set_threshold(200_000)
    try:
        from lolpkit.cli.commands import run

        code = run(sys.argv[1:])
    except KeyboardInterrupt:
        code = INTERRUPTED
    gc.freeze()
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:  # Python would flush again on exit, complain, and change the code.
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
    sys.exit(code)
