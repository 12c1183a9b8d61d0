"""Print an answer, for people or as JSON. The user's text is never read as markup."""

import json
import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any

from lolpkit.scalars import from_log
from lolpkit.units import HOURS_A_YEAR, Units


@dataclass
class Answer:
    data: dict[str, Any] = field(default_factory=dict)  # for --json
    rows: list[tuple[str, str]] = field(default_factory=list)  # for people
    assumptions: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def add(self, label: str, text: str, **data: Any) -> None:
        self.rows.append((label, text))
        self.data.update(data)

    def show(self, as_json: bool) -> None:
        self.warnings = list(dict.fromkeys(self.warnings))
        if as_json:
            print_json(self.data | {"warnings": self.warnings, "assumptions": self.assumptions})
            return
        lines = [(label, text, "" if k else "bold") for k, (label, text) in enumerate(self.rows)]
        lines += [("Warning", text, "yellow") for text in self.warnings]
        lines += [("" if k else "Assumed", text, "dim") for k, text in enumerate(self.assumptions)]
        lines = [(plain(label), plain(text), style) for label, text, style in lines]
        if sys.stdout.isatty():
            _print_wrapped(lines)
            return
        width = max(len(label) for label, _, _ in lines)
        for label, text, _ in lines:  # one row a line, for grep
            print(f"{label:{width}}  {text}".rstrip())


def _print_wrapped(lines: list[tuple[str, str, str]]) -> None:
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table.grid(padding=(0, 2))
    table.add_column(no_wrap=True)
    table.add_column(overflow="fold")
    for label, text, style in lines:
        table.add_row(Text(label), Text(text), style=style)
    with (console := Console()).capture() as captured:  # rich exits with 1 on a closed pipe
        console.print(table)
    print(captured.get(), end="")


def print_json(data: dict[str, Any]) -> None:
    print(json.dumps(_standard(data), indent=2, default=str))


def _standard(value: Any) -> Any:
    """JSON has no infinity; it is written as the string "inf"."""
    if isinstance(value, dict):
        return {key: _standard(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_standard(item) for item in value]
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def complain(message: str) -> None:
    with suppress(OSError):  # with nobody to tell, the exit code must still be right
        print(f"error: {plain(message)}", file=sys.stderr)


def plain(text: str) -> str:
    """One line, with control characters made visible and harmless."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


@contextmanager
def progress(title: str) -> Iterator[Callable[[int, int], None]]:
    """A bar on a terminal's standard error, moved by calling ``report(done, total)``."""
    if not sys.stderr.isatty():
        yield lambda done, total: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(title, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def amount(value: float, unit: str | None = None) -> str:
    """Six digits and the unit.

    >>> amount(625848.83, "MWh"), amount(0.012345678)
    ('625,849 MWh', '0.0123457')
    """
    number = f"{value:,.0f}" if 1e5 <= abs(value) < 1e10 else f"{value:,.6g}"
    return f"{number} {unit}" if unit else number


def tiny(logarithm: float, unit: str | None = None) -> str:
    """Like `amount` for exp(logarithm), with no more digits than the logarithm supports."""
    if logarithm == -math.inf or abs(logarithm) < 700:
        return amount(math.exp(logarithm), unit)
    digits = min(6, 10 - math.ceil(math.log10(abs(logarithm))))
    number = from_log(logarithm, digits) if digits > 0 else f"10^({logarithm / math.log(10):.9g})"
    return f"{number} {unit}" if unit else number


def decimal(logarithm: float) -> str:
    """exp(logarithm) as JSON holds a number that may be too small for a float."""
    return from_log(logarithm, 15)


def lolp_text(logarithm: float, units: Units) -> str:
    if units.year is None:
        return tiny(logarithm)
    return f"{tiny(logarithm)} ({tiny(logarithm + math.log(HOURS_A_YEAR))} hours a year)"
