"""Print answers, errors and progress. The user's text is never interpreted as markup."""

import json
import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from lolpkit.report.answer import Answer, plain


def show(answer: Answer, as_json: bool) -> None:
    """Print an answer's rows, warnings and assumptions, or all of it as one JSON object."""
    warnings = list(dict.fromkeys(answer.warnings))
    if as_json:
        print_json(answer.data | {"warnings": warnings, "assumptions": answer.assumptions})
        return
    lines = [(label, text, "" if k else "bold") for k, (label, text) in enumerate(answer.rows)]
    lines += [("Warning", text, "yellow") for text in warnings]
    lines += [("" if k else "Assumed", text, "dim") for k, text in enumerate(answer.assumptions)]
    lines = [(plain(label), plain(text), style) for label, text, style in lines]
    if sys.stdout.isatty():
        _print_wrapped(lines)
        return
    width = max(len(label) for label, _, _ in lines)
    for label, text, _ in lines:  # Each row stays on one line, for grep.
        print(f"{label:{width}}  {text}".rstrip())


def _print_wrapped(lines: list[tuple[str, str, str]]) -> None:
    """Print (label, text, style) rows as a table that wraps to the terminal's width."""
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table.grid(padding=(0, 2))
    table.add_column(no_wrap=True)
    table.add_column(overflow="fold")
    for label, text, style in lines:
        table.add_row(Text(label), Text(text), style=style)
    # Rich itself would exit with code 1 on a closed pipe.
    with (console := Console()).capture() as captured:
        console.print(table)
    print(captured.get(), end="")


def print_json(data: dict[str, Any]) -> None:
    """Print the data as standard JSON."""
    print(json_text(data))


def json_text(data: dict[str, Any]) -> str:
    """Return the data as indented, standard JSON."""
    return json.dumps(_json_safe(data), indent=2, default=str)


def _json_safe(value: Any) -> Any:
    """Return a copy in which each non-finite float is a string such as "inf", as JSON needs."""
    if isinstance(value, dict):
        return {key: _json_safe(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_json_safe(item) for item in value]
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def print_error(message: str) -> None:
    """Print "error: " and the message as one line on standard error."""
    with suppress(OSError):  # The exit code must be right even if standard error is closed.
        print(f"error: {plain(message)}", file=sys.stderr)


@contextmanager
def progress(title: str) -> Iterator[Callable[[int, int], None]]:
    """Show a progress bar if standard error is a terminal, and yield ``report(done, total)``."""
    if not sys.stderr.isatty():
        yield lambda done, total: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(title, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
