"""Name the usual slip that explains a wrong value.

Each slip is tried on the true formula, to see whether it gives the student's value.
"""

from collections.abc import Callable, Iterator
from itertools import combinations

import sympy as sp

from lolpkit.support.errors import LolpkitError
from lolpkit.symbolic.algebra.ratios import time_left, time_limit
from lolpkit.symbolic.checking.meanings import Meanings
from lolpkit.symbolic.checking.vocabulary import Vocabulary
from lolpkit.symbolic.marking.values import Point, is_probability, value_of
from lolpkit.symbolic.printing.text import plain, prose

_SHARE_OF_TIME = 0.3  # The search takes at most this share of the time that is left.
_MOST_OPERATIONS = 120  # Signs and terms are varied only in a formula of at most this size.


def find_slip(
    subject: sp.Expr, point: Point, vocabulary: Vocabulary, fits: Callable[[sp.Expr], bool]
) -> str | None:
    """Return words that follow "This is what you get", or None if no slip explains the value.

    ``subject`` is what the student tried to find, and ``fits`` says whether a number is theirs.
    """
    with time_limit(_SHARE_OF_TIME * time_left()):
        for words, formula, where in _slips(subject, point, vocabulary):
            if time_left() < 0:
                break
            if (value := value_of(formula, where, vocabulary)) is not None and fits(value):
                return words
    return None


def _slips(
    subject: sp.Expr, point: Point, vocabulary: Vocabulary
) -> Iterator[tuple[str, sp.Expr, Point]]:
    """Yield each slip's words, with the formula and the point that it leads to, likeliest first."""
    quantities, s = vocabulary.quantities, vocabulary.quantities.solution
    name = vocabulary.name_of(subject)
    try:
        full = Meanings(vocabulary).in_full(subject)
        short = quantities[name].expr if name and subject.is_Symbol else full
    except LolpkitError:
        return
    parameters = [x for x in s.model.symbols.values() if x in point and full.has(x)]
    jumps = s.model.generator.free_symbols
    for x, y in combinations(parameters, 2):
        if (x in jumps) == (y in jumps):
            yield (
                f"with {prose(x)} and {prose(y)} swapped",
                full,
                point | {x: point[y], y: point[x]},
            )
    for rate in (rate for rate in s.model.rates if rate.is_Add and len(rate.args) == 2):
        gain, loss = sorted(rate.args, key=lambda term: term.could_extract_minus_sign())
        if gain in parameters and loss.free_symbols <= point.keys():
            words = f"with {plain(gain)} in place of {plain(rate).replace('-', '−')}"
            yield words, full, point | {gain: (gain - loss).xreplace(point)}
            yield words, full.xreplace({rate: gain}), point
    for words, formula in _approximations(name, vocabulary):
        yield words, formula, point
    if full.has(sp.log):
        yield "with log₁₀ in place of ln", full.replace(sp.log, lambda u: sp.log(u, 10)), point
    yield "with the sign reversed", -full, point
    if is_probability(subject, vocabulary):
        yield "for the complement, which is 1 less the probability asked for", 1 - full, point
    yield "with the fraction upside down", 1 / full, point
    for factor in (100, sp.Rational(1, 100)):
        yield (
            "with a stray factor of 100, as in confusing a share with a percentage",
            full * factor,
            point,
        )
    for formula in dict.fromkeys([short, full]):
        if sp.count_ops(formula) <= _MOST_OPERATIONS:
            yield from ((words, changed, point) for words, changed in _miscopied(formula))
    for factor in (10, sp.Rational(1, 10)):
        yield "with the decimal point moved by one place", full * factor, point


def _approximations(name: str | None, vocabulary: Vocabulary) -> Iterator[tuple[str, sp.Expr]]:
    """Yield the words and the formula for each estimate that is often taken for this quantity."""
    s = vocabulary.quantities.solution
    rate, factor = (vocabulary.stand_in(x) for x in ("decay_rate", "prefactor"))
    if name == "lolp":
        words = "from the asymptote c·exp(−λB), which is right only for a large battery"
        yield words, factor * sp.exp(-rate * s.B)
        yield "from the bound exp(−λB), which is not the exact value", sp.exp(-rate * s.B)
        yield "for no battery at all", sum(s.stationary[i] for i in s.deficit) + sp.S.Zero
    if name == "size":
        words = "from the asymptote c·exp(−λB), which is right only for a large battery"
        yield words, sp.log(factor / s.delta) / rate
        yield "from the estimate ln(1/δ)/λ, which leaves out the prefactor", -sp.log(s.delta) / rate
    if name == "lost_load_rate":
        yield "for LOLP, without the deficit that is lost", vocabulary.stand_in("lolp")


def _miscopied(formula: sp.Expr) -> Iterator[tuple[str, sp.Expr]]:
    """Yield the words and the result for each way to get one sign wrong or to drop one term."""
    for power in sp.ordered(formula.atoms(sp.exp)):
        yield "with the sign of an exponent reversed", formula.xreplace({power: 1 / power})
    for total in sp.ordered(formula.atoms(sp.Add)):
        for term in total.args:
            yield "with the sign of one term reversed", formula.xreplace({total: total - 2 * term})
            yield "with one term left out", formula.xreplace({total: total - term})
