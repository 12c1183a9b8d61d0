"""Keep a command from writing over a file that it reads."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from lolpkit.cli.sources import paths_of
from lolpkit.support.errors import InputError

# These are the parameters, of any command, that name files to write and files to read.
OUTPUTS = ("output", "plot")
INPUTS = (
    "sources",
    "traces",
    "model",
    "demand_file",
    "power_curve",
    "check",
    "sheet_file",
    "answers",
    "students",
)


def protect_inputs(values: Mapping[str, Any]) -> None:
    """Refuse an output that is one of the command's inputs, under any name or through any link."""
    for output in (Path(values[name]) for name in OUTPUTS if values.get(name)):
        for path in _inputs(values):
            if _is_same_file(output, path):
                alias = "" if output == path else f" ({path})"
                raise InputError(
                    f"{output}: is one of the files to read{alias}; give the output another name"
                )


def _inputs(values: Mapping[str, Any]) -> Iterator[Path]:
    """Yield the path of every file that a command with these parameter values may read."""
    from lolpkit.model.files import SAMPLE

    for value in map(values.get, INPUTS):
        items = value if isinstance(value, list | tuple) else [value]
        # The --sources of derive is a number, and is skipped.
        names = [str(x) for x in items if isinstance(x, str | Path)]
        if names == ["sample"]:
            yield SAMPLE
        yield from map(Path, paths_of(names))


def _is_same_file(first: Path, second: Path) -> bool:
    """Return whether both paths exist and lead to the same file."""
    try:
        return first.samefile(second)
    except (OSError, ValueError):  # One does not exist, or is a claim and not a path.
        return False
