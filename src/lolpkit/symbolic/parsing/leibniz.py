"""Find the derivatives that are written as fractions, such as dλ/da, d²F/dx² and ∂/∂B.

The demand is called d too. But nobody leaves a factor d both above and below the line, so a
fraction that has one in both places is read as a derivative, or else refused.
"""

from collections.abc import Callable

from lolpkit.support.errors import InputError
from lolpkit.symbolic.parsing.tokens import Group, Token, flat, grouped, inside, mark, written

_MARKS = ("d", "∂")
_LOOKALIKES = ("δ", "delta")
_STOPS = ("+", "-", "*", "/", ",")
_HIGHEST_ORDER = 9


def with_derivatives(
    tokens: list[Token], is_quantity: Callable[[str], bool], label: str
) -> list[Token]:
    """Return the tokens with dy/dx as diff(y, x), and with the operator d/dx as ∂(x).

    ``is_quantity`` says whether a name stands for a formula, and so can be differentiated.
    """

    def derivative(top: list[Group], bottom: list[Group]) -> list[Token] | None:
        """``top`` and ``bottom`` stand on either side of the line."""
        starts = [k for k, group in enumerate(top) if group[0].text in _MARKS]
        starts = [
            k for k in starts if not flat(top[k + 1 : k + 2])[:1] or _before_operator(top[k + 1 :])
        ]
        if len(top) == len(bottom) == 2 and top[0] == bottom[0] and top[0][0].text in _LOOKALIKES:
            raise _ambiguity(top, bottom, label)
        if not starts or len(bottom) < 2 or not any(x[0].text in _MARKS for x in bottom[:-1]):
            return None
        before, [letter], *rest = top[: starts[-1]], *top[starts[-1] :]
        order, subject = _order(rest)
        variables, after = _differentials(bottom)
        is_named = any(is_quantity(token.text) for token in flat(subject))
        is_sure = is_named or not subject or letter.text == "∂"
        if after or len(variables) != order or _before_operator(top) < len(top) or not is_sure:
            is_term = letter.text == "d" and (not variables or _before_operator(top) < len(top))
            is_product = bottom[0][0].text not in _MARKS or (before and is_term)
            if is_product and not is_named:
                return None  # The d is the demand, as in bd/(adg) and (ag − bd)/(d(g − d)).
            raise _ambiguity(top, bottom, label)
        listed = [token for variable in variables for token in (mark(","), variable)]
        if subject:
            call = [Token("function", "diff"), mark("("), *flat(subject), *listed, mark(")")]
        else:
            call = [Token("function", "∂"), mark("("), *listed[1:], mark(")")]
        return [*flat(before), *call]

    def rewritten(groups: list[Group]) -> list[Token]:
        for k, [first, *_] in enumerate(groups):
            start, end, found = k, k + 3, None
            if first.text == "⌿" and len(groups) >= end:
                top, bottom = map(inside, groups[k + 1 : end])
                lead = int(bool(top) and top[0][0].text in "+-")  # There may be a sign, as in -dλ.
                if _before_operator(bottom) == len(bottom) and (
                    tail := derivative(top[lead:], bottom)
                ):
                    found = [*flat(top[:lead]), *tail]
                    is_whole = not lead and tail[0].kind == "function"
                    found = found if is_whole else [mark("("), *found, mark(")")]
            elif first.text == "/":
                start, end = (
                    k - _before_operator(groups[:k][::-1]),
                    k + 1 + _denominator(groups[k + 1 :]),
                )
                top, bottom = groups[start:k], groups[k + 1 : end]
                top, bottom = (inside(x[0]) if len(x) == 1 else x for x in (top, bottom))
                if _before_operator(bottom) == len(bottom):
                    found = derivative(top, bottom)
            if found:
                return rewritten([*groups[:start], *grouped(found), *groups[end:]])
        return flat([[x[0], *rewritten(inside(x)), x[-1]] if x[1:] else x for x in groups])

    return rewritten(grouped(tokens))


def _ambiguity(top: list[Group], bottom: list[Group], label: str) -> InputError:
    """Return the error for a fraction that could be either a derivative or a ratio."""
    return InputError(
        f"{label}: ({written(flat(top))})/({written(flat(bottom))}) could be a derivative, or a "
        "ratio of products; write diff(formula, variable) in one of the model's variables, as in "
        "diff(size, delta), or write * between the factors"
    )


def _before_operator(groups: list[Group]) -> int:
    """Return how many groups come before the first +, -, *, / or comma."""
    return next((k for k, x in enumerate(groups) if x[0].text in _STOPS), len(groups))


def _denominator(groups: list[Group]) -> int:
    """Return how many of the groups after a slash form its denominator.

    That is one bracket, or all the differentials such as dx dy.
    """
    starts_so = len(groups) > 1 and groups[0][0].text in _MARKS and _before_operator(groups[1:])
    return max(len(groups) - len(_differentials(groups)[1]), 2 if starts_so else 1)


def _order(groups: list[Group]) -> tuple[int, list[Group]]:
    """Return the exponent at the start of the groups, or 1 if none, and the groups after it."""
    if len(groups) > 1 and groups[0][0].text == "^":
        digits = written(flat(inside(groups[1])))
        if digits in map(str, range(1, _HIGHEST_ORDER + 1)):
            return int(digits), groups[2:]
    return 1, groups


def _differentials(groups: list[Group]) -> tuple[list[Token], list[Group]]:
    """Return the variables of leading differentials such as dx dy², and the groups after them.

    A variable is listed as often as its order.
    """
    variables: list[Token] = []
    while len(groups) > 1 and groups[0][0].text in _MARKS:
        name = flat(inside(groups[1]))
        if len(name) != 1 or name[0].kind != "name":
            break
        order, groups = _order(groups[2:])
        variables += name * order
    return variables, groups
