"""Cut a text of several lines into its statements, without the labels that mark its lines.

A *statement* is a claim or an assumption. It may span several lines, and a line may hold several.
"""

import re
from collections.abc import Collection, Iterator
from contextlib import suppress

from lolpkit.support.errors import InputError
from lolpkit.support.scalars import MAX_LENGTH
from lolpkit.symbolic.parsing.asides import with_aside
from lolpkit.symbolic.parsing.operators import RELATIONS, SHAPES
from lolpkit.symbolic.parsing.tokens import CLOSING, FUNCTIONS, KEYWORDS, Token, mark, tokenize

MAX_LINES = 200
LINKS = (*RELATIONS, *SHAPES, ":=", "~", "->")
ARROWS = ("=>", "<=>", "so")
OPENERS = ("let", "assume", "If", "Given")
_JOINS = ("+", "*", "/", "^", ",", "or", *LINKS, *KEYWORDS)  # None of these can start a statement.
_MOST_GAPS = 50  # At most this many gaps are examined in one line.

TWO_STATEMENTS = "seems to hold two statements; put ';' between claims, or 'if' before a condition"

_ORDINAL = r"(?:\d+(?:\.\d+)*[a-z]?|[ivx]+|[a-z])"
# Marks that no formula starts with, so that one of them can be known by itself.
_SURE_MARK = re.compile(
    rf"\s*(?:(?i:step|line|eq\.?)\s*\(?\d+\)?[.:]?|{_ORDINAL}\s*(?:\)|:(?!=))|{_ORDINAL}\.(?=\s)"
    r"|\d+(?:\.\d+)*[a-z]?\.(?![eE][-+−]?\d)(?=\\|[^\W\d])"
    r"|[(\[]\d+[)\]](?:[.:]|(?=\s+[\w\\$]))|\[\d+\](?=[\w\\$])"
    r"|\((?:i[ivx]*|[vx][ivx]+)\)|[*•]\s|\\item\b)"
)
# Marks that could be mathematics, and are known by counting up from line to line.
_COUNTED_MARK = re.compile(
    rf"\s*(?:\(({_ORDINAL})\)(?:\s|(?<=\d\))(?=[\w\\$]))|((?:\d+\.)*\d+)\s(?!\s*(?:[-−]\s|[+*/^])))"
)
_END_MARK = re.compile(r"(\s+|\\q?quad\s*|(?:\.{3,}|…)\s*)\([1-9]\d*(?:\.\d+)*[a-z]?\)\s*$")
_WIDE_GAP = re.compile(r"\s{2,}|\t|\\q?quad\b|&")
_BREAK = re.compile(r"(?<!\\);|\\\\|(?:\.\$?|\$\.)\s+(?=[A-Z][a-z])")
_AFTER_MATRIX = re.compile(r"(?<=matrix\})[\s,]*(?:\\q?quad\b|;)")


def check_size(text: str) -> None:
    """Refuse a text that is too long, before any work is spent on it."""
    rows = text.splitlines()
    if len(rows) > MAX_LINES:
        raise InputError(f"claim: has more than the limit of {MAX_LINES} lines")
    for number, row in enumerate(rows, 1):
        if len(row) > MAX_LENGTH:
            label = f"line {number}" if len(rows) > 1 else "claim"
            raise InputError(f"{label}: is longer than {MAX_LENGTH:,} characters")


def lines(
    text: str, names: Collection[str], parameters: Collection[str]
) -> Iterator[tuple[int, list[Token]]]:
    """Yield each statement as the number of its first line, from 1, and its tokens.

    ``names`` are all the known words, and ``parameters`` are those that may be given values.
    """
    rows = text.splitlines()
    first, held, is_listing = 0, list[Token](), False
    for number, row in _joined(_unmarked(rows)).items():
        label = f"line {number}" if len(rows) > 1 else "claim"
        for piece in re.split(_AFTER_MATRIX if "matrix" in row else _BREAK, row):
            if not (tokens := tokenize(piece, label, names)):
                continue
            tokens = with_aside(tokens, piece, names, parameters)
            if "matrix" not in piece and _has_two_statements(piece, names):
                raise InputError(f"{label}: {TWO_STATEMENTS}")
            if re.search(r"(?<![A-Za-z\\])e[-−]?λ", piece):
                raise InputError(
                    f"{label}: e seems to have lost its exponent; write e^(...), or e*"
                )
            is_new = tokens[0].text in (*ARROWS, *OPENERS) or Token("sign", "so") in tokens
            is_then = tokens[0].text in ARROWS and held[:1] in ([mark("If")], [mark("Given")])
            if is_then and len(split(held, ARROWS)) == 1:
                first = number
            elif is_listing and _adds_a_value(held, tokens, parameters):
                held.append(mark(","))
            elif held and is_new and _is_whole(held):
                yield first, held
                held = []
            elif held and _relates(held[held[0].text in KEYWORDS :]) and _is_whole(held):
                # LaTeX may be broken anywhere, but a plain line is no factor of the one before.
                is_apart = tokens[0].text not in ("-", *_JOINS)
                if _relates(tokens) or (is_apart and "\\" not in text):
                    yield first, held
                    held = []
            first = first if held else number
            held += tokens
            is_listing = True
        is_listing = row.rstrip().endswith((",", ";"))
    if held:
        yield first, held


def _adds_a_value(held: list[Token], tokens: list[Token], parameters: Collection[str]) -> bool:
    """Return whether the tokens add to a list of values, as b = 1 does in "Let a = 2; b = 1"."""
    is_list = bool(held) and held[0].text in (*OPENERS, *KEYWORDS) and len(split(held, ARROWS)) == 1
    is_new = tokens[0].text in parameters and tokens[0] not in held
    value = split(tokens[2:], (",", "and"))[0][1]
    is_number = tokens[1:2] == [mark("=")] and all(token.kind != "name" for token in value)
    return is_list and is_new and is_number


def _joined(rows: dict[int, str]) -> dict[int, str]:
    """Return the numbered rows, with those that continue an open LaTeX construct joined to it.

    Such a construct is a matrix, a group in braces, or an index before its set.
    """
    whole: dict[int, str] = {}
    for number, row in rows.items():
        text = whole.get(last := max(whole, default=0), "")
        is_open = text.count("{") > text.count("}") or text.count("matrix}") % 2
        if is_open or text.rstrip().endswith((r"\in", r"\forall")):
            whole[last] += f" {row}"
        else:
            whole[number] = row
    return whole


def _unmarked(rows: list[str]) -> dict[int, str]:
    """Return the rows by line number, without blank rows, comments, or labels such as "(2)".

    Refuse a mark that could be either a label or part of the formula.
    """
    kept = {k: row for k, row in enumerate(rows, 1) if row.strip()[:1] not in ("", "#", "%")}
    if len(kept) > 1 and all(row.lstrip().startswith("- ") for row in kept.values()):
        raise InputError(
            "claim: the '- ' before each line could be a bullet or a minus sign; "
            "leave it out, or close up the space"
        )
    starred = [k for k, row in kept.items() if row.lstrip().startswith("* ")]
    if len(starred) == 1 and starred[0] != min(kept):
        raise InputError(
            f"line {starred[0]}: the '* ' could be a bullet or a multiplication sign; "
            "leave it out, or close up the space"
        )
    marks = {k: found for k, row in kept.items() if (found := _COUNTED_MARK.match(row))}
    counts = [(found[1] or found[2]).rpartition(".")[2] for found in marks.values()]
    usual = [str(k + 1) for k in range(len(counts))], [chr(97 + k) for k in range(len(counts))]
    is_counted = len(counts) > 1 and counts in usual
    for k, row in kept.items():
        label = (is_counted and marks.get(k)) or _SURE_MARK.match(row)
        doubtful = marks[k][0] if not label and k in marks and marks[k][1] else ""
        kept[k] = row = row[label.end() if label else 0 :]
        if (end := _END_MARK.search(row)) and re.search(r"[\w)\]}$]\s*$", row[: end.start()]):
            if end[1] != " ":
                kept[k] = row[: end.start()]
            elif not row[: end.start()].endswith(FUNCTIONS):
                doubtful = end[0]
        if doubtful and not re.match(rf"{re.escape(doubtful)}\s*[*/^·×]", row):
            raise InputError(
                f"line {k}: {doubtful.strip()} could be a label, or part of the formula; "
                "leave out a label, and write * beside a factor"
            )
    return kept


def _has_two_statements(text: str, names: Collection[str]) -> bool:
    """Return whether a wide gap parts two relations, as in "a = b   c = d".

    That would otherwise be read as the chain a = b·c = d.
    """
    for gap in list(_WIDE_GAP.finditer(text))[:_MOST_GAPS]:
        with suppress(InputError):  # The gap may be inside some construct.
            before, after = (
                tokenize(x, "", names) for x in (text[: gap.start()], text[gap.end() :])
            )
            clause = split(before, KEYWORDS)[-1][1]
            after = [] if after and after[0].text in ARROWS else after
            goes_on = re.match(r"\s*[-−]\s", text[gap.end() :]) or (
                after and after[0].text in _JOINS
            )
            if _relates(clause) and _is_whole(clause) and _relates(after) and not goes_on:
                return True
    return False


def _relates(tokens: list[Token]) -> bool:
    """Return whether the tokens hold a sign such as = or <, before any keyword such as "if"."""
    return len(split(split(tokens, KEYWORDS)[0][1], LINKS)) > 1


def _is_whole(tokens: list[Token]) -> bool:
    """Return whether the tokens could end here: brackets are closed, and no operator is last."""
    opened = sum((t.text in CLOSING) - (t.text in CLOSING.values()) for t in tokens)
    return opened <= 0 and (tokens[-1].kind != "sign" or tokens[-1].text in ")]}|'%†⊕⊖!")


def split(tokens: list[Token], signs: tuple[str, ...]) -> list[tuple[str, list[Token]]]:
    """Split the tokens at those of the signs that are outside all brackets.

    Return each part as the sign before it and its tokens. The first part has the sign "".
    """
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
