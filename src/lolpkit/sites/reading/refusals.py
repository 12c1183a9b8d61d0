"""Define the reader's errors, and collect all the options that a file needs into one message."""

import shlex
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

from lolpkit.sites.reading.options import Options
from lolpkit.support.errors import InputError

T = TypeVar("T")

_MOST_MESSAGES = 10


class NoSuchData(InputError):
    """The table lacks the wanted series. Another sheet or archive member may have it."""


class AmbiguousInput(InputError):
    """The input can be read in more than one way, and the user must give an option to choose.

    ``guess`` has likely values of `Options` fields, with which to read on and find other problems.
    """

    def __init__(self, message: str, **guess: Any) -> None:
        super().__init__(message)
        self.guess = guess


def where_flag(name: str, value: str) -> str:
    """Return the text ``--where "NAME=VALUE"``, quoted so that it can be pasted into a shell."""
    text = f"{name}={value}"
    return f"--where {shlex.quote(text)}" if set(text) & set('"$`\\!') else f'--where "{text}"'


def read_or_refuse(read: Callable[[Options], T], options: Options) -> T:
    """Return ``read(options)``, or raise one `InputError` that lists every problem found.

    After ambiguous input it reads again with a guess, but only to find the other problems. A result
    that rests on a guess is never returned.
    """
    messages: list[str] = []
    condition = ""
    while len(messages) < _MOST_MESSAGES:
        try:
            result = read(options)
        except InputError as error:
            if f"{condition}{error}" in messages:
                break
            messages.append(f"{condition}{error}")
            if not isinstance(error, AmbiguousInput) or replace(options, **error.guess) == options:
                break
            options = replace(options, **error.guess)
            if "column" in error.guess:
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
