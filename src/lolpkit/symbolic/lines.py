"""Cut a working into its statements, without the numbers and bullets that mark its lines."""

import re
from collections.abc import Collection, Iterator

from lolpkit.errors import InputError
from lolpkit.symbolic.operators import RELATIONS
from lolpkit.symbolic.tokens import CLOSING, KEYWORDS, Token, tokenize

MAX_LINES = 200
LINKS = (*RELATIONS, "~", "->")

_ORDINAL = r"(?:\d+(?:\.\d+)*[a-z]?|[ivx]+|[a-z])"
# Marks that no formula starts with, so that one of them can be known by itself.
_SURE_MARK = re.compile(
    rf"\s*(?:(?i:step|line|eq\.?)\s*\(?\d+\)?[.:]?|{_ORDINAL}\s*[):]|{_ORDINAL}\.(?!\d)(?=\s|[^\W\d]|\\)"
    r"|[(\[]\d+(?:\.\d+)*[a-z]?[)\]][.:]?(?=\s*[\w\\$]|\s+\()|[*•]\s|\\item\b)"
)
# Marks that could be mathematics, and are known by counting up from line to line.
_COUNTED_MARK = re.compile(r"\s*(?:\((\d+|[a-z])\)|(\d+))\s")
_END_MARK = re.compile(r"(?:\s\s|\t|\\q?quad|\.\.\.|…)\s*\(\d+(?:\.\d+)*[a-z]?\)\s*$")


def lines(text: str, names: Collection[str]) -> Iterator[tuple[int, list[Token]]]:
    """Each statement with the number of its line. One that is broken across lines is joined."""
    rows = text.splitlines()
    if len(rows) > MAX_LINES:
        raise InputError(f"claim: has more than the limit of {MAX_LINES} lines")
    first, held = 0, list[Token]()
    for number, row in _unmarked(rows).items():
        label = f"line {number}" if len(rows) > 1 else "claim"
        for piece in [row] if "matrix" in row else re.split(r"(?<!\\);|\\\\", row):
            if not (tokens := tokenize(piece, label, names)):
                continue
            if _relates(held) and _is_whole(held):
                # LaTeX may be broken anywhere, but a plain line is no factor of the one before.
                is_apart = tokens[0].text not in ("+", "-", "*", "/", *KEYWORDS)
                if _relates(tokens) or (is_apart and "\\" not in text):
                    yield first, held
                    held = []
            first = first if held else number
            held += tokens
    if held:
        yield first, held


def _unmarked(rows: list[str]) -> dict[int, str]:
    kept = {k: row for k, row in enumerate(rows, 1) if row.strip()[:1] not in ("", "#", "%")}
    if len(kept) > 1 and all(row.lstrip().startswith("- ") for row in kept.values()):
        raise InputError(
            "claim: the '- ' before each line could be a bullet or a minus sign; "
            "leave it out, or close up the space"
        )
    marks = {k: mark for k, row in kept.items() if (mark := _COUNTED_MARK.match(row))}
    counts = [mark[1] or mark[2] for mark in marks.values()]
    usual = [str(k + 1) for k in range(len(counts))], [chr(97 + k) for k in range(len(counts))]
    if len(counts) < 2 or counts not in usual:
        marks = {}
    for k, row in kept.items():
        mark = marks.get(k) or _SURE_MARK.match(row)
        kept[k] = _END_MARK.sub("", row[mark.end() if mark else 0 :])
        if re.match(r"\s*\([a-z]\)\s+[\w\\]", kept[k]):
            raise InputError(
                f"line {k}: {kept[k].split()[0]} could be a label or a factor; "
                "leave out the label, or the brackets"
            )
    return kept


def _relates(tokens: list[Token]) -> bool:
    return len(split(split(tokens, KEYWORDS)[0][1], LINKS)) > 1


def _is_whole(tokens: list[Token]) -> bool:
    opened = sum((t.text in CLOSING) - (t.text in CLOSING.values()) for t in tokens)
    return opened <= 0 and (tokens[-1].kind != "sign" or tokens[-1].text in ")]}|'")


def split(tokens: list[Token], signs: tuple[str, ...]) -> list[tuple[str, list[Token]]]:
    """At those of the signs that are outside all brackets. Each part has the sign before it."""
    parts, depth = [("", list[Token]())], 0
    for token in tokens:
        depth += (token.text in CLOSING) - (token.text in CLOSING.values())
        if token.kind == "sign" and token.text in signs and not depth:
            if parts[-1][1][-1:] == [Token("sign", ",")]:
                parts[-1][1].pop()
            parts.append((token.text, []))
        else:
            parts[-1][1].append(token)
    return parts
