"""Cut a line into *tokens*: numbers, names, functions and signs.

A word such as "aB" is split into the known names in it. Words of prose such as "hence" become
signs. A *group* is one token, or a bracket with all that it holds.
"""

import re
from collections.abc import Collection
from typing import Literal, NamedTuple

from lolpkit.support.errors import InputError
from lolpkit.support.scalars import MAX_LENGTH, brief
from lolpkit.symbolic.parsing.notation import plainly
from lolpkit.symbolic.parsing.operators import SHAPES
from lolpkit.symbolic.printing.greek import GREEK, LETTERS, spelling

FUNCTIONS = ("exp", "log", "ln", "sqrt", "abs", "Abs", "sinh", "cosh", "tanh", "log10", "log2")
CONSTRUCTS: tuple[str, ...] = (
    "lim",
    "limit",
    "Limit",
    "root",
    "diff",
    "Derivative",
    "sum",
    "max",
    "min",
)
CONSTRUCTS += ("integrate", "integral", "Integral", "int", "Max", "Min", "diag", "det", "binom")
CONSTRUCTS += ("trace",)
KEYWORDS = ("if", "when", "for", "where", "given", "provided", "and", "as")
# These are the words of a solution, and the signs that they stand for. "If" and "Given" open a
# sentence.
_PROSE = {
    **{word: word for word in KEYWORDS},
    **dict.fromkeys(("let", "define", "set", "put"), "let"),
    **dict.fromkeys(("assume", "suppose"), "assume"),
    **dict.fromkeys(("so", "then", "hence", "thus", "therefore"), "so"),
    **{
        "implies": "=>",
        "or": "or",
        "iff": "<=>",
        "with": "where",
        "whenever": "when",
        "at": "when",
        "assuming": "given",
    },
}
_PROSE |= {word.title(): "If" if x in KEYWORDS else x for word, x in _PROSE.items()}
_PROSE |= {"Where": "where", "And": "and"}
_PROSE |= dict.fromkeys(("Given", "With", "Assuming", "Provided"), "Given")
CLOSING = {"(": ")", "[": "]", "{": "}"}

_NUMBER = r"(?:[0-9]+(?:_[0-9]{3})*\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_SIGN = r"<=>|=>|:=|<=|>=|!=|->|[-+*/^()\[\]{}|,=<>~⌿∂'%∫†⊕⊖!±∓]"
_SIGN += "".join(rf"|{words}\b" for words in SHAPES)
_OTHER_WORDING = [
    (r"\bnon ?-? ?(?=(?:in|de)creasing\b)", "non-"),
    (r"\bis monoton(?:e|ically) ", "is "),
    (r"\bis an? ((?:[\w-]+ ){1,2})function of\b", r"is \1in"),
]
_FACTORIAL_OR_NOT = re.compile(r"(?<![\w.^'])(?:\d+|[ijk]|\([-+*\d ijk]+\))!=")
_SUPREMUM = re.compile(r"\bsup(?![A-Za-z\d])|\binf ?\{[^{}]*(?::|\bmid\b)")
_GREEK = "".join(GREEK)
_WORD = (
    rf"d[{_GREEK}]_d\w+|[{_GREEK}](?:_[A-Za-z0-9_]*|[0-9]+)?"
    rf"|[^\W\d{_GREEK}](?:[^\W{_GREEK}]|(?<=_d)[{_GREEK}])*"
)
_HELD = 0xE000  # Characters for private use hold the place of names that rewriting would damage.
_LONGEST_WORD = 60
_DEEPEST = 100  # This many brackets may stand inside one another.


class Token(NamedTuple):
    """One piece of a line. A "binder" is an index with its range, such as i∈S."""

    kind: Literal["number", "name", "function", "sign", "binder"]
    text: str


# A token, or a bracket with all that it holds.
Group = list[Token]


def mark(text: str) -> Token:
    """Return the token for a sign, such as a bracket, an operator or a keyword."""
    return Token("sign", text)


def braced(tokens: list[Token]) -> list[Token]:
    """Return the tokens in braces. Round brackets after a name could be read as its argument."""
    return [mark("{"), *tokens, mark("}")]


def grouped(tokens: list[Token]) -> list[Group]:
    """Return the tokens as groups, each being one token or a whole bracket with its contents.

    Brackets that do not match stay as single tokens, for the parser to report.
    """
    groups: list[Group] = []
    opened: list[int] = []
    for token in tokens:
        groups.append([token])
        if token.text in CLOSING:
            opened.append(len(groups) - 1)
            if len(opened) > _DEEPEST:
                raise RecursionError
        elif opened and token.text == CLOSING[groups[opened[-1]][0].text]:
            start = opened.pop()
            groups[start:] = [flat(groups[start:])]
    return groups


def flat(groups: list[Group]) -> list[Token]:
    """Return the tokens of the groups as one list."""
    return [token for group in groups for token in group]


def inside(group: Group) -> list[Group]:
    """Return the groups within a bracket. A single token is returned as its own only group."""
    return grouped(group[1:-1]) if len(group) > 1 else [group]


def written(tokens: list[Token]) -> str:
    """Return the tokens' text, joined without spaces."""
    return "".join(token.text for token in tokens)


def tokenize(text: str, label: str, names: Collection[str] | None) -> list[Token]:
    """Return the tokens of one line, or raise an `InputError` that begins with ``label``.

    Words are split into the given ``names``. If that is None, every word is one name.
    """
    if len(text) > MAX_LENGTH:
        raise InputError(f"{label}: is longer than {MAX_LENGTH:,} characters")
    if re.search(r"<==(?!>)|[⇐⟸]|\\(?:Longleft|Left)arrow", text):
        raise InputError(f"{label}: an arrow to the left is not read; write 'A if B' or 'B => A'")
    if unclear := _FACTORIAL_OR_NOT.search(text):
        number = unclear[0][:-2]
        raise InputError(
            f"{label}: {brief(unclear[0])} has two readings; write '{number}! =' or '{number} !='"
        )
    odd = [name for name in names or () if not re.fullmatch(_WORD, name) or name in KEYWORDS]
    odd.sort(key=len, reverse=True)
    for k, name in enumerate(odd):
        text = re.sub(rf"(?:(?<![^\W\d])|(?<=/d)){re.escape(name)}(?!\w)", chr(_HELD + k), text)
    text, tokens, at = plainly(text), list[Token](), 0
    for wording, usual in _OTHER_WORDING:
        text = re.sub(wording, usual, text)
    if names is not None and "sup" not in names and _SUPREMUM.search(text):
        raise InputError(
            f"{label}: the only supremum or infimum that is read is sup{{θ > 0 : Λ(θ) < 0}}, "
            "which may also be written with ρ(M(θ)) < 1"
        )
    word = r"[^\W\d]\w*" if names is None else _WORD
    pattern = re.compile(rf"\s*(?:({_NUMBER})|({_SIGN})|({word})|⟦(.*?)⟧|(\S))")
    while match := pattern.match(text, at):
        (number, sign, found, binder, other), at = match.groups(), match.end()
        if number or sign:
            tokens.append(Token("number" if number else "sign", number or sign))
        elif binder and binder[0] in "+-" and tokens and tokens[-1].kind == "name":
            name = tokens.pop().text  # The name of π_{i+1} is π_+1_i, which ends in its index.
            tokens.append(Token("name", f"{name[:-1]}{binder}_{name[-1]}"))
        elif binder:
            tokens.append(Token("binder", binder))
        elif found:
            tokens += [_word(found, None)] if names is None else _split(found, label, names)
        elif 0 <= ord(other) - _HELD < len(odd):
            tokens.append(Token("name", odd[ord(other) - _HELD]))
        else:
            hint = "; only exact claims are checked, so try a limit" if other == "≈" else ""
            raise InputError(f"{label}: {brief(other)} is not understood{hint}")
    return tokens


def _word(word: str, names: Collection[str] | None) -> Token:
    """Return a word as a function token if it names a function, and otherwise as a name token."""
    if names is None:
        is_function = word in FUNCTIONS
    else:
        is_function = word in (*FUNCTIONS, *CONSTRUCTS) and word not in names
    return Token("function" if is_function else "name", word)


def _split(word: str, label: str, names: Collection[str]) -> list[Token]:
    """Return the tokens of a word, split into the fewest known names. A tie is refused."""
    for whole in (word, spelling(word)):
        if whole in names and whole not in KEYWORDS:
            return [Token("name", whole)]
    if word in _PROSE:
        return [mark(_PROSE[word])]
    known = {*names, *FUNCTIONS, *CONSTRUCTS, "d"}  # A model with no demand d has derivatives too.
    if (parts := re.fullmatch(r"d(\w+)_d(\w+)", spelling(word))) and known >= {*parts.groups()}:
        return tokenize(f"diff({parts[1]}, {parts[2]})", label, names)
    ways: list[list[list[str]]] = [[[]]]  # Entry k holds the best splits of the first k letters.
    is_product = spelling(word) not in LETTERS and len(word) <= _LONGEST_WORD
    for end in range(1, len(word) + 1 if is_product else 0):
        found = [[*way, word[k:end]] for k in range(end) if word[k:end] in known for way in ways[k]]
        ways.append([way for way in found if len(way) == min(map(len, found))][:2])
    if not (is_product and ways[-1]):
        if word == "is":
            raise InputError(
                f"{label}: the name 'is' is unknown here. It may begin a shape such as 'is "
                "increasing in B' or 'is convex in B'; for log-convex, write "
                "'log(lolp) is convex in B'"
            )
        shown = [name for name in names if name.isidentifier() and name.isascii()][:16]
        raise InputError(
            f"{label}: the name {brief(word)} is unknown; known are {', '.join(shown)}, ..."
        )
    if len(ways[-1]) > 1:
        first, second = ("*".join(way) for way in ways[-1])
        raise InputError(
            f"{label}: {brief(word)} could be {first} or {second}; write * to say which"
        )
    return [_word(piece, names) for piece in ways[-1][0]]
