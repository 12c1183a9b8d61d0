"""The list of commands, and the exit code of a command line."""

import sys
import traceback
import warnings
from collections import Counter
from collections.abc import Sequence
from typing import Annotated, Any

import typer

from lolpkit.cli import data, derive, lolp, plan, report, risk, simulate, size, verify
from lolpkit.cli.display import complain
from lolpkit.cli.interrupts import INTERRUPTED
from lolpkit.cli.options import GroupedHelp, with_groups
from lolpkit.cli.outputs import protect_inputs
from lolpkit.support.errors import InputError, LolpkitError, TraceWarning

_FAULT = 3
_CLOSED_PIPE = 141  # as a shell reports SIGPIPE


class _Command(GroupedHelp):
    """The checks that every command's arguments pass before any work is done."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Refuse a repeated option that holds one value, since the parser would keep the last."""
        occurrences = Counter(self.make_parser(ctx).parse_args(list(args))[2])
        for option, times in occurrences.items():
            if times > 1 and not (option.multiple or getattr(option, "is_flag", False)):
                name = max(option.opts, key=len)
                raise InputError(f"{name}: is given {times} times, but takes one value")
        return super().parse_args(ctx, args)

    def invoke(self, ctx: Any) -> Any:
        protect_inputs(ctx.params)
        return super().invoke(ctx)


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
    plan.plan,
    plan.firm,
    plan.outages,
    risk.risk,
    data.fit,
    data.inspect,
    simulate.simulate,
    derive.derive,
    verify.verify,
    report.report,
):
    app.command(cls=_Command)(with_groups(command))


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
    """Run a command line and return its exit code, which is 1 only for a verdict of no."""
    try:
        with warnings.catch_warnings(action="ignore", category=TraceWarning):  # answers show them
            line = list(arguments) or ["--help"]
            code = _invoke(line)
        sys.stdout.flush()
        return code
    except BrokenPipeError:  # the reader has seen enough
        return _CLOSED_PIPE
    except KeyboardInterrupt:
        return INTERRUPTED
    except LolpkitError as error:
        complain(str(error))
    except typer.TyperException as error:
        complain(error.format_message())
    except MemoryError:
        complain("out of memory; try fewer states or a shorter trace")
    except OSError as error:
        complain(str(error))
    except Exception:
        traceback.print_exc()
        complain("this is a fault in lolpkit or in a library that it uses")
        return _FAULT
    return 2


def _invoke(line: list[str]) -> int:
    """Call the command directly, since typer's own entry point turns a closed pipe into code 1."""
    command = typer.main.get_command(app)
    try:
        with command.make_context("lolpkit", list(line), obj=tuple(line)) as context:
            return command.invoke(context) or 0
    except typer.Exit as stop:
        return stop.exit_code
