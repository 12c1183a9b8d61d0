"""Parse the formulas that were found in a student's text.

A *chain* is a run of sides joined by signs, such as LOLP = 1/79.3 ≈ 0.0126, and may span lines.
Each side is parsed by itself, so one that cannot be read does not spoil the others. A name that the
student brings in, as in "k = e^3", is replaced by its formula from then on.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Any

import sympy as sp

from lolpkit.support.errors import InputError, LolpkitError
from lolpkit.symbolic.algebra.ratios import check_time
from lolpkit.symbolic.checking.reader import parse_tokens
from lolpkit.symbolic.checking.vocabulary import PastTheLast, Vocabulary
from lolpkit.symbolic.marking import words
from lolpkit.symbolic.marking.prose import ALTERNATIVE, Piece, sides_of
from lolpkit.symbolic.marking.task import Task
from lolpkit.symbolic.parsing.operators import Relation
from lolpkit.symbolic.parsing.parser import Ambiguous
from lolpkit.symbolic.parsing.tokens import Token, braced, tokenize
from lolpkit.symbolic.printing.greek import spelling

_MOST_TOKENS = 2000
_NAME = re.compile(r"[^\W\d]\w*")
_SIZE = re.compile(r"B ?(?:\^? ?\{?\*\}?|_(?:min|req|opt|need|star)[a-z]*)")


@dataclass(eq=False)
class Side:
    """One side of a chain. Its ``value`` is None if it could not be read."""

    piece: Piece
    sign: str  # This joins it to the side before, and is "" for the first.
    text: str
    tokens: list[Token] = field(default_factory=list)
    value: Any = None  # This is a parsed formula, or a list of them.
    needs: tuple[Relation, ...] = ()
    is_list: bool = False  # It has no value because it is a list or a matrix.
    is_ambiguous: bool = False  # It has no value because it has two readings.
    is_alternative: bool = False  # The word "or" joins it to the side before.

    @property
    def line(self) -> int:
        """The number of the line that it stands on."""
        return self.piece.line

    @property
    def names(self) -> set[str]:
        """The names in it, other than the constant e."""
        return {spelling(token.text) for token in self.tokens if token.kind == "name"} - {"e"}

    @property
    def literal(self) -> Decimal | None:
        """The number as typed, if the side is only a number such as 0.0126, 1.26% or 1.26·10⁻²."""
        text = "".join(token.text for token in self.tokens if token.text not in "{}")
        found = re.fullmatch(r"([-+]?[\d.]+(?:[eE][-+]?\d+)?)(?:\*10\^\(?([-+]?\d+)\)?)?(%?)", text)
        if not found or self.value is None or any(x.kind == "name" for x in self.tokens):
            return None
        return Decimal(found[1]).scaleb(int(found[2] or 0) - 2 * len(found[3]))


@dataclass(eq=False)
class Chain:
    """Some sides, with the piece of text that the first came from."""

    piece: Piece
    sides: list[Side]
    defines: str = ""  # This is the student's own name that the chain gives a value, if any.


def read_chains(pieces: Iterable[Piece], task: Task, vocabulary: Vocabulary) -> list[Chain]:
    """Return the chains in the pieces, in order. A chain of lists gives one for each entry.

    Raise `PastTheLast` if the text names a state that only the paper's numbering has.
    """
    chains: list[Chain] = []
    defined: dict[str, list[Token]] = {}
    for piece in (piece for piece in pieces if piece.role != "prose"):
        first, *rest = sides_of(piece.text)
        if task.is_size and _SIZE.fullmatch(first):
            first = task.quantities.solution.B.name
        if not (first or chains) and rest[:1] == ["="]:
            first, *rest = rest[1:]
        if first or not chains or piece.role == "condition":
            chains.append(chain := Chain(piece, []))
            texts = [("", first)] if first else []
            if rest[:1] in (["="], ["≈"]) and _is_own_name(first, rest[1], task, vocabulary):
                chain.defines, texts = spelling(first), []
                vocabulary.add_variable(first)
        else:
            chain, texts = (
                next((x for x in chains[::-1] if x.piece.role != "condition"), chains[-1]),
                [],
            )
        for sign, text in (*texts, *zip(rest[::2], rest[1::2], strict=True)):
            check_time()
            side = Side(piece, sign, text.removeprefix(ALTERNATIVE).strip())
            side.is_alternative = text.startswith(ALTERNATIVE)
            chain.sides.append(_read_side(side, defined, vocabulary))
        if chain.defines and (equal := [x for x in chain.sides if x.sign in "=≈" and x.tokens]):
            defined[chain.defines] = equal[-1].tokens
    return [entry for chain in chains for entry in _entries(chain)]


def _is_own_name(subject: str, value: str, task: Task, vocabulary: Vocabulary) -> bool:
    """Return whether "subject = value" gives a value to a name of the student's own."""
    name = spelling(subject)
    if not _NAME.fullmatch(subject) or name == spelling(task.asks.strip()):
        return False
    if name not in vocabulary.words:
        letters = vocabulary.quantities.model.symbols
        return not all(letter in letters for letter in name) and not _is_product(
            subject, vocabulary
        )
    if vocabulary.is_free(name):
        is_asked = name in ("c", "A") and task.asks.strip() == "prefactor"
        return not is_asked and "," not in value and name not in task.using
    is_variable = not vocabulary.is_quantity(name)
    is_own = vocabulary.is_level(name) and name != vocabulary.quantities.solution.x.name
    is_spare = is_variable and name not in vocabulary.quantities.model.symbols
    return is_own or (is_spare and vocabulary.symbol(name) not in task.point)


def _is_product(word: str, vocabulary: Vocabulary) -> bool:
    """Return whether a word with a Greek letter, such as aπ_0, is a product of known names."""
    try:
        return not word.isascii() and len(tokenize(word, "", vocabulary.words)) > 1
    except InputError:
        return False


def _read_side(side: Side, defined: dict[str, list[Token]], vocabulary: Vocabulary) -> Side:
    """Fill in the side's tokens and value if it can be read, and return it."""
    try:
        _add_unknown_names(side.text, vocabulary)
        for token in tokenize(side.text, "", vocabulary.words):
            formula = defined.get(spelling(token.text)) if token.kind == "name" else None
            side.tokens += [token] if formula is None else braced(formula)
            if len(side.tokens) > _MOST_TOKENS:
                raise InputError("it is too long")
        side.value, side.needs = parse_tokens(side.tokens, vocabulary, "")
    except PastTheLast:
        raise
    except (LolpkitError, RecursionError) as error:
        side.tokens, side.is_ambiguous = [], isinstance(error, Ambiguous)
    return side


def _add_unknown_names(text: str, vocabulary: Vocabulary) -> None:
    """Make each word that the checker does not know a symbol, which then has no value."""
    for word in _NAME.findall(re.sub(r"⟦.*?⟧|(?<=[\d.])[eE][-+]?\d+", " ", text)):
        try:
            tokenize(word, "", vocabulary.words)
        except InputError:
            if word not in ("lim", *words.LINKING):
                vocabulary.add_variable(word)


def _entries(chain: Chain) -> Iterator[Chain]:
    """Yield the chain, or one chain for each entry if its sides are vectors of one length."""
    lists = [side for side in chain.sides if isinstance(side.value, list)]
    parts = [_items(side) for side in chain.sides]
    if not lists:
        yield chain
    elif len(lists) == len(chain.sides) > 1 and len({*map(len, parts)}) == 1 and parts[0]:
        yield from (Chain(chain.piece, list(sides)) for sides in zip(*parts, strict=True))
    else:
        for side in lists:
            side.value, side.is_list = None, True
        yield chain


def _items(side: Side) -> list[Side]:
    """Return a side for each entry of a vector, or [] if the side is no vector."""
    if not isinstance(side.value, list) or any(isinstance(x, list) for x in side.value):
        return []
    runs: list[list[Token]] = [[]]
    is_bracketed = side.tokens[0].text in "([{" and side.tokens[-1].text in ")]}"
    for token in side.tokens[1:-1] if is_bracketed else side.tokens:
        runs[-1:] = [runs[-1], []] if token.text == "," else [[*runs[-1], token]]
    runs = runs if len(runs) == len(side.value) else [side.tokens] * len(side.value)
    pairs = zip(runs, side.value, strict=True)
    return [replace(side, tokens=run, value=value) for run, value in pairs]


def with_numbers(side: Side, numbers: dict[str, str], vocabulary: Vocabulary) -> sp.Expr | None:
    """Return the side's formula with some numbers replaced, or None if it has none of them.

    ``numbers`` maps the text of each old number to that of the new.
    """
    tokens = [
        Token(x.kind, numbers.get(x.text, x.text)) if x.kind == "number" else x for x in side.tokens
    ]
    try:
        value = parse_tokens(tokens, vocabulary, "").value if tokens != side.tokens else None
    except InputError:
        return None
    return None if isinstance(value, list) else value


def nudged(side: Side, vocabulary: Vocabulary) -> Iterator[sp.Expr | None]:
    """Yield the side's formula with each of its decimals in turn raised by half its last place."""
    for text in {x.text for x in side.tokens if x.kind == "number" and "." in x.text}:
        half = Decimal(5).scaleb(int(Decimal(text).as_tuple().exponent) - 1)
        yield with_numbers(side, {text: str(Decimal(text) + half)}, vocabulary)
