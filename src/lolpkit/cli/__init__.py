"""The lolpkit command: parse, call the library, print.

Modules here import nothing heavy at the top, so that --help is quick.
"""

import gc
import sys
import warnings
from collections.abc import Sequence
from typing import Annotated

import typer

from lolpkit.cli import data, derive, lolp, report, simulate, size, verify
from lolpkit.cli.display import complain
from lolpkit.cli.options import with_groups
from lolpkit.errors import LolpkitError, TraceWarning

app = typer.Typer(
    help="How often does a wind or solar plant with a battery fail its load, "
    "and how large must the battery be?\n\n\b\n"
    "Try: lolpkit size sample --demand 900MW --lolp 1e-2",
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for command in (
    size.size,
    lolp.lolp,
    data.fit,
    data.inspect,
    simulate.simulate,
    derive.derive,
    verify.verify,
    report.report,
):
    app.command()(with_groups(command))


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(version("lolpkit"))
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass


def run(arguments: Sequence[str]) -> int:
    """Run a command line and return its exit code."""
    try:
        with warnings.catch_warnings(action="ignore", category=TraceWarning):  # answers show them
            line = list(arguments) or ["--help"]
            return app(line, "lolpkit", standalone_mode=False, obj=tuple(line)) or 0
    except LolpkitError as error:
        complain(str(error))
    except typer.TyperException as error:
        complain(error.format_message())
    except MemoryError:
        complain("out of memory; try fewer states or a shorter trace")
    return 2


def main() -> None:
    for stream in (sys.stdout, sys.stderr):  # λ must not crash a terminal that lacks it
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    # Searching the libraries' own objects for cycles, on import and on exit, slows a short run.
    gc.set_threshold(200_000)
    code = run(sys.argv[1:])
    gc.freeze()
    sys.exit(code)
