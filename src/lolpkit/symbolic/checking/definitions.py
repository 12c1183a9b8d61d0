"""Keep the names that a text brings in itself, as in "Let ρ = ..." and in an integral over y."""

import re
from collections.abc import Callable

from lolpkit.support.errors import InputError
from lolpkit.symbolic.checking.vocabulary import Vocabulary
from lolpkit.symbolic.parsing.lines import LINKS, split
from lolpkit.symbolic.parsing.notation import plainly
from lolpkit.symbolic.parsing.tokens import Token, braced, mark, tokenize
from lolpkit.symbolic.printing.greek import spelling

_DEFINED = re.compile(
    r"(?:\b(?i:let|define|set|put|where|with|and)\s|,)\s*([^\W\d]\w*)\s*=|\b([^\W\d]\w*)\s*:="
)
_INTEGRAL = re.compile(r"∫|\b[Ii]nt(?:egra|\b)")
_BOUND = re.compile(r"d ?([stuvwy])\b|, ?\(?([stuvwy]) ?,")
_CONSTANT = re.compile(r"([cCA]_\d+)")
_ROOT = re.compile(r"\bz_\d+")
_MOST_TOKENS = 20_000


class Definitions:
    """The definitions read so far. Each is a run of tokens that replaces its name from then on."""

    def __init__(self, text: str, vocabulary: Vocabulary) -> None:
        """Tell the vocabulary of the new names, so that words can be split into them."""
        self._vocabulary = vocabulary
        self._tokens: dict[str, list[Token]] = {}
        text = " ".join(map(plainly, text.splitlines()))
        for found in _BOUND.findall(text) if _INTEGRAL.search(text) else ():
            vocabulary.add_variable(max(found))
        for name in _CONSTANT.findall(text):
            vocabulary.add_constant(name)
        for name in (*map(max, _DEFINED.findall(text)), *_ROOT.findall(text)):
            try:
                tokenize(name, "", vocabulary.words)
            except InputError:
                vocabulary.reserve(name)
        vocabulary.release_unused(text)

    def define(
        self, parts: list[list[Token]], read: Callable[[Token, list[Token]], list[Token]]
    ) -> list[list[Token]]:
        """Take in those of the parts that are definitions, and return what is left.

        ``read`` takes a name and its formula, and returns the tokens that replace the name.
        """
        waiting: dict[str, list[Token]] = {}
        heads, rest = {}, []
        for part in parts:
            is_equation = part[1:2] in ([mark("=")], [mark(":=")]) and part[0].kind == "name"
            if is_equation and self._vocabulary.is_free(part[0].text):
                if (name := spelling(part[0].text)) in waiting:
                    raise InputError(f"claim: {name} is defined twice in one statement")
                heads[name] = part[0]
                waiting[name] = formula = split(part[2:], LINKS)[0][1]
                part = [part[0], *more] if (more := part[2 + len(formula) :]) else []
            rest += [part] if part else []
        while waiting:  # One may use another that comes after it.
            uses = {name: {spelling(x.text) for x in waiting[name]} - {name} for name in waiting}
            if not (ready := [name for name in waiting if not uses[name] & waiting.keys()]):
                raise InputError(f"claim: {' and '.join(waiting)} are defined by one another")
            self._tokens[ready[0]] = read(heads[ready[0]], waiting.pop(ready[0]))
        return rest

    def add(self, name: str, tokens: list[Token]) -> None:
        """Let the name stand for the tokens from now on."""
        self._tokens[name] = tokens

    def written_out(self, tokens: list[Token]) -> list[Token]:
        """Return the tokens with each defined name replaced by its definition, in braces."""
        found: list[Token] = []
        for token in tokens:
            formula = self._tokens.get(spelling(token.text)) if token.kind == "name" else None
            found += [token] if formula is None else braced(formula)
            if len(found) > _MOST_TOKENS:
                raise InputError("claim: is too long once its definitions are written out")
        return found
