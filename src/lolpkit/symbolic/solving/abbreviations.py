"""Cut named parts out of long formulas, so that each line of a derivation can be read."""

import functools
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import sympy as sp

from lolpkit.symbolic.algebra.roots import Root
from lolpkit.symbolic.printing.layout import LINE, width
from lolpkit.symbolic.printing.text import Row
from lolpkit.symbolic.solving.derivation import PART, Derivation, Step

_LONGEST = 330  # This counts characters of plain text, so that a formula fits on one slide.
_WORTH_A_NAME = 10  # A narrower denominator is as easy to read as its name.
_MOST_COLUMNS = 7  # A wider matrix would not fit on a line even if each entry were a name.


def abbreviated(steps: Iterable[Step], fresh: Callable[[str], sp.Symbol]) -> Iterator[Step]:
    """Yield the steps with long formulas shortened, by naming their parts u_1, u_2 and so on.

    Each part is defined in a step of its own, before the first that uses it. A denominator that
    recurs is named if it is long, or if it stands in a formula that is wider than a line.
    """
    steps, namer = list(steps), _Namer(fresh)
    uses = Counter(x for step in steps for x in _denominators(step.equation.rhs))
    for step in steps:
        known = len(namer.names)
        left, right = step.equation.args
        is_wide = width(left) + width(right) > LINE
        for bottom in _denominators(right):
            if uses[bottom] > 1 and width(bottom) > (_WORTH_A_NAME if is_wide else LINE / 2):
                namer.share(bottom)
        left = namer.shortened(namer.fitted(left))
        right = namer.fitted(right.xreplace(namer.shared))
        right = namer.shortened(right, max(_LONGEST - _length(left), _LONGEST // 4))
        for part, name in list(namer.names.items())[known:]:
            yield Step(f"{PART}{name}", sp.Eq(name, part, evaluate=False), "", "")
        is_same = (left, right) == step.equation.args
        yield step if is_same else replace(step, equation=sp.Eq(left, right, evaluate=False))


class _Namer:
    """Gives names to the parts of one derivation's formulas, and remembers them in order."""

    def __init__(self, fresh: Callable[[str], sp.Symbol]) -> None:
        self.fresh = fresh
        self.names: dict[sp.Basic, sp.Symbol] = {}  # Each key may use earlier names.
        self.shared: dict[sp.Basic, sp.Basic] = {}  # These denominators are always replaced.
        self.shortened = functools.cache(self._shortened)

    def name(self, part: sp.Basic) -> sp.Basic:
        """Return the name of a part, which is new unless the part has been seen before."""
        if part.is_Pow and part.exp.is_negative:  # A fraction stays a fraction.
            return self.name(part.base) ** part.exp
        part = self.shortened(self.fitted(part))
        return self.names.setdefault(part, self.fresh(f"u_{len(self.names) + 1}"))

    def share(self, denominator: sp.Basic) -> None:
        """Name a denominator, for this step and all later ones."""
        if denominator not in self.shared:
            self.shared[denominator] = self.name(denominator.xreplace(self.shared))

    def fitted(self, expr: sp.Basic) -> sp.Basic:
        """Return the formula with parts named until each term or entry fits on a line."""
        if width(expr) <= LINE:
            return expr
        if isinstance(expr, sp.MatrixBase) and (expr.rows == 1 or expr.cols > _MOST_COLUMNS):
            return expr.applyfunc(self.fitted)
        if expr.is_Add or isinstance(expr, sp.Tuple | Row):
            return expr.func(*map(self.fitted, expr.args))
        while width(expr) > LINE and (parts := _candidates(expr)):
            # What stands under a square root goes first, since that leaves the formula's shape.
            under = [x.base for x in expr.atoms(sp.Pow) if x.exp == sp.S.Half and x.base.is_Add]
            part = max(sorted(under, key=str) or parts, key=width)
            expr = expr.xreplace({part: self.name(part)})
        return expr

    def _shortened(self, expr: sp.Basic, room: int = _LONGEST) -> sp.Basic:
        """Return the formula with parts named until its text has at most ``room`` characters."""
        if _length(expr) <= room or not expr.args:
            return expr
        if isinstance(expr, sp.MatrixBase):
            rows = [Row(*row) for row in expr.tolist()]
            return self.shortened(rows[0] if len(rows) == 1 else Row(*rows), room)
        terms = expr.as_ordered_terms() if expr.is_Add else expr.args
        pieces = [self.shortened(x) for x in terms]
        while _length(whole := expr.func(*pieces)) > room:
            longest = max(pieces, key=_length)
            if (expr.is_Add or expr.is_Mul) and _length(longest) < _LONGEST / 4:
                count = max(
                    k
                    for k in range(1, len(pieces) + 1)
                    if _length(expr.func(*pieces[:k])) <= _LONGEST
                )
                pieces = [*pieces[count:], self.name(expr.func(*pieces[:count]))]
            elif longest.args:
                pieces = [self.name(x) if x == longest else x for x in pieces]
            else:
                break
        return whole


def _denominators(expr: sp.Basic) -> Iterator[sp.Basic]:
    """Yield each sum that the formula divides by, as often as it does so, and inner ones first."""
    for node in sp.postorder_traversal(expr):
        if node.is_Pow and node.exp.is_negative and node.base.is_Add:
            yield node.base


def _candidates(expr: sp.Basic) -> list[sp.Basic]:
    """Return the parts whose naming would make the formula narrower.

    They are the entries of a matrix, the coefficients of a `Root`, or else the outermost sums. Of
    a fraction, only the wider side counts.
    """
    if isinstance(expr, sp.MatrixBase | Root):
        return [
            x for x in (expr.args if isinstance(expr, Root) else expr) if width(x) > 4 and x.args
        ]
    if expr.is_Add:
        return [expr]
    if expr.is_Mul and (sides := sp.fraction(expr))[1] != 1:
        wider = max(sides, key=width)
        # Splitting a fraction multiplies a number into a lone sum, which the formula does not hold.
        sums = [x for factor in expr.args for x in _candidates(factor)]
        return [x for x in sums if wider.has(x)] or sums
    return [part for x in expr.args for part in _candidates(x)]


def parts_of(derivation: Derivation) -> dict[sp.Symbol, sp.Basic]:
    """Return the formula of each part, such as u_1, that `abbreviated` named in the derivation."""
    return dict(step.equation.args for step in derivation.steps if step.name.startswith(PART))


@functools.lru_cache(maxsize=100_000)
def _length(expr: sp.Basic) -> int:
    """Return roughly how many characters the formula has as text, without printing it."""
    if not expr.args:
        return len(str(expr))
    if isinstance(expr, sp.MatrixBase):
        return sum(_length(x) + 2 for x in expr) + 2 * expr.rows
    if expr.is_Pow or expr.is_Mul:
        return sum(_length(x) + 1 + 2 * bool(x.is_Add) for x in expr.args if x != -1) - 1
    return sum(_length(x) + 3 for x in expr.args) + (-3 if expr.is_Add else 2)
