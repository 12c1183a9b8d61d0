"""Read a list of values for an index, such as "i = 1, 2" or "i = 0, ..., 3", as a binder.

A binder's range is then a list of numbers, as in ⟦i∈0,1,2,3⟧. A shifted subscript such as the one
of π_{i+1} becomes π_i followed by ⟦+1⟧, which `tokens` joins into one name.
"""

import re
from typing import Any

_DOTS = r"(?:[hlc]?dots[bc]?|\.{3}|\*{3})"
_VALUES = rf"\d\d?(?: ?, ?\d\d?)*(?:(?: ?,)? ?(?:{_DOTS}|\.\.) ?,? ?\d\d?)?"
_END = (
    r"(?= ?(?:$|[)}:]|[.,] ?$|, ?[^\d .]|(?:if|when|where|and|for|so|then)\b))(?! ?, ?[hlc]?dots)"
)


def _binder(match: re.Match[str]) -> str:
    """Return a match such as "for i = 0, ..., 3" with its binder, or unchanged if it is unclear."""
    before, index, listed = match[1], match[2], match[3] or match[4]
    numbers = list(map(int, re.findall(r"\d+", listed)))
    if re.search(rf"{_DOTS}|\.\.", listed):
        *first, last = numbers
        step = first[1] - first[0] if first[1:] else 1
        numbers = list(range(first[0], last + 1, max(step, 1)))
        if numbers[: len(first)] != first or numbers[-1] != last:
            return match[0]
    if len(numbers) < 2 and before.lower() != "for ":  # An example is "Let a = 1, k = 2".
        return match[0]
    return f"{before}⟦{index}∈{','.join(map(str, numbers))}⟧"


RANGES: list[tuple[str, Any]] = [
    (r" ?_ ?(?:\{ ?([ijk]) ?([-+]) ?(\d) ?\}|\( ?([ijk]) ?([-+]) ?(\d) ?\))", r"_\1\4⟦\2\3\5\6⟧ "),
    (
        rf"(\b[Ff]or |[,(] ?)([ijk]) ?(?:= ?({_VALUES})|(?:∈|in) ?\{{ ?({_VALUES}) ?\}}){_END}",
        _binder,
    ),
    (r"^ ?For (⟦[^⟧]*⟧) ?[,:](.*?)[ .]*$", r"\2 for \1"),
]
