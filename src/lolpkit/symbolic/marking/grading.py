"""Decide the mark of an answer from its chains and their steps.

A *result* is a chain that says what the asked quantity is. A side of it is *final* if it has the
form that the question wants: a number, or a formula in the names that are allowed.
"""

from typing import Literal, NamedTuple

import sympy as sp

from lolpkit.support.errors import InputError
from lolpkit.symbolic.checking.claims import verdict_on
from lolpkit.symbolic.checking.statements import Link, Statement
from lolpkit.symbolic.checking.vocabulary import Vocabulary
from lolpkit.symbolic.marking import doubts, words
from lolpkit.symbolic.marking.audit import Audit, Step
from lolpkit.symbolic.marking.chains import Chain, Side
from lolpkit.symbolic.marking.prose import Piece
from lolpkit.symbolic.marking.slips import find_slip
from lolpkit.symbolic.marking.task import Task, read_asked
from lolpkit.symbolic.marking.values import is_close, shown, value_of
from lolpkit.symbolic.parsing.operators import Diff, Integral, Limit, Relation
from lolpkit.symbolic.printing.greek import spelling
from lolpkit.symbolic.printing.text import plain

Status = Literal["right", "wrong", "incomplete", "unclear"]

FOLLOW_THROUGH = 0.5  # This is the score when one line is wrong and the rest follows from it.
_PROOF_SECONDS = 2
_ESTIMATE = sp.Rational(1, 20)  # An estimate of the answer is this close at the generic point.
_ROUNDED = "by rounding too early or too coarsely"


class Grade(NamedTuple):
    """The decision on an answer, with feedback that never states the true value."""

    status: Status
    feedback: str
    line: int | None = None
    score: float = 0.0
    slip: str | None = None


def unclear(reason: str, line: int | None = None) -> Grade:
    """Return the grade that leaves an answer to a person, for this reason."""
    return Grade("unclear", f"A person needs to look at this answer: {reason}.", line)


class Grader:
    """Grades one reading of one answer."""

    def __init__(
        self, pieces: list[Piece], chains: list[Chain], task: Task, vocabulary: Vocabulary
    ) -> None:
        self.pieces, self.chains, self.task, self.vocabulary = pieces, chains, task, vocabulary
        self.audit = Audit(chains, task, vocabulary)
        # The teacher numbers the states from 0, however the student does.
        self.asked = read_asked(task.asks, teachers := Vocabulary(task.quantities, {}, 0))
        vocabulary.adopt(teachers)
        self.generic_truth = value_of(self.asked, task.generic, vocabulary)
        self.is_numeric = task.given is not None
        self.tolerance = task.tolerance if self.is_numeric else sp.S.Zero
        self.faults = [step for step in self.audit.steps if step.finding in ("false", "follows")]

    def grade(self) -> Grade:
        """Return the decision. A doubt is raised if the true value ends a text that scores 0."""
        grade = self._decision()
        claims = [chain for chain in self.chains if chain.piece.role == "claim"]
        if claims and self.is_numeric and grade.status != "unclear" and not grade.score:
            last = claims[-1].sides[-1]
            if not last.names and self._is_right(last) and not self._is_swapped(claims[-1]):
                return unclear(doubts.not_placed(last.line), last.line)
        return grade

    def _is_swapped(self, chain: Chain) -> bool:
        """Return whether a chain misstates another quantity, as swapped πs do.

        It must follow a result, or name its state in words, to rule out a slip of the pen.
        """
        name = next(
            (self.vocabulary.name_of(x.left.value) for x in self.faults if x.chain is chain), None
        )
        results = self._results()
        is_meant = chain.sides[0].text in words.ON_OFF_NAMES or any(map(self._finals, results))
        return bool(name) and chain not in results and is_meant

    def _decision(self) -> Grade:
        """Return the grade that the results of the text earn."""
        for step in self.audit.steps:
            if doubt := doubts.about_choice(step, self.audit):
                return unclear(doubt, step.right.line)
        results = self._results()
        finals = [(chain, side) for chain in results for side in self._finals(chain)]
        if not finals:
            return self._without_answer(results)
        chain, last = finals[-1]
        later = self.chains[self.chains.index(chain) + 1 :]
        if unread := self._unread(results, chain):
            return unclear(doubts.not_understood(unread), unread.line)
        if doubt := doubts.about_words(last, self.pieces) or doubts.about_unit(
            last, self.pieces, self.asked, self.vocabulary
        ):
            return unclear(doubt, last.line)
        if any(self._is_right(side) for _, side in finals) and self._is_near(last):
            return self._with_right_answer(finals, later)
        rivals = [
            x for x in results if x is not chain and any(map(self._is_right, self._finals(x)))
        ]
        if any(x.literal is not None and self._is_right(x) for x in self._finals(chain)):
            rivals.append(chain)
        if len(chain.sides) == 1:  # A value on its own may be a piece of the result before it.
            rivals += [x for x, side in finals[-2:-1] if not self._agrees(side, last)]
        unnamed = [
            x
            for x in later
            if not self.vocabulary.name_of([] if x.sides[0].value is None else x.sides[0].value)
        ]
        if rival := next(iter(rivals), None) or self._holding_the_truth(unnamed):
            return unclear("it may give two different results", rival.piece.line)
        if doubt := doubts.about_wrong(last, self.chains, self.pieces, self.audit):
            return unclear(doubt, last.line)
        return self._with_wrong_answer(chain, last)

    def _is_subject(self, side: Side) -> bool:
        """Return whether the side is the asked quantity, by any name or as any formula for it."""
        if side.value is None or not side.names:
            return False
        name = self.vocabulary.name_of(side.value)
        if not is_close(self.audit.value(side.value), self.task.truth, sp.S.Zero):
            return False
        if name and name == self.vocabulary.name_of(self.asked):
            return True
        value = value_of(side.value, self.task.generic, self.vocabulary)
        return is_close(value, self.generic_truth, sp.S.Zero)

    def _results(self) -> list[Chain]:
        """Return the chains that say what the asked quantity is, in order."""
        claims = [chain for chain in self.chains if chain.piece.role == "claim"]
        named = [
            chain
            for chain in claims
            if chain.defines.lower() in words.ANSWER_NAMES
            or (any(map(self._is_subject, chain.sides)) and len(chain.sides) > 1)
        ]
        # A value on its own is a result. So is a last calculation, if nothing else is.
        bare = [x for x in claims if len(x.sides) == 1 and not x.defines and not x.sides[0].sign]
        start = claims.index(named[0]) if named else 0
        last = next((k for k, x in enumerate(claims[::-1]) if x not in bare), len(claims))
        bare = [x for x in bare if claims.index(x) >= (start if named else len(claims) - last)]
        found = [chain for chain in claims if chain in named or chain in bare]
        if claims and not any(map(self._finals, found)) and self._is_unnamed_result(claims[-1]):
            found.append(claims[-1])
        unconditional = [chain for chain in found if not self.audit.is_elsewhere(chain)]
        return unconditional if any(map(self._finals, unconditional)) else found

    def _is_unnamed_result(self, chain: Chain) -> bool:
        """Return whether a last chain without the asked quantity is meant as the answer."""
        is_right = any(map(self._is_right, self._finals(chain)))
        if chain.defines.lower() in words.VAGUE_NAMES:
            return is_right
        if chain.defines:  # A letter that names no quantity may name the answer, as in "s = 3.68".
            is_letter = len(chain.defines) == 1 and not isinstance(
                self._meaning(chain.defines), str
            )
            return is_letter and is_right and all(map(self._is_estimate, chain.sides))
        first = chain.sides[0]
        if not self.is_numeric or first.value is None or first.value.is_Symbol:
            return False
        if any(side.sign not in "=≈" for side in chain.sides):  # An example is "2 > 1".
            return is_right and len(chain.sides) == 2 and all(x.literal for x in chain.sides)
        parameters = {spelling(x.name) for x in self.task.point}
        return first.names <= parameters or (is_right and self._is_estimate(first))

    def _is_estimate(self, side: Side) -> bool:
        """Return whether the side is a number, or stays close to the answer at other values."""
        if side.value is None or not side.names:
            return side.value is not None
        value = value_of(side.value, self.task.generic, self.vocabulary)
        return is_close(value, self.generic_truth, _ESTIMATE)

    def _equal_sides(self, chain: Chain) -> list[Side]:
        """Return the sides that the chain sets equal to its subject, or else to its first side.

        "B ≥ 3.68" gives a size, since any larger battery would do too.
        """
        runs: list[list[Side]] = [[]]
        for k, side in enumerate(chain.sides):
            is_least = self.task.is_size and k == 1 and side.sign in (">", ">=")
            runs[-1:] = [[*runs[-1], side]] if side.sign in "=≈" or is_least else [runs[-1], [side]]
        return next((run for run in runs if any(map(self._is_subject, run))), runs[0])

    def _finals(self, chain: Chain) -> list[Side]:
        """Return the sides of a result that have the form that the question wants."""
        allowed = set()
        if not self.is_numeric:
            symbols = {*self.task.quantities.model.symbols.values(), *self.task.variables}
            allowed = {self._meaning(x) for x in (*map(str, symbols), *self.task.using)}
        return [
            side
            for side in self._equal_sides(chain)
            if side.value is not None
            and all(self._meaning(name) in allowed for name in side.names)
            and not self._has_calculus(side)
        ]

    def _has_calculus(self, side: Side) -> bool:
        """Return whether the side has a derivative, a limit or an integral still to work out."""
        mentions = map(self.vocabulary.mention, side.value.atoms(sp.Function))
        return side.value.has(Diff, Integral, Limit) or any(x and x.primes for x in mentions)

    def _meaning(self, name: str) -> object:
        """Return what identifies a name, so that "Delta" and "drift" count as one."""
        try:
            value = self.vocabulary.words[name]()
        except (KeyError, InputError):  # A name such as F_j has no value outside a sum.
            return name
        is_plain = isinstance(value, sp.Symbol) and not name.startswith("r_")
        return self.vocabulary.name_of(value) or (value if is_plain else name)

    def _is_right(self, side: Side) -> bool:
        """Return whether the side has the true value, to within the question's tolerance."""
        return is_close(self.audit.value(side.value), self.task.truth, self.tolerance)

    def _is_near(self, side: Side) -> bool:
        """Return whether the side has the true value, or would have but for rounding."""
        return self._is_right(side) or self.audit.is_rounding(side, self.task.truth)

    def _agrees(self, first: Side, second: Side) -> bool:
        """Return whether the second side has the value of the first, or is a rounding of it."""
        value = self.audit.value(first.value)
        is_same = is_close(self.audit.value(second.value), value, self.audit.tolerance)
        return is_same or self.audit.is_rounding(second, value)

    def _unread(self, results: list[Chain], last: Chain | None) -> Side | None:
        """Return a side that could not be read and might be the answer, or else None."""
        for k, chain in enumerate(self.chains):
            is_late = last is None or k >= self.chains.index(last)
            side = chain.sides[-1]
            if chain is last and self._finals(chain)[-1] is not side:
                side = self._equal_sides(chain)[-1]
            if is_late and chain.piece.role == "claim":
                if side.value is None and not (last and side.is_list and chain.defines):
                    return side
                if chain in results and self.audit.value(side.value) is None:
                    return side
        return None

    def _holding_the_truth(self, chains: list[Chain]) -> Chain | None:
        """Return a chain that ends in the true value although it is no result, or else None.

        A true statement about another quantity does not count, since its value is a coincidence.
        Nor does one that names its state in words.
        """
        for chain in chains:
            steps = [step for step in self.audit.steps if step.chain is chain]
            is_other = steps and not chain.defines and all(x.finding == "true" for x in steps)
            is_other = is_other or chain.sides[0].text in words.ON_OFF_NAMES
            if not is_other and chain.piece.role != "condition" and self._is_near(chain.sides[-1]):
                return chain
        return None

    def _without_answer(self, results: list[Chain]) -> Grade:
        """Return the grade of a text in which no result has the form that the question wants."""
        if unread := self._unread(results, None):
            return unclear(doubts.not_understood(unread), unread.line)
        if chain := self._holding_the_truth([x for x in self.chains if x not in results]):
            return unclear(doubts.not_placed(chain.piece.line), chain.piece.line)
        for side in (x for chain in self.chains for x in chain.sides):
            if side.value is None and not side.is_list:
                return unclear(doubts.not_understood(side), side.line)
        wrong = [x for x in results if len(x.sides) == 1 and not self._is_near(x.sides[0])]
        if any(map(self._mentions_asked, (x.sides[0] for x in wrong))):  # As in "LOLP - 0.5".
            return unclear("it is not clear what is meant as the answer")
        if self.faults or wrong:
            line = self.faults[0].right.line if self.faults else wrong[0].piece.line
            slip = self._slip(self.faults[0]) if self.faults else None
            return Grade("wrong", _fault(line, slip, self.pieces), line, slip=slip)
        parameters = {spelling(x.name) for x in self.task.given or ()}
        for side in (side for chain in results for side in self._equal_sides(chain)):
            if self.is_numeric and side.value is not None and side.names <= parameters:
                return unclear(f"line {side.line} has a formula in place of a number", side.line)
        vague = [x for x in self.chains if x.piece.role in ("aside", "qualified") or x.defines]
        spoken = {word for piece in self.pieces for word in piece.text.split()}
        is_in_words = spoken & (words.VALUES if self.chains else words.NUMERIC)
        if is_in_words or (vague and len(vague) == len(self.chains)):
            return unclear("it is not clear what is meant as the answer")
        return Grade("incomplete", f"No formula here is false, but {self._wanted()}.")

    def _mentions_asked(self, side: Side) -> bool:
        """Return whether the name of the asked quantity stands in the side."""
        return self.vocabulary.name_of(self.asked) in {self._meaning(x) for x in side.names}

    def _wanted(self) -> str:
        """Return the words that say what form of answer is missing."""
        if self.is_numeric:
            return f"it does not give {self.task.asks} as a number"
        symbols = sorted(map(str, self.task.variables), key=str.swapcase)
        names = ", ".join([*symbols, *self.task.using])
        sides = (x for chain in self.chains for x in chain.sides[-1:] if x.value is not None)
        more = ", with no derivative, limit or integral" * any(map(self._has_calculus, sides))
        return f"it does not give {self.task.asks} as a formula in {names} alone{more}"

    def _with_right_answer(self, finals: list[tuple[Chain, Side]], later: list[Chain]) -> Grade:
        """Return "right", unless something else in the text casts doubt on the answer."""
        chain, last = finals[-1]
        false = [x.right for x in self.faults if x.finding == "false" and not self._is_near_miss(x)]
        false += [side for _, side in finals if not self._is_near(side) and not self._follows(side)]
        if false:
            line = min(side.line for side in false)
            return unclear(f"it ends in the right place, but line {line} is false", line)
        if self.is_numeric and self.audit.is_elsewhere(chain):
            return unclear(f"line {last.line} is stated under a condition", last.line)
        after = self.pieces[self.pieces.index(chain.piece) :]
        retractions = [x.line for x in after if set(x.text.split()) & words.RETRACTING]
        for other in later:
            side, piece = other.sides[-1], other.piece
            is_stray = piece.role == "aside" and self.is_numeric and not piece.has_noun
            is_given = side.value in self.task.point.values()
            if is_stray and not (self._is_near(side) or is_given):
                retractions.append(piece.line)
        if retractions:
            return unclear(f"line {retractions[0]} may take the answer back", retractions[0])
        if self.is_numeric:
            return Grade("right", "That is right.", score=1.0)
        return self._proved(next(side for _, side in finals[::-1] if self._is_right(side)))

    def _is_near_miss(self, step: Step) -> bool:
        """Return whether both sides of a false step are the true answer but for rounding."""
        return self._is_near(step.left) and self._is_near(step.right)

    def _follows(self, side: Side) -> bool:
        """Return whether the side follows from the student's own earlier values."""
        return any(x.right is side and x.finding == "follows" for x in self.audit.steps)

    def _proved(self, side: Side) -> Grade:
        """Return the grade of a formula that fits at the generic point, by trying to prove it."""
        claim = Link(Relation(self.asked, "=", side.value), side.needs)
        statement = Statement(side.line, claim, (), [self.asked, side.value])
        verdict = verdict_on(statement, self.vocabulary, _PROOF_SECONDS)
        if verdict.status == "undecided":  # Its logarithms may be real only at positive drift.
            positive = Link(Relation(self.task.quantities.solution.Delta, ">"), ())
            verdict = verdict_on(statement.given(positive), self.vocabulary, _PROOF_SECONDS)
        if verdict.status == "proved":
            return Grade("right", "That is right.", score=1.0)
        if verdict.status == "undecided":
            return unclear("the formula seems right, but could not be proved", side.line)
        where = ", ".join(f"{x} = {plain(v)}" for x, v in (verdict.counterexample or {}).items())
        return Grade("wrong", f"The formula holds for some values, but not at {where}.", side.line)

    def _with_wrong_answer(self, chain: Chain, last: Side) -> Grade:
        """Return "wrong", with the first false line, the slip, and any credit for what follows."""
        has_decimals = any(token.kind == "number" and "." in token.text for token in last.tokens)
        if not self.is_numeric and has_decimals and self._is_near(last):
            return unclear(f"the formula on line {last.line} has rounded numbers", last.line)
        false = [step for step in self.faults if step.finding == "false"]
        if not false:
            is_rounded = self._is_near(last) or (self._follows(last) and self.is_numeric)
            slip = _ROUNDED if is_rounded else self._slip_of(self.asked, last)
            feedback = _fault(last.line, slip, self.pieces)
            if is_rounded:
                feedback += f" The answer must be within {shown(100 * self.tolerance)}%."
            if self.audit.is_elsewhere(chain):
                feedback += " An added condition does not change the question."
            return Grade("wrong", feedback, last.line, slip=slip)
        first, slip = false[0], self._slip(false[0])
        line, feedback = first.right.line, _fault(first.right.line, slip, self.pieces)
        if len(false) == 1 and self._is_carried(first, chain, last):
            feedback += " The rest follows from it, and earns follow-through credit."
            return Grade("wrong", feedback, line, FOLLOW_THROUGH, slip)
        return Grade("wrong", feedback, line, slip=slip)

    def _is_carried(self, fault: Step, chain: Chain, last: Side) -> bool:
        """Return whether later work carries the one false step to the final answer."""
        if self.audit.is_elsewhere(chain) or fault.left.value in (self.task.given or ()):
            return False  # The student has answered another question.
        if fault.chain is chain or self._is_subject(fault.left):
            # Repeating a wrong answer is no further work.
            is_work = fault.right.literal is None and last.tokens != fault.right.tokens
            return is_work and last.line > fault.right.line
        if len(chain.sides) == 1 or not any(map(self._is_subject, chain.sides)):
            return self.audit.follows_for(self.asked, last)
        return True

    def _slip(self, step: Step) -> str | None:
        """Return the words for the slip that explains a false step, or None if none does."""
        is_size = self.task.is_size and step.left.value == self.task.quantities.solution.B
        if is_size or self._is_subject(step.left):
            return self._slip_of(self.asked, step.right)
        is_named = self.vocabulary.name_of(step.left.value)
        return self._slip_of(step.left.value, step.right) if is_named else None

    def _slip_of(self, subject: sp.Expr, side: Side) -> str | None:
        """Return the words for the slip that gives the side's value for the subject, or None."""
        value = self.audit.value(side.value)

        def fits(candidate: sp.Expr) -> bool:
            is_rounded = is_close(value, candidate, self.audit.tolerance)
            return is_close(value, candidate, sp.S.Zero) or (
                is_rounded and self.audit.is_rounding(side, candidate)
            )

        return find_slip(subject, self.task.point, self.vocabulary, fits)


def _fault(line: int, slip: str | None, pieces: list[Piece]) -> str:
    """Return the sentences that say which line is wrong, and which slip would explain it."""
    is_long = len({piece.line for piece in pieces}) > 1
    opening = f"Line {line} is the first that is wrong." if is_long else "That is not right."
    return f"{opening} This is what you get {slip}." if slip else opening
