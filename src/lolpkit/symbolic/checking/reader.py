"""Read a claim, or a solution of many lines, as a list of statements.

A *statement* is one relation that is claimed, with the conditions under which it is claimed. A
*chain* such as a = b < c makes one statement for each of its *links*, a = b and b < c. A *premise*
is a condition that lasts only while arrows such as "=>" and "so" follow.

Two checks keep any part of the text from being ignored. Every name and number of a line must reach
the parser, and every relation that is parsed must end up in a statement, as a claim or a condition.
A text that fails either check is refused.
"""

from itertools import pairwise
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from lolpkit.support.errors import InputError
from lolpkit.support.scalars import brief
from lolpkit.symbolic.checking.definitions import Definitions
from lolpkit.symbolic.checking.equations import solved, solving
from lolpkit.symbolic.checking.statements import Link, Statement, frozen
from lolpkit.symbolic.checking.vocabulary import Vocabulary
from lolpkit.symbolic.parsing.indices import for_each, with_integrals, with_sums
from lolpkit.symbolic.parsing.leibniz import with_derivatives
from lolpkit.symbolic.parsing.lines import (
    ARROWS,
    LINKS,
    OPENERS,
    TWO_STATEMENTS,
    check_size,
    lines,
    split,
)
from lolpkit.symbolic.parsing.matrices import WrongShape
from lolpkit.symbolic.parsing.operators import SHAPES, Relation
from lolpkit.symbolic.parsing.parser import Parsed, in_the_limit, parse
from lolpkit.symbolic.parsing.tokens import KEYWORDS, Token, grouped, mark, tokenize, written
from lolpkit.symbolic.printing.greek import spelling

# The paper writes A for the prefactor of each of these.
_PREFACTOR_OF = dict.fromkeys(("lolp", "LOLP", "Lolp"), "A")
_PREFACTOR_OF |= dict.fromkeys(("reversed_above", "reversed_at_least"), "reversed_prefactor")
_MAX_SIDES = 100  # A chain such as a = b = c may have this many sides on one line.
_MAX_RELATIONS = 5000  # A text may have this many, once each "for all" is written out.


def read_statements(text: str, vocabulary: Vocabulary) -> list[Statement]:
    """Return the statements that a text makes, in order, or raise `InputError` if it is unclear."""
    check_size(text)
    reader = _Reader(vocabulary, Definitions(text, vocabulary))
    parameters = [word for word in vocabulary.words if not vocabulary.is_quantity(word)]
    found = list(lines(text, vocabulary.words, parameters))
    reader.has_lines = len(found) > 1
    while found:
        try:
            found = reader.read_from(found)
        except RecursionError:
            raise reader.refusal("has too many brackets inside one another") from None
    if not reader.statements:
        raise InputError(
            "claim: has only assumptions, and nothing to check"
            if reader.line
            else "claim: is empty"
        )
    used = {frozen(link.relation) for x in reader.statements for link in (x.claim, *x.conditions)}
    for label, relation in reader.relations:
        if frozen(relation) not in used:
            raise InputError(
                f"{label}: the condition {relation} applies to no claim; "
                "write it before its claim with 'Assume', or after it with 'if'"
            )
    return reader.statements


def read_formula(text: str, vocabulary: Vocabulary, label: str) -> Parsed:
    """Return one formula, parsed, or raise an `InputError` that begins with ``label``."""
    Definitions(text, vocabulary)  # This makes its variables of integration known.
    return parse_tokens(tokenize(text, label, vocabulary.words), vocabulary, label)


def parse_tokens(tokens: list[Token], vocabulary: Vocabulary, label: str) -> Parsed:
    """Return the tokens of one formula parsed, with any sums, integrals and derivatives in them."""
    return parse(_written_out(tokens, vocabulary, label), vocabulary, label)


def _written_out(tokens: list[Token], vocabulary: Vocabulary, label: str) -> list[Token]:
    """Return the tokens with calls in place of the notation for sums, integrals and derivatives."""
    tokens = with_integrals(tokens, vocabulary.is_level, label)
    tokens = with_derivatives(tokens, vocabulary.is_quantity, label)
    return with_sums(tokens, vocabulary.numbers, label)


class _Reader:
    """Reads statements one at a time, and keeps the assumptions and definitions in force."""

    def __init__(self, vocabulary: Vocabulary, definitions: Definitions) -> None:
        self.vocabulary, self.definitions = vocabulary, definitions
        self.line, self.label, self.has_lines = 0, "", False
        self.is_solved = False  # An equation has been solved, so z may now mean one of its roots.
        self.prefactor = "A"  # This is the name that the letter A now stands for.
        self.statements: list[Statement] = []
        self.assumed: list[Link] = []  # These hold for the rest of the text.
        self.premises: list[Link] = []  # These hold for as long as arrows follow.
        self.previous: list[Statement] = []  # An arrow goes on from these.
        self.may_be_premise = False  # Those began a run of arrows.
        self.is_unclaimed = False  # Those are only one side of an equivalence.
        self.last: Parsed | None = None  # A leading = goes on from this side.
        self.unread: list[Token] = []  # These names and numbers of the line are not yet parsed.
        self.relations: list[tuple[str, Relation]] = []  # These are all that were parsed, by line.

    def refusal(self, problem: str) -> InputError:
        """Return an error that names the current line and the problem."""
        return InputError(f"{self.label}: {problem}")

    def mark_read(self, tokens: list[Token]) -> None:
        """Record that these tokens of the current line have been parsed.

        They are compared by identity, since a line may hold the same name or number twice.
        """
        done = set(map(id, tokens))
        self.unread = [token for token in self.unread if id(token) not in done]

    def move_to(self, line: int) -> None:
        """Make later statements and errors name this line."""
        self.line, self.label = line, f"line {line}" if self.has_lines else "claim"

    def read_from(self, rest: list[tuple[int, list[Token]]]) -> list[tuple[int, list[Token]]]:
        """Read the first line, or all the first that solve one equation, and return the others."""
        z = self.vocabulary.quantities.solution.z
        is_open = self.definitions.written_out(name := [Token("name", z.name)]) == name
        count, steps = solving(rest, z.name) if is_open else (0, [])
        if count and not (steps[0].arrow and self.statements and steps[0].arrow != "so"):
            self.suppose(steps[0].arrow, False)
            premises = self.premises if steps[0].arrow or not self.previous else []
            self.statements += (x.given(*premises) for x in solved(steps, self))
            self.premises, self.previous, self.last, self.is_solved = premises, [], None, True
            self.previous = [x._replace(conditions=tuple(premises)) for x in self.statements[-1:]]
            if rest[count:] and rest[count][1][0] == mark("<=>"):
                raise self.refusal("iff after a list of solutions needs another such list")
            return rest[count:]
        self.move_to(rest[0][0])
        self.read(rest[0][1], is_last=len(rest) == 1)
        return rest[1:]

    def read(self, tokens: list[Token], is_last: bool) -> None:
        """Read one line's tokens, and add its statements, assumptions and definitions."""
        self.unread = [token for token in tokens if token.kind != "sign"]
        parts = split(tokens, ARROWS)
        for place, (arrow, clause) in enumerate(parts):
            following = parts[place + 1][0] if parts[place + 1 :] else ""
            is_inline = bool(place and parts[place - 1][1])
            if arrow == following == "<=>":
                counts = [len(split(x, ("and", ","))) for _, x in parts[place - 1 : place + 2]]
                if counts[1] > max(counts[::2]):  # An example is "A iff B and C iff D".
                    raise self.refusal(TWO_STATEMENTS)
            if arrow == "so" and clause[:1] == [mark(",")]:
                clause = clause[1:]
            if clause and clause[0].text in (*OPENERS, *KEYWORDS) and clause[0].kind == "sign":
                if arrow == "<=>":
                    raise self.refusal("iff needs a statement on each side")
                self.suppose(arrow, is_inline)
                if not (clause := self.opening(clause, arrow, following, is_last)):
                    continue
                arrow = "so"
            listed = [part for _, part in split(clause, (",",))]
            constants = {x.name for x in self.vocabulary.constants}
            is_list = following or all(part and part[0].text in constants for part in listed)
            if is_list and all(len(split(part, LINKS)) > 1 for part in listed):
                clause = [x for part in listed for x in (mark("and"), *part)][1:]
            if clause or arrow:
                # In "so A iff B" and "so A => B", the conclusion is the whole and not A alone.
                is_fresh = arrow == "so" or not self.previous
                is_half = following == "<=>" or (following == "=>" and is_fresh)
                self.step(arrow, clause, is_inline)
                self.may_be_premise |= is_half and arrow in ("so", "=>")
                # On the next line, an arrow goes on from a whole "A iff B", and not from B.
                self.is_unclaimed &= bool(following) or not is_inline
        if self.unread:
            raise self.refusal(f"it is not clear what {brief(self.unread[0].text)} belongs to")

    def opening(
        self, tokens: list[Token], arrow: str, following: str, is_last: bool
    ) -> list[Token]:
        """Take in "Let ...", "Given ..." or "If ...", which stands between two optional arrows.

        Return the claim of "If condition, claim", or an empty list if there are only conditions.
        """
        word, tokens, claim = tokens[0].text, tokens[1:], list[Token]()
        if word == "and":
            return tokens
        self.premises = self.premises if arrow else []
        is_given, may_define = word in ("Given", "given", "provided"), word in ("let", "where")
        last = split(tokens, (",",))[-1][1]
        is_list = len(last) < len(tokens) and not may_define and word != "assume"
        if is_list and following in ("", "<=>"):
            earlier = tokens[: -len(last) - 1]
            if following or not self.is_further_condition(last, earlier, is_given, is_last):
                claim, tokens = last, earlier
        claims, conditions = self.conditions(tokens, may_define)
        for part in claims:
            self.statements += self.statements_of(part)
        if may_define and not claims:
            self.last = None  # a leading = could go on from this line, or from the one before
        if may_define or word == "assume" or (is_given and not (claim or arrow or following)):
            self.assumed += conditions
        else:
            self.premises = [*self.premises, *conditions]
        self.previous, self.may_be_premise, self.is_unclaimed = [], False, False
        return claim

    def is_further_condition(
        self, last: list[Token], earlier: list[Token], is_given: bool, is_last: bool
    ) -> bool:
        """Return whether the end of "Given a = 2, b = 1" is one more condition, and not a claim.

        It is a condition if it restricts a parameter that the earlier conditions leave free. If it
        could be either, and later lines would depend on which, the line is refused.
        """
        first = split(last, KEYWORDS)[0][1]
        sides = [part for _, part in split(first, LINKS)]
        if len(sides) < 2 or not all(sides) or any(x.kind == "binder" for x in last):
            return False

        def names(tokens: list[Token]) -> set[str]:
            in_full = self.definitions.written_out(tokens)
            return {spelling(token.text) for token in in_full if token.kind == "name"}

        before, own = names(earlier), names(first)
        for link in (*self.assumed, *self.premises):
            formulas = sp.Tuple(*sp.flatten(link.relation[::2]))
            before |= {x.name for x in formulas.atoms(sp.Symbol, AppliedUndef)}
        is_equation, is_plain = mark("=") in first, not any(map(self.vocabulary.is_quantity, own))
        lone = names(sides[0]) - names(first[1:]) if len(sides[0]) == 1 else set()
        is_free = is_plain and bool((own if is_given else lone) - before)
        is_value = is_given and len(own) == 1
        is_tied = any(map(self.vocabulary.is_quantity, before)) and not is_value
        if is_free and not is_tied and (is_given or is_equation):
            return True
        is_bound = own <= {"Delta", "drift", "lambda", "decay_rate"} and not is_equation
        if not is_last and (is_plain or is_bound if is_given else is_free and not is_tied):
            raise self.refusal(
                f"{brief(written(last))} could be a further condition or a claim; "
                "write 'and' before a condition, or 'then' before a claim"
            )
        return False

    def suppose(self, arrow: str, is_inline: bool) -> None:
        """Withdraw the claim before an arrow, if the arrow shows that it was only a premise."""
        before = self.previous
        is_supposed = (is_inline and arrow != "so") or all(map(self.is_premise, before))
        if arrow and self.may_be_premise and is_supposed:
            del self.statements[len(self.statements) - len(before) :]
            self.is_unclaimed = True
        elif arrow not in ("=>", "<=>"):
            self.is_unclaimed = False
        if self.is_unclaimed and arrow != "<=>":
            self.premises = [link for x in before for link in (*x.conditions, x.claim)]
            self.is_unclaimed = False
        self.may_be_premise = False

    def step(self, arrow: str, tokens: list[Token], is_inline: bool) -> None:
        """Add the statements of one clause, which follows ``arrow`` or, if that is "", nothing.

        ``is_inline`` says that the clause before it is on the same line.
        """
        before, goes_on = self.previous, bool(tokens) and tokens[0].text in LINKS
        if before and not (arrow or goes_on):  # That ends the reach of an "If".
            self.premises = []
        self.suppose(arrow, is_inline)
        found = self.statements_of(tokens)
        if arrow and before and len(split(tokens, ("if", "when", "for"))) == 1:
            found = [x.given(*before[-1].conditions) for x in found]
        if arrow == "<=>":
            if not (before and found):
                raise self.refusal("iff needs a statement on each side")
            shared = [link for x in (*before, *found) for link in x.conditions]
            for claims, conditions in ((found, before), (before, found)):
                given = (*shared, *(x.claim for x in conditions))
                self.statements += (x.given(*given)._replace(line=self.line) for x in claims)
        else:
            self.statements += found
        self.previous = [*before, *found] if goes_on else found
        self.may_be_premise = not (arrow or goes_on)

    def is_premise(self, statement: Statement) -> bool:
        """Return whether the statement only picks out values, as Δ > 0 and LOLP = δ do."""
        s, (left, sign, right) = self.vocabulary.quantities.solution, statement.claim.relation
        parts = sp.Tuple(*sp.flatten([left, right])).atoms(sp.Symbol, sp.Function)
        names = set(map(self.vocabulary.name_of, parts)) - {None}
        if sign in SHAPES or parts & self.vocabulary.constants:
            return False
        if s.delta in (left, right) and "size" not in names:
            return True
        if sign == "=" and self.has_every_jump(left) and self.has_every_jump(right):
            return False  # This is one formula, rearranged.
        return names <= ({"drift", "decay_rate"} if sign != "=" or 0 in (left, right) else set())

    def statements_of(self, tokens: list[Token]) -> list[Statement]:
        """Return the statements of a clause: some claims, with any conditions after them."""
        for word, part in split(tokens, (*KEYWORDS, ",")):
            if word and len(part) == 1 and part[0].kind == "binder":
                at = len(tokens) - 1 - tokens[::-1].index(part[0])
                rest = tokens[at + 1 :]
                rest = [mark(word), *rest[1:]] if rest[:1] == [mark(",")] else rest
                copies = for_each(part[0], [*tokens[: at - 1], *rest], self.vocabulary.numbers)
                index = part[0].text[0]
                self.mark_read([*part, *(x for x in tokens if index in x.text.split("_"))])
                return [statement for copy in copies for statement in self.statements_of(copy)]
        parts = split(tokens, KEYWORDS)
        keywords = [keyword for keyword, _ in parts]
        if keywords.count("if") + keywords.count("when") > 1 or keywords.count("for") > 1:
            raise self.refusal("has two sets of conditions; give each claim a line of its own")
        claims, conditions, approach = [], list[Link](), list[Any]()
        clauses: list[tuple[str, list[Token]]] = []
        while parts and parts[0][0] in ("", "and"):
            claims.append(parts.pop(0)[1])
        for keyword, clause in parts:
            if keyword == "and":
                keyword, earlier = clauses.pop()
                clause = [*earlier, mark(","), *clause]
            clauses.append((keyword, clause))
        for keyword, clause in sorted(clauses, key=lambda x: x[0] != "where"):
            if keyword == "as" and "->" in (token.text for token in clause):
                (_, way), *others = split(clause, (",",))
                approach = self.approach(way, approach)
                if not others:
                    continue
                clause = clause[len(way) + 1 :]
            restated, links = self.conditions(clause, may_define=keyword == "where")
            claims, conditions = [*claims, *restated], [*conditions, *links]
        found = list[Statement]()
        for claim in claims:
            if claim[1:2] == [mark(":=")] and self.is_new(claim[0].text) and not approach:
                restated, links = self.conditions(claim, may_define=True)
                found += (x for part in restated for x in self.linked(part, conditions, [], []))
                self.assumed += links
                self.last = None
            else:
                found += self.linked(claim, conditions, approach, [*self.statements, *found][-1:])
        return found

    def is_new(self, name: str) -> bool:
        """Return whether "name := ..." defines the name, as opposed to making a claim about it."""
        is_claim = self.label == "claim" and self.vocabulary.is_defined(name)
        is_free = self.vocabulary.is_free(name) and not is_claim
        return is_free or not self.vocabulary.is_quantity(name)

    def linked(
        self,
        claim: list[Token],
        conditions: list[Link],
        approach: list[Any],
        above: list[Statement],
    ) -> list[Statement]:
        """Return one statement for each link of a chain, under all the conditions in force.

        ``approach`` is a variable and the point that it tends to, or is empty. ``above`` holds the
        statement that a leading = would continue, if there is one.
        """
        goes_on = bool(claim) and claim[0].text in LINKS
        if goes_on and not (above and self.last):
            raise self.refusal(f"starts with {claim[0].text}, but has nothing to continue")
        sides, links = self.chain(claim, self.last if goes_on else None, approach)
        chain = above[0].chain if goes_on else []
        chain += (side.value for side in sides)
        given = (*(above[0].conditions if goes_on else ()), *self.assumed, *self.premises)
        self.last = sides[-1]
        found = [Statement(self.line, x, tuple(conditions), chain).given(*given) for x in links]
        z = self.vocabulary.quantities.solution.z
        doubt = f"it fails for some {z}, but may be meant of a solution; write that value for {z}"
        is_doubtful = self.is_solved and any(x.formulas().has(z) for x in found)
        return [x._replace(doubt=doubt) for x in found] if is_doubtful else found

    def conditions(
        self, tokens: list[Token], may_define: bool
    ) -> tuple[list[list[Token]], list[Link]]:
        """Read what follows a word such as "if" or "Let", and return its claims and its conditions.

        The claims, as tokens, are the parts that give a known quantity its formula. If
        ``may_define``, the parts that define new names are recorded and not returned.
        """
        parts = [part for _, part in split(tokens, (",", "and")) if part]
        if not parts:
            raise self.refusal("a condition is missing after a word such as 'if' or 'where'")
        claims = []
        if may_define:
            parts = self.definitions.define(parts, self.definition)
            for k, part in enumerate(parts):
                sides = split(part, LINKS)
                if len(sides) > 1 and sides[1][0] in ("=", ":=") and self.is_restated(sides):
                    end = len(sides[0][1]) + 1 + len(sides[1][1])
                    claims.append(part[:end])
                    parts[k] = [*sides[0][1], *part[end:]] if part[end:] else []
        links, bare = list[Link](), list[list[Token]]()
        for part in filter(None, parts):
            if len(part) == 1 and part[0].kind == "name":  # An example is the a of "a, b > 0".
                bare.append(part)
                continue
            for subject in bare if part[1:2] and part[1].text in LINKS else ():
                links += self.chain([*subject, *part[1:]], None, [])[1]
                bare = []
            links += self.chain(part, None, [])[1]
        for [name] in bare:
            if self.formula([name]).value not in self.vocabulary.free:  # An example is "for all B".
                self.chain([name], None, [])
        return claims, [link._replace(is_definition=may_define) for link in links]

    def is_restated(self, sides: list[tuple[str, list[Token]]]) -> bool:
        """Return whether "Let λ = ..." claims a formula for λ, as opposed to picking out values."""
        left, right = (self.formula(part).value for _, part in sides[:2])
        if isinstance(left, list) or isinstance(right, list):
            return True
        is_named = len(name := sides[0][1]) == 1 and self.vocabulary.is_free(name[0].text)
        is_formula = sides[1][0] == ":=" or self.has_every_jump(right)
        return is_formula and (is_named or self.vocabulary.name_of(left) is not None)

    def has_every_jump(self, side: Any) -> bool:
        """Return whether the formula holds every symbol of the model's jump rates."""
        jumps = self.vocabulary.quantities.model.generator.free_symbols
        return bool(jumps) and jumps <= sp.Tuple(*sp.flatten([side])).free_symbols

    def prepared(self, tokens: list[Token]) -> list[Token]:
        """Return the tokens with sums, integrals, derivatives and defined names written out."""
        return self.definitions.written_out(_written_out(tokens, self.vocabulary, self.label))

    def definition(self, name: Token, tokens: list[Token]) -> list[Token]:
        """Return what replaces the name. It is parsed now, in case no claim uses it."""
        self.mark_read([name])
        self.formula(tokens)
        return self.prepared(tokens)

    def formula(self, tokens: list[Token]) -> Parsed:
        """Return the tokens parsed as one formula, and record that they have been read."""
        self.mark_read(tokens)
        return parse(self.prepared(tokens), self.vocabulary, self.label)

    def approach(self, tokens: list[Token], earlier: list[Any]) -> list[Any]:
        """Return the variable and the point of "B -> oo", which must agree with any ``earlier``."""
        if len(ends := split(tokens, ("->",))) != 2:
            raise self.refusal("say what tends where, as in 'lolp -> 0 as B -> oo'")
        approach = [self.formula(end).value for _, end in ends]
        if earlier and earlier != approach:
            raise self.refusal("has two limits; write limit(limit(formula, B, oo), a, 0)")
        return approach

    def with_prefactors(self, tokens: list[Token]) -> list[Token]:
        """Return a chain's tokens, with A as the prefactor of the LOLP or the tail named before it.

        At the start of a chain, A belongs to the first that follows. The text may also define A.
        """
        letter = Token("name", "A")
        is_own = self.definitions.written_out([letter]) != [letter]
        if is_own or not self.vocabulary.is_quantity("A"):
            return tokens
        named = (_PREFACTOR_OF[token.text] for token in tokens if token.text in _PREFACTOR_OF)
        self.prefactor, found = next(named, self.prefactor), []
        for token in tokens:
            self.prefactor = _PREFACTOR_OF.get(token.text, self.prefactor)
            found.append(Token("name", self.prefactor) if token == letter else token)
        self.mark_read([token for token in tokens if token == letter])
        return found

    def chain(
        self, tokens: list[Token], start: Parsed | None, approach: list[Any]
    ) -> tuple[list[Parsed], list[Link]]:
        """Return the parsed sides and the links of a chain such as a = b < c.

        ``start`` is the side that a leading = goes on from, and ``approach`` is as in `linked`.
        """
        (_, first), *rest = split(self.with_prefactors(tokens), LINKS)
        if len(rest) >= _MAX_SIDES or len(self.relations) > _MAX_RELATIONS:
            raise self.refusal("has too many equations and inequalities to check")
        if any(len(split(part, (",",))) > 1 for _, part in rest[:-1]):
            raise self.refusal(TWO_STATEMENTS)
        for k, (sign, part) in enumerate(rest):  # In LaTeX an arrow may carry its own approach.
            if sign == "->" and part and len(split((over := grouped(part)[0])[1:-1], (sign,))) > 1:
                approach, rest[k] = self.approach(over[1:-1], approach), (sign, part[len(over) :])
        sides = [start or self.formula(first), *(self.formula(part) for _, part in rest)]
        signs = [sign.lstrip(":") for sign, _ in rest]
        if not signs:
            text = " ".join(token.text for token in tokens)
            raise self.refusal(f"{brief(text)} is no equation or inequality, as 'lolp = ...' is")
        if ("->" in signs and not approach) or (approach and not {"->", "~"} & set(signs)):
            raise self.refusal("say what tends where, as in 'lolp -> 0 as B -> oo'")
        if SHAPES.keys() & signs[:-1]:
            raise self.refusal("put a condition after 'if', as in 'lolp is convex in B if B > 1'")
        ends = approach or [self.vocabulary.quantities.solution.B, sp.oo]
        links: list[Link] = []
        for sign, (left, right) in zip(signs, pairwise(sides), strict=True):
            if sign != "=" and any(isinstance(x, list) for x in (left.value, right.value, *ends)):
                raise WrongShape(f"{self.label}: lists can only be equal")
            if sign == "~":
                needs = (*left.needs, *right.needs, Relation(right.value, "!="))
                left, right = Parsed(left.value / right.value, needs), Parsed(sp.S.One, ())
            if sign in ("~", "->"):
                left, sign = in_the_limit(left, *ends), "="
                sides[len(links)] = left
            links.append(Link(Relation(left.value, sign, right.value), left.needs + right.needs))
        self.relations += ((self.label, link.relation) for link in links)
        return sides, links
