"""Refusals, and how all that a file needs comes to be said at once."""

import shlex
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

from lolpkit.sites.reading.options import Options
from lolpkit.support.errors import InputError

T = TypeVar("T")

_MOST_DOUBTS = 10


class NoSuchData(InputError):
    """This table lacks what is wanted. Another sheet or member may have it."""


class Doubt(InputError):
    """An option must settle this. ``trial`` is a likely value for it, to read on with."""

    def __init__(self, message: str, **trial: Any) -> None:
        super().__init__(message)
        self.trial = trial


def where_flag(name: str, value: str) -> str:
    """The option as it must be typed."""
    text = f"{name}={value}"
    return f"--where {shlex.quote(text)}" if set(text) & set('"$`\\!') else f'--where "{text}"'


def read_or_refuse(read: Callable[[Options], T], options: Options) -> T:
    """Read on past each doubt, only to find the others. A guess never becomes an answer."""
    messages: list[str] = []
    condition = ""
    while len(messages) < _MOST_DOUBTS:
        try:
            result = read(options)
        except InputError as error:
            if f"{condition}{error}" in messages:
                break
            messages.append(f"{condition}{error}")
            if not isinstance(error, Doubt) or replace(options, **error.trial) == options:
                break
            options = replace(options, **error.trial)
            if "column" in error.trial:
                mark = "#" if isinstance(options.column, int) else ""
                condition = f"if the column is {mark}{options.column}, "
        else:
            if not messages:
                return result
            break
    if len(messages) == 1:
        raise InputError(messages[0])
    numbered = " ".join(f"({k}) {message}." for k, message in enumerate(messages, 1))
    raise InputError(f"{len(messages)} things need settling. {numbered}")
