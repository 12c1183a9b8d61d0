"""Cut named parts out of long formulas, so that each line of a derivation can be read."""

import functools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import sympy as sp

from lolpkit.symbolic.printing.text import Row
from lolpkit.symbolic.solving.derivation import Derivation, Step

_LONGEST = 330  # This counts characters of plain text, so that the LaTeX is near 500.
_PART = "Part "


def abbreviated(steps: Iterable[Step], fresh: Callable[[str], sp.Symbol]) -> Iterator[Step]:
    """Yield the steps with long formulas shortened, by naming their parts u_1, u_2 and so on.

    Each part is defined in a step of its own, before the first that uses it.
    """
    names: dict[sp.Basic, sp.Symbol] = {}

    def name_of(part: sp.Basic) -> sp.Basic:
        if part.is_Pow and part.exp.is_negative:  # A fraction stays a fraction.
            return name_of(part.base) ** part.exp
        return names.setdefault(part, fresh(f"u_{len(names) + 1}"))

    @functools.cache
    def short(expr: sp.Basic, room: int = _LONGEST) -> sp.Basic:
        if _length(expr) <= room or not expr.args:
            return expr
        if isinstance(expr, sp.MatrixBase):
            rows = [Row(*row) for row in expr.tolist()]
            return short(rows[0] if len(rows) == 1 else Row(*rows), room)
        pieces = [short(x) for x in (expr.as_ordered_terms() if expr.is_Add else expr.args)]
        while _length(whole := expr.func(*pieces)) > room:
            longest = max(pieces, key=_length)
            if (expr.is_Add or expr.is_Mul) and _length(longest) < _LONGEST / 4:
                count = max(
                    k
                    for k in range(1, len(pieces) + 1)
                    if _length(expr.func(*pieces[:k])) <= _LONGEST
                )
                pieces = [*pieces[count:], name_of(expr.func(*pieces[:count]))]
            elif longest.args:
                pieces = [name_of(x) if x == longest else x for x in pieces]
            else:
                break
        return whole

    for step in steps:
        known = len(names)
        left = short(step.equation.lhs)
        right = short(step.equation.rhs, max(_LONGEST - _length(left), _LONGEST // 4))
        for part, name in list(names.items())[known:]:
            equation = sp.Eq(name, part, evaluate=False)
            yield Step(
                f"{_PART}{name}", equation, "It stands in a formula below.", "it is only a name"
            )
        is_same = (left, right) == step.equation.args
        yield step if is_same else replace(step, equation=sp.Eq(left, right, evaluate=False))


def parts_of(derivation: Derivation) -> dict[sp.Symbol, sp.Basic]:
    """Return the formula of each part, such as u_1, that `abbreviated` named in the derivation."""
    return dict(step.equation.args for step in derivation.steps if step.name.startswith(_PART))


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
