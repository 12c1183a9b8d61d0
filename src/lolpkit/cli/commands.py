"""List the commands, run a command line, and turn its outcome into an exit code."""

import sys
import traceback
import warnings
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import chain
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from lolpkit.cli import data, derive, lolp, plan, report, risk, simulate, size, teaching, verify
from lolpkit.cli.display import print_error
from lolpkit.cli.interrupts import INTERRUPTED
from lolpkit.cli.options import GroupedHelp, with_groups
from lolpkit.cli.outputs import protect_inputs
from lolpkit.support.errors import InputError, LolpkitError, TraceWarning

_BUG = 3
_CLOSED_PIPE = 141  # A shell reports SIGPIPE with this code.

# These are the commands, under the headings that `lolpkit --help` shows.
_COMMANDS: dict[str, tuple[Callable[..., Any], ...]] = {
    "Check a derivation": (derive.derive, teaching.assign, teaching.mark),
    "Get a LOLP with every digit proven": (lolp.lolp,),
    "Test a theorem or conjecture": (verify.verify, simulate.simulate),
    "Size a battery from your own data": (
        size.size,
        report.report,
        plan.plan,
        plan.firm,
        plan.outages,
        risk.risk,
        data.inspect,
        data.fit,
    ),
}


class _Program(TyperGroup):
    """The `lolpkit` program, whose help lists the commands under headings."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        """Write each command's name and the whole first line of its docstring."""
        width = max(map(len, self.commands))
        for heading, commands in _COMMANDS.items():
            rows = [(x.__name__.ljust(width), str(x.__doc__).splitlines()[0]) for x in commands]
            with formatter.section(heading):
                formatter.write_dl(rows)


class _Command(GroupedHelp):
    """A command that checks its arguments for repeats and for clashing files before any work."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Refuse a repeated option that holds one value, since the parser would keep the last."""
        occurrences = Counter(self.make_parser(ctx).parse_args(list(args))[2])
        for option, times in occurrences.items():
            if times > 1 and not (option.multiple or getattr(option, "is_flag", False)):
                name = max(option.opts, key=len)
                raise InputError(f"{name}: is given {times} times, but takes one value")
        return super().parse_args(ctx, args)

    def invoke(self, ctx: Any) -> Any:
        """Run the command, unless it would write over one of its inputs."""
        protect_inputs(ctx.params)
        return super().invoke(ctx)


app = typer.Typer(
    cls=_Program,
    help="Find the loss-of-load probability (LOLP) of a battery fed by a random source: the share "
    "of the time in which some load is not served.",
    epilog="\b\nTry: lolpkit derive --check 'lambda = a/d - b/(g - d)'\n"
    "     lolpkit size sample --demand 900MW --lolp 1e-2\n"
    "Each command has its own --help, with an example.",
    subcommand_metavar="COMMAND [ARGUMENTS]",
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for command in chain(*_COMMANDS.values()):
    app.command(cls=_Command)(with_groups(command))


def _print_version(asked: bool) -> None:
    """Print the version and exit, if --version was given."""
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
    """Declare the options that come before a command's name."""
    pass


def run(arguments: Sequence[str]) -> int:
    """Run a command line and return its exit code.

    The code is 0 for success, 1 for a negative answer such as a refuted claim or an unreachable
    target, 2 for bad input, 3 for a bug, 130 for Ctrl-C and 141 for a closed pipe.
    """
    try:
        # The answer prints these warnings itself.
        with warnings.catch_warnings(action="ignore", category=TraceWarning):
            line = list(arguments) or ["--help"]
            code = _invoke(line)
        sys.stdout.flush()
        return code
    except BrokenPipeError:  # A reader such as `head` has closed the pipe.
        return _CLOSED_PIPE
    except KeyboardInterrupt:
        return INTERRUPTED
    except LolpkitError as error:
        print_error(str(error))
    except typer.TyperException as error:
        print_error(error.format_message())
    except MemoryError:
        print_error("out of memory; try fewer states or a shorter trace")
    except OSError as error:
        print_error(str(error))
    except Exception:
        traceback.print_exc()
        print_error("this is a bug in lolpkit or in a library that it uses")
        return _BUG
    return 2


def _invoke(line: list[str]) -> int:
    """Run a command line and return its code. Typer's own runner gives 1 for a closed pipe."""
    command = typer.main.get_command(app)
    try:
        with command.make_context("lolpkit", list(line), obj=tuple(line)) as context:
            return command.invoke(context) or 0
    except typer.Exit as stop:
        return stop.exit_code
